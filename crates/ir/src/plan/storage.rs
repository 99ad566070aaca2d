//! The containers of one evaluation.

use super::{DomainId, IndexId, KeptIndexId, LogId, LookupId, MapId, SiteId, SourceId};
use crate::Name;
use crate::program::{Direction, Scalar, Type};

/// A relation that is read but not derived.
#[derive(Clone)]
pub struct Source {
    pub name: Name,
    /// Its number among the relations of the program.
    pub relation: usize,
    pub arity: usize,
    pub origin: SourceOrigin,
    /// Whether a query asks if it has a given row.
    pub is_probed: bool,
}

#[derive(Clone, Copy)]
pub enum SourceOrigin {
    /// A copy of an input's rows.
    Input(usize),
    Facts(usize),
    /// The rows that a call brings for the query's `given` input with this number.
    Given(usize),
    /// An input itself, which outlives the call.
    InputTable(usize),
    /// The query's kept relation with this number.
    KeptTable(usize),
    /// The table that an earlier one keeps of its records' fields.
    Fields(SourceId, crate::program::Unpacking),
}

/// Values that are numbered `0..n` for the run.
pub struct Domain {
    /// Each source and column that holds its values.
    pub columns: Vec<(usize, usize)>,
    /// The codes of the constants that rules use in it.
    pub constants: Vec<u32>,
    /// Present if it pays to give related values nearby ids.
    pub clustering: Option<Clustering>,
}

/// What tells which values of a domain will be in sets together.
pub struct Clustering {
    /// Each source with two columns that link its values.
    pub links: Vec<(usize, usize, usize)>,
    /// Each source and column whose values can reach the sets of a recursion.
    pub members: Vec<(usize, usize)>,
}

/// Maps keys to sets: a relation, a round of one, or an index of sets.
#[derive(Clone)]
pub struct Map {
    /// The relation as the user knows it.
    pub name: Name,
    /// The planned relation with its columns, for people.
    pub label: Label,
    pub arity: usize,
    pub set_column: usize,
    /// The domain whose ids are the slots. Otherwise keys are hashed.
    pub dense_keys: Option<DomainId>,
    pub universe: Option<DomainId>,
    /// For a lattice that keeps the least or the greatest number.
    pub order: Option<ValueOrder>,
    pub is_equivalence: bool,
}

#[derive(Clone, Copy)]
pub struct ValueOrder {
    pub direction: Direction,
    pub ty: Type,
}

/// How the printer names a container.
#[derive(Clone, Default)]
pub struct Label {
    pub relation: String,
    pub key: Vec<String>,
    pub rest: Vec<String>,
}

/// A relation that one choice rule fills, as a plain list.
#[derive(Clone)]
pub struct Log {
    pub name: Name,
    pub arity: usize,
}

/// The `rest` columns of a finished relation by its `key` columns, compressed.
#[derive(Clone)]
pub struct Index {
    pub label: Label,
    pub key: Vec<usize>,
    pub rest: Vec<usize>,
    pub dense_keys: Option<DomainId>,
    /// Whether repeated rows would be counted or multiplied, and so must be dropped.
    pub is_distinct: bool,
    pub order: Option<IndexOrder>,
    /// The table that keeps it across queries. Then it is ordered, has no key, and no stratum builds it.
    pub kept_by: Option<SourceId>,
}

/// Keeps the rows of each key sorted, so that a comparison selects a range of them.
#[derive(Clone, Copy, PartialEq)]
pub struct IndexOrder {
    pub by: OrderedColumn,
    /// A tree over the rows has the least or the greatest of this column below each node.
    pub second: Option<(OrderedColumn, Direction)>,
    /// The index has the running totals of this column.
    pub summed: Option<OrderedColumn>,
    pub need: OrderNeed,
    /// Whether a range of text that includes its upper limit also has all that starts with that.
    pub takes_prefixes: bool,
}

/// What steps want of an index's order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OrderNeed {
    /// They would be wrong without it.
    Exact,
    /// They only save tests by it, so a key with few rows needs none.
    ManyLookUps,
    /// The same, where a call of a query reads the index once.
    OneLookUp,
}

