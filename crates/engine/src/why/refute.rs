//! Finds where each rule fails that could derive a row which the finished model lacks.

use super::model::Model;
use super::prove::reason;
use super::question::{Bindings, Draft};
use super::spelling::Speller;
use super::{Absence, Attempt, Explainer, Failure, Obstacle, Reason, Row};
use crate::Error;
use datalog_ir::order::{Body, Conjunct, Pace, Policy, Reach};
use datalog_ir::program::{Atom, Literal, Rule, Term, VarId, Vars, select, vars_of};
use datalog_ir::why::{Clause, Goal, Note, Origin};

/// How many matches are reported for one rule.
const ATTEMPTS: usize = 3;

pub(super) fn refute(model: &mut Model, relation: usize, row: &[u32]) -> Result<Absence, Error> {
    let rivals = model.relation(relation).keys.iter().map(|key| model.first_like(relation, row, key));
    let rival = rivals.filter_map(Result::transpose).next().transpose()?;
    let mut absence = Absence {
        row: model.explainer.row(relation, row),
        rival: rival.as_ref().map(|rival| model.explainer.row(relation, rival)),
        failures: Vec::new(),
    };
    for clause in model.explainer.rules.clauses.iter().filter(|clause| clause.rule.head.relation.0 == relation) {
        let Some(bindings) = model.unify(clause, row) else { continue };
        let mut refuter = Refuter { model, clause, order: reading_order(clause), bindings, has_rival: rival.is_some() };
        if let Reason::Rule(written) = reason(clause) {
            absence.failures.push(refuter.failure(written)?);
        } else if matches!(clause.origin, Origin::Subsumption) && absence.rival.is_none() {
            absence.rival = refuter.subsuming_row()?;
        }
    }
    Ok(absence)
}

/// The bodies whose matches [`refute`] may ask for: the rivals of the row, and each start of each of its clauses.
pub(super) fn probes(explainer: &Explainer, relation: usize) -> Vec<Rule> {
    let keys = &explainer.rules.relations[relation].keys;
    let mut probes = Vec::from_iter(keys.iter().map(|key| explainer.itself(relation, Some(key))));
    for clause in explainer.rules.clauses.iter().filter(|clause| clause.rule.head.relation.0 == relation) {
        if !matches!(clause.origin, Origin::Written { .. } | Origin::Subsumption) {
            continue;
        }
        let body = select(&clause.rule.body, &reading_order(clause));
        let reads_rows =
            |&last: &usize| matches!(body[last], Literal::Atom(_) | Literal::Negated(_) | Literal::Aggregate(_));
        let starts = (0..body.len()).filter(reads_rows).map(|last| body[..=last].to_vec());
        probes.extend(starts.map(|start| clause.rule.sibling(clause.rule.head.clone(), start)));
    }
    probes
}

/// How people follow a rule: as it is written where that is possible, and what the model is trusted for last.
struct Reading<'a> {
    waiting: &'a [Literal],
    /// For each of those, whether it is a choice or stands in for what is unchecked.
    is_trusted: &'a [bool],
    bound: &'a Vars,
}

impl Policy for Reading<'_> {
    type Cost = bool;

    fn reach(&self, literal: usize) -> Option<Reach<bool>> {
        let has_key = !self.waiting[literal].atom()?.bound_columns(self.bound).is_empty();
        Some(if has_key && !self.is_trusted[literal] {
            Reach::LookUp(false)
        } else {
            Reach::Scan(self.is_trusted[literal])
        })
    }

    fn pace(&self, literal: usize) -> Pace {
        match &self.waiting[literal] {
            _ if self.is_trusted[literal] => Pace::NoTest,
            Literal::Compute { op, .. } if op.is_users() || op.generates() => Pace::Usual,
            Literal::Compute { .. } | Literal::Record { .. } => Pace::Early,
            _ => Pace::Usual,
        }
    }
}

