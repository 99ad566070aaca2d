//! Looks for a proof from a row backwards, so that the time follows what can be in one.
//!
//! A proof of height `h` has only goals within `h` steps of its row. So the search goes ever deeper, until the ways that it
//! has found give the row a proof that is no higher than that.

use super::derived::{Cause, Entry};
use super::graph::{Goal, Graph};
use super::model::Model;
use super::question::{Bindings, Draft, Question, extended, matched_vars, terms};
use crate::{Error, Table};
use datalog_ir::program::{Atom, Literal, VarId};
use datalog_ir::why::{self, Clause, Note, Origin, View};
use std::collections::{BTreeMap, HashMap};

/// A search gives up after so much work, and so much more for each derived row of the model. Deriving those again is
/// then quicker.
const FREE_WORK: u64 = 100_000;
const WORK_FOR_EACH_ROW: u64 = 64;
/// It also gives up at so many ways, which bounds its memory.
const MOST_WAYS: usize = 2_000_000;
/// If an atom has so few matches, it is not worth building an index to see whether another has fewer.
const FEW_MATCHES: usize = 16;

/// The number of a clause, and those of its atoms that have been matched.
type Progress = (usize, Vec<usize>);

/// The rows that match the atom with this number.
struct Matches {
    literal: usize,
    rows: Vec<Vec<u32>>,
}

pub(super) struct Search<'a> {
    /// The last step of each row in the proofs found so far.
    proven: HashMap<Goal, Cause<'a>>,
    /// That of the row whose proof is being looked for.
    graph: Graph<'a>,
    /// The values of the matches that causes refer to.
    pub matches: Vec<u32>,
    /// For a relation, the numbers of the clauses that derive it.
    clauses: BTreeMap<usize, Vec<usize>>,
    questions: BTreeMap<Progress, (Question, Vec<VarId>)>,
    /// The work at which to give up.
    limit: u64,
}

impl<'a> Search<'a> {
    pub fn new(model: &Model<'a>) -> Self {
        let is_derived = |relation: usize| matches!(model.relation(relation).table, why::Table::Result(_));
        let rows: usize =
            model.tables.iter().filter(|(source, _)| is_derived(source.0)).map(|(_, table)| table.listed()).sum();
        Search {
            proven: HashMap::new(),
            graph: Graph::default(),
            matches: Vec::new(),
            clauses: BTreeMap::new(),
            questions: BTreeMap::new(),
            limit: model.meter.spent() + FREE_WORK + WORK_FOR_EACH_ROW * rows as u64,
        }
    }

