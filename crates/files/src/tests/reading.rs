//! Fact files and Soufflé's options.

use super::*;

const CSV: Directive = &[("rfc4180", "true")];

#[test]
fn line_ends_marks_and_blank_lines_are_harmless() {
    for file in
        ["a\t1\nb\t2\n", "\u{FEFF}a\t1\r\nb\t2", "\n\r\na\t1\n\n\nb\t2\r\n\r\n", "a\t1\rb\t2\r", "a\t1\n \t\nb\t2"]
    {
        assert_eq!(rows(STOCK, &[], file), ["a|1", "b|2"], "{file:?}");
    }
    assert_eq!(rows(TEXTS, &[], "a\tb\r\nc\td\r\ne\tf\r"), ["a|b", "c|d", "e|f"]);
    assert_eq!(rows(&[("x", Kind::Text)], &[], "a\n\n\r\n \n"), ["a", " "]);
    assert!(rows(TEXTS, &[], "\u{FEFF}").is_empty());
}

#[test]
fn text_is_verbatim() {
    assert_eq!(rows(TEXTS, &[], "\"a\"\t b \nC:\\n\t\nx\ry\t東京\n"), ["\"a\"| b ", "C:\\n|", "x\ry|東京"]);
}

#[test]
fn any_line_makes_a_relation_without_columns_true() {
    assert_eq!(["", "\u{FEFF}", "\n", "()\n()"].map(|file| rows(&[], &[], file).len()), [0, 0, 1, 1]);
    assert_eq!(["\n", "\n()\n"].map(|file| rows(&[], &[("headers", "true")], file).len()), [0, 1]);
}

#[test]
fn surplus_fields_are_an_error_unless_the_table_is_plainly_wider() {
    assert_eq!(rows(STOCK, &[], "a\t1\t\nb\t2\t\t\n"), ["a|1", "b|2"]);
    assert_eq!(warned(STOCK, &[], "a\t1\tx\nb\t2\ty\n", &["r.facts:1", "surplus", "columns=\"0:1\""]), ["a|1", "b|2"]);
    for file in ["a\tb\nc\td\te\n", "a\tb\tc\nd\te\n"] {
        refused(TEXTS, &[], file, &["r.facts:2", "columns=\"0:1\""]);
    }
    assert_words(&read_csv(TEXTS, &[("delimiter", ",")], "Smith,Jo,x\n").unwrap_err(), &["surplus"]);
    assert_eq!(read_csv(STOCK, &[], "item\tunits\tnote\na\t1\tx\n").unwrap(), ["a|1"]);
}

#[test]
fn a_verbatim_file_is_read_as_souffle_reads_it() {
    const VERBATIM: Directive = &[("verbatim", "true"), ("delimiter", ",")];
    assert_eq!(rows(&[("x", Kind::Text)], VERBATIM, "a\n\n\"b\"\n"), ["a", "", "\"b\""]);
    assert_eq!(warned(TEXTS, VERBATIM, "a, b\nc, d,e\n", &["surplus"]), ["a| b", "c| d"]);
}

#[test]
fn errors_name_the_file_the_line_and_the_text() {
    refused(NUMBERS, &[], "1\t2\n\n3\tfour\n", &["r.facts:3", "`to`", "`four`"]);
    refused(NUMBERS, &[], "1\t2\n4    6\n", &["r.facts:2", "`4    6`", "spaces"]);
    refused(NUMBERS, &[], "1\t2\n3\t\n", &["r.facts:2", "an empty field"]);
    refused(NUMBERS, &[], "1\t2\n3\t9223372036854775808\n", &["9223372036854775808", "range"]);
    refused(&[("x", Kind::F32)], &[], "1e39", &["1e39", "range"]);
    refused(NUMBERS, &[], "1\t2\n".repeat(50_000) + "x\t1\n", &["r.facts:50001"]);
    refused(TEXTS, &[], b"a\tb\ncaf\xE9\tb\n", &["r.facts:2", "caf", "UTF-8"]);
}

