//! Queries, and the methods that answer them.

use super::{Directive, RelationId};
use crate::Span;

/// A query is a rule from a relation of its parameters to one of its answers.
#[derive(Clone)]
pub struct Query {
    pub name: String,
    pub span: Span,
    pub docs: Vec<String>,
    pub parameters: RelationId,
    pub answers: RelationId,
    /// Inputs that take further rows for one call.
    pub given: Vec<RelationId>,
    pub method: Method,
    pub method_span: Span,
    /// How the command writes the answers.
    pub outputs: Vec<Directive>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Auto,
    Full,
    Magic,
    SupplementaryMagic,
    Qsq,
    Counting,
    MagicCounting { classes: Classes, integrated: bool },
}

/// Which nodes a magic counting method counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Classes {
    Basic,
    Single,
    Multiple,
    Recurring,
}

impl Method {
    pub fn all() -> impl Iterator<Item = Method> {
        let family = [Classes::Basic, Classes::Single, Classes::Multiple, Classes::Recurring].into_iter();
        let family =
            family.flat_map(|classes| [false, true].map(|integrated| Method::MagicCounting { classes, integrated }));
        [Method::Auto, Method::Full, Method::Magic, Method::SupplementaryMagic, Method::Qsq, Method::Counting]
            .into_iter()
            .chain(family)
    }

    /// As it is written after `using`.
    pub fn name(self) -> String {
        match self {
            Method::Auto => "auto".into(),
            Method::Full => "full".into(),
            Method::Magic => "magic".into(),
            Method::SupplementaryMagic => "supplementary_magic".into(),
            Method::Qsq => "qsq".into(),
            Method::Counting => "counting".into(),
            Method::MagicCounting { classes, integrated } => {
                format!("magic_counting({classes:?}, {})", if integrated { "integrated" } else { "independent" })
                    .to_lowercase()
            }
        }
    }
}
