//! Reads delimited text: decides which lines are rows, and reports those that do not fit.

mod messages;

use super::blocks::{Blocks, LONGEST_LINE, pieces};
use super::fields::{self, BadQuote, Field};
use super::format::Dialect;
use super::header::{self, Naming};
use super::plain::{Lines, Plain};
use super::{Columns, Loader, advice};
use crate::Error;
use crate::engine::Rows;
use crate::threads::Threads;
use std::io::Read;

/// Reads all rows of `text`, which `origin` names in messages.
pub(super) fn read(loader: Loader, text: impl Read, origin: &str, dialect: &Dialect) -> Result<Rows, Error> {
    let mut reader = Reader {
        loader,
        origin,
        dialect,
        rows: Columns::new(loader.heading),
        row: Vec::new(),
        lines: 0,
        row_line: 0,
        unclosed: String::new(),
        awaits_header: dialect.headers == Some(true),
        warned_of_surplus: false,
        warned_of_quotes: false,
    };
    let (mut blocks, plain) = (Blocks::new(text), Plain::new(loader, dialect));
    let mut threads = Threads::ONE;
    while let Some(block) = blocks.next(threads).map_err(|cause| loader.unreadable(origin, cause))? {
        let block = str::from_utf8(block).map_err(|_| reader.not_utf8(block))?;
        match plain.filter(|_| threads.count() > 1) {
            Some(plain) => reader.shared_block(block, plain, threads)?,
            None => reader.block(block, plain)?,
        }
        loader.check_room(&reader.rows)?;
        if plain.is_some_and(Plain::gains_from_threads) {
            threads = loader.threads.for_rows(reader.lines as usize);
        }
    }
    if reader.unclosed.is_empty() { Ok(reader.rows.finish()) } else { Err(reader.never_closed()) }
}

struct Reader<'a> {
    loader: Loader<'a>,
    origin: &'a str,
    dialect: &'a Dialect,
    rows: Columns,
    row: Vec<u32>,
    /// The lines taken so far.
    lines: u64,
    /// The line on which the present row begins.
    row_line: u64,
    /// The lines so far of a row that ends inside quotes.
    unclosed: String,
    awaits_header: bool,
    warned_of_surplus: bool,
    warned_of_quotes: bool,
}

/// Why fields are not a row.
enum Misfit {
    TooFew,
    Column(usize),
}