/// The same value, on the first line and then on lines that take the fast path.
#[test]
fn integers_of_every_length_agree_with_rust() {
    fn check<T: std::str::FromStr + ToString>(columns: Columns, text: &str) {
        let fixture = Fixture::new(columns);
        let expected = text.parse::<T>().ok().map(|value| value.to_string());
        for before in ["", "0\n"] {
            let rows = fixture.read(&[], format!("{before}{text}\n1\n1\n1\n1\n")).ok();
            assert_eq!(rows.map(|rows| fixture.show(&rows)[before.len() / 2].clone()), expected, "{text}");
        }
    }
    let edges = (0..66).flat_map(|bits| [(1_i128 << bits) - 1, 1 << bits]);
    let magnitudes = edges.chain((0..21).flat_map(|digits| [10_i128.pow(digits) - 1, 10_i128.pow(digits)]));
    let odd = ["-", "--1", "1-", "+7", "007", "1:", "1/", "1é", "0000000000000000000000001"].map(String::from);
    for text in magnitudes.flat_map(|value| [value, -value]).map(|value| value.to_string()).chain(odd) {
        check::<i64>(&[("x", Kind::I64)], &text);
        check::<u64>(&[("x", Kind::U64)], &text);
        check::<i32>(&[("x", Kind::I32)], &text);
        check::<u32>(&[("x", Kind::U32)], &text);
        check::<u8>(&[("x", Kind::U8)], &text);
    }
}

#[test]
fn other_kinds() {
    let columns = &[("a", Kind::U64), ("b", Kind::F64), ("c", Kind::Bool), ("d", Kind::Char)];
    let file = "0xFF\t-0.0\ttrue\té\n0b101\tnan\tFALSE\t \n1\t-inf\tfalse\t1\n";
    assert_eq!(rows(columns, &[], file), ["255|0|true|é", "5|NaN|false| ", "1|-inf|false|1"]);
}

#[test]
fn lines_cross_blocks() {
    let long = "é".repeat(100_000);
    let file: String =
        (0..20_000).map(|number| format!("{}\t{number}\r\n", if number == 7 { &long } else { "ü" })).collect();
    let found = rows(STOCK, &[], file);
    assert_eq!((found.len(), &found[7], &found[19_999][..]), (20_000, &format!("{long}|7"), "ü|19999"));
}

#[test]
fn delimiters_headers_and_columns() {
    assert_eq!(rows(STOCK, &[("delimiter", "BOB")], "aBOB1\nbBOB2"), ["a|1", "b|2"]);
    assert_eq!(rows(NUMBERS, &[("delimiter", "5")], "152\n354\n657\n859\n152\n").len(), 5);
    assert_eq!(rows(STOCK, &[("headers", "true")], "\nwhat\thow many\na\t1\n"), ["a|1"]);
    assert_eq!(rows(STOCK, &[("columns", "2:0")], "1\tx\ta\ty\n2\tx\tb\n"), ["a|1", "b|2"]);
    refused(STOCK, &[("columns", "2:0")], "1\tx\n", &["needs 3 fields"]);
}

#[test]
fn quoted_fields() {
    let file = "a,b\n\"x, y\",\"3\"\" wide\"\r\n\"two\r\n\n\"\"lines\",\"\"\nclip [red,5\"\n";
    assert_eq!(rows(TEXTS, CSV, file), ["a|b", "x, y|3\" wide", "two\r\n\n\"lines|", "clip [red|5\""]);
    refused(STOCK, CSV, "\"a\nb\",1\nc,d\n", &["r.facts:3"]);
    refused(STOCK, CSV, "a,1\n\"b,2\nc,3\n", &["r.facts:2", "never closed"]);
    refused(STOCK, CSV, "\"a\"b,1\n", &["r.facts:1", "closing quote"]);
}

