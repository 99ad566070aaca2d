//! One run on the native back end: load, evaluate, write.

use crate::flags::RunFlags;
use crate::job::{self, Job};
use crate::libraries::Functors;
use crate::stats::Totals;
use crate::{Failure, models, watchdog};
use datalog_engine::threads::{self, Threads};
use datalog_engine::{Error, Meter, Options, Program, Rows, State};
use datalog_files::output::Destination;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Instant;

/// The inputs and the model are never dropped: the process is about to end, and freeing them can take seconds.
pub(super) fn run(program: &Arc<Program>, flags: &RunFlags, stdout: &mut dyn Write) -> Result<(), Failure> {
    if flags.updates || flags.hosts.is_some() {
        return Err(Failure::Usage("`--updates` and `--hosts` need `--backend differential`".into()));
    }
    let planned = &program.planned;
    let options = flags.options();
    let state = ManuallyDrop::new(State::new(program));
    let store = &*state.pool.store();
    let mut totals = Totals::default();
    // Without choices there is one model, which an ordinary run writes. Its queries then compute only what they need.
    let most_models = flags.models.filter(|_| !planned.whole.queues.is_empty() || planned.with_answers.is_some());
    let [first, second] = [1, 2].map(|number| models::flags_of(number, planned, flags));
    let first = RunFlags { stats: flags.stats.clone(), ..first };
    let mut job = Job::new(planned, if flags.models.is_some() { &first } else { flags }, store)?;
    if most_models.is_some() {
        models::check_destinations(&job, &Job::new(planned, &second, store)?)?;
    }
    let functors = Functors::load(planned, &flags.model.libraries)?;

    let watchdog = watchdog::start(&options, flags);
    threads::start_pool(&options)?;
    let started = Instant::now();
    let tables = ManuallyDrop::new(job::load(planned, &flags.model, store, &|_| true)?);
    totals.load_time = started.elapsed();
    job.create_folder()?;
    let watchdog = Some(watchdog).filter(|_| !flags.wants_report());

    let inputs = Vec::from_iter(tables.iter());
    let run = state.run(store, &inputs, &functors);
    if let Some(most) = most_models {
        // It could end the process while a model is being written.
        drop(watchdog);
        return models::write(most, run, flags, &options, totals, stdout);
    }
    let loaded_values = store.count();
    let mut model = ManuallyDrop::new(Vec::new());
    if job.computes_outputs {
        model.extend(metered(&options, flags, &mut totals, |meter| run.outputs(meter))?);
    }
    for &(number, query) in &job.queries {
        let codes = job::arguments(query, &flags.args, store).map_err(Failure::Usage)?;
        let given = Vec::from_iter(query.given.iter().map(|&input| Rows::new(inputs[input].arity())));
        let ask = |meter: &mut Meter| run.ask(&state.prepare(number, run, meter)?, &codes, &given, meter);
        model.push(metered(&options, flags, &mut totals, ask)?);
    }
    drop(watchdog);
    // A run orders its own outputs where threads have made values, but answers may hold those values too.
    if Threads::of(&options).count() > 1 && !job.queries.is_empty() && store.count() > loaded_values {
        job.destinations().for_each(Destination::sort);
    }
    Ok(job.deliver(&model, store, totals, stdout)?)
}

/// Each evaluation gets a meter of its own, so that a query sees the `autoinc` values that `run` does.
fn metered<T>(
    options: &Options,
    flags: &RunFlags,
    totals: &mut Totals,
    evaluate: impl FnOnce(&mut Meter) -> Result<T, Error>,
) -> Result<T, Error> {
    let (options, line) = job::with_progress(options);
    let result = Meter::start(&options).and_then(|mut meter| {
        let result = evaluate(&mut meter);
        totals.add(&meter.stats());
        result
    });
    drop(line);
    result.map_err(|error| std::mem::take(totals).report_stop(error, flags))
}
