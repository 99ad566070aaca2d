//! A planned program with an executor for each routine, and the ways to run it.

use crate::choice::waiting::QueueCode;
use crate::fixpoint::call::{Caches, Call, Finished, Given, Local, Reads, Target};
use crate::fixpoint::{self, Arguments, KeptTables};
use crate::functors::UserError;
use crate::interpreter::Interpreted;
use crate::race::Way;
use crate::values::Store;
use crate::{Error, Found, Meter, Prepared, Rows, Table};
use datalog_ir::encoding::Codec;
use datalog_ir::plan::{Plan, RoutineId};
use datalog_ir::schema::Kind;
use datalog_ir::{Answering, InWhole, PlannedProgram};
use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

type Function = fn(&mut Call, &mut Meter) -> Result<(), Error>;

/// What has been generated for a program. Routines that are not here are interpreted.
#[derive(Clone, Copy, Default)]
pub struct Code {
    /// The routines that need nothing of the user's, each with its number.
    pub functions: &'static [(usize, Function)],
    /// The numbers of the routines that the [`Host`] runs, in the host's order.
    pub hosted: &'static [usize],
    pub queues: &'static [QueueCode],
}

enum Executor {
    Function(Function),
    /// With its place among the hosted routines.
    Host(usize),
    /// Its closures are made when it is first called.
    Interpreter(OnceLock<Box<Interpreted>>),
}

pub struct Program {
    pub planned: PlannedProgram,
    executors: Vec<Executor>,
    pub(crate) queues: &'static [QueueCode],
    /// If it was planned at run time, the program whose functions its routines call.
    pub(crate) parent: Option<Arc<Program>>,
}

/// The user's Rust. A plan asks only for what its host has.
pub trait Host {
    /// Runs the routine that has this place in [`Code::hosted`].
    fn run(&self, _place: usize, _call: &mut Call, _meter: &mut Meter) -> Result<(), Error> {
        unreachable!("this host has no routines")
    }

    /// Orders two values of the user's type with this number.
    fn compare(&self, _ty: usize, left: u32, right: u32) -> Ordering {
        left.cmp(&right)
    }

    /// Spells a value of the user's type with this number.
    fn show(&self, _ty: usize, _code: u32) -> Option<String> {
        None
    }

    /// Calls a function that is known only by its name, and returns the code of its result.
    fn call_named(&self, name: &str, _args: &[(Kind, u32)], _result: Kind, _store: &Store) -> Result<u32, UserError> {
        Err(format!("there is no function `{name}`").into())
    }
}

/// The host of a program that has no Rust in it.
pub struct NoRust;

impl Host for NoRust {}

impl Program {
    pub fn new(planned: PlannedProgram, code: Code) -> Arc<Program> {
        let mut executors = Vec::from_iter(planned.routines.iter().map(|_| Executor::Interpreter(OnceLock::new())));
        code.functions.iter().for_each(|&(routine, function)| executors[routine] = Executor::Function(function));
        code.hosted.iter().enumerate().for_each(|(place, &routine)| executors[routine] = Executor::Host(place));
        Arc::new(Program { planned, executors, queues: code.queues, parent: None })
    }

    #[cfg(feature = "why")]
    pub(crate) fn within(parent: &Arc<Program>, planned: PlannedProgram) -> Program {
        let executors = planned.routines.iter().map(|_| Executor::Interpreter(OnceLock::new())).collect();
        Program { planned, executors, queues: &[], parent: Some(parent.clone()) }
    }

    /// The program that generated code holds as bytes.
    pub fn embedded(mut bytes: &[u8], code: Code) -> Arc<Program> {
        Program::new(PlannedProgram::decode(&mut bytes), code)
    }

    /// A store that has the program's constants.
    pub fn new_store(&self) -> Store {
        Store::new(&self.planned.constants, self.planned.shapes.clone())
    }

    /// The facts of one relation.
    pub(crate) fn facts(&self, number: usize) -> Rows {
        let facts = &self.planned.facts[number];
        Rows::from_codes(facts.arity, &facts.codes)
    }

