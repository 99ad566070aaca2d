//! Estimates the work of join orders from samples of their relations.
//!
//! The fan-out of a look-up is the number of rows that agree with a random *row* of the atom that gave the key. That
//! sees hubs, which a mean over keys hides, and keys that mostly find nothing.

use crate::comparisons::Comparisons;
use datalog_ir::program::{Atom, Literal, Rule, VarId, Vars, bind_all, distinct};
use datalog_ir::revisable::Variant;
use std::collections::BTreeMap;

/// The orders that a search keeps, times the atoms of the rule.
const SEARCHED: usize = 96;

/// The share of matches that a test lets through.
const PASSING: f64 = 0.5;

/// Random rows of a relation.
pub struct Sample {
    /// The rows of the whole relation.
    pub of: usize,
    pub rows: Vec<Vec<u32>>,
}

/// A join order, as the numbers of the positive atoms, with the matches that it should go through.
#[derive(Clone)]
pub struct Estimate {
    pub order: Vec<usize>,
    pub cost: f64,
}

/// The rows that fit an atom's constants.
pub(super) struct Measured {
    atom: Atom,
    rows: f64,
    sample: Vec<Vec<u32>>,
    is_finished: bool,
}

impl Measured {
    /// `fixed` has each column of a constant, with what it must hold.
    pub fn new(atom: &Atom, whole: &Sample, fixed: &[(usize, u32)], is_finished: bool) -> Measured {
        let fits = |row: &&Vec<u32>| fixed.iter().all(|&(column, value)| row[column] == value);
        let sample = Vec::from_iter(whole.rows.iter().filter(fits).cloned());
        let share = (sample.len() as f64).max(0.5) / whole.rows.len().max(1) as f64;
        Measured { atom: atom.clone(), rows: (whole.of as f64 * share).max(0.5), sample, is_finished }
    }

    /// A hash of the values that each sampled row has for `vars`, in order.
    fn keys(&self, vars: &[VarId]) -> Vec<u64> {
        let columns =
            Vec::from_iter(vars.iter().filter_map(|&var| self.atom.args.iter().position(|arg| arg.var() == Some(var))));
        let mix = |hash: u64, value: u32| (hash.rotate_left(29) ^ u64::from(value)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mut keys =
            Vec::from_iter(self.sample.iter().map(|row| columns.iter().map(|&column| row[column]).fold(1, mix)));
        keys.sort_unstable();
        keys
    }

    fn has(&self, var: &VarId) -> bool {
        self.atom.vars().any(|own| own == *var)
    }
}

/// The pairs of equal keys, one from each list.
fn equal_pairs(some: &[u64], others: &[u64]) -> f64 {
    let matches =
        |key: u64| others.partition_point(|&other| other <= key) - others.partition_point(|&other| other < key);
    some.chunk_by(|a, b| a == b).map(|same| same.len() as f64 * matches(same[0]) as f64).sum()
}

/// The start of an order.
#[derive(Clone)]
struct Prefix {
    estimate: Estimate,
    matches: f64,
    bound: Vars,
    /// The literals other than positive atoms that cannot go yet.
    waiting: Vec<usize>,
}

pub(super) struct Estimator<'a> {
    rule: &'a Rule,
    /// The number of the atom that ranges over the delta.
    delta: Option<usize>,
    atoms: Vec<Measured>,
    /// By the atom that is looked up, the one that gives the key, and the variables of that.
    fan_outs: BTreeMap<(usize, usize, Vec<VarId>), f64>,
}

impl<'a> Estimator<'a> {
    pub fn new(variant: &'a Variant, atoms: Vec<Measured>) -> Self {
        let rule = &variant.rule;
        let delta = variant.delta.map(|literal| rule.body[..literal].iter().filter_map(Literal::atom).count());
        Estimator { rule, delta, atoms, fan_outs: BTreeMap::new() }
    }

    pub fn cost_of(&mut self, order: &[usize]) -> f64 {
        order.iter().fold(self.start(), |prefix, &atom| self.extended(&prefix, atom)).estimate.cost
    }

    /// A beam search, which adds one atom at a time.
    pub fn cheapest(&mut self) -> Vec<Estimate> {
        let mut beam = vec![self.start()];
        for length in 1..=self.atoms.len() {
            let mut longer = Vec::new();
            for prefix in &beam {
                longer.extend(self.next_atoms(prefix).into_iter().map(|atom| self.extended(prefix, atom)));
            }
            beam.clear();
            while let Some(best) =
                (0..longer.len()).min_by(|&a, &b| longer[a].outlook().total_cmp(&longer[b].outlook()))
                && beam.len() <= SEARCHED / self.atoms.len()
            {
                let best = longer.swap_remove(best);
                // Of two ways to join the same atoms, only the cheaper can lead to the cheapest order.
                let is_beaten =
                    |other: &Prefix| other.estimate.order.iter().all(|atom| best.estimate.order.contains(atom));
                longer.retain(|other| length == self.atoms.len() || !is_beaten(other));
                beam.push(best);
            }
        }
        beam.into_iter().map(|prefix| prefix.estimate).collect()
    }

    fn start(&self) -> Prefix {
        let waiting = (0..self.rule.body.len()).filter(|&literal| self.rule.body[literal].atom().is_none()).collect();
        let mut prefix =
            Prefix { estimate: Estimate { order: Vec::new(), cost: 0.0 }, matches: 1.0, bound: Vars::new(), waiting };
        self.apply_ready(&mut prefix);
        prefix
    }

