//! What the flags ask of a program, on either back end: which files to read, and what to compute and write.

use crate::flags::{ModelFlags, RunFlags};
use crate::stats::Totals;
use crate::{Failure, StatusLine, print};
use datalog_engine::threads::Threads;
use datalog_engine::values::Store;
use datalog_engine::{Error, ErrorKind, Found, Options, Progress, Refusal, Rows, Table, note_growing};
use datalog_files::output::{Destination, Folder, Printing, Staged};
use datalog_files::overlap::{self, Claim};
use datalog_files::value::{self, Numerals};
use datalog_files::{Loader, print_warning};
use datalog_ir::schema::{Directive, Heading};
use datalog_ir::{Input, Output, PlannedProgram, PlannedQuery};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub(super) struct Job<'a> {
    flags: &'a RunFlags,
    folder: Folder,
    pub computes_outputs: bool,
    /// The queries to answer, each with its number.
    pub queries: Vec<(usize, &'a PlannedQuery)>,
    /// One for each output that is computed and then one for each query, which is the order of the model.
    pub deliveries: Vec<Delivery<'a>>,
}

/// What becomes of one output, or of one query's answers.
pub(super) struct Delivery<'a> {
    pub heading: &'a Heading,
    pub destinations: Vec<Destination<'a>>,
    prints_size: bool,
}

impl<'a> Job<'a> {
    /// Checks what is asked, before anything takes time.
    pub fn new(planned: &'a PlannedProgram, flags: &'a RunFlags, store: &Store) -> Result<Job<'a>, Failure> {
        let prints_answers = flags.print_answers && flags.output_dir.is_none();
        let only_asks = prints_answers && !flags.asked.is_empty() && flags.query.is_none();
        let mut queries = chosen_queries(planned, flags, store).map_err(Failure::Usage)?;
        queries.retain(|(_, query)| !only_asks || flags.asked.iter().any(|name| name == query.heading.name));
        let outputs = if flags.query.is_some() || only_asks { &[] } else { &planned.outputs[..] };
        let folder = output_folder(planned, flags);
        let table_rows = (io::stdout().is_terminal() && !planned.is_souffle).then_some(usize::MAX);
        let deliveries = deliveries(outputs, &queries, &folder, Printing { is_answer: prints_answers, table_rows })?;
        let job = Job { flags, folder, computes_outputs: !outputs.is_empty(), queries, deliveries };
        if !planned.is_souffle {
            job.check_overlaps(planned)?;
        }
        Ok(job)
    }

    fn check_overlaps(&self, planned: &PlannedProgram) -> Result<(), Error> {
        let folder = fact_folder(&planned.fact_dir, &self.flags.model);
        let headings = planned.inputs.iter().map(|input| &*input.heading).chain(&planned.unread_inputs);
        let mut inputs = Vec::from_iter(headings.flat_map(|heading| input_claims(heading, folder)));
        inputs.extend(self.flags.hosts.as_deref().map(|path| Claim::other("`--hosts`", path)));
        inputs.extend(self.flags.source_files.iter().map(|path| Claim::other("the program", path)));
        let destinations = self.deliveries.iter().flat_map(|delivery| &delivery.destinations);
        let mut outputs = Vec::from_iter(destinations.filter_map(Destination::claim));
        outputs.extend(self.flags.stats.as_deref().map(|path| Claim::other("`--stats`", path)));
        overlap::check(&inputs, &outputs)
    }

    pub fn create_folder(&self) -> Result<(), Error> {
        match &self.folder {
            Folder::At(path)
                if self.deliveries.iter().flat_map(|each| &each.destinations).any(Destination::is_file) =>
            {
                let failure = |cause| format!("cannot create the output folder {}: {cause}", path.display());
                std::fs::create_dir_all(path).map_err(|cause| Error::new(ErrorKind::Io, failure(cause)))
            }
            _ => Ok(()),
        }
    }

    /// The files that it replaces.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let destinations = self.deliveries.iter().flat_map(|each| &each.destinations);
        destinations.filter(|each| !each.is_stream()).filter_map(Destination::path).map(overlap::resolved)
    }

    pub fn prints(&self) -> bool {
        self.deliveries.iter().any(|each| each.prints_size || !each.destinations.iter().all(Destination::is_file))
    }

    pub fn destinations(&mut self) -> impl Iterator<Item = &mut Destination<'a>> {
        self.deliveries.iter_mut().flat_map(|each| &mut each.destinations)
    }

    /// Writes the model and the statistics: all files, or none.
    pub fn deliver(
        &self,
        model: &[Found],
        store: &Store,
        mut totals: Totals,
        stdout: &mut dyn Write,
    ) -> Result<(), Error> {
        let started = Instant::now();
        let mut staged = Staged::default();
        // Streams go first. Once a file is staged Ctrl-C is deferred, and must not wait for a pipe that nobody reads.
        for (delivery, found) in self.deliveries.iter().zip(model) {
            for destination in delivery.destinations.iter().filter(|destination| destination.is_stream()) {
                destination.write(found, store, &mut staged, stdout)?;
            }
            if delivery.prints_size {
                print(stdout, format!("{}\t{}\n", delivery.heading.name, found.len()).as_bytes())?;
            }
        }
        for (delivery, found) in self.deliveries.iter().zip(model) {
            for destination in delivery.destinations.iter().filter(|destination| !destination.is_stream()) {
                destination.write(found, store, &mut staged, stdout)?;
            }
        }
        totals.write_time = started.elapsed();
        totals.report(self.flags, &mut staged)?;
        staged.commit()
    }
}

