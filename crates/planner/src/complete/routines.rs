//! Completes the steps of one routine.

use super::Completer;
use crate::draft::{self, Container, Mode, Payload, Probe, outermost_loop};
use datalog_ir::plan::{
    Aggregate, Argument, CandidateColumn, Compute, Condition, Cost, Holds, Improvement, Insertion, KeptIndexId,
    KeyMatch, Limit, Limits, MapId, Match, MemoId, NewSet, Offer, Operand, Range, RegisterId, Resource, Routine,
    RoutineId, RowIndex, ScanKeys, ScratchId, SetId, SetOf, SiteId, Slot, Step, Stored, Target, TermLimit, Values,
};
use datalog_ir::print::Printer;
use datalog_ir::program::{
    self, Atom, Comparison, Fold, Literal, Op, Origin, Rule, Semantics, Term, Type, VarId, select,
};
use std::collections::BTreeMap;

pub(super) struct RoutineCompleter<'r, 'c, 'p> {
    pub completer: &'r mut Completer<'c, 'p>,
    pub rule: &'r Rule,
    pub routine: Routine,
    pub scope: Scope,
    /// The loop that goes over only a thread's share.
    split: Option<&'r draft::Step>,
    /// How many columns of the given row earlier steps have matched.
    given_columns: usize,
}

/// What is bound at one point of a routine.
#[derive(Clone)]
pub(super) struct Scope {
    pub variables: Vec<Option<RegisterId>>,
    /// A set that is narrowed or copied keeps its name in the draft, and gets a new one here.
    sets: BTreeMap<draft::SetId, SetId>,
}

impl Completer<'_, '_> {
    pub(super) fn routine(&mut self, draft: &draft::Routine) -> RoutineId {
        let rule = &draft.rule;
        let is_written =
            !draft.is_update() && !matches!(self.draft.program[rule.head.relation].origin, Origin::Classes(_));
        let site = if is_written { self.site_of_rule(rule) } else { self.site_of(rule.head.relation) };
        let writes = match (draft.steps.last(), rule.head.relation) {
            (Some(&draft::Step::Push(index)), _) => Target::Lookup(self.lookup(index)),
            (Some(&draft::Step::Insert { container, .. }), head) => match self.stored(head) {
                Stored::Log(log) => Target::Log(log),
                _ => Target::Map(self.map(container)),
            },
            (Some(draft::Step::Wait), _) => Target::Results,
            (_, candidates) => Target::Queue(self.queue(candidates)),
        };
        let mut completer = RoutineCompleter::new(self, rule, site, writes);
        completer.routine.is_shared = draft.is_shared;
        completer.split = outermost_loop(&draft.steps).filter(|_| draft.is_shared && draft.delta.is_none());
        if completer.completer.planner.is_described {
            completer.routine.text = Printer::new(&completer.completer.draft.program, rule).rule(draft.delta);
        }
        let steps = completer.steps(&draft.steps);
        completer.finish(steps)
    }
}

impl<'r, 'c, 'p> RoutineCompleter<'r, 'c, 'p> {
    pub fn new(completer: &'r mut Completer<'c, 'p>, rule: &'r Rule, site: SiteId, writes: Target) -> Self {
        let scope = Scope { variables: vec![None; rule.vars.len()], sets: BTreeMap::new() };
        RoutineCompleter { completer, rule, routine: Routine::new(site, writes), scope, split: None, given_columns: 0 }
    }

    pub fn finish(self, steps: Vec<Step>) -> RoutineId {
        self.completer.planner.add_routine(Routine { steps, ..self.routine })
    }

    pub fn uses(&mut self, resource: Resource) {
        let is_target = matches!((resource, self.routine.writes), (Resource::Stored(Stored::Map(map)), Target::Map(target)) if map == target);
        if !is_target && !self.routine.uses.contains(&resource) {
            self.routine.uses.push(resource);
        }
    }

    pub fn steps(&mut self, steps: &'r [draft::Step]) -> Vec<Step> {
        (0..steps.len()).map(|done| self.step(&steps[done], &steps[done + 1..])).collect()
    }

    /// The steps inside another step, whose bindings end with them.
    fn inner(&mut self, steps: &'r [draft::Step]) -> Vec<Step> {
        let outer = self.scope.clone();
        let steps = self.steps(steps);
        self.scope = outer;
        steps
    }

