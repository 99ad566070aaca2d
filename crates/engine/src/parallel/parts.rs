//! Shares a rule that reads only finished relations, by ranges of its outermost loop.

use super::tasks::Tasks;
use crate::Error;
use crate::meter::Meter;
use crate::sets::scratch::Scratch;
use crate::storage::head::{Head, Part};
use crate::storage::relation::Relation;

/// One thread starts on this much of the loop, to learn what it costs.
const TRIAL: u32 = Part::WHOLE / 256;

type Routine<'a> = dyn Fn(Head, Part, &mut [Scratch], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// Runs all of `routine`, which takes scratch sets over `universes` and adds to `head`.
pub fn in_parts(
    head: &mut Relation,
    universes: &[Option<usize>],
    meter: &mut Meter,
    routine: &Routine,
) -> Result<(), Error> {
    let mut scratches: Vec<Scratch> = universes.iter().map(|&universe| Scratch::new(universe)).collect();
    let mut tasks = Tasks::default();
    let work_per_barrier = meter.work_per_barrier();
    let mut part = Part { from: 0, to: TRIAL };
    let mut is_shared = false;
    while part.from < Part::WHOLE {
        let before = meter.spent();
        let mut was_profitable = true;
        let mut left = vec![part];
        if is_shared {
            head.spread();
            let count = Tasks::count(meter);
            let piece = |task: usize| {
                let at = |task: usize| part.from + ((part.to - part.from) as usize * task / count) as u32;
                Part { from: at(task), to: at(task + 1) }
            };
            let unfinished = tasks.derive(universes, &[head], meter, &|task, scratches, outboxes, meter| {
                routine(Head::Deferred(head, &mut outboxes[0]), piece(task), scratches, meter)
            })?;
            was_profitable = tasks.deliver(&mut [head], &|_, _, _| {}, meter)? && unfinished.is_empty();
            left = unfinished.into_iter().map(piece).collect();
        }
        for part in left {
            routine(Head::Direct(head), part, &mut scratches, meter)?;
        }
        let size = u64::from(part.to - part.from);
        let work = meter.spent() - before + 1;
        let rest = u64::from(Part::WHOLE - part.to);
        let size_per_barrier = (size * work_per_barrier / work).max(Tasks::count(meter) as u64);
        let next = if was_profitable { size_per_barrier.min(16 * size) } else { 16 * size_per_barrier }.min(rest);
        let much = head.is_wide() || rest * work / size >= 1 << 22;
        is_shared =
            was_profitable && meter.spent() >= meter.warm_after(0, much) && next * work / size >= meter.worthwhile();
        part = Part { from: part.to, to: part.to + next as u32 };
    }
    Ok(())
}
