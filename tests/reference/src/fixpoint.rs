//! The least fixed point of the immediate consequence operator T_P, one stratum after the other.

use super::database::{Database, Row, Rows};
use super::matching::{Bindings, Matcher};
use super::order::conjunctions;
use super::program::*;
use super::value::Value;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// A term overflowed or divided by zero, and the rest of its body has a match.
    Failed,
    /// The steps ran out: the model is too large for a naive evaluator, or endless.
    Exhausted,
}

pub struct Evaluator<'a> {
    pub(super) program: &'a Program,
    steps: Cell<usize>,
    pub(super) drops_failures: bool,
}

/// A rule with one head and no disjunction, whose body is in the order of evaluation.
#[derive(Clone)]
pub(super) struct Clause {
    head: Atom,
    body: Vec<Literal>,
    vars: usize,
}

impl<'a> Evaluator<'a> {
    /// An evaluator that gives up after so many steps in all.
    pub fn new(program: &'a Program, steps: usize) -> Self {
        Evaluator { program, steps: Cell::new(steps), drops_failures: false }
    }

    /// Makes a term that fails discard its match, and nothing more.
    pub fn dropping_failures(self) -> Self {
        Evaluator { drops_failures: true, ..self }
    }

    pub(super) fn spend(&self, steps: usize) -> Result<(), Stop> {
        self.steps.set(self.steps.get().checked_sub(steps).ok_or(Stop::Exhausted)?);
        Ok(())
    }

    /// The answers to a query in a model.
    pub fn answers(&self, query: &Query, args: &[Value], model: &Database) -> Result<Rows, Stop> {
        let mut start = Bindings::new(query.types.len());
        for (&parameter, arg) in query.parameters.iter().zip(args) {
            start.values[parameter] = Ok(arg.clone());
        }
        let columns: Vec<Term> = query.columns().into_iter().map(Term::Var).collect();
        let (matcher, mut answers) = (Matcher { evaluator: self, facts: model, assumed: model }, Rows::new());
        for body in conjunctions(&query.body, &query.parameters) {
            answers.extend(matcher.select(&columns, &body, &start)?.into_iter().map(Row::from));
        }
        Ok(answers)
    }

    /// The rules that derive a stratum, with one head each. They include the laws of its equivalence relations.
    pub(super) fn rules_of(&self, stratum: &[RelationId]) -> Vec<Rule> {
        let split = self.program.rules.iter().flat_map(|rule| {
            let heads = rule.heads.iter().filter(|head| stratum.contains(&head.relation));
            heads.map(|head| Rule { heads: vec![head.clone()], ..rule.clone() })
        });
        let equivalences = stratum.iter().filter(|&&id| self.program.relations[id].kind == Kind::Equivalence);
        split.chain(equivalences.flat_map(|&id| self.laws_of_equivalence(id))).collect()
    }

    /// Symmetry and transitivity, from which reflexivity follows for the values that occur.
    fn laws_of_equivalence(&self, id: RelationId) -> [Rule; 2] {
        let law = |head: [Var; 2], body: &[[Var; 2]]| Rule {
            heads: vec![Atom::over(id, &head)],
            body: body.iter().map(|pair| Literal::Atom(Atom::over(id, pair))).collect(),
            goals: Vec::new(),
            types: vec![self.program.relations[id].columns[0]; 3],
        };
        [law([1, 0], &[[0, 1]]), law([0, 2], &[[0, 1], [1, 2]])]
    }

