//! Gives words and dots their meaning from their surroundings, so that the grammar is LR(1) and no word is reserved.
//!
//! It also cuts the tokens into chunks, at each directive and after each clause. Chunks are parsed one by one, so a
//! syntax error hides no other.

use super::token::{Tok, Token};
use crate::{Diagnostics, Span};
use datalog_ir::program::{Bits, Comparison};

pub const DIRECTIVES: [&str; 19] = [
    ".decl",
    ".input",
    ".output",
    ".printsize",
    ".limitsize",
    ".type",
    ".number_type",
    ".symbol_type",
    ".comp",
    ".init",
    ".override",
    ".pragma",
    ".plan",
    ".lattice",
    ".functor",
    ".include",
    ".once",
    ".query",
    ".syntax",
];
const QUALIFIERS: [&str; 12] = [
    "overridable",
    "inline",
    "no_inline",
    "magic",
    "no_magic",
    "brie",
    "btree",
    "btree_delete",
    "eqrel",
    "input",
    "output",
    "printsize",
];
const OPERATORS: [&str; 7] = ["band", "bor", "bxor", "land", "lor", "lxor", "in"];
const SHIFTS: [(&str, Bits); 3] =
    [("bshl", Bits::ShiftLeft), ("bshr", Bits::ShiftRight), ("bshru", Bits::ShiftRightUnsigned)];

/// What the tokens being read belong to.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// The head of a clause, or a directive that needs no care.
    Plain,
    Body,
    /// A `.decl` or `.functor` up to the end of its columns.
    Columns,
    Qualifiers,
    Type,
    ComponentHead,
    QueryHead,
}

struct Context<'a> {
    input: &'a [Token],
    at: usize,
    place: Place,
    /// The brackets that are open.
    open: Vec<&'static str>,
    docs: Vec<String>,
    chunk: Vec<Token>,
    chunks: Vec<Vec<Token>>,
    report: &'a mut Diagnostics,
}

pub fn chunks(input: &[Token], report: &mut Diagnostics) -> Vec<Vec<Token>> {
    let (open, docs, chunk, chunks) = Default::default();
    let mut context = Context { input, at: 0, place: Place::Plain, open, docs, chunk, chunks, report };
    while let Some(token) = input.get(context.at) {
        match &token.tok {
            Tok::Doc(text) => {
                context.docs.push(text.clone());
                context.at += 1;
            }
            Tok::Name(name) => context.word(name),
            Tok::Mark(mark) => context.mark(mark),
            Tok::Other('@') => context.at_sign(),
            other => context.emit(other.clone(), 1),
        }
    }
    context.cut();
    context.chunks
}

