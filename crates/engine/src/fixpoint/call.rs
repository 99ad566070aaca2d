//! What a routine is called with, whichever executor runs it.

use crate::functors::Pattern;
use crate::interpreter::Interpreted;
use crate::program::{Host, Program};
use crate::storage::domain::Domain;
use crate::storage::index::Index;
use crate::storage::lists::Lookup;
use crate::storage::log::Log;
use crate::storage::memo::Memo;
use crate::storage::relation::Relation;
use crate::values::Store;
use crate::{Error, Head, Meter, Part, Queue, Rows, Scratch, Set, Table};
use datalog_ir::Site;
use datalog_ir::plan::{MapId, Routine, RoutineId};
use std::sync::Arc;

/// A routine may run once for each tuple, so this is made in place and never copied.
pub struct Call<'c, 'r> {
    pub reads: Reads<'c>,
    pub target: Target<'c, 'r>,
    pub scratches: &'c mut [Scratch],
    /// Nothing while other threads run routines too.
    pub local: Option<Local<'c>>,
    pub given: &'c Given<'c>,
    pub site: &'c Site,
}

/// The one container that a routine changes.
pub enum Target<'c, 'r> {
    Map(Head<'c>),
    Log(&'c mut Log),
    Lookup(&'c mut Lookup),
    Queue(&'c mut Queue<'r>),
    Results(&'c mut Vec<u32>),
    /// Is shown each row that an interpreted routine returns.
    Visitor(&'c mut Visitor<'c>),
}

/// Says whether it wants more rows.
pub type Visitor<'v> = dyn FnMut(&[u32], &mut Meter) -> Result<bool, Error> + 'v;

/// Each of these is for a routine whose plan says that it has such a target.
impl<'c, 'r> Target<'c, 'r> {
    #[inline(always)]
    pub fn head(&mut self) -> &mut Head<'c> {
        if let Target::Map(head) = self { head } else { other_target() }
    }

    #[inline(always)]
    pub fn log(&mut self) -> &mut Log {
        if let Target::Log(log) = self { log } else { other_target() }
    }

    #[inline(always)]
    pub fn lookup(&mut self) -> &mut Lookup {
        if let Target::Lookup(lookup) = self { lookup } else { other_target() }
    }

    #[inline(always)]
    pub fn queue(&mut self) -> &mut Queue<'r> {
        if let Target::Queue(queue) = self { queue } else { other_target() }
    }

    #[inline(always)]
    pub fn results(&mut self) -> &mut Vec<u32> {
        if let Target::Results(results) = self { results } else { other_target() }
    }
}

#[cold]
fn other_target() -> ! {
    unreachable!("the plan gives this routine another target")
}

/// The scratch sets with these numbers, which differ.
#[inline(always)]
pub fn scratches<const N: usize>(all: &mut [Scratch], numbers: [usize; N]) -> [&mut Scratch; N] {
    all.get_disjoint_mut(numbers).expect("the plan has these scratch sets")
}

#[inline(always)]
pub fn caches<'a>(local: &'a mut Option<Local>) -> &'a mut Caches {
    local.as_mut().expect("the plan shares no routine that has caches").caches
}

/// What threads cannot share.
pub struct Local<'c> {
    pub caches: &'c mut Caches,
    pub host: &'c dyn Host,
}

#[derive(Default)]
pub struct Caches {
    pub memos: Vec<Memo>,
    pub patterns: Pattern,
}

/// What a routine is to work on. Its first step says which part of this it takes.
#[derive(Clone, Copy)]
pub struct Given<'c> {
    /// A key of a relation, and its new values.
    pub slot: u32,
    pub set: Set<'c>,
    pub row: &'c [u32],
    /// The share of the outermost loop.
    pub part: Part,
}

impl<'c> Given<'c> {
    #[inline]
    pub(crate) fn row(row: &'c [u32]) -> Self {
        Given { slot: 0, set: Set::default(), row, part: Part::ALL }
    }

    #[inline]
    pub(crate) fn nothing() -> Self {
        Given::row(&[])
    }

    #[inline]
    pub(crate) fn delta(slot: u32, set: Set<'c>) -> Self {
        Given { slot, set, ..Given::nothing() }
    }
}

/// What no routine changes.
pub(crate) struct Finished<'r> {
    pub program: &'r Program,
    pub store: &'r Store,
    pub sources: Vec<Source<'r>>,
    pub domains: Vec<Numbering>,
    pub indexes: Vec<Index>,
    pub kept_indexes: Vec<&'r Lookup>,
    /// Those that tables keep in the place of some `indexes`, by their numbers.
    pub kept_orders: Vec<Option<&'r Index>>,
    /// The codes that a query is called with.
    pub arguments: &'r [u32],
    /// The routines that were planned in this evaluation. Their numbers follow those of the program's.
    pub revised: Vec<(&'r Routine, &'r Interpreted)>,
    /// In a stratum that runs beside others: the maps of earlier strata, by their numbers.
    pub borrowed: Vec<Option<&'r Relation>>,
}

