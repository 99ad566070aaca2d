//! A finished relation, read as codes.

use crate::Error;
use crate::storage::cursor::Cursor;
use crate::storage::domain::Domain;
use crate::storage::keys::with_picked;
use crate::storage::log::Log;
use crate::storage::relation::Relation;
use crate::values::{Kind, Store};
use crate::{Meter, Rows, Table};
use std::sync::{Arc, OnceLock};

/// A relation, with the domain of each column that is numbered.
#[derive(Default)]
pub struct Found {
    /// It is large and aligned to cache lines, which would slow each move and allocation of a result.
    relation: Box<Relation>,
    /// The rows of a relation that was a log or is live, and their number. Then `relation` is empty.
    listed: Option<(Arc<Table>, usize)>,
    domains: Vec<(usize, Arc<Domain>)>,
    packing: Option<Box<Packing>>,
    by_value: Option<Box<ByValue>>,
}

/// The rows in the order of their values, which are sorted when they are first listed.
struct ByValue {
    kinds: Vec<Kind>,
    store: Store,
    rows: OnceLock<Rows>,
}

/// How a relation stores some columns together, as a record.
struct Packing {
    /// For each stored column, those that it holds.
    columns: Vec<Vec<usize>>,
    store: Store,
}

impl Packing {
    fn arity(&self) -> usize {
        self.columns.iter().map(Vec::len).sum()
    }

    /// Nothing if no relation can have the row.
    fn pack(&self, row: &[u32]) -> Option<Vec<u32>> {
        let stored = |held: &Vec<usize>| match held[..] {
            [only] => Some(row[only]),
            _ => with_picked(row, held, |fields| self.store.find_record(fields)),
        };
        self.columns.iter().map(stored).collect()
    }

    fn unpack(&self, stored: &[u32], row: &mut Vec<u32>) {
        row.resize(self.arity(), 0);
        for (held, code) in self.columns.iter().zip(stored) {
            let fields =
                if held.len() == 1 { std::slice::from_ref(code) } else { self.store.unpack(*code).unwrap_or_default() };
            held.iter().zip(fields).for_each(|(&column, &field)| row[column] = field);
        }
    }

    fn unpack_all(&self, stored: &Rows) -> Rows {
        let mut rows = Rows::new(self.arity());
        let [mut packed, mut row] = [Vec::new(), Vec::new()];
        for row_number in 0..stored.len() {
            stored.read(row_number, &mut packed);
            self.unpack(&packed, &mut row);
            rows.push(&row);
        }
        rows
    }
}

impl Found {
    pub(crate) fn new(relation: Relation, domains: Vec<(usize, Arc<Domain>)>) -> Found {
        Found { relation: Box::new(relation), listed: None, domains, packing: None, by_value: None }
    }

    /// `columns` has for each stored column those that it holds.
    pub(crate) fn packed(self, columns: &[Vec<usize>], store: &Store) -> Found {
        Found { packing: Some(Box::new(Packing { columns: columns.into(), store: store.clone() })), ..self }
    }

    pub(crate) fn from_log(log: &Log, domains: Vec<(usize, Arc<Domain>)>) -> Found {
        Found { domains, ..Found::listed(log.rows().len(), Table::new(log.rows().clone()).into()) }
    }

    /// `rows` are distinct, and `len` is their number even if they are not listed.
    pub fn listed(len: usize, rows: Arc<Table>) -> Found {
        Found { listed: Some((rows, len)), ..Found::default() }
    }

    pub fn len(&self) -> usize {
        self.listed.as_ref().map_or(self.relation.len(), |listed| listed.1)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, row: Vec<u32>) -> bool {
        let stored = if let Some(packing) = &self.packing { packing.pack(&row) } else { Some(row) };
        let Some(mut row) = stored else { return false };
        self.domains.iter().for_each(|(column, domain)| row[*column] = domain.id(row[*column]));
        match &self.listed {
            Some((table, _)) => table.contains(&row),
            None => self.relation.contains_row(row),
        }
    }

    /// For rows whose codes have followed the timing of threads: this way their order still repeats from run to run.
    pub(crate) fn list_by_value(&mut self, kinds: Vec<Kind>, store: &Store) {
        self.by_value = Some(Box::new(ByValue { kinds, store: store.clone(), rows: OnceLock::new() }));
    }

    pub fn rows(&self) -> Rows {
        let Some(ByValue { kinds, store, rows }) = self.by_value.as_deref() else { return self.rows_as_stored() };
        rows.get_or_init(|| self.rows_as_stored().sorted(kinds, store)).clone()
    }

    fn rows_as_stored(&self) -> Rows {
        self.decoded(self.listed.as_ref().map_or_else(|| self.relation.rows(), |(table, _)| table.rows()))
    }

    /// The same for a run, within its limits.
    pub fn list(&self, meter: &Meter) -> Result<Rows, Error> {
        if self.listed.is_some() { Ok(self.rows()) } else { Ok(self.decoded(self.relation.list(meter)?)) }
    }

    /// Of an equivalence: each member, with the root of its class.
    pub(crate) fn classes(&self) -> Rows {
        self.decoded(self.relation.members_and_roots())
    }

    fn decoded(&self, mut rows: Rows) -> Rows {
        for (column, domain) in &self.domains {
            rows.column_mut(*column).iter_mut().for_each(|id| *id = domain.code(*id));
        }
        if let Some(packing) = &self.packing { packing.unpack_all(&rows) } else { rows }
    }

    pub fn walk(&self) -> Walk<'_> {
        self.walk_with(self.relation.cursor())
    }

    /// The same in an order that the number of threads does not change.
    pub fn ordered_walk(&self) -> Walk<'_> {
        self.walk_with(self.relation.ordered_cursor())
    }

    fn walk_with<'a>(&'a self, cursor: Cursor<'a>) -> Walk<'a> {
        let listed = match (&self.by_value, &self.listed) {
            (Some(_), _) => self.rows(),
            (None, Some((table, _))) => table.rows(),
            (None, None) => Rows::default(),
        };
        let of_sets = self.domains.iter().find(|(column, _)| *column == self.relation.layout.set_column);
        let set_domain = of_sets.map(|(_, domain)| &**domain);
        Walk { found: self, cursor, set_domain, left: 0..listed.len(), listed, row: Vec::new(), unpacked: Vec::new() }
    }
}

/// Goes over the rows without copying the relation.
#[derive(Clone)]
pub struct Walk<'a> {
    found: &'a Found,
    cursor: Cursor<'a>,
    set_domain: Option<&'a Domain>,
    listed: Rows,
    left: std::ops::Range<usize>,
    row: Vec<u32>,
    unpacked: Vec<u32>,
}

impl Walk<'_> {
    pub fn next_row(&mut self) -> Option<&[u32]> {
        if cfg!(feature = "threads") && self.found.by_value.is_some() {
            self.listed.read(self.left.next()?, &mut self.row);
            return Some(&self.row);
        }
        if let Some(id) = self.cursor.next_of_same_key() {
            self.row[self.found.relation.layout.set_column] = self.set_domain.map_or(id, |domain| domain.code(id));
        } else {
            if !self.cursor.next(&mut self.row) {
                self.listed.read(self.left.next()?, &mut self.row);
            }
            self.found.domains.iter().for_each(|(column, domain)| self.row[*column] = domain.code(self.row[*column]));
        }
        let Some(packing) = &self.found.packing else { return Some(&self.row) };
        packing.unpack(&self.row, &mut self.unpacked);
        Some(&self.unpacked)
    }
}
