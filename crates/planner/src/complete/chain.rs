//! Finds the greedy loops that put items in a sequence, as sorting does.

use datalog_ir::plan::{Chain, Insertion, Match, Operand, Queue, Routine, Step, Target, Turn, Worklist};

/// Recognises a rule such as `succ(x, y) :- succ(_, x), item(y), choice_most((x), (y)), choice((y), (x))`, whose ends
/// are the `x` and whose items are the `y`. `columns` has the place in a candidate of each column of a chosen row.
pub fn chain(worklist: &Worklist, routines: &[Routine], queues: &[Queue], columns: &[usize]) -> Option<Chain> {
    let ([Turn::Choose { rivals, demand: None }], [delta]) = (&worklist.turns[..], &worklist.deltas[..]) else {
        return None;
    };
    let (&[first, second], [rule]) = (&rivals[0].queues[..], &delta.rules[..]) else { return None };
    let routine = &routines[rule.0];
    let [Step::MatchGiven(chosen), Step::Insert(Insertion::Offer(offer))] = &routine.steps[..] else { return None };
    let [Operand::Register(offered)] = offer.row[..] else { return None };
    let place = columns[chosen.iter().position(|&column| column == Match::Bind(offered))?];
    // A candidate has the columns of both factors in their order, and an end has one.
    let (ends, items, items_start) = match routine.writes {
        Target::Queue(ends) if ends == first => (first, second, 1),
        Target::Queue(ends) if ends == second => (second, first, 0),
        _ => return None,
    };
    let next_end = place.checked_sub(items_start).filter(|&place| place < queues[items.0].columns.len())?;
    let takes_every_row = !chosen.iter().any(|column| matches!(column, Match::Test(_)));
    let is_each_end_used_once = match &queues[ends.0].dependencies[..] {
        [only] => only.left == [0] && only.right.is_none(),
        _ => false,
    };
    let is_chain = takes_every_row
        && is_each_end_used_once
        && queues[ends.0].columns.len() == 1
        && [ends, items].iter().all(|queue| queues[queue.0].vetoes.is_empty())
        && worklist.stops.is_empty();
    is_chain.then_some(Chain { ends, items, next_end })
}