    #[inline(always)]
    pub(crate) fn execute(&self, routine: RoutineId, call: &mut Call, meter: &mut Meter) -> Result<(), Error> {
        match &self.executors[routine.0] {
            Executor::Function(function) => function(call, meter),
            Executor::Host(place) => {
                let host = call.local.as_ref().expect("the plan shares no routine that has Rust in it").host;
                host.run(*place, call, meter)
            }
            Executor::Interpreter(interpreted) => {
                let translate = || Box::new(Interpreted::new(&self.planned, &self.planned.routines[routine.0]));
                interpreted.get_or_init(translate).run(call, meter)
            }
        }
    }
}

/// What the calls of functions share.
#[derive(Default)]
pub struct Calls {
    caches: Caches,
    /// The rows that the function gives. Here and in its arguments, a row of no values is one zero.
    pub results: Vec<u32>,
}

/// A program with all that it reads.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub program: &'a Program,
    pub store: &'a Store,
    pub inputs: &'a [&'a Table],
    pub host: &'a dyn Host,
}

impl Run<'_> {
    /// Computes the outputs, in their order.
    pub fn outputs(self, meter: &mut Meter) -> Result<Vec<Found>, Error> {
        let planned = &self.program.planned;
        let mut results = self.evaluate(&planned.whole, &planned.output_needs, meter)?;
        results.truncate(planned.outputs.len());
        if cfg!(feature = "threads") && meter.raced_values > 0 {
            let outputs = results.iter_mut().zip(&planned.outputs);
            outputs.for_each(|(found, output)| found.list_by_value(output.heading.kinds(), self.store));
        }
        Ok(results)
    }

    /// Computes the relations of a plan whose numbers are `needed`, in order, and returns all its results.
    pub(crate) fn evaluate(self, plan: &Plan, needed: &[usize], meter: &mut Meter) -> Result<Vec<Found>, Error> {
        let is_needed = |relation: usize| needed.binary_search(&relation).is_ok();
        fixpoint::evaluate(self, plan, Arguments::default(), &is_needed, meter, |results| results.collect())
    }

    /// Answers a query.
    pub fn ask(self, prepared: &Prepared, codes: &[u32], given: &[Rows], meter: &mut Meter) -> Result<Found, Error> {
        let &Prepared { answering, in_whole, ref kept, costs, rival } = prepared;
        if let Some(InWhole { result, needs }) = in_whole {
            meter.set_method("full");
            return Ok(self.evaluate(&self.program.planned.whole, needs, meter)?.swap_remove(*result));
        }
        let arguments = Arguments { codes, given, kept: KeptTables::Shared(kept), trail: None };
        let before = meter.effort();
        let (found, way) = match rival {
            Some(whole) => self.race([answering, whole], arguments, meter)?,
            None => (self.answer(answering, arguments, meter)?, Way::Narrow),
        };
        let work = meter.effort() - before;
        costs.inspect(|costs| if way == Way::Whole { costs.lose(work) } else { costs.charge(work) });
        Ok(found)
    }

    #[inline]
    pub(crate) fn answer(self, way: &Answering, arguments: Arguments, meter: &mut Meter) -> Result<Found, Error> {
        meter.set_method(way.method);
        let answers = |results: &mut dyn Iterator<Item = Found>| results.next().expect("a query has its answers");
        fixpoint::evaluate(self, &way.plan, arguments, &|_| true, meter, answers)
    }

    /// Calls a function: on one row of arguments, or for a fold on one value for each match.
    pub fn call(self, function: RoutineId, rows: &[u32], calls: &mut Calls, meter: &mut Meter) -> Result<(), Error> {
        let planned = &self.program.planned;
        let finished = Finished::new(self.program, self.store);
        let call = &mut Call {
            reads: Reads::of(&finished),
            target: Target::Results(&mut calls.results),
            scratches: &mut [],
            local: Some(Local { caches: &mut calls.caches, host: self.host }),
            given: &Given::row(rows),
            site: &planned.sites[planned.routines[function.0].site.0],
        };
        self.program.execute(function, call, meter)
    }
}
