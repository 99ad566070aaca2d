//! Revises the join orders of rules while they run.
//!
//! The work of each variant with several orders is counted. Whenever that has doubled and is much more than the variant
//! derives, the planner proposes an order from samples of the data. The proposal is interpreted, and is tried against the
//! current routine on the same tuples. Inserting is idempotent, so either can be stopped anywhere and run again.
//!
//! Nothing here looks at the clock or at which executor runs a routine, so a run repeats exactly.

mod indexes;
mod proposals;
mod sample;

use super::Evaluation;
use super::call::Given;
use crate::interpreter::Interpreted;
use crate::{Error, Meter, Scratch};
use datalog_ir::plan::{Build, Plan, Resource, RoutineId, Stored, Worklist};
use datalog_ir::revisable::Revisable;
use datalog_planner::revise::{Reviser, Revision, Sample};
use proposals::Review;
use std::sync::OnceLock;

/// About a millisecond of work, which is also what a proposal costs. A smaller run counts nothing.
const FIRST_REVIEW: u64 = 1 << 18;

/// Counted work leaves out that interpreting is slower, so a proposal must be this many times cheaper.
const MARGIN: u64 = 2;

/// Estimates are far too high where a rule stops at a first match. So the current order of a rule that runs once goes first, with
/// one in so many of the allowance.
const HEAD_START: u64 = 16;

/// The routines that an evaluation has planned. It borrows them, so the list is outside it and only grows.
pub(super) type Chain = OnceLock<Box<Link>>;

pub(super) struct Link {
    revision: Revision,
    interpreted: Interpreted,
    next: Chain,
}

#[derive(Default)]
pub(super) struct Revisions<'r> {
    /// The plan as it was made, and the end of the chain.
    start: Option<(&'r Plan, &'r Chain)>,
    worklist: Option<&'r Worklist>,
    /// The run's work when that began.
    #[cfg_attr(not(feature = "threads"), allow(dead_code))]
    entered_at: u64,
    /// One for each variant. Empty while the run is small.
    watches: Vec<Watch<'r>>,
    reviser: Option<Box<Reviser>>,
    samples: Vec<(Stored, Sample)>,
    /// The indexes that exist only for revised routines.
    built: Vec<&'r Build>,
    /// Whether this stratum has other indexes than it was planned with.
    has_changed_indexes: bool,
}

impl<'r> Revisions<'r> {
    #[inline]
    pub fn start(&mut self, plan: &'r Plan, chain: &'r Chain) {
        self.start = Some((plan, chain));
    }

    #[inline]
    pub fn enter(&mut self, worklist: &'r Worklist, meter: &Meter) {
        self.worklist = Some(worklist);
        self.entered_at = meter.spent();
    }

    fn revisable(&self) -> &'r Revisable {
        self.start.and_then(|(plan, _)| plan.revisable.as_deref()).expect("a routine with a variant is in such a plan")
    }
}

/// A routine that was planned in this evaluation.
#[derive(Clone)]
struct Revised<'r> {
    atoms: Vec<usize>,
    routine: RoutineId,
    builds: &'r [Build],
}

#[derive(Default)]
struct Watch<'r> {
    /// Nothing while the first routine runs.
    current: Option<Revised<'r>>,
    trial: Option<Trial<'r>>,
    /// All that were planned, and the last that lost its trial.
    planned: Vec<Revised<'r>>,
    lost: Vec<usize>,
    work: u64,
    next_review: u64,
    /// Since the last review: the work, and the tuples and words that went in and came out.
    recent_work: u64,
    recent_gain: u64,
}

struct Trial<'r> {
    proposal: Revised<'r>,
    /// The work that either routine may take for one call.
    allowance: u64,
    current_work: u64,
    proposal_work: u64,
}

/// What a call has shown of a proposal.
enum Verdict {
    Won,
    Lost,
    Open,
}

struct Attempt {
    work: u64,
    is_finished: bool,
}

fn first_review(meter: &Meter) -> u64 {
    if meter.is_eager() { 2 } else { FIRST_REVIEW }
}

impl Watch<'_> {
    fn routine(&self, first: RoutineId) -> RoutineId {
        self.current.as_ref().map_or(first, |order| order.routine)
    }
}

impl<'r> Evaluation<'r> {
    /// Runs a variant to its end, in whichever order is best by then.
    #[inline(never)]
    pub(super) fn run_watched(
        &mut self,
        variant: usize,
        first: RoutineId,
        new: Option<&Given>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let is_large = new.is_none() && self.reads_many_rows(variant);
        if self.revisions.watches.is_empty() {
            let allowance = if is_large { 0 } else { first_review(meter).saturating_sub(meter.spent()) };
            if allowance > 0 && self.attempt(first, new, allowance, meter)?.is_finished {
                return Ok(());
            }
            let variants = self.revisions.revisable().variants.len();
            self.revisions
                .watches
                .resize_with(variants, || Watch { next_review: first_review(meter), ..Watch::default() });
        }
        let mut may_stop = !is_large || self.review(variant, first, None, meter)? == Review::Later;
        while self.revisions.watches[variant].trial.is_none() {
            let watch = &self.revisions.watches[variant];
            let allowance = if may_stop { watch.next_review.saturating_sub(watch.work) } else { u64::MAX };
            let tuples = meter.tuples();
            let attempt = self.attempt(watch.routine(first), new, allowance, meter)?;
            let watch = &mut self.revisions.watches[variant];
            watch.work += attempt.work;
            watch.recent_work += attempt.work;
            watch.recent_gain += meter.tuples() - tuples + new.map_or(0, |new| new.set.words().len() as u64);
            if attempt.is_finished {
                return Ok(());
            }
            // Starting a long call again is only worth it while there may be a better order.
            may_stop = self.review(variant, first, Some(attempt.work), meter)? == Review::Later;
        }
        self.try_proposal(variant, first, new, meter)
    }

