//! Which routines become Rust.
//!
//! rustc takes time and memory in proportion to the steps that it is given. So past a budget only the routines that
//! are likeliest to be hot are compiled, and the interpreter runs the others.

use datalog_ir::PlannedProgram;
use datalog_ir::plan::{
    Action, Aggregate, Argument, Compute, Condition, Cost, Holds, Insertion, Match, Operand, Outcome, Plan, Register,
    RegisterId, Routine, RoutineId, Schedule, SiteId, Step, Target,
};
use datalog_ir::program::{Fold, Join, Op, Type, distinct};
use std::collections::BTreeMap;

/// The steps that are compiled at most, unless they must be. An optimised build takes about 10 ms for each.
pub const STEPS: usize = 3000;

/// The steps that must be compiled, because only rustc knows what they do, at most.
pub const RUST_STEPS: usize = 50_000;

/// The sizes of queues that are compiled at most.
const QUEUE_SIZES: usize = 8;

/// The program needs more than [`RUST_STEPS`]. This rule has the most of them.
pub struct TooMuchRust(pub SiteId);

/// From the first to be compiled to the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Heat {
    Recursive,
    /// It runs in each call of a query.
    Repeated,
    Function,
    Once,
    /// It only serves proofs, and is never compiled by choice.
    Cold,
}

/// What runs a routine.
#[derive(Clone, Copy, PartialEq)]
pub enum Executor {
    Interpreter,
    /// A generated function.
    Function,
    /// A generated method of the user's struct, since it needs the user's Rust or types.
    Method,
}

/// Picks an executor for each routine. In one that is interpreted, Rust becomes a call of a routine that is compiled.
pub fn select(planned: &mut PlannedProgram, budget: usize) -> Result<Vec<Executor>, TooMuchRust> {
    let sizes = Vec::from_iter(planned.routines.iter().map(|routine| routine.all_steps().len()));
    let forced = |routine: &Routine| if needs_rustc(routine) { Executor::Method } else { Executor::Interpreter };
    let mut executors = Vec::from_iter(planned.routines.iter().map(forced));

    let mut forced_steps = BTreeMap::<SiteId, usize>::new();
    for id in (0..sizes.len()).filter(|&id| executors[id] == Executor::Method) {
        *forced_steps.entry(planned.routines[id].site).or_default() += sizes[id];
    }
    let mut spent: usize = forced_steps.values().sum();
    if let Some((&site, _)) = forced_steps.iter().max_by_key(|(_, size)| **size).filter(|_| spent > RUST_STEPS) {
        return Err(TooMuchRust(site));
    }

    let heats = heats(planned);
    let is_candidate = |&id: &usize| {
        executors[id] == Executor::Interpreter && heats[id] != Heat::Cold && !calls_by_name(&planned.routines[id])
    };
    let mut candidates = Vec::from_iter((0..sizes.len()).filter(is_candidate));
    candidates.sort_by_key(|&id| (heats[id], sizes[id]));
    for id in candidates {
        spent += sizes[id];
        if spent <= budget {
            executors[id] = if calls_rust(&planned.routines[id]) { Executor::Method } else { Executor::Function };
        }
    }

    let mut outliner = Outliner { first: sizes.len(), functions: Vec::new(), known: BTreeMap::new() };
    for (routine, executor) in planned.routines.iter_mut().zip(&executors) {
        if *executor == Executor::Interpreter {
            outliner.outline(&mut routine.steps, routine.site);
        }
    }
    planned.routines.extend(outliner.functions);
    executors.resize(planned.routines.len(), Executor::Method);
    Ok(executors)
}

/// The size of a candidate, for which a heap and a sort can be compiled.
#[derive(PartialEq)]
pub struct QueueSize {
    pub key_bits: u32,
    pub width: usize,
    pub sorts: bool,
}

/// The queues that get code of their own. Others share the engine's, whose candidates are larger.
pub fn queue_sizes(planned: &PlannedProgram) -> Vec<QueueSize> {
    let plans = [&planned.whole].into_iter().chain(query_plans(planned));
    let sizes = plans.flat_map(|plan| &plan.queues).filter_map(|queue| match queue.cost {
        Cost::Key { bits } => Some(QueueSize { key_bits: bits, width: queue.width, sorts: queue.discipline.sorts() }),
        Cost::Values(_) => None,
    });
    distinct(sizes).into_iter().take(QUEUE_SIZES).collect()
}

fn query_plans(planned: &PlannedProgram) -> impl Iterator<Item = &Plan> {
    planned.queries.iter().flat_map(|query| [&query.answering].into_iter().chain(&query.reusing)).map(|way| &way.plan)
}

fn calls_rust(routine: &Routine) -> bool {
    routine.all_steps().iter().any(|step| matches!(step, Step::Compute(compute) if compute.op.needs_rustc()))
}

/// Such a call takes most of the time of its routine, so the interpreter makes all of them.
fn calls_by_name(routine: &Routine) -> bool {
    routine.all_steps().iter().any(|step| matches!(step, Step::Compute(Compute { op: Op::Foreign(_), .. })))
}

