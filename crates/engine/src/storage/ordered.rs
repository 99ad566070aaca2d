//! An index whose rows are sorted within each key, so that comparisons select a range of them.
//!
//! A number is held as its order key, and any other value as its code.

use crate::storage::domain::Domain;
use crate::storage::index::Index;
use crate::storage::monotone::MonotoneTerm;
use crate::storage::sorting::Sorting;
use crate::values::{Kind, Scalar, Store, with_scalar};
use crate::{Error, Meter};
use datalog_ir::plan::{self, DomainId, Monotone, OrderNeed, OrderedColumn, Side};
use datalog_ir::program::{Direction, Type};
use std::cmp::Ordering;
use std::ops::{Bound, Range};

/// So many rows are tested sooner than they are sorted.
const FEW_ROWS: usize = 8;

#[derive(Default)]
pub(super) struct Sorted {
    /// The type of the sorted column, unless no rows are sorted.
    ty: Option<Type>,
    /// The kind of the sorted column, unless that is a scalar.
    interned: Option<Kind>,
    takes_prefixes: bool,
    /// The rows of a slot are sorted, and have their keys here, only if they are more than this many.
    unsorted: usize,
    keys: Vec<u64>,
    /// A heap-shaped tree whose leaves are the keys of the second column. Each node has the greatest below it.
    tree: Vec<u64>,
    /// All ones if the tree is to find the least, so that it holds the complements of the keys.
    flip: u64,
    /// The total of the summed column before each row, and after the last.
    totals: Vec<i128>,
}

impl Sorted {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..]) + size_of_val(&self.tree[..]) + size_of_val(&self.totals[..])
    }

    /// The first row from `row` on whose leaf is at least `least`.
    fn next_reaching(&self, row: usize, least: u64) -> Option<usize> {
        let leaves = self.tree.len() / 2;
        let mut node = leaves + row;
        while self.tree[node] < least {
            node += 1;
            if node.is_power_of_two() {
                return None;
            }
            node >>= node.trailing_zeros();
        }
        while node < leaves {
            node = 2 * node + usize::from(self.tree[2 * node] < least);
        }
        Some(node - leaves)
    }

    /// The greatest leaf of some rows.
    fn greatest(&self, rows: &Range<usize>) -> u64 {
        let leaves = self.tree.len() / 2;
        let mut nodes = leaves + rows.start..leaves + rows.end;
        let mut greatest = 0;
        while !nodes.is_empty() {
            greatest = greatest.max(self.tree[nodes.start]).max(self.tree[nodes.end - 1]);
            nodes = nodes.start.div_ceil(2)..nodes.end / 2;
        }
        greatest
    }
}

#[inline(always)]
fn compare(interned: Option<Kind>, left: u64, right: u64, store: &Store) -> Ordering {
    interned.map_or_else(|| left.cmp(&right), |kind| compare_codes(kind, left, right, store))
}

#[inline(never)]
fn compare_codes(kind: Kind, left: u64, right: u64, store: &Store) -> Ordering {
    store.compare(kind, left as u32, right as u32)
}

#[inline(never)]
fn key_of(kind: Kind, code: u32, store: &Store) -> u64 {
    with_scalar!(kind, T => T::decode(code, store).key() as u64, _ => code.into())
}

impl Index {
    /// Sorts the rows of each key.
    pub(crate) fn ordered<'d>(
        mut self,
        order: &plan::IndexOrder,
        domain: &dyn Fn(DomainId) -> &'d Domain,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<Index, Error> {
        meter.afford_rows(self.rows.len(), self.rows.arity() + 6)?;
        let key = |column: OrderedColumn, id: u32| {
            key_of(column.ty.kind(), column.domain.map_or(id, |numbered| domain(numbered).code(id)), store)
        };
        let keys_of = |index: &Index, column: OrderedColumn| {
            Vec::from_iter(index.rows.column(column.place).iter().map(|&id| key(column, id)))
        };
        let interned = (!matches!(order.by.ty, Type::Scalar(_))).then(|| order.by.ty.kind());
        let unsorted = if order.need == OrderNeed::Exact { 0 } else { FEW_ROWS };
        let by_key = |a: &(u64, u32), b: &(u64, u32)| compare(interned, a.0, b.0, store);
        let sorting = Sorting {
            is_before: |a: &(u64, u32), b: &(u64, u32)| by_key(a, b).is_lt(),
            sort_piece: |piece: &mut [(u64, u32)]| piece.sort_unstable_by(by_key),
        };
        let mut keys = vec![0; self.rows.len()];
        let mut entries = Vec::new();
        for slot in 0..self.slots() {
            let rows = self.range(slot);
            if rows.len() > unsorted {
                entries.clear();
                entries.extend(
                    self.rows.column(order.by.place)[rows.clone()].iter().map(|&id| key(order.by, id)).zip(0u32..),
                );
                sorting.sort(&mut entries, meter)?;
                keys[rows.clone()].iter_mut().zip(&entries).for_each(|(key, entry)| *key = entry.0);
                for column in 0..self.rows.arity() {
                    let cells = &mut self.rows.column_mut(column)[rows.clone()];
                    let sorted = Vec::from_iter(entries.iter().map(|entry| cells[entry.1 as usize]));
                    cells.copy_from_slice(&sorted);
                }
            }
        }

