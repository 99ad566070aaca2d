//! Models of programs that may choose, after Greco and Zaniolo, "Greedy Algorithms in Datalog".
//!
//! Such a program has many models, so a result cannot be compared with one. Instead [`judge`] searches, stratum by
//! stratum, for a sequence of choices that their Definition 5 allows and that ends in the result. It then checks that
//! the result, with those choices, is a stable model of the first-order equivalent foe(P) of their Definition 1.
//! A program without choice is the case where that sequence is empty.
//!
//! The paper has no `unless`. It keeps a candidate from being the next choice, and leaves no stable model to check.

use super::database::{Database, Row, Rows, project};
use super::fixpoint::{Clause, Evaluator, Stop, clauses, strata};
use super::program::*;
use super::value::{Type, Value};
use std::collections::BTreeSet;

pub enum Verdict {
    /// The outputs are those of this model.
    Model(Database),
    /// No model has the outputs of this stratum, given those before. The database is one that would have been right.
    Wrong(Vec<RelationId>, Database),
}

/// The model that results from always taking the first candidate that may go. Without choice it is the only one.
pub fn some_model(evaluator: &Evaluator, inputs: &Database) -> Result<Database, Stop> {
    let mut strata = strata(evaluator.program).into_iter();
    strata.try_fold(inputs.clone(), |mut facts, ids| Stratum::new(evaluator, &ids, &mut facts).any_outcome(facts))
}

/// The end of each sequence of choices. Some may have the same outputs.
pub fn every_model(evaluator: &Evaluator, inputs: &Database) -> Result<Vec<Database>, Stop> {
    let mut models = vec![inputs.clone()];
    for ids in strata(evaluator.program) {
        for mut facts in std::mem::take(&mut models) {
            let stratum = Stratum::new(evaluator, &ids, &mut facts);
            stratum.every_outcome(facts, &mut BTreeSet::new(), &mut models)?;
        }
    }
    Ok(models)
}

/// Whether `outputs` belong to a model. A relation that depends on a choice must be an output.
pub fn judge(evaluator: &Evaluator, inputs: &Database, outputs: &Database) -> Result<Verdict, Stop> {
    let mut facts = inputs.clone();
    for ids in strata(evaluator.program) {
        let stratum = Stratum::new(evaluator, &ids, &mut facts);
        let shown = ids.iter().filter(|&&id| evaluator.program.relations[id].is_output);
        let target: Vec<_> = shown.map(|&id| (id, outputs.rows(id))).collect();
        match stratum.search(facts.clone(), &target, &mut BTreeSet::new())? {
            Some(model) if stratum.is_stable(&facts, &model)? => facts = model,
            _ => return Ok(Verdict::Wrong(ids, stratum.any_outcome(facts)?)),
        }
    }
    Ok(Verdict::Model(facts))
}

/// The goals of one rule, over the columns of its helper relations, which hold the paper's W.
struct Chooser {
    goals: Vec<Goal>,
    types: Vec<Type>,
    candidates: RelationId,
    chosen: RelationId,
    diffchoice: RelationId,
}

impl Chooser {
    /// Whether a row is new, and keeps the dependencies.
    fn admits(&self, row: &Row, facts: &Database) -> bool {
        let agree = |other: &Row, columns: &[usize]| columns.iter().all(|&column| row[column] == other[column]);
        let conflicts = |other| self.goals.iter().any(|goal| agree(other, &goal.left) && !agree(other, &goal.right));
        facts.rows(self.chosen).iter().all(|other| other != row && !conflicts(other))
    }

    /// Rules compete if they agree in this: the direction and the type of the cost.
    fn contest(&self) -> Option<(Direction, Vec<Type>)> {
        let types = |goal: &Goal| goal.right.iter().map(|&column| self.types[column]).collect();
        self.goals.iter().find_map(|goal| Some((goal.direction?, types(goal))))
    }

    fn cost(&self, row: &Row) -> Vec<Value> {
        self.goals.iter().filter(|goal| goal.direction.is_some()).flat_map(|goal| project(row, &goal.right)).collect()
    }

    /// `chosen(W) :- candidates(W), !diffchoice(W).`
    fn chosen_rule(&self) -> Rule {
        let all = Vec::from_iter(0..self.types.len());
        let body =
            vec![Literal::Atom(Atom::over(self.candidates, &all)), Literal::Not(Atom::over(self.diffchoice, &all))];
        Rule { heads: vec![Atom::over(self.chosen, &all)], body, goals: Vec::new(), types: self.types.clone() }
    }

