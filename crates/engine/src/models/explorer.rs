//! Makes the choices of one stratum in one run of a search for models.
//!
//! The candidates of the best *rank* may go next: those without a cost, or else the cheapest. Mostly their order does not
//! matter, and only which of them are chosen. Then the first is chosen or *forbidden*, and the second option is tried only
//! if a rival of the same rank has turned up. So Dijkstra's algorithm with many equal distances takes one run.
//!
//! The order does matter if a choice leads to a better rank while others are tied, or to an `unless` that passes a tied one
//! over. Once a run has shown that, each candidate of that rank is tried first in turn. A candidate that goes first never
//! meets an `unless` that the others would bring about, so a *probe* is a run that holds it back to see whether they do.

use super::trail::{Alternative, Trail};
use super::{Fingerprint, fingerprint};
use crate::choice::ties::{Candidate, Rank, Ties, Verdict};
use crate::storage::relation::Relation;
use crate::{Error, ErrorKind, Meter, Queue};
use datalog_ir::plan::{Choice, QueueId, Turn, Worklist};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) struct Explorer<'r> {
    /// Tells the stratum from others.
    stratum: usize,
    choices: Vec<&'r Choice>,
    ties: BTreeMap<QueueId, Ties<'r>>,
    /// Whether the order matters at every rank: the factors of a product are paired in it, and a limit cuts it short.
    is_always_ordered: bool,
    has_vetoes: bool,
    /// The ranks whose dead candidates have been dropped before their first choice, if there are vetoes.
    cleared: BTreeSet<Rank<'r>>,
    /// The ranks at which candidates have been tied, and their order has been taken not to matter.
    tied: BTreeSet<Rank<'r>>,
    forbidden: Vec<(QueueId, Candidate<'r>)>,
    /// Whether this run is a probe. It starts no further ones, which would multiply.
    is_probing: bool,
}

/// What the explorer needs of the evaluation.
pub(crate) struct Context<'c, 'r> {
    pub trail: &'c mut Trail,
    /// Stands for all that the run has chosen, forbidden and found tied.
    pub state: &'c mut Fingerprint,
    pub queues: &'c mut [Queue<'r>],
    pub maps: &'c [Relation],
}

/// A choice, and a candidate of its first factor.
type Pick<'r> = (&'r Choice, Candidate<'r>);

