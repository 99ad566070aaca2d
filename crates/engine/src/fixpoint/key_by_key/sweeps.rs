//! Goes over the keys in the order of their slots, again and again, and takes those that are ready.
//!
//! Whether a key is ready is as good as random, so the loops here avoid branches on that.

use super::Search;
use super::members::{Key, Member};
use crate::fixpoint::Evaluation;
use crate::prefetch::prefetch;
use crate::{Error, Meter};

const MAX_SWEEPS: usize = 24;
/// A sweep is the last if it takes no more than one in so many of the keys that were left.
const POOR_YIELD: usize = 24;
/// So many awaited keys are kept with a key. Most wait for no more, and then their routine is not called again.
const KEPT: usize = 4;
/// So many keys are looked at before those among them that are ready are taken.
const STRETCH: usize = 128;

/// One routine that lists awaited keys: the member that it is for, and the member whose keys it lists.
#[derive(Clone, Copy)]
struct Wait {
    member: u32,
    awaited: usize,
    /// Whether a key that it has blocked waits for nothing else than the keys that are kept with it.
    is_all: bool,
}

/// A key that a sweep has passed over.
#[derive(Clone, Copy, Default)]
struct Blocked {
    slot: u32,
    /// Its number among [`Sweeps::waits`].
    wait: u32,
    /// The slots of keys that it waits for, perhaps with repeats.
    by: [u32; KEPT],
}

struct Sweeps {
    /// Two for each routine, of which the second `is_all`.
    waits: Vec<Wait>,
    /// For each member, where its waits start.
    first_waits: Vec<usize>,
    left: Vec<Blocked>,
}

impl Sweeps {
    fn new(search: &Search) -> Sweeps {
        let mut sweeps = Sweeps { waits: Vec::new(), first_waits: Vec::new(), left: Vec::new() };
        for (member, keyed) in (0..).zip(search.planned) {
            sweeps.first_waits.push(sweeps.waits.len());
            for &(_, awaited) in &keyed.waits {
                sweeps.waits.extend([false, true].map(|is_all| Wait { member, awaited, is_all }));
            }
        }
        sweeps
    }

    #[inline(always)]
    fn key(&self, blocked: Blocked) -> Key {
        Key { member: self.waits[blocked.wait as usize].member, slot: blocked.slot }
    }
}

impl Member {
    #[inline(always)]
    fn has_pending(&self, slots: [u32; KEPT]) -> bool {
        slots.iter().fold(false, |found, &slot| found | self.pending.has(slot))
    }

    /// The slots of some of the `listed` keys, of which there is at least one, and whether these are all. If any of the
    /// keys is pending, so is one of these.
    #[inline(always)]
    fn kept_slots(&self, listed: &[u32]) -> ([u32; KEPT], bool) {
        let count = if self.width == 1 { listed.len() } else { listed.len() / self.width };
        let slot = |number: usize| self.slot(&listed[number * self.width..][..self.width]);
        if count <= KEPT {
            return (std::array::from_fn(|number| slot(number.min(count - 1))), true);
        }
        // A sweep comes to the last slot last, so that is likely to be the one that is waited for longest.
        let ends = (0..count).map(slot).map(|slot| slot.wrapping_add(1) * u32::from(self.pending.has(slot)));
        ([ends.max().unwrap_or(0).wrapping_sub(1); KEPT], false)
    }
}

impl<'r> Evaluation<'r> {
    /// Returns the keys that are left.
    pub(super) fn sweep_while_it_pays(
        &mut self,
        search: &mut Search<'r, '_>,
        meter: &mut Meter,
    ) -> Result<Vec<Key>, Error> {
        let mut sweeps = Sweeps::new(search);
        for member in 0..search.members.len() as u32 {
            for key in (0..search.members[member as usize].slots).map(|slot| Key { member, slot }) {
                if search.is_pending(key)
                    && let Some(blocked) = self.take_if_ready(key, &sweeps, search, meter)?
                {
                    meter.collect(&mut sweeps.left, blocked)?;
                }
            }
        }
        for _ in 1..MAX_SWEEPS {
            let before = sweeps.left.len();
            self.sweep(&mut sweeps, search, meter)?;
            if (before - sweeps.left.len()) * POOR_YIELD <= before {
                break;
            }
        }
        Ok(sweeps.left.iter().map(|&blocked| sweeps.key(blocked)).collect())
    }

    fn sweep(&mut self, sweeps: &mut Sweeps, search: &mut Search<'r, '_>, meter: &mut Meter) -> Result<(), Error> {
        let mut kept = 0;
        let mut woken = [Blocked::default(); STRETCH];
        for start in (0..sweeps.left.len()).step_by(STRETCH) {
            let stretch = start..sweeps.left.len().min(start + STRETCH);
            meter.work(stretch.len())?;
            let mut count = 0;
            for place in stretch {
                let blocked = sweeps.left[place];
                prefetch(&sweeps.left, place + STRETCH);
                let stays = search.members[sweeps.waits[blocked.wait as usize].awaited].has_pending(blocked.by);
                sweeps.left[kept] = blocked;
                woken[count] = blocked;
                kept += usize::from(stays);
                count += usize::from(!stays);
            }
            for &blocked in &woken[..count] {
                let wait = sweeps.waits[blocked.wait as usize];
                if wait.is_all {
                    self.prefetch_awaited(wait.awaited, &blocked.by, search);
                    self.take(sweeps.key(blocked), search, meter)?;
                } else if let Some(again) = self.take_if_ready(sweeps.key(blocked), sweeps, search, meter)? {
                    sweeps.left[kept] = again;
                    kept += 1;
                }
            }
        }
        sweeps.left.truncate(kept);
        Ok(())
    }

    /// Takes a key that waits for nothing, or else says what it still waits for.
    #[inline(always)]
    fn take_if_ready(
        &mut self,
        key: Key,
        sweeps: &Sweeps,
        search: &mut Search<'r, '_>,
        meter: &mut Meter,
    ) -> Result<Option<Blocked>, Error> {
        let waits = &search.planned[key.member as usize].waits;
        for (number, &(routine, awaited)) in waits.iter().enumerate() {
            self.list_awaited(routine, key, search, meter)?;
            if self.returned.is_empty() {
                continue;
            }
            let member = &search.members[awaited];
            let (by, are_all) = member.kept_slots(&self.returned);
            if member.has_pending(by) {
                let is_all = are_all && number + 1 == waits.len();
                let wait = sweeps.first_waits[key.member as usize] + 2 * number + usize::from(is_all);
                return Ok(Some(Blocked { slot: key.slot, wait: wait as u32, by }));
            }
            self.prefetch_awaited(awaited, &self.returned, search);
        }
        self.take(key, search, meter).map(|()| None)
    }

    /// Starts loading the rows of some keys of a member, if their values are their slots.
    #[inline(always)]
    fn prefetch_awaited(&self, awaited: usize, slots: &[u32], search: &Search) {
        if let Some(map) = search.direct[awaited].map {
            slots.iter().for_each(|&slot| self.map(map).prefetch_set(slot));
        }
    }
}
