//! Which part of a body comes next, and what is left of it when a term fails.

use datalog_frontend::program::*;

/// A literal, or several that share a value without a code.
#[derive(Clone)]
pub struct Goal(pub Vec<Literal>);

impl Goal {
    pub fn vars(&self) -> Vec<VarId> {
        distinct(self.0.iter().flat_map(Literal::vars))
    }

    pub fn free(&self, bound: &Vars) -> Vec<VarId> {
        self.vars().into_iter().filter(|var| !bound.contains(var)).collect()
    }

    fn is_ready(&self, bound: &Vars) -> bool {
        bind_all(&self.0, &mut bound.clone()).is_empty()
    }

    fn computes(&self) -> bool {
        !matches!(self.0[..], [Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(..)])
    }

    /// Its literals in an order in which they can be evaluated.
    pub fn in_order(&self, bound: &Vars) -> Vec<Literal> {
        let (mut waiting, mut bound, mut ordered) = (self.0.clone(), bound.clone(), Vec::new());
        while let Some(nth) = waiting.iter().position(|literal| literal.is_ready(&bound)) {
            bound.extend(waiting[nth].vars());
            ordered.push(waiting.remove(nth));
        }
        ordered
    }
}

/// From the first to go to the last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Test,
    Unpack,
    Join,
    Awaited,
    Scan,
    Last,
}

/// The number of the next goal. Among atoms the planner's `order` decides.
pub fn next(rule: &Rule, goals: &[Goal], bound: &Vars, order: &[Atom]) -> Option<usize> {
    let ready = || goals.iter().enumerate().filter(|(_, goal)| goal.is_ready(bound));
    let computed: Vars = ready().filter(|(_, goal)| goal.computes()).flat_map(|(_, goal)| goal.free(bound)).collect();
    let turn = |goal: &Goal| {
        let (free, can_fail) = (goal.free(bound), goal.0.iter().any(|literal| rule.can_fail(literal)));
        let is_awaited = |var: &VarId| goals.iter().filter(|other| other.vars().contains(var)).count() > 1;
        match &goal.0[..] {
            [Literal::Atom(atom)] if atom.vars().all(|var| !bound.contains(&var)) => Turn::Scan,
            [Literal::Atom(_)] if free.iter().any(|var| computed.contains(var)) => Turn::Scan,
            [Literal::Atom(_)] if !free.is_empty() => Turn::Join,
            [Literal::Record { whole, .. }] if whole.is_bound(bound) => Turn::Unpack,
            [Literal::Aggregate(_)] if free.is_empty() => Turn::Awaited,
            _ if free.is_empty() && !can_fail => Turn::Test,
            _ if free.is_empty() || free.iter().any(is_awaited) => Turn::Awaited,
            _ => Turn::Last,
        }
    };
    let rank = |goal: &Goal| {
        let atom = goal.0[0].atom()?;
        order.iter().position(|other| other.relation == atom.relation && other.args == atom.args).or(Some(order.len()))
    };
    ready().min_by_key(|(_, goal)| (turn(goal), rank(goal))).map(|(nth, _)| nth)
}

/// The goals that do not depend on the `unknown` results of a term that failed, and that can decide something.
pub fn independent(mut goals: Vec<Goal>, bound: &Vars, mut unknown: Vars) -> Vec<Goal> {
    while let Some(nth) = goals.iter().position(|goal| goal.vars().iter().any(|var| unknown.contains(var))) {
        for literal in goals.remove(nth).0 {
            let results = match &literal {
                Literal::Compute { results, .. } => &results[..],
                Literal::Aggregate(aggregate) => std::slice::from_ref(&aggregate.result),
                _ => &[],
            };
            unknown.extend(vars_of(results).filter(|var| !bound.contains(var)));
        }
    }
    let mut bindable = bound.clone();
    while let Some(goal) = goals.iter().find(|goal| goal.is_ready(&bindable) && !goal.free(&bindable).is_empty()) {
        bindable.extend(goal.vars());
    }
    goals.retain(|goal| goal.is_ready(&bindable));
    let is_idle = |goals: &[Goal], nth: usize| match &goals[nth].0[..] {
        [Literal::Compute { op: Op::Range | Op::Rust { form: Form::Each | Form::Pattern(..), .. }, .. }] => false,
        [Literal::Compute { results, .. }] => results[0].var().is_some_and(|var| {
            !bound.contains(&var) && goals.iter().filter(|goal| goal.vars().contains(&var)).count() == 1
        }),
        _ => false,
    };
    while let Some(nth) = (0..goals.len()).rfind(|&nth| is_idle(&goals, nth)) {
        goals.remove(nth);
    }
    goals
}
