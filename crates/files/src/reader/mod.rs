//! Reads delimited text: decides which lines are rows, and reports those that do not fit.

mod messages;

use super::blocks::{Blocks, LONGEST_LINE, pieces};
use super::fields::{self, BadQuote, Field};
use super::format::Dialect;
use super::header::{self, Naming};
use super::missing::{self, Missing};
use super::plain::{Lines, Plain};
use super::{Columns, Loader, advice, ambiguity};
use datalog_engine::Error;
use datalog_engine::Rows;
use datalog_engine::threads::Threads;
use datalog_engine::values::Kind;
use std::io::Read;

/// A file with fewer bytes starts no thread.
const SHARED_FROM: usize = 1 << 18;

/// Reads all rows of `text`, which `origin` names in messages.
pub(super) fn read(
    loader: Loader,
    text: impl Read,
    origin: &str,
    dialect: &Dialect,
    missing: Missing,
) -> Result<Rows, Error> {
    let plain = Plain::new(loader, dialect).filter(|_| !missing.overrides_values(loader));
    let mut reader = Reader {
        loader,
        origin,
        dialect,
        missing,
        rows: Columns::new(loader.heading),
        row: Vec::new(),
        lines: 0,
        row_line: 0,
        unclosed: String::new(),
        awaits_header: dialect.headers == Some(true),
        is_fact_file: is_fact_file(origin),
        header_width: None,
        first_width: 0,
        has_surplus: false,
        spacing: Spacing::Unknown,
    };
    let mut blocks = Blocks::new(text);
    let mut threads = Threads::ONE;
    let mut bytes_read = 0;
    while let Some(block) = blocks.next(threads).map_err(|cause| loader.unreadable(origin, cause))? {
        let block = str::from_utf8(block).map_err(|_| reader.not_utf8(block))?;
        match plain.filter(|_| threads.count() > 1) {
            Some(plain) => reader.shared_block(block, plain, threads)?,
            None => reader.block(block, plain)?,
        }
        loader.check_limits(&reader.rows)?;
        bytes_read += block.len();
        if plain.is_some_and(Plain::gains_from_threads) && bytes_read >= loader.threads.threshold(SHARED_FROM) {
            threads = loader.threads;
        }
    }
    reader.finish()
}

struct Reader<'a> {
    loader: Loader<'a>,
    origin: &'a str,
    dialect: &'a Dialect,
    missing: Missing,
    rows: Columns,
    row: Vec<u32>,
    /// The lines taken so far.
    lines: u64,
    /// The line on which the present row begins.
    row_line: u64,
    /// The lines so far of a row that ends inside quotes.
    unclosed: String,
    awaits_header: bool,
    /// Soufflé's format has no header, and lets a relation read the leading fields of a wider table.
    is_fact_file: bool,
    /// The number of fields of a header that has named the columns.
    header_width: Option<usize>,
    /// The number of fields of the first row.
    first_width: usize,
    /// Whether fields of a row have been ignored.
    has_surplus: bool,
    spacing: Spacing,
}

/// Why fields are not a row.
enum Misfit {
    TooFew,
    Column(usize),
}