fn chosen_queries<'a>(
    planned: &'a PlannedProgram,
    flags: &RunFlags,
    store: &Store,
) -> Result<Vec<(usize, &'a PlannedQuery)>, String> {
    let queries = &planned.queries;
    let Some(name) = &flags.query else {
        return Ok(queries.iter().enumerate().filter(|(_, query)| query.parameters.is_empty()).collect());
    };
    let Some((number, query)) = queries.iter().enumerate().find(|(_, query)| query.heading.name == name) else {
        let known: Vec<String> = queries.iter().map(PlannedQuery::signature).collect();
        let known = if known.is_empty() { "none".into() } else { known.join(", ") };
        return Err(format!("there is no query `{name}`; the program has {known}"));
    };
    // The trial goes into a layer, so that the inputs get the same codes whatever is asked.
    arguments(query, &flags.args, &store.layer())?;
    Ok(vec![(number, query)])
}

/// The codes of a query's parameters.
pub(super) fn arguments(query: &PlannedQuery, args: &[String], store: &Store) -> Result<Vec<u32>, String> {
    let signature = query.signature();
    let [wanted, given] = [query.parameters.len(), args.len()];
    if given != wanted {
        return Err(format!("`{signature}` takes one `--arg` for each parameter: {wanted}, not {given}"));
    }
    let code = |(&(name, kind), text): (&(&str, _), &String)| {
        let wrong = || format!("`{name}` of `{signature}` takes {}, not `{text}`", value::describe(store, kind));
        value::parse(store, kind, text, Numerals::default()).ok_or_else(wrong)
    };
    query.parameters.iter().zip(args).map(code).collect()
}

pub(super) fn output_folder(planned: &PlannedProgram, flags: &RunFlags) -> Folder {
    let path = flags.output_dir.clone().or(planned.output_dir.clone().map(PathBuf::from)).unwrap_or_else(|| ".".into());
    if path == Path::new("-") { Folder::Print } else { Folder::At(path) }
}

/// `answers` says how a query is printed that has no `.output` with options.
fn deliveries<'a>(
    outputs: &'a [Output],
    queries: &[(usize, &'a PlannedQuery)],
    folder: &Folder,
    answers: Printing,
) -> Result<Vec<Delivery<'a>>, Error> {
    let copies = if matches!(folder, Folder::Print) { 1 } else { usize::MAX };
    let delivery = |heading: &'a Heading, is_query: bool, prints_size: bool| {
        let destination = |directive: &'a Directive| {
            let is_answer = is_query && answers.is_answer && directive.is_empty();
            let mut destination =
                Destination::new(heading, directive, if is_answer { &Folder::Print } else { folder })?;
            destination.printing = Printing { is_answer, ..answers };
            Ok(destination)
        };
        let destinations = heading.directives.iter().take(copies).map(destination).collect::<Result<_, Error>>()?;
        Ok(Delivery { heading, destinations, prints_size })
    };
    let outputs = outputs.iter().map(|output| delivery(&output.heading, false, output.prints_size));
    outputs.chain(queries.iter().map(|(_, query)| delivery(&query.heading, true, false))).collect()
}

/// `by_pragma` is the folder that the program names.
pub(super) fn fact_folder<'a>(by_pragma: &'a Option<String>, flags: &'a ModelFlags) -> &'a Path {
    flags.fact_dir.as_deref().or(by_pragma.as_deref().map(Path::new)).unwrap_or(Path::new("."))
}

fn input_directives(heading: &Heading) -> &[Directive] {
    const DEFAULT: &[Directive] = &[Vec::new()];
    if heading.directives.is_empty() { DEFAULT } else { &heading.directives }
}

pub(super) fn input_claims(heading: &Heading, folder: &Path) -> Vec<Claim> {
    input_directives(heading).iter().map(|directive| Claim::input(heading, directive, folder)).collect()
}

/// An input that is not wanted, by its number, is left empty.
pub(super) fn load(
    planned: &PlannedProgram,
    flags: &ModelFlags,
    store: &Store,
    is_wanted: &dyn Fn(usize) -> bool,
) -> Result<Vec<Table>, Error> {
    let folder = fact_folder(&planned.fact_dir, flags);
    let table = |(number, Input { heading, .. }): (usize, &Input)| {
        let rows = if is_wanted(number) {
            read(heading, folder, flags, store, None)?
        } else {
            Rows::new(heading.columns.len())
        };
        Ok(Table::new(rows))
    };
    planned.inputs.iter().enumerate().map(table).collect()
}

/// The rows of all the files of one input.
pub(super) fn read(
    heading: &Heading,
    folder: &Path,
    flags: &ModelFlags,
    store: &Store,
    cancel: Option<&AtomicBool>,
) -> Result<Rows, Error> {
    let warn: fn(&str) = if flags.no_warn { |_| {} } else { print_warning };
    let loader = Loader {
        heading,
        store,
        parse_opaque: &|_, _| None,
        warn: &warn,
        threads: Threads::of(&flags.options()),
        cancel,
    };
    let mut rows = Rows::new(heading.columns.len());
    note_growing(heading.name);
    for directive in input_directives(heading) {
        rows.append(loader.read_directive(folder, directive)?);
        Refusal::unless_room(store, rows.len()).map_err(|full| full.error(heading.name))?;
    }
    note_growing("");
    Ok(rows)
}

/// The options with a callback that feeds a line on the terminal, for as long as that is kept.
pub(super) fn with_progress(options: &Options) -> (Options, StatusLine) {
    let latest = Arc::new(Mutex::new(String::from("Evaluating")));
    let shown = latest.clone();
    let line = StatusLine::start(move || shown.lock().map(|text| text.clone()).unwrap_or_default());
    let note = move |progress: &Progress| {
        let text = format!("Evaluating `{}`, {} tuples so far", progress.relation, progress.tuples_derived);
        _ = latest.lock().map(|mut latest| *latest = text);
    };
    (options.clone().progress(note), line)
}
