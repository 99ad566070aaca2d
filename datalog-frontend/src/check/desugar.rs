//! The last steps to the core language: each relation gets one source of rows, and subsumption becomes rules.

use super::{facts, subsumption};
use datalog_ir::program::{Origin, Program, RelationId, Semantics, Source};
use datalog_ir::strata::Strata;

pub fn desugar(mut program: Program, strata: &Strata) -> Program {
    separate_sources(&mut program);
    subsumption::lower(&mut program, strata);
    program
}

/// Turns facts into data. Where a relation has more than one source, or is more than a plain table, its input and its
/// facts move to relations of their own, which rules copy.
fn separate_sources(program: &mut Program) {
    let facts = facts::take(program);
    let mut copies = Vec::new();
    let mut is_derived = vec![false; program.relations.len()];
    program.rules.iter().for_each(|rule| is_derived[rule.head.relation.0] = true);
    program.subsumed().into_iter().for_each(|(subsumed, _)| is_derived[subsumed.0] = true);
    for (id, facts) in program.ids().zip(facts) {
        let relation = &mut program[id];
        let input = matches!(relation.source, Source::Input { .. }).then(|| std::mem::take(&mut relation.source));
        let mut sources =
            Vec::from_iter(input.into_iter().chain((!facts.is_empty()).then_some(Source::Facts(facts.into()))));
        let is_table = !is_derived[id.0] && !relation.is_output() && matches!(relation.semantics, Semantics::Set);
        if is_table && sources.len() == 1 {
            relation.source = sources.remove(0);
        }
        for source in sources {
            let part = add_part(program, id, source);
            copies.push(program.copy_rule(part, id));
        }
    }
    program.rules.splice(..0, copies);
}

/// Adds the relation that holds the rows which `whole` has from one source.
fn add_part(program: &mut Program, whole: RelationId, source: Source) -> RelationId {
    let is_input = matches!(source, Source::Input { .. });
    let name = format!("{}_{}", program[whole].name, if is_input { "input" } else { "facts" });
    let part = program.add_relation(&name, program[whole].columns.clone(), Origin::PartOf(whole));
    (program[part].docs, program[part].span) = (program[whole].docs.clone(), program[whole].span);
    program[part].source = source;
    let given = program.queries.iter_mut().flat_map(|query| &mut query.given);
    given.filter(|given| is_input && **given == whole).for_each(|given| *given = part);
    part
}
