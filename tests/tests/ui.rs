//! Pins what only a file can get wrong, and how files are quoted. `TRYBUILD=overwrite` rewrites the `.stderr` files.

use std::fs::{read_dir, read_to_string, write};

#[test]
fn in_files() {
    let paths = read_dir("ui/files").unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "dl")) {
        let mut command = datalog_tests::datalog();
        let done = command.current_dir("ui/files").arg("run").arg(path.file_name().unwrap()).output().unwrap();
        let (found, pinned) = (String::from_utf8(done.stderr).unwrap(), path.with_extension("stderr"));
        assert_eq!(done.status.code(), Some(1), "{path:?}: {found}");
        if std::env::var("TRYBUILD").is_ok_and(|mode| mode == "overwrite") {
            write(&pinned, &found).unwrap();
        }
        assert_eq!(found, read_to_string(pinned).unwrap(), "{path:?}");
    }
}
