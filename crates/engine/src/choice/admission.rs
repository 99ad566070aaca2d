//! Which candidates of a queue may still be chosen.

use super::candidates::Candidates;
use super::chosen::Chosen;
use super::cost::{Cost, CostOrder, Ranked};
use super::density::array_length;
use crate::sets::arena::zeros;
use crate::storage::keys::Keys;
use crate::storage::relation::Relation;
use crate::values::{Scalar, with_scalar};
use crate::{Error, Meter};
use datalog_ir::plan::{self, CandidateColumn, DomainId};
use datalog_ir::program;

pub(crate) struct Admission<'r> {
    pub planned: &'r plan::Queue,
    pub order: &'r CostOrder<'r>,
    /// One for each dependency.
    pub(super) chosen: Vec<Chosen<'r>>,
    pub(super) best_offers: Option<BestOffers>,
    /// Whether the stored columns of a candidate are all of them, in their order.
    is_stored_whole: bool,
}

/// The least cost offered for each value of the candidates' unique key. A dearer offer can never be chosen.
pub(super) struct BestOffers {
    /// The first 64 bits of each cost, inverted, so that zero stands for no offer. These are for the least keys of one
    /// column, and for all if they are ids.
    dense: Vec<u64>,
    /// The other keys, and the same for each.
    keys: Keys,
    hashed: Vec<u64>,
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
            BestOffers { dense: zeros(dense.unwrap_or(0)), keys: Keys::default(), hashed: Vec::new(), dropped_bits }
        });
        let chosen = planned.dependencies.iter().map(|each| Chosen::new(each, size(each.dense_keys))).collect();
        let is_stored_whole = (planned.columns.iter().enumerate())
            .all(|(number, column)| matches!(*column, CandidateColumn::Stored(place) if place == number));
        Admission { planned, order, chosen, best_offers, is_stored_whole }
    }

    /// Whether the dependency with this number would still hold with these sides.
    #[inline(always)]
    pub fn allows(&self, dependency: usize, left: &[u32], right: &[u32]) -> bool {
        self.chosen[dependency].taken().allows(left, right)
    }

    /// Whether all dependencies would still hold with a candidate that has these stored columns, and no `unless` does.
    #[inline(always)]
    pub(super) fn allows_row(&self, stored: &[u32], maps: &[Relation]) -> bool {
        match &self.chosen[..] {
            _ if !self.planned.vetoes.is_empty() => self.allows_despite_vetoes(stored, maps),
            [only] => only.allows_row(stored),
            [first, second] => first.allows_row(stored) & second.allows_row(stored),
            all => all.iter().all(|chosen| chosen.allows_row(stored)),
        }
    }

    /// The vetoes go first, since they are what rules most candidates out.
    #[inline(never)]
    pub(super) fn allows_despite_vetoes(&self, stored: &[u32], maps: &[Relation]) -> bool {
        !self.is_vetoed(stored, maps)
            && (self.planned.needs_only_vetoes || self.chosen.iter().all(|chosen| chosen.allows_row(stored)))
    }

    #[inline(always)]
    pub(super) fn is_vetoed(&self, stored: &[u32], maps: &[Relation]) -> bool {
        for veto in &self.planned.vetoes {
            let is_for_this_rule = veto.tag.is_none_or(|(place, rule)| stored[place] == rule);
            if is_for_this_rule && maps[veto.map.0].has_picked(stored, &veto.places) {
                return true;
            }
        }
        false
    }

    /// Starts loading what the vetoes will look at for the candidates that go next.
    #[inline(always)]
    pub(super) fn look_ahead<C: Ranked, const N: usize, const SORTS: bool>(
        &self,
        candidates: &mut Candidates<C, N, SORTS>,
        maps: &[Relation],
    ) {
        if SORTS && !self.planned.vetoes.is_empty() && self.width() <= N {
            let stretch = candidates.next_stretch();
            for veto in self.planned.vetoes.iter().filter(|_| !stretch.is_empty()) {
                if let [left, right] = veto.places[..] {
                    let ends = stretch.iter().map(|candidate| candidate.row).flat_map(|row| [row[left], row[right]]);
                    maps[veto.map.0].prefetch_classes(ends);
                }
            }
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
    pub(super) fn choose(
        &mut self,
        cost: Cost,
        stored: &[u32],
        row: &mut Vec<u32>,
        meter: &Meter,
    ) -> Result<(), Error> {
        self.append_columns(cost, stored, row);
        match &mut self.chosen[..] {
            _ if self.planned.needs_only_vetoes => Ok(()),
            [only] => only.take(stored, meter),
            all => all.iter_mut().try_for_each(|chosen| chosen.take(stored, meter)),
        }
    }

    /// Enters a candidate of one column among the chosen, if its one dependency allows that, and says whether it does.
    #[inline(always)]
    pub(crate) fn choose_if_free(&mut self, value: u32, meter: &Meter) -> Result<bool, Error> {
        let chosen = &mut self.chosen[0];
        if chosen.allows_row(&[value]) { chosen.take(&[value], meter).map(|()| true) } else { Ok(false) }
    }

    /// Whether choosing a candidate rules it out. That is so unless its factor is on the left of no goal.
    #[inline(always)]
    pub(super) fn is_chosen_once(&self) -> bool {
        !self.chosen.is_empty()
    }

    #[inline(always)]
    pub(super) fn append_columns(&self, cost: Cost, stored: &[u32], row: &mut Vec<u32>) {
        if self.is_stored_whole && stored.len() == self.planned.columns.len() {
            return row.extend_from_slice(stored);
        }
        for column in &self.planned.columns {
            row.push(match *column {
                CandidateColumn::Stored(place) => stored[place],
                CandidateColumn::InKey { scalar, shift } => self.code_in_key(cost, scalar, shift),
            });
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
        let inverted = !((cost.key >> self.dropped_bits) as u64);
        match *left {
            [id] => match self.dense.get_mut(id as usize) {
                Some(best) => Ok(improve(best, inverted)),
                None => self.admits_hashed(&[id], inverted, meter),
            },
            _ => self.admits_hashed(left, inverted, meter),
        }
    }

    #[inline(never)]
    fn admits_hashed(&mut self, key: &[u32], inverted: u64, meter: &Meter) -> Result<bool, Error> {
        let slot = self.keys.slot_any(key) as usize;
        if slot < self.hashed.len() {
            return Ok(improve(&mut self.hashed[slot], inverted));
        }
        self.hashed.push(inverted);
        if let Some(length) = (key.len() == 1).then(|| array_length(&self.keys, self.dense.len())).flatten() {
            meter.afford(length * size_of::<u64>())?;
            let keys = std::mem::take(&mut self.keys);
            self.dense.resize(length, 0);
            (0..).zip(self.hashed.drain(..)).for_each(|(slot, best)| self.dense[keys.key(slot, 1)[0] as usize] = best);
        }
        self.keys.make_room(meter).map(|()| true)
    }
}

/// Says whether an offer is as good as the best so far, which it then becomes.
#[inline(always)]
fn improve(best: &mut u64, inverted: u64) -> bool {
    let is_best = inverted >= *best;
    if is_best {
        *best = inverted;
    }
    is_best
}
