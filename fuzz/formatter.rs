//! Any text is formatted or refused, and a second pass changes nothing.

#![no_main]

use datalog_frontend::tools::format::format;
use datalog_frontend::{Diagnostics, Environment, Host, Sources};
use std::path::Path;

fn formatted(text: &str) -> Option<String> {
    // This host reads no other file, and starts no preprocessor.
    let env = Environment { host: Host::Dynamic, ..Environment::default() };
    format(Path::new("fuzzed.dl"), text, &env, &mut Sources::default(), &mut Diagnostics::default()).ok()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(once) = formatted(text) {
        assert_eq!(formatted(&once).as_ref(), Some(&once));
    }
});
