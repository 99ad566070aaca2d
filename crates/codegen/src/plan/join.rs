//! Plans one variant of a rule: the order of its literals, and which variables move as sets.
//!
//! The planner does whatever is cheapest next, in this order: tests; intersections and differences of sets; parts of
//! the body that reduce to yes or no, or to one variable; an atom that shares a bound variable; an operation; and only
//! then an atom that shares none. The written order only breaks ties.

use super::access::{Access, Accesses};
use super::parts::{Goal, State};
use super::*;

/// What a routine starts from.
#[derive(Clone, Copy)]
pub enum Start {
    Nothing,
    /// The new tuples of one key, for the literal with this number.
    Popped(usize),
    /// All that the last round added, for the literal with this number.
    LastRound(usize),
    /// A chosen candidate, which matches the whole body.
    Chosen,
}

/// What becomes of a match.
#[derive(Clone)]
enum End {
    Head(Store),
    Gather(VarId, ScratchId),
    Exists,
    Fold(Option<Term>),
    Fail,
}

/// Guesses at the matches of one look-up. Only their order matters.
mod fan_out {
    pub const GIVEN: u32 = 0;
    pub const FINISHED: u32 = 4;
    pub const SET: u32 = 10;
    pub const RECURSIVE: u32 = 30;
    /// An index on a growing relation costs work for every tuple, used or not.
    pub const NEEDS_GROWING_INDEX: u32 = 100;
    /// Taking apart the set that could have gone to the head whole.
    pub const HEAD_SET: u32 = 300;
    pub const BY_CONSTANT: u32 = 1_000;
    pub const SCAN: u32 = 100_000;
}

struct Planner<'a> {
    accesses: Accesses<'a>,
    rule: &'a Rule,
    sets: usize,
    scratches: Vec<ScratchId>,
    /// Whether this is the check of a term that failed, where a second failure is an error at once.
    is_failing: bool,
}

/// The routine that derives a rule's head into `target`, which for the head's own index adds to that.
pub fn routine(plan: &mut Plan, rule: &Rule, start: Start, target: Store) -> Routine {
    let mut planner = Planner {
        accesses: Accesses { plan, head: rule.head.relation },
        rule,
        sets: 0,
        scratches: Vec::new(),
        is_failing: false,
    };
    let mut state = State { goals: rule.body.iter().cloned().map(Goal::Literal).collect(), bound: Vars::new() };
    let (mut steps, delta) =
        (Vec::new(), if let Start::Popped(nth) | Start::LastRound(nth) = start { Some(nth) } else { None });
    let first = delta.and_then(|nth| state.goals.remove(nth).atom().cloned());
    if let Some(atom) = first.clone().filter(|atom| planner.accesses.plan.is_log(atom.relation)) {
        state.bound.extend(atom.vars());
        steps.push(Step::Given(atom));
    } else if let Some(atom) = first {
        let (set, store) = (planner.new_set(), Store::Delta(atom.relation));
        steps.push(if let Start::Popped(_) = start {
            Step::Popped { atom: atom.clone(), set }
        } else {
            Step::Keys { atom: atom.clone(), store, among: None, set }
        });
        planner.open_set(&atom, store, set, &mut state, &mut steps);
    } else if let Start::Chosen = start {
        state = State { goals: Vec::new(), bound: rule.atoms().flat_map(Atom::vars).collect() };
        steps.extend(rule.atoms().cloned().map(Step::Given));
    }
    steps.extend(planner.plan(state, &End::Head(target)));
    planner.protect_sets(&mut steps, target);
    planner.drop_repeats(&steps);
    Routine { rule: rule.clone(), delta, steps }
}

