//! Plans one variant of a rule: the order of its literals, and which variables move as sets.
//!
//! The planner does whatever is cheapest next, in this order: tests; intersections and differences of sets; parts of
//! the body that reduce to yes or no, or to one variable; an atom that shares a bound variable; an operation; and only
//! then an atom that shares none. The written order only breaks ties.

mod access;
mod finish;
mod loops;
mod operations;
mod parts;
mod sets;

use super::*;
use access::Accesses;
use parts::{State, Subgoal};

/// What a routine starts from.
#[derive(Clone, Copy)]
pub enum Start {
    Nothing,
    /// All rows of the atom with this number.
    Scan(usize),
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
    Head(Container),
    Gather(VarId, ScratchId),
    Exists,
    Fold(Option<Term>),
    Fail,
}

struct Planner<'a> {
    accesses: Accesses<'a>,
    rule: &'a Rule,
    sets: usize,
    scratches: Vec<ScratchId>,
    /// Whether this is the check of a term that failed, where each independent part of the rest is tried on its own,
    /// and counts as a match if it fails too.
    is_failing: bool,
    /// Whether this is the body of an aggregate.
    is_nested: bool,
}

/// The routine that derives a rule's head into `target`, which for the head's own index adds to that.
pub fn routine(plan: &mut Plan, rule: &Rule, start: Start, target: Container) -> Routine {
    let mut planner = Planner {
        accesses: Accesses { plan, head: rule.head.relation },
        rule,
        sets: 0,
        scratches: Vec::new(),
        is_failing: false,
        is_nested: false,
    };
    let mut state = State { subgoals: rule.body.iter().cloned().map(Subgoal::Literal).collect(), bound: Vars::new() };
    let (mut steps, delta) =
        (Vec::new(), if let Start::Popped(nth) | Start::LastRound(nth) = start { Some(nth) } else { None });
    let first = delta.and_then(|nth| state.subgoals.remove(nth).atom().cloned());
    if let Some(atom) = first.clone().filter(|atom| planner.accesses.plan.is_log(atom.relation)) {
        state.bound.extend(atom.vars());
        steps.push(Step::Given(atom));
    } else if let Some(atom) = first {
        let (set, container) = (planner.new_set(), Container::Delta(atom.relation));
        steps.push(if let Start::Popped(_) = start {
            Step::Popped { atom: atom.clone(), set }
        } else {
            Step::Keys { atom: atom.clone(), container, among: None, set }
        });
        planner.open_set(&atom, container, set, &mut state, &mut steps);
    } else if let Start::Scan(nth) = start {
        let scanned = state.subgoals.remove(nth);
        scanned.atom().into_iter().for_each(|atom| planner.loop_over(atom, &mut state, &mut steps));
    } else if let Start::Chosen = start {
        state = State { subgoals: Vec::new(), bound: rule.atoms().flat_map(Atom::vars).collect() };
        steps.extend(rule.atoms().cloned().map(Step::Given));
    }
    steps.extend(planner.plan(state, &End::Head(target)));
    planner.protect_sets(&mut steps, target);
    planner.drop_repeats(&steps);
    Routine { rule: rule.clone(), delta, steps, is_shared: false }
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
            End::Head(container @ (Container::Main(_) | Container::Next(_)))
                if !plan.is_candidates(head.relation) && !plan.is_log(head.relation) =>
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
            || self.evaluate(state, out, end, false)
            || self.enumerate(state, out, end, true)
            || self.evaluate(state, out, end, true)
        {}
        let payload =
            self.set_var(end).and_then(|var| state.set_of(var)).map_or(Payload::One, |(_, set)| Payload::Set(set));
        steps.push(match end.clone() {
            End::Head(_) if self.accesses.plan.is_candidates(self.rule.head.relation) => Step::Offer,
            End::Head(Container::Index(index)) => Step::Push(index),
            End::Head(container) => Step::Insert { container, payload },
            End::Gather(var, scratch) => Step::Add { scratch, var, payload },
            End::Exists => Step::Found,
            End::Fold(value) => Step::Fold(value),
            End::Fail => Step::Fail,
        });
        steps
    }

    /// Does one literal that is ready and has at most one match, unless it can fail or can wait.
    fn test(&mut self, state: &mut State, out: &mut Vec<Step>) -> bool {
        let cost = |nth: usize| match state.subgoals[nth].literal().filter(|literal| literal.is_ready(&state.bound))? {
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
        let Subgoal::Literal(literal) = state.subgoals.remove(nth) else { return false };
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
}
