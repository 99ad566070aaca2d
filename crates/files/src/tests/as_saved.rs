//! Files as people, Windows and spreadsheets save them: each gives the clean result, or names the option it needs.

use super::*;

const CLEAN: [&str; 2] = ["bolt|40", "гайка|1000"];

#[test]
fn utf16_needs_a_byte_order_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let encoded = |text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        assert_eq!(rows(STOCK, &[], encoded("\u{FEFF}bolt\t40\r\nгайка\t1000\r\n")), CLEAN);
        refused(TEXTS, &[], encoded("a\tb\n"), &["r.facts:1", "byte order mark"]);
    }
}

#[test]
fn files_that_are_not_text_are_named() {
    refused(STOCK, &[], b"PK\x03\x04\x14\0\xFF", &["workbook"]);
    refused(STOCK, &[], b"\xFF\xFE\0\0a\0\0\0", &["UTF-32"]);
    #[cfg(not(feature = "gzip"))]
    refused(STOCK, &[], b"\x1F\x8B\x08", &["the feature `gzip`"]);
}

#[test]
fn a_header_that_cannot_be_a_row_is_passed_over() {
    assert_eq!(rows(STOCK, &[], " Item \tUNITS\tnote\nbolt\t40\nгайка\t1000\n"), CLEAN);
    refused(STOCK, &[], "part\tcount\nbolt\t40\n", &["r.facts:1", "headers=true"]);
    refused(STOCK, &[("headers", "false")], "item\tunits\n", &["`units`"]);
}

#[test]
fn a_header_that_could_be_a_row_is_an_error() {
    for file in ["From\tTo\na\tb\n", "to\tfrom\na\tb\n"] {
        assert_words(&read_csv(TEXTS, &[], file).unwrap_err(), &["r.csv:1", "headers=true", "headers=false"]);
    }
    assert_eq!(read_csv(TEXTS, &[("headers", "false")], "from\tto\n").unwrap(), ["from|to"]);
    assert_eq!(read_csv(TEXTS, &[("headers", "true")], "from\tto\nfrom\tto\n").unwrap(), ["from|to"]);
    assert_eq!(read_csv(TEXTS, &[("verbatim", "true")], "from\tto\n").unwrap(), ["from|to"]);
    assert_words(&read_csv(TEXTS, &[("headers", "true")], "Roads\nfrom\tto\n").unwrap_err(), &["skip=N"]);
    assert_words(&read_csv(TEXTS, &[("attributeNames", "p\tq")], "p\tq\n").unwrap_err(), &["headers=true"]);
}

#[test]
fn a_fact_file_has_no_header() {
    assert_eq!(rows(TEXTS, &[], "from\tto\na\tb\n"), ["from|to", "a|b"]);
}

#[test]
fn a_header_in_another_order_needs_columns() {
    refused(NUMBERS, &[("headers", "true")], "to\tfrom\n1\t2\n", &["columns=\"1:0\"", "columns=\"0:1\""]);
    refused(NUMBERS, &[], "id\tfrom\tto\n0\t1\t2\n", &["columns=\"1:2\""]);
    assert_eq!(rows(NUMBERS, &[("columns", "1:0")], "to\tfrom\n1\t2\n"), ["2|1"]);
}

#[test]
fn so_does_one_that_has_only_some_of_the_names() {
    refused(NUMBERS, &[("headers", "true")], "to\tsource\n1\t2\n", &["`to` in field 0", "columns=\"0:1\""]);
    assert_eq!(rows(NUMBERS, &[("headers", "true"), ("columns", "1:0")], "to\tsource\n1\t2\n"), ["2|1"]);
    assert_eq!(rows(NUMBERS, &[("headers", "true")], "source\tto\n1\t2\n"), ["1|2"]);
}

#[test]
fn titles_need_skip() {
    let file = "Stock in May\n\nitem\tunits\nbolt\t40\nгайка\t1000\n";
    refused(STOCK, &[], file, &["r.facts:1", "skip=1"]);
    assert_eq!(rows(STOCK, &[("skip", "1")], file), CLEAN);
    assert_eq!(rows(STOCK, &[("headers", "true")], file), CLEAN);
}

