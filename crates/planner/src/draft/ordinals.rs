//! Whether `ord` can show the order in which a run makes its values.
//!
//! Large analyses use it to pick one of several names. Those nearly always come from the inputs, whose codes are fixed
//! before the run.

use super::{BTreeSet, Literal, Op, Program, RelationId, Rule, Term};

type Columns = BTreeSet<(RelationId, usize)>;

pub fn shows_made_values(program: &Program) -> bool {
    let users = Vec::from_iter(program.rules.iter().filter(|rule| rule.uses(&Op::Ord)));
    if users.is_empty() {
        return false;
    }
    let made = made_columns(program);
    users.into_iter().any(|rule| takes_made_value(rule, &rule.body, &[], &made))
}

/// The columns that may hold a value which is in no input and is no constant.
fn made_columns(program: &Program) -> Columns {
    let joined = program.ids().filter(|&id| program[id].joins_in_rust());
    let mut made = Columns::from_iter(joined.map(|id| (id, program[id].arity() - 1)));
    let mut readers = vec![Vec::new(); program.relations.len()];
    for rule in &program.rules {
        rule.atoms().for_each(|atom| readers[atom.relation.0].push(rule));
    }
    let mut pending = Vec::from_iter(&program.rules);
    while let Some(rule) = pending.pop() {
        let head = rule.head.relation;
        for (column, term) in rule.head.args.iter().enumerate() {
            if !is_given(term, &[&rule.body], &made) && made.insert((head, column)) {
                pending.extend(&readers[head.0]);
            }
        }
    }
    made
}

/// Whether it is a constant, or an atom of one of the `bodies` has it in a column without made values.
fn is_given(term: &Term, bodies: &[&[Literal]], made: &Columns) -> bool {
    let mut atoms = bodies.iter().copied().flatten().filter_map(Literal::atom);
    term.var().is_none()
        || atoms.any(|atom| {
            atom.args.iter().enumerate().any(|(column, arg)| arg == term && !made.contains(&(atom.relation, column)))
        })
}

/// Whether an `ord` in `body` may take one. An aggregate's body lies inside the `outer` ones.
fn takes_made_value(rule: &Rule, body: &[Literal], outer: &[&[Literal]], made: &Columns) -> bool {
    let bodies = [outer, &[body]].concat();
    body.iter().any(|literal| match literal {
        Literal::Compute { op: Op::Ord, args, .. } => {
            !rule.type_of(&args[0]).is_integer() && !is_given(&args[0], &bodies, made)
        }
        Literal::Aggregate(aggregate) => takes_made_value(rule, &aggregate.body, &bodies, made),
        _ => false,
    })
}
