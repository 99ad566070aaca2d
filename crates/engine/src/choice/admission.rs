//! Which candidates of a queue may still be chosen.

use super::chosen::Chosen;
use super::cost::{Cost, CostOrder};
use crate::sets::arena::zeros;
use crate::storage::keys::Keys;
use crate::values::{Scalar, with_scalar};
use crate::{Error, Meter};
use datalog_ir::plan::{self, CandidateColumn, DomainId};
use datalog_ir::program;

pub(crate) struct Admission<'r> {
    planned: &'r plan::Queue,
    pub order: &'r CostOrder<'r>,
    /// One for each dependency.
    pub(super) chosen: Vec<Chosen<'r>>,
    pub(super) best_offers: Option<BestOffers>,
}

/// The least cost offered for each value of the candidates' unique key. A dearer offer can never be chosen.
pub(super) struct BestOffers {
    /// Nothing if the key is one numbered column.
    keys: Option<Keys>,
    /// The first 64 bits of each cost, inverted, so that zero stands for no offer.
    costs: Vec<u64>,
    /// The bits of a cost's key after those.
    dropped_bits: u32,
}

impl<'r> Admission<'r> {
    pub(super) fn new(
        planned: &'r plan::Queue,
        order: &'r CostOrder<'r>,
        size: &dyn Fn(Option<DomainId>) -> Option<usize>,
    ) -> Self {
        let best_offers = planned.has_unique_key.then(|| {
            let dense = size(planned.dependencies[0].dense_keys);
            let dropped_bits =
                if let plan::Cost::Key { bits } = planned.cost { bits.saturating_sub(u64::BITS) } else { 0 };
            BestOffers { keys: dense.is_none().then(Keys::default), costs: zeros(dense.unwrap_or(0)), dropped_bits }
        });
        let chosen = planned.dependencies.iter().map(|each| Chosen::new(each, size(each.dense_keys))).collect();
        Admission { planned, order, chosen, best_offers }
    }

    /// Whether the dependency with this number would still hold with these sides.
    #[inline(always)]
    pub fn allows(&self, dependency: usize, left: &[u32], right: &[u32]) -> bool {
        self.chosen[dependency].taken().allows(left, right)
    }

    /// Whether all dependencies would still hold with a candidate that has these stored columns.
    #[inline(always)]
    pub(super) fn allows_row(&self, stored: &[u32]) -> bool {
        match &self.chosen[..] {
            [only] => only.allows_row(stored),
            [first, second] => first.allows_row(stored) && second.allows_row(stored),
            all => all.iter().all(|chosen| chosen.allows_row(stored)),
        }
    }

    /// Notes an offer for a left side of the first dependency, and says whether it may be as good as all before it.
    #[inline(always)]
    pub fn admits(&mut self, left: &[u32], cost: Cost, meter: &Meter) -> Result<bool, Error> {
        let Some(offers) = &mut self.best_offers else { return Ok(true) };
        offers.admits(left, cost, meter)
    }

    /// Enters a candidate among the chosen, and appends all its columns to `row`.
    #[inline(always)]
    pub(super) fn choose(&mut self, cost: Cost, stored: &[u32], row: &mut Vec<u32>, meter: &Meter) -> Result<(), Error> {
        for column in &self.planned.columns {
            row.push(match *column {
                CandidateColumn::Stored(place) => stored[place],
                CandidateColumn::InKey { scalar, shift } => self.code_in_key(cost, scalar, shift),
            });
        }
        match &mut self.chosen[..] {
            [only] => only.take(stored, meter),
            all => all.iter_mut().try_for_each(|chosen| chosen.take(stored, meter)),
        }
    }

    #[inline(never)]
    fn code_in_key(&self, cost: Cost, scalar: program::Scalar, shift: u32) -> u32 {
        let key = self.order.key_of(cost) >> shift;
        with_scalar!(scalar.kind(), T => T::from_key(key).encode(self.order.store), _ => 0)
    }

    pub(super) fn width(&self) -> usize {
        self.planned.width
    }

    pub(crate) fn has_cost(&self) -> bool {
        !matches!(self.planned.cost, plan::Cost::Key { bits: 0 })
    }
}

impl BestOffers {
    #[inline(always)]
    pub fn admits(&mut self, left: &[u32], cost: Cost, meter: &Meter) -> Result<bool, Error> {
        let slot = match left {
            &[id] if self.keys.is_none() => id,
            _ => self.hashed_slot(left, meter)?,
        };
        let inverted = !((cost.key >> self.dropped_bits) as u64);
        let best = &mut self.costs[slot as usize];
        let is_best = inverted >= *best;
        if is_best {
            *best = inverted;
        }
        Ok(is_best)
    }

    #[inline(never)]
    fn hashed_slot(&mut self, key: &[u32], meter: &Meter) -> Result<u32, Error> {
        let keys = self.keys.get_or_insert_default();
        let slot = keys.slot_any(key);
        self.costs.resize(keys.len(), 0);
        keys.make_room(meter).map(|()| slot)
    }
}
