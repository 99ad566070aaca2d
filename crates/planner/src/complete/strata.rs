//! Completes the schedule of each stratum.

use super::Completer;
use super::chain::chain;
use super::look_ahead::look_ahead;
use super::spanning::is_spanning;
use crate::draft::{self, Container};
use datalog_ir::plan::{
    Best, Built, Choice, Classify, Delta, Demand, Equation, Greedy, Growing, KeyGraph, KeyOrder, Keyed, LatticeOrder,
    MemoId, RoutineId, Schedule, Sharing, Stop, Stored, Stratum, Sweep, Turn, Worklist,
};
use datalog_ir::program::{Atom, Classification, Origin, RelationId, Semantics, Type, distinct};
use datalog_ir::{acyclic, intern};
use std::collections::{BTreeMap, BTreeSet};

/// Where things are in the lists of one stratum, which may be thousands long.
pub(super) struct Numbers {
    pub deltas: BTreeMap<RelationId, usize>,
    pub builds: BTreeMap<Built, usize>,
}

impl Completer<'_, '_> {
    pub(super) fn strata(&mut self) -> Vec<Stratum> {
        let mut strata = Vec::new();
        for neighbours in self.draft.strata.chunk_by(|_, next| next.is_beside_previous) {
            strata.extend(neighbours.iter().map(|stratum| self.stratum(stratum, neighbours.len() > 1)));
        }
        strata
    }