    /// The last step of a lowest proof of a finished row. Nothing if there is none, or if the search has given up.
    pub fn find(&mut self, model: &mut Model<'a>, relation: usize, row: &[u32]) -> Result<Option<Entry<'a>>, Error> {
        let goal = (relation, row.to_vec());
        if !self.proven.contains_key(&goal) {
            let proof = self.search(model, &goal)?;
            self.proven.extend(proof);
        }
        Ok(self.proven.get(&goal).map(|&cause| Entry { cause, is_superseded: false }))
    }

    fn search(&mut self, model: &mut Model<'a>, (relation, row): &Goal) -> Result<Vec<(Goal, Cause<'a>)>, Error> {
        self.graph = Graph::default();
        self.graph.number(*relation, row);
        let mut expanded = 0;
        let mut ranked_ways = 0;
        let mut depth = 0;
        loop {
            let level = expanded..self.graph.goals();
            expanded = level.end;
            for goal in level {
                self.expand(model, goal)?;
                if self.has_given_up(model) {
                    return Ok(Vec::new());
                }
            }
            let is_exhausted = expanded == self.graph.goals();
            // Ranking goes over all ways, so it waits until they have doubled.
            if is_exhausted || self.graph.ways() >= 2 * ranked_ways {
                ranked_ways = self.graph.ways();
                let ranking = self.graph.rank();
                if is_exhausted || ranking.height() <= depth {
                    return Ok(self.graph.proof(&ranking));
                }
            }
            depth += 1;
        }
    }

    fn has_given_up(&self, model: &Model) -> bool {
        model.meter.spent() > self.limit || self.graph.ways() > MOST_WAYS
    }

    /// Adds the ways to a goal. Those of their premises that are new become the next goals.
    fn expand(&mut self, model: &mut Model<'a>, goal: usize) -> Result<(), Error> {
        let key = self.graph.goal(goal);
        model.meter.work(1)?;
        if let Some(&cause) = self.proven.get(&key) {
            self.graph.add_way(goal, cause, []);
            return Ok(());
        }
        let (relation, row) = key;
        for &seed in &model.relation(relation).seeds {
            let table = model.explainer.seed(seed);
            if table.prepare(&model.meter).map(|()| table.contains(&row))? {
                self.graph.add_way(goal, if let why::Table::Input(_) = seed { Cause::Input } else { Cause::Fact }, []);
                return Ok(());
            }
        }
        let all = &model.explainer.rules.clauses;
        let derives = |&number: &usize| {
            all[number].rule.head.relation.0 == relation && !matches!(all[number].origin, Origin::Subsumption)
        };
        for number in self.clauses.entry(relation).or_insert_with(|| (0..all.len()).filter(derives).collect()).clone() {
            if let Some(bindings) = model.unify(&all[number], &row) {
                self.join(model, goal, bindings, (number, Vec::new()))?;
            }
        }
        Ok(())
    }

    /// Adds a way for each match of a clause, whose atoms so far have given `bindings`.
    ///
    /// A planned order could go over a long list for each goal. So while there is a choice, this takes the atom with the
    /// fewest matches itself.
    fn join(
        &mut self,
        model: &mut Model<'a>,
        goal: usize,
        bindings: Bindings,
        (number, done): Progress,
    ) -> Result<(), Error> {
        let clause = &model.explainer.rules.clauses[number];
        let Some(Matches { literal, rows }) = narrowest(model, clause, &bindings, &done)? else {
            return self.finish(model, goal, &bindings, (number, done));
        };
        let atom = clause.rule.body[literal].atom().expect("only atoms have rows");
        let done = [&done[..], &[literal]].concat();
        model.meter.work(rows.len())?;
        for row in rows {
            if self.has_given_up(model) {
                break;
            }
            if let Some(bindings) = model.unify_atom(atom, &row, bindings.clone()) {
                self.join(model, goal, bindings, (number, done.clone()))?;
            }
        }
        Ok(())
    }

    /// The same, by a question.
    fn finish(
        &mut self,
        model: &mut Model<'a>,
        goal: usize,
        bindings: &Bindings,
        progress: Progress,
    ) -> Result<(), Error> {
        let clause = &model.explainer.rules.clauses[progress.0];
        let (question, vars) =
            self.questions.entry(progress).or_insert_with_key(|(_, done)| plan_rest(model, clause, bindings, done));
        let vars = vars.clone();
        let mut given = Vec::from_iter(bindings.iter().flatten().copied());
        given.resize(given.len().max(1), 0);
        let mut found = Vec::new();
        let room = MOST_WAYS.saturating_sub(self.graph.ways());
        let limit = self.limit;
        model.ask(question, &given, &mut |values, _, meter| {
            meter.work(1)?;
            meter.collect(&mut found, extended(bindings, &vars, values))?;
            Ok(found.len() <= room && meter.spent() <= limit)
        })?;
        for bindings in found {
            let premise = |(_, atom, _): (_, &Atom, _)| {
                (atom.relation.0, model.row(atom, &bindings).expect("a match gives each variable a value"))
            };
            self.graph.add_way(goal, Cause::Clause(clause, self.matches.len()), premises(clause).map(premise));
            self.matches.extend(vars.iter().filter_map(|var| bindings[var.0]));
        }
        Ok(())
    }
}

/// The atoms of a clause that need proofs, each with its number and the finished rows that it matches.
fn premises(clause: &Clause) -> impl Iterator<Item = (usize, &Atom, View)> {
    clause.rule.body.iter().zip(&clause.notes).enumerate().filter_map(|(number, pair)| match pair {
        (Literal::Atom(atom), Note::Atom(View::Links)) => Some((number, atom, View::Links)),
        (Literal::Atom(atom), Note::Atom(_)) => Some((number, atom, View::Finished)),
        _ => None,
    })
}

/// The matches of the atom that has the fewest, if several are left that share a value with `bindings`.
fn narrowest(model: &Model, clause: &Clause, bindings: &Bindings, done: &[usize]) -> Result<Option<Matches>, Error> {
    let results = clause.rule.results();
    let is_free = |var: &VarId| bindings[var.0].is_none();
    // An atom that has the result of an operation does better after that.
    let is_ready = |atom: &Atom| {
        !atom.vars().all(|var| is_free(&var)) && !atom.vars().filter(is_free).any(|var| results.contains(&var))
    };
    let left =
        premises(clause).filter(|(number, atom, _)| !done.contains(number) && atom.vars().any(|var| is_free(&var)));
    let mut candidates =
        Vec::from_iter(left.filter(|(_, atom, _)| is_ready(atom)).filter_map(|(number, atom, view)| {
            let known = Vec::from_iter(atom.args.iter().map(|term| model.code(term, bindings)));
            let table: &Table = model.tables.get(&(atom.relation.0, view))?;
            Some((number, table, known))
        }));
    if candidates.len() < 2 {
        return Ok(None);
    }
    candidates.sort_by_key(|(_, table, _)| table.listed());
    let mut best = None;
    for (number, table, known) in &candidates {
        let rows = table.matching(known, &model.meter)?;
        let count = rows.len();
        if best.as_ref().is_none_or(|&(least, _, _)| count < least) {
            best = Some((count, *number, rows));
        }
        if count <= FEW_MATCHES {
            break;
        }
    }
    Ok(best.map(|(_, literal, rows)| Matches { literal, rows: rows.collect() }))
}

/// The question for all literals but the atoms in `done`, and the variables of a match.
fn plan_rest(model: &mut Model, clause: &Clause, bindings: &Bindings, done: &[usize]) -> (Question, Vec<VarId>) {
    let mut draft = Draft::new(clause);
    for (number, pair) in clause.rule.body.iter().zip(&clause.notes).enumerate() {
        match pair {
            _ if done.contains(&number) => {}
            (Literal::Atom(atom), Note::Atom(View::Links)) => draft.add_viewed(atom, View::Links),
            (literal, _) => draft.add(literal),
        }
    }
    let known = Vec::from_iter((0..bindings.len()).filter(|&var| bindings[var].is_some()).map(VarId));
    let vars = matched_vars(clause);
    (model.plan(draft, terms(&known), terms(&vars)), vars)
}
