//! Checks that the body of a rule binds each of its variables.

use crate::{Diagnostics, Span};
use datalog_ir::program::{
    Atom, Comparison, Fold, Literal, Rule, Term, Type, Var, VarId, Vars, bind_all, distinct, vars_of,
};

/// What helps to explain a fault in a rule.
#[derive(Clone, Default)]
pub struct Hints {
    /// Whether a name in lower case is a variable here, to the surprise of those who know Prolog.
    pub may_mean_constant: bool,
    /// Whether the head is only the answer of a query, which the user has not written.
    pub is_query: bool,
    /// The names that mean something else inside an aggregate, which folds them.
    pub folded: Vec<String>,
    /// Where each text constant is written.
    pub texts: Vec<(String, Span)>,
}

/// Says whether the rule is safe. Variables that only an aggregate binds become its witnesses.
pub fn check(rule: &mut Rule, hints: &Hints, report: &mut Diagnostics) -> bool {
    let mut body = std::mem::take(&mut rule.body);
    let mut bound = Vars::new();
    let mut unbound = Vec::new();
    bind_scope(&mut body, &mut bound, rule, &mut unbound);
    let in_goals = rule.goals.iter().flat_map(|goal| vars_of(goal.left.iter().chain(&goal.right)));
    let outside = rule.head.vars().map(|var| (var, "the head")).chain(in_goals.map(|var| (var, "a choice goal")));
    let outside = outside.chain(rule.unless.iter().flat_map(Atom::vars).map(|var| (var, "`unless`")));
    let first = if hints.is_query { unbound.len() } else { 0 };
    unbound.splice(first..first, outside.filter(|(var, _)| !bound.contains(var)));
    rule.body = body;

    // A variable that would be computed is unbound only because another is, so it is not reported unless all are.
    let computed: Vars = rule.literals().flat_map(|literal| waits_for_others(literal, rule)).collect();
    let is_named = |var: VarId| !rule[var].name.is_empty();
    let filters: [&dyn Fn(VarId) -> bool; 3] = [&|var| is_named(var) && !computed.contains(&var), &is_named, &|_| true];
    let filter = filters.into_iter().find(|filter| unbound.iter().any(|&(var, _)| filter(var)));
    for var in distinct(unbound.iter().map(|&(var, _)| var).filter(|&var| filter.is_some_and(|filter| filter(var)))) {
        explain(rule, var, unbound.iter().find(|other| other.0 == var).map_or("", |other| other.1), hints, report);
    }
    unbound.is_empty()
}

/// The named variables that an `=` would bind to the result of an operation.
fn waits_for_others(literal: &Literal, rule: &Rule) -> Vec<VarId> {
    match literal {
        Literal::Compare(Comparison::Equal, Term::Var(a), Term::Var(b))
            if rule[*a].name.is_empty() || rule[*b].name.is_empty() =>
        {
            vec![*a, *b]
        }
        Literal::Compute { results, .. } => vars_of(results).collect(),
        _ => Vec::new(),
    }
}

/// Binds all that `literals` can, with `=` working both ways, and returns the numbers of those that still wait.
fn bind(literals: &[Literal], bound: &mut Vars) -> Vec<usize> {
    loop {
        let waiting = bind_all(literals, bound);
        let before = bound.len();
        for &position in &waiting {
            if let Literal::Compare(Comparison::Equal, a, b) = &literals[position]
                && (a.is_bound(bound) || b.is_bound(bound))
            {
                bound.extend(vars_of([a, b]));
            }
        }
        if bound.len() == before {
            return waiting;
        }
    }
}

/// Binds the variables of a rule's body or an aggregate's, and notes those that stay unbound with where they are.
fn bind_scope(body: &mut Vec<Literal>, bound: &mut Vars, rule: &mut Rule, unbound: &mut Vec<(VarId, &'static str)>) {
    let mut waiting = bind(body, bound);
    while let Some(position) = waiting.iter().copied().find(|&position| has_witnesses(&body[position], bound)) {
        export_witnesses(body, position, bound, rule);
        waiting = bind(body, bound);
    }
    for position in waiting {
        let place = match &body[position] {
            Literal::Negated(_) => "a negation",
            Literal::Compare(..) => "a comparison",
            Literal::Aggregate(_) => "an aggregate",
            _ => "a term",
        };
        unbound.extend(body[position].vars().into_iter().filter(|var| !bound.contains(var)).map(|var| (var, place)));
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            let mut inside: Vars = vars_of(&aggregate.group).collect();
            bind_scope(&mut aggregate.body, &mut inside, rule, unbound);
            unbound
                .extend(vars_of(&aggregate.value).filter(|var| !inside.contains(var)).map(|var| (var, "an aggregate")));
        }
    }
}

