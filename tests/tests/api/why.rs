use datalog_runtime::why::{Absence, Attempt, Explanation, Failure, Obstacle, Premise, Proof, Reason, Row, Step};
use datalog_runtime::{ErrorKind, Options, datalog};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Role(&'static str);

datalog! {
    struct Graph { limit: u32 }
    .pragma "why"

    .decl edge(from: u32, to: u32)
    .decl role(node: u32, role: Role)
    .input edge, role
    .output reached, admin

    reached(0u32).
    reached(y) :- reached(x), edge(x, y), @{ y < limit }.
    admin(x) :- reached(x), role(x, role), let Role("admin") = @{ role }.
}

fn chain(len: u32) -> Graph {
    let mut graph = Graph::new(len + 1);
    graph.edge.extend((0..=len).map(|node| (node, node + 1)));
    graph
}

#[test]
fn a_proof_is_the_shortest_and_names_its_rules() {
    let mut graph = chain(9);
    graph.edge.insert((1, 8));
    let Explanation::Holds(proof) = graph.why_reached(9).unwrap() else { panic!("9 is reached") };
    let reached = proof.steps.iter().filter(|step| step.row.relation == "reached");
    assert_eq!(reached.map(|step| &step.row.values[0]).collect::<Vec<_>>(), ["9", "8", "1", "0"]);
    let Reason::Rule(rule) = proof.steps[0].reason else { panic!("a rule derives it") };
    assert_eq!((rule.text, rule.file), ("reached(y) :- reached(x), edge(x, y), @{ y < limit }.", file!()));
    assert!(include_str!("why.rs").lines().nth(rule.line as usize - 1).unwrap().contains(rule.text));
    assert!(proof.steps[0].premises.contains(&Premise::Condition("@{ y < limit } with y = 9".into())));
}

#[test]
fn an_absence_names_the_literal_that_fails() {
    let mut graph = chain(3);
    graph.role.extend([(2, Role("guest")), (3, Role("admin"))]);
    let Explanation::Absent(absence) = graph.why_reached(4).unwrap() else { panic!("4 is past the limit") };
    assert!(
        matches!(&absence.failures[0].attempts[0].obstacle, Obstacle::Condition { text, .. } if text.contains("y = 4"))
    );
    assert!(graph.why_admin(3).unwrap().holds());
    assert!(graph.why_admin(2).unwrap().to_string().contains(r#"role(2, Role("guest")), but"#));
}

#[test]
fn a_deep_proof_is_printed_serialised_and_limited() {
    let graph = chain(30_000);
    let explanation = graph.why_reached(30_000).unwrap();
    assert!(explanation.to_string().len() < 30_000 * 500);
    assert_eq!(serde_json::to_value(&explanation).unwrap()["Holds"]["steps"].as_array().unwrap().len(), 60_001);
    assert_eq!(
        graph.why_reached_with(30_000, &Options::new().max_tuples(10)).unwrap_err().kind(),
        ErrorKind::TupleLimit
    );
}

datalog! {
    struct Kinds;
    .pragma "why"

    .decl n(x: number)
    .input n
    .decl same(x: number, y: number) eqrel
    .decl least(x: number) lattice(min)
    .decl first(key: number, x: number) choice-domain key least x
    .output same, least, first, total, picked, numbered

    n(1).
    same(1, 2). same(2, 3).
    least(x) :- n(x).
    least(0) :- least(x), x < 9.
    first(0, x) :- n(x).
    total(x, sum y : n(y)) :- n(x), !same(x, 3).
    picked(x) :- n(x), choice_least((), (x)).
    numbered(x, autoinc()) :- n(x).
}

fn kinds() -> Kinds {
    let mut kinds = Kinds::default();
    kinds.n.insert(5);
    kinds
}

#[test]
fn each_reason_and_premise() {
    let kinds = kinds();
    let steps = |explanation: Result<_, _>| -> Vec<Step> {
        let Ok(Explanation::Holds(Proof { steps, .. })) = explanation else { panic!("{explanation:?}") };
        steps
    };
    let reasons =
        [kinds.why_n(5), kinds.why_n(1), kinds.why_same((1, 1)), kinds.why_same((2, 1)), kinds.why_same((1, 3))];
    let expected = [Reason::Input, Reason::Fact, Reason::Reflexivity, Reason::Symmetry, Reason::Transitivity];
    assert_eq!(reasons.map(|each| steps(each)[0].reason), expected);
    let least = steps(kinds.why_least(0));
    assert!(least[1].is_superseded && least.iter().all(|step| !matches!(step.reason, Reason::Join | Reason::Unknown)));
    let total = &steps(kinds.why_total((5, 6)))[0].premises;
    assert!(total.iter().any(|premise| matches!(premise, Premise::Aggregate { steps, .. } if steps.len() == 2)));
    assert!(total.iter().any(|premise| matches!(premise, Premise::Negation(Row { relation: "same", .. }))));
    assert!(matches!(steps(kinds.why_picked(1))[0].premises[..], [Premise::Step(1), Premise::Choice(_)]));
    let number = kinds.run().unwrap().numbered.sorted()[0];
    assert!(
        steps(kinds.why_numbered(number))[0].premises.iter().any(|premise| matches!(premise, Premise::Unchecked(_)))
    );
}

#[test]
fn each_obstacle() {
    let kinds = kinds();
    let obstacle = |explanation: Result<_, _>| {
        let Ok(Explanation::Absent(Absence { rival, failures, .. })) = explanation else { panic!("{explanation:?}") };
        let Failure { attempts, has_more: false, .. } = &failures[0] else { panic!("{failures:?}") };
        let Attempt { obstacle, .. } = attempts[0].clone();
        (obstacle, rival.map(|row| row.values.join(" ")))
    };
    assert!(matches!(obstacle(kinds.why_picked(2)), (Obstacle::Missing(Row { relation: "n", .. }), None)));
    assert!(matches!(obstacle(kinds.why_total((1, 6))), (Obstacle::Present(Row { relation: "same", .. }), None)));
    assert!(matches!(obstacle(kinds.why_picked(5)), (Obstacle::Choice(_), None)));
    assert_eq!(obstacle(kinds.why_first((0, 5))), (Obstacle::NotKept, Some("0 1".into())));
}

datalog! {
    struct Forest;
    .pragma "why"
    .decl joined(a: number, b: number) eqrel
    .output tree
    link(1, 2, 1). link(2, 3, 2). link(1, 3, 3).
    tree(a, b) :- link(a, b, w), unless joined(a, b), choice_least((a, b), (w)).
    joined(a, b) :- tree(a, b).
}

#[test]
fn a_candidate_that_was_passed_over_is_told_the_atom() {
    let forest = Forest::default();
    assert!(forest.why_tree((2, 3)).unwrap().to_string().contains("unless joined(2, 3)"));
    let Explanation::Absent(absence) = forest.why_tree((1, 3)).unwrap() else { panic!("it closes a cycle") };
    assert_eq!(absence.failures[0].attempts[0].obstacle, Obstacle::PassedOver("joined(1, 3)".into()));
}
