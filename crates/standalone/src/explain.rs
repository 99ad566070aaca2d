//! `datalog why` and `datalog trace`, for a program that was planned with proofs.

use crate::flags::{ModelFlags, RunFlags};
use crate::libraries::Functors;
use crate::{Failure, exit, job, print, printed, row, watchdog};
use datalog_engine::why::Explainer;
use datalog_engine::{Error, ErrorKind, Options, Program, State};
use datalog_ir::why::{Explainable, Table};
use std::io::{self, BufWriter, Write};
use std::mem::ManuallyDrop;
use std::process::ExitCode;
use std::sync::Arc;

/// Prints why the row that `text` spells holds, or why it does not.
pub fn why(program: &Arc<Program>, text: &str, flags: &ModelFlags) -> ExitCode {
    let rules = rules_of(program);
    let explain = |relation: usize| {
        with_explainer(program, &[relation], flags, |explainer, options| {
            let parsed = || row::parse(rules, explainer.run.store, text);
            let encode = || parsed().map(|row| row.1).map_err(|problem| Error::new(ErrorKind::Data, problem));
            let explanation = explainer.explain(relation, encode, options)?;
            print(&mut io::stdout().lock(), format!("{explanation}\n").as_bytes())
        })
    };
    exit(
        row::parse(rules, &program.new_store(), text)
            .map_err(Failure::Usage)
            .and_then(|(relation, _)| explain(relation)),
    )
}

/// Prints the rows that each round adds.
pub fn trace(program: &Arc<Program>, flags: &ModelFlags) -> ExitCode {
    exit(with_explainer(program, &rules_of(program).roots, flags, |explainer, options| {
        let mut stdout = BufWriter::new(io::stdout().lock());
        let mut written = Ok(());
        explainer.trace(options, &mut |line| {
            written = writeln!(stdout, "{line}");
            written.is_ok()
        })?;
        printed(written.and_then(|()| stdout.flush()))
    }))
}

pub(super) fn rules_of(program: &Program) -> &Explainable {
    program.planned.why.as_ref().expect("the program was planned with proofs")
}

/// Whether the `wanted` relations need the input with some number.
pub(super) fn is_read_for(rules: &Explainable, wanted: &[usize]) -> impl Fn(usize) -> bool {
    let is_needed = rules.needed_by(wanted);
    let needed = rules.relations.iter().filter(|relation| is_needed[relation.planned]);
    let seeds = Vec::from_iter(needed.flat_map(|relation| &relation.seeds));
    move |input| seeds.iter().any(|seed| matches!(seed, Table::Input(read) if *read == input))
}

/// Reads only the inputs that the `wanted` relations need.
fn with_explainer(
    program: &Arc<Program>,
    wanted: &[usize],
    flags: &ModelFlags,
    explain: impl FnOnce(Explainer, &Options) -> Result<(), Error>,
) -> Result<(), Failure> {
    let is_read = is_read_for(rules_of(program), wanted);
    let functors = Functors::load(&program.planned, &flags.libraries)?;
    let options = flags.options();
    let state = ManuallyDrop::new(State::new(program));
    let store = &*state.pool.store();
    let watchdog = watchdog::start(&options, &RunFlags::default());
    let tables = ManuallyDrop::new(job::load(&program.planned, flags, store, &is_read)?);
    drop(watchdog);
    let inputs = Vec::from_iter(tables.iter());
    Ok(explain(Explainer::new(&state, state.run(store, &inputs, &functors)), &options)?)
}
