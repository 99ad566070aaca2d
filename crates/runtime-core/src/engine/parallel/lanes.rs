//! Deriving side by side into outboxes, and delivering those.

use super::outbox::{Outbox, Receipt};
use crate::Error;
use crate::engine::meter::Meter;
use crate::engine::relation::Relation;
use crate::engine::scratch::Scratch;
use crate::engine::shard::Shard;

/// Keys differ in their cost, so each thread gets several lanes to even that out.
const LANES_PER_THREAD: usize = 8;
/// In units of work, what hashing a new key or taking a letter costs the one thread that must do it.
const SERIAL_COST: u64 = 4;

/// What one task works with. A lane gets the same work whichever thread runs it.
pub(super) struct Lane {
    pub scratches: Vec<Scratch>,
    /// One for each relation that the routines add to.
    pub outboxes: Vec<Outbox>,
}

#[derive(Default)]
pub(super) struct Lanes {
    lanes: Vec<Lane>,
    /// The work that the last call of `derive` took.
    pub work: u64,
}

impl Lanes {
    pub fn count(meter: &Meter) -> usize {
        meter.threads().count() * LANES_PER_THREAD
    }

    /// Runs `task` for each lane, given its number, and returns the numbers of those that gave up.
    pub fn derive(
        &mut self,
        universes: &[Option<usize>],
        heads: &[&Relation],
        meter: &mut Meter,
        task: &(dyn Fn(usize, &mut Lane, &mut Meter) -> Result<(), Error> + Sync),
    ) -> Result<Vec<usize>, Error> {
        self.lanes.resize_with(Lanes::count(meter), || Lane {
            scratches: universes.iter().map(|&universe| Scratch::new(universe)).collect(),
            outboxes: heads.iter().map(|head| Outbox::new(head, meter.threads())).collect(),
        });
        let before = meter.spent();
        let unfinished =
            meter.share(self.lanes.iter_mut().enumerate(), |(nth, lane), meter| match task(nth, lane, meter) {
                Err(_) if lane.outboxes.iter().any(Outbox::is_full) => Ok(Some(nth)),
                outcome => outcome.map(|()| None),
            })?;
        self.work = meter.spent() - before;
        Ok(unfinished.into_iter().flatten().collect())
    }

    /// Empties the outboxes into `heads`, each shard of which is first given to `prepare` with the relation's number
    /// and its own. Says whether most of the work since `derive` began was shared.
    pub fn deliver(
        &mut self,
        heads: &mut [&mut Relation],
        prepare: &(dyn Fn(usize, usize, &mut Shard) + Sync),
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let (mut serial, mut tasks) = (0, Vec::new());
        for (head, relation) in heads.iter_mut().enumerate() {
            serial += self.lanes.iter_mut().map(|lane| lane.outboxes[head].address(relation) as u64).sum::<u64>();
            let dealing = relation.shards.dealing;
            tasks.extend(relation.shards.iter_mut().enumerate().map(|(nth, shard)| (nth, head, dealing, shard)));
        }
        tasks.sort_by_key(|task| task.0);
        let receipts = meter.threads().map(tasks, |(nth, head, dealing, shard)| {
            prepare(head, nth, shard);
            let mut receipt = Receipt::default();
            self.lanes.iter().for_each(|lane| lane.outboxes[head].deliver(shard, nth, dealing, &mut receipt));
            (head, receipt)
        });
        for (head, relation) in heads.iter_mut().enumerate() {
            let own = || receipts.iter().filter(|receipt| receipt.0 == head).map(|receipt| &receipt.1);
            own().flat_map(|receipt| &receipt.woken).for_each(|&slot| relation.wake(slot));
            if relation.shards.is_one() {
                serial += own().map(|receipt| receipt.letters).sum::<u64>() / 2;
            }
            self.reset(head, own().map(|receipt| receipt.useful).sum());
            match own().map(|receipt| receipt.tuples).sum() {
                0 => {}
                tuples => relation.count(tuples, meter)?,
            }
        }
        Ok(serial * SERIAL_COST <= self.work)
    }

    /// Clears the outboxes for one relation, of whose insertions `useful` added something.
    fn reset(&mut self, head: usize, useful: u64) {
        let offered: u64 = self.lanes.iter().map(|lane| lane.outboxes[head].offered).sum();
        for outbox in self.lanes.iter_mut().map(|lane| &mut lane.outboxes[head]) {
            outbox.clear();
            outbox.filters = useful * 4 < offered;
        }
    }
}
