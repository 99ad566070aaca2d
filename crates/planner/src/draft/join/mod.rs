//! Plans one variant of a rule: the order of its literals, and which variables move as sets.
//!
//! Tests go first. Then come intersections and differences of sets, and parts of the body that reduce to yes or no, or to
//! one variable. All else goes in the order that [`datalog_ir::order`] gives: by the guesses in `costs`, or as
//! `.plan` or a revision ranks the atoms.

mod access;
mod costs;
mod finish;
mod loops;
mod offsets;
mod operations;
mod parts;
mod ranges;
mod sets;

use super::{
    Atom, Container, DomainId, Draft, Fold, Literal, Mode, Op, Origin, Payload, Routine, Rule, ScratchId, Semantics,
    SetId, Step, Term, VarId, Vars, vars_of,
};
use crate::failure;
use access::Accesses;
use costs::Guesses;
use datalog_ir::order::{Body, Conjunct};
use datalog_ir::program::Source;
use parts::{State, Subgoal};

/// What a routine starts from.
#[derive(Clone, Copy)]
pub enum Start {
    Nothing,
    /// All rows of the atom with this number.
    #[cfg(feature = "differential")]
    Scan(usize),
    /// The new tuples of one key, for the literal with this number.
    Popped(usize),
    /// All that the last round added, for the literal with this number.
    LastRound(usize),
    /// A chosen candidate, which matches the whole body.
    Chosen,
    /// One key of an `acyclic` relation, for the literal with this number.
    Due(usize),
}

/// What becomes of a match.
#[derive(Clone)]
enum End {
    Head(Container),
    Gather(VarId, ScratchId),
    Exists,
    Fold(Fold, Option<Term>),
    /// The same, where the first match is the least or the greatest.
    FoldFirst(Option<Term>),
    /// The caller gets these.
    #[cfg(feature = "why")]
    Return(Vec<Term>),
    Fail,
}

struct JoinPlanner<'a> {
    accesses: Accesses<'a>,
    rule: &'a Rule,
    sets: usize,
    scratches: Vec<ScratchId>,
    /// Whether this is the check of a term that failed, where each independent part of the rest is tried on its own,
    /// and counts as a match if it fails too.
    is_failing: bool,
    /// Whether these steps may run many times with the same values: for a delta, or in the body of an aggregate.
    is_repeated: bool,
    /// Whether they are the body of an aggregate that comes before any loop, and so run once after all.
    folds_once: bool,
    /// The atoms of the body in the order in which they are to be joined. Empty if that is left to guesses.
    ranking: Vec<&'a Atom>,
}

/// The routine that derives a rule's head into `target`, which for the head's own index adds to that.
pub fn routine(plan: &mut Draft, rule: &Rule, start: Start, target: Container) -> Routine {
    routine_in_order(plan, rule, start, target, suggested_order(rule, start))
}

/// What `.plan` says for this variant.
fn suggested_order(rule: &Rule, start: Start) -> Vec<&Atom> {
    let delta = start.delta().and_then(|literal| rule.body[literal].atom());
    rule.planned_orders().find(|order| delta.is_none_or(|delta| delta.span == order[0].span)).unwrap_or_default()
}

impl Start {
    fn delta(self) -> Option<usize> {
        if let Start::Popped(literal) | Start::LastRound(literal) = self { Some(literal) } else { None }
    }
}

/// The same as [`routine`], joining the atoms as they are ranked.
pub fn routine_in_order<'a>(
    plan: &'a mut Draft,
    rule: &'a Rule,
    start: Start,
    target: Container,
    ranking: Vec<&'a Atom>,
) -> Routine {
    let delta = start.delta();
    let is_repeated = delta.is_some() || matches!(start, Start::Due(_));
    let mut planner = JoinPlanner { ranking, is_repeated, ..JoinPlanner::new(plan, rule) };
    let mut state = State::of(&rule.body);
    let mut steps = planner.start(start, &mut state);
    steps.extend(planner.plan(state, &End::Head(target)));
    planner.protect_sets(&mut steps, target);
    planner.drop_repeats(&steps);
    Routine { rule: rule.clone(), delta, steps, is_shared: false }
}