    fn step(&mut self, step: &'r draft::Step, rest: &[draft::Step]) -> Step {
        let is_split = self.split.is_some_and(|split| std::ptr::eq(split, step));
        match step {
            draft::Step::Given(atom) => self.given(atom),
            draft::Step::Supplied(terms) => {
                Step::ScanGiven(terms.iter().map(|term| self.matching(term, None)).collect())
            }
            draft::Step::Popped { atom, set } => {
                let container = Container::Main(atom.relation);
                Step::TakeDelta { map: self.map(container), key: self.key(atom, container), set: self.new_set(*set) }
            }
            draft::Step::Keys { atom, container, among, set } => {
                self.scan_keys(atom, *container, *among, *set, is_split)
            }
            draft::Step::Take { atom, container, set } => {
                Step::LookUpSet { from: self.set_of(atom, *container), set: self.new_set(*set) }
            }
            draft::Step::Rows { atom, index: id } => {
                let (index, slot) = self.rows_of(atom, *id);
                let row = self.match_columns(atom, self.completer.draft[*id].rest.iter().copied());
                Step::ScanIndex { index, slot, row, is_split }
            }
            draft::Step::Range { atom, index, limits, visit } => {
                let range = self.range(atom, *index, limits);
                let row = self.match_columns(atom, self.completer.draft[*index].rest.iter().copied());
                Step::ScanRange { range, visit: *visit, row }
            }
            draft::Step::FoldRange { atom, index, limits } => Step::FoldRange(self.range(atom, *index, limits)),
            draft::Step::Test { atom, probe, negated, .. } => {
                Step::Filter { condition: self.condition(atom, *probe), negated: *negated }
            }
            draft::Step::Each { set, var } => {
                let domain = self.completer.draft.domains.of_var(self.rule, *var);
                let register = self.bind(*var, domain.map_or(Holds::Code, Holds::Id));
                Step::ForEachId {
                    set: self.scope.sets[set],
                    register,
                    is_split,
                    prefetch: self.kept_index_on(*var, rest),
                }
            }
            draft::Step::Contains { set, atom, column } => Step::Filter {
                condition: Condition::InSet(self.scope.sets[set], self.id_in(atom, *column)),
                negated: false,
            },
            draft::Step::Narrow { set, atom, container, negated, scratch } => Step::Narrow {
                from: self.scope.sets[set],
                by: self.set_of(atom, *container),
                negated: *negated,
                into: self.in_scratch(*set, *scratch, rest),
            },
            draft::Step::Copy { set, scratch } => {
                Step::Copy { from: self.scope.sets[set], into: self.in_scratch(*set, *scratch, &[]) }
            }
            draft::Step::Gather { set, scratch, steps, .. } => {
                Step::Gather { steps: self.inner(steps), into: self.in_scratch(*set, *scratch, rest) }
            }
            draft::Step::Exists(steps) => Step::Exists(self.inner(steps)),
            draft::Step::Evaluate { literal, on_failure } => self.evaluate(literal, on_failure),
            draft::Step::Aggregate { aggregate, steps, memo, on_failure } => {
                self.aggregate(aggregate, steps, *memo, on_failure)
            }
            draft::Step::Insert { container, payload } => Step::Insert(self.insertion(*container, payload)),
            draft::Step::Offer => Step::Insert(Insertion::Offer(self.offer())),
            draft::Step::Wait => {
                let head = &self.rule.head;
                Step::Return(self.ids_in(head, &Vec::from_iter(0..head.args.len())))
            }
            draft::Step::Push(id) => {
                let draft = self.completer.draft;
                let index = &draft[*id];
                let slot = self.slot(&self.rule.head, &index.key, draft.dense_key(index.relation, &index.key));
                Step::Insert(Insertion::Push(slot, self.ids_in(&self.rule.head, &index.rest)))
            }
            draft::Step::Add { scratch, payload: Payload::Set(set), .. } => {
                Step::Add(*scratch, Values::Set(self.scope.sets[set]))
            }
            draft::Step::Add { scratch, var, payload: Payload::One } => {
                let domain = self.completer.draft.domains.of_var(self.rule, *var);
                Step::Add(*scratch, Values::One(self.id(&Term::Var(*var), domain)))
            }
            draft::Step::Found => Step::Found,
            draft::Step::Return(terms) => Step::Return(self.codes(terms)),
            draft::Step::Fold(value) => Step::Fold(value.as_ref().map(|value| self.argument(value))),
            draft::Step::Fail => Step::Fail,
        }
    }

