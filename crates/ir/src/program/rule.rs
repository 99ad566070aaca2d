//! Rules. Their terms are flat: each operation has a literal, and a variable for its result.

use super::{Column, Comparison, Constant, Fold, Function, Op, RelationId, Rust, Type, Value, Vars};
use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(pub usize);

/// In a checked rule the body binds every variable, in some order of its literals.
#[derive(Clone, PartialEq)]
pub struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    pub goals: Vec<Goal>,
    /// A candidate is passed over if one of these holds when its turn comes. They are of the rule's own recursion, since
    /// the checks make a negation of any other.
    pub unless: Vec<Atom>,
    /// Some of them may no longer occur.
    pub vars: Vec<Var>,
    /// The clause that it came from.
    pub span: Span,
    /// Whether a term that fails only discards its match, as in magic rules.
    pub drops_failures: bool,
    /// The join orders that `.plan` suggests, each as the places where its atoms are written.
    pub plans: Vec<Vec<Span>>,
}

#[derive(Clone, PartialEq)]
pub struct Var {
    /// Empty if the user did not name it.
    pub name: String,
    pub ty: Type,
    /// Its first use.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term {
    Var(VarId),
    Const(Constant),
    /// `_` in an atom, outside aggregates or negated.
    Any,
}

#[derive(Clone, PartialEq)]
pub struct Atom {
    pub relation: RelationId,
    pub args: Vec<Term>,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub enum Literal {
    Atom(Atom),
    Negated(Atom),
    /// Both sides must be bound; the checks have turned each `=` that binds into a substitution.
    Compare(Comparison, Term, Term),
    /// Needs `args`, and binds or tests `results`.
    Compute {
        op: Op,
        args: Vec<Term>,
        results: Vec<Term>,
    },
    /// Builds a record from its fields, or takes it apart.
    Record {
        whole: Term,
        shape: usize,
        branch: usize,
        fields: Vec<Term>,
    },
    Aggregate(Box<Aggregate>),
}

#[derive(Clone, PartialEq)]
pub struct Aggregate {
    pub fold: Fold,
    pub result: Term,
    /// What is folded; nothing for `count`.
    pub value: Option<Term>,
    pub body: Vec<Literal>,
    /// The terms that the rule around it binds. All other variables of `body` occur nowhere else.
    pub group: Vec<Term>,
    pub span: Span,
}

/// A choice goal: `left` determines `right`, which is a cost if there is a direction.
#[derive(Clone, PartialEq)]
pub struct Goal {
    pub left: Vec<Term>,
    pub right: Vec<Term>,
    pub direction: Option<Direction>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Least,
    Most,
}

impl Term {
    pub fn var(&self) -> Option<VarId> {
        if let Term::Var(var) = self { Some(*var) } else { None }
    }

    /// Whether it has a value once the `bound` variables have.
    pub fn is_bound(&self, bound: &Vars) -> bool {
        match self {
            Term::Var(var) => bound.contains(var),
            Term::Const(_) => true,
            Term::Any => false,
        }
    }
}

/// The variables among some terms, in order and with repeats.
pub fn vars_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> impl Iterator<Item = VarId> {
    terms.into_iter().filter_map(Term::var)
}

/// The first of each item, in order.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// The items with these numbers.
pub fn select<T: Clone>(items: &[T], numbers: &[usize]) -> Vec<T> {
    numbers.iter().map(|&position| items[position].clone()).collect()
}

impl Atom {
    pub fn new(relation: RelationId, args: Vec<Term>) -> Atom {
        Atom { relation, args, span: Span::default() }
    }

    pub fn vars(&self) -> impl Iterator<Item = VarId> {
        vars_of(&self.args)
    }

    /// The columns whose terms have a value once the `bound` variables have.
    pub fn bound_columns(&self, bound: &Vars) -> Vec<usize> {
        (0..self.args.len()).filter(|&column| self.args[column].is_bound(bound)).collect()
    }
}

/// How a rule reads a relation.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Positive,
    Negated,
    Aggregated,
    Unless,
}

impl Reading {
    /// Whether a row that comes later could undo a match.
    pub fn needs_all_rows(self) -> bool {
        matches!(self, Reading::Negated | Reading::Aggregated)
    }
}

