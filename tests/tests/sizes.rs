//! Very large programs are compiled, or refused with the limit that they pass.

use std::fmt::Write;
use std::process::Output;

const EDGES: &str = ".decl e(x: number, y: number) .input e\n";

fn datalog(arguments: &str, files: impl IntoIterator<Item = (String, String)>) -> Output {
    let folder = tempfile::tempdir().unwrap();
    files.into_iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    datalog_tests::datalog().args(arguments.split(' ')).current_dir(&folder).output().unwrap()
}

#[track_caller]
fn printed(arguments: &str, program: String) -> String {
    let output = datalog(arguments, [("0.dl".into(), program)]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn assert_refused(files: impl IntoIterator<Item = String>, words: &str) {
    let output = datalog("check -w 0.dl", files.into_iter().enumerate().map(|(nth, text)| (format!("{nth}.dl"), text)));
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains(words), "not `{words}`, but: {message:.500}");
}

fn each(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(part)).join(separator)
}

#[test]
fn a_query_through_a_long_chain_of_rules_keeps_its_bodies_short() {
    let chain = each(1000, "\n", |nth| format!("r{}(x, z) :- r{nth}(x, y), e(y, z).", nth + 1));
    let text =
        printed("explain 0.dl --stage rewritten", format!("{EDGES} r0(x, y) :- e(x, y). {chain} ?- r1000(1, y)."));
    let longest = text.lines().map(|rule| rule.matches('(').count()).max().unwrap();
    assert!((2..=200).contains(&longest), "a rule has {longest} atoms");
}

/// It has more relations, indexes and remembered aggregates than are fields of one struct.
#[test]
fn a_program_of_many_relations_runs() {
    let step = |nth: usize| {
        let (next, far) = (nth + 1, nth + 2);
        format!(
            "e{nth}({nth}, {next}). e{nth}({nth}, {far}).
             r{next}(x, z) :- r{nth}(x, y), e{nth}(y, z), count : {{ e{nth}(y, _) }} = 2."
        )
    };
    let program = format!("r0(7, 0). r0(8, 1). {} .output r70 ?- r70(x, 70).", each(70, "\n", step));
    let text = printed("run -w 0.dl -D -", program);
    assert!(text.contains("=\n7\t70\n7\t71\n=") && text.contains("=\n7\n="), "{text}");
}

#[test]
fn adornments_do_not_grow_exponentially() {
    let row = |turn: usize| each(24, ", ", |nth| format!("x{}", (nth + turn) % 24));
    let swapped = row(0).replacen("x0, x1", "x1, x0", 1);
    let mut program = format!(".decl e({}) .input e ", each(24, ", ", |nth| format!("c{nth}: number")));
    for body in [format!("e({})", row(0)), format!("p({})", row(1)), format!("p({swapped})")] {
        _ = writeln!(program, "p({}) :- {body}.", row(0));
    }
    _ = write!(program, ".query q({}) using magic ?- p({}).", each(12, ", ", |nth| format!("x{nth}")), row(0));
    let text = printed("explain 0.dl --stage rewritten", program);
    assert_eq!(text.matches(".decl magic_p").count(), 32);
}

#[test]
fn facts_are_data_even_with_records() {
    let facts = each(10_000, "\n", |nth| format!("p([{nth}, $Named(\"n{}\")], -{nth}).", nth % 7));
    let types =
        ".type Tag = Named {name: symbol} | Bare {} .type Pair = [n: number, tag: Tag] .decl p(pair: Pair, n: number)";
    let rules = "p([3, $Bare()], 0). p(nil, 1). ?- p([3, tag], n), p([10, tag], _).";
    assert!(printed("run 0.dl -D -", format!("{types} {facts} {rules}")).contains("=\n$Named(n3)\t-3\n="));
}

#[test]
fn the_deepest_rules_run_and_compile() {
    let (sum, path) = ("1 + ".repeat(250), each(199, ", ", |nth| format!("e(x{nth}, x{})", nth + 1)));
    let program = format!("e(1, 1). .output p p({sum} x) :- e(x, _). p(x0) :- {path}, x199 > 0.");
    for command in ["run 0.dl -D -", "run -c 0.dl -D -"] {
        assert!(printed(command, program.clone()).contains("=\n1\n251\n="));
    }
}

/// Its 4,096 alternatives are far past the budget of generated code.
#[test]
fn a_rule_of_many_alternatives_is_mostly_data() {
    let body = each(12, ", ", |link| format!("(e(x{link}, x{0}); e(x{0}, x{link}))", link + 1));
    let program = format!("e(1, 2). e(2, 3). .output p p(x0, x12) :- {body}.");
    assert!(printed("explain 0.dl --stage rust", program.clone()).matches("fn __routine").count() < 1000);
    assert!(printed("run -c 0.dl -D -", program).contains("=\n1\t1\n1\t3\n2\t2\n3\t1\n3\t3\n="));
}

#[test]
fn past_a_limit_comes_a_refusal() {
    let fact = |term: String| format!(".decl f(x: number) f({term}).");
    let rule = |part: &str, times| format!(".decl f(x: number) f(x) :- {}.", vec![part; times].join(", "));
    let nested = format!("{}1{}", "(".repeat(20_000), ")".repeat(20_000));
    let doubling = each(60, " ", |nth| format!(".comp C{nth} {{ .init a = C{0} .init b = C{0} }}", nth + 1));
    let wide = format!("f({})", ["1"; 400].join(", "));
    for (program, words) in [
        (fact(nested.clone()), "more than 256 deep"),
        (fact(format!("@{{ {nested} }}")), "more than 256 deep"),
        (fact(format!("{}1", "1 + ".repeat(20_000))), "more than 256 deep"),
        (fact(format!("min({}1)", "1, ".repeat(500))), "more than 500 columns, fields or arguments"),
        (rule("e(x, x)", 5000), "more than 200 literals"),
        (rule("e(x + 1, x + 2)", 150), "more than 300 literals and operations"),
        (rule("f(x)", 33), "more than 32 recursive atoms"),
        (rule("(e(x, 1); e(1, x))", 60), "more than 4096 alternatives"),
        (
            format!(".decl f() {} :- {}.", ["f()"; 5000].join(", "), ["(true; true)"; 12].join(", ")),
            "more than 200000 literals",
        ),
        (rule("(f(x); e(x, 1), f(x))", 11), "more than 200000 literals"),
        (".comp C { .init c = C } .init c = C".into(), "more than 100 deep"),
        (format!("{doubling} .comp C60 {{ {wide}. }} .init c = C0"), "more than 5000000 terms"),
    ] {
        assert_refused([format!("{EDGES}{program}")], words);
    }
}

#[test]
fn includes_end() {
    let chain = |length, times| (1..=length).map(move |next| format!(".include \"{next}.dl\"\n").repeat(times));
    assert_refused(chain(3, 1).chain([".include \"1.dl\"".into()]), "includes itself");
    assert_refused(chain(300, 1).chain([String::new()]), "more than 256 deep");
    assert_refused(chain(60, 2).chain([String::new()]), "more than 10000 times");
}
