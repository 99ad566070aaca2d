//! Checks the constant patterns of `match` and `capture`.

use super::safety::Hints;
use crate::Diagnostics;
use datalog_ir::program::{Constant, Literal, Op, Rule, Term, Value};
use datalog_pattern::BadPattern;

pub fn check(rule: &Rule, hints: &Hints, is_souffle: bool, report: &mut Diagnostics) {
    for literal in rule.literals() {
        let Literal::Compute { op, args, .. } = literal else { continue };
        let Some(Term::Const(Constant { value: Value::Text(pattern), .. })) = args.first() else { continue };
        if !op.takes_pattern() {
            continue;
        }
        let group = match args.get(2) {
            Some(&Term::Const(Constant { value: Value::Integer(group), .. })) => group,
            _ => 0,
        };
        match datalog_pattern::compile(pattern).and_then(|regex| datalog_pattern::group_number(&regex, group)) {
            Ok(_) => {}
            Err(BadPattern::Malformed(_)) if is_souffle && *op == Op::Match => {}
            Err(bad) => {
                let written = hints.texts.iter().find(|(text, _)| text == pattern);
                let error = report.error(written.map_or(rule.span, |&(_, span)| span), bad.describe(pattern));
                if pattern.starts_with(['*', '?']) {
                    error.help("a pattern is no glob: write `.*` for any text, and `.` for any one character");
                }
            }
        }
    }
}
