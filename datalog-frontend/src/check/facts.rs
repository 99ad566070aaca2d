//! Turns facts into rows of constants, which cost far less to compile than rules.

use datalog_ir::program::{Constant, Literal, Program, Rule, Scalar, Shape, Term, Type, Value, VarId, Vars};
use std::collections::BTreeMap;

/// Whether it does nothing but build records.
pub(super) fn is_ground(rule: &Rule) -> bool {
    rule.goals.is_empty()
        && rule.unless.is_empty()
        && rule.body.iter().all(|literal| matches!(literal, Literal::Record { .. }))
}

/// Removes the rules that are rows, and returns those rows for each relation.
pub fn take(program: &mut Program) -> Vec<Vec<Vec<Constant>>> {
    let mut facts = vec![Vec::new(); program.relations.len()];
    let shapes = &program.shapes;
    program.rules.retain(|rule| as_row(rule, shapes).map(|row| facts[rule.head.relation.0].push(row)).is_none());
    facts
}

fn as_row(rule: &Rule, shapes: &[Shape]) -> Option<Vec<Constant>> {
    if !is_ground(rule) || rule.head.args.is_empty() {
        return None;
    }
    let mut records = BTreeMap::new();
    let mut built = Vars::new();
    for literal in &rule.body {
        let Literal::Record { whole, shape, branch, fields } = literal else { return None };
        let branch = shapes[*shape].branches[*branch].name.clone().map(|name| (*branch, name));
        let value = Value::Record { branch, fields: constants(fields, &mut records)? };
        records.insert(whole.var().filter(|&var| built.insert(var))?, Constant { ty: Type::Record(*shape), value });
    }
    constants(&rule.head.args, &mut records).filter(|_| records.is_empty())
}

/// Each of `records` is used up, since records that shared their parts could be exponentially large written out.
fn constants(terms: &[Term], records: &mut BTreeMap<VarId, Constant>) -> Option<Vec<Constant>> {
    let constant = |term: &Term| match term {
        Term::Const(Constant { ty: Type::Scalar(Scalar::I128 | Scalar::U128), .. }) => None,
        Term::Const(constant) => Some(constant.clone()),
        _ => records.remove(&term.var()?),
    };
    terms.iter().map(constant).collect()
}
