//! What the comparisons of a body say of one variable, in the forms that an ordered index can serve.

use crate::failure;
use datalog_ir::plan::{Limit, Monotone, Side, TermLimit};
use datalog_ir::program::{Arithmetic, Atom, Comparison, Function, Literal, Op, Rule, Term, VarId, Vars, vars_of};

/// The comparisons and operations of a rule that are still to be matched.
pub struct Comparisons<'a> {
    rule: &'a Rule,
    literals: Vec<&'a Literal>,
}

impl<'a> Comparisons<'a> {
    /// Without any that compare, this is empty, and so answers at once.
    pub fn new(rule: &'a Rule, literals: impl Iterator<Item = &'a Literal> + Clone) -> Self {
        let compares = literals.clone().any(Comparisons::may_limit);
        let literals = literals.filter(|literal| !matches!(literal, Literal::Atom(_) | Literal::Negated(_)));
        Comparisons { rule, literals: if compares { literals.collect() } else { Vec::new() } }
    }

    /// Whether it is a comparison by order, a prefix test or an `abs`, which may equal something.
    pub fn may_limit(literal: &Literal) -> bool {
        literal.is_order() || literal.prefix_test().is_some() || absolute(literal).is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.literals.is_empty()
    }

    /// Whether any of them has one of the variables. If not, these neither get limits nor give any.
    pub fn has_any_of(&self, mut vars: impl Iterator<Item = VarId>) -> bool {
        vars.any(|var| self.literals.iter().any(|literal| literal.has(&Term::Var(var))))
    }

    /// Whether `var` has a limit that varies, and that comes by way of an operation on it.
    pub fn is_limited_by_operations(&self, var: VarId) -> bool {
        let has_more = |side| self.through_extremes(var, side).len() > self.written(var, side).count();
        self.term_limits(var).iter().any(|term| vars_of(term.operands()).next().is_some())
            || has_more(Side::Above)
            || has_more(Side::Below)
    }

    /// The lower and the upper limits of `var` itself. A prefix is both, on an index that takes prefixes.
    pub fn limits(&self, var: VarId) -> [Vec<Limit<Term>>; 2] {
        [Side::Above, Side::Below].map(|side| {
            let prefixes = self.prefixes(var).map(|prefix| Limit { value: prefix.clone(), is_strict: false });
            let inferred = self.through_extremes(var, side).into_iter().chain(self.through_others(var, side));
            self.written(var, side).chain(inferred).chain(prefixes).collect()
        })
    }

    /// How many of the two ends of `var` have a limit that is made of `known` variables, and so differs between look-ups.
    pub fn varying_ends(&self, var: VarId, known: &Vars) -> usize {
        let varies = |limit: &Limit<Term>| limit.value.var().is_some_and(|value| known.contains(&value));
        let mut has_end = self.limits(var).map(|limits| limits.iter().any(varies));
        for term in self.term_limits(var) {
            if vars_of(term.operands()).next().is_some() && term.operands().all(|operand| operand.is_bound(known)) {
                has_end = [0, 1].map(|end| has_end[end] || term.ends()[end]);
            }
        }
        has_end.into_iter().map(usize::from).sum()
    }

