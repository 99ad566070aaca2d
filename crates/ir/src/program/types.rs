//! Types and constants.

use crate::Span;

/// A type as evaluation sees it: subtypes, unions and aliases have become their base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Type {
    Scalar(Scalar),
    Text,
    /// One of the program's shapes.
    Record(usize),
    /// One of the program's own types.
    Own(usize),
    /// Whatever rustc infers for a value that only Rust code makes and reads. No column has it.
    Inferred,
}

/// A number, `bool` or `char`. Its name in lower case is the Rust type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scalar {
    I8,
    I16,
    I32,
    I64,
    I128,
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    Usize,
    F32,
    F64,
    Bool,
    Char,
}

impl Scalar {
    pub const ALL: [Scalar; 16] = {
        use Scalar::*;
        [I8, I16, I32, I64, I128, Isize, U8, U16, U32, U64, U128, Usize, F32, F64, Bool, Char]
    };

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The least and the greatest value of an integer type.
    pub fn range(self) -> Option<(i128, u128)> {
        let bits = [8, 16, 32, 64, 128, 64][self as usize % 6];
        match self as usize {
            0..6 => Some((i128::MIN >> (128 - bits), u128::MAX >> (129 - bits))),
            6..12 => Some((0, u128::MAX >> (128 - bits))),
            _ => None,
        }
    }
}

impl Type {
    pub const NUMBER: Type = Type::Scalar(Scalar::I64);
    pub const UNSIGNED: Type = Type::Scalar(Scalar::U64);
    pub const FLOAT: Type = Type::Scalar(Scalar::F64);
    pub const BOOL: Type = Type::Scalar(Scalar::Bool);

    pub fn is_integer(self) -> bool {
        matches!(self, Type::Scalar(scalar) if scalar.range().is_some())
    }

    pub fn is_float(self) -> bool {
        matches!(self, Type::Scalar(Scalar::F32 | Scalar::F64))
    }

    /// Whether it is a scalar whose order fits 64 bits.
    pub fn has_short_key(self) -> bool {
        matches!(self, Type::Scalar(scalar) if scalar.key_bits() <= 64)
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }
}

/// A record type, which has one branch without a name, or an algebraic data type.
#[derive(Clone)]
pub struct Shape {
    pub name: String,
    pub branches: Vec<Branch>,
}

#[derive(Clone)]
pub struct Branch {
    pub name: Option<String>,
    pub fields: Vec<super::Column>,
}

/// A piece of the user's Rust.
#[derive(Clone, Debug, PartialEq)]
pub struct Rust {
    pub span: Span,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Constant {
    pub ty: Type,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// A `u128` above the range of `i128` has its bits here.
    Integer(i128),
    /// The bits of an `f64` that is not `-0.0`.
    Float(u64),
    Bool(bool),
    Char(char),
    Text(String),
    Nil,
    /// Only facts have these; a rule builds its records. A branch of an algebraic data type has a number and a name.
    Record {
        branch: Option<(usize, String)>,
        fields: Vec<Constant>,
    },
}

impl Constant {
    pub fn number(value: i64) -> Constant {
        Constant { ty: Type::NUMBER, value: Value::Integer(value.into()) }
    }
}
