//! Every type of column.

use datalog_runtime::{ErrorKind, Value, datalog};

/// Tests that constants, in facts and in rules, meet the same values given as inputs. The values must be in order.
macro_rules! constants_match_inputs {
    ($($test:ident: $ty:ty = $($value:literal),*;)*) => {$(
        #[test]
        fn $test() {
            datalog! {
                struct Values;
                .decl given(x: $ty)
                .decl fact(x: $ty)
                .decl compared(x: $ty)
                .input given
                .output fact, joined, compared, greatest
                $(fact($value). compared(x) :- given(x), x = $value.)*
                joined(x) :- given(x), fact(x).
                greatest(x) :- x = max y : given(y).
            }
            let (values, mut program): ([$ty; _], _) = ([$($value),*], Values::default());
            program.given.extend(values.iter().rev());
            let model = program.run().unwrap();
            assert_eq!([model.fact.sorted(), model.joined.sorted(), model.compared.sorted()], [values; 3]);
            assert_eq!(model.greatest.to_vec(), values[values.len() - 1..]);
        }
    )*};
}

constants_match_inputs! {
    of_i8: i8 = -128, -1, 0, 127;
    of_i16: i16 = -32768, 32767;
    of_i32: i32 = -2_147_483_648, -1, 2_147_483_647;
    of_i64: i64 = -9_223_372_036_854_775_808, -1_073_741_825, -1_073_741_824, 2_147_483_647, 2_147_483_648;
    of_i128: i128 = -170_141_183_460_469_231_731_687_303_715_884_105_728, -1, 18_446_744_073_709_551_616;
    of_isize: isize = -2_000_000_000, 0x7fff_ffff;
    of_u8: u8 = 0, b'a', 255;
    of_u16: u16 = 0, 65535;
    of_u32: u32 = 0, 2_147_483_648, 4_294_967_295;
    of_u64: u64 = 0, 4_294_967_295, 18_446_744_073_709_551_615;
    of_u128: u128 = 0, 340_282_366_920_938_463_463_374_607_431_768_211_455;
    of_usize: usize = 1, 3_000_000_000;
    of_f32: f32 = -1.5, 0.0, 0.1, 3e38;
    of_f64: f64 = -1e300, -0.1, 0.0, 5e-324, 2.5;
    of_bool: bool = false, true;
    of_char: char = '\0', '\'', 'é', '🦀';
}

#[test]
fn text_constants_match_inputs() {
    datalog! {
        struct Words;
        .decl given(x: symbol)
        .input given
        .output known
        fact(""). fact("tab\there"). fact(r#"say "hi""#). fact("naïve \u{1F980}").
        known(x) :- given(x), fact(x).
    }
    let (words, mut program) = (["", "naïve 🦀", "say \"hi\"", "tab\there"], Words::default());
    program.given.extend(words.into_iter().chain(["other"]));
    assert_eq!(program.run().unwrap().known.sorted(), words);
}

#[test]
fn floats_have_one_zero_and_one_nan() {
    datalog! {
        struct Floats;
        .decl x(value: float)
        .input x
        .output x
    }
    let mut floats = Floats::default();
    floats.x.extend([f64::NAN, 0.0, -0.0, -f64::NAN, f64::INFINITY]);
    assert_eq!(format!("{:?}", floats.run().unwrap().x.sorted()), "[0.0, inf, NaN]");
}

#[test]
fn a_users_type_needs_neither_debug_nor_ord() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Node(&'static str);
    datalog! {
        struct Graph;
        .decl edge(from: Node, to: Node)
        .input edge
        .output path, next
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), edge(y, z), x != z.
        next(x, y) :- edge(x, y), choice((x), (y)).
    }
    let mut graph = Graph::default();
    graph.edge.extend([(Node("a"), Node("b")), (Node("b"), Node("a"))]);
    graph.edge.insert((&Node("b"), &Node("c")));
    let Ok(model) = graph.run() else { panic!("the run fails") };
    assert_eq!((model.path.len(), model.next.len()), (4, 2));
    assert!(model.path.contains((Node("a"), Node("c"))) && !model.path.contains((Node("a"), Node("z"))));
    assert_eq!(model.path.get(Node("b")).filter(|(_, to)| to.0 == "c").count(), 1);
}

#[test]
fn any_rust_type_can_be_written() {
    use std::net::Ipv4Addr;
    datalog! {
        struct Hosts;
        .decl host(address: std::net::Ipv4Addr, ports: Vec<Option<u16>>, rack: (u8, [u8; 2]), tag: &'static str)
        .decl banned(address: std::net::Ipv4Addr)
        .input host, banned
        .output open
        open(address, ports, rack, tag) :- host(address, ports, rack, tag), !banned(address).
    }
    let (mut hosts, file) = (Hosts::default(), tempfile::NamedTempFile::new().unwrap());
    let host = |last| (Ipv4Addr::new(192, 0, 2, last), vec![Some(22), None], (1, [2, 3]), "web");
    hosts.host.extend([host(1), host(2)]);
    std::fs::write(&file, "192.0.2.1\n").unwrap();
    hosts.banned.load(&file).unwrap();
    assert_eq!(hosts.run().unwrap().open.to_vec(), [host(2)]);
}

#[test]
fn records_go_in_as_text_and_come_out_with_fields() {
    datalog! {
        struct Lists;
        .type List = [head: number, tail: List]
        .type Shape = Dot {} | Label { text: symbol }
        .decl list(l: List)
        .input list
        .output suffix, shape
        suffix(l) :- list(l).
        suffix(tail) :- suffix([_, tail]).
        shape($Label("x")).
    }
    let mut lists = Lists::default();
    lists.list.insert("[1, [2, nil]]");
    let model = lists.run().unwrap();
    assert_eq!(format!("{:?}", model.suffix.sorted()), "[nil, [1, [2, nil]], [2, nil]]");
    assert!(model.suffix.contains("[2, nil]") && !model.suffix.contains("[3, nil]"));
    let shape = model.shape.iter().next().unwrap();
    assert!(matches!((shape.branch(), shape.fields().next()), (Some("Label"), Some(Value::Text("x")))));
    lists.list.insert("[1, 2");
    assert_eq!(lists.run().unwrap_err().kind(), ErrorKind::Data);
}

#[test]
fn a_relation_can_be_wider_than_rusts_own_tuples() {
    datalog! {
        struct Wide;
        .decl wide(a: u8, b: u8, c: u8, d: u8, e: u8, f: u8, g: u8, h: u8, i: u8, j: u8, k: u8, l: u8, m: u8, n: u8,
            o: u8, p: u8, q: String)
        .input wide
        .output wide
    }
    let (row, mut wide) = ((0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, "q"), Wide::default());
    wide.wide.insert(row);
    let output = wide.run().unwrap().wide;
    assert!(output.contains(row));
    assert_eq!(output.rows().map(|row| (row.p, row.q)).collect::<Vec<_>>(), [(15, output.sorted()[0].16)]);
    assert!(format!("{output:?}").ends_with(r#"14, 15, "q")}"#));
    assert!(serde_json::to_string(&output).unwrap().ends_with(r#"14,15,"q"]]"#));
}
