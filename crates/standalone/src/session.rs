//! Runs for the shell, whose program changes from one question to the next while its facts stay.

use crate::flags::ModelFlags;
use crate::libraries::Functors;
use crate::{explain, job, row};
use datalog_engine::values::{Kind, Scalar, Store, with_scalar};
use datalog_engine::why::Explainer;
use datalog_engine::{Error, ErrorKind, Found, Meter, Options, Program, Rows, State, Table, threads};
use datalog_files::output::{self, Destination, Folder, Printing, Staged};
use datalog_ir::Constants;
use datalog_ir::program::{self, Source};
use datalog_ir::schema::{Directive, Heading, Shape};
use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub struct Session {
    flags: ModelFlags,
    /// Ends the question that is being answered.
    pub cancel: Arc<AtomicBool>,
    /// By all that bears on how their files are read.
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

impl Session {
    pub fn new(flags: ModelFlags) -> Result<Session, Error> {
        threads::start_pool(&flags.options())?;
        Ok(Session { flags, cancel: Arc::default(), loaded: BTreeMap::new() })
    }

    pub fn forget_facts(&mut self) {
        self.loaded.clear();
    }

    /// Reads the files of a relation if it is an input, unless they have been read. Gives the rows of an input.
    pub fn load(&mut self, program: &program::Program, relation: &program::Relation) -> Result<Option<usize>, Error> {
        let Source::Input { name, directives } = &relation.source else { return Ok(None) };
        let shapes = program.shapes.iter().map(Shape::new).collect();
        let heading = Heading::new(name, &relation.columns, directives);
        Ok(Some(self.loaded(&heading, &shapes, &program.settings.fact_dir)?.rows.len()))
    }

    fn loaded(
        &mut self,
        heading: &Heading,
        shapes: &Arc<[Shape]>,
        fact_dir: &Option<String>,
    ) -> Result<&Loaded, Error> {
        let folder = job::fact_folder(fact_dir, &self.flags);
        let has_records = heading.columns.iter().any(|column| matches!(column.1, Kind::Record(_)));
        let key = format!(
            "{:?}",
            (heading.name, &heading.columns, &heading.directives, folder, has_records.then_some(shapes))
        );
        if !self.loaded.contains_key(&key) {
            if heading.directives.iter().flatten().any(|option| matches!(option, ("IO", "stdin" | "json"))) {
                let problem =
                    format!("the shell reads its entries from standard input, so `{}` needs a file", heading.name);
                return Err(Error::new(ErrorKind::Io, problem));
            }
            let store = Store::new(&Constants::default(), shapes.clone());
            let rows = job::read(heading, folder, &self.flags, &store)?;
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
        let directive: Directive = match path.extension().and_then(|extension| extension.to_str()) {
            Some("csv") => vec![("rfc4180", "true"), ("headers", "true")],
            Some("json") => vec![("IO", "jsonfile"), ("format", "object")],
            _ => Vec::new(),
        };
        self.heading.directives = vec![directive];
        output::save(path, &self.heading, &self.found, &self.store).map(|()| self.found.len())
    }
}
