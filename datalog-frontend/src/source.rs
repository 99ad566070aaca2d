//! The files and macro tokens of a program, and places in them.

use datalog_ir::Span;
use proc_macro2::{TokenStream, TokenTree};
use std::path::{Path, PathBuf};

/// What stands for bytes that are not UTF-8. They are harmless in a comment, and the lexer refuses them elsewhere.
pub(crate) const UNDECODED: char = '\u{ffff}';

struct File {
    path: PathBuf,
    text: String,
    line_starts: Vec<usize>,
    /// In the C preprocessor's output: from which line on the text stands for which file and line.
    markers: Vec<(usize, String, usize)>,
    /// The `.include` that brought it in.
    included_at: Span,
}

/// A token of the macro's body.
pub(crate) struct MacroToken {
    pub span: proc_macro2::Span,
    /// The tree that starts here and the number of the token after it; nothing for a closing bracket.
    pub tree: Option<(TokenTree, u32)>,
}

/// A line of a file, with a part of it marked.
pub struct Excerpt<'a> {
    pub path: String,
    pub line: usize,
    pub column: usize,
    pub text: &'a str,
    /// The marked characters, from `column` on.
    pub width: usize,
}

#[derive(Default)]
pub struct Sources {
    files: Vec<File>,
    pub(crate) tokens: Vec<MacroToken>,
    /// Whether `.syntax prolog` holds after the last part.
    pub ends_in_prolog: bool,
}

impl Sources {
    /// Returns the number that the file has in spans.
    pub(crate) fn add(&mut self, path: PathBuf, text: String, included_at: Span) -> u32 {
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let marker = |(line_number, line): (usize, &str)| {
            let (number, rest) = line.strip_prefix("# ")?.split_once(" \"")?;
            Some((line_number + 1, rest.rsplit_once('"')?.0.to_string(), number.parse().ok()?))
        };
        let markers = text.lines().enumerate().filter_map(marker).collect();
        self.files.push(File { path, text, line_starts, markers, included_at });
        self.files.len() as u32
    }

    fn file(&self, span: Span) -> Option<&File> {
        self.files.get((span.file as usize).checked_sub(1)?)
    }

    /// The text that the spans of a file count in. It has been through the preprocessor, if it needed that.
    pub fn text_of(&self, file: u32) -> &str {
        &self.files[file as usize - 1].text
    }

    /// The path and the text of each file, in the order of their numbers.
    pub fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.files.iter().map(|file| (&*file.path, &*file.text))
    }

    /// The name of the part of the program that has a span, itself or in a file that it includes.
    pub fn part_of(&self, span: Span) -> Option<&Path> {
        let including = std::iter::successors(self.file(span), |file| self.file(file.included_at));
        including.last().map(|file| &*file.path)
    }

    /// Every file that was read, those that the preprocessor read included.
    pub fn paths(&self) -> Vec<PathBuf> {
        let marked = self.files.iter().flat_map(|file| &file.markers).map(|marker| PathBuf::from(&marker.1));
        let mut paths: Vec<_> =
            self.files.iter().map(|file| file.path.clone()).chain(marked.filter(|path| path.is_file())).collect();
        paths.sort();
        paths.dedup();
        paths
    }

    /// The first line of a span that is in a file.
    pub fn excerpt(&self, span: Span) -> Option<Excerpt<'_>> {
        let file = self.file(span)?;
        let start = span.start as usize;
        let line_number = file.line_starts.partition_point(|&at| at <= start) - 1;
        let line_start = file.line_starts[line_number];
        let text = file.text[line_start..].lines().next().unwrap_or_default();
        let (path, line) = match file.markers.iter().rfind(|marker| marker.0 <= line_number) {
            Some((from, path, line)) => (path.clone(), line + line_number - from),
            None => (file.path.display().to_string(), line_number + 1),
        };
        let marked = file.text[start..span.end as usize].lines().next().unwrap_or_default();
        Some(Excerpt {
            path,
            line,
            column: file.text[line_start..start].chars().count() + 1,
            text,
            width: marked.chars().count().max(1),
        })
    }

    /// The first and last macro token of a span, or of the `.include` that led to it.
    pub fn macro_spans(&self, mut span: Span) -> [proc_macro2::Span; 2] {
        while let Some(file) = self.file(span) {
            span = file.included_at;
        }
        match &self.tokens[span.range()] {
            [] => [proc_macro2::Span::call_site(); 2],
            tokens => [tokens[0].span, tokens[tokens.len() - 1].span],
        }
    }

    /// The Rust that a span holds. Text that Rust's lexer refuses, or that nests too deeply, has none.
    pub fn rust(&self, span: Span) -> Option<TokenStream> {
        if let Some(file) = self.file(span) {
            let tokens = file.text[span.range()].parse().ok().filter(crate::syntax::is_shallow)?;
            return Some(respan(tokens, self.macro_spans(span)[0]));
        }
        let mut at = span.start;
        let mut tokens = TokenStream::new();
        while at < span.end {
            let (tree, next) = self.tokens[at as usize].tree.clone()?;
            tokens.extend([tree]);
            at = next;
        }
        Some(tokens)
    }

    /// The text of a span on one line, if it is in a file.
    pub fn text(&self, span: Span) -> Option<String> {
        Some(self.file(span)?.text[span.range()].split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

fn respan(tokens: TokenStream, span: proc_macro2::Span) -> TokenStream {
    let one = |mut tree: TokenTree| {
        if let TokenTree::Group(group) = &tree {
            tree = proc_macro2::Group::new(group.delimiter(), respan(group.stream(), span)).into();
        }
        tree.set_span(span);
        tree
    };
    tokens.into_iter().map(one).collect()
}
