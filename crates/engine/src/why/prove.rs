//! Builds a proof from how each row was first derived.

use super::derived::{Cause, Entry};
use super::model::Model;
use super::question::{Bindings, Draft, Question, extended, terms};
use super::rounds::Rounds;
use super::spelling::Speller;
use super::{Premise, Proof, Reason, Step};
use crate::Error;
use datalog_ir::intern;
use datalog_ir::program::{Aggregate, Atom, Comparison, Literal, VarId, distinct};
use datalog_ir::why::{Clause, Note, Origin, Revision};
use std::collections::{HashMap, HashSet};

/// A proof within the finished model is preferred. Only if there is none does it use rows that were superseded.
pub(super) fn prove(model: &mut Model, relation: usize, row: &[u32]) -> Result<Proof, Error> {
    let proof = Prover::new(model, false)?.prove(relation, row)?;
    let is_revised =
        |relation: usize| model.is_needed[relation] && !matches!(model.relation(relation).revision, Revision::Never);
    let has_gap = proof.steps.iter().any(|step| step.reason == Reason::Unknown);
    if has_gap && (0..model.is_needed.len()).any(is_revised) {
        return Prover::new(model, true)?.prove(relation, row);
    }
    Ok(proof)
}

/// A relation and one of its rows.
type Goal = (usize, Vec<u32>);

/// Finds the values of `vars` for which a clause derives a given head from the rounds before a given one.
struct Witness {
    question: Question,
    vars: Vec<VarId>,
}

struct Prover<'m, 'a> {
    rounds: Rounds<'m, 'a>,
    is_growing: bool,
    /// The row of each step, and the step of each row.
    goals: Vec<Goal>,
    numbers: HashMap<Goal, usize>,
    witnesses: HashMap<*const Clause, Witness>,
}

impl<'m, 'a> Prover<'m, 'a> {
    fn new(model: &'m mut Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        let mut rounds = Rounds::new(model, has_passing_rows)?;
        let is_growing = rounds.start(|_| true)?;
        Ok(Prover { rounds, is_growing, goals: Vec::new(), numbers: HashMap::new(), witnesses: HashMap::new() })
    }

