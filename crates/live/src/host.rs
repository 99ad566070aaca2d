//! What the workers need of a program.

use datalog_engine::values::{Pin, Store};
use datalog_engine::{Calls, Error, Meter, Program, State};
use datalog_ir::dataflow::Dataflow;
use datalog_ir::plan::RoutineId;
use std::sync::Arc;

type Caller = dyn Fn(RoutineId, &[u32], &mut Calls, &mut Meter) -> Result<(), Error> + Send + Sync;

pub struct Host {
    program: Arc<Program>,
    pub store: Store,
    /// A dataflow does not count the codes that it holds.
    _pin: Pin,
    /// Calls one of the graph's functions.
    pub(crate) call: Box<Caller>,
}

impl Host {
    pub fn new(
        state: &State,
        call: impl Fn(RoutineId, &[u32], &mut Calls, &mut Meter) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Host {
        let (_pin, store) = state.pool.pinned_store();
        Host { program: state.program.clone(), store, _pin, call: Box::new(call) }
    }

    /// For a program that has no Rust in it, and calls its functions by name.
    pub fn calling(state: &State, functions: impl datalog_engine::Host + Send + Sync + 'static) -> Host {
        let own = state.clone();
        Host::new(state, move |function, rows, calls, meter| {
            own.run(&own.pool.store(), &[], &functions).call(function, rows, calls, meter)
        })
    }

    pub fn dataflow(&self) -> &Dataflow {
        self.program.planned.dataflow.as_ref().expect("the program was planned for the differential back end")
    }
}
