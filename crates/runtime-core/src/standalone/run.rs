//! One run on the native back end: load, evaluate, write.

use super::flags::Flags;
use super::job::{self, Job};
use super::stats::Totals;
use super::{Ask, Executable, Failure, Loaded, Run, watchdog};
use crate::engine::Meter;
use crate::files::output::Destination;
use crate::{Error, Options};
use std::io::Write;
use std::mem::ManuallyDrop;
use std::time::Instant;

/// The inputs and the model are never dropped: the process is about to end, and freeing them can take seconds.
pub(super) fn run(
    executable: &Executable,
    (run, asks): (Run, &[Ask]),
    flags: &Flags,
    stdout: &mut dyn Write,
) -> Result<(), Failure> {
    if flags.updates || flags.hosts.is_some() {
        return Err(Failure::Usage(
            "`--updates` and `--hosts` need a program built with `--backend differential`".into(),
        ));
    }
    let (options, state, mut totals) = (job::options(flags), (executable.state)(), Totals::default());
    let mut job = Job::new(executable, flags, &state.store)?;

    let watchdog = watchdog::start(&options, flags);
    crate::threads::start_pool(&options)?;
    let started = Instant::now();
    let tables = job::load(executable, flags, &state.store, &|_| true)?;
    let loaded = ManuallyDrop::new(Loaded { state, tables });
    totals.load_time = started.elapsed();
    job.create_folder()?;
    let watchdog = Some(watchdog).filter(|_| !flags.wants_report());

    let (store, mut model) = (&loaded.state.store, ManuallyDrop::new(Vec::new()));
    let wide_count = store.wide_count();
    if job.computes_outputs {
        model.extend(metered(&options, flags, &mut totals, |meter| run(&loaded, meter))?);
    }
    for &(nth, query) in &job.queries {
        let codes = job::arguments(query, &flags.args, store).map_err(Failure::Usage)?;
        model.push(metered(&options, flags, &mut totals, |meter| asks[nth](&loaded, &codes, meter))?);
    }
    drop(watchdog);
    if store.wide_count() > wide_count {
        job.destinations().for_each(Destination::sort_wide_integers);
    }
    Ok(job.deliver(&model, store, totals, stdout)?)
}

/// Each evaluation gets a meter of its own, so that a query sees the `autoinc` values that `run` does.
fn metered<T>(
    options: &Options,
    flags: &Flags,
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
