//! Outputs as sequences of rows, for serde.

use super::column::Column;
use super::output::Output;
use super::row::prefixes;
use serde::ser::{Serialize, SerializeTuple, Serializer};

/// A row of any length; serde's own tuples end at sixteen.
struct Cells<T>(T);

macro_rules! serialize {
    ($C:ident $V:ident $column:tt) => {
        impl<$C: Column<Owned: Serialize>, N> Serialize for Output<($C,), N> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.to_vec())
            }
        }
    };
    ($($C:ident $V:ident $column:tt)*) => {
        impl<$($V: Serialize),*> Serialize for Cells<($($V,)*)> {
            #[allow(unused_mut)]
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut tuple = serializer.serialize_tuple(<[usize]>::len(&[$($column),*]))?;
                $(tuple.serialize_element(&self.0.$column)?;)*
                tuple.end()
            }
        }

        impl<$($C: Column<Owned: Serialize>,)* N> Serialize for Output<($($C,)*), N> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_seq(self.to_vec().into_iter().map(Cells))
            }
        }
    };
}

prefixes!(serialize);
