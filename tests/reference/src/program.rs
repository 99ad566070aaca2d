//! Programs, as the generator builds them and the evaluator reads them.

use super::value::{Constructor, Type, Value};

/// A position in [`Program::relations`].
pub type RelationId = usize;

/// A position in [`Rule::types`].
pub type Var = usize;

#[derive(Clone, Default)]
pub struct Program {
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    pub queries: Vec<Query>,
    /// Whether integer arithmetic wraps instead of failing.
    pub wraps: bool,
    pub packaging: Packaging,
}

/// Ways to write the same rules.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Packaging {
    #[default]
    Flat,
    /// In a component that has `number` as a parameter.
    Component,
    /// Split over such a component and its base, where this relation has a rule that is overridden.
    Inherited(RelationId),
}

#[derive(Clone)]
pub struct Relation {
    pub columns: Vec<Type>,
    pub kind: Kind,
    pub is_input: bool,
    pub is_output: bool,
    /// Whether the source leaves out the `.decl`.
    pub is_inferred: bool,
}

impl Relation {
    /// A declared set that is neither read nor written.
    pub fn derived(columns: Vec<Type>) -> Relation {
        Relation { columns, kind: Kind::Set, is_input: false, is_output: false, is_inferred: false }
    }
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Set,
    Equivalence,
    /// One row for each value of all columns but the last.
    Lattice(Direction),
    /// A row goes if another is at least as good in each of these last columns, and equal in the others.
    Subsumptive(Vec<Direction>),
    /// `acyclic`, with the columns of its key.
    Acyclic(Vec<usize>),
    /// `choice-domain`, with its keys and its cost as columns.
    Choice {
        keys: Vec<Vec<usize>>,
        cost: Option<(Direction, Vec<usize>)>,
    },
}

impl Kind {
    /// The directions of the last columns, in which one row can dominate another.
    pub fn costs(&self) -> &[Direction] {
        match self {
            Kind::Lattice(direction) => std::slice::from_ref(direction),
            Kind::Subsumptive(directions) => directions,
            _ => &[],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Least,
    Most,
}

impl Direction {
    /// Whether `a` is strictly better than `b`.
    pub fn prefers<T: Ord>(self, a: T, b: T) -> bool {
        if self == Direction::Least { a < b } else { a > b }
    }
}

#[derive(Clone, Default)]
pub struct Rule {
    pub heads: Vec<Atom>,
    pub body: Vec<Literal>,
    pub goals: Vec<Goal>,
    pub types: Vec<Type>,
}

/// `choice((left), (right))`. With a direction, `right` is also the cost.
#[derive(Clone)]
pub struct Goal {
    pub left: Vec<Var>,
    pub right: Vec<Var>,
    pub direction: Option<Direction>,
}

#[derive(Clone)]
pub struct Query {
    pub parameters: Vec<Var>,
    pub body: Vec<Literal>,
    pub types: Vec<Type>,
    pub method: String,
    /// A body over the same parameters. Where it has a match the data is cyclic, and the query may be refused.
    pub cycle: Option<Vec<Literal>>,
}

impl Query {
    /// The variables that are not parameters, in order of first use.
    pub fn columns(&self) -> Vec<Var> {
        distinct(self.body.iter().flat_map(Literal::vars).filter(|var| !self.parameters.contains(var)))
    }
}

#[derive(Clone)]
pub struct Atom {
    pub relation: RelationId,
    pub args: Vec<Term>,
}

impl Atom {
    pub fn over(relation: RelationId, vars: &[Var]) -> Atom {
        Atom { relation, args: vars.iter().copied().map(Term::Var).collect() }
    }

    pub fn vars(&self) -> Vec<Var> {
        self.args.iter().flat_map(Term::vars).collect()
    }
}

#[derive(Clone)]
pub enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare(Term, Comparison, Term),
    /// In a rule that chooses. Its arguments are variables, constants and wildcards.
    Unless(Atom),
    /// `var = generator(args)`.
    Each(Var, Generator, Vec<Term>),
    Aggregate(Aggregate),
    /// A disjunction of conjunctions.
    Any(Vec<Vec<Literal>>),
}

impl Literal {
    /// The variables that the rest of the rule can see, in the order written.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Literal::Atom(atom) | Literal::Not(atom) | Literal::Unless(atom) => atom.vars(),
            Literal::Compare(a, _, b) => [a.vars(), b.vars()].concat(),
            Literal::Each(var, _, args) => [*var].into_iter().chain(args.iter().flat_map(Term::vars)).collect(),
            Literal::Aggregate(aggregate) => [&[aggregate.result], &*aggregate.outer, &*aggregate.witnesses].concat(),
            Literal::Any(alternatives) => alternatives.iter().flatten().flat_map(Literal::vars).collect(),
        }
    }

    /// The relations that it reads.
    pub fn relations(&self) -> Vec<RelationId> {
        match self {
            Literal::Atom(atom) | Literal::Not(atom) | Literal::Unless(atom) => vec![atom.relation],
            Literal::Compare(..) | Literal::Each(..) => Vec::new(),
            Literal::Aggregate(aggregate) => aggregate.body.iter().flat_map(Literal::relations).collect(),
            Literal::Any(alternatives) => alternatives.iter().flatten().flat_map(Literal::relations).collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    /// The left text is part of the right one.
    Within,
    StartsWith,
    EndsWith,
}

/// A function that has any number of results.
#[derive(Clone, Copy)]
pub enum Generator {
    Range,
    Split,
    IndexOf,
}

#[derive(Clone)]
pub struct Aggregate {
    pub result: Var,
    pub fold: Fold,
    /// What is folded; nothing for a count.
    pub value: Option<Term>,
    pub body: Vec<Literal>,
    /// The variables of the body that the rule binds outside it.
    pub outer: Vec<Var>,
    /// The variables that `min` or `max` hands to the rule, once for each tie.
    pub witnesses: Vec<Var>,
}

pub const SEPARATOR: &str = "+";

/// Sums are of integers, and means of floats that add up exactly, so that no order of addition matters.
#[derive(Clone, Copy, PartialEq)]
pub enum Fold {
    Count,
    Sum,
    Mean,
    /// Joins texts with [`SEPARATOR`].
    Concat,
    Best(Direction),
}

#[derive(Clone)]
pub enum Term {
    Var(Var),
    Wildcard,
    Constant(Value),
    /// The type is that of the result.
    Apply(Functor, Type, Vec<Term>),
    Build(Constructor, Vec<Term>),
}

impl Term {
    pub fn integer(value: i128) -> Term {
        Term::Constant(Value::Integer(value))
    }

    pub fn vars(&self) -> Vec<Var> {
        match self {
            Term::Var(var) => vec![*var],
            Term::Wildcard | Term::Constant(_) => Vec::new(),
            Term::Apply(_, _, args) | Term::Build(_, args) => args.iter().flat_map(Term::vars).collect(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Functor {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    Min,
    Max,
    BitAnd,
    BitOr,
    BitXor,
    ShiftRight,
    LogicalAnd,
    LogicalOr,
    /// `to_number`, `to_unsigned`, `to_float` or `to_string`, by the type of the result.
    Convert,
    Cat,
    Strlen,
    Substr,
    Abs,
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Lower,
    Upper,
    Trim,
    Replace,
    ToDays,
    ToDate,
}

/// The items in their order, less repetitions.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
