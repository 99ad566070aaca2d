//! Explanations for serde, in the form that `derive(Serialize)` would give them without its cost to build.

use super::explanation::{Absence, Attempt, Explanation, Failure, Obstacle, Premise, Proof, Reason, Row, Rule, Step};
use serde::ser::{Serialize, SerializeStruct, SerializeStructVariant, Serializer};

macro_rules! structs {
    ($($name:ident { $($field:ident)* })*) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $name { $($field),* } = self;
                let mut out = serializer.serialize_struct(stringify!($name), [$(stringify!($field)),*].len())?;
                $(out.serialize_field(stringify!($field), $field)?;)*
                out.end()
            }
        }
    )*};
}

macro_rules! enums {
    ($($name:ident { $($variant_number:literal $variant:ident $(($value:ident))? $({ $($field:ident)* })?),* })*) => {$(
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self {$(
                    $name::$variant $(($value))? $({ $($field),* })? => {
                        variant!(serializer, $name $variant_number $variant $(($value))? $({ $($field)* })?)
                    }
                )*}
            }
        }
    )*};
}

macro_rules! variant {
    ($serializer:ident, $name:ident $variant_number:literal $variant:ident) => {
        $serializer.serialize_unit_variant(stringify!($name), $variant_number, stringify!($variant))
    };
    ($serializer:ident, $name:ident $variant_number:literal $variant:ident ($value:ident)) => {
        $serializer.serialize_newtype_variant(stringify!($name), $variant_number, stringify!($variant), $value)
    };
    ($serializer:ident, $name:ident $variant_number:literal $variant:ident { $($field:ident)* }) => {{
        let fields = [$(stringify!($field)),*].len();
        let mut out = $serializer.serialize_struct_variant(stringify!($name), $variant_number, stringify!($variant), fields)?;
        $(out.serialize_field(stringify!($field), $field)?;)*
        out.end()
    }};
}

structs! {
    Row { relation values }
    Rule { text file line }
    Proof { steps }
    Step { row reason premises is_superseded }
    Absence { row rival failures }
    Failure { rule attempts has_more }
    Attempt { given obstacle }
}

enums! {
    Explanation { 0 Holds(proof), 1 Absent(absence) }
    Reason { 0 Input, 1 Fact, 2 Rule(rule), 3 Reflexivity, 4 Symmetry, 5 Transitivity, 6 Join, 7 Unknown }
    Premise {
        0 Step(variant_number), 1 Negation(row), 2 Condition(text), 3 Aggregate { text steps }, 4 Choice(text), 5 Unchecked(text)
    }
    Obstacle { 0 Missing(row), 1 Present(row), 2 Condition { text value }, 3 Choice(text), 4 NotKept, 5 PassedOver(text) }
}
