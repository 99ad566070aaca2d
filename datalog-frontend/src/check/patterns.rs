//! Checks the constant patterns of `match`.

use super::safety::Hints;
use crate::Diagnostics;
use datalog_ir::program::{Constant, Literal, Op, Rule, Term, Value};
use datalog_pattern::BadPattern;

pub fn check(rule: &Rule, hints: &Hints, is_souffle: bool, report: &mut Diagnostics) {
    for literal in rule.literals() {
        let Literal::Compute { op: Op::Match, args, .. } = literal else { continue };
        let Term::Const(Constant { value: Value::Text(pattern), .. }) = &args[0] else { continue };
        match datalog_pattern::compile(pattern) {
            Ok(_) => {}
            Err(BadPattern::Malformed(_)) if is_souffle => {}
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
