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

/// A list that can grow while it is shared.
#[derive(Default)]
pub(super) struct KeptFields(OnceLock<Box<Fields>>);

struct Fields {
    unpacking: Unpacking,
    current: OnceLock<Table>,
    outdated: Mutex<Option<Outdated>>,
    others: KeptFields,
}

struct Outdated {
    table: Table,
    edits: Vec<(Edit, Vec<u32>)>,
}

impl KeptFields {
    fn entry(&self, unpacking: Unpacking) -> &Fields {
        let kept = self.0.get_or_init(|| {
            let (current, outdated, others) = Default::default();
            Box::new(Fields { unpacking, current, outdated, others })
        });
        if kept.unpacking == unpacking { kept } else { kept.others.entry(unpacking) }
    }

    pub fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    /// `listed` is the size of the table that has been edited.
    #[inline]
    pub fn note(&mut self, edit: Edit, row: &[u32], listed: usize) {
        let Some(kept) = self.0.get_mut() else { return };
        let outdated = kept.outdated.get_mut().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = kept.current.take() {
            *outdated = Some(Outdated { table, edits: Vec::new() });
        }
        outdated.iter_mut().for_each(|outdated| outdated.edits.push((edit, row.into())));
        // By then it is quicker to start afresh.
        outdated.take_if(|outdated| outdated.edits.len() > listed / 2);
        kept.others.note(edit, row, listed);
    }
}

impl Table {
    /// Its rows, each followed by the fields of one record. `arity` counts those too.
    #[inline(never)]
    pub(crate) fn fields(&self, unpacking: Unpacking, arity: usize, store: &Store) -> &Table {
        let kept = self.fields.entry(unpacking);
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