    /// A cross product is considered only with an atom of few rows, or where nothing else is left.
    fn next_atoms(&self, prefix: &Prefix) -> Vec<usize> {
        const FEW_ROWS: f64 = 16.0;
        let order = &prefix.estimate.order;
        if let Some(delta) = self.delta.filter(|_| order.is_empty()) {
            return vec![delta];
        }
        let left = Vec::from_iter((0..self.atoms.len()).filter(|atom| !order.contains(atom)));
        let is_joined = |&atom: &usize| {
            self.atoms[atom].atom.vars().any(|var| prefix.bound.contains(&var)) || self.limits(prefix, atom) > 0
        };
        if order.is_empty() || !left.iter().any(is_joined) {
            return left;
        }
        left.into_iter().filter(|atom| is_joined(atom) || self.atoms[*atom].rows <= FEW_ROWS).collect()
    }

    fn extended(&mut self, prefix: &Prefix, atom: usize) -> Prefix {
        let mut fan_out = self.fan_out(prefix, atom);
        fan_out = match self.limits(prefix, atom) {
            0 => fan_out,
            // A range with an open end is no small part of its relation.
            1 => fan_out * PASSING,
            _ => fan_out.min(fan_out.sqrt()),
        };
        let mut longer = prefix.clone();
        longer.matches *= fan_out;
        longer.estimate.cost += prefix.matches + longer.matches;
        longer.estimate.order.push(atom);
        longer.bound.extend(self.atoms[atom].atom.vars());
        self.apply_ready(&mut longer);
        longer
    }

    /// Does the tests and the operations that can go.
    fn apply_ready(&self, prefix: &mut Prefix) {
        let literals = prefix.waiting.iter().map(|&literal| &self.rule.body[literal]);
        let is_test = |literal: &Literal| matches!(literal, Literal::Negated(_) | Literal::Compare(..));
        let before = literals.clone().filter(|literal| is_test(literal)).count();
        prefix.waiting = bind_all(literals, &mut prefix.bound).into_iter().map(|place| prefix.waiting[place]).collect();
        let after = prefix.waiting.iter().filter(|&&literal| is_test(&self.rule.body[literal])).count();
        prefix.matches *= PASSING.powi((before - after) as i32);
    }

    /// How many comparisons on the atom an ordered index can serve.
    fn limits(&self, prefix: &Prefix, atom: usize) -> usize {
        let measured = &self.atoms[atom];
        let comparisons = Comparisons::new(self.rule, prefix.waiting.iter().map(|&literal| &self.rule.body[literal]));
        if comparisons.is_empty() || !measured.is_finished {
            return 0;
        }
        let free = measured.atom.vars().filter(|var| !prefix.bound.contains(var));
        free.map(|var| comparisons.varying_ends(var, &prefix.bound)).sum()
    }

    /// Where several atoms give the key, the one that most rarely finds its part of it says how often there is a match.
    fn fan_out(&mut self, prefix: &Prefix, atom: usize) -> f64 {
        let key = distinct(self.atoms[atom].atom.vars().filter(|var| prefix.bound.contains(var)));
        if key.is_empty() {
            return self.atoms[atom].rows;
        }
        let own = self.rows_like(atom, atom, &key);
        let mut least: Option<f64> = None;
        for &giver in &prefix.estimate.order {
            let given = Vec::from_iter(key.iter().copied().filter(|var| self.atoms[giver].has(var)));
            if !given.is_empty() {
                let share = self.rows_like(atom, giver, &given) / self.rows_like(atom, atom, &given);
                let fan_out = own * if given.len() == key.len() { share } else { share.min(1.0) };
                least = Some(least.map_or(fan_out, |least| least.min(fan_out)));
            }
        }
        least.unwrap_or(own)
    }

    /// How many rows of `atom` agree in `vars` with a random row of `giver`.
    fn rows_like(&mut self, atom: usize, giver: usize, vars: &[VarId]) -> f64 {
        let key = (atom, giver, vars.to_vec());
        if let Some(&known) = self.fan_outs.get(&key) {
            return known;
        }
        let [own, other] = [atom, giver].map(|number| &self.atoms[number]);
        let pairs = equal_pairs(&other.keys(vars), &own.keys(vars));
        let sampled = own.sample.len() as f64;
        let is_same_sample = own.atom.relation == other.atom.relation
            && vars
                .iter()
                .all(|&var| own.atom.args.iter().zip(&other.atom.args).any(|(a, b)| a == b && a.var() == Some(var)))
            && own.sample == other.sample;
        let rows = if is_same_sample {
            // Each sampled row has met itself.
            1.0 + (own.rows - 1.0).max(0.0) * (pairs - sampled) / (sampled * (sampled - 1.0)).max(1.0)
        } else if pairs == 0.0 {
            let unseen = 0.5 * own.rows / (sampled * other.sample.len() as f64).max(1.0);
            unseen.min(self.rows_like(atom, atom, vars))
        } else {
            pairs * own.rows / (sampled * other.sample.len() as f64)
        };
        self.fan_outs.insert(key, rows);
        rows
    }
}

impl Prefix {
    /// What it has cost, and the look-ups that its matches are sure to cause.
    fn outlook(&self) -> f64 {
        self.estimate.cost + self.matches
    }
}
