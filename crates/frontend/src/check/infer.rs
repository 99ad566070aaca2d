//! Type inference over the whole program, by unification.

use super::clause::Draft;
use super::{Checker, Signature};
use crate::diagnostic::count;
use crate::graph::Partition;
use crate::program::*;
use crate::{Diagnostics, Host, Span};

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
    NumberOrText,
    Nil,
    Order,
    Cost,
    Stored,
}

/// A constant whose type is still open.
pub enum Pending {
    Integer { negative: bool, digits: u128, suffix: String },
    Float(f64, String),
    Text(String),
    Char(char),
    Word(String),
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

struct RecordUse {
    whole: TypeVar,
    branch: Option<usize>,
    fields: Vec<(TypeVar, Span)>,
    span: Span,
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
            Need::NumberOrText => ty.is_number() || ty == Type::Text,
            Need::Nil => is_record,
            Need::Order | Need::Cost => !matches!(ty, Type::Record(_)),
            Need::Stored => !matches!(ty, Type::Own(_)),
        }
    }

    fn default_type(self) -> Option<Type> {
        [Type::FLOAT, Type::UNSIGNED, Type::BOOL, Type::Text, Type::NUMBER, Type::NUMBER].get(self as usize).copied()
    }

    fn describe(self) -> &'static str {
        match self {
            Need::Float => "a float",
            Need::Unsigned => "an unsigned integer",
            Need::Bool | Need::Word => "a `bool`",
            Need::Integer => "an integer",
            Need::Number => "a number",
            Need::NumberOrText => "a number or text",
            Need::Nil => "a record, which can be `nil`",
            Need::Order => "a type with an order",
            Need::Cost => "a cost, which needs an order",
            Need::Stored => "a built-in type or a record",
        }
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

    fn type_of(&mut self, var: TypeVar) -> Option<Type> {
        self.class(var).known.as_ref().map(|known| known.0)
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

    /// Asks for a number, and for `ty` if nothing else decides.
    pub fn prefer(&mut self, var: TypeVar, ty: Type, span: Span) {
        self.require(var, Need::NumberOrText, span);
        self.preferences.push((var, ty));
    }

    pub fn record(&mut self, whole: TypeVar, branch: Option<usize>, fields: Vec<(TypeVar, Span)>, span: Span) {
        self.records.push(RecordUse { whole, branch, fields, span });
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
        let (a, b) = (self.partition.find(a.0), self.partition.find(b.0));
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
        let [first, second] = [a, b].map(|nth| std::mem::take(&mut self.classes[nth]));
        let (from_rust, is_excused) = (first.from_rust || second.from_rust, first.is_excused || second.is_excused);
        self.classes[self.partition.join(a, b)] = Class { known: first.known.or(second.known), from_rust, is_excused };
    }

    /// Gives fields their types, as the types of their records become known.
    fn settle_records(&mut self, program: &Program, report: &mut Diagnostics) {
        loop {
            let (before, records) = (self.records.len(), std::mem::take(&mut self.records));
            for record in records.into_iter().rev() {
                match self.type_of(record.whole) {
                    Some(ty) => self.settle_record(&record, ty, program, report),
                    None => self.records.push(record),
                }
            }
            if self.records.len() == before {
                break;
            }
        }
        for record in std::mem::take(&mut self.records) {
            if !std::mem::replace(&mut self.class(record.whole).is_excused, true) {
                report
                    .error(record.span, "cannot tell the type of this record")
                    .help("use it in a declared column, or write `as([..], Type)`");
            }
            record.fields.iter().for_each(|field| self.excuse(field.0));
        }
    }

    fn settle_record(&mut self, record: &RecordUse, ty: Type, program: &Program, report: &mut Diagnostics) {
        let branch = if let Type::Record(shape) = ty {
            program.shapes[shape].branches.get(record.branch.unwrap_or(0))
        } else {
            None
        };
        let Some(branch) = branch.filter(|branch| branch.name.is_some() == record.branch.is_some()) else {
            report
                .error(record.span, format!("mismatched types: expected `{}`, found a record", program.type_name(ty)));
            return record.fields.iter().for_each(|field| self.excuse(field.0));
        };
        let name = branch.name.clone().unwrap_or_else(|| program.type_name(ty));
        if branch.fields.len() != record.fields.len() {
            report.error(
                record.span,
                format!("`{name}` has {}, but is given {}", count(branch.fields.len(), "field"), record.fields.len()),
            );
            return record.fields.iter().for_each(|field| self.excuse(field.0));
        }
        for (field, &(var, span)) in branch.fields.iter().zip(&record.fields) {
            if field.ty == Type::Inferred {
                self.excuse(var);
            } else {
                let known = self.known(field.ty, span, &format!("field `{}` of `{name}`", field.name));
                self.unify(var, known, ("", span), program, report);
            }
        }
    }

    /// Gives open types their defaults, then checks what each use needs.
    fn settle_needs(&mut self, program: &Program, report: &mut Diagnostics) {
        let mut needs = std::mem::take(&mut self.needs);
        needs.sort_by_key(|need| need.1);
        let defaults = needs.iter().filter_map(|&(var, need, span)| Some((need, var, need.default_type()?, span)));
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
        for (var, need, span) in needs {
            let Class { known, is_excused, .. } = self.class(var);
            if let Some((ty, at, what)) = known.as_ref().filter(|known| !need.admits(known.0, program) && !*is_excused)
            {
                let name = program.type_name(*ty);
                let error = report
                    .error(span, format!("mismatched types: this is `{name}`, but is used as {}", need.describe()));
                let text = format!("{what} has type `{name}`");
                _ = if *at == span { error.here(text) } else { error.label(*at, text) };
                match (ty, need) {
                    (Type::Text, Need::Number) => {
                        _ = error.help("text constants are in double quotes; `to_number(..)` reads a number from text")
                    }
                    (Type::Own(_), _) => _ = error.help("work with a Rust type in Rust, as in `@{ .. }`"),
                    (Type::Record(_), Need::Order | Need::Cost) => {
                        _ = error.help("take the record apart and use its fields")
                    }
                    (_, Need::Float) if ty.is_integer() => {
                        _ = error.help("convert with `to_float(..)` or `to_number(..)`")
                    }
                    _ => {}
                }
            }
        }
    }
}

