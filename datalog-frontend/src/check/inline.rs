//! The `inline` qualifier.
//!
//! The planner takes it as a hint. Here it is carried out for a relation whose rules leave variables to their callers, and
//! which so has no rows of its own:
//!
//! ```text
//! near(x, y) :- x < y + 2.
//! p(x) :- q(x, y), near(x, y).      becomes    p(x) :- q(x, y), x < y + 2.
//! p(x) :- q(x, y), !near(x, y).     becomes    p(x) :- q(x, y), 0 = count : { x < y + 2 }.
//! ```

use super::clause::Draft;
use super::sizes::Budget;
use super::{Checker, safety};
use crate::limits::{ALTERNATIVES, STEPS};
use crate::syntax::ast::{Item, Name};
use crate::{Diagnostics, Span};
use datalog_ir::graph;
use datalog_ir::program::{
    Aggregate, Atom, Comparison, Constant, Fold, Literal, Reading, Relation, RelationId, Rule, Term, Var, distinct,
};
use std::collections::BTreeMap;

/// How many variables a rule may grow to. Each level of templates can double it.
const MAX_VARS: usize = 10_000;

/// The rules of the relations that exist only where they are used. These use no templates themselves.
type Templates = BTreeMap<RelationId, Vec<Rule>>;

/// Why an atom cannot be replaced.
type Refusal = (Span, &'static str);

impl Checker<'_> {
    /// Puts the rules of each `inline` relation that is not safe on its own in place of its atoms.
    pub(super) fn inline(&mut self, items: &[Item]) {
        let names = marked(items).filter(|name| !self.pragmas.not_inlined.contains(&name.text));
        let marked: Vec<RelationId> = names.filter_map(|name| self.relations.get(&name.text).copied()).collect();
        if !marked.is_empty() && self.report.errors() == 0 {
            self.replace_atoms(&marked);
        }
        // After an error such rules may be left. Alone they look unsafe, since their callers would bind the variables.
        if self.report.errors() > 0 {
            for draft in &mut self.drafts {
                draft.is_broken |= marked.contains(&draft.rule.head.relation);
            }
        }
    }

    fn replace_atoms(&mut self, marked: &[RelationId]) {
        self.check_negations(marked);
        let mut templates = Templates::new();
        for relation in self.callees_first(marked) {
            if self.program[relation].is_output() || !self.program[relation].is_derived() {
                self.refuse_inline(relation, "it is an input or an output");
            }
            let own = self.drafts.iter().filter(|draft| draft.rule.head.relation == relation);
            let rules: Vec<Rule> = own.flat_map(|draft| expand(&draft.rule, &templates, self.report)).collect();
            if !rules.iter().all(is_safe) {
                if self.drafts.iter().flat_map(|draft| &draft.rule.unless).any(|atom| atom.relation == relation) {
                    self.refuse_inline(relation, "`unless` tests it");
                }
                templates.insert(relation, rules);
            }
            self.program[relation].is_inline = true;
        }
        self.budget = Budget::default();
        for draft in std::mem::take(&mut self.drafts) {
            if !templates.contains_key(&draft.rule.head.relation) && !self.budget.is_spent() {
                let mut rules = expand(&draft.rule, &templates, self.report);
                rules.retain(|rule| super::facts::is_ground(&draft.rule) || self.budget.admits(rule, self.report));
                self.drafts.extend(rules.into_iter().map(|rule| Draft::new(rule, draft.hints.clone())));
            }
        }
    }

    /// The `marked` relations, each after those of them that it reads. Those in a cycle are reported and left out.
    fn callees_first(&mut self, marked: &[RelationId]) -> Vec<RelationId> {
        let mut reads = vec![Vec::new(); marked.len()];
        let number = |relation| marked.iter().position(|&other| other == relation);
        for Draft { rule, .. } in &self.drafts {
            if let Some(head) = number(rule.head.relation) {
                reads[head].extend(rule.reads().iter().filter_map(|(atom, _)| number(atom.relation)));
            }
        }
        let mut order = Vec::new();
        for group in graph::strong_components(&reads) {
            match group[..] {
                [only] if !reads[only].contains(&only) => order.push(marked[only]),
                _ => self.refuse_inline(marked[group[0]], "it depends on itself through `inline` relations alone"),
            }
        }
        order
    }

    /// Refuses what Soufflé cannot inline, so that a program with `inline` means the same to both.
    fn check_negations(&mut self, marked: &[RelationId]) {
        let rules = || self.drafts.iter().map(|draft| &draft.rule);
        let with_locals =
            Vec::from_iter(rules().filter(|rule| marked.contains(&rule.head.relation) && has_locals(rule)));
        for (atom, _) in rules().flat_map(Rule::reads).filter(|read| read.1 == Reading::Negated) {
            if let Some(rule) = with_locals.iter().find(|rule| rule.head.relation == atom.relation) {
                let message = format!("`{}` cannot be inlined under a negation", self.program[atom.relation].name);
                let error = self.report.error(atom.span, message);
                error.label(rule.span, "this rule has a variable that its head does not").help("remove `inline`");
            }
        }
    }

    fn refuse_inline(&mut self, relation: RelationId, reason: &str) {
        let Relation { name, span, .. } = &self.program[relation];
        self.report.error(*span, format!("`{name}` cannot be inlined: {reason}")).help("remove `inline`");
    }
}

