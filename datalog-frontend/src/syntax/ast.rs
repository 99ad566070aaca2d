//! The syntax tree. Atoms, constraints and terms are all expressions: the checks tell them apart, and can so say more
//! than a parser could about one in the wrong place.

use crate::Span;
use datalog_ir::program::{Comparison, Direction, Op};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Alternatives, each a conjunction.
pub type Body = Vec<Vec<Expr>>;

#[derive(Clone, Debug)]
pub enum ExprKind {
    Name(String),
    Integer(u128, String),
    Float(f64, String),
    Text(String),
    Char(char),
    /// An atom, a functor or a choice goal.
    Call(Name, Vec<Expr>),
    /// Anything in round brackets or, in an aggregate, in braces.
    Group(Body),
    Record(Vec<Expr>),
    Branch(Name, Vec<Expr>),
    Negative(Box<Expr>),
    Operator(Op, Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    Not(Box<Expr>),
    Unless(Box<Expr>),
    Aggregate {
        fold: FoldName,
        value: Option<Box<Expr>>,
        body: Box<Expr>,
    },
    Rust(Span),
    RustCall(Span, Vec<Expr>),
    /// A constant of the user's, such as `Kind::Dev`.
    Path(Span),
    /// `term in @{ code }`.
    In(Box<Expr>, Span),
    Let {
        pattern: Span,
        code: Span,
    },
}

#[derive(Clone, Debug)]
pub enum FoldName {
    BuiltIn(String),
    /// With the separator.
    Concat(Box<Expr>),
    Rust(Span),
}

#[derive(Clone, Debug)]
pub enum TypeName {
    Named(Name),
    Rust(Span),
}

#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Name,
    pub ty: TypeName,
    /// Soufflé's `T<>`.
    pub is_lattice: bool,
}

#[derive(Clone, Debug)]
pub enum Qualifier {
    Word(Name),
    Lattice(Span, Option<Name>),
    Acyclic(Span, Vec<Name>),
    ChoiceDomain(Vec<Vec<Name>>, Option<(Direction, Vec<Name>)>),
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub docs: Vec<String>,
    pub names: Vec<Name>,
    pub attributes: Vec<Attribute>,
    pub qualifiers: Vec<Qualifier>,
}

#[derive(Clone, Debug)]
pub enum TypeDefinition {
    Subtype(Name),
    /// An alias, if there is one member.
    Union(Vec<Name>),
    Record(Vec<Attribute>),
    Branches(Vec<(Name, Vec<Attribute>)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IoKind {
    Input,
    Output,
    PrintSize,
    LimitSize,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub heads: Vec<Expr>,
    /// In `a <= b :- ..`, `b`.
    pub dominating: Option<Expr>,
    pub body: Option<Expr>,
    pub span: Span,
    pub prolog: bool,
    /// What `.plan` says: for each version, an order of the atoms.
    pub plans: Vec<(u128, Vec<u128>, Span)>,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub docs: Vec<String>,
    pub name: Name,
    pub parameters: Vec<Name>,
    pub given: Vec<Name>,
    pub method: Option<(Name, Vec<Name>)>,
    pub body: Expr,
    pub span: Span,
    pub prolog: bool,
}

/// A component with its parameters or arguments.
#[derive(Clone, Debug)]
pub struct ComponentType {
    pub name: Name,
    pub arguments: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Component {
    pub ty: ComponentType,
    pub bases: Vec<ComponentType>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub enum Item {
    Declaration(Declaration),
    Type(Name, TypeDefinition),
    Lattice(Name, Vec<(Name, Expr)>),
    Io(IoKind, Vec<Name>, Vec<(Name, Name)>),
    Clause(Clause),
    Query(Query),
    Pragma(Name, Option<Name>),
    Component(Component),
    Init(Name, ComponentType),
    Override(Name),
    Functor(Functor),
}

/// What the grammar yields. The parser carries out those that are no items.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "nearly all are items, and each is taken apart at once")]
pub enum Parsed {
    Item(Item),
    OpenComponent(ComponentType, Vec<ComponentType>),
    CloseComponent(Span),
    Include(Name),
    Once,
    Syntax(Name),
    Plan(Vec<(u128, Vec<u128>, Span)>),
    /// After a `.functor`: that its C++ sees Soufflé's tables.
    Stateful,
}

impl Declaration {
    /// Whether it has a qualifier.
    pub fn says(&self, word: &str) -> bool {
        self.qualifiers.iter().any(|qualifier| matches!(qualifier, Qualifier::Word(name) if name.text == word))
    }
}

impl Expr {
    pub fn new(first: Span, kind: ExprKind, last: Span) -> Expr {
        Expr { kind, span: first.to(last) }
    }

    pub fn binary(a: Expr, op: Op, b: Expr) -> Expr {
        Expr { span: a.span.to(b.span), kind: ExprKind::Operator(op, vec![a, b]) }
    }

    /// The expression without the brackets round it.
    pub fn ungrouped(&self) -> &Expr {
        match &self.kind {
            ExprKind::Group(body) if body.len() == 1 && body[0].len() == 1 => body[0][0].ungrouped(),
            _ => self,
        }
    }

    pub fn name(&self) -> Option<&str> {
        if let ExprKind::Name(name) = &self.kind { Some(name) } else { None }
    }
}

/// Defines `children`, by shared or by mutable reference.
macro_rules! children {
    ($name:ident $iter:ident $($mutable:ident)?) => {
        impl Expr {
            pub fn $name(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
                match &$($mutable)? self.kind {
                    ExprKind::Call(_, args) | ExprKind::Record(args) | ExprKind::Branch(_, args) => args.$iter().collect(),
                    ExprKind::Operator(_, args) | ExprKind::RustCall(_, args) => args.$iter().collect(),
                    ExprKind::Group(body) => body.$iter().flatten().collect(),
                    ExprKind::Negative(inner) | ExprKind::Not(inner) | ExprKind::Unless(inner) | ExprKind::In(inner, _) => vec![inner],
                    ExprKind::Compare(_, sides) => sides.$iter().collect(),
                    ExprKind::Aggregate { value, body, .. } => value.$iter().chain([body]).map(|part| &$($mutable)? **part).collect(),
                    _ => Vec::new(),
                }
            }
        }
    };
}

children!(children iter);
children!(children_mut iter_mut mut);

/// A `.functor`.
#[derive(Clone, Debug)]
pub struct Functor {
    pub name: Name,
    pub parameters: Vec<TypeName>,
    pub result: Name,
    pub is_stateful: bool,
}