fn heats(planned: &PlannedProgram) -> Vec<Heat> {
    let at_rest = |routine: &Routine| if routine.writes == Target::Results { Heat::Function } else { Heat::Cold };
    let mut heats = Vec::from_iter(planned.routines.iter().map(at_rest));
    let mut mark = |plan: &Plan, outside_recursion: Heat| {
        for stratum in &plan.strata {
            stratum.routines().iter().for_each(|routine| heats[routine.0] = Heat::Recursive);
            if let Schedule::Worklist(worklist) = &stratum.schedule {
                worklist.initial.iter().for_each(|routine| heats[routine.0] = outside_recursion);
            }
        }
    };
    mark(&planned.whole, Heat::Once);
    query_plans(planned).for_each(|plan| mark(plan, Heat::Repeated));
    heats
}

/// Whether a routine holds a value that has no code, or orders, hashes, joins or folds by the user's Rust.
fn needs_rustc(routine: &Routine) -> bool {
    let is_foreign = |ty: Type| matches!(ty, Type::Own(_) | Type::Inferred);
    let any_foreign = |args: &[Argument]| args.iter().any(|arg| is_foreign(arg.ty));
    let joins_in_rust = |join: &Join, ty: Type| is_foreign(ty) || matches!(join, Join::Trait | Join::Function(_));
    let is_uncoded = |outcome: &Outcome| outcome.ty == Type::Inferred;
    let needs = |step: &&Step| match step {
        Step::Filter { condition: Condition::Compare(_, sides), .. } => any_foreign(&sides[..]),
        Step::Compute(Compute { op, results, .. }) if op.needs_rustc() => results.iter().any(is_uncoded),
        Step::Compute(compute) => any_foreign(&compute.args) || compute.results.iter().any(is_uncoded),
        Step::Aggregate(Aggregate { fold, value_type, .. }) => {
            matches!(fold, Fold::User(_)) || value_type.is_some_and(is_foreign)
        }
        Step::Insert(Insertion::Improve(new)) => joins_in_rust(&new.join, new.value.ty),
        Step::Insert(Insertion::Offer(offer)) => any_foreign(&offer.values),
        Step::ReturnJoin(join, sides) => joins_in_rust(join, sides[0].ty),
        _ => false,
    };
    routine.all_steps().iter().any(needs)
}

/// Moves the user's Rust out of routines, into a function for each piece of it.
struct Outliner {
    /// The id of the first of `functions`.
    first: usize,
    functions: Vec<Routine>,
    /// The variants of a rule, and the alternatives of a clause, share their functions.
    known: BTreeMap<(SiteId, String), RoutineId>,
}

impl Outliner {
    fn outline(&mut self, steps: &mut [Step], site: SiteId) {
        for step in steps {
            match step {
                Step::Gather { steps, .. } | Step::Exists(steps) => self.outline(steps, site),
                Step::Aggregate(aggregate) => {
                    self.outline(&mut aggregate.steps, site);
                    self.outline(&mut aggregate.on_failure, site);
                }
                Step::Compute(compute) => {
                    self.outline(&mut compute.on_failure, site);
                    if compute.op.needs_rustc() {
                        *step = self.call(compute, site);
                    }
                }
                _ => {}
            }
        }
    }

    fn call(&mut self, compute: &mut Compute, site: SiteId) -> Step {
        let args = Vec::from_iter(compute.args.iter().map(|arg| (arg.ty, &arg.constant)));
        let results = Vec::from_iter(compute.results.iter().map(|result| result.ty));
        let signature = format!("{:?} {args:?} {results:?}", compute.op);
        let function = *self.known.entry((site, signature)).or_insert_with(|| {
            self.functions.push(function_of(compute, site));
            RoutineId(self.first + self.functions.len() - 1)
        });
        Step::Call {
            function,
            args: compute.args.iter().filter(|arg| arg.constant.is_none()).map(|arg| arg.code).collect(),
            results: std::mem::take(&mut compute.results),
            on_failure: std::mem::take(&mut compute.on_failure),
        }
    }
}

/// The routine that takes the codes of the arguments that are no constants, and returns those of the results.
fn function_of(compute: &Compute, site: SiteId) -> Routine {
    let mut routine = Routine::new(site, Target::Results);
    let mut register = |ty, holds, span| {
        routine.registers.push(Register { name: String::new(), ty, holds, span });
        RegisterId(routine.registers.len() - 1)
    };
    let mut given = Vec::new();
    let mut args = compute.args.clone();
    for arg in args.iter_mut().filter(|arg| arg.constant.is_none()) {
        let parameter = register(arg.ty, Holds::Code, arg.span);
        given.push(Match::Bind(parameter));
        arg.code = Operand::Register(parameter);
    }
    let mut returned = Vec::new();
    let mut results = compute.results.clone();
    for result in &mut results {
        let is_number = matches!(result.ty, Type::Scalar(_));
        let held = register(result.ty, if is_number { Holds::Value } else { Holds::Code }, result.span);
        result.action = if is_number { Action::BindValue(held) } else { Action::MatchCode(Match::Bind(held)) };
        returned.push(if is_number { Operand::CodeOfValue(held) } else { Operand::Register(held) });
    }
    let compute = Compute { op: compute.op.clone(), args, results, on_failure: vec![Step::Fail] };
    Routine { steps: vec![Step::ScanGiven(given), Step::Compute(compute), Step::Return(returned)], ..routine }
}
