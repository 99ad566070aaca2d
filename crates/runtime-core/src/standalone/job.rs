//! What the flags ask of an executable, on either back end: which files to read, and what to compute and write.

use super::flags::Flags;
use super::stats::Totals;
use super::{Executable, Failure, Query, StatusLine, note_growing, print};
use crate::api::{Found, Refusal};
use crate::engine::{Rows, Table};
use crate::files::output::{Destination, Folder, Staged};
use crate::files::overlap::{self, Claim};
use crate::files::value::{self, Numerals};
use crate::files::{Directive, Heading, Loader, print_warning};
use crate::threads::Threads;
use crate::values::Store;
use crate::{Error, ErrorKind, Options, Progress};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub(super) struct Job<'a> {
    flags: &'a Flags,
    folder: Folder,
    pub computes_outputs: bool,
    /// The queries to answer, each with its number.
    pub queries: Vec<(usize, &'a Query)>,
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
    pub fn new(executable: &'a Executable, flags: &'a Flags, store: &Store) -> Result<Job<'a>, Failure> {
        let queries = chosen_queries(executable, flags, store).map_err(Failure::Usage)?;
        let outputs = if flags.query.is_some() { &[] } else { executable.outputs };
        let folder = output_folder(executable, flags);
        let deliveries = deliveries(outputs, &queries, &folder)?;
        let job = Job { flags, folder, computes_outputs: !outputs.is_empty(), queries, deliveries };
        if !executable.is_souffle {
            job.check_overlaps(executable)?;
        }
        Ok(job)
    }

    fn check_overlaps(&self, executable: &Executable) -> Result<(), Error> {
        let folder = fact_folder(executable, self.flags);
        let headings = executable.inputs.iter().map(|input| &input.0).chain(executable.unread_inputs);
        let claims = |heading| input_directives(heading).iter().map(move |each| Claim::input(heading, each, folder));
        let mut inputs = Vec::from_iter(headings.flat_map(claims));
        inputs.extend(self.flags.hosts.as_deref().map(|path| Claim::flag("--hosts", path)));
        let destinations = self.deliveries.iter().flat_map(|delivery| &delivery.destinations);
        let mut outputs = Vec::from_iter(destinations.filter_map(Destination::claim));
        outputs.extend(self.flags.stats.as_deref().map(|path| Claim::flag("--stats", path)));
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
        let (started, mut staged) = (Instant::now(), Staged::default());
        // Streams go first. Once a file is staged Ctrl-C is deferred, and must not wait for a pipe that nobody reads.
        for (delivery, found) in self.deliveries.iter().zip(model) {
            for destination in delivery.destinations.iter().filter(|destination| destination.is_stream()) {
                destination.write(found, store, &mut staged, stdout)?;
            }
            if delivery.prints_size {
                print(stdout, &format!("{}\t{}\n", delivery.heading.name, found.len()))?;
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

fn chosen_queries<'a>(
    executable: &'a Executable,
    flags: &Flags,
    store: &Store,
) -> Result<Vec<(usize, &'a Query)>, String> {
    let queries = executable.queries;
    let Some(name) = &flags.query else {
        return Ok(queries.iter().enumerate().filter(|(_, query)| query.parameters.is_empty()).collect());
    };
    let Some((nth, query)) = queries.iter().enumerate().find(|(_, query)| query.heading.name == name) else {
        let known: Vec<String> = queries.iter().map(Query::signature).collect();
        let known = if known.is_empty() { "none".into() } else { known.join(", ") };
        return Err(format!("there is no query `{name}`; the program has {known}"));
    };
    // The trial goes into a layer, so that the inputs get the same codes whatever is asked.
    arguments(query, &flags.args, &store.layer())?;
    Ok(vec![(nth, query)])
}

/// The codes of a query's parameters.
pub(super) fn arguments(query: &Query, args: &[String], store: &Store) -> Result<Vec<u32>, String> {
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

fn deliveries<'a>(
    outputs: &'a [(Heading, bool)],
    queries: &[(usize, &'a Query)],
    folder: &Folder,
) -> Result<Vec<Delivery<'a>>, Error> {
    let outputs = outputs.iter().map(|(heading, prints_size)| (heading, heading.directives, *prints_size));
    let answers = queries.iter().map(|(_, query)| (&query.heading, query.heading.directives, false));
    let copies = if matches!(folder, Folder::Print) { 1 } else { usize::MAX };
    let delivery = |(heading, directives, prints_size): (&'a Heading, &[Directive], bool)| {
        let destinations = directives.iter().take(copies).map(|directive| Destination::new(heading, directive, folder));
        Ok(Delivery { heading, destinations: destinations.collect::<Result<_, Error>>()?, prints_size })
    };
    outputs.chain(answers).map(delivery).collect()
}

fn fact_folder<'a>(executable: &Executable, flags: &'a Flags) -> &'a Path {
    flags.fact_dir.as_deref().or(executable.folders[0].map(Path::new)).unwrap_or(Path::new("."))
}

fn input_directives(heading: &Heading) -> &'static [Directive] {
    if heading.directives.is_empty() { &[&[]] } else { heading.directives }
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
    let folder = fact_folder(executable, flags);
    let (warn, threads) = (warner(flags), Threads::of(&options(flags)));
    let table = |(nth, (heading, lookups)): (usize, &(Heading, usize))| {
        let loader = Loader { heading, store, parse_opaque: &|_, _| None, warn: &warn, threads };
        let mut rows = Rows::new(heading.columns.len());
        note_growing(heading.name);
        for directive in input_directives(heading).iter().filter(|_| wanted(nth)) {
            rows.append(loader.read_directive(folder, directive)?);
            Refusal::unless_room(store, rows.len()).map_err(|full| full.error(heading.name))?;
        }
        Ok(Table::new(rows, *lookups))
    };
    let tables = executable.inputs.iter().enumerate().map(table).collect();
    note_growing("");
    tables
}

/// The options with a callback that feeds a line on the terminal, for as long as that is kept.
pub(super) fn with_progress(options: &Options) -> (Options, StatusLine) {
    let latest = Arc::new(Mutex::new(String::from("Evaluating")));
    let shown = latest.clone();
    let line = StatusLine::start(move || shown.lock().map(|text| text.clone()).unwrap_or_default());
    let earlier = options.progress.clone();
    let note = move |progress: &Progress| {
        earlier.iter().for_each(|earlier| earlier(progress));
        let text = format!("Evaluating `{}`, {} tuples so far", progress.relation, progress.tuples_derived);
        _ = latest.lock().map(|mut latest| *latest = text);
    };
    (options.clone().progress(note), line)
}
