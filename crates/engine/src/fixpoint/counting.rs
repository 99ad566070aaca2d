//! For a profile, interprets routines with a counter before each step.

use super::Evaluation;
use crate::interpreter::Interpreted;
use crate::{Meter, StepRows};
use datalog_ir::plan::{RoutineId, Step, describe_steps};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) struct Counted<'r> {
    pub interpreted: Interpreted,
    counters: Vec<(&'r Step, Arc<AtomicU64>)>,
}

impl<'r> Evaluation<'r> {
    /// Makes sure that a routine has counters, unless only rustc knows its steps.
    #[cold]
    pub(super) fn count_steps(&mut self, id: RoutineId) {
        let routine = self.routine(id);
        self.counted.resize_with(self.counted.len().max(id.0 + 1), || None);
        if self.counted[id.0].is_none() && !routine.steps.is_empty() {
            let counters = Vec::from_iter(routine.all_steps().into_iter().map(|step| (step, Arc::default())));
            let interpreted = Interpreted::counting(&self.finished.program.planned, routine, &counters);
            self.counted[id.0] = Some(Counted { interpreted, counters });
        }
    }

    #[cold]
    pub(super) fn report_steps(&self, meter: &mut Meter) {
        for (id, counted) in self.counted.iter().enumerate() {
            let Some(Counted { counters, .. }) = counted else { continue };
            let routine = self.routine(RoutineId(id));
            let reached = |step: &Step| {
                counters
                    .iter()
                    .find(|(own, _)| std::ptr::eq(*own, step))
                    .map_or(0, |(_, count)| count.load(Ordering::Relaxed))
            };
            let lists = Vec::from_iter(counters.iter().flat_map(|(step, _)| step.inner()).chain([&routine.steps[..]]));
            let next = |step: &Step| {
                lists
                    .iter()
                    .flat_map(|steps| steps.windows(2))
                    .find(|pair| std::ptr::eq(&pair[0], step))
                    .map(|pair| reached(&pair[1]))
            };
            let is_revised = id >= self.finished.program.planned.routines.len();
            let plan = if is_revised { &self.plan } else { self.plan.first };
            let rows = |(step, text): (&Step, String)| StepRows { text, rows_in: reached(step), rows_out: next(step) };
            let steps = describe_steps(plan, routine).into_iter().map(rows).filter(|step| step.rows_in > 0);
            meter.note_steps(self.site(routine.site), steps.collect());
        }
    }
}