impl Reader<'_> {
    /// Parses the pieces of a block side by side, and then takes them in order.
    fn shared_block(&mut self, block: &str, plain: Plain, threads: Threads) -> Result<(), Error> {
        let store = self.loader.store;
        for (piece, lines) in
            threads.map(pieces(block, threads), |piece| (piece, plain.lines(piece, None).look_up(store)))
        {
            let rest = if self.is_between_rows() { self.take(piece, &lines, plain) } else { piece };
            self.block(rest, Some(plain))?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Rows, Error> {
        if !self.unclosed.is_empty() {
            return Err(self.never_closed());
        }
        if let Spacing::Since(line) = self.spacing {
            self.row_line = line;
            return Err(self.spaced());
        }
        self.missing.report(self.loader);
        Ok(self.rows.finish())
    }

    /// Whether the next line, if it is plain, is a row that needs no closer look.
    fn is_between_rows(&self) -> bool {
        let compares_widths = self.has_surplus && !self.dialect.is_verbatim;
        !self.rows.is_empty && self.unclosed.is_empty() && self.spacing == Spacing::Absent && !compares_widths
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
        if text.is_empty() && !self.is_blank_line_a_row() {
            return Ok(());
        }
        match fields::split(text, self.dialect, self.loader.heading, self.loader.store) {
            Ok(fields) if self.rows.is_empty && self.header_width.is_none() => self.leading_fields(text, &fields),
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

    fn is_blank_line_a_row(&self) -> bool {
        match self.loader.heading.columns[..] {
            [] => true,
            [(_, Kind::Text)] => self.dialect.is_verbatim,
            _ => false,
        }
    }

    /// Takes a line before the first row is known, which may be a header or the `sep=` line that Excel reads.
    fn leading_fields(&mut self, text: &str, fields: &[Field]) -> Result<(), Error> {
        if self.arity() == 0 {
            return if std::mem::take(&mut self.awaits_header) { Ok(()) } else { self.fields(text, fields) };
        }
        if ambiguity::starts_with_nul(text) && !self.dialect.is_verbatim && !text.starts_with('"') {
            return Err(self.not_text(text));
        }
        if let Some(named) = ambiguity::named_delimiter(text).filter(|_| !self.dialect.is_verbatim) {
            let help = format!("add `delimiter={named:?}` to the `.input`");
            let other = || self.error(format!("{} names another delimiter", advice::excerpt(text)), [help]);
            return if named == self.dialect.delimiter { Ok(()) } else { Err(other()) };
        }
        if self.awaits_header && is_blank(fields) {
            return Ok(());
        }
        let naming = header::naming(fields, self.dialect);
        let may_be_header = naming.is_some() && self.dialect.headers != Some(false);
        if std::mem::take(&mut self.awaits_header) || (may_be_header && self.parse(fields).is_err()) {
            return self.header(text, fields, naming);
        }
        let has_no_header = self.dialect.is_verbatim || (self.is_fact_file && self.dialect.headers.is_none());
        if may_be_header && !has_no_header {
            return Err(self.header_or_row(text));
        }
        self.fields(text, fields)
    }

    /// Passes over a header, unless it shows that columns would be mixed up.
    fn header(&mut self, text: &str, fields: &[Field], naming: Option<Naming>) -> Result<(), Error> {
        let is_settled = self.dialect.columns.is_some() || self.dialect.is_verbatim;
        match naming {
            Some(Naming::Elsewhere(places)) if !is_settled => return Err(self.misplaced(text, places)),
            Some(_) => self.header_width = Some(fields.len()),
            None if is_settled => {}
            None => {
                if let Some((column, field)) = header::stray_name(fields, self.dialect) {
                    return Err(self.partly_misplaced(text, column, field));
                }
            }
        }
        Ok(())
    }

    fn fields(&mut self, text: &str, fields: &[Field]) -> Result<(), Error> {
        // A spreadsheet's empty row is no row of defaults.
        if is_blank(fields) && (0..self.arity()).any(|column| self.missing.has_default(column)) {
            return Ok(());
        }
        match self.parse(fields) {
            Ok(true) => {}
            _ if is_blank(fields) => return Ok(()),
            Ok(false) => {
                self.missing.note_skipped(|| format!("{}:{}", self.origin, self.row_line));
                return Ok(());
            }
            Err(misfit) => return Err(self.misfit(misfit, text, fields)),
        }
        if let Some(field) = ambiguity::quoted_field(fields, self.dialect) {
            return Err(self.quoted(field));
        }
        if self.rows.is_empty {
            self.first_width = fields.len();
        }
        if self.spacing != Spacing::Absent {
            match ambiguity::is_spaced(text, fields, self.loader.heading, self.dialect) {
                Some(true) if self.spacing == Spacing::Unknown => self.spacing = Spacing::Since(self.row_line),
                Some(false) => self.spacing = Spacing::Absent,
                Some(true) | None => {}
            }
        }
        if self.dialect.columns.is_none() && text != "()" {
            self.check_width(text, fields)?;
        }
        self.rows.push(&self.row);
        Ok(())
    }

    /// A surplus field may be a column that the relation leaves out, or the rest of a text that holds the delimiter.
    fn check_width(&mut self, text: &str, fields: &[Field]) -> Result<(), Error> {
        let expected = self.header_width.unwrap_or(0).max(self.arity());
        let is_surplus = !is_blank(fields.get(expected..).unwrap_or_default());
        let may_be_text = self.loader.heading.columns.last().is_some_and(|column| column.1 == Kind::Text);
        let is_ragged = may_be_text && (is_surplus || self.has_surplus) && fields.len() != self.first_width;
        let is_refused = is_ragged || (is_surplus && !self.is_fact_file);
        if is_refused && !self.dialect.is_verbatim {
            return Err(self.surplus(text, fields));
        }
        if is_surplus && !std::mem::replace(&mut self.has_surplus, true) {
            self.warn_of_surplus(text, fields);
        }
        Ok(())
    }

    /// Fills `row`, and says whether it is to be kept.
    fn parse(&mut self, fields: &[Field]) -> Result<bool, Misfit> {
        if fields.len() < self.fields_needed() {
            return Err(Misfit::TooFew);
        }
        let arity = self.arity();
        let code = |column: usize| {
            let field = &fields[self.dialect.field_of(column)];
            self.missing.code(column, field, || self.loader.parse(column, field, self.dialect.numerals))
        };
        missing::fill(&mut self.row, arity, code).map_err(Misfit::Column)
    }

    fn arity(&self) -> usize {
        self.loader.heading.columns.len()
    }

    fn fields_needed(&self) -> usize {
        (0..self.arity()).map(|column| self.dialect.field_of(column) + 1).max().unwrap_or(0)
    }
}

/// Whether the rows so far have a space after each delimiter.
#[derive(PartialEq)]
enum Spacing {
    Unknown,
    /// All that tell do, and the first of them is on this line.
    Since(u64),
    Absent,
}

/// Whether a line has only spaces and delimiters, as a spreadsheet's empty row does.
fn is_blank(fields: &[Field]) -> bool {
    fields.iter().all(|field| field.trim().is_empty())
}

/// A file of this name has no header unless an option says so.
pub(crate) fn is_fact_file(name: &str) -> bool {
    name.trim_end_matches(".gz").ends_with(".facts")
}
