//! The generated parser is checked in, so that users need not build LALRPOP. This keeps it in step with its grammar.

use std::fs::{read_to_string, write};
use std::path::Path;

#[test]
fn the_parser_is_generated_from_the_grammar() {
    let (syntax, scratch) = (Path::new("../datalog-frontend/src/syntax"), tempfile::tempdir().unwrap());
    let read = |path: &Path| read_to_string(path).unwrap().replace("\r\n", "\n");
    let grammar = scratch.path().join("grammar.lalrpop");
    write(&grammar, read(&syntax.join("grammar.lalrpop"))).unwrap();
    lalrpop::Configuration::new().set_out_dir(scratch.path()).log_quiet().process_file(&grammar).unwrap();
    let fresh = read(&grammar.with_extension("rs"));
    if std::env::var_os("UPDATE_GRAMMAR").is_some() {
        write(syntax.join("grammar.rs"), &fresh).unwrap();
    }
    assert!(
        read(&syntax.join("grammar.rs")) == fresh,
        "grammar.rs is stale: run `UPDATE_GRAMMAR=1 cargo test -p datalog-tests --test grammar`"
    );
}
