//! Any text is planned or refused: both lexers, the parser, the checks, the rewrites, the planner and the emitter.

#![no_main]

use datalog_frontend::{Diagnostics, Environment, Host, Reported, Sources, differential, rewrite};
use datalog_ir::program::ClauseText;
use datalog_planner::{Calls, Planner};

fn generate(text: &str, sources: &mut Sources, report: &mut Diagnostics) -> Result<(), Reported> {
    // This host reads no other file, and starts no preprocessor.
    let env = Environment { host: Host::Dynamic, ..Environment::default() };
    let program = datalog_frontend::from_text("fuzzed", text, &env, sources, report)?;
    datalog_ir::print::program(&program);
    let mut planner = Planner::new(&program, &|span| sources.clause(span));
    rewrite::each_query(&program, report, |query| _ = planner.add_query(&query, Calls::Many))?;
    planner.add_whole();
    planner.add_proofs();
    if let Ok((with_queries, given)) = differential::prepare(&program, &mut Diagnostics::default()) {
        planner.add_dataflow(with_queries, given);
    }
    datalog_codegen::executable(planner.finish(), &[], sources, report).map(drop)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut sources = Sources::default();
    let mut report = Diagnostics::default();
    _ = generate(text, &mut sources, &mut report);
    report.into_sorted().iter().for_each(|diagnostic| _ = diagnostic.render(&sources));

    // The macro would read other files.
    if let Some(tokens) = text.parse().ok().filter(|_| !text.contains("include")) {
        let env = Environment { host: Host::Macro, ..Environment::default() };
        let mut report = Diagnostics::default();
        if let Ok(program) = datalog_frontend::from_tokens(tokens, &env, &mut Sources::default(), &mut report) {
            let mut planner = Planner::new(&program, &|_| ClauseText::default());
            _ = rewrite::each_query(&program, &mut report, |query| _ = planner.add_query(&query, Calls::One));
            planner.add_whole();
        }
    }
});
