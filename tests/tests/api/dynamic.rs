//! Rules that are loaded at run time.

use datalog_runtime::dynamic::{Diagnostic, Input, Label, LoadError, Loader, Model, Output, Program, Row, Span, Value};
use datalog_runtime::{ErrorKind, Options};
use std::fs;

const GRAPH: &str = "
    .decl edge(from: u8, to: u8)
    .input edge
    .output path
    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
    .query reach(from) given edge ?- path(from, to).
";

fn graph() -> Program {
    let mut program = Program::new(GRAPH).unwrap();
    program.input("edge").unwrap().extend([(1, 2), (2, 3)]).unwrap();
    program
}

fn numbers(output: &Output) -> Vec<Vec<i64>> {
    output.sorted().iter().map(|row| row.iter().map(|value| value.as_i64().unwrap()).collect()).collect()
}

#[track_caller]
fn refusal(loader: &Loader, text: &str) -> String {
    loader.load("policy.dl", text).unwrap_err().to_string()
}

#[test]
fn a_program_runs_answers_and_explains() {
    let program = graph();
    let model: Model = program.run().unwrap();
    let path = model.output("path").unwrap();
    assert_eq!(numbers(path), [[1, 2], [1, 3], [2, 3]]);
    assert!(path.contains((1, 3)).unwrap() && !path.contains([3, 1]).unwrap());
    assert_eq!((path.name(), path.len(), path.iter().count(), model.outputs().len()), ("path", 3, 3, 1));
    assert_eq!(model.stats().tuples_derived, 3);

    assert!(program.inputs().eq(["edge"]) && program.queries().eq(["reach"]));
    let answers = program.query("reach", 2).unwrap();
    assert!(numbers(&answers) == [[3]] && answers.columns().eq(["to"]) && answers.stats().method.is_some());
    let given = program.query_given("reach", 2, &[("edge", (3, 4).into_values())], &Options::new()).unwrap();
    assert_eq!(numbers(&given), [[3], [4]]);

    let proof = program.why("path", (1, 3)).unwrap();
    assert!(proof.holds() && proof.to_string().contains("rules:6"), "{proof}");
    assert!(!program.why_with("path", (3, 1), &Options::new()).unwrap().holds());
}

#[test]
fn an_input_is_edited_and_a_misfit_changes_nothing() {
    let mut program = graph();
    let mut edge: Input = program.input("edge").unwrap();
    assert!(edge.columns().eq(["from", "to"]));
    assert!(edge.remove((1, 2)).unwrap() && !edge.contains((1, 2)).unwrap());
    let misfits = [
        (edge.insert((1, 256)), "`to` of `edge` takes"),
        (edge.insert((1, "2")), "the text `2`"),
        (edge.insert((1, 2.0)), "the float 2.0"),
        (edge.extend([vec![5, 6], vec![7]]), "2, not 1"),
    ];
    for (outcome, words) in misfits {
        let error = outcome.unwrap_err();
        assert!(error.kind() == ErrorKind::Data && error.to_string().contains(words), "{error}");
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("edges"), "8\t9\n").unwrap();
    edge.load(folder.path().join("edges")).unwrap();
    assert_eq!(edge.iter().collect::<Vec<_>>(), [(2, 3).into_values(), (8, 9).into_values()]);
    assert_eq!(edge.len(), 2);
    edge.clear();
    assert!(edge.is_empty());
    assert!(program.input("edges").err().unwrap().to_string().contains("there are: edge"));
    assert!(program.query("reach", ()).unwrap_err().to_string().contains("1, not 0"));
}

#[test]
fn every_type_goes_in_and_comes_out_and_survives_a_reload() {
    let rules = "
        .type List = [head: symbol, tail: List]
        .decl all(a: i128, b: u128, c: f32, d: bool, e: char, f: symbol, g: List)
        .input all .output all
    ";
    let mut program = Program::new(rules).unwrap();
    let row = (-5, u128::MAX, 0.5, true, 'x', "a\tb", "[a, nil]").into_values();
    program.input("all").unwrap().insert(&row[..]).unwrap();
    let mut reloaded = Program::new(&format!("other(\"b\"). .output other {rules}")).unwrap();
    reloaded.copy_inputs_from(&program).unwrap();
    let found = reloaded.run().unwrap().output("all").unwrap().sorted();
    let text = |text: &str| Value::Text(text.into());
    let scalars = [Value::Integer(-5), Value::Huge(u128::MAX), Value::Float(0.5), Value::Bool(true), Value::Char('x')];
    assert_eq!(found, [[&scalars[..], &[text("a\tb"), text("[a, nil]")]].concat()]);
    assert_eq!((found[0][2].as_f64(), found[0][5].as_str()), (Some(0.5), Some("a\tb")));

    let mut narrower = Program::new(&rules.replace("i128", "u8")).unwrap();
    assert!(narrower.copy_inputs_from(&program).is_err() && narrower.input("all").unwrap().is_empty());
}

