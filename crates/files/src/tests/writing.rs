//! Delimited output, and how files are replaced.

use super::*;
use crate::output::{Destination, Folder, Staged};
use datalog_engine::{Found, Table};
use std::fs;
use std::path::Path;

pub(super) const CSV: Directive = &[("rfc4180", "true")];

impl Fixture {
    /// Stages the rows of a CSV file, and returns what was printed.
    pub fn stage(
        &self,
        csv: &str,
        directive: Directive,
        folder: &Folder,
        staged: &mut Staged,
    ) -> Result<String, Error> {
        self.stage_rows(&self.read(CSV, csv).unwrap(), directive, folder, staged)
    }

    pub fn stage_rows(
        &self,
        rows: &Rows,
        directive: Directive,
        folder: &Folder,
        staged: &mut Staged,
    ) -> Result<String, Error> {
        let table = Table::new(rows.clone());
        let found = Found::listed(table.len(), table.into());
        let mut printed = Vec::new();
        Destination::new(&self.heading, directive, folder)?.write(&found, &self.store, staged, &mut printed)?;
        Ok(String::from_utf8(printed).unwrap())
    }

    pub fn write(&self, csv: &str, directive: Directive, folder: &Path) -> Result<String, Error> {
        let mut staged = Staged::default();
        let printed = self.stage(csv, directive, &Folder::At(folder.into()), &mut staged)?;
        staged.commit().map(|()| printed)
    }
}

/// The text of `r.csv` for the rows of a CSV file.
fn written(columns: Columns, csv: &str, directive: Directive) -> Result<String, Error> {
    let folder = tempfile::tempdir().unwrap();
    Fixture::new(columns).write(csv, directive, folder.path())?;
    Ok(fs::read_to_string(folder.path().join("r.csv")).unwrap())
}

#[test]
fn values_are_spelled_as_souffle_does() {
    let columns = &[("a", Kind::I64), ("b", Kind::U64), ("c", Kind::F64), ("d", LIST), ("e", Kind::I32)];
    let csv = "-9223372036854775808,18446744073709551615,0.5,\"[a, nil]\",0\n";
    assert_eq!(written(columns, csv, &[]).unwrap(), "-9223372036854775808\t18446744073709551615\t0.5\t[a, nil]\t0\n");
    assert_eq!(written(STOCK, "a,1", &[("headers", "true"), ("delimiter", "; ")]).unwrap(), "item; units\na; 1\n");
    assert_eq!([written(&[], "\n", &[]).unwrap(), written(&[], "", &[]).unwrap()], ["()\n", ""]);
}

#[test]
fn quoted_output_holds_anything() {
    let csv = "\"a\t\"\"b\"\",\r\n\",\"$Node(\"\"\\\"\"\\\\)\"\", $Leaf)\",\"\"\"\",1\n";
    let columns = &[("a", Kind::Text), ("b", TREE), ("c", Kind::Char), ("d", Kind::I64)];
    assert_eq!(written(columns, csv, CSV).unwrap(), csv);
}

#[test]
fn text_that_would_not_read_back_is_refused() {
    let cases: [(Columns, &str, Directive, &str); 9] = [
        (STOCK, "a\tb,1", &[], "`a\\tb` in column `item`"),
        (STOCK, "\"a\nb\",1", &[], "line break"),
        (TEXTS, "a,\"b\r\"\n", &[], "column `to`"),
        (STOCK, "\"a,b\",1", &[("delimiter", ",")], "`a,b`"),
        (STOCK, "\"\"\"a\",1", &[("delimiter", ",")], "starts with a quote"),
        (STOCK, "a:,1", &[("delimiter", "::")], "`a:`"),
        (NUMBERS, "-1,1", &[("delimiter", "-")], "`-1`"),
        (&[("x", LIST)], "\"[a\tb, nil]\"", &[], "[a\\tb, nil]"),
        (&[("x", Kind::Text)], "\"\u{FEFF}a\"", &[], "starts with"),
    ];
    for (columns, csv, directive, cause) in cases {
        assert_words(&written(columns, csv, directive).unwrap_err().to_string(), &["r.csv", cause, "rfc4180=true"]);
    }
    assert_eq!(written(STOCK, "\"a\nb\",1", &[("verbatim", "true")]).unwrap(), "a\nb\t1\n");
}

#[test]
fn values_that_differ_are_written_differently() {
    assert_eq!(written(&[("x", Kind::Text)], "\"\"", &[]).unwrap(), "\t\n");
    let list = "\"[\"\"Smith, Jo\"\", [x, nil]]\"";
    assert_eq!(written(&[("x", LIST)], list, &[]).unwrap(), "[\"Smith, Jo\", [x, nil]]\n");
    assert_eq!(written(&[("x", LIST)], list, &[("verbatim", "true")]).unwrap(), "[Smith, Jo, [x, nil]]\n");
}

#[test]
fn a_row_that_looks_like_a_header_does_not_come_first() {
    assert_eq!(written(TEXTS, "from,to\na,b", &[]).unwrap(), "a\tb\nfrom\tto\n");
    assert_eq!(written(STOCK, "a,1", &[("headers", "true"), ("attributeNames", "p\tq")]).unwrap(), "p\tq\na\t1\n");
}

#[test]
fn a_file_that_cannot_be_replaced_restores_those_before_it() {
    let temporary = tempfile::tempdir().unwrap();
    let fixture = Fixture::new(STOCK);
    let mut staged = Staged::default();
    let folder = Folder::At(temporary.path().into());
    fixture.write("old,1", &[], temporary.path()).unwrap();
    let directives: [Directive; 3] = [&[], &[("filename", "new")], &[("filename", "blocked")]];
    for directive in directives {
        fixture.stage("new,1", directive, &folder, &mut staged).unwrap();
    }
    fs::create_dir(temporary.path().join("blocked")).unwrap();
    assert_words(&staged.commit().unwrap_err().to_string(), &["cannot replace", "blocked"]);
    assert_eq!(fs::read_to_string(temporary.path().join("r.csv")).unwrap(), "old\t1\n");
    assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 2);
}

#[test]
fn printed_rows_are_sorted() {
    let printed = Fixture::new(STOCK).stage("b,1\na,10\na,-2\na,9", &[], &Folder::Print, &mut Staged::default());
    let rules = "===============\n";
    assert_eq!(printed.unwrap(), format!("---------------\nr\nitem\tunits\n{rules}a\t-2\na\t9\na\t10\nb\t1\n{rules}"));
}

#[test]
fn a_failure_leaves_every_old_file_and_no_new_one() {
    let temporary = tempfile::tempdir().unwrap();
    let fixture = Fixture::new(STOCK);
    let mut staged = Staged::default();
    let folder = Folder::At(temporary.path().into());
    fixture.write("old,1", &[], temporary.path()).unwrap();
    fixture.stage("new,1", &[], &folder, &mut staged).unwrap();
    fixture.stage("a,1", &[("filename", "r.csv/below")], &folder, &mut staged).unwrap_err();
    drop(staged);
    assert_eq!(fs::read_to_string(temporary.path().join("r.csv")).unwrap(), "old\t1\n");
    assert_eq!(fs::read_dir(temporary.path()).unwrap().count(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    assert_words(&written(STOCK, "a,1", &[("filename", "/dev/full")]).unwrap_err().to_string(), &["No space left"]);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let real = folder.path().join("real");
    fs::write(&real, "old").unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&real, folder.path().join("r.csv")).unwrap();
    Fixture::new(STOCK).write("a,1", &[], folder.path()).unwrap();
    assert_eq!(fs::read_to_string(&real).unwrap(), "a\t1\n");
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o600);
}
