//! Shares a recursion by handing out the next keys of a worklist together.
//!
//! Every tuple is in its relation before it is in a batch, so two tuples still meet when the later one is new.

use super::outbox::Outbox;
use super::tasks::Tasks;
use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::Set;
use crate::storage::relation::Relation;
use crate::storage::shard::Shard;

/// The routines of one delta: they take a slot and its new ids.
type Routines<'a> = dyn Fn(u32, Set, &mut [Scratch], &mut [Outbox], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// Decides when the delta of one relation is worth sharing, and does so.
pub struct Batches {
    /// The work up to which one thread goes on before the next look at the worklist.
    next_look: u64,
    /// The work and the popped words at the last look.
    seen: [u64; 2],
    /// The work that a word of the delta has lately caused, in sixteenths.
    cost: u64,
    slots: Vec<u32>,
    /// For each of `slots`, the words of the batch up to its last.
    ends: Vec<usize>,
    /// The slots that a task gave up on.
    unfinished: Vec<u32>,
    tasks: Tasks,
    space: Option<Scratch>,
}

impl Batches {
    pub fn new(relation: &Relation, meter: &Meter) -> Batches {
        let warm = meter.warm_after(meter.worthwhile() / 4, relation.is_wide());
        Batches {
            next_look: if meter.threads().count() > 1 { warm } else { u64::MAX },
            seen: [meter.spent(), relation.popped],
            cost: 0,
            slots: Vec::new(),
            ends: Vec::new(),
            unfinished: Vec::new(),
            tasks: Tasks::default(),
            space: None,
        }
    }

    /// Takes a batch off the worklist if it has one that is worthwhile. Then `derive` and `deliver` must follow.
    #[inline(always)]
    pub fn takes(&mut self, relation: &mut Relation, meter: &Meter) -> bool {
        meter.spent() >= self.next_look && self.look(relation, meter)
    }

    fn look(&mut self, relation: &mut Relation, meter: &Meter) -> bool {
        self.learn(meter.spent() - self.seen[0], relation.popped - self.seen[1]);
        self.seen = [meter.spent(), relation.popped];
        let words_for = |work: u64| (16 * work / self.cost.max(16)) as usize;
        let fewest = words_for(meter.worthwhile()).max(2);
        let most = words_for(meter.work_per_barrier());
        let mut words = 0;
        self.slots.clear();
        self.ends.clear();
        relation.worklist.peek(|slot, must_wait| {
            let is_taken = !must_wait && (words < most || self.slots.len() < Tasks::count(meter));
            if is_taken {
                words += relation.delta_words(slot).len();
                self.slots.push(slot);
                self.ends.push(words);
            }
            is_taken
        });
        if words < fewest {
            self.next_look = meter.spent() + meter.worthwhile() / 4;
            return false;
        }
        self.slots.iter().for_each(|_| _ = relation.worklist.pop());
        if let [only] = self.slots[..] {
            let space = self.space.get_or_insert_with(|| Scratch::new(relation.layout.universe));
            self.ends[0] = relation.merge_delta(only, space);
        }
        true
    }

    fn learn(&mut self, work: u64, words: u64) {
        if let Some(cost) = (16 * work).checked_div(words) {
            self.cost = if self.cost == 0 { cost } else { self.cost.midpoint(cost) };
        }
    }

    pub fn slots(&self) -> &[u32] {
        &self.slots
    }

    /// The new ids of one of the batch's slots.
    pub fn delta_of<'a>(relation: &Relation, slot: u32, space: &'a mut Scratch) -> Set<'a> {
        space.merge(relation.delta_words(slot));
        space.set()
    }

    /// Runs `routines` on the batch. They take scratch sets over `universes`, and an outbox for each of `heads`, of
    /// which the first is the batch's own relation.
    pub fn derive(
        &mut self,
        heads: &[&Relation],
        universes: &[Option<usize>],
        meter: &mut Meter,
        routines: &Routines,
    ) -> Result<(), Error> {
        let relation = heads[0];
        let count = Tasks::count(meter);
        let total = self.ends.last().copied().unwrap_or(0);
        let slots = &self.slots;
        let ends = &self.ends;
        // Tasks for one set find much the same ids, which one thread must then deliver.
        let count = if relation.shards.is_one() { meter.threads().count() } else { count };
        // Splitting a slot's words repeats the work that they have in common, so only a long delta is split.
        let boundary = |task: usize| {
            let at = total * task.min(count) / count;
            let before = ends.partition_point(|&end| end <= at);
            let start = before.checked_sub(1).map_or(0, |last| ends[last]);
            if ends.get(before).is_some_and(|end| (end - start) * count > 2 * total) { at } else { start }
        };
        let slots_of = |task: usize| {
            let from = boundary(task);
            let to = boundary(task + 1);
            (ends.partition_point(|&end| end <= from)..slots.len()).map_while(move |at| {
                let start = at.checked_sub(1).map_or(0, |last| ends[last]);
                (start.max(from) < to).then(|| (slots[at], from.max(start) - start..to.min(ends[at]) - start))
            })
        };
        let universes = [universes, &[relation.layout.universe]].concat();
        let unfinished = self.tasks.derive(&universes, heads, meter, &|task, scratches, outboxes, meter| {
            let (new, scratches) = scratches.split_last_mut().expect("one is for the delta");
            slots_of(task).try_for_each(|(slot, range)| {
                meter.work(1)?;
                new.merge(&relation.delta_words(slot)[range]);
                routines(slot, new.set(), scratches, outboxes, meter)
            })
        })?;
        self.unfinished = unfinished.into_iter().flat_map(slots_of).map(|(slot, _)| slot).collect();
        self.unfinished.sort_unstable();
        self.unfinished.dedup();
        Ok(())
    }

    /// Adds what was derived to `heads`, which are as for `derive`.
    pub fn deliver(&mut self, heads: &mut [&mut Relation], meter: &mut Meter) -> Result<(), Error> {
        let shard_map = heads[0].shards.shard_map;
        let finished = self.slots.iter().filter(|slot| self.unfinished.binary_search(slot).is_err());
        let places = finished.map(|&slot| shard_map.locate(slot));
        let clear_delta = |head: usize, shard_number: usize, shard: &mut Shard| {
            if head == 0 {
                places.clone().filter(|place| place.0 == shard_number).for_each(|(_, place)| shard.clear_delta(place));
            }
        };
        let was_profitable = self.tasks.deliver(heads, &clear_delta, meter)? && self.unfinished.is_empty();
        self.unfinished.iter().for_each(|&slot| heads[0].wake(slot));
        heads[0].popped += self.ends.last().copied().unwrap_or(0) as u64;
        self.next_look = meter.spent() + if was_profitable { 0 } else { 8 * self.tasks.work };
        Ok(())
    }
}

impl Relation {
    /// Gives each block of a slot's delta one word, in order if they are many, so that a task's share of them lies
    /// close together. Returns their number.
    fn merge_delta(&mut self, slot: u32, space: &mut Scratch) -> usize {
        let (shard, place) = self.locate_mut(slot);
        space.merge(shard.delta_words(place));
        shard.clear_delta(place);
        shard.announce(place, space.set().words());
        space.set().words().len()
    }
}