impl<'r> Explorer<'r> {
    pub fn new(stratum: usize, worklist: &'r Worklist, queues: &mut [Queue<'r>]) -> Self {
        let mut choices = Vec::new();
        let mut ties = BTreeMap::new();
        for (number, turn) in worklist.turns.iter().enumerate() {
            let Turn::Choose { rivals, .. } = turn else { continue };
            for choice in rivals {
                let has_cost = choice.queues.iter().any(|queue| queues[queue.0].admission.has_cost());
                // Any choice without a cost may go next, whichever rule it is of.
                let turn = if has_cost { number + 1 } else { 0 };
                choices.push(choice);
                ties.extend(choice.queues.iter().map(|&id| (id, Ties::new(id, turn, &mut queues[id.0]))));
            }
        }
        Explorer {
            stratum,
            is_always_ordered: !worklist.stops.is_empty() || choices.iter().any(|choice| choice.queues.len() > 1),
            has_vetoes: ties.values().any(Ties::has_vetoes),
            choices,
            ties,
            cleared: BTreeSet::new(),
            tied: BTreeSet::new(),
            forbidden: Vec::new(),
            is_probing: false,
        }
    }

    /// Makes the next choice, if there is one, and puts its candidate into `row`.
    pub fn choose(
        &mut self,
        context: &mut Context<'_, 'r>,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<Option<&'r Choice>, Error> {
        for (id, ties) in &mut self.ties {
            ties.take_offers(&mut context.queues[id.0], meter)?;
        }
        loop {
            let best = self.best_rank(context, meter)?;
            self.check_forbidden(best.as_ref().map(|best| best.0), context)?;
            let Some((rank, choices)) = best else { return Ok(None) };
            self.enter(rank, &choices, context, meter)?;
            let picked = match self.is_always_ordered || context.trail.is_ordered(self.name(rank)) {
                true => Some((self.pick_in_turn(&choices, context, meter)?, None)),
                false => self.pick_or_forbid(rank, &choices, context, meter)?,
            };
            if let Some((pick, decision)) = picked {
                return self.commit(pick, decision, context, row, meter).map(Some);
            }
        }
    }

    /// The same in every run.
    fn name(&self, rank: Rank) -> Fingerprint {
        fingerprint((self.stratum, rank))
    }

    /// Up to `count` of the best candidates of a queue, which are tied. It learns from those that it finds ruled out.
    fn best_of(
        &mut self,
        queue: QueueId,
        count: usize,
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<Vec<Candidate<'r>>, Error> {
        let ties = self.ties.get_mut(&queue).expect("it is a queue of this stratum");
        let mut dropped = Vec::new();
        let best = ties.best(count, &context.queues[queue.0], context.maps, &mut dropped);
        meter.work(8 * (best.len() + dropped.len()))?;
        for (rank, verdict) in dropped {
            match verdict {
                Verdict::Rivalled(decision) => context.trail.contest(decision),
                Verdict::Vetoed => self.note_veto(rank, context),
                Verdict::Admissible | Verdict::Excluded => {}
            }
        }
        Ok(best)
    }

    fn note_veto(&self, rank: Rank<'r>, context: &mut Context) {
        if self.tied.contains(&rank) {
            context.trail.note_order_matters(self.name(rank));
        }
    }

    /// With the choices that have a candidate of that rank.
    fn best_rank(
        &mut self,
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<Option<(Rank<'r>, Vec<&'r Choice>)>, Error> {
        let mut ranked = Vec::new();
        for number in 0..self.choices.len() {
            let choice = self.choices[number];
            let mut factors = Vec::new();
            for &queue in &choice.queues {
                let has_cost = context.queues[queue.0].admission.has_cost();
                factors.extend(self.best_of(queue, 1, context, meter)?.first().map(|best| (has_cost, best.rank)));
            }
            if factors.len() == choice.queues.len() {
                ranked.push((factors.iter().find(|factor| factor.0).unwrap_or(&factors[0]).1, choice));
            }
        }
        let best = ranked.iter().map(|each| each.0).min();
        Ok(best.map(|best| (best, ranked.iter().filter(|each| each.0 == best).map(|each| each.1).collect())))
    }

    /// Gives the run up if it is about to pass over a forbidden candidate that nothing has ruled out.
    fn check_forbidden(&mut self, best: Option<Rank<'r>>, context: &mut Context<'_, 'r>) -> Result<(), Error> {
        let is_due = |forbidden: &mut (_, Candidate<'r>)| best.is_none_or(|best| forbidden.1.rank < best);
        for (queue, candidate) in Vec::from_iter(self.forbidden.extract_if(.., is_due)) {
            match self.ties[&queue].judge(&candidate, &context.queues[queue.0], context.maps) {
                Verdict::Admissible => context.trail.is_given_up = true,
                Verdict::Vetoed => self.note_veto(candidate.rank, context),
                Verdict::Rivalled(_) | Verdict::Excluded => {}
            }
        }
        if context.trail.is_given_up { Err(give_up(context)) } else { Ok(()) }
    }

    /// Notes that a choice of this rank is next.
    fn enter(
        &mut self,
        rank: Rank<'r>,
        choices: &[&'r Choice],
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        while let Some(&worse) = self.tied.last().filter(|&&tied| tied > rank) {
            self.tied.pop_last();
            context.trail.note_order_matters(self.name(worse));
        }
        // What an earlier rank has vetoed must not look like the work of a tie.
        if self.has_vetoes && self.cleared.insert(rank) {
            self.options(choices, usize::MAX, context, meter)?;
        }
        Ok(())
    }

    /// The first `count` ways to go on, or all if they are fewer.
    fn options(
        &mut self,
        choices: &[&'r Choice],
        count: usize,
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<Vec<Pick<'r>>, Error> {
        let mut options = Vec::new();
        for &choice in choices {
            let candidates = self.best_of(choice.queues[0], count - options.len(), context, meter)?;
            options.extend(candidates.into_iter().map(|candidate| (choice, candidate)));
        }
        Ok(options)
    }

    /// Where the order does not matter. With the pick comes the number of its decision, if there was one to make.
    fn pick_or_forbid(
        &mut self,
        rank: Rank<'r>,
        choices: &[&'r Choice],
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<Option<(Pick<'r>, Option<usize>)>, Error> {
        let mut options = self.options(choices, 2, context, meter)?;
        let (choice, candidate) = options.remove(0);
        if options.is_empty() {
            return Ok(Some(((choice, candidate), None)));
        }
        if self.tied.insert(rank) {
            *context.state = context.state.wrapping_add(self.name(rank));
        }
        let (number, decision) = context.trail.decide();
        decision.candidate = Some(candidate.name);
        if decision.option == 0 {
            if self.has_vetoes && !self.is_probing && decision.alternative == Alternative::Nothing {
                decision.alternative = Alternative::Probe;
            }
            return Ok(Some(((choice, candidate), Some(number))));
        }
        self.is_probing |= decision.alternative == Alternative::Probe;
        *context.state = context.state.wrapping_add(candidate.name);
        let queue = choice.queues[0];
        self.ties.entry(queue).and_modify(|ties| ties.remove(&candidate));
        self.forbidden.push((queue, candidate));
        Ok(None)
    }

    /// Where the order matters.
    fn pick_in_turn(
        &mut self,
        choices: &[&'r Choice],
        context: &mut Context<'_, 'r>,
        meter: &mut Meter,
    ) -> Result<Pick<'r>, Error> {
        if !context.trail.visit(*context.state) {
            return Err(give_up(context));
        }
        one_of(context, |count, context| self.options(choices, count, context, meter))
    }

    /// Takes the candidate, and for a product one of each further factor.
    fn commit(
        &mut self,
        (choice, first): Pick<'r>,
        decision: Option<usize>,
        context: &mut Context<'_, 'r>,
        row: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<&'r Choice, Error> {
        let mut candidates = vec![first];
        for &queue in &choice.queues[1..] {
            candidates.push(one_of(context, |count, context| self.best_of(queue, count, context, meter))?);
        }
        let names = Vec::from_iter(candidates.iter().map(|candidate| candidate.name));
        *context.state = context.state.wrapping_add(fingerprint(names));
        row.clear();
        for (&queue, candidate) in choice.queues.iter().zip(&candidates) {
            self.ties.entry(queue).and_modify(|ties| ties.choose(candidate, decision));
            candidate.append_to(row, &context.queues[queue.0]);
        }
        Ok(choice)
    }
}

/// The option that the trail says, of those that `first` lists up to some number.
fn one_of<'r, T>(
    context: &mut Context<'_, 'r>,
    first: impl FnOnce(usize, &mut Context<'_, 'r>) -> Result<Vec<T>, Error>,
) -> Result<T, Error> {
    let (number, decision) = context.trail.decide();
    let option = decision.option;
    let mut options = first(option + 2, context)?;
    context.trail.set_alternative(number, options.len() > option + 1);
    Ok(options.swap_remove(option))
}

/// Ends a run that leads to no new model. Its search does not report the error.
fn give_up(context: &mut Context) -> Error {
    context.trail.is_given_up = true;
    Error::new(ErrorKind::Cancelled, String::new())
}