    fn given(&mut self, atom: &Atom) -> Step {
        let row = self.match_columns(atom, 0..atom.args.len());
        if self.completer.draft.program[atom.relation].origin == Origin::Parameters {
            return Step::MatchArguments(row);
        }
        let earlier = vec![Match::Ignore; self.given_columns];
        self.given_columns += row.len();
        Step::MatchGiven([earlier, row].concat())
    }

    fn map(&mut self, container: Container) -> MapId {
        let map = self.completer.map(container);
        self.uses(Resource::Stored(Stored::Map(map)));
        map
    }

    fn new_set(&mut self, name: draft::SetId) -> SetId {
        let set = SetId(self.routine.sets);
        self.routine.sets += 1;
        self.scope.sets.insert(name, set);
        set
    }

    fn in_scratch(&mut self, name: draft::SetId, scratch: ScratchId, rest: &[draft::Step]) -> NewSet {
        self.uses(Resource::Scratch(scratch));
        NewSet { set: self.new_set(name), scratch, prefetch: self.head_key_at_hand(rest) }
    }

    /// The hashed key under which `rest` puts a set, if it does nothing else. No computed value is interned for that.
    fn head_key_at_hand(&mut self, rest: &[draft::Step]) -> Option<Vec<Operand>> {
        let &[draft::Step::Insert { container, payload: Payload::Set(_) }] = rest else { return None };
        let draft = self.completer.draft;
        let head = &self.rule.head;
        let (_, key, _) = draft.columns(container);
        let is_hashed = !key.is_empty() && draft.dense_container(container).is_none();
        let is_at_hand =
            key.iter().all(|&column| matches!(self.holds(&head.args[column]), Some(Holds::Id(_) | Holds::Code)));
        (draft.mode == Mode::Whole && is_hashed && is_at_hand).then(|| self.ids_in(head, &key))
    }

    /// The kept index in which the next step looks up `var` alone.
    fn kept_index_on(&mut self, var: VarId, rest: &[draft::Step]) -> Option<KeptIndexId> {
        let draft::Step::Rows { atom, index } = rest.first()? else { return None };
        let RowIndex::Kept(kept) = self.completer.row_index(*index) else { return None };
        matches!(self.completer.draft[*index].key[..], [column] if atom.args[column] == Term::Var(var)).then_some(kept)
    }

    fn key(&mut self, atom: &Atom, container: Container) -> KeyMatch {
        let draft = self.completer.draft;
        let key = self.match_columns(atom, draft.columns(container).1);
        match key[..] {
            [] => KeyMatch::Dense(Match::Ignore),
            [id] if draft.dense_container(container).is_some() => KeyMatch::Dense(id),
            _ => KeyMatch::Hashed(key),
        }
    }

    fn scan_keys(
        &mut self,
        atom: &Atom,
        container: Container,
        among: Option<draft::IndexId>,
        set: draft::SetId,
        is_split: bool,
    ) -> Step {
        let among = among.map(|index| {
            let lookup = self.completer.lookup(index);
            if !self.routine.slot_lookups.contains(&lookup) {
                self.routine.slot_lookups.push(lookup);
            }
            (lookup, self.rows_of(atom, index).1)
        });
        let is_striped =
            matches!(container, Container::Main(relation) if self.completer.draft.striped.contains(&relation));
        let key = self.key(atom, container);
        Step::ScanKeys(ScanKeys { map: self.map(container), among, key, set: self.new_set(set), is_striped, is_split })
    }

    fn slot_in(&mut self, atom: &Atom, container: Container) -> Slot {
        let draft = self.completer.draft;
        self.slot(atom, &draft.columns(container).1, draft.dense_container(container))
    }

    fn set_of(&mut self, atom: &Atom, container: Container) -> SetOf {
        SetOf { map: self.map(container), slot: self.slot_in(atom, container) }
    }

