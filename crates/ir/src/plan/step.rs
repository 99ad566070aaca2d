//! Routines and their steps. Each step runs all the steps after it once for each of its matches.

use super::{
    DomainId, IndexId, KeptIndexId, LogId, LookupId, MapId, MemoId, QueueId, RegisterId, RoutineId, RowIndex,
    ScratchId, SetId, SiteId, SourceId, Stored,
};
use crate::Span;
use crate::program::{Comparison, Constant, Direction, Fold, Join, Op, Type};

/// One variant of a rule, or a function that a back end calls. It is generated Rust or is interpreted.
pub struct Routine {
    pub site: SiteId,
    /// The rule as it was planned, for people. It may be empty.
    pub text: String,
    pub writes: Target,
    /// What its steps borrow, apart from the target.
    pub uses: Vec<Resource>,
    /// The indexes of slots that must be up to date before it runs.
    pub slot_lookups: Vec<LookupId>,
    /// Whether several threads may run it at once.
    pub is_shared: bool,
    /// Its number among the plan's revisable variants, if it is one.
    pub variant: Option<usize>,
    /// Its constants, for people.
    pub spellings: Vec<String>,
    /// Each is bound by one step.
    pub registers: Vec<Register>,
    pub sets: usize,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Map(MapId),
    Log(LogId),
    Lookup(LookupId),
    Queue(QueueId),
    /// The rows that it returns.
    Results,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Resource {
    Stored(Stored),
    Rows(RowIndex),
    Domain(DomainId),
    Scratch(ScratchId),
    /// The memos and the compiled patterns, which one thread has.
    Caches,
}

pub struct Register {
    /// The variable's, or empty.
    pub name: String,
    pub ty: Type,
    pub holds: Holds,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    Id(DomainId),
    Code,
    /// A computed number itself, which gets a code only if it is stored.
    Value,
}

/// Gives 32 bits: an id where a numbered column takes it, and otherwise a code.
#[derive(Clone, Copy, PartialEq)]
pub enum Operand {
    Register(RegisterId),
    /// The code of the id in a register.
    CodeOfId(RegisterId, DomainId),
    /// The code of the value in a register.
    CodeOfValue(RegisterId),
    Code(u32),
    /// A constant of the rule, with the number of its spelling.
    Constant {
        code: u32,
        spelling: usize,
    },
    /// The id of a domain's constant, by its number among those.
    IdOfConstant {
        domain: DomainId,
        number: usize,
        spelling: usize,
    },
}

/// Gives a value: the constant, or else that whose code `code` would give.
#[derive(Clone)]
pub struct Argument {
    pub ty: Type,
    pub code: Operand,
    pub constant: Option<Constant>,
    pub span: Span,
}

/// What a step does with one id or code that it finds. Those of one step apply in order.
#[derive(Clone, Copy, PartialEq)]
pub enum Match {
    Bind(RegisterId),
    Test(Operand),
    Ignore,
}

/// What a step does with one value that it computes.
#[derive(Clone)]
pub struct Outcome {
    pub ty: Type,
    pub span: Span,
    pub action: Action,
}

impl Outcome {
    /// The integer that the value must equal, if it is only tested.
    pub fn tested_integer(&self) -> Option<&Argument> {
        if let Action::TestValue(tested) = &self.action { self.ty.is_integer().then_some(tested) } else { None }
    }
}

#[derive(Clone)]
pub enum Action {
    BindValue(RegisterId),
    TestValue(Argument),
    /// Interns the value, and matches its code.
    MatchCode(Match),
}

/// Finds the slot of a key.
#[derive(Clone)]
pub enum Slot {
    /// There is no key, and so one slot.
    Only,
    Dense(Operand),
    Hashed(Vec<Operand>),
}

/// Matches the key of a slot.
pub enum KeyMatch {
    Dense(Match),
    Hashed(Vec<Match>),
}

/// The set that a map has for a key.
pub struct SetOf {
    pub map: MapId,
    pub slot: Slot,
}

pub enum Condition {
    Member(SetOf, Operand),
    HasKey(SetOf),
    HasRows(RowIndex, Slot),
    InTable(SourceId, Vec<Operand>),
    NotEmpty(Stored),
    InSet(SetId, Operand),
    /// Two ids or codes are equal.
    Same(Operand, Operand),
    Compare(Comparison, Box<[Argument; 2]>),
}

pub enum Step {
    /// Matches the row that the routine is given: a log's new row, the candidates that were chosen, or a key.
    MatchGiven(Vec<Match>),
    /// Matches the arguments of the query.
    MatchArguments(Vec<Match>),
    /// Matches each row of codes that a function is called with. A row of no values is one zero.
    ScanGiven(Vec<Match>),
    /// Matches the key of the slot that the routine is given, and binds `set` to that slot's new values.
    TakeDelta {
        map: MapId,
        key: KeyMatch,
        set: SetId,
    },
    ScanKeys(ScanKeys),
    /// Binds `set`, and goes on unless it is empty. So do the other steps that make a set.
    LookUpSet {
        from: SetOf,
        set: SetId,
    },
    /// Matches each row that an index has for a key. If it `is_split`, a thread goes over its share of them.
    ScanIndex {
        index: RowIndex,
        slot: Slot,
        row: Vec<Match>,
        is_split: bool,
    },
    /// Matches some rows of a range.
    ScanRange {
        range: Box<Range>,
        visit: Visit,
        row: Vec<Match>,
    },
    Filter {
        condition: Condition,
        negated: bool,
    },
    /// Binds a register to each id of a set. The next step looks it up in `prefetch`.
    ForEachId {
        set: SetId,
        register: RegisterId,
        is_split: bool,
        prefetch: Option<KeptIndexId>,
    },
    /// Intersects `from` with a stored set, or subtracts that.
    Narrow {
        from: SetId,
        by: SetOf,
        negated: bool,
        into: NewSet,
    },
    /// Moves a set out of the relation that the routine is about to change.
    Copy {
        from: SetId,
        into: NewSet,
    },
    /// Collects what `steps` add, so that duplicates vanish before they multiply.
    Gather {
        steps: Vec<Step>,
        into: NewSet,
    },
    /// Goes on once if `steps` reach [`Step::Found`].
    Exists(Vec<Step>),
    /// Builds a record. The first field of a branch of an algebraic data type is its number.
    Pack {
        fields: Vec<Operand>,
        record: Match,
    },
    /// Matches the fields of a record.
    Unpack {
        record: Operand,
        fields: Vec<Match>,
    },
    Compute(Compute),
    /// Calls a generated function, and matches each row of its results. If it fails, `on_failure` runs instead.
    Call {
        function: RoutineId,
        args: Vec<Operand>,
        results: Vec<Outcome>,
        on_failure: Vec<Step>,
    },
    Aggregate(Aggregate),

