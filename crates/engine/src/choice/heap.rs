//! A quickheap: a priority queue that is a quicksort, carried only as far as its least items need.
//!
//! An item is added to the end of a list and then takes part in a few partitions, which read memory in order and have
//! no branch to mispredict. Items that are ruled out meanwhile are dropped in bulk, and the next few to go are known.

use crate::probing::home;
use crate::storage::sorting::{partition, retain};
use crate::{Error, Meter};

/// So few items are sorted, and not partitioned any further. From 16 to 32, Dijkstra's algorithm takes the same time.
const FEW: usize = 24;
/// The front is extended once it has fewer items, so that the three after the least can be prefetched for.
const SHORTEST_FRONT: usize = 4;
/// A layer of this size is worth a sample, to see whether many of its items can be dropped.
const LARGE: usize = 1024;
/// The empty lists that are kept. A heap of a million items has about so many layers.
const SPARE_LISTS: usize = 16;

pub struct Heap<T> {
    /// In order, with the least last. None is greater than an item of a layer.
    front: Vec<T>,
    /// One for each layer, from the greatest to the least.
    floors: Vec<T>,
    /// Items in no order. Those of a layer lie between its floor and that of the previous layer. The lists after the last
    /// layer are empty, and kept for their memory.
    layers: Vec<Vec<T>>,
    len: usize,
}

