//! The parts of a rule that go beyond plain Datalog: aggregates, generators, disjunctions, costs and choice goals.

use super::draft::Draft;
use super::terms::Risk;
use datalog_reference::*;

impl Draft<'_> {
    /// Adds an aggregate over relations of lower strata.
    pub fn aggregate(&mut self, lower: &[RelationId]) {
        self.aggregate_over(lower, |draft| {
            for nth in 0..draft.rng.pick(&[1, 1, 2]) {
                let (relation, links) = (draft.rng.pick(lower), usize::from(nth > 0 || draft.rng.percent(70)));
                draft.join(relation, links);
            }
        });
    }

    /// Adds an aggregate over the literals that `fill` adds.
    pub fn aggregate_over(&mut self, lower: &[RelationId], fill: impl FnOnce(&mut Self)) {
        let (outside, computed) = (self.bound.clone(), std::mem::take(&mut self.computed));
        let rest = std::mem::take(&mut self.rule.body);
        fill(self);
        let test = match self.rng.below(5) {
            0 => self.comparison(&self.known(), Risk::Total),
            1 => self.rng.try_pick(lower).map(|id| Literal::Not(self.test_atom(id, &self.known(), Risk::Total))),
            _ => None,
        };
        self.rule.body.extend(test);
        let locals = self.bound.split_off(outside.len());
        let body = std::mem::replace(&mut self.rule.body, rest);
        let (fold, ty, value) = self.fold(&locals);
        let outer = distinct(body.iter().flat_map(Literal::vars).filter(|var| outside.contains(var)));
        let count = if matches!(fold, Fold::Best(_)) { self.rng.below(3) } else { 0 };
        // As in Soufflé, a variable of the folded term is the aggregate's own, and cannot be a witness.
        let unfolded = locals.into_iter().filter(|var| !value.iter().flat_map(Term::vars).any(|used| used == *var));
        let (result, witnesses) = (self.reserve(ty), self.rng.sample(unfolded, count));
        self.computed = [computed, vec![result], witnesses.clone()].concat();
        self.rule.body.push(Literal::Aggregate(Aggregate { result, fold, value, body, outer, witnesses }));
    }

    /// A way to fold these variables, the type of its result, and the term that it folds.
    fn fold(&mut self, locals: &[Var]) -> (Fold, Type, Option<Term>) {
        let ordered: Vec<Var> = locals.iter().copied().filter(|&var| self.rule.types[var].is_ordered()).collect();
        let start_of = |var: Var| vec![Term::Var(var), Term::integer(0), Term::integer(2)];
        match (self.rng.below(10), self.small(Type::Number, locals), self.rng.try_pick(&ordered)) {
            // The reference's sums never overflow, so `u8` is left out.
            (0..5, _, Some(var)) if matches!(self.rule.types[var], Type::Unsigned | Type::I32) => {
                let ty = self.rule.types[var];
                (Fold::Sum, ty, self.small(ty, &[var]))
            }
            (0..2, Some(small), _) => (Fold::Sum, Type::Number, Some(small)),
            (2, Some(small), _) => {
                (Fold::Mean, Type::Float, Some(Term::Apply(Functor::Convert, Type::Float, vec![small])))
            }
            (3, Some(small), _) => (Fold::Best(self.direction()), Type::Number, Some(small)),
            (6..9, _, Some(var)) if self.rule.types[var] == Type::Symbol => {
                (Fold::Concat, Type::Symbol, Some(Term::Apply(Functor::Substr, Type::Symbol, start_of(var))))
            }
            (3..8, _, Some(var)) => (Fold::Best(self.direction()), self.rule.types[var], Some(Term::Var(var))),
            _ => (Fold::Count, Type::Number, None),
        }
    }

    pub fn direction(&mut self) -> Direction {
        self.rng.pick(&[Direction::Least, Direction::Least, Direction::Most])
    }

    pub fn range(&mut self) {
        let end = |draft: &mut Self| {
            let small = draft.small(Type::Number, &draft.bound.clone()).filter(|_| draft.rng.percent(60));
            small.unwrap_or_else(|| Term::integer(draft.rng.below(6) as i128 - 1))
        };
        let mut args = vec![end(self), end(self)];
        args.extend(self.rng.pick(&[None, None, Some(2), Some(-1), Some(1)]).map(Term::integer));
        let var = self.fresh(Type::Number);
        self.rule.body.push(Literal::Each(var, Generator::Range, args));
    }

    /// Adds `split` or `index_of`, if there is text to search.
    pub fn search_text(&mut self) {
        let Some(text) = self.rng.try_pick(&self.of_type(&self.bound, Type::Symbol)) else { return };
        let args = vec![Term::Var(text), self.fragment()];
        let (generator, ty) = self.rng.pick(&[(Generator::Split, Type::Symbol), (Generator::IndexOf, Type::Number)]);
        let var = self.fresh(ty);
        self.rule.body.push(Literal::Each(var, generator, args));
    }

    /// Adds `unless`, over some of `vars`.
    pub fn unless(&mut self, relation: RelationId, vars: &[Var]) {
        let mut atom = self.test_atom(relation, vars, Risk::Total);
        // A candidate of a `choice-domain` has no computed values, and even a record of constants is one.
        let is_computed =
            |arg: &Term| matches!(arg, Term::Apply(..) | Term::Build(..) | Term::Constant(Value::Compound(..)));
        for arg in atom.args.iter_mut().filter(|arg| is_computed(arg)) {
            *arg = Term::Wildcard;
        }
        self.rule.body.push(Literal::Unless(atom));
    }

    /// Adds alternatives, which either only test or all bind the same new variables.
    pub fn disjunction(&mut self, readable: &[RelationId], lower: &[RelationId]) {
        let (relation, vars) = (self.rng.pick(readable), self.bound.clone());
        let mut alternatives = Vec::new();
        if self.rng.percent(50) {
            let (atom, columns) = (self.atom(relation, 1), &self.relations[relation].columns);
            let alike: Vec<_> = readable.iter().filter(|&&id| self.relations[id].columns == *columns).collect();
            let other = Atom { relation: *self.rng.pick(&alike), args: atom.args.clone() };
            let test = self.comparison(&self.bound.clone(), Risk::Total);
            alternatives = vec![test.into_iter().chain([Literal::Atom(atom)]).collect(), vec![Literal::Atom(other)]];
        }
        while alternatives.len() < 2 {
            let negated = self.rng.pick(lower);
            let test = match self.rng.below(3) {
                0 => self.comparison(&vars, Risk::Total),
                1 => Some(Literal::Not(self.test_atom(negated, &vars, Risk::Total))),
                _ => None,
            };
            alternatives
                .push(vec![test.unwrap_or_else(|| Literal::Atom(self.test_atom(relation, &vars, Risk::Total)))]);
        }
        self.rule.body.push(Literal::Any(alternatives));
    }

    /// Joins the lattice or subsumptive relation that the rule derives, and returns the variables of its costs.
    /// The rest of the body never sees them, which keeps the rule monotone.
    pub fn join_costs(&mut self, relation: RelationId, count: usize) -> Vec<Var> {
        let (columns, mut args) = (&self.relations[relation].columns, Vec::new());
        for &ty in &columns[..columns.len() - count] {
            let shared = self.rng.try_pick(&self.of_type(&self.bound, ty)).filter(|_| self.rng.percent(60));
            args.push(Term::Var(shared.unwrap_or_else(|| self.fresh(ty))));
        }
        let costs: Vec<Var> = (0..count).map(|_| self.reserve(Type::Number)).collect();
        args.extend(costs.iter().copied().map(Term::Var));
        self.rule.body.push(Literal::Atom(Atom { relation, args }));
        costs
    }

    /// A cost that is no better for a worse `earlier` one, and cannot improve for ever or overflow.
    pub fn next_cost(&mut self, earlier: &[Var], direction: Direction) -> Term {
        let apply = |functor, a, b| Term::Apply(functor, Type::Number, vec![a, b]);
        let own = self.small(Type::Number, &self.bound.clone()).unwrap_or(Term::integer(self.rng.below(3) as i128));
        let (worse, better, worsen, improve, limit) = match direction {
            Direction::Least => (Functor::Max, Functor::Min, Functor::Add, Functor::Subtract, -6),
            Direction::Most => (Functor::Min, Functor::Max, Functor::Subtract, Functor::Add, 6),
        };
        let Some(cost) = earlier.iter().copied().map(Term::Var).reduce(|a, b| apply(worse, a, b)) else { return own };
        match self.rng.below(6) {
            0 => cost,
            1 => apply(worse, cost, own),
            2 => apply(better, cost, own),
            3 => apply(worse, apply(improve, cost, Term::integer(1)), Term::integer(limit)),
            _ => apply(worsen, cost, apply(Functor::Multiply, own.clone(), own)),
        }
    }

    /// Adds choice goals, of which at most one is greedy, and returns their variables.
    pub fn choose(&mut self, direction: Option<Direction>) -> Vec<Var> {
        let pool = self.rng.sample(self.known(), 4);
        for nth in 0..self.rng.pick(&[1, 1, 2, 2, 3]).min(pool.len()) {
            let sizes = [self.rng.pick(&[0, 1, 1, 1, 1, 2]).min(pool.len() - 1), self.rng.pick(&[1, 1, 2])];
            let mut left = self.rng.sample(pool.iter().copied(), sizes[0] + sizes[1]);
            let right = left.split_off(sizes[0]);
            let direction =
                direction.filter(|_| nth == 0 && right.iter().all(|&var| self.rule.types[var].is_ordered()));
            self.rule.goals.push(Goal { left, right, direction });
        }
        distinct(self.rule.goals.iter().flat_map(|goal| goal.left.iter().chain(&goal.right).copied()))
    }
}
