//! What the planner must know at run time to plan a rule again, in another join order.

use crate::plan::{Built, DomainId, Stored};
use crate::program::{Constant, Direction, Relation, RelationId, Rule, Shape};

/// The decisions that a new routine must share with those that run already.
pub struct Revisable {
    /// As they are planned, without their facts.
    pub relations: Vec<Relation>,
    pub shapes: Vec<Shape>,
    /// For each relation, the relations that it reads.
    pub reads: Vec<Vec<usize>>,
    pub layouts: Vec<Layout>,
    /// For each domain, the constants that rules use in it.
    pub constants: Vec<Vec<Constant>>,
    /// Each with its place in the plan, if it has one.
    pub indexes: Vec<(Index, Option<Built>)>,
    pub variants: Vec<Variant>,
}

/// How one relation is stored.
pub struct Layout {
    pub stored: Option<Stored>,
    pub set_column: usize,
    /// The domain of each column that is numbered.
    pub domains: Vec<Option<DomainId>>,
}

/// A variant of a rule that has more than one join order.
pub struct Variant {
    pub rule: Rule,
    /// The literal that ranges over the delta only.
    pub delta: Option<usize>,
    /// The order of its first routine, as the numbers of the positive atoms.
    pub order: Vec<usize>,
}

/// The `rest` columns of a relation by its `key` columns.
#[derive(Clone, PartialEq)]
pub struct Index {
    pub relation: RelationId,
    pub kind: IndexKind,
    pub key: Vec<usize>,
    pub rest: Vec<usize>,
    /// Whether repeated rows would be counted or multiplied, and so must be dropped.
    pub is_distinct: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IndexKind {
    /// Compressed rows of a relation that is complete.
    Compressed,
    /// The same, with the rows of each key in the order of a column.
    Ordered(Ordered),
    /// Sets of the one `rest` column of a relation that is complete.
    Sets,
    /// Lists that follow a relation's delta.
    Growing,
    /// Lists of the relation's own slots, by a part of its key.
    Slots,
    /// Lists that an input or a kept relation keeps across queries.
    Kept,
}

/// Columns of the relation. [`crate::plan::IndexOrder`] says what each is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ordered {
    pub by: usize,
    pub second: Option<(usize, Direction)>,
    pub summed: Option<usize>,
    pub need: crate::plan::OrderNeed,
    pub takes_prefixes: bool,
}
