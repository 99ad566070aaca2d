//! Picks each relation's set column: above all the one that recursive rules carry unchanged, since it then moves a word
//! at a time.

use super::Domains;
use crate::choice::Chooser;
use datalog_ir::program::{Atom, Literal, Program, RelationId, Rule, Semantics, Term, VarId, Vars, select};
use datalog_ir::strata::Strata;
use std::collections::{BTreeMap, BTreeSet};

/// Points for a layout. Only their order matters.
const CARRIED_BY_ITSELF: i32 = 100;
const DENSE_KEY: i32 = 50;
const CARRIED_IN_RECURSION: i32 = 30;
const CARRIED_FROM_BELOW: i32 = 10;
const JOINED_ON: i32 = -3;
/// A column to which a rule gives a constant is likely a label, with few values.
const LABEL: i32 = -1;
/// A context has few values for each key, so its sets would be tiny. This outweighs all other votes.
const CONTEXT: i32 = -1_000_000;
/// A stratum with more layouts than this is improved one relation at a time.
const LAYOUTS_TRIED: usize = 512;

/// Points that are won if two relations both have the given set columns. The two may be the same.
struct Vote([(RelationId, usize); 2], i32);

/// What rewrites have found out about set columns.
#[derive(Default)]
pub struct Findings {
    /// Those that packed and split rules rely on.
    pub pinned: BTreeMap<RelationId, usize>,
    /// The columns that only say in which context the value of another one holds. They have few values for each.
    pub contexts: Vec<(RelationId, usize)>,
}

pub fn set_columns(program: &Program, strata: &Strata, domains: &Domains, findings: &Findings) -> Vec<usize> {
    let given = &findings.pinned;
    let first_guess = |id: RelationId| given.get(&id).copied().unwrap_or(program[id].arity().saturating_sub(1));
    let mut columns = Vec::from_iter(program.ids().map(first_guess));
    let dense = program.ids().filter(|&id| program[id].arity() == 2).flat_map(|id| [(id, 0), (id, 1)]);
    let dense =
        dense.filter(|&(id, set)| domains.of_column(id, 1 - set).is_some()).map(|layout| Vote([layout; 2], DENSE_KEY));
    let contexts = findings.contexts.iter().map(|&layout| Vote([layout; 2], CONTEXT));
    let votes = program.rules.iter().flat_map(|rule| rule_votes(rule, program, strata)).chain(dense).chain(contexts);
    let labels = labels(program, strata).into_iter().map(|layout| Vote([layout; 2], LABEL));
    let votes = Vec::from_iter(votes.chain(labels));
    let mut votes_on = vec![Vec::new(); program.relations.len()];
    for vote in &votes {
        let [(first, _), (second, _)] = vote.0;
        votes_on[first.0].push(vote);
        // A lower stratum is laid out first, and does not look ahead.
        if second != first && strata.together(first, second) {
            votes_on[second.0].push(vote);
        }
    }
    for group in &strata.groups {
        let is_free = |id: &RelationId| {
            program[*id].arity() > 1 && program[*id].is_derived() && matches!(program[*id].semantics, Semantics::Set)
        };
        let free: Vec<RelationId> =
            group.iter().copied().filter(is_free).filter(|id| !given.contains_key(id)).collect();
        if free
            .iter()
            .try_fold(1, |layouts, &id| Some(layouts * program[id].arity()).filter(|&layouts| layouts <= LAYOUTS_TRIED))
            .is_some()
        {
            improve(&mut columns, &free, &votes_on, program);
        } else {
            (0..3).flat_map(|_| free.chunks(1)).for_each(|one| improve(&mut columns, one, &votes_on, program));
        }
    }
    columns
}

/// The columns of recursive relations in which some head has a constant, where two others are left to choose from.
fn labels(program: &Program, strata: &Strata) -> BTreeSet<(RelationId, usize)> {
    let heads = program.rules.iter().map(|rule| &rule.head);
    let heads = heads.filter(|head| head.args.len() > 2 && strata.is_recursive(head.relation));
    heads.flat_map(|head| head.bound_columns(&Vars::new()).into_iter().map(|column| (head.relation, column))).collect()
}

/// Tries all layouts of `relations`, and keeps the best.
fn improve(columns: &mut [usize], relations: &[RelationId], votes_on: &[Vec<&Vote>], program: &Program) {
    let mut votes = Vec::<&Vote>::new();
    for (done, id) in relations.iter().enumerate() {
        let is_new = |vote: &&&Vote| vote.0.iter().all(|(other, _)| !relations[..done].contains(other));
        votes.extend(votes_on[id.0].iter().filter(is_new));
    }
    let apply = |columns: &mut [usize], mut layout: usize| {
        for &id in relations {
            (columns[id.0], layout) = (layout % program[id].arity(), layout / program[id].arity());
        }
    };
    let best = (0..relations.iter().map(|&id| program[id].arity()).product()).max_by_key(|&layout| {
        apply(columns, layout);
        votes
            .iter()
            .filter(|vote| vote.0.iter().all(|&(id, column)| columns[id.0] == column))
            .map(|vote| vote.1)
            .sum::<i32>()
    });
    apply(columns, best.unwrap_or(0));
}

