//! Kruskal's loop: sorted candidates are chosen whenever they join two classes of an equivalence.

use super::admission::Admission;
use super::candidates::Candidates;
use super::cost::Ranked;
use super::waiting::row_of;
use crate::storage::relation::Relation;
use crate::{Error, Meter};

/// One call returns once it has so many values of chosen rows.
const ENOUGH: usize = 1 << 12;

/// Chooses some candidates, and appends the columns of each to `rows`. It adds none only if none is left.
///
/// The queue's one veto is the equivalence. `wide_rows` are as for [`row_of`].
#[inline]
pub(super) fn take_spanning<C: Ranked, const N: usize, const SORTS: bool>(
    candidates: &mut Candidates<C, N, SORTS>,
    wide_rows: &[u32],
    admission: &Admission,
    maps: &mut [Relation],
    rows: &mut Vec<u32>,
    meter: &mut Meter,
) -> Result<(), Error> {
    if !SORTS {
        unreachable!("the plan has sorted candidates for this");
    }
    let veto = &admission.planned.vetoes[0];
    let ends = [veto.places[0], veto.places[1]];
    let width = admission.width();
    while rows.len() < ENOUGH {
        admission.look_ahead(candidates, maps);
        let is_admissible = |held: [u32; N]| admission.allows_despite_vetoes(row_of(&held, wide_rows, width), maps);
        if !candidates.has_sorted() && candidates.peek(is_admissible, meter)?.is_none() {
            break;
        }
        let classes = &mut maps[veto.map.0];
        let mut pairs = 0;
        for candidate in candidates.pop_sorted() {
            let held = candidate.row;
            let stored = row_of(&held, wide_rows, width);
            let new_pairs = classes.join_classes(stored[ends[0]], stored[ends[1]]);
            if new_pairs > 0 {
                admission.append_columns(candidate.cost.cost(), stored, rows);
            }
            pairs += new_pairs;
        }
        classes.count(pairs, meter)?;
        meter.work(16)?;
    }
    Ok(())
}
