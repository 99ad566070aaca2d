//! Runs for the shell, whose program changes from one question to the next while its facts stay.

use crate::flags::ModelFlags;
use crate::libraries::Functors;
use crate::{explain, job, row};
use datalog_engine::values::{Kind, Scalar, Store, with_scalar};
use datalog_engine::why::Explainer;
use datalog_engine::{Error, ErrorKind, Found, Meter, Options, Program, Rows, State, Table, threads};
use datalog_files::output::{self, Destination, Folder, Printing, Staged};
use datalog_files::overlap::{self, Claim};
use datalog_ir::Constants;
use datalog_ir::program::{self, Source};
use datalog_ir::schema::{Directive, Heading, Shape};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub struct Session {
    flags: ModelFlags,
    /// Ends the question that is being answered, or the reading of a file.
    pub cancel: Arc<AtomicBool>,
    /// By [`key_of`].
    loaded: BTreeMap<String, Loaded>,
}

/// The rows of an input. Each program has codes of its own, so these have a store to themselves.
struct Loaded {
    rows: Rows,
    store: Store,
}

pub struct Answers {
    heading: Heading,
    found: Found,
    store: Store,
}

fn input_heading(relation: &program::Relation) -> Option<Heading> {
    let Source::Input { name, directives } = &relation.source else { return None };
    Some(Heading::new(name, &relation.columns, directives))
}

fn shapes_of(program: &program::Program) -> Arc<[Shape]> {
    program.shapes.iter().map(Shape::new).collect()
}

/// All that bears on how the files of an input are read.
fn key_of(heading: &Heading, shapes: &[Shape], folder: &Path) -> String {
    let has_records = heading.columns.iter().any(|column| matches!(column.1, Kind::Record(_)));
    format!("{:?}", (heading.name, &heading.columns, &heading.directives, folder, has_records.then_some(shapes)))
}

impl Session {
    pub fn new(flags: ModelFlags) -> Result<Session, Error> {
        threads::start_pool(&flags.options())?;
        Ok(Session { flags, cancel: Arc::default(), loaded: BTreeMap::new() })
    }

    /// Reads the files of a relation if it is an input, unless they have been read. Gives the rows of an input.
    pub fn load(&mut self, program: &program::Program, relation: &program::Relation) -> Result<Option<usize>, Error> {
        let Some(heading) = input_heading(relation) else { return Ok(None) };
        Ok(Some(self.loaded(&heading, &shapes_of(program), &program.settings.fact_dir)?.rows.len()))
    }

    /// Forgets the rows of the inputs that `program` lacks.
    pub fn forget_others(&mut self, program: &program::Program) {
        let shapes = shapes_of(program);
        let folder = job::fact_folder(&program.settings.fact_dir, &self.flags);
        let headings = program.relations.iter().filter_map(input_heading);
        let keys = BTreeSet::from_iter(headings.map(|heading| key_of(&heading, &shapes, folder)));
        self.loaded.retain(|key, _| keys.contains(key));
    }

    /// Reads all inputs again. If one that had been read now has an error, all rows stay as they were.
    pub fn reload(&mut self, program: &program::Program) -> Result<(), Error> {
        let earlier = std::mem::take(&mut self.loaded);
        let shapes = shapes_of(program);
        let fact_dir = &program.settings.fact_dir;
        for heading in program.relations.iter().filter_map(input_heading) {
            let was_read = earlier.contains_key(&key_of(&heading, &shapes, job::fact_folder(fact_dir, &self.flags)));
            if was_read && let Err(error) = self.loaded(&heading, &shapes, fact_dir) {
                self.loaded = earlier;
                return Err(error);
            }
        }
        Ok(())
    }

    /// Fails if `command`, by writing `path`, would replace an input of the program or one of its `files`.
    pub fn check_overlap(
        &self,
        program: &program::Program,
        files: &[PathBuf],
        command: &str,
        path: &Path,
    ) -> Result<(), Error> {
        let folder = job::fact_folder(&program.settings.fact_dir, &self.flags);
        let headings = program.relations.iter().filter_map(input_heading);
        let mut read = Vec::from_iter(headings.flat_map(|heading| job::input_claims(&heading, folder)));
        read.extend(files.iter().map(|file| Claim::other("the program", file)));
        overlap::check(&read, &[Claim::other(command, path)])
    }

