//! The last steps to the core language: each relation gets one source of rows, and subsumption becomes rules.

use crate::program::*;
use crate::strata::Strata;

pub fn desugar(mut program: Program, strata: &Strata) -> Program {
    separate_sources(&mut program);
    for dominated in program.ids().filter(|&id| program[id].origin == Origin::Dominated).collect::<Vec<_>>() {
        lower_subsumption(&mut program, dominated, strata);
    }
    program
}

/// Turns facts into data. Where a relation has more than one source, or is more than a plain table, its input and its
/// facts move to relations of their own, which rules copy.
fn separate_sources(program: &mut Program) {
    let (mut facts, mut is_derived) = (vec![Vec::new(); program.relations.len()], vec![false; program.relations.len()]);
    for rule in std::mem::take(&mut program.rules) {
        let constant = |term: &Term| match term {
            Term::Const(constant) if !matches!(constant.ty, Type::Scalar(Scalar::I128 | Scalar::U128)) => {
                Some(constant.clone())
            }
            _ => None,
        };
        let is_fact = rule.body.is_empty() && rule.goals.is_empty() && !rule.head.args.is_empty();
        match rule.head.args.iter().map(constant).collect::<Option<Vec<_>>>().filter(|_| is_fact) {
            Some(row) => facts[rule.head.relation.0].push(row),
            None => {
                is_derived[rule.head.relation.0] = true;
                if program[rule.head.relation].origin == Origin::Dominated {
                    rule.atoms().take(1).for_each(|atom| is_derived[atom.relation.0] = true);
                }
                program.rules.push(rule);
            }
        }
    }
    let mut copies = Vec::new();
    for (id, facts) in program.ids().zip(facts) {
        let relation = &mut program[id];
        let input =
            matches!(relation.source, Source::Input { .. }).then(|| ("input", std::mem::take(&mut relation.source)));
        let mut sources: Vec<_> =
            input.into_iter().chain((!facts.is_empty()).then_some(("facts", Source::Facts(facts)))).collect();
        if sources.len() == 1
            && !is_derived[id.0]
            && !relation.is_output()
            && matches!(relation.semantics, Semantics::Set)
        {
            relation.source = sources.remove(0).1;
        }
        for (suffix, source) in sources {
            let part = program.add_relation(
                &format!("{}_{suffix}", program[id].name),
                program[id].columns.clone(),
                Origin::PartOf(id),
            );
            (program[part].docs, program[part].span) = (program[id].docs.clone(), program[id].span);
            if matches!(source, Source::Input { .. }) {
                program
                    .queries
                    .iter_mut()
                    .flat_map(|query| &mut query.given)
                    .filter(|given| **given == id)
                    .for_each(|given| *given = part);
            }
            program[part].source = source;
            copies.push(program.copy_rule(part, id));
        }
    }
    program.rules.splice(..0, copies);
}

/// `r(a) <= r(b) :- BODY.` becomes
///
/// ```text
/// r_dominated(a) :- r_all(a), r_all(b), a != b, !r_dominated(b), BODY.
/// r(a) :- r_all(a), !r_dominated(a).
/// ```
///
/// The rules of `r` derive `r_all`, and its recursion reads the rows of that which are not dominated so far.
fn lower_subsumption(program: &mut Program, dominated: RelationId, strata: &Strata) {
    let Some(relation) = program.rules_of(dominated).flat_map(Rule::atoms).next().map(|atom| atom.relation) else {
        return;
    };
    let columns = program[relation].columns.clone();
    let all =
        program.add_relation(&format!("{}_all", program[relation].name), columns.clone(), Origin::PartOf(relation));
    let (mut rules, mut removals) = (Vec::new(), Vec::new());
    for mut rule in std::mem::take(&mut program.rules) {
        let head = rule.head.relation;
        let is_inside = head == dominated || head.0 < strata.reads.len() && strata.together(head, relation);
        for nth in 0..rule.body.len() {
            let Some(mut atom) = rule.body[nth].atom().filter(|atom| is_inside && atom.relation == relation).cloned()
            else {
                continue;
            };
            for (arg, column) in atom.args.iter_mut().zip(&columns).filter(|(arg, _)| **arg == Term::Any) {
                *arg = rule.add_var("", column.ty);
            }
            rule.body[nth] = Literal::Atom(Atom { relation: all, ..atom.clone() });
            rule.body.push(Literal::Negated(Atom { relation: dominated, ..atom }));
        }
        if head == relation {
            rule.head.relation = all;
        }
        match &rule.body[..] {
            [Literal::Atom(lesser), Literal::Atom(greater), ..] if head == dominated => {
                for (a, b) in lesser.args.iter().zip(&greater.args).filter(|(a, b)| a != b) {
                    let differ = Literal::Compare(Comparison::NotEqual, a.clone(), b.clone());
                    removals.push(rule.sibling(rule.head.clone(), rule.body.iter().cloned().chain([differ]).collect()));
                }
            }
            _ => rules.push(rule),
        }
    }
    let mut survivors = program.copy_rule(all, relation);
    survivors.body.push(Literal::Negated(Atom::new(dominated, survivors.head.args.clone())));
    // Rules see a new row in their order, so a row is removed before anything follows from it.
    program.rules = removals.into_iter().chain(rules).chain([survivors]).collect();
}
