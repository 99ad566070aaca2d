//! Rewrites that only make a program quicker to evaluate.

pub mod duplicates;
mod equations;
mod equivalences;
mod finished;
mod helpers;
mod inline;
pub mod kept_classes;
pub mod kept_fields;
mod packing;
mod records;
mod repeats;
mod split;
mod subsumption;

use crate::choice::Chooser;
use crate::draft::layout::Findings;
use datalog_ir::program::{Atom, Evaluation, Literal, Op, Origin, Program, RelationId, Rule, Semantics, Term};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Run,
    /// No rewrite may go over a whole table.
    Query,
    /// There are no sets, and every join is stored already.
    #[cfg_attr(not(feature = "differential"), allow(dead_code))]
    Dataflow,
}

/// What the rewrites have decided about storage.
#[derive(Default)]
pub struct Prepared {
    /// The relations that store some columns together: for each stored column, those that it holds.
    pub packed: BTreeMap<RelationId, Vec<Vec<usize>>>,
    pub layout: Findings,
}

/// Each rewrite sees what those before it have made. Packing goes before splitting, which then finds one set to carry. Keys
/// go after it, since a rule that stays to check failures is not worth splitting.
///
/// A query must not copy whole tables, so it gets only what its recursions need. A dataflow has no sets to gain from.
pub fn prepare(program: &mut Program, purpose: Purpose, results: &[RelationId], choosers: &[Chooser]) -> Prepared {
    let mut prepared = Prepared::default();
    if purpose != Purpose::Query {
        inline::unfold(program);
    }
    subsumption::simplify(program, results);
    subsumption::join_only_survivors(program);
    equivalences::read_by_class(program, purpose);
    if purpose == Purpose::Run && program.settings.evaluation == Evaluation::Auto {
        prepared = packing::pack(program);
        split::split(program, choosers, &mut prepared.layout);
    }
    if purpose != Purpose::Query {
        equations::make_keys(program);
    }
    join_once(program, purpose);
    // The rule that finds what a key waits for shares the indexes of the rule that it came from.
    let finds_waits = |rule: &Rule| matches!(program.relations[rule.head.relation.0].origin, Origin::Due(_));
    program.rules.iter_mut().filter(|rule| !finds_waits(rule)).for_each(forget_singletons);
    prepared
}

/// Moves into relations of their own the parts of rules that would be joined again and again.
fn join_once(program: &mut Program, purpose: Purpose) {
    let strata = Strata::of(program);
    let known = program.relations.len();
    for mut rule in std::mem::take(&mut program.rules) {
        let head = rule.head.relation;
        let is_recursive = |atom: &Atom| atom.relation.0 < known && strata.together(atom.relation, head);
        if rule.atoms().any(|atom| matches!(program[atom.relation].origin, Origin::Due(_))) {
            // A relation of its own would negate or aggregate the recursion for keys that are not complete.
            if purpose != Purpose::Query {
                records::unpack(program, &mut rule, &|atom| !is_recursive(atom));
            }
        } else if !rule.uses(&Op::Autoinc) {
            if purpose != Purpose::Query {
                records::unpack(program, &mut rule, &|atom| !is_recursive(atom));
                finished::separate_factors(program, &mut rule, &is_recursive);
            }
            if purpose == Purpose::Run {
                finished::isolate_ranges(program, &mut rule);
            }
            let is_auto = program.settings.evaluation == Evaluation::Auto;
            if is_auto && rule.atoms().any(is_recursive) && program[head].origin != Origin::Dominated {
                finished::test_once(program, &mut rule, &is_recursive);
                if purpose != Purpose::Query && !matches!(program[head].origin, Origin::Candidates(_)) {
                    finished::filter_once(program, &mut rule, &is_recursive);
                    if !helpers::reads_dominated(program, &rule) {
                        unpack_recursive(program, &mut rule, &is_recursive);
                    }
                }
            }
        }
        program.rules.push(rule);
    }
}

/// A rule's only recursive atom comes first in its join, and needs no index. Where there are several, each does.
fn unpack_recursive(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    let mut relations = Vec::from_iter(rule.atoms().filter(|atom| is_recursive(atom)).map(|atom| atom.relation));
    if relations.len() > 1 {
        relations.retain(|&id| matches!(program[id].semantics, Semantics::Set));
        records::unpack(program, rule, &|atom| relations.contains(&atom.relation));
    }
}

/// Makes `_` of each variable that occurs in one place of one atom.
fn forget_singletons(rule: &mut Rule) {
    let mut uses = vec![0; rule.vars.len()];
    rule.for_each_term(&mut |term| term.var().into_iter().for_each(|var| uses[var.0] += 1));
    for literal in &mut rule.body {
        if let Literal::Atom(atom) = literal {
            atom.args
                .iter_mut()
                .filter(|arg| arg.var().is_some_and(|var| uses[var.0] == 1))
                .for_each(|arg| *arg = Term::Any);
        }
    }
}
