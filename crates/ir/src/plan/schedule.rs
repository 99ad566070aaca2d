//! What one stratum runs, and in which order.

use super::{Build, Built, DomainId, KeptIndexId, LogId, MapId, MemoId, QueueId, RoutineId, RowIndex, SiteId, Stored};
use crate::Name;
use crate::program::{Direction, Method, Type};
use crate::schema::Kind;

/// Relations that are computed together.
pub struct Stratum {
    /// The number of one of them among the relations of the program. A run that does not need it skips the stratum.
    pub member: usize,
    pub relations: Vec<Stored>,
    /// Whether threads may fill its relations together.
    pub is_shared: bool,
    /// Whether it may run side by side with the stratum before it, and with all that that one may.
    pub is_beside_previous: bool,
    /// The finished relations that it reads, if it may run beside another.
    pub reads: Vec<Stored>,
    pub builds: Vec<Build>,
    pub schedule: Schedule,
    /// What no later stratum reads.
    pub last_indexes: Vec<Built>,
    pub last_relations: Vec<Stored>,
}

pub enum Schedule {
    Worklist(Worklist),
    /// The textbook's strict rounds. In place, a relation also sees what those before it have added in its round.
    Rounds {
        semi_naive: bool,
        in_place: bool,
        equations: Vec<Equation>,
        stops: Vec<Stop>,
    },
    Classify(Classify),
}

/// Runs the `initial` routines, then passes each new tuple on until there is none, and then takes one turn.
pub struct Worklist {
    pub initial: Vec<RoutineId>,
    pub deltas: Vec<Delta>,
    /// The first that has something to do goes next.
    pub turns: Vec<Turn>,
    pub greedy: Option<Greedy>,
    /// If there are any, all deltas advance in step.
    pub stops: Vec<Stop>,
    /// One for each of the `initial` routines, if routines have gates here. Then they build the stratum's indexes.
    pub gates: Option<Vec<Gate>>,
}

/// What is done only once nothing is left to derive.
pub enum Turn {
    /// Makes one choice, by the rival whose candidate costs least.
    Choose { rivals: Vec<Choice>, demand: Option<Demand> },
    /// Passes on the new tuples of the delta with this number.
    Release(usize),
    /// Computes all keys of a recursion that is `acyclic`, each after those that it waits for.
    KeyByKey {
        members: Vec<Keyed>,
        /// The aggregates over the recursion, whose results hold only for one key.
        memos: Vec<MemoId>,
    },
}

/// A relation of a recursion that is `acyclic`. Each of its routines is given one key.
pub struct Keyed {
    pub name: Name,
    /// All keys that may have a row.
    pub keys: Stored,
    pub types: Vec<Type>,
    /// For each column of the key, its domain if it is numbered.
    pub domains: Vec<Option<DomainId>>,
    pub rules: Vec<RoutineId>,
    /// Each returns keys that the given one waits for, of the member with this number.
    pub waits: Vec<(RoutineId, usize)>,
}

/// No choice is needed while each key that a query has `asked` for has `found` its row.
#[derive(Clone, Copy)]
pub struct Demand {
    pub asked: Stored,
    pub found: Stored,
}

/// A stratum with one choice, whose rows go into a log as they are. That is the only delta, and has no index.
pub struct Greedy {
    pub log: LogId,
    /// For each column of the log, its place in a chosen candidate.
    pub columns: Vec<usize>,
    /// Whether anything reads the log after the stratum. Otherwise chosen rows are only counted.
    pub is_read: bool,
    pub look_ahead: Option<LookAhead>,
    /// Whether it is Kruskal's algorithm: the candidates are sorted once, only an equivalence rules them out, and the only
    /// rule puts the two values that this looks at into one class.
    pub is_spanning: bool,
    /// If it puts items in a sequence, as sorting does.
    pub chain: Option<Chain>,
}

/// A choice between two factors that appends an item to an end. The only rule offers that item as the next end.
pub struct Chain {
    /// Its candidates have one column, and each is chosen at most once.
    pub ends: QueueId,
    /// Nothing is offered to it in the loop.
    pub items: QueueId,
    /// The column of an item that is offered.
    pub next_end: usize,
}

/// The rows to load before a rule needs them, which hides most misses of the cache.
pub struct LookAhead {
    /// Where the rule first looks a chosen row up, and how many columns it finds there.
    pub index: RowIndex,
    pub width: usize,
    /// The place of that key in a row of the log, and among the stored columns of a candidate.
    pub in_log: usize,
    pub in_candidate: usize,
    /// The indexes in which it then looks up one of the columns that it has found.
    pub onward: Vec<(KeptIndexId, usize)>,
}

/// Keeps a routine from running, and its indexes from being built, for as long as it could find nothing.
///
/// A large program has many rules that its input does not touch. Without gates, each would be called for every new
/// tuple, and would have every new tuple put into its indexes.
#[derive(Default)]
pub struct Gate {
    /// The finished relations that must have a row.
    pub filled: Vec<Stored>,
    /// The numbers of the deltas that must have been drained. Until then all their tuples are still new, and other
    /// variants of the rule will join them.
    pub drained: Vec<usize>,
    /// The numbers of its indexes among the builds of the stratum.
    pub builds: Vec<usize>,
}

/// Ends a recursion once a relation has so many rows.
pub struct Stop {
    pub relation: Stored,
    pub rows: usize,
}