    /// What `var` must start with.
    pub fn prefixes(&self, var: VarId) -> impl Iterator<Item = &'a Term> {
        let tests = self.literals.iter().filter_map(|literal| literal.prefix_test());
        tests.filter(move |[text, _]| text.var() == Some(var)).map(|[_, prefix]| prefix)
    }

    fn written(&self, var: VarId, side: Side) -> impl Iterator<Item = Limit<Term>> {
        self.literals.iter().filter_map(move |literal| {
            let (comparison, other) = match literal {
                Literal::Compare(comparison, left, right) if left.var() == Some(var) => (*comparison, right),
                Literal::Compare(comparison, left, right) if right.var() == Some(var) => (comparison.mirrored(), left),
                _ => return None,
            };
            let is_strict = match (side, comparison) {
                (Side::Above, Comparison::Greater) | (Side::Below, Comparison::Less) => true,
                (Side::Above, Comparison::GreaterOrEqual) | (Side::Below, Comparison::LessOrEqual) => false,
                _ => return None,
            };
            Some(Limit { value: other.clone(), is_strict })
        })
    }

    /// Whether a limit may be inferred by way of `var`. A failure is an error whatever the literals that need its value say, so
    /// none of those may rule a row out beforehand. They have `var` if it is computed from such a value, and may if an atom needs one.
    fn may_infer_through(&self, var: VarId) -> bool {
        let at_risk = failure::at_risk(self.literals.iter().copied(), |literal| self.rule.can_fail(literal));
        let mut in_atoms = self.rule.literals().filter_map(Literal::atom).flat_map(Atom::vars);
        !at_risk.contains(&var) && in_atoms.all(|own| !at_risk.contains(&own))
    }

    /// `a < b, b < c` puts `c` above `a`, before `b` is known.
    fn through_others(&self, var: VarId, side: Side) -> Vec<Limit<Term>> {
        let between = self.written(var, side).filter_map(|limit| limit.value.var());
        let beyond = |between| self.written(between, side).filter(move |_| self.may_infer_through(between));
        between.flat_map(beyond).collect()
    }

    /// `max(s, t) < min(e, f)` puts each of `s` and `t` below each of `e` and `f`.
    fn through_extremes(&self, var: VarId, side: Side) -> Vec<Limit<Term>> {
        let (nearer, further) = if side == Side::Below { (Op::Max, Op::Min) } else { (Op::Min, Op::Max) };
        let is_extreme = |literal: &&Literal| matches!(literal, Literal::Compute { op: Op::Min | Op::Max, .. });
        if !self.literals.iter().any(is_extreme) {
            return Vec::new();
        }
        let extremes = |wanted: &Op| {
            Vec::from_iter(self.literals.iter().filter_map(|literal| match literal {
                Literal::Compute { op, args, results } if op == wanted => Some((args, results[0].var()?)),
                _ => None,
            }))
        };
        let having_var = extremes(&nearer).into_iter().filter(|(args, _)| args.contains(&Term::Var(var)));
        let compared =
            having_var.map(|(_, result)| result).filter(|&result| self.may_infer_through(result)).chain([var]);
        let mut limits = Vec::from_iter(compared.flat_map(|own| self.written(own, side)));
        for (args, result) in extremes(&further).into_iter().filter(|&(_, result)| self.may_infer_through(result)) {
            let Some(&Limit { is_strict, .. }) = limits.iter().find(|limit| limit.value == Term::Var(result)) else {
                continue;
            };
            limits.extend(args.iter().map(|arg| Limit { value: arg.clone(), is_strict }));
        }
        limits
    }

    /// The limits of the terms that rise or fall with `var`.
    pub fn term_limits(&self, var: VarId) -> Vec<TermLimit<Term>> {
        let ty = self.rule[var].ty;
        if !ty.is_number() || !ty.has_short_key() {
            return Vec::new();
        }
        let mut limits = Vec::new();
        for (result, operations) in self.monotone_terms(var) {
            let mut add = |side, limit| limits.push(TermLimit { operations: operations.clone(), side, limit });
            for side in [Side::Above, Side::Below].into_iter().filter(|_| result != var) {
                self.written(result, side).for_each(|limit| add(side, limit));
            }
            let absolutes = self.literals.iter().filter_map(|literal| absolute(literal));
            for [_, size] in absolutes.filter(|[number, _]| number.var() == Some(result)) {
                add(Side::Within, Limit { value: size.clone(), is_strict: false });
                let most = size.var().into_iter().flat_map(|size| self.written(size, Side::Below));
                most.for_each(|limit| add(Side::Within, limit));
            }
        }
        limits
    }

    /// `var`, and each result that follows from it, with the operations that lead there.
    fn monotone_terms(&self, var: VarId) -> Vec<(VarId, Vec<(Monotone, Term)>)> {
        let mut terms = vec![(var, Vec::new())];
        let mut visited = 0;
        while let Some((inner, operations)) = terms.get(visited).cloned() {
            for (operation, result) in self.literals.iter().filter_map(|literal| monotone(literal, inner)) {
                if terms.iter().all(|(known, _)| *known != result) {
                    terms.push((result, [&operations[..], &[operation]].concat()));
                }
            }
            visited += 1;
        }
        terms
    }
}

/// The argument and the result, if it is `abs`.
fn absolute(literal: &Literal) -> Option<[&Term; 2]> {
    let Literal::Compute { op: Op::Function(Function::Abs), args, results } = literal else { return None };
    Some([&args[0], &results[0]])
}

/// What the literal does to `var` and with what, and its result, if that rises or falls with `var`.
fn monotone(literal: &Literal, var: VarId) -> Option<((Monotone, Term), VarId)> {
    let Literal::Compute { op: Op::Arithmetic(arithmetic), args, results } = literal else { return None };
    let place = args.iter().position(|arg| arg.var() == Some(var))?;
    let operation = match (arithmetic, place) {
        (Arithmetic::Add, _) => Monotone::Plus,
        (Arithmetic::Sub, 0) => Monotone::Minus,
        (Arithmetic::Sub, _) => Monotone::SubtractedFrom,
        (Arithmetic::Mul, _) => Monotone::Times,
        (Arithmetic::Div, 0) => Monotone::DividedBy,
        _ => return None,
    };
    Some(((operation, args[1 - place].clone()), results[0].var()?))
}
