//! Refuses rules that rest on a value of a `min` or `max` lattice which a better one may replace.
//!
//! Inside its own recursion such a value is only the best so far. No row is ever taken back, so whatever holds for one
//! value must hold for every better one. This check follows each such value through terms and through the other
//! relations of the recursion, and notes in which direction it can still move.
//!
//! The user's Rust is trusted, and so is a factor or a divisor that is no constant: it is taken not to be negative.

use crate::print::Printer;
use crate::program::{
    Arithmetic, Atom, Bits, Comparison, Constant, Join, Literal, Op, Origin, Program, RelationId, Rule, Semantics,
    Term, Type, Value, VarId,
};
use crate::strata::Strata;
use crate::{Diagnostics, Span};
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
    for lattice in program.ids().filter(|&id| strata.is_recursive(id)) {
        if let Some(trend) = trend_of(program, lattice) {
            columns.insert((lattice, program[lattice].arity() - 1), Provisional { trend, lattice });
        }
    }
    let lattices: Vec<RelationId> = columns.keys().map(|&(lattice, _)| lattice).collect();
    let is_with_a_lattice = |rule: &&Rule| lattices.iter().any(|&lattice| strata.together(lattice, rule.head.relation));
    let rules: Vec<&Rule> = program.rules.iter().filter(is_with_a_lattice).collect();
    while spread(program, strata, &rules, &mut columns) {}
    for rule in rules {
        let values = Values::of(rule, strata, &columns);
        Judge { program, rule, values: &values, report }.rule();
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

/// Marks the columns into which rules copy provisional values, and says whether that changed anything.
fn spread(program: &Program, strata: &Strata, rules: &[&Rule], columns: &mut Columns) -> bool {
    let mut has_changed = false;
    for rule in rules {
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
            for (nth, literal) in rule.body.iter().enumerate() {
                match literal {
                    Literal::Atom(atom) if strata.together(atom.relation, rule.head.relation) => {
                        for (column, term) in atom.args.iter().enumerate() {
                            values.give(nth, term, columns.get(&(atom.relation, column)).copied());
                        }
                    }
                    Literal::Compute { op, args, results } => {
                        let value = values.result(op, args, rule.type_of(&results[0]), rule);
                        results.iter().for_each(|result| values.give(nth, result, value));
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
        let effect = |nth: usize, trend: Trend| match op {
            Op::Arithmetic(Arithmetic::Sub) if nth == 1 => trend.reversed(),
            Op::Arithmetic(Arithmetic::Div) if nth == 1 && !is_negative(&args[0]) => trend.reversed(),
            Op::Arithmetic(Arithmetic::Mul | Arithmetic::Div) if nth == 0 && is_negative(&args[1]) => trend.reversed(),
            Op::Arithmetic(Arithmetic::Mul) if nth == 1 && is_negative(&args[0]) => trend.reversed(),
            Op::Arithmetic(Arithmetic::Rem) => Trend::Either,
            Op::Arithmetic(_) | Op::Min | Op::Max | Op::Logic(Bits::And | Bits::Or) => trend,
            Op::Bits(Bits::Not) | Op::Logic(Bits::Not) => trend.reversed(),
            Op::Bits(Bits::ShiftLeft | Bits::ShiftRight) if nth == 0 => trend,
            Op::Convert if result_type.is_number() && rule.type_of(&args[0]).is_number() => trend,
            _ => Trend::Either,
        };
        if matches!(op, Op::Call(_) | Op::Rust { .. }) {
            return None;
        }
        let moving = args.iter().enumerate().filter_map(|(nth, arg)| Some((nth, self.get(arg)?)));
        moving.map(|(nth, value)| value.with(effect(nth, value.trend))).reduce(Provisional::and)
    }
}

fn is_negative(term: &Term) -> bool {
    match term {
        Term::Const(Constant { value: Value::Integer(value), .. }) => *value < 0,
        Term::Const(Constant { value: Value::Float(bits), .. }) => f64::from_bits(*bits) < 0.0,
        _ => false,
    }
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
        let Some((span, value, fault)) = self.in_body().or_else(|| self.in_goals()).or_else(|| self.in_head()) else {
            return;
        };
        let lattice = &self.program[value.lattice];
        let name = &lattice.name;
        let better = if trend_of(self.program, value.lattice) == Some(Trend::Falls) { "smaller" } else { "greater" };
        let error = self.report.error(span, format!("this rule rests on a value of `{name}` that may be replaced"));
        error.here(fault).label(lattice.span, format!("`{name}` keeps only its best value"));
        error.help(format!(
            "this rule is part of the recursion of `{name}`, where a {better} value may still come; what was derived \
             from the old one would stay"
        ));
        error.help(format!("use the value in a rule that `{name}` does not depend on, where it is final"));
    }

    fn in_body(&self) -> Option<(Span, Provisional, String)> {
        self.rule.body.iter().enumerate().find_map(|(nth, literal)| {
            let value = self.falsified(nth, literal)?;
            let shown = Printer::new(self.program, self.rule).literal(literal);
            Some((self.span_of(literal), value, format!("`{shown}` can hold now, and fail for a better value")))
        })
    }

    /// The provisional value whose improvement can make the `nth` literal false.
    fn falsified(&self, nth: usize, literal: &Literal) -> Option<Provisional> {
        let any_of = |terms: &[&Term]| terms.iter().find_map(|term| self.values.get(term));
        match literal {
            Literal::Compare(comparison, left, right) => {
                self.breaks(*comparison, left, right).or_else(|| self.breaks(comparison.mirrored(), right, left))
            }
            Literal::Atom(Atom { args: terms, .. }) | Literal::Compute { results: terms, .. } => {
                terms.iter().find_map(|term| self.is_matched(nth, term, terms))
            }
            Literal::Negated(_) | Literal::Record { .. } | Literal::Aggregate(_) => any_of(&literal.terms()),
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

    /// A provisional value that the `nth` literal tests for equality through `term`, which is one of its `terms`.
    fn is_matched(&self, nth: usize, term: &Term, terms: &[Term]) -> Option<Provisional> {
        let mut givers = self.values.givers.iter().filter(|(_, given, _)| given == term);
        if let Term::Const(_) = term {
            let own = givers.find(|(literal, ..)| *literal == nth);
            return own.map(|giver| giver.2).filter(|value| !is_last_value(term, value.trend));
        }
        let &(first, _, value) = givers.next().filter(|_| *term != Term::Any)?;
        let is_repeated = terms.iter().filter(|other| *other == term).count() > 1;
        (first != nth || is_repeated).then_some(value)
    }

    fn in_goals(&self) -> Option<(Span, Provisional, String)> {
        self.rule.goals.iter().find_map(|goal| {
            let value = goal.left.iter().chain(&goal.right).find_map(|term| self.values.get(term))?;
            Some((goal.span, value, "a choice is never revised".into()))
        })
    }

    fn in_head(&self) -> Option<(Span, Provisional, String)> {
        let head = &self.rule.head;
        let relation = &self.program[head.relation];
        head.args.iter().enumerate().find_map(|(column, term)| {
            let value = self.values.get(term)?;
            let fault = if is_joined(self.program, head.relation, column) {
                let keeps = trend_of(self.program, head.relation)?;
                (value.trend == keeps.reversed()).then_some("gets worse here as that value improves")?
            } else if !self.rule.goals.is_empty() || matches!(relation.semantics, Semantics::Choice { .. }) {
                "would keep the value that it chose first"
            } else {
                relation.is_output().then_some("is an output, and would show every value that was best for a while")?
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