impl Planner<'_> {
    fn new_set(&mut self) -> SetId {
        self.sets += 1;
        SetId(self.sets - 1)
    }

    /// A scratch set of the domain that this routine does not use yet. Routines share them.
    fn scratch(&mut self, domain: Option<DomainId>) -> ScratchId {
        let plan = &mut *self.accesses.plan;
        let free = (0..plan.scratches.len())
            .map(ScratchId)
            .find(|id| plan.scratches[id.0] == domain && !self.scratches.contains(id));
        self.scratches.push(free.unwrap_or_else(|| {
            plan.scratches.push(domain);
            ScratchId(plan.scratches.len() - 1)
        }));
        self.scratches[self.scratches.len() - 1]
    }

    fn scratch_for(&mut self, var: VarId) -> ScratchId {
        self.scratch(self.accesses.plan.domains.of_var(self.rule, var))
    }

    /// The variable that the end takes as a whole set.
    fn set_var(&self, end: &End) -> Option<VarId> {
        let (plan, head) = (&*self.accesses.plan, &self.rule.head);
        match end {
            End::Gather(var, _) => Some(*var),
            End::Head(store @ (Store::Main(_) | Store::Next(_)))
                if !plan.is_candidates(head.relation) && !plan.is_log(head.relation) =>
            {
                let var = head.args[plan.columns(*store).2?]
                    .var()
                    .filter(|&var| head.vars().filter(|&other| other == var).count() == 1);
                let is_plain = matches!(plan.program[head.relation].semantics, Semantics::Set)
                    && plan.program[head.relation].origin != Origin::Dominated;
                var.filter(|_| is_plain && !self.rule.uses(&Op::Autoinc))
            }
            _ => None,
        }
    }

    /// The variables whose values matter at the end. Where matches are counted, all do.
    fn needed(&self, end: &End) -> Vars {
        match end {
            End::Head(_) if !self.rule.uses(&Op::Autoinc) => self.rule.head.vars().collect(),
            End::Head(_) | End::Fold(_) => (0..self.rule.vars.len()).map(VarId).collect(),
            End::Gather(var, _) => Vars::from([*var]),
            End::Exists | End::Fail => Vars::new(),
        }
    }

    fn plan(&mut self, mut state: State, end: &End) -> Vec<Step> {
        let (mut steps, needed) = (Vec::new(), self.needed(end));
        let (state, out) = (&mut state, &mut steps);
        while self.test(state, out)
            || self.narrow(state, out, end, &needed)
            || self.exists(state, out, end, &needed)
            || self.gather(state, out, end, &needed)
            || self.enumerate(state, out, end, false)
            || self.evaluate(state, out, false)
            || self.enumerate(state, out, end, true)
            || self.evaluate(state, out, true)
        {}
        let payload =
            self.set_var(end).and_then(|var| state.set_of(var)).map_or(Payload::One, |(_, set)| Payload::Set(set));
        steps.push(match end.clone() {
            End::Head(_) if self.accesses.plan.is_candidates(self.rule.head.relation) => Step::Offer,
            End::Head(Store::Index(index)) => Step::Push(index),
            End::Head(store) => Step::Insert { store, payload },
            End::Gather(var, scratch) => Step::Add { scratch, var, payload },
            End::Exists => Step::Found,
            End::Fold(value) => Step::Fold(value),
            End::Fail => Step::Fail,
        });
        steps
    }

    /// Does one literal that is ready and has at most one match, unless it can fail or can wait.
    fn test(&mut self, state: &mut State, out: &mut Vec<Step>) -> bool {
        let cost = |nth: usize| match state.goals[nth].literal().filter(|literal| literal.is_ready(&state.bound))? {
            Literal::Compare(..) => Some(0),
            Literal::Atom(atom) if self.accesses.is_given(atom.relation) => Some(0),
            Literal::Atom(_) | Literal::Negated(_) => state.free(nth).is_empty().then_some(1),
            Literal::Record { whole, .. } => whole.is_bound(&state.bound).then_some(2),
            literal @ Literal::Compute { op, .. } => {
                (state.free(nth).is_empty() && !self.rule.can_fail(literal) && *op != Op::Range).then_some(3)
            }
            Literal::Aggregate(_) => None,
        };
        let is_blocked = |nth: usize| state.free(nth).iter().any(|&var| state.set_of(var).is_some());
        let Some((_, nth)) =
            state.numbers().filter(|&nth| !is_blocked(nth)).filter_map(|nth| Some((cost(nth)?, nth))).min()
        else {
            return false;
        };
        let Goal::Literal(literal) = state.goals.remove(nth) else { return false };
        out.push(match &literal {
            Literal::Atom(atom) if self.accesses.is_given(atom.relation) => Step::Given(atom.clone()),
            Literal::Atom(atom) | Literal::Negated(atom) => {
                let atom = self.accesses.oriented(atom, &state.bound);
                Step::Test {
                    probe: self.accesses.probe(&atom, &state.bound),
                    atom,
                    negated: matches!(literal, Literal::Negated(_)),
                }
            }
            _ => Step::Evaluate { literal: literal.clone(), on_failure: Vec::new() },
        });
        state.bound.extend(literal.vars());
        true
    }

    /// Works on the values of one variable a word at a time: takes its set from an atom, or narrows that by another.
    fn narrow(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let is_unused =
            |goal: &Goal| matches!(goal, Goal::In(var, _) if !needed.contains(var) && state.touching(*var).len() == 1);
        if let Some(nth) = state.goals.iter().position(is_unused) {
            state.goals.remove(nth);
            return true;
        }
        for nth in state.numbers() {
            let (Some(literal @ (Literal::Atom(atom) | Literal::Negated(atom))), &[var]) =
                (state.goals[nth].literal(), &state.free(nth)[..])
            else {
                continue;
            };
            let (atom, negated) = (self.accesses.oriented(atom, &state.bound), matches!(literal, Literal::Negated(_)));
            let touching = state.touching(var);
            if let Some((_, set)) = state.set_of(var) {
                // A set that is about to be taken apart gains too little to be worth an index of its own.
                let may_build =
                    Some(var) == self.set_var(end) || !negated || atom.bound_columns(&state.bound).is_empty();
                let Some(store) = self.accesses.sets(&atom, &state.bound, may_build) else { continue };
                out.push(Step::Narrow { set, atom, store, negated, scratch: self.scratch_for(var) });
            } else {
                let is_leaf = touching
                    .iter()
                    .all(|&other| state.goals[other].is_pure() && state.free(other).iter().all(|&own| own == var));
                let is_keyed = |other: &&usize| {
                    state.goals[**other].atom().is_some_and(|atom| {
                        atom.vars().any(|var| state.bound.contains(&var))
                            && (self.accesses.can_build(atom.relation) || self.accesses.is_direct(atom, &state.bound))
                    })
                };
                let (keyed, is_anchored) =
                    (touching.iter().filter(is_keyed).count(), touching.iter().any(|&other| state.is_anchored(other)));
                if negated || !is_leaf || is_anchored && !state.is_anchored(nth) {
                    continue;
                }
                let Some(store) = self.accesses.sets(&atom, &state.bound, keyed > 1) else { continue };
                let set = self.new_set();
                out.push(Step::Take { atom, store, set });
                state.goals.push(Goal::In(var, set));
            }
            state.goals.remove(nth);
            return true;
        }
        false
    }

    fn exists(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let is_all = |piece: &Vec<usize>| matches!(end, End::Exists | End::Fail) && piece.len() == state.goals.len();
        let Some(piece) = state.existential(needed).filter(|piece| !is_all(piece)) else { return false };
        out.push(Step::Exists(self.plan(state.split_off(&piece), &End::Exists)));
        true
    }

    /// Projects early: collects one variable from the largest part of the body that reduces to it.
    fn gather(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let set_var = self.set_var(end);
        // Whether a row is dominated depends on those removed just before, so that rule must not work ahead.
        if matches!(end, End::Exists | End::Fail | End::Fold(_))
            || self.accesses.plan.program[self.rule.head.relation].origin == Origin::Dominated
        {
            return false;
        }
        let is_worthwhile = |var: VarId, part: &Vec<usize>| {
            let projects = part.iter().any(|&nth| {
                state.free(nth).iter().any(|&other| other != var)
                    || state.goals[nth].atom().is_some_and(|atom| atom.args.contains(&Term::Any))
            });
            let is_set_already = matches!(part[..], [only] if matches!(state.goals[only], Goal::In(..)));
            let rest: Vec<usize> = state.numbers().filter(|nth| !part.contains(nth)).collect();
            let multiplies = rest.iter().any(|&nth| !state.goals[nth].is_pure() || state.goals[nth].generates());
            let goes_whole = Some(var) == set_var && state.touching(var).iter().all(|nth| part.contains(nth));
            !is_set_already
                && if goes_whole {
                    multiplies || projects && matches!(end, End::Head(_))
                } else {
                    projects && multiplies
                }
        };
        let free = distinct(state.numbers().flat_map(|nth| state.free(nth)));
        let candidates = free
            .into_iter()
            .filter_map(|var| Some((var, state.projection(var, needed)?)))
            .filter(|(var, part)| is_worthwhile(*var, part));
        let size = |part: &Vec<usize>| part.iter().filter_map(|&nth| state.goals[nth].atom()).count();
        let Some((var, part)) = candidates.max_by_key(|(var, part)| (size(part), Some(*var) != set_var)) else {
            return false;
        };
        let inner = state.split_off(&part);
        self.guard(state, out);
        let (set, scratch) = (self.new_set(), self.scratch_for(var));
        out.push(Step::Gather { set, var, scratch, steps: self.plan(inner, &End::Gather(var, scratch)) });
        state.goals.push(Goal::In(var, set));
        true
    }

    /// Before work that an empty look-up would waste, checks those look-ups that are sure to come.
    fn guard(&mut self, state: &State, out: &mut Vec<Step>) {
        for piece in state.pieces(None) {
            let anchored: Vec<usize> = piece.into_iter().filter(|&nth| state.is_anchored(nth)).collect();
            let Some(atom) = (if let [only] = anchored[..] { state.goals[only].atom() } else { None }) else {
                continue;
            };
            let atom = self.accesses.oriented(atom, &state.bound);
            let probe = match self.accesses.access(&atom, &state.bound) {
                Access::Take(store) => Probe::HasKey(store),
                Access::Rows(index) => Probe::HasRows(index),
                Access::Given | Access::Keys(_) => continue,
            };
            if !out.iter().any(|step| matches!(step, Step::Test { atom: other, probe: same, .. } if *same == probe && other.args == atom.args)) {
                out.push(Step::Test { atom, probe, negated: false });
            }
        }
    }

    fn fan_out(&self, state: &State, nth: usize, set_var: Option<VarId>) -> Option<u32> {
        let (accesses, free) = (&self.accesses, state.free(nth));
        let takes_head_set = set_var.is_some_and(|var| free.contains(&var));
        let atom = match &state.goals[nth] {
            Goal::In(var, _) if takes_head_set => return (state.touching(*var).len() > 1).then_some(fan_out::HEAD_SET),
            Goal::In(..) => return Some(fan_out::SET),
            goal => goal.atom().filter(|_| free.iter().all(|&var| state.set_of(var).is_none()))?,
        };
        let (program, bound) = (&accesses.plan.program, atom.bound_columns(&state.bound));
        let is_recursive = accesses.plan.dependencies.is_recursive(atom.relation);
        let keeps_set = program[atom.relation].is_derived()
            && atom.args[accesses.plan.set_columns[atom.relation.0]].var() == set_var;
        let spoils_set = u32::from(takes_head_set && !keeps_set);
        Some(match () {
            () if accesses.is_given(atom.relation) => fan_out::GIVEN,
            // In a query, what the call itself derived is far smaller than what is kept.
            () if bound.is_empty() && accesses.plan.is_table(atom.relation) => 2 * fan_out::SCAN,
            // The rewrite has put first the atom from which the bindings pass.
            () if bound.is_empty() && accesses.plan.mode == Mode::Query => fan_out::SCAN,
            () if bound.is_empty() => {
                fan_out::SCAN
                    + 16 * spoils_set
                    + 8 * u32::from(!is_recursive)
                    + 4 * u32::from(free.len() == 1)
                    + u32::from(!program[atom.relation].is_derived())
            }
            () if bound.iter().all(|&column| atom.args[column].var().is_none()) => fan_out::BY_CONSTANT,
            () if accesses.is_growing(atom.relation) && !accesses.is_direct(atom, &state.bound) => {
                fan_out::NEEDS_GROWING_INDEX / bound.len() as u32
            }
            () => {
                (if is_recursive { fan_out::RECURSIVE } else { fan_out::FINISHED }) / bound.len().min(2) as u32
                    + spoils_set
            }
        })
    }

    /// Loops over the cheapest atom or set. Unless `may_scan`, it must be anchored, and not wait for an operation.
    fn enumerate(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, may_scan: bool) -> bool {
        let is_result = |var: &VarId, must_be_ready: bool| {
            state
                .goals
                .iter()
                .filter_map(Goal::literal)
                .filter(|literal| !must_be_ready || literal.is_ready(&state.bound))
                .any(|literal| match literal {
                    Literal::Compute { results, .. } => results.contains(&Term::Var(*var)),
                    Literal::Aggregate(aggregate) => aggregate.result.var() == Some(*var),
                    Literal::Record { whole, .. } => must_be_ready && whole.var() == Some(*var),
                    _ => false,
                })
        };
        let waits = |nth: usize, must_be_ready| {
            state.goals[nth].atom().is_some() && state.free(nth).iter().any(|var| is_result(var, must_be_ready))
        };
        let options = state
            .numbers()
            .filter_map(|nth| Some((waits(nth, false), self.fan_out(state, nth, self.set_var(end))?, nth)));
        let options = options.filter(|&(_, cost, nth)| may_scan || cost < fan_out::SCAN && !waits(nth, true));
        let Some((.., nth)) = options.min_by_key(|&(waits, cost, nth)| (waits && may_scan, cost, nth)) else {
            return false;
        };
        match state.goals.remove(nth) {
            Goal::In(var, set) => {
                out.push(Step::Each { set, var });
                state.bound.insert(var);
            }
            Goal::Literal(literal) => literal.atom().into_iter().for_each(|atom| self.loop_over(atom, state, out)),
        }
        true
    }

    fn loop_over(&mut self, atom: &Atom, state: &mut State, out: &mut Vec<Step>) {
        let atom = self.accesses.oriented(atom, &state.bound);
        let (access, store) = (self.accesses.access(&atom, &state.bound), Store::Main(atom.relation));
        match access {
            Access::Given => out.push(Step::Given(atom.clone())),
            Access::Rows(index) => out.push(Step::Rows { atom: atom.clone(), index }),
            Access::Take(_) | Access::Keys(_) => {
                let set = self.new_set();
                out.push(if let Access::Keys(among) = access {
                    Step::Keys { atom: atom.clone(), store, among, set }
                } else {
                    Step::Take { atom: atom.clone(), store, set }
                });
                return self.open_set(&atom, store, set, state, out);
            }
        }
        state.bound.extend(atom.vars());
    }

    /// Notes that the key of an atom is now bound, and that `set` holds the values of its set column.
    fn open_set(&mut self, atom: &Atom, store: Store, set: SetId, state: &mut State, out: &mut Vec<Step>) {
        let (_, key, column) = self.accesses.plan.columns(store);
        state.bound.extend(vars_of(&select(&atom.args, &key)));
        let Some(column) = column else { return };
        match &atom.args[column] {
            term if term.is_bound(&state.bound) => out.push(Step::Contains { set, atom: atom.clone(), column }),
            term => state.goals.extend(term.var().map(|var| Goal::In(var, set))),
        }
    }

    /// Does an operation or an aggregate. Unless it `is_last`, another goal must be waiting for it.
    fn evaluate(&mut self, state: &mut State, out: &mut Vec<Step>, is_last: bool) -> bool {
        let is_ready = |nth: &usize| {
            !state.goals[*nth].is_pure()
                && state.goals[*nth].literal().is_some_and(|literal| literal.is_ready(&state.bound))
        };
        let is_awaited =
            |nth: usize| state.free(nth).is_empty() || state.free(nth).iter().any(|&var| state.touching(var).len() > 1);
        let can_fail = |nth: usize| state.goals[nth].literal().is_some_and(|literal| self.rule.can_fail(literal));
        let ready = state.numbers().filter(is_ready).filter(|&nth| is_last || is_awaited(nth));
        let Some(nth) = ready.min_by_key(|&nth| (!is_awaited(nth), can_fail(nth), !state.free(nth).is_empty())) else {
            return false;
        };
        let (results, can_fail) = (state.free(nth), can_fail(nth));
        for &var in &results {
            if let Some((held, set)) = state.set_of(var) {
                state.goals.remove(held);
                state.bound.insert(var);
                out.push(Step::Each { set, var });
                return true;
            }
        }
        let Goal::Literal(literal) = state.goals.remove(nth) else { return false };
        let on_failure = if can_fail && literal.can_report() { self.on_failure(state, &results) } else { Vec::new() };
        out.push(match literal {
            Literal::Aggregate(aggregate) => self.aggregate(aggregate, state, on_failure),
            literal => Step::Evaluate { literal, on_failure },
        });
        state.bound.extend(results);
        true
    }

    fn aggregate(&mut self, aggregate: Box<Aggregate>, state: &State, on_failure: Vec<Step>) -> Step {
        let inner =
            State { goals: aggregate.body.iter().cloned().map(Goal::Literal).collect(), bound: state.bound.clone() };
        let steps = self.plan(inner, &End::Fold(aggregate.value.clone()));
        let repeats = state.bound.iter().any(|&var| !aggregate.group.contains(&Term::Var(var)))
            || self.rule.atoms().any(|atom| atom.args.contains(&Term::Any) || self.accesses.is_growing(atom.relation));
        let plan = &mut *self.accesses.plan;
        let memo = (repeats && !matches!(aggregate.fold, Fold::User(_))).then(|| (plan.memos, plan.memos += 1).0);
        Step::Aggregate { aggregate, steps, memo, on_failure }
    }

    /// A term that fails is an error only if the literals that do not depend on its value have a match.
    fn on_failure(&mut self, state: &State, results: &[VarId]) -> Vec<Step> {
        if self.rule.drops_failures {
            return Vec::new();
        }
        if self.is_failing {
            return vec![Step::Fail];
        }
        let (mut rest, mut unknown) = (state.clone(), Vars::from_iter(results.iter().copied()));
        while let Some(nth) = rest.numbers().find(|&nth| rest.free(nth).iter().any(|var| unknown.contains(var))) {
            let free = rest.free(nth);
            match rest.goals.remove(nth) {
                Goal::Literal(Literal::Compute { results, .. }) => {
                    unknown.extend(vars_of(&results).filter(|var| free.contains(var)))
                }
                Goal::Literal(Literal::Aggregate(aggregate)) => {
                    unknown.extend(aggregate.result.var().filter(|var| free.contains(var)))
                }
                _ => {}
            }
        }
        let mut bindable: Vars =
            rest.goals.iter().filter(|goal| goal.generates()).flat_map(Goal::vars).chain(rest.bound.clone()).collect();
        bind_all(rest.goals.iter().filter_map(Goal::literal), &mut bindable);
        rest.goals.retain(|goal| goal.literal().is_none_or(|literal| literal.is_ready(&bindable)));
        // An operation that has one result, which nothing tests, cannot decide anything.
        let is_idle = |rest: &State, nth: usize| match rest.goals[nth].literal() {
            Some(Literal::Compute {
                op: Op::Range | Op::Rust { form: Form::Each | Form::Pattern(..), .. }, ..
            }) => false,
            Some(Literal::Compute { results, .. }) => {
                results[0].var().is_some_and(|var| !rest.bound.contains(&var) && rest.touching(var).len() == 1)
            }
            _ => false,
        };
        while let Some(nth) = rest.numbers().find(|&nth| is_idle(&rest, nth)) {
            rest.goals.remove(nth);
        }
        self.is_failing = true;
        let steps = self.plan(rest, &End::Fail);
        self.is_failing = false;
        steps
    }

    /// Copies each set that comes from the head's own relation and is still in use when that changes.
    fn protect_sets(&mut self, steps: &mut Vec<Step>, target: Store) {
        for nth in (0..steps.len()).rev() {
            let (Step::Take { atom, store, set } | Step::Keys { atom, store, set, .. }) = &steps[nth] else { continue };
            let is_loop = |step: &Step| {
                matches!(
                    step,
                    Step::Keys { .. }
                        | Step::Rows { .. }
                        | Step::Each { .. }
                        | Step::Evaluate { .. }
                        | Step::Aggregate { .. }
                        | Step::Insert { .. }
                )
            };
            let is_detached = |step: &Step| matches!(step, Step::Narrow { set: own, negated: false, .. } if own == set);
            let mut late = steps[nth + 1..].iter().skip_while(|step| !is_loop(step) && !is_detached(step)).peekable();
            if *store == target
                && late.peek().is_some_and(|step| !is_detached(step))
                && late.flat_map(Step::nested).any(|step| step.reads() == Some(*set))
            {
                let plan = &self.accesses.plan;
                let (set, domain) = (*set, plan.domains.of_column(atom.relation, plan.set_columns[atom.relation.0]));
                steps.insert(nth + 1, Step::Copy { set, scratch: self.scratch(domain) });
            }
        }
    }

    /// An input may repeat a row. That is harmless in a routine's only loop over rows, and must be prevented elsewhere.
    fn drop_repeats(&mut self, steps: &[Step]) {
        let all: Vec<&Step> = steps.iter().flat_map(Step::nested).collect();
        let loops: Vec<IndexId> = all
            .iter()
            .filter_map(|step| if let Step::Rows { index, .. } = step { Some(*index) } else { None })
            .collect();
        let counts = self.rule.uses(&Op::Autoinc) || all.iter().any(|step| matches!(step, Step::Aggregate { .. }));
        let plan = &mut *self.accesses.plan;
        for &id in &loops {
            let (index, relation) = (&plan[id], &plan.program[plan[id].relation]);
            let may_repeat = !relation.is_derived() || index.key.len() + index.rest.len() < relation.arity();
            plan.indexes[id.0].is_distinct |= index.kind == IndexKind::Compressed
                && may_repeat
                && (counts || loops.len() > 1 && !index.key.is_empty());
        }
    }
}
