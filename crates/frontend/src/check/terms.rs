//! Lowers a term to a variable, and to the literals that give that its value.

use super::Checker;
use super::clause::{Lowering, Role};
use super::infer::{Need, Pending, TypeVar};
use super::types::{TypeId, built_in};
use crate::diagnostic::count;
use crate::program::*;
use crate::syntax::ast::{Expr, ExprKind, FoldName, Name};
use crate::{Host, Sources, Span};
use proc_macro2::{Spacing, TokenStream, TokenTree};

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

pub fn is_variable(name: &str, prolog: bool) -> bool {
    !matches!(name, "_" | "true" | "false" | "nil")
        && (!prolog || name.starts_with(|c: char| c.is_uppercase() || c == '_' || c == '?'))
}

/// The names that Rust code may use as local variables, those in format strings included.
pub fn names_in_rust(tokens: TokenStream) -> Vec<String> {
    let (trees, mut names): (Vec<TokenTree>, _) = (tokens.into_iter().collect(), Vec::new());
    let punct = |nth: Option<usize>| {
        if let Some(TokenTree::Punct(punct)) = trees.get(nth?) {
            Some((punct.as_char(), punct.spacing()))
        } else {
            None
        }
    };
    for (nth, tree) in trees.iter().enumerate() {
        let before = |back| punct(nth.checked_sub(back));
        let is_member = before(1).is_some_and(|(c, _)| c == '.') && before(2) != Some(('.', Spacing::Joint))
            || before(2) == Some((':', Spacing::Joint));
        match tree {
            TokenTree::Group(group) => names.extend(names_in_rust(group.stream())),
            TokenTree::Ident(name) if !is_member => names.push(name.to_string().trim_start_matches("r#").into()),
            TokenTree::Literal(text) => names.extend(
                text.to_string().split('{').skip(1).filter_map(|rest| Some(rest.split_once(['}', ':'])?.0.into())),
            ),
            _ => {}
        }
    }
    names
}

/// The variables that a Rust pattern binds, which by convention are those that do not start with a capital.
fn names_in_pattern(tokens: TokenStream) -> Vec<String> {
    let (mut trees, mut names, mut after_path) = (tokens.into_iter().peekable(), Vec::new(), false);
    while let Some(tree) = trees.next() {
        let leads_on = matches!(trees.peek(), Some(TokenTree::Group(_)))
            || matches!(trees.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':');
        match &tree {
            TokenTree::Group(group) => names.extend(names_in_pattern(group.stream())),
            TokenTree::Ident(name) if !leads_on && !after_path => {
                names.push(name.to_string().trim_start_matches("r#").to_string())
            }
            TokenTree::Punct(colon) if colon.as_char() == ':' && colon.spacing() == Spacing::Joint && leads_on => {
                (_, after_path) = (trees.next(), true);
                continue;
            }
            _ => {}
        }
        after_path = false;
    }
    names.retain(|name| {
        !name.starts_with(char::is_uppercase) && !matches!(&**name, "_" | "ref" | "mut" | "true" | "false")
    });
    distinct(names)
}

/// Each use of a variable in a term, but not inside its aggregates unless `deep`.
pub fn variables_in(expr: &Expr, prolog: bool, deep: bool, sources: &Sources, found: &mut Vec<Name>) {
    match &expr.kind {
        ExprKind::Name(name) if is_variable(name, prolog) => found.push(Name { text: name.clone(), span: expr.span }),
        ExprKind::Let { pattern, .. } => {
            found.extend(
                names_in_pattern(sources.rust(*pattern).unwrap_or_default())
                    .into_iter()
                    .map(|text| Name { text, span: *pattern }),
            );
        }
        ExprKind::Call(name, args) if name.text == "as" && args.len() == 2 => {
            variables_in(&args[0], prolog, deep, sources, found)
        }
        ExprKind::Aggregate { .. } if !deep => {}
        _ => expr.children().into_iter().for_each(|child| variables_in(child, prolog, deep, sources, found)),
    }
}

impl Checker<'_> {
    /// The user's Rust, which only the macro can compile.
    pub(super) fn user_function(&mut self, span: Span) -> Rust {
        if self.env.host == Host::Standalone {
            let error = self.report.error(span, "the `datalog` command cannot call Rust code or C++ functors");
            error.help("write the functor as a Rust function, and `.include` this file in a `datalog!` block where that is in scope");
        }
        self.rust(span)
    }
}

