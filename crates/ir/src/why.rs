//! What `why` and `trace` need: the rules in the user's terms, with text for each literal.

use crate::plan::{Plan, RoutineId};
use crate::program::{self, RelationId, Rule, Type, VarId};
use crate::{Name, graph};

pub struct Explainable {
    /// Computes every relation, and keeps them all.
    pub plan: Plan,
    pub relations: Vec<Relation>,
    pub clauses: Vec<Clause>,
    /// For each planned relation, those that it needs.
    pub reads: Vec<Vec<usize>>,
    /// The relations that outputs and queries read.
    pub roots: Vec<usize>,
    pub core: Core,
}

/// The program as a question's rewrite takes it at run time. Its Rust is in planned functions, the choices of each rule
/// are a relation, and an `eqrel` is rules. What the interpreter cannot derive is kept.
pub struct Core {
    pub relations: Vec<program::Relation>,
    pub rules: Vec<Rule>,
    /// For each of its relations, what that is to a proof.
    pub meanings: Vec<Meaning>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// An input or facts.
    Seed(Table),
    /// Rows of the described relation with this number.
    Rows(usize, View),
    None,
}

/// A relation that the user wrote, or the choices of one rule.
pub struct Relation {
    /// Empty for choices.
    pub name: Name,
    pub columns: Vec<Type>,
    /// Its number among the planned relations.
    pub planned: usize,
    pub in_core: RelationId,
    /// Its rows in the finished model.
    pub table: Table,
    /// The rows that it has without rules.
    pub seeds: Vec<Table>,
    /// The sets of columns of which each determines the row.
    pub keys: Vec<Vec<usize>>,
    pub revision: Revision,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    Result(usize),
    Input(usize),
    Facts(usize),
}

/// How a relation loses rows.
#[derive(Clone, Copy)]
pub enum Revision {
    Never,
    /// The function joins two values of the last column.
    Lattice(RoutineId),
    /// The table has every row that was ever derived.
    Subsumption(Table),
}

pub struct Clause {
    pub origin: Origin,
    /// A trace starts a clause once those of lower levels, which it negates or aggregates, are done.
    pub level: usize,
    /// Its atoms are of the described relations, and the positive ones have no `_`. Its Rust is in planned functions.
    pub rule: Rule,
    /// One for each literal of the body.
    pub notes: Vec<Note>,
    /// The atom of each `unless`.
    pub unless: Vec<Text>,
}

pub enum Origin {
    Written {
        text: String,
        file: String,
        line: u32,
    },
    Reflexivity,
    Symmetry,
    Transitivity,
    /// It derives nothing: the first atom of its body subsumes its head.
    Subsumption,
}

/// Which rows of a relation an atom matches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum View {
    /// Those of the finished model.
    Finished,
    /// Those of them that earlier rounds have derived.
    Derived,
    /// Also those that will be superseded.
    Passing,
    /// The derived rows of an `eqrel` that do not come from transitivity.
    Links,
    /// All that a relation with subsumption ever had. No atom matches these.
    Ever,
}

/// What a literal stands for.
pub enum Note {
    Atom(View),
    Negated,
    /// A comparison, an operation or Rust. It has no text if the user did not write it.
    Condition(Option<Text>),
    Record(Text),
    Aggregate {
        text: Text,
        /// Whether the result is the value of one match, as for `min` and `max`.
        picks_one: bool,
    },
    /// The atom of the rule's choices, for these goals.
    Choice(Vec<Goal>),
    /// The head as the finished model has it. That stands in for literals which cannot be evaluated again.
    Unchecked(Vec<Text>),
}

pub struct Goal {
    /// The columns of the choices that are its left side.
    pub left: Vec<usize>,
    pub text: Text,
}

/// Source text with a hole for each variable, one between each two of its parts.
pub struct Text {
    pub parts: Vec<String>,
    pub holes: Vec<VarId>,
    /// The variables that Rust in it knows by name.
    pub named: Vec<VarId>,
}

impl Explainable {
    /// For each planned relation, whether computing the `wanted` relations needs it.
    pub fn needed_by(&self, wanted: &[usize]) -> Vec<bool> {
        graph::reachable(&self.reads, wanted.iter().map(|&relation| self.relations[relation].planned))
    }
}
