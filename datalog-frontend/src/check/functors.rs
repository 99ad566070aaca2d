//! Lowers and types operators, built-in functors and casts.

use super::clause::{Lowering, Role};
use super::infer::Need;
use super::types::built_in;
use crate::Span;
use crate::diagnostic::count;
use crate::syntax::ast::{Expr, Name};
use datalog_ir::program::{Literal, Op, Term, Type, VarId};

const FUNCTORS: [&str; 15] = [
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
        // For each argument and then the result: a type, or else what it needs.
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
            (known, given, _) if FUNCTORS.contains(&known) => {
                return self.invalid(span, format!("`{known}` does not take {}", count(given, "argument")));
            }
            _ => return self.unknown_functor(name),
        };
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

    fn unknown_functor(&mut self, Name { text, span }: &Name) -> VarId {
        let help = if self.checker.relations.contains_key(text) {
            format!("`{text}` is a relation, and so a literal of its own")
        } else if text == "recursive_iteration_cnt" {
            "rounds are not numbered here; count the steps in a column, or bound the recursion with `.limitsize`".into()
        } else {
            format!("a Rust function is called as `@{text}(..)`")
        };
        self.fail(*span, format!("unknown functor `{text}`")).suggest(text, FUNCTORS).help(help);
        self.invalid(*span, format!("unknown functor `{text}`"))
    }
}
