//! Literals that the runtime calls as functions from codes to codes, for `why` and for the differential back end.
//!
//! A value whose type only rustc knows has no code. So the literals that share such a value become one function.

use datalog_ir::graph;
use datalog_ir::program::{Literal, Rule, Type, VarId, Vars, select};

/// Literals in an order in which they can be evaluated, given `args`.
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

/// The literals of a group, each after those that bind what it needs. Any that never get that are left out.
pub fn in_order(group: &[Literal], bound: &Vars) -> Vec<Literal> {
    let mut waiting = group.to_vec();
    let mut bound = bound.clone();
    let mut ordered = Vec::new();
    while let Some(next) = waiting.iter().position(|literal| literal.is_ready(&bound)) {
        bound.extend(waiting[next].vars());
        ordered.push(waiting.remove(next));
    }
    ordered
}