    // A list of steps ends in one of the following.
    Insert(Insertion),
    /// Adds to the set that is being gathered.
    Add(ScratchId, Values),
    Found,
    /// Adds a match to the aggregate: its value, unless it is only counted. Only [`Step::Found`] can follow.
    Fold(Option<Argument>),
    /// Adds all rows of a range to the aggregate: the index's summed column, or else their number.
    FoldRange(Box<Range>),
    /// Gives the function's caller a row.
    Return(Vec<Operand>),
    /// Gives the function's caller the join of two values of a lattice.
    ReturnJoin(Join, Box<[Argument; 2]>),
    /// Ends the run, or else the aggregate or the function that it is in, with the last failure.
    Fail,
}

/// Matches each key of a map, and binds `set` to its values.
pub struct ScanKeys {
    pub map: MapId,
    /// Only the slots that an index of them has for a key.
    pub among: Option<(LookupId, Slot)>,
    pub key: KeyMatch,
    pub set: SetId,
    /// Whether threads may have left the map in stripes.
    pub is_striped: bool,
    pub is_split: bool,
}

/// The rows that an ordered index has for a key, within some limits.
pub struct Range {
    pub index: IndexId,
    pub slot: Slot,
    pub limits: Limits<Argument>,
}

#[derive(Clone)]
pub struct Limits<T> {
    /// On the column by which the index is ordered.
    pub lower: Option<Limit<T>>,
    pub upper: Option<Limit<T>>,
    /// On its second column: an upper limit if the tree has the least, and otherwise a lower one.
    pub second: Option<Limit<T>>,
    /// On terms of the first column, within the other limits.
    pub terms: Vec<TermLimit<T>>,
}

#[derive(Clone)]
pub struct Limit<T> {
    pub value: T,
    pub is_strict: bool,
}

impl<T> Limits<T> {
    pub fn each(&self) -> [Option<&Limit<T>>; 3] {
        [self.lower.as_ref(), self.upper.as_ref(), self.second.as_ref()]
    }
}

/// A comparison of a term that rises or falls with a number, as `(y - x) / 60 < 5` does with `y`.
#[derive(Clone)]
pub struct TermLimit<T> {
    /// From the number outwards, each with its other operand.
    pub operations: Vec<(Monotone, T)>,
    pub side: Side,
    pub limit: Limit<T>,
}

/// An operation that keeps or reverses the order of numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Monotone {
    Plus,
    Minus,
    SubtractedFrom,
    Times,
    DividedBy,
}

/// Where a term must lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Above,
    Below,
    /// Its absolute value is below the limit.
    Within,
}

