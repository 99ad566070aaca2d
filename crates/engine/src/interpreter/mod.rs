//! Runs the steps of a routine without generating Rust.
//!
//! Each step becomes a closure once, which owns the closure of the steps after it. So nothing matches on the plan for
//! each row, and most of the time goes into the unions and probes that generated code calls too.

mod aggregates;
mod frame;
mod functions;
mod insertions;
mod joins;
pub(crate) mod numbers;
mod operands;
mod operations;
mod ranges;

use crate::functors::Fault;
use crate::{Call, Error, Meter};
use datalog_ir::PlannedProgram;
use datalog_ir::plan::{Aggregate, Holds, Routine, Step};
use datalog_ir::program::Fold;
use frame::{Frame, SetPlace};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Why steps stop before they have gone over all their matches.
enum Exit {
    /// An existence test has found a match, or the routine's caller wants no more.
    Found,
    /// A term has failed, and the rest of the body has a match.
    Failed(Fault),
    Error(Error),
}

impl From<Error> for Exit {
    #[inline]
    fn from(error: Error) -> Exit {
        Exit::Error(error)
    }
}

type Outcome = Result<(), Exit>;

/// A step, with all the steps after it.
type Closure = Box<dyn Fn(&mut Frame, &mut Meter) -> Outcome + Send + Sync>;

fn closure(run: impl Fn(&mut Frame, &mut Meter) -> Outcome + Send + Sync + 'static) -> Closure {
    Box::new(run)
}

pub(crate) struct Interpreted {
    entry: Closure,
    /// How many of each a frame needs.
    ids: usize,
    values: usize,
    sets: usize,
}

/// Makes the closures of one routine.
struct Translator<'a> {
    planned: &'a PlannedProgram,
    routine: &'a Routine,
    /// For each register, its place among the frame's ids or values.
    places: Vec<usize>,
    /// For a profile: steps, each with the count of the times that it is reached.
    counters: &'a [(&'a Step, Arc<AtomicU64>)],
}

impl Interpreted {
    pub fn new(planned: &PlannedProgram, routine: &Routine) -> Interpreted {
        Interpreted::counting(planned, routine, &[])
    }

    pub fn counting(planned: &PlannedProgram, routine: &Routine, counters: &[(&Step, Arc<AtomicU64>)]) -> Interpreted {
        let mut ids = 0;
        let mut values = 0;
        let mut places = Vec::new();
        for register in &routine.registers {
            let count = if register.holds == Holds::Value { &mut values } else { &mut ids };
            places.push(*count);
            *count += 1;
        }
        let entry = Translator { planned, routine, places, counters }.steps(&routine.steps);
        Interpreted { entry, ids, values, sets: routine.sets }
    }

    /// A routine may be called for each key of a delta, so the registers of a usual one are on the stack.
    pub fn run(&self, call: &mut Call, meter: &mut Meter) -> Result<(), Error> {
        const IDS: usize = 16;
        const VALUES: usize = 4;
        const SETS: usize = 4;
        if self.ids <= IDS && self.values <= VALUES && self.sets <= SETS {
            return self.run_in(Frame::new(call, &mut [0; IDS], &mut [0; VALUES], &mut [SetPlace::NONE; SETS]), meter);
        }
        let mut sets = vec![SetPlace::NONE; self.sets];
        self.run_in(Frame::new(call, &mut vec![0; self.ids], &mut vec![0; self.values], &mut sets), meter)
    }

    #[inline(always)]
    fn run_in(&self, mut frame: Frame, meter: &mut Meter) -> Result<(), Error> {
        match (self.entry)(&mut frame, meter) {
            Ok(()) | Err(Exit::Found) => Ok(()),
            Err(Exit::Failed(fault)) => Err(fault.at(frame.site)),
            Err(Exit::Error(error)) => Err(error),
        }
    }
}

impl Translator<'_> {
    fn steps(&self, steps: &[Step]) -> Closure {
        let Some((step, rest)) = steps.split_first() else { return closure(|_, _| Ok(())) };
        let run = self.step(step, rest);
        let Some((_, counter)) = self.counters.iter().find(|(counted, _)| std::ptr::eq(*counted, step)) else {
            return run;
        };
        let counter = counter.clone();
        closure(move |frame, meter| {
            // A profile runs on one thread.
            counter.store(counter.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
            run(frame, meter)
        })
    }

    fn step(&self, step: &Step, rest: &[Step]) -> Closure {
        match step {
            Step::MatchGiven(row) => self.match_row(row, |frame| frame.given.row, rest),
            Step::MatchArguments(row) => self.match_row(row, |frame| frame.reads.arguments(), rest),
            Step::ScanGiven(row) => self.scan_given(row, rest),
            Step::TakeDelta { map, key, set } => self.take_delta(*map, key, *set, rest),
            Step::ScanKeys(scan) => self.scan_keys(scan, rest),
            Step::LookUpSet { from, set } => self.look_up_set(from, *set, rest),
            Step::ScanIndex { index, slot, row, is_split } => self.scan_index(*index, slot, row, *is_split, rest),
            Step::ScanRange { range, visit, row } => self.scan_range(range, *visit, row, rest),
            Step::Filter { condition, negated } => self.filter(condition, *negated, rest),
            Step::ForEachId { set, register, is_split, prefetch } => {
                self.for_each_id(*set, *register, *is_split, *prefetch, rest)
            }
            Step::Narrow { from, by, negated, into } => self.narrow(*from, by, *negated, into, rest),
            Step::Copy { from, into } => self.copy(*from, into, rest),
            Step::Gather { steps, into } => self.gather(steps, into, rest),
            Step::Exists(steps) => self.exists(steps, rest),
            Step::Pack { fields, record } => self.pack(fields, *record, rest),
            Step::Unpack { record, fields } => self.unpack(*record, fields, rest),
            Step::Compute(compute) => self.compute(compute, rest),
            Step::Call { function, args, results, on_failure } => self.call(*function, args, results, on_failure, rest),
            Step::Aggregate(aggregate @ Aggregate { fold: Fold::Routine(function), .. }) => {
                self.fold_by(*function, aggregate, rest)
            }
            Step::Aggregate(aggregate) => self.aggregate(aggregate, rest),
            Step::Insert(insertion) => self.insert(insertion),
            Step::Add(scratch, values) => self.add(*scratch, *values),
            Step::Found => closure(|_, _| Err(Exit::Found)),
            Step::Fold(value) => self.fold(value.as_ref(), rest),
            Step::FoldRange(range) => self.fold_range(range),
            Step::Return(row) => self.return_row(row),
            Step::ReturnJoin(join, sides) => self.return_join(join, sides),
            Step::Fail => closure(|frame, _| Err(Exit::Failed(frame.faults.pop().expect("a failure has led here")))),
        }
    }
}
