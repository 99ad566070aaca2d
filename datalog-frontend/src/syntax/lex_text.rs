//! Tokens from the text of a file.

use super::load::{PREPROCESSOR_WORDS, directive_name};
use super::token::{CURLY_QUOTES, MARKS, Tok, Token};
use crate::source::UNDECODED;
use crate::{Diagnostics, Span};

struct Lexer<'a> {
    text: &'a str,
    at: usize,
    file: u32,
    tokens: Vec<Token>,
    prolog: bool,
    /// Inside brackets or a body, `%` is the remainder even in Prolog's syntax.
    depth: isize,
    in_body: bool,
    report: &'a mut Diagnostics,
}

pub fn lex(text: &str, file: u32, prolog: bool, report: &mut Diagnostics) -> Vec<Token> {
    let mut lexer = Lexer { text, at: 0, file, tokens: Vec::new(), prolog, depth: 0, in_body: false, report };
    while let Some(first) = lexer.rest().chars().next() {
        let start = lexer.at;
        if !lexer.skip(first) {
            let tok = lexer.token(first);
            lexer.push(tok, start);
        }
    }
    lexer.tokens
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '?'
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, start: start as u32, end: self.at as u32 }
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|c| !test(c)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn push(&mut self, tok: Tok, start: usize) {
        self.depth = (self.depth + tok.nesting()).max(0);
        match (tok.mark(), &self.tokens[..]) {
            (":-" | "<-" | "?-", _) => self.in_body = true,
            (".", _) if !self.rest().starts_with(is_name_part) => (self.in_body, self.depth) = (false, 0),
            (_, [.., dot, last])
                if dot.tok.mark() == "." && last.tok.name() == Some("syntax") && tok.name().is_some() =>
            {
                self.prolog = tok.name() == Some("prolog");
            }
            _ => {}
        }
        if self.text[start..self.at].contains(UNDECODED) {
            self.report.error(self.span_from(start), "this is not UTF-8").help("save the file as UTF-8");
        }
        self.tokens.push(Token { tok, span: self.span_from(start) });
    }

    /// Consumes white space or a comment, and says whether there was one.
    fn skip(&mut self, first: char) -> bool {
        let start = self.at;
        let rest = self.rest();
        if first.is_ascii_whitespace() || first == '\u{feff}' {
            self.at += first.len_utf8();
        } else if let Some(next_line) = continued(rest) {
            self.at = self.text.len() - next_line.len();
        } else if first == '#' && self.is_at_line_start() {
            self.directive();
        } else if self.starts_line_comment(first) {
            self.take_while(|c| c != '\n');
        } else if let Some(comment) = rest.strip_prefix("/*") {
            self.at += 2;
            if !comment.contains("*/") {
                self.report.error(self.span_from(start), "this comment never ends").help("close it with `*/`");
            }
            self.at += comment.find("*/").map_or(comment.len(), |end| end + 2);
        }
        self.at > start
    }

    fn is_at_line_start(&self) -> bool {
        self.text[..self.at].trim_end_matches([' ', '\t']).chars().last().is_none_or(|c| c == '\n')
    }

    /// Consumes a line that starts with `#`. Any but those that the preprocessor leaves behind is an error: taken for
    /// a comment, a misspelt `#include` would drop rules in silence.
    fn directive(&mut self) {
        let start = self.at;
        let line = self.take_while(|c| c != '\n').trim_end();
        let name = directive_name(&line[1..]);
        let is_line_marker = name.parse::<u32>().is_ok() && line.contains(" \"");
        let is_shebang = start == 0 && line.starts_with("#!");
        if is_line_marker || is_shebang || matches!(name, "pragma" | "ident") || line == "#" {
            return;
        }
        let end = start + line.find(name).unwrap_or_default() + name.len();
        let span = Span { end: end as u32, ..self.span_from(start) };
        let error = self.report.error(span, format!("unknown preprocessor directive `#{name}`"));
        if matches!(name, "else" | "elif" | "endif") {
            error.message = format!("`#{name}` follows no `#if`");
        } else if PREPROCESSOR_WORDS.contains(&name) {
            error.message = format!("`#{name}` needs the C preprocessor, which this text does not go through");
        } else if error.suggest(name, PREPROCESSOR_WORDS).help.is_empty() {
            error.help("a comment starts with `//`");
        }
    }

    fn starts_line_comment(&self, first: char) -> bool {
        match first {
            '%' => self.prolog && self.depth == 0 && !self.in_body,
            _ => self.rest().starts_with("//"),
        }
    }

    fn token(&mut self, first: char) -> Tok {
        let start = self.at;
        let rest = self.rest();
        if let Some((len, parts)) = dotted_quad(rest) {
            self.at += len;
            self.address(parts, start)
        } else if first.is_ascii_digit() {
            let (len, tok) = number(rest);
            self.at += len;
            checked_number(tok, self.span_from(start), self.report)
        } else if is_name_part(first) && !rest.starts_with("?-") {
            Tok::Name(self.take_while(is_name_part).into())
        } else if first == '"' || first == '\'' && self.prolog {
            Tok::Text(self.quoted(first))
        } else if let Some((len, value)) = char_literal(rest) {
            self.at += len;
            Tok::Char(value)
        } else if first == '@' && rest[1..].trim_start().starts_with('{') {
            self.rust()
        } else {
            let mark = MARKS.iter().find(|(spelling, _)| rest.starts_with(spelling));
            self.at += mark.map_or(first.len_utf8(), |(spelling, _)| spelling.len());
            mark.map_or(Tok::Other(first), |(_, mark)| Tok::Mark(mark))
        }
    }

    /// An IPv4 address is the signed 32-bit number of its bytes, as in Soufflé.
    fn address(&mut self, parts: [&str; 4], start: usize) -> Tok {
        let bytes = parts.map(|part| part.parse::<u8>().ok());
        if bytes.contains(&None) {
            self.report.error(self.span_from(start), "each part of an IPv4 address is at most 255");
        }
        let value = i32::from_be_bytes(bytes.map(Option::unwrap_or_default));
        if value < 0 {
            self.push(Tok::Mark("-"), start);
        }
        Tok::Integer(value.unsigned_abs().into(), String::new())
    }

    fn quoted(&mut self, quote: char) -> String {
        let start = self.at;
        let mut value = String::new();
        let mut chars = self.rest()[1..].chars();
        loop {
            while let Some(next_line) = continued(chars.as_str()) {
                chars = next_line.chars();
            }
            match chars.next() {
                Some(c) if c == quote => break,
                Some('\\') => match chars.clone().next().and_then(escape) {
                    Some(escaped) => value.extend(chars.next().map(|_| escaped)),
                    None => value.push('\\'),
                },
                Some('\n') if value.contains(CURLY_QUOTES) && !closes_cleanly(chars.as_str(), quote) => {
                    return self.never_closed(start, quote, value);
                }
                Some(c) => value.push(c),
                None => return self.never_closed(start, quote, value),
            }
        }
        self.at = self.text.len() - chars.as_str().len();
        value
    }

    /// Reports a constant as ending with its first line, or with a curly quote on that.
    fn never_closed(&mut self, start: usize, quote: char, value: String) -> String {
        let line = self.take_while(|c| c != '\n');
        let help = match line.rmatch_indices(CURLY_QUOTES).next() {
            Some((at, curly)) => {
                self.at = start + at + curly.len();
                format!("the curly quote `{curly}` does not close it; write `{quote}`")
            }
            None => format!("close it with `{quote}`"),
        };
        self.report.error(self.span_from(start), "this text constant never ends").help(help);
        value
    }

    /// Consumes `@{ .. }`: up to the first closing brace before which Rust's own lexer finds all balanced.
    fn rust(&mut self) -> Tok {
        let start = self.at;
        self.take_while(|c| c != '{');
        let inside = self.at + 1;
        let rest = self.rest();
        let is_whole = |&end: &usize| rest[..=end].parse::<proc_macro2::TokenStream>().is_ok();
        let end = rest.match_indices('}').map(|(end, _)| end).take(1000).find(is_whole);
        self.at = end.map_or(inside, |end| self.at + end);
        let code = self.span_from(inside);
        if end.is_none() {
            self.report
                .error(self.span_from(start), "this Rust expression never ends")
                .help("balance its brackets and quotes");
        }
        self.at += usize::from(end.is_some());
        Tok::Rust(code)
    }
}

