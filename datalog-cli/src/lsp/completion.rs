//! The names that can stand where the cursor is. The editor narrows them down as the user types.

use super::Answer;
use super::text::Lines;
use super::workspace::Workspace;
use datalog_frontend::tools::symbols::Kind;
use datalog_frontend::tools::{self, DIRECTIVES};
use lsp_types::{CompletionItem, CompletionItemKind, CompletionParams, CompletionResponse, TextEdit};
use std::collections::BTreeMap;

/// What the text before a word asks for.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Directive,
    Defined(Kind),
    /// A relation, a variable or a function.
    InClause,
    Nothing,
}

/// `before` ends where the `word` at the cursor starts.
fn wanted(before: &str, word: &str) -> Wanted {
    let line = before.rsplit('\n').next().unwrap_or_default();
    let last_directive = DIRECTIVES.iter().filter_map(|&directive| Some((before.rfind(directive)?, directive))).max();
    let (start, directive) = last_directive.unwrap_or_default();
    let since = before[start + directive.len()..].trim_end();
    let is_on_its_line = !before[start..].contains('\n');
    let is_in_brackets = since.matches(['(', '[', '{']).count() > since.matches([')', ']', '}']).count();
    let is_in_directive = is_on_its_line || is_in_brackets && !since.contains(":-");
    match directive {
        _ if line.contains("//") || line.matches('"').count() % 2 == 1 => Wanted::Nothing,
        _ if word.starts_with('.') && line.trim().is_empty() => Wanted::Directive,
        // This dot has ended a clause.
        _ if word.starts_with('.') || word.starts_with(|c: char| c.is_ascii_digit()) => Wanted::Nothing,
        _ if before.ends_with('$') => Wanted::Defined(Kind::Branch),
        ".decl" | ".type" | ".functor" if is_in_directive && since.ends_with([':', '=', '|']) => {
            Wanted::Defined(Kind::Type)
        }
        ".init" | ".comp" if is_on_its_line && since.ends_with(['=', ':']) => Wanted::Defined(Kind::Component),
        ".init" | ".comp" if is_on_its_line && since.ends_with(['<', ',']) => Wanted::Defined(Kind::Type),
        ".input" | ".output" | ".printsize" | ".limitsize" | ".override" if is_on_its_line => {
            Wanted::Defined(Kind::Relation)
        }
        ".decl" | ".type" if is_in_directive && is_in_brackets => Wanted::Nothing,
        _ => Wanted::InClause,
    }
}

impl Workspace {
    pub fn complete(&mut self, asked: CompletionParams) -> Answer<CompletionResponse> {
        let Some(place) = self.place(&asked.text_document_position) else { return Ok(None) };
        let text = place.index.sources.text_of(place.file);
        let cursor = place.offset as usize;
        let before = text[..cursor].trim_end_matches(|c: char| c.is_alphanumeric() || "_?.".contains(c));
        let word = &text[before.len()..cursor];
        let wanted = wanted(before, word);

        let mut found = BTreeMap::<String, (CompletionItemKind, Option<String>)>::new();
        let mut add = |names: Vec<String>, kind| found.extend(names.into_iter().map(|name| (name, (kind, None))));
        match wanted {
            Wanted::Directive => add(DIRECTIVES.map(String::from).into(), CompletionItemKind::KEYWORD),
            Wanted::Defined(Kind::Type) => add(tools::built_in_types().collect(), CompletionItemKind::STRUCT),
            Wanted::InClause => {
                add(tools::functions().map(String::from).collect(), CompletionItemKind::KEYWORD);
                let others =
                    place.index.variables_at(place.file, place.offset).filter(|(_, span)| span.end != place.offset);
                add(others.map(|(name, _)| name.into()).collect(), CompletionItemKind::VARIABLE);
            }
            Wanted::Defined(_) | Wanted::Nothing => {}
        }
        for (name, number) in place.index.visible_at(place.file, place.offset) {
            let definition = &place.index.definitions[number];
            if wanted == Wanted::Defined(definition.kind)
                || wanted == Wanted::InClause && definition.kind == Kind::Relation
            {
                found.insert(name, (item_kind(definition.kind), Some(self.summary(&place, definition))));
            }
        }
        // After `instance.`, only its members can follow. After a variable, the dot has ended the clause.
        let qualifier = word.rfind('.').map_or("", |dot| &word[..=dot]);
        let range = Lines::new(text).range(before.len()..cursor);
        let item = |(label, (kind, detail)): (String, _)| CompletionItem {
            text_edit: Some(TextEdit::new(range, label.clone()).into()),
            kind: Some(kind),
            label,
            detail,
            ..CompletionItem::default()
        };
        Ok(Some(CompletionResponse::Array(
            found.into_iter().filter(|(name, _)| name.starts_with(qualifier)).map(item).collect(),
        )))
    }
}

fn item_kind(kind: Kind) -> CompletionItemKind {
    match kind {
        Kind::Relation => CompletionItemKind::FUNCTION,
        Kind::Type => CompletionItemKind::STRUCT,
        Kind::Branch => CompletionItemKind::ENUM_MEMBER,
        Kind::Component | Kind::Instance => CompletionItemKind::MODULE,
    }
}
