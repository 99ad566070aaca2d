//! Builds a proof from how each row was first derived.

use super::description::{Aggregate, Atom, Literal, Origin, Revision, Rule};
use super::matching::{Bindings, Matcher, values};
use super::model::Model;
use super::order::Purpose;
use super::rounds::{Cause, Rounds};
use super::spelling::Speller;
use super::{Premise, Proof, Reason, Step};
use crate::Error;
use std::collections::{HashMap, HashSet};

/// A proof within the finished model is preferred. Only if there is none does it use rows that were superseded.
pub(super) fn prove(model: &Model, relation: usize, row: &[u32]) -> Result<Proof, Error> {
    let proof = Prover::new(model, false)?.prove(relation, row)?;
    let is_revised = |nth: usize| model.is_needed[nth] && !matches!(model.relation(nth).revision, Revision::Never);
    let has_gap = proof.steps.iter().any(|step| step.reason == Reason::Unknown);
    if has_gap && (0..model.finished.len()).any(is_revised) {
        return Prover::new(model, true)?.prove(relation, row);
    }
    Ok(proof)
}

/// A relation and one of its rows.
type Goal = (usize, Vec<u32>);

struct Prover<'m, 'a> {
    model: &'m Model<'a>,
    rounds: Rounds<'m, 'a>,
    is_growing: bool,
    /// The row of each step, and the step of each row.
    goals: Vec<Goal>,
    numbers: HashMap<Goal, usize>,
}

impl<'m, 'a> Prover<'m, 'a> {
    fn new(model: &'m Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        let mut rounds = Rounds::new(model, has_passing_rows)?;
        let is_growing = rounds.start(|_| true)?;
        Ok(Prover { model, rounds, is_growing, goals: Vec::new(), numbers: HashMap::new() })
    }

    fn prove(mut self, relation: usize, row: &[u32]) -> Result<Proof, Error> {
        self.number((relation, row.into()));
        let mut steps = Vec::new();
        while let Some(goal) = self.goals.get_mut(steps.len()) {
            let (relation, row) = std::mem::take(goal);
            self.model.work(1)?;
            steps.push(self.step(relation, &row)?);
        }
        Ok(Proof { steps })
    }

    /// The number of a row's step, which is yet to be made if the row is new.
    fn number(&mut self, goal: Goal) -> usize {
        *self.numbers.entry(goal).or_insert_with_key(|goal| {
            self.goals.push(goal.clone());
            self.goals.len() - 1
        })
    }

    /// Runs only as many rounds as it takes to derive the row.
    fn find(&mut self, relation: usize, row: &[u32]) -> Result<Option<usize>, Error> {
        loop {
            let found = self.rounds.notes.relations[relation].rows.find(row);
            if found.is_some() || !self.is_growing {
                return Ok(found);
            }
            self.is_growing = self.rounds.advance()?;
        }
    }

    fn step(&mut self, relation: usize, codes: &[u32]) -> Result<Step, Error> {
        let row = self.model.host.row(relation, codes);
        let mut step = Step { row, reason: Reason::Unknown, premises: Vec::new(), is_superseded: false };
        let Some(nth) = self.find(relation, codes)? else { return Ok(step) };
        let derived = &self.rounds.notes.relations[relation];
        step.is_superseded = derived.is_superseded[nth];
        match derived.causes[nth] {
            Cause::Input => step.reason = Reason::Input,
            Cause::Fact => step.reason = Reason::Fact,
            Cause::Join(rows) => {
                let goals = rows.map(|nth| (relation, derived.rows.row(nth as usize).into()));
                step.reason = Reason::Join;
                step.premises = goals.map(|goal| Premise::Step(self.number(goal))).into();
            }
            Cause::Rule(rule, start) => {
                let bindings = self.rounds.notes.bindings[start..][..rule.vars.len()].to_vec();
                step.reason = reason(rule);
                for literal in rule.body {
                    self.add_premises(rule, literal, &bindings, &mut step.premises)?;
                }
            }
        }
        Ok(step)
    }

    fn add_premises(
        &mut self,
        rule: &'static Rule,
        literal: &'static Literal,
        bindings: &Bindings,
        premises: &mut Vec<Premise>,
    ) -> Result<(), Error> {
        let speller = Speller { host: self.model.host, rule, bindings };
        match literal {
            Literal::Atom(atom, _) => premises.push(Premise::Step(self.number(goal(atom, bindings)))),
            Literal::Negated(atom, _) => premises.push(Premise::Negation(speller.atom(atom))),
            Literal::Function(function) => {
                premises.extend(function.text.iter().map(|text| Premise::Condition(speller.text(text))));
            }
            Literal::Aggregate(aggregate) => {
                let steps = self.folded_rows(rule, aggregate, bindings)?;
                premises.push(Premise::Aggregate { text: speller.text(&aggregate.text), steps });
            }
            Literal::Choice(_, goals) => {
                premises.extend(goals.iter().map(|goal| Premise::Choice(speller.text(&goal.text))));
            }
            Literal::Unchecked(text) => premises.push(Premise::Unchecked(speller.text(text))),
            // The rows show a record's value already.
            Literal::Record(_) | Literal::Head => {}
        }
        Ok(())
    }

    /// The steps of the rows that an aggregate's result comes from.
    fn folded_rows(
        &mut self,
        rule: &'static Rule,
        aggregate: &'static Aggregate,
        bindings: &Bindings,
    ) -> Result<Vec<usize>, Error> {
        let steps = self.rounds.planner.order(rule, aggregate.body, aggregate.group, Purpose::Enumerate);
        let mut goals = Vec::new();
        Matcher::new(&self.rounds.planner, rule, bindings.into()).run(&steps, &mut |inner| {
            if aggregate.picks_one && aggregate.value.is_some_and(|value| inner[value] != inner[aggregate.result]) {
                return Ok(true);
            }
            for literal in aggregate.body {
                if let Literal::Atom(atom, _) = literal {
                    goals.push(goal(atom, inner));
                }
            }
            Ok(!aggregate.picks_one)
        })?;
        let mut seen = HashSet::new();
        Ok(goals.into_iter().map(|goal| self.number(goal)).filter(|&step| seen.insert(step)).collect())
    }
}

fn goal(atom: &Atom, bindings: &Bindings) -> Goal {
    (atom.relation, values(atom.args, bindings).collect())
}

pub(super) fn reason(rule: &Rule) -> Reason {
    match rule.origin {
        Origin::Written { text, file, line } => Reason::Rule(super::Rule { text, file, line }),
        Origin::Reflexivity => Reason::Reflexivity,
        Origin::Symmetry => Reason::Symmetry,
        Origin::Transitivity => Reason::Transitivity,
        Origin::Subsumption => Reason::Unknown,
    }
}
