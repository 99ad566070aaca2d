//! Repeats a rule with other constants, as a generator of ontologies or policies does.

use super::Rng;
use super::data::constant;
use datalog_reference::*;

/// Enough for the compiler to merge the copies, even if they fall into two groups by the order of their bodies.
const COPIES: usize = 32;

/// The copies give their rows to the rule's own head. Or else each has a relation of its own on the way there, so that they
/// cannot be merged, and the fixpoint must pick among them.
pub fn with_family(rng: &mut Rng, mut program: Program) -> Program {
    let is_plain = |atom: &Atom| program.relations[atom.relation].kind == Kind::Set;
    let is_repeatable = |rule: &&Rule| {
        let is_keyed = |atom: &Atom| matches!(program.relations[atom.relation].kind, Kind::Acyclic(_));
        rule.goals.is_empty() && !rule.body.is_empty() && !rule.heads.iter().any(is_keyed)
    };
    let repeatable = Vec::from_iter(program.rules.iter().filter(is_repeatable));
    let Some(mut model) = rng.try_pick(&repeatable).cloned() else { return program };
    let goes_apart = rng.percent(40) && matches!(&model.heads[..], [head] if is_plain(head));
    for_each_term(&program.relations, &mut model, &mut |term, ty| {
        if matches!(term, Term::Wildcard) && ty.is_ordered() {
            *term = Term::Constant(constant(rng, ty));
        }
    });
    for _ in 0..COPIES {
        let mut copy = model.clone();
        for_each_term(&program.relations, &mut copy, &mut |term, ty| {
            if matches!(term, Term::Constant(_)) && ty.is_ordered() {
                *term = Term::Constant(constant(rng, ty));
            }
        });
        if rng.percent(30) {
            copy.body.reverse();
        }
        if goes_apart {
            detour(&mut program, &mut copy);
        }
        program.rules.push(copy);
    }
    Program { packaging: Packaging::Flat, ..program }
}

/// Gives a rule a new head, and adds a rule that copies that to the old one.
fn detour(program: &mut Program, rule: &mut Rule) {
    let head = rule.heads[0].relation;
    let types = program.relations[head].columns.clone();
    let own = program.relations.len();
    program.relations.push(Relation::derived(types.clone()));
    rule.heads[0].relation = own;
    let vars = Vec::from_iter(0..types.len());
    let body = vec![Literal::Atom(Atom::over(own, &vars))];
    program.rules.push(Rule { heads: vec![Atom::over(head, &vars)], body, goals: Vec::new(), types });
}

/// Visits the arguments of atoms, and what variables are compared with. The cost of a row is left as it is, since only some
/// tests of it are allowed.
fn for_each_term(relations: &[Relation], rule: &mut Rule, visit: &mut dyn FnMut(&mut Term, Type)) {
    let mut atoms = Vec::from_iter(&mut rule.heads);
    for literal in &mut rule.body {
        match literal {
            Literal::Atom(atom) | Literal::Not(atom) => atoms.push(atom),
            Literal::Compare(Term::Var(var), _, other) => visit(other, rule.types[*var]),
            _ => {}
        }
    }
    for atom in atoms {
        let Relation { columns, kind, .. } = &relations[atom.relation];
        let free_columns = &columns[..columns.len() - kind.costs().len()];
        atom.args.iter_mut().zip(free_columns).for_each(|(term, &ty)| visit(term, ty));
    }
}
