//! Tokens as the text of a file for rustc.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Each brace ends a line. rustc finds the column of every possible panic by reading its line from the start, so one
/// long line would take it quadratic time.
pub fn source_text(tokens: TokenStream) -> String {
    let mut text = String::new();
    write(tokens, &mut text);
    text
}

fn write(tokens: TokenStream, text: &mut String) {
    let mut plain = TokenStream::new();
    for tree in tokens {
        let TokenTree::Group(group) = tree else {
            plain.extend([tree]);
            continue;
        };
        let (open, close) = match group.delimiter() {
            Delimiter::Brace => ("{\n", "}\n"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::None => (" ", " "),
        };
        *text += &std::mem::take(&mut plain).to_string();
        *text += open;
        write(group.stream(), text);
        *text += close;
    }
    *text += &plain.to_string();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_broken_outside_literals_only() {
        let tokens = r#"fn f<'a>() { g(|| { "{ a; }" }, &[b'}']); }"#.parse().unwrap();
        let lines = Vec::from_iter(source_text(tokens).lines().map(|line| line.replace(' ', "")));
        assert_eq!(lines, ["fnf<'a>(){", "g(||{", r#""{a;}"}"#, ",&[b'}']);}"]);
    }
}
