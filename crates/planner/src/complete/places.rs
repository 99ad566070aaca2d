//! Where the relations and indexes of a draft are in its plan.

use crate::draft::{Container, IndexId};
use datalog_ir::plan::{Built, MapId, RowIndex, Stored};
use datalog_ir::program::RelationId;
use datalog_ir::revisable::Revisable;
use std::collections::BTreeMap;

/// What has been given a place so far.
#[derive(Default)]
pub struct Places {
    pub relations: BTreeMap<RelationId, Stored>,
    pub(super) maps: BTreeMap<Container, MapId>,
    pub(super) row_indexes: BTreeMap<IndexId, RowIndex>,
}

impl Places {
    /// As they were when the plan was made.
    pub fn noted_in(revisable: &Revisable) -> Places {
        let mut places = Places::default();
        for (id, layout) in (0..).map(RelationId).zip(&revisable.layouts) {
            let Some(stored) = layout.stored else { continue };
            places.relations.insert(id, stored);
            if let Stored::Map(map) = stored {
                places.maps.insert(Container::Main(id), map);
            }
        }
        for (id, (_, built)) in (0..).map(IndexId).zip(&revisable.indexes) {
            match *built {
                Some(Built::Compressed(index)) => _ = places.row_indexes.insert(id, RowIndex::Compressed(index)),
                Some(Built::Growing(lookup)) => _ = places.row_indexes.insert(id, RowIndex::Growing(lookup)),
                Some(Built::Sets(map)) => _ = places.maps.insert(Container::Index(id), map),
                None => {}
            }
        }
        places
    }

    pub(super) fn of_index(&self, id: IndexId) -> Option<Built> {
        match self.row_indexes.get(&id) {
            Some(&RowIndex::Compressed(index)) => Some(Built::Compressed(index)),
            Some(&RowIndex::Growing(lookup)) => Some(Built::Growing(lookup)),
            _ => self.maps.get(&Container::Index(id)).map(|&map| Built::Sets(map)),
        }
    }
}
