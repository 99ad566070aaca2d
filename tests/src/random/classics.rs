//! Variations on the greedy algorithms of Greco and Zaniolo's paper, whose shapes get structures of their own and
//! seldom come up by chance.

use super::data::constant;
use super::rng::Rng;
use datalog_reference::*;

const EDGES: [RelationId; 2] = [0, 1];
const NODE: RelationId = 2;
const RESULT: RelationId = 3;
const RELATED: RelationId = 4;

/// Every rule has these variables: three nodes and three numbers.
const X: Var = 0;
const Y: Var = 1;
const Z: Var = 2;
const COST: Var = 3;
const WEIGHT: Var = 4;
const BEFORE: Var = 5;

/// A program with the inputs `edge(x, y, weight)`, twice, and `node(x)`, and with the output `result(x, y, cost)`.
pub fn program(rng: &mut Rng) -> Program {
    let node = rng.pick(&[Type::Number, Type::Number, Type::Symbol, Type::Float, Type::Unsigned]);
    let triple = || Relation::derived(vec![node, node, Type::Number]);
    let inputs = [triple(), triple(), Relation::derived(vec![node])].map(|each| Relation { is_input: true, ..each });
    let mut result = Relation { is_output: true, ..triple() };
    let direction = rng.pick(&[None, Some(Direction::Least), Some(Direction::Least), Some(Direction::Most)]);
    let root = Term::Constant(constant(rng, node));
    let (variety, count) = (rng.below(7), rng.between(1, 2));
    let mut rules: Vec<Rule> = EDGES[..count].iter().map(|&edge| step(rng, variety, edge, direction, &root)).collect();
    if variety < 2 && rng.percent(40) {
        rules.iter_mut().for_each(|rule| rule.goals.clear());
        result.kind = Kind::Choice { keys: vec![vec![1]], cost: direction.map(|direction| (direction, vec![2])) };
    }
    let mut relations = Vec::from_iter(inputs.into_iter().chain([result]));
    let mut seeded = RESULT;
    if rng.percent(30) {
        add_vetoes(rng, &mut relations, &mut rules);
    } else if variety >= 4 && rng.percent(50) {
        seeded = declare_product(rng, &mut relations, &mut rules, direction);
    }
    let seed = Atom { relation: seeded, args: vec![root.clone(), root, Term::integer(0)] };
    rules.push(Rule { heads: vec![seed], ..Rule::default() });
    rules.iter_mut().for_each(|rule| rule.types = [[node; 3], [Type::Number; 3]].concat());
    Program { relations, rules, ..Program::default() }
}

/// Turns the goals of a product into a `choice-domain`. Its rules then read a copy of it, which is returned for the seed.
fn declare_product(
    rng: &mut Rng,
    relations: &mut Vec<Relation>,
    rules: &mut Vec<Rule>,
    direction: Option<Direction>,
) -> RelationId {
    let copy = relations.len();
    relations.push(Relation::derived(relations[RESULT].columns.clone()));
    let cost = direction.map(|direction| (direction, vec![rng.below(3)]));
    relations[RESULT].kind = Kind::Choice { keys: vec![vec![0], vec![1]], cost };
    for rule in rules.iter_mut() {
        rule.goals.clear();
        for literal in &mut rule.body {
            if let Literal::Atom(Atom { relation: relation @ RESULT, .. }) = literal {
                *relation = copy;
            }
        }
    }
    let body = vec![Literal::Atom(Atom::over(RESULT, &[X, Y, COST]))];
    rules.push(Rule { heads: vec![Atom::over(copy, &[X, Y, COST])], body, ..Rule::default() });
    copy
}

/// Passes over a step whose ends are related already: as in Kruskal's algorithm, or as in a colouring.
fn add_vetoes(rng: &mut Rng, relations: &mut Vec<Relation>, rules: &mut Vec<Rule>) {
    let kind = rng.pick(&[Kind::Equivalence, Kind::Equivalence, Kind::Set]);
    let (ends, tested) = if kind == Kind::Set { ([Y, X], rng.pick(&[[X, Y], [X, X]])) } else { ([X, Y], [X, Y]) };
    relations.push(Relation { kind, is_output: true, ..Relation::derived(relations[RESULT].columns[..2].to_vec()) });
    for rule in rules.iter_mut() {
        rule.body.push(Literal::Unless(Atom::over(RELATED, &tested)));
        // Every edge is a candidate of its own.
        if let Some(goal) = rule.goals.iter().find(|goal| goal.right == [COST]).filter(|_| rng.percent(50)) {
            rule.goals = vec![Goal { left: vec![X, Y], ..goal.clone() }];
        }
    }
    let body = vec![Literal::Atom(Atom::over(RESULT, &[X, Y, COST]))];
    rules.push(Rule { heads: vec![Atom::over(RELATED, &ends)], body, ..Rule::default() });
}

fn step(rng: &mut Rng, variety: usize, edge: RelationId, direction: Option<Direction>, root: &Term) -> Rule {
    let atom = |relation, vars: &[Var]| Literal::Atom(Atom::over(relation, vars));
    let goal = |left: &[Var], right: &[Var]| Goal { left: left.to_vec(), right: right.to_vec(), direction: None };
    let greedy = |left: &[Var], right: &[Var]| Goal { direction, ..goal(left, right) };
    let apply = |functor, a, b| Term::Apply(functor, Type::Number, vec![a, b]);
    let cost = |term| Literal::Compare(Term::Var(COST), Comparison::Equal, term);
    let sum = apply(Functor::Add, Term::Var(BEFORE), apply(Functor::Remainder, Term::Var(WEIGHT), Term::integer(10)));
    let (reached, arc) = (atom(RESULT, &[Z, X, BEFORE]), atom(edge, &[X, Y, COST]));
    let (mut body, goals) = match variety {
        // Dijkstra's shortest paths and Prim's spanning tree.
        0 => (vec![reached, atom(edge, &[X, Y, WEIGHT]), cost(sum)], vec![greedy(&[Y], &[COST]), goal(&[Y], &[X])]),
        1 => (vec![reached, arc], vec![greedy(&[Y], &[COST]), goal(&[Y], &[X])]),
        // A matching, and a tour.
        2 => (vec![arc], vec![greedy(&[X], &[COST]), goal(&[X], &[Y]), goal(&[Y], &[X])]),
        3 => (vec![reached, arc], vec![greedy(&[Y], &[COST]), goal(&[X], &[Y]), goal(&[Y], &[X])]),
        // Products: sorting, sorting by a separate cost, and a cost in the factor that grows.
        4 => (vec![reached, atom(NODE, &[Y]), cost(Term::integer(1))], vec![greedy(&[X], &[Y]), goal(&[Y], &[X])]),
        5 => {
            (vec![reached, atom(edge, &[Y, Y, COST])], vec![greedy(&[X], &[COST]), goal(&[X], &[Y]), goal(&[Y], &[X])])
        }
        _ => (vec![atom(RESULT, &[Z, X, COST]), atom(NODE, &[Y])], vec![greedy(&[Y], &[X]), goal(&[X], &[Y])]),
    };
    body.extend(rng.percent(70).then(|| Literal::Compare(Term::Var(Y), Comparison::Unequal, root.clone())));
    let kept = if rng.percent(80) { goals.len() } else { goals.len() - 1 };
    let goals = rng.shuffled(goals.into_iter().take(kept));
    Rule { heads: vec![Atom::over(RESULT, &[X, Y, COST])], body: rng.shuffled(body), goals, types: Vec::new() }
}
