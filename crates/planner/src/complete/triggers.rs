//! Finds, for each rule that reads a delta, the values that a new tuple must have for the rule to match it.
//!
//! ```text
//! cat(x) :- Δtriple(x, "type", "cat").               // the third column is "cat"
//! open7(x, z) :- edge(x, "(7", y), Δpath(y, z).      // the first column ends an edge with that label
//! ```

use super::Completer;
use crate::draft::{self, Step};
use crate::failure;
use datalog_ir::plan::{RoutineId, StoredConstant, Trigger, TriggerGroup, TriggerSource};
use datalog_ir::program::{Atom, Constant, Op, Origin, RelationId, Semantics, Term};
use std::collections::BTreeMap;

/// Looking a value up costs about as much as calling two or three rules in vain.
const FEWEST_TRIGGERS: usize = 8;

/// That a column of the delta has a certain constant, or a value from the rows of a finished relation with certain constants.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Condition {
    form: Form,
    constants: Vec<Constant>,
}

/// Conditions of one form are found in one pass over their relation.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Form {
    column: usize,
    /// The finished relation, its column of the values, and its columns of the constants.
    source: Option<(RelationId, usize, Vec<usize>)>,
}

impl Completer<'_, '_> {
    /// `rules` are the completed routines of a delta that is a map.
    pub(super) fn triggers(&mut self, delta: &draft::Delta, rules: &[RoutineId]) -> Vec<TriggerGroup> {
        if rules.len() < FEWEST_TRIGGERS {
            return Vec::new();
        }
        let set_column = self.draft.set_columns[delta.relation.0];
        let candidates = Vec::from_iter(delta.rules().map(|routine| self.conditions(routine)));
        let mut sharers: BTreeMap<&Condition, usize> = BTreeMap::new();
        candidates.iter().flatten().for_each(|condition| *sharers.entry(condition).or_default() += 1);

        // The condition that the fewest rules share tells them apart best. One on the key is tested once for a whole set.
        let mut chosen: BTreeMap<&Condition, Vec<RoutineId>> = BTreeMap::new();
        for (conditions, &rule) in candidates.iter().zip(rules) {
            let rank = |condition: &&Condition| (sharers[condition], condition.form.column == set_column);
            if let Some(best) = conditions.iter().min_by_key(rank) {
                chosen.entry(best).or_default().push(rule);
            }
        }
        if chosen.keys().filter(|condition| condition.form.column == set_column).count() < FEWEST_TRIGGERS {
            chosen.retain(|condition, _| condition.form.column != set_column);
        }
        if chosen.len() < FEWEST_TRIGGERS {
            return Vec::new();
        }
        let chosen = Vec::from_iter(chosen);
        let of_one_form = chosen.chunk_by(|(one, _), (other, _)| one.form == other.form);
        of_one_form.map(|chosen| self.triggers_of_form(delta.relation, chosen)).collect()
    }

    /// Those that each match of a routine meets: first by constants, and then in the order of its join.
    fn conditions(&self, routine: &draft::Routine) -> Vec<Condition> {
        let rule = &routine.rule;
        let program = &self.draft.program;
        let Some(Step::Popped { atom: new, set }) = routine.steps.first() else { return Vec::new() };
        // Each call of such a rule may take a number, so none can be left out.
        if rule.uses(&Op::Autoinc) {
            return Vec::new();
        }
        // Testing the values one by one must not replace an operation on whole words.
        let mut later_steps =
            routine.all_steps().skip(1).filter(|step| !matches!(step, Step::Gather { .. } | Step::Exists(_)));
        let takes_set_apart = program[new.relation].is_plain_set()
            && matches!(later_steps.next(), Some(Step::Each { set: read, .. } | Step::Contains { set: read, .. }) if read == set);
        let set_column = self.draft.set_columns[new.relation.0];
        let columns = Vec::from_iter((0..new.args.len()).filter(|&column| column != set_column || takes_set_apart));

        let mut conditions = Vec::new();
        for &column in &columns {
            if let Term::Const(constant) = &new.args[column] {
                conditions.push(Condition { form: Form { column, source: None }, constants: vec![constant.clone()] });
            }
        }
        // A term that fails is an error even if an atom that needs its value has no such row.
        let at_risk = failure::at_risk(rule.body.iter(), |literal| program.can_fail(rule, literal));
        let is_finished = |atom: &&Atom| {
            let relation = &program[atom.relation];
            !self.draft.dependencies.together(atom.relation, rule.head.relation)
                && !matches!(relation.semantics, Semantics::Equivalence)
                && relation.origin != Origin::Parameters
        };
        for atom in routine.joined_atoms().into_iter().filter(is_finished) {
            if atom.vars().all(|var| !at_risk.contains(&var)) {
                conditions.extend(columns.iter().filter_map(|&column| joined_with(new, column, atom)));
            }
        }
        conditions
    }

    fn triggers_of_form(&mut self, delta: RelationId, chosen: &[(&Condition, Vec<RoutineId>)]) -> TriggerGroup {
        let Form { column, source } = chosen[0].0.form.clone();
        let (relation, columns) =
            source.as_ref().map_or((delta, vec![column]), |(relation, _, by)| (*relation, by.clone()));
        let mut triggers = Vec::new();
        for (condition, rules) in chosen {
            let constants = condition.constants.iter().zip(&columns);
            let constants =
                constants.map(|(constant, &column)| self.stored_constant(constant, relation, column)).collect();
            triggers.push(Trigger { constants, rules: rules.clone() });
        }
        let source = source.map(|(relation, column, by)| TriggerSource { relation: self.stored(relation), column, by });
        TriggerGroup { column, source, triggers }
    }

    fn stored_constant(&mut self, constant: &Constant, relation: RelationId, column: usize) -> StoredConstant {
        let domains = &self.draft.domains;
        match domains.of_column(relation, column) {
            Some(domain) => StoredConstant::Id(domain, domains.number_of_constant(domain, constant)),
            None => StoredConstant::Code(self.planner.constants.code(constant)),
        }
    }
}

/// The condition on a column of the `new` tuple, if the finished `atom` has its variable too.
fn joined_with(new: &Atom, column: usize, atom: &Atom) -> Option<Condition> {
    let var = new.args[column].var()?;
    let values = atom.args.iter().position(|arg| arg.var() == Some(var))?;
    let constant = |(place, arg): (usize, &Term)| match arg {
        Term::Const(constant) => Some((place, constant.clone())),
        _ => None,
    };
    let (by, constants) = atom.args.iter().enumerate().filter_map(constant).unzip();
    Some(Condition { form: Form { column, source: Some((atom.relation, values, by)) }, constants })
}
