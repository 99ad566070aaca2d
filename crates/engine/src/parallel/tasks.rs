//! Deriving side by side into outboxes, and delivering those.

use super::outbox::{Outbox, Receipt};
use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::storage::relation::Relation;
use crate::storage::shard::Shard;
use std::sync::{Mutex, PoisonError};

/// Keys differ in their cost, so each thread gets several tasks to even that out.
const TASKS_PER_THREAD: usize = 8;
/// In units of work, what hashing a new key or making an insertion costs the one thread that must do it.
const SERIAL_COST: u64 = 4;
/// Threads take turns to intern a new value, and wait so many times as long for each.
const INTERNING_COST: u64 = 4;

/// The work of one task, given its number, scratch sets, and an outbox for each relation that the routines add to.
type Task<'a> = dyn Fn(usize, &mut [Scratch], &mut [Outbox], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// A task gets the same work whichever thread runs it.
#[derive(Default)]
pub(super) struct Tasks {
    /// The outboxes of each.
    buffers: Vec<Vec<Outbox>>,
    /// Scratch sets that no task is using. They are as wide as their domains, so a thread passes its own from task to
    /// task, and they stay in its cache.
    spare: Mutex<Vec<Vec<Scratch>>>,
    /// What the spare sets range over.
    universes: Vec<Option<usize>>,
    /// The work that the last call of `derive` took.
    pub work: u64,
    /// The values that it interned.
    new_values: u64,
}

impl Tasks {
    pub fn count(meter: &Meter) -> usize {
        meter.threads().count() * TASKS_PER_THREAD
    }

    /// The routines may differ from those of the last call: a gate that opens adds one, whose head comes after the
    /// others, and a routine that is planned again has other scratch sets.
    fn prepare(&mut self, universes: &[Option<usize>], heads: &[&Relation], meter: &Meter) {
        self.buffers.resize_with(Tasks::count(meter), Vec::new);
        for outboxes in &mut self.buffers {
            let new_heads = &heads[outboxes.len()..];
            outboxes.extend(new_heads.iter().map(|head| Outbox::new(head, meter.threads())));
        }
        if self.universes != universes {
            self.universes = universes.to_vec();
            self.spare = Mutex::default();
        }
    }

    /// Runs `task` once for each set of outboxes, given its number, and returns the numbers of those that gave up.
    pub fn derive(
        &mut self,
        universes: &[Option<usize>],
        heads: &[&Relation],
        meter: &mut Meter,
        task: &Task,
    ) -> Result<Vec<usize>, Error> {
        self.prepare(universes, heads, meter);
        let before = meter.spent();
        let values_before = meter.raced_values;
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let unfinished = meter.share(self.buffers.iter_mut().enumerate(), |(task_number, outboxes), meter| {
            let used = spare().pop();
            let mut scratches =
                used.unwrap_or_else(|| universes.iter().map(|&universe| Scratch::new(universe)).collect());
            match task(task_number, &mut scratches, outboxes, meter) {
                Err(_) if outboxes.iter().any(Outbox::is_full) => return Ok(Some(task_number)),
                outcome => outcome?,
            }
            scratches.iter_mut().for_each(Scratch::forget);
            spare().push(scratches);
            Ok(None)
        })?;
        self.work = meter.spent() - before;
        self.new_values = meter.raced_values - values_before;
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
        let mut serial = self.new_values * INTERNING_COST;
        let mut tasks = Vec::new();
        for (head, relation) in heads.iter_mut().enumerate() {
            serial += self.buffers.iter_mut().map(|outboxes| outboxes[head].assign_slots(relation) as u64).sum::<u64>();
            let shard_map = relation.shards.shard_map;
            tasks.extend(
                relation
                    .shards
                    .iter_mut()
                    .enumerate()
                    .map(|(shard_number, shard)| (shard_number, head, shard_map, shard)),
            );
        }
        tasks.sort_by_key(|task| task.0);
        let receipts = meter.threads().map(tasks, |(shard_number, head, shard_map, shard)| {
            prepare(head, shard_number, shard);
            let mut receipt = Receipt::default();
            self.buffers
                .iter()
                .for_each(|outboxes| outboxes[head].deliver(shard, shard_number, shard_map, &mut receipt));
            (head, receipt)
        });
        for (head, relation) in heads.iter_mut().enumerate() {
            let own = || receipts.iter().filter(|receipt| receipt.0 == head).map(|receipt| &receipt.1);
            own().flat_map(|receipt| &receipt.woken).for_each(|&slot| relation.wake(slot));
            if relation.shards.is_one() {
                serial += own().map(|receipt| receipt.inserts).sum::<u64>() / 2;
            }
            for outboxes in &self.buffers {
                serial += outboxes[head].deliver_values(relation, meter)? as u64 / 2;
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
        let offered: u64 = self.buffers.iter().map(|outboxes| outboxes[head].offered).sum();
        for outbox in self.buffers.iter_mut().map(|outboxes| &mut outboxes[head]) {
            outbox.clear();
            outbox.filters = useful * 4 < offered;
        }
    }
}
