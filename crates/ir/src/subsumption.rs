//! What can be known of a subsumption that compares rows only by the order of some columns.

use crate::program::{
    Arithmetic, Atom, Comparison, Join, Literal, Op, Origin, Program, RelationId, Rule, Term, Vars, distinct, vars_of,
};
use crate::strata::Strata;

/// How the dominating row may compare with the dominated one, in one column.
#[derive(Clone, Copy, PartialEq)]
pub struct Allowed {
    less: bool,
    equal: bool,
    greater: bool,
}

impl Allowed {
    const ANY: Allowed = Allowed { less: true, equal: true, greater: true };

    fn and(self, comparison: Comparison) -> Allowed {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        Allowed {
            less: self.less && matches!(comparison, Less | LessOrEqual | NotEqual),
            equal: self.equal && matches!(comparison, Equal | LessOrEqual | GreaterOrEqual),
            greater: self.greater && matches!(comparison, Greater | GreaterOrEqual | NotEqual),
        }
    }

    /// How a row may compare with one that it dominates by way of a third.
    fn then(self, next: Allowed) -> Allowed {
        Allowed {
            less: self.less || next.less,
            equal: self.equal && next.equal || self.less && next.greater || self.greater && next.less,
            greater: self.greater || next.greater,
        }
    }

    fn covers(self, other: Allowed) -> bool {
        self.less >= other.less && self.equal >= other.equal && self.greater >= other.greater
    }

    /// The one comparison that says as much, if it is one of order.
    pub fn comparison(self) -> Option<Comparison> {
        match (self.less, self.equal, self.greater) {
            (true, false, false) => Some(Comparison::Less),
            (true, true, false) => Some(Comparison::LessOrEqual),
            (false, false, true) => Some(Comparison::Greater),
            (false, true, true) => Some(Comparison::GreaterOrEqual),
            _ => None,
        }
    }
}

/// A rule that removes rows, and only compares their columns.
pub struct Removal {
    pub lesser: Atom,
    pub greater: Atom,
    pub columns: Vec<Allowed>,
}

impl Removal {
    pub fn of(rule: &Rule) -> Option<Removal> {
        let [Literal::Atom(lesser), Literal::Atom(greater), tests @ ..] = &rule.body[..] else { return None };
        let pairs = Vec::from_iter(greater.args.iter().zip(&lesser.args));
        let mut columns = Vec::from_iter(
            pairs.iter().map(|(a, b)| if a == b { Allowed::ANY.and(Comparison::Equal) } else { Allowed::ANY }),
        );
        for literal in tests {
            match literal {
                Literal::Negated(atom) if atom.relation == rule.head.relation => {}
                Literal::Compare(comparison, left, right) => {
                    let column = pairs.iter().position(|&pair| pair == (left, right) || pair == (right, left))?;
                    let comparison = if pairs[column].0 == left { *comparison } else { comparison.mirrored() };
                    columns[column] = columns[column].and(comparison);
                }
                _ => return None,
            }
        }
        let terms = pairs.iter().flat_map(|&(a, b)| distinct([a, b]));
        let are_distinct_vars =
            terms.clone().all(|term| term.var().is_some()) && distinct(terms.clone()).len() == terms.count();
        are_distinct_vars.then(|| Removal { lesser: lesser.clone(), greater: greater.clone(), columns })
    }

    pub fn differing(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.lesser.args[column] != self.greater.args[column]).collect()
    }
}

/// Whether a better value in `column` can only lead the recursion to better values. Otherwise the result depends on which
/// rows are seen before they are removed, and a lattice would see others.
pub fn is_monotone(program: &Program, strata: &Strata, all: RelationId, column: usize, join: &Join) -> bool {
    let mut recursion = program.rules.iter().filter(|rule| strata.together(rule.head.relation, all));
    recursion.all(|rule| {
        program[rule.head.relation].origin == Origin::Dominated || only_passes_on(program, rule, (all, column), join)
    })
}