impl<T> TermLimit<T> {
    /// Whether it gives the number a lower end, and whether an upper one, if its factors are positive.
    pub fn ends(&self) -> [bool; 2] {
        let reversals = self.operations.iter().filter(|(operation, _)| *operation == Monotone::SubtractedFrom).count();
        let is_lower = (self.side == Side::Above) == (reversals % 2 == 0);
        if self.side == Side::Within { [true; 2] } else { [is_lower, !is_lower] }
    }

    /// All that must be known, besides the number.
    pub fn operands(&self) -> impl Iterator<Item = &T> {
        self.operations.iter().map(|(_, operand)| operand).chain([&self.limit.value])
    }
}

/// Which rows of a range, in which order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Visit {
    Ascending,
    Descending,
    /// Only one, which has the least or the greatest in the second column.
    Best,
}

/// A set that a step makes in a scratch.
pub struct NewSet {
    pub set: SetId,
    pub scratch: ScratchId,
    /// The hashed key of the target under which it will go, whose place can be loaded meanwhile.
    pub prefetch: Option<Vec<Operand>>,
}

/// An operation. If it fails, `on_failure` runs instead of the later steps, and decides whether that is an error.
pub struct Compute {
    pub op: Op,
    pub args: Vec<Argument>,
    pub results: Vec<Outcome>,
    pub on_failure: Vec<Step>,
}

/// Folds the matches of `steps`, and matches the code of each result.
pub struct Aggregate {
    pub fold: Fold,
    /// The type of what is folded.
    pub value_type: Option<Type>,
    /// Whether its steps end in [`Step::FoldRange`].
    pub folds_ranges: bool,
    pub steps: Vec<Step>,
    /// Where results are remembered, with the codes of the group.
    pub memo: Option<(MemoId, Vec<Operand>)>,
    pub result: Outcome,
    pub on_failure: Vec<Step>,
}

impl Aggregate {
    /// Whether it adds up in an `i128`, which a count or a sum of shorter integers cannot overflow.
    pub fn keeps_total(&self) -> bool {
        let adds_short_integers = self.result.ty.is_integer() && self.result.ty.has_short_key();
        self.folds_ranges || self.fold == Fold::Count || self.fold == Fold::Sum && adds_short_integers
    }
}

#[derive(Clone, Copy)]
pub enum Values {
    One(Operand),
    Set(SetId),
}

/// How a row goes into the routine's target.
pub enum Insertion {
    Add(Slot, Values),
    /// Makes two values equivalent.
    Equate(Operand, Operand),
    Improve(Box<Improvement>),
    /// Adds a row to a log. A chosen one is known to differ from all chosen before it.
    Append {
        row: Vec<Operand>,
        is_chosen: bool,
    },
    /// Adds a row to a growing index.
    Push(Slot, Vec<Operand>),
    Offer(Offer),
}

/// Joins a value into the one that a lattice has for a key.
pub struct Improvement {
    pub slot: Slot,
    pub join: Join,
    pub value: Argument,
    /// The value as the lattice stores it, which is an id if it has a `domain`.
    pub stored: Operand,
    pub domain: Option<DomainId>,
    /// For a lattice of numbers, which are passed on first.
    pub best: Option<Direction>,
}

/// Offers a candidate, unless an earlier choice or a better offer rules it out.
pub struct Offer {
    /// The two sides of each of the queue's dependencies, or none if the queue keeps nothing for those.
    pub sides: Vec<[Vec<Operand>; 2]>,
    pub cost: Vec<Argument>,
    /// Whether the queue compares costs by their keys.
    pub is_keyed_cost: bool,
    /// Whether the queue's discipline sorts.
    pub sorts: bool,
    /// All its values, from which the tie-breaker is made.
    pub values: Vec<Argument>,
    pub row: Vec<Operand>,
}

impl Step {
    /// The lists of steps inside this one.
    pub fn inner(&self) -> Vec<&[Step]> {
        match self {
            Step::Gather { steps, .. } | Step::Exists(steps) => vec![steps],
            Step::Compute(Compute { on_failure, .. }) | Step::Call { on_failure, .. } => vec![on_failure],
            Step::Aggregate(aggregate) => vec![&aggregate.steps, &aggregate.on_failure],
            _ => Vec::new(),
        }
    }
}

impl Routine {
    /// A routine that does nothing yet.
    pub fn new(site: SiteId, writes: Target) -> Routine {
        Routine {
            site,
            text: String::new(),
            writes,
            uses: Vec::new(),
            slot_lookups: Vec::new(),
            is_shared: false,
            variant: None,
            spellings: Vec::new(),
            registers: Vec::new(),
            sets: 0,
            steps: Vec::new(),
        }
    }

    /// Its steps, and all inside them.
    pub fn all_steps(&self) -> Vec<&Step> {
        let mut all: Vec<&Step> = self.steps.iter().collect();
        let mut opened = 0;
        while let Some(&step) = all.get(opened) {
            all.extend(step.inner().into_iter().flatten());
            opened += 1;
        }
        all
    }
}
