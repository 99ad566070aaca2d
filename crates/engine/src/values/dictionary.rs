//! Interning: a number for each distinct value.

use super::hash::secret_hash;
use super::usage::{MOST_VALUES, Usage};
use crate::Error;
use crate::prefetch::{prefetch, prefetch_ends};
use crate::probing::{self, Check, hash_of, number_of};
use std::borrow::Borrow;
use std::hash::Hash;
use std::ops::Deref;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

/// Marks the codes of a layer. Codes are below twice this.
const LAYERED: u32 = 1 << 29;
/// Values are stored in pages of so many, which is what a dictionary can give back.
pub(super) const PAGE: usize = 128;
/// The first chunks list `1 << FIRST` pages, and after each four that doubles.
const FIRST: u32 = 2;
const CHUNKS: usize = 4 * ((LAYERED / PAGE as u32).ilog2() - 1 - FIRST) as usize;

/// So many look-ups are made under one lock.
const RUN: usize = 1024;
/// The look-ups between two stages of one.
const AHEAD: usize = 8;

type Page<T> = Arc<[OnceLock<T>]>;
type Chunk<T> = OnceLock<Box<[OnceLock<Page<T>>]>>;

/// Values by code, and codes by value. It only grows and never moves a value, so it lends values while it is shared.
///
/// A program's inputs share one dictionary. A run or a query puts what it computes into a *layer* over that, which goes
/// with its result: so the program's own memory does not grow with the questions asked. To drop values, the program
/// moves on to a [`pruned`](Dictionary::pruned) copy, and the layers over the old one stay as they were.
pub struct Dictionary<T> {
    base: Option<Arc<Dictionary<T>>>,
    chunks: OnceLock<Box<[Chunk<T>; CHUNKS]>>,
    codes: RwLock<Codes>,
    usage: Arc<Usage>,
    /// The number of values that it started with.
    pub(super) inherited: usize,
}

/// Finds the number of a value.
#[derive(Default)]
struct Codes {
    table: Vec<u64>,
    len: u32,
    /// No number below this is free.
    next: u32,
    /// All numbers from this on are.
    end: u32,
}

impl Codes {
    fn home(&self, hash: u32) -> usize {
        probing::home(hash, self.table.len())
    }

    /// The numbers of the values that have this hash.
    #[inline]
    fn numbers(&self, hash: u32) -> impl Iterator<Item = u32> {
        let places =
            std::iter::successors(Some(self.home(hash)), |at| Some((at + 1) & self.table.len().wrapping_sub(1)));
        let entries = places.map_while(|at| self.table.get(at).copied().filter(|&entry| entry != 0));
        entries.filter(move |&entry| hash_of(entry) == hash).map(number_of)
    }

    /// Enters a new value.
    fn push(&mut self, hash: u32, number: u32, usage: &Usage) {
        assert!(self.len < LAYERED, "nothing is interned for long once a dictionary is full");
        if self.len == MOST_VALUES {
            usage.set_full();
        }
        if probing::is_full(self.len as usize, self.table.len()) {
            _ = self.grow(usage, &|| Ok(()));
        }
        probing::place(&mut self.table, probing::entry(hash, number));
        self.len += 1;
    }

    fn grow(&mut self, usage: &Usage, check: Check) -> Result<(), Error> {
        let len = (self.table.len() * 2).max(32);
        usage.add((len - self.table.len()) * size_of::<u64>());
        probing::grow(&mut self.table, len, check)
    }
}

/// The chunk that lists the page of a number, and the place in it.
#[inline(always)]
fn locate(number: u32) -> (usize, usize) {
    let shifted = number / PAGE as u32 + (4 << FIRST);
    let bits = shifted.ilog2() - 2;
    ((4 * (bits - FIRST) + (shifted >> bits) % 4) as usize, (shifted & ((1 << bits) - 1)) as usize)
}

impl<T> Dictionary<T> {
    pub fn new(base: Option<&Arc<Self>>, usage: &Arc<Usage>) -> Arc<Self> {
        Arc::new(Dictionary::empty(base, usage))
    }

    fn empty(base: Option<&Arc<Self>>, usage: &Arc<Usage>) -> Self {
        Dictionary {
            base: base.cloned(),
            chunks: OnceLock::new(),
            codes: RwLock::default(),
            usage: usage.clone(),
            inherited: 0,
        }
    }

    /// What a new layer goes over: there is never one over another.
    pub(super) fn bottom(self: &Arc<Self>) -> &Arc<Self> {
        self.base.as_ref().unwrap_or(self)
    }