#[derive(Clone, Copy, PartialEq)]
pub struct OrderedColumn {
    /// Among the index's `rest`.
    pub place: usize,
    pub ty: Type,
    pub domain: Option<DomainId>,
}

/// An index that grows: by routines that follow a relation's delta, or else with the slots of a map.
#[derive(Clone)]
pub struct Lookup {
    pub label: Label,
    pub dense_keys: Option<DomainId>,
    /// The map whose slots it lists, with the places in that map's key that are its own key.
    pub of_slots: Option<(MapId, Vec<usize>)>,
}

/// An index that a table keeps across queries.
pub struct KeptIndex {
    pub label: Label,
    pub source: SourceId,
    pub key: Vec<usize>,
}

/// Where all rows of a relation are.
#[derive(Clone, Copy, PartialEq)]
pub enum Stored {
    Source(SourceId),
    Map(MapId),
    Log(LogId),
}

/// Something that lists rows by a key.
#[derive(Clone, Copy, PartialEq)]
pub enum RowIndex {
    Compressed(IndexId),
    Growing(LookupId),
    Kept(KeptIndexId),
}

/// An index that is made before its first use, and dropped after its last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Built {
    Compressed(IndexId),
    Sets(MapId),
    Growing(LookupId),
}

/// How to make an index, unless an earlier stratum has.
#[derive(Clone)]
pub struct Build {
    pub index: Built,
    pub from: Stored,
    /// The columns of `from` that it holds.
    pub key: Vec<usize>,
    pub rest: Vec<usize>,
    pub site: SiteId,
}

/// The candidates of one factor of a choice, and what has been chosen of them.
pub struct Queue {
    pub label: String,
    pub discipline: Discipline,
    pub direction: Option<Direction>,
    pub cost: Cost,
    /// Where each column of a candidate is. A number that is only a cost needs a code only once it is chosen.
    pub columns: Vec<CandidateColumn>,
    /// The number of columns that are stored.
    pub width: usize,
    pub dependencies: Vec<Dependency>,
    pub vetoes: Vec<Veto>,
    /// Whether the vetoes rule out all that the dependencies would, so that the chosen candidates need no index.
    pub needs_only_vetoes: bool,
    /// Whether only the best offer for each left side of the first dependency needs to be kept.
    pub has_unique_key: bool,
}

/// An `unless`: a candidate is passed over once the map has the row of the values in these places of it.
pub struct Veto {
    pub map: MapId,
    pub places: Vec<usize>,
    /// Where several rules offer candidates: the place of a rule's number in one, and the number that this is for.
    pub tag: Option<(usize, u32)>,
}

/// How candidates wait for their turn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Discipline {
    /// No cost: each batch goes before those that it leads to, in an order made in linear time.
    Batches,
    /// The recursion adds none, so they are sorted once.
    Sorted,
    /// The same, where no candidate rules out another, so that sorting a part at a time would gain nothing.
    SortedWhole,
    Heap,
    /// The newest enter the heap only after the next choice, which may rule them all out.
    DelayedMerge,
}

impl Discipline {
    /// Whether it may need more than a heap.
    pub fn sorts(self) -> bool {
        !matches!(self, Discipline::Heap | Discipline::DelayedMerge)
    }
}

/// How the costs of candidates are compared.
pub enum Cost {
    /// As one number of at most 128 bits: the order keys of its columns, one after the other.
    Key { bits: u32 },
    /// Value by value, for text, the user's types, or many numbers.
    Values(Vec<Type>),
}

#[derive(Clone, Copy)]
pub enum CandidateColumn {
    Stored(usize),
    /// It is in the cost's key, above so many bits.
    InKey {
        scalar: Scalar,
        shift: u32,
    },
}

/// `left` determines `right`; both are places among the stored columns. Without a right side, a left side that is taken
/// rules a candidate out.
pub struct Dependency {
    pub left: Vec<usize>,
    pub right: Option<Vec<usize>>,
    pub dense_keys: Option<DomainId>,
}
