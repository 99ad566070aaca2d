//! Queries: the cost of a call on large facts, and the work that each method does.

mod churn;
mod inherited;
mod methods;
mod permission;
mod routes;

use crate::Result;
use crate::arguments::{Arguments, Suite};
use crate::workload::Workload;

const WORKLOADS: &[Workload] = &[
    permission::FIRST,
    permission::STEADY,
    permission::EDITED,
    inherited::STEADY,
    inherited::EDITED,
    inherited::EXPLAINED,
    inherited::PLAIN_EXPLAINED,
    routes::DIJKSTRA,
    routes::A_STAR,
    churn::IN_TURN,
    churn::SLIDING,
    churn::AT_ONCE,
    methods::WORKLOAD,
];

pub const SUITE: Suite = Suite { name: "queries", workloads: WORKLOADS, report };

fn report(arguments: &Arguments) -> Result {
    type Report = fn(&Arguments) -> Result;
    let reports: [(_, Report); 5] = [
        ("permission", permission::report),
        ("inherited", inherited::report),
        ("routes", routes::report),
        ("churn", churn::report),
        ("methods", methods::report),
    ];
    reports.into_iter().filter(|(name, _)| arguments.selects(name)).try_for_each(|(_, report)| report(arguments))
}
