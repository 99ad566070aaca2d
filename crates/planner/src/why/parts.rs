//! Splits a body into what can be matched again, and what cannot. The finished model supplies the head in place of that.

use crate::function::{self, Function};
use datalog_ir::program::{Aggregate, Atom, Fold, Literal, Op, Rule, Term, Type, VarId, Vars, distinct, vars_of};
use datalog_ir::why::View;

pub enum Part {
    Atom(Atom, View),
    Negated(Atom),
    /// A comparison, an operation or a record that needs none of the user's Rust.
    BuiltIn(Literal),
    Function(Function),
    Aggregate(Box<Aggregate>, Vec<Part>),
    Choice(Atom),
    Unchecked(Vec<Literal>),
}

/// The `known` variables have values before the body.
pub fn of_rule(rule: &Rule, known: Vars, view: &dyn Fn(&Atom) -> View, chosen: Option<Atom>) -> Vec<Part> {
    let mut parts = of_body(rule, &rule.body, view);
    // The checks put the terms of a head first, where they would read as coming from nowhere.
    parts.sort_by_key(|part| part.literals().iter().any(|literal| matches!(literal, Literal::Compute { .. })));
    if !is_checked(&parts, known) {
        for part in stuck(&parts, rule.head.vars().collect()) {
            parts[part] = Part::Unchecked(parts[part].literals());
        }
    }
    parts.extend(chosen.map(Part::Choice));
    parts
}

/// The parts of a body in its own order, if all can be matched again.
pub fn all_checked(rule: &Rule) -> Option<Vec<Part>> {
    Some(of_body(rule, &rule.body, &|_| View::Finished)).filter(|parts| is_checked(parts, Vars::new()))
}

fn is_checked(parts: &[Part], known: Vars) -> bool {
    !parts.iter().any(|part| matches!(part, Part::Unchecked(_))) && stuck(parts, known).is_empty()
}

/// The numbers of the parts that never get the values which they need.
fn stuck(parts: &[Part], mut bound: Vars) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..parts.len()).collect();
    while let Some(place) = waiting.iter().position(|&position| parts[position].is_ready(&bound)) {
        let part = &parts[waiting.remove(place)];
        if !matches!(part, Part::Unchecked(_)) {
            bound.extend(part.literals().iter().flat_map(Literal::vars));
        }
    }
    waiting
}

fn of_body(rule: &Rule, body: &[Literal], view: &dyn Fn(&Atom) -> View) -> Vec<Part> {
    function::groups(rule, body).into_iter().map(|literals| part(rule, literals, view)).collect()
}

fn part(rule: &Rule, literals: Vec<Literal>, view: &dyn Fn(&Atom) -> View) -> Part {
    let is_repeatable = |literal: &Literal| match literal {
        Literal::Compute { op, .. } => *op != Op::Autoinc,
        other => matches!(other, Literal::Compare(..)),
    };
    let needs_rustc = |literal: &Literal| {
        matches!(literal, Literal::Compute { op, .. } if op.needs_rustc())
            || literal.terms().any(|term| matches!(rule.type_of(term), Type::Own(_) | Type::Inferred))
    };
    match &literals[..] {
        [Literal::Atom(atom)] => Part::Atom(atom.clone(), view(atom)),
        [Literal::Negated(atom)] => Part::Negated(atom.clone()),
        [record @ Literal::Record { .. }] => Part::BuiltIn(record.clone()),
        [Literal::Aggregate(aggregate)] => of_aggregate(rule, aggregate).unwrap_or(Part::Unchecked(literals)),
        _ if !literals.iter().all(is_repeatable) => Part::Unchecked(literals),
        [only] if !needs_rustc(only) => Part::BuiltIn(only.clone()),
        _ => Part::Function(function_of(rule, &literals)),
    }
}

fn of_aggregate(rule: &Rule, aggregate: &Aggregate) -> Option<Part> {
    if !rule.can_fold(aggregate) {
        return None;
    }
    let parts = of_body(rule, &aggregate.body, &|_| View::Finished);
    is_checked(&parts, vars_of(&aggregate.group).collect()).then(|| Part::Aggregate(aggregate.clone().into(), parts))
}

pub fn folds_in_rust(rule: &Rule, aggregate: &Aggregate) -> bool {
    let is_own = |value: &Term| matches!(rule.type_of(value), Type::Own(_));
    matches!(aggregate.fold, Fold::User(_)) || aggregate.value.as_ref().is_some_and(is_own)
}

/// The variables that a comparison or an operation needs.
fn inputs(literal: &Literal) -> Vec<VarId> {
    if let Literal::Compute { args, .. } = literal { vars_of(args).collect() } else { literal.vars() }
}

/// Its arguments are the variables that no literal of the group gives, and any more that it takes to get started.
fn function_of(rule: &Rule, group: &[Literal]) -> Function {
    let has_code = |var: &VarId| rule[*var].ty != Type::Inferred;
    let produced = Vars::from_iter(vars_of(group.iter().flat_map(Literal::results)));
    let (mut spare, mut args): (Vec<_>, Vec<_>) =
        distinct(group.iter().flat_map(inputs).filter(has_code)).into_iter().partition(|var| produced.contains(var));
    loop {
        let literals = function::in_order(group, &args.iter().copied().collect());
        if literals.len() == group.len() || spare.is_empty() {
            let results = produced.into_iter().filter(|var| has_code(var) && !args.contains(var)).collect();
            return Function { literals, args, results };
        }
        args.push(spare.remove(0));
    }
}

impl Part {
    fn literals(&self) -> Vec<Literal> {
        match self {
            Part::Atom(atom, _) | Part::Choice(atom) => vec![Literal::Atom(atom.clone())],
            Part::Negated(atom) => vec![Literal::Negated(atom.clone())],
            Part::Function(Function { literals, .. }) | Part::Unchecked(literals) => literals.clone(),
            Part::BuiltIn(literal) => vec![literal.clone()],
            Part::Aggregate(aggregate, _) => vec![Literal::Aggregate(aggregate.clone())],
        }
    }

    fn is_ready(&self, bound: &Vars) -> bool {
        match self {
            Part::Function(function) => function.args.iter().all(|var| bound.contains(var)),
            Part::Unchecked(_) => true,
            _ => self.literals().iter().all(|literal| literal.is_ready(bound)),
        }
    }
}
