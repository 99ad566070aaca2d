//! Builds a proof from how each row was first derived.

use super::derived::{Cause, Entry};
use super::graph::Goal;
use super::model::Model;
use super::question::{Bindings, Draft, extended, matched_vars};
use super::rounds::Rounds;
use super::search::Search;
use super::spelling::Speller;
use super::{Premise, Proof, Reason, Step};
use crate::Error;
use datalog_ir::intern;
use datalog_ir::program::{Aggregate, Atom, Comparison, Literal};
use datalog_ir::why::{Clause, Note, Origin, Revision};
use std::collections::{HashMap, HashSet};

/// A proof within the finished model is preferred. Only if there is none does it use rows that were superseded.
pub(super) fn prove(model: &mut Model, relation: usize, row: &[u32]) -> Result<Proof, Error> {
    let has_gap = |proof: &Proof| proof.steps.iter().any(|step| step.reason == Reason::Unknown);
    let mut proof = Prover::new(Finder::Search(Search::new(model).into(), model)).prove(relation, row)?;
    if has_gap(&proof) {
        proof = Prover::new(Finder::rounds(model, false)?).prove(relation, row)?;
    }
    let is_revised =
        |relation: usize| model.is_needed[relation] && !matches!(model.relation(relation).revision, Revision::Never);
    if has_gap(&proof) && (0..model.is_needed.len()).any(is_revised) {
        proof = Prover::new(Finder::rounds(model, true)?).prove(relation, row)?;
    }
    Ok(proof)
}

/// Says how a row is derived in its lowest proof.
enum Finder<'m, 'a> {
    Search(Box<Search<'a>>, &'m mut Model<'a>),
    /// With whether a further round may add rows.
    Rounds(Rounds<'m, 'a>, bool),
}

impl<'m, 'a> Finder<'m, 'a> {
    fn rounds(model: &'m mut Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        let mut rounds = Rounds::new(model, has_passing_rows)?;
        rounds.start(|_| true).map(|is_growing| Finder::Rounds(rounds, is_growing))
    }

    fn model(&mut self) -> &mut Model<'a> {
        match self {
            Finder::Search(_, model) => model,
            Finder::Rounds(rounds, _) => rounds.model,
        }
    }

    /// Runs only as many rounds as it takes to derive the row.
    fn find(&mut self, relation: usize, row: &[u32]) -> Result<Option<Entry<'a>>, Error> {
        match self {
            Finder::Search(search, model) => search.find(model, relation, row),
            Finder::Rounds(rounds, is_growing) => loop {
                let derived = &rounds.notes.relations[relation];
                let found = derived.rows.find(row).map(|number| derived.entries[number]);
                if found.is_some() || !*is_growing {
                    return Ok(found);
                }
                *is_growing = rounds.advance()?;
            },
        }
    }

    /// The match of a [`Cause::Clause`].
    fn bindings(&self, clause: &Clause, start: usize) -> Bindings {
        let matches = match self {
            Finder::Search(search, _) => &search.matches,
            Finder::Rounds(rounds, _) => &rounds.notes.matches,
        };
        extended(&vec![None; clause.rule.vars.len()], &matched_vars(clause), &matches[start..])
    }

    /// The rows of a [`Cause::Join`].
    fn joined(&self, relation: usize, rows: [u32; 2]) -> [Goal; 2] {
        let Finder::Rounds(rounds, _) = self else { unreachable!("only the rounds join values") };
        rows.map(|row| (relation, rounds.notes.relations[relation].rows.row(row as usize).into()))
    }
}

struct Prover<'m, 'a> {
    finder: Finder<'m, 'a>,
    /// The row of each step, and the step of each row.
    goals: Vec<Goal>,
    numbers: HashMap<Goal, usize>,
}

impl<'m, 'a> Prover<'m, 'a> {
    fn new(finder: Finder<'m, 'a>) -> Self {
        Prover { finder, goals: Vec::new(), numbers: HashMap::new() }
    }

    fn prove(mut self, relation: usize, row: &[u32]) -> Result<Proof, Error> {
        self.number((relation, row.into()));
        let mut steps = Vec::new();
        while let Some(goal) = self.goals.get_mut(steps.len()) {
            let (relation, row) = std::mem::take(goal);
            self.finder.model().meter.work(1)?;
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

    fn step(&mut self, relation: usize, codes: &[u32]) -> Result<Step, Error> {
        let row = self.finder.model().explainer.row(relation, codes);
        let mut step = Step { row, reason: Reason::Unknown, premises: Vec::new(), is_superseded: false };
        let Some(entry) = self.finder.find(relation, codes)? else { return Ok(step) };
        step.is_superseded = entry.is_superseded;
        match entry.cause {
            Cause::Input => step.reason = Reason::Input,
            Cause::Fact => step.reason = Reason::Fact,
            Cause::Join(rows) => {
                let goals = self.finder.joined(relation, rows);
                step.reason = Reason::Join;
                step.premises = goals.map(|goal| Premise::Step(self.number(goal))).into();
            }
            Cause::Clause(clause, start) => {
                let bindings = self.finder.bindings(clause, start);
                step.reason = reason(clause);
                for literal in 0..clause.notes.len() {
                    self.add_premises(clause, literal, &bindings, &mut step.premises)?;
                }
                let speller = Speller { model: self.finder.model(), clause, bindings: &bindings };
                let unless = clause.unless.iter().map(|atom| format!("unless {}", speller.text(atom)));
                step.premises.extend(unless.map(Premise::Choice));
            }
        }
        Ok(step)
    }

    fn add_premises(
        &mut self,
        clause: &Clause,
        literal: usize,
        bindings: &Bindings,
        premises: &mut Vec<Premise>,
    ) -> Result<(), Error> {
        let speller = Speller { model: self.finder.model(), clause, bindings };
        match (&clause.rule.body[literal], &clause.notes[literal]) {
            (Literal::Atom(atom), Note::Atom(_)) => {
                let goal = goal(speller.model, atom, bindings);
                premises.push(Premise::Step(self.number(goal)))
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
        let model = self.finder.model();
        let matches = model.matches(draft, bindings, &vars, if picks_one { 1 } else { usize::MAX })?;
        let goals = Vec::from_iter(matches.iter().flat_map(|inner| atoms().map(|atom| goal(model, atom, inner))));
        let mut seen = HashSet::new();
        Ok(goals.into_iter().map(|goal| self.number(goal)).filter(|&step| seen.insert(step)).collect())
    }
}

fn goal(model: &Model, atom: &Atom, bindings: &Bindings) -> Goal {
    (atom.relation.0, model.row(atom, bindings).expect("a match gives each variable a value"))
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
