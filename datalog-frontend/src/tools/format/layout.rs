//! Writes the tokens of a file with their indentation, their spaces and the comments between them.

use super::gaps::{Gap, line_breaks};
use super::macros::Macros;
use super::spacing::has_space;
use crate::syntax::token::{Tok, Token};
use crate::tools::{clause_starts, is_directive};
use std::ops::Range;

const INDENT: usize = 4;
/// A rule on one line that is longer than this gets a line for each literal.
const WIDTH: usize = 120;

struct Writer<'a> {
    text: &'a str,
    directives: &'a [Range<usize>],
    line_end: &'a str,
    /// Whether each token must stay on its line, which `__LINE__` could tell.
    keeps_lines: bool,
    macros: Macros<'a>,
    out: String,
    /// The bytes of `text` before this have been written.
    done: usize,
    /// That of the line that is being written.
    indentation: usize,
}

/// A bracket that is open.
#[derive(Clone, Copy)]
struct Bracket {
    /// That of its line.
    indentation: usize,
    /// Whether it is in the arguments of what may be a macro, which can make a text of them, spaces and all.
    is_verbatim: bool,
}

/// What goes before a token.
struct Lead {
    /// If it starts a line.
    indentation: usize,
    /// For comments on lines of their own.
    remark_indentation: usize,
    /// If it does not start a line. Nothing keeps the space as it is.
    has_space: Option<bool>,
    must_break: bool,
}

impl Lead {
    fn at(indentation: usize) -> Lead {
        Lead { indentation, remark_indentation: indentation, has_space: Some(true), must_break: false }
    }
}

pub fn lay_out(text: &str, items: &[Vec<Token>], directives: &[Range<usize>], line_end: &str) -> String {
    let mut writer = Writer {
        text,
        directives,
        line_end,
        keeps_lines: !directives.is_empty() || text.contains("__LINE__"),
        macros: Macros::of(text, items, directives),
        out: String::new(),
        done: 0,
        indentation: 0,
    };
    let mut margin = 0_usize;
    for item in items.iter().flat_map(|item| after_macros(item)) {
        let outer = if item[0].tok.mark() == "}" { margin.saturating_sub(INDENT) } else { margin };
        writer.item(item, Lead { remark_indentation: margin, ..Lead::at(outer) });
        margin = if item[0].tok.mark() == ".comp" { outer + INDENT } else { outer };
    }
    writer.gap(text.len(), &Lead::at(0));
    let written = writer.out.trim_ascii_end();
    if written.is_empty() { String::new() } else { format!("{written}{line_end}") }
}

/// A macro that stands for whole clauses has no `.` after it, so it comes as one item with what follows.
fn after_macros(item: &[Token]) -> Vec<&[Token]> {
    let mut cuts = vec![0];
    cuts.extend(clause_starts(item));
    cuts.push(item.len());
    cuts.windows(2).map(|pair| &item[pair[0]..pair[1]]).collect()
}

impl Writer<'_> {
    fn item(&mut self, item: &[Token], lead: Lead) {
        self.token(item, 0, &lead);
        let (start, done, indentation) = (self.out.len(), self.done, self.indentation);
        self.rest_of(item, lead.indentation, false);
        let rest = &self.out[start..];
        let width = lead.indentation + item[0].span.range().len() + rest.chars().count();
        if width > WIDTH && !rest.contains('\n') && !self.keeps_lines {
            self.out.truncate(start);
            (self.done, self.indentation) = (done, indentation);
            self.rest_of(item, lead.indentation, true);
        }
    }

    /// Writes all tokens but the first.
    fn rest_of(&mut self, item: &[Token], margin: usize, breaks_literals: bool) {
        let mut open: Vec<Bracket> = Vec::new();
        let mut is_in_body = false;
        for place in 1..item.len() {
            let [before, token] = [&item[place - 1], &item[place]];
            is_in_body |= matches!(before.tok.mark(), ":-" | "?-");
            if before.tok.nesting() > 0 {
                let is_called = place.checked_sub(2).is_some_and(|name| self.macros.may_be_one(&item[name].tok));
                let is_verbatim = is_called || open.last().is_some_and(|outer| outer.is_verbatim);
                open.push(Bracket { indentation: self.indentation, is_verbatim });
            }
            let is_further_head = !is_in_body && !is_directive(&item[0].tok) && token.tok.name().is_some();
            let indentation = match open.last() {
                Some(bracket) => bracket.indentation + INDENT,
                None if is_further_head || item[0].tok.mark() == ".comp" && token.tok.mark() == "{" => margin,
                None => margin + INDENT,
            };
            let mut lead = Lead::at(indentation);
            lead.has_space = Some(has_space(item, place, &self.text[before.span.range()]));
            lead.has_space.take_if(|_| open.last().is_some_and(|bracket| bracket.is_verbatim));
            let follows_literal = matches!(before.tok.mark(), ":-" | "?-" | "," | ";");
            lead.must_break = breaks_literals && is_in_body && open.is_empty() && follows_literal;
            if let Some(closed) = open.pop_if(|_| token.tok.nesting() < 0) {
                lead.indentation = closed.indentation;
            }
            self.token(item, place, &lead);
        }
    }

    fn token(&mut self, item: &[Token], place: usize, lead: &Lead) {
        let Range { mut start, end } = item[place].span.range();
        // Two tokens share the `<-` of `x<-1`, and two a negative address.
        if end <= self.done {
            if self.out.ends_with("<-") {
                self.out.insert(self.out.len() - 1, ' ');
            }
            return;
        }
        let is_function = matches!(item[place].tok, Tok::RustFunction | Tok::RustFold);
        start -= usize::from(is_function && self.text[..start].ends_with('@'));
        self.gap(start, lead);
        self.out += &self.text[start..end];
        self.done = end;
    }

    /// Writes what is before the token that starts at `end`.
    fn gap(&mut self, end: usize, lead: &Lead) {
        let Some(gap) = Gap::read(self.text, self.done..end, self.directives) else {
            self.out += &self.text[self.done..end];
            return;
        };
        for remark in &gap.remarks {
            let own_indentation = remark.space_before.rsplit('\n').next().unwrap_or_default();
            if !self.break_line(remark.space_before, false) {
                // Comments at the ends of lines are often aligned.
                self.out +=
                    if remark.space_before.is_empty() && lead.has_space.is_some() { " " } else { remark.space_before };
            } else if remark.may_move {
                self.indent(lead.remark_indentation);
            } else {
                self.out += own_indentation;
            }
            self.out += remark.text;
        }
        if self.break_line(gap.space, lead.must_break) {
            return self.indent(lead.indentation);
        }
        self.out += match lead.has_space {
            None => gap.space,
            Some(true) => " ",
            Some(false) => "",
        };
    }

    /// Writes the line breaks of some white space, with at most one blank line. Says whether a line starts now.
    fn break_line(&mut self, space: &str, must_break: bool) -> bool {
        let most = match self.out.is_empty() {
            _ if self.keeps_lines => usize::MAX,
            true => 0,
            false => 2,
        };
        let breaks = line_breaks(space).min(most).max(must_break.into());
        self.out += &self.line_end.repeat(breaks);
        breaks > 0 || self.out.is_empty()
    }

    fn indent(&mut self, indentation: usize) {
        self.indentation = indentation;
        self.out.extend(std::iter::repeat_n(' ', indentation));
    }
}
