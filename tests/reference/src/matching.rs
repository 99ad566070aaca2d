//! Finds every match of a conjunction, by nested loops.
//!
//! When a term fails, the literals that need its value are passed over. The failure counts if all the others match.

use super::database::Database;
use super::fixpoint::{Evaluator, Stop};
use super::functors;
use super::program::*;
use super::value::{Float, Value};

/// Why a term has no value.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Free,
    Failed,
}

#[derive(Clone)]
pub struct Bindings {
    pub values: Vec<Result<Value, Missing>>,
    has_failed: bool,
}

impl Bindings {
    pub fn new(vars: usize) -> Bindings {
        Bindings { values: vec![Err(Missing::Free); vars], has_failed: false }
    }
}

type Visit<'a> = &'a mut dyn FnMut(&Bindings) -> Result<(), Stop>;

pub struct Matcher<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub facts: &'a Database,
    /// What negations and aggregates read. It differs from `facts` only in a reduct.
    pub assumed: &'a Database,
}

impl Matcher<'_> {
    /// The values of `terms` in each match of an ordered conjunction.
    pub fn select(&self, terms: &[Term], body: &[Literal], start: &Bindings) -> Result<Vec<Vec<Value>>, Stop> {
        let mut rows = Vec::new();
        self.conjunction(body, start, &mut |bindings| {
            match self.values(terms, bindings).ok().filter(|_| !bindings.has_failed) {
                Some(row) => rows.push(row),
                None if self.evaluator.drops_failures => {}
                None => return Err(Stop::Failed),
            }
            Ok(())
        })?;
        Ok(rows)
    }

    fn conjunction(&self, body: &[Literal], bindings: &Bindings, visit: Visit) -> Result<(), Stop> {
        self.evaluator.spend(1)?;
        let Some((first, rest)) = body.split_first() else { return visit(bindings) };
        let next: Visit = &mut |bindings| self.conjunction(rest, bindings, visit);
        match first {
            Literal::Atom(atom) => self.atom(self.facts, atom, bindings, next),
            Literal::Not(atom) | Literal::Unless(atom) => self.negation(atom, bindings, next),
            Literal::Compare(a, comparison, b) => match (self.value(a, bindings), self.value(b, bindings)) {
                (Err(Missing::Failed), _) | (_, Err(Missing::Failed)) => next(&failed(first.vars(), bindings)),
                (Ok(a), Ok(b)) if functors::holds(&a, *comparison, &b) => next(bindings),
                (Ok(value), Err(_)) => self.unify(std::slice::from_ref(b), &[value], bindings, next),
                (Err(_), Ok(value)) => self.unify(std::slice::from_ref(a), &[value], bindings, next),
                _ => Ok(()),
            },
            Literal::Each(var, generator, args) => {
                let Ok(args) = self.values(args, bindings) else { return next(&failed(vec![*var], bindings)) };
                let mut values = functors::generate(*generator, &args).into_iter();
                values.try_for_each(|value| self.unify(&[Term::Var(*var)], &[value], bindings, next))
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate, bindings, next),
            Literal::Any(_) => unreachable!("disjunctions are multiplied out"),
        }
    }

    fn atom(&self, database: &Database, atom: &Atom, bindings: &Bindings, next: Visit) -> Result<(), Stop> {
        let known = |(column, arg)| Some((column, self.value(arg, bindings).ok()?));
        let (columns, key): (Vec<usize>, Vec<Value>) = atom.args.iter().enumerate().filter_map(known).unzip();
        let index = database.index(atom.relation, columns);
        index.get(&key).into_iter().flatten().try_for_each(|row| self.unify(&atom.args, row, bindings, next))
    }

    fn negation(&self, atom: &Atom, bindings: &Bindings, next: Visit) -> Result<(), Stop> {
        if atom.args.iter().any(|arg| self.value(arg, bindings) == Err(Missing::Failed)) {
            return next(&failed(Vec::new(), bindings));
        }
        let mut is_present = false;
        self.atom(self.assumed, atom, bindings, &mut |_| {
            is_present = true;
            Ok(())
        })?;
        if is_present { Ok(()) } else { next(bindings) }
    }

    fn aggregate(&self, aggregate: &Aggregate, bindings: &Bindings, next: Visit) -> Result<(), Stop> {
        let witnesses = aggregate.witnesses.iter().copied().map(Term::Var);
        let selected: Vec<Term> = aggregate.value.iter().cloned().chain(witnesses.clone()).collect();
        let inner = Matcher { facts: self.assumed, ..*self };
        let matches = inner.select(&selected, &aggregate.body, &Bindings { has_failed: false, ..bindings.clone() })?;
        let results: Vec<Term> = [Term::Var(aggregate.result)].into_iter().chain(witnesses).collect();
        fold(aggregate.fold, matches).iter().try_for_each(|row| self.unify(&results, row, bindings, next))
    }

    /// Goes on if the values fit the patterns.
    fn unify(&self, patterns: &[Term], values: &[Value], bindings: &Bindings, next: Visit) -> Result<(), Stop> {
        self.evaluator.spend(1)?;
        let mut bindings = bindings.clone();
        if self.bind(patterns, values, &mut bindings) { next(&bindings) } else { Ok(()) }
    }

    fn bind(&self, patterns: &[Term], values: &[Value], bindings: &mut Bindings) -> bool {
        patterns.iter().zip(values).all(|(pattern, value)| match (pattern, value) {
            (Term::Wildcard, _) => true,
            (Term::Var(var), _) if bindings.values[*var].is_err() => {
                bindings.values[*var] = Ok(value.clone());
                true
            }
            (Term::Build(wanted, patterns), Value::Compound(found, fields)) => {
                wanted == found && self.bind(patterns, fields, bindings)
            }
            _ => self.value(pattern, bindings).as_ref() == Ok(value),
        })
    }

    fn value(&self, term: &Term, bindings: &Bindings) -> Result<Value, Missing> {
        match term {
            Term::Var(var) => bindings.values[*var].clone(),
            Term::Wildcard => Err(Missing::Free),
            Term::Constant(value) => Ok(value.clone()),
            Term::Apply(functor, ty, args) => {
                let wraps = self.evaluator.program.wraps;
                functors::apply(*functor, *ty, &self.values(args, bindings)?, wraps).ok_or(Missing::Failed)
            }
            Term::Build(constructor, args) => Ok(Value::Compound(*constructor, self.values(args, bindings)?.into())),
        }
    }

    fn values(&self, terms: &[Term], bindings: &Bindings) -> Result<Vec<Value>, Missing> {
        terms.iter().map(|term| self.value(term, bindings)).collect()
    }
}