fn only_passes_on(program: &Program, rule: &Rule, (all, column): (RelationId, usize), join: &Join) -> bool {
    let read = Vec::from_iter(rule.atoms().filter(|atom| atom.relation == all).map(|atom| &atom.args[column]));
    let mut costs = Vars::from_iter(vars_of(read.iter().copied()));
    if costs.len() < read.len() {
        return false;
    }
    let is_cost = |term: &Term, costs: &Vars| term.var().is_some_and(|var| costs.contains(&var));
    for _ in &rule.body {
        for literal in &rule.body {
            if literal.terms().any(|term| is_cost(term, &costs)) {
                costs.extend(vars_of(literal.results()));
            }
        }
    }
    let is_cost = |term: &Term| is_cost(term, &costs);
    let is_in_place = |atom: &Atom| {
        (0..atom.args.len()).all(|own| !is_cost(&atom.args[own]) || (atom.relation, own) == (all, column))
    };
    let is_new = |result: &Term| {
        result.var().is_some()
            && !read.contains(&result)
            && rule.body.iter().filter(|other| other.results().contains(result)).count() == 1
    };
    let is_harmless = |literal: &Literal| match literal {
        _ if !literal.terms().any(is_cost) => true,
        Literal::Atom(atom) => is_in_place(atom),
        Literal::Negated(atom) => program[atom.relation].origin == Origin::Dominated,
        Literal::Compute { op: Op::Arithmetic(Arithmetic::Add) | Op::Min | Op::Max, results, .. } => {
            is_new(&results[0])
        }
        Literal::Compute { op: Op::Arithmetic(Arithmetic::Sub), args, results } => {
            !is_cost(&args[1]) && is_new(&results[0])
        }
        Literal::Compare(comparison, left, right) if is_cost(left) != is_cost(right) => {
            match if is_cost(left) { *comparison } else { comparison.mirrored() } {
                Comparison::Less | Comparison::LessOrEqual => matches!(join, Join::Min),
                Comparison::Greater | Comparison::GreaterOrEqual => matches!(join, Join::Max),
                Comparison::Equal | Comparison::NotEqual => false,
            }
        }
        _ => false,
    };
    is_in_place(&rule.head) && rule.body.iter().all(is_harmless)
}

/// Whether each removal improves some column that no removal can make worse.
pub fn is_acyclic(removals: &[Removal]) -> bool {
    let is_one_way = |column: usize| {
        removals.iter().all(|removal| !removal.columns[column].less)
            || removals.iter().all(|removal| !removal.columns[column].greater)
    };
    removals
        .iter()
        .all(|removal| (0..removal.columns.len()).any(|column| !removal.columns[column].equal && is_one_way(column)))
}

pub fn is_transitive(removals: &[Removal]) -> bool {
    let is_covered = |first: &Removal, second: &Removal| {
        let both = Vec::from_iter(first.columns.iter().zip(&second.columns).map(|(first, second)| first.then(*second)));
        removals.iter().any(|removal| removal.columns.iter().zip(&both).all(|(own, both)| own.covers(*both)))
    };
    removals.iter().all(|first| removals.iter().all(|second| is_covered(first, second)))
}

/// Whether the same rows survive in whatever order they are derived and tested.
pub fn has_one_outcome(program: &Program, dominated: RelationId) -> bool {
    let Some(removals) = program.rules_of(dominated).map(Removal::of).collect::<Option<Vec<_>>>() else { return false };
    let Some(all) = removals.first().map(|removal| removal.lesser.relation) else { return false };
    let strata = Strata::of(program);
    let only_improves = |column: usize| {
        let join = if removals.iter().all(|removal| !removal.columns[column].greater) {
            Join::Min
        } else if removals.iter().all(|removal| !removal.columns[column].less) {
            Join::Max
        } else {
            return false;
        };
        is_monotone(program, &strata, all, column, &join)
    };
    is_acyclic(&removals)
        && is_transitive(&removals)
        && (!strata.together(all, dominated) || removals.iter().flat_map(Removal::differing).all(only_improves))
}
