//! Literals that the runtime calls as functions from codes to codes, for `why` and for the differential back end.
//!
//! A value whose type only rustc knows has no code. So the literals that share such a value become one function.

use datalog_frontend::graph;
use datalog_frontend::program::*;

/// Literals in an order in which they can be evaluated, given `args`.
#[derive(Default)]
pub struct Function {
    pub literals: Vec<Literal>,
    pub args: Vec<VarId>,
    pub results: Vec<VarId>,
}

/// The literals of a body, in its order, with those together that share a value without a code.
pub fn groups(rule: &Rule, body: &[Literal]) -> Vec<Vec<Literal>> {
    let uncoded =
        |literal: &Literal| Vec::from_iter(literal.vars().into_iter().filter(|&var| rule[var].ty == Type::Inferred));
    let mut groups = graph::connected(&Vec::from_iter(body.iter().map(uncoded)));
    groups.sort();
    groups.iter().map(|numbers| select(body, numbers)).collect()
}

/// Whether an aggregate's group, value and result all have codes.
pub fn can_fold(rule: &Rule, aggregate: &Aggregate) -> bool {
    let mut ends = aggregate.group.iter().chain(&aggregate.value).chain([&aggregate.result]);
    ends.all(|term| rule.type_of(term) != Type::Inferred)
}
