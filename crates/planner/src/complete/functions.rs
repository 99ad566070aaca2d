//! Routines from codes to codes, which proofs and the differential back end call.

use super::Completer;
use super::routines::RoutineCompleter;
use crate::draft;
use crate::function::Function;
use datalog_ir::plan::{Argument, RoutineId, Step, Target};
use datalog_ir::program::{Aggregate, Atom, Join, RelationId, Rule, Term, VarId};

/// What a term that fails does to its function.
#[derive(Clone, Copy)]
pub struct OnFailure {
    returns_error: bool,
}

impl OnFailure {
    pub const RETURN_ERROR: OnFailure = OnFailure { returns_error: true };
    #[cfg(feature = "why")]
    pub const END_MATCH: OnFailure = OnFailure { returns_error: false };

    fn steps(self, rule: &Rule) -> Vec<draft::Step> {
        Vec::from_iter((self.returns_error && !rule.drops_failures).then_some(draft::Step::Fail))
    }
}

fn terms(vars: &[VarId]) -> Vec<Term> {
    vars.iter().copied().map(Term::Var).collect()
}

impl Completer<'_, '_> {
    /// Takes one row of arguments.
    pub fn function(&mut self, rule: &Rule, function: &Function, on_failure: OnFailure) -> RoutineId {
        let mut steps = vec![draft::Step::Supplied(terms(&function.args))];
        for literal in &function.literals {
            steps.push(draft::Step::Evaluate { literal: literal.clone(), on_failure: on_failure.steps(rule) });
        }
        steps.push(draft::Step::Return(terms(&function.results)));
        self.function_of(rule, &steps)
    }

    /// Takes one value for each match.
    pub fn fold(&mut self, written: &Rule, aggregate: &Aggregate, on_failure: OnFailure) -> RoutineId {
        let mut rule = written.clone();
        let result = rule.add_var("", written.type_of(&aggregate.result));
        let value = aggregate.value.as_ref().map(|value| rule.add_var("", written.type_of(value)));
        let steps = vec![draft::Step::Supplied(value.iter().cloned().collect()), draft::Step::Fold(value.clone())];
        let last = draft::Step::Return(vec![result.clone()]);
        let aggregate = Box::new(Aggregate { result, value, body: Vec::new(), group: Vec::new(), ..aggregate.clone() });
        let on_failure = on_failure.steps(written);
        self.function_of(&rule, &[draft::Step::Aggregate { aggregate, steps, memo: None, on_failure }, last])
    }

    /// Takes an old and a new value of a lattice.
    pub fn join(&mut self, lattice: RelationId, join: &Join) -> RoutineId {
        let relation = &self.draft.program[lattice];
        let mut rule = Rule::new(Atom::new(lattice, Vec::new()), relation.span);
        let sides = ["old", "new"].map(|name| rule.add_var(name, relation.columns[relation.arity() - 1].ty));
        let site = self.site_of(lattice);
        let mut completer = RoutineCompleter::new(self, &rule, site, Target::Results);
        let given = sides.iter().map(|side| completer.matching(side, None)).collect();
        let sides: [Argument; 2] = sides.map(|side: Term| completer.argument(&side));
        completer.finish(vec![Step::ScanGiven(given), Step::ReturnJoin(join.clone(), Box::new(sides))])
    }

    pub fn function_of(&mut self, rule: &Rule, steps: &[draft::Step]) -> RoutineId {
        let site = self.site_of_rule(rule);
        let mut completer = RoutineCompleter::new(self, rule, site, Target::Results);
        let steps = completer.steps(steps);
        completer.finish(steps)
    }
}
