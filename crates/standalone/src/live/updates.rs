//! `--updates`: edits from standard input, and changes to standard output.

use super::Run;
use crate::print;
use datalog_engine::values::Store;
use datalog_engine::{Error, ErrorKind, Found, Table};
use datalog_files::output::print_changes;
use datalog_files::value::{self, Numerals};
use datalog_live::row::Row;
use datalog_live::view::{Journal, Pending, View};
use std::io::{self, BufRead, Write};

/// The edits since the last commit, by source, and the first line among them that is none.
struct Batch {
    pending: Vec<Pending>,
    problem: Option<Error>,
}

impl Run<'_> {
    /// Prints the model as the first change, and then follows the input to its end. Returns how many commits failed.
    pub(super) fn follow_updates(
        &self,
        view: &mut View,
        tables: &mut [Table],
        sinks: &[usize],
        stdout: &mut dyn Write,
    ) -> Result<usize, Error> {
        let store = view.store().clone();
        let mut failed = 0;
        self.report(
            &Vec::from_iter(sinks.iter().map(|&sink| [view.rows(sink), Found::default()])),
            &store,
            "commit",
            stdout,
        )?;
        let mut lines = (1..).zip(input_lines());
        while let Some(mut batch) = self.next_batch(&mut lines, tables.len(), &store)? {
            let mut inputs = Vec::from_iter(
                tables.iter_mut().zip(&mut batch.pending).map(|(table, pending)| Journal { table, pending }),
            );
            match batch.problem.map_or_else(|| view.commit(&mut inputs, &self.flags.options()), Err) {
                Ok(mut all) => {
                    let changes = Vec::from_iter(sinks.iter().map(|&sink| std::mem::take(&mut all[sink])));
                    self.report(&changes, &store, "commit", stdout)?;
                }
                // A limit stops the workers half-way, and those of other processes cannot start again.
                Err(error)
                    if self.cluster.is_some() && !matches!(error.kind(), ErrorKind::Data | ErrorKind::Arithmetic) =>
                {
                    return Err(error);
                }
                Err(error) => {
                    failed += 1;
                    _ = writeln!(io::stderr(), "error: {error}");
                    self.report(&[], &store, "abort", stdout)?;
                }
            }
        }
        Ok(failed)
    }

    /// The lines up to the next `commit`. The end of the input commits too, if there are edits.
    fn next_batch(
        &self,
        lines: &mut impl Iterator<Item = (u64, io::Result<Vec<u8>>)>,
        sources: usize,
        store: &Store,
    ) -> Result<Option<Batch>, Error> {
        let mut batch = Batch { pending: (0..sources).map(|_| Pending::default()).collect(), problem: None };
        let mut is_empty = true;
        for (number, line) in lines {
            let line =
                line.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot read standard input: {cause}")))?;
            let is_cut_off = !line.ends_with(b"\n");
            let edit = match str::from_utf8(&line)
                .map(|line| line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']))
            {
                Ok(line) if line.trim() == "commit" => return Ok(Some(batch)),
                Ok(line) if line.trim().is_empty() => continue,
                Ok(line) if is_cut_off => Err(format!(
                    "the input ends inside `{line}`, which may be cut off; end each edit with a line break"
                )),
                Ok(line) => self.parse_edit(line, store),
                Err(_) => Err("the line is not UTF-8".into()),
            };
            is_empty = false;
            match edit {
                Ok((input, row, is_wanted)) => _ = batch.pending[input].rows.insert(row, is_wanted),
                Err(problem) => {
                    _ = batch
                        .problem
                        .get_or_insert(Error::new(ErrorKind::Data, format!("standard input:{number}: {problem}")))
                }
            }
        }
        Ok((!is_empty).then_some(batch))
    }

    /// The number of the input, the row, and whether it is inserted.
    fn parse_edit(&self, line: &str, store: &Store) -> Result<(usize, Row, bool), String> {
        let expected =
            || format!("expected `commit`, or `+` or `-`, an input and its fields after tabs, but found `{line}`");
        let mut fields = line.strip_prefix(['+', '-']).ok_or_else(expected)?.split('\t');
        let name = fields.next().unwrap_or_default();
        let inputs = &self.program.planned.inputs;
        let Some(input_number) = inputs.iter().position(|input| input.heading.name == name) else {
            let known = Vec::from_iter(inputs.iter().map(|input| input.heading.name)).join(", ");
            return Err(format!("there is no input `{name}`; fields follow tabs, and the inputs are: {known}"));
        };
        let columns = &inputs[input_number].heading.columns;
        let fields = Vec::from_iter(fields);
        if fields.len() != columns.len() {
            return Err(format!("`{name}` has {} columns, but the line has {} fields", columns.len(), fields.len()));
        }
        let code = |(&(column, kind), text): (&(&str, _), &str)| {
            let wrong =
                || format!("column `{column}` of `{name}` takes {}, but found `{text}`", value::describe(store, kind));
            value::parse(store, kind, text, Numerals::default()).ok_or_else(wrong)
        };
        let codes: Vec<u32> = columns.iter().zip(fields).map(code).collect::<Result<_, _>>()?;
        Ok((input_number, Row::new(&codes), line.starts_with('+')))
    }

    /// Prints what each delivery lost and gained, in order, and then the word that ends a batch.
    fn report(&self, changes: &[[Found; 2]], store: &Store, end: &str, stdout: &mut dyn Write) -> Result<(), Error> {
        // A reader gets all of a commit or nothing of it.
        let mut text = Vec::new();
        for ([gained, lost], delivery) in changes.iter().zip(&self.job.deliveries) {
            for (sign, found) in [('-', lost), ('+', gained)].into_iter().filter(|(_, found)| !found.is_empty()) {
                print_changes(&format!("{sign}{}", delivery.heading.name), delivery.heading, found, store, &mut text)?;
            }
        }
        text.extend(format!("{end}\n").bytes());
        print(stdout, &text)
    }
}

/// The lines of standard input, each with its line break if it has one.
fn input_lines() -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let mut input = io::stdin().lock();
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).map(|length| (length > 0).then_some(line)).transpose()
    })
}