    /// `diffchoice(W) :- candidates(W), chosen(W'), Y != Y'.` The paper has no first atom, which only makes it safe.
    fn diffchoice_rule(&self, goal: &Goal) -> Rule {
        let all = Vec::from_iter(0..self.types.len());
        let prime = |var: Var| if goal.left.contains(&var) { var } else { var + all.len() };
        let differs = |&var: &Var| vec![Literal::Compare(Term::Var(var), Comparison::Unequal, Term::Var(prime(var)))];
        let body = vec![
            Literal::Atom(Atom::over(self.candidates, &all)),
            Literal::Atom(Atom::over(self.chosen, &Vec::from_iter(all.iter().copied().map(prime)))),
            Literal::Any(goal.right.iter().map(differs).collect()),
        ];
        Rule { heads: vec![Atom::over(self.diffchoice, &all)], body, goals: Vec::new(), types: self.types.repeat(2) }
    }
}

struct Stratum<'a> {
    evaluator: &'a Evaluator<'a>,
    ids: Vec<RelationId>,
    /// The rules of foe(P) but for those that derive `chosen` and `diffchoice`.
    clauses: Vec<Clause>,
    choosers: Vec<Chooser>,
    /// The rules that lead to candidates, each with its `unless`. There are none if no rule has that.
    guarded_offers: Vec<Rule>,
}

/// What is chosen so far, for each chooser.
type Choices = Vec<Rows>;

impl<'a> Stratum<'a> {
    /// Adds the helper relations to `facts`.
    fn new(evaluator: &'a Evaluator, ids: &[RelationId], facts: &mut Database) -> Self {
        let mut rules = evaluator.rules_of(ids);
        for literal in rules.iter_mut().flat_map(|rule| &mut rule.body) {
            if let Literal::Unless(atom) = literal
                && !ids.contains(&atom.relation)
            {
                *literal = Literal::Not(atom.clone());
            }
        }
        for &id in ids {
            lower_domain(id, &evaluator.program.relations[id], &mut rules, facts);
        }
        let choosing = rules.iter_mut().filter(|rule| !rule.goals.is_empty());
        let (choosers, offers): (Vec<_>, Vec<_>) = choosing.map(|rule| lower_goals(rule, facts)).unzip();
        rules.extend(offers);
        let has_unless = rules.iter().flat_map(|rule| &rule.body).any(is_unless);
        let is_offer = |rule: &&Rule| has_unless && !ids.contains(&rule.heads[0].relation);
        let guarded_offers = rules.iter().filter(is_offer).cloned().collect();
        rules.iter_mut().for_each(|rule| rule.body.retain(|literal| !is_unless(literal)));
        Stratum { evaluator, ids: ids.to_vec(), clauses: clauses(&rules), choosers, guarded_offers }
    }

    /// Draws all consequences of the choices in `facts`, unless these choices have been `tried`.
    fn follow(&self, facts: &mut Database, tried: &mut BTreeSet<Choices>) -> Result<bool, Stop> {
        if !tried.insert(self.choosers.iter().map(|chooser| facts.rows(chooser.chosen).clone()).collect()) {
            return Ok(false);
        }
        match self.evaluator.program.relations[self.ids[0]].kind {
            Kind::Acyclic(_) => self.evaluator.settle(&self.clauses, facts)?,
            _ => self.evaluator.saturate(&self.clauses, facts, None)?,
        }
        Ok(true)
    }

    fn every_outcome(
        &self,
        mut facts: Database,
        tried: &mut BTreeSet<Choices>,
        outcomes: &mut Vec<Database>,
    ) -> Result<(), Stop> {
        if !self.follow(&mut facts, tried)? {
            return Ok(());
        }
        let next = self.next_choices(&facts)?;
        outcomes.extend(next.is_empty().then(|| facts.clone()));
        next.into_iter().try_for_each(|(chosen, row)| {
            let mut facts = facts.clone();
            facts.extend(chosen, [row]);
            self.every_outcome(facts, tried, outcomes)
        })
    }

    fn any_outcome(&self, facts: Database) -> Result<Database, Stop> {
        Ok(self.search(facts, &[], &mut BTreeSet::new())?.expect("every sequence of choices meets an empty target"))
    }

    /// Goes on choosing, in every way that stays within the target, until one ends in it.
    fn search(
        &self,
        mut facts: Database,
        target: &[(RelationId, &Rows)],
        tried: &mut BTreeSet<Choices>,
    ) -> Result<Option<Database>, Stop> {
        if !self.follow(&mut facts, tried)? || !target.iter().all(|(id, rows)| facts.rows(*id).is_subset(rows)) {
            return Ok(None);
        }
        let next = self.next_choices(&facts)?;
        if next.is_empty() {
            return Ok(target.iter().all(|(id, rows)| facts.rows(*id) == *rows).then_some(facts));
        }
        for (chosen, row) in next {
            let mut facts = facts.clone();
            facts.extend(chosen, [row]);
            if let Some(model) = self.search(facts, target, tried)? {
                return Ok(Some(model));
            }
        }
        Ok(None)
    }

