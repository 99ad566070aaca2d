//! What a program holds besides its inputs: its dictionaries, and the relations that queries need whole.

use crate::program::Host;
use crate::reuse::CallCosts;
use crate::values::{Pool, Store, Sweep};
use crate::{CountedTable, Error, Found, Meter, Program, Rows, Run, Table};
use datalog_ir::{Answering, InWhole, Recipe};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};

pub struct State {
    pub program: Arc<Program>,
    pub pool: Pool,
    kept: Vec<RwLock<Option<Kept>>>,
    /// Whether a kept relation has been computed since the last sweep, which may have left values in no row.
    is_sweep_due: AtomicBool,
    /// One for each query.
    call_costs: Vec<CallCosts>,
    /// The stamp that each of the user's fields had at the last query, by its number.
    stamps: RwLock<BTreeMap<usize, u64>>,
    #[cfg(feature = "why")]
    pub(crate) explaining: crate::why::Cache,
}

/// How one call of a query is to be answered.
pub struct Prepared<'a> {
    pub(crate) answering: &'a Answering,
    /// Present if the whole plan gives the answers instead.
    pub(crate) in_whole: Option<&'a InWhole>,
    pub(crate) kept: Vec<Arc<CountedTable>>,
    /// Where its work counts towards keeping what it searches.
    pub(crate) costs: Option<&'a CallCosts>,
    /// The way that it races against, if it takes long.
    pub(crate) rival: Option<&'a Answering>,
}

/// A relation, and the state of everything that it was computed from.
struct Kept {
    versions: Vec<[u64; 2]>,
    table: Arc<CountedTable>,
}

/// The state of everything that a relation is computed from.
fn versions<'a>(recipe: &'a Recipe, run: Run<'a>, seed: Option<u64>) -> impl Iterator<Item = [u64; 2]> + Clone + 'a {
    let seed = seed.filter(|_| matches!(recipe, Recipe::Derived { uses_seed: true, .. }));
    let generation = uses_codes(recipe).then_some(run.store.generation);
    let others = seed.into_iter().chain(generation).map(|number| [number, 0]);
    inputs_of(recipe).iter().map(move |&input| run.inputs[input].version()).chain(others)
}

fn uses_codes(recipe: &Recipe) -> bool {
    matches!(recipe, Recipe::Derived { uses_codes: true, .. })
}

fn inputs_of(recipe: &Recipe) -> &[usize] {
    if let Recipe::Derived { inputs, .. } = recipe { inputs } else { &[] }
}

/// The relations that must be computed to make a kept one.
fn needs(recipe: &Recipe) -> &[usize] {
    if let Recipe::Derived { needs, .. } = recipe { needs } else { &[] }
}

/// The same for several, in order.
pub(crate) fn needed_for<'a>(recipes: impl Iterator<Item = &'a Recipe>) -> Vec<usize> {
    let mut needed = Vec::from_iter(recipes.flat_map(needs).copied());
    needed.sort_unstable();
    needed
}

/// `results` are those of the whole plan.
pub(crate) fn kept_rows(program: &Program, recipe: &Recipe, results: &[Found], meter: &Meter) -> Result<Rows, Error> {
    match *recipe {
        Recipe::Facts(facts) => Ok(program.facts(facts)),
        Recipe::Derived { result, is_classes: true, .. } => Ok(results[result].classes()),
        Recipe::Derived { result, .. } => results[result].list(meter),
    }
}

impl State {
    pub fn new(program: &Arc<Program>) -> State {
        State::with_pool(program, Pool::new(program.new_store()))
    }

    fn with_pool(program: &Arc<Program>, pool: Pool) -> State {
        let kept = program.planned.kept.iter().map(|_| RwLock::default()).collect();
        State {
            program: program.clone(),
            pool,
            kept,
            is_sweep_due: AtomicBool::new(false),
            call_costs: program.planned.queries.iter().map(|query| CallCosts::new(query.repeats)).collect(),
            stamps: RwLock::default(),
            #[cfg(feature = "why")]
            explaining: Default::default(),
        }
    }

    /// An empty table for the input with this number.
    pub fn new_table(&self, input: usize) -> CountedTable {
        let types = &self.program.planned.inputs[input].types;
        CountedTable::new(Rows::new(types.len()), &self.pool, types)
    }