impl Reader<'_> {
    /// Parses the pieces of a block side by side, and then takes them in order.
    fn shared_block(&mut self, block: &str, plain: Plain, threads: Threads) -> Result<(), Error> {
        for (piece, lines) in threads.map(pieces(block, threads), |piece| (piece, plain.lines(piece, None))) {
            let rest = if self.is_between_rows() { self.take(piece, &lines, plain) } else { piece };
            self.block(rest, Some(plain))?;
        }
        Ok(())
    }

    fn is_between_rows(&self) -> bool {
        !self.rows.is_empty && self.unclosed.is_empty()
    }

    /// Returns the rest of the block.
    fn take<'b>(&mut self, block: &'b str, lines: &Lines, plain: Plain) -> &'b str {
        plain.commit(lines, self.loader.store, &mut self.rows);
        self.lines += lines.count as u64;
        &block[lines.len..]
    }

    fn block(&mut self, mut block: &str, plain: Option<Plain>) -> Result<(), Error> {
        loop {
            if let Some(plain) = plain.filter(|_| self.is_between_rows()) {
                block = self.take(block, &plain.lines(block, Some(self.loader)), plain);
            }
            let Some((line, rest)) = block.split_once('\n') else { return Ok(()) };
            block = rest;
            self.lines += 1;
            if !self.unclosed.is_empty() {
                self.continuation(line)?;
            } else if self.lines > self.dialect.skip {
                self.row_line = self.lines;
                self.lines_of_row(line)?;
            }
        }
    }

    fn continuation(&mut self, line: &str) -> Result<(), Error> {
        self.unclosed.extend(["\n", line]);
        if fields::closing_quote(line).is_some() {
            let lines = std::mem::take(&mut self.unclosed);
            return self.lines_of_row(&lines);
        }
        if self.unclosed.len() > LONGEST_LINE { Err(self.never_closed()) } else { Ok(()) }
    }

    /// Takes one line, or several that quotes join.
    fn lines_of_row(&mut self, lines: &str) -> Result<(), Error> {
        let text = lines.trim_end_matches('\r');
        if text.is_empty() && self.arity() > 0 {
            return Ok(());
        }
        match fields::split(text, self.dialect, self.loader) {
            Ok(fields) if self.rows.is_empty => self.leading_fields(text, &fields),
            Ok(fields) => self.fields(text, &fields),
            Err(BadQuote::Unclosed) => {
                self.unclosed.push_str(lines);
                Ok(())
            }
            Err(BadQuote::Followed(rest)) => {
                let problem = format!("a closing quote is followed by {}, not by a delimiter", advice::excerpt(rest));
                let help = advice::other_delimiter(text, self.arity(), self.dialect);
                Err(self.error(problem, help.into_iter().chain(["a quote inside quotes is written twice".into()])))
            }
        }
    }

    /// Takes a line before the first row is known, which may be a header or the `sep=` line that Excel reads.
    fn leading_fields(&mut self, text: &str, fields: &[Field]) -> Result<(), Error> {
        if self.arity() == 0 {
            return if std::mem::take(&mut self.awaits_header) { Ok(()) } else { self.fields(text, fields) };
        }
        if let Some(named) = text.strip_prefix("sep=").filter(|named| ["\t", ",", ";", "|"].contains(named)) {
            let help = format!("add `delimiter={named:?}` to the `.input`");
            let other = || self.error(format!("{} names another delimiter", advice::excerpt(text)), [help]);
            return if named == self.dialect.delimiter { Ok(()) } else { Err(other()) };
        }
        if self.awaits_header && is_blank(fields) {
            return Ok(());
        }
        let naming = header::naming(fields, self.loader.heading, self.dialect);
        let may_be_header = naming.is_some() && self.dialect.headers != Some(false);
        if std::mem::take(&mut self.awaits_header) || (may_be_header && self.parse(fields).is_err()) {
            return self.header(text, naming);
        }
        if may_be_header && matches!(naming, Some(Naming::InPlace)) {
            let problem = format!("{} spells the columns' names, but is read as a row", advice::excerpt(text));
            self.warn(problem, [self.header_choice()]);
        }
        self.fields(text, fields)?;
        self.warn_of_spaces(fields);
        Ok(())
    }

    fn header_choice(&self) -> String {
        match self.dialect.headers {
            Some(true) => advice::preamble(self.row_line, self.dialect),
            _ => "add `headers=true` to the `.input` to pass over it, or `headers=false` if it is data".into(),
        }
    }

    /// Passes over a header, unless it shows that columns would be mixed up.
    fn header(&self, text: &str, naming: Option<Naming>) -> Result<(), Error> {
        let (Some(Naming::Elsewhere(places)), None) = (naming, &self.dialect.columns) else { return Ok(()) };
        let problem = format!("the header {} has the columns in other places", advice::excerpt(text));
        let (by_name, by_place) = (header::columns_option(places), header::columns_option(0..self.arity()));
        Err(self.error(problem, [format!("add {by_name} to the `.input` to go by names, or {by_place} by places")]))
    }

    fn fields(&mut self, text: &str, fields: &[Field]) -> Result<(), Error> {
        match self.parse(fields) {
            Ok(()) => self.rows.push(&self.row),
            Err(_) if is_blank(fields) => return Ok(()),
            Err(misfit) => return Err(self.misfit(misfit, text, fields)),
        }
        self.warn_of_quotes(fields);
        if text != "()" {
            self.warn_of_surplus(text, fields);
        }
        Ok(())
    }

    /// Fills `row`.
    fn parse(&mut self, fields: &[Field]) -> Result<(), Misfit> {
        if fields.len() < self.fields_needed() {
            return Err(Misfit::TooFew);
        }
        self.row.clear();
        for nth in 0..self.arity() {
            let code = self.loader.parse(nth, &fields[self.dialect.field_of(nth)], self.dialect.numerals);
            self.row.push(code.ok_or(Misfit::Column(nth))?);
        }
        Ok(())
    }

    fn arity(&self) -> usize {
        self.loader.heading.columns.len()
    }

    fn fields_needed(&self) -> usize {
        (0..self.arity()).map(|nth| self.dialect.field_of(nth) + 1).max().unwrap_or(0)
    }
}

/// Whether a line has only spaces and delimiters, as a spreadsheet's empty row does.
fn is_blank(fields: &[Field]) -> bool {
    fields.iter().all(|field| field.trim().is_empty())
}