    pub(super) fn is_layer(&self) -> bool {
        self.base.is_some()
    }

    /// The values of its own, without those of its base.
    pub(super) fn count(&self) -> usize {
        self.codes.read().unwrap_or_else(PoisonError::into_inner).len as usize
    }

    /// Makes large allocations before interning must, since that cannot be stopped. A table that is stopped in growing
    /// loses values, so that of a base, which outlives the run, is left alone.
    pub(super) fn make_room(&self, check: Check) -> Result<(), Error> {
        let mut codes = self.codes.write().unwrap_or_else(PoisonError::into_inner);
        let is_due = self.base.is_some() && probing::is_due(codes.len as usize, codes.table.len());
        if is_due { codes.grow(&self.usage, check) } else { Ok(()) }
    }

    /// Where the page of a number is listed, once it has one.
    fn listing(&self, number: u32) -> &OnceLock<Page<T>> {
        let (chunk, at) = locate(number);
        let chunks = self.chunks.get_or_init(|| Box::new([const { OnceLock::new() }; CHUNKS]));
        &chunks[chunk].get_or_init(|| (0..1 << FIRST << (chunk / 4)).map(|_| OnceLock::new()).collect())[at]
    }

    #[inline]
    fn page(&self, number: u32) -> Option<&Page<T>> {
        let (chunk, at) = locate(number);
        self.chunks.get()?[chunk].get()?[at].get()
    }

    #[inline]
    pub fn get(&self, code: u32) -> &T {
        match &self.base {
            Some(base) if code & LAYERED == 0 => base.own(code),
            _ => self.own(code & !LAYERED),
        }
    }

    #[inline]
    fn own(&self, number: u32) -> &T {
        self.place(number).get().expect("a code comes from its dictionary")
    }

    #[inline]
    fn place(&self, number: u32) -> &OnceLock<T> {
        &self.page(number).expect("a code comes from its dictionary")[number as usize % PAGE]
    }

    fn code_of(&self, number: u32) -> u32 {
        if self.base.is_some() { number | LAYERED } else { number }
    }

