//! The last steps to the core language: each relation gets one source of rows, and subsumption becomes rules.

use super::subsumption;
use crate::program::*;
use crate::strata::Strata;

pub fn desugar(mut program: Program, strata: &Strata) -> Program {
    separate_sources(&mut program);
    subsumption::lower(&mut program, strata);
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
