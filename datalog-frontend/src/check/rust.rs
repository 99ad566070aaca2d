//! Lowers the user's Rust: calls, expressions, generators and patterns.

use super::Checker;
use super::clause::{Lowering, Role};
use super::types::TypeId;
use crate::diagnostic::count;
use crate::syntax::ast::{self, Expr, Item};
use crate::{Host, Span};
use datalog_ir::program::{Form, Literal, Op, Rust, Term, VarId, distinct};
use proc_macro2::{Spacing, TokenStream, TokenTree};

/// What `.functor` says of a function. A type is missing if an error has been reported for it.
#[derive(Clone)]
pub struct Functor {
    pub span: Span,
    pub parameters: Vec<Option<TypeId>>,
    pub result: Option<TypeId>,
    pub is_stateful: bool,
}

/// The names that Rust code may use as local variables, those in format strings included.
pub fn names_in_rust(tokens: TokenStream) -> Vec<String> {
    let (trees, mut names): (Vec<TokenTree>, _) = (tokens.into_iter().collect(), Vec::new());
    let punct = |position: Option<usize>| {
        if let Some(TokenTree::Punct(punct)) = trees.get(position?) {
            Some((punct.as_char(), punct.spacing()))
        } else {
            None
        }
    };
    for (position, tree) in trees.iter().enumerate() {
        let before = |back| punct(position.checked_sub(back));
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
pub fn names_in_pattern(tokens: TokenStream) -> Vec<String> {
    let mut trees = tokens.into_iter().peekable();
    let mut names = Vec::new();
    let mut after_path = false;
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

impl Checker<'_> {
    pub(super) fn declare_functors(&mut self, items: &[Item]) {
        for item in items {
            let Item::Functor(ast::Functor { name, parameters, result, is_stateful }) = item else { continue };
            let parameters = parameters.iter().map(|ty| self.written_type(ty)).collect();
            let result = self.named_type(result);
            let functor = Functor { span: name.span, parameters, result, is_stateful: *is_stateful };
            if let Some(first) = self.functors.insert(name.text.clone(), functor) {
                let error = self.report.error(name.span, format!("the functor `{}` is declared twice", name.text));
                error.label(first.span, "first declared here");
            }
        }
    }

    /// The user's Rust, which only the macro can compile.
    pub(super) fn user_function(&mut self, span: Span) -> Rust {
        if self.env.host == Host::Standalone {
            let error = self.report.error(span, "the `datalog` command cannot run Rust code");
            error.help("`.include` this file in a `datalog!` block, or call a `.functor` of a C library");
        }
        if self.env.host == Host::Dynamic {
            let error = self.report.error(span, "rules that are loaded at run time cannot hold Rust");
            error.help("register a function with the host, and call it as `@name(..)`");
        }
        if self.sources.rust(span).is_none() {
            self.report.error(
                span,
                format!("this is not Rust, or its brackets nest more than {} deep", crate::limits::NESTING),
            );
        }
        self.rust(span)
    }

    /// What `@path(..)` does on this host.
    fn callee(&mut self, path: Span) -> Op {
        let function = self.rust(path);
        let name = &function.text;
        match self.env.host {
            Host::Unknown if self.functors.contains_key(name) => {}
            Host::Macro | Host::Unknown => return Op::Call(self.user_function(path)),
            Host::Dynamic if !self.env.functions.contains(name) => {
                let error = self.report.error(path, format!("the host has no function `{name}`"));
                error.suggest(name, self.env.functions.iter().map(String::as_str));
            }
            Host::Standalone if !self.functors.contains_key(name) => {
                let error = self.report.error(path, format!("the functor `{name}` is not declared"));
                error.suggest(name, self.functors.keys().map(String::as_str));
                error.help(format!("declare a function of a C library as in `.functor {name}(x: number): number`"));
                error.help("to call a Rust function, `.include` this file in a `datalog!` block");
                return Op::Call(function);
            }
            Host::Dynamic | Host::Standalone => {}
        }
        Op::Foreign(function)
    }
}

impl Lowering<'_, '_> {
    /// `@path(args)`, whose types are those of its `.functor` if it has one.
    pub fn call(&mut self, path: Span, args: &[Expr], span: Span) -> VarId {
        let op = self.checker.callee(path);
        let name = self.checker.rust(path).text;
        let declared = self.checker.functors.get(&name).cloned();
        let (result, vars) = self.compute(op, args, span);
        self.checker.inference.leave_to_rustc(self.draft.types[result.0]);
        let Some(functor) = declared else { return result };
        if functor.parameters.len() != args.len() {
            let wanted = count(functor.parameters.len(), "argument");
            let error = self.fail(span, format!("`{name}` takes {wanted}, but is given {}", args.len()));
            error.label(functor.span, "declared here");
        }
        for ((var, arg), ty) in vars.into_iter().zip(args).zip(functor.parameters) {
            self.declared(var, ty, arg.span, &format!("an argument of `{name}`"), Role::Positive);
        }
        self.declared(result, functor.result, span, &format!("the result of `{name}`"), Role::Positive);
        result
    }

    pub fn rust(&mut self, span: Span, form: Form, results: Vec<VarId>) {
        let code = self.checker.user_function(span);
        let mut names = distinct(names_in_rust(self.checker.sources.rust(span).unwrap_or_default()));
        let mut args = Vec::new();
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

    /// A constant of the user's, such as `Kind::Dev`. Only rustc knows its value.
    pub fn path(&mut self, span: Span) -> VarId {
        let op = Op::Rust { code: self.checker.user_function(span), names: Vec::new(), form: Form::Value };
        let (result, _) = self.compute(op, &[], span);
        self.checker.inference.leave_to_rustc(self.draft.types[result.0]);
        result
    }

    pub fn pattern(&mut self, pattern: Span, code: Span) {
        let names = names_in_pattern(self.checker.sources.rust(pattern).unwrap_or_default());
        let results = names.iter().filter_map(|name| self.variable(name, pattern)).collect();
        self.rust(code, Form::Pattern(self.checker.rust(pattern), names), results);
    }
}
