//! Lowers and checks `unless`.

use super::clause::{Lowering, Role};
use crate::Diagnostics;
use crate::syntax::ast::{Expr, ExprKind};
use datalog_ir::program::{Atom, Literal, Program, Rule, Semantics, Term};
use datalog_ir::strata::Strata;

impl Lowering<'_, '_> {
    pub fn unless(&mut self, tested: &Expr, expr: &Expr, negated: bool) {
        if negated || self.scopes.len() > 1 {
            self.fail(expr.span, "`unless` cannot be negated or inside an aggregate");
        } else if let ExprKind::Call(..) = tested.ungrouped().kind {
            let atom = self.atom(tested.ungrouped(), Role::Negated);
            self.draft.rule.unless.extend(atom);
        } else {
            let error = self.fail(tested.span, "`unless` takes one atom");
            error.help("give the condition a relation of its own, and test that");
        }
    }
}

pub fn check(program: &Program, strata: &Strata, report: &mut Diagnostics) {
    for rule in &program.rules {
        rule.unless.iter().for_each(|atom| check_atom(program, strata, rule, atom, report));
    }
}

/// Makes a negation of each atom that is complete before the choice starts, which means the same.
pub fn negate_complete(program: &mut Program, strata: &Strata) {
    for rule in &mut program.rules {
        let head = rule.head.relation;
        let complete = rule.unless.extract_if(.., |atom| !strata.together(atom.relation, head));
        rule.body.extend(complete.map(Literal::Negated));
    }
}

fn check_atom(program: &Program, strata: &Strata, rule: &Rule, atom: &Atom, report: &mut Diagnostics) {
    let head = &program[rule.head.relation];
    let tested = &program[atom.relation];
    if rule.goals.is_empty() && !matches!(head.semantics, Semantics::Choice { .. }) {
        let error = report.error(atom.span, "`unless` passes a candidate over, but this rule makes no choice");
        error.help("add a goal that says which candidate goes first, as in `choice_least((x), (cost))`");
        error.help(format!("or, to test what is known in the end, write `!{}(..)`", tested.name));
        return;
    }
    if !strata.together(atom.relation, rule.head.relation) {
        return;
    }
    let tests_value = matches!(tested.semantics, Semantics::Lattice(_)) && atom.args.last() != Some(&Term::Any);
    if tests_value || program.subsumed().iter().any(|pair| pair.0 == atom.relation) {
        let error =
            report.error(atom.span, format!("`unless` needs rows that stay, and `{}` replaces its rows", tested.name));
        error
            .help("derive a plain relation from it that holds for good, as `d < 10` does for a minimum, and test that");
    }
    let is_hidden = |var: &_| rule.goals.is_empty() && rule.head.vars().all(|own| own != *var);
    if let Some(var) = atom.vars().find(is_hidden) {
        let error = report.error(rule[var].span, "`unless` tests a value that the candidate does not have");
        error.label(rule.head.span, format!("the candidates of `{}` are its rows", head.name));
        error.help("make the value a column of the relation, or choose with a goal such as `choice_least`");
    }
}
