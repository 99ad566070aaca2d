//! Checks that a recursion which is `acyclic` can be computed key by key, and finds keys for one that is not declared so.

use crate::Diagnostics;
use datalog_ir::acyclic::{self, Occurrence, key_of};
use datalog_ir::graph;
use datalog_ir::print::list;
use datalog_ir::program::{Atom, Op, Origin, Program, Relation, RelationId, Rule, Semantics, Term, select};
use datalog_ir::strata::Strata;

pub fn check(program: &Program, strata: &Strata, report: &mut Diagnostics) {
    for group in strata.groups.iter().filter(|group| strata.is_acyclic(program, group[0])) {
        let rules = rules_of(program, strata, group[0]);
        let errors = report.errors();
        check_features(program, group, &rules, report);
        if report.errors() == errors {
            check_keys(program, strata, group, &rules, report);
        }
    }
}

fn rules_of<'a>(program: &'a Program, strata: &Strata, member: RelationId) -> Vec<&'a Rule> {
    program.rules.iter().filter(|rule| strata.together(rule.head.relation, member)).collect()
}

/// The head of each rule, and its recursive atoms.
fn occurrences<'a>(rule: &'a Rule, strata: &Strata) -> Vec<Occurrence<'a>> {
    let is_recursive = |atom: &Atom| strata.together(atom.relation, rule.head.relation);
    [acyclic::head(rule, &is_recursive)].into_iter().chain(acyclic::recursive_atoms(rule, &is_recursive)).collect()
}

/// What makes the rows of one key depend on those of keys that it does not wait for, with its place.
fn entangling_features(program: &Program, group: &[RelationId], rules: &[&Rule]) -> Vec<(crate::Span, &'static str)> {
    let in_declarations = group.iter().map(|&id| &program[id]).filter_map(|relation| {
        let feature = match relation.semantics {
            Semantics::Equivalence => "an `eqrel`",
            Semantics::Choice { .. } => "a `choice-domain`",
            _ if relation.origin == Origin::Dominated => "subsumption",
            _ => relation.limit.map(|_| "`.limitsize`")?,
        };
        Some((relation.span, feature))
    });
    let goals = rules.iter().filter_map(|rule| Some((rule.goals.first()?.span, "a choice goal")));
    let numbering = rules.iter().filter(|rule| rule.uses(&Op::Autoinc)).map(|rule| (rule.span, "`autoinc()`"));
    in_declarations.chain(goals).chain(numbering).collect()
}

fn check_features(program: &Program, group: &[RelationId], rules: &[&Rule], report: &mut Diagnostics) {
    for (span, feature) in entangling_features(program, group, rules) {
        let error = report.error(span, format!("a recursion that is `acyclic` cannot have {feature}"));
        error.help("do that in a relation before or after the recursion; `min` and `max` pick a row inside it");
    }
}

fn check_keys(program: &Program, strata: &Strata, group: &[RelationId], rules: &[&Rule], report: &mut Diagnostics) {
    let (keyed, keyless): (Vec<_>, Vec<_>) =
        group.iter().map(|&id| &program[id]).partition(|own| own.acyclic.is_some());
    for Relation { name, span, .. } in &keyless {
        let error = report.error(*span, format!("`{name}` is in a recursion that is `acyclic`, but names no key"));
        error.label(keyed[0].span, format!("`{}` and `{name}` depend on each other", keyed[0].name));
        error.help(format!("declare it with one, as in `.decl {name}(..) acyclic COLUMN`"));
    }
    if !keyless.is_empty() {
        return;
    }
    for rule in rules {
        let unbound = |occurrence: &Occurrence| {
            let key = program[occurrence.atom.relation].acyclic.iter().flatten();
            key.copied().find(|&column| !occurrence.atom.args[column].is_bound(&occurrence.bound))
        };
        let first = occurrences(rule, strata).into_iter().find_map(|each| Some((each.atom, unbound(&each)?)));
        let Some((atom, column)) = first else { continue };
        let relation = &program[atom.relation];
        let key = &relation.columns[column].name;
        let error = report
            .error(atom.span, format!("nothing outside the recursion binds the key `{key}` of `{}`", relation.name));
        error.label(relation.span, "it is declared `acyclic` here");
        error.help("keys are put in order before any row is derived; bind this one in an atom of another relation");
    }
}

/// The `acyclic` qualifiers that would let the recursion of `member` through, if some would.
pub fn suggestion(program: &Program, strata: &Strata, member: RelationId) -> Option<String> {
    let group = strata.group(member);
    let rules = rules_of(program, strata, member);
    let occurrences = Vec::from_iter(rules.iter().map(|rule| occurrences(rule, strata)));
    let mut keyed = program.clone();
    for &id in group {
        let is_bound = |column: &usize| {
            let mut own = occurrences.iter().flatten().filter(|occurrence| occurrence.atom.relation == id);
            own.all(|occurrence| occurrence.atom.args[*column].is_bound(&occurrence.bound))
        };
        keyed[id].acyclic =
            Some(Vec::from_iter((0..program[id].arity()).filter(is_bound))).filter(|key| !key.is_empty());
        keyed[id].acyclic.as_ref()?;
    }
    if !entangling_features(program, group, &rules).is_empty() || always_has_cycle(&keyed, &occurrences) {
        return None;
    }
    let qualifier = |&id: &RelationId| {
        let Relation { name, columns, acyclic, .. } = &keyed[id];
        let key = select(columns, acyclic.as_deref().unwrap_or_default());
        let names = list(key.iter().map(|column| column.name.clone()));
        format!("`{name}` with `acyclic {}`", if key.len() == 1 { names } else { format!("({names})") })
    };
    Some(list(group.iter().map(qualifier)))
}

/// Whether rules lead from a key to the same key of the same relation, whatever the data are.
fn always_has_cycle(program: &Program, rules: &[Vec<Occurrence>]) -> bool {
    let mut stays = vec![Vec::new(); program.relations.len()];
    for (head, atoms) in rules.iter().filter_map(|occurrences| occurrences.split_first()) {
        let key: Vec<Term> = key_of(program, head.atom);
        let same = atoms.iter().filter(|occurrence| key_of(program, occurrence.atom) == key);
        stays[head.atom.relation.0].extend(same.map(|occurrence| occurrence.atom.relation.0));
    }
    graph::strong_components(&stays).iter().any(|members| members.len() > 1 || stays[members[0]].contains(&members[0]))
}
