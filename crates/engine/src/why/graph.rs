//! The *goals* that a search has reached, and the *ways* to each: the matches of clauses, whose premises are goals too.

use super::derived::Cause;
use super::tuples::Tuples;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

/// A relation and one of its rows.
pub(super) type Goal = (usize, Vec<u32>);

/// Its first goal is the one to prove.
#[derive(Default)]
pub(super) struct Graph<'a> {
    /// The relation of each goal, and its number among those of that.
    goals: Vec<(usize, usize)>,
    /// For each relation: the rows of its goals, and their numbers among all.
    rows: BTreeMap<usize, (Tuples, Vec<usize>)>,
    ways: Vec<Way<'a>>,
    premises: Vec<usize>,
}

struct Way<'a> {
    goal: usize,
    cause: Cause<'a>,
    premises: Range<usize>,
}

/// For each goal that has a proof, the height of its lowest and the last way in that.
pub(super) struct Ranking(Vec<Option<(usize, usize)>>);

impl Ranking {
    pub fn height(&self) -> usize {
        self.0[0].map_or(usize::MAX, |(height, _)| height)
    }
}

impl<'a> Graph<'a> {
    pub fn goals(&self) -> usize {
        self.goals.len()
    }

    pub fn ways(&self) -> usize {
        self.ways.len()
    }

    pub fn goal(&self, goal: usize) -> Goal {
        let (relation, number) = self.goals[goal];
        (relation, self.rows[&relation].0.row(number).into())
    }

    /// The number of a goal, which is added if it is new.
    pub fn number(&mut self, relation: usize, row: &[u32]) -> usize {
        let (rows, numbers) = self.rows.entry(relation).or_insert_with(|| (Tuples::new(row.len()), Vec::new()));
        let number = rows.insert(row);
        if number == numbers.len() {
            numbers.push(self.goals.len());
            self.goals.push((relation, number));
        }
        numbers[number]
    }

    pub fn add_way(&mut self, goal: usize, cause: Cause<'a>, premises: impl IntoIterator<Item = Goal>) {
        let first = self.premises.len();
        for (relation, row) in premises {
            let premise = self.number(relation, &row);
            self.premises.push(premise);
        }
        self.ways.push(Way { goal, cause, premises: first..self.premises.len() });
    }

    /// Of ways that are equally high, the first wins.
    pub fn rank(&self) -> Ranking {
        let mut readers = vec![Vec::new(); self.goals.len()];
        for (number, way) in self.ways.iter().enumerate() {
            self.premises[way.premises.clone()].iter().for_each(|&premise| readers[premise].push(number));
        }
        let mut missing = Vec::from_iter(self.ways.iter().map(|way| way.premises.len()));
        // Ways are complete once their premises are proven, and come out of here in the order of their heights.
        let mut complete = VecDeque::new();
        for (number, way) in self.ways.iter().enumerate().filter(|(_, way)| way.premises.is_empty()) {
            if let Cause::Clause(..) = way.cause {
                complete.push_back((1, number))
            } else {
                complete.push_front((0, number))
            }
        }
        let mut lowest = vec![None; self.goals.len()];
        while let Some((height, number)) = complete.pop_front() {
            let goal = self.ways[number].goal;
            if let Some(known) = &mut lowest[goal] {
                *known = (height, number).min(*known);
                continue;
            }
            lowest[goal] = Some((height, number));
            for &reader in &readers[goal] {
                missing[reader] -= 1;
                complete.extend((missing[reader] == 0).then_some((height + 1, reader)));
            }
        }
        Ranking(lowest)
    }

    /// The goals in the lowest proof of the first, if it has one.
    pub fn proof(&self, ranking: &Ranking) -> Vec<(Goal, Cause<'a>)> {
        let mut is_listed = vec![false; self.goals.len()];
        let mut pending = vec![0];
        let mut proof = Vec::new();
        while let Some(goal) = pending.pop() {
            if let Some((_, way)) = ranking.0[goal].filter(|_| !std::mem::replace(&mut is_listed[goal], true)) {
                let way = &self.ways[way];
                proof.push((self.goal(goal), way.cause));
                pending.extend(&self.premises[way.premises.clone()]);
            }
        }
        proof
    }
}
