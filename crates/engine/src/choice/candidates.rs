//! The candidates of a choice rule: the table that Greco and Zaniolo call theta.

use super::cost::Ranked;
use super::sorting::sort_end;
use crate::Error;
use crate::meter::{Account, Meter, STRETCH};
use crate::storage::sorting::partition;
use datalog_ir::plan::Discipline;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::mem::take;

/// The memory of candidates is reported whenever so many more wait.
const REPORTED: usize = 1024;
/// What so many candidates will look at is loaded together.
const FORESEEN: usize = 64;

/// A tuple that may be chosen. The least goes first.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Candidate<C, const N: usize> {
    pub cost: C,
    /// A hash of the seed and the values, so that no choice depends on ids or on the order of discovery.
    pub tie: u32,
    pub row: [u32; N],
}

impl<C: Ranked, const N: usize> Ord for Candidate<C, N> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        ({ self.cost }, self.tie).cmp(&(other.cost, other.tie))
    }
}

/// A heap calls these comparisons and not `cmp`.
impl<C: Ranked, const N: usize> PartialOrd for Candidate<C, N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline(always)]
    fn lt(&self, other: &Self) -> bool {
        C::precedes(self.cost, self.tie, other.cost, other.tie)
    }

    #[inline(always)]
    fn le(&self, other: &Self) -> bool {
        !other.lt(self)
    }

    #[inline(always)]
    fn ge(&self, other: &Self) -> bool {
        !self.lt(other)
    }
}

impl<C: Ranked, const N: usize> Eq for Candidate<C, N> {}

impl<C: Ranked, const N: usize> PartialEq for Candidate<C, N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

/// `SORTS` is false for the disciplines that only use the heap, which saves compiling several sorts for them.
pub struct Candidates<C, const N: usize, const SORTS: bool> {
    discipline: Discipline,
    /// Offered since the last look.
    fresh: Vec<Candidate<C, N>>,
    /// The batch in use. From `sorted_from` on it is in order, with the least last.
    batch: Vec<Candidate<C, N>>,
    sorted_from: usize,
    /// From here on, [`Candidates::next_stretch`] has given it.
    foreseen_from: usize,
    heap: BinaryHeap<Reverse<Candidate<C, N>>>,
    account: Account,
}