impl<T: Ord + Copy> Heap<T> {
    pub fn new() -> Self {
        Heap { front: Vec::new(), floors: Vec::new(), layers: Vec::new(), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.len += 1;
        let layer = self.floors.partition_point(|floor| item < *floor);
        if layer < self.floors.len() { self.layers[layer].push(item) } else { self.push_to_front(item) }
    }

    #[inline(never)]
    fn push_to_front(&mut self, item: T) {
        self.front.push(item);
        settle(&mut self.front, item);
        if self.front.len() > 2 * FEW {
            let layer = self.add_layer(self.front[FEW - 1]);
            self.layers[layer].extend(self.front.drain(..FEW));
        }
    }

    /// Gives the number of an empty layer after the last.
    fn add_layer(&mut self, floor: T) -> usize {
        self.floors.push(floor);
        if self.layers.len() < self.floors.len() {
            self.layers.push(Vec::new());
        }
        self.floors.len() - 1
    }

    /// Makes the least item that is live the last of the [front](Heap::front), which is empty if there is none.
    ///
    /// An item that is not live must never be so again, since it may be dropped.
    #[inline(always)]
    pub fn find_least(&mut self, is_live: &impl Fn(&T) -> bool, meter: &mut Meter) -> Result<(), Error> {
        loop {
            while self.front.len() < SHORTEST_FRONT && !self.floors.is_empty() {
                self.extend_front(is_live, meter)?;
            }
            if self.front.last().is_none_or(is_live) {
                return Ok(());
            }
            self.remove_least();
        }
    }

    /// The least few items, with the least last.
    #[inline(always)]
    pub fn front(&self) -> &[T] {
        &self.front
    }

    /// Removes the item that has just been found.
    #[inline(always)]
    pub fn remove_least(&mut self) {
        self.front.pop();
        self.len -= 1;
    }

    /// Partitions the last layer until its least items are few, and moves those to the front.
    #[inline(never)]
    fn extend_front(&mut self, is_live: &impl Fn(&T) -> bool, meter: &mut Meter) -> Result<(), Error> {
        let layer = &mut self.layers[self.floors.len() - 1];
        meter.work(layer.len())?;
        if layer.len() >= LARGE && is_worth_sifting(layer, is_live) {
            self.len -= retain(layer, is_live, meter)?;
        }
        while self.layers[self.floors.len() - 1].len() > FEW {
            self.split_last(meter)?;
        }
        self.floors.pop();
        let layer = &mut self.layers[self.floors.len()];
        self.len -= retain(layer, is_live, meter)?;
        for position in 1..layer.len() {
            let item = layer[position];
            settle(&mut layer[..=position], item);
        }
        layer.append(&mut self.front);
        layer.shrink_to(2 * LARGE);
        std::mem::swap(layer, &mut self.front);
        self.layers.truncate(self.floors.len() + SPARE_LISTS);
        Ok(())
    }

    /// Makes a new layer of the lesser items of the last.
    #[inline(never)]
    fn split_last(&mut self, meter: &Meter) -> Result<(), Error> {
        let last = self.floors.len() - 1;
        let pivot = pivot(&self.layers[last], self.len);
        let floor = std::mem::replace(&mut self.floors[last], pivot);
        self.add_layer(floor);
        let [layer, lesser, ..] = &mut self.layers[last..] else { unreachable!("a layer has just been added") };
        let mut staying = partition(layer, |item| *item >= pivot, meter)?;
        if staying == layer.len() {
            staying = partition(layer, |item| pivot < *item, meter)?;
        }
        if staying == 0 {
            // All are equal, as when one candidate is offered again and again.
            staying = layer.len() / 2;
        }
        lesser.extend_from_slice(&layer[staying..]);
        layer.truncate(staying);
        layer.shrink_to(2 * staying.max(LARGE));
        Ok(())
    }

    /// The lists that hold its memory.
    pub fn take_lists(&mut self) -> Vec<Vec<T>> {
        std::mem::replace(self, Heap::new()).layers
    }
}

/// One step of an insertion sort that puts the least last. The last of `items` is a gap, which `item` fills.
#[inline(always)]
fn settle<T: Ord + Copy>(items: &mut [T], item: T) {
    let mut gap = items.len() - 1;
    while gap > 0 && items[gap - 1] < item {
        items[gap] = items[gap - 1];
        gap -= 1;
    }
    items[gap] = item;
}

/// The median of three items, whose places follow no pattern that the items could have.
#[inline(always)]
fn pivot<T: Ord + Copy>(items: &[T], salt: usize) -> T {
    let [a, b, c] = [0x9E37_79B1_u32, 0x85EB_CA6B, 0xC2B2_AE35]
        .map(|factor| items[home(((salt + items.len()) as u32).wrapping_mul(factor), items.len())]);
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if c < low {
        low
    } else if high < c {
        high
    } else {
        c
    }
}

/// Whether an eighth of the items are no longer live, as far as a sample shows.
pub fn is_worth_sifting<T>(items: &[T], is_live: &impl Fn(&T) -> bool) -> bool {
    let sample = items.iter().step_by(items.len() / 256 + 1);
    let size = sample.len();
    sample.filter(|item| !is_live(item)).count() * 8 >= size
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::tests::Random;
    use std::cell::Cell;
    use std::cmp::{Ordering, Reverse};
    use std::collections::BinaryHeap;

    thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Counted(u32);

    impl Ord for Counted {
        fn cmp(&self, other: &Self) -> Ordering {
            COMPARISONS.set(COMPARISONS.get() + 1);
            self.0.cmp(&other.0)
        }
    }

    impl PartialOrd for Counted {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    const ITEMS: u32 = 30_000;

    /// Pushes the items, with some pops between them, and demands the order of a binary heap in n log n comparisons.
    fn check(mut item: impl FnMut(u32) -> u32) {
        let options = Options::new();
        let meter = &mut Meter::start(&options).unwrap();
        let mut heap = Heap::new();
        let mut expected = BinaryHeap::new();
        COMPARISONS.set(0);
        for step in 0..2 * ITEMS {
            if step < ITEMS {
                let item = item(step);
                heap.push(Counted(item));
                expected.push(Reverse(item));
            }
            // From half-way on, a third of the items are no longer live.
            let is_live = |item: u32| step < ITEMS / 2 || !item.is_multiple_of(3);
            let pops = if step % 100 == 99 { 60 } else { 0 };
            for _ in 0..pops {
                heap.find_least(&|item| is_live(item.0), meter).unwrap();
                let least = heap.front().last().map(|item| item.0);
                assert_eq!(least, std::iter::from_fn(|| expected.pop()).map(|item| item.0).find(|&item| is_live(item)));
                if least.is_some() {
                    heap.remove_least();
                }
            }
        }
        assert_eq!(heap.len(), 0);
        assert!(COMPARISONS.get() < 4 * (ITEMS * ITEMS.ilog2()) as usize, "{} comparisons", COMPARISONS.get());
    }

    #[test]
    fn random_items() {
        for bound in [2, 50, 1 << 30] {
            let mut random = Random(bound);
            check(|_| random.below(bound));
        }
    }

    #[test]
    fn items_in_order() {
        check(|step| step);
        check(|step| ITEMS - step);
    }

    #[test]
    fn many_equal_items_wait_behind_others() {
        check(|step| if step < ITEMS / 3 || step % 100 < 45 { ITEMS + 1 } else { step });
    }
}