#[derive(Clone)]
pub(crate) enum Source<'r> {
    Rows(Rows),
    Table(&'r Table),
}

#[derive(Clone)]
pub(crate) struct Numbering {
    pub domain: Arc<Domain>,
    /// The ids of its constants.
    pub constants: Vec<u32>,
}

impl<'r> Finished<'r> {
    pub fn new(program: &'r Program, store: &'r Store) -> Self {
        Finished {
            program,
            store,
            sources: Vec::new(),
            domains: Vec::new(),
            indexes: Vec::new(),
            kept_indexes: Vec::new(),
            kept_orders: Vec::new(),
            arguments: &[],
            revised: Vec::new(),
            borrowed: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn borrowed_map(&self, number: usize) -> Option<&'r Relation> {
        if cfg!(feature = "threads") { *self.borrowed.get(number)? } else { None }
    }

    #[inline(always)]
    pub fn routine(&self, id: RoutineId) -> &'r Routine {
        let planned = &self.program.planned.routines;
        planned.get(id.0).unwrap_or_else(|| self.revised[id.0 - planned.len()].0)
    }

    #[inline(always)]
    pub fn execute(&self, id: RoutineId, call: &mut Call, meter: &mut Meter) -> Result<(), Error> {
        match id.0.checked_sub(self.program.planned.routines.len()) {
            Some(number) => self.revised[number].1.run(call, meter),
            None => self.program.execute(id, call, meter),
        }
    }
}

/// All containers but the routine's target, by the numbers that the plan gives them.
#[derive(Clone, Copy)]
pub struct Reads<'c> {
    pub(crate) finished: &'c Finished<'c>,
    /// The maps before the target, and those after it.
    pub(crate) before: &'c [Relation],
    pub(crate) after: &'c [Relation],
    pub(crate) logs: &'c [Log],
    pub(crate) lookups: &'c [Lookup],
    /// In a stripe: some maps, and the stripes that stand in for them.
    pub(crate) stand_ins: Option<&'c (&'c [MapId], &'c [Relation])>,
}

impl<'c> Reads<'c> {
    #[inline]
    pub(crate) fn of(finished: &'c Finished<'c>) -> Self {
        Reads { finished, before: &[], after: &[], logs: &[], lookups: &[], stand_ins: None }
    }

    #[inline]
    pub fn map(&self, number: usize) -> &'c Relation {
        if cfg!(feature = "threads")
            && let Some(stripe) = self.stand_ins.and_then(|&(maps, stripes)| stand_in(maps, stripes, number))
        {
            return stripe;
        }
        let own = || self.before.get(number).unwrap_or_else(|| &self.after[number - self.before.len() - 1]);
        self.finished.borrowed_map(number).unwrap_or_else(own)
    }

    #[inline]
    pub fn log(&self, number: usize) -> &'c Log {
        &self.logs[number]
    }

    #[inline]
    pub fn compressed(&self, number: usize) -> &'c Index {
        self.finished.kept_orders.get(number).copied().flatten().unwrap_or_else(|| &self.finished.indexes[number])
    }

    #[inline]
    pub fn lookup(&self, number: usize) -> &'c Lookup {
        &self.lookups[number]
    }

    #[inline]
    pub fn kept_index(&self, number: usize) -> &'c Lookup {
        self.finished.kept_indexes[number]
    }

    #[inline]
    pub fn domain(&self, number: usize) -> &'c Domain {
        &self.finished.domains[number].domain
    }

    /// The ids of a domain's constants.
    #[inline]
    pub fn constants(&self, domain: usize) -> &'c [u32] {
        &self.finished.domains[domain].constants
    }

    #[inline]
    pub fn store(&self) -> &'c Store {
        self.finished.store
    }

    #[inline]
    pub fn arguments(&self) -> &'c [u32] {
        self.finished.arguments
    }

    pub fn is_source_empty(&self, number: usize) -> bool {
        match &self.finished.sources[number] {
            Source::Rows(rows) => rows.is_empty(),
            Source::Table(table) => table.is_empty(),
        }
    }

    pub fn table_has(&self, source: usize, row: &[u32]) -> bool {
        let Source::Table(table) = self.finished.sources[source] else { unreachable!("the plan probes only tables") };
        table.contains(row)
    }
}

#[inline(never)]
fn stand_in<'c>(maps: &[MapId], stripes: &'c [Relation], number: usize) -> Option<&'c Relation> {
    Some(&stripes[maps.iter().position(|map| map.0 == number)?])
}
