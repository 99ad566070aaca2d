//! Lets a routine run, and builds its indexes, only once its [`Gate`] opens.
//!
//! A variant of a recursive rule waits until each other growing atom has been drained once. No match is lost: of the rule's
//! relations, the one that is drained last finds its own gate open, and joins all its tuples with the others' so far.

use super::Evaluation;
use super::call::Given;
use super::deltas::Tracked;
use crate::{Error, Meter, Set};
use datalog_ir::plan::{Build, Built, Delta, Gate, Growing, RoutineId, Stored, Target};

/// How far the gates of one delta are.
#[derive(Default)]
pub(super) struct Gates<'r> {
    /// The rules whose gates are still shut.
    shut: Vec<(RoutineId, &'r Gate)>,
    /// The size of the relation when its delta was last drained, and so 0 until it has had a tuple.
    drained_at: usize,
}

impl<'r> Evaluation<'r> {
    /// Builds the indexes of a rule that runs once, unless it has nothing to find. Says whether it should run.
    pub(super) fn admit(&mut self, gate: &Gate, builds: &[Build], meter: &mut Meter) -> Result<bool, Error> {
        if !self.is_filled(gate) {
            return Ok(false);
        }
        for &number in &gate.builds {
            self.build_all(&builds[number..=number], meter)?;
        }
        Ok(true)
    }

    /// Before there are any tuples: shuts the gates that wait for something, and builds the indexes of the other rules.
    pub(super) fn shut_gates(
        &mut self,
        tracked: &mut Tracked<'r>,
        builds: &[Build],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let mut open = Vec::new();
        for (&rule, gate) in tracked.delta.rules.iter().zip(&tracked.delta.gates) {
            if gate.drained.is_empty() {
                open.extend(self.admit(gate, builds, meter)?.then_some(rule));
            } else if self.is_filled(gate) {
                tracked.gates.shut.push((rule, gate));
            }
        }
        tracked.rules = open.into();
        Ok(())
    }

    /// Before the delta with this number is drained, opens those of its gates whose wait is over.
    pub(super) fn open_gates(
        &mut self,
        all: &mut [Tracked<'r>],
        number: usize,
        builds: &[Build],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        if self.size_of(all[number].delta) == all[number].gates.drained_at {
            return Ok(());
        }
        let is_over = |gate: &Gate, all: &[Tracked]| gate.drained.iter().all(|&other| all[other].gates.drained_at > 0);
        while let Some(place) = all[number].gates.shut.iter().position(|(_, gate)| is_over(gate, all)) {
            let (rule, gate) = all[number].gates.shut.remove(place);
            gate.builds.iter().try_for_each(|&build| self.build_late(&builds[build], all, meter))?;
            all[number].rules.to_mut().push(rule);
        }
        Ok(())
    }

    pub(super) fn note_drained(&self, tracked: &mut Tracked) {
        tracked.gates.drained_at = self.size_of(tracked.delta);
    }

    fn is_filled(&self, gate: &Gate) -> bool {
        gate.filled.iter().all(|&relation| self.len(relation) > 0)
    }

    /// No gate waits for any other kind of delta than that of a map.
    fn size_of(&self, delta: &Delta) -> usize {
        if let Growing::Map(map, _) = delta.of { self.maps[map.0].len() } else { 0 }
    }

    /// Builds an index in the middle of a recursion. If it grows with a relation, it catches up with all its tuples.
    /// Those that are still in the delta will come again, which only repeats some work.
    fn build_late(&mut self, build: &Build, all: &[Tracked<'r>], meter: &mut Meter) -> Result<(), Error> {
        if *self.is_built(build.index) {
            return Ok(());
        }
        self.build_all(std::slice::from_ref(build), meter)?;
        let Stored::Map(map) = build.from else { return Ok(()) };
        let is_source = |tracked: &&Tracked| matches!(tracked.delta.of, Growing::Map(own, _) if own == map);
        let Some(source) = all.iter().find(is_source).filter(|source| source.gates.drained_at > 0) else {
            return Ok(());
        };
        let Some(&update) = source.delta.updates.iter().find(|&&update| self.updated_by(update) == build.index) else {
            return Ok(());
        };
        let mut words = Vec::new();
        for position in self.maps[map.0].positions() {
            let slot = self.maps[map.0].slot_at(position);
            words.clear();
            self.maps[map.0].for_each_word(slot, |word| words.push(word));
            self.run_all(&[update], &Given::delta(slot, Set::list(&words)), meter)?;
        }
        Ok(())
    }

    pub(super) fn updated_by(&self, update: RoutineId) -> Built {
        let Target::Lookup(lookup) = self.routine(update).writes else { unreachable!("an update writes to a lookup") };
        Built::Growing(lookup)
    }
}