impl<C: Ranked, const N: usize, const SORTS: bool> Candidates<C, N, SORTS> {
    /// With a seed, candidates without a cost compete in a heap, so that a late one can win and every model can come
    /// up.
    pub fn new(discipline: Discipline, seed: Option<u64>) -> Self {
        let discipline =
            if discipline == Discipline::Batches && seed.is_some() { Discipline::Heap } else { discipline };
        Candidates {
            discipline,
            fresh: Vec::new(),
            batch: Vec::new(),
            sorted_from: 0,
            foreseen_from: 0,
            heap: BinaryHeap::new(),
            account: Account::default(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, candidate: Candidate<C, N>, meter: &mut Meter) -> Result<(), Error> {
        let len = if self.discipline == Discipline::Heap {
            self.heap.push(Reverse(candidate));
            self.heap.len()
        } else {
            self.fresh.push(candidate);
            self.fresh.len()
        };
        if len % REPORTED == 0 { self.report_memory(meter) } else { Ok(()) }
    }

    #[cold]
    fn report_memory(&mut self, meter: &mut Meter) -> Result<(), Error> {
        self.account.keep_up((self.heap.len() + self.fresh.len()) * size_of::<Candidate<C, N>>(), meter)
    }

    /// Takes out the least candidate that is admissible.
    #[inline(always)]
    pub fn pop(
        &mut self,
        admissible: impl Fn([u32; N]) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<Candidate<C, N>>, Error> {
        if self.discipline == Discipline::Heap {
            while let Some(Reverse(least)) = self.heap.pop() {
                if admissible(least.row) {
                    return Ok(Some(least));
                }
                meter.work(1)?;
            }
            return Ok(None);
        }
        if SORTS {
            // An offer that has no rival needs no order.
            let next = match (self.batch.len(), self.fresh.len()) {
                (0, 1) => self.fresh.pop(),
                (waiting, _) if waiting > self.sorted_from => self.batch.pop(),
                _ => None,
            };
            if let Some(least) = next.filter(|next| admissible(next.row)) {
                return Ok(Some(least));
            }
        }
        self.peek(admissible, meter)
    }

    /// The least candidate that is admissible. It stays until it is no longer so, as when it has been chosen.
    #[inline(never)]
    pub fn peek(
        &mut self,
        admissible: impl Fn([u32; N]) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<Candidate<C, N>>, Error> {
        match self.discipline {
            Discipline::Heap => self.least_in_heap(&admissible, meter),
            Discipline::DelayedMerge => {
                for older in self.batch.chunks(STRETCH) {
                    self.heap.extend(older.iter().copied().filter(|old| admissible(old.row)).map(Reverse));
                    meter.work(older.len())?;
                }
                self.report_memory(meter)?;
                self.batch.clear();
                std::mem::swap(&mut self.batch, &mut self.fresh);
                let newest = self.batch.iter().min().copied();
                Ok(newest.into_iter().chain(self.least_in_heap(&admissible, meter)?).min())
            }
            Discipline::Batches | Discipline::Sorted | Discipline::SortedWhole => loop {
                if !SORTS {
                    unreachable!("the plan says which disciplines sort");
                }
                while let Some(&least) = self.batch[self.sorted_from..].last() {
                    if admissible(least.row) {
                        return Ok(Some(least));
                    }
                    self.batch.pop();
                    meter.work(1)?;
                }
                match (self.batch.len(), self.fresh.len()) {
                    (0, 0) => return Ok(None),
                    (0, 1) => self.batch.extend(self.fresh.pop()),
                    _ => self.sort_more(&admissible, meter)?,
                }
            },
        }
    }

    #[inline(always)]
    pub fn has_sorted(&self) -> bool {
        self.batch.len() > self.sorted_from
    }

    /// Takes out the next few sorted candidates, admissible or not, with the least first.
    #[inline(always)]
    pub fn pop_sorted(&mut self) -> impl Iterator<Item = Candidate<C, N>> {
        let from = self.batch.len().saturating_sub(FORESEEN / 4).max(self.sorted_from);
        self.batch.drain(from..).rev()
    }

    /// The candidate that is likely to be chosen next.
    #[inline(always)]
    pub fn upcoming(&self) -> Option<[u32; N]> {
        self.heap.peek().map(|least| least.0.row)
    }

    /// Some sorted candidates whose turn is near, once the last such are nearly used up.
    #[inline(always)]
    pub fn next_stretch(&mut self) -> &[Candidate<C, N>] {
        if self.batch.len() > self.foreseen_from + FORESEEN / 4 {
            return &[];
        }
        let end = self.foreseen_from.min(self.batch.len());
        self.foreseen_from = end.saturating_sub(FORESEEN);
        &self.batch[self.foreseen_from..end]
    }

    #[inline(always)]
    fn least_in_heap(
        &mut self,
        admissible: &impl Fn([u32; N]) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<Candidate<C, N>>, Error> {
        while let Some(&Reverse(least)) = self.heap.peek() {
            if admissible(least.row) {
                return Ok(Some(least));
            }
            self.heap.pop();
            meter.work(1)?;
        }
        Ok(None)
    }

    /// Puts the next part of the batch in order. While choices rule out many of the rest, those are never sorted.
    #[inline(never)]
    fn sort_more(&mut self, admissible: &impl Fn([u32; N]) -> bool, meter: &mut Meter) -> Result<(), Error> {
        let before = self.batch.len();
        if before == 0 {
            std::mem::swap(&mut self.batch, &mut self.fresh);
        } else if self.is_worth_sifting(admissible) {
            let left = partition(&mut self.batch, |waiting| admissible(waiting.row), meter)?;
            self.batch.truncate(left);
        }
        let len = self.batch.len();
        let is_thinning = len > 1024 && self.discipline == Discipline::Sorted && (before == 0 || len * 8 < before * 7);
        self.sorted_from = sort_end(&mut self.batch, is_thinning, meter)?;
        self.foreseen_from = len;
        Ok(())
    }

    /// Whether choices have ruled out an eighth of the batch, as far as a sample shows.
    fn is_worth_sifting(&self, admissible: &impl Fn([u32; N]) -> bool) -> bool {
        let sample = self.batch.iter().step_by(self.batch.len() / 256 + 1);
        let size = sample.len();
        sample.filter(|waiting| !admissible(waiting.row)).count() * 8 >= size
    }

    /// As [`Meter::abandon`], which cannot take costs that borrow.
    #[cold]
    pub fn give_up(&mut self, meter: &mut Meter) {
        let heap = take(&mut self.heap).into_vec();
        meter.abandon(&mut [memory_of(take(&mut self.fresh)), memory_of(take(&mut self.batch)), memory_of(heap)]);
    }
}

/// The standard library collects into the allocation of `candidates`, whose alignment is that of a `u32`.
fn memory_of<T>(mut candidates: Vec<T>) -> Vec<u32> {
    candidates.clear();
    candidates.into_iter().map(|_| 0).collect()
}
