//! Splits a body into the parts that the runtime interprets and the functions that it calls.
//!
//! What fits no function is left unchecked, and the finished model supplies the head instead.

use crate::function::{self, Function};
use datalog_frontend::program::*;

/// Which rows an atom matches. The runtime has the same names.
#[derive(Clone, Copy, Debug)]
pub enum View {
    Finished,
    Derived,
    Passing,
    Links,
}

pub enum Part {
    Atom(Atom, View),
    Negated(Atom),
    Function(Function),
    Record(Literal),
    Aggregate(Box<Aggregate>, Vec<Part>),
    Choice(Atom),
    Unchecked(Vec<Literal>),
    Head,
}

/// The `known` variables have values before the body.
pub fn of_rule(rule: &Rule, known: Vars, view: &dyn Fn(&Atom) -> View, chosen: Option<Atom>) -> Vec<Part> {
    let mut parts = of_body(rule, &rule.body, view);
    // The checks put the terms of a head first, where they would read as coming from nowhere.
    parts.sort_by_key(|part| part.literals().iter().any(|literal| matches!(literal, Literal::Compute { .. })));
    if !is_checked(&parts, known) {
        for nth in stuck(&parts, rule.head.vars().collect()) {
            parts[nth] = Part::Unchecked(parts[nth].literals());
        }
        parts.push(Part::Head);
    }
    parts.extend(chosen.map(Part::Choice));
    parts
}

fn is_checked(parts: &[Part], known: Vars) -> bool {
    !parts.iter().any(|part| matches!(part, Part::Unchecked(_))) && stuck(parts, known).is_empty()
}

/// The numbers of the parts that never get the values which they need.
fn stuck(parts: &[Part], mut bound: Vars) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..parts.len()).collect();
    while let Some(place) = waiting.iter().position(|&nth| parts[nth].is_ready(&bound)) {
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
    match &literals[..] {
        [Literal::Atom(atom)] => Part::Atom(atom.clone(), view(atom)),
        [Literal::Negated(atom)] => Part::Negated(atom.clone()),
        [record @ Literal::Record { .. }] => Part::Record(record.clone()),
        [Literal::Aggregate(aggregate)] => of_aggregate(rule, aggregate).unwrap_or(Part::Unchecked(literals)),
        _ if literals.iter().all(is_repeatable) => Part::Function(ordered(rule, literals)),
        _ => Part::Unchecked(literals),
    }
}

fn of_aggregate(rule: &Rule, aggregate: &Aggregate) -> Option<Part> {
    if !function::can_fold(rule, aggregate) {
        return None;
    }
    let parts = of_body(rule, &aggregate.body, &|_| View::Finished);
    is_checked(&parts, vars_of(&aggregate.group).collect()).then(|| Part::Aggregate(aggregate.clone().into(), parts))
}

/// The variables that a comparison or an operation needs.
fn inputs(literal: &Literal) -> Vec<VarId> {
    if let Literal::Compute { args, .. } = literal { vars_of(args).collect() } else { literal.vars() }
}

fn ordered(rule: &Rule, mut waiting: Vec<Literal>) -> Function {
    let mut function = Function::default();
    let mut bound = Vars::new();
    while !waiting.is_empty() {
        let missing = |literal: &Literal| distinct(inputs(literal).into_iter().filter(|var| !bound.contains(var)));
        let is_produced =
            |var: &VarId| waiting.iter().any(|literal| literal.vars().contains(var) && !inputs(literal).contains(var));
        let wait = |&nth: &usize| {
            let missing = missing(&waiting[nth]);
            (missing.iter().any(|&var| rule[var].ty == Type::Inferred), missing.iter().any(is_produced))
        };
        let next = (0..waiting.len()).min_by_key(wait).expect("a literal is waiting");
        function.args.extend(missing(&waiting[next]));
        bound.extend(&function.args);
        let literal = waiting.remove(next);
        let results = literal.vars().into_iter().filter(|&var| bound.insert(var) && rule[var].ty != Type::Inferred);
        function.results.extend(results);
        function.literals.push(literal);
    }
    function
}

impl Part {
    fn literals(&self) -> Vec<Literal> {
        match self {
            Part::Atom(atom, _) | Part::Choice(atom) => vec![Literal::Atom(atom.clone())],
            Part::Negated(atom) => vec![Literal::Negated(atom.clone())],
            Part::Function(Function { literals, .. }) | Part::Unchecked(literals) => literals.clone(),
            Part::Record(literal) => vec![literal.clone()],
            Part::Aggregate(aggregate, _) => vec![Literal::Aggregate(aggregate.clone())],
            Part::Head => Vec::new(),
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