/// The numbers of a clause's literals, once its head has values.
fn reading_order(clause: &Clause) -> Vec<usize> {
    let rule = &clause.rule;
    let mut numbers = Vec::from_iter(0..rule.body.len());
    let mut waiting = rule.body.clone();
    let mut is_trusted =
        Vec::from_iter(clause.notes.iter().map(|note| matches!(note, Note::Choice(_) | Note::Unchecked(_))));
    let mut bound = Vars::from_iter(rule.head.vars());
    let mut order = Vec::new();
    loop {
        let reading = Reading { waiting: &waiting, is_trusted: &is_trusted, bound: &bound };
        let Some(next) = (Body { rule, waiting: &waiting, bound: &bound }).next(&reading) else { return order };
        // A join leaves an operation whose result nothing reads until last. Here it goes before the choice, so that an
        // empty `range` is blamed, and not the choice.
        let is_operation =
            |&other: &usize| !is_trusted[other] && waiting[other].computes() && waiting[other].is_ready(&bound);
        let next = if is_trusted[next] { (0..waiting.len()).find(is_operation).unwrap_or(next) } else { next };
        is_trusted.remove(next);
        bound.extend(waiting.remove(next).vars());
        order.push(numbers.remove(next));
    }
}

/// A clause whose head is bound to the row.
struct Refuter<'m, 'a> {
    model: &'m mut Model<'a>,
    clause: &'a Clause,
    order: Vec<usize>,
    bindings: Bindings,
    /// Whether another row has a key of the row.
    has_rival: bool,
}

impl Refuter<'_, '_> {
    fn speller<'s>(&'s self, bindings: &'s Bindings) -> Speller<'s> {
        Speller { model: self.model, clause: self.clause, bindings }
    }

    /// Up to `limit` matches of the first `depth` literals, with values for the variables that `is_wanted`.
    fn matches(
        &mut self,
        depth: usize,
        limit: usize,
        is_wanted: impl Fn(&VarId) -> bool,
    ) -> Result<Vec<Bindings>, Error> {
        let literals = self.order[..depth].iter().map(|&literal| &self.clause.rule.body[literal]);
        let mut draft = Draft::new(self.clause);
        literals.clone().for_each(|literal| draft.add(literal));
        let wanted = Vec::from_iter(literals.flat_map(Literal::vars).filter(is_wanted));
        self.model.matches(draft, &self.bindings, &wanted, limit)
    }

    fn subsuming_row(&mut self) -> Result<Option<Row>, Error> {
        let Some(Literal::Atom(greater)) = self.clause.rule.body.first() else { return Ok(None) };
        Ok(self.matches(self.order.len(), 1, |_| true)?.first().map(|bindings| self.speller(bindings).atom(greater)))
    }

    /// How many literals, from the first on, have a match. If some have, then so have fewer.
    fn depth(&mut self) -> Result<usize, Error> {
        let mut reached = 0;
        let mut unreached = self.order.len() + 1;
        while reached + 1 < unreached {
            let middle = reached.midpoint(unreached);
            *(if self.matches(middle, 1, |_| false)?.is_empty() { &mut unreached } else { &mut reached }) = middle;
        }
        Ok(reached)
    }

    fn failure(&mut self, rule: super::Rule) -> Result<Failure, Error> {
        let depth = self.depth()?;
        let furthest = self.matches(depth, ATTEMPTS + 1, |_| true)?;
        let mut attempts = Vec::new();
        for bindings in furthest.iter().take(ATTEMPTS) {
            let obstacle = match self.order.get(depth) {
                Some(&literal) => self.obstacle(literal, bindings)?,
                None if self.has_rival => Obstacle::NotKept,
                None => self.passed_over(bindings),
            };
            let given = self.order[..depth].iter().filter_map(|&literal| self.holding(literal, bindings)).collect();
            attempts.push(Attempt { given, obstacle });
        }
        Ok(Failure { rule, attempts, has_more: furthest.len() > ATTEMPTS })
    }

    fn holding(&self, literal: usize, bindings: &Bindings) -> Option<String> {
        let speller = self.speller(bindings);
        match (&self.clause.rule.body[literal], &self.clause.notes[literal]) {
            (Literal::Atom(atom), Note::Atom(_)) => Some(speller.atom(atom).to_string()),
            (Literal::Negated(atom), _) => Some(format!("!{}", speller.atom(atom))),
            (_, Note::Condition(Some(text)) | Note::Aggregate { text, .. }) => Some(speller.text(text)),
            _ => None,
        }
    }

