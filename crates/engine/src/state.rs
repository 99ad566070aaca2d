//! What a program holds besides its inputs: its dictionaries, and the relations that queries need whole.

use crate::program::Host;
use crate::values::Store;
use crate::{Error, Found, Meter, Program, Run, Table};
use datalog_ir::Recipe;
use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError, RwLock};

pub struct State {
    pub program: Arc<Program>,
    pub store: Store,
    kept: Vec<RwLock<Option<Kept>>>,
    /// The stamp that each of the user's fields had at the last query, by its number.
    stamps: RwLock<BTreeMap<usize, u64>>,
}

/// A relation, and the state of everything that it was computed from.
struct Kept {
    versions: Vec<[u64; 2]>,
    table: Arc<Table>,
}

fn versions<'a>(recipe: &'a Recipe, inputs: &'a [&Table], seed: Option<u64>) -> impl Iterator<Item = [u64; 2]> + 'a {
    let (read, seed) = match recipe {
        Recipe::Derived { inputs, uses_seed, .. } => (&inputs[..], seed.filter(|_| *uses_seed)),
        Recipe::Facts(_) => (&[][..], None),
    };
    read.iter().map(|&input| inputs[input].version()).chain(seed.map(|seed| [seed, 0]))
}

/// The relations that must be computed to make a kept one.
fn needs(recipe: &Recipe) -> &[usize] {
    if let Recipe::Derived { needs, .. } = recipe { needs } else { &[] }
}

impl State {
    pub fn new(program: &Arc<Program>) -> State {
        State::with_store(program, program.new_store())
    }

    fn with_store(program: &Arc<Program>, store: Store) -> State {
        let kept = program.planned.kept.iter().map(|_| RwLock::default()).collect();
        State { program: program.clone(), store, kept, stamps: RwLock::default() }
    }

    /// A run that interns into `store`, which is this one's or a layer over it.
    #[inline]
    pub fn run<'a>(&'a self, store: &'a Store, inputs: &'a [&'a Table], host: &'a dyn Host) -> Run<'a> {
        Run { program: &self.program, store, inputs, host }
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
        // Only now may another thread learn that what is kept fits this stamp.
        self.stamps.write().unwrap_or_else(PoisonError::into_inner).extend(stamp.map(|stamp| (field, stamp)));
    }

    fn current(&self, number: usize, inputs: &[&Table], seed: Option<u64>) -> Option<Arc<Table>> {
        let kept = self.kept[number].read().unwrap_or_else(PoisonError::into_inner);
        let is_current = |kept: &&Kept| versions(self.recipe(number), inputs, seed).eq(kept.versions.iter().copied());
        kept.as_ref().filter(is_current).map(|kept| kept.table.clone())
    }

    /// The kept relations that a query reads. Those whose inputs have changed are computed together. That may add to
    /// the program's dictionaries, so the query's layer is made afterwards.
    ///
    /// No lock is held meanwhile, so a caller never waits beyond its own deadline for another's work.
    pub fn keep(
        &self,
        query: usize,
        inputs: &[&Table],
        host: &dyn Host,
        meter: &mut Meter,
    ) -> Result<Vec<Arc<Table>>, Error> {
        let planned = &self.program.planned;
        let wanted = &planned.queries[query].kept;
        if wanted.is_empty() {
            return Ok(Vec::new());
        }
        let known = Vec::from_iter(wanted.iter().map(|&kept| self.current(kept, inputs, meter.seed())));
        let stale = wanted.iter().zip(&known).filter(|(_, known)| known.is_none());
        let mut needed = Vec::from_iter(stale.flat_map(|(&kept, _)| needs(self.recipe(kept))).copied());
        needed.sort_unstable();
        let mut results = Vec::new();
        if !needed.is_empty() {
            results = self.run(&self.store, inputs, host).evaluate(&planned.whole, &needed, meter)?;
        }
        let table = |(known, &kept): (Option<_>, _)| known.map_or_else(|| self.make(kept, &results, inputs, meter), Ok);
        known.into_iter().zip(wanted).map(table).collect()
    }

    fn make(&self, number: usize, results: &[Found], inputs: &[&Table], meter: &Meter) -> Result<Arc<Table>, Error> {
        let planned = &self.program.planned.kept[number];
        let rows = match planned.recipe {
            Recipe::Facts(facts) => self.program.facts(facts),
            Recipe::Derived { result, .. } => results[result].list(meter)?,
        };
        let table = Arc::new(Table::new(rows, planned.lookups));
        let kept = Kept { versions: versions(&planned.recipe, inputs, meter.seed()).collect(), table: table.clone() };
        *self.kept[number].write().unwrap_or_else(PoisonError::into_inner) = Some(kept);
        Ok(table)
    }
}

impl Clone for State {
    fn clone(&self) -> State {
        State::with_store(&self.program, self.store.clone())
    }
}
