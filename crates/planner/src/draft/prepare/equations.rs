//! Makes keys of equations and ranges of comparisons, by giving an atom a column for what is computed from it.
//!
//! ```text
//! total(i, s + x) :- value(i, x), total(i - 1, s).       total_keyed(i, x, j) :- value(i, x), j = i - 1.
//!                                                        total(i, s + x) :- total_keyed(i, x, j), total(j, s).
//! ```
//!
//! A sum or a difference of two atoms is first solved for one of them.
//!
//! The same terms must fail as before. So the new relation leaves out a row on which a term fails, and a second one notes
//! that there is such a row. If there is, the rule also runs as it is written, which decides whether that is an error.

use super::finished::limits_range;
use super::helpers::{is_timeless, remove};
use super::repeats::compute_once;
use crate::failure;
use datalog_ir::graph;
use datalog_ir::program::{
    Aggregate, Arithmetic, Atom, Comparison, Constant, Fold, Function, Literal, Op, Origin, Program, RelationId, Rule,
    Semantics, Term, Type, VarId, Vars, distinct, select, vars_of,
};
use datalog_ir::strata::Strata;

pub fn make_keys(program: &mut Program) {
    let strata = Strata::of(program);
    let has_operation = |rule: &Rule| rule.literals().any(|literal| matches!(literal, Literal::Compute { .. }));
    for mut rule in std::mem::take(&mut program.rules) {
        if has_operation(&rule) && is_timeless(program, &strata, &rule) {
            compute_once(&mut rule);
            let head = rule.head.relation;
            let recursive = rule.atoms().map(|atom| atom.relation).filter(|&id| strata.together(id, head)).collect();
            let sizes = [program.relations.len(), program.rules.len()];
            let mut rewriter =
                Rewriter { program, written: &rule, recursive, first_keyed: RelationId(sizes[0]), failed: None };
            let mut body = rule.body.clone();
            if rewriter.rewrite(&mut body, &[], None) {
                if let Some(failed) = rewriter.failed {
                    program
                        .rules
                        .push(rule.sibling(rule.head.clone(), [&[Literal::Atom(failed)], &rule.body[..]].concat()));
                }
                rule.body = body;
            } else {
                program.truncate_relations(sizes[0]);
                program.rules.truncate(sizes[1]);
            }
        }
        program.rules.push(rule);
    }
}

struct Rewriter<'a> {
    program: &'a mut Program,
    written: &'a Rule,
    /// The relations of the rule's atoms that grow with its head.
    recursive: Vec<RelationId>,
    /// The relations from this one on are made for this rule.
    first_keyed: RelationId,
    /// Holds if a term may fail on a row that a new relation leaves out.
    failed: Option<Atom>,
}

/// What operations compute from one atom alone.
struct Reach {
    /// The place of the atom in the body.
    position: usize,
    atom: Atom,
    /// The places of the operations, each after those that it needs, with their results.
    operations: Vec<(usize, VarId)>,
}

impl Reach {
    fn of(body: &[Literal], position: usize) -> Option<Reach> {
        let mut reach = Reach { position, atom: body[position].atom()?.clone(), operations: Vec::new() };
        let next = |reach: &Reach, position: usize| match &body[position] {
            Literal::Compute { op, args, results } if !op.generates() && !op.is_users() && *op != Op::Ord => {
                let is_ready = vars_of(args).next().is_some() && args.iter().all(|arg| reach.gives(arg));
                results[0].var().filter(|_| is_ready && !reach.gives(&results[0])).map(|result| (position, result))
            }
            _ => None,
        };
        while let Some(operation) = (0..body.len()).find_map(|position| next(&reach, position)) {
            reach.operations.push(operation);
        }
        Some(reach)
    }

    fn gives(&self, term: &Term) -> bool {
        term.var()
            .is_none_or(|var| self.atom.args.contains(term) || self.operations.iter().any(|&(_, result)| result == var))
    }

