//! One run of an executable: check what is asked, load, evaluate, write.

use super::flags::Flags;
use super::stats::Totals;
use super::{Executable, Failure, Loaded, Query, StatusLine, print};
use crate::api::Found;
use crate::engine::{Meter, Rows, Table};
use crate::files::output::{Destination, Folder, Staged};
use crate::files::value::{self, Numerals};
use crate::files::{Directive, Heading, Loader, print_warning};
use crate::threads::Threads;
use crate::values::Store;
use crate::{Error, ErrorKind, Options, Progress};
use std::io::Write;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

const NO_OPTIONS: &[Directive] = &[&[]];

/// What becomes of one output, or of one query's answers.
struct Delivery<'a> {
    name: &'static str,
    destinations: Vec<Destination<'a>>,
    prints_size: bool,
}

/// The inputs and the model are never dropped: the process is about to end, and freeing them can take seconds.
pub(super) fn run(executable: &Executable, flags: &Flags, stdout: &mut dyn Write) -> Result<(), Failure> {
    let (options, state, mut totals) = (options(flags), (executable.state)(), Totals::default());
    let queries = chosen_queries(executable, flags, &state.store).map_err(Failure::Usage)?;
    let outputs = if flags.query.is_some() { &[] } else { executable.outputs };
    let folder = output_folder(executable, flags);
    let mut deliveries = deliveries(outputs, &queries, &folder)?;

    let started = Instant::now();
    let tables = load(executable, flags, &state.store, &|_| true)?;
    let loaded = ManuallyDrop::new(Loaded { state, tables });
    totals.load_time = started.elapsed();
    create_folder(&folder, &deliveries)?;

    let wide_count = loaded.state.store.wide_count();
    let mut model = ManuallyDrop::new(Vec::new());
    if !outputs.is_empty() {
        model.extend(metered(&options, &mut totals, |meter| (executable.run)(&loaded, meter))?);
    }
    for query in queries {
        let codes = arguments(query, &flags.args, &loaded.state.store).map_err(Failure::Usage)?;
        model.push(metered(&options, &mut totals, |meter| (query.ask)(&loaded, &codes, meter))?);
    }

    if loaded.state.store.wide_count() > wide_count {
        deliveries.iter_mut().flat_map(|each| &mut each.destinations).for_each(Destination::sort_wide_integers);
    }
    let (started, mut staged) = (Instant::now(), Staged::default());
    for (delivery, found) in deliveries.iter().zip(model.iter()) {
        delivery.deliver(found, &loaded.state.store, &mut staged, stdout, warner(flags))?;
    }
    totals.write_time = started.elapsed();
    totals.profiles.iter().for_each(|profile| _ = writeln!(std::io::stderr(), "{profile}"));
    if let Some(path) = &flags.stats {
        let written = staged.add(path, |file| file.write_all(totals.to_json().as_bytes()));
        written.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display())))?;
    }
    Ok(staged.commit()?)
}

/// The timeout becomes a deadline, so that loading and all queries share it.
pub(super) fn options(flags: &Flags) -> Options {
    Options {
        threads: flags.threads,
        deadline: flags.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
        max_tuples: flags.max_tuples,
        max_memory: flags.max_memory,
        seed: flags.seed,
        profile: flags.profile,
        shares_eagerly: flags.shares_eagerly,
        ..Options::default()
    }
}

fn chosen_queries<'a>(executable: &'a Executable, flags: &Flags, store: &Store) -> Result<Vec<&'a Query>, String> {
    let queries = executable.queries;
    let Some(name) = &flags.query else {
        return Ok(queries.iter().filter(|query| query.parameters.is_empty()).collect());
    };
    let Some(query) = queries.iter().find(|query| query.heading.name == name) else {
        let known: Vec<String> = queries.iter().map(Query::signature).collect();
        let known = if known.is_empty() { "none".into() } else { known.join(", ") };
        return Err(format!("there is no query `{name}`; the program has {known}"));
    };
    // The trial goes into a layer, so that the inputs get the same codes whatever is asked.
    arguments(query, &flags.args, &store.layer())?;
    Ok(vec![query])
}

/// The codes of a query's parameters.
fn arguments(query: &Query, args: &[String], store: &Store) -> Result<Vec<u32>, String> {
    let (signature, wanted, given) = (query.signature(), query.parameters.len(), args.len());
    if given != wanted {
        return Err(format!("`{signature}` takes one `--arg` for each parameter: {wanted}, not {given}"));
    }
    let code = |(&(name, kind), text): (&(&str, _), &String)| {
        let wrong = || format!("`{name}` of `{signature}` takes {}, not `{text}`", value::describe(store, kind));
        value::parse(store, kind, text, Numerals::default()).ok_or_else(wrong)
    };
    query.parameters.iter().zip(args).map(code).collect()
}