fn has_witnesses(literal: &Literal, bound: &Vars) -> bool {
    let Literal::Aggregate(aggregate) = literal else { return false };
    let mut inside = bound.clone();
    bind(&aggregate.body, &mut inside);
    matches!(aggregate.fold, Fold::Min | Fold::Max) && aggregate.group.iter().all(|term| term.is_bound(&inside))
}

/// `m = min p : { bid(f, p) }`, with `f` used outside, becomes `m = min p2 : { bid(f2, p2) }, bid(f, p), p = m`.
fn export_witnesses(body: &mut Vec<Literal>, position: usize, bound: &Vars, rule: &mut Rule) {
    let Literal::Aggregate(aggregate) = &mut body[position] else { return };
    let mut copy = aggregate.body.clone();
    copy.extend(
        aggregate.value.clone().map(|value| Literal::Compare(Comparison::Equal, value, aggregate.result.clone())),
    );
    aggregate.group.retain(|term| term.is_bound(bound));
    let mut renamed = std::collections::BTreeMap::new();
    let mut rename = |term: &mut Term| {
        if let Some(var) = term.var().filter(|var| !bound.contains(var)) {
            let Var { name, ty, .. } = rule[var].clone();
            *term = renamed.entry(var).or_insert_with(|| rule.add_var(&name, ty)).clone();
        }
    };
    aggregate.body.iter_mut().for_each(|literal| literal.for_each_term(&mut rename));
    aggregate.value.iter_mut().for_each(rename);
    body.extend(copy);
}

fn explain(rule: &Rule, var: VarId, place: &str, hints: &Hints, report: &mut Diagnostics) {
    let Var { name, span, .. } = &rule[var];
    if name == "_" {
        let error = report.error(*span, format!("`_` has no value, so it cannot be used in {place}"));
        error.help("use a constant, or a variable that an atom binds");
        let is_negated =
            |whole: &Term| rule.literals().any(|other| matches!(other, Literal::Negated(_)) && other.has(whole));
        let negates_pattern = |literal: &Literal| matches!(literal, Literal::Record { whole, fields, .. } if fields.contains(&Term::Var(var)) && is_negated(whole));
        if rule.literals().any(negates_pattern) {
            error.help("to say that no row has such a record, write `count : { .. } = 0` in place of `!`");
        }
        return;
    }
    let subject = if name.is_empty() { "this term".into() } else { format!("the variable `{name}`") };
    let error = report.error(*span, format!("{subject} is used in {place}, but nothing binds it"));
    if hints.folded.contains(name) {
        error.help(format!("the `{name}` that is folded is the aggregate's own; use the aggregate's result instead"));
        return;
    }
    let is_witness = rule
        .literals()
        .any(|literal| matches!(literal, Literal::Aggregate(aggregate) if aggregate.group.contains(&Term::Var(var))));
    let is_capital = |name: &str| name.starts_with(char::is_uppercase);
    error.suggest(name, rule.vars.iter().map(|other| &*other.name).filter(|other| other.len() > 2));
    error.help(match place {
        _ if is_witness => {
            "bind it outside the aggregate, to group by it; only `min` and `max` pass their own variables out".into()
        }
        "a negation" | "`unless`" => "bind it in a positive atom, or write `_` for \"no value at all\"".into(),
        _ => format!("bind it in a positive atom of the body, or with `{name} = ..`"),
    });
    let looks_like_prolog = rule.atoms().next().is_none() || rule.vars.iter().any(|other| is_capital(&other.name));
    if hints.may_mean_constant
        && !name.is_empty()
        && matches!(rule[var].ty, Type::Text | Type::Inferred)
        && !is_capital(name)
        && (looks_like_prolog || name.len() > 2 && rule[var].ty == Type::Text)
    {
        error.help(format!(
            "a bare name is a variable; write the constant as \"{name}\", or begin with `.syntax prolog`"
        ));
    }
}
