//! A rule as a chain of joins and calls, with a branch wherever a term can fail.
//!
//! A failure is a row too, which holds its message. It goes through the subgoals that do not depend on the term, so it
//! counts exactly as long as these have a match.

use super::Callee;
use super::graph::{Cell, NodeId, Operator, Reducer};
use super::matches::{Algebra, Matches};
use super::subgoals::{self, Subgoal};
use crate::failure;
use crate::function::{self, Function};
use datalog_ir::graph;
use datalog_ir::order::Conjunct;
use datalog_ir::program::{
    Aggregate, Atom, Constant, Literal, Program, Rule, Term, Type, Value, VarId, Vars, distinct, select, vars_of,
};

/// After this many joins that drop variables, multiplicities are made one again, so that they cannot overflow.
const MOST_LOSSES: usize = 2;

const NIL: Constant = Constant { ty: Type::Text, value: Value::Nil };

pub struct Body<'a> {
    pub program: &'a Program,
    pub algebra: Algebra<'a>,
    /// The node of each relation.
    pub relations: &'a [NodeId],
    pub callees: &'a mut Vec<Callee>,
    pub order: Vec<Atom>,
}

/// Where a chain is.
#[derive(Default)]
struct Context {
    /// Whether multiplicities matter, as they do inside an aggregate.
    counts: bool,
    /// Whether this checks an earlier failure. Then a term that fails counts as a match.
    is_failing: bool,
    /// The variables that a failure must keep.
    carried: Vec<VarId>,
    /// The failures so far: `carried`, and then the message unless `is_failing`.
    failures: Vec<Matches>,
}

/// A step that can fail: the rows that it began with, its results, and a message or `NIL`.
struct Attempt {
    node: NodeId,
    given: Vec<VarId>,
    results: Vec<Term>,
}

fn terms(vars: &[VarId]) -> Vec<Term> {
    vars.iter().copied().map(Term::Var).collect()
}