    fn search<Q: Eq + ?Sized>(&self, codes: &Codes, value: &Q, hash: u32) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        codes.numbers(hash).find(|&number| self.own(number).borrow() == value).map(|number| self.code_of(number))
    }

    /// A layer looks at itself first: the base may since have got the same value from another thread.
    fn find_hashed<Q: Eq + ?Sized>(&self, value: &Q, hash: u32) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let read = |_| self.search(&self.codes.read().unwrap_or_else(PoisonError::into_inner), value, hash);
        self.chunks.get().and_then(read).or_else(|| self.base.as_ref()?.find_hashed(value, hash))
    }

    pub fn find<Q: Hash + Eq + ?Sized>(&self, value: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        self.find_hashed(value, secret_hash(value))
    }

    /// The code of `value`, which `own` turns into a `T` if it is new.
    pub fn code<Q: Hash + Eq + ?Sized, V: Borrow<Q>>(&self, value: V, own: impl FnOnce(V) -> T) -> u32
    where
        T: Borrow<Q>,
    {
        let hash = secret_hash(value.borrow());
        self.find_hashed(value.borrow(), hash).unwrap_or_else(|| {
            let value = own(value);
            let mut codes = self.codes.write().unwrap_or_else(PoisonError::into_inner);
            self.search(&codes, value.borrow(), hash).unwrap_or_else(|| self.push(&mut codes, value, hash))
        })
    }

    /// Passes the code of each item to `take`. `key` gives an item's value and its secret hash.
    pub(super) fn codes<I, Q: Eq + ?Sized>(
        &self,
        items: &[I],
        key: impl Fn(&I) -> (&Q, u32),
        own: impl Fn(&I) -> T,
        mut take: impl FnMut(u32),
    ) where
        T: Borrow<Q>,
    {
        for run in items.chunks(RUN) {
            let codes = self.codes.write().unwrap_or_else(PoisonError::into_inner);
            self.look_up(codes, run, &key, |codes, item, known| {
                take(known.unwrap_or_else(|| self.push(codes, own(item), key(item).1)));
            });
        }
    }

    /// The same without interning, so that threads can do it side by side.
    pub(super) fn find_all<I, Q: Eq + ?Sized>(&self, items: &[I], key: impl Fn(&I) -> (&Q, u32)) -> Vec<Option<u32>>
    where
        T: Borrow<Q>,
    {
        let mut found = Vec::with_capacity(items.len());
        let codes = self.codes.read().unwrap_or_else(PoisonError::into_inner);
        self.look_up(codes, items, key, |_, _, known| found.push(known));
        found
    }

    /// Shows `take` each item with its code, if it has one by then.
    ///
    /// An item goes through four stages: its entry, its value and what that owns are prefetched, and then it is looked up.
    #[inline(always)]
    fn look_up<Locked: Deref<Target = Codes>, I, Q: Eq + ?Sized>(
        &self,
        mut codes: Locked,
        items: &[I],
        key: impl Fn(&I) -> (&Q, u32),
        mut take: impl FnMut(&mut Locked, &I, Option<u32>),
    ) where
        T: Borrow<Q>,
    {
        let holds = |place: &&OnceLock<T>, value: &Q| place.get().is_some_and(|own| own.borrow() == value);
        // For the items on their way, the first value that has the same hash.
        let mut likely = [None::<(u32, &OnceLock<T>)>; 2 * AHEAD];
        for step in 0..items.len() + 3 * AHEAD {
            let item = |stage: usize| items.get(step.wrapping_sub(stage * AHEAD));
            if let Some(item) = item(3) {
                let (value, hash) = key(item);
                let guess = likely[(step + AHEAD) % (2 * AHEAD)].filter(|(_, place)| holds(place, value));
                let known = guess.map(|(number, _)| self.code_of(number));
                let known = known.or_else(|| self.search(&codes, value, hash));
                take(&mut codes, item, known.or_else(|| self.base.as_ref()?.find_hashed(value, hash)));
            }
            if let Some(value) = likely[step % (2 * AHEAD)].and_then(|(_, place)| place.get()) {
                prefetch_ends(value.borrow());
            }
            let number = item(1).and_then(|item| codes.numbers(key(item).1).next());
            let place = number.map(|number| (number, self.place(number)));
            likely[(step + AHEAD) % (2 * AHEAD)] = place.inspect(|(_, place)| prefetch_ends(*place));
            item(0).inspect(|item| prefetch(&codes.table, codes.home(key(item).1)));
        }
    }

    /// A new value gets the least number that is free.
    fn push(&self, codes: &mut Codes, value: T, hash: u32) -> u32 {
        let is_taken = |number: u32| self.page(number).is_some_and(|page| page[number as usize % PAGE].get().is_some());
        while codes.next < codes.end && is_taken(codes.next) {
            codes.next += 1;
        }
        let number = codes.next;
        codes.next += 1;
        codes.end = codes.end.max(codes.next);
        codes.push(hash, number, &self.usage);
        let page = self.page(number).unwrap_or_else(|| {
            self.usage.add(PAGE * size_of::<OnceLock<T>>());
            self.listing(number).get_or_init(|| (0..PAGE).map(|_| OnceLock::new()).collect())
        });
        let was_free = page[number as usize % PAGE].set(value).is_ok();
        assert!(was_free, "nothing is interned into a dictionary that has been pruned");
        self.code_of(number)
    }
}

impl<T: Clone> Dictionary<T> {
    /// A dictionary with only the values that are `held`, which gives a bit for each number of a page. They keep their
    /// codes. The two share the pages that lose nothing, so nothing may be interned into this one afterwards.
    pub(super) fn pruned(&self, held: &[u128]) -> Arc<Self> {
        let old = self.codes.read().unwrap_or_else(PoisonError::into_inner);
        let pruned = Dictionary::empty(None, &self.usage);
        let mut codes = Codes::default();
        for (start, &bits) in (0..).step_by(PAGE).zip(held).filter(|(_, bits)| **bits != 0) {
            let page = self.page(start).expect("what is held has a value");
            let is_held = |place: usize| bits >> place & 1 == 1;
            let loses_nothing = (0..PAGE).all(|place| is_held(place) || page[place].get().is_none());
            let kept = |place: usize| if is_held(place) { page[place].clone() } else { OnceLock::new() };
            _ = pruned.listing(start).set(if loses_nothing { page.clone() } else { (0..PAGE).map(kept).collect() });
            codes.len += bits.count_ones();
            codes.end = start + PAGE as u32;
        }
        codes.table = vec![0; (2 * codes.len as usize).next_power_of_two().max(32)];
        let is_held = |number: usize| held.get(number / PAGE).is_some_and(|bits| bits >> (number % PAGE) & 1 == 1);
        let entries = old.table.iter().filter(|&&entry| entry != 0 && is_held(number_of(entry) as usize));
        entries.for_each(|&entry| probing::place(&mut codes.table, entry));
        Arc::new(Dictionary { inherited: codes.len as usize, codes: codes.into(), ..pruned })
    }
}
