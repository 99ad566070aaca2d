//! Comparisons as limits on an ordered index.
//!
//! The comparisons stay in the body as tests, so a range only has to hold all the rows that pass them.

use super::parts::{State, Subgoal};
use super::{End, JoinPlanner};
use crate::draft::{IndexId, IndexKind, Ordered, Step};
use datalog_ir::order::Conjunct;
use datalog_ir::plan::{Limit, Limits, Visit};
use datalog_ir::program::{
    Atom, Comparison, Direction, Fold, Literal, Op, Origin, Semantics, Term, Type, VarId, bind_all, distinct, vars_of,
};

/// What comparisons say of one column of an atom.
#[derive(Clone)]
struct Limited {
    column: usize,
    lower: Option<Limit<Term>>,
    upper: Option<Limit<Term>>,
    /// Whether a limit may be a prefix. Then the range can be wider than its limits say.
    has_prefix: bool,
}

impl Limited {
    fn limits(&self) -> impl Iterator<Item = &Limit<Term>> {
        self.lower.iter().chain(&self.upper)
    }

    fn variable_limits(&self) -> usize {
        self.limits().filter(|limit| limit.value.var().is_some()).count()
    }
}

/// An index for an atom, and the limits to read it with.
pub(super) struct Range {
    order: Ordered,
    limits: Limits<Term>,
}

impl Range {
    fn by(Limited { column, lower, upper, has_prefix }: Limited) -> Range {
        Range {
            order: Ordered { by: column, second: None, summed: None, is_exact: true, takes_prefixes: has_prefix },
            limits: Limits { lower, upper, second: None },
        }
    }
}

/// The comparisons of order that have `var`, each as it reads with `var` on the left, and with its other side.
///
/// A prefix limits it from both sides, on an index that takes prefixes.
fn comparisons(state: &State, var: VarId) -> impl Iterator<Item = (Comparison, &Term)> {
    let literals = state.subgoals.iter().filter_map(Subgoal::literal);
    let written = literals.filter_map(move |literal| match literal {
        Literal::Compare(Comparison::Equal | Comparison::NotEqual, ..) => None,
        Literal::Compare(comparison, left, right) if left.var() == Some(var) => Some((*comparison, right)),
        Literal::Compare(comparison, left, right) if right.var() == Some(var) => Some((comparison.mirrored(), left)),
        _ => None,
    });
    let both_sides = |prefix| [(Comparison::GreaterOrEqual, prefix), (Comparison::LessOrEqual, prefix)];
    written.chain(prefixes(state, var).flat_map(both_sides))
}

/// What `var` must start with.
fn prefixes(state: &State, var: VarId) -> impl Iterator<Item = &Term> {
    let tests = state.subgoals.iter().filter_map(Subgoal::literal).filter_map(Literal::prefix_test);
    tests.filter(move |[text, _]| text.var() == Some(var)).map(|[_, prefix]| prefix)
}

