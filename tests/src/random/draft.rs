//! Builds a rule literal by literal, so that each variable is bound before it is needed.

use super::data::constant;
use super::rng::Rng;
use super::terms::Risk;
use datalog_reference::*;

pub struct Draft<'a> {
    pub rng: &'a mut Rng,
    pub relations: &'a [Relation],
    pub rule: Rule,
    /// The variables that any literal may use.
    pub bound: Vec<Var>,
    /// Those that only tests and heads may use: in an atom, a witness would no longer be one.
    pub computed: Vec<Var>,
    /// Whether terms may fail, where the language says what that means.
    pub risk: Risk,
    /// Whether to use more functors than arithmetic.
    pub is_extended: bool,
}

impl<'a> Draft<'a> {
    pub fn new(rng: &'a mut Rng, relations: &'a [Relation]) -> Self {
        let (bound, computed) = (Vec::new(), Vec::new());
        Draft { rng, relations, rule: Rule::default(), bound, computed, risk: Risk::Total, is_extended: false }
    }

    /// A new variable, which nothing uses unless it is put into `bound` or `computed`.
    pub fn reserve(&mut self, ty: Type) -> Var {
        self.rule.types.push(ty);
        self.rule.types.len() - 1
    }

    pub fn fresh(&mut self, ty: Type) -> Var {
        let var = self.reserve(ty);
        self.bound.push(var);
        var
    }

    pub fn of_type(&self, vars: &[Var], ty: Type) -> Vec<Var> {
        vars.iter().copied().filter(|&var| self.rule.types[var] == ty).collect()
    }

    pub fn known(&self) -> Vec<Var> {
        [&self.bound[..], &self.computed].concat()
    }

    /// One of `vars`, mostly one that the body uses just once: this makes paths, and heads that hold their ends.
    fn loose_end(&mut self, vars: &[Var]) -> Option<Var> {
        let uses: Vec<Var> = self.rule.body.iter().flat_map(Literal::vars).collect();
        let is_loose = |var: &Var| uses.iter().filter(|&used| used == var).count() == 1;
        let loose: Vec<Var> = vars.iter().copied().filter(is_loose).collect();
        if self.rng.percent(80) && !loose.is_empty() { self.rng.try_pick(&loose) } else { self.rng.try_pick(vars) }
    }

    /// An atom that shares a variable with the body in up to `links` columns.
    pub fn atom(&mut self, relation: RelationId, mut links: usize) -> Atom {
        let (columns, earlier) = (&self.relations[relation].columns, self.bound.clone());
        let (mut args, mut unlinked) = (vec![Term::Wildcard; columns.len()], earlier.clone());
        for column in self.rng.shuffled(0..columns.len()) {
            let link = self.loose_end(&self.of_type(&unlinked, columns[column])).filter(|_| links > 0);
            links -= usize::from(link.is_some());
            unlinked.retain(|&var| Some(var) != link);
            args[column] = link.map_or_else(|| self.argument(columns[column], &earlier), Term::Var);
        }
        Atom { relation, args }
    }

    pub fn join(&mut self, relation: RelationId, links: usize) {
        let atom = self.atom(relation, links);
        self.rule.body.push(Literal::Atom(atom));
    }

    fn argument(&mut self, ty: Type, earlier: &[Var]) -> Term {
        let repeated = self.rng.try_pick(&self.of_type(&self.bound, ty));
        match (self.rng.below(100), repeated) {
            (0..8, _) => Term::Wildcard,
            (8..14, _) => Term::Constant(constant(self.rng, ty)),
            (14..20, Some(var)) => Term::Var(var),
            (20..23, _) => self.term(ty, earlier, Risk::Total).unwrap_or(Term::Wildcard),
            (23..60, _) if !ty.is_ordered() => {
                let constructor = self.rng.pick(ty.constructors());
                Term::Build(constructor, constructor.fields().iter().map(|&ty| self.argument(ty, &[])).collect())
            }
            _ => Term::Var(self.fresh(ty)),
        }
    }

