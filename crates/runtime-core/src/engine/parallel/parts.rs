//! Shares a rule that reads only finished relations, by ranges of its outermost loop.

use super::lanes::Lanes;
use crate::Error;
use crate::engine::head::{Head, Part};
use crate::engine::meter::Meter;
use crate::engine::relation::Relation;
use crate::engine::scratch::Scratch;

/// One thread starts on this much of the loop, to learn what it costs.
const TRIAL: u32 = Part::WHOLE / 256;

type Routine<'a> = dyn Fn(&mut Head, Part, &mut [Scratch], &mut Meter) -> Result<(), Error> + Sync + 'a;

/// Runs all of `routine`, which takes scratch sets over `universes` and adds to `head`, if there are several threads.
/// Says whether there are.
pub fn in_parts(
    head: &mut Relation,
    universes: &[Option<usize>],
    meter: &mut Meter,
    routine: &Routine,
) -> Result<bool, Error> {
    if meter.threads().count() == 1 {
        return Ok(false);
    }
    let mut scratches: Vec<Scratch> = universes.iter().map(|&universe| Scratch::new(universe)).collect();
    let (mut lanes, stint) = (Lanes::default(), meter.stint());
    let (mut part, mut shares) = (Part { from: 0, to: TRIAL }, false);
    while part.from < Part::WHOLE {
        let (before, mut pays) = (meter.spent(), true);
        let mut left = vec![part];
        if shares {
            let count = Lanes::count(meter);
            let piece = |nth: usize| {
                let at = |nth: usize| part.from + ((part.to - part.from) as usize * nth / count) as u32;
                Part { from: at(nth), to: at(nth + 1) }
            };
            let unfinished = lanes.derive(universes, &[head], meter, &|nth, scratches, outboxes, meter| {
                routine(&mut Head::Deferred(head, &mut outboxes[0]), piece(nth), scratches, meter)
            })?;
            pays = lanes.deliver(&mut [head], &|_, _, _| {}, meter)? && unfinished.is_empty();
            left = unfinished.into_iter().map(piece).collect();
        }
        for part in left {
            routine(&mut Head::Direct(head), part, &mut scratches, meter)?;
        }
        let (size, work) = (u64::from(part.to - part.from), meter.spent() - before + 1);
        let rest = u64::from(Part::WHOLE - part.to);
        let size_of_stint = (size * stint / work).max(Lanes::count(meter) as u64);
        let next = if pays { size_of_stint.min(16 * size) } else { 16 * size_of_stint }.min(rest);
        let much = head.is_wide() || rest * work / size >= 1 << 22;
        shares = pays && meter.spent() >= meter.warm_after(0, much) && next * work / size >= meter.worthwhile();
        part = Part { from: part.to, to: part.to + next as u32 };
    }
    Ok(true)
}
