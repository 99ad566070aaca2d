//! Shares a recursion that carries its set column unchanged: each range of that column is a fixpoint of its own.

use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::sets::set::{Bits, Set, Word, word};
use crate::storage::relation::{Layout, Relation, Stripe};
use std::ops::Range;

/// The routines of the delta: they take a slot, its new ids, the stripe, and the same stripe of each filter.
type Routines<'a> =
    dyn Fn(u32, Set, &mut Relation, &[Relation], &mut [Scratch], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// Splitting costs about this much work for each slot.
const SPLIT_COST: u64 = 8;

/// Decides when a recursion has shown itself long enough to split.
pub struct Stripes {
    /// The count of work at the start, at the next look, and when it has grown by the cost of splitting.
    start: u64,
    due: u64,
    overdue: u64,
    /// The slots that one thread has visited.
    visits: u64,
}

impl Stripes {
    pub fn new(relation: &Relation, meter: &Meter) -> Stripes {
        let slots = meter.threads().threshold(relation.slots() as usize) as u64;
        let after = |work: u64| meter.warm_after(meter.worthwhile() + work, false);
        let due = if meter.threads().count() > 1 { after(slots) } else { u64::MAX };
        Stripes { start: meter.spent(), due, overdue: after(SPLIT_COST * slots), visits: 0 }
    }

    /// To be asked before each visit of a slot. It is due once one thread has done as much as splitting costs, or
    /// sooner if one visit of each slot would be that much.
    #[inline(always)]
    pub fn is_due(&mut self, meter: &Meter) -> bool {
        self.visits += 1;
        let spent = meter.spent();
        spent >= self.due && (spent >= self.overdue || spent - self.start >= SPLIT_COST * self.visits)
    }

    /// Completes `relation`, unless its waiting ids are too few to split. `filters` are the finished relations by which
    /// `routines` narrow the set, with one of their `scratches` each.
    pub fn finish(
        &mut self,
        relation: &mut Relation,
        (filters, scratches): (&[&Relation], usize),
        meter: &mut Meter,
        routines: &Routines,
    ) -> Result<(), Error> {
        self.due = u64::MAX;
        let ranges = balanced_ranges(relation, meter)?;
        if ranges.len() < 2 {
            return Ok(());
        }
        let mut parts = Vec::from_iter(ranges.iter().map(|_| Relation::default()));
        let outcome = meter.share(ranges.iter().zip(&mut parts), |(blocks, part), meter| {
            let filters = filters.iter().map(|filter| filter.stripe(blocks, meter)).collect::<Result<Vec<_>, _>>()?;
            *part = relation.stripe(blocks, meter)?;
            part.take_delta_of(relation, blocks, meter)?;
            let mut new = Scratch::new(part.layout.universe);
            let mut scratches: Vec<Scratch> = (0..scratches).map(|_| Scratch::new(part.layout.universe)).collect();
            while let Some(slot) = part.pop(&mut new) {
                meter.work(1)?;
                routines(slot, new.set(), part, &filters, &mut scratches, meter)?;
            }
            part.settle();
            Ok(())
        });
        if outcome.is_err() && meter.gives_up_much() {
            meter.abandon(&mut parts);
        }
        outcome?;
        meter.release(parts.iter().map(|part| part.charged).sum());
        let len = relation.len + parts.iter().map(Relation::len).sum::<usize>();
        let charged = relation.charged;
        relation.start(relation.layout, meter.threads());
        let stripe =
            |(blocks, part): (Range<u32>, Relation)| Stripe { first_block: blocks.start, sets: part.shards.first.sets };
        relation.stripes = ranges.into_iter().zip(parts).map(stripe).collect();
        (relation.len, relation.charged) = (len, charged);
        relation.report(meter)
    }
}

/// At most one range of blocks for each thread. They cover the set column, each with about as many distinct waiting ids
/// as the others.
fn balanced_ranges(relation: &Relation, meter: &mut Meter) -> Result<Vec<Range<u32>>, Error> {
    let mut waiting = vec![0; relation.layout.universe.unwrap_or(0).div_ceil(32)];
    let count = meter.threads().count();
    for delta_words in (0..relation.slots()).map(|slot| relation.delta_words(slot)) {
        delta_words.iter().for_each(|new| waiting[new.block() as usize] |= new.mask());
        meter.work(1 + delta_words.len())?;
    }
    let waiting: Vec<usize> = waiting.into_iter().map(|mask: u32| mask.count_ones() as usize).collect();
    let total: usize = waiting.iter().sum();
    let mut ranges = Vec::new();
    let mut start = 0;
    let mut passed = 0;
    for (end, ids) in (1..).zip(&waiting) {
        passed += ids;
        if *ids > 0 && passed < total && passed * count >= total * (ranges.len() + 1) {
            ranges.push(std::mem::replace(&mut start, end)..end);
        }
    }
    ranges.push(start..waiting.len() as u32);
    Ok(ranges)
}

/// Puts those of `words` that lie in `blocks` into `part`, numbered from the first of these.
fn cut<'a>(words: &[Word], blocks: &Range<u32>, part: &'a mut Vec<Word>) -> &'a [Word] {
    let inside = words.iter().filter(|whole| whole.mask() != 0 && blocks.contains(&whole.block()));
    part.clear();
    part.extend(inside.map(|whole| word(whole.block() - blocks.start, whole.mask())));
    part
}

impl Relation {
    /// The part of each set that lies in `blocks`. Its length counts only what is added to it.
    fn stripe(&self, blocks: &Range<u32>, meter: &mut Meter) -> Result<Relation, Error> {
        let layout = Layout { universe: Some(32 * blocks.len()), ..self.layout };
        let mut stripe = Relation::new(layout);
        let mut part = Vec::new();
        stripe.shards.first.claim_pages();
        for slot in 0..self.slots() {
            if layout.is_hashed() {
                stripe.hashed_slot(self.keys.key(slot, layout.arity - 1));
            }
            if !cut(self.set(slot).words(), blocks, &mut part).is_empty() {
                stripe.shards.first.union(slot, Set::list(&part));
            }
            meter.work(1 + part.len())?;
        }
        Ok(stripe)
    }

    fn take_delta_of(&mut self, whole: &Relation, blocks: &Range<u32>, meter: &mut Meter) -> Result<(), Error> {
        self.track();
        self.shards.first.claim_pages();
        self.worklist = whole.worklist.like();
        let mut part = Vec::new();
        for slot in 0..whole.slots() {
            if !cut(whole.delta_words(slot), blocks, &mut part).is_empty() {
                self.shards.first.announce(slot, &part);
                self.wake(slot);
            }
            meter.work(1 + part.len())?;
        }
        Ok(())
    }

    /// Puts stripes together again, so that rules can probe the sets.
    pub fn join_stripes(&mut self, meter: &mut Meter) -> Result<(), Error> {
        if self.stripes.is_empty() {
            return Ok(());
        }
        let mut joined = Relation::for_threads(self.layout, meter.threads());
        let shard_map = joined.shards.shard_map;
        meter.share(joined.shards.iter_mut().enumerate(), |(shard_number, shard), meter| {
            let mut words = Vec::new();
            shard.claim_pages();
            for slot in (0..self.slots()).filter(|&slot| shard_map.locate(slot).0 == shard_number) {
                let set = self.whole_set(slot, &mut words);
                if !set.is_empty() {
                    shard.union(shard_map.locate(slot).1, set);
                }
                meter.work(set.words().len())?;
            }
            Ok(())
        })?;
        (self.shards, self.stripes) = (joined.shards, Vec::new());
        self.report(meter)
    }
}
