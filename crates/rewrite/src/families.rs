//! Makes one rule of a *family*: many rules that differ only in their constants.
//!
//! ```text
//! is_a(x, "mammal") :- is_a(x, "cat").         is_a(x, c1) :- is_a_constants(c1, c2), is_a(x, c2).
//! is_a(x, "animal") :- is_a(x, "mammal").      is_a_constants("mammal", "cat").
//! ...                                          is_a_constants("animal", "mammal"). ...
//! ```
//!
//! Ontologies, grammars and policies are generated in this form. As written, each rule would be planned, compiled and then
//! tried on each new row and in each call of a query. The one rule looks up the constants that fit.

use super::independence;
use datalog_ir::program::{
    Atom, Column, Constant, Evaluation, Function, Literal, Op, Origin, Program, RelationId, Rule, Semantics, Source,
    Term, Type, Unmerged, VarId,
};
use datalog_ir::{Span, intern};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Fewer rules cost little as they are, and keep their own lines in a profile.
const FEWEST_MEMBERS: usize = 16;

struct Family {
    /// The numbers of its rules.
    members: Vec<usize>,
    /// For each member, its constants in the order of the pattern.
    constants: Vec<Vec<Constant>>,
    pattern: Rule,
}

/// Replaces the rules of each large family, in the place of its first.
pub fn merge_families(program: &mut Program) {
    // The textbook's strategies are to be seen as they are, and whether counting applies depends on the constants.
    if program.settings.evaluation != Evaluation::Auto || program.queries.iter().any(|query| query.method.counts()) {
        return;
    }
    // A table would give the constants their codes in another order.
    if program.shows_numbering() {
        return;
    }
    let families = large_families(program);
    if families.is_empty() {
        return;
    }
    let written = std::mem::take(&mut program.rules);
    let mut rules = Vec::from_iter(written.iter().cloned().map(Some));
    let mut other_clauses = BTreeMap::new();
    for family in &families {
        let first = family.members[0];
        family.members.iter().for_each(|&member| rules[member] = None);
        rules[first] = Some(merged(program, written[first].clone(), &family.constants));
        let clauses = BTreeSet::from_iter(family.members.iter().map(|&member| written[member].span));
        let relation = intern(program.written_name(written[first].head.relation));
        other_clauses.insert((relation, written[first].span), clauses.len() - 1);
    }
    program.rules.extend(rules.into_iter().flatten());
    program.unmerged = Some(Arc::new(Unmerged { rules: written, other_clauses }));
}

fn large_families(program: &Program) -> Vec<Family> {
    let mut rule_counts = vec![0; program.relations.len()];
    program.rules.iter().for_each(|rule| rule_counts[rule.head.relation.0] += 1);
    if rule_counts.iter().all(|&count| count < FEWEST_MEMBERS) {
        return Vec::new();
    }
    let stays_apart = needs_written_constants(program);
    let is_candidate = |rule: &Rule| {
        let head = rule.head.relation;
        rule_counts[head.0] >= FEWEST_MEMBERS && !stays_apart[head.0] && may_merge(program, rule)
    };

    let mut by_outline: BTreeMap<_, Vec<Family>> = BTreeMap::new();
    for (number, rule) in program.rules.iter().enumerate().filter(|(_, rule)| is_candidate(rule)) {
        let (pattern, constants) = pattern(rule);
        let similar = by_outline.entry(outline(&pattern)).or_default();
        let known = similar.iter().position(|family| family.pattern == pattern).unwrap_or_else(|| {
            similar.push(Family { members: Vec::new(), constants: Vec::new(), pattern });
            similar.len() - 1
        });
        similar[known].members.push(number);
        similar[known].constants.push(constants);
    }
    by_outline.into_values().flatten().filter(|family| family.members.len() >= FEWEST_MEMBERS).collect()
}

/// For each relation, whether its stratum chooses, removes rows or goes key by key. The analyses that find the keys and orders
/// of those go by the constants in their rules.
fn needs_written_constants(program: &Program) -> Vec<bool> {
    let strata = independence::strata(program);
    let mut stratum_needs = vec![false; strata.groups.len()];
    for (id, relation) in program.ids().zip(&program.relations) {
        stratum_needs[strata.number(id)] |= matches!(relation.semantics, Semantics::Choice { .. })
            || relation.origin == Origin::Dominated
            || relation.acyclic.is_some();
    }
    for rule in &program.rules {
        stratum_needs[strata.number(rule.head.relation)] |= !rule.goals.is_empty() || !rule.unless.is_empty();
    }
    program.ids().map(|id| stratum_needs[strata.number(id)]).collect()
}

/// A `.plan` is meant for its own rule, and a failure must name its own. The user's code runs where it is written.
fn may_merge(program: &Program, rule: &Rule) -> bool {
    rule.plans.is_empty()
        && !rule.body.iter().any(|literal| program.can_fail(rule, literal))
        && !rule.operations().any(|op| op.is_users())
}