    /// Applies all clauses to all facts until nothing changes. Negation reads `assumed`, if that is given.
    pub(super) fn saturate(
        &self,
        clauses: &[Clause],
        facts: &mut Database,
        assumed: Option<&Database>,
    ) -> Result<(), Stop> {
        loop {
            let matcher = Matcher { evaluator: self, facts, assumed: assumed.unwrap_or(facts) };
            let mut consequences: BTreeMap<RelationId, Rows> = BTreeMap::new();
            for Clause { head, body, vars } in clauses {
                let rows = matcher.select(&head.args, body, &Bindings::new(*vars))?;
                self.spend(rows.len())?;
                consequences.entry(head.relation).or_default().extend(rows.into_iter().map(Row::from));
            }
            let mut has_changed = false;
            for (relation, rows) in consequences {
                has_changed |= self.add(relation, rows, facts)?;
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    /// Computes a stratum that is `acyclic`: applies all clauses to the last result alone, until that stays. Each round
    /// settles the keys that wait only for settled ones, so on data without a cycle this ends, in the only model.
    pub(super) fn settle(&self, clauses: &[Clause], facts: &mut Database) -> Result<(), Stop> {
        let start = facts.clone();
        loop {
            let matcher = Matcher { evaluator: self, facts, assumed: facts };
            let mut next = start.clone();
            for Clause { head, body, vars } in clauses {
                let rows = matcher.select(&head.args, body, &Bindings::new(*vars))?;
                self.spend(rows.len() + 1)?;
                next.extend(head.relation, rows.into_iter().map(Row::from));
            }
            if clauses.iter().all(|clause| next.rows(clause.head.relation) == facts.rows(clause.head.relation)) {
                return Ok(());
            }
            *facts = next;
        }
    }

    /// Adds rows, drops those that are dominated, and tells whether the relation changed.
    fn add(&self, relation: RelationId, mut rows: Rows, facts: &mut Database) -> Result<bool, Stop> {
        let directions = self.program.relations.get(relation).map_or(&[][..], |relation| relation.kind.costs());
        if directions.is_empty() {
            return Ok(facts.extend(relation, rows));
        }
        rows.extend(facts.rows(relation).iter().cloned());
        let (rows, mut kept) = (Vec::from_iter(rows), Rows::new());
        let keys = self.program.relations[relation].columns.len() - directions.len();
        for rivals in rows.chunk_by(|a, b| a[..keys] == b[..keys]) {
            self.spend(rivals.len() * rivals.len() / 4)?;
            let is_beaten = |row: &Row| rivals.iter().any(|rival| dominates(&rival[keys..], &row[keys..], directions));
            kept.extend(rivals.iter().filter(|row| !is_beaten(row)).cloned());
        }
        let has_changed = kept != *facts.rows(relation);
        facts.replace(relation, kept);
        Ok(has_changed)
    }
}

fn dominates(a: &[Value], b: &[Value], directions: &[Direction]) -> bool {
    a != b && directions.iter().zip(a.iter().zip(b)).all(|(direction, (a, b))| !direction.prefers(b, a))
}

pub(super) fn clauses<'a>(rules: impl IntoIterator<Item = &'a Rule>) -> Vec<Clause> {
    let of_rule = |rule: &'a Rule| {
        let clause = |body| Clause { head: rule.heads[0].clone(), body, vars: rule.types.len() };
        conjunctions(&rule.body, &[]).into_iter().map(clause)
    };
    rules.into_iter().flat_map(of_rule).collect()
}

/// The groups of mutually recursive relations, each after all that it reads.
pub fn strata(program: &Program) -> Vec<Vec<RelationId>> {
    let ids = 0..program.relations.len();
    let mut needs: Vec<BTreeSet<RelationId>> = ids.clone().map(|id| BTreeSet::from([id])).collect();
    for _ in ids.clone() {
        for rule in &program.rules {
            let read = rule.body.iter().flat_map(Literal::relations);
            let needed: Vec<RelationId> = read.flat_map(|id| needs[id].clone()).collect();
            rule.heads.iter().for_each(|head| needs[head.relation].extend(&needed));
        }
    }
    let mut ids = Vec::from_iter(ids);
    ids.sort_by_key(|&id| (needs[id].len(), &needs[id]));
    ids.chunk_by(|&a, &b| needs[a] == needs[b]).map(<[_]>::to_vec).collect()
}
