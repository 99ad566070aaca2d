//! This crate's sources as constants, from which the `datalog` command builds it wherever the command is installed.

macro_rules! sources {
    ($($path:literal)*) => { &[$(($path, include_str!($path))),*] };
}

/// Each file that a build without tests needs: its path below `src`, and its text.
pub const SOURCES: &[(&str, &str)] = sources! {
    "api/column.rs"
    "api/found.rs"
    "api/input.rs"
    "api/mod.rs"
    "api/output.rs"
    "api/plain_data.rs"
    "api/record.rs"
    "api/refusal.rs"
    "api/row.rs"
    "api/serialize.rs"
    "api/stamp.rs"
    "api/state.rs"
    "engine/arena.rs"
    "engine/candidates.rs"
    "engine/chosen.rs"
    "engine/classify.rs"
    "engine/cursor.rs"
    "engine/domain.rs"
    "engine/equivalence.rs"
    "engine/estimate.rs"
    "engine/flow.rs"
    "engine/gradual.rs"
    "engine/grouping.rs"
    "engine/head.rs"
    "engine/index.rs"
    "engine/keys.rs"
    "engine/lattice.rs"
    "engine/lists.rs"
    "engine/log.rs"
    "engine/memo.rs"
    "engine/meter/limits.rs"
    "engine/meter/memory.rs"
    "engine/meter/mod.rs"
    "engine/meter/remains.rs"
    "engine/mod.rs"
    "engine/parallel/batches.rs"
    "engine/parallel/lanes.rs"
    "engine/parallel/mod.rs"
    "engine/parallel/outbox.rs"
    "engine/parallel/parts.rs"
    "engine/parallel/stripes.rs"
    "engine/profiler.rs"
    "engine/relation.rs"
    "engine/rows.rs"
    "engine/scratch.rs"
    "engine/set.rs"
    "engine/sets.rs"
    "engine/shard.rs"
    "engine/sorting.rs"
    "engine/sweep.rs"
    "engine/table.rs"
    "engine/unions.rs"
    "engine/vector.rs"
    "engine/worklist.rs"
    "error.rs"
    "files/advice.rs"
    "files/ambiguity.rs"
    "files/blocks.rs"
    "files/encoding.rs"
    "files/fields.rs"
    "files/format.rs"
    "files/header.rs"
    "files/json.rs"
    "files/mod.rs"
    "files/output/delimited.rs"
    "files/output/interrupt.rs"
    "files/output/json.rs"
    "files/output/mod.rs"
    "files/output/sqlite.rs"
    "files/output/staged.rs"
    "files/overlap.rs"
    "files/plain.rs"
    "files/reader/messages.rs"
    "files/reader/mod.rs"
    "files/sqlite.rs"
    "files/value.rs"
    "functors/fault.rs"
    "functors/mod.rs"
    "functors/number.rs"
    "functors/pattern.rs"
    "functors/text.rs"
    "functors/user.rs"
    "lib.rs"
    "live/calls.rs"
    "live/engine.rs"
    "live/flow.rs"
    "live/mod.rs"
    "live/render.rs"
    "live/row.rs"
    "live/typed.rs"
    "live/view.rs"
    "live/wire.rs"
    "options.rs"
    "prefetch.rs"
    "probing.rs"
    "profile.rs"
    "standalone/background.rs"
    "standalone/explain.rs"
    "standalone/flags.rs"
    "standalone/job.rs"
    "standalone/live/cluster.rs"
    "standalone/live/mesh.rs"
    "standalone/live/mod.rs"
    "standalone/live/updates.rs"
    "standalone/memory.rs"
    "standalone/mod.rs"
    "standalone/progress.rs"
    "standalone/row.rs"
    "standalone/run.rs"
    "standalone/stats.rs"
    "standalone/watchdog.rs"
    "threads.rs"
    "values/dictionary.rs"
    "values/hash.rs"
    "values/kind.rs"
    "values/mod.rs"
    "values/notation.rs"
    "values/packed.rs"
    "values/scalar.rs"
    "values/store.rs"
    "values/usage.rs"
    "why/description.rs"
    "why/display.rs"
    "why/explanation.rs"
    "why/matching.rs"
    "why/mod.rs"
    "why/model.rs"
    "why/order.rs"
    "why/prove.rs"
    "why/refute.rs"
    "why/rounds.rs"
    "why/serialize.rs"
    "why/spelling.rs"
    "why/tuples.rs"
};

/// Each feature that an executable may need, with its line of `[dependencies]`. Packaging rewrites `Cargo.toml`, so the
/// command writes a manifest of its own from these.
pub const DEPENDENCIES: &[(&str, &str)] = &[
    ("differential", r#"differential-dataflow = { version = "0.26.1", default-features = false }"#),
    ("differential", r#"serde = { version = "1" }"#),
    ("differential", r#"timely = { version = "0.32", default-features = false }"#),
    ("gzip", r#"flate2 = { version = "1.1" }"#),
    ("json", r#"serde_json = { version = "1.0.140", features = ["raw_value"] }"#),
    ("regex", r#"datalog-pattern = { path = "pattern" }"#),
    ("sqlite", r#"rusqlite = { version = "0.44", default-features = false, features = ["bundled"] }"#),
    ("standalone", r#"encoding_rs_io = { version = "0.1.7" }"#),
    ("standalone", r#"libc = { version = "0.2" }"#),
    ("standalone", r#"tempfile = { version = "3.20", default-features = false }"#),
    ("threads", r#"rayon-core = { version = "1.12" }"#),
];

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use std::path::{Path, PathBuf};

    fn files_below(path: PathBuf) -> Vec<PathBuf> {
        match fs::read_dir(&path) {
            Ok(entries) => entries.flat_map(|entry| files_below(entry.unwrap().path())).collect(),
            Err(_) => vec![path],
        }
    }

    #[test]
    fn every_source_file_is_listed() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let is_test = |path: &Path| path.iter().any(|part| part == "tests" || part == "tests.rs");
        let missing: Vec<PathBuf> = files_below(root.clone())
            .iter()
            .map(|path| path.strip_prefix(&root).unwrap().to_owned())
            .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
            .filter(|path| !is_test(path) && path != Path::new("sources.rs"))
            .filter(|path| !SOURCES.iter().any(|source| Path::new(source.0) == path))
            .collect();
        assert!(missing.is_empty(), "add these to `SOURCES`: {missing:?}");
    }

    #[test]
    fn dependencies_are_those_of_the_manifest() {
        let read = |name| fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name));
        let manifest = read("Cargo.toml.orig").or_else(|_| read("Cargo.toml")).unwrap();
        for (_, line) in DEPENDENCIES.iter().filter(|(_, line)| line.contains("version")) {
            assert!(manifest.contains(line.trim_end_matches(" }")), "{line}");
        }
    }
}
