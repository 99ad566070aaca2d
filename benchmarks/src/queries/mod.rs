//! Queries: the cost of a call on large facts, and the work that each method does.

mod methods;
mod permission;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::workload::Workload;

const WORKLOADS: &[Workload] = &[permission::FIRST, permission::STEADY, permission::EDITED, methods::WORKLOAD];

pub const SUITE: Suite = Suite { name: "queries", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    if arguments.selects("permission") {
        permission::report(arguments)?;
    }
    if arguments.selects("methods") {
        methods::report(arguments)?;
    }
    Ok(())
}
