//! Types and relations as stored values and files see them.

use crate::program::{Scalar, Type};
use crate::{Name, intern};

/// The type of a stored value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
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
    Text,
    /// The record or algebraic data type with this number among the store's shapes.
    Record(u32),
    /// A type of the user's.
    Opaque,
}

/// A record type, which has one branch without a name, or an algebraic data type.
#[derive(Debug)]
pub struct Shape {
    pub name: Name,
    pub branches: Vec<Branch>,
}

#[derive(Debug)]
pub struct Branch {
    pub name: Option<Name>,
    pub fields: Vec<(Name, Kind)>,
}

/// The options of one `.input` or `.output` directive, with their escapes resolved.
pub type Directive = Vec<(Name, Name)>;

/// The columns and values in the option `defaults="units=0,note=none"`. An item that has no `=` gives nothing.
pub fn defaults(option: &str) -> impl Iterator<Item = Option<(&str, &str)>> {
    option.split(',').map(|item| item.split_once('=').map(|(column, value)| (column.trim(), value)))
}

/// A relation as files see it.
#[derive(Clone)]
pub struct Heading {
    pub name: Name,
    pub columns: Vec<(Name, Kind)>,
    /// Its `.input` directives if it is read, and its `.output` directives if it is written.
    pub directives: Vec<Directive>,
}

impl Heading {
    pub fn new(name: &str, columns: &[crate::program::Column], directives: &[crate::program::Directive]) -> Heading {
        let options = |options: &crate::program::Directive| {
            options.iter().map(|(key, value)| (intern(key), intern(value))).collect()
        };
        Heading {
            name: intern(name),
            columns: named_kinds(columns),
            directives: directives.iter().map(options).collect(),
        }
    }

    pub fn kinds(&self) -> Vec<Kind> {
        self.columns.iter().map(|column| column.1).collect()
    }
}

impl Shape {
    pub fn new(shape: &crate::program::Shape) -> Shape {
        let branch = |branch: &crate::program::Branch| Branch {
            name: branch.name.as_deref().map(intern),
            fields: named_kinds(&branch.fields),
        };
        Shape { name: intern(&shape.name), branches: shape.branches.iter().map(branch).collect() }
    }
}

impl Shape {
    /// The same type for a planner, without the types of its fields.
    pub fn to_core(&self) -> crate::program::Shape {
        let field = |&(name, _): &(Name, Kind)| crate::program::Column { name: name.into(), ty: Type::Inferred };
        let branch = |branch: &Branch| crate::program::Branch {
            name: branch.name.map(String::from),
            fields: branch.fields.iter().map(field).collect(),
        };
        crate::program::Shape { name: self.name.into(), branches: self.branches.iter().map(branch).collect() }
    }
}

pub fn named_kinds(columns: &[crate::program::Column]) -> Vec<(Name, Kind)> {
    columns.iter().map(|column| (intern(&column.name), column.ty.kind())).collect()
}

impl Type {
    pub fn kind(self) -> Kind {
        match self {
            Type::Scalar(scalar) => scalar.kind(),
            Type::Text => Kind::Text,
            Type::Record(shape) => Kind::Record(shape as u32),
            Type::Own(_) | Type::Inferred => Kind::Opaque,
        }
    }
}

impl Scalar {
    pub fn kind(self) -> Kind {
        match self {
            Scalar::I8 => Kind::I8,
            Scalar::I16 => Kind::I16,
            Scalar::I32 => Kind::I32,
            Scalar::I64 => Kind::I64,
            Scalar::I128 => Kind::I128,
            Scalar::Isize => Kind::Isize,
            Scalar::U8 => Kind::U8,
            Scalar::U16 => Kind::U16,
            Scalar::U32 => Kind::U32,
            Scalar::U64 => Kind::U64,
            Scalar::U128 => Kind::U128,
            Scalar::Usize => Kind::Usize,
            Scalar::F32 => Kind::F32,
            Scalar::F64 => Kind::F64,
            Scalar::Bool => Kind::Bool,
            Scalar::Char => Kind::Char,
        }
    }

    /// The width of its order key: an unsigned number that orders as the value does.
    pub fn key_bits(self) -> u32 {
        match self {
            Scalar::I8 | Scalar::U8 | Scalar::Bool => 8,
            Scalar::I16 | Scalar::U16 => 16,
            Scalar::I32 | Scalar::U32 | Scalar::F32 | Scalar::Char => 32,
            Scalar::I64 | Scalar::U64 | Scalar::Isize | Scalar::Usize | Scalar::F64 => 64,
            Scalar::I128 | Scalar::U128 => 128,
        }
    }
}