    fn rows_of(&mut self, atom: &Atom, id: draft::IndexId) -> (RowIndex, Slot) {
        let draft = self.completer.draft;
        let index = self.completer.row_index(id);
        self.uses(Resource::Rows(index));
        (index, self.slot(atom, &draft[id].key, draft.dense_key(atom.relation, &draft[id].key)))
    }

    fn range(&mut self, atom: &Atom, id: draft::IndexId, limits: &Limits<Term>) -> Box<Range> {
        let (RowIndex::Compressed(index), slot) = self.rows_of(atom, id) else {
            unreachable!("only these are ordered")
        };
        let [lower, upper, second] = limits.each().map(|limit| limit.map(|limit| self.limit(limit)));
        let terms = limits.terms.iter().map(|term| self.term_limit(term)).collect();
        Box::new(Range { index, slot, limits: Limits { lower, upper, second, terms } })
    }

    fn limit(&mut self, limit: &Limit<Term>) -> Limit<Argument> {
        Limit { value: self.argument(&limit.value), is_strict: limit.is_strict }
    }

    fn term_limit(&mut self, TermLimit { operations, side, limit }: &TermLimit<Term>) -> TermLimit<Argument> {
        let operations = operations.iter().map(|(operation, operand)| (*operation, self.argument(operand))).collect();
        TermLimit { operations, side: *side, limit: self.limit(limit) }
    }

    fn condition(&mut self, atom: &Atom, probe: Probe) -> Condition {
        match probe {
            Probe::Member(container) => {
                let column = self.completer.draft.columns(container).2.expect("a row with columns is asked for");
                Condition::Member(self.set_of(atom, container), self.id_in(atom, column))
            }
            Probe::HasKey(container) => Condition::HasKey(self.set_of(atom, container)),
            Probe::HasRows(index) => {
                let (index, slot) = self.rows_of(atom, index);
                Condition::HasRows(index, slot)
            }
            Probe::InTable => {
                let table = self.completer.source(atom.relation);
                self.completer.plan.sources[table.0].is_probed = true;
                self.uses(Resource::Stored(Stored::Source(table)));
                Condition::InTable(table, self.codes(&atom.args))
            }
            Probe::NotEmpty => {
                let relation = self.completer.stored(atom.relation);
                self.uses(Resource::Stored(relation));
                Condition::NotEmpty(relation)
            }
        }
    }

    fn evaluate(&mut self, literal: &Literal, on_failure: &'r [draft::Step]) -> Step {
        match literal {
            Literal::Compare(comparison, left, right) => self.compare(*comparison, left, right),
            Literal::Record { whole, shape, branch, fields } => {
                let has_tag = self.completer.draft.program.shapes[*shape].branches[*branch].name.is_some();
                let tag = has_tag.then_some(Operand::Code(*branch as u32));
                if !self.is_bound(whole) {
                    let fields = tag.into_iter().chain(self.codes(fields)).collect();
                    return Step::Pack { fields, record: self.matching(whole, None) };
                }
                let record = self.code(whole);
                let fields = fields.iter().map(|field| self.matching(field, None));
                Step::Unpack { record, fields: tag.map(Match::Test).into_iter().chain(fields).collect() }
            }
            Literal::Compute { op: Op::Routine(function), args, results } => {
                let args = self.codes(args);
                let on_failure = self.inner(on_failure);
                let results = results.iter().map(|result| self.outcome(result)).collect();
                Step::Call { function: *function, args, results, on_failure }
            }
            Literal::Compute { op, args, results } => {
                if op.takes_pattern() {
                    self.uses(Resource::Caches);
                }
                let args = args.iter().map(|arg| self.argument(arg)).collect();
                let on_failure = self.inner(on_failure);
                let results = results.iter().map(|result| self.outcome(result)).collect();
                Step::Compute(Compute { op: op.clone(), args, results, on_failure })
            }
            Literal::Atom(_) | Literal::Negated(_) | Literal::Aggregate(_) => {
                unreachable!("the draft has other steps for these")
            }
        }
    }

