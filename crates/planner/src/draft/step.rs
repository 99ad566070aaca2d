//! The steps of a routine. Each step runs all the steps after it once for each of its matches.
//!
//! Where a step meets a variable for the first time it binds it; afterwards it tests it.

use super::{IndexId, ScratchId};
use datalog_ir::plan::{Limits, Visit};
use datalog_ir::program::{Aggregate, Atom, Literal, RelationId, Term, VarId};

/// A set of values of one variable, which moves a word at a time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId(pub usize);

/// Something that maps keys to sets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Container {
    Main(RelationId),
    /// In strict rounds: what this round has derived.
    Next(RelationId),
    /// In strict rounds: what the last round added.
    Delta(RelationId),
    Index(IndexId),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// The container has the row.
    Member(Container),
    /// The container has a set for the key.
    HasKey(Container),
    HasRows(IndexId),
    InTable,
    NotEmpty,
}

/// One value, or many.
#[derive(Clone)]
pub enum Payload {
    /// The atom's own, or the gathered variable's.
    One,
    Set(SetId),
}

#[derive(Clone)]
pub enum Step {
    /// Matches the one row that the routine is given: a query's arguments, a factor of a chosen candidate, a key that
    /// is due, or a log's new row.
    Given(Atom),
    /// Matches each row of codes that the runtime calls a function with.
    Supplied(Vec<Term>),
    /// Matches the key that the routine is given; `set` is its new values.
    Popped {
        atom: Atom,
        set: SetId,
    },
    /// Goes over the keys of a container, or those that an index of its slots finds.
    Keys {
        atom: Atom,
        container: Container,
        among: Option<IndexId>,
        set: SetId,
    },
    Take {
        atom: Atom,
        container: Container,
        set: SetId,
    },
    Rows {
        atom: Atom,
        index: IndexId,
    },
    /// Goes over the rows of an ordered index that are within some limits.
    Range {
        atom: Atom,
        index: IndexId,
        limits: Limits<Term>,
        visit: Visit,
    },
    Test {
        atom: Atom,
        probe: Probe,
        negated: bool,
        /// Whether the atom is joined later, and this only saves the work before that.
        looks_ahead: bool,
    },
    Each {
        set: SetId,
        var: VarId,
    },
    /// Tests that a set has the term in one column of an atom.
    Contains {
        set: SetId,
        atom: Atom,
        column: usize,
    },
    /// Intersects a set with an atom's, or subtracts that.
    Narrow {
        set: SetId,
        atom: Atom,
        container: Container,
        negated: bool,
        scratch: ScratchId,
    },
    /// Moves a set out of the relation that the routine is about to change.
    Copy {
        set: SetId,
        scratch: ScratchId,
    },
    /// Collects the values of one variable, so that duplicates vanish before they multiply.
    Gather {
        set: SetId,
        var: VarId,
        scratch: ScratchId,
        steps: Vec<Step>,
    },
    /// Stops at the first match of `steps`.
    Exists(Vec<Step>),
    /// A comparison, an operation or a record. If it fails, `on_failure` decides whether that is an error.
    Evaluate {
        literal: Literal,
        on_failure: Vec<Step>,
    },
    Aggregate {
        aggregate: Box<Aggregate>,
        steps: Vec<Step>,
        memo: Option<usize>,
        on_failure: Vec<Step>,
    },

    // A list of steps ends in one of the following.
    Insert {
        container: Container,
        payload: Payload,
    },
    /// Offers the head as a candidate.
    Offer,
    /// Gives the fixpoint the head, as a key that the given one waits for.
    Wait,
    /// Adds the head to one of its growing indexes.
    Push(IndexId),
    Add {
        scratch: ScratchId,
        var: VarId,
        payload: Payload,
    },
    Found,
    /// Gives the runtime a row of results.
    Return(Vec<Term>),
    Fold(Option<Term>),
    /// Counts or sums the rows of an ordered index that are within some limits, without going over them.
    FoldRange {
        atom: Atom,
        index: IndexId,
        limits: Limits<Term>,
    },
    /// Ends the run, or else the aggregate that it is in, with the failure.
    Fail,
}

impl Step {
    /// The lists of steps inside this one.
    pub fn inner(&self) -> Vec<&[Step]> {
        match self {
            Step::Gather { steps, .. } | Step::Exists(steps) | Step::Evaluate { on_failure: steps, .. } => vec![steps],
            Step::Aggregate { steps, on_failure, .. } => vec![steps, on_failure],
            _ => Vec::new(),
        }
    }

    /// This step and all inside it.
    pub fn nested(&self) -> Vec<&Step> {
        [self].into_iter().chain(self.inner().into_iter().flatten().flat_map(Step::nested)).collect()
    }

    /// The set that the step itself reads.
    pub fn reads(&self) -> Option<SetId> {
        match *self {
            Step::Each { set, .. } | Step::Contains { set, .. } | Step::Narrow { set, .. } | Step::Copy { set, .. } => {
                Some(set)
            }
            Step::Insert { payload: Payload::Set(set), .. } | Step::Add { payload: Payload::Set(set), .. } => Some(set),
            _ => None,
        }
    }

    /// The container in which the step itself looks up a key.
    pub fn probed(&self) -> Option<Container> {
        match *self {
            Step::Take { container, .. }
            | Step::Narrow { container, .. }
            | Step::Test { probe: Probe::Member(container) | Probe::HasKey(container), .. } => Some(container),
            _ => None,
        }
    }

    pub fn index(&self) -> Option<IndexId> {
        match (self, self.probed()) {
            (&(Step::Rows { index, .. } | Step::Range { index, .. } | Step::FoldRange { index, .. }), _)
            | (&Step::Keys { among: Some(index), .. }, _)
            | (&Step::Test { probe: Probe::HasRows(index), .. }, _)
            | (_, Some(Container::Index(index))) => Some(index),
            _ => None,
        }
    }
}
