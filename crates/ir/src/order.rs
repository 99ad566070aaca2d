//! Which literal of a body comes next: for joins, for the passing of a query's bindings, for dataflows and for proofs.
//!
//! Tests go first. Then come the atoms that share a bound variable, then the operations that another literal waits for,
//! and only then the atoms that share none. So an operation that can fail comes as late as it can. A [`Policy`] says what
//! looping over an atom costs, and the written order breaks ties.

use crate::program::{
    Atom, Function, Literal, Op, Program, Rule, Source, Term, VarId, Vars, bind_all, distinct, vars_of,
};

/// A part of a body that is matched as one.
pub trait Conjunct {
    /// Without any, it gives its variables values as an atom does.
    fn literals(&self) -> &[Literal];

    fn vars(&self) -> Vec<VarId> {
        distinct(self.literals().iter().flat_map(Literal::vars))
    }

    /// Its variables that are not bound.
    fn free(&self, bound: &Vars) -> Vec<VarId> {
        let mut free = self.vars();
        free.retain(|var| !bound.contains(var));
        free
    }

    fn is_ready(&self, bound: &Vars) -> bool {
        match self.literals() {
            [only] => only.is_ready(bound),
            several => bind_all(several, &mut bound.clone()).is_empty(),
        }
    }

    /// Whether it is an operation, a record or an aggregate.
    fn computes(&self) -> bool {
        !matches!(self.literals(), [] | [Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(..)])
    }
}

impl Conjunct for Literal {
    fn literals(&self) -> &[Literal] {
        std::slice::from_ref(self)
    }

    fn vars(&self) -> Vec<VarId> {
        Literal::vars(self)
    }
}

/// From the first to go to the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Given,
    Compare,
    /// An atom or a negation whose variables are all bound.
    Probe,
    Unpack,
    /// An operation that only tests and cannot fail, or that the policy wants early.
    Compute,
    Join,
    /// An operation that another literal waits for.
    Awaited,
    Scan,
    Last,
}

/// How the matches of an atom are found, and what that costs.
pub enum Reach<Cost> {
    LookUp(Cost),
    Scan(Cost),
}

/// Where a policy departs from the usual turn of a conjunct.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    Usual,
    /// It has one row, or only rows that were asked for, and goes before all else.
    Given,
    /// An operation goes before any join.
    Early,
    /// It is no test, although its variables are bound.
    NoTest,
    /// It cannot go yet.
    Held,
}

/// Conjuncts are given by their numbers among those that are waiting.
pub trait Policy {
    type Cost: Ord;

    /// For a conjunct that gives its variables values. Nothing if it cannot be looped over now.
    fn reach(&self, conjunct: usize) -> Option<Reach<Self::Cost>>;

    fn pace(&self, _conjunct: usize) -> Pace {
        Pace::Usual
    }
}

/// A point in the ordering of a body.
pub struct Body<'a, C> {
    pub rule: &'a Rule,
    pub waiting: &'a [C],
    pub bound: &'a Vars,
}

