//! Compression, JSON and SQLite.

use super::writing::CSV;
use super::*;

const EVERYTHING: Columns = &[
    ("the \"text\"", Kind::Text),
    ("signed", Kind::I64),
    ("unsigned", Kind::U64),
    ("float", Kind::F64),
    ("truth", Kind::Bool),
    ("list", LIST),
    ("tree", TREE),
];
const AWKWARD: &str = "\"a\t'\"\"\n\\\0\",-9223372036854775808,18446744073709551615,NaN,true,nil,$Leaf\n\
                       007,1,2,-inf,false,\"[\"\"x, ]\"\", [y, nil]]\",\"$Node(\"\"\\\"\")\"\", $Leaf)\"\n\
                       ,0,0,0.1,true,nil,$Leaf\n";

/// Writes awkward values and reads them back, or expects to be told of the feature that is off.
fn round_trip(directive: Directive, feature: &str, is_on: bool) {
    let fixture = Fixture::new(EVERYTHING);
    let folder = tempfile::tempdir().unwrap();
    let written = fixture.write(AWKWARD, directive, folder.path());
    if !is_on {
        return assert_words(&written.unwrap_err().to_string(), &["feature", feature]);
    }
    written.unwrap();
    let read = fixture.load(|loader| loader.read_directive(folder.path(), directive)).unwrap();
    let [mut found, mut expected] = [read, fixture.read(CSV, AWKWARD).unwrap()].map(|rows| fixture.show(&rows));
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}

#[test]
fn every_format_reads_what_it_wrote() {
    round_trip(&[("compress", "true"), ("rfc4180", "true"), ("filename", "r.gz")], "gzip", cfg!(feature = "gzip"));
    round_trip(&[("IO", "jsonfile")], "json", cfg!(feature = "json"));
    round_trip(&[("IO", "jsonfile"), ("format", "object")], "json", cfg!(feature = "json"));
    round_trip(&[("IO", "sqlite"), ("name", "a\"; --")], "sqlite", cfg!(feature = "sqlite"));
}

#[cfg(feature = "gzip")]
#[test]
fn a_cut_archive_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    Fixture::new(STOCK).write("a,1", &[("compress", "true")], folder.path()).unwrap();
    let archive = std::fs::read(folder.path().join("r.csv.gz")).unwrap();
    assert_eq!(rows(STOCK, &[], archive.repeat(2)), ["a|1", "a|1"]);
    refused(STOCK, &[], &archive[..archive.len() - 3], &["r.facts"]);
}

#[cfg(feature = "json")]
mod json {
    use super::*;

    const JSON: Directive = &[("IO", "json")];

    #[test]
    fn the_layout_is_that_of_souffle() {
        let fixture = Fixture::new(&[("n", Kind::I64), ("list", LIST)]);
        let print = |directive| fixture.write("2,nil\n1,\"[a, nil]\"", directive, ".".as_ref()).unwrap();
        assert_eq!(print(JSON), "[[1, [\"a\", null]],\n[2, null]]\n");
        assert_eq!(
            print(&[("IO", "json"), ("format", "object")]),
            "[{\"n\": 1, \"list\": {\"head\": \"a\", \"tail\": null}},\n{\"n\": 2, \"list\": null}]\n"
        );
    }

