//! Which part of a body comes next, and what is left of it when a term fails.

use datalog_frontend::program::*;

/// A literal, or several that share a value without a code.
#[derive(Clone)]
pub struct Subgoal(pub Vec<Literal>);

impl Subgoal {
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

/// The number of the next subgoal. Among atoms the planner's `order` decides.
pub fn next(rule: &Rule, subgoals: &[Subgoal], bound: &Vars, order: &[Atom]) -> Option<usize> {
    let ready = || subgoals.iter().enumerate().filter(|(_, subgoal)| subgoal.is_ready(bound));
    let computed: Vars =
        ready().filter(|(_, subgoal)| subgoal.computes()).flat_map(|(_, subgoal)| subgoal.free(bound)).collect();
    let turn = |subgoal: &Subgoal| {
        let (free, can_fail) = (subgoal.free(bound), subgoal.0.iter().any(|literal| rule.can_fail(literal)));
        let is_awaited = |var: &VarId| subgoals.iter().filter(|other| other.vars().contains(var)).count() > 1;
        match &subgoal.0[..] {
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
    let rank = |subgoal: &Subgoal| {
        let atom = subgoal.0[0].atom()?;
        order.iter().position(|other| other.relation == atom.relation && other.args == atom.args).or(Some(order.len()))
    };
    ready().min_by_key(|(_, subgoal)| (turn(subgoal), rank(subgoal))).map(|(nth, _)| nth)
}

/// The subgoals that do not depend on the `unknown` results of a term that failed, and that can decide something.
pub fn independent(mut subgoals: Vec<Subgoal>, bound: &Vars, mut unknown: Vars) -> Vec<Subgoal> {
    while let Some(nth) = subgoals.iter().position(|subgoal| subgoal.vars().iter().any(|var| unknown.contains(var))) {
        for literal in subgoals.remove(nth).0 {
            let results = match &literal {
                Literal::Compute { results, .. } => &results[..],
                Literal::Aggregate(aggregate) => std::slice::from_ref(&aggregate.result),
                _ => &[],
            };
            unknown.extend(vars_of(results).filter(|var| !bound.contains(var)));
        }
    }
    let mut bindable = bound.clone();
    while let Some(subgoal) =
        subgoals.iter().find(|subgoal| subgoal.is_ready(&bindable) && !subgoal.free(&bindable).is_empty())
    {
        bindable.extend(subgoal.vars());
    }
    subgoals.retain(|subgoal| subgoal.is_ready(&bindable));
    let is_idle = |subgoals: &[Subgoal], nth: usize| match &subgoals[nth].0[..] {
        [Literal::Compute { op: Op::Range | Op::Rust { form: Form::Each | Form::Pattern(..), .. }, .. }] => false,
        [Literal::Compute { results, .. }] => results[0].var().is_some_and(|var| {
            !bound.contains(&var) && subgoals.iter().filter(|subgoal| subgoal.vars().contains(&var)).count() == 1
        }),
        _ => false,
    };
    while let Some(nth) = (0..subgoals.len()).rfind(|&nth| is_idle(&subgoals, nth)) {
        subgoals.remove(nth);
    }
    subgoals
}
