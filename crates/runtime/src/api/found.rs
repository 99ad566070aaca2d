//! A finished relation, read as codes.

use crate::engine::{Cursor, Domain, Relation, Rows};
use std::sync::Arc;

/// A relation, with the domain of each column that is numbered.
#[derive(Default)]
pub struct Found {
    relation: Relation,
    domains: Vec<(usize, Arc<Domain>)>,
}

impl Found {
    pub fn new(relation: &mut Relation, domains: &[(usize, &Arc<Domain>)]) -> Found {
        let domains = domains.iter().map(|&(column, domain)| (column, domain.clone())).collect();
        Found { relation: std::mem::take(relation), domains }
    }

    pub fn len(&self) -> usize {
        self.relation.len()
    }

    pub fn is_empty(&self) -> bool {
        self.relation.is_empty()
    }

    pub(crate) fn contains(&self, mut row: Vec<u32>) -> bool {
        self.domains.iter().for_each(|(column, domain)| row[*column] = domain.id(row[*column]));
        self.relation.contains_row(row)
    }

    pub fn rows(&self) -> Rows {
        let mut rows = self.relation.rows();
        self.domains.iter().for_each(|(column, domain)| rows.map_column(*column, |id| domain.code(id)));
        rows
    }

    pub(crate) fn walk(&self) -> Walk<'_> {
        Walk { found: self, cursor: self.relation.cursor(), row: Vec::new() }
    }
}

/// Goes over the rows without copying the relation.
#[derive(Clone)]
pub(crate) struct Walk<'a> {
    found: &'a Found,
    cursor: Cursor<'a>,
    row: Vec<u32>,
}

impl Walk<'_> {
    pub fn next(&mut self) -> Option<&[u32]> {
        self.cursor.next(&mut self.row).then(|| {
            self.found.domains.iter().for_each(|(column, domain)| self.row[*column] = domain.code(self.row[*column]));
            &self.row[..]
        })
    }
}