    fn prove(mut self, relation: usize, row: &[u32]) -> Result<Proof, Error> {
        self.number((relation, row.into()));
        let mut steps = Vec::new();
        while let Some(goal) = self.goals.get_mut(steps.len()) {
            let (relation, row) = std::mem::take(goal);
            self.rounds.model.meter.work(1)?;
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
    fn find(&mut self, relation: usize, row: &[u32]) -> Result<Option<Entry<'a>>, Error> {
        loop {
            let derived = &self.rounds.notes.relations[relation];
            let found = derived.rows.find(row).map(|number| derived.entries[number]);
            if found.is_some() || !self.is_growing {
                return Ok(found);
            }
            self.is_growing = self.rounds.advance()?;
        }
    }

    fn step(&mut self, relation: usize, codes: &[u32]) -> Result<Step, Error> {
        let row = self.rounds.model.explainer.row(relation, codes);
        let mut step = Step { row, reason: Reason::Unknown, premises: Vec::new(), is_superseded: false };
        let Some(entry) = self.find(relation, codes)? else { return Ok(step) };
        step.is_superseded = entry.is_superseded;
        match entry.cause {
            Cause::Input => step.reason = Reason::Input,
            Cause::Fact => step.reason = Reason::Fact,
            Cause::Join(rows) => {
                let goals =
                    rows.map(|row| (relation, self.rounds.notes.relations[relation].rows.row(row as usize).into()));
                step.reason = Reason::Join;
                step.premises = goals.map(|goal| Premise::Step(self.number(goal))).into();
            }
            Cause::Clause(clause) => {
                // Rust that gives another result when it is called again leaves the reason unknown.
                let Some(bindings) = self.witness(clause, codes, entry.round)? else { return Ok(step) };
                step.reason = reason(clause);
                for literal in 0..clause.notes.len() {
                    self.add_premises(clause, literal, &bindings, &mut step.premises)?;
                }
            }
        }
        Ok(step)
    }

    /// A match of a clause's body that derives `row` in this round.
    fn witness(&mut self, clause: &Clause, row: &[u32], round: u32) -> Result<Option<Bindings>, Error> {
        let witness = self.witnesses.entry(clause).or_insert_with(|| plan_witness(clause, &mut self.rounds));
        let mut found = None;
        self.rounds.model.ask(&witness.question, &[row, &[round]].concat(), &mut |values, _, _| {
            found = Some(extended(&vec![None; clause.rule.vars.len()], &witness.vars, values));
            Ok(false)
        })?;
        Ok(found)
    }

    fn add_premises(
        &mut self,
        clause: &Clause,
        literal: usize,
        bindings: &Bindings,
        premises: &mut Vec<Premise>,
    ) -> Result<(), Error> {
        let speller = Speller { model: self.rounds.model, clause, bindings };
        match (&clause.rule.body[literal], &clause.notes[literal]) {
            (Literal::Atom(atom), Note::Atom(_)) => {
                premises.push(Premise::Step(self.number(self.goal(atom, bindings))))
            }
            (Literal::Negated(atom), _) => premises.push(Premise::Negation(speller.atom(atom))),
            (Literal::Aggregate(aggregate), Note::Aggregate { text, picks_one }) => {
                let text = speller.text(text);
                premises.push(Premise::Aggregate {
                    text,
                    steps: self.folded_rows(clause, aggregate, *picks_one, bindings)?,
                });
            }
            (_, Note::Condition(Some(text))) => premises.push(Premise::Condition(speller.text(text))),
            (_, Note::Choice(goals)) => {
                premises.extend(goals.iter().map(|goal| Premise::Choice(speller.text(&goal.text))))
            }
            (_, Note::Unchecked(texts)) => {
                premises.extend(texts.iter().map(|text| Premise::Unchecked(speller.text(text))))
            }
            // The rows show a record's value already.
            _ => {}
        }
        Ok(())
    }

    /// The steps of the rows that an aggregate's result comes from.
    fn folded_rows(
        &mut self,
        clause: &Clause,
        aggregate: &Aggregate,
        picks_one: bool,
        bindings: &Bindings,
    ) -> Result<Vec<usize>, Error> {
        let mut draft = Draft::new(clause);
        aggregate.body.iter().for_each(|literal| draft.add(literal));
        if let Some(value) = aggregate.value.clone().filter(|_| picks_one) {
            draft.add(&Literal::Compare(Comparison::Equal, value, aggregate.result.clone()));
        }
        let atoms = || aggregate.body.iter().filter_map(Literal::atom);
        let vars = Vec::from_iter(atoms().flat_map(Atom::vars));
        let matches = self.rounds.model.matches(draft, bindings, &vars, if picks_one { 1 } else { usize::MAX })?;
        let goals = Vec::from_iter(matches.iter().flat_map(|inner| atoms().map(|atom| self.goal(atom, inner))));
        let mut seen = HashSet::new();
        Ok(goals.into_iter().map(|goal| self.number(goal)).filter(|&step| seen.insert(step)).collect())
    }

    fn goal(&self, atom: &Atom, bindings: &Bindings) -> Goal {
        (atom.relation.0, self.rounds.model.row(atom, bindings).expect("a match gives each variable a value"))
    }
}

fn plan_witness(clause: &Clause, rounds: &mut Rounds) -> Witness {
    let mut draft = Draft::new(clause);
    let round = draft.add_round();
    for (literal, note) in clause.rule.body.iter().zip(&clause.notes) {
        match (literal, note) {
            (Literal::Atom(atom), &Note::Atom(view)) => draft.add_derived(atom, view, Some(&round)),
            _ => draft.add(literal),
        }
    }
    let vars = distinct(clause.rule.head.vars().chain(clause.rule.body.iter().flat_map(Literal::vars)));
    let given = clause.rule.head.args.iter().cloned().chain([round]).collect();
    let question = rounds.model.plan(draft, given, terms(&vars));
    rounds.update_views(&question);
    Witness { question, vars }
}

pub(super) fn reason(clause: &Clause) -> Reason {
    match &clause.origin {
        Origin::Written { text, file, line } => {
            Reason::Rule(super::Rule { text: intern(text), file: intern(file), line: *line })
        }
        Origin::Reflexivity => Reason::Reflexivity,
        Origin::Symmetry => Reason::Symmetry,
        Origin::Transitivity => Reason::Transitivity,
        Origin::Subsumption => Reason::Unknown,
    }
}
