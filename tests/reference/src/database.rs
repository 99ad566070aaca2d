//! The rows of every relation.

use super::program::RelationId;
use super::value::Value;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

pub type Row = Rc<[Value]>;
pub type Rows = BTreeSet<Row>;

type Index = BTreeMap<Vec<Value>, Vec<Row>>;

/// Cloning is cheap, as relations are shared until they are replaced.
#[derive(Clone, Default)]
pub struct Database(Vec<Rc<Table>>);

#[derive(Default)]
struct Table {
    rows: Rows,
    indexes: RefCell<BTreeMap<Vec<usize>, Rc<Index>>>,
}

impl Database {
    /// Adds a relation after the others.
    pub fn push(&mut self, rows: Rows) -> RelationId {
        self.0.push(Rc::new(Table { rows, ..Table::default() }));
        self.0.len() - 1
    }

    pub fn rows(&self, relation: RelationId) -> &Rows {
        &self.0[relation].rows
    }

    pub fn replace(&mut self, relation: RelationId, rows: Rows) {
        self.0[relation] = Rc::new(Table { rows, ..Table::default() });
    }

    /// Adds rows, and tells whether any was new.
    pub fn extend(&mut self, relation: RelationId, rows: impl IntoIterator<Item = Row>) -> bool {
        let old = self.rows(relation);
        let new: Vec<Row> = rows.into_iter().filter(|row| !old.contains(row)).collect();
        let grows = !new.is_empty();
        if grows {
            self.replace(relation, old.iter().cloned().chain(new).collect());
        }
        grows
    }

    /// The rows, grouped by their values in `columns`. Without this, data could not be large.
    pub(super) fn index(&self, relation: RelationId, columns: Vec<usize>) -> Rc<Index> {
        let table = &self.0[relation];
        let build = |columns: &Vec<usize>| {
            let mut index = Index::new();
            for row in &table.rows {
                index.entry(project(row, columns)).or_default().push(row.clone());
            }
            Rc::new(index)
        };
        table.indexes.borrow_mut().entry(columns).or_insert_with_key(build).clone()
    }
}

pub(super) fn project(row: &[Value], columns: &[usize]) -> Vec<Value> {
    columns.iter().map(|&column| row[column].clone()).collect()
}