impl Literal {
    pub fn atom(&self) -> Option<&Atom> {
        if let Literal::Atom(atom) = self { Some(atom) } else { None }
    }

    /// Whether it is a comparison by `<`, `<=`, `>` or `>=`.
    pub fn is_order(&self) -> bool {
        matches!(self, Literal::Compare(comparison, ..) if !matches!(comparison, Comparison::Equal | Comparison::NotEqual))
    }

    /// The text and its prefix, if it is `starts_with` and not negated.
    pub fn prefix_test(&self) -> Option<[&Term; 2]> {
        let Literal::Compute { op: Op::Function(Function::StartsWith), args, results } = self else { return None };
        matches!(results[0], Term::Const(Constant { value: Value::Bool(true), .. })).then(|| [&args[0], &args[1]])
    }

    /// The terms that the rest of the rule can see.
    pub fn terms(&self) -> impl Iterator<Item = &Term> + Clone {
        use std::slice::from_ref;
        let [first, second]: [&[Term]; 2] = match self {
            Literal::Atom(atom) | Literal::Negated(atom) => [&atom.args, &[]],
            Literal::Compare(_, a, b) => [from_ref(a), from_ref(b)],
            Literal::Compute { args, results, .. } => [args, results],
            Literal::Record { whole, fields, .. } => [from_ref(whole), fields],
            Literal::Aggregate(aggregate) => [&aggregate.group, from_ref(&aggregate.result)],
        };
        first.iter().chain(second)
    }

    pub fn vars(&self) -> Vec<VarId> {
        vars_of(self.terms()).collect()
    }

    pub fn has(&self, wanted: &Term) -> bool {
        self.terms().any(|term| term == wanted)
    }

    /// What an operation or an aggregate computes.
    pub fn results(&self) -> &[Term] {
        match self {
            Literal::Compute { results, .. } => results,
            Literal::Aggregate(aggregate) => std::slice::from_ref(&aggregate.result),
            _ => &[],
        }
    }

    /// Whether it can be evaluated once the `bound` variables are. Afterwards all its variables are bound.
    pub fn is_ready(&self, bound: &Vars) -> bool {
        let all = |terms: &[Term]| vars_of(terms).all(|var| bound.contains(&var));
        match self {
            Literal::Atom(_) => true,
            Literal::Negated(atom) => all(&atom.args),
            Literal::Compare(_, a, b) => a.is_bound(bound) && b.is_bound(bound),
            Literal::Compute { args, .. } => all(args),
            Literal::Record { whole, fields, .. } => whole.is_bound(bound) || all(fields),
            Literal::Aggregate(aggregate) => all(&aggregate.group),
        }
    }

    /// Whether a failure of it would be an error value. Rust without a `?` can only panic.
    pub fn can_report(&self) -> bool {
        match self {
            Literal::Compute { op: Op::Rust { code, .. }, .. } => code.text.contains('?'),
            Literal::Compute { op, .. } => !matches!(op, Op::Call(_)),
            Literal::Aggregate(aggregate) => {
                matches!(aggregate.fold, Fold::Sum | Fold::Count) || aggregate.body.iter().any(Literal::can_report)
            }
            _ => false,
        }
    }

    /// Visits every term, those inside aggregates too.
    pub fn for_each_term(&mut self, visit: &mut dyn FnMut(&mut Term)) {
        match self {
            Literal::Atom(atom) | Literal::Negated(atom) => atom.args.iter_mut().for_each(visit),
            Literal::Compare(_, a, b) => [a, b].into_iter().for_each(visit),
            Literal::Compute { args, results, .. } => args.iter_mut().chain(results).for_each(visit),
            Literal::Record { whole, fields, .. } => [whole].into_iter().chain(fields).for_each(visit),
            Literal::Aggregate(aggregate) => {
                aggregate.body.iter_mut().for_each(|literal| literal.for_each_term(visit));
                aggregate.group.iter_mut().chain(&mut aggregate.value).chain([&mut aggregate.result]).for_each(visit);
            }
        }
    }

