//! Programs as editors save them.

use super::*;

const PROGRAM: &str = "// Cafés\n.output name\nname(\"Café\").\n";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn each_encoding_and_line_end_gives_the_same_program() {
    let project = Project::new(PROGRAM);
    let clean = project.succeeds("explain p.dl --stage rewritten");
    assert!(clean.contains("(\"Café\")."), "{clean}");
    project.write("sub/word.h", "#define WORD \"Café\"\n");
    let preprocessed = "#include \"word.h\"\n.output name\nname(WORD).\n";
    for text in [PROGRAM, preprocessed] {
        let marked = format!("\u{feff}{text}");
        let forms = [
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ];
        for form in forms {
            project.write("sub/p.dl", &form);
            assert_eq!(project.succeeds("explain sub/p.dl --stage rewritten"), clean, "{form:?}");
        }
    }
}

#[test]
fn a_converted_file_keeps_its_name_and_lines() {
    let project = Project::new("");
    project.write("p.dl", utf16("\u{feff}#define ONE 1\n.output n\nn(ONE, ).\n", u16::to_le_bytes));
    project.fails("check p.dl", 1, &["p.dl:3"]);
}

#[test]
fn a_file_that_is_not_text_is_named() {
    let project = Project::new("");
    for start in [&b"{\\rtf1"[..], b"PK\x03\x04\x14\0", b"\xFF\xFE\0\0", b"a\0(\0"] {
        project.write("p.dl", start);
        project.fails("check p.dl", 1, &["not plain text", "UTF-8"]);
    }
}

#[test]
fn a_printed_rewrite_keeps_subsumption_and_the_types_of_constants() {
    let project = Project::new(
        "
        .decl best(key: number, cost: number)
        best(1, 2). best(1, 3).
        best(k, a) <= best(k, b) :- b < a.
        .query cheapest() using magic ?- best(1, cost).

        .decl link, path(from: unsigned, to: unsigned)
        link(18446744073709551615, 1).
        path(x, y) :- link(x, y), 200u8 bshl 1 < 150.
        path(x, z) :- path(x, y), link(y, z).
        .query reached() ?- path(18446744073709551615, y).
        ",
    );
    project.write("q.dl", project.succeeds("explain p.dl --stage rewritten"));
    project.succeeds("run q.dl");
    assert_eq!([project.lines("cheapest.csv"), project.lines("reached.csv")], [["2"], ["1"]]);
}
