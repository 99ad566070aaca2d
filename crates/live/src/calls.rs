//! Calls the plan's functions from operators, which can neither fail nor unwind.

use crate::Host;
use crate::row::Row;
use datalog_engine::values::NIL;
use datalog_engine::{Calls, Error, Meter, Options};
use datalog_ir::dataflow::Reducer;
use datalog_ir::plan::RoutineId;
use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What the workers of one process have in common with whoever waits for them.
pub struct Shared {
    pub host: Arc<Host>,
    /// Makes the workers drop their work, and end.
    pub halt: Arc<AtomicBool>,
    /// The rows of derived relations, and how often one was added.
    pub tuples: AtomicI64,
    pub additions: AtomicU64,
    pub notes: Mutex<Notes>,
}

#[derive(Default)]
pub struct Notes {
    /// A failure travels as the code of its message. These are the errors behind those of this batch.
    pub errors: HashMap<u32, Error>,
    pub panic: Option<Box<dyn Any + Send>>,
    pub growing: &'static str,
}

impl Shared {
    pub fn new(host: Arc<Host>) -> Shared {
        Shared { host, halt: Arc::default(), tuples: 0.into(), additions: 0.into(), notes: Mutex::default() }
    }

    pub fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_halted(&self) -> bool {
        self.halt.load(Ordering::Relaxed)
    }

    pub fn halt_with(&self, panic: Box<dyn Any + Send>) {
        self.notes().panic.get_or_insert(panic);
        self.halt.store(true, Ordering::Relaxed);
    }
}

/// The state of one operator.
pub(super) struct Caller {
    shared: Arc<Shared>,
    options: Options,
    calls: Calls,
}

impl Caller {
    pub fn new(shared: &Arc<Shared>) -> Caller {
        Caller { shared: shared.clone(), options: Options::new().cancel(shared.halt.clone()), calls: Calls::default() }
    }

    /// The results, or the code of the failure's message.
    fn call(&mut self, function: RoutineId, arguments: &[u32]) -> Result<&[u32], u32> {
        let Caller { shared, options, calls } = self;
        calls.results.clear();
        let attempt = || (shared.host.call)(function, arguments, calls, &mut Meter::untimed(options));
        match catch_unwind(AssertUnwindSafe(attempt)) {
            Ok(Ok(())) => Ok(&calls.results),
            Ok(Err(error)) => {
                let message = shared.host.store.text_code(&error.to_string());
                shared.notes().errors.entry(message).or_insert(error);
                Err(message)
            }
            Err(panic) => {
                shared.halt_with(panic);
                Ok(&[])
            }
        }
    }

    /// See `Op::Call`.
    pub fn extend(&mut self, row: &[u32], function: RoutineId, args: &[usize], results: usize) -> Vec<Row> {
        let arguments = Row::of(args.iter().map(|&column| row[column]));
        let extended = |found: &[u32], fault: u32| {
            let cell = |column: usize| if column < results { found.get(column).copied().unwrap_or(NIL) } else { fault };
            Row::of(
                (0..row.len() + results + 1)
                    .map(|column| column.checked_sub(row.len()).map_or_else(|| row[column], cell)),
            )
        };
        match self.call(function, &arguments.cells()[..args.len().max(1)]) {
            Ok(found) => found.chunks(results.max(1)).map(|found| extended(found, NIL)).collect(),
            Err(message) => vec![extended(&[], message)],
        }
    }

    /// The values of one key, given those that come in with their multiplicities.
    pub fn reduce(&mut self, reducer: Reducer, values: &[(&Row, i64)], out: &mut Vec<(Row, i64)>) {
        let mut values = values.iter().filter(|value| value.1 > 0).map(|&(row, count)| (row.cells(), count as usize));
        match reducer {
            Reducer::Distinct => out.extend(values.next().map(|_| (Row::EMPTY, 1))),
            Reducer::Lattice(join) => {
                let joined = |a, b| self.call(join, &[a, b]).ok().and_then(<[u32]>::first).copied().unwrap_or(a);
                out.extend(values.map(|value| value.0[0]).reduce(joined).map(|best| (Row::new(&[best]), 1)));
            }
            Reducer::Fold(fold) => {
                let failure = values.clone().map(|value| value.0[1]).filter(|&message| message != NIL).min();
                let matches = values.filter(|value| value.0[2] != 0);
                let folded: Vec<u32> = matches.flat_map(|(row, count)| std::iter::repeat_n(row[0], count)).collect();
                match failure.map_or_else(|| self.call(fold, &folded), Err) {
                    Ok(results) => out.extend(results.iter().map(|&result| (Row::new(&[result, NIL]), 1))),
                    Err(message) => out.push((Row::new(&[NIL, message]), 1)),
                }
            }
        }
    }
}