#[test]
fn other_delimiters_are_suggested() {
    refused(STOCK, &[], "bolt;40\n", &["delimiter=\";\""]);
    refused(STOCK, &[], "\"bolt\",40\n", &["delimiter=\",\", rfc4180=true"]);
    refused(STOCK, &[("rfc4180", "true")], "\"bolt\";40\n", &["delimiter=\";\""]);
    refused(STOCK, &[], "sep=;\nbolt;40\n", &["delimiter=\";\""]);
    assert_eq!(rows(STOCK, &[("delimiter", ";")], "sep=;\nbolt;40\n;\nгайка;1000\n"), CLEAN);
    refused(TEXTS, &[("delimiter", ",")], "a, b\nc, d\n", &["r.facts:1", "delimiter=\", \""]);
    assert_eq!(rows(TEXTS, &[("delimiter", ",")], "a, b\nc,d\n"), ["a| b", "c|d"]);
    refused(TEXTS, &[("rfc4180", "true")], "a,\"b, c\"\nd, e\nf,\"g\"\n", &["r.facts:2", "delimiter=\", \""]);
    assert_eq!(rows(TEXTS, &[("rfc4180", "true")], "a,\" b\"\n"), ["a| b"]);
}

#[test]
fn quotes_need_rfc4180() {
    refused(STOCK, &[], "\"bolt\"\t\"40\"\n", &["rfc4180=true, delimiter=\"\\t\""]);
    refused(STOCK, &[("delimiter", ",")], "\"bolt, long\",40\n", &["rfc4180=true"]);
    refused(STOCK, &[("delimiter", ",")], "a,1\n\"b\",2\n", &["r.facts:2", "rfc4180=true", "rfc4180=false"]);
    assert_eq!(rows(STOCK, &[("delimiter", ","), ("rfc4180", "false")], "\"b\",2\n"), ["\"b\"|2"]);
}

#[test]
fn numbers_with_one_meaning_are_read() {
    for spelling in [" 1000 ", "\u{A0}1000", "+1000", "1000.0", "1000.000", "１０００", "0x3E8"] {
        assert_eq!(rows(STOCK, &[], format!("bolt\t40\nгайка\t{spelling}\n")), CLEAN, "{spelling}");
    }
    assert_eq!(rows(&[("x", Kind::F64)], &[], "\u{2212}1.5\n 2e3\n1.000\n"), ["-1.5", "2000", "1"]);
}

#[test]
fn numbers_with_two_meanings_need_an_option() {
    refused(STOCK, &[], "a\t1,000\n", &["`1,000`", "thousands=\",\"", "decimal=\",\""]);
    refused(STOCK, &[], "a\t1.000\n", &["thousands=\".\"", "decimal=\".\""]);
    refused(STOCK, &[], "a\t1\u{202F}000\n", &["thousands=\" \""]);
    refused(STOCK, &[], "a\t1.5\n", &["float"]);
    refused(STOCK, &[], "a\t1.2E+11\n", &["exponent"]);
    refused(&[("x", Kind::F64)], &[], "1,5\n", &["decimal=\",\""]);
    assert_eq!(rows(STOCK, &[("thousands", ",")], "bolt\t40\nгайка\t1,000\n"), CLEAN);
    assert_eq!(rows(STOCK, &[("thousands", ".")], "bolt\t40,0\nгайка\t1.000\n"), CLEAN);
    assert_eq!(rows(&[("x", Kind::F64)], &[("thousands", ".")], "1\n1.234\n1.234,5\n"), ["1", "1234", "1234.5"]);
    refused(STOCK, &[("thousands", ",")], "a\t10,00\n", &["`10,00`"]);
    refused(&[("x", Kind::F64)], &[("decimal", ",")], "1\n1.5\n", &["r.facts:2"]);
}

#[test]
fn a_bad_first_row_is_not_taken_for_a_title() {
    for file in ["1\tN/A\n", "1;2\n"] {
        let message = Fixture::new(NUMBERS).read(&[], file).err().unwrap().to_string();
        assert!(!message.contains("header"), "{message}");
    }
}
