//! What a program holds besides its inputs: its dictionaries, and the relations that queries need whole.

use super::found::Found;
use crate::Error;
use crate::engine::{Meter, Rows, Table};
use crate::values::Store;
use std::collections::BTreeMap;

use std::sync::{Arc, PoisonError, RwLock};

/// Computes the relations with the given numbers, and returns all results.
type Evaluate<'a> = dyn Fn(&[usize], &mut Meter) -> Result<Vec<Found>, Error> + 'a;

pub struct State {
    pub store: Store,
    recipes: &'static [Recipe],
    kept: Vec<RwLock<Option<Kept>>>,
    /// The stamp that each of the user's fields had at the last query, by its number.
    stamps: RwLock<BTreeMap<usize, u64>>,
}

/// How to make a relation that is kept from one query to the next.
pub enum Recipe {
    Facts {
        arity: usize,
        codes: &'static [u8],
        lookups: usize,
    },
    Derived {
        /// Its number among the results of evaluation.
        result: usize,
        /// The relations that it depends on, itself included, and the inputs among them.
        needs: &'static [usize],
        inputs: &'static [usize],
        uses_seed: bool,
        lookups: usize,
    },
}

/// A relation, and the state of everything that it was computed from.
struct Kept {
    versions: Vec<[u64; 2]>,
    table: Arc<Table>,
}

impl Recipe {
    fn versions<'a>(&self, inputs: &'a [&Table], seed: Option<u64>) -> impl Iterator<Item = [u64; 2]> + 'a {
        let (read, seed) = match *self {
            Recipe::Derived { inputs, uses_seed, .. } => (inputs, seed.filter(|_| uses_seed)),
            Recipe::Facts { .. } => (&[][..], None),
        };
        read.iter().map(|&nth| inputs[nth].version()).chain(seed.map(|seed| [seed, 0]))
    }
}

impl State {
    pub fn new(store: Store, recipes: &'static [Recipe]) -> State {
        State { store, recipes, kept: recipes.iter().map(|_| RwLock::default()).collect(), stamps: RwLock::default() }
    }

    /// Forgets the kept relations that depend on any of `readers`, whose rules read a field, unless the field's stamp
    /// shows that it is as it was.
    pub fn watch(&self, field: usize, readers: &[usize], stamp: impl FnOnce() -> Option<u64>) {
        let reads = |recipe: &Recipe| matches!(recipe, Recipe::Derived { needs, .. } if readers.iter().any(|reader| needs.contains(reader)));
        if !self.recipes.iter().any(reads) {
            return;
        }
        let stamp = stamp();
        if stamp.is_some() && self.stamps.read().unwrap_or_else(PoisonError::into_inner).get(&field) == stamp.as_ref() {
            return;
        }
        for (_, kept) in self.recipes.iter().zip(&self.kept).filter(|(recipe, _)| reads(recipe)) {
            *kept.write().unwrap_or_else(PoisonError::into_inner) = None;
        }
        // Only now may another thread learn that what is kept fits this stamp.
        self.stamps.write().unwrap_or_else(PoisonError::into_inner).extend(stamp.map(|stamp| (field, stamp)));
    }

    fn current(&self, nth: usize, inputs: &[&Table], seed: Option<u64>) -> Option<Arc<Table>> {
        let kept = self.kept[nth].read().unwrap_or_else(PoisonError::into_inner);
        let is_current = |kept: &&Kept| self.recipes[nth].versions(inputs, seed).eq(kept.versions.iter().copied());
        kept.as_ref().filter(is_current).map(|kept| kept.table.clone())
    }

    /// The `wanted` relations. Those whose inputs have changed are computed by one call of `evaluate`, which is told
    /// which relations are needed.
    ///
    /// No lock is held meanwhile, so a caller never waits beyond its own deadline for another's work.
    #[inline]
    pub fn keep(
        &self,
        wanted: &[usize],
        inputs: &[&Table],
        meter: &mut Meter,
        evaluate: &Evaluate,
    ) -> Result<Vec<Arc<Table>>, Error> {
        let seed = meter.seed();
        let known: Vec<_> = wanted.iter().map(|&nth| self.current(nth, inputs, seed)).collect();
        let stale = wanted.iter().zip(&known).filter(|(_, known)| known.is_none()).map(|(&nth, _)| &self.recipes[nth]);
        let needs = stale.flat_map(|recipe| if let Recipe::Derived { needs, .. } = recipe { *needs } else { &[] });
        let mut needed: Vec<usize> = needs.copied().collect();
        needed.sort_unstable();
        let results = if needed.is_empty() { Vec::new() } else { evaluate(&needed, meter)? };
        let make = |nth: usize| {
            let table = Arc::new(match self.recipes[nth] {
                Recipe::Facts { arity, codes, lookups } => Table::new(Rows::from_bytes(arity, codes), lookups),
                Recipe::Derived { result, lookups, .. } => Table::new(results[result].list(meter)?, lookups),
            });
            let kept = Kept { versions: self.recipes[nth].versions(inputs, seed).collect(), table: table.clone() };
            *self.kept[nth].write().unwrap_or_else(PoisonError::into_inner) = Some(kept);
            Ok(table)
        };
        known.into_iter().zip(wanted).map(|(known, &nth)| known.map_or_else(|| make(nth), Ok)).collect()
    }
}

impl Clone for State {
    fn clone(&self) -> State {
        State::new(self.store.clone(), self.recipes)
    }
}
