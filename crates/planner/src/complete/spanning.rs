//! Finds the greedy loops that are Kruskal's algorithm.

use datalog_ir::plan::{
    CandidateColumn, Discipline, Insertion, Match, Operand, Queue, Routine, Step, Target, Turn, Veto, Worklist,
};

/// See `Greedy::is_spanning`. `columns` has the place in a candidate of each column of a chosen row.
pub fn is_spanning(worklist: &Worklist, routines: &[Routine], queues: &[Queue], columns: &[usize]) -> bool {
    let ([Turn::Choose { rivals, demand: None }], [delta]) = (&worklist.turns[..], &worklist.deltas[..]) else {
        return false;
    };
    let ([queue], [rule]) = (&rivals[0].queues[..], &delta.rules[..]) else { return false };
    let queue = &queues[queue.0];
    let routine = &routines[rule.0];
    let [Veto { map, places, tag: None }] = &queue.vetoes[..] else { return false };
    let [Step::MatchGiven(chosen), Step::Insert(Insertion::Equate(left, right))] = &routine.steps[..] else {
        return false;
    };
    let stored_place = |operand: &Operand| {
        let Operand::Register(register) = *operand else { return None };
        let column = chosen.iter().position(|&column| column == Match::Bind(register))?;
        if let CandidateColumn::Stored(place) = queue.columns[columns[column]] { Some(place) } else { None }
    };
    let (Some(left), Some(right)) = (stored_place(left), stored_place(right)) else { return false };
    let takes_every_row = !chosen.iter().any(|column| matches!(column, Match::Test(_)));
    let joins_what_is_vetoed =
        routine.writes == Target::Map(*map) && (*places == [left, right] || *places == [right, left]);
    takes_every_row
        && joins_what_is_vetoed
        && queue.needs_only_vetoes
        && queue.discipline == Discipline::Sorted
        && worklist.stops.is_empty()
}