        let flip = if let Some((_, Direction::Least)) = order.second { u64::MAX } else { 0 };
        let tree = order.second.map(|(column, _)| tree_over(&keys_of(&self, column), flip));
        let totals = order.summed.map(|column| running_totals(&keys_of(&self, column), column.ty));
        self.order = Some(Box::new(Sorted {
            ty: Some(order.by.ty),
            interned,
            takes_prefixes: order.takes_prefixes,
            unsorted,
            keys,
            tree: tree.unwrap_or_default(),
            flip,
            totals: totals.unwrap_or_default(),
        }));
        Ok(self)
    }

    /// Stands in for an ordered index that is not exact, without a sort.
    pub(super) fn with_whole_ranges(mut self) -> Index {
        self.order = Some(Box::new(Sorted { unsorted: usize::MAX, ..Sorted::default() }));
        self
    }

    /// The rows of a slot within a lower and an upper bound, and within a bound on the second column.
    #[inline(never)]
    pub fn within(&self, slot: u32, [lower, upper, second]: [Bound<u64>; 3], store: &Store) -> Within<'_> {
        let order = self.order.as_ref().expect("the plan orders this index");
        let all = self.range(slot);
        if all.len() <= order.unsorted {
            return Within { order, rows: all, least: 0 };
        }
        let keys = &order.keys[all.clone()];
        let before = |limit: u64, last: Ordering| {
            keys.partition_point(|&key| compare(order.interned, key, limit, store) <= last)
        };
        let start = match lower {
            Bound::Included(limit) => before(limit, Ordering::Less),
            Bound::Excluded(limit) => before(limit, Ordering::Equal),
            Bound::Unbounded => 0,
        };
        let end = match upper {
            Bound::Included(limit) if order.takes_prefixes => {
                let prefix = store.text_bytes(limit as u32);
                let is_within = |text: &[u8]| text <= prefix || text.starts_with(prefix);
                keys.partition_point(|&key| is_within(store.text_bytes(key as u32)))
            }
            Bound::Included(limit) => before(limit, Ordering::Equal),
            Bound::Excluded(limit) => before(limit, Ordering::Less),
            Bound::Unbounded => keys.len(),
        };
        let least = match second {
            Bound::Included(limit) => limit ^ order.flip,
            // At the end of the keys this lets a row through, which the comparison itself then drops.
            Bound::Excluded(limit) => (limit ^ order.flip).saturating_add(1),
            Bound::Unbounded => 0,
        };
        Within { order, rows: all.start + start..all.start + end.max(start), least }
    }

    #[inline(always)]
    pub fn cell(&self, column: usize, row: usize) -> u32 {
        self.rows.column(column)[row]
    }
}

fn tree_over(keys: &[u64], flip: u64) -> Vec<u64> {
    let leaves = keys.len().next_power_of_two();
    let mut tree = vec![0; 2 * leaves];
    tree[leaves..].iter_mut().zip(keys).for_each(|(leaf, key)| *leaf = key ^ flip);
    (1..leaves).rev().for_each(|node| tree[node] = tree[2 * node].max(tree[2 * node + 1]));
    tree
}

/// An integer's key is its distance from the least of its type.
fn running_totals(keys: &[u64], ty: Type) -> Vec<i128> {
    let least = if let Type::Scalar(scalar) = ty { scalar.range().map_or(0, |(least, _)| least) } else { 0 };
    let mut total = 0;
    let mut totals = vec![0];
    for &key in keys {
        total += least + i128::from(key);
        totals.push(total);
    }
    totals
}

/// The numbers of the rows of a range, in ascending order.
pub struct Within<'a> {
    order: &'a Sorted,
    rows: Range<usize>,
    /// Rows whose leaves are below this are passed over.
    least: u64,
}

impl Iterator for Within<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        if self.least > 0 && !self.rows.is_empty() {
            self.rows.start = self.order.next_reaching(self.rows.start, self.least)?;
        }
        self.rows.next()
    }
}

impl Within<'_> {
    /// Leaves out the rows for which a term of the sorted column is known to lie outside a bound.
    #[inline(never)]
    pub fn where_term(mut self, operations: &[(Monotone, u64)], side: Side, bound: Bound<u64>) -> Self {
        // That also passes over the slots that are not sorted.
        if let Some(ty) = self.order.ty.filter(|_| self.rows.len() > FEW_ROWS) {
            let term = MonotoneTerm { ty, operations };
            let passing = term.passing(&self.order.keys[self.rows.clone()], side, bound);
            self.rows = self.rows.start + passing.start..self.rows.start + passing.end;
        }
        self
    }
}

/// These are for a range without a bound on the second column.
impl Within<'_> {
    pub fn descending(self) -> std::iter::Rev<Range<usize>> {
        self.rows.rev()
    }

    /// A row that has the best value of the second column.
    pub fn best(mut self) -> std::option::IntoIter<usize> {
        self.least = self.order.greatest(&self.rows);
        self.next().into_iter()
    }

    /// The total of the summed column, or without one the number of rows.
    pub fn total(self) -> i128 {
        let Within { order, rows, .. } = self;
        if order.totals.is_empty() { rows.len() as i128 } else { order.totals[rows.end] - order.totals[rows.start] }
    }
}