    /// Whether a rule that runs once is worth a review before it starts, which saves stopping it.
    fn reads_many_rows(&self, variant: usize) -> bool {
        let revisable = self.revisions.revisable();
        let read =
            revisable.variants[variant].rule.atoms().filter_map(|atom| revisable.layouts[atom.relation.0].stored);
        read.map(|relation| self.len(relation) as u64).sum::<u64>() >= FIRST_REVIEW / 4
    }

    /// Runs a routine, unless it takes more work than its allowance.
    #[inline]
    fn attempt(
        &mut self,
        id: RoutineId,
        new: Option<&Given>,
        allowance: u64,
        meter: &mut Meter,
    ) -> Result<Attempt, Error> {
        let routine = self.routine(id);
        // This cannot be stopped half way.
        if !routine.slot_lookups.is_empty() {
            self.update_slot_lookups(routine, meter)?;
        }
        let before = meter.spent();
        meter.set_alarm(allowance);
        let outcome = match new {
            Some(new) => self.run(id, new, meter),
            None => self.run_initial(id, meter),
        };
        let is_finished = !meter.clear_alarm();
        if is_finished {
            outcome?;
        } else {
            self.reset_scratches(&routine.uses);
        }
        Ok(Attempt { work: meter.spent() - before, is_finished })
    }

    #[cold]
    fn reset_scratches(&mut self, uses: &[Resource]) {
        for resource in uses {
            if let Resource::Scratch(scratch) = resource {
                self.scratches[scratch.0] = Scratch::new(self.finished.size(self.plan.scratches[scratch.0]));
            }
        }
    }

    /// Runs a variant to its end in a trial, and ends that if it has shown enough.
    #[cold]
    fn try_proposal(
        &mut self,
        variant: usize,
        first: RoutineId,
        new: Option<&Given>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let watch = &mut self.revisions.watches[variant];
        let current = watch.routine(first);
        let mut trial = watch.trial.take().expect("a trial is on");
        let head_start = trial.allowance / HEAD_START;
        let may_end_first = new.is_none() && head_start > watch.work;
        let verdict = if may_end_first && self.attempt(current, None, head_start, meter)?.is_finished {
            Verdict::Lost
        } else {
            self.compete(&mut trial, current, new, meter)?
        };
        let watch = &mut self.revisions.watches[variant];
        match verdict {
            Verdict::Won => watch.current = Some(trial.proposal),
            Verdict::Lost => watch.lost = trial.proposal.atoms,
            Verdict::Open => {
                watch.trial = Some(trial);
                return Ok(());
            }
        }
        self.drop_unused_indexes(meter);
        Ok(())
    }

    /// Runs both routines with growing allowances until one has finished.
    fn compete(
        &mut self,
        trial: &mut Trial,
        current: RoutineId,
        new: Option<&Given>,
        meter: &mut Meter,
    ) -> Result<Verdict, Error> {
        let is_won = loop {
            let proposed = self.attempt(trial.proposal.routine, new, trial.allowance, meter)?;
            if proposed.is_finished && new.is_none() {
                break true;
            }
            // A rule that runs once is likely to be better in the proposed order, and each restart is lost work.
            let own =
                self.attempt(current, new, if new.is_none() { trial.allowance / 4 } else { trial.allowance }, meter)?;
            trial.proposal_work += proposed.work + 1;
            trial.current_work += own.work + 1;
            match (proposed.is_finished, own.is_finished) {
                (false, false) => trial.allowance = trial.allowance.saturating_mul(4),
                (true, true) if trial.current_work.max(trial.proposal_work) < trial.allowance / 8 => {
                    return Ok(Verdict::Open);
                }
                (true, true) => break trial.proposal_work * MARGIN < trial.current_work || meter.is_eager(),
                (is_won, _) => break is_won,
            }
        };
        Ok(if is_won { Verdict::Won } else { Verdict::Lost })
    }
}

#[cfg(feature = "threads")]
impl Evaluation<'_> {
    /// Whether one thread should take the next keys. Work is only counted there, so that gets a sixteenth of each period.
    /// Periods double from the start of the stratum, up to some tens of milliseconds.
    pub(super) fn must_watch(&self, delta: &datalog_ir::plan::Delta, meter: &Meter) -> bool {
        const LONGEST_PERIOD: u64 = 1 << 23;
        let spent = (meter.spent() - self.revisions.entered_at).max(16);
        let period = LONGEST_PERIOD.min(1 << spent.ilog2());
        spent % period < period / 16 && delta.rules.iter().any(|&rule| self.routine(rule).variant.is_some())
    }

    pub(super) fn current_routines(&self, rules: &[RoutineId]) -> Vec<RoutineId> {
        let watch = |first: RoutineId| self.revisions.watches.get(self.routine(first).variant?);
        rules.iter().map(|&first| watch(first).map_or(first, |watch| watch.routine(first))).collect()
    }
}
