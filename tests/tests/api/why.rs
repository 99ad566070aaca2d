use datalog_runtime::why::{Explanation, Obstacle, Premise, Reason};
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
