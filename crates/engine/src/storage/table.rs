//! The rows of an input, with the indexes that queries keep across calls and edits.

use crate::Error;
use crate::meter::Meter;
use crate::storage::kept_fields::{Edit, KeptFields};
use crate::storage::kept_orders::KeptOrder;
use crate::storage::keys::{ABSENT, Keys};
use crate::storage::lists::Lookup;
use crate::storage::resumable::ResumableBuild;
use crate::storage::rows::Rows;
use crate::storage::shared_list::SharedList;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Append-only columns of codes. Membership and indexes are built when first asked for, and follow edits from then on.
pub struct Table {
    rows: Rows,
    members: ResumableBuild<Members>,
    indexes: SharedList<Index>,
    pub(super) orders: SharedList<KeptOrder>,
    pub(super) fields: SharedList<KeptFields>,
    /// Names these contents: no other table, and no other state of this one, has the same.
    version: [u64; 2],
}

#[derive(Clone)]
struct Index {
    key: Vec<usize>,
    lookup: ResumableBuild<Lookup>,
}

#[derive(Clone, Default)]
struct Members {
    keys: Keys,
    /// For each slot of `keys`, the number of its row, or `ABSENT` if it was removed.
    row_of: Vec<u32>,
    /// For each row, false if it was removed or repeats an earlier one.
    live: Vec<bool>,
    len: usize,
}

impl Members {
    fn take(&mut self, rows: &Rows, numbers: Range<usize>) {
        let mut row = Vec::new();
        for row_number in numbers {
            rows.read(row_number, &mut row);
            if !self.insert(&row) {
                self.live.push(false);
            }
        }
    }

    /// Makes `row` the next row, unless it is a member already.
    fn insert(&mut self, row: &[u32]) -> bool {
        let slot = self.keys.slot(row) as usize;
        self.row_of.resize(self.keys.len(), ABSENT);
        let is_new = self.row_of[slot] == ABSENT;
        if is_new {
            self.row_of[slot] = self.live.len() as u32;
            self.live.push(true);
            self.len += 1;
        }
        is_new
    }
}

fn first_version() -> [u64; 2] {
    static TABLES: AtomicU64 = AtomicU64::new(0);
    [TABLES.fetch_add(1, Ordering::Relaxed), 0]
}

/// Puts the columns of `row` that are in `key` first, and returns the two parts.
fn split<'a>(row: &[u32], key: &[usize], parts: &'a mut Vec<u32>) -> (&'a [u32], &'a [u32]) {
    parts.clear();
    parts.extend(key.iter().map(|&column| row[column]));
    parts.extend((0..row.len()).filter(|column| !key.contains(column)).map(|column| row[column]));
    parts.split_at(key.len())
}

impl Clone for Table {
    #[inline]
    fn clone(&self) -> Table {
        Table { members: self.members.clone(), indexes: self.indexes.clone(), ..Table::new(self.rows.clone()) }
    }
}

impl Table {
    pub fn new(rows: Rows) -> Table {
        let (members, indexes, orders, fields) = Default::default();
        Table { rows, members, indexes, orders, fields, version: first_version() }
    }

    pub fn arity(&self) -> usize {
        self.rows.arity()
    }

    pub fn version(&self) -> [u64; 2] {
        self.version
    }

    /// The rows that take room, among them repeats and some that were removed.
    pub fn listed(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn listed_rows(&self) -> &Rows {
        &self.rows
    }

    #[inline]
    fn members(&self) -> &Members {
        self.members.get().unwrap_or_else(|| {
            let Ok(members) = self.find_members(|| Ok::<_, Infallible>(()));
            members
        })
    }

    /// Gets ready for [`Table::contains`], within a run's limits.
    #[inline]
    pub fn prepare(&self, meter: &Meter) -> Result<(), Error> {
        if self.members.get().is_some() { Ok(()) } else { self.find_members(|| meter.check_time()).map(drop) }
    }

    fn find_members<E>(&self, check: impl Fn() -> Result<(), E>) -> Result<&Members, E> {
        let start = || Members { keys: Keys::with_bloom_filter(), ..Members::default() };
        let take = |members: &mut Members, numbers| {
            members.take(&self.rows, numbers);
            Ok(())
        };
        self.members.finish(self.rows.len(), start, take, check)
    }

    pub fn len(&self) -> usize {
        self.members().len
    }

    pub fn is_empty(&self) -> bool {
        self.members.get().map_or(self.rows.is_empty(), |members| members.len == 0)
    }

    pub fn contains(&self, row: &[u32]) -> bool {
        let members = self.members();
        let slot = members.keys.find(row);
        slot != ABSENT && (members.len == members.keys.len() || members.row_of[slot as usize] != ABSENT)
    }

    /// The distinct rows, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = Vec<u32>> + '_ {
        self.live_rows().map(|row_number| self.rows.row(row_number as usize).collect())
    }