    /// The admissible candidates that no other of the same contest beats, each with its `chosen` relation.
    fn next_choices(&self, facts: &Database) -> Result<Vec<(RelationId, Row)>, Stop> {
        // Made anew, the candidates are those for which no `unless` holds now.
        let facts = &mut facts.clone();
        self.guarded_offers.iter().for_each(|offer| facts.replace(offer.heads[0].relation, Rows::new()));
        self.evaluator.saturate(&clauses(&self.guarded_offers), facts, None)?;

        let mut admissible = Vec::new();
        for chooser in &self.choosers {
            let candidates = facts.rows(chooser.candidates);
            self.evaluator.spend(candidates.len() * (1 + facts.rows(chooser.chosen).len() / 8))?;
            let rows = candidates.iter().filter(|row| chooser.admits(row, facts));
            admissible.extend(rows.map(|row| (chooser.contest(), chooser.cost(row), chooser.chosen, row.clone())));
        }
        for contest in self.choosers.iter().map(Chooser::contest) {
            let Some((direction, _)) = contest else { continue };
            let costs = admissible.iter().filter(|entry| entry.0 == contest).map(|entry| &entry.1);
            let best = if direction == Direction::Least { costs.min() } else { costs.max() }.cloned();
            admissible.retain(|entry| entry.0 != contest || Some(&entry.1) == best.as_ref());
        }
        Ok(admissible.into_iter().map(|(_, _, chosen, row)| (chosen, row)).collect())
    }

    /// Whether `model` is the least model of foe(P) once negation is read from `model` itself.
    fn is_stable(&self, before: &Database, model: &Database) -> Result<bool, Stop> {
        if self.choosers.is_empty() || !self.guarded_offers.is_empty() {
            return Ok(true);
        }
        let each_goal =
            |chooser: &Chooser| Vec::from_iter(chooser.goals.iter().map(|goal| chooser.diffchoice_rule(goal)));
        let diffchoice: Vec<Rule> = self.choosers.iter().flat_map(each_goal).collect();
        let chosen: Vec<Rule> = self.choosers.iter().map(Chooser::chosen_rule).collect();
        let (mut model, mut least) = (model.clone(), before.clone());
        self.evaluator.saturate(&clauses(&diffchoice), &mut model, None)?;
        let mut reduct = clauses(diffchoice.iter().chain(&chosen));
        reduct.extend(self.clauses.iter().cloned());
        self.evaluator.saturate(&reduct, &mut least, Some(&model))?;
        let helpers = self.choosers.iter().flat_map(|chooser| [chooser.chosen, chooser.diffchoice]);
        Ok(helpers.chain(self.ids.iter().copied()).all(|id| least.rows(id) == model.rows(id)))
    }
}

fn is_unless(literal: &Literal) -> bool {
    matches!(literal, Literal::Unless(_))
}

/// Leads the rules of a `choice-domain` relation into a new one, from which a single rule chooses.
fn lower_domain(id: RelationId, relation: &Relation, rules: &mut Vec<Rule>, facts: &mut Database) {
    let Kind::Choice { keys, cost } = &relation.kind else { return };
    let (offered, all) = (facts.push(Rows::new()), Vec::from_iter(0..relation.columns.len()));
    for head in rules.iter_mut().flat_map(|rule| &mut rule.heads).filter(|head| head.relation == id) {
        head.relation = offered;
    }
    let keys = keys.iter().map(|key| Goal { left: key.clone(), right: all.clone(), direction: None });
    // With every column on the left, this goal ranks rows and rules out none.
    let cost = cost.clone().map(|(direction, right)| Goal { left: all.clone(), right, direction: Some(direction) });
    rules.push(Rule {
        heads: vec![Atom::over(id, &all)],
        body: vec![Literal::Atom(Atom::over(offered, &all))],
        goals: keys.chain(cost).collect(),
        types: relation.columns.clone(),
    });
}

/// Replaces a rule's goals by `chosen(W)`, and returns their chooser and the rule `candidates(W) :- BODY.`
fn lower_goals(rule: &mut Rule, facts: &mut Database) -> (Chooser, Rule) {
    let goals = std::mem::take(&mut rule.goals);
    let tested = rule.body.iter().filter(|literal| is_unless(literal)).flat_map(Literal::vars);
    let vars = distinct(goals.iter().flat_map(|goal| goal.left.iter().chain(&goal.right).copied()).chain(tested));
    let columns = |side: &[Var]| side.iter().filter_map(|var| vars.iter().position(|other| other == var)).collect();
    let over_columns = |goal: &Goal| Goal { left: columns(&goal.left), right: columns(&goal.right), ..*goal };
    let [candidates, chosen, diffchoice] = [(); 3].map(|()| facts.push(Rows::new()));
    let offer = Rule { heads: vec![Atom::over(candidates, &vars)], ..rule.clone() };
    rule.body.insert(0, Literal::Atom(Atom::over(chosen, &vars)));
    let (goals, types) = (goals.iter().map(over_columns).collect(), vars.iter().map(|&var| rule.types[var]).collect());
    (Chooser { goals, types, candidates, chosen, diffchoice }, offer)
}
