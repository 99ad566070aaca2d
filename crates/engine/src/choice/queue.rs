//! One factor of a choice: its candidates, and what has been chosen of them.

use super::admission::Admission;
use super::cost::{Cost, CostOrder};
use super::waiting::{Held, QueueCode};
use crate::storage::relation::Relation;
use crate::{Error, Meter};
use datalog_ir::plan::{self, DomainId};

/// The place of a candidate in the order of all.
#[derive(Clone, Copy)]
pub(crate) struct Least {
    pub cost: Cost,
    pub tie: u32,
}

pub struct Queue<'r> {
    pub(crate) admission: Admission<'r>,
    pub(super) held: Held<'r>,
}

impl<'r> Queue<'r> {
    pub(crate) fn new(
        planned: &'r plan::Queue,
        order: &'r CostOrder<'r>,
        code: &[QueueCode],
        size: &dyn Fn(Option<DomainId>) -> Option<usize>,
        seed: Option<u64>,
    ) -> Self {
        Queue { admission: Admission::new(planned, order, size), held: Held::new(planned, order, code, seed) }
    }

    #[inline(always)]
    pub(crate) fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        self.held.inbox().offer(cost, tie, row, meter)
    }

    /// The least candidate that is admissible, which stays where it is.
    pub(crate) fn least(&mut self, maps: &[Relation], meter: &mut Meter) -> Result<Option<Least>, Error> {
        self.held.waiting().least(&self.admission, maps, meter)
    }

    /// Makes up to `most` choices, each of the least candidate that is admissible, and says how many it has made.
    /// The columns of each are appended to `rows`.
    #[inline(always)]
    pub(crate) fn take(
        &mut self,
        most: usize,
        maps: &[Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<usize, Error> {
        self.held.waiting().take(most, &mut self.admission, maps, rows, meter)
    }

    /// The number of candidates that wait, admissible or not.
    pub(crate) fn len(&mut self) -> usize {
        self.held.waiting().len()
    }

    /// See [`take_spanning`](super::spanning::take_spanning).
    pub(crate) fn take_spanning(
        &mut self,
        maps: &mut [Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        self.held.waiting().take_spanning(&self.admission, maps, rows, meter)
    }

    /// One stored column of the three candidates that are likely to be chosen next, with the least last.
    #[inline(always)]
    pub(crate) fn upcoming(&mut self, place: usize) -> Option<[u32; 3]> {
        self.held.waiting().upcoming(&self.admission, place)
    }

    /// Orders candidates of this queue or of its rivals, whose costs have the same types.
    pub(crate) fn is_before(&self, one: Least, other: Least) -> bool {
        self.admission.order.compare(one.cost, other.cost).then(one.tie.cmp(&other.tie)).is_lt()
    }

    pub(crate) fn abandon(&mut self, meter: &mut Meter) {
        if !matches!(self.held, Held::Passed(_)) {
            self.held.waiting().abandon(meter);
        }
    }
}
