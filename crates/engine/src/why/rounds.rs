//! Derives the finished model again, in the strict rounds of semi-naive evaluation.
//!
//! All relations advance together, since negations, aggregates and choices can be looked up in the finished model. So
//! the round in which a row first appears is the height of its shortest proof.

use super::derived::Notes;
use super::model::{Held, Model};
use super::question::{Draft, Question, matched_vars, terms};
use crate::Error;
use datalog_ir::program::Literal;
use datalog_ir::why::{Clause, Note, Origin, View};

/// A clause with one of its atoms, which ranges over the last round's rows.
struct Variant<'a> {
    clause: &'a Clause,
    delta: usize,
    /// The rest of the body, which is planned when it is first needed.
    question: Option<Question>,
}

pub(super) struct Rounds<'m, 'a> {
    pub model: &'m mut Model<'a>,
    pub notes: Notes<'a>,
    variants: Vec<Variant<'a>>,
}

impl<'m, 'a> Rounds<'m, 'a> {
    /// Round 0, which has the inputs and the facts. With `has_passing_rows`, the rounds also derive rows that the finished
    /// model has superseded.
    pub fn new(model: &'m mut Model<'a>, has_passing_rows: bool) -> Result<Self, Error> {
        model.tables.retain(|(_, view), _| is_finished(*view));
        let mut notes = Notes::of_seeds(model, has_passing_rows)?;
        notes.end_round();
        Ok(Rounds { model, notes, variants: Vec::new() })
    }

    /// The first round of the clauses whose level is wanted. Earlier ones must have come to their end.
    pub fn start(&mut self, is_wanted: impl Fn(usize) -> bool) -> Result<bool, Error> {
        self.variants.clear();
        for clause in &self.model.explainer.rules.clauses {
            let derives =
                self.model.is_needed[clause.rule.head.relation.0] && !matches!(clause.origin, Origin::Subsumption);
            if derives && is_wanted(clause.level) {
                let question = self.plan(clause, None);
                self.derive(clause, &question, &[0])?;
                let atoms = (0..clause.notes.len()).filter(|&literal| matches!(clause.notes[literal], Note::Atom(_)));
                self.variants.extend(atoms.map(|delta| Variant { clause, delta, question: None }));
            }
        }
        Ok(self.end_round())
    }

    /// A further round. Says whether it added a row.
    pub fn advance(&mut self) -> Result<bool, Error> {
        let mut variants = std::mem::take(&mut self.variants);
        for Variant { clause, delta, question } in &mut variants {
            let (Literal::Atom(atom), &Note::Atom(view)) = (&clause.rule.body[*delta], &clause.notes[*delta]) else {
                unreachable!("`start` makes variants of atoms")
            };
            let new_rows = self.notes.relations[atom.relation.0].delta_in(view);
            if !new_rows.is_empty() {
                let question = question.get_or_insert_with(|| self.plan(clause, Some(*delta)));
                self.derive(clause, question, &new_rows)?;
            }
        }
        self.variants = variants;
        Ok(self.end_round())
    }

    /// The heads of a clause, each with the values of its match. The rows of its `delta` atom are given.
    fn plan(&mut self, clause: &Clause, delta: Option<usize>) -> Question {
        let mut draft = Draft::new(clause);
        let mut given = Vec::new();
        for (number, (literal, note)) in clause.rule.body.iter().zip(&clause.notes).enumerate() {
            match (literal, note) {
                (Literal::Atom(atom), _) if Some(number) == delta => given.clone_from(&atom.args),
                (Literal::Atom(atom), &Note::Atom(view)) => draft.add_viewed(atom, view),
                _ => draft.add(literal),
            }
        }
        let wanted = [clause.rule.head.args.clone(), terms(&matched_vars(clause))].concat();
        let question = self.model.plan(draft, given, wanted);
        self.update_views(&question);
        question
    }

    fn derive(&mut self, clause: &'a Clause, question: &Question, given: &[u32]) -> Result<(), Error> {
        self.model.ask(question, given, &mut |row, tables, meter| {
            self.notes.offer_match(clause, row, tables, meter).map(|()| true)
        })
    }

    /// Says whether the round added a row.
    fn end_round(&mut self) -> bool {
        let has_grown = self.notes.end_round();
        for (&(relation, view), held) in self.model.tables.iter_mut().filter(|(source, _)| !is_finished(source.1)) {
            let derived = &self.notes.relations[relation];
            if let Held::Own(table) = held {
                derived.add_to(table, view, derived.delta.clone());
            }
        }
        has_grown
    }

    /// Fills the views that a new question is the first to read.
    fn update_views(&mut self, question: &Question) {
        for &(relation, view) in &question.new_views {
            let derived = &self.notes.relations[relation];
            if let Some(Held::Own(table)) = self.model.tables.get_mut(&(relation, view)) {
                derived.add_to(table, view, 0..derived.delta.end);
            }
        }
    }
}

/// The rounds fill the other views.
fn is_finished(view: View) -> bool {
    matches!(view, View::Finished | View::Ever)
}
