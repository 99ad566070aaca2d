//! Refuses rules that rest on a value of a `min` or `max` lattice which a better one may replace.
//!
//! Inside its own recursion such a value is only the best so far. No row is ever taken back, so whatever holds for one
//! value must hold for every better one. This check follows each such value through terms and through the other
//! relations of the recursion, and notes in which direction it can still move. Those relations keep the values that were
//! replaced, so it follows them into later strata too.
//!
//! The user's Rust is trusted, and so is a factor or a divisor that is no constant: it is taken not to be negative.

use crate::{Diagnostics, Span};
use datalog_ir::print::Printer;
use datalog_ir::program::{
    Arithmetic, Atom, Bits, Comparison, Constant, Fold, Function, Join, Literal, Op, Origin, Program, RelationId, Rule,
    Semantics, Term, Type, Value, VarId,
};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// Where a value goes as its lattice improves.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Falls,
    Rises,
    Either,
}

impl Trend {
    fn reversed(self) -> Trend {
        match self {
            Trend::Falls => Trend::Rises,
            Trend::Rises => Trend::Falls,
            Trend::Either => Trend::Either,
        }
    }
}

/// A value that is not final yet.
#[derive(Clone, Copy, PartialEq)]
struct Provisional {
    trend: Trend,
    lattice: RelationId,
}

impl Provisional {
    fn with(self, trend: Trend) -> Provisional {
        Provisional { trend, ..self }
    }

    /// For a value that grows with both.
    fn and(self, other: Provisional) -> Provisional {
        if self.trend == other.trend { self } else { self.with(Trend::Either) }
    }
}

/// The columns that hold provisional values.
type Columns = BTreeMap<(RelationId, usize), Provisional>;

pub fn check(program: &Program, strata: &Strata, report: &mut Diagnostics) {
    let mut columns = Columns::new();
    for lattice in program.ids().filter(|&id| strata.is_recursive(id) && program[id].acyclic.is_none()) {
        if let Some(trend) = trend_of(program, lattice) {
            columns.insert((lattice, program[lattice].arity() - 1), Provisional { trend, lattice });
        }
    }
    if columns.is_empty() {
        return;
    }
    let mut rules = Vec::from_iter(&program.rules);
    rules.sort_by_key(|rule| strata.number(rule.head.relation));
    for rules in rules.chunk_by(|a, b| strata.together(a.head.relation, b.head.relation)) {
        while spread(program, strata, rules, &mut columns) {}
    }
    for rule in rules {
        let values = Values::of(rule, strata, &columns);
        Judge { program, strata, columns: &columns, rule, values: &values, report }.rule();
    }
}

fn trend_of(program: &Program, relation: RelationId) -> Option<Trend> {
    match program[relation].semantics {
        Semantics::Lattice(Join::Min) => Some(Trend::Falls),
        Semantics::Lattice(Join::Max) => Some(Trend::Rises),
        _ => None,
    }
}

/// Whether a column is the one that its relation joins.
fn is_joined(program: &Program, relation: RelationId, column: usize) -> bool {
    matches!(program[relation].semantics, Semantics::Lattice(_)) && column + 1 == program[relation].arity()
}

/// The provisional value in a column, as a rule sees it. A lattice's own is final for later strata.
fn value_in(atom: &Atom, column: usize, rule: &Rule, strata: &Strata, columns: &Columns) -> Option<Provisional> {
    let value = *columns.get(&(atom.relation, column))?;
    (value.lattice != atom.relation || strata.together(atom.relation, rule.head.relation)).then_some(value)
}

/// Whether the user sees its rows.
fn is_shown(program: &Program, relation: RelationId) -> bool {
    program[relation].is_output() || program.queries.iter().any(|query| query.answers == relation)
}

/// Marks the columns into which rules copy provisional values, and says whether that changed anything.
fn spread(program: &Program, strata: &Strata, rules: &[&Rule], columns: &mut Columns) -> bool {
    let mut has_changed = false;
    // To copy one into an output is an error, from which no others are to follow.
    for rule in rules.iter().filter(|rule| !program[rule.head.relation].is_output()) {
        let values = Values::of(rule, strata, columns);
        let head = rule.head.relation;
        for (column, term) in rule.head.args.iter().enumerate() {
            let Some(value) = values.get(term).filter(|_| !is_joined(program, head, column)) else { continue };
            let merged = columns.get(&(head, column)).map_or(value, |known| known.and(value));
            has_changed |= columns.insert((head, column), merged) != Some(merged);
        }
    }
    has_changed
}

