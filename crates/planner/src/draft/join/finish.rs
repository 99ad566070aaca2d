//! What can be settled only once all steps of a routine are known.

use super::JoinPlanner;
use crate::draft::{Container, IndexId, IndexKind, Op, Step};

impl JoinPlanner<'_> {
    /// Copies each set that comes from the head's own relation and is still in use when that changes.
    pub(super) fn protect_sets(&mut self, steps: &mut Vec<Step>, target: Container) {
        for position in (0..steps.len()).rev() {
            let (Step::Take { atom, container, set } | Step::Keys { atom, container, set, .. }) = &steps[position]
            else {
                continue;
            };
            let is_loop = |step: &Step| {
                matches!(
                    step,
                    Step::Keys { .. }
                        | Step::Rows { .. }
                        | Step::Range { .. }
                        | Step::Each { .. }
                        | Step::Evaluate { .. }
                        | Step::Aggregate { .. }
                        | Step::Insert { .. }
                )
            };
            let is_detached = |step: &Step| matches!(step, Step::Narrow { set: own, negated: false, .. } if own == set);
            let mut late =
                steps[position + 1..].iter().skip_while(|step| !is_loop(step) && !is_detached(step)).peekable();
            if *container == target
                && late.peek().is_some_and(|step| !is_detached(step))
                && late.flat_map(Step::nested).any(|step| step.reads() == Some(*set))
            {
                let plan = &self.accesses.plan;
                let set = *set;
                let domain = plan.domains.of_column(atom.relation, plan.set_columns[atom.relation.0]);
                steps.insert(position + 1, Step::Copy { set, scratch: self.scratch(domain) });
            }
        }
    }

    /// An input may repeat a row. That is harmless in a routine's only loop over rows, and must be prevented elsewhere.
    pub(super) fn drop_repeats(&mut self, steps: &[Step]) {
        let all: Vec<&Step> = steps.iter().flat_map(Step::nested).collect();
        let index_of = |step: &&Step| match step {
            Step::Rows { index, .. } | Step::Range { index, .. } | Step::FoldRange { index, .. } => Some(*index),
            _ => None,
        };
        let counting = all.iter().filter(|step| matches!(step, Step::Aggregate { .. }) || self.rule.uses(&Op::Autoinc));
        let counted: Vec<IndexId> =
            counting.flat_map(|step| step.nested()).filter_map(|step| index_of(&step)).collect();
        let loops: Vec<IndexId> = all.iter().filter_map(index_of).collect();
        let plan = &mut *self.accesses.plan;
        for &id in &loops {
            let index = &plan[id];
            let relation = &plan.program[plan[id].relation];
            let may_repeat = !relation.is_derived() || index.key.len() + index.rest.len() < relation.arity();
            plan.indexes[id.0].is_distinct |= matches!(index.kind, IndexKind::Compressed | IndexKind::Ordered(_))
                && may_repeat
                && (counted.contains(&id) || loops.len() > 1 && !index.key.is_empty());
        }
    }
}
