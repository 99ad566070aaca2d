//! Lowers `.query q(a) ?- BODY.` to the rule `q(COLUMNS) :- q_parameters(a), BODY.`

use super::Checker;
use super::clause::{Lowering, Role};
use super::terms::variables_in;
use crate::Span;
use crate::syntax::ast::{Expr, ExprKind, Item, Name, Query};
use datalog_ir::program::{self, Atom, Literal, Method, Origin, RelationId, Source, Term, distinct};
use std::collections::BTreeSet;

pub(super) fn names(items: &[Item]) -> BTreeSet<String> {
    items
        .iter()
        .filter_map(|item| if let Item::Query(query) = item { Some(query.name.text.clone()) } else { None })
        .collect()
}

impl Checker<'_> {
    pub(super) fn queries(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Query(query) = item {
                self.query(query);
            }
        }
    }

    fn query(&mut self, query: &Query) {
        let name = &query.name;
        let mut used = Vec::new();
        variables_in(&query.body, query.prolog, false, self.sources, &mut used);
        let columns = columns(query, &used);
        self.check_query_names(query);
        let parameters = self.query_relation(name, "_parameters", &query.parameters, Origin::Parameters);
        let answers = self.query_relation(name, "", &columns, Origin::Auxiliary);
        self.program[parameters].source = Source::Call;
        let bodies = if self.budget.is_spent() { Vec::new() } else { self.alternatives(&query.body) };
        for body in bodies {
            let mut lowering = self.lowering(query.span, query.prolog);
            lowering.draft.hints.is_query = true;
            lowering.scopes.push(query.parameters.iter().chain(&used).map(|name| (name.text.clone(), None)).collect());
            let seed = lowering.atom_over(parameters, &query.parameters, name.span);
            lowering.draft.rule.head = lowering.atom_over(answers, &columns, name.span);
            lowering.push(Literal::Atom(seed));
            lowering.body(&body);
            lowering.refuse_goals();
            lowering.finish(false);
        }
        let given = distinct(query.given.iter().filter_map(|name| self.given(name)));
        let (method, method_span) = query
            .method
            .as_ref()
            .map_or((Method::Auto, name.span), |(name, arguments)| (self.method(name, arguments), name.span));
        let (name, span, docs) = (name.text.clone(), name.span, query.docs.clone());
        let outputs = self.query_outputs.remove(&name).unwrap_or_else(|| vec![self.directive(&[])]);
        let query = program::Query { name, span, docs, parameters, answers, given, method, method_span, outputs };
        self.program.queries.push(query);
    }

    fn query_relation(&mut self, query: &Name, suffix: &str, columns: &[Name], origin: Origin) -> RelationId {
        let name = Name { text: self.program.free_name(&format!("{}{suffix}", query.text)), span: query.span };
        self.add_inferred(&name, columns.iter().map(|column| column.text.clone()).collect(), origin)
    }

    fn check_query_names(&mut self, query: &Query) {
        let Query { name, parameters, .. } = query;
        let output =
            self.relations.get(&name.text).map(|&id| &self.program[id]).filter(|relation| !relation.outputs.is_empty());
        let rival = self
            .program
            .queries
            .iter()
            .find(|other| other.name == name.text)
            .map(|other| other.span)
            .or(output.map(|output| output.span));
        if let Some(first) = rival {
            let error =
                self.report.error(name.span, format!("there is already a query or an output named `{}`", name.text));
            error.label(first, "it is here").help("name this one, as in `.query other() ?- ..`");
        }
        let mut used = Vec::new();
        variables_in(&query.body, false, true, self.sources, &mut used);
        let used: Vec<String> = used.into_iter().map(|name| name.text).chain(self.names_in_rust(&query.body)).collect();
        for (position, parameter) in parameters.iter().enumerate() {
            if parameters[..position].iter().any(|other| other.text == parameter.text) {
                self.report.error(parameter.span, format!("the parameter `{}` is named twice", parameter.text));
            } else if !used.contains(&parameter.text) {
                let error = self
                    .report
                    .error(parameter.span, format!("the query does not use its parameter `{}`", parameter.text));
                error.suggest(&parameter.text, used.iter().map(String::as_str));
            }
        }
    }

    /// Every name in the Rust inside an expression.
    pub(super) fn names_in_rust(&self, expr: &Expr) -> Vec<String> {
        let own = match expr.kind {
            ExprKind::Rust(code) | ExprKind::In(_, code) | ExprKind::Let { code, .. } => {
                self.sources.rust(code).map(super::rust::names_in_rust)
            }
            _ => None,
        };
        own.into_iter()
            .flatten()
            .chain(expr.children().into_iter().flat_map(|child| self.names_in_rust(child)))
            .collect()
    }

    fn given(&mut self, name: &Name) -> Option<RelationId> {
        let id = self.relation(name)?;
        if !matches!(self.program[id].source, Source::Input { .. }) {
            self.report
                .error(name.span, format!("`{}` is not an input, so it cannot be given", name.text))
                .help(format!("add `.input {}`", name.text));
        }
        Some(id)
    }

    fn method(&mut self, name: &Name, arguments: &[Name]) -> Method {
        let arguments: Vec<&str> = arguments.iter().map(|argument| &*argument.text).collect();
        let written =
            if arguments.is_empty() { name.text.clone() } else { format!("{}({})", name.text, arguments.join(", ")) };
        Method::all().find(|method| method.name() == written).unwrap_or_else(|| {
            self.report.error(name.span, format!("unknown method `{written}`")).help(
                "it can be `auto`, `full`, `magic`, `supplementary_magic`, `qsq`, `counting` or \
                 `magic_counting(basic | single | multiple | recurring, independent | integrated)`",
            );
            Method::Auto
        })
    }
}

/// The first use of each variable that is no parameter and does not start with `_`.
fn columns(query: &Query, used: &[Name]) -> Vec<Name> {
    let mut columns = Vec::<Name>::new();
    for name in used.iter().filter(|name| !name.text.starts_with('_')) {
        if query.parameters.iter().chain(&columns).all(|other| other.text != name.text) {
            columns.push(name.clone());
        }
    }
    columns
}

impl Lowering<'_, '_> {
    /// The atom whose arguments are the variables with these names.
    fn atom_over(&mut self, relation: RelationId, names: &[Name], span: Span) -> Atom {
        let argument = |(position, name): (usize, &Name)| {
            let var = self.variable(&name.text, name.span)?;
            self.argument(var, relation, position, name.span, Role::Negated);
            Some(Term::Var(var))
        };
        Atom { relation, args: names.iter().enumerate().filter_map(argument).collect(), span }
    }

    fn refuse_goals(&mut self) {
        if let Some(span) = self.draft.rule.goals.first().map(|goal| goal.span) {
            let error = self.fail(span, "a query cannot make a choice");
            error.help("put the goal into a rule, and ask for that rule's relation");
        }
    }
}