impl Checker<'_> {
    /// Fills in the types of columns and variables, and puts constants in place of their variables.
    pub(super) fn infer_types(&mut self) {
        self.inference.settle_records(&self.program, self.report);
        self.inference.settle_needs(&self.program, self.report);
        let had_errors = self.report.errors() > 0;
        for (relation, signature) in self.program.relations.iter_mut().zip(&self.signatures) {
            let Signature::Inferred(types) = signature else { continue };
            for (column, &var) in relation.columns.iter_mut().zip(types) {
                column.ty = self.inference.type_of(var).unwrap_or(Type::Inferred);
                let class = self.inference.class(var);
                if column.ty == Type::Inferred && !had_errors && !(class.from_rust && self.env.host == Host::Unknown) {
                    let error = self.report.error(
                        relation.span,
                        format!("cannot tell the type of `{}` in `{}`", column.name, relation.name),
                    );
                    error.help("declare a relation that has this column with `.decl`");
                }
            }
        }
        let mut drafts = std::mem::take(&mut self.drafts);
        drafts.iter_mut().for_each(|draft| self.finish_draft(draft, had_errors));
        self.drafts = drafts;
    }

    fn finish_draft(&mut self, draft: &mut Draft, had_errors: bool) {
        let rule = &mut draft.rule;
        for (var, &ty) in rule.vars.iter_mut().zip(&draft.types) {
            var.ty = self.inference.type_of(ty).unwrap_or(Type::Inferred);
        }
        let mut constants = vec![None; rule.vars.len()];
        for (var, pending) in draft.constants.drain(..) {
            let Var { ty, span, .. } = rule[var];
            let value = value_of(pending, ty).unwrap_or_else(|problem| {
                if !had_errors || ty != Type::Inferred {
                    self.report.error(span, problem.replace("TYPE", &self.program.type_name(ty)));
                }
                Value::Nil
            });
            constants[var.0] = Some(Term::Const(Constant { ty, value }));
        }
        rule.for_each_term(&mut |term| {
            *term = term.var().and_then(|var| constants[var.0].clone()).unwrap_or_else(|| term.clone())
        });
        let vars = rule.vars.clone();
        fill_shapes(&mut rule.body, &vars);
        for var in from_rust(rule).filter(|&var| matches!(rule[var].ty, Type::Record(_))) {
            let error = self.report.error(rule[var].span, "Rust code cannot make a record");
            error.help("compute its fields in Rust, as in `[@{ .. }, x]`, or use a Rust type for the column");
        }
        for var in stored_vars(rule)
            .into_iter()
            .filter(|&var| rule[var].ty == Type::Inferred && self.env.host == Host::Macro && !had_errors)
        {
            if self.inference.class(draft.types[var.0]).from_rust {
                let error = self
                    .report
                    .error(rule[var].span, "cannot tell the type of this value from Rust, and here it is needed");
                error.help("name its type, as in `as(@{ .. }, u32)`");
            }
        }
    }
}

