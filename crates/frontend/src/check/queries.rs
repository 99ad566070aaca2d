//! Lowers `.query q(a) ?- BODY.` to the rule `q(COLUMNS) :- q_parameters(a), BODY.`

use super::Checker;
use super::clause::Role;
use super::terms::variables_in;
use crate::program::{self, Atom, Literal, Method, Origin, RelationId, Source, Term, distinct, free_name};
use crate::syntax::ast::{Expr, ExprKind, Item, Name, Query};

impl Checker<'_> {
    pub(super) fn queries(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Query(query) = item {
                self.query(query);
            }
        }
    }

    fn query(&mut self, query: &Query) {
        let Query { name, prolog, .. } = query;
        let mut used = Vec::new();
        variables_in(&query.body, *prolog, false, self.sources, &mut used);
        let is_column = |used: &Name| {
            !used.text.starts_with('_') && query.parameters.iter().all(|parameter| parameter.text != used.text)
        };
        let columns = distinct(used.iter().filter(|used| is_column(used)).map(|used| used.text.clone()));
        let columns: Vec<Name> =
            columns.iter().filter_map(|text| used.iter().find(|used| used.text == *text).cloned()).collect();
        self.check_query_names(query);

        let mut relation = |suffix: &str, names: &[Name], origin| {
            let text = free_name(&format!("{}{suffix}", name.text), |text| {
                self.program.relations.iter().any(|other| other.name == text)
            });
            self.add_inferred(
                &Name { text, span: name.span },
                names.iter().map(|name| name.text.clone()).collect(),
                origin,
            )
        };
        let (parameters, answers) =
            (relation("_parameters", &query.parameters, Origin::Parameters), relation("", &columns, Origin::Auxiliary));
        self.program[parameters].source = Source::Call;
        for body in self.alternatives(&query.body) {
            let mut lowering = self.lowering(query.span, *prolog);
            lowering.scopes.push(
                query.parameters.iter().chain(&columns).chain(&used).map(|name| (name.text.clone(), None)).collect(),
            );
            let mut atom = |relation: RelationId, names: &[Name]| {
                let argument = |(nth, name): (usize, &Name)| {
                    let var = lowering.variable(&name.text, name.span)?;
                    lowering.argument(var, relation, nth, name.span, Role::Negated);
                    Some(Term::Var(var))
                };
                Atom { relation, args: names.iter().enumerate().filter_map(argument).collect(), span: name.span }
            };
            let (seed, head) = (atom(parameters, &query.parameters), atom(answers, &columns));
            lowering.draft.rule.head = head;
            lowering.push(Literal::Atom(seed));
            lowering.body(&body);
            if let Some(span) = lowering.draft.rule.goals.first().map(|goal| goal.span) {
                lowering
                    .fail(span, "a query cannot make a choice")
                    .help("put the goal into a rule, and ask for that rule's relation");
            }
            lowering.finish();
        }
        let given = distinct(query.given.iter().filter_map(|name| self.given(name)));
        let (method, method_span) = query
            .method
            .as_ref()
            .map_or((Method::Auto, name.span), |(name, arguments)| (self.method(name, arguments), name.span));
        let (name, span, docs) = (name.text.clone(), name.span, query.docs.clone());
        self.program.queries.push(program::Query { name, span, docs, parameters, answers, given, method, method_span });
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
        for (nth, parameter) in parameters.iter().enumerate() {
            if parameters[..nth].iter().any(|other| other.text == parameter.text) {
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
