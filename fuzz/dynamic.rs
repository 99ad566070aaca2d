//! Any text is refused, or it loads and then runs, answers and explains within its limits.

#![no_main]

use datalog_runtime::Options;
use datalog_runtime::dynamic::Loader;
use std::time::Duration;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let program = match Loader::new().load("fuzzed", text) {
        Ok(program) => program,
        Err(refusal) => return drop(refusal.to_string()),
    };
    let options = Options::new().max_tuples(2000).max_memory(1 << 24).timeout(Duration::from_millis(200));
    for query in program.queries() {
        _ = program.query_with(query, (), &options);
    }
    let Ok(model) = program.run_with(&options) else { return };
    for output in model.outputs() {
        let Some(row) = output.sorted().pop() else { continue };
        if let Ok(explanation) = program.why_with(output.name(), row, &options) {
            explanation.to_string();
        }
    }
});