fn fill_shapes(body: &mut [Literal], vars: &[Var]) {
    for literal in body {
        match literal {
            Literal::Record { whole: Term::Var(whole), shape, .. } => {
                *shape = if let Type::Record(known) = vars[whole.0].ty { known } else { 0 }
            }
            Literal::Aggregate(aggregate) => fill_shapes(&mut aggregate.body, vars),
            _ => {}
        }
    }
}

fn from_rust(rule: &Rule) -> impl Iterator<Item = VarId> {
    vars_of(rule.literals().flat_map(|literal| match literal {
        Literal::Compute { op: Op::Call(_) | Op::Rust { .. }, results, .. } => &results[..],
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => {
            std::slice::from_ref(&aggregate.result)
        }
        _ => &[],
    }))
}

/// The variables that must have a known type although no column gives them one.
fn stored_vars(rule: &Rule) -> Vec<VarId> {
    let in_literals = rule.literals().flat_map(|literal| match literal {
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => aggregate.group.iter().collect(),
        Literal::Aggregate(_) | Literal::Compute { op: Op::Ord | Op::Substr, .. } => literal.terms(),
        _ => Vec::new(),
    });
    vars_of(rule.goals.iter().flat_map(|goal| goal.left.iter().chain(&goal.right)).chain(in_literals)).collect()
}

/// In a problem, `TYPE` stands for the name of the type.
fn value_of(pending: Pending, ty: Type) -> Result<Value, String> {
    let float = |value: f64| {
        Value::Float((if ty == Type::Scalar(Scalar::F32) { f64::from(value as f32) } else { value } + 0.0).to_bits())
    };
    Ok(match pending {
        Pending::Integer { negative, digits, .. } if ty.is_float() => {
            float(if negative { -(digits as f64) } else { digits as f64 })
        }
        Pending::Integer { negative, digits, .. } => {
            let (least, greatest) =
                if let Type::Scalar(scalar) = ty { scalar.range() } else { None }.unwrap_or((i128::MIN, u128::MAX));
            if digits > if negative { least.unsigned_abs() } else { greatest } {
                return Err(format!("this number does not fit in `TYPE`, which goes from {least} to {greatest}"));
            }
            Value::Integer(if negative { (digits as i128).wrapping_neg() } else { digits as i128 })
        }
        Pending::Float(value, _) => float(value),
        Pending::Text(text) => Value::Text(text),
        Pending::Char(value) => Value::Char(value),
        Pending::Word(word) => match (&*word, ty) {
            (_, Type::Text) => Value::Text(word),
            ("nil", Type::Inferred) => return Err("cannot tell the type of this `nil`".into()),
            ("nil", _) => Value::Nil,
            _ => Value::Bool(word == "true"),
        },
    })
}
