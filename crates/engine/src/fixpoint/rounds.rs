//! The textbook's strict rounds.

use super::Evaluation;
use super::call::Given;
use super::pending::Pending;
use crate::{Error, Meter};
use datalog_ir::plan::{Equation, RoutineId, Stop, Stored};

/// What is to be done in the coming round. Most rules of a large recursion have no delta to read in most rounds.
pub(super) struct Rounds<'r> {
    equations: &'r [Equation],
    in_place: bool,
    /// The equations that have a routine to run, or a delta to replace.
    pending: Pending,
    /// For each equation, its routines whose deltas have tuples.
    due: Vec<Vec<RoutineId>>,
}

/// Which routines a round runs.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    First,
    Naive,
    SemiNaive,
}

impl<'r> Rounds<'r> {
    pub fn new(equations: &'r [Equation], in_place: bool) -> Rounds<'r> {
        Rounds { equations, in_place, pending: Pending::new(equations.len()), due: vec![Vec::new(); equations.len()] }
    }

    fn note_growth(&mut self, number: usize) {
        self.pending.insert(number);
        for &(reader, routine) in &self.equations[number].readers {
            self.pending.insert(reader);
            self.due[reader].push(routine);
        }
    }
}

impl Evaluation<'_> {
    pub(super) fn rounds(
        &mut self,
        mut rounds: Rounds,
        semi_naive: bool,
        stops: &[Stop],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        for equation in rounds.equations {
            self.create(Stored::Map(equation.next), false, meter);
            self.create(Stored::Map(equation.delta), false, meter);
        }
        let later = if semi_naive { Round::SemiNaive } else { Round::Naive };
        let mut has_grown = self.round(&mut rounds, Round::First, meter)?;
        while has_grown {
            has_grown = self.round(&mut rounds, later, meter)? && !self.has_reached(stops);
        }
        Ok(())
    }

    /// Says whether the round added a tuple.
    fn round(&mut self, rounds: &mut Rounds, round: Round, meter: &mut Meter) -> Result<bool, Error> {
        if round != Round::SemiNaive {
            rounds.pending.extend(0..rounds.equations.len());
        }
        let mut has_grown = false;
        let mut derived = Vec::new();
        let mut next = 0;
        while let Some(number) = rounds.pending.first_from(next) {
            rounds.pending.remove(number);
            next = number + 1;
            // They run in the order of their rules, which `ord` and `autoinc()` show.
            rounds.due[number].sort_unstable();
            let routines = match round {
                Round::First => &rounds.equations[number].first_round,
                Round::Naive => &rounds.equations[number].later_rounds,
                Round::SemiNaive => &rounds.due[number],
            };
            self.run_all(routines, &Given::nothing(), meter)?;
            rounds.due[number].clear();
            if rounds.in_place {
                has_grown |= self.absorb(rounds, number, meter)?;
            } else {
                derived.push(number);
            }
        }
        for number in derived {
            has_grown |= self.absorb(rounds, number, meter)?;
        }
        Ok(has_grown)
    }

    /// Ends the round for the equation with this number, and says whether its relation has grown.
    fn absorb(&mut self, rounds: &mut Rounds, number: usize, meter: &mut Meter) -> Result<bool, Error> {
        let equation = &rounds.equations[number];
        meter.enter(self.site(equation.site));
        let maps = [equation.relation, equation.next, equation.delta].map(|map| map.0);
        let [relation, next, delta] = self.maps.get_disjoint_mut(maps).expect("they are three maps");
        let has_grown = relation.absorb(next, delta, meter)?;
        if has_grown {
            self.run_all(&equation.updates, &Given::nothing(), meter)?;
            rounds.note_growth(number);
        }
        Ok(has_grown)
    }
}