    fn live_rows(&self) -> impl Iterator<Item = u32> + '_ {
        (0..).zip(&self.members().live).filter(|(_, live)| **live).map(|(row_number, _)| row_number)
    }

    /// The present rows, each once.
    pub fn distinct_rows(&self) -> Rows {
        self.members();
        self.rows()
    }

    /// The present rows, perhaps with repeats.
    pub fn rows(&self) -> Rows {
        match self.members.get() {
            Some(members) if members.len < self.rows.len() => self.rows.select(&self.live_rows().collect::<Vec<_>>()),
            _ => self.rows.clone(),
        }
    }

    /// The index that holds the other columns by the `key` columns.
    #[inline]
    pub fn lookup(&self, key: &[usize], meter: &Meter) -> Result<&Lookup, Error> {
        let new = || Index { key: key.into(), lookup: ResumableBuild::default() };
        let index = self.indexes.find_or_add(|index| index.key.iter().eq(key), new);
        index.lookup.get().map_or_else(|| self.build(index, meter), Ok)
    }

    /// The rows that have the `known` values, with a size that is known at once.
    #[cfg(feature = "why")]
    pub(crate) fn matching<'a>(
        &'a self,
        known: &'a [Option<u32>],
        meter: &Meter,
    ) -> Result<impl ExactSizeIterator<Item = Vec<u32>> + use<'a>, Error> {
        let key = Vec::from_iter((0..known.len()).filter(|&column| known[column].is_some()));
        let codes = Vec::from_iter(known.iter().flatten().copied());
        let width = known.len() - key.len();
        self.prepare(meter)?;
        let lookup = (width > 0).then(|| self.lookup(&key, meter)).transpose()?;
        let cells = lookup.map_or(&[][..], |lookup| lookup.cells(lookup.find_any(&codes)));
        let count = cells.len().checked_div(width).unwrap_or_else(|| usize::from(self.contains(&codes)));
        Ok((0..count).map(move |number| {
            let mut rest = cells[number * width..].iter().copied();
            known.iter().filter_map(|value| value.or_else(|| rest.next())).collect()
        }))
    }

    #[cold]
    fn build<'a>(&self, Index { key, lookup }: &'a Index, meter: &Meter) -> Result<&'a Lookup, Error> {
        self.prepare(meter)?;
        let start = || match key[..] {
            [only] => Lookup::for_codes(self.rows.column(only), &self.members().live, self.rows.arity() - 1),
            _ => Lookup::default(),
        };
        let take = |lookup: &mut Lookup, numbers: Range<usize>| {
            let live = &self.members().live;
            let mut row = Vec::new();
            let mut parts = Vec::new();
            for number in numbers.filter(|&number| live[number]) {
                self.rows.read(number, &mut row);
                let (key, rest) = split(&row, key, &mut parts);
                lookup.insert(key, rest);
            }
            meter.check_container(lookup.bytes())
        };
        lookup.finish(self.rows.len(), start, take, || meter.check_time())
    }

    fn edit_lookups(&mut self, row: &[u32], edit: fn(&mut Lookup, &[u32], &[u32])) {
        let mut parts = Vec::new();
        self.indexes.for_each(|Index { key, lookup }| {
            if let Some(lookup) = lookup.get_mut() {
                let (key, rest) = split(row, key, &mut parts);
                edit(lookup, key, rest);
            }
        });
    }

    fn note_edit(&mut self) {
        self.version[1] += 1;
        self.orders = SharedList::default();
    }

    pub fn insert(&mut self, row: &[u32]) {
        if let Some(members) = self.members.get_mut() {
            if !members.insert(row) {
                return;
            }
            self.edit_lookups(row, Lookup::insert);
        }
        self.rows.push(row);
        self.fields.for_each(|fields| fields.note(Edit::Insert, row, self.rows.len()));
        self.note_edit();
    }

    pub fn append(&mut self, rows: Rows) {
        if self.members.get().is_none() && self.fields.is_empty() {
            self.rows.append(rows);
            self.note_edit();
            return;
        }
        let mut row = Vec::new();
        for row_number in 0..rows.len() {
            rows.read(row_number, &mut row);
            self.insert(&row);
        }
    }

    /// Says whether the row was there.
    pub fn remove(&mut self, row: &[u32]) -> bool {
        let was_there = self.mark_removed(row);
        if self.is_mostly_dead() {
            *self = Table::new(self.rows());
        }
        was_there
    }

    /// Starting afresh once this holds bounds the memory, at a constant cost for each removal.
    pub(super) fn is_mostly_dead(&self) -> bool {
        self.members.get().is_some_and(|members| self.rows.len() > 2 * members.len + 1024)
    }

    pub(super) fn mark_removed(&mut self, row: &[u32]) -> bool {
        if !self.contains(row) {
            return false;
        }
        let members = self.members.get_mut().expect("`contains` built the members");
        let number = std::mem::replace(&mut members.row_of[members.keys.find(row) as usize], ABSENT);
        members.live[number as usize] = false;
        members.len -= 1;
        self.edit_lookups(row, Lookup::remove);
        self.indexes.for_each(|index| index.lookup.start_again());
        self.fields.for_each(|fields| fields.note(Edit::Remove, row, self.rows.len()));
        self.note_edit();
        true
    }
}
