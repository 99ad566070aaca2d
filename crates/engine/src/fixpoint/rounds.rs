//! The textbook's strict rounds.

use super::Evaluation;
use super::call::Given;
use crate::{Error, Meter};
use datalog_ir::plan::{Equation, RoutineId, Stop, Stored};

impl Evaluation<'_> {
    pub(super) fn rounds(
        &mut self,
        in_place: bool,
        equations: &[Equation],
        stops: &[Stop],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        for equation in equations {
            self.create(Stored::Map(equation.next), false, meter);
            self.create(Stored::Map(equation.delta), false, meter);
        }
        let mut has_grown = self.round(in_place, equations, |equation| &equation.first_round, meter)?;
        while has_grown {
            has_grown =
                self.round(in_place, equations, |equation| &equation.later_rounds, meter)? && !self.has_reached(stops);
        }
        Ok(())
    }

    /// Says whether the round added a tuple.
    fn round(
        &mut self,
        in_place: bool,
        equations: &[Equation],
        routines: fn(&Equation) -> &[RoutineId],
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let mut has_grown = false;
        for together in equations.chunks(if in_place { 1 } else { equations.len() }) {
            for equation in together {
                self.run_all(routines(equation), &Given::nothing(), meter)?;
            }
            for equation in together {
                has_grown |= self.absorb(equation, meter)?;
            }
        }
        Ok(has_grown)
    }

    fn absorb(&mut self, equation: &Equation, meter: &mut Meter) -> Result<bool, Error> {
        meter.enter(self.site(equation.site));
        let maps = [equation.relation, equation.next, equation.delta].map(|map| map.0);
        let [relation, next, delta] = self.maps.get_disjoint_mut(maps).expect("they are three maps");
        let has_grown = relation.absorb(next, delta, meter)?;
        self.run_all(&equation.updates, &Given::nothing(), meter)?;
        Ok(has_grown)
    }
}