/// Notes a failure, which spreads to those of `vars` that were waiting for the value.
fn failed(vars: Vec<Var>, bindings: &Bindings) -> Bindings {
    let mut values = bindings.values.clone();
    for var in vars {
        values[var] = values[var].clone().or(Err(Missing::Failed));
    }
    Bindings { values, has_failed: true }
}

/// Takes a row of the value and the witnesses for each match, and gives rows of the result and the witnesses.
fn fold(fold: Fold, mut matches: Vec<Vec<Value>>) -> Vec<Vec<Value>> {
    let values = matches.iter().filter_map(|row| row.first());
    let integer = |value: &Value| if let Value::Integer(integer) = value { *integer } else { unreachable!() };
    let float = |value: &Value| if let Value::Float(float) = value { float.0 } else { unreachable!() };
    match fold {
        Fold::Count => vec![vec![Value::Integer(matches.len() as i128)]],
        Fold::Sum => vec![vec![Value::Integer(values.map(integer).sum())]],
        Fold::Mean if matches.is_empty() => Vec::new(),
        Fold::Mean => vec![vec![Value::Float(Float(values.map(float).sum::<f64>() / matches.len() as f64))]],
        Fold::Concat => {
            let mut texts = Vec::from_iter(values.map(Value::to_string));
            texts.sort();
            vec![vec![Value::Text(texts.join(SEPARATOR).into())]]
        }
        Fold::Best(direction) => {
            let best = if direction == Direction::Least { values.min() } else { values.max() }.cloned();
            matches.retain(|row| row.first() == best.as_ref());
            matches
        }
    }
}