    fn obstacle(&mut self, number: usize, bindings: &Bindings) -> Result<Obstacle, Error> {
        let literal = &self.clause.rule.body[number];
        Ok(match (literal, &self.clause.notes[number]) {
            (Literal::Atom(atom), Note::Choice(goals)) => self.rival_choice(atom, goals, bindings)?,
            (_, Note::Unchecked(_)) => self.unchecked(bindings),
            (Literal::Atom(atom), _) => Obstacle::Missing(self.speller(bindings).atom(atom)),
            (Literal::Negated(atom), _) => Obstacle::Present(self.present_row(atom, bindings)?),
            (_, Note::Condition(Some(text)) | Note::Aggregate { text, .. } | Note::Record(text)) => {
                Obstacle::Condition {
                    value: self.value_instead(literal, bindings)?,
                    text: self.speller(bindings).text(text),
                }
            }
            _ => Obstacle::Condition { text: String::new(), value: None },
        })
    }

    /// A row for which a negation fails.
    fn present_row(&self, atom: &Atom, bindings: &Bindings) -> Result<Row, Error> {
        let codes = Vec::from_iter(atom.args.iter().map(|term| self.model.code(term, bindings)));
        let columns = Vec::from_iter((0..codes.len()).filter(|&column| codes[column].is_some()));
        let like = Vec::from_iter(codes.into_iter().map(Option::unwrap_or_default));
        let row = self.model.first_like(atom.relation.0, &like, &columns)?.expect("a negation fails only for a row");
        Ok(self.model.explainer.row(atom.relation.0, &row))
    }

    /// What an operation or an aggregate comes to, if that is one value, and is tested against a variable or a number.
    fn value_instead(&mut self, literal: &Literal, bindings: &Bindings) -> Result<Option<String>, Error> {
        let mut literal = literal.clone();
        let tested = match &mut literal {
            Literal::Compute { results, .. } if vars_of(&*results).count() == 1 && results.len() == 1 => {
                &mut results[0]
            }
            Literal::Aggregate(aggregate) => &mut aggregate.result,
            _ => return Ok(None),
        };
        let ty = self.clause.rule.type_of(tested);
        let mut draft = Draft::new(self.clause);
        *tested = draft.add_var(ty);
        let result = Term::var(tested).expect("it is a variable");
        draft.add(&literal);
        Ok(match &self.model.matches(draft, bindings, &[result], 2)?[..] {
            [only] => only[result.0].map(|code| self.model.explainer.value(ty, code)),
            _ => None,
        })
    }

    /// The choice that has a left side of this candidate, and other values for that goal.
    fn rival_choice(&self, atom: &Atom, goals: &[Goal], bindings: &Bindings) -> Result<Obstacle, Error> {
        let Some(candidate) = self.model.row(atom, bindings) else { return Ok(self.unchecked(bindings)) };
        for goal in goals {
            let Some(chosen) = self.model.first_like(atom.relation.0, &candidate, &goal.left)? else { continue };
            let mut rival = bindings.clone();
            for (var, code) in atom.args.iter().zip(chosen).filter_map(|(term, code)| Some((term.var()?, code))) {
                rival[var.0] = Some(code);
            }
            if goal.text.holes.iter().any(|var| rival[var.0] != bindings[var.0]) {
                return Ok(Obstacle::Choice(self.speller(&rival).text(&goal.text)));
            }
        }
        Ok(self.passed_over(bindings))
    }

    /// A candidate that no choice rules out is left only for its `unless`.
    fn passed_over(&self, bindings: &Bindings) -> Obstacle {
        let atoms = Vec::from_iter(self.clause.unless.iter().map(|atom| self.speller(bindings).text(atom)));
        if atoms.is_empty() { Obstacle::NotKept } else { Obstacle::PassedOver(atoms.join(" or ")) }
    }

    /// If all else holds, what could not be checked is to blame.
    fn unchecked(&self, bindings: &Bindings) -> Obstacle {
        let texts =
            self.clause.notes.iter().flat_map(|note| if let Note::Unchecked(texts) = note { &texts[..] } else { &[] });
        let texts = Vec::from_iter(texts.map(|text| self.speller(bindings).text(text)));
        Obstacle::Condition { text: texts.join(", "), value: None }
    }
}
