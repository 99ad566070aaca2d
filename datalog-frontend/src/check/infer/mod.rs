//! Type inference over the whole program, by unification.

mod records;

use crate::{Diagnostics, Span};
use datalog_ir::graph::Partition;
use datalog_ir::program::{Program, Type};
use records::RecordUse;

#[derive(Clone, Copy)]
pub struct TypeVar(usize);

/// What a use asks of a type, short of naming it. The earlier ones say more about a type that is otherwise open.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Float,
    Unsigned,
    Bool,
    /// `true`, `false` or `nil` in Prolog's syntax, where they can also be text.
    Word,
    Integer,
    Number,
    /// An operand of `+`, which also joins text.
    Addend,
    NumberOrText,
    Nil,
    Order,
    Cost,
    Stored,
}

#[derive(Default)]
struct Class {
    /// The type, with the place that gave it and what stands there.
    known: Option<(Type, Span, String)>,
    /// Whether Rust code makes such values, so that rustc can settle a type that stays open.
    from_rust: bool,
    /// Whether an error about it has been reported.
    is_excused: bool,
}

#[derive(Default)]
pub struct Inference {
    partition: Partition,
    classes: Vec<Class>,
    needs: Vec<(TypeVar, Need, Span)>,
    preferences: Vec<(TypeVar, Type)>,
    records: Vec<RecordUse>,
}

impl Need {
    fn admits(self, ty: Type, program: &Program) -> bool {
        let is_record = matches!(ty, Type::Record(shape) if program.shapes[shape].branches[0].name.is_none());
        match self {
            Need::Float => ty.is_float(),
            Need::Unsigned => matches!(ty, Type::Scalar(scalar) if scalar.range().is_some_and(|range| range.0 == 0)),
            Need::Bool => ty == Type::BOOL,
            Need::Word => ty == Type::BOOL || ty == Type::Text || is_record,
            Need::Integer => ty.is_integer(),
            Need::Number => ty.is_number(),
            Need::Addend | Need::NumberOrText => ty.is_number() || ty == Type::Text,
            Need::Nil => is_record,
            Need::Order | Need::Cost => !matches!(ty, Type::Record(_)),
            Need::Stored => !matches!(ty, Type::Own(_)),
        }
    }

    fn default_type(self) -> Option<Type> {
        match self {
            Need::Float => Some(Type::FLOAT),
            Need::Unsigned => Some(Type::UNSIGNED),
            Need::Bool => Some(Type::BOOL),
            Need::Word => Some(Type::Text),
            Need::Integer | Need::Number | Need::Addend => Some(Type::NUMBER),
            _ => None,
        }
    }

    fn describe(self) -> &'static str {
        match self {
            Need::Float => "a float",
            Need::Unsigned => "an unsigned integer",
            Need::Bool | Need::Word => "a `bool`",
            Need::Integer => "an integer",
            Need::Number => "a number",
            Need::Addend | Need::NumberOrText => "a number or text",
            Need::Nil => "a record, which can be `nil`",
            Need::Order => "a type with an order",
            Need::Cost => "a cost, which needs an order",
            Need::Stored => "a built-in type or a record",
        }
    }

    /// What to do about a type that it does not admit.
    fn advice(self, ty: Type) -> Option<&'static str> {
        Some(match (ty, self) {
            (Type::Text, Need::Number) => {
                "text constants are in double quotes; `to_number(..)` reads a number from text"
            }
            (Type::Own(_), _) => "work with a Rust type in Rust, as in `@{ .. }`",
            (Type::Record(_), Need::Order | Need::Cost) => "take the record apart and use its fields",
            (_, Need::Float) if ty.is_integer() => {
                "write a whole number, or use the type `float`; `to_float(..)` converts an integer"
            }
            _ => return None,
        })
    }
}

impl Inference {
    pub fn fresh(&mut self) -> TypeVar {
        self.classes.push(Class::default());
        TypeVar(self.partition.push())
    }

    pub fn known(&mut self, ty: Type, span: Span, what: &str) -> TypeVar {
        let var = self.fresh();
        self.classes[var.0].known = Some((ty, span, what.into()));
        var
    }

    fn class(&mut self, var: TypeVar) -> &mut Class {
        &mut self.classes[self.partition.find(var.0)]
    }

    pub fn type_of(&mut self, var: TypeVar) -> Option<Type> {
        self.class(var).known.as_ref().map(|known| known.0)
    }

