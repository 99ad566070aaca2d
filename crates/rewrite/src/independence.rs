//! Where rows compete, finds the columns whose values divide a stratum into parts that cannot affect each other.
//!
//! ```text
//! .decl best(origin, city, km) choice-domain (origin, city) least km
//! best(s, y, d + km) :- best(s, x, d), road(x, y, km).
//! ```
//!
//! `origin` is such a column: each rule passes it on unchanged, and rows compete only if they agree in it. So the rows
//! of one origin are the same whether or not those of others are derived. That holds for the choices too, since ties
//! depend on values and never on the order of discovery.

use datalog_ir::graph;
use datalog_ir::program::{Literal, Op, Origin, Program, Reading, RelationId, Rule, Semantics, Term};
use datalog_ir::strata::Strata;
use datalog_ir::subsumption::has_one_outcome;
use std::collections::BTreeMap;

/// How the rows of a stratum bear on each other, other than by leading to more.
#[derive(Clone, Copy, PartialEq)]
pub enum Competition {
    None,
    /// A row that is derived is final.
    Choice,
    Lattice,
    Subsumption,
    /// A key's rows are final once those are that it waits for.
    Acyclic,
    /// No part of it can be computed alone, for this reason.
    Whole(&'static str),
}

/// The strata, where the survivors of a subsumption are together with the rows that it tests.
pub fn strata(program: &Program) -> Strata {
    let tested_by = BTreeMap::from_iter(program.subsumed().into_iter().map(|(all, dominated)| (dominated, all)));
    let mut readers = Vec::new();
    for rule in &program.rules {
        let negated = rule.reads().into_iter().filter(|(_, how)| *how == Reading::Negated);
        readers.extend(negated.filter_map(|(atom, _)| Some((*tested_by.get(&atom.relation)?, rule.head.relation))));
    }
    Strata::with(program, readers)
}

/// One for each of the `strata`.
pub fn competitions(program: &Program, strata: &Strata) -> Vec<Competition> {
    let rules = strata.rules_by_stratum(program);
    strata.groups.iter().zip(&rules).map(|(group, rules)| competition(program, strata, group, rules)).collect()
}

fn competition(program: &Program, strata: &Strata, group: &[RelationId], rules: &[&Rule]) -> Competition {
    if strata.is_acyclic(program, group[0]) {
        return Competition::Acyclic;
    }
    let has = |test: fn(&Semantics) -> bool| group.iter().any(|&id| test(&program[id].semantics));
    if has(|semantics| matches!(semantics, Semantics::Equivalence)) {
        return Competition::Whole("any pair can join two classes of an `eqrel`");
    }
    if group.iter().any(|&id| program[id].limit.is_some()) {
        return Competition::Whole("`.limitsize` counts all its rows");
    }
    if rules.iter().any(|rule| rule.uses(&Op::Autoinc)) {
        return Competition::Whole("`autoinc()` numbers all its rows");
    }
    let chooses = has(|semantics| matches!(semantics, Semantics::Choice { .. }))
        || rules.iter().any(|rule| !rule.goals.is_empty());
    let joins = has(|semantics| matches!(semantics, Semantics::Lattice(_)));
    let dominated = group.iter().copied().find(|&id| program[id].origin == Origin::Dominated);
    match (chooses, joins, dominated) {
        (false, false, None) => Competition::None,
        (true, false, None) => choice(program, group, rules),
        (false, true, None) => Competition::Lattice,
        // The three are the rows that are tested, those that are removed, and the survivors.
        (false, false, Some(dominated)) if group.len() == 3 && has_one_outcome(program, dominated) => {
            Competition::Subsumption
        }
        _ => Competition::Whole("its rows depend on the order in which others are derived"),
    }
}

/// The planner chooses in ways of their own for products and in Soufflé's dialect, which a guard could upset.
fn choice(program: &Program, group: &[RelationId], rules: &[&Rule]) -> Competition {
    let has_no_cost = |id: RelationId| matches!(program[id].semantics, Semantics::Choice { cost: None, .. });
    if program.settings.is_souffle && group.iter().any(|&id| has_no_cost(id)) {
        return Competition::Whole("in Soufflé's dialect, choices follow the order of all rows");
    }
    let is_product = |rule: &Rule| {
        let links = Vec::from_iter(rule.body.iter().map(Literal::vars).filter(|vars| !vars.is_empty()));
        graph::connected(&links).len() > 1
    };
    let may_be_factored = |rule: &Rule| {
        let head = rule.head.relation;
        !rule.goals.is_empty() || program[head].semantics.may_choose_by_factors() && program.rules_of(head).count() == 1
    };
    if rules.iter().any(|rule| may_be_factored(rule) && is_product(rule)) {
        return Competition::Whole("it chooses from a product, whose factors all rows share");
    }
    Competition::Choice
}

/// For each relation of `group`, the column that has the value of `column` of `relation`, if that divides the stratum.
/// Fails with the reason.
pub fn dividing_columns(
    program: &Program,
    group: &[RelationId],
    relation: RelationId,
    column: usize,
) -> Result<BTreeMap<RelationId, usize>, String> {
    let name = &program[relation].columns[column].name;
    let competes = || format!("rows that differ in `{name}` compete with each other");
    let rules = Vec::from_iter(program.rules.iter().filter(|rule| group.contains(&rule.head.relation)));
    let mut columns = BTreeMap::from([(relation, column)]);
    let mut known = 0;
    while known < columns.len() {
        known = columns.len();
        for rule in &rules {
            if !pass_on(rule, group, &mut columns) {
                let is_removal = program[rule.head.relation].origin == Origin::Dominated;
                return Err(if is_removal {
                    competes()
                } else {
                    format!("its recursion leads from one `{name}` to another")
                });
            }
        }
    }
    let divides = |id: &RelationId| {
        columns.get(id).is_some_and(|column| match &program[*id].semantics {
            Semantics::Choice { keys, .. } => keys.iter().all(|key| key.contains(column)),
            Semantics::Lattice(_) => column + 1 < program[*id].arity(),
            Semantics::Set | Semantics::Equivalence => true,
        })
    };
    let divides_goals = |rule: &&Rule| {
        let term = &rule.head.args[columns[&rule.head.relation]];
        term.var().is_none() || rule.goals.iter().all(|goal| goal.left.contains(term))
    };
    if group.iter().all(divides) && rules.iter().all(divides_goals) { Ok(columns) } else { Err(competes()) }
}

/// Says whether the rule's head and its atoms of `group` all have one term in their `columns`, which it finds for those that
/// have none yet.
fn pass_on(rule: &Rule, group: &[RelationId], columns: &mut BTreeMap<RelationId, usize>) -> bool {
    let reads = rule.reads().into_iter().map(|read| read.0);
    let atoms = Vec::from_iter([&rule.head].into_iter().chain(reads).filter(|atom| group.contains(&atom.relation)));
    let Some(term) = atoms.iter().find_map(|atom| Some(&atom.args[*columns.get(&atom.relation)?])) else { return true };
    atoms.iter().all(|atom| {
        let first = atom.args.iter().position(|arg| arg == term && *arg != Term::Any);
        first.is_some_and(|first| atom.args[*columns.entry(atom.relation).or_insert(first)] == *term)
    })
}
