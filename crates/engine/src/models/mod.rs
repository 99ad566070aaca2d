//! Finds the models of a program with choice, one after the other.
//!
//! Each model takes one run, or more. A run follows the [`Trail`] of the decisions that the last one made, up to the last
//! that has an option left. So nothing is ever undone, and the routines are those of any other run.

pub(crate) mod explorer;
pub(crate) mod trail;

use crate::fixpoint::{self, Arguments};
use crate::{Error, Found, Meter, Options, Run, Stats};
use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Instant;
use trail::Trail;

/// Stands for a value or, as a sum, for a set of them. At this width, no search meets two that collide.
pub(crate) type Fingerprint = u128;

pub(crate) fn fingerprint(value: impl Hash) -> Fingerprint {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    let high = hasher.finish();
    hasher.write_u8(1);
    u128::from(high) << 64 | u128::from(hasher.finish())
}

/// A search that is under way.
pub struct ModelSearch {
    options: Options,
    trail: Trail,
    /// The results of the models so far. Choices that differ may lead to the same.
    found: HashSet<Fingerprint>,
    /// What the runs so far have derived, which counts towards the limit.
    tuples: u64,
    is_over: bool,
}

impl ModelSearch {
    pub fn new(options: &Options) -> ModelSearch {
        let options = options.clone();
        ModelSearch { options, trail: Trail::default(), found: HashSet::new(), tuples: 0, is_over: false }
    }

    /// The results of the next model: its outputs, and if the plan has them the answers of the queries without parameters.
    /// An error ends the search.
    ///
    /// Every call must be given the same inputs and the same store, so that a value has one code in all runs.
    pub fn next_model(&mut self, run: Run) -> Option<Result<(Vec<Found>, Stats), Error>> {
        let mut options = self.options.clone();
        // A timeout is for one model, however many runs that takes.
        let deadline = options.timeout.take().and_then(|timeout| Instant::now().checked_add(timeout));
        options.deadline = options.deadline.into_iter().chain(deadline).min();
        while !self.is_over {
            let outcome = self.run_once(run, &options);
            self.is_over = outcome.is_err() || !self.trail.advance();
            if let Some(model) = outcome.transpose() {
                return Some(model);
            }
        }
        None
    }

    /// Nothing if the run leads to no model, or to a known one.
    fn run_once(&mut self, run: Run, options: &Options) -> Result<Option<(Vec<Found>, Stats)>, Error> {
        let meter = &mut Meter::start(options)?;
        meter.add_earlier_tuples(self.tuples);
        meter.charge(self.trail.bytes() + self.found.capacity() * size_of::<Fingerprint>())?;
        let planned = &run.program.planned;
        let plan = planned.with_answers.as_ref().unwrap_or(&planned.whole);
        let is_needed =
            |relation| planned.with_answers.is_some() || planned.output_needs.binary_search(&relation).is_ok();
        let wanted = if planned.with_answers.is_some() { plan.results.len() } else { planned.outputs.len() };
        let take = |results: &mut dyn Iterator<Item = Found>| Vec::from_iter(results.take(wanted));
        let arguments = Arguments { trail: Some(&mut self.trail), ..Arguments::default() };
        let outcome = fixpoint::evaluate(run, plan, arguments, &is_needed, meter, take);

        let mut stats = meter.stats();
        stats.tuples_derived -= std::mem::replace(&mut self.tuples, stats.tuples_derived);
        if self.trail.is_given_up {
            return Ok(None);
        }
        let results = outcome?;
        Ok(self.found.insert(fingerprint_of(&results, meter)?).then_some((results, stats)))
    }
}

fn fingerprint_of(results: &[Found], meter: &mut Meter) -> Result<Fingerprint, Error> {
    let mut sum: Fingerprint = 0;
    for (number, result) in results.iter().enumerate() {
        let mut walk = result.walk();
        while let Some(row) = walk.next_row() {
            sum = sum.wrapping_add(fingerprint((number, row)));
            meter.work(8)?;
        }
    }
    Ok(sum)
}
