//! Factoring: a closure that is asked about one value needs only its free columns.
//!
//! ```text
//! p(x, y) :- e(x, y).              found(y) :- reached(x), e(x, y).      reached(a).
//! p(x, z) :- l(x, y), p(y, z).     reached(y) :- reached(x), l(x, y).
//! p(x, z) :- p(x, y), r(y, z).     found(z) :- found(y), r(y, z).
//! p(x, z) :- p(x, y), p(y, z).     reached(y) :- found(y).
//!                                  p_bf(a, y) :- found(y).
//! ```
//!
//! Any mix of these rules derives the paths `(l* e r*)+`, or `l* e r*` without the last, and so do the rules on the
//! right.

use super::adorn::{Adorner, Call, Context, Version};
use super::linear::{Split, atom, blank, leads, partition, rule, split_rules};
use datalog_ir::program::{Literal, RelationId, Rule, Term};
use std::cmp::Ordering;

#[derive(Clone, Copy)]
pub enum Recursion {
    Exit,
    Right,
    Left,
    /// The same, and the rest of the body reads bound columns.
    LeftWithBound,
    Double,
}

pub type Closure<'a> = Vec<(Recursion, Split<'a>)>;

pub fn analyse<'a>(adorner: &Adorner<'a>, call: &Call) -> Option<Closure<'a>> {
    if adorner.strata.group(call.relation).len() > 1 {
        return None;
    }
    let rules = split_rules(adorner.source, call).map(|split| Some((recursion(&split)?, split)));
    let closure = rules.collect::<Option<_>>()?;
    // What such a rule reads is the first node's, so no other node may be reached.
    (!reads_bound(&closure) || only_carries(&closure)).then_some(closure)
}

pub fn reads_bound(closure: &Closure) -> bool {
    closure.iter().any(|(recursion, _)| matches!(recursion, Recursion::LeftWithBound))
}

/// Whether the recursion passes the bound columns on unchanged.
pub fn only_carries(closure: &Closure) -> bool {
    closure
        .iter()
        .all(|(recursion, _)| matches!(recursion, Recursion::Exit | Recursion::Left | Recursion::LeftWithBound))
}

/// If it only carries, the way that all its steps go: `Less` is from an earlier column of an atom to a later one.
pub fn direction(closure: &Closure) -> Option<Ordering> {
    let of_step = |Split { head, calls, rest, .. }: &Split| {
        rest.iter().filter_map(Literal::atom).find_map(|atom| {
            let place = |ends: &[Term]| atom.args.iter().position(|arg| arg.var().is_some() && ends.contains(arg));
            Some(place(&calls[0].free)?.cmp(&place(&head.free)?)).filter(|order| order.is_ne())
        })
    };
    let mut steps = closure.iter().filter(|(_, split)| !split.calls.is_empty()).map(|(_, split)| of_step(split));
    let first = steps.next()?;
    first.filter(|_| only_carries(closure) && steps.all(|step| step == first))
}

/// Whether all that is reached has the first node's value in this place.
fn keeps(closure: &Closure, place: usize) -> bool {
    closure.iter().all(|(_, split)| split.calls.iter().all(|call| call.bound[place] == split.head.bound[place]))
}

fn recursion(Split { rule, head, calls, rest }: &Split) -> Option<Recursion> {
    let uses =
        |var| rule.body.iter().flat_map(Literal::vars).chain(rule.head.vars()).filter(|&other| other == var).count();
    let pass_only =
        |a: &[Term], b: &[Term]| a == b && a.iter().all(|term| term.var().is_some_and(|var| uses(var) == 2));
    let chains = |first: usize| {
        let a = &calls[first];
        let b = &calls[1 - first];
        pass_only(&head.bound, &a.bound) && pass_only(&a.free, &b.bound) && pass_only(&b.free, &head.free)
    };
    match &calls[..] {
        [] => Some(Recursion::Exit),
        [call] if pass_only(&head.bound, &call.bound) => Some(Recursion::Left),
        [call] if pass_only(&head.free, &call.free) && leads(rest, &head.bound, &call.bound) => Some(Recursion::Right),
        [call] if head.bound == call.bound => Some(Recursion::LeftWithBound),
        [_, _] if rest.is_empty() && (chains(0) || chains(1)) => Some(Recursion::Double),
        _ => None,
    }
}

pub fn add_rules(adorner: &mut Adorner, version: &Version, source: RelationId, closure: Closure) {
    let (bound, free) = partition(&adorner.program[version.relation].columns, &version.call);
    let reached = adorner.add_helper("reached", version, bound);
    let found = adorner.add_helper("found", version, free);
    let (result, sides) = blank(&adorner.program, version.relation, &version.call);
    adorner.program.rules.push(adorner.program.copy_rule(source, reached));
    adorner.program.rules.push(rule(
        &result,
        result.head.clone(),
        [atom(source, &[&sides.bound]), atom(found, &[&sides.free])],
        &[],
    ));
    adorner.has_factored = true;
    let kept = Vec::from_iter((0..sides.bound.len()).filter(|&place| keeps(&closure, place)));
    for (recursion, Split { rule: written, head, calls, rest }) in closure {
        let fixed =
            kept.iter().filter_map(|&place| Some((head.bound[place].var()?, version.call.fixed[place].1.clone())));
        let fixed = if let Recursion::Double = recursion { Vec::new() } else { fixed.collect() };
        let from = atom(reached, &[&head.bound]);
        let to = atom(found, &[&head.free]);
        let factored = match recursion {
            Recursion::Exit => rule(written, to, [from], &rest),
            Recursion::Right => {
                Rule { drops_failures: true, ..rule(written, atom(reached, &[&calls[0].bound]), [from], &rest) }
            }
            Recursion::Left => rule(written, to, [atom(found, &[&calls[0].free])], &rest),
            Recursion::LeftWithBound => rule(written, to, [from, atom(found, &[&calls[0].free])], &rest),
            Recursion::Double => adorner.program.copy_rule(found, reached),
        };
        adorner.add_rule(factored, None, fixed, Context::Inside(version.relation));
    }
}
