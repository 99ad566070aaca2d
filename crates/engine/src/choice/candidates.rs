//! The candidates of a choice rule: the table that Greco and Zaniolo call theta.

use super::cost::Ranked;
use super::heap::{Heap, is_worth_sifting};
use super::sorting::sort_end;
use crate::Error;
use crate::meter::{Account, Meter, STRETCH};
use crate::storage::sorting::retain;
use datalog_ir::plan::Discipline;
use std::cmp::Ordering;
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

/// Partitions call these comparisons, which have no branch, and not `cmp`.
impl<C: Ranked, const N: usize> PartialOrd for Candidate<C, N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline(always)]
    fn lt(&self, other: &Self) -> bool {
        C::precedes(self.cost, self.tie, other.cost, other.tie)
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
    heap: Heap<Candidate<C, N>>,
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
            heap: Heap::new(),
            account: Account::default(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, candidate: Candidate<C, N>, meter: &mut Meter) -> Result<(), Error> {
        let len = if self.discipline == Discipline::Heap {
            self.heap.push(candidate);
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

    pub fn len(&self) -> usize {
        self.fresh.len() + self.batch.len() + self.heap.len()
    }

    /// The least candidate that is admissible. It stays until it is removed or no longer admissible.
    ///
    /// It is given by reference: a copy that comes from one of several places stalls the loads that follow.
    #[inline(always)]
    pub fn peek(
        &mut self,
        admissible: impl Fn([u32; N]) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<&Candidate<C, N>>, Error> {
        let is_live = &by_row(&admissible);
        if self.discipline == Discipline::Heap {
            self.heap.find_least(is_live, meter)?;
            return Ok(self.heap.front().last());
        }
        if self.discipline == Discipline::DelayedMerge {
            return self.merge_older(is_live, meter);
        }
        if !SORTS {
            unreachable!("the plan says which disciplines sort");
        }
        loop {
            while let Some(least) = self.batch[self.sorted_from..].last() {
                if is_live(least) {
                    return Ok(self.batch.last());
                }
                self.batch.pop();
                meter.work(1)?;
            }
            match (self.batch.len(), self.fresh.len()) {
                (0, 0) => return Ok(None),
                // An offer that has no rival needs no order.
                (0, 1) => std::mem::swap(&mut self.batch, &mut self.fresh),
                _ => self.sort_more(is_live, meter)?,
            }
        }
    }

    /// The delayed merge: the offers from before the last look enter the heap, and the newest are only searched.
    #[inline(never)]
    fn merge_older(
        &mut self,
        is_live: &impl Fn(&Candidate<C, N>) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<&Candidate<C, N>>, Error> {
        for older in self.batch.chunks(STRETCH) {
            older.iter().filter(|old| is_live(old)).for_each(|&old| self.heap.push(old));
            meter.work(older.len())?;
        }
        self.report_memory(meter)?;
        self.batch.clear();
        std::mem::swap(&mut self.batch, &mut self.fresh);
        self.heap.find_least(is_live, meter)?;
        Ok(self.batch.iter().min().into_iter().chain(self.heap.front().last()).min())
    }

    /// Drops the candidate that has just been found to be the least, which saves the next look from doing so.
    #[inline(always)]
    pub fn remove_least(&mut self) {
        match self.discipline {
            Discipline::Heap => self.heap.remove_least(),
            Discipline::DelayedMerge => {}
            Discipline::Batches | Discipline::Sorted | Discipline::SortedWhole => _ = self.batch.pop(),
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

    /// The candidates that are likely to be chosen next, with the least last.
    #[inline(always)]
    pub fn upcoming(&self) -> &[Candidate<C, N>] {
        self.heap.front()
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

    /// Puts the next part of the batch in order. While choices rule out many of the rest, those are never sorted.
    #[inline(never)]
    fn sort_more(&mut self, is_live: &impl Fn(&Candidate<C, N>) -> bool, meter: &mut Meter) -> Result<(), Error> {
        let before = self.batch.len();
        if before == 0 {
            std::mem::swap(&mut self.batch, &mut self.fresh);
        } else if is_worth_sifting(&self.batch, is_live) {
            retain(&mut self.batch, is_live, meter)?;
        }
        let len = self.batch.len();
        let is_thinning = len > 1024 && self.discipline == Discipline::Sorted && (before == 0 || len * 8 < before * 7);
        self.sorted_from = sort_end(&mut self.batch, is_thinning, meter)?;
        self.foreseen_from = len;
        Ok(())
    }

    /// As [`Meter::abandon`], which cannot take costs that borrow.
    #[cold]
    pub fn give_up(&mut self, meter: &mut Meter) {
        let lists = self.heap.take_lists().into_iter().chain([take(&mut self.fresh), take(&mut self.batch)]);
        meter.abandon(&mut Vec::from_iter(lists.map(memory_of)));
    }
}

/// Makes a test of rows into one of candidates: to the heap, which knows no rows, an admissible candidate is live.
#[inline(always)]
fn by_row<C, const N: usize>(admissible: &impl Fn([u32; N]) -> bool) -> impl Fn(&Candidate<C, N>) -> bool {
    #[inline(always)]
    |waiting| admissible(waiting.row)
}

/// The standard library collects into the allocation of `candidates`, whose alignment is that of a `u32`.
fn memory_of<T>(mut candidates: Vec<T>) -> Vec<u32> {
    candidates.clear();
    candidates.into_iter().map(|_| 0).collect()
}
