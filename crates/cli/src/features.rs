//! Which of the runtime's optional features a program needs.

use crate::compile::Generated;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

const ALWAYS: [&str; 3] = ["json", "standalone", "why"];

pub struct Features(BTreeSet<&'static str>);

impl Features {
    pub fn of(generated: &Generated) -> Features {
        let for_files = generated.io_options.iter().filter_map(|(key, value)| match (key.as_str(), value.as_str()) {
            ("IO", "sqlite") => Some("sqlite"),
            ("compress", "true") => Some("gzip"),
            ("filename", name) if name.ends_with(".gz") => Some("gzip"),
            _ => None,
        });
        let for_rules = [generated.uses_regex.then_some("regex"), generated.is_differential.then_some("differential")];
        Features(ALWAYS.into_iter().chain(for_files).chain(for_rules.into_iter().flatten()).collect())
    }

    /// Adds `gzip` if a fact file is compressed, which Soufflé reads without being told.
    pub fn for_facts_in(mut self, folder: &Path) -> Features {
        let mut paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        if paths.any(|path| path.extension().is_some_and(|extension| extension == "facts") && is_gzip(&path)) {
            self.0.insert("gzip");
        }
        self
    }

    /// The differential back end has threads of its own.
    pub fn with_threads(mut self, is_wanted: bool) -> Features {
        self.0.extend((is_wanted && !self.0.contains("differential")).then_some("threads"));
        self
    }

    /// The names, in order.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().copied()
    }
}

/// Only regular files are looked into: reading from a pipe would take the bytes from the program.
fn is_gzip(path: &Path) -> bool {
    let mut start = [0; 2];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == [0x1F, 0x8B]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn features(options: &[(&str, &str)], uses_regex: bool) -> Features {
        let io_options = options.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        Features::of(&Generated { source: String::new(), is_differential: false, uses_regex, io_options })
    }

    #[test]
    fn only_what_a_program_uses_is_built() {
        assert_eq!(features(&[("IO", "file"), ("compress", "false"), ("name", "sqlite")], false).0, ALWAYS.into());
        let all = features(&[("IO", "sqlite"), ("IO", "json"), ("filename", "a.gz")], true).with_threads(true);
        assert!(all.names().eq(["gzip", "json", "regex", "sqlite", "standalone", "threads", "why"]));
    }

    #[test]
    fn a_compressed_fact_file_asks_for_gzip() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("archive.gz"), [0x1F, 0x8B]).unwrap();
        fs::write(folder.path().join("plain.facts"), "1\t2\n").unwrap();
        assert_eq!(features(&[], false).for_facts_in(folder.path()).0, ALWAYS.into());
        fs::write(folder.path().join("packed.facts"), [0x1F, 0x8B]).unwrap();
        assert!(features(&[], false).for_facts_in(folder.path()).0.contains("gzip"));
    }
}