    /// Visits every atom, those inside aggregates too.
    pub fn for_each_atom(&mut self, visit: &mut dyn FnMut(&mut Atom)) {
        match self {
            Literal::Atom(atom) | Literal::Negated(atom) => visit(atom),
            Literal::Aggregate(aggregate) => aggregate.body.iter_mut().for_each(|literal| literal.for_each_atom(visit)),
            _ => {}
        }
    }

    /// This literal and all inside it.
    pub fn nested(&self) -> Vec<&Literal> {
        let inner = if let Literal::Aggregate(aggregate) = self { &aggregate.body[..] } else { &[] };
        [self].into_iter().chain(inner.iter().flat_map(Literal::nested)).collect()
    }
}

impl Rule {
    pub fn new(head: Atom, span: Span) -> Rule {
        Rule {
            head,
            body: Vec::new(),
            goals: Vec::new(),
            unless: Vec::new(),
            vars: Vec::new(),
            span,
            drops_failures: false,
            plans: Vec::new(),
        }
    }

    /// A rule over the same variables, from the same clause.
    pub fn sibling(&self, head: Atom, body: Vec<Literal>) -> Rule {
        let Rule { span, drops_failures, .. } = *self;
        Rule { body, vars: self.vars.clone(), drops_failures, plans: self.plans.clone(), ..Rule::new(head, span) }
    }

    pub fn add_var(&mut self, name: &str, ty: Type) -> Term {
        self.vars.push(Var { name: name.into(), ty, span: self.span });
        Term::Var(VarId(self.vars.len() - 1))
    }

    pub fn add_vars(&mut self, columns: &[Column]) -> Vec<Term> {
        columns.iter().map(|column| self.add_var(&column.name, column.ty)).collect()
    }

    pub fn type_of(&self, term: &Term) -> Type {
        match term {
            Term::Var(var) => self[*var].ty,
            Term::Const(constant) => constant.ty,
            Term::Any => Type::Inferred,
        }
    }