/// The columns of an atom whose variable it has once.
fn single_vars(atom: &Atom) -> impl Iterator<Item = (usize, VarId)> {
    atom.args
        .iter()
        .enumerate()
        .filter_map(|(column, arg)| Some((column, arg.var()?)))
        .filter(|&(_, var)| atom.vars().filter(|&other| other == var).count() == 1)
}

fn rule_votes(rule: &Rule, program: &Program, strata: &Strata) -> Vec<Vote> {
    let head = &rule.head;
    let mut votes = Vec::new();
    if program[head.relation].is_handed_out() {
        return votes;
    }
    for atom in
        rule.atoms().filter(|atom| program[atom.relation].is_derived() && !program[atom.relation].is_handed_out())
    {
        for (column, var) in single_vars(atom) {
            let read = (atom.relation, column);
            let others =
                || rule.atoms().filter(|other| !std::ptr::eq(*other, atom) && other.vars().any(|own| own == var));
            let is_computed_with = rule.body.iter().any(|literal| {
                !matches!(literal, Literal::Atom(_) | Literal::Negated(_)) && literal.vars().contains(&var)
            });
            // It is still carried if the others that have it are filters, or further uses of the same column.
            let is_joined = others().any(|other| {
                other.vars().count() > 1 && (other.relation != atom.relation || other.args[column].var() != Some(var))
            });
            votes.extend(others().next().map(|_| Vote([read; 2], JOINED_ON)));
            let Some((written, _)) = single_vars(head).find(|own| own.1 == var) else { continue };
            let points = if atom.relation == head.relation {
                CARRIED_BY_ITSELF
            } else if strata.together(atom.relation, head.relation) {
                CARRIED_IN_RECURSION
            } else {
                CARRIED_FROM_BELOW
            };
            // In `path(x, z, k) :- path(x, y, k), path(y, z, k)` the sets of `k` would be intersected for each `x`, `y` and `z`.
            // That must count for less, in all its atoms together, than a union does.
            let intersected = others().filter(|other| other.relation == atom.relation).count() as i32;
            let points = if intersected > 0 { points / (intersected + 2) } else { points };
            let written = (head.relation, written);
            votes.push(Vote([written, read], if is_joined || is_computed_with { points / 10 } else { points }));
            // What is a key below is best a key here too: then the head's set is gathered once for each key.
            votes.extend(
                (0..atom.args.len())
                    .filter(|&other| other != column)
                    .map(|other| Vote([written, (atom.relation, other)], JOINED_ON)),
            );
        }
    }
    votes
}

/// The relations that need no sets: one chooser adds rows that differ from each other, any other rule is done before
/// the first choice, and the recursion reads only their deltas.
pub fn logs(program: &Program, strata: &Strata, choosers: &[Chooser]) -> BTreeSet<RelationId> {
    let rules_by_stratum = strata.rules_by_stratum(program);
    let log_of = |chooser: &Chooser| {
        let candidates = chooser.factors[0].candidates;
        let rules = &rules_by_stratum[strata.number(candidates)];
        let takes_candidates = |rule: &&Rule| rule.atoms().any(|atom| atom.relation == candidates);
        let commit = rules.iter().copied().find(takes_candidates)?;
        let head = &commit.head;
        let is_distinct = commit.atoms().zip(&chooser.factors).all(|(atom, factor)| {
            let is_in_head = |terms: &[Term]| terms.iter().all(|term| head.args.contains(term));
            is_in_head(&atom.args)
                || chooser.is_keyed
                    && factor.dependencies.iter().any(|dependency| is_in_head(&select(&atom.args, &dependency.left)))
        });
        let is_harmless = |rule: &Rule| {
            let recursive: Vec<_> = rule.atoms().filter(|atom| strata.together(atom.relation, head.relation)).collect();
            let reads_only_delta = recursive.len() == 1 || recursive.iter().all(|atom| atom.relation != head.relation);
            reads_only_delta
                && (rule.head.relation != head.relation || recursive.is_empty() || std::ptr::eq(rule, commit))
        };
        (is_distinct && !head.args.is_empty() && rules.iter().copied().all(is_harmless)).then_some(head.relation)
    };
    choosers.iter().filter_map(log_of).collect()
}
