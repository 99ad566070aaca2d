//! `--models`: writes each model into a folder of its own, as soon as it is found.

use crate::flags::RunFlags;
use crate::job::{self, Job};
use crate::stats::Totals;
use crate::{Failure, print};
use datalog_engine::{Error, Found, ModelSearch, Options, Run};
use datalog_files::output::{Folder, Staged};
use datalog_files::print_warning;
use datalog_ir::PlannedProgram;
use std::io::Write;

/// The flags with which an ordinary run would write the model that has this number.
pub(super) fn flags_of(number: usize, planned: &PlannedProgram, flags: &RunFlags) -> RunFlags {
    let output_dir = match job::output_folder(planned, flags) {
        Folder::At(folder) => folder.join(number.to_string()),
        Folder::Print => "-".into(),
    };
    RunFlags { output_dir: Some(output_dir), stats: None, ..flags.clone() }
}

/// A file that is named apart from the output folder would be replaced by each model.
pub(super) fn check_destinations(first: &Job, second: &Job) -> Result<(), Failure> {
    let mut pairs = first.files().zip(second.files());
    let Some((shared, _)) = pairs.find(|(one, other)| one == other) else { return Ok(()) };
    Err(Failure::Usage(format!("with `--models`, every model would be written to {}", shared.display())))
}

/// Writes the models, up to `most` of them.
pub(super) fn write(
    most: usize,
    run: Run,
    flags: &RunFlags,
    options: &Options,
    mut totals: Totals,
    stdout: &mut dyn Write,
) -> Result<(), Failure> {
    let planned = &run.program.planned;
    let mut search = ModelSearch::new(options);
    let mut written = 0;
    while written < most {
        let Some(found) = search.next_model(run) else { break };
        let (model, stats) = found.map_err(|error| std::mem::take(&mut totals).report_stop(error, flags))?;
        totals.add(&stats);
        written += 1;
        write_one(written, &model, run, flags, stdout)?;
    }
    if let Some(next) = flags_of(written + 1, planned, flags).output_dir.filter(|folder| folder.is_dir())
        && !flags.model.no_warn
    {
        print_warning(&format!("the last model is number {written}; {} is left from another run", next.display()));
    }
    let mut staged = Staged::default();
    totals.report(flags, &mut staged)?;
    Ok(staged.commit()?)
}

fn write_one(
    number: usize,
    model: &[Found],
    run: Run,
    flags: &RunFlags,
    stdout: &mut dyn Write,
) -> Result<(), Failure> {
    let planned = &run.program.planned;
    let flags = flags_of(number, planned, flags);
    let job = Job::new(planned, &flags, run.store)?;
    job.create_folder()?;
    if job.prints() {
        print(stdout, format!("Model {number}\n").as_bytes())?;
    }
    job.deliver(model, run.store, Totals::default(), stdout).map_err(Error::into)
}