    /// The positive atoms of the body.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(Literal::atom)
    }

    /// Every literal, those inside aggregates too.
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.body.iter().flat_map(Literal::nested)
    }

    /// Every atom but the head.
    pub fn reads(&self) -> Vec<(&Atom, Reading)> {
        let mut reads = Vec::new();
        for literal in &self.body {
            reads.extend(literal.nested().into_iter().filter_map(|inner| match (literal, inner) {
                (Literal::Aggregate(_), Literal::Atom(atom) | Literal::Negated(atom)) => {
                    Some((atom, Reading::Aggregated))
                }
                (_, Literal::Atom(atom)) => Some((atom, Reading::Positive)),
                (_, Literal::Negated(atom)) => Some((atom, Reading::Negated)),
                _ => None,
            }));
        }
        reads.extend(self.unless.iter().map(|atom| (atom, Reading::Unless)));
        reads
    }

    /// What the operations and aggregates of the body compute.
    pub fn results(&self) -> Vars {
        vars_of(self.literals().flat_map(Literal::results)).collect()
    }

    /// Whether an aggregate's group, value and result all have codes.
    pub fn can_fold(&self, aggregate: &Aggregate) -> bool {
        let mut ends = aggregate.group.iter().chain(&aggregate.value).chain([&aggregate.result]);
        ends.all(|term| self.type_of(term) != Type::Inferred)
    }

    /// The variables of a candidate. Those of the goals are what the choice paper calls W.
    pub fn choice_vars(&self) -> Vec<VarId> {
        let in_goals = self.goals.iter().flat_map(|goal| vars_of(goal.left.iter().chain(&goal.right)));
        distinct(in_goals.chain(self.unless.iter().flat_map(Atom::vars)))
    }

    /// The variables that the rule's goals determine, given `known`.
    pub fn determined_by(&self, mut known: Vars) -> Vars {
        while let Some(goal) = self.goals.iter().find(|goal| {
            let all_known = |terms: &[Term]| terms.iter().all(|term| term.is_bound(&known));
            all_known(&goal.left) && !all_known(&goal.right)
        }) {
            known.extend(vars_of(&goal.right));
        }
        known
    }

    pub fn uses(&self, wanted: &Op) -> bool {
        self.operations().any(|op| op == wanted)
    }

    pub fn operations(&self) -> impl Iterator<Item = &Op> {
        self.literals().filter_map(|literal| if let Literal::Compute { op, .. } = literal { Some(op) } else { None })
    }

    /// The functions that it calls by their names.
    pub fn foreign_calls(&self) -> impl Iterator<Item = &Rust> {
        self.literals().filter_map(|literal| match literal {
            Literal::Compute { op: Op::Foreign(function), .. } => Some(function),
            _ => None,
        })
    }

    /// Whether a literal can end the run, or runs the user's code.
    pub fn can_fail(&self, literal: &Literal) -> bool {
        literal.nested().into_iter().any(|literal| match literal {
            Literal::Compute { op: Op::Arithmetic(_), args, .. } => !self.type_of(&args[0]).is_float(),
            Literal::Compute { op: Op::Convert, args, results } => {
                let to = self.type_of(&results[0]);
                to != Type::Text && (!to.is_float() || self.type_of(&args[0]) == Type::Text)
            }
            Literal::Compute { op: Op::Function(function), args, .. } => match function {
                Function::Abs => !self.type_of(&args[0]).is_float(),
                // The checks have tried a constant pattern with a constant group.
                Function::Capture => args[0].var().is_some() || args[2].var().is_some(),
                other => matches!(other, Function::ToDays | Function::ToDate),
            },
            Literal::Compute { op: Op::Strlen, results, .. } => self.type_of(&results[0]) != Type::NUMBER,
            Literal::Aggregate(aggregate) if aggregate.fold == Fold::Count => {
                self.type_of(&aggregate.result) != Type::NUMBER
            }
            Literal::Compute { op, .. } => *op == Op::Match || op.is_users(),
            Literal::Aggregate(aggregate) => matches!(aggregate.fold, Fold::Sum | Fold::User(_) | Fold::Routine(_)),
            _ => false,
        })
    }

    /// Those of its `.plan` that rank all the atoms that it has now.
    pub fn planned_orders(&self) -> impl Iterator<Item = Vec<&Atom>> {
        let atom_at = |&span: &Span| self.atoms().find(|atom| atom.span == span);
        let orders = self.plans.iter().map(move |spans| Vec::from_iter(spans.iter().filter_map(atom_at)));
        orders.filter(|order| !order.is_empty() && order.len() == self.atoms().count())
    }

    pub fn for_each_term(&mut self, visit: &mut dyn FnMut(&mut Term)) {
        self.head.args.iter_mut().for_each(&mut *visit);
        self.body.iter_mut().for_each(|literal| literal.for_each_term(visit));
        self.unless.iter_mut().flat_map(|atom| &mut atom.args).for_each(&mut *visit);
        self.goals.iter_mut().flat_map(|goal| goal.left.iter_mut().chain(&mut goal.right)).for_each(visit);
    }

    /// Makes the body read other relations.
    pub fn redirect(&mut self, mut to: impl FnMut(RelationId) -> RelationId) {
        self.body.iter_mut().for_each(|literal| literal.for_each_atom(&mut |atom| atom.relation = to(atom.relation)));
        self.unless.iter_mut().for_each(|atom| atom.relation = to(atom.relation));
    }
}

impl std::ops::Index<VarId> for Rule {
    type Output = Var;

    fn index(&self, var: VarId) -> &Var {
        &self.vars[var.0]
    }
}

/// Evaluates in thought all of `literals` that can be, in any order, and returns the numbers of the others.
pub fn bind_all<'a>(literals: impl IntoIterator<Item = &'a Literal>, bound: &mut Vars) -> Vec<usize> {
    let mut waiting: Vec<(usize, &Literal)> = literals.into_iter().enumerate().collect();
    loop {
        let before = waiting.len();
        waiting.retain(|(_, literal)| {
            let is_ready = literal.is_ready(bound);
            if is_ready {
                bound.extend(literal.vars());
            }
            !is_ready
        });
        if waiting.len() == before {
            return waiting.into_iter().map(|(position, _)| position).collect();
        }
    }
}

/// A clause as its author wrote it.
#[derive(Clone, Default)]
pub struct ClauseText {
    pub text: String,
    pub file: String,
    pub line: u32,
}