/// The steps that match each row which they are called with against `given`, and return the rule's head for each match.
#[cfg(feature = "why")]
pub fn question(plan: &mut Draft, rule: &Rule, given: Vec<Term>) -> Vec<Step> {
    let state = State { bound: vars_of(&given).collect(), ..State::of(&rule.body) };
    let steps = JoinPlanner::new(plan, rule).plan(state, &End::Return(rule.head.args.clone()));
    [vec![Step::Supplied(given)], steps].concat()
}

impl<'a> JoinPlanner<'a> {
    fn new(plan: &'a mut Draft, rule: &'a Rule) -> Self {
        let accesses = Accesses { plan, head: rule.head.relation };
        JoinPlanner {
            accesses,
            rule,
            sets: 0,
            scratches: Vec::new(),
            is_failing: false,
            is_repeated: false,
            folds_once: false,
            ranking: Vec::new(),
        }
    }

    /// The steps that match what the routine starts from.
    fn start(&mut self, start: Start, state: &mut State) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut take_atom =
            |literal: usize| state.subgoals.remove(literal).atom().expect("a routine starts at an atom").clone();
        match start {
            Start::Nothing => {}
            #[cfg(feature = "differential")]
            Start::Scan(literal) => self.loop_over(&take_atom(literal), state, &mut steps),
            Start::Popped(literal) | Start::LastRound(literal) => {
                let atom = take_atom(literal);
                if self.accesses.plan.is_log(atom.relation) {
                    state.bound.extend(atom.vars());
                    return vec![Step::Given(atom)];
                }
                let set = self.new_set();
                let container = Container::Delta(atom.relation);
                steps.push(match start {
                    Start::Popped(_) => Step::Popped { atom: atom.clone(), set },
                    _ => Step::Keys { atom: atom.clone(), container, among: None, set },
                });
                self.open_set(&atom, container, set, state, &mut steps);
            }
            Start::Due(literal) => {
                let atom = take_atom(literal);
                state.bound.extend(atom.vars());
                steps.push(Step::Given(atom));
            }
            Start::Chosen => {
                *state = State { subgoals: Vec::new(), bound: self.rule.atoms().flat_map(Atom::vars).collect() };
                steps.extend(self.rule.atoms().cloned().map(Step::Given));
            }
        }
        steps
    }

    /// Whether the routine runs once in a call of a query, and has gone over nothing yet but its arguments and facts.
    fn is_first_loop(&self, state: &State) -> bool {
        let has_few_rows = |atom: &&Atom| {
            let source = &self.accesses.plan.program[atom.relation].source;
            matches!(source, Source::Facts(_)) || self.accesses.is_given(atom.relation)
        };
        if self.accesses.plan.mode != Mode::Query {
            return false;
        }
        let given = Vec::from_iter(self.rule.atoms().filter(has_few_rows).flat_map(Atom::vars));
        let few = State::of(&self.rule.body).known_with(&given);
        (!self.is_repeated || self.folds_once) && &few | &state.bound == few
    }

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
        let plan = &*self.accesses.plan;
        let head = &self.rule.head;
        match end {
            End::Gather(var, _) => Some(*var),
            End::Head(container @ (Container::Main(_) | Container::Next(_)))
                if !plan.program[head.relation].is_handed_out() && !plan.is_log(head.relation) =>
            {
                let var = head.args[plan.columns(*container).2?]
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
            End::Head(_) | End::Fold(..) => (0..self.rule.vars.len()).map(VarId).collect(),
            End::FoldFirst(value) => vars_of(value).collect(),
            End::Gather(var, _) => Vars::from([*var]),
            #[cfg(feature = "why")]
            End::Return(terms) => vars_of(terms).collect(),
            End::Exists | End::Fail => Vars::new(),
        }
    }

    fn plan(&mut self, mut state: State, end: &End) -> Vec<Step> {
        let needed = self.needed(end);
        let mut steps = Vec::new();
        let state = &mut state;
        let out = &mut steps;
        loop {
            while self.test(state, out) {}
            if let Some(last) = self.fold_range(state, end) {
                out.push(last);
                return steps;
            }
            let has_moved = self.follow_offset(state, out)
                || self.narrow(state, out, end, &needed)
                || self.exists(state, out, end, &needed)
                || self.gather(state, out, end, &needed)
                || self.loop_or_compute(state, out, end, &needed);
            if !has_moved {
                break;
            }
        }
        let payload =
            self.set_var(end).and_then(|var| state.set_of(var)).map_or(Payload::One, |(_, set)| Payload::Set(set));
        steps.push(match end.clone() {
            End::Head(_) if self.accesses.plan.is_candidates(self.rule.head.relation) => Step::Offer,
            End::Head(_) if self.accesses.plan.is_due(self.rule.head.relation) => Step::Wait,
            End::Head(Container::Index(index)) => Step::Push(index),
            End::Head(container) => Step::Insert { container, payload },
            End::Gather(var, scratch) => Step::Add { scratch, var, payload },
            End::Exists => Step::Found,
            #[cfg(feature = "why")]
            End::Return(terms) => Step::Return(terms),
            End::Fold(_, value) | End::FoldFirst(value) => Step::Fold(value),
            End::Fail => Step::Fail,
        });
        steps
    }

    fn loop_or_compute(&mut self, state: &mut State, out: &mut Vec<Step>, end: &End, needed: &Vars) -> bool {
        let guesses = Guesses { planner: self, state, set_var: self.set_var(end), needed };
        let body = Body { rule: self.rule, waiting: &state.subgoals, bound: &state.bound };
        let Some(next) = body.next_after_tests(&guesses) else { return false };
        let next = self.operation_for_limit(state, next).unwrap_or(next);
        if state.subgoals[next].computes() {
            self.evaluate(next, state, out, end)
        } else {
            self.enumerate(next, state, out)
        }
        true
    }

    /// The subgoal of the atom that the ranking wants next. One that needs the value of a term that can fail waits for
    /// that, or else it could rule out the match on which the term would fail.
    fn next_ranked(&self, state: &State) -> Option<usize> {
        let subgoal_of = |ranked: &&Atom| {
            let is_ranked = |atom: &Atom| atom.relation == ranked.relation && atom.args == ranked.args;
            state.subgoals.iter().position(|subgoal| subgoal.atom().is_some_and(is_ranked))
        };
        let waiting = Vec::from_iter(self.ranking.iter().filter_map(subgoal_of));
        let first = *waiting.first()?;
        let literals = state.subgoals.iter().filter_map(Subgoal::literal);
        let at_risk = failure::at_risk(literals, |literal| self.accesses.plan.program.can_fail(self.rule, literal));
        let is_free = |&subgoal: &usize| state.free(subgoal).iter().all(|var| !at_risk.contains(var));
        Some(waiting.into_iter().find(is_free).unwrap_or(first))
    }

    /// Does one literal that is ready and has at most one match, unless it can fail or can wait.
    fn test(&mut self, state: &mut State, out: &mut Vec<Step>) -> bool {
        let guesses = Guesses { planner: self, state, set_var: None, needed: &Vars::new() };
        let body = Body { rule: self.rule, waiting: &state.subgoals, bound: &state.bound };
        let Some(next) = body.next_test(&guesses) else { return false };
        let Subgoal::Literal(literal) = state.subgoals.remove(next) else { unreachable!("a set is no test") };
        out.push(match &literal {
            Literal::Atom(atom) if self.accesses.is_given(atom.relation) => Step::Given(atom.clone()),
            Literal::Atom(atom) | Literal::Negated(atom) => {
                let atom = self.accesses.oriented(atom, &state.bound);
                Step::Test {
                    probe: self.accesses.probe(&atom, &state.bound),
                    atom,
                    negated: matches!(literal, Literal::Negated(_)),
                    looks_ahead: false,
                }
            }
            _ => Step::Evaluate { literal: literal.clone(), on_failure: Vec::new() },
        });
        state.bound.extend(literal.vars());
        true
    }
}