pub(super) fn marked(items: &[Item]) -> impl Iterator<Item = &Name> {
    items.iter().flat_map(|item| match item {
        Item::Declaration(declaration) if declaration.says("inline") && !declaration.says("no_inline") => {
            &declaration.names[..]
        }
        _ => &[],
    })
}

/// Whether the body names a variable that is in none of the head's terms.
fn has_locals(rule: &Rule) -> bool {
    // The head is lowered first, so it holds the first use of each of its variables.
    let in_head = |var: &Var| var.span.end <= rule.head.span.end;
    rule.vars.iter().any(|var| !matches!(&*var.name, "" | "_") && !in_head(var))
}

fn is_safe(rule: &Rule) -> bool {
    safety::check(&mut rule.clone(), &safety::Hints::default(), &mut Diagnostics::default())
}

/// One rule for each way to choose among the rules of the templates that `rule` uses.
fn expand(rule: &Rule, templates: &Templates, report: &mut Diagnostics) -> Vec<Rule> {
    let mut expander = Expander { templates, vars: rule.vars.clone() };
    let bodies = expander.bodies(&rule.body).unwrap_or_else(|(span, reason)| {
        let error = report.error(span, format!("this relation cannot be inlined here: {reason}"));
        error.help("bind all variables in its own rules, so that it needs no inlining");
        Vec::new()
    });
    bodies.into_iter().map(|body| Rule { body, vars: expander.vars.clone(), ..rule.clone() }).collect()
}

struct Expander<'a> {
    templates: &'a Templates,
    /// The variables of the calling rule, and those that templates have brought in.
    vars: Vec<Var>,
}

impl Expander<'_> {
    fn bodies(&mut self, body: &[Literal]) -> Result<Vec<Vec<Literal>>, Refusal> {
        let longest = |all: &[Vec<Literal>]| all.iter().map(Vec::len).max().unwrap_or(0);
        let mut bodies = vec![Vec::new()];
        for literal in body {
            let choices = self.choices(literal)?;
            if let Literal::Atom(atom) | Literal::Negated(atom) = literal
                && (bodies.len() * choices.len() > ALTERNATIVES
                    || self.vars.len() > MAX_VARS
                    || longest(&bodies) + longest(&choices) > STEPS)
            {
                return Err((atom.span, "the rule would grow too large"));
            }
            bodies =
                bodies.iter().flat_map(|done| choices.iter().map(move |next| [&done[..], next].concat())).collect();
        }
        Ok(bodies)
    }

    /// The conjunctions, one of which holds exactly if `literal` does.
    fn choices(&mut self, literal: &Literal) -> Result<Vec<Vec<Literal>>, Refusal> {
        let templates = self.templates;
        Ok(match literal {
            Literal::Atom(atom) if templates.contains_key(&atom.relation) => {
                templates[&atom.relation].iter().map(|rule| self.instance(rule, atom)).collect()
            }
            Literal::Negated(atom) if templates.contains_key(&atom.relation) => {
                vec![templates[&atom.relation].iter().map(|rule| no_match(self.instance(rule, atom), atom)).collect()]
            }
            Literal::Aggregate(aggregate) => {
                let [body] = <[_; 1]>::try_from(self.bodies(&aggregate.body)?).map_err(|_| {
                    (aggregate.span, "it has several rules, and an aggregate cannot hold a disjunction")
                })?;
                vec![vec![Literal::Aggregate(Box::new(Aggregate { body, ..(**aggregate).clone() }))]]
            }
            _ => vec![vec![literal.clone()]],
        })
    }

    /// The body of `template` over new variables, with its head equal to `call`.
    fn instance(&mut self, template: &Rule, call: &Atom) -> Vec<Literal> {
        let mut rule = template.clone();
        let offset = self.vars.len();
        self.vars.append(&mut rule.vars);
        rule.for_each_term(&mut |term| {
            if let Term::Var(var) = term {
                var.0 += offset;
            }
        });
        let passed = rule.head.args.into_iter().zip(&call.args).filter(|(_, arg)| **arg != Term::Any);
        rule.body.extend(passed.map(|(parameter, arg)| Literal::Compare(Comparison::Equal, parameter, arg.clone())));
        rule.body
    }
}

/// That `body` has no match, given the variables of `call`.
fn no_match(body: Vec<Literal>, call: &Atom) -> Literal {
    let result = Term::Const(Constant::number(0));
    let group = distinct(call.vars().map(Term::Var));
    Literal::Aggregate(Box::new(Aggregate { fold: Fold::Count, result, value: None, body, group, span: call.span }))
}