/// The provisional values of one rule.
struct Values {
    by_variable: BTreeMap<VarId, Provisional>,
    /// The literals that give a provisional value to a term, by their numbers.
    givers: Vec<(usize, Term, Provisional)>,
}

impl Values {
    fn of(rule: &Rule, strata: &Strata, columns: &Columns) -> Values {
        let mut values = Values { by_variable: BTreeMap::new(), givers: Vec::new() };
        // The body is in no order, so go over it until it gives nothing new.
        loop {
            let known = values.by_variable.len();
            values.givers.clear();
            for (position, literal) in rule.body.iter().enumerate() {
                match literal {
                    Literal::Atom(atom) => {
                        for (column, term) in atom.args.iter().enumerate() {
                            values.give(position, term, value_in(atom, column, rule, strata, columns));
                        }
                    }
                    Literal::Compute { op, args, results } => {
                        let value = values.result(op, args, rule.type_of(&results[0]), rule);
                        results.iter().for_each(|result| values.give(position, result, value));
                    }
                    _ => {}
                }
            }
            let before = values.by_variable.clone();
            for (_, term, value) in &values.givers {
                if let Some(var) = term.var() {
                    values.by_variable.entry(var).and_modify(|old| *old = old.and(*value)).or_insert(*value);
                }
            }
            if values.by_variable.len() == known && values.by_variable == before {
                return values;
            }
        }
    }

    fn give(&mut self, literal: usize, term: &Term, value: Option<Provisional>) {
        self.givers.extend(value.map(|value| (literal, term.clone(), value)));
    }

    fn get(&self, term: &Term) -> Option<Provisional> {
        self.by_variable.get(&term.var()?).copied()
    }

    /// How the result of an operation moves.
    fn result(&self, op: &Op, args: &[Term], result_type: Type, rule: &Rule) -> Option<Provisional> {
        let effect = |position: usize, trend: Trend| match op {
            Op::Arithmetic(Arithmetic::Sub) if position == 1 => trend.reversed(),
            Op::Arithmetic(Arithmetic::Div) if position == 1 && !is_negative(&args[0], rule) => trend.reversed(),
            Op::Arithmetic(Arithmetic::Mul | Arithmetic::Div) if position == 0 && is_negative(&args[1], rule) => {
                trend.reversed()
            }
            Op::Arithmetic(Arithmetic::Mul) if position == 1 && is_negative(&args[0], rule) => trend.reversed(),
            Op::Arithmetic(Arithmetic::Rem) => Trend::Either,
            Op::Arithmetic(_)
            | Op::Function(Function::Float(_))
            | Op::Min
            | Op::Max
            | Op::Logic(Bits::And | Bits::Or) => trend,
            Op::Bits(Bits::Not) | Op::Logic(Bits::Not) => trend.reversed(),
            Op::Bits(Bits::ShiftLeft | Bits::ShiftRight) if position == 0 => trend,
            Op::Convert if result_type.is_number() && rule.type_of(&args[0]).is_number() => trend,
            _ => Trend::Either,
        };
        if op.is_users() {
            return None;
        }
        let moving = args.iter().enumerate().filter_map(|(position, arg)| Some((position, self.get(arg)?)));
        moving.map(|(position, value)| value.with(effect(position, value.trend))).reduce(Provisional::and)
    }
}

/// Whether a term is a negative constant, or the negation of anything else.
fn is_negative(term: &Term, rule: &Rule) -> bool {
    match term {
        Term::Const(Constant { value: Value::Integer(value), .. }) => *value < 0,
        Term::Const(Constant { value: Value::Float(bits), .. }) => f64::from_bits(*bits) < 0.0,
        _ => rule.body.iter().any(|literal| match literal {
            Literal::Compute { op: Op::Arithmetic(Arithmetic::Sub), args, results } if results[0] == *term => {
                is_zero(&args[0]) && (args[1].var().is_some() || !is_negative(&args[1], rule))
            }
            _ => false,
        }),
    }
}

