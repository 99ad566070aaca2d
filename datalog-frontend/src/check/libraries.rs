//! Which functors the command can call in a C library.

use super::Checker;
use super::rust::Functor;
use crate::{Diagnostics, Host};
use datalog_ir::program::{FUNCTOR_PARAMETERS, FUNCTOR_PARAMETERS_WITH_FLOAT, Program, Type, distinct};
use datalog_ir::strata::needed_calls;
use std::collections::BTreeMap;

/// Why a functor cannot be called, and what to do instead.
pub struct Obstacle {
    functor: Functor,
    reason: String,
    help: &'static str,
}

impl Checker<'_> {
    /// Lists the functors that can be called in the program, and returns the others by their names.
    pub(super) fn library_functors(&mut self) -> BTreeMap<String, Obstacle> {
        let mut obstacles = BTreeMap::new();
        for (name, functor) in self.functors.iter().filter(|_| self.env.host == Host::Standalone) {
            match self.obstacle(functor) {
                Some(obstacle) => _ = obstacles.insert(name.clone(), obstacle),
                None => self.program.library_functors.push(name.clone()),
            }
        }
        obstacles
    }

    fn obstacle(&self, functor: &Functor) -> Option<Obstacle> {
        let parameters = Vec::from_iter(functor.parameters.iter().flatten().map(|&ty| self.types.base(ty)));
        let result = functor.result.map(|ty| self.types.base(ty));
        let is_c_type = |ty: &Type| [Type::NUMBER, Type::UNSIGNED, Type::FLOAT, Type::Text].contains(ty);
        let most = if parameters.contains(&Type::FLOAT) { FUNCTOR_PARAMETERS_WITH_FLOAT } else { FUNCTOR_PARAMETERS };
        let (reason, help) = if functor.is_stateful {
            let reason = "it is `stateful`, and so needs Soufflé's C++ tables of symbols and records";
            (reason.into(), "write it as rules, or as a C function of numbers and text without `stateful`")
        } else if !parameters.iter().chain(&result).all(is_c_type) {
            let reason = "C functions take and give only `number`, `unsigned`, `float` and `symbol`";
            (reason.into(), "pass the fields of a record one by one, and convert other numbers")
        } else if parameters.len() > most {
            let reason = format!(
                "it has more than {FUNCTOR_PARAMETERS} parameters, \
                 or more than {FUNCTOR_PARAMETERS_WITH_FLOAT} with a float among them"
            );
            (reason, "split it into several functors")
        } else {
            return None;
        };
        Some(Obstacle { functor: functor.clone(), reason, help })
    }
}

/// Shared files declare and call all kinds of functors, so only the calls that a result depends on are errors.
pub fn check_calls(program: &Program, obstacles: &BTreeMap<String, Obstacle>, report: &mut Diagnostics) {
    if obstacles.is_empty() {
        return;
    }
    for (span, name) in distinct(needed_calls(program).into_iter().map(|call| (call.span, &call.text))) {
        if let Some(Obstacle { functor, reason, help }) = obstacles.get(name) {
            let error = report.error(span, format!("cannot call `{name}`: {reason}"));
            error.label(functor.span, "declared here").help(*help);
        }
    }
}