/// What happens when a relation has new tuples.
pub struct Delta {
    pub of: Growing,
    /// These bring its indexes up to date, and run first.
    pub updates: Vec<RoutineId>,
    pub rules: Vec<RoutineId>,
    /// The numbers of the deltas that those add to, apart from any that wait.
    pub feeds: Vec<usize>,
    /// One for each of the `rules`, if the worklist has gates.
    pub gates: Vec<Gate>,
    /// In the order of their columns. There are none unless it is a map that many rules read.
    pub trigger_groups: Vec<TriggerGroup>,
    pub sharing: Sharing,
    /// Whether only a [`Turn::Release`] passes its tuples on.
    pub waits: bool,
}

/// Triggers on one column, with one source. Each lets some rules see only the new tuples that have certain values there.
pub struct TriggerGroup {
    pub column: usize,
    /// Where those values are. Without it, each trigger's one constant is its value.
    pub source: Option<TriggerSource>,
    pub triggers: Vec<Trigger>,
}

/// A trigger's values are in `column`, in the rows of a finished relation that have its constants in the columns `by`.
pub struct TriggerSource {
    pub relation: Stored,
    pub column: usize,
    pub by: Vec<usize>,
}

pub struct Trigger {
    pub constants: Vec<StoredConstant>,
    pub rules: Vec<RoutineId>,
}

pub enum StoredConstant {
    Code(u32),
    /// A domain's constant, by its number among those.
    Id(DomainId, usize),
}

pub enum Growing {
    /// Key by key, each with its new values.
    Map(MapId, KeyOrder),
    /// Member by member, each with the new root of its class.
    Equivalence(MapId),
    /// Row by row.
    Log(LogId),
}

/// The order in which the keys of a delta are visited.
pub enum KeyOrder {
    Arrival,
    /// In the reverse postorder of a graph over the values of one key column.
    Sweep(Sweep),
    Lattice(LatticeOrder),
}

pub struct LatticeOrder {
    pub best: Best,
    /// For a lattice of numbers whose key has several columns: the places there of those that all its rules carry unchanged.
    pub carried: Vec<usize>,
    /// Taken up if keys turn out to be visited again and again, as they are for a longest path.
    pub graph: Option<KeyGraph>,
}

/// Which keys of a lattice go first.
#[derive(Clone, Copy)]
pub enum Best {
    Earliest,
    /// Each insertion gives the rank of its value.
    Number,
    /// With the domain of the values, if they are numbered.
    Text(Direction, Option<DomainId>),
}

/// A graph over the values of one key column.
pub struct KeyGraph {
    /// The column's place in the key.
    pub place: usize,
    /// Each relation of arcs, with the column that an arc leaves and the one that it enters.
    pub arcs: Vec<(Stored, usize, usize)>,
}

pub struct Sweep {
    pub nodes: DomainId,
    /// The column's place in the key, if the key has several.
    pub place: Option<usize>,
    /// Each relation of arcs, with the column that an arc leaves and the one that it enters.
    pub arcs: Vec<(Stored, usize, usize)>,
    pub site: SiteId,
}

/// How threads share the routines of one delta.
pub enum Sharing {
    Alone,
    /// Several keys of the worklist at a time.
    Batches,
    /// A range of the set column each. The routines narrow the set by `filters`, and do nothing else with it.
    Stripes {
        filters: Vec<MapId>,
        /// Whether a later rule probes the relation, so that the stripes must be put together again.
        are_joined: bool,
    },
}

/// Takes the least candidate of each queue, and gives them to `commit` as one row.
pub struct Choice {
    pub queues: Vec<QueueId>,
    pub commit: RoutineId,
    /// The number of the delta that it adds to.
    pub feeds: Option<usize>,
}

pub struct Equation {
    pub relation: MapId,
    /// What this round has derived, and what the last one added.
    pub next: MapId,
    pub delta: MapId,
    pub first_round: Vec<RoutineId>,
    pub later_rounds: Vec<RoutineId>,
    /// Of all `later_rounds`, the routines that read its delta, each with the number of its equation.
    pub readers: Vec<(usize, RoutineId)>,
    /// These bring its indexes up to date with its delta.
    pub updates: Vec<RoutineId>,
    pub site: SiteId,
}

/// Step 1 of a counting method: fills `counting` and `magic` from `source` and `arcs`.
pub struct Classify {
    pub method: Method,
    pub source: MapId,
    pub arcs: MapId,
    pub counting: MapId,
    pub magic: MapId,
    /// Those of a node.
    pub kinds: Vec<Kind>,
}

impl Keyed {
    fn routines(&self) -> impl Iterator<Item = RoutineId> {
        self.waits.iter().map(|wait| wait.0).chain(self.rules.iter().copied())
    }
}

impl Turn {
    pub fn routines(&self) -> Vec<RoutineId> {
        match self {
            Turn::Choose { rivals, .. } => rivals.iter().map(|choice| choice.commit).collect(),
            Turn::Release(_) => Vec::new(),
            Turn::KeyByKey { members, .. } => members.iter().flat_map(Keyed::routines).collect(),
        }
    }
}

impl Stratum {
    pub fn routines(&self) -> Vec<RoutineId> {
        let mut routines = Vec::new();
        match &self.schedule {
            Schedule::Worklist(worklist) => {
                routines.extend(&worklist.initial);
                routines.extend(worklist.deltas.iter().flat_map(|delta| delta.updates.iter().chain(&delta.rules)));
                routines.extend(worklist.turns.iter().flat_map(Turn::routines));
            }
            Schedule::Rounds { equations, .. } => {
                for equation in equations {
                    routines.extend(
                        [&equation.first_round, &equation.later_rounds, &equation.updates].into_iter().flatten(),
                    );
                }
            }
            Schedule::Classify(_) => {}
        }
        routines
    }
}
