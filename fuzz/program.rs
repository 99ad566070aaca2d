//! Any text is compiled or refused: both lexers, the parser, the checks, the rewrites, the planners and the emitters.

#![no_main]

use datalog_codegen::live::Flow;
use datalog_frontend::{Diagnostics, Environment, Host, Sources};
use std::sync::LazyLock;
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // These would read other files, or start the preprocessor. Zeros can be UTF-16, which hides them.
    if bytes.contains(&b'#') || bytes.contains(&0) || bytes.windows(7).any(|word| word == b"include") {
        return;
    }
    std::fs::write(FILE.path(), bytes).unwrap();
    let (mut sources, mut report) = (Sources::default(), Diagnostics::default());
    if let Ok(program) = datalog_frontend::from_file(FILE.path(), &Environment::default(), &mut sources, &mut report) {
        datalog_frontend::print::program(&program);
        datalog_codegen::explainer(&program, &sources);
        _ = datalog_codegen::plan(&program, &mut report).map(|plans| datalog_codegen::executable(&program, &plans, &sources));
        _ = Flow::of(&program, &mut report).map(|flow| datalog_codegen::live_executable(&program, &flow, &sources));
    }
    report.into_sorted().iter().for_each(|diagnostic| _ = diagnostic.render(&sources));

    if let Some(tokens) = str::from_utf8(bytes).ok().and_then(|text| text.parse().ok()) {
        let (env, mut report) = (Environment { host: Host::Macro, ..Environment::default() }, Diagnostics::default());
        if let Ok(program) = datalog_frontend::from_tokens(tokens, &env, &mut Sources::default(), &mut report) {
            _ = datalog_codegen::plan(&program, &mut report);
        }
    }
});
