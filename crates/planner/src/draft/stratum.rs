//! What one stratum runs, and in which order.

use super::{Atom, Classification, IndexId, RelationId, Rule, Sharing, Step, distinct};

/// Relations that are computed together.
pub struct Stratum {
    pub relations: Vec<RelationId>,
    pub schedule: Schedule,
    /// Whether threads may run it side by side with the stratum before it, and with all that that one may.
    pub is_beside_previous: bool,
    /// The indexes that its rules read.
    pub indexes: Vec<IndexId>,
    /// What no later stratum reads.
    pub last_indexes: Vec<IndexId>,
    pub last_relations: Vec<RelationId>,
}

pub enum Schedule {
    /// Runs the `initial` routines, then passes each new tuple on until there is none, and then takes one turn.
    Worklist {
        initial: Vec<Routine>,
        deltas: Vec<Delta>,
        turns: Vec<Turn>,
        /// The answer of a yes-or-no query: all deltas advance in step, and stop when it holds.
        until: Option<RelationId>,
    },
    /// The textbook's strict rounds, with routines for each relation.
    Rounds {
        semi_naive: bool,
        in_place: bool,
        equations: Vec<Equation>,
    },
    Classify(Classification),
}

/// What happens when a key of a relation has new tuples.
pub struct Delta {
    pub relation: RelationId,
    pub order: KeyOrder,
    /// First those that bring its indexes up to date.
    pub routines: Vec<Routine>,
    pub sharing: Sharing,
}

/// The order in which the keys of a delta are visited.
pub enum KeyOrder {
    Arrival,
    /// Along a graph over the values of one column.
    Sweep(KeyGraph),
    /// The best value first, and along the graph if that turns out badly.
    Lattice(Option<KeyGraph>),
}

pub struct KeyGraph {
    pub column: usize,
    pub arcs: Vec<Arcs>,
}

#[derive(Clone, PartialEq)]
pub struct Arcs {
    pub relation: RelationId,
    pub from: usize,
    pub to: usize,
}

pub enum Turn {
    /// The choices compete.
    Choose(Vec<Choice>),
    /// Passes on the new tuples of this relation, which waits.
    Release(RelationId),
    KeyByKey(Vec<Keyed>),
}

/// A relation of a recursion that is `acyclic`.
pub struct Keyed {
    pub due: RelationId,
    pub keys: RelationId,
    pub rules: Vec<Routine>,
    /// Their heads are the keys that the given one waits for.
    pub waits: Vec<Routine>,
}

impl Turn {
    pub fn choices(&self) -> &[Choice] {
        if let Turn::Choose(rivals) = self { rivals } else { &[] }
    }

    fn routines(&self) -> impl Iterator<Item = &Routine> {
        let members = if let Turn::KeyByKey(members) = self { &members[..] } else { &[] };
        let keyed = members.iter().flat_map(|member| member.waits.iter().chain(&member.rules));
        self.choices().iter().map(|choice| &choice.commit).chain(keyed)
    }
}

/// A chooser, and what to do with the candidate that it picks.
pub struct Choice {
    pub chooser: usize,
    pub commit: Routine,
}

pub struct Equation {
    pub relation: RelationId,
    pub first_round: Vec<Routine>,
    pub later_rounds: Vec<Routine>,
    /// Bring its indexes up to date with its delta.
    pub updates: Vec<Routine>,
}

/// One variant of a rule.
pub struct Routine {
    pub rule: Rule,
    /// The literal that ranges over the delta only.
    pub delta: Option<usize>,
    pub steps: Vec<Step>,
    /// Whether several threads may run it at once.
    pub is_shared: bool,
}

impl Stratum {
    pub fn routines(&self) -> Vec<&Routine> {
        match &self.schedule {
            Schedule::Worklist { initial, deltas, turns, .. } => {
                let in_turns = turns.iter().flat_map(Turn::routines);
                initial.iter().chain(deltas.iter().flat_map(|delta| &delta.routines)).chain(in_turns).collect()
            }
            Schedule::Rounds { equations, .. } => equations
                .iter()
                .flat_map(|equation| [&equation.first_round, &equation.later_rounds, &equation.updates])
                .flatten()
                .collect(),
            Schedule::Classify(_) => Vec::new(),
        }
    }
}

impl Delta {
    /// The routines that come from rules.
    pub fn rules(&self) -> impl Iterator<Item = &Routine> {
        self.routines.iter().filter(|routine| !routine.is_update())
    }
}

impl Routine {
    /// Its steps, and all inside them.
    pub fn all_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().flat_map(Step::nested)
    }

    pub fn indexes(&self) -> Vec<IndexId> {
        distinct(self.all_steps().filter_map(Step::index))
    }

    /// Its positive atoms in the order of the join.
    pub fn joined_atoms(&self) -> Vec<&Atom> {
        let mut atoms = Vec::new();
        let mut pending: Vec<&Step> = self.steps.iter().rev().collect();
        while let Some(step) = pending.pop() {
            match step {
                Step::Gather { steps, .. } | Step::Exists(steps) => pending.extend(steps.iter().rev()),
                Step::Popped { atom, .. }
                | Step::Keys { atom, .. }
                | Step::Take { atom, .. }
                | Step::Rows { atom, .. }
                | Step::Range { atom, .. }
                | Step::Test { atom, negated: false, looks_ahead: false, .. }
                | Step::Narrow { atom, negated: false, .. } => atoms.push(atom),
                _ => {}
            }
        }
        atoms
    }

    /// Whether it only brings an index up to date.
    pub fn is_update(&self) -> bool {
        matches!(self.steps.last(), Some(Step::Push(_)))
    }
}
