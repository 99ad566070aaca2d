//! Relational algebra over collections whose columns are a rule's variables.

use super::graph::{Cell, Graph, NodeId, Operator, Reducer};
use datalog_ir::program::{Rule, Term, VarId, Vars};

/// The matches of some literals. A row that stands for several of them has that multiplicity.
#[derive(Clone)]
pub struct Matches {
    pub node: NodeId,
    pub columns: Vec<Option<VarId>>,
    /// How many joins have dropped variables since multiplicities were last one.
    pub losses: usize,
}

impl Matches {
    pub fn of(node: NodeId, vars: &[VarId]) -> Matches {
        Matches { node, columns: vars.iter().copied().map(Some).collect(), losses: 0 }
    }

    pub fn vars(&self) -> Vec<VarId> {
        self.columns.iter().flatten().copied().collect()
    }

    pub fn among(&self, wanted: &Vars) -> Vec<VarId> {
        self.vars().into_iter().filter(|var| wanted.contains(var)).collect()
    }

    pub fn places(&self, vars: &[VarId]) -> Vec<usize> {
        let place = |var: &VarId| self.columns.iter().position(|column| *column == Some(*var));
        vars.iter().map(|var| place(var).expect("a variable is kept while it is needed")).collect()
    }
}

pub struct Algebra<'a> {
    pub graph: &'a mut Graph,
    /// It gains a variable for the message of each failure.
    pub rule: Rule,
}

impl Algebra<'_> {
    /// The one match of no literals.
    pub fn unit(&mut self) -> Matches {
        Matches::of(self.graph.add(Operator::Facts(vec![Vec::new()])), &[])
    }

    /// The rows of a node that fit some terms.
    pub fn fitting(&mut self, node: NodeId, terms: &[Term]) -> Matches {
        let mut columns = Vec::new();
        let mut tests = Vec::new();
        for (column, term) in terms.iter().enumerate() {
            let earlier = terms[..column].iter().position(|other| other == term && term.var().is_some());
            let constant = if let Term::Const(constant) = term { Some(Cell::Constant(constant.clone())) } else { None };
            tests.extend(constant.or(earlier.map(Cell::Column)).map(|cell| (column, cell, true)));
            columns.push(term.var().filter(|_| earlier.is_none()));
        }
        let all = Matches { node, columns, losses: 0 };
        if tests.is_empty() { all } else { self.filter(&all, tests) }
    }

    pub fn filter(&mut self, rows: &Matches, tests: Vec<(usize, Cell, bool)>) -> Matches {
        let out = rows.places(&rows.vars()).into_iter().map(Cell::Column).collect();
        Matches::of(self.graph.add(Operator::Select { from: rows.node, tests, out }), &rows.vars())
    }

    /// A node with exactly these terms as its columns.
    pub fn spell(&mut self, rows: &Matches, terms: &[Term]) -> NodeId {
        let cell = |term: &Term| match term {
            Term::Const(constant) => Cell::Constant(constant.clone()),
            term => Cell::Column(rows.places(term.var().as_slice())[0]),
        };
        let out: Vec<Cell> = terms.iter().map(cell).collect();
        if out.iter().cloned().eq((0..rows.columns.len()).map(Cell::Column)) {
            return rows.node;
        }
        self.graph.add(Operator::Select { from: rows.node, tests: Vec::new(), out })
    }

    pub fn project(&mut self, rows: &Matches, vars: &[VarId]) -> Matches {
        let node = self.spell(rows, &Vec::from_iter(vars.iter().copied().map(Term::Var)));
        Matches { losses: rows.losses, ..Matches::of(node, vars) }
    }

    pub fn arrange(&mut self, rows: &Matches, key: &[VarId], value: &[VarId]) -> NodeId {
        let types = key.iter().chain(value).map(|&var| self.rule[var].ty).collect();
        self.graph.arrange(rows.node, rows.places(key), rows.places(value), types)
    }

    pub fn distinct(&mut self, rows: &Matches, vars: &[VarId]) -> Matches {
        let arranged = self.arrange(rows, vars, &[]);
        let from = self.graph.add(Operator::Reduce(arranged, Reducer::Distinct));
        Matches::of(self.graph.add(Operator::Rows { from, widths: [vars.len(), 0], relation: None }), vars)
    }

    /// Joins two arrangements on `key`, each given with the variables of its value, and keeps `out`.
    pub fn join_arranged(&mut self, key: &[VarId], mut sides: [(NodeId, &[VarId]); 2], out: &[VarId]) -> Matches {
        sides.sort_by_key(|side| self.graph.nodes[side.0].recursion.is_none());
        let [(left, lefts), (right, rights)] = sides;
        let places = Matches::of(left, &[key, lefts, rights].concat()).places(out);
        Matches::of(self.graph.add(Operator::Join { left, right, widths: [key.len(), lefts.len()], out: places }), out)
    }

    /// Keeps only the `live` variables, which is how duplicates merge before the next join multiplies them.
    pub fn join(&mut self, left: &Matches, right: &Matches, live: &Vars) -> Matches {
        let key = right.among(&left.vars().into_iter().collect());
        let [lefts, rights] = [left, right].map(|side| side.among(&(live - &key.iter().copied().collect())));
        let sides = [(self.arrange(left, &key, &lefts), &lefts[..]), (self.arrange(right, &key, &rights), &rights[..])];
        let out =
            Vec::from_iter([&key, &lefts, &rights].into_iter().flatten().copied().filter(|var| live.contains(var)));
        let is_lossy = out.len() + key.len() < left.columns.len() + right.columns.len();
        Matches { losses: left.losses + usize::from(is_lossy), ..self.join_arranged(&key, sides, &out) }
    }

    /// The rows of `left` that `right` has no match for. Each row of that has multiplicity one.
    pub fn antijoin(&mut self, left: &Matches, right: &Matches, live: &Vars) -> Matches {
        let key = right.vars();
        let kept = left.among(live);
        let rest = Vec::from_iter(kept.iter().copied().filter(|var| !key.contains(var)));
        let sides = [(self.arrange(left, &key, &rest), &rest[..]), (self.arrange(right, &key, &[]), &[][..])];
        let matched = self.join_arranged(&key, sides, &kept);
        let all = self.project(left, &kept);
        Matches { node: self.graph.add(Operator::Minus(all.node, matched.node)), ..all }
    }

    pub fn union(&mut self, parts: &[Matches], vars: &[VarId]) -> Matches {
        let nodes = parts.iter().map(|part| self.project(part, vars).node).collect();
        Matches::of(self.graph.union(nodes), vars)
    }
}