    #[test]
    fn rows_are_arrays_or_objects() {
        assert_eq!(rows(STOCK, JSON, r#"[["a", 1.000], {"units": "2", "item": "\u00e9"}]"#), ["a|1", "é|2"]);
        assert_eq!(warned(STOCK, JSON, r#"[["a", 1, 0], ["b", 2, 0]]"#, &["surplus"]), ["a|1", "b|2"]);
        assert_eq!(["[]", "[null]"].map(|file| rows(&[], JSON, file).len()), [0, 1]);
    }

    #[test]
    fn errors_have_lines() {
        refused(STOCK, JSON, "[[\"a\", 1],\n[\"b\", 1.5]]", &["r.facts:2", "`units`", "`1.5`"]);
        refused(STOCK, JSON, "[\n\n{\"item\": \"a\"}]", &["r.facts:3", "`units`"]);
        refused(STOCK, JSON, "[[null, 1]]", &["`item`", "`null`"]);
        refused(STOCK, JSON, "[[\"a\", 1],\n]", &["r.facts:2", "JSON"]);
        let deep = format!("[[{}null{}]]", "[\"\",".repeat(1100), "]".repeat(1100));
        refused(&[("x", LIST)], JSON, deep, &["deep"]);
    }
}

#[cfg(feature = "sqlite")]
mod sqlite {
    use super::*;
    use crate::output::{Folder, Staged};
    use rusqlite::Connection;

    const A: Directive = &[("IO", "sqlite"), ("filename", "db"), ("name", "a")];
    const B: Directive = &[("IO", "sqlite"), ("filename", "./db"), ("name", "b")];

    #[test]
    fn relations_share_a_database_and_change_together() {
        let fixture = Fixture::new(STOCK);
        let temporary = tempfile::tempdir().unwrap();
        let stage = |csv| {
            let folder = Folder::At(temporary.path().into());
            let mut staged = Staged::default();
            [A, B].into_iter().for_each(|directive| _ = fixture.stage(csv, directive, &folder, &mut staged).unwrap());
            staged
        };
        stage("nut,1\nbolt,1").commit().unwrap();
        stage("bolt,2").commit().unwrap();
        drop(stage("lost,3"));
        let sql = "SELECT group_concat(a.item || b.units || symbol) FROM a, b, _a, __SymbolTable WHERE _a.\"0\" = id";
        let database = Connection::open(temporary.path().join("db")).unwrap();
        assert_eq!(database.query_row(sql, [], |row| row.get::<_, String>(0)).unwrap(), "bolt2bolt");
    }

    #[test]
    fn what_souffle_wrote_is_replaced() {
        let fixture = Fixture::new(STOCK);
        let folder = tempfile::tempdir().unwrap();
        let sql = "CREATE TABLE '_a' ('0' INTEGER, '1' INTEGER); CREATE VIEW 'a' AS SELECT '_a'.'0' AS 'x' FROM '_a'";
        Connection::open(folder.path().join("db")).unwrap().execute_batch(sql).unwrap();
        fixture.write("nut,1", A, folder.path()).unwrap();
        assert_eq!(fixture.show(&fixture.load(|loader| loader.read_directive(folder.path(), A)).unwrap()), ["nut|1"]);
    }

    #[test]
    fn columns_in_another_order_need_an_option() {
        let fixture = Fixture::new(TEXTS);
        let folder = tempfile::tempdir().unwrap();
        let read = |directive| fixture.load(|loader| loader.read_directive(folder.path(), directive));
        let sql = "CREATE VIEW a AS SELECT 'y' AS 'to', 'x' AS 'from'";
        Connection::open(folder.path().join("db")).unwrap().execute_batch(sql).unwrap();
        assert_words(&read(A).err().unwrap().to_string(), &["columns=\"1:0\""]);
        let by_names = &[("IO", "sqlite"), ("filename", "db"), ("name", "a"), ("columns", "1:0")];
        assert_eq!(fixture.show(&read(by_names).unwrap()), ["x|y"]);
    }

    #[test]
    fn a_table_of_the_user_is_read_but_never_replaced() {
        let fixture = Fixture::new(STOCK);
        let folder = tempfile::tempdir().unwrap();
        let read = |directive| fixture.load(|loader| loader.read_directive(folder.path(), directive));
        assert!(read(A).is_err() && !folder.path().join("db").exists());
        let sql = "CREATE TABLE a (x, y); INSERT INTO a VALUES (NULL, 2.0); CREATE VIEW b AS SELECT 'x', NULL";
        Connection::open(folder.path().join("db")).unwrap().execute_batch(sql).unwrap();
        fixture.write("a,1", A, folder.path()).unwrap_err();
        assert_eq!(fixture.show(&read(A).unwrap()), ["|2"]);
        assert_words(&fixture.write("a,1", B, folder.path()).unwrap_err().to_string(), &["view `b`", "lost"]);
        assert_words(&read(B).err().unwrap().to_string(), &["table `b`, row 1", "`null`", "missing=skip"]);
    }
}