impl<'a> Context<'a> {
    fn peek(&self, ahead: usize) -> &'a Tok {
        self.input.get(self.at + ahead).map_or(&Tok::Other('\0'), |token| &token.tok)
    }

    fn span(&self, ahead: std::ops::Range<usize>) -> Span {
        self.input[self.at + ahead.start].span.to(self.input[self.at + ahead.end - 1].span)
    }

    /// Replaces the next `len` tokens by one.
    fn emit(&mut self, tok: Tok, len: usize) {
        self.chunk.push(Token { tok, span: self.span(0..len) });
        self.at += len;
        self.docs.clear();
    }

    fn cut(&mut self) {
        if !self.chunk.is_empty() {
            self.chunks.push(std::mem::take(&mut self.chunk));
        }
        self.place = Place::Plain;
        self.open.clear();
    }

    /// The first token from `ahead` on that passes `stop` outside further brackets, or that closes one already open.
    fn scan(&self, mut ahead: usize, stop: impl Fn(&Tok) -> bool) -> usize {
        let mut depth = 0;
        while self.at + ahead < self.input.len()
            && !(depth == 0 && (stop(self.peek(ahead)) || self.peek(ahead).nesting() < 0))
        {
            depth += self.peek(ahead).nesting();
            ahead += 1;
        }
        ahead
    }

    /// The directive that a dot starts. `a.input(x)` and `p(1). query(x) :- ..` have none.
    fn directive(&self, ahead: usize) -> Option<&'static str> {
        let name = self.peek(ahead + 1).name().filter(|_| self.peek(ahead).mark() == ".")?;
        let follower = self.peek(ahead + 2).mark();
        DIRECTIVES
            .into_iter()
            .find(|directive| &directive[1..] == name)
            .filter(|_| follower.is_empty() || name == "once" && follower != "(")
    }

    /// Whether there is space before a token and after it. Only files tell.
    fn spacing(&self, ahead: usize) -> Option<[bool; 2]> {
        let [before, own, after] = self.input.get((self.at + ahead).checked_sub(1)?..)?.first_chunk()?;
        (own.span.file != 0).then_some([before.span.end < own.span.start, own.span.end < after.span.start])
    }

    /// Whether the next word is the name of a clause's head.
    fn starts_clause(&self) -> bool {
        if self.peek(1).mark() != "(" {
            return false;
        }
        let after = self.scan(2, |_| false) + 1;
        matches!(self.peek(after).mark(), ":-" | "<-" | "," | "<=" | ".") && self.directive(after).is_none()
    }

    fn follows_operand(&self) -> bool {
        self.chunk.last().is_some_and(|last| {
            matches!(
                last.tok,
                Tok::Name(_) | Tok::Integer(..) | Tok::Float(..) | Tok::Text(_) | Tok::Char(_) | Tok::Rust(_)
            ) || last.tok == Tok::RustPath
                || last.tok.nesting() < 0
        })
    }

    fn starts_literal(&self) -> bool {
        self.chunk.last().is_some_and(|last| matches!(last.tok.mark(), ":-" | "?-" | "," | ";" | "(" | "{" | "!" | ":"))
    }

    /// Whether an aggregate's colon comes, from `ahead` on.
    fn colon_follows(&self, ahead: usize) -> bool {
        let ends =
            |tok: &Tok| matches!(tok.mark(), ":" | "," | ";" | "." | "=" | "!=" | "<>" | "<" | "<=" | ">" | ">=");
        self.peek(self.scan(ahead, ends)).mark() == ":"
    }

    fn mark(&mut self, mark: &'static str) {
        let in_terms = self.place == Place::Body || !self.open.is_empty();
        let comparisons =
            [("!=", Comparison::NotEqual), ("<>", Comparison::NotEqual), (">=", Comparison::GreaterOrEqual)];
        match mark {
            "." => self.dot(),
            "<-" if in_terms => {
                self.chunk.push(Token { tok: Tok::Mark("<"), span: self.span(0..1) });
                self.emit(Tok::Mark("-"), 1);
            }
            ":-" | "<-" | "?-" => {
                if mark == "?-" && self.place != Place::QueryHead {
                    self.cut();
                }
                self.place = Place::Body;
                self.emit(Tok::Mark(if mark == "?-" { mark } else { ":-" }), 1);
            }
            ":" if self.place == Place::Columns && self.open.len() == 1
                || self.place == Place::Type && matches!(self.open[..], ["[" | "{"]) =>
            {
                self.emit(Tok::Mark(mark), 1);
                self.rust_type();
            }
            "(" | "[" | "{" | ")" | "]" | "}" => self.bracket(mark),
            _ => {
                let comparison = comparisons
                    .iter()
                    .find(|(spelling, _)| in_terms && *spelling == mark && self.place != Place::Columns);
                self.emit(comparison.map_or(Tok::Mark(mark), |found| Tok::Compare(found.1)), 1);
            }
        }
    }

    fn bracket(&mut self, mark: &'static str) {
        let opens = self.peek(0).nesting() > 0;
        let bounds_component =
            mark == "{" && self.place == Place::ComponentHead || mark == "}" && !self.open.contains(&"{");
        if bounds_component && !opens {
            self.cut();
        }
        self.emit(Tok::Mark(mark), 1);
        if bounds_component {
            self.cut();
        } else if opens {
            self.open.push(mark);
        } else if self.open.pop().is_some() && self.open.is_empty() && self.place == Place::Columns {
            self.place = Place::Qualifiers;
        }
    }

    fn dot(&mut self) {
        if let Some(directive) = self.directive(0) {
            self.cut();
            let docs = std::mem::take(&mut self.docs);
            let (tok, place) = match directive {
                ".decl" => (Tok::Decl(docs), Place::Columns),
                ".query" => (Tok::Query(docs), Place::QueryHead),
                ".functor" => (Tok::Mark(directive), Place::Columns),
                ".type" => (Tok::Mark(directive), Place::Type),
                ".comp" => (Tok::Mark(directive), Place::ComponentHead),
                _ => (Tok::Mark(directive), Place::Plain),
            };
            self.place = place;
            return self.emit(tok, 2);
        }
        // Rust's `0..n` is one mistake, and not the end of a clause.
        if self.place == Place::Body && self.peek(1).mark() == "." && self.directive(1).is_none() {
            return self.emit(Tok::Mark(".."), 2);
        }
        let names_nothing = self.peek(2).name().is_some() || matches!(self.peek(2), Tok::Text(_));
        match self.peek(1).name() {
            Some(name) if self.chunk.is_empty() || names_nothing && self.place != Place::Body => {
                let error = self.report.error(self.span(0..2), format!("unknown directive `.{name}`"));
                error.suggest(&format!(".{name}"), DIRECTIVES);
                self.at += 2;
                self.at += self.scan(0, |tok| tok.mark() == ".");
                self.at += usize::from(self.peek(0).mark() == "." && self.directive(0).is_none());
            }
            _ => self.emit(Tok::Mark("."), 1),
        }
        self.cut();
    }

    /// After a column's colon: makes one token of a type that is more than a name.
    fn rust_type(&mut self) {
        let mut len = 0;
        let mut angles = 0;
        loop {
            len = self.scan(len, |tok| matches!(tok.mark(), "," | "<" | ">" | "."));
            match self.peek(len).mark() {
                "<" => angles += 1,
                ">" => angles -= 1,
                "," if angles > 0 => {}
                _ => break,
            }
            len += 1;
        }
        let is_rust = |ahead| {
            matches!(self.peek(ahead).mark(), "::" | "<" | "(" | "[" | "*") || *self.peek(ahead) == Tok::Other('&')
        };
        if (0..len.min(2)).any(is_rust) {
            self.emit(Tok::RustType, len);
        }
    }

    /// `@path`, or one of Soufflé's annotations, which mean nothing here.
    fn at_sign(&mut self) {
        let marked = usize::from(self.peek(1).mark() == "!" || *self.peek(1) == Tok::Other('@'));
        if self.peek(1 + marked).mark() == "[" {
            let end = self.scan(2 + marked, |_| false);
            if self.peek(end).mark() != "]" {
                self.report.error(self.span(0..2 + marked), "this annotation never ends").help("close it with `]`");
            }
            self.at += end + 1;
            return;
        }
        self.at += marked;
        let mut len = 1;
        while self.peek(len).mark() == "::" || self.peek(len).name().is_some() && self.peek(len - 1).name().is_none() {
            len += 1;
        }
        if len == 1 {
            return self.emit(Tok::Other('@'), 1);
        }
        let is_fold = self.colon_follows(len)
            && !matches!(self.chunk.last().map(|last| &last.tok), Some(Tok::Fold(_) | Tok::RustFold));
        self.at += 1;
        self.emit(if is_fold { Tok::RustFold } else { Tok::RustFunction }, len - 1);
    }

    fn word(&mut self, name: &str) {
        let in_terms = self.place == Place::Body
            || self.open.first() == Some(&"(") && !matches!(self.place, Place::Columns | Place::QueryHead);
        let keyword = match self.place {
            _ if in_terms => self.term_keyword(name),
            Place::Qualifiers if self.open.is_empty() => self.qualifier(name),
            Place::QueryHead if self.open.is_empty() && self.follows_operand() => {
                ["given", "using"].into_iter().find(|&keyword| keyword == name).map(|keyword| (Tok::Mark(keyword), 1))
            }
            _ => None,
        };
        let (tok, len) = keyword.unwrap_or_else(|| self.qualified_name(name));
        self.emit(tok, len);
    }

    /// Joins `a.b`. A term outside brackets is never qualified: there the dot ends the clause. The directives that
    /// Soufflé lacks stay usable as parts of names.
    fn qualified_name(&self, first: &str) -> (Tok, usize) {
        let follows_dollar = self.chunk.last().is_some_and(|last| last.tok.mark() == "$");
        let may_end_clause = self.place == Place::Body && self.open.is_empty() && !follows_dollar;
        let is_term = may_end_clause && (!self.starts_literal() || first == "true" || first == "false");
        let mut name = first.to_string();
        let mut len = 1;
        while let Some(part) = self.peek(len + 1).name().filter(|_| !is_term && self.peek(len).mark() == ".") {
            let ends_name = match (self.directive(len), self.spacing(len)) {
                (Some(".query" | ".syntax"), Some([false, false])) => false,
                (Some(_), _) | (_, Some([true, false])) => true,
                (_, spacing) => follows_dollar && spacing == Some([false, true]),
            };
            if ends_name {
                break;
            }
            name = format!("{name}.{part}");
            len += 2;
        }
        (Tok::Name(name), len)
    }

    fn hyphenated(&self, first: &str, seconds: &[&'a str]) -> Option<&'a str> {
        self.peek(2).name().filter(|second| first == "choice" && self.peek(1).mark() == "-" && seconds.contains(second))
    }

    fn qualifier(&mut self, name: &str) -> Option<(Tok, usize)> {
        if self.hyphenated(name, &["domain"]).is_some() {
            return Some((Tok::Mark("choice-domain"), 3));
        }
        if !self.follows_operand()
            && !matches!(self.chunk.last()?.tok, Tok::Qualifier(_))
            && self.chunk.last()?.tok.mark() != "lattice"
        {
            return None;
        }
        let keyword = ["lattice", "least", "most", "stateful", "acyclic"]
            .into_iter()
            .find(|&keyword| keyword == name)
            .map(Tok::Mark);
        let found = keyword
            .or_else(|| QUALIFIERS.contains(&name).then(|| Tok::Qualifier(name.into())))
            .filter(|_| !self.starts_clause());
        if found.is_none() {
            self.place = Place::Plain;
        }
        Some((found?, 1))
    }

    /// The number of tokens in the path `a::b::C` that starts here.
    fn path_length(&self) -> usize {
        let is_further = |&len: &usize| self.peek(len).mark() == "::" && self.peek(len + 1).name().is_some();
        1 + 2 * (1..).step_by(2).take_while(is_further).count()
    }

    fn term_keyword(&self, name: &str) -> Option<(Tok, usize)> {
        if let len @ 2.. = self.path_length() {
            return Some((Tok::RustPath, len));
        }
        if self.follows_operand() {
            let shift = SHIFTS.into_iter().find(|shift| shift.0 == name).map(|shift| Tok::Shift(shift.1));
            return Some((shift.or(OPERATORS.into_iter().find(|&operator| operator == name).map(Tok::Mark))?, 1));
        }
        if let Some(direction) = self.hyphenated(name, &["least", "most"]).filter(|_| self.peek(3).mark() == "(") {
            return Some((Tok::Name(format!("choice_{direction}")), 3));
        }
        let next = self.peek(1);
        let operand_follows = !matches!(next, Tok::Mark(_)) || matches!(next.mark(), "(" | "-" | "!");
        let tok = match name {
            "bnot" if operand_follows => Tok::Mark("bnot"),
            "lnot" if operand_follows => Tok::Mark("lnot"),
            "not" if self.starts_literal() && !matches!(next, Tok::Mark(_)) && next.name() != Some("in") => {
                Tok::Mark("!")
            }
            "unless"
                if self.starts_literal()
                    && (!matches!(next, Tok::Mark(_)) || next.mark() == "!")
                    && !self.is_operator(1) =>
            {
                Tok::Mark("unless")
            }
            "concat" if next.mark() == "(" && self.is_folding(self.scan(2, |_| false) + 1) => Tok::Mark("concat"),
            "count" if next.mark() == ":" => Tok::Fold(name.into()),
            "sum" | "min" | "max" | "mean"
                if (operand_follows || next.mark() == ":") && self.colon_follows(1) && !self.is_folded_call(name) =>
            {
                Tok::Fold(name.into())
            }
            "let" if self.starts_literal() => {
                let equals = self.scan(1, |tok| matches!(tok.mark(), "=" | "," | ";"));
                let is_match =
                    equals > 1 && self.peek(equals).mark() == "=" && matches!(self.peek(equals + 1), Tok::Rust(_));
                return is_match.then(|| (Tok::Let(self.span(1..equals)), equals + 1));
            }
            _ => return None,
        };
        Some((tok, 1))
    }

    /// Whether the token is a word that joins two operands, as `band` does.
    fn is_operator(&self, ahead: usize) -> bool {
        let is_operator = |name| OPERATORS.contains(&name) || SHIFTS.iter().any(|shift| shift.0 == name);
        self.peek(ahead).name().is_some_and(is_operator) && self.peek(ahead + 1).mark() != "("
    }

    /// Whether the value of an aggregate starts at `ahead`. After an atom that is called `concat`, none does.
    fn is_folding(&self, ahead: usize) -> bool {
        matches!(self.peek(ahead).mark(), "" | "(" | ":") && self.colon_follows(ahead)
    }

    /// Whether this is the functor in `sum min(a, b) : ..`, or a variable named like a fold in `sum sum : ..`.
    fn is_folded_call(&self, name: &str) -> bool {
        let has_arguments =
            self.peek(1).mark() == "(" && self.peek(self.scan(2, |tok| tok.mark() == ",")).mark() == ",";
        let is_folded = self.chunk.last().is_some_and(|last| matches!(last.tok, Tok::Fold(_)));
        has_arguments && matches!(name, "min" | "max") || is_folded && self.peek(1).mark() == ":"
    }
}
