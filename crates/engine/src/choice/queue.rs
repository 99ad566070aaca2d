//! One factor of a choice: its candidates, and what has been chosen of them.

use super::chosen::Chosen;
use super::cost::{Cost, CostOrder};
use super::waiting::{self, QueueCode, Waiting};
use crate::sets::arena::zeros;
use crate::storage::keys::Keys;
use crate::values::{Scalar, with_scalar};
use crate::{Error, Meter};
use datalog_ir::plan::{self, CandidateColumn, DomainId};

/// The place of a candidate in the order of all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Least {
    pub cost: Cost,
    pub tie: u32,
}

pub struct Queue<'r> {
    planned: &'r plan::Queue,
    pub order: &'r CostOrder<'r>,
    /// One for each dependency.
    chosen: Vec<Chosen<'r>>,
    best_offers: Option<BestOffers>,
    waiting: Box<dyn Waiting + 'r>,
    /// What [`Queue::find_least`] found last.
    least: Least,
    least_row: Vec<u32>,
}

/// The least cost offered for each value of the candidates' unique key. A dearer offer can never be chosen.
struct BestOffers {
    /// Nothing if the key is one numbered column.
    keys: Option<Keys>,
    /// The first 64 bits of each cost, inverted, so that zero stands for no offer.
    costs: Vec<u64>,
    /// The bits of a cost's key after those.
    dropped_bits: u32,
}

impl<'r> Queue<'r> {
    pub(crate) fn new(
        planned: &'r plan::Queue,
        order: &'r CostOrder<'r>,
        code: &[QueueCode],
        size: &dyn Fn(Option<DomainId>) -> Option<usize>,
        seed: Option<u64>,
    ) -> Self {
        let best_offers = planned.has_unique_key.then(|| {
            let dense = size(planned.dependencies[0].dense_keys);
            let dropped_bits =
                if let plan::Cost::Key { bits } = planned.cost { bits.saturating_sub(u64::BITS) } else { 0 };
            BestOffers { keys: dense.is_none().then(Keys::default), costs: zeros(dense.unwrap_or(0)), dropped_bits }
        });
        Queue {
            planned,
            order,
            chosen: planned.dependencies.iter().map(|each| Chosen::new(each, size(each.dense_keys))).collect(),
            best_offers,
            waiting: waiting::new(planned, order, code, seed),
            least: Least::default(),
            least_row: vec![0; planned.width],
        }
    }

    /// Whether the dependency with this number would still hold with these sides.
    #[inline(always)]
    pub fn allows(&self, dependency: usize, left: &[u32], right: &[u32]) -> bool {
        self.chosen[dependency].allows(left, right)
    }

    /// Notes an offer for a left side of the first dependency, and says whether it may be as good as all before it.
    #[inline(always)]
    pub fn admits(&mut self, left: &[u32], cost: Cost, meter: &Meter) -> Result<bool, Error> {
        let Some(offers) = &mut self.best_offers else { return Ok(true) };
        let slot = match left {
            &[id] if offers.keys.is_none() => id,
            _ => offers.hashed_slot(left, meter)?,
        };
        let inverted = !((cost.key >> offers.dropped_bits) as u64);
        let best = &mut offers.costs[slot as usize];
        let is_best = inverted >= *best;
        if is_best {
            *best = inverted;
        }
        Ok(is_best)
    }

    #[inline(always)]
    pub fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        self.waiting.offer(cost, tie, row, meter)
    }

    /// Says whether a candidate is admissible. The least stays until it is no longer so, as when it has been taken.
    #[inline]
    pub(crate) fn find_least(&mut self, meter: &mut Meter) -> Result<bool, Error> {
        self.waiting.least(&self.chosen, &mut self.least, &mut self.least_row, meter)
    }

    pub(crate) fn least(&self) -> Least {
        self.least
    }

    /// Enters the candidate that was found among the chosen, and appends all its columns to `row`.
    #[inline]
    pub(crate) fn take_least(&mut self, row: &mut Vec<u32>, meter: &Meter) -> Result<(), Error> {
        for column in &self.planned.columns {
            row.push(match *column {
                CandidateColumn::Stored(place) => self.least_row[place],
                CandidateColumn::InKey { scalar, shift } => {
                    let key = self.order.key_of(self.least.cost) >> shift;
                    with_scalar!(scalar.kind(), T => T::from_key(key).encode(self.order.store), _ => 0)
                }
            });
        }
        self.chosen.iter_mut().try_for_each(|chosen| chosen.take(&self.least_row, meter))
    }

    pub(crate) fn has_cost(&self) -> bool {
        !matches!(self.planned.cost, plan::Cost::Key { bits: 0 })
    }

    /// Orders candidates of this queue or of its rivals, whose costs have the same types.
    pub(crate) fn is_before(&self, one: Least, other: Least) -> bool {
        self.order.compare(one.cost, other.cost).then(one.tie.cmp(&other.tie)).is_lt()
    }

    pub(crate) fn abandon(&mut self, meter: &mut Meter) {
        self.waiting.abandon(meter);
    }
}

impl BestOffers {
    #[inline(never)]
    fn hashed_slot(&mut self, key: &[u32], meter: &Meter) -> Result<u32, Error> {
        let keys = self.keys.get_or_insert_default();
        let slot = keys.slot_any(key);
        self.costs.resize(keys.len(), 0);
        keys.make_room(meter).map(|()| slot)
    }
}