/// The rule without all that members of a family may differ in: constants, names, places and the order of the body.
fn pattern(rule: &Rule) -> (Rule, Vec<Constant>) {
    let mut pattern = Rule { span: Span::default(), vars: Vec::new(), ..rule.clone() };
    pattern.body.sort_by_cached_key(rank);
    pattern.head.span = Span::default();
    pattern.body.iter_mut().for_each(forget_spans);

    let mut constants = Vec::new();
    for term in open_constants(&mut pattern) {
        let Term::Const(constant) = term else { unreachable!("these are constants") };
        let blank = Constant { ty: constant.ty, ..Constant::number(0) };
        constants.push(std::mem::replace(constant, blank));
    }

    let mut vars: Vec<VarId> = Vec::new();
    pattern.for_each_term(&mut |term| {
        let Term::Var(var) = term else { return };
        let number = vars.iter().position(|known| known == var).unwrap_or(vars.len());
        if number == vars.len() {
            vars.push(*var);
        }
        *var = VarId(number);
    });
    vars.into_iter().for_each(|var| _ = pattern.add_var("", rule[var].ty));
    (pattern, constants)
}

/// What sorts a body: that of a literal which its constants and names do not change.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    kind: usize,
    /// Its relation, comparison or branch.
    subject: usize,
    is_constant: Vec<bool>,
}

fn rank(literal: &Literal) -> Rank {
    let (kind, subject) = match literal {
        Literal::Atom(atom) => (0, atom.relation.0),
        Literal::Negated(atom) => (1, atom.relation.0),
        Literal::Compare(comparison, ..) => (2, *comparison as usize),
        Literal::Record { branch, .. } => (3, *branch),
        Literal::Compute { .. } => (4, 0),
        Literal::Aggregate(_) => (5, 0),
    };
    Rank { kind, subject, is_constant: literal.terms().map(|term| matches!(term, Term::Const(_))).collect() }
}

fn forget_spans(literal: &mut Literal) {
    match literal {
        Literal::Atom(atom) | Literal::Negated(atom) => atom.span = Span::default(),
        Literal::Aggregate(aggregate) => {
            aggregate.span = Span::default();
            aggregate.body.iter_mut().for_each(forget_spans);
        }
        _ => {}
    }
}

/// Nearly all of a pattern, as a key: rules have no order of their own.
fn outline(pattern: &Rule) -> (RelationId, Vec<Rank>, Vec<Term>) {
    let terms = pattern.head.args.iter().chain(pattern.literals().flat_map(Literal::terms));
    (pattern.head.relation, pattern.literals().map(rank).collect(), terms.cloned().collect())
}

/// The constants in which members may differ. They go by the [`rank`] of their literals, which is stable, so that a member and its
/// pattern list them in the same order.
///
/// Those of operations and aggregates are not among them. The planner solves `y = x + 3` for `x`, and compiles the pattern of
/// a `match`, only if it knows them. A prefix is like a comparison, which an ordered index serves.
fn open_constants(rule: &mut Rule) -> Vec<&mut Term> {
    let mut body = Vec::from_iter(&mut rule.body);
    body.sort_by_cached_key(|literal| rank(literal));
    let mut terms = Vec::from_iter(&mut rule.head.args);
    for literal in body {
        match literal {
            Literal::Atom(atom) | Literal::Negated(atom) => terms.extend(&mut atom.args),
            Literal::Compare(_, left, right) => terms.extend([left, right]),
            Literal::Record { fields, .. } => terms.extend(fields),
            Literal::Compute { op: Op::Function(Function::StartsWith), args, .. } => terms.extend(args),
            Literal::Compute { .. } | Literal::Aggregate(_) => {}
        }
    }
    terms.retain(|term| matches!(term, Term::Const(constant) if constant.ty != Type::Inferred));
    terms
}

/// The first member, with a variable for each constant that varies, and a new relation that gives those their values.
fn merged(program: &mut Program, mut rule: Rule, constants: &[Vec<Constant>]) -> Rule {
    // The values of each column. Constants that agree in every member share one, and so become a join.
    let mut columns: Vec<Vec<&Constant>> = Vec::new();
    let first_var = rule.vars.len();
    for (place, term) in open_constants(&mut rule).into_iter().enumerate() {
        let values = Vec::from_iter(constants.iter().map(|member| &member[place]));
        if values.iter().all(|&value| value == values[0]) {
            continue;
        }
        let column = columns.iter().position(|known| *known == values).unwrap_or(columns.len());
        if column == columns.len() {
            columns.push(values);
        }
        *term = Term::Var(VarId(first_var + column));
    }
    if columns.is_empty() {
        return rule;
    }

    let described =
        |(number, values): (usize, &Vec<&Constant>)| Column { name: format!("c{number}"), ty: values[0].ty };
    let heading = Vec::from_iter((1..).zip(&columns).map(described));
    let args = rule.add_vars(&heading);
    let name = format!("{}_constants", program[rule.head.relation].name);
    let table = program.add_relation(&name, heading, Origin::Constants);
    let row = |member: usize| Vec::from_iter(columns.iter().map(|values| values[member].clone()));
    program[table].source = Source::Facts(BTreeSet::from_iter((0..constants.len()).map(row)).into_iter().collect());
    rule.body.insert(0, Literal::Atom(Atom::new(table, args)));
    rule
}
