//! Warnings about rules that are legal but rarely meant, and the last errors that need whole rules.

use super::Checker;
use super::terms::variables_in;
use crate::Diagnostics;
use crate::syntax::ast::Expr;
use datalog_ir::graph;
use datalog_ir::program::{Atom, Literal, Op, Origin, Program, Rule, Semantics, Term};
use datalog_ir::strata::Strata;

impl Checker<'_> {
    pub(super) fn singleton_variables<'e>(&mut self, parts: impl Iterator<Item = &'e Expr>, prolog: bool) {
        let mut used = Vec::new();
        let mut in_rust = Vec::new();
        let mut is_fact = true;
        for (position, part) in parts.enumerate() {
            let before = used.len();
            variables_in(part, prolog, true, self.sources, &mut used);
            in_rust.extend(self.names_in_rust(part));
            // One that is only in the head is an error, which says more.
            in_rust.extend(used[before..].iter().filter(|_| position == 0).map(|name| name.text.clone()));
            is_fact = position == 0;
        }
        // `x.field` is an error too.
        if used.iter().any(|name| name.text.contains('.')) {
            return;
        }
        for name in used.iter().filter(|name| {
            !is_fact && !name.text.trim_start_matches('?').starts_with('_') && !in_rust.contains(&name.text)
        }) {
            if used.iter().filter(|other| other.text == name.text).count() == 1 {
                let warning = self.report.warn(
                    "singleton-variable",
                    name.span,
                    format!("the variable `{}` is used only once", name.text),
                );
                warning.suggest(&name.text, used.iter().map(|other| &*other.text).filter(|other| other.len() > 2));
                warning.help(format!("if that is meant, write `_` or `_{}`", name.text));
                warning.fix(format!("Write `_{}`", name.text), name.span, format!("_{}", name.text));
                if !prolog
                    && !name.text.starts_with(char::is_uppercase)
                    && used.iter().any(|other| other.text.starts_with(char::is_uppercase))
                {
                    warning.help(format!("a bare name is a variable; write the constant as \"{}\"", name.text));
                }
            }
        }
    }
}

/// The first atom of each part of the body that shares no variable with the others.
fn factors<'a>(rule: &'a Rule, program: &Program) -> Vec<&'a Atom> {
    let is_factor = |atom: &&Atom| atom.vars().next().is_some() && program[atom.relation].origin != Origin::Parameters;
    let parts = graph::connected(&rule.body.iter().map(Literal::vars).collect::<Vec<_>>());
    parts
        .iter()
        .filter_map(|part| part.iter().filter_map(|&position| rule.body[position].atom()).find(is_factor))
        .collect()
}

/// Choice over a product is an idiom, and is not evaluated as one.
pub fn cross_product(rule: &Rule, program: &Program, report: &mut Diagnostics) {
    let head = &program[rule.head.relation];
    if let [first, second, ..] = factors(rule, program)[..]
        && rule.goals.is_empty()
        && head.origin != Origin::Dominated
        && !matches!(head.semantics, Semantics::Choice { .. })
    {
        let [a, b] = [first, second].map(|atom| &program[atom.relation].name);
        let warning = report.warn(
            "cross-product",
            second.span,
            format!("`{b}` shares no variable with `{a}`, so every row of one is paired with every row of the other"),
        );
        warning.label(first.span, "the other side of the product").help("check the spelling of the variables");
    }
}

pub fn recursive_autoinc(program: &Program, strata: &Strata, report: &mut Diagnostics) {
    for rule in program.rules.iter().filter(|rule| rule.uses(&Op::Autoinc)) {
        if let Some(atom) = rule.atoms().find(|atom| strata.together(atom.relation, rule.head.relation)) {
            report
                .error(atom.span, "a recursive rule cannot use `autoinc()`: it would never end")
                .help("number the rows after the recursion");
        }
    }
}

/// Warns where a rule's one dependency looks meant for its whole relation, and another rule can break it.
pub fn choice_per_rule(program: &Program, report: &mut Diagnostics) {
    for rule in &program.rules {
        let Some(columns) = chosen_key(rule, program) else { continue };
        let Some(other) = program.rules_of(rule.head.relation).find(|other| can_repeat(other, rule, &columns)) else {
            continue;
        };
        let relation = &program[rule.head.relation];
        let key = Vec::from_iter(columns.iter().map(|&column| &*relation.columns[column].name));
        let name = &relation.name;
        let key = if key.len() == 1 { key.concat() } else { format!("({})", key.join(", ")) };
        let message = format!("this goal binds only its own rule, so `{name}` can have two rows for one `{key}`");
        let warning = report.warn("choice-per-rule", rule.goals[0].span, message);
        warning.label(other.head.span, "this can add the other row").help(format!(
            "declare `{name}` with `choice-domain {key}`, which spans all its rules and facts, \
             or exclude that row in this body"
        ));
    }
}

/// The columns of the head that are the left side of all the rule's goals, if they are some but not all.
fn chosen_key(rule: &Rule, program: &Program) -> Option<Vec<usize>> {
    let left = &rule.goals.first()?.left;
    let relation = &program[rule.head.relation];
    let columns: Vec<usize> =
        left.iter().map(|term| rule.head.args.iter().position(|arg| arg == term)).collect::<Option<_>>()?;
    let is_key = (1..relation.arity()).contains(&columns.len()) && rule.goals.iter().all(|goal| goal.left == *left);
    (is_key && matches!(relation.semantics, Semantics::Set) && factors(rule, program).len() < 2).then_some(columns)
}

/// Whether `other` can derive a row whose `key` columns are those of a row that `rule` has chosen.
fn can_repeat(other: &Rule, rule: &Rule, key: &[usize]) -> bool {
    let guards = |literal: &Literal| {
        matches!(literal, Literal::Negated(_) | Literal::Compare(..))
            && literal.terms().any(|term| rule.goals[0].left.contains(term))
    };
    let differs = |&column: &usize| match (&rule.head.args[column], &other.head.args[column]) {
        (Term::Const(a), Term::Const(b)) => a != b,
        _ => false,
    };
    let is_excluded = rule.body.iter().any(guards) && other.atoms().all(|atom| atom.relation != rule.head.relation);
    !std::ptr::eq(other, rule) && !key.iter().any(differs) && !is_excluded
}
