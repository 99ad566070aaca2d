//! A queue as a generated routine offers to it: with no virtual call, and with all that it reads for each offer in locals.

use super::admission::BestOffers;
use super::candidates::{Candidate, Candidates};
use super::chosen::Taken;
use super::cost::{Cost, CostOrder, Key};
use super::queue::Queue;
use super::waiting::{Held, Inbox};
use crate::{Error, Meter};
use std::any::Any;

/// The first three parameters are those of the queue's [`QueueCode`](super::waiting::QueueCode).
pub struct Inlet<'q, K, const WIDTH: usize, const SORTS: bool, const DEPENDENCIES: usize> {
    pub order: &'q CostOrder<'q>,
    taken: [Taken<'q>; DEPENDENCIES],
    best_offers: Option<&'q mut BestOffers>,
    way: Way<'q, Candidates<K, WIDTH, SORTS>>,
}

enum Way<'q, Exact> {
    Direct(&'q mut Exact),
    /// The queue has no code of its own.
    Virtual(&'q mut dyn Inbox),
}

impl Queue<'_> {
    #[inline(always)]
    pub fn inlet<K: Key, const WIDTH: usize, const SORTS: bool, const DEPENDENCIES: usize>(
        &mut self,
    ) -> Inlet<'_, K, WIDTH, SORTS, DEPENDENCIES> {
        let way = match &mut self.held {
            Held::Sized(sized) => {
                let sized: &mut dyn Any = &mut **sized;
                Way::Direct(sized.downcast_mut().expect("the routine and the queue come from one plan"))
            }
            other => Way::Virtual(other.inbox()),
        };
        let admission = &mut self.admission;
        let chosen = &admission.chosen[..DEPENDENCIES];
        let taken = std::array::from_fn(|dependency| chosen[dependency].taken());
        Inlet { order: admission.order, taken, best_offers: admission.best_offers.as_mut(), way }
    }
}

/// See the methods of [`Admission`](super::admission::Admission) that have the same names.
impl<K: Key, const WIDTH: usize, const SORTS: bool, const DEPENDENCIES: usize>
    Inlet<'_, K, WIDTH, SORTS, DEPENDENCIES>
{
    #[inline(always)]
    pub fn allows(&self, dependency: usize, left: &[u32], right: &[u32]) -> bool {
        self.taken[dependency].allows(left, right)
    }

    #[inline(always)]
    pub fn admits(&mut self, left: &[u32], cost: Cost, meter: &Meter) -> Result<bool, Error> {
        let Some(offers) = &mut self.best_offers else { return Ok(true) };
        offers.admits(left, cost, meter)
    }

    #[inline(always)]
    pub fn offer(&mut self, cost: Cost, tie: u32, row: [u32; WIDTH], meter: &mut Meter) -> Result<(), Error> {
        match &mut self.way {
            Way::Direct(candidates) => candidates.push(Candidate { cost: K::of(cost), tie, row }, meter),
            Way::Virtual(inbox) => offer_virtually(*inbox, cost, tie, row, meter),
        }
    }
}

/// It takes the row by value, so that the direct way need not put it into memory.
#[inline(never)]
fn offer_virtually<const WIDTH: usize>(
    inbox: &mut dyn Inbox,
    cost: Cost,
    tie: u32,
    row: [u32; WIDTH],
    meter: &mut Meter,
) -> Result<(), Error> {
    inbox.offer(cost, tie, &row, meter)
}