fn output_folder(executable: &Executable, flags: &Flags) -> Folder {
    let path = flags.output_dir.clone().or(executable.folders[1].map(PathBuf::from)).unwrap_or_else(|| ".".into());
    if path == Path::new("-") { Folder::Print } else { Folder::At(path) }
}

fn create_folder(folder: &Folder, deliveries: &[Delivery]) -> Result<(), Error> {
    match folder {
        Folder::At(path) if deliveries.iter().flat_map(|each| &each.destinations).any(Destination::is_file) => {
            let failure = |cause| format!("cannot create the output folder {}: {cause}", path.display());
            std::fs::create_dir_all(path).map_err(|cause| Error::new(ErrorKind::Io, failure(cause)))
        }
        _ => Ok(()),
    }
}

/// One for each output and then one for each query, which is the order of the model.
fn deliveries<'a>(
    outputs: &'a [(Heading, bool)],
    queries: &[&'a Query],
    folder: &Folder,
) -> Result<Vec<Delivery<'a>>, Error> {
    let outputs = outputs.iter().map(|(heading, prints_size)| (heading, heading.directives, *prints_size));
    let answers = queries.iter().map(|query| (&query.heading, NO_OPTIONS, false));
    let copies = if matches!(folder, Folder::Print) { 1 } else { usize::MAX };
    let delivery = |(heading, directives, prints_size): (&'a Heading, &[Directive], bool)| {
        let destinations = directives.iter().take(copies).map(|directive| Destination::new(heading, directive, folder));
        Ok(Delivery { name: heading.name, destinations: destinations.collect::<Result<_, Error>>()?, prints_size })
    };
    outputs.chain(answers).map(delivery).collect()
}

impl Delivery<'_> {
    fn deliver(
        &self,
        found: &Found,
        store: &Store,
        staged: &mut Staged,
        stdout: &mut dyn Write,
        warn: fn(&str),
    ) -> Result<(), Error> {
        for destination in &self.destinations {
            destination.write(found, store, staged, stdout)?.inspect(|warning| warn(warning));
        }
        if self.prints_size { print(stdout, &format!("{}\t{}\n", self.name, found.len())) } else { Ok(()) }
    }
}

fn warner(flags: &Flags) -> fn(&str) {
    if flags.no_warn { |_| {} } else { print_warning }
}

/// An input that is not `wanted`, by its number, is left empty.
pub(super) fn load(
    executable: &Executable,
    flags: &Flags,
    store: &Store,
    wanted: &dyn Fn(usize) -> bool,
) -> Result<Vec<Table>, Error> {
    let folder = flags.fact_dir.as_deref().or(executable.folders[0].map(Path::new)).unwrap_or(Path::new("."));
    let (warn, threads) = (warner(flags), Threads::of(&options(flags)));
    let table = |(nth, (heading, lookups)): (usize, &(Heading, usize))| {
        let loader = Loader { heading, store, parse_opaque: &|_, _| None, warn: &warn, threads };
        let mut rows = Rows::new(heading.columns.len());
        let directives = if heading.directives.is_empty() { NO_OPTIONS } else { heading.directives };
        for directive in directives.iter().filter(|_| wanted(nth)) {
            rows.append(loader.read_directive(folder, directive)?);
        }
        Ok(Table::new(rows, *lookups))
    };
    executable.inputs.iter().enumerate().map(table).collect()
}

/// Each evaluation gets a meter of its own, so that a query sees the `autoinc` values that `run` does.
fn metered<T>(
    options: &Options,
    totals: &mut Totals,
    evaluate: impl FnOnce(&mut Meter) -> Result<T, Error>,
) -> Result<T, Error> {
    let latest = Arc::new(Mutex::new(String::from("Evaluating")));
    let shown = latest.clone();
    let _line = StatusLine::start(move || shown.lock().map(|text| text.clone()).unwrap_or_default());
    let note = move |progress: &Progress| {
        let text = format!("Evaluating `{}`, {} tuples so far", progress.relation, progress.tuples_derived);
        _ = latest.lock().map(|mut latest| *latest = text);
    };
    let options = options.clone().progress(note);
    let mut meter = Meter::start(&options)?;
    let result = evaluate(&mut meter)?;
    totals.add(&meter.stats());
    Ok(result)
}