/// Whether the next `quote` is followed by punctuation, and so more likely closes a constant than opens another.
fn closes_cleanly(text: &str, quote: char) -> bool {
    text.split_once(quote).is_some_and(|(_, after)| after.trim_start().starts_with([')', ',', '.', ']']))
}

/// What follows a backslash that ends its line. The C preprocessor, which Soufflé always runs, joins such lines.
fn continued(text: &str) -> Option<&str> {
    text.strip_prefix("\\\n").or_else(|| text.strip_prefix("\\\r\n"))
}

/// The length and the parts of the `10.0.0.1` at the start of `text`.
fn dotted_quad(text: &str) -> Option<(usize, [&str; 4])> {
    let mut parts = [""; 4];
    let mut rest = text;
    for (position, part) in parts.iter_mut().enumerate() {
        let digits = if position == 0 { rest } else { rest.strip_prefix('.')? };
        rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        *part = Some(&digits[..digits.len() - rest.len()]).filter(|part| !part.is_empty())?;
    }
    Some((text.len() - rest.len(), parts))
}

fn escape(letter: char) -> Option<char> {
    let escapes = "\"'\\ntr0abfv".chars().zip("\"'\\\n\t\r\0\x07\x08\x0c\x0b".chars());
    escapes.into_iter().find(|&(known, _)| known == letter).map(|(_, value)| value)
}

