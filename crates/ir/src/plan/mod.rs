//! What a run does: how each relation is stored, which routines run in which order, and the steps of each.
//!
//! A plan is complete. The fixpoint follows its [`Stratum`]s, and neither executor decides anything about a [`Step`].

mod print;
mod schedule;
mod step;
mod storage;

pub use print::{describe, describe_steps};
pub use schedule::*;
pub use step::*;
pub use storage::*;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub usize);
    )*};
}

ids! {
    SourceId DomainId MapId LogId IndexId LookupId KeptIndexId QueueId ScratchId MemoId
    /// Among the routines of the whole program.
    RoutineId
    /// Among the sites of the whole program.
    SiteId
    /// Within one routine.
    RegisterId
    /// Within one routine: a set of values of one variable, which moves a word at a time.
    SetId
}

/// One evaluation: of the whole program, or of one query. Each list is indexed by the id of its name.
#[derive(Default)]
pub struct Plan {
    pub sources: Vec<Source>,
    pub domains: Vec<Domain>,
    pub maps: Vec<Map>,
    pub logs: Vec<Log>,
    pub indexes: Vec<Index>,
    pub lookups: Vec<Lookup>,
    pub kept_indexes: Vec<KeptIndex>,
    pub queues: Vec<Queue>,
    /// The domain of each scratch set.
    pub scratches: Vec<Option<DomainId>>,
    /// The number of aggregates whose results are remembered.
    pub memos: usize,
    pub strata: Vec<Stratum>,
    pub results: Vec<Product>,
    /// Nothing if no rule has a join order to revise.
    pub revisable: Option<Box<crate::revisable::Revisable>>,
}

impl Plan {
    /// A plan with the same relations and indexes, and nothing to run.
    pub fn containers(&self) -> Plan {
        Plan {
            sources: self.sources.clone(),
            maps: self.maps.clone(),
            logs: self.logs.clone(),
            indexes: self.indexes.clone(),
            lookups: self.lookups.clone(),
            scratches: self.scratches.clone(),
            memos: self.memos,
            ..Plan::default()
        }
    }
}

/// A relation that the evaluation returns.
pub struct Product {
    pub stored: Stored,
    /// The columns that hold ids.
    pub numbered: Vec<(usize, DomainId)>,
    /// If it stores some columns together, as a record: for each stored column, those of the relation that it holds.
    pub packed: Vec<Vec<usize>>,
}