    /// A run that interns into `store`, which is the pool's or a layer over it.
    #[inline]
    pub fn run<'a>(&'a self, store: &'a Store, inputs: &'a [&'a Table], host: &'a dyn Host) -> Run<'a> {
        Run { program: &self.program, store, inputs, host }
    }

    /// To be called before a query takes the pool's store. `own` prunes the dictionaries of the user's types.
    #[inline]
    pub fn sweep_if_due(&self, own: impl FnOnce(&mut Sweep)) {
        if self.is_sweep_due.load(Relaxed) && self.pool.sweep(0, own) {
            self.is_sweep_due.store(false, Relaxed);
        }
    }

    fn recipe(&self, kept: usize) -> &Recipe {
        &self.program.planned.kept[kept].recipe
    }

    /// Forgets the kept relations that depend on any of `readers`, whose rules read a field, unless the field's stamp
    /// shows that it is as it was.
    pub fn watch(&self, field: usize, readers: &[usize], stamp: impl FnOnce() -> Option<u64>) {
        let reads_field = |&kept: &usize| readers.iter().any(|reader| needs(self.recipe(kept)).contains(reader));
        if !(0..self.kept.len()).any(|kept| reads_field(&kept)) {
            return;
        }
        let stamp = stamp();
        if stamp.is_some() && self.stamps.read().unwrap_or_else(PoisonError::into_inner).get(&field) == stamp.as_ref() {
            return;
        }
        for kept in (0..self.kept.len()).filter(reads_field) {
            *self.kept[kept].write().unwrap_or_else(PoisonError::into_inner) = None;
        }
        self.call_costs.iter().for_each(CallCosts::reset);
        // Only now may another thread learn that what is kept fits this stamp.
        self.stamps.write().unwrap_or_else(PoisonError::into_inner).extend(stamp.map(|stamp| (field, stamp)));
    }

    fn current(&self, number: usize, run: Run, seed: Option<u64>) -> Option<Arc<CountedTable>> {
        let kept = self.kept[number].read().unwrap_or_else(PoisonError::into_inner);
        let is_current = |kept: &&Kept| versions(self.recipe(number), run, seed).eq(kept.versions.iter().copied());
        kept.as_ref().filter(is_current).map(|kept| kept.table.clone())
    }

    /// Gets the kept relations for one call of a query. That may add to the run's store, which must be the pool's, so the
    /// query's layer is made afterwards.
    pub fn prepare(&self, query: usize, run: Run, meter: &mut Meter) -> Result<Prepared<'_>, Error> {
        let planned = &self.program.planned.queries[query];
        let costs = &self.call_costs[query];
        if let Some(reusing) = planned.reusing.as_ref().filter(|_| costs.are_counted())
            && let Some(kept) = self.keep_if_due(&reusing.kept, costs, run, meter)
        {
            return Ok(Prepared { answering: reusing, in_whole: None, kept, costs: None, rival: None });
        }
        let kept = self.keep(&planned.answering.kept, run, meter)?;
        let reusing = planned.reusing.as_ref();
        let rival = reusing.filter(|_| planned.races);
        Ok(Prepared {
            answering: &planned.answering,
            in_whole: planned.in_whole.as_ref(),
            kept,
            costs: reusing.map(|_| costs),
            rival,
        })
    }

    /// An attempt has a meter of its own, and its errors are dropped: the call can do without it.
    fn keep_if_due(
        &self,
        wanted: &[usize],
        costs: &CallCosts,
        run: Run,
        meter: &Meter,
    ) -> Option<Vec<Arc<CountedTable>>> {
        let seed = meter.seed();
        if let Some(kept) = wanted.iter().map(|&kept| self.current(kept, run, seed)).collect() {
            return Some(kept);
        }
        let recipes = wanted.iter().map(|&kept| self.recipe(kept));
        let inputs = recipes.clone().flat_map(inputs_of);
        let input_rows = inputs.map(|&input| run.inputs[input].listed() as u64).max().unwrap_or(0);
        let budget = costs.budget(recipes.flat_map(|recipe| versions(recipe, run, seed)), input_rows)?;
        let options = meter.options_for_the_time_left(2);
        let meter = &mut Meter::start(&options).ok()?;
        meter.set_budget(budget);
        self.keep(wanted, run, meter).ok()
    }

    /// Those whose inputs have changed are computed together. No exclusive lock is held meanwhile, so a caller never waits
    /// beyond its own deadline for another's work.
    fn keep(&self, wanted: &[usize], run: Run, meter: &mut Meter) -> Result<Vec<Arc<CountedTable>>, Error> {
        let planned = &self.program.planned;
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        let known = Vec::from_iter(wanted.iter().map(|&kept| self.current(kept, run, meter.seed())));
        let stale = wanted.iter().zip(&known).filter(|(_, known)| known.is_none());
        let needed = needed_for(stale.map(|(&kept, _)| self.recipe(kept)));
        let mut results = Vec::new();
        if !needed.is_empty() {
            results = run.evaluate(&planned.whole, &needed, meter)?;
        }
        let table = |(known, &kept): (Option<_>, _)| known.map_or_else(|| self.make(kept, &results, run, meter), Ok);
        known.into_iter().zip(wanted).map(table).collect()
    }

    fn make(&self, number: usize, results: &[Found], run: Run, meter: &Meter) -> Result<Arc<CountedTable>, Error> {
        let recipe = self.recipe(number);
        let rows = kept_rows(&self.program, recipe, results, meter)?;
        let table = Arc::new(CountedTable::new(rows, &self.pool, &self.program.planned.kept[number].types));
        let kept = Kept { versions: versions(recipe, run, meter.seed()).collect(), table: table.clone() };
        *self.kept[number].write().unwrap_or_else(PoisonError::into_inner) = Some(kept);
        // A sweep would make such a relation stale at once.
        if !uses_codes(recipe) {
            self.is_sweep_due.store(true, Relaxed);
        }
        Ok(table)
    }
}

impl Clone for State {
    fn clone(&self) -> State {
        State::with_pool(&self.program, self.pool.clone())
    }
}