impl Lowering<'_, '_> {
    pub fn is_variable(&self, name: &str) -> bool {
        is_variable(name, self.prolog)
    }

    /// Opens the scope of a rule or an aggregate that consists of `parts`.
    pub fn enter_scope<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) {
        let mut names = Vec::new();
        parts.into_iter().for_each(|part| variables_in(part, self.prolog, false, self.checker.sources, &mut names));
        names.retain(|name| !self.scopes.iter().any(|scope| scope.contains_key(&name.text)));
        self.scopes.push(names.into_iter().map(|name| (name.text, None)).collect());
    }

    fn fresh(&mut self, name: &str, span: Span) -> VarId {
        self.draft.rule.vars.push(Var { name: name.into(), ty: Type::Inferred, span });
        self.draft.types.push(self.checker.inference.fresh());
        VarId(self.draft.types.len() - 1)
    }

    /// The variable of a name in scope.
    pub fn variable(&mut self, name: &str, span: Span) -> Option<VarId> {
        let depth = self.scopes.iter().rposition(|scope| scope.contains_key(name))?;
        let var = self.scopes[depth][name].unwrap_or_else(|| self.fresh(name, span));
        self.scopes[depth].insert(name.into(), Some(var));
        Some(var)
    }

    pub fn unify(&mut self, var: VarId, other: TypeVar, span: Span) {
        let (checker, name) = (&mut *self.checker, &self.draft.rule[var].name);
        checker.inference.unify(self.draft.types[var.0], other, (name, span), &checker.program, checker.report);
    }

    /// Says that `var` has the type `ty`, because it is `what`.
    pub fn expect(&mut self, var: VarId, ty: Type, span: Span, what: &str) {
        let known = self.checker.inference.known(ty, span, what);
        self.unify(var, known, span);
    }

    pub fn declared(&mut self, var: VarId, declared: Option<TypeId>, span: Span, what: &str, role: Role) {
        let Some(declared) = declared else { return self.checker.inference.excuse(self.draft.types[var.0]) };
        self.expect(var, self.checker.types.base(declared), span, what);
        self.uses.note(var, declared, span, role);
    }

    pub fn require(&mut self, var: VarId, need: Need, span: Span) {
        self.checker.inference.require(self.draft.types[var.0], need, span);
    }

    fn constant(&mut self, value: Pending, span: Span) -> VarId {
        let var = self.fresh("", span);
        let suffix = if let Pending::Integer { suffix, .. } | Pending::Float(_, suffix) = &value {
            suffix.clone()
        } else {
            String::new()
        };
        match (&value, &*suffix) {
            (Pending::Integer { .. }, "") => self.require(var, Need::Number, span),
            (Pending::Integer { .. }, "u") => self.require(var, Need::Unsigned, span),
            (Pending::Float(..), "") => self.require(var, Need::Float, span),
            (Pending::Text(_), _) => self.expect(var, Type::Text, span, "a constant"),
            (Pending::Char(_), _) => self.expect(var, Type::Scalar(Scalar::Char), span, "a constant"),
            (Pending::Word(word), _) => self.require(
                var,
                if self.prolog {
                    Need::Word
                } else if word == "nil" {
                    Need::Nil
                } else {
                    Need::Bool
                },
                span,
            ),
            _ => match built_in(&suffix)
                .filter(|ty| ty.is_float() || ty.is_integer() && matches!(value, Pending::Integer { .. }))
            {
                Some(ty) => self.expect(var, ty, span, "a constant"),
                None => {
                    _ = self
                        .fail(span, format!("this number cannot end in `{suffix}`"))
                        .help("a suffix is `u` or a Rust number type")
                }
            },
        }
        self.draft.constants.push((var, value));
        var
    }

    pub fn term(&mut self, expr: &Expr) -> VarId {
        let span = expr.span;
        let integer =
            |negative, &digits: &u128, suffix: &String| Pending::Integer { negative, digits, suffix: suffix.clone() };
        match &expr.ungrouped().kind {
            ExprKind::Name(name) if name == "_" => self.fresh("_", span),
            ExprKind::Name(name) if matches!(&**name, "true" | "false" | "nil") => {
                self.constant(Pending::Word(name.clone()), span)
            }
            ExprKind::Name(name) if name.contains('.') => {
                self.invalid(span, format!("`{name}` is no variable: a name with a dot is a relation's or a type's"))
            }
            ExprKind::Name(name) => {
                self.variable(name, span).unwrap_or_else(|| self.constant(Pending::Text(name.clone()), span))
            }
            ExprKind::Integer(digits, suffix) => self.constant(integer(false, digits, suffix), span),
            ExprKind::Float(value, suffix) => self.constant(Pending::Float(*value, suffix.clone()), span),
            ExprKind::Text(text) => self.constant(Pending::Text(text.clone()), span),
            ExprKind::Char(value) => self.constant(Pending::Char(*value), span),
            ExprKind::Negative(inner) => match &inner.kind {
                ExprKind::Integer(digits, suffix) => self.constant(integer(true, digits, suffix), span),
                ExprKind::Float(value, suffix) => self.constant(Pending::Float(-value, suffix.clone()), span),
                _ => {
                    let zero = Expr { kind: ExprKind::Integer(0, String::new()), span };
                    self.uniform(Op::Arithmetic(Arithmetic::Sub), &[zero, (**inner).clone()], Need::Number, span)
                }
            },
            ExprKind::Operator(op @ Op::Arithmetic(_), args) => self.uniform(op.clone(), args, Need::Number, span),
            ExprKind::Operator(op, args) => self.uniform(op.clone(), args, Need::Integer, span),
            ExprKind::Call(name, args) => self.functor(name, args, span),
            ExprKind::Record(fields) => self.record(None, fields, span),
            ExprKind::Branch(name, fields) => self.record(Some(name), fields, span),
            ExprKind::Aggregate { fold, value, body } => self.aggregate(fold, value.as_deref(), body, span),
            ExprKind::Rust(code) => {
                let result = self.fresh("", span);
                self.rust(*code, Form::Value, vec![result]);
                result
            }
            ExprKind::RustCall(path, args) => {
                let op = Op::Call(self.checker.user_function(*path));
                let (result, _) = self.compute(op, args, span);
                self.checker.inference.leave_to_rustc(self.draft.types[result.0]);
                result
            }
            _ => self.invalid(span, "expected a term, found a condition or a list".into()),
        }
    }

    fn invalid(&mut self, span: Span, message: String) -> VarId {
        self.fail(span, message);
        let var = self.fresh("", span);
        self.checker.inference.excuse(self.draft.types[var.0]);
        var
    }

    /// Returns the result and the arguments.
    fn compute(&mut self, op: Op, args: &[Expr], span: Span) -> (VarId, Vec<VarId>) {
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
    fn uniform(&mut self, op: Op, args: &[Expr], need: Need, span: Span) -> VarId {
        let (result, vars) = self.compute(op, args, span);
        vars.iter().for_each(|&var| self.unify(var, self.draft.types[result.0], span));
        self.require(result, need, span);
        result
    }

    fn functor(&mut self, name: &Name, args: &[Expr], span: Span) -> VarId {
        // For each argument and then the result: a type, or else what it needs.
        let (text, integer) = (Ok(Type::Text), Err(Need::Integer));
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
            (unknown, ..) => {
                let help = match self.checker.relations.contains_key(unknown) {
                    true => format!("`{unknown}` is a relation, and so a literal of its own"),
                    false => format!("a Rust function is called as `@{unknown}(..)`"),
                };
                self.fail(name.span, format!("unknown functor `{unknown}`")).suggest(unknown, FUNCTORS).help(help);
                return self.invalid(name.span, format!("unknown functor `{unknown}`"));
            }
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
            Some(base) if base.is_number() => self.checker.inference.prefer(self.draft.types[vars[0].0], base, span),
            _ => self.unify(vars[0], self.draft.types[result.0], span),
        }
        result
    }

    fn record(&mut self, branch: Option<&Name>, fields: &[Expr], span: Span) -> VarId {
        let whole = self.fresh("", span);
        let vars: Vec<VarId> = fields.iter().map(|field| self.term(field)).collect();
        let branches = &self.checker.types.branches;
        let known = branch.and_then(|name| branches.get(&name.text).copied());
        if let (Some(name), None) = (branch, known) {
            self.checker
                .report
                .error(name.span, format!("unknown branch `{}`", name.text))
                .suggest(&name.text, branches.keys().map(String::as_str));
            return self.invalid(name.span, format!("unknown branch `{}`", name.text));
        }
        known.inspect(|&(shape, _)| self.expect(whole, Type::Record(shape), span, "a branch"));
        let typed = vars.iter().zip(fields).map(|(var, field)| (self.draft.types[var.0], field.span)).collect();
        self.checker.inference.record(self.draft.types[whole.0], known.map(|known| known.1), typed, span);
        let (shape, branch) = known.unwrap_or_default();
        self.push(Literal::Record {
            whole: Term::Var(whole),
            shape,
            branch,
            fields: vars.into_iter().map(Term::Var).collect(),
        });
        whole
    }

    fn aggregate(&mut self, fold: &FoldName, value: Option<&Expr>, body: &Expr, span: Span) -> VarId {
        let folds =
            [("count", Fold::Count), ("sum", Fold::Sum), ("min", Fold::Min), ("max", Fold::Max), ("mean", Fold::Mean)];
        let fold = match fold {
            FoldName::BuiltIn(name) => {
                folds.into_iter().find(|known| known.0 == name).map_or(Fold::Count, |known| known.1)
            }
            FoldName::Rust(path) => Fold::User(self.checker.user_function(*path)),
        };
        if value.is_none() && fold != Fold::Count {
            return self.invalid(span, "this aggregate needs a value before its colon, as in `sum x : p(x)`".into());
        }
        let [literals] = &self.checker.alternatives(body)[..] else {
            return self.invalid(
                body.span,
                "an aggregate cannot hold a disjunction; put that into a relation of its own".into(),
            );
        };
        let (result, outside) = (self.fresh("", span), std::mem::take(&mut self.draft.rule.body));
        self.enter_scope(value.into_iter().chain([body]));
        // As in Soufflé, a bare variable that is folded is the aggregate's own if its body binds it.
        let is_argument = |name: &&str| {
            literals.iter().any(|(literal, negated)| !negated && matches!(&literal.kind, ExprKind::Call(_, args) if args.iter().any(|arg| arg.name() == Some(name))))
        };
        if let (Some(name), Some(scope)) = (
            value.and_then(Expr::name).filter(|name| is_variable(name, self.prolog)).filter(is_argument),
            self.scopes.last_mut(),
        ) {
            scope.insert(name.into(), None);
        }
        let value = value.map(|value| self.term(value));
        self.body(literals);
        self.scopes.pop();
        self.type_aggregate(&fold, result, value, span);

        let body = std::mem::replace(&mut self.draft.rule.body, outside);
        let is_outer =
            |var: &VarId| self.scopes.iter().any(|scope| scope.get(&self.draft.rule[*var].name) == Some(&Some(*var)));
        let group = distinct(body.iter().flat_map(Literal::vars).chain(value).filter(is_outer))
            .into_iter()
            .map(Term::Var)
            .collect();
        self.push(Literal::Aggregate(Box::new(Aggregate {
            fold,
            result: Term::Var(result),
            value: value.map(Term::Var),
            body,
            group,
            span,
        })));
        result
    }

    fn type_aggregate(&mut self, fold: &Fold, result: VarId, value: Option<VarId>, span: Span) {
        match (fold, value) {
            (Fold::User(_), _) => self.checker.inference.leave_to_rustc(self.draft.types[result.0]),
            (Fold::Mean, Some(value)) => {
                self.require(value, Need::Number, span);
                self.require(result, Need::Float, span);
            }
            (_, Some(value)) => {
                self.require(value, if *fold == Fold::Sum { Need::Number } else { Need::Order }, span);
                self.unify(value, self.draft.types[result.0], span);
            }
            (_, None) => self.require(result, Need::Integer, span),
        }
    }

    pub fn rust(&mut self, span: Span, form: Form, results: Vec<VarId>) {
        let code = self.checker.user_function(span);
        let (mut names, mut args) =
            (distinct(names_in_rust(self.checker.sources.rust(span).unwrap_or_default())), Vec::new());
        names.retain(|name| self.variable(name, span).inspect(|&var| args.push(Term::Var(var))).is_some());
        if code.text.is_empty() {
            self.fail(self.draft.rule.span, "`@{ }` needs a Rust expression");
        }
        results.iter().for_each(|result| self.checker.inference.leave_to_rustc(self.draft.types[result.0]));
        self.push(Literal::Compute {
            op: Op::Rust { code, names, form },
            args,
            results: results.into_iter().map(Term::Var).collect(),
        });
    }

    pub fn pattern(&mut self, pattern: Span, code: Span) {
        let names = names_in_pattern(self.checker.sources.rust(pattern).unwrap_or_default());
        let results = names.iter().filter_map(|name| self.variable(name, pattern)).collect();
        self.rust(code, Form::Pattern(self.checker.rust(pattern), names), results);
    }
}
