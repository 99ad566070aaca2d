//! Queries, and the methods that answer them.

use super::{Directive, Program, RelationId, Rule};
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

    /// Whether it applies only to some queries.
    pub fn counts(self) -> bool {
        matches!(self, Method::Counting | Method::MagicCounting { .. })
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

/// The program that answers one query.
pub struct Rewritten {
    /// It starts with the relations that it was made from, in their order.
    pub program: Program,
    /// For each of those, its number in the whole program.
    pub originals: Vec<RelationId>,
    pub query: Query,
    /// For each of the query's `given` inputs, the relation of the rows that a call brings.
    pub given: Vec<RelationId>,
    pub classifications: Vec<Classification>,
    /// The method that `auto` settled on, or else the one asked for.
    pub method: String,
    /// The rules that the query reaches, with adornments and in the order in which bindings pass.
    pub adorned: Vec<Rule>,
    /// Pairs of an original relation and a new one that has some of its rows.
    pub versions: Vec<(RelationId, RelationId)>,
    /// For people: what no binding has passed into, and why.
    pub unrestricted: Vec<String>,
    /// The relations whose search each call repeats from the same start.
    pub undivided: Vec<RelationId>,
    /// The recursions in which what is asked for leads to asking for more, which may come to cost more than the whole of them.
    pub spreading: Vec<RelationId>,
    /// If there are any of those two kinds, the rewrite that reads the whole of them.
    pub reusing: Option<Box<Rewritten>>,
}

/// A rewrite can put several strata of the source into one. Once nothing is left to derive there, the least turn that
/// has something to do goes next, which keeps their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    /// The number of the source's stratum.
    pub stratum: usize,
    pub phase: Phase,
    /// Tells the copies of one stratum apart.
    pub part: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Choose,
    /// The values of its lattices are final.
    Improve,
    /// It can be negated and aggregated.
    Read,
}

/// Step 1 of a counting method, which no rules spell out: it fills `counting` and `magic` from `source` and `arcs`.
#[derive(Clone)]
pub struct Classification {
    pub method: Method,
    /// The node at which the query starts.
    pub source: RelationId,
    /// The arcs that the source reaches, as pairs of nodes.
    pub arcs: RelationId,
    /// The restricted counting set RC: a distance and a node.
    pub counting: RelationId,
    /// The restricted magic set RM.
    pub magic: RelationId,
}

impl Classification {
    /// Pairs of a relation and one that it reads. Its two results are made together.
    pub fn dependencies(&self) -> [(RelationId, RelationId); 4] {
        [
            (self.counting, self.source),
            (self.counting, self.arcs),
            (self.counting, self.magic),
            (self.magic, self.counting),
        ]
    }
}
