//! A query finds an `eqrel` that it keeps as a table of members and roots, since the pairs take the square of the room.
//!
//! ```text
//! same(x, y)          same(x, root), same(y, root)
//! !same(x, y)         0 = count : { same(x, root), same(y, root) }
//! ```

use datalog_ir::program::{
    Aggregate, Atom, Constant, Fold, Literal, Program, Relation, Rule, Semantics, Source, Term, distinct,
};

pub fn read_roots(program: &mut Program) {
    for rule in &mut program.rules {
        let body = std::mem::take(&mut rule.body);
        rule.body = with_roots(body, rule, &program.relations);
    }
}

fn with_roots(body: Vec<Literal>, rule: &mut Rule, relations: &[Relation]) -> Vec<Literal> {
    let is_kept = |atom: &Atom| {
        let relation = &relations[atom.relation.0];
        matches!((&relation.semantics, &relation.source), (Semantics::Equivalence, Source::Kept))
    };
    let mut rewritten = Vec::new();
    for literal in body {
        match literal {
            Literal::Atom(atom) if is_kept(&atom) => {
                rewritten.extend(members(&atom, rule, relations).into_iter().map(Literal::Atom))
            }
            Literal::Negated(atom) if is_kept(&atom) => rewritten.push(apart(&atom, rule, relations)),
            Literal::Aggregate(mut aggregate) => {
                aggregate.body = with_roots(aggregate.body, rule, relations);
                rewritten.push(Literal::Aggregate(aggregate));
            }
            other => rewritten.push(other),
        }
    }
    rewritten
}

/// An atom for each side that says anything.
fn members(atom: &Atom, rule: &mut Rule, relations: &[Relation]) -> Vec<Atom> {
    let mut sides = distinct(atom.args.iter().filter(|side| **side != Term::Any).cloned());
    sides.resize(sides.len().max(1), Term::Any);
    let root = rule.add_var("root", relations[atom.relation.0].columns[0].ty);
    sides.into_iter().map(|side| Atom { args: vec![side, root.clone()], ..atom.clone() }).collect()
}

fn apart(atom: &Atom, rule: &mut Rule, relations: &[Relation]) -> Literal {
    let members = members(atom, rule, relations);
    if let [only] = &members[..] {
        return Literal::Negated(Atom { args: vec![only.args[0].clone(), Term::Any], ..atom.clone() });
    }
    Literal::Aggregate(Box::new(Aggregate {
        fold: Fold::Count,
        result: Term::Const(Constant::number(0)),
        value: None,
        body: members.into_iter().map(Literal::Atom).collect(),
        group: atom.vars().map(Term::Var).collect(),
        span: atom.span,
    }))
}
