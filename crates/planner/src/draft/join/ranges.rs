//! Comparisons as limits on an ordered index.
//!
//! The comparisons stay in the body as tests, so a range only has to hold all the rows that pass them.

use super::parts::{State, Subgoal};
use super::{End, JoinPlanner};
use crate::comparisons::Comparisons;
use crate::draft::{IndexId, IndexKind, Ordered, Step};
use datalog_ir::order::Conjunct;
use datalog_ir::plan::{Limit, Limits, OrderNeed, TermLimit, Visit};
use datalog_ir::program::{
    Atom, Direction, Fold, Literal, Op, Origin, Semantics, Term, Type, VarId, bind_all, distinct, vars_of,
};

/// What comparisons say of one column of an atom.
#[derive(Clone)]
struct Limited {
    column: usize,
    lower: Option<Limit<Term>>,
    upper: Option<Limit<Term>>,
    terms: Vec<TermLimit<Term>>,
    /// How many of its two ends differ between look-ups.
    varying_ends: usize,
    /// Whether a limit may be a prefix. Then the range can be wider than its limits say.
    has_prefix: bool,
}

impl Limited {
    fn limits(&self) -> impl Iterator<Item = &Limit<Term>> {
        self.lower.iter().chain(&self.upper)
    }

    /// All that the limits are made of.
    fn operands(&self) -> impl Iterator<Item = &Term> {
        self.limits().map(|limit| &limit.value).chain(self.terms.iter().flat_map(TermLimit::operands))
    }
}

/// How short the ranges of a column are likely to be. The earlier fields decide first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Promise {
    varying_ends: usize,
    /// Those that are not of a term, whose ends are only guessed.
    own_varying_ends: usize,
    /// Between the same column of two rows, a comparison often only keeps a pair from being found twice.
    is_limited_by_other_column: bool,
}

/// An index for an atom, and the limits to read it with.
pub(super) struct Range {
    order: Ordered,
    limits: Limits<Term>,
}

impl Range {
    fn by(Limited { column, lower, upper, terms, has_prefix, .. }: Limited) -> Range {
        Range {
            order: Ordered {
                by: column,
                second: None,
                summed: None,
                need: OrderNeed::Exact,
                takes_prefixes: has_prefix,
            },
            limits: Limits { lower, upper, second: None, terms },
        }
    }
}

