//! The tables of its records' fields that a table keeps for queries.
//!
//! An edit comes without the dictionaries, so it is only noted, and the next call passes it on. The records of a removed row are
//! still there then: a table holds their values until it is compacted, which drops all this.

use crate::values::Store;
use crate::{Rows, Table};
use datalog_ir::program::Unpacking;
use std::sync::{Mutex, OnceLock, PoisonError};

#[derive(Clone, Copy)]
pub(super) enum Edit {
    Insert,
    Remove,
}

pub(super) struct KeptFields {
    unpacking: Unpacking,
    current: OnceLock<Table>,
    outdated: Mutex<Option<Outdated>>,
}

struct Outdated {
    table: Table,
    edits: Vec<(Edit, Vec<u32>)>,
}

impl KeptFields {
    /// `listed` is the size of the table that has been edited.
    pub fn note(&mut self, edit: Edit, row: &[u32], listed: usize) {
        let outdated = self.outdated.get_mut().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = self.current.take() {
            *outdated = Some(Outdated { table, edits: Vec::new() });
        }
        outdated.iter_mut().for_each(|outdated| outdated.edits.push((edit, row.into())));
        // By then it is quicker to start afresh.
        outdated.take_if(|outdated| outdated.edits.len() > listed / 2);
    }
}

impl Table {
    /// Its rows, each followed by the fields of one record. `arity` counts those too.
    #[inline(never)]
    pub(crate) fn fields(&self, unpacking: Unpacking, arity: usize, store: &Store) -> &Table {
        let new = || KeptFields { unpacking, current: OnceLock::new(), outdated: Mutex::default() };
        let kept = self.fields.find_or_add(|kept| kept.unpacking == unpacking, new);
        kept.current.get_or_init(|| {
            let outdated = kept.outdated.lock().unwrap_or_else(PoisonError::into_inner).take();
            let Some(Outdated { mut table, edits }) = outdated else {
                return Table::new(unpacked(&self.rows(), unpacking, arity, store));
            };
            for (edit, mut row) in edits {
                match edit {
                    _ if !add_fields(&mut row, unpacking, store) => {}
                    Edit::Insert => table.insert(&row),
                    Edit::Remove => _ = table.remove(&row),
                }
            }
            table
        })
    }
}

fn unpacked(rows: &Rows, unpacking: Unpacking, arity: usize, store: &Store) -> Rows {
    let mut unpacked = Rows::new(arity);
    let mut row = Vec::new();
    for number in 0..rows.len() {
        rows.read(number, &mut row);
        if add_fields(&mut row, unpacking, store) {
            unpacked.push(&row);
        }
    }
    unpacked
}

/// Says whether the row has such a record.
fn add_fields(row: &mut Vec<u32>, Unpacking { column, tag }: Unpacking, store: &Store) -> bool {
    let fields = store.unpack(row[column]).and_then(|packed| packed.strip_prefix(tag.as_slice()));
    fields.inspect(|fields| row.extend_from_slice(fields)).is_some()
}
