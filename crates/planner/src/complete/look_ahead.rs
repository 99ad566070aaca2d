//! Finds the rows that a greedy loop can load before its rule needs them.

use datalog_ir::plan::{
    CandidateColumn, Discipline, LookAhead, Match, Operand, Queue, Routine, RowIndex, Slot, Step, Target,
};

/// For a routine that follows a chosen row. `columns` has the place in a candidate of each column of that row.
pub fn look_ahead(routine: &Routine, queues: &[Queue], columns: &[usize]) -> Option<LookAhead> {
    let Target::Queue(queue) = routine.writes else { return None };
    let [Step::MatchGiven(chosen), Step::ScanIndex { index, slot, row: found, .. }, rest @ ..] = &routine.steps[..]
    else {
        return None;
    };
    let queue = &queues[queue.0];
    let in_log = key_column(*index, slot, chosen)?;
    let CandidateColumn::Stored(in_candidate) = *queue.columns.get(columns[in_log])? else { return None };
    let onward = |step: &Step| match step {
        Step::ScanIndex { index: index @ RowIndex::Kept(kept), slot, .. } => {
            Some((*kept, key_column(*index, slot, found)?))
        }
        _ => None,
    };
    let onward = rest.iter().filter_map(onward).collect();
    (queue.discipline == Discipline::Heap).then_some(LookAhead {
        index: *index,
        width: found.len(),
        in_log,
        in_candidate,
        onward,
    })
}

/// The column of a matched `row` that is the whole key of a look-up, if that may need no hashing.
fn key_column(index: RowIndex, slot: &Slot, row: &[Match]) -> Option<usize> {
    let key = match (index, slot) {
        (RowIndex::Compressed(_), Slot::Dense(key)) => std::slice::from_ref(key),
        (RowIndex::Kept(_), Slot::Hashed(key)) => key,
        _ => return None,
    };
    let [Operand::Register(key)] = *key else { return None };
    row.iter().position(|&column| column == Match::Bind(key))
}