fn char_literal(text: &str) -> Option<(usize, char)> {
    let mut chars = text.strip_prefix('\'')?.chars();
    let value = match chars.next()? {
        '\\' => escape(chars.next()?)?,
        plain => plain,
    };
    Some((text.len() - chars.as_str().strip_prefix('\'')?.len(), value))
}

/// The length of the number at the start of `text`, and its token unless it is too large. A dot with no digit after it
/// is no part of a number: it ends the clause.
pub fn number(text: &str) -> (usize, Option<Tok>) {
    let run = |from: usize, radix| {
        from + text[from..].find(|c: char| !c.is_digit(radix) && c != '_').unwrap_or(text.len() - from)
    };
    let digit_at = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let radix = [("0x", 16), ("0b", 2), ("0o", 8)]
        .iter()
        .find(|(prefix, _)| text.starts_with(prefix))
        .map_or(10, |found| found.1);
    let first = if radix == 10 { 0 } else { 2 };
    let whole = run(first, radix);
    let mut end = whole;
    if radix == 10 && text[end..].starts_with('.') && digit_at(end + 1) {
        end = run(end + 1, 10);
    }
    if radix == 10 && text[end..].starts_with(['e', 'E']) {
        let digits = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = if digit_at(digits) { run(digits, 10) } else { end };
    }
    let len = end + text[end..].find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len() - end);
    let digits = text[first..end].replace('_', "");
    let suffix = text[end..len].to_string();
    let integer = |suffix| u128::from_str_radix(&digits, radix).ok().map(|value| Tok::Integer(value, suffix));
    (len, if end == whole { integer(suffix) } else { digits.parse().ok().map(|value| Tok::Float(value, suffix)) })
}

pub fn checked_number(tok: Option<Tok>, span: Span, report: &mut Diagnostics) -> Tok {
    tok.unwrap_or_else(|| {
        report.error(span, "this number has no digits, or is too large for any type");
        Tok::Integer(0, String::new())
    })
}
