//! What the language server and the shell do with any text: positions, the index of names, and entries.

#![no_main]

#[allow(dead_code)]
#[path = "../datalog-cli/src/lsp/text.rs"]
mod text;

use datalog_frontend::tools::entries;
use datalog_frontend::tools::symbols::Index;
use datalog_frontend::{Environment, Host};
use lsp_types::Position;
use std::path::Path;
use text::Lines;

/// So many places of each text are tried.
const PLACES: usize = 16;

fn convert_positions(text: &str) {
    let lines = Lines::new(text);
    for (offset, _) in text.char_indices().step_by(text.len() / PLACES + 1) {
        let position = lines.position(offset);
        let is_inside_line_end = text[offset..].starts_with('\n') && text[..offset].ends_with('\r');
        assert_eq!(lines.offset(position), offset - usize::from(is_inside_line_end));
        let beyond = Position::new(position.line, position.character + 1);
        assert!(text.is_char_boundary(lines.offset(beyond)));
    }
}

fn look_names_up(text: &str) {
    let path = Path::new("fuzzed.dl");
    // This host reads no other file.
    let mut env = Environment { host: Host::Dynamic, ..Environment::default() };
    env.stand_ins.insert(path.into(), text.into());
    let index = Index::new(path, &env);
    for definition in &index.definitions {
        assert!(index.text(definition.whole).contains(index.text(definition.span)));
    }
    for offset in (0..text.len() as u32).step_by(text.len() / PLACES + 1) {
        for mention in index.mentions_at(1, offset) {
            assert!(index.places_of(mention.definition).contains(&mention.span));
        }
        index.variables_at(1, offset).for_each(|(_, span)| _ = index.text(span));
        index.visible_at(1, offset);
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    convert_positions(text);
    look_names_up(text);
    entries::split(text, false);
});
