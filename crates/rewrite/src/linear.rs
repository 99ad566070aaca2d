//! The rules of one recursive relation, seen from a call: which arguments are bound, and which are free.

use super::adorn::Call;
use datalog_ir::program::{Atom, Literal, Program, RelationId, Rule, Term, Vars, bind_all, select, vars_of};

/// The bound and the free arguments of an atom.
#[derive(Clone)]
pub struct Sides {
    pub bound: Vec<Term>,
    pub free: Vec<Term>,
}

/// A rule with the atoms of its own relation set apart.
#[derive(Clone)]
pub struct Split<'a> {
    pub rule: &'a Rule,
    pub head: Sides,
    pub calls: Vec<Sides>,
    pub rest: Vec<Literal>,
}

/// The items in the call's bound columns, and the others.
pub fn partition<T: Clone>(items: &[T], call: &Call) -> (Vec<T>, Vec<T>) {
    let free: Vec<usize> = (0..items.len()).filter(|column| !call.bound.contains(column)).collect();
    (select(items, &call.bound), select(items, &free))
}

/// One at a time: a relation may have thousands, each with calls to analyse, and the first that does not fit decides.
pub fn split_rules<'a>(program: &'a Program, call: &Call) -> impl Iterator<Item = Split<'a>> {
    let sides = move |atom: &Atom| {
        let (bound, free) = partition(&atom.args, call);
        Sides { bound, free }
    };
    let is_own = move |atom: &&Atom| atom.relation == call.relation;
    let split = move |rule: &'a Rule| Split {
        rule,
        head: sides(&rule.head),
        calls: rule.atoms().filter(is_own).map(sides).collect(),
        rest: rule.body.iter().filter(|literal| literal.atom().filter(is_own).is_none()).cloned().collect(),
    };
    program.rules_of(call.relation).map(split)
}

/// Whether `literals` lead from the values `from` to finitely many values `to`, however often they are applied.
pub fn leads(literals: &[Literal], from: &[Term], to: &[Term]) -> bool {
    let mut confirmed = Vars::new();
    let waiting = bind_all(literals, &mut confirmed);
    confirmed.extend(vars_of(from));
    let is_filter = |&position: &usize| {
        matches!(literals[position], Literal::Negated(_) | Literal::Compare(..))
            && literals[position].is_ready(&confirmed)
    };
    waiting.iter().all(is_filter) && to.iter().all(|term| term.is_bound(&confirmed))
}

pub fn atom(relation: RelationId, parts: &[&[Term]]) -> Atom {
    Atom::new(relation, parts.concat())
}

/// The rule `head :- atoms, rest` over the variables of `like`.
pub fn rule(like: &Rule, head: Atom, atoms: impl IntoIterator<Item = Atom>, rest: &[Literal]) -> Rule {
    like.sibling(head, atoms.into_iter().map(Literal::Atom).chain(rest.iter().cloned()).collect())
}

/// A rule with no body yet, whose head has a variable for each column of a relation.
pub fn blank(program: &Program, relation: RelationId, call: &Call) -> (Rule, Sides) {
    let rule = program.copy_rule(relation, relation);
    let (bound, free) = partition(&rule.head.args, call);
    (Rule { body: Vec::new(), ..rule }, Sides { bound, free })
}
