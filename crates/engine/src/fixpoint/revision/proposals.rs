//! Asks the planner for a better join order, and sets up its trial.

use super::{FIRST_REVIEW, Link, MARGIN, Revised, Trial};
use crate::fixpoint::Evaluation;
use crate::interpreter::Interpreted;
use crate::{Error, Meter};
use datalog_ir::plan::{Build, DomainId, RoutineId};
use datalog_planner::revise::{Estimate, Reviser};
use std::sync::OnceLock;

/// A variant is left alone while each tuple or word of its input and output takes less work than this.
const DEAR: u64 = 16;

/// From this much on, the estimate of its order is taken to be wrong.
const VERY_DEAR: u64 = 512;

/// An estimate is seldom too high by this factor.
const SURE: u64 = 16;

#[derive(PartialEq)]
pub(super) enum Review {
    /// There is a trial, or there may be one after more work.
    Later,
    NoBetterOrder,
}

impl<'r> Evaluation<'r> {
    /// Starts a trial if there is a proposal. `stopped` is the work of the call that was just stopped, if any.
    #[cold]
    pub(super) fn review(
        &mut self,
        variant: usize,
        first: RoutineId,
        stopped: Option<u64>,
        meter: &mut Meter,
    ) -> Result<Review, Error> {
        let watch = &mut self.revisions.watches[variant];
        let work = watch.work;
        let dearness = std::mem::take(&mut watch.recent_work) / std::mem::take(&mut watch.recent_gain).max(1);
        watch.next_review = 2 * work;
        if dearness < DEAR && stopped.is_some_and(|stopped| stopped < work / 4) && !meter.is_eager() {
            return Ok(Review::Later);
        }
        let (current_cost, estimate) = self.propose(variant, dearness, meter)?;
        let Some(estimate) = estimate else {
            if stopped.is_none() {
                self.revisions.watches[variant].next_review = FIRST_REVIEW.max((current_cost * DEAR as f64) as u64);
            }
            return Ok(if stopped.is_none() { Review::Later } else { Review::NoBetterOrder });
        };
        let proposal = self.order(variant, first, estimate.order);

        // A trial must not cost much more than the variant has so far.
        let runs_once = self.revisions.revisable().variants[variant].delta.is_none();
        let missing = Vec::from_iter(proposal.builds.iter().filter(|build| !*self.is_built(build.index)));
        let indexed = missing.iter().map(|build| self.len(build.from) as u64).sum::<u64>();
        let due = (indexed / 2).max(if runs_once { estimate.cost as u64 / 4 } else { 0 });
        // But a rule that runs once will surely get that far if its estimate is many times as much.
        let is_sure = runs_once && current_cost > (SURE * due) as f64;
        if work < due && !is_sure && !meter.is_eager() {
            self.revisions.watches[variant].next_review = due;
            return Ok(Review::Later);
        }
        self.prepare(&proposal, &missing, meter)?;
        let allowance = if runs_once { (4 * work).max(estimate.cost as u64) } else { work.max(4) };
        self.revisions.watches[variant].trial = Some(Trial { proposal, allowance, current_work: 0, proposal_work: 0 });
        Ok(Review::Later)
    }

    /// What the current order should cost, and the cheapest that promises enough, other than the one that lost last.
    fn propose(&mut self, number: usize, dearness: u64, meter: &mut Meter) -> Result<(f64, Option<Estimate>), Error> {
        let revisable = self.revisions.revisable();
        let variant = &revisable.variants[number];
        let (plan, _) = self.revisions.start.expect("the plan is revisable");
        let mut reviser = self
            .revisions
            .reviser
            .take()
            .unwrap_or_else(|| Reviser::new(&self.finished.program.planned, plan, revisable).into());
        let relations = reviser.relations(variant);
        relations.iter().try_for_each(|&relation| self.refresh_sample(relation, meter))?;
        let samples = Vec::from_iter(relations.iter().map(|&relation| self.sample(relation)));

        let watch = &self.revisions.watches[number];
        let current = watch.current.as_ref().map_or(&variant.order, |order| &order.atoms);
        let id_of = |domain: DomainId, code| self.finished.domains[domain.0].domain.id(code);
        let (cost, cheapest) = reviser.estimate(variant, current, &samples, &id_of);
        // The first routine may gather or test in ways that its order does not show, so the same order may do better.
        let is_doubted = dearness >= VERY_DEAR && watch.current.is_none() && watch.lost.is_empty();
        let promises = |estimate: &Estimate| match meter.is_eager() {
            true => estimate.order != *current,
            false => estimate.cost * (MARGIN as f64) < cost || is_doubted,
        };
        let proposal = cheapest.into_iter().filter(promises).find(|estimate| estimate.order != watch.lost);
        self.revisions.reviser = Some(reviser);
        Ok((cost, proposal))
    }

    /// The routine of a variant in an order, which is planned if it is new.
    fn order(&mut self, variant: usize, first: RoutineId, atoms: Vec<usize>) -> Revised<'r> {
        if let Some(known) = self.revisions.watches[variant].planned.iter().find(|known| known.atoms == atoms) {
            return known.clone();
        }
        let planned = &self.finished.program.planned;
        let revisable = self.revisions.revisable();
        let reviser = self.revisions.reviser.as_mut().expect("it has made the proposal");
        let containers = self.plan.extended.get_or_insert_with(|| self.plan.first.containers().into());
        let revision = reviser.plan(&revisable.variants[variant], &planned.routines[first.0], &atoms, containers);
        let interpreted = Interpreted::new(planned, &revision.routine);
        let (_, end) = self.revisions.start.as_mut().expect("the plan is revisable");
        let link: &'r Link = end.get_or_init(|| Box::new(Link { revision, interpreted, next: OnceLock::new() }));
        *end = &link.next;

        let routine = RoutineId(planned.routines.len() + self.finished.revised.len());
        self.finished.revised.push((&link.revision.routine, &link.interpreted));
        self.extend_containers();
        let order = Revised { atoms, routine, builds: &link.revision.builds };
        self.revisions.watches[variant].planned.push(order.clone());
        order
    }

    fn prepare(&mut self, proposal: &Revised<'r>, missing: &[&'r Build], meter: &mut Meter) -> Result<(), Error> {
        // Only the first routines are known to do without look-ups in a relation that threads have left in stripes.
        #[cfg(feature = "threads")]
        for resource in &self.routine(proposal.routine).uses {
            if let datalog_ir::plan::Resource::Stored(datalog_ir::plan::Stored::Map(map)) = resource {
                self.maps[map.0].join_stripes(meter)?;
            }
        }
        missing.iter().try_for_each(|build| self.build_for_revision(build, meter))?;
        meter.enter(self.site(self.routine(proposal.routine).site));
        Ok(())
    }
}