    /// An atom that binds nothing.
    pub fn test_atom(&mut self, relation: RelationId, vars: &[Var], risk: Risk) -> Atom {
        let relations = self.relations;
        let argument = |&ty: &Type| match (self.rng.below(100), self.rng.try_pick(&self.of_type(vars, ty))) {
            (0..70, Some(var)) => Term::Var(var),
            (70..78, _) => self.term(ty, vars, risk).unwrap_or(Term::Wildcard),
            (78..86, _) => Term::Constant(constant(self.rng, ty)),
            _ => Term::Wildcard,
        };
        Atom { relation, args: relations[relation].columns.iter().map(argument).collect() }
    }

    pub fn negate(&mut self, relation: RelationId) {
        let atom = self.test_atom(relation, &self.known(), self.risk);
        self.rule.body.push(Literal::Not(atom));
    }

    pub fn comparison(&mut self, vars: &[Var], risk: Risk) -> Option<Literal> {
        use Comparison::*;
        let var = self.rng.try_pick(vars)?;
        let ty = self.rule.types[var];
        let others: Vec<Var> = self.of_type(vars, ty).into_iter().filter(|&other| other != var).collect();
        let other = match (self.rng.below(10), self.rng.try_pick(&others)) {
            (0..5, Some(other)) => Some(Term::Var(other)),
            (5..8, _) if ty.is_ordered() => self.term(ty, vars, risk),
            _ => None,
        };
        let other = other.unwrap_or_else(|| Term::Constant(constant(self.rng, ty)));
        let comparison = match ty {
            Type::Symbol if self.is_extended && self.rng.percent(30) => self.rng.pick(&[Within, StartsWith, EndsWith]),
            _ if ty.is_ordered() => self.rng.pick(&[Equal, Unequal, Unequal, Less, AtMost, Greater, AtLeast]),
            _ => self.rng.pick(&[Equal, Unequal, Unequal]),
        };
        // An equation with a computed variable could be read as its definition.
        let is_computed = [var].iter().chain(&other.vars()).any(|var| self.computed.contains(var));
        let comparison = if comparison == Equal && is_computed { Unequal } else { comparison };
        let [a, b] = if self.rng.percent(70) { [Term::Var(var), other] } else { [other, Term::Var(var)] };
        Some(Literal::Compare(a, comparison, b))
    }

    pub fn compare(&mut self) {
        let comparison = self.comparison(&self.known(), self.risk);
        self.rule.body.extend(comparison);
    }

    /// Adds `var = term`, for a new variable.
    pub fn assign(&mut self, ty: Type) {
        let vars = if self.risk == Risk::Total { self.bound.clone() } else { self.known() };
        let Some(term) = self.term(ty, &vars, self.risk).filter(|_| ty.is_ordered()) else { return };
        let var = self.reserve(ty);
        if self.risk == Risk::Total { &mut self.bound } else { &mut self.computed }.push(var);
        self.rule.body.push(Literal::Compare(Term::Var(var), Comparison::Equal, term));
    }

    /// Adds a head, which takes each variable once if it can.
    pub fn conclude(&mut self, relation: RelationId, from: &[Var]) {
        let (relations, mut unused, mut args) = (self.relations, from.to_vec(), Vec::new());
        for &ty in &relations[relation].columns {
            let var = self.loose_end(&self.of_type(&unused, ty)).filter(|_| self.rng.percent(88));
            unused.retain(|&other| Some(other) != var);
            args.push(var.map_or_else(|| self.filler(ty, from), Term::Var));
        }
        self.rule.heads.push(Atom { relation, args });
    }

    fn filler(&mut self, ty: Type, from: &[Var]) -> Term {
        let term = match self.rng.below(4) {
            0 => self.rng.try_pick(&self.of_type(from, ty)).map(Term::Var),
            1 => None,
            _ => self.term(ty, from, self.risk),
        };
        term.unwrap_or_else(|| Term::Constant(constant(self.rng, ty)))
    }

    /// The rule, with its body in any order, as the order must not matter.
    pub fn finish(self) -> Rule {
        Rule { body: self.rng.shuffled(self.rule.body), ..self.rule }
    }
}