    fn loaded(
        &mut self,
        heading: &Heading,
        shapes: &Arc<[Shape]>,
        fact_dir: &Option<String>,
    ) -> Result<&Loaded, Error> {
        let folder = job::fact_folder(fact_dir, &self.flags);
        let key = key_of(heading, shapes, folder);
        if !self.loaded.contains_key(&key) {
            if heading.directives.iter().flatten().any(|option| matches!(option, ("IO", "stdin" | "json"))) {
                let problem =
                    format!("the shell reads its entries from standard input, so `{}` needs a file", heading.name);
                return Err(Error::new(ErrorKind::Io, problem));
            }
            let store = Store::new(&Constants::default(), shapes.clone());
            let rows = job::read(heading, folder, &self.flags, &store, Some(&self.cancel))?;
            self.loaded.insert(key.clone(), Loaded { rows, store });
        }
        Ok(&self.loaded[&key])
    }

    /// An input that is not wanted, by its number, is left empty.
    fn tables(
        &mut self,
        program: &Program,
        store: &Store,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<Vec<Table>, Error> {
        let planned = &program.planned;
        let table = |(number, input): (usize, &datalog_ir::Input)| {
            let heading = &input.heading;
            if !is_wanted(number) {
                return Ok(Table::new(Rows::new(heading.columns.len())));
            }
            Ok(Table::new(self.loaded(heading, &planned.shapes, &planned.fact_dir)?.recoded(heading, store)))
        };
        planned.inputs.iter().enumerate().map(table).collect()
    }

    fn options(&self) -> Options {
        self.flags.options().cancel(self.cancel.clone())
    }

    /// Answers the program's only query, which has no parameters.
    pub fn answer(&mut self, program: &Arc<Program>) -> Result<Answers, Error> {
        let functors = Functors::load(&program.planned, &self.flags.libraries)?;
        let state = State::new(program);
        let store = state.pool.store().clone();
        let tables = self.tables(program, &store, |_| true)?;
        let inputs = Vec::from_iter(&tables);
        let run = state.run(&store, &inputs, &functors);
        let (options, _status_line) = job::with_progress(&self.options());
        let meter = &mut Meter::start(&options)?;
        let found = run.ask(&state.prepare(0, run, meter)?, &[], &[], meter)?;
        Ok(Answers { heading: program.planned.queries[0].heading.clone(), found, store })
    }

    /// Says why the row that `text` spells holds or does not, in a program that was planned with proofs.
    pub fn why(&mut self, program: &Arc<Program>, text: &str) -> Result<String, Error> {
        let rules = explain::rules_of(program);
        let parse =
            |store: &Store| row::parse(rules, store, text).map_err(|problem| Error::new(ErrorKind::Data, problem));
        let (relation, _) = parse(&program.new_store())?;
        let functors = Functors::load(&program.planned, &self.flags.libraries)?;
        let state = State::new(program);
        let store = state.pool.store().clone();
        let tables = self.tables(program, &store, explain::is_read_for(rules, &[relation]))?;
        let inputs = Vec::from_iter(&tables);
        let explainer = Explainer::new(&state, state.run(&store, &inputs, &functors));
        Ok(explainer.explain(relation, || Ok(parse(&store)?.1), &self.options())?.to_string())
    }
}

impl Loaded {
    fn recoded(&self, heading: &Heading, store: &Store) -> Rows {
        let mut rows = self.rows.clone();
        for (column, &(_, kind)) in heading.columns.iter().enumerate() {
            let mut known = HashMap::new();
            let mut recode = |code: u32| {
                with_scalar!(kind, T => T::decode(code, &self.store).encode(store),
                    Kind::Text => store.text_code(self.store.text(code)),
                    _ => *known.entry(code).or_insert_with(|| {
                        store.parse(kind, &self.store.show(kind, code)).expect("a record reads back as it is shown")
                    }),
                )
            };
            rows.column_mut(column).iter_mut().for_each(|code| *code = recode(*code));
        }
        rows
    }
}

impl Answers {
    /// As a table of at most so many rows, or else with tabs between the fields.
    pub fn print(&self, table_rows: Option<usize>, stdout: &mut dyn Write) -> Result<(), Error> {
        let mut destination = Destination::new(&self.heading, &[], &Folder::Print)?;
        destination.printing = Printing { is_answer: true, table_rows };
        destination.write(&self.found, &self.store, &mut Staged::default(), stdout)
    }

    /// In the format that the end of the name asks for. Returns the number of rows.
    pub fn save(mut self, path: &Path) -> Result<usize, Error> {
        let directive: Directive = match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "csv" => vec![("rfc4180", "true"), ("headers", "true")],
            "json" => vec![("IO", "jsonfile"), ("format", "object")],
            "" | "tsv" | "txt" | "facts" => Vec::new(),
            other => {
                return Err(Error::new(
                    ErrorKind::Io,
                    format!("cannot write a .{other} file; use .csv, .json or .tsv"),
                ));
            }
        };
        self.heading.directives = vec![directive];
        output::save(path, &self.heading, &self.found, &self.store).map(|()| self.found.len())
    }
}
