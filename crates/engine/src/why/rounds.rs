//! Derives the finished model again, in the strict rounds of semi-naive evaluation.
//!
//! All relations advance together, since negations, aggregates and choices can be looked up in the finished model. So
//! the round in which a row first appears is the height of its shortest proof.

use super::derived::Notes;
use super::model::{Held, Model};
use super::question::{Draft, Question, matched_vars, terms};
use crate::Error;
use datalog_ir::program::{Literal, Term};
use datalog_ir::why::{Clause, Note, Origin, View};

/// A clause with one of its atoms, which ranges over the last round's rows.
struct Variant<'a> {
    clause: &'a Clause,
    delta: usize,
    /// The rest of the body, which is planned when it is first needed.
    questions: Option<Questions>,
}

/// A body can have far more matches than heads. So it is asked for its heads, and then for one match of each new head.
struct Questions {
    /// Gives each head with its row of the delta.
    heads: Question,
    /// Takes those, and gives the values of a match. Nothing if `heads` gives these values in place of that row.
    witness: Option<Question>,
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
                let questions = self.plan(clause, None);
                self.derive(clause, &questions, &[0])?;
                let atoms = (0..clause.notes.len()).filter(|&literal| matches!(clause.notes[literal], Note::Atom(_)));
                self.variants.extend(atoms.map(|delta| Variant { clause, delta, questions: None }));
            }
        }
        Ok(self.end_round())
    }

    /// A further round. Says whether it added a row.
    pub fn advance(&mut self) -> Result<bool, Error> {
        let mut variants = std::mem::take(&mut self.variants);
        for Variant { clause, delta, questions } in &mut variants {
            let (Literal::Atom(atom), &Note::Atom(view)) = (&clause.rule.body[*delta], &clause.notes[*delta]) else {
                unreachable!("`start` makes variants of atoms")
            };
            let new_rows = self.notes.relations[atom.relation.0].delta_in(view);
            if !new_rows.is_empty() {
                let questions = questions.get_or_insert_with(|| self.plan(clause, Some(*delta)));
                self.derive(clause, questions, &new_rows)?;
            }
        }
        self.variants = variants;
        Ok(self.end_round())
    }

    /// The rows of the clause's `delta` atom are given.
    fn plan(&mut self, clause: &Clause, delta: Option<usize>) -> Questions {
        let head = &clause.rule.head.args;
        let given = delta.and_then(|delta| clause.rule.body[delta].atom()).map_or(Vec::new(), |atom| atom.args.clone());
        let ends = [&head[..], &given].concat();
        let matched = terms(&matched_vars(clause));
        if matched.iter().all(|var| ends.contains(var)) {
            return Questions {
                heads: self.question(clause, delta, given, [&head[..], &matched].concat()),
                witness: None,
            };
        }
        Questions {
            heads: self.question(clause, delta, given, ends.clone()),
            witness: Some(self.question(clause, delta, ends, matched)),
        }
    }

    /// About the body without its `delta` atom.
    fn question(&mut self, clause: &Clause, delta: Option<usize>, given: Vec<Term>, wanted: Vec<Term>) -> Question {
        let mut draft = Draft::new(clause);
        for (number, (literal, note)) in clause.rule.body.iter().zip(&clause.notes).enumerate() {
            match (literal, note) {
                _ if Some(number) == delta => {}
                (Literal::Atom(atom), &Note::Atom(view)) => draft.add_viewed(atom, view),
                _ => draft.add(literal),
            }
        }
        let question = self.model.plan(draft, given, wanted);
        self.update_views(&question);
        question
    }

    fn derive(&mut self, clause: &'a Clause, questions: &Questions, given: &[u32]) -> Result<(), Error> {
        let Rounds { model, notes, .. } = self;
        let arity = clause.rule.head.args.len();
        let match_width = questions.witness.as_ref().map(|_| matched_vars(clause).len());
        let mut unwitnessed = Vec::new();
        model.ask(&questions.heads, given, &mut |answer, tables, meter| {
            let start = notes.matches.len();
            if notes.offer_head(clause, &answer[..arity], tables, meter)? {
                match match_width {
                    Some(width) => {
                        notes.matches.resize(start + width, 0);
                        meter.collect(&mut unwitnessed, (start, answer.to_vec()))?;
                    }
                    None => notes.matches.extend(&answer[arity..]),
                }
            }
            Ok(true)
        })?;
        let Some(witness) = &questions.witness else { return Ok(()) };
        for (start, answer) in unwitnessed {
            model.ask(witness, &answer, &mut |values, _, _| {
                notes.matches[start..][..values.len()].copy_from_slice(values);
                Ok(false)
            })?;
        }
        Ok(())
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
