//! Random rows of a relation, the same in every run.

use crate::fixpoint::Evaluation;
use crate::sets::set::Bits;
use crate::storage::relation::Relation;
use crate::{Error, Meter};
use datalog_ir::plan::Stored;
use datalog_planner::revise::Sample;

/// The numbers of the sampled rows, in order. With a multiple of the root of the rows, about as many pairs of them
/// share a key at any size.
fn row_numbers(rows: usize) -> Vec<usize> {
    let wanted = (4 * rows.isqrt()).clamp(512, 1 << 14);
    if rows <= wanted {
        return (0..rows).collect();
    }
    // Each row is taken with the same chance, and whatever became of the one before. So the gaps are geometric.
    let rate = -(1.0 - wanted as f64 / rows as f64).ln();
    let mut state = rows as u64;
    let mut gap = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let uniform = ((state >> 32) + 1) as f64 / (1u64 << 32) as f64;
        (-uniform.ln() / rate) as usize
    };
    let first = gap();
    std::iter::successors(Some(first), |number| Some(number + 1 + gap())).take_while(|&number| number < rows).collect()
}

fn sample_sets(relation: &Relation, numbers: &[usize], meter: &Meter) -> Result<Vec<Vec<u32>>, Error> {
    let mut rows = Vec::new();
    let mut wanted = numbers.iter().copied().peekable();
    let mut passed = 0;
    let positions = relation.positions();
    meter.in_stretches(positions.len(), |stretch| {
        for slot in stretch.map(|passed| relation.slot_at(positions.start + passed)) {
            relation.for_each_word(slot, |word| {
                let end = passed + word.mask().count_ones() as usize;
                while let Some(id) =
                    wanted.next_if(|&number| number < end).and_then(|number| word.ids().nth(number - passed))
                {
                    let mut row = Vec::new();
                    relation.read_row(slot, id, &mut row);
                    rows.push(row);
                }
                passed = end;
            });
        }
    })?;
    Ok(rows)
}

impl Evaluation<'_> {
    /// Takes a new sample, unless the relation has hardly grown since the last.
    pub(super) fn refresh_sample(&mut self, relation: Stored, meter: &Meter) -> Result<(), Error> {
        let len = self.len(relation);
        let samples = &self.revisions.samples;
        if samples.iter().any(|(known, sample)| *known == relation && len <= sample.of + sample.of / 2) {
            return Ok(());
        }
        let numbers = row_numbers(len);
        let rows = match relation {
            Stored::Map(map) => sample_sets(self.map(map), &numbers, meter)?,
            _ => {
                let rows = self.rows(relation, meter)?;
                numbers.iter().map(|&number| rows.row(number).collect()).collect()
            }
        };
        self.revisions.samples.retain(|(known, _)| *known != relation);
        self.revisions.samples.push((relation, Sample { of: len, rows }));
        Ok(())
    }

    pub(super) fn sample(&self, relation: Stored) -> &Sample {
        &self.revisions.samples.iter().find(|(known, _)| *known == relation).expect("it has been taken").1
    }
}