    pub fn is_from_rust(&mut self, var: TypeVar) -> bool {
        self.class(var).from_rust
    }

    pub fn excuse(&mut self, var: TypeVar) {
        self.class(var).is_excused = true;
    }

    pub fn leave_to_rustc(&mut self, var: TypeVar) {
        self.class(var).from_rust = true;
    }

    pub fn require(&mut self, var: TypeVar, need: Need, span: Span) {
        self.needs.push((var, need, span));
    }

    /// Asks for `ty` if nothing else decides.
    pub fn prefer(&mut self, var: TypeVar, ty: Type) {
        self.preferences.push((var, ty));
    }

    /// Gives `a`, which is the term `name` at `span`, the type of `b`.
    pub fn unify(
        &mut self,
        a: TypeVar,
        b: TypeVar,
        (name, span): (&str, Span),
        program: &Program,
        report: &mut Diagnostics,
    ) {
        let a = self.partition.find(a.0);
        let b = self.partition.find(b.0);
        if let (Some(first), Some(second)) = (&self.classes[a].known, &self.classes[b].known)
            && first.0 != second.0
        {
            let [one, other] = [first, second].map(|known| program.type_name(known.0));
            let subject = if name.is_empty() { "this term".into() } else { format!("`{name}`") };
            let error = report.error(span, format!("mismatched types: {subject} cannot be both `{one}` and `{other}`"));
            for ((_, at, what), ty) in [(first, &one), (second, &other)] {
                let text = format!("{what} has type `{ty}`");
                _ = if *at == span && error.labels[0].1.is_empty() { error.here(text) } else { error.label(*at, text) };
            }
            match [first.0, second.0] {
                [from, to] if from.is_number() && to.is_number() => {
                    error.help(format!("convert with `to_{other}(..)` or `to_{one}(..)`"))
                }
                [Type::Text, ty] | [ty, Type::Text] if ty.is_number() => {
                    error.help(format!("convert with `to_string(..)` or `to_{}(..)`", program.type_name(ty)))
                }
                _ => error.help("use two variables, or give the columns one type"),
            };
            return;
        }
        let [first, second] = [a, b].map(|class| std::mem::take(&mut self.classes[class]));
        let from_rust = first.from_rust || second.from_rust;
        let is_excused = first.is_excused || second.is_excused;
        self.classes[self.partition.join(a, b)] = Class { known: first.known.or(second.known), from_rust, is_excused };
    }

    /// Decides all that is still open, and checks each use. Records that no declaration types get shapes of their own.
    pub fn settle(&mut self, program: &mut Program, report: &mut Diagnostics) {
        self.settle_records(program, report);
        let anonymous = self.add_anonymous_shapes(program);
        self.needs.sort_by_key(|need| need.1);
        self.apply_defaults();
        self.fill_anonymous_shapes(anonymous, program, report);
        self.check_needs(program, report);
    }

    fn apply_defaults(&mut self) {
        let defaults = self.needs.iter().filter_map(|&(var, need, span)| Some((need, var, need.default_type()?, span)));
        let preferred = self
            .preferences
            .iter()
            .filter(|preference| preference.1.is_integer())
            .map(|&(var, ty)| (Need::Word, var, ty, Span::default()));
        let mut defaults: Vec<_> = defaults.chain(preferred).collect();
        defaults.sort_by_key(|default| default.0);
        for (_, var, ty, span) in defaults {
            let class = self.class(var);
            if class.known.is_none() && !class.from_rust {
                class.known = Some((ty, span, "a constant".into()));
            }
        }
    }

    fn check_needs(&mut self, program: &Program, report: &mut Diagnostics) {
        for (var, need, span) in std::mem::take(&mut self.needs) {
            let Class { known, is_excused, .. } = self.class(var);
            if let Some((ty, at, what)) = known.as_ref().filter(|known| !need.admits(known.0, program) && !*is_excused)
            {
                let name = program.type_name(*ty);
                let error = report
                    .error(span, format!("mismatched types: this is `{name}`, but is used as {}", need.describe()));
                let text = format!("{what} has type `{name}`");
                _ = if *at == span { error.here(text) } else { error.label(*at, text) };
                error.help.extend(need.advice(*ty).map(String::from));
                *is_excused = true;
            }
        }
    }
}