impl<C: Conjunct> Body<'_, C> {
    /// The number of the conjunct that goes next, unless none can.
    pub fn next(&self, policy: &impl Policy) -> Option<usize> {
        self.next_test(policy).or_else(|| self.next_after_tests(policy))
    }

    /// The next of those that have at most one match, and need not wait.
    pub fn next_test(&self, policy: &impl Policy) -> Option<usize> {
        let tests = (0..self.waiting.len()).filter_map(|number| Some((self.test_turn(number, policy)?, number)));
        tests.min().map(|(_, number)| number)
    }

    fn test_turn(&self, number: usize, policy: &impl Policy) -> Option<Turn> {
        let conjunct = &self.waiting[number];
        if conjunct.literals().is_empty() || !conjunct.is_ready(self.bound) {
            return None;
        }
        let binds_nothing = || conjunct.free(self.bound).is_empty();
        let is_plain = |literal: &Literal| match literal {
            Literal::Compute { op, .. } => {
                !self.rule.can_fail(literal) && !matches!(op, Op::Range | Op::Function(Function::Split))
            }
            other => matches!(other, Literal::Compare(..)),
        };
        match (policy.pace(number), conjunct.literals()) {
            (Pace::NoTest | Pace::Held, _) => None,
            (Pace::Given, _) => Some(Turn::Given),
            (_, [Literal::Compare(..)]) => Some(Turn::Compare),
            (_, [Literal::Atom(_) | Literal::Negated(_)]) => binds_nothing().then_some(Turn::Probe),
            (_, [Literal::Record { whole, .. }]) if whole.is_bound(self.bound) => Some(Turn::Unpack),
            (Pace::Early, _) => Some(Turn::Compute),
            (Pace::Usual, literals) => (literals.iter().all(is_plain) && binds_nothing()).then_some(Turn::Compute),
        }
    }

    /// The next loop or operation.
    pub fn next_after_tests(&self, policy: &impl Policy) -> Option<usize> {
        let operation = self.next_operation(policy);
        let looped = self.next_loop(policy);
        operation.into_iter().chain(looped).min().map(|(_, number)| number)
    }

    fn next_operation(&self, policy: &impl Policy) -> Option<(Turn, usize)> {
        let rank = |(number, conjunct): (usize, &C)| {
            let free = conjunct.free(self.bound);
            let is_shared = |var: &VarId| self.waiting.iter().filter(|each| each.vars().contains(var)).count() > 1;
            let turn = if free.is_empty() || free.iter().any(is_shared) { Turn::Awaited } else { Turn::Last };
            let can_fail = conjunct.literals().iter().any(|literal| self.rule.can_fail(literal));
            (turn, can_fail, !free.is_empty(), number)
        };
        let can_go = |&(number, conjunct): &(usize, &C)| {
            conjunct.computes() && conjunct.is_ready(self.bound) && policy.pace(number) != Pace::Held
        };
        self.waiting.iter().enumerate().filter(can_go).map(rank).min().map(|(turn, .., number)| (turn, number))
    }

    /// An atom that has the result of an operation does better after that, when it has one more column bound.
    fn next_loop(&self, policy: &impl Policy) -> Option<(Turn, usize)> {
        let results = Vars::from_iter(vars_of(self.literals().flat_map(Literal::results)));
        let at_hand = self.results_at_hand();
        let rank = |(number, conjunct): (usize, &C)| {
            let is_atom = matches!(conjunct.literals(), [Literal::Atom(_)]);
            if !is_atom && !conjunct.literals().is_empty() {
                return None;
            }
            let free = conjunct.free(self.bound);
            let has_any = |vars: &Vars| is_atom && free.iter().any(|var| vars.contains(var));
            let has_result = has_any(&results);
            Some(match policy.reach(number)? {
                Reach::LookUp(cost) if !has_any(&at_hand) => (Turn::Join, false, false, cost, has_result, number),
                Reach::LookUp(cost) => (Turn::Scan, has_result, false, cost, has_result, number),
                Reach::Scan(cost) => (Turn::Scan, has_result, true, cost, has_result, number),
            })
        };
        self.waiting.iter().enumerate().filter_map(rank).min().map(|(turn, .., number)| (turn, number))
    }

    fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.waiting.iter().flat_map(Conjunct::literals)
    }

    /// What operations, records and aggregates can give before any further loop.
    fn results_at_hand(&self) -> Vars {
        let is_single = |literal: &&Literal| match literal {
            Literal::Compute { op, .. } => !op.generates(),
            other => matches!(other, Literal::Record { .. }),
        };
        let mut known = self.bound.clone();
        bind_all(self.literals().filter(is_single), &mut known);
        let results = self.literals().filter(|literal| literal.is_ready(&known)).flat_map(|literal| match literal {
            Literal::Record { whole, .. } => std::slice::from_ref(whole),
            other => other.results(),
        });
        vars_of(results).collect()
    }
}

/// Whether each bound column of a stored atom looks like a *label*: one, such as a role or a predicate, that has few values.
///
/// A query is planned without its data. But a label is usually a constant, or comes from facts in the program, or is written between
/// the two things that it relates. Facts themselves are too few for it to matter.
pub fn is_bound_only_by_labels(program: &Program, rule: &Rule, atom: &Atom, bound: &Vars) -> bool {
    let is_facts = |atom: &Atom| matches!(program[atom.relation].source, Source::Facts(_));
    let has_free_var = |terms: &[Term]| vars_of(terms).any(|var| !bound.contains(&var));
    let is_label = |&column: &usize| {
        let is_between = has_free_var(&atom.args[..column]) && has_free_var(&atom.args[column..]);
        let is_listed = |other: &Atom| is_facts(other) && other.args.contains(&atom.args[column]);
        atom.args[column].var().is_none() || is_between || rule.atoms().any(is_listed)
    };
    let columns = atom.bound_columns(bound);
    !is_facts(atom) && !columns.is_empty() && columns.iter().all(is_label)
}
