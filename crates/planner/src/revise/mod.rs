//! Plans a rule again while its plan runs, in a join order that samples of the data suggest.
//!
//! This only proposes. The engine tries each proposal against the routine that it has, and counts their work.

mod estimate;

pub use estimate::{Estimate, Sample};

use crate::assembly::Planner;
use crate::complete::{Completer, Places};
use crate::constants::Constants;
use crate::draft::{self, Container, Domains, Draft, Mode, Start};
use datalog_ir::PlannedProgram;
use datalog_ir::plan::{Build, DomainId, Plan, Routine, Stored};
use datalog_ir::program::{Atom, Program, RelationId, Term, select};
use datalog_ir::revisable::{Revisable, Variant};
use datalog_ir::strata::Strata;
use estimate::{Estimator, Measured};

/// The state of the planner, as it was when it had made a plan, and with all that it has added since.
pub struct Reviser {
    draft: Draft,
    places: Places,
    constants: Constants,
}

/// A variant in another join order.
pub struct Revision {
    pub routine: Routine,
    /// All the indexes that it reads.
    pub builds: Vec<Build>,
}

impl Reviser {
    pub fn new(planned: &PlannedProgram, plan: &Plan, revisable: &Revisable) -> Reviser {
        let Revisable { relations, shapes, reads, layouts, constants, indexes, .. } = revisable;
        let mut program = Program { relations: relations.clone(), shapes: shapes.clone(), ..Program::default() };
        program.settings.wrap = planned.wraps;
        let columns = layouts.iter().map(|layout| layout.domains.clone()).collect();
        let is_log = |id: &RelationId| matches!(layouts[id.0].stored, Some(Stored::Log(_)));
        let logs = program.ids().filter(is_log).collect();
        let mut draft = Draft::empty(Mode::Whole, program, Strata::of_reads(reads.clone()));
        draft.domains = Domains { columns, constants: constants.clone() };
        draft.set_columns = layouts.iter().map(|layout| layout.set_column).collect();
        draft.logs = logs;
        draft.scratches = plan.scratches.clone();
        draft.memos = plan.memos;
        for (index, _) in indexes {
            draft.add_index(index.clone());
        }
        Reviser { draft, places: Places::noted_in(revisable), constants: Constants::of(&planned.constants) }
    }

    /// What each positive atom of a variant reads.
    pub fn relations(&self, variant: &Variant) -> Vec<Stored> {
        variant.rule.atoms().map(|atom| self.places.relations[&atom.relation]).collect()
    }

    /// What the `current` order should cost, and the cheapest orders, from the first. There is a sample for each atom.
    pub fn estimate(
        &mut self,
        variant: &Variant,
        current: &[usize],
        samples: &[&Sample],
        id_of: &dyn Fn(DomainId, u32) -> u32,
    ) -> (f64, Vec<Estimate>) {
        let Reviser { draft, constants, .. } = self;
        let measure = |(atom, sample): (&Atom, &&Sample)| {
            let stored = |(column, arg): (usize, &Term)| {
                let Term::Const(constant) = arg else { return None };
                let code = constants.code(constant);
                Some((
                    column,
                    draft.domains.of_column(atom.relation, column).map_or(code, |domain| id_of(domain, code)),
                ))
            };
            let fixed = Vec::from_iter(atom.args.iter().enumerate().filter_map(stored));
            let is_finished = !draft.dependencies.together(atom.relation, variant.rule.head.relation);
            Measured::new(atom, sample, &fixed, is_finished)
        };
        let mut estimator = Estimator::new(variant, variant.rule.atoms().zip(samples).map(measure).collect());
        (estimator.cost_of(current), estimator.cheapest())
    }

    /// Plans a variant whose first routine is `first`. `order` has the numbers of its positive atoms.
    ///
    /// `containers` are those of the plan and of earlier revisions. It adds those that this one needs.
    pub fn plan(&mut self, variant: &Variant, first: &Routine, order: &[usize], containers: &mut Plan) -> Revision {
        let rule = &variant.rule;
        let ranking = select(&Vec::from_iter(rule.atoms()), order);
        let start = variant.delta.map_or(Start::Nothing, Start::Popped);
        let mut routine =
            draft::routine_in_order(&mut self.draft, rule, start, Container::Main(rule.head.relation), ranking);
        let can_split = variant.delta.is_some() || draft::outermost_loop(&routine.steps).is_some();
        routine.is_shared = first.is_shared && can_split && draft::is_self_contained(&routine, false);

        let mut planner = Planner::bare(&self.draft.program, std::mem::take(&mut self.constants));
        let places = std::mem::take(&mut self.places);
        let completer = Completer::adding_to(std::mem::take(containers), places, &mut planner, &self.draft);
        let (routine, mut builds, extended, places) = completer.add_revised(&routine);
        self.constants = planner.constants;
        *containers = extended;
        self.places = places;
        builds.iter_mut().for_each(|build| build.site = first.site);
        Revision { routine: Routine { site: first.site, ..routine }, builds }
    }
}
