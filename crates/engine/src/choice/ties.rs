//! The candidates of a queue while models are searched for, held so that all which are tied can be seen.

use super::cost::{Cost, CostOrder};
use super::queue::Queue;
use super::waiting::{Held, Inbox};
use crate::meter::Account;
use crate::models::{Fingerprint, fingerprint};
use crate::storage::relation::Relation;
use crate::{Error, Meter};
use datalog_ir::plan::{self, QueueId};
use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{Hash, Hasher};

/// What a candidate takes while it waits and among the known ones, apart from its row.
const BYTES_OF_A_CANDIDATE: usize = 160;

/// Which candidates go first: those of an earlier turn, and then the cheaper.
#[derive(Clone, Copy)]
pub(crate) struct Rank<'r> {
    turn: usize,
    cost: Cost,
    order: &'r CostOrder<'r>,
}

impl Ord for Rank<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.turn.cmp(&other.turn).then_with(|| self.order.compare(self.cost, other.cost))
    }
}

impl PartialOrd for Rank<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Eq for Rank<'_> {}

impl PartialEq for Rank<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Hash for Rank<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.turn, self.cost.key, self.cost.values).hash(hasher);
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Candidate<'r> {
    pub rank: Rank<'r>,
    tie: u32,
    stored: Box<[u32]>,
    /// The same in every run.
    pub name: Fingerprint,
}

impl Candidate<'_> {
    pub fn append_to(&self, row: &mut Vec<u32>, queue: &Queue) {
        queue.admission.append_columns(self.rank.cost, &self.stored, row);
    }

    fn pick(&self, places: &[usize]) -> Box<[u32]> {
        places.iter().map(|&place| self.stored[place]).collect()
    }
}

/// The offers that a queue has been made since [`Ties`] last looked. Its own tables stay empty, so it refuses none.
#[derive(Default)]
pub(super) struct Offers {
    offers: Vec<(Cost, u32, Box<[u32]>)>,
    account: Account,
}

impl Inbox for Offers {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        self.offers.push((cost, tie, row.into()));
        self.account.keep_up(self.offers.len() * (BYTES_OF_A_CANDIDATE + size_of_val(row)), meter)
    }
}

pub(crate) enum Verdict {
    Admissible,
    /// The candidate of the decision with this number has ruled it out, and has the same rank.
    Rivalled(usize),
    /// Some other choice has.
    Excluded,
    Vetoed,
}

struct Choice<'r> {
    candidate: Candidate<'r>,
    decision: Option<usize>,
}

/// Stands in for one queue, and says what rules a candidate out.
pub(crate) struct Ties<'r> {
    id: QueueId,
    turn: usize,
    planned: &'r plan::Queue,
    waiting: BTreeSet<Candidate<'r>>,
    /// All that have been offered.
    known: HashSet<Fingerprint>,
    chosen: Vec<Choice<'r>>,
    /// For each dependency and each of its left sides, the number of the first of those that has it.
    taken: Vec<HashMap<Box<[u32]>, usize>>,
    account: Account,
}

impl<'r> Ties<'r> {
    /// From here on, `queue` only passes its offers on.
    pub fn new(id: QueueId, turn: usize, queue: &mut Queue<'r>) -> Self {
        queue.held = Held::Passed(Offers::default());
        let planned = queue.admission.planned;
        Ties {
            id,
            turn,
            planned,
            waiting: BTreeSet::new(),
            known: HashSet::new(),
            chosen: Vec::new(),
            taken: vec![HashMap::new(); planned.dependencies.len()],
            account: Account::default(),
        }
    }

    pub fn has_vetoes(&self) -> bool {
        !self.planned.vetoes.is_empty()
    }

    pub fn take_offers(&mut self, queue: &mut Queue<'r>, meter: &mut Meter) -> Result<(), Error> {
        let Held::Passed(passed) = &mut queue.held else { unreachable!("`new` has made it so") };
        for (cost, tie, stored) in passed.offers.drain(..) {
            let rank = Rank { turn: self.turn, cost, order: queue.admission.order };
            let name = fingerprint((self.id.0, rank, &stored));
            if self.known.insert(name) {
                self.waiting.insert(Candidate { rank, tie, stored, name });
            }
            meter.work(32)?;
        }
        self.account.keep_up(self.known.len() * BYTES_OF_A_CANDIDATE, meter)
    }

    pub fn judge(&self, candidate: &Candidate<'r>, queue: &Queue, maps: &[Relation]) -> Verdict {
        let conflicts = self.planned.dependencies.iter().zip(&self.taken).filter_map(|(dependency, taken)| {
            let number = *taken.get(&candidate.pick(&dependency.left))?;
            let agrees = |right: &Vec<usize>| self.chosen[number].candidate.pick(right) == candidate.pick(right);
            (!dependency.right.as_ref().is_some_and(agrees)).then_some(number)
        });
        // Without the earliest of them the candidate could have been chosen, and not without a later one.
        match conflicts.min().map(|number| &self.chosen[number]) {
            Some(Choice { candidate: rival, decision: Some(decision) })
                if rival.rank == candidate.rank && rival.name != candidate.name =>
            {
                Verdict::Rivalled(*decision)
            }
            Some(_) => Verdict::Excluded,
            None if queue.admission.is_vetoed(&candidate.stored, maps) => Verdict::Vetoed,
            None => Verdict::Admissible,
        }
    }

    /// Up to `count` admissible candidates of the best rank. Those before them are `dropped`.
    pub fn best(
        &mut self,
        count: usize,
        queue: &Queue,
        maps: &[Relation],
        dropped: &mut Vec<(Rank<'r>, Verdict)>,
    ) -> Vec<Candidate<'r>> {
        let mut best = Vec::<Candidate>::new();
        while best.len() < count
            && let Some(next) = self.waiting.first()
            && best.first().is_none_or(|first| first.rank == next.rank)
        {
            match (self.judge(next, queue, maps), self.waiting.pop_first()) {
                (Verdict::Admissible, candidate) => best.extend(candidate),
                (verdict, candidate) => dropped.extend(candidate.map(|candidate| (candidate.rank, verdict))),
            }
        }
        self.waiting.extend(best.iter().cloned());
        best
    }

    pub fn remove(&mut self, candidate: &Candidate<'r>) {
        self.waiting.remove(candidate);
    }

    /// The candidate stays until a look finds that it has ruled itself out, which a factor without a dependency never has.
    pub fn choose(&mut self, candidate: &Candidate<'r>, decision: Option<usize>) {
        for (dependency, taken) in self.planned.dependencies.iter().zip(&mut self.taken) {
            taken.entry(candidate.pick(&dependency.left)).or_insert(self.chosen.len());
        }
        self.chosen.push(Choice { candidate: candidate.clone(), decision });
    }
}
