//! Gives relations and indexes their places in the plan, each when it is first asked for.

use super::Completer;
use crate::draft::{self, Container, IndexKind, Ordered};
use datalog_ir::intern;
use datalog_ir::plan::{
    Build, Built, Index, IndexId, IndexOrder, KeptIndex, KeptIndexId, Label, Log, LogId, Lookup, LookupId, Map, MapId,
    OrderedColumn, RowIndex, SiteId, SourceId, Stored, ValueOrder,
};
use datalog_ir::program::{RelationId, Rule, Semantics};

impl Completer<'_, '_> {
    pub(super) fn stored(&mut self, relation: RelationId) -> Stored {
        if let Some(&known) = self.places.relations.get(&relation) {
            return known;
        }
        let program = &self.draft.program;
        let stored = if self.draft.is_log(relation) {
            self.plan.logs.push(Log { name: intern(program.written_name(relation)), arity: program[relation].arity() });
            Stored::Log(LogId(self.plan.logs.len() - 1))
        } else {
            Stored::Map(self.map(Container::Main(relation)))
        };
        self.places.relations.insert(relation, stored);
        stored
    }

    pub(super) fn source(&self, relation: RelationId) -> SourceId {
        let Stored::Source(source) = self.places.relations[&relation] else {
            unreachable!("the draft says that it is a table")
        };
        source
    }

    pub(super) fn map(&mut self, container: Container) -> MapId {
        if let Some(&known) = self.places.maps.get(&container) {
            return known;
        }
        let draft = self.draft;
        let (relation, key, set) = draft.columns(container);
        let mut label = self.label(relation, &key, set.as_slice());
        if let Container::Delta(_) = container {
            label.relation.insert(0, 'Δ');
        }
        let columns = &draft.program[relation].columns;
        let order = |direction| ValueOrder { direction, ty: columns[columns.len() - 1].ty };
        self.plan.maps.push(Map {
            name: intern(draft.program.written_name(relation)),
            label,
            arity: key.len() + set.iter().len(),
            set_column: if let Container::Index(_) = container { key.len() } else { set.unwrap_or(0) },
            dense_keys: draft.dense_container(container),
            universe: set.and_then(|set| draft.domains.of_column(relation, set)),
            order: draft.program[relation].best_number().map(order),
            is_equivalence: matches!(draft.program[relation].semantics, Semantics::Equivalence),
        });
        let map = MapId(self.plan.maps.len() - 1);
        self.places.maps.insert(container, map);
        map
    }

    /// For any index but one of sets, which is a map.
    pub(super) fn row_index(&mut self, id: draft::IndexId) -> RowIndex {
        if let Some(&known) = self.places.row_indexes.get(&id) {
            return known;
        }
        let draft::Index { relation, kind, key, rest, is_distinct } = self.draft[id].clone();
        let label = self.label(relation, &key, &rest);
        let dense_keys = self.draft.dense_key(relation, &key);
        let index = match kind {
            IndexKind::Compressed | IndexKind::Ordered(_) => {
                let order = self.order(&self.draft[id]);
                let kept_by = self.draft.is_table(relation).then(|| self.source(relation));
                self.plan.indexes.push(Index { label, key, rest, dense_keys, is_distinct, order, kept_by });
                RowIndex::Compressed(IndexId(self.plan.indexes.len() - 1))
            }
            IndexKind::Growing | IndexKind::Slots => {
                let of_slots = (kind == IndexKind::Slots).then(|| self.places_in_key(relation, &key));
                self.plan.lookups.push(Lookup { label, dense_keys, of_slots });
                RowIndex::Growing(LookupId(self.plan.lookups.len() - 1))
            }
            IndexKind::Kept => {
                self.plan.kept_indexes.push(KeptIndex { label, source: self.source(relation), key });
                RowIndex::Kept(KeptIndexId(self.plan.kept_indexes.len() - 1))
            }
            IndexKind::Sets => unreachable!("the draft reads it as a container"),
        };
        self.places.row_indexes.insert(id, index);
        index
    }

    fn order(&self, index: &draft::Index) -> Option<IndexOrder> {
        let IndexKind::Ordered(Ordered { by, second, summed, need, takes_prefixes }) = index.kind else {
            return None;
        };
        let column = |column: usize| OrderedColumn {
            place: index.rest.partition_point(|&other| other < column),
            ty: self.draft.program[index.relation].columns[column].ty,
            domain: self.draft.domains.of_column(index.relation, column),
        };
        let second = second.map(|(second, direction)| (column(second), direction));
        Some(IndexOrder { by: column(by), second, summed: summed.map(column), need, takes_prefixes })
    }

    pub(super) fn lookup(&mut self, id: draft::IndexId) -> LookupId {
        let RowIndex::Growing(lookup) = self.row_index(id) else { unreachable!("the draft says that it grows") };
        lookup
    }

    /// A relation's map, and where some columns are in its key.
    fn places_in_key(&mut self, relation: RelationId, columns: &[usize]) -> (MapId, Vec<usize>) {
        let (_, key, _) = self.draft.columns(Container::Main(relation));
        let places = columns.iter().map(|column| key.partition_point(|own| own < column)).collect();
        (self.map(Container::Main(relation)), places)
    }

    /// Nothing for an index that its table keeps.
    pub(super) fn built(&mut self, id: draft::IndexId) -> Option<Built> {
        if self.draft[id].kind == IndexKind::Sets {
            return Some(Built::Sets(self.map(Container::Index(id))));
        }
        match self.row_index(id) {
            RowIndex::Compressed(index) => {
                self.plan.indexes[index.0].kept_by.is_none().then_some(Built::Compressed(index))
            }
            RowIndex::Growing(lookup) => Some(Built::Growing(lookup)),
            RowIndex::Kept(_) => None,
        }
    }

    pub(super) fn builds(&mut self, indexes: Vec<draft::IndexId>) -> Vec<Build> {
        let build = |id: draft::IndexId| {
            let draft::Index { relation, key, rest, .. } = self.draft[id].clone();
            Some(Build { index: self.built(id)?, from: self.stored(relation), key, rest, site: self.site_of(relation) })
        };
        indexes.into_iter().filter_map(build).collect()
    }

    pub(super) fn site_of_rule(&mut self, rule: &Rule) -> SiteId {
        self.planner.site_of_rule(rule, self.original(rule.head.relation))
    }

    pub(super) fn site_of(&mut self, relation: RelationId) -> SiteId {
        self.planner.site(self.draft.program.written_name(relation), None)
    }

    fn label(&self, relation: RelationId, key: &[usize], rest: &[usize]) -> Label {
        let relation = &self.draft.program[relation];
        let name = |&column: &usize| match &*relation.columns[column].name {
            "" => "_".into(),
            name => name.into(),
        };
        Label {
            relation: relation.name.clone(),
            key: key.iter().map(name).collect(),
            rest: rest.iter().map(name).collect(),
        }
    }
}
