//! Very large programs are planned, or refused with the limit that they pass.

use std::process::Output;

fn explain(rules: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.dl"), format!(".decl e(x: number, y: number) .input e\n{rules}")).unwrap();
    datalog_tests::datalog().args(["explain", "main.dl", "--stage", "rewritten"]).current_dir(&folder).output().unwrap()
}

#[test]
fn a_query_through_a_long_chain_of_rules_keeps_its_bodies_short() {
    let chain = String::from_iter((0..1000).map(|nth| format!("r{}(x, z) :- r{nth}(x, y), e(y, z).\n", nth + 1)));
    let output = explain(&format!("r0(x, y) :- e(x, y).\n{chain}?- r1000(1, y)."));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let longest = text.lines().map(|rule| rule.matches('(').count()).max().unwrap();
    assert!((2..=200).contains(&longest), "a rule has {longest} atoms");
}

#[test]
fn past_a_limit_comes_a_refusal() {
    let fact = |term: String| format!(".decl f(x: number) f({term}).");
    let rule = |part: &str, times| format!(".decl f(x: number) f(x) :- {}.", vec![part; times].join(", "));
    for (program, words) in [
        (fact(format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000))), "more than 256 deep"),
        (fact(format!("{}1", "1 + ".repeat(100_000))), "more than 256 deep"),
        (rule("e(x, x)", 5000), "more than 200 literals"),
        (rule("(e(x, 1); e(1, x))", 60), "more than 4096 alternatives"),
    ] {
        let output = explain(&program);
        assert_eq!(output.status.code(), Some(1), "{words}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(words), "{words}");
    }
}
