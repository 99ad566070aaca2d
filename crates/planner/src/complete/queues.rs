//! How the candidates of a choice are stored.

use super::Completer;
use crate::choice::{self, Chooser, Factor};
use crate::draft::Container;
use datalog_ir::plan::{CandidateColumn, Cost, Dependency, Queue, QueueId, Veto};
use datalog_ir::program::{RelationId, Scalar, Type, select};

impl<'c> Completer<'c, '_> {
    pub(super) fn factor(&self, candidates: RelationId) -> (&'c Chooser, &'c Factor) {
        let choosers = self.draft.choosers.iter();
        let mut factors = choosers.flat_map(|chooser| chooser.factors.iter().map(move |factor| (chooser, factor)));
        factors.find(|(_, factor)| factor.candidates == candidates).expect("choice analysis made these candidates")
    }

    pub(super) fn queue(&mut self, candidates: RelationId) -> QueueId {
        if let Some(&known) = self.queues.get(&candidates) {
            return known;
        }
        let (chooser, factor) = self.factor(candidates);
        let relation = &self.draft.program[candidates];
        let types = Vec::from_iter(relation.columns.iter().map(|column| column.ty));
        let cost_types = select(&types, &factor.cost);
        let key = key_scalars(&cost_types);

        let mut stored = Vec::new();
        let mut columns = Vec::new();
        for column in 0..types.len() {
            let in_cost = factor.cost.iter().position(|&own| own == column);
            columns.push(match (&key, in_cost) {
                (Some(key), Some(place)) if self.is_only_cost(chooser, factor, column) => {
                    CandidateColumn::InKey { scalar: key[place], shift: key_bits(&key[place + 1..]) }
                }
                _ => {
                    stored.push(column);
                    CandidateColumn::Stored(stored.len() - 1)
                }
            });
        }
        let queue = Queue {
            label: relation.name.clone(),
            discipline: factor.discipline,
            direction: chooser.direction,
            cost: key.map_or(Cost::Values(cost_types), |key| Cost::Key { bits: key_bits(&key) }),
            columns,
            width: stored.len(),
            dependencies: self.dependencies(chooser, factor, &stored),
            vetoes: self.vetoes(factor, &stored),
            needs_only_vetoes: factor.needs_only_vetoes,
            has_unique_key: factor.has_unique_key,
        };
        self.plan.queues.push(queue);
        let queue = QueueId(self.plan.queues.len() - 1);
        self.queues.insert(candidates, queue);
        queue
    }

    fn is_only_cost(&self, chooser: &Chooser, factor: &Factor, column: usize) -> bool {
        chooser.is_keyed
            && self.draft.domains.of_column(factor.candidates, column).is_none()
            && factor.dependencies.iter().all(|dependency| !dependency.left.contains(&column))
            && factor.vetoes.iter().all(|veto| !veto.columns.contains(&column))
    }

    fn vetoes(&mut self, factor: &Factor, stored: &[usize]) -> Vec<Veto> {
        let place = |column: &usize| stored.partition_point(|own| own < column);
        let complete = |veto: &choice::Veto| Veto {
            map: self.map(Container::Main(veto.relation)),
            places: veto.columns.iter().map(place).collect(),
            tag: factor.tag.map(|column| (place(&column), veto.rule)),
        };
        factor.vetoes.iter().map(complete).collect()
    }

    fn dependencies(&self, chooser: &Chooser, factor: &Factor, stored: &[usize]) -> Vec<Dependency> {
        let places =
            |columns: &[usize]| columns.iter().map(|column| stored.partition_point(|own| own < column)).collect();
        let mut dependencies = Vec::from_iter(factor.dependencies.iter().map(|dependency| Dependency {
            left: places(&dependency.left),
            right: (!chooser.is_keyed).then(|| places(&dependency.right)),
            dense_keys: self.draft.dense_key(factor.candidates, &dependency.left).filter(|_| chooser.is_keyed),
        }));
        // Where a chosen tuple does not conflict with itself, it must be kept from being chosen again.
        if !chooser.is_keyed {
            dependencies.push(Dependency { left: places(stored), right: None, dense_keys: None });
        }
        dependencies
    }
}

/// The types of a cost, if it fits in a key.
fn key_scalars(cost: &[Type]) -> Option<Vec<Scalar>> {
    let scalars = cost.iter().map(|ty| if let Type::Scalar(scalar) = *ty { Some(scalar) } else { None });
    scalars.collect::<Option<Vec<_>>>().filter(|scalars| key_bits(scalars) <= u128::BITS)
}

fn key_bits(scalars: &[Scalar]) -> u32 {
    scalars.iter().map(|scalar| scalar.key_bits()).sum()
}