fn is_zero(term: &Term) -> bool {
    matches!(term, Term::Const(Constant { value: Value::Integer(0) | Value::Float(0), .. }))
}

/// Whether `term` is the end of its type towards which `trend` goes. A value that has reached it stays.
fn is_last_value(term: &Term, trend: Trend) -> bool {
    let Term::Const(Constant { ty: Type::Scalar(scalar), value }) = term else { return false };
    match (value, scalar.range(), trend) {
        (Value::Bool(truth), _, Trend::Falls | Trend::Rises) => *truth == (trend == Trend::Rises),
        (Value::Integer(value), Some((least, _)), Trend::Falls) => *value == least,
        (Value::Integer(value), Some((_, greatest)), Trend::Rises) => *value as u128 == greatest,
        _ => false,
    }
}

struct Judge<'a> {
    program: &'a Program,
    strata: &'a Strata,
    columns: &'a Columns,
    rule: &'a Rule,
    values: &'a Values,
    report: &'a mut Diagnostics,
}

impl Judge<'_> {
    fn rule(&mut self) {
        // The rules of subsumption compare rows by design.
        if self.program[self.rule.head.relation].origin == Origin::Dominated {
            return;
        }
        let in_body = self.in_body();
        let is_test = in_body.is_some();
        let Some((span, value, fault)) = in_body.or_else(|| self.in_goals()).or_else(|| self.in_head()) else {
            return;
        };
        let lattice = &self.program[value.lattice];
        let name = &lattice.name;
        let better = if trend_of(self.program, value.lattice) == Some(Trend::Falls) { "smaller" } else { "greater" };
        let is_guarded =
            self.rule.head.relation == value.lattice && self.rule.body.iter().any(|literal| self.compares_two(literal));
        let error = self.report.error(span, format!("this rule rests on a value of `{name}` that may be replaced"));
        error.here(fault).label(lattice.span, format!("`{name}` keeps only its best value"));
        if !self.strata.together(value.lattice, self.rule.head.relation) {
            error.help(format!(
                "the value is a copy from the recursion of `{name}`, and old copies stay; read `{name}` itself"
            ));
            return;
        }
        error.help(format!(
            "this rule is part of the recursion of `{name}`, where a {better} value may still come; what was derived \
             from the old one would stay"
        ));
        error.help(format!("use the value in a rule that `{name}` does not depend on, where it is final"));
        if is_test {
            error.help("to test what holds so far, as Kruskal's algorithm does, write `unless ATOM` in a choice rule");
        }
        if is_guarded {
            error.help("a rule need not test that its value is better than the old one; the lattice does that");
        }
    }

    /// Whether a literal compares two provisional values.
    fn compares_two(&self, literal: &Literal) -> bool {
        matches!(literal, Literal::Compare(..)) && literal.terms().all(|term| self.values.get(term).is_some())
    }

    /// A replaced value that a negation or an aggregate would see. The best of them is the lattice's final one.
    fn is_seen_by(&self, literal: &Literal) -> Option<Provisional> {
        let picks_best = |term: &Term, value: Provisional| {
            matches!(literal, Literal::Aggregate(aggregate) if aggregate.value.as_ref() == Some(term)
                && matches!((&aggregate.fold, value.trend), (Fold::Min, Trend::Falls) | (Fold::Max, Trend::Rises)))
        };
        literal.nested().into_iter().find_map(|inner| {
            let (Literal::Atom(atom) | Literal::Negated(atom)) = inner else { return None };
            atom.args.iter().enumerate().filter(|(_, term)| **term != Term::Any).find_map(|(column, term)| {
                value_in(atom, column, self.rule, self.strata, self.columns).filter(|&value| !picks_best(term, value))
            })
        })
    }

    fn in_body(&self) -> Option<(Span, Provisional, String)> {
        self.rule.body.iter().enumerate().find_map(|(position, literal)| {
            let value = self.falsified(position, literal)?;
            let shown = Printer::new(self.program, self.rule).literal(literal);
            Some((self.span_of(literal), value, format!("`{shown}` can hold now, and fail for a better value")))
        })
    }

    /// The provisional value whose improvement can make the literal at `position` false.
    fn falsified(&self, position: usize, literal: &Literal) -> Option<Provisional> {
        let any_of = |terms: &[&Term]| terms.iter().find_map(|term| self.values.get(term));
        match literal {
            Literal::Compare(comparison, left, right) => {
                self.breaks(*comparison, left, right).or_else(|| self.breaks(comparison.mirrored(), right, left))
            }
            Literal::Atom(Atom { args: terms, .. }) | Literal::Compute { results: terms, .. } => {
                terms.iter().find_map(|term| self.is_matched(position, term, terms))
            }
            Literal::Negated(_) | Literal::Record { .. } | Literal::Aggregate(_) => {
                any_of(&Vec::from_iter(literal.terms())).or_else(|| self.is_seen_by(literal))
            }
        }
    }

    /// The value of `left`, if a change of it can make the comparison false.
    fn breaks(&self, comparison: Comparison, left: &Term, right: &Term) -> Option<Provisional> {
        self.values.get(left).filter(|value| match comparison {
            Comparison::Less | Comparison::LessOrEqual => value.trend != Trend::Falls,
            Comparison::Greater | Comparison::GreaterOrEqual => value.trend != Trend::Rises,
            Comparison::Equal => !is_last_value(right, value.trend),
            Comparison::NotEqual => !is_last_value(right, value.trend.reversed()),
        })
    }

    /// A provisional value that the literal at `position` tests for equality through `term`, which is one of its `terms`.
    ///
    /// Of the literals that give a variable its value, the first only binds it. Any further one is a test.
    fn is_matched(&self, position: usize, term: &Term, terms: &[Term]) -> Option<Provisional> {
        let mut givers = self.values.givers.iter().filter(|(_, given, _)| given == term);
        if let Term::Const(_) = term {
            let own = givers.find(|(literal, ..)| *literal == position);
            return own.map(|giver| giver.2).filter(|value| !is_last_value(term, value.trend));
        }
        let &(first, _, value) = givers.next().filter(|_| *term != Term::Any)?;
        let is_repeated = terms.iter().filter(|other| *other == term).count() > 1;
        (first != position || is_repeated).then_some(value)
    }

    fn in_goals(&self) -> Option<(Span, Provisional, String)> {
        let in_goals = self.rule.goals.iter().map(|goal| (goal.span, [&goal.left[..], &goal.right].concat()));
        let in_unless = self.rule.unless.iter().map(|atom| (atom.span, atom.args.clone()));
        in_goals.chain(in_unless).find_map(|(span, terms)| {
            let value = terms.iter().find_map(|term| self.values.get(term))?;
            Some((span, value, "a choice is never revised".into()))
        })
    }

    fn in_head(&self) -> Option<(Span, Provisional, String)> {
        let head = &self.rule.head;
        let relation = &self.program[head.relation];
        head.args.iter().enumerate().find_map(|(column, term)| {
            let value = self.values.get(term)?;
            let fault = if is_joined(self.program, head.relation, column) {
                let keeps = trend_of(self.program, head.relation)?;
                // Operations on text are not followed, and are trusted.
                let may_worsen = value.trend == keeps.reversed()
                    || value.trend == Trend::Either && self.rule.type_of(term).is_number();
                may_worsen.then_some("can get worse here as that value improves")?
            } else if !self.rule.goals.is_empty() || matches!(relation.semantics, Semantics::Choice { .. }) {
                "would keep the value that it chose first"
            } else {
                is_shown(self.program, head.relation).then_some("would show every value that was best for a while")?
            };
            Some((head.span, value, format!("`{}` {fault}", relation.name)))
        })
    }

    /// Only atoms know their place, so a test points at its rule.
    fn span_of(&self, literal: &Literal) -> Span {
        match literal {
            Literal::Atom(atom) | Literal::Negated(atom) => atom.span,
            Literal::Aggregate(aggregate) => aggregate.span,
            _ => self.rule.span,
        }
    }
}
