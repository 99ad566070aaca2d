//! Gives a program one more column throughout, so that it falls into parts that a query can ask for alone.

use super::Rng;
use datalog_reference::*;

/// The same program for each of some tenants, on inputs that they share. The tenant is the first column of each derived
/// relation. Now and then a rule or a choice leaves it out, and so ties the tenants together.
pub fn with_tenants(rng: &mut Rng, mut program: Program) -> Program {
    let is_lifted =
        Vec::from_iter(program.relations.iter().map(|each| !each.is_input && each.kind != Kind::Equivalence));
    let tenants = program.relations.len();
    for (relation, _) in program.relations.iter_mut().zip(&is_lifted).filter(|(_, is_lifted)| **is_lifted) {
        relation.columns.insert(0, Type::Number);
        if let Kind::Choice { keys, cost } = &mut relation.kind {
            let columns = keys.iter_mut().chain(cost.iter_mut().map(|cost| &mut cost.1));
            columns.flatten().for_each(|column| *column += 1);
            keys.iter_mut().filter(|_| rng.percent(95)).for_each(|key| key.insert(0, 0));
        }
        if let Kind::Acyclic(key) = &mut relation.kind {
            *key = [0].into_iter().chain(key.iter().map(|column| column + 1)).collect();
        }
    }
    program.relations.push(Relation { is_input: true, ..Relation::derived(vec![Type::Number]) });
    for rule in &mut program.rules {
        let tenant = rule.types.len();
        rule.types.push(Type::Number);
        let lift = |atom: &mut Atom| {
            if is_lifted[atom.relation] {
                atom.args.insert(0, Term::Var(tenant));
            }
        };
        rule.heads.iter_mut().for_each(lift);
        rule.body.iter_mut().for_each(|literal| lift_literal(literal, tenant, &lift));
        rule.goals.iter_mut().filter(|_| rng.percent(95)).for_each(|goal| goal.left.insert(0, tenant));
        let binds_tenant = |literal: &Literal| matches!(literal, Literal::Atom(atom) if is_lifted[atom.relation]);
        let is_keyed = matches!(program.relations[rule.heads[0].relation].kind, Kind::Acyclic(_));
        if is_keyed || !rule.body.iter().any(binds_tenant) {
            rule.body.push(Literal::Atom(Atom::over(tenants, &[tenant])));
            // A body that is a product with the tenants would be kept from queries.
            let other =
                rule.body.iter().flat_map(Literal::vars).next().filter(|&var| var != tenant && !rule.goals.is_empty());
            rule.body.extend(other.map(|var| linked(tenant, var, rule.types[var])));
        }
    }
    Program { packaging: Packaging::Flat, ..program }
}

/// A test that always holds, and has both variables.
fn linked(tenant: Var, other: Var, ty: Type) -> Literal {
    let text = |var: Var| Term::Apply(Functor::Convert, Type::Symbol, vec![Term::Var(var)]);
    let other = if ty == Type::Symbol { Term::Var(other) } else { text(other) };
    Literal::Compare(
        text(tenant),
        Comparison::Within,
        Term::Apply(Functor::Cat, Type::Symbol, vec![text(tenant), other]),
    )
}

fn lift_literal(literal: &mut Literal, tenant: Var, lift: &dyn Fn(&mut Atom)) {
    match literal {
        Literal::Atom(atom) | Literal::Not(atom) | Literal::Unless(atom) => lift(atom),
        Literal::Aggregate(aggregate) => {
            aggregate.body.iter_mut().for_each(|inner| lift_literal(inner, tenant, lift));
            aggregate.outer.push(tenant);
        }
        Literal::Any(alternatives) => {
            alternatives.iter_mut().flatten().for_each(|inner| lift_literal(inner, tenant, lift))
        }
        Literal::Compare(..) | Literal::Each(..) => {}
    }
}
