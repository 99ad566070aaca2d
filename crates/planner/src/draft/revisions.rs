//! Which routines may give way to one with another join order while they run.

use super::{Atom, Draft, Fold, Join, Literal, Mode, Op, Origin, RelationId, Routine, Semantics, Type};
use crate::comparisons::Comparisons;

impl Draft {
    /// It must be possible to stop it anywhere and to run it again, and the interpreter must be able to run it.
    pub fn may_revise(&self, routine: &Routine) -> bool {
        let rule = &routine.rule;
        let head = rule.head.relation;
        let needs_rustc = |literal: &Literal| match literal {
            Literal::Atom(_) | Literal::Negated(_) => false,
            Literal::Compute { op, .. } if op.needs_rustc() => true,
            Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => true,
            other => other.terms().any(|term| matches!(rule.type_of(term), Type::Own(_) | Type::Inferred)),
        };
        let joins_in_rust = match &self.program[head].semantics {
            Semantics::Lattice(Join::Trait | Join::Function(_)) => true,
            Semantics::Lattice(_) => matches!(self.program[head].columns[rule.head.args.len() - 1].ty, Type::Own(_)),
            _ => false,
        };
        let depends_on_timing = |id: RelationId| {
            let is_special =
                self.is_log(id) || self.program[id].is_handed_out() || self.program[id].origin == Origin::Dominated;
            is_special && self.dependencies.together(id, head)
        };
        // Going over an equivalence for a sample would take the square of its size.
        let is_equivalence = |atom: &Atom| matches!(self.program[atom.relation].semantics, Semantics::Equivalence);
        self.mode == Mode::Whole
            && has_orders_to_choose_from(routine)
            && !rule.uses(&Op::Autoinc)
            && !joins_in_rust
            && !rule.literals().any(needs_rustc)
            && !rule.atoms().any(is_equivalence)
            && !rule.reads().iter().map(|read| read.0.relation).chain([head]).any(depends_on_timing)
    }
}

/// The two orders of two atoms find the same matches, unless only one of them has a range to look up.
fn has_orders_to_choose_from(routine: &Routine) -> bool {
    let rule = &routine.rule;
    match rule.atoms().count() {
        0 | 1 => false,
        2 => routine.delta.is_none() && rule.body.iter().any(Comparisons::may_limit),
        _ => true,
    }
}
