//! The reference is the judge of the product, so these check that it can say no.

use super::*;

const X: Var = 0;
const Y: Var = 1;

fn rows(pairs: &[[i128; 2]]) -> Rows {
    pairs.iter().map(|pair| pair.map(Value::Integer).into()).collect()
}

fn database(input: &[[i128; 2]], output: &[[i128; 2]]) -> Database {
    let mut database = Database::default();
    database.push(rows(input));
    database.push(rows(output));
    database
}

/// `r1(x, y) :- r0(x, y), TESTS, GOALS.`
fn program(tests: Vec<Literal>, goals: Vec<Goal>) -> Program {
    let body = tests.into_iter().chain([Literal::Atom(Atom::over(0, &[X, Y]))]).collect();
    let rule = Rule { heads: vec![Atom::over(1, &[X, Y])], body, goals, types: vec![Type::Number; 2] };
    let pairs = Relation::derived(vec![Type::Number; 2]);
    let relations = vec![Relation { is_input: true, ..pairs.clone() }, Relation { is_output: true, ..pairs }];
    Program { relations, rules: vec![rule], ..Program::default() }
}

fn accepts(program: &Program, output: &[[i128; 2]]) -> bool {
    let input = [[1, 5], [1, 6], [2, 7]];
    let verdict = judge(&Evaluator::new(program, 10_000), &database(&input, &[]), &database(&input, output));
    matches!(verdict.unwrap(), Verdict::Model(_))
}

fn choosing(direction: Option<Direction>) -> Program {
    program(Vec::new(), vec![Goal { left: vec![X], right: vec![Y], direction }])
}

#[test]
fn without_choice_there_is_one_model() {
    let copy = program(Vec::new(), Vec::new());
    assert!(accepts(&copy, &[[1, 5], [1, 6], [2, 7]]));
    assert!(!accepts(&copy, &[[1, 5], [2, 7]]));
    assert!(!accepts(&copy, &[[1, 5], [1, 6], [2, 7], [2, 8]]));
}

#[test]
fn a_choice_is_maximal_and_keeps_its_dependency() {
    assert!(accepts(&choosing(None), &[[1, 5], [2, 7]]));
    assert!(accepts(&choosing(None), &[[1, 6], [2, 7]]));
    assert!(!accepts(&choosing(None), &[[1, 5]]));
    assert!(!accepts(&choosing(None), &[[1, 5], [1, 6], [2, 7]]));
}

#[test]
fn a_greedy_choice_takes_the_best() {
    assert!(accepts(&choosing(Some(Direction::Least)), &[[1, 5], [2, 7]]));
    assert!(!accepts(&choosing(Some(Direction::Least)), &[[1, 6], [2, 7]]));
    assert!(!accepts(&choosing(Some(Direction::Most)), &[[1, 5], [2, 7]]));
}

#[test]
fn a_term_fails_only_if_the_other_literals_match() {
    let quotient = Term::Apply(Functor::Divide, Type::Number, vec![Term::integer(10), Term::Var(X)]);
    let tests = vec![
        Literal::Compare(quotient, Comparison::Greater, Term::integer(0)),
        Literal::Compare(Term::Var(Y), Comparison::Unequal, Term::integer(0)),
    ];
    let program = program(tests, Vec::new());
    let outcome = |row| some_model(&Evaluator::new(&program, 100), &database(&[row], &[])).err();
    assert_eq!(outcome([0, 0]), None);
    assert_eq!(outcome([0, 1]), Some(Stop::Failed));
}

#[test]
fn a_program_prints_as_source() {
    let text = Source { program: &choosing(Some(Direction::Least)), prefix: "p" }.text();
    assert!(text.ends_with(".output p_r1\np_r1(v0, v1) :- p_r0(v0, v1), choice_least((v0), (v1)).\n"), "{text}");
}
