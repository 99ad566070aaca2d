//! Inputs and outputs as sequences of rows, for serde.

use super::column::Column;
use super::input::Input;
use super::output::Output;
use super::row::{Columns, Row, prefixes};
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use serde::ser::{self, Serialize, SerializeTuple, Serializer};
use std::fmt;
use std::marker::PhantomData;

/// A row of the columns `C`, of any length; serde's own tuples end at sixteen. With one column it is the bare value.
pub struct Cells<C: Columns>(C::Owned);

struct CellsVisitor<C>(PhantomData<C>);

impl<C: Columns, N> Serialize for Output<C, N>
where
    Cells<C>: Serialize,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.to_vec().into_iter().map(Cells::<C>))
    }
}

/// The rows, oldest first. It fails while runs would, since a row has been left out.
impl<C: Columns> Serialize for Input<C>
where
    Cells<C>: Serialize,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.check_rows().map_err(ser::Error::custom)?;
        let columns = self.columns.snapshot();
        let store = self.pool.store().clone();
        let rows = self.table.distinct_rows();
        let mut row = Vec::new();
        serializer.collect_seq((0..rows.len()).map(|number| {
            rows.read(number, &mut row);
            Cells::<C>(columns.owned(&row, &store))
        }))
    }
}

impl<C: Columns<Owned: Row<C>>> Input<C> {
    /// Adds the rows of an input or an output that was serialised. After an error nothing is added.
    pub fn deserialize<'de, D: Deserializer<'de>>(&mut self, deserializer: D) -> Result<(), D::Error>
    where
        Cells<C>: Deserialize<'de>,
    {
        let rows = Vec::<Cells<C>>::deserialize(deserializer)?;
        self.try_extend(rows.into_iter().map(|row| row.0)).map_err(de::Error::custom)
    }
}

macro_rules! cells {
    ($C:ident $V:ident $column:tt) => {
        impl<$C: Column<Owned: Serialize>> Serialize for Cells<($C,)> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.0.serialize(serializer)
            }
        }

        impl<'de, $C: Column<Owned: Deserialize<'de>>> Deserialize<'de> for Cells<($C,)> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Deserialize::deserialize(deserializer).map(Cells)
            }
        }
    };
    ($($C:ident $V:ident $column:tt)*) => {
        impl<$($C: Column<Owned: Serialize>),*> Serialize for Cells<($($C,)*)> {
            #[allow(unused_mut)]
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut tuple = serializer.serialize_tuple(<[usize]>::len(&[$($column),*]))?;
                $(tuple.serialize_element(&self.0.$column)?;)*
                tuple.end()
            }
        }

        impl<'de, $($C: Column<Owned: Deserialize<'de>>),*> Deserialize<'de> for Cells<($($C,)*)> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_tuple(<[usize]>::len(&[$($column),*]), CellsVisitor::<($($C,)*)>(PhantomData))
            }
        }

        impl<'de, $($C: Column<Owned: Deserialize<'de>>),*> Visitor<'de> for CellsVisitor<($($C,)*)> {
            type Value = Cells<($($C,)*)>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                write!(f, "a row of {} values", <[usize]>::len(&[$($column),*]))
            }

            #[allow(unused_mut, unused_variables)]
            fn visit_seq<A: SeqAccess<'de>>(self, mut cells: A) -> Result<Self::Value, A::Error> {
                Ok(Cells(($(cells.next_element()?.ok_or_else(|| de::Error::invalid_length($column, &self))?,)*)))
            }
        }
    };
}

prefixes!(cells);