impl Body<'_> {
    /// The node of the heads, and those of the messages.
    pub fn rule(&mut self) -> (NodeId, Vec<NodeId>) {
        let Rule { head, body, .. } = self.algebra.rule.clone();
        let mut context = Context::default();
        let matches = self.chain(None, self.subgoals(&body), &head.vars().collect(), &mut context);
        (self.algebra.spell(&matches, &head.args), context.failures.iter().map(|failed| failed.node).collect())
    }

    fn subgoals(&self, body: &[Literal]) -> Vec<Subgoal> {
        function::groups(&self.algebra.rule, body).into_iter().map(Subgoal).collect()
    }

    fn new_var(&mut self, ty: Type) -> VarId {
        self.algebra.rule.add_var("", ty).var().expect("it is a variable")
    }

    fn chain(
        &mut self,
        mut rows: Option<Matches>,
        mut subgoals: Vec<Subgoal>,
        kept: &Vars,
        context: &mut Context,
    ) -> Matches {
        let mut bound: Vars = rows.iter().flat_map(Matches::vars).collect();
        while let Some(position) =
            subgoals::next(&self.algebra.rule, &subgoals, &bound, &self.order, context.is_failing)
        {
            let subgoal = subgoals.remove(position);
            let live: Vars = subgoals.iter().flat_map(Subgoal::vars).chain(kept.iter().copied()).collect();
            rows = Some(match (&subgoal.0[..], rows) {
                ([Literal::Atom(atom)], None) => self.atom(atom),
                (_, rows) => {
                    let rows = rows.unwrap_or_else(|| self.algebra.unit());
                    self.step(rows, &subgoal, &subgoals, &live, context)
                }
            });
            bound.extend(subgoal.vars());
            // A piece may fall apart once more is bound.
            if context.is_failing && pieces(&subgoals, &bound).len() > 1 {
                return self.confirm(rows.expect("a step has just given some"), &subgoals);
            }
        }
        assert!(subgoals.is_empty(), "the checks let a body bind all its variables");
        rows.unwrap_or_else(|| self.algebra.unit())
    }

    fn atom(&mut self, atom: &Atom) -> Matches {
        self.algebra.fitting(self.relations[atom.relation.0], &atom.args)
    }

    fn step(
        &mut self,
        mut rows: Matches,
        subgoal: &Subgoal,
        rest: &[Subgoal],
        live: &Vars,
        context: &mut Context,
    ) -> Matches {
        let given = rows.among(&(live | &subgoal.vars().into_iter().collect()));
        if rows.losses >= MOST_LOSSES && !context.counts {
            rows = self.algebra.distinct(&rows, &given);
        }
        let attempt = match &subgoal.0[..] {
            [Literal::Atom(atom)] => {
                let right = self.atom(atom);
                return self.algebra.join(&rows, &right, live);
            }
            [Literal::Negated(atom)] => {
                let all = self.atom(atom);
                let right = if atom.args.contains(&Term::Any) { self.algebra.distinct(&all, &all.vars()) } else { all };
                return self.algebra.antijoin(&rows, &right, live);
            }
            [Literal::Aggregate(aggregate)] => self.aggregate(&rows, given, aggregate),
            _ => self.call(&rows, given, subgoal, live),
        };
        let rule = &self.algebra.rule;
        if subgoal.0.iter().any(|literal| self.program.can_fail(rule, literal) && literal.can_report()) {
            self.fail(&attempt, subgoal, rest, context);
        }
        let columns = [terms(&attempt.given), attempt.results, vec![Term::Const(NIL)]].concat();
        Matches { losses: rows.losses, ..self.algebra.fitting(attempt.node, &columns) }
    }

    fn call(&mut self, rows: &Matches, given: Vec<VarId>, subgoal: &Subgoal, live: &Vars) -> Attempt {
        let rows = self.algebra.project(rows, &given);
        let bound = Vars::from_iter(given.iter().copied());
        let (args, results): (Vec<_>, Vec<_>) = subgoal.vars().into_iter().partition(|var| bound.contains(var));
        let results = Vec::from_iter(results.into_iter().filter(|var| live.contains(var)));
        let function = self.callees.len();
        let width = given.len();
        let node = self.algebra.graph.add(Operator::Call {
            from: rows.node,
            width,
            function,
            args: rows.places(&args),
            results: results.len(),
        });
        let attempt = Attempt { node, given, results: terms(&results) };
        self.callees.push(Callee::Literals(
            self.algebra.rule.clone(),
            Function { literals: function::in_order(&subgoal.0, &bound), args, results },
        ));
        attempt
    }

    /// Folds, for each group, its matches, its failures and a row that stands for the group itself.
    fn aggregate(&mut self, rows: &Matches, given: Vec<VarId>, aggregate: &Aggregate) -> Attempt {
        let group = distinct(vars_of(&aggregate.group));
        let groups = self.algebra.distinct(rows, &group);
        let mut context = Context { counts: true, carried: group.clone(), ..Context::default() };
        let kept = group.iter().copied().chain(vars_of(&aggregate.value)).collect();
        let matches = self.chain(Some(groups.clone()), self.subgoals(&aggregate.body), &kept, &mut context);

        let nil = Term::Const(NIL);
        let [no, yes] = [0, 1].map(|flag| Term::Const(Constant::number(flag)));
        let value = aggregate.value.clone().unwrap_or(no.clone());
        let types = [self.algebra.rule.type_of(&value), Type::Text, Type::NUMBER];
        let mut parts = vec![(&groups, [nil.clone(), nil.clone(), no.clone()]), (&matches, [value, nil.clone(), yes])];
        parts.extend(
            context
                .failures
                .iter()
                .map(|failed| (failed, [nil.clone(), Term::Var(failed.vars()[group.len()]), no.clone()])),
        );
        let parts = parts
            .into_iter()
            .map(|(rows, cells)| self.algebra.spell(rows, &[&terms(&group)[..], &cells].concat()))
            .collect();
        let values = types.map(|ty| self.new_var(ty));
        let all = Matches::of(self.algebra.graph.union(parts), &[&group[..], &values].concat());
        let arranged = self.algebra.arrange(&all, &group, &values);
        let folded = self.algebra.graph.add(Operator::Reduce(arranged, Reducer::Fold(self.callees.len())));
        self.callees.push(Callee::Fold(self.algebra.rule.clone(), aggregate.clone()));

        let others = Vec::from_iter(given.iter().copied().filter(|var| !group.contains(var)));
        let outcome = [self.algebra.rule.type_of(&aggregate.result), Type::Text].map(|ty| self.new_var(ty));
        let sides = [(self.algebra.arrange(rows, &group, &others), &others[..]), (folded, &outcome[..])];
        let node = self.algebra.join_arranged(&group, sides, &[&given[..], &outcome].concat()).node;
        Attempt { node, given, results: vec![aggregate.result.clone()] }
    }

    /// Adds the failures of an attempt to the context, as far as the `rest` of the body has a match.
    fn fail(&mut self, attempt: &Attempt, subgoal: &Subgoal, rest: &[Subgoal], context: &mut Context) {
        let message = self.new_var(Type::Text);
        let mut all = Matches::of(attempt.node, &attempt.given);
        all.columns.extend(attempt.results.iter().map(|_| None).chain([Some(message)]));
        let mut failed = self.algebra.filter(&all, vec![(all.columns.len() - 1, Cell::Constant(NIL), false)]);
        let mut kept = context.carried.clone();
        if !context.is_failing {
            kept.push(message);
            let bound = Vars::from_iter(attempt.given.iter().copied());
            let rest = failure::independent(&self.algebra.rule, rest.into(), &bound, &subgoal.free(&bound));
            failed = self.confirm(failed, &rest);
        }
        context.failures.push(self.algebra.project(&failed, &kept));
    }

    /// Those of some failed `rows` for which the `rest` has a match.
    ///
    /// Each piece is tried on its own, so that a second failure in one says nothing of the others.
    fn confirm(&mut self, mut rows: Matches, rest: &[Subgoal]) -> Matches {
        let bound = Vars::from_iter(rows.vars());
        for piece in pieces(rest, &bound) {
            let mut inner = Context { is_failing: true, carried: rows.vars(), ..Context::default() };
            let matched = self.chain(Some(rows), select(rest, &piece), &bound, &mut inner);
            inner.failures.push(matched);
            let confirmed = self.algebra.union(&inner.failures, &inner.carried);
            rows = self.algebra.distinct(&confirmed, &inner.carried);
        }
        rows
    }
}

/// The numbers of the subgoals, in groups that share no free variable.
fn pieces(subgoals: &[Subgoal], bound: &Vars) -> Vec<Vec<usize>> {
    graph::connected(&Vec::from_iter(subgoals.iter().map(|subgoal| subgoal.free(bound))))
}