#[test]
fn errors_and_warnings_are_values_with_spans() {
    let text = ".decl a(x: number)\n.output a\na(1).\n.decl a(y: number)";
    let LoadError { errors, .. } = Loader::new().load("policy.dl", text).unwrap_err();
    let Diagnostic { is_warning: false, span: Some(Span { file, line, column, bytes, .. }), labels, .. } = &errors[0]
    else {
        panic!("{errors:?}")
    };
    assert_eq!((&**file, *line, *column, &text[bytes.clone()]), ("policy.dl", 4, 7, "a"));
    assert!(
        matches!(&labels[..], [Label { span: Span { line: 1, .. }, text, .. }] if text.contains("first")),
        "{labels:?}"
    );
    assert!(errors[0].message.contains("twice") && errors[0].to_string().contains("--> policy.dl:4:7"));

    let program = Program::new("a(1, 2). b(x) :- a(x, y). .output b").unwrap();
    assert!(matches!(program.warnings(), [Diagnostic { is_warning: true, help, .. }] if !help.is_empty()));
}

#[test]
fn rules_call_the_functions_that_the_host_gives_them() {
    let loader = Loader::new().function("half", |args| match args {
        [Value::Integer(value)] if value % 2 == 0 => Ok((value / 2).into()),
        [Value::Integer(7)] => Ok("seven".into()),
        _ => Err("it is odd".into()),
    });
    let halve = |value: u8| loader.load("p", &format!(".decl h(x: number) .output h h(@half({value}))."));
    assert_eq!(numbers(halve(8).unwrap().run().unwrap().output("h").unwrap()), [[4]]);
    assert!(halve(8).unwrap().why("h", 4).unwrap().holds());
    for (value, words) in [(3, "it is odd"), (7, "must return")] {
        let error = halve(value).unwrap().run().unwrap_err();
        assert!(error.kind() == ErrorKind::User && error.to_string().contains(words), "{error}");
    }
    assert!(refusal(&loader, ".decl h(x: number) h(@halff(1)).").contains("did you mean `half`"));
    assert!(refusal(&loader, ".output h h(1) :- @half(1) != @half(2).").contains("cannot tell what `half` returns"));
}

#[test]
fn untrusted_text_reaches_no_file_and_no_rust() {
    let folder = tempfile::tempdir().unwrap();
    let [secret, shared] = ["secret.dl", "allowed/shared.dl"].map(|name| folder.path().join(name));
    fs::create_dir(folder.path().join("allowed")).unwrap();
    fs::write(&secret, "hunter2").unwrap();
    fs::write(&shared, "n(1). .output n").unwrap();
    fs::write(folder.path().join("allowed/macros.dl"), "#include \"../secret.dl\"").unwrap();

    let closed = Loader::new();
    assert!(refusal(&closed, &format!(".include {shared:?}")).contains("cannot include"));
    let open = Loader::new().allow_includes_in(folder.path().join("allowed"));
    assert_eq!(open.load("p", ".include \"shared.dl\"").unwrap().run().unwrap().outputs()[0].len(), 1);
    let escapes = [format!(".include {secret:?}"), format!("#include {secret:?}"), ".include \"../secret.dl\"".into()];
    for text in escapes.into_iter().chain([".include \"macros.dl\"".into()]) {
        assert!(!refusal(&open, &text).contains("hunter2"), "{text}");
    }
    assert!(refusal(&closed, "n(1) :- @{ true }.").contains("cannot hold Rust"));
    assert!(refusal(&closed, ".decl n(x: std::fs::File)").contains("Rust type"));

    let copy = folder.path().join("copy");
    let rules = format!(".decl t(x: symbol) .input t(filename={secret:?}) .output t(filename={copy:?})");
    assert!(Program::new(&rules).unwrap().run().unwrap().outputs()[0].is_empty() && !copy.exists());
}

#[test]
fn limits_hold_for_untrusted_text() {
    let endless = Program::new("n(0). n(x + 1) :- n(x). .output n .query all() ?- n(x).").unwrap();
    let options = Options::new().max_tuples(100);
    assert_eq!(endless.run_with(&options).unwrap_err().kind(), ErrorKind::TupleLimit);
    assert_eq!(endless.query_with("all", (), &options).unwrap_err().kind(), ErrorKind::TupleLimit);

    // A test's thread has the small stack that a service's threads have.
    let nested = |depth: usize| format!("n({}1{}). .output n", "(1 + ".repeat(depth), ")".repeat(depth));
    assert_eq!(numbers(&Program::new(&nested(120)).unwrap().run().unwrap().outputs()[0]), [[121]]);
    assert!(refusal(&Loader::new(), &nested(100_000)).contains("nest"));
    let links: Vec<_> = (0..199).map(|link| format!("e(x{link}, x{})", link + 1)).collect();
    let chain = links.join(", ");
    let longest = Program::new(&format!("e(1, 1). p(x0) :- {chain}, e(x199, _). .output p")).unwrap();
    assert!(longest.run().unwrap().outputs()[0].len() == 1 && longest.why("p", 1).unwrap().holds());
}