#[test]
fn records_hold_delimiters() {
    let columns = &[("list", LIST), ("tree", TREE), ("text", Kind::Text)];
    let expected = ["[a, [\"b,]\", nil]]|$Node(c, $Leaf)|[x,y]"];
    assert_eq!(rows(columns, &[], "[a, [\"b,]\", nil]]\t$Node(c, $Leaf)\t[x,y]"), expected);
    assert_eq!(rows(columns, &[("delimiter", ",")], "[a, [\"b,]\", nil]],$Node(c, $Leaf),[x,y]"), expected);
    refused(columns, &[], "[a, nil\t$Leaf\tx", &["`List`", "`[a, nil`"]);
}

#[test]
fn no_bytes_cause_a_panic() {
    let pieces =
        ["\t", "\n", "\r", ",", "\"", "[", "]", "1", "-", ".", "0x", "é", " ", "nil", "$Leaf", "12345678", "\0"];
    let directives: [Directive; 5] =
        [&[], CSV, &[("delimiter", ",")], &[("delimiter", "é"), ("columns", "2:0")], &[("thousands", ".")]];
    let mut state = 1_u64;
    let mut next = |below: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % below
    };
    for _ in 0..20_000 {
        let columns = [NUMBERS, TEXTS, STOCK, &[("a", LIST), ("b", TREE)], &[("x", Kind::F64)], &[]][next(6)];
        let start = ["", "1\t1\n", "1,1\n"][next(3)];
        let file: String = (0..next(12)).map(|_| pieces[next(pieces.len())]).collect();
        _ = Fixture::new(columns).read(directives[next(5)], format!("{start}{file}"));
    }
}

#[test]
fn threads_read_the_same_rows_and_find_the_same_error() {
    let line = |number: u64| match number % 997 {
        0 => format!("\"{number}\",{number}\n"),
        1 => format!("{},1\n\n", number << 40),
        _ => format!("{},{number}\n", number % 5000),
    };
    let (text, csv): (String, Directive) = ((0..20_000).map(line).collect(), &[("rfc4180", "true")]);
    let several = Threads::of(&datalog_engine::Options::new().threads(3).share_eagerly());
    let [alone, shared] = [Threads::ONE, several].map(|threads| {
        let fixture = Fixture { threads, ..Fixture::new(NUMBERS) };
        let rows = fixture.read(csv, &text).unwrap();
        let error = fixture.read(csv, text.clone() + "1,x\n").err();
        (fixture.show(&rows), rows.column(0).to_vec(), error.unwrap().to_string())
    });
    assert!(alone.0.len() == 20_000 && alone == shared, "{} and {}", alone.2, shared.2);
}

#[test]
fn a_missing_field_takes_its_default() {
    let file = "a\t\nb\tNA\nc\t n/a \nd\tnull\ne\t5\n";
    assert_eq!(rows(STOCK, &[("defaults", "units=0")], file), ["a|0", "b|0", "c|0", "d|0", "e|5"]);
    // Text is missing only in the exact spellings, since `Na` and `NULL` are names too.
    assert_eq!(rows(STOCK, &[("defaults", "item=?")], "NA\t1\nNa\t2\n\t3\n"), ["?|1", "Na|2", "?|3"]);
    refused(STOCK, &[("defaults", "units=0")], "a\tmany\n", &["r.facts:1", "`many`"]);
}

#[test]
fn a_missing_field_is_an_error_unless_its_row_is_to_be_skipped() {
    let file = "NA\t1\nb\tN/A\nc\t\n";
    refused(STOCK, &[], file, &["r.facts:2", "defaults=\"units=", "missing=skip"]);
    assert_eq!(warned(STOCK, &[("missing", "skip")], file, &["r.facts:2", "skipped 2 rows"]), ["NA|1"]);
    refused(NUMBERS, &[("missing", "skip")], "1\t2\nNA\tx\n", &["r.facts:2", "`x`"]);
}