    /// The results that an ordered index cannot follow from a column, as it does arithmetic.
    fn function_results(&self, body: &[Literal]) -> impl Iterator<Item = VarId> {
        let results = self.operations.iter().filter(|&&(position, _)| !is_arithmetic(&body[position]));
        results.map(|&(_, result)| result)
    }

    /// The places of the operations that lead to some terms.
    fn leading_to(&self, body: &[Literal], terms: &[&Term]) -> Vec<usize> {
        let mut wanted = Vars::from_iter(vars_of(terms.iter().copied()));
        let mut leading = Vec::new();
        for &(position, result) in self.operations.iter().rev() {
            if wanted.contains(&result) {
                wanted.extend(body[position].vars());
                leading.insert(0, position);
            }
        }
        leading
    }
}

/// A column to add to an atom.
struct Key {
    /// The number of the atom's reach.
    reach: usize,
    /// The places of the operations that move to the new relation.
    operations: Vec<usize>,
    /// An equation, with the place of the operation that it stands in for.
    solved: Option<(usize, Literal)>,
}

impl Rewriter<'_> {
    /// `group` and `folded` are those of the aggregate whose body it is.
    ///
    /// Says whether the same terms still fail: they would not if a new
    /// relation needed the value of a term that is left, since a failure of that would then rule its guards out too.
    fn rewrite(&mut self, body: &mut Vec<Literal>, group: &[Term], folded: Option<&Term>) -> bool {
        loop {
            let reaches = Vec::from_iter((0..body.len()).filter_map(|position| Reach::of(body, position)));
            let mut movable = Vec::from_iter((0..reaches.len()).filter(|&number| self.may_copy(&reaches[number].atom)));
            movable.sort_by_key(|&number| self.recursive.contains(&reaches[number].atom.relation));
            let key = |&number: &usize| {
                self.computed_key(body, &reaches, number, group)
                    .or_else(|| self.solved_key(body, &reaches, number, group))
                    .or_else(|| self.end_of_interval(body, &reaches, number, group))
                    .or_else(|| self.compared_key(body, &reaches, number))
                    .or_else(|| folded_column(body, &reaches, number, group, folded?))
            };
            let Some(key) = movable.iter().find_map(key) else { break };
            self.add_column(body, &reaches, key);
        }
        let at_risk = failure::at_risk(body.iter(), |literal| self.can_fail(literal));
        self.keyed_vars(body).is_disjoint(&at_risk)
            && body.iter_mut().all(|literal| match literal {
                Literal::Aggregate(aggregate) => {
                    self.rewrite(&mut aggregate.body, &aggregate.group, aggregate.value.as_ref())
                }
                _ => true,
            })
    }

    /// The variables of the new relations' atoms.
    fn keyed_vars(&self, body: &[Literal]) -> Vars {
        body.iter()
            .filter_map(Literal::atom)
            .filter(|atom| atom.relation >= self.first_keyed)
            .flat_map(Atom::vars)
            .collect()
    }

    /// A copy of a growing lattice would keep old values, and one of an equivalence would have all its pairs.
    fn may_copy(&self, atom: &Atom) -> bool {
        let relation = &self.program[atom.relation];
        let is_finished = !self.recursive.contains(&atom.relation);
        relation.is_plain_set() || is_finished && !matches!(relation.semantics, Semantics::Equivalence)
    }

    fn can_fail(&self, literal: &Literal) -> bool {
        self.program.can_fail(self.written, literal)
    }

    /// A result of the atom that the join may know before it has the atom.
    fn computed_key(&self, body: &[Literal], reaches: &[Reach], number: usize, group: &[Term]) -> Option<Key> {
        let reach = &reaches[number];
        reach.operations.iter().find_map(|&(_, result)| {
            let operations = reach.leading_to(body, &[&Term::Var(result)]);
            let mut inputs =
                Vec::from_iter(operations.iter().flat_map(|&position| body[position].vars()).map(Term::Var));
            inputs.retain(|input| reach.atom.args.contains(input));
            if inputs.iter().all(|input| group.contains(input)) {
                return None;
            }
            // An atom that has the inputs too can compute the result, and look this atom up by them.
            let mut rivals = reaches.iter().filter(|other| !inputs.iter().all(|input| other.gives(input)));
            let is_known_first =
                group.contains(&Term::Var(result)) || rivals.any(|rival| self.finds_first(body, reach, rival, result));
            let can_fail = operations.iter().any(|&position| self.can_fail(&body[position]));
            let is_in_the_way = can_fail && self.keyed_vars(body).contains(&result);
            (is_known_first || is_in_the_way).then_some(Key { reach: number, operations, solved: None })
        })
    }

    /// Whether a join that starts at the `rival` atom comes to `result` before it has the atom of `reach`.
    fn finds_first(&self, body: &[Literal], reach: &Reach, rival: &Reach, result: VarId) -> bool {
        let rival_results = || rival.operations.iter().map(|&(_, own)| own);
        // `a(x), b(y), f(x) = g(y)`
        let computes_it_too = rival_results().any(|own| own == result);
        // `a(x), b(y), c(f(x), g(y))`
        let has_both = |atom: &Atom| {
            atom.vars().any(|var| var == result) && atom.vars().any(|var| rival_results().any(|own| own == var))
        };
        let meets_it_in_an_atom = body.iter().filter_map(Literal::atom).any(has_both);
        // `value(i, x), total(i - 1, s)`, for new rows of `total`
        let is_a_delta =
            self.recursive.contains(&rival.atom.relation) && leads_to(body, rival.position, result, reach.position);
        computes_it_too || meets_it_in_an_atom || is_a_delta
    }

    /// A result that a point is compared with, as in `block(start, size), start <= x, x < start + size`, where the join
    /// must have the point first: it comes from a delta or from an aggregate's group.
    fn end_of_interval(&self, body: &[Literal], reaches: &[Reach], number: usize, group: &[Term]) -> Option<Key> {
        let reach = &reaches[number];
        let is_delta = |other: &&Reach| self.recursive.contains(&other.atom.relation);
        let deltas = Vec::from_iter(reaches.iter().filter(is_delta));
        let has_key = reach.atom.vars().any(|var| {
            group.contains(&Term::Var(var))
                || deltas.iter().any(|delta| leads_to(body, delta.position, var, reach.position))
        });
        if has_key || is_delta(&reach) {
            return None;
        }
        let is_point =
            |term: &Term| !reach.gives(term) && (group.contains(term) || deltas.iter().any(|delta| delta.gives(term)));
        let is_end = |result: VarId| {
            let mut orders = body.iter().filter(|literal| literal.is_order());
            orders.any(|order| order.vars().contains(&result) && order.terms().any(is_point))
        };
        let &(_, end) = reach.operations.iter().find(|&&(_, result)| is_end(result))?;
        Some(Key { reach: number, operations: reach.leading_to(body, &[&Term::Var(end)]), solved: None })
    }

    /// The result of a function that is compared with other rows, as in `to_days(b) - to_days(a) < 30`. Where those give only
    /// plain columns of finished relations, the join can look them up instead.
    fn compared_key(&self, body: &[Literal], reaches: &[Reach], number: usize) -> Option<Key> {
        let reach = &reaches[number];
        if self.recursive.contains(&reach.atom.relation) {
            return None;
        }
        let comes_first = |&var: &VarId| {
            let term = Term::Var(var);
            let has_column =
                |other: &Reach| !self.recursive.contains(&other.atom.relation) && other.atom.args.contains(&term);
            let is_between = body.iter().any(|literal| is_arithmetic(literal) && literal.results().contains(&term));
            !reach.gives(&term) && !is_between && !reaches.iter().any(has_column)
        };
        let compared = body.iter().filter(|literal| literal.is_order()).map(|order| operands(body, order));
        let mut joining = compared.filter(|operands| operands.iter().any(comes_first));
        let result = joining.find_map(|operands| reach.function_results(body).find(|own| operands.contains(own)))?;
        Some(Key { reach: number, operations: reach.leading_to(body, &[&Term::Var(result)]), solved: None })
    }

    /// A sum or a difference of which the atom gives the result and one operand, solved for the other.
    fn solved_key(&self, body: &[Literal], reaches: &[Reach], number: usize, group: &[Term]) -> Option<Key> {
        let reach = &reaches[number];
        (0..body.len()).find_map(|position| {
            let Literal::Compute { op: Op::Arithmetic(operation), args, results } = &body[position] else {
                return None;
            };
            let ([left, right], [result]) = (&args[..], &results[..]) else { return None };
            let (inverse, from, unknown) = operation.inverse([left, right], result, |term| reach.gives(term))?;
            let is_found = |term: &Term| reaches.iter().any(|other| other.gives(term) && self.may_copy(&other.atom));
            let is_solvable = self.written.type_of(result).is_integer()
                && reach.gives(result)
                && vars_of(args).count() == 2
                && !from.iter().all(|term| term.var().is_none() || group.contains(term))
                && (is_found(unknown) || group.contains(unknown) && !self.can_fail(&body[position]))
                && !self.may_go_below_zero(body, &body[position]);
            let solved = Literal::Compute {
                op: Op::Arithmetic(inverse),
                args: from.map(Term::clone).into(),
                results: vec![unknown.clone()],
            };
            is_solvable.then(|| Key {
                reach: number,
                operations: reach.leading_to(body, &from),
                solved: Some((position, solved)),
            })
        })
    }

    /// Whether it is a difference of unsigned numbers that no comparison guards, and so fails for most pairs.
    fn may_go_below_zero(&self, body: &[Literal], literal: &Literal) -> bool {
        let Literal::Compute { op: Op::Arithmetic(Arithmetic::Sub), args, .. } = literal else { return false };
        let is_unsigned = matches!(self.written.type_of(&args[0]), Type::Scalar(scalar) if scalar.range().is_some_and(|(least, _)| least == 0));
        let guards = |other: &Literal| match other {
            Literal::Compare(Comparison::Greater | Comparison::GreaterOrEqual, left, right) => {
                [left, right] == [&args[0], &args[1]]
            }
            Literal::Compare(Comparison::Less | Comparison::LessOrEqual, left, right) => {
                [right, left] == [&args[0], &args[1]]
            }
            _ => false,
        };
        is_unsigned && self.can_fail(literal) && !body.iter().any(guards)
    }

    fn add_column(&mut self, body: &mut Vec<Literal>, reaches: &[Reach], key: Key) {
        let reach = &reaches[key.reach];
        let mut operations = select(body, &key.operations);
        self.note_failures(self.written, body, &reach.atom, operations.clone());
        let mut moved = key.operations;
        if let Some((position, solved)) = key.solved {
            self.note_overflows(body, reaches, &body[position]);
            moved.push(position);
            operations.push(solved);
        }
        let part = [self.guarded(body, &reach.atom), operations].concat();
        let vars = distinct(part.iter().flat_map(Literal::vars));
        let keyed = self.add_relation(&vars, "keyed");
        self.program.rules.push(Rule { drops_failures: true, ..self.written.sibling(keyed.clone(), part) });
        if self.recursive.contains(&reach.atom.relation) {
            self.recursive.push(keyed.relation);
        }
        body[reach.position] = Literal::Atom(Atom { span: reach.atom.span, ..keyed });
        remove(body, &moved);
    }

    fn add_relation(&mut self, vars: &[VarId], suffix: &str) -> Atom {
        let head = self.written.head.relation;
        let name = format!("{}_{suffix}", self.program[head].name);
        self.program.add_relation_over(&name, self.written, vars, Origin::PartOf(head))
    }

    /// The atom, and the tests that concern only its row.
    fn guarded(&self, body: &[Literal], atom: &Atom) -> Vec<Literal> {
        let is_guard = |literal: &&Literal| {
            let only_tests = match literal {
                Literal::Atom(other) => {
                    !self.recursive.contains(&other.relation) && other.vars().count() < atom.vars().count()
                }
                Literal::Negated(_) | Literal::Compare(..) => true,
                Literal::Compute { op: Op::Match, args, .. } => args[0].var().is_none(),
                _ => false,
            };
            only_tests
                && !literal.vars().is_empty()
                && literal.vars().into_iter().all(|var| atom.args.contains(&Term::Var(var)))
        };
        [Literal::Atom(atom.clone())].into_iter().chain(body.iter().filter(is_guard).cloned()).collect()
    }

    /// Adds `failed() :- atom, count : { operations } = 0`, in which a failure only drops its match.
    fn note_failures(&mut self, rule: &Rule, body: &[Literal], atom: &Atom, operations: Vec<Literal>) {
        if !operations.iter().any(|literal| self.can_fail(literal)) {
            return;
        }
        let group =
            distinct(operations.iter().flat_map(Literal::vars).map(Term::Var).filter(|term| atom.args.contains(term)));
        let result = Term::Const(Constant::number(0));
        let no_match = Aggregate { fold: Fold::Count, result, value: None, body: operations, group, span: rule.span };
        let mut part = self.guarded(body, atom);
        part.push(Literal::Aggregate(Box::new(no_match)));
        let failed = self.failed.take().unwrap_or_else(|| self.add_relation(&[], "failed"));
        self.program.rules.push(Rule { drops_failures: true, ..rule.sibling(failed.clone(), part) });
        self.failed = Some(failed);
    }

    /// A sum or a difference can overflow only if twice one of its operands does.
    fn note_overflows(&mut self, body: &[Literal], reaches: &[Reach], equation: &Literal) {
        let Literal::Compute { args, .. } = equation else { return };
        if !self.can_fail(equation) {
            return;
        }
        for operand in args {
            let Some(reach) = reaches.iter().find(|reach| reach.gives(operand) && self.may_copy(&reach.atom)) else {
                continue;
            };
            let mut rule = self.written.clone();
            let twice = rule.add_var("", rule.type_of(operand));
            let mut operations = select(body, &reach.leading_to(body, &[operand]));
            operations.push(Literal::Compute {
                op: Op::Arithmetic(Arithmetic::Add),
                args: vec![operand.clone(); 2],
                results: vec![twice],
            });
            self.note_failures(&rule, body, &reach.atom, operations);
        }
    }
}