impl JoinPlanner<'_> {
    pub(super) fn comparisons<'s>(&'s self, state: &'s State) -> Comparisons<'s> {
        Comparisons::new(self.rule, state.subgoals.iter().filter_map(Subgoal::literal))
    }

    /// Whether an ordered index on the atom's relation can be worth its sort.
    fn may_order(&self, state: &State, atom: &Atom) -> bool {
        let is_anchored = atom.vars().any(|var| state.bound.contains(&var));
        let is_closure = self.accesses.carries_set(atom)
            && !matches!(self.accesses.plan.program[atom.relation].origin, Origin::Classes(_));
        // With a key, an index that follows the table's edits finds few rows without any sort.
        let would_scan_table =
            self.accesses.plan.is_table(atom.relation) && atom.bound_columns(&state.bound).is_empty();
        (self.accesses.can_build(atom.relation) || would_scan_table)
            && !matches!(self.accesses.plan.program[atom.relation].semantics, Semantics::Equivalence)
            // As a list, a closure may take far more memory than as sets.
            && !(is_anchored && is_closure && !self.is_repeated)
    }

    /// The columns that bound values limit. Nothing unless a limit can differ between two look-ups of one key, since
    /// otherwise each row is tested once anyway.
    fn limited_columns(&self, state: &State, atom: &Atom) -> Vec<Limited> {
        self.limited_by(&self.comparisons(state), state, atom)
    }

    fn limited_by(&self, comparisons: &Comparisons, state: &State, atom: &Atom) -> Vec<Limited> {
        if !comparisons.has_any_of(atom.vars()) {
            return Vec::new();
        }
        let is_known = |term: &Term| term.is_bound(&state.bound);
        let limited = |(column, arg): (usize, &Term)| {
            let var = arg.var().filter(|var| !state.bound.contains(var))?;
            let ty = self.rule[var].ty;
            let [lower, upper] = comparisons.limits(var).map(|limits| {
                let known = limits.into_iter().filter(|limit| is_known(&limit.value));
                known.min_by_key(|limit| limit.value.var().is_none())
            });
            let mut terms = comparisons.term_limits(var);
            terms.retain(|term| term.operands().all(is_known));
            let has_order = ty.has_short_key() || matches!(ty, Type::Text | Type::Record(_));
            let has_prefix = comparisons.prefixes(var).next().is_some();
            let varying_ends = comparisons.varying_ends(var, &state.bound);
            let limited = Limited { column, lower, upper, terms, varying_ends, has_prefix };
            (has_order && limited.operands().next().is_some()).then_some(limited)
        };
        let columns = Vec::from_iter(atom.args.iter().enumerate().filter_map(limited));
        let varies = |operand: &Term| operand.var().is_some() && !atom.args.contains(operand);
        let is_useful = columns.iter().flat_map(Limited::operands).any(varies) && self.may_order(state, atom);
        if is_useful { columns } else { Vec::new() }
    }

    /// Orders by the column that has the most limits. A limit on a second one, as for a point in intervals, uses the tree.
    pub(super) fn range_of(&self, state: &State, atom: &Atom) -> Option<Range> {
        let columns = self.limited_columns(state, atom);
        let by = columns.iter().rev().max_by_key(|limited| self.promise(atom, limited))?;
        let mut range = Range::by(by.clone());
        range.order.need = if self.is_one_look_up(state, atom) { OrderNeed::OneLookUp } else { OrderNeed::ManyLookUps };
        let fits_tree = |other: &&Limited| {
            let has_short_key = self.rule.type_of(&atom.args[other.column]).has_short_key();
            other.column != by.column && has_short_key && other.limits().next().is_some()
        };
        let fit = |other: &&Limited| (self.are_ends_of_interval(by, other), self.promise(atom, other));
        if let Some(second) = columns.iter().filter(fits_tree).max_by_key(fit) {
            let direction = if second.lower.is_some() { Direction::Most } else { Direction::Least };
            range.order.second = Some((second.column, direction));
            range.limits.second = second.limits().next().cloned();
        }
        Some(range)
    }

    fn promise(&self, atom: &Atom, limited: &Limited) -> Promise {
        let is_same_column = |operand: &Term| {
            self.rule.atoms().any(|other| other.relation == atom.relation && other.args[limited.column] == *operand)
        };
        Promise {
            varying_ends: limited.varying_ends,
            own_varying_ends: limited.limits().filter(|limit| limit.value.var().is_some()).count(),
            is_limited_by_other_column: !limited.operands().all(is_same_column),
        }
    }

    /// Whether a call of a query reads a table here only once.
    fn is_one_look_up(&self, state: &State, atom: &Atom) -> bool {
        self.accesses.plan.is_table(atom.relation) && self.is_first_loop(state)
    }

    /// Whether two columns are limited as the ends of one interval would be: by a point, or by the opposite ends of another interval.
    ///
    /// For rectangles, that picks both limits of one axis. One of each would leave a quarter of all rows.
    fn are_ends_of_interval(&self, one: &Limited, other: &Limited) -> bool {
        let are_ends = |start: &Limited, end: &Limited| {
            let (Some(above_start), Some(below_end)) = (&start.upper, &end.lower) else { return false };
            // In `box(x1, y1, x2, y2), box(u1, v1, u2, v2), u1 <= x2, x1 <= u2`, the ends are two columns apart in both atoms.
            let has_both = |atom: &Atom| {
                let place = |limit: &Limit<Term>| atom.args.iter().position(|arg| *arg == limit.value);
                place(above_start).zip(place(below_end)).is_some_and(|(its_end, its_start)| {
                    its_end.wrapping_sub(its_start) == end.column.wrapping_sub(start.column)
                })
            };
            above_start.value == below_end.value || self.rule.atoms().any(has_both)
        };
        are_ends(one, other) || are_ends(other, one)
    }

    /// The most limits that one column of an atom gains once the `given` variables have values.
    pub(super) fn limits_given_by(&self, state: &State, given: &[VarId]) -> usize {
        let comparisons = self.comparisons(state);
        if !comparisons.has_any_of(given.iter().copied()) {
            return 0;
        }
        let later = State { subgoals: state.subgoals.clone(), bound: state.known_with(given) };
        let most = |state: &State, atom: &Atom| {
            self.limited_by(&comparisons, state, atom).iter().map(|limited| limited.varying_ends).max().unwrap_or(0)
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
        let comparisons = self.comparisons(state);
        state.subgoals[subgoal].atom().filter(|atom| !comparisons.is_empty() && self.may_order(state, atom))?;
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
        let operands = |&var: &VarId| {
            let limits = comparisons.limits(var).into_iter().flatten();
            let mut terms = comparisons.term_limits(var);
            terms.retain(|term| term.operands().all(|operand| operand.is_bound(&known)));
            let of_terms = terms.iter().flat_map(|term| vars_of(term.operands()));
            Vec::from_iter(limits.filter_map(|limit| limit.value.var()).chain(of_terms))
        };
        let mut wanted = own.iter().flat_map(operands).filter(is_pending).find(|var| !own.contains(var))?;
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
        // A term that fails on a later row must still be found.
        let may_be_skipped = |subgoal: &Subgoal| match subgoal.literal() {
            Some(literal @ Literal::Compute { op, .. }) => !self.rule.can_fail(literal) && *op != Op::Autoinc,
            other => other.is_some() && subgoal.is_pure(),
        };
        if self.is_failing || !state.subgoals.iter().all(may_be_skipped) {
            return None;
        }
        state.numbers().find_map(|subgoal| {
            // These steps rely on the order, and one look-up is not worth a sort after each edit.
            let atom = state.subgoals[subgoal].atom().filter(|atom| !self.is_one_look_up(state, atom))?.clone();
            let columns = self.limited_columns(state, &atom);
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
            let is_only_range = state.subgoals.len() == 1 + by.limits().count()
                && state.subgoals.iter().all(Subgoal::is_pure)
                && distinct(&free).len() == free.len();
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
