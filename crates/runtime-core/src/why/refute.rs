//! Finds where each rule fails that could derive a row which the finished model lacks.

use super::description::{Atom, Goal, Literal, Origin, Rule};
use super::matching::{Bindings, Matcher, unify, values};
use super::model::Model;
use super::order::{Planner, Purpose, Step};
use super::prove::reason;
use super::spelling::Speller;
use super::{Absence, Attempt, Failure, Obstacle, Reason, Row};
use crate::Error;

/// How many matches are reported for one rule.
const ATTEMPTS: usize = 3;

pub(super) fn refute(model: &Model, relation: usize, row: &[u32]) -> Result<Absence, Error> {
    let mut keys = model.relation(relation).keys.iter();
    let rival = keys.find_map(|key| model.finished[relation].first_like(row, key));
    let mut absence = Absence {
        row: model.host.row(relation, row),
        rival: rival.map(|rival| model.host.row(relation, rival)),
        failures: Vec::new(),
    };
    let mut planner = Planner::new(model);
    for rule in model.host.program.rules.iter().filter(|rule| rule.head.relation == relation) {
        let mut bindings = model.constants(rule);
        if !unify(rule.head.args, row, &mut bindings) {
            continue;
        }
        let steps = planner.order(rule, rule.body, rule.head.args, Purpose::Refute);
        let refuter = Refuter { planner: &planner, rule, steps, bindings };
        if let Reason::Rule(written) = reason(rule) {
            absence.failures.push(refuter.failure(written)?);
        } else if matches!(rule.origin, Origin::Subsumption) && absence.rival.is_none() {
            absence.rival = refuter.subsuming_row()?;
        }
    }
    Ok(absence)
}

/// A rule whose head is bound to the row.
struct Refuter<'p, 'm, 'a> {
    planner: &'p Planner<'m, 'a>,
    rule: &'static Rule,
    steps: Vec<Step>,
    bindings: Vec<Option<u32>>,
}

impl Refuter<'_, '_, '_> {
    fn speller<'s>(&'s self, bindings: &'s Bindings) -> Speller<'s> {
        Speller { host: self.planner.model.host, rule: self.rule, bindings }
    }

    /// Up to `limit` matches of the first `depth` steps.
    fn matches(&self, depth: usize, limit: usize) -> Result<Vec<Vec<Option<u32>>>, Error> {
        let mut found = Vec::new();
        Matcher::new(self.planner, self.rule, self.bindings.clone()).run(&self.steps[..depth], &mut |bindings| {
            found.push(bindings.to_vec());
            Ok(found.len() < limit)
        })?;
        Ok(found)
    }

    fn subsuming_row(&self) -> Result<Option<Row>, Error> {
        let Some(Literal::Atom(greater, _)) = self.rule.body.first() else { return Ok(None) };
        Ok(self.matches(self.steps.len(), 1)?.first().map(|bindings| self.speller(bindings).atom(greater)))
    }

    fn failure(&self, rule: super::Rule) -> Result<Failure, Error> {
        let mut depth = 0;
        while depth < self.steps.len() && !self.matches(depth + 1, 1)?.is_empty() {
            depth += 1;
        }
        let furthest = self.matches(depth, ATTEMPTS + 1)?;
        let mut attempts = Vec::new();
        for bindings in furthest.iter().take(ATTEMPTS) {
            let obstacle = self.steps.get(depth).map_or(Ok(Obstacle::NotKept), |step| self.obstacle(step, bindings))?;
            let given = self.steps[..depth].iter().filter_map(|step| self.holding(step.literal, bindings)).collect();
            attempts.push(Attempt { given, obstacle });
        }
        Ok(Failure { rule, attempts, has_more: furthest.len() > ATTEMPTS })
    }

    fn holding(&self, literal: &Literal, bindings: &Bindings) -> Option<String> {
        let speller = self.speller(bindings);
        match literal {
            Literal::Atom(atom, _) => Some(speller.atom(atom).to_string()),
            Literal::Negated(atom, _) => Some(format!("!{}", speller.atom(atom))),
            Literal::Function(function) => function.text.as_ref().map(|text| speller.text(text)),
            Literal::Aggregate(aggregate) => Some(speller.text(&aggregate.text)),
            Literal::Record(_) | Literal::Choice(..) | Literal::Unchecked(_) | Literal::Head => None,
        }
    }

    fn obstacle(&self, step: &Step, bindings: &Bindings) -> Result<Obstacle, Error> {
        let host = self.planner.model.host;
        let speller = self.speller(bindings);
        let mut matcher = Matcher::new(self.planner, self.rule, bindings.into());
        let condition = |text: String, results: &[usize], found: &[u32]| match (results, found) {
            (&[var], &[code]) => Obstacle::Condition { text, value: Some(host.value(self.rule.vars[var].ty, code)) },
            _ => Obstacle::Condition { text, value: None },
        };
        Ok(match step.literal {
            Literal::Atom(atom, _) => Obstacle::Missing(speller.atom(atom)),
            Literal::Negated(atom, _) => {
                let row = matcher.rows(step, atom).next().expect("a negation fails only for a row");
                Obstacle::Present(host.row(atom.relation, row))
            }
            Literal::Function(function) => {
                let text = function.text.as_ref().map(|text| speller.text(text)).unwrap_or_default();
                condition(text, function.results, &matcher.call(function.number, function.args)?)
            }
            Literal::Record(record) => condition(speller.text(&record.text), &[], &[]),
            Literal::Aggregate(aggregate) => {
                condition(speller.text(&aggregate.text), &[aggregate.result], &matcher.fold(step, aggregate)?)
            }
            Literal::Choice(atom, goals) => self.rival_choice(atom, goals, bindings),
            Literal::Unchecked(_) | Literal::Head => self.unchecked(bindings),
        })
    }

    /// The choice that has a left side of this candidate, and other values for that goal.
    fn rival_choice(&self, atom: &Atom, goals: &[Goal], bindings: &Bindings) -> Obstacle {
        if atom.args.iter().any(|&var| bindings[var].is_none()) {
            return self.unchecked(bindings);
        }
        let candidate: Vec<u32> = values(atom.args, bindings).collect();
        for goal in goals {
            let Some(chosen) = self.planner.model.finished[atom.relation].first_like(&candidate, goal.left) else {
                continue;
            };
            let mut rival = bindings.to_vec();
            atom.args.iter().zip(chosen).for_each(|(&var, &code)| rival[var] = Some(code));
            if goal.text.holes.iter().any(|&var| rival[var] != bindings[var]) {
                return Obstacle::Choice(self.speller(&rival).text(&goal.text));
            }
        }
        Obstacle::NotKept
    }

    /// If all else holds, what could not be checked is to blame.
    fn unchecked(&self, bindings: &Bindings) -> Obstacle {
        let mut texts = Vec::new();
        for literal in self.rule.body {
            if let Literal::Unchecked(text) = literal {
                texts.push(self.speller(bindings).text(text));
            }
        }
        Obstacle::Condition { text: texts.join(", "), value: None }
    }
}