/// The value of an aggregate over a range, which an ordered index can total only if it is a column.
fn folded_column(body: &[Literal], reaches: &[Reach], number: usize, group: &[Term], folded: &Term) -> Option<Key> {
    let operations = reaches[number].leading_to(body, &[folded]);
    let has_range = body.iter().any(|literal| limits_range(literal, group));
    (has_range && !operations.is_empty()).then_some(Key { reach: number, operations, solved: None })
}

fn is_arithmetic(literal: &Literal) -> bool {
    matches!(literal, Literal::Compute { op: Op::Arithmetic(_) | Op::Function(Function::Abs), .. })
}

/// The variables of a comparison, and those from which arithmetic computes them.
fn operands(body: &[Literal], comparison: &Literal) -> Vars {
    let mut found = Vars::from_iter(comparison.vars());
    let adds_more = |literal: &Literal, found: &Vars| {
        is_arithmetic(literal)
            && vars_of(literal.results()).any(|result| found.contains(&result))
            && literal.vars().iter().any(|var| !found.contains(var))
    };
    while let Some(operation) = body.iter().find(|literal| adds_more(literal, &found)) {
        found.extend(operation.vars());
    }
    found
}

/// Whether joins lead from the atom at `start` to one that has `var`, without the atom at `avoided`.
fn leads_to(body: &[Literal], start: usize, var: VarId, avoided: usize) -> bool {
    let link = |position: usize| {
        body[position].atom().filter(|_| position != avoided).map(|atom| atom.vars().collect()).unwrap_or_default()
    };
    let links: Vec<Vec<VarId>> = (0..body.len()).map(link).collect();
    graph::connected(&links)
        .iter()
        .any(|part| part.contains(&start) && part.iter().any(|&position| links[position].contains(&var)))
}
