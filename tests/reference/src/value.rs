//! Types and values, and how a fact file spells them.

use std::cmp::Ordering;
use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// The last three are declared by [`PRELUDE`](super::PRELUDE).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Unsigned,
    I32,
    U8,
    Float,
    Symbol,
    Bool,
    Char,
    Pair,
    List,
    Tree,
}

impl Type {
    /// The values of an integer type.
    pub fn range(self) -> Option<RangeInclusive<i128>> {
        match self {
            Type::Number => Some(i64::MIN.into()..=i64::MAX.into()),
            Type::Unsigned => Some(0..=u64::MAX.into()),
            Type::I32 => Some(i32::MIN.into()..=i32::MAX.into()),
            Type::U8 => Some(0..=u8::MAX.into()),
            _ => None,
        }
    }

    /// The ways to build a record or an algebraic data type; none for the other types, which are the ordered ones.
    pub fn constructors(self) -> &'static [Constructor] {
        match self {
            Type::Pair => &[Constructor::Pair],
            Type::List => &[Constructor::Nil, Constructor::Cons],
            Type::Tree => &[Constructor::Leaf, Constructor::Tip, Constructor::Fork],
            _ => &[],
        }
    }

    pub fn is_ordered(self) -> bool {
        self.constructors().is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Constructor {
    Pair,
    Nil,
    Cons,
    Leaf,
    Tip,
    Fork,
}

impl Constructor {
    pub fn fields(self) -> &'static [Type] {
        match self {
            Constructor::Nil | Constructor::Leaf => &[],
            Constructor::Pair => &[Type::Number, Type::Symbol],
            Constructor::Cons => &[Type::Number, Type::List],
            Constructor::Tip => &[Type::Number],
            Constructor::Fork => &[Type::Tree, Type::Tree],
        }
    }

    /// What stands before and after the fields, in source and in files alike.
    pub fn brackets(self) -> (&'static str, &'static str) {
        match self {
            Constructor::Pair | Constructor::Cons => ("[", "]"),
            Constructor::Nil => ("nil", ""),
            Constructor::Leaf => ("$Leaf", ""),
            Constructor::Tip => ("$Tip(", ")"),
            Constructor::Fork => ("$Fork(", ")"),
        }
    }
}

/// A float with one zero, and one NaN that is above all other values.
#[derive(Clone, Copy, Debug)]
pub struct Float(pub f64);

impl Float {
    pub fn canonical(self) -> f64 {
        if self.0.is_nan() { f64::NAN.abs() } else { self.0 + 0.0 }
    }
}

impl Ord for Float {
    fn cmp(&self, other: &Self) -> Ordering {
        self.canonical().total_cmp(&other.canonical())
    }
}

impl PartialOrd for Float {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Float {}

impl Hash for Float {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.canonical().to_bits().hash(state);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    Integer(i128),
    Float(Float),
    Text(Rc<str>),
    Bool(bool),
    Char(char),
    Compound(Constructor, Rc<[Value]>),
}

impl Value {
    /// Reads a field of an output file. Text inside a record must be free of commas and brackets.
    pub fn parse(ty: Type, field: &str) -> Option<Value> {
        match ty {
            Type::Number | Type::Unsigned | Type::I32 | Type::U8 => field.parse().ok().map(Value::Integer),
            Type::Float => field.parse().ok().map(|float| Value::Float(Float(float))),
            Type::Symbol => Some(Value::Text(field.into())),
            Type::Bool => field.parse().ok().map(Value::Bool),
            Type::Char => field.parse().ok().map(Value::Char),
            Type::Pair | Type::List | Type::Tree => {
                parse_prefix(ty, field).and_then(|(value, rest)| rest.is_empty().then_some(value))
            }
        }
    }
}

/// The value that `text` starts with, and what follows it.
fn parse_prefix(ty: Type, text: &str) -> Option<(Value, &str)> {
    if ty.is_ordered() {
        let (field, rest) = text.split_at(text.find([',', ']', ')'])?);
        return Some((Value::parse(ty, field)?, rest));
    }
    let opened = |&constructor: &Constructor| Some((constructor, text.strip_prefix(constructor.brackets().0)?));
    let (constructor, mut rest) = ty.constructors().iter().find_map(opened)?;
    let mut fields = Vec::new();
    for &ty in constructor.fields() {
        let (field, after) = parse_prefix(ty, if fields.is_empty() { rest } else { rest.strip_prefix(", ")? })?;
        fields.push(field);
        rest = after;
    }
    Some((Value::Compound(constructor, fields.into()), rest.strip_prefix(constructor.brackets().1)?))
}

impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Integer(integer) => integer.fmt(f),
            Value::Float(float) => write!(f, "{:?}", float.0),
            Value::Text(text) => text.fmt(f),
            Value::Bool(bool) => bool.fmt(f),
            Value::Char(char) => char.fmt(f),
            Value::Compound(constructor, fields) => {
                let (open, close) = constructor.brackets();
                write!(f, "{open}{}{close}", fields.iter().map(Value::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
