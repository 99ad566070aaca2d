//! What a literal can compare, compute or fold.

use super::{Rust, Term};
use crate::plan::RoutineId;

/// The most parameters of a functor in a C library. Each mixture of floats and others is a type of function of its own,
/// so there can be fewer of those.
pub const FUNCTOR_PARAMETERS: usize = 16;
pub const FUNCTOR_PARAMETERS_WITH_FLOAT: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// Can fail on integers.
    Arithmetic(Arithmetic),
    Bits(Bits),
    /// `land`, `lor`, `lxor` and `lnot`: zero is false, and the result is 0 or 1.
    Logic(Bits),
    Min,
    Max,
    /// From the type of its argument to that of its result.
    Convert,
    Cat,
    Strlen,
    Substr,
    Ord,
    Contains,
    Match,
    Autoinc,
    Function(Function),
    /// Has many results, one after the other.
    Range,
    /// `@f(..)`, in the macro.
    Call(Rust),
    /// `@f(..)`, where the host finds `f` by its name when the rule runs. It can fail.
    Foreign(Rust),
    /// Rust that has been compiled already, as a planned function. It may have any number of results.
    Routine(RoutineId),
    /// Rust that knows the arguments by `names`.
    Rust {
        code: Rust,
        names: Vec<String>,
        form: Form,
    },
}

/// The functions that Soufflé lacks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Abs,
    Float(FloatFunction),
    Lower,
    Upper,
    Trim,
    Replace,
    StartsWith,
    EndsWith,
    IndexOf,
    Capture,
    Split,
    ToDays,
    ToDate,
}

/// From a float to a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FloatFunction {
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
}

impl Function {
    pub const NAMED: [(&str, Function); 18] = [
        ("abs", Function::Abs),
        ("floor", Function::Float(FloatFunction::Floor)),
        ("ceil", Function::Float(FloatFunction::Ceil)),
        ("round", Function::Float(FloatFunction::Round)),
        ("sqrt", Function::Float(FloatFunction::Sqrt)),
        ("exp", Function::Float(FloatFunction::Exp)),
        ("ln", Function::Float(FloatFunction::Ln)),
        ("lower", Function::Lower),
        ("upper", Function::Upper),
        ("trim", Function::Trim),
        ("replace", Function::Replace),
        ("starts_with", Function::StartsWith),
        ("ends_with", Function::EndsWith),
        ("index_of", Function::IndexOf),
        ("capture", Function::Capture),
        ("split", Function::Split),
        ("to_days", Function::ToDays),
        ("to_date", Function::ToDate),
    ];

    pub fn name(self) -> &'static str {
        Function::NAMED.iter().find(|named| named.1 == self).expect("each function has a name").0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bits {
    And,
    Or,
    Xor,
    Not,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
}

/// What a rule does with the value of a Rust expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Value,
    /// `x in @{ .. }`.
    Each,
    /// `let PATTERN = @{ .. }`, with the names that the pattern gives to the results.
    Pattern(Rust, Vec<String>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fold {
    Count,
    Sum,
    Min,
    Max,
    Mean,
    /// With the separator.
    Concat(String),
    User(Rust),
    /// A fold in Rust that has been compiled already, as a planned function.
    Routine(RoutineId),
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    /// The comparison that says the same with its sides exchanged.
    pub fn mirrored(self) -> Comparison {
        use Comparison::*;
        [Equal, NotEqual, Greater, GreaterOrEqual, Less, LessOrEqual][self as usize]
    }

    pub fn negated(self) -> Comparison {
        use Comparison::*;
        [NotEqual, Equal, GreaterOrEqual, Greater, LessOrEqual, Less][self as usize]
    }
}

impl Arithmetic {
    /// Solves a sum or a difference for its one operand that is not known: that is the last term given back, and follows
    /// from the two before it by the operation.
    pub fn inverse<'t>(
        self,
        [left, right]: [&'t Term; 2],
        result: &'t Term,
        is_known: impl Fn(&Term) -> bool,
    ) -> Option<(Arithmetic, [&'t Term; 2], &'t Term)> {
        match (self, is_known(left), is_known(right)) {
            (Arithmetic::Add, true, false) => Some((Arithmetic::Sub, [result, left], right)),
            (Arithmetic::Add, false, true) => Some((Arithmetic::Sub, [result, right], left)),
            (Arithmetic::Sub, true, false) => Some((Arithmetic::Sub, [left, result], right)),
            (Arithmetic::Sub, false, true) => Some((Arithmetic::Add, [result, right], left)),
            _ => None,
        }
    }
}

impl Op {
    /// Whether it runs the user's code.
    pub fn is_users(&self) -> bool {
        matches!(self, Op::Call(_) | Op::Foreign(_) | Op::Routine(_) | Op::Rust { .. })
    }

    /// Whether it is Rust that the user wrote, which only rustc can run.
    pub fn needs_rustc(&self) -> bool {
        matches!(self, Op::Call(_) | Op::Rust { .. })
    }

    /// Whether one set of arguments can give several results, one after the other.
    pub fn generates(&self) -> bool {
        matches!(self, Op::Range | Op::Function(Function::Split) | Op::Routine(_) | Op::Rust { form: Form::Each, .. })
    }

    /// Whether some arguments give no result, without that being a failure.
    pub fn is_partial(&self) -> bool {
        let may_find_nothing = matches!(self, Op::Function(Function::IndexOf | Function::Capture));
        may_find_nothing || self.generates() || matches!(self, Op::Rust { form: Form::Pattern(..), .. })
    }

    /// Whether its first argument is a regular expression.
    pub fn takes_pattern(&self) -> bool {
        matches!(self, Op::Match | Op::Function(Function::Capture))
    }
}