    /// Equal values have equal codes, and in one domain equal ids.
    fn compare(&mut self, comparison: Comparison, left: &Term, right: &Term) -> Step {
        let is_value = |term| self.holds(term) == Some(Holds::Value) || self.rule.type_of(term) == Type::Inferred;
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) || is_value(left) || is_value(right) {
            let sides = Box::new([self.argument(left), self.argument(right)]);
            return Step::Filter { condition: Condition::Compare(comparison, sides), negated: false };
        }
        let domain = match (self.holds(left), self.holds(right)) {
            (Some(Holds::Id(one)), Some(Holds::Id(other))) if one == other => Some(one),
            _ => None,
        };
        let condition = Condition::Same(self.id(left, domain), self.id(right, domain));
        Step::Filter { condition, negated: comparison == Comparison::NotEqual }
    }

    fn aggregate(
        &mut self,
        aggregate: &program::Aggregate,
        steps: &'r [draft::Step],
        memo: Option<usize>,
        on_failure: &'r [draft::Step],
    ) -> Step {
        let steps = self.inner(steps);
        let on_failure = self.inner(on_failure);
        let memo = memo.map(|memo| {
            self.uses(Resource::Caches);
            (MemoId(memo), self.codes(&aggregate.group))
        });
        let result = match aggregate.fold {
            Fold::User(_) => self.outcome(&aggregate.result),
            _ => self.coded_outcome(&aggregate.result),
        };
        let value_type = aggregate.value.as_ref().map(|value| self.rule.type_of(value));
        let folds_ranges = matches!(steps.last(), Some(Step::FoldRange(_)));
        Step::Aggregate(Aggregate {
            fold: aggregate.fold.clone(),
            value_type,
            folds_ranges,
            steps,
            memo,
            result,
            on_failure,
        })
    }

    fn insertion(&mut self, container: Container, payload: &Payload) -> Insertion {
        let draft = self.completer.draft;
        let head = &self.rule.head;
        let relation = &draft.program[head.relation];
        if draft.is_log(head.relation) {
            let is_chosen = self.rule.atoms().any(|atom| draft.is_candidates(atom.relation));
            return Insertion::Append { row: self.ids_in(head, &Vec::from_iter(0..head.args.len())), is_chosen };
        }
        match (&relation.semantics, payload, draft.columns(container).2) {
            (Semantics::Equivalence, ..) => Insertion::Equate(self.id_in(head, 0), self.id_in(head, 1)),
            (Semantics::Lattice(join), _, Some(last)) => {
                let domain = draft.domains.of_column(head.relation, last);
                domain.inspect(|&domain| self.uses(Resource::Domain(domain)));
                Insertion::Improve(Box::new(Improvement {
                    slot: self.slot_in(head, container),
                    join: join.clone(),
                    // A type that cannot be joined is an error at the lattice's declaration.
                    value: datalog_ir::plan::Argument { span: relation.span, ..self.argument(&head.args[last]) },
                    stored: self.id_in(head, last),
                    domain,
                    best: relation.best_number(),
                }))
            }
            (_, Payload::Set(set), _) => {
                Insertion::Add(self.slot_in(head, container), Values::Set(self.scope.sets[set]))
            }
            (_, Payload::One, column) => {
                let slot = self.slot_in(head, container);
                Insertion::Add(slot, Values::One(column.map_or(Operand::Code(0), |column| self.id_in(head, column))))
            }
        }
    }

    fn offer(&mut self) -> Offer {
        let head = &self.rule.head;
        let (_, factor) = self.completer.factor(head.relation);
        let queue = self.completer.queue(head.relation);
        let columns = &self.completer.plan.queues[queue.0].columns;
        let stored =
            Vec::from_iter((0..columns.len()).filter(|&column| matches!(columns[column], CandidateColumn::Stored(_))));
        let row = self.ids_in(head, &stored);
        let cost = factor.cost.iter().map(|&column| self.argument(&head.args[column])).collect();
        let untagged = (0..head.args.len()).filter(|&column| Some(column) != factor.tag);
        let values = untagged.map(|column| self.argument(&head.args[column])).collect();

        let queue = &self.completer.plan.queues[queue.0];
        let uses_sides = !queue.needs_only_vetoes || queue.has_unique_key;
        let sides = queue.dependencies.iter().filter(|_| uses_sides).map(|dependency| {
            [select(&row, &dependency.left), select(&row, dependency.right.as_deref().unwrap_or_default())]
        });
        let is_keyed_cost = matches!(queue.cost, Cost::Key { .. });
        Offer { sides: sides.collect(), cost, is_keyed_cost, sorts: queue.discipline.sorts(), values, row }
    }
}
