//! How to get at the rows of one atom, given which of its columns are bound.

use crate::draft::{
    Atom, Container, Draft, Index, IndexId, IndexKind, Mode, Origin, Probe, RelationId, Semantics, Term, Vars,
};

/// A way to go over the matches of an atom.
pub enum Access {
    Given,
    /// The key is bound.
    Take(Container),
    Keys(Option<IndexId>),
    Rows(IndexId),
}

/// Chooses accesses for one rule, and registers the indexes that they need.
pub struct Accesses<'a> {
    pub plan: &'a mut Draft,
    pub head: RelationId,
}

impl Accesses<'_> {
    pub fn index(&mut self, relation: RelationId, kind: IndexKind, key: Vec<usize>, rest: Vec<usize>) -> IndexId {
        let plan = &mut *self.plan;
        let is_same = |id: &IndexId| plan[*id].kind == kind && plan[*id].key == key && plan[*id].rest == rest;
        let known = plan.indexes_of[relation.0].iter().copied().find(is_same);
        known.unwrap_or_else(|| plan.add_index(Index { relation, kind, key, rest, is_distinct: false }))
    }

    pub fn is_growing(&self, relation: RelationId) -> bool {
        self.plan.dependencies.together(relation, self.head)
    }

    pub fn is_given(&self, relation: RelationId) -> bool {
        self.plan.program[relation].origin == Origin::Parameters
    }

    /// An equivalence is symmetric, so whichever side is bound can be its key.
    pub fn oriented(&self, atom: &Atom, bound: &Vars) -> Atom {
        let mut atom = atom.clone();
        if matches!(self.plan.program[atom.relation].semantics, Semantics::Equivalence)
            && self.plan.program[atom.relation].is_derived()
            && atom.bound_columns(bound) == [1]
        {
            atom.args.swap(0, 1);
        }
        atom
    }

    /// The key and the set column of a derived relation.
    fn layout(&self, relation: RelationId) -> Option<(Vec<usize>, Option<usize>)> {
        let (_, key, set) = self.plan.columns(Container::Main(relation));
        (self.plan.program[relation].is_derived() && !self.plan.is_log(relation)).then_some((key, set))
    }

    /// Whether the relation's own key is what is bound.
    pub fn is_direct(&self, atom: &Atom, bound: &Vars) -> bool {
        self.layout(atom.relation).is_some_and(|(key, _)| key == self.oriented(atom, bound).bound_columns(bound))
    }

    /// The sets of one unbound column, where the relation has them or, if `may_build`, they can be built.
    pub fn sets(&mut self, atom: &Atom, bound: &Vars, may_build: bool) -> Option<Container> {
        if self.is_direct(atom, bound) {
            return Some(Container::Main(atom.relation));
        }
        let column = atom.args.iter().position(|arg| arg.var().is_some_and(|var| !bound.contains(&var)))?;
        (may_build && self.can_build(atom.relation)).then(|| {
            Container::Index(self.index(atom.relation, IndexKind::Sets, atom.bound_columns(bound), vec![column]))
        })
    }

    pub fn can_build(&self, relation: RelationId) -> bool {
        !self.is_growing(relation) && !self.plan.is_table(relation) && !self.is_given(relation)
    }

    pub fn access(&mut self, atom: &Atom, bound: &Vars) -> Access {
        let relation = atom.relation;
        let mut key = atom.bound_columns(bound);
        if self.is_given(relation) {
            return Access::Given;
        }
        if let Some((own_key, set)) = self.layout(relation) {
            // A lattice's value changes, so no index may hold it while the lattice grows.
            let is_changing =
                matches!(self.plan.program[relation].semantics, Semantics::Lattice(_)) && self.is_growing(relation);
            key.retain(|&column| !is_changing || Some(column) != set);
            if own_key.iter().all(|column| key.contains(column)) {
                return Access::Take(Container::Main(relation));
            }
            if key.is_empty() && (bound.is_empty() || !self.can_list(atom)) {
                return Access::Keys(None);
            }
            let set_is_free = set.is_some_and(|set| !key.contains(&set));
            if set_is_free && (self.is_growing(relation) || self.plan.mode == Mode::Query || self.carries_set(atom)) {
                return Access::Keys(Some(self.index(relation, IndexKind::Slots, key, Vec::new())));
            }
        }
        let is_table = self.plan.is_table(relation);
        let rest = (0..atom.args.len())
            .filter(|column_number| {
                !key.contains(column_number) && (is_table || atom.args[*column_number] != Term::Any)
            })
            .collect();
        let kind = if is_table {
            IndexKind::Kept
        } else if self.is_growing(relation) {
            IndexKind::Growing
        } else {
            IndexKind::Compressed
        };
        Access::Rows(self.index(relation, kind, key, rest))
    }

    /// Whether a scan inside a loop should read a list of the rows: going over the keys visits the unused ones too.
    fn can_list(&self, atom: &Atom) -> bool {
        self.plan.mode == Mode::Whole
            && matches!(self.plan.program[atom.relation].semantics, Semantics::Set)
            && !self.is_growing(atom.relation)
            && !self.carries_set(atom)
    }

    /// Whether a finished relation's sets are likely to be large, so that they should stay words.
    pub fn carries_set(&self, atom: &Atom) -> bool {
        self.plan.dependencies.is_recursive(atom.relation)
    }

    /// Tests an atom whose variables are all bound.
    pub fn probe(&mut self, atom: &Atom, bound: &Vars) -> Probe {
        let relation = atom.relation;
        let mut key = atom.bound_columns(bound);
        let is_full = key.len() == atom.args.len();
        match self.layout(relation) {
            _ if key.is_empty() => Probe::NotEmpty,
            Some(_) if is_full => Probe::Member(Container::Main(relation)),
            Some((own_key, _)) if own_key == key => Probe::HasKey(Container::Main(relation)),
            _ if self.can_build(relation) => {
                let rest = key.split_off(key.len() - 1);
                Probe::Member(Container::Index(self.index(relation, IndexKind::Sets, key, rest)))
            }
            _ if is_full => Probe::InTable,
            _ => {
                let kind = if self.plan.is_table(relation) { IndexKind::Kept } else { IndexKind::Growing };
                let rest = (0..atom.args.len()).filter(|column| !key.contains(column)).collect();
                Probe::HasRows(self.index(relation, kind, key, rest))
            }
        }
    }
}