impl JoinPlanner<'_> {
    /// Whether an ordered index on the atom's relation can be worth its sort.
    fn may_order(&self, state: &State, atom: &Atom) -> bool {
        let is_anchored = atom.vars().any(|var| state.bound.contains(&var));
        let is_closure = self.accesses.carries_set(atom)
            && !matches!(self.accesses.plan.program[atom.relation].origin, Origin::Classes(_));
        self.accesses.can_build(atom.relation)
            && !matches!(self.accesses.plan.program[atom.relation].semantics, Semantics::Equivalence)
            // As a list, a closure may take far more memory than as sets.
            && !(is_anchored && is_closure && !self.is_repeated)
    }

    /// The columns that bound values limit. Nothing unless a limit can differ between two look-ups of one key, since
    /// otherwise each row is tested once anyway.
    fn limited_columns(&self, state: &State, atom: &Atom) -> Vec<Limited> {
        let limited = |(column, arg): (usize, &Term)| {
            let var = arg.var().filter(|var| !state.bound.contains(var))?;
            let ty = self.rule[var].ty;
            let limit = |strict: Comparison, loose: Comparison| {
                let fitting = comparisons(state, var)
                    .filter(|(own, term)| [strict, loose].contains(own) && term.is_bound(&state.bound));
                let (own, term) = fitting.min_by_key(|(_, term)| term.var().is_none())?;
                Some(Limit { value: term.clone(), is_strict: own == strict })
            };
            let lower = limit(Comparison::Greater, Comparison::GreaterOrEqual);
            let upper = limit(Comparison::Less, Comparison::LessOrEqual);
            let has_order = ty.has_short_key() || matches!(ty, Type::Text | Type::Record(_));
            let has_prefix = prefixes(state, var).next().is_some();
            (has_order && (lower.is_some() || upper.is_some())).then_some(Limited { column, lower, upper, has_prefix })
        };
        let columns = Vec::from_iter(atom.args.iter().enumerate().filter_map(limited));
        let varies = |limit: &Limit<Term>| limit.value.var().is_some() && !atom.args.contains(&limit.value);
        let is_useful = columns.iter().flat_map(Limited::limits).any(varies) && self.may_order(state, atom);
        if is_useful { columns } else { Vec::new() }
    }

    /// Orders by the column that has the most limits. A limit on a second one, as for a point in intervals, uses the tree.
    pub(super) fn range_of(&self, state: &State, atom: &Atom) -> Option<Range> {
        let columns = self.limited_columns(state, atom);
        // Between the same column of two rows, a comparison often only keeps a pair from being found twice.
        let is_own_column = |limited: &Limited, limit: &Limit<Term>| {
            self.rule.atoms().any(|other| other.relation == atom.relation && other.args[limited.column] == limit.value)
        };
        let promise = |limited: &&Limited| {
            (limited.variable_limits(), limited.limits().any(|limit| !is_own_column(limited, limit)))
        };
        let by = columns.iter().rev().max_by_key(promise)?;
        let mut range = Range::by(by.clone());
        range.order.is_exact = false;
        let fits_tree =
            |other: &&Limited| other.column != by.column && self.rule.type_of(&atom.args[other.column]).has_short_key();
        if let Some(second) = columns.iter().filter(fits_tree).max_by_key(promise) {
            let direction = if second.lower.is_some() { Direction::Most } else { Direction::Least };
            range.order.second = Some((second.column, direction));
            range.limits.second = second.limits().next().cloned();
        }
        Some(range)
    }

    /// The most limits that one column of an atom gains once the `given` variables have values.
    pub(super) fn limits_given_by(&self, state: &State, given: &[VarId]) -> usize {
        let may_limit = |literal: &Literal| literal.is_order() || literal.prefix_test().is_some();
        if !state.subgoals.iter().filter_map(Subgoal::literal).any(may_limit) {
            return 0;
        }
        let later = State { subgoals: state.subgoals.clone(), bound: state.known_with(given) };
        let most = |state: &State, atom: &Atom| {
            self.limited_columns(state, atom).iter().map(Limited::variable_limits).max().unwrap_or(0)
        };
        let atoms = state.subgoals.iter().filter_map(Subgoal::atom);
        atoms.map(|atom| most(&later, atom).saturating_sub(most(state, atom))).max().unwrap_or(0)
    }

    fn ordered_index(&mut self, atom: &Atom, order: Ordered, state: &State) -> IndexId {
        let key = atom.bound_columns(&state.bound);
        let rest =
            (0..atom.args.len()).filter(|column| !key.contains(column) && atom.args[*column] != Term::Any).collect();
        self.accesses.index(atom.relation, IndexKind::Ordered(order), key, rest)
    }

    pub(super) fn scan_range(&mut self, atom: &Atom, range: Range, visit: Visit, state: &mut State) -> Step {
        let index = self.ordered_index(atom, range.order, state);
        state.bound.extend(atom.vars());
        Step::Range { atom: atom.clone(), index, limits: range.limits, visit }
    }

    /// An operation that can go now and leads to a limit for the atom of `subgoal`, as `x + 9` does in `y < x + 9`.
    pub(super) fn operation_for_limit(&self, state: &State, subgoal: usize) -> Option<usize> {
        state.subgoals[subgoal].atom().filter(|atom| self.may_order(state, atom))?;
        let is_single = |op: &Op| !op.generates() && !op.is_users() && *op != Op::Autoinc;
        let operation = |number: usize| {
            state.subgoals[number]
                .literal()
                .filter(|literal| matches!(literal, Literal::Compute { op, .. } if is_single(op)))
        };
        let mut known = state.bound.clone();
        bind_all(state.numbers().filter_map(operation), &mut known);
        let is_pending = |var: &VarId| known.contains(var) && !state.bound.contains(var);

        let own = state.free(subgoal);
        let limits = own.iter().flat_map(|&var| comparisons(state, var)).filter_map(|(_, term)| term.var());
        let mut wanted = limits.filter(is_pending).find(|var| !own.contains(var))?;
        // Each turn goes back by one operation, so it takes no more than there are.
        for _ in state.numbers() {
            let gives =
                |literal: &Literal| literal.is_ready(&known) && vars_of(literal.results()).any(|var| var == wanted);
            let number = state.numbers().find(|&number| operation(number).is_some_and(gives))?;
            if state.subgoals[number].is_ready(&state.bound) {
                return Some(number);
            }
            wanted = state.free(number).into_iter().find(|&var| var != wanted)?;
        }
        None
    }

    /// The last step of an aggregate, if it can do without going over all the matches that are left.
    pub(super) fn fold_range(&mut self, state: &mut State, end: &End) -> Option<Step> {
        let End::Fold(fold, value) = end else { return None };
        let is_plain = |subgoal: &Subgoal| subgoal.literal().is_some() && subgoal.is_pure();
        if self.is_failing || !state.subgoals.iter().all(is_plain) {
            return None;
        }
        state.numbers().find_map(|subgoal| {
            let atom = state.subgoals[subgoal].atom()?.clone();
            let columns = self.limited_columns(state, &atom);
            if columns.iter().any(|limited| limited.has_prefix) {
                return None;
            }
            let folded = atom.args.iter().position(|arg| Some(arg) == value.as_ref() && !arg.is_bound(&state.bound));
            if let Some(by) = columns.iter().find(|limited| Some(limited.column) == folded)
                && matches!(fold, Fold::Min | Fold::Max)
            {
                let visit = if *fold == Fold::Min { Visit::Ascending } else { Visit::Descending };
                state.subgoals.remove(subgoal);
                let scan = self.scan_range(&atom, Range::by(by.clone()), visit, state);
                let rest = self.plan(state.clone(), &End::FoldFirst(value.clone()));
                return Some(Step::Exists([vec![scan], rest, vec![Step::Found]].concat()));
            }
            let [by] = &columns[..] else { return None };
            let free = state.free(subgoal);
            let is_only_range = state.subgoals.len() == 1 + by.limits().count() && distinct(&free).len() == free.len();
            is_only_range.then(|| self.fold_whole(&atom, Range::by(by.clone()), fold, folded, state))?
        })
    }

    /// For a body that is just the rows of a range. `folded` is the column of the aggregate's value.
    fn fold_whole(
        &mut self,
        atom: &Atom,
        mut range: Range,
        fold: &Fold,
        folded: Option<usize>,
        state: &mut State,
    ) -> Option<Step> {
        let folded = folded.filter(|&column| self.rule.type_of(&atom.args[column]).has_short_key());
        match (fold, folded) {
            (Fold::Count, _) => {}
            (Fold::Sum, Some(column)) if self.rule.type_of(&atom.args[column]).is_integer() => {
                range.order.summed = folded
            }
            (Fold::Min | Fold::Max, Some(column)) => {
                range.order.second =
                    Some((column, if *fold == Fold::Min { Direction::Least } else { Direction::Most }));
                let scan = self.scan_range(atom, range, Visit::Best, state);
                return Some(Step::Exists(vec![scan, Step::Fold(Some(atom.args[column].clone())), Step::Found]));
            }
            _ => return None,
        }
        let index = self.ordered_index(atom, range.order, state);
        Some(Step::FoldRange { atom: atom.clone(), index, limits: range.limits })
    }
}