    fn stratum(&mut self, stratum: &draft::Stratum, has_neighbours: bool) -> Stratum {
        let relations = stratum.relations.iter().map(|&relation| self.stored(relation)).collect();
        let builds = self.builds(stratum.indexes.clone());
        let limits = stratum.relations.iter().filter_map(|&id| Some((id, self.draft.program[id].limit?)));
        let limits = Vec::from_iter(limits);
        let schedule = match &stratum.schedule {
            draft::Schedule::Worklist { initial, deltas, turns, until } => {
                let numbers = &Numbers {
                    deltas: deltas.iter().map(|delta| delta.relation).zip(0..).collect(),
                    builds: builds.iter().map(|build| build.index).zip(0..).collect(),
                };
                let mut worklist = Worklist {
                    initial: initial.iter().map(|routine| self.revisable_routine(routine)).collect(),
                    deltas: deltas.iter().map(|delta| self.delta(delta, numbers)).collect(),
                    turns: turns.iter().map(|turn| self.turn(turn, numbers)).collect(),
                    greedy: None,
                    stops: self.stops(until.map(|answers| (answers, 1)).into_iter().chain(limits)),
                    gates: None,
                };
                if self.has_gates(stratum) {
                    worklist.gates = Some(initial.iter().map(|routine| self.gate(routine, numbers)).collect());
                    for (delta, drafted) in worklist.deltas.iter_mut().zip(deltas) {
                        delta.gates = drafted.rules().map(|routine| self.gate(routine, numbers)).collect();
                    }
                } else {
                    worklist.greedy = self.greedy(stratum, turns, &worklist);
                }
                Schedule::Worklist(worklist)
            }
            draft::Schedule::Rounds { semi_naive, in_place, equations } => Schedule::Rounds {
                semi_naive: *semi_naive,
                in_place: *in_place,
                equations: self.equations(equations),
                stops: self.stops(limits),
            },
            draft::Schedule::Classify(step) => Schedule::Classify(self.classify(step)),
        };
        let reads = if has_neighbours { distinct(self.draft.reads_of(stratum)) } else { Vec::new() };
        Stratum {
            member: stratum.relations[0].0,
            relations,
            is_shared: stratum.routines().iter().any(|routine| routine.is_shared),
            is_beside_previous: stratum.is_beside_previous,
            reads: reads.into_iter().map(|relation| self.stored(relation)).collect(),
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

    fn delta(&mut self, delta: &draft::Delta, numbers: &Numbers) -> Delta {
        let relation = delta.relation;
        let of = match self.stored(relation) {
            Stored::Log(log) => Growing::Log(log),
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
        let rules = Vec::from_iter(delta.rules().map(|routine| self.revisable_routine(routine)));
        let trigger_groups = if matches!(of, Growing::Map(..)) { self.triggers(delta, &rules) } else { Vec::new() };
        let waits = matches!(self.draft.program[relation].origin, Origin::Waiting(_));
        let feeds = BTreeSet::from_iter(delta.rules().filter_map(|routine| self.fed_by(routine, numbers)));
        Delta {
            of,
            updates,
            rules,
            feeds: feeds.into_iter().collect(),
            gates: Vec::new(),
            trigger_groups,
            sharing,
            waits,
        }
    }

    /// The number of the delta that a routine adds to, unless that waits for its turn.
    fn fed_by(&self, routine: &draft::Routine, numbers: &Numbers) -> Option<usize> {
        let head = routine.rule.head.relation;
        let waits = matches!(self.draft.program[head].origin, Origin::Waiting(_));
        numbers.deltas.get(&head).copied().filter(|_| !waits)
    }

    fn key_order(&mut self, delta: &draft::Delta) -> KeyOrder {
        let relation = delta.relation;
        match &delta.order {
            draft::KeyOrder::Arrival => KeyOrder::Arrival,
            draft::KeyOrder::Lattice(graph) => {
                let graph = graph.as_ref().map(|graph| self.graph(relation, graph));
                KeyOrder::Lattice(LatticeOrder { best: self.best(relation), carried: self.carried(delta), graph })
            }
            draft::KeyOrder::Sweep(graph) => {
                let KeyGraph { place, arcs } = self.graph(relation, graph);
                KeyOrder::Sweep(Sweep {
                    nodes: self
                        .draft
                        .domains
                        .of_column(relation, graph.column)
                        .expect("only numbered columns are swept"),
                    place: (self.draft.program[relation].arity() > 2).then_some(place),
                    arcs,
                    site: self.site_of(relation),
                })
            }
        }
    }

    fn graph(&mut self, relation: RelationId, graph: &draft::KeyGraph) -> KeyGraph {
        let (_, key, _) = self.draft.columns(Container::Main(relation));
        KeyGraph {
            place: key.partition_point(|&column| column < graph.column),
            arcs: graph.arcs.iter().map(|arcs| (self.stored(arcs.relation), arcs.from, arcs.to)).collect(),
        }
    }

    /// See [`LatticeOrder::carried`].
    fn carried(&self, delta: &draft::Delta) -> Vec<usize> {
        let (_, key, _) = self.draft.columns(Container::Main(delta.relation));
        let is_alone = self.draft.dependencies.group(delta.relation).len() == 1;
        if key.len() < 2 || !is_alone || self.draft.program[delta.relation].best_number().is_none() {
            return Vec::new();
        }
        let carries = |routine: &draft::Routine, column: usize| {
            let new = routine.delta.and_then(|position| routine.rule.body[position].atom());
            new.is_some_and(|new| {
                new.args[column].var().is_some() && new.args[column] == routine.rule.head.args[column]
            })
        };
        (0..key.len()).filter(|&place| delta.rules().all(|routine| carries(routine, key[place]))).collect()
    }

    fn best(&self, id: RelationId) -> Best {
        let lattice = &self.draft.program[id];
        let last = lattice.arity() - 1;
        match (lattice.best(), lattice.columns[last].ty) {
            (Some(direction), Type::Text) => Best::Text(direction, self.draft.domains.of_column(id, last)),
            (Some(_), ty) if ty.is_number() => Best::Number,
            _ => Best::Earliest,
        }
    }

    fn turn(&mut self, turn: &draft::Turn, numbers: &Numbers) -> Turn {
        match turn {
            draft::Turn::Choose(rivals) => {
                Turn::Choose { rivals: self.choices(rivals, numbers), demand: self.demand(rivals[0].chooser) }
            }
            draft::Turn::Release(waiting) => Turn::Release(numbers.deltas[waiting]),
            draft::Turn::KeyByKey(members) => Turn::KeyByKey {
                members: members.iter().map(|member| self.keyed(member, members)).collect(),
                memos: members.iter().flat_map(|member| &member.rules).flat_map(|rule| self.key_memos(rule)).collect(),
            },
        }
    }

    fn keyed(&mut self, member: &draft::Keyed, all: &[draft::Keyed]) -> Keyed {
        let draft = self.draft;
        let columns = &draft.program[member.due].columns;
        let awaited = |wait: &draft::Routine| all.iter().position(|other| other.due == wait.rule.head.relation);
        let wait = |wait| (self.routine(wait), awaited(wait).expect("a key waits only within its recursion"));
        let waits = member.waits.iter().map(wait).collect();
        Keyed {
            name: intern(draft.program.written_name(member.due)),
            keys: self.stored(member.keys),
            types: columns.iter().map(|column| column.ty).collect(),
            domains: (0..columns.len()).map(|column| draft.domains.of_column(member.due, column)).collect(),
            rules: self.routines(&member.rules),
            waits,
        }
    }

    /// The memos of a routine's aggregates over its own recursion.
    fn key_memos(&self, routine: &draft::Routine) -> Vec<MemoId> {
        let is_recursive = |atom: &Atom| self.draft.dependencies.together(atom.relation, routine.rule.head.relation);
        let memo = |step: &draft::Step| match step {
            draft::Step::Aggregate { aggregate, memo, .. } => {
                memo.filter(|_| aggregate.body.iter().any(|literal| acyclic::reads_any(literal, &is_recursive)))
            }
            _ => None,
        };
        routine.all_steps().filter_map(memo).map(MemoId).collect()
    }

    /// What a query asks of the part that a chooser is in, if that is lazy.
    fn demand(&mut self, chooser: usize) -> Option<Demand> {
        let program = &self.draft.program;
        let turn = program[self.draft.choosers[chooser].relation].turn?;
        let (asked, found) = program.ids().find_map(|id| match program[id].origin {
            Origin::Found { asked, .. } if program[id].turn == Some(turn) => Some((asked, id)),
            _ => None,
        })?;
        Some(Demand { asked: self.stored(asked), found: self.stored(found) })
    }

    fn choices(&mut self, rivals: &[draft::Choice], numbers: &Numbers) -> Vec<Choice> {
        let complete = |choice: &draft::Choice| {
            let queues = choice.commit.rule.atoms().map(|candidates| self.queue(candidates.relation)).collect();
            Choice { queues, commit: self.routine(&choice.commit), feeds: self.fed_by(&choice.commit, numbers) }
        };
        rivals.iter().map(complete).collect()
    }

    fn greedy(&mut self, stratum: &draft::Stratum, turns: &[draft::Turn], worklist: &Worklist) -> Option<Greedy> {
        let [draft::Turn::Choose(rivals)] = turns else { return None };
        let [draft::Choice { commit, .. }] = &rivals[..] else { return None };
        let Stored::Log(log) = self.stored(commit.rule.head.relation) else { return None };
        let is_plain = |delta: &Delta| matches!(delta.of, Growing::Log(own) if own == log) && delta.updates.is_empty();
        let candidate = Vec::from_iter(commit.rule.atoms().flat_map(|atom| &atom.args));
        let place = |arg| candidate.iter().position(|&own| own == arg);
        let columns = commit.rule.head.args.iter().map(place).collect::<Option<Vec<_>>>()?;
        let mut rules = worklist.deltas.iter().flat_map(|delta| &delta.rules);
        let look_ahead =
            rules.find_map(|&rule| look_ahead(&self.planner.planned.routines[rule.0], &self.plan.queues, &columns));
        let look_ahead = look_ahead.filter(|_| commit.rule.atoms().count() == 1);
        let is_read = !stratum.last_relations.contains(&commit.rule.head.relation);
        let is_spanning = is_spanning(worklist, &self.planner.planned.routines, &self.plan.queues, &columns);
        let chain = chain(worklist, &self.planner.planned.routines, &self.plan.queues, &columns);
        worklist.deltas.iter().all(is_plain).then_some(Greedy { log, columns, is_read, look_ahead, is_spanning, chain })
    }

    fn equations(&mut self, drafts: &[draft::Equation]) -> Vec<Equation> {
        let mut equations = Vec::from_iter(drafts.iter().map(|draft| self.equation(draft)));
        let numbers = BTreeMap::<_, usize>::from_iter(drafts.iter().map(|draft| draft.relation).zip(0..));
        for (reader, draft) in drafts.iter().enumerate() {
            for (place, routine) in draft.later_rounds.iter().enumerate() {
                let Some(delta) = routine.delta.and_then(|literal| routine.rule.body[literal].atom()) else { continue };
                let id = equations[reader].later_rounds[place];
                equations[numbers[&delta.relation]].readers.push((reader, id));
            }
        }
        equations
    }

    fn equation(&mut self, equation: &draft::Equation) -> Equation {
        let relation = equation.relation;
        Equation {
            relation: self.map(Container::Main(relation)),
            next: self.map(Container::Next(relation)),
            delta: self.map(Container::Delta(relation)),
            first_round: self.routines(&equation.first_round),
            later_rounds: self.routines(&equation.later_rounds),
            readers: Vec::new(),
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
