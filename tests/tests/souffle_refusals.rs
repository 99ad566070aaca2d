//! Programs that Soufflé refuses, and that no addition makes legal.

const DECLARED: &str = ".decl a(x: number) .decl b(x: number, y: number) .output a\n";

/// The exit status and the messages of `datalog check`.
fn check(program: impl AsRef<[u8]>) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.dl"), [DECLARED.as_bytes(), program.as_ref()].concat()).unwrap();
    let output = datalog_tests::datalog().args(["check", "main.dl"]).current_dir(&folder).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn refused(cases: &[(&str, &str)]) {
    for (program, words) in cases {
        let (status, messages) = check(program);
        assert!(status == Some(1) && messages.contains(words), "{program}\nlacks `{words}`:\n{messages}");
    }
}

#[test]
fn names_and_components() {
    refused(&[
        (".type a <: number", "`a` names both a relation and a type"),
        (".comp C {} .init b = C", "`b` names both a relation and an instance"),
        (".comp C { .type t <: number .decl t(x: t) } .init c = C", "`c.t` names both"),
        (".comp C { .decl r() overridable .override r }", "`r` is not inherited"),
        (".comp C { .decl r() } .comp D : C {} .comp E : D { .override r }", "`r` cannot be overridden"),
        (".comp C : C {} .init c = C", "cannot instantiate itself"),
    ]);
}

#[test]
fn hints() {
    refused(&[
        (".decl r(x: number) inline .output r", "it is an input or an output"),
        (".decl r, s(x: number) inline r(x) :- s(x). s(x) :- r(x).", "depends on itself"),
        (".decl r(x: number) inline r(x) :- b(x, y), b(y, _). a(1) :- !r(1).", "under a negation"),
        (".decl r(x: number) inline r(x) :- x > 0. a(x) :- r(x).", "nothing binds it"),
        (".decl r(x: number) inline no_inline r(x) :- x > 0. a(1) :- r(1).", "nothing binds it"),
        (".decl r(x: number) choice-domain x brie", "put it before `choice-domain`"),
        ("a(x) :- a(y), b(x, y). .plan 2: (1, 2)", "no version 2"),
    ]);
}

#[test]
fn terms() {
    refused(&[
        ("a(autoinc()).", "a fact cannot use `autoinc()`"),
        ("b(x, m) :- m = min x : a(x).", "the aggregate's own"),
        ("a(1.2.3.256).", "at most 255"),
        ("a(x) :- b(x, _), x = _.", "`_` cannot be compared"),
        ("a(1) :- [1] = [1, 2].", "this record has"),
        (".functor f(number): real", "unknown type `real`"),
        (".functor f(number): number a(@f(1, 2)).", "takes 1 argument"),
        (".functor f(symbol): number a(@f(x)) :- a(x).", "mismatched types"),
    ]);
}

#[test]
fn a_head_takes_only_subtypes_unless_the_program_is_legacy() {
    let program = ".type Age <: number .decl age(x: Age) age(x) :- a(x).";
    refused(&[(program, "not a subtype of `Age`")]);
    assert_eq!(check(format!(".pragma \"legacy\" {program}")), (Some(0), String::new()));
}

#[test]
fn habits_of_other_languages() {
    refused(&[
        (".decl r(x: number).", "only clauses and queries end with `.`"),
        (".decl r(x)", "a name and a type"),
        ("% comment", "a comment starts with `//`"),
        ("a(x) :- b(x, y), \\+ a(y).", "negation is written `!`"),
        ("a(x) :- b(x, y) && x < y.", "write `,` for"),
        ("a(n) :- n = count y : b(y, _).", "`count` takes no value"),
        ("@[inline", "this annotation never ends"),
    ]);
}

#[test]
fn only_comments_may_be_in_another_encoding() {
    assert_eq!(check(b"// Caf\xe9\na(1). /* \xff */"), (Some(0), String::new()));
    assert!(check(b"a(strlen(\"Caf\xe9\")).").1.contains("this is not UTF-8"));
}
