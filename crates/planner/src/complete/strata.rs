//! Completes the schedule of each stratum.

use super::Completer;
use crate::draft::{self, Container, IndexKind};
use datalog_ir::plan::{
    Choice, Classify, Delta, Equation, Growing, JoinOrder, JoinedAtom, KeyOrder, RoutineId, Schedule, Sharing, Stop,
    Stratum, Sweep, Worklist,
};
use datalog_ir::program::{Classification, RelationId, Semantics};

impl Completer<'_, '_> {
    pub(super) fn stratum(&mut self, stratum: &draft::Stratum) -> Stratum {
        let relations = stratum.relations.iter().map(|&relation| self.stored(relation)).collect();
        let builds = self.builds(stratum.certain_indexes());
        let limits = stratum.relations.iter().filter_map(|&id| Some((id, self.draft.program[id].limit?)));
        let limits = Vec::from_iter(limits);
        let schedule = match &stratum.schedule {
            draft::Schedule::Worklist { initial, deltas, choices, until } => Schedule::Worklist(Worklist {
                initial: initial.iter().map(|orders| self.join_orders(orders)).collect(),
                deltas: deltas.iter().map(|delta| self.delta(delta)).collect(),
                choices: choices.iter().map(|rivals| rivals.iter().map(|each| self.choice(each)).collect()).collect(),
                stops: self.stops(until.map(|answers| (answers, 1)).into_iter().chain(limits)),
            }),
            draft::Schedule::Rounds { in_place, equations } => Schedule::Rounds {
                in_place: *in_place,
                equations: equations.iter().map(|equation| self.equation(equation)).collect(),
                stops: self.stops(limits),
            },
            draft::Schedule::Classify(step) => Schedule::Classify(self.classify(step)),
        };
        Stratum {
            member: stratum.relations[0].0,
            relations,
            is_shared: stratum.routines().iter().any(|routine| routine.is_shared),
            builds,
            schedule,
            last_indexes: stratum.last_indexes.iter().filter_map(|&index| self.built(index)).collect(),
            last_relations: stratum.last_relations.iter().map(|&relation| self.stored(relation)).collect(),
        }
    }

    fn stops(&mut self, sizes: impl IntoIterator<Item = (RelationId, usize)>) -> Vec<Stop> {
        sizes.into_iter().map(|(relation, rows)| Stop { relation: self.stored(relation), rows }).collect()
    }

    fn routines<'r>(&mut self, routines: impl IntoIterator<Item = &'r draft::Routine>) -> Vec<RoutineId> {
        routines.into_iter().map(|routine| self.routine(routine)).collect()
    }

    fn join_orders(&mut self, orders: &[draft::Routine]) -> Vec<JoinOrder> {
        if let [only] = orders {
            let routine = self.routine(only);
            return vec![JoinOrder { routine, builds: Vec::new(), indexed: Vec::new(), atoms: Vec::new() }];
        }
        orders.iter().map(|order| self.join_order(order)).collect()
    }

    fn join_order(&mut self, routine: &draft::Routine) -> JoinOrder {
        let draft = self.draft;
        let costs_nothing = |index: &draft::Index| {
            index.kind == IndexKind::Slots || index.key.is_empty() && !draft.program[index.relation].is_derived()
        };
        let indexes = routine.indexes().into_iter().map(|id| &draft[id]).filter(|index| !costs_nothing(index));
        let indexed = indexes.map(|index| self.stored(index.relation)).collect();
        let atoms = routine.joined_atoms().into_iter().map(|(atom, bound)| JoinedAtom {
            relation: self.stored(atom.relation),
            arity: atom.args.len(),
            bound: bound.iter().map(|&column| draft.domains.of_column(atom.relation, column)).collect(),
        });
        let atoms = atoms.collect();
        JoinOrder { routine: self.routine(routine), builds: self.builds(routine.indexes()), indexed, atoms }
    }

    fn delta(&mut self, delta: &draft::Delta) -> Delta {
        let relation = delta.relation;
        let of = match self.stored(relation) {
            datalog_ir::plan::Stored::Log(log) => Growing::Log(log),
            _ if matches!(self.draft.program[relation].semantics, Semantics::Equivalence) => {
                Growing::Equivalence(self.map(Container::Main(relation)))
            }
            _ => Growing::Map(self.map(Container::Main(relation)), self.key_order(delta)),
        };
        let sharing = match &delta.sharing {
            draft::Sharing::Alone => Sharing::Alone,
            draft::Sharing::Batches => Sharing::Batches,
            draft::Sharing::Stripes { filters } => Sharing::Stripes {
                filters: filters.iter().map(|&filter| self.map(filter)).collect(),
                are_joined: !self.draft.striped.contains(&relation),
            },
        };
        let updates = self.routines(delta.routines.iter().filter(|routine| routine.is_update()));
        Delta { of, updates, rules: self.routines(delta.rules()), sharing }
    }

    fn key_order(&mut self, delta: &draft::Delta) -> KeyOrder {
        let (column, arcs) = match &delta.order {
            draft::KeyOrder::Arrival => return KeyOrder::Arrival,
            draft::KeyOrder::BestFirst => return KeyOrder::BestFirst,
            draft::KeyOrder::Flow { column, arcs } => (*column, arcs),
        };
        let (_, key, _) = self.draft.columns(Container::Main(delta.relation));
        KeyOrder::Sweep(Sweep {
            nodes: self.draft.domains.of_column(delta.relation, column).expect("only numbered columns are swept"),
            place: key.iter().position(|&own| own == column).filter(|_| key.len() > 1),
            arcs: arcs.iter().map(|arcs| (self.stored(arcs.relation), arcs.from, arcs.to)).collect(),
            site: self.site_of(delta.relation),
        })
    }

    fn choice(&mut self, choice: &draft::Choice) -> Choice {
        let queues = choice.commit.rule.atoms().map(|candidates| self.queue(candidates.relation)).collect();
        Choice { queues, commit: self.routine(&choice.commit) }
    }

    fn equation(&mut self, equation: &draft::Equation) -> Equation {
        let relation = equation.relation;
        Equation {
            relation: self.map(Container::Main(relation)),
            next: self.map(Container::Next(relation)),
            delta: self.map(Container::Delta(relation)),
            first_round: self.routines(&equation.first_round),
            later_rounds: self.routines(&equation.later_rounds),
            updates: self.routines(&equation.updates),
            site: self.site_of(relation),
        }
    }

    fn classify(&mut self, step: &Classification) -> Classify {
        let kinds = self.draft.program[step.source].columns.iter().map(|column| column.ty.kind()).collect();
        let [source, arcs, counting, magic] =
            [step.source, step.arcs, step.counting, step.magic].map(|relation| self.map(Container::Main(relation)));
        Classify { method: step.method, source, arcs, counting, magic, kinds }
    }
}
