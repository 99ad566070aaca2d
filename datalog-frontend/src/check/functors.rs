//! Lowers and types operators, built-in functors and casts.

use super::clause::{Lowering, Role};
use super::infer::Need;
use super::types::built_in;
use crate::Span;
use crate::diagnostic::count;
use crate::syntax::ast::{Expr, Name};
use datalog_ir::program::{Function, Literal, Op, Term, Type, VarId};

pub const FUNCTORS: [&str; 15] = [
    "min",
    "max",
    "cat",
    "strlen",
    "substr",
    "ord",
    "range",
    "autoinc",
    "as",
    "to_number",
    "to_unsigned",
    "to_float",
    "to_string",
    "match",
    "contains",
];

impl Lowering<'_, '_> {
    /// Returns the result and the arguments.
    pub fn compute(&mut self, op: Op, args: &[Expr], span: Span) -> (VarId, Vec<VarId>) {
        let vars: Vec<VarId> = args.iter().map(|arg| self.term(arg)).collect();
        let result = self.fresh("", span);
        self.push(Literal::Compute {
            op,
            args: vars.iter().copied().map(Term::Var).collect(),
            results: vec![Term::Var(result)],
        });
        (result, vars)
    }

    /// An operation whose arguments and result have one type.
    pub fn uniform(&mut self, op: Op, args: &[Expr], need: Need, span: Span) -> VarId {
        let (result, vars) = self.compute(op, args, span);
        vars.iter().for_each(|&var| self.unify(var, self.draft.types[result.0], span));
        self.require(result, need, span);
        result
    }

    pub fn functor(&mut self, name: &Name, args: &[Expr], span: Span) -> VarId {
        if let Some(&(_, function)) = Function::NAMED.iter().find(|named| named.0 == name.text) {
            return self.function(function, name, args, span);
        }
        let text = Ok(Type::Text);
        let integer = Err(Need::Integer);
        let target = name.text.strip_prefix("to_").and_then(|ty| built_in(if ty == "string" { "symbol" } else { ty }));
        let (op, signature) = match (&*name.text, args.len(), target) {
            ("min", 2.., _) => return self.uniform(Op::Min, args, Need::Order, span),
            ("max", 2.., _) => return self.uniform(Op::Max, args, Need::Order, span),
            ("range", 2 | 3, _) => return self.uniform(Op::Range, args, Need::Number, span),
            ("as", 2, _) => return self.cast(args, span),
            ("cat", 1.., _) => (Op::Cat, vec![text; args.len() + 1]),
            ("strlen", 1, _) => (Op::Strlen, vec![text, integer]),
            ("substr", 3, _) => (Op::Substr, vec![text, integer, integer, text]),
            ("ord", 1, _) => (Op::Ord, vec![Err(Need::Stored), Ok(Type::NUMBER)]),
            ("autoinc", 0, _) => (Op::Autoinc, vec![Ok(Type::NUMBER)]),
            ("match", 2, _) => (Op::Match, vec![text, text, Ok(Type::BOOL)]),
            ("contains", 2, _) => (Op::Contains, vec![text, text, Ok(Type::BOOL)]),
            (_, 1, Some(ty)) if ty.is_number() => (Op::Convert, vec![Err(Need::NumberOrText), Ok(ty)]),
            (_, 1, Some(Type::Text)) => (Op::Convert, vec![Err(Need::Stored), text]),
            (known, ..) if FUNCTORS.contains(&known) => return self.wrong_count(name, args, span),
            _ => return self.unknown_functor(name),
        };
        self.typed(op, signature, name, args, span)
    }

    fn function(&mut self, function: Function, name: &Name, args: &[Expr], span: Span) -> VarId {
        let op = Op::Function(function);
        let text = Ok(Type::Text);
        let integer = Err(Need::Integer);
        let signature = match function {
            Function::Abs | Function::Float(_) if args.len() != 1 => return self.wrong_count(name, args, span),
            Function::Abs => return self.uniform(op, args, Need::Number, span),
            Function::Float(_) => return self.uniform(op, args, Need::Float, span),
            Function::Lower | Function::Upper | Function::Trim => vec![text; 2],
            Function::Split => vec![text; 3],
            Function::Replace => vec![text; 4],
            Function::StartsWith | Function::EndsWith => vec![text, text, Ok(Type::BOOL)],
            Function::IndexOf => vec![text, text, Ok(Type::NUMBER)],
            Function::Capture => vec![text, text, integer, text],
            Function::ToDays => vec![text, Ok(Type::NUMBER)],
            Function::ToDate => vec![integer, text],
        };
        if signature.len() != args.len() + 1 {
            return self.wrong_count(name, args, span);
        }
        self.typed(op, signature, name, args, span)
    }

    fn wrong_count(&mut self, name: &Name, args: &[Expr], span: Span) -> VarId {
        self.invalid(span, format!("`{}` does not take {}", name.text, count(args.len(), "argument")))
    }

    /// The `signature` has for each argument, and then for the result, a type or else what that needs.
    fn typed(&mut self, op: Op, signature: Vec<Result<Type, Need>>, name: &Name, args: &[Expr], span: Span) -> VarId {
        let (result, vars) = self.compute(op, args, span);
        let places = args.iter().map(|arg| (arg.span, "an argument")).chain([(span, "the result")]);
        for ((var, wanted), (span, what)) in vars.into_iter().chain([result]).zip(signature).zip(places) {
            match wanted {
                Ok(ty) => self.expect(var, ty, span, &format!("{what} of `{}`", name.text)),
                Err(need) => self.require(var, need, span),
            }
        }
        result
    }

    fn cast(&mut self, args: &[Expr], span: Span) -> VarId {
        let Some(ty) = args[1].name() else { return self.invalid(args[1].span, "expected the name of a type".into()) };
        let declared = self.checker.named_type(&Name { text: ty.into(), span: args[1].span });
        let (result, vars) = self.compute(Op::Convert, &args[..1], span);
        self.declared(result, declared, span, "the result of `as`", Role::Positive);
        match declared.map(|declared| self.checker.types.base(declared)) {
            Some(base) if base.is_number() => {
                self.require(vars[0], if base == Type::NUMBER { Need::Stored } else { Need::Number }, span);
                self.checker.inference.prefer(self.draft.types[vars[0].0], base);
                self.draft.casts.insert(result);
            }
            _ => self.unify(vars[0], self.draft.types[result.0], span),
        }
        result
    }

    fn unknown_functor(&mut self, name @ Name { text, span }: &Name) -> VarId {
        if self.refuse_method(name) {
            return self.broken_term(*span);
        }
        let help = if self.checker.relations.contains_key(text) {
            format!("`{text}` is a relation, and so a literal of its own")
        } else if text == "concat" {
            "`cat(a, b)` joins texts, and `concat(\", \") x : { .. }` is an aggregate".into()
        } else if text == "recursive_iteration_cnt" {
            "rounds are not numbered here; count the steps in a column, or bound the recursion with `.limitsize`".into()
        } else {
            format!("a Rust function is called as `@{text}(..)`")
        };
        let known = FUNCTORS.into_iter().chain(Function::NAMED.map(|named| named.0));
        self.fail(*span, format!("unknown functor `{text}`")).suggest(text, known).help(help);
        self.invalid(*span, format!("unknown functor `{text}`"))
    }
}
