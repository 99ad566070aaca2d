//! Refuses rules and programs that would take too long to plan and to compile.

use crate::Diagnostics;
use crate::limits::{PROGRAM, RECURSIVE_ATOMS, STEPS};
use datalog_ir::program::{Program, Rule};
use datalog_ir::strata::Strata;

/// Counts rules as they are made, so that multiplying them out stops early.
#[derive(Default)]
pub struct Budget {
    spent: usize,
}

impl Budget {
    pub fn is_spent(&self) -> bool {
        self.spent > PROGRAM
    }

    /// Counts a rule, and says whether it and all before it are within the limits.
    pub fn admits(&mut self, rule: &Rule, report: &mut Diagnostics) -> bool {
        self.admits_copies(rule, 1, report)
    }

    fn admits_copies(&mut self, rule: &Rule, copies: usize, report: &mut Diagnostics) -> bool {
        let steps = rule.literals().count();
        let was_spent = self.is_spent();
        self.spent += copies * (1 + steps);
        if steps > STEPS {
            let error = report.error(rule.span, format!("this rule has more than {STEPS} literals and operations"));
            error.help("move a part of it into a relation of its own");
        } else if self.is_spent() && !was_spent {
            let message =
                format!("up to here the rules have more than {PROGRAM} literals and operations, once multiplied out");
            report
                .error(rule.span, message)
                .help("state data as facts of constants, and give large disjunctions a relation of their own");
        }
        steps <= STEPS && !self.is_spent()
    }
}

/// For the finished program, in which it is known which facts are data and which atoms are recursive.
pub fn check(program: &Program, report: &mut Diagnostics) {
    let strata = Strata::of(program);
    let mut budget = Budget::default();
    for rule in &program.rules {
        let recursive = Vec::from_iter(rule.atoms().filter(|atom| strata.together(atom.relation, rule.head.relation)));
        if budget.admits_copies(rule, recursive.len().clamp(1, RECURSIVE_ATOMS), report)
            && let Some(atom) = recursive.get(RECURSIVE_ATOMS)
        {
            let error = report.error(atom.span, format!("this rule has more than {RECURSIVE_ATOMS} recursive atoms"));
            error.help("the rule is compiled once for each; move some into a relation of their own");
        }
    }
}
