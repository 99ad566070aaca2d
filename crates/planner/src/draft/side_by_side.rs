//! Finds strata that threads can run side by side, and makes them neighbours.
//!
//! That is for the strata whose work threads share badly or not at all, such as a choice, a lattice or an equivalence.

use super::sharing::makes_codes;
use super::{Draft, Fold, Literal, RelationId, Rule, Semantics, Stratum, Type};

/// How far a stratum may be brought forward. The further it goes, the longer its rows take memory before they are read.
const REACH: usize = 16;

/// `is_ordered` says for each relation whether the order in which its tuples are found can show in the model.
pub fn arrange(plan: &mut Draft, is_ordered: &[bool], codes_matter: bool) {
    let mut strata = std::mem::take(&mut plan.strata);
    let is_movable = |stratum: &Stratum| is_movable(plan, stratum, codes_matter);
    // When a join order is revised depends on the work before it, and a stratum beside others has none before it.
    let may_change_order = |stratum: &Stratum| {
        is_ordered[stratum.relations[0].0] && stratum.routines().into_iter().any(|routine| plan.may_revise(routine))
    };
    let prefers_own_thread =
        |stratum: &Stratum| prefers_own_thread(plan, stratum) && is_movable(stratum) && !may_change_order(stratum);
    let mut start = 0;
    while start < strata.len() {
        // The strata in `start..end` run side by side.
        let mut end = start + 1;
        let reach = if prefers_own_thread(&strata[start]) { REACH } else { 0 };
        let candidates = end..strata.len().min(end + reach);
        for neighbour in candidates {
            if !prefers_own_thread(&strata[neighbour]) {
                continue;
            }
            let needed = needed_among(plan, &strata[start..=neighbour]);
            if needed.iter().any(|&offset| start + offset < end || !is_movable(&strata[start + offset])) {
                continue;
            }
            // What the neighbour needs goes before them all.
            for place in Vec::from_iter(needed.iter().map(|offset| start + offset)) {
                strata[start..=place].rotate_right(1);
                start += 1;
                end += 1;
            }
            strata[end..=neighbour].rotate_right(1);
            strata[end].is_beside_previous = true;
            end += 1;
        }
        start = end;
    }
    plan.strata = strata;
}

/// The places of those `strata` that the last of them needs, in order.
fn needed_among(plan: &Draft, strata: &[Stratum]) -> Vec<usize> {
    let number = |relation: RelationId| plan.dependencies.number(relation);
    let (last, earlier) = strata.split_last().expect("there is a neighbour");
    let mut read = Vec::from_iter(plan.reads_of(last).map(number));
    let mut needed = Vec::new();
    for (place, stratum) in earlier.iter().enumerate().rev() {
        if read.contains(&number(stratum.relations[0])) {
            read.extend(plan.reads_of(stratum).map(number));
            needed.insert(0, place);
        }
    }
    needed
}

/// Whether threads gain more by taking a stratum each than by sharing this one.
fn prefers_own_thread(plan: &Draft, stratum: &Stratum) -> bool {
    let is_lattice = matches!(plan.program[stratum.relations[0]].semantics, Semantics::Lattice(_));
    let routines = stratum.routines();
    let joins = routines.iter().any(|routine| routine.rule.body.len() > 1);
    let has_work = joins || !stratum.relations.iter().all(|&id| plan.program[id].is_plain_set());
    has_work && (is_lattice || !routines.iter().any(|routine| routine.is_shared))
}

/// Whether it may run earlier and on another thread: it has nothing of the user's, and the order of strata does not show.
fn is_movable(plan: &Draft, stratum: &Stratum, codes_matter: bool) -> bool {
    let group = plan.dependencies.group(stratum.relations[0]);
    // A queue looks its vetoes up among the relations that its own evaluation holds.
    let factors = plan.choosers.iter().filter(|chooser| group.contains(&chooser.relation));
    let mut vetoes = factors.flat_map(|chooser| &chooser.factors).flat_map(|factor| &factor.vetoes);
    let is_tied = |rule: &Rule| involves_the_user(rule) || codes_matter && makes_codes(rule);
    !group.iter().any(|&id| plan.program[id].joins_in_rust())
        && vetoes.all(|veto| group.contains(&veto.relation))
        && !stratum.routines().iter().any(|routine| is_tied(&routine.rule))
}

fn involves_the_user(rule: &Rule) -> bool {
    let is_users = |literal: &Literal| match literal {
        Literal::Compute { op, .. } => op.is_users(),
        Literal::Aggregate(aggregate) => matches!(aggregate.fold, Fold::User(_) | Fold::Routine(_)),
        _ => false,
    };
    let mut terms = rule.literals().flat_map(Literal::terms).chain(&rule.head.args);
    rule.literals().any(is_users) || terms.any(|term| matches!(rule.type_of(term), Type::Own(_) | Type::Inferred))
}
