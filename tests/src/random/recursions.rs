//! The recursions that query methods treat specially: closures, and linear rules that can be counted.

use super::data::constant;
use super::rng::Rng;
use datalog_reference::*;

/// Inputs are named as in Saccà and Zaniolo's rule `P(x, y) :- L(x, x1), P(x1, y1), R(y, y1).`
const L: RelationId = 0;
const E: RelationId = 1;
const R: RelationId = 2;
const MARKED: RelationId = 3;
const P: RelationId = 4;
/// The arcs along which the bound arguments pass, and their closure. They tell whether the data is cyclic.
const ARC: RelationId = 5;
const PATH: RelationId = 6;

pub const GENERAL_METHODS: [&str; 5] = ["auto", "full", "magic", "supplementary_magic", "qsq"];

/// `P` has two halves of one or two columns, and each letter of a rule below stands for as many variables.
struct Builder<'a> {
    rng: &'a mut Rng,
    half: Vec<Type>,
    program: Program,
}

pub fn program(rng: &mut Rng) -> Program {
    let node = rng.pick(&[Type::Number, Type::Number, Type::Symbol, Type::Unsigned]);
    let half = if rng.percent(15) { vec![node, Type::Bool] } else { vec![node] };
    let relation = |id| Relation {
        is_input: id < P,
        is_output: id == P,
        ..Relation::derived(half.repeat(if id == MARKED { 1 } else { 2 }))
    };
    let program = Program { relations: (0..=P).map(relation).collect(), ..Program::default() };
    let mut builder = Builder { rng, half, program };
    builder.exits();
    if builder.rng.percent(55) {
        builder.countable()
    } else {
        builder.closure()
    }
    builder.program
}

impl Builder<'_> {
    fn vars(&self, letters: &str) -> Vec<Var> {
        let start = |letter: u8| usize::from(letter - b'a') * self.half.len();
        letters.bytes().flat_map(|letter| start(letter)..start(letter + 1)).collect()
    }

    fn atom(&self, relation: RelationId, letters: &str) -> Literal {
        Literal::Atom(Atom::over(relation, &self.vars(letters)))
    }

    fn rule(&mut self, relation: RelationId, letters: &str, body: Vec<Literal>) {
        let (heads, body) = (vec![Atom::over(relation, &self.vars(letters))], self.rng.shuffled(body));
        self.program.rules.push(Rule { heads, body, goals: Vec::new(), types: self.half.repeat(6) });
    }

    fn exits(&mut self) {
        for exit in self.rng.pick(&[&[0][..], &[0], &[1], &[2], &[0, 1], &[0, 2]]) {
            match exit {
                0 => self.rule(P, "ab", vec![self.atom(E, "ab")]),
                1 => self.rule(P, "aa", vec![self.atom(MARKED, "a")]),
                _ => self.rule(P, "ab", vec![self.atom(L, "ab")]),
            }
        }
    }

    /// A conjunction that leads from one letter to another, perhaps by way of a third.
    fn link(&mut self, relation: RelationId, [from, to, via]: [char; 3]) -> Vec<Literal> {
        let arc = |a, b| self.atom(relation, &format!("{a}{b}"));
        let unmarked = Literal::Not(Atom::over(MARKED, &self.vars(&to.to_string())));
        let links = [
            vec![arc(from, to)],
            vec![arc(from, to)],
            vec![arc(from, to)],
            vec![arc(to, from)],
            vec![arc(from, via), arc(via, to)],
            vec![arc(from, to), unmarked],
            vec![arc(from, to), self.atom(MARKED, &from.to_string())],
        ];
        self.rng.pick(&links)
    }

    /// Left-, right- and doubly recursive rules in any mixture, with some that only look like them.
    fn closure(&mut self) {
        for _ in 0..self.rng.pick(&[1, 1, 2]) {
            let relation = self.rng.pick(&[L, E, R]);
            let body = match self.rng.below(9) {
                0..2 => [self.link(relation, ['a', 'c', 'e']), vec![self.atom(P, "cb")]].concat(),
                2..4 => [self.link(relation, ['c', 'b', 'e']), vec![self.atom(P, "ac")]].concat(),
                4..6 => vec![self.atom(P, "ac"), self.atom(P, "cb")],
                6 => vec![self.atom(P, "ac"), self.atom(relation, "cd"), self.atom(P, "db")],
                7 => vec![self.atom(L, "ac"), self.atom(P, "dc"), self.atom(R, "bd")],
                _ => {
                    let marked = self.rng.pick(&["a", "b", "c"]);
                    let first = self.rng.pick(&[P, relation]);
                    vec![self.atom(first, "ac"), self.atom(P, "cb"), self.atom(MARKED, marked)]
                }
            };
            self.rule(P, "ab", body);
        }
        for method in ["auto", "auto", self.rng.pick(&GENERAL_METHODS[2..])] {
            let bound = self.rng.pick(&["a", "a", "b", "b", "ab"]);
            self.query(bound, method.into());
        }
    }

    fn countable(&mut self) {
        let right = self.rng.pick(&[R, R, L]);
        let (left, right) = (self.link(L, ['a', 'c', 'e']), self.link(right, ['b', 'd', 'f']));
        self.rule(P, "ab", [left.clone(), right.clone(), vec![self.atom(P, "cd")]].concat());
        let (bound, letters, arcs) = if self.rng.percent(70) { ("a", "ac", left) } else { ("b", "bd", right) };
        for _ in 0..2 {
            let step = self.rng.pick(&["basic", "single", "multiple", "recurring"]);
            let coupling = self.rng.pick(&["independent", "integrated"]);
            self.query(bound, format!("magic_counting({step}, {coupling})"));
        }
        self.query(bound, "auto".into());
        if self.rng.percent(50) {
            self.counting_query(bound, letters, arcs);
        }
    }

    fn query(&mut self, bound: &str, method: String) {
        let (mut atom, mut parameters) = (Atom::over(P, &self.vars("ab")), self.vars(bound));
        if self.rng.percent(25) {
            for var in parameters.drain(..) {
                atom.args[var] = Term::Constant(constant(self.rng, self.half[var % self.half.len()]));
            }
        }
        let (body, types) = (vec![Literal::Atom(atom)], self.half.repeat(6));
        self.program.queries.push(Query { parameters, body, types, method, cycle: None });
    }

    fn counting_query(&mut self, bound: &str, letters: &str, arcs: Vec<Literal>) {
        self.program.relations.extend([ARC, PATH].map(|_| Relation::derived(self.half.repeat(2))));
        self.rule(ARC, letters, arcs);
        self.rule(PATH, "ab", vec![self.atom(ARC, "ab")]);
        self.rule(PATH, "ab", vec![self.atom(PATH, "ac"), self.atom(ARC, "cb")]);
        self.program.queries.push(Query {
            parameters: self.vars(bound),
            body: vec![self.atom(P, "ab")],
            types: self.half.repeat(6),
            method: "counting".into(),
            cycle: Some(vec![self.atom(PATH, &format!("{bound}c")), self.atom(PATH, "cc")]),
        });
    }
}
