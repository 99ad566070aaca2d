//! Deriving side by side into outboxes, and delivering those.

use super::outbox::{Outbox, Receipt};
use crate::Error;
use crate::engine::meter::Meter;
use crate::engine::relation::Relation;
use crate::engine::scratch::Scratch;
use crate::engine::shard::Shard;
use std::sync::{Mutex, PoisonError};

/// Keys differ in their cost, so each thread gets several lanes to even that out.
const LANES_PER_THREAD: usize = 8;
/// In units of work, what hashing a new key or taking a letter costs the one thread that must do it.
const SERIAL_COST: u64 = 4;

/// The work of one lane, given its number, scratch sets, and an outbox for each relation that the routines add to.
type Task<'a> = dyn Fn(usize, &mut [Scratch], &mut [Outbox], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// A lane gets the same work whichever thread runs it.
#[derive(Default)]
pub(super) struct Lanes {
    /// The outboxes of each.
    lanes: Vec<Vec<Outbox>>,
    /// Scratch sets that no lane is using. They are as wide as their domains, so a thread passes its own from lane to
    /// lane, and they stay in its cache.
    spare: Mutex<Vec<Vec<Scratch>>>,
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
        task: &Task,
    ) -> Result<Vec<usize>, Error> {
        let outboxes = || heads.iter().map(|head| Outbox::new(head, meter.threads())).collect();
        self.lanes.resize_with(Lanes::count(meter), outboxes);
        let (before, spare) = (meter.spent(), || self.spare.lock().unwrap_or_else(PoisonError::into_inner));
        let unfinished = meter.share(self.lanes.iter_mut().enumerate(), |(nth, outboxes), meter| {
            let used = spare().pop();
            let mut scratches =
                used.unwrap_or_else(|| universes.iter().map(|&universe| Scratch::new(universe)).collect());
            match task(nth, &mut scratches, outboxes, meter) {
                Err(_) if outboxes.iter().any(Outbox::is_full) => return Ok(Some(nth)),
                outcome => outcome?,
            }
            scratches.iter_mut().for_each(Scratch::forget);
            spare().push(scratches);
            Ok(None)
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
            serial += self.lanes.iter_mut().map(|lane| lane[head].address(relation) as u64).sum::<u64>();
            let dealing = relation.shards.dealing;
            tasks.extend(relation.shards.iter_mut().enumerate().map(|(nth, shard)| (nth, head, dealing, shard)));
        }
        tasks.sort_by_key(|task| task.0);
        let receipts = meter.threads().map(tasks, |(nth, head, dealing, shard)| {
            prepare(head, nth, shard);
            let mut receipt = Receipt::default();
            self.lanes.iter().for_each(|lane| lane[head].deliver(shard, nth, dealing, &mut receipt));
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
        let offered: u64 = self.lanes.iter().map(|lane| lane[head].offered).sum();
        for outbox in self.lanes.iter_mut().map(|lane| &mut lane[head]) {
            outbox.clear();
            outbox.filters = useful * 4 < offered;
        }
    }
}
