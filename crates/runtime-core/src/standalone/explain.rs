//! The `main` behind `datalog why` and `datalog trace`. Its arguments are `why ROW` or `trace`, and then run flags.

use super::flags::{self, Flags, Request};
use super::{Executable, Failure, Loaded, exit, job, print, row, watchdog};
use crate::files::output::ignore_closed_pipe;
use crate::why::description::{Host, Program, Table, Type};
use crate::why::model::Model;
use crate::why::rounds::Rounds;
use crate::{Error, ErrorKind};
use std::cmp::Ordering;
use std::io::{self, BufWriter, Write};
use std::mem::ManuallyDrop;
use std::process::ExitCode;

type Ask<'a> = dyn FnMut(&Host) -> Result<(), Error> + 'a;

/// A compiled program that can explain its model.
pub struct Explainer {
    /// It has the inputs, and no outputs or queries.
    pub executable: &'static Executable,
    pub program: &'static Program,
    /// The relations that outputs and queries read.
    pub roots: &'static [usize],
    pub with_host: fn(&Loaded, &mut Ask) -> Result<(), Error>,
}

impl Explainer {
    pub fn main(&self) -> ExitCode {
        exit(self.perform(&mut BufWriter::new(io::stdout().lock())))
    }

    fn perform(&self, stdout: &mut dyn Write) -> Result<(), Failure> {
        let mut arguments = std::env::args_os().skip(1);
        let is_why = arguments.next().is_some_and(|command| command == "why");
        let row = if is_why { arguments.next() } else { None };
        let Request::Run(flags) = flags::parse(arguments).map_err(Failure::Usage)? else { return Ok(()) };
        match row {
            Some(row) => self.why(&row.to_string_lossy(), &flags, stdout),
            None => Ok(self.trace(&flags, stdout)?),
        }
    }

    /// Reads only the inputs that the `wanted` relations need.
    fn load(&self, wanted: &[usize], flags: &Flags) -> Result<ManuallyDrop<Loaded>, Error> {
        let _watchdog = watchdog::start(&job::options(flags), flags);
        let is_planned = self.program.needed_by(wanted);
        let needed = self.program.relations.iter().filter(|relation| is_planned[relation.planned]);
        let seeds: Vec<&Table> = needed.flat_map(|relation| relation.seeds).collect();
        let is_read = |input: usize| seeds.iter().any(|seed| matches!(seed, Table::Input(nth) if *nth == input));
        let state = (self.executable.state)();
        let tables = job::load(self.executable, flags, &state.store, &is_read)?;
        Ok(ManuallyDrop::new(Loaded { state, tables }))
    }

    fn why(&self, text: &str, flags: &Flags, stdout: &mut dyn Write) -> Result<(), Failure> {
        let (relation, _) = row::parse(self.program, &(self.executable.state)().store, text).map_err(Failure::Usage)?;
        let options = job::options(flags);
        let loaded = self.load(&[relation], flags)?;
        Ok((self.with_host)(&loaded, &mut |host| {
            let parsed = || row::parse(self.program, host.store, text);
            let encode = || parsed().map(|row| row.1).map_err(|problem| Error::new(ErrorKind::Data, problem));
            let explanation = host.explain(relation, encode, &options)?;
            print(stdout, &format!("{explanation}\n"))
        })?)
    }

    fn trace(&self, flags: &Flags, stdout: &mut dyn Write) -> Result<(), Error> {
        let options = job::options(flags);
        let loaded = self.load(self.roots, flags)?;
        (self.with_host)(&loaded, &mut |host| {
            let model = Model::compute(host, self.roots, &options)?;
            let mut tracer = Tracer { model: &model, stdout, written: Ok(()) };
            tracer.trace()?;
            ignore_closed_pipe(tracer.written.and_then(|()| stdout.flush()))
                .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write to standard output: {cause}")))
        })
    }
}

struct Tracer<'m, 'a> {
    model: &'m Model<'a>,
    stdout: &'m mut dyn Write,
    written: io::Result<()>,
}

impl Tracer<'_, '_> {
    fn trace(&mut self) -> Result<(), Error> {
        let mut rounds = Rounds::new(self.model, true)?;
        self.written = self.print(0, &rounds);
        let mut number = 0;
        let highest = self.model.host.program.rules.iter().map(|rule| rule.level).max().unwrap_or(0);
        for level in 0..=highest {
            let mut has_grown = rounds.start(|own| own == level)?;
            while has_grown && self.written.is_ok() {
                number += 1;
                self.written = self.print(number, &rounds);
                has_grown = rounds.advance()?;
            }
        }
        Ok(())
    }

    /// Prints the last round's rows, in order. A relation that only holds an input or facts is left out.
    fn print(&mut self, number: usize, rounds: &Rounds) -> io::Result<()> {
        let host = self.model.host;
        let mut new = Vec::new();
        for (relation, derived) in rounds.notes.relations.iter().enumerate() {
            if matches!(self.model.relation(relation).table, Table::Result(_)) {
                let rows =
                    derived.delta.clone().map(|nth| (relation, derived.rows.row(nth), derived.is_superseded[nth]));
                new.extend(rows);
            }
        }
        if new.is_empty() {
            return Ok(());
        }
        new.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| self.compare(a.0, a.1, b.1)));
        writeln!(self.stdout, "round {number}: {} new", new.len())?;
        for (relation, row, is_superseded) in new {
            writeln!(
                self.stdout,
                "  {}{}",
                host.row(relation, row),
                if is_superseded { "  [superseded]" } else { "" }
            )?;
        }
        Ok(())
    }

    fn compare(&self, relation: usize, a: &[u32], b: &[u32]) -> Ordering {
        let difference = (0..a.len()).find(|&nth| a[nth] != b[nth]);
        difference.map_or(Ordering::Equal, |nth| match self.model.relation(relation).columns[nth] {
            Type::BuiltIn(kind) => self.model.host.store.compare(kind, a[nth], b[nth]),
            Type::Own(_) => a[nth].cmp(&b[nth]),
        })
    }
}
