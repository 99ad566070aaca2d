//! Finds the matches of a body whose literals are in order.

use super::description::{Aggregate, Atom, Literal, Record, Rule};
use super::order::{Planner, Step};
use crate::Error;

/// The value of each variable of a rule, if it has one yet.
pub(super) type Bindings = [Option<u32>];

/// Is shown a match, and says whether to look for more.
pub(super) type Visit<'v> = dyn FnMut(&Bindings) -> Result<bool, Error> + 'v;

pub(super) struct Matcher<'p, 'm, 'a> {
    planner: &'p Planner<'m, 'a>,
    rule: &'static Rule,
    pub bindings: Vec<Option<u32>>,
    key: Vec<u32>,
}

/// The values of variables that are bound.
pub(super) fn values<'b>(vars: &'b [usize], bindings: &'b Bindings) -> impl Iterator<Item = u32> + 'b {
    vars.iter().map(|&var| bindings[var].expect("the order binds a variable before its use"))
}

/// Binds or tests each variable against its value in `row`, and says whether all fit.
#[inline]
pub(super) fn unify(vars: &[usize], row: &[u32], bindings: &mut Bindings) -> bool {
    vars.iter().zip(row).all(|(&var, &code)| *bindings[var].get_or_insert(code) == code)
}

impl<'p, 'm, 'a> Matcher<'p, 'm, 'a> {
    pub fn new(planner: &'p Planner<'m, 'a>, rule: &'static Rule, bindings: Vec<Option<u32>>) -> Self {
        Matcher { planner, rule, bindings, key: Vec::new() }
    }

    /// Visits the matches of `steps`, and says whether the visitor wants more. The bindings are left as they were.
    pub fn run(&mut self, steps: &[Step], visit: &mut Visit) -> Result<bool, Error> {
        let Some((step, rest)) = steps.split_first() else { return visit(&self.bindings) };
        match step.literal {
            Literal::Atom(atom, _) | Literal::Choice(atom, _) => {
                let rows = self.rows(step, atom);
                self.each(step, atom.args, rows, rest, visit)
            }
            Literal::Head => {
                let rows = self.rows(step, &self.rule.head);
                self.each(step, self.rule.head.args, rows, rest, visit)
            }
            Literal::Negated(atom, _) if self.rows(step, atom).next().is_some() => Ok(true),
            Literal::Negated(..) | Literal::Unchecked(_) => self.run(rest, visit),
            Literal::Function(function) => {
                let results = self.call(function.number, function.args)?;
                self.each(step, function.results, results.chunks(function.results.len().max(1)), rest, visit)
            }
            Literal::Record(record) => self.record(step, record, rest, visit),
            Literal::Aggregate(aggregate) => {
                let results = self.fold(step, aggregate)?;
                self.each(step, &[aggregate.result], results.chunks(1), rest, visit)
            }
        }
    }

    /// The rows that agree with an atom in the columns that are bound at this step.
    pub fn rows(&mut self, step: &Step, atom: &Atom) -> impl Iterator<Item = &'p [u32]> + use<'p> {
        let index = &self.planner.indexes[step.index].index;
        self.key.clear();
        self.key.extend(index.columns.iter().filter_map(|&nth| self.bindings[atom.args[nth]]));
        index.rows(&self.key)
    }

    pub fn call(&mut self, function: usize, args: &[usize]) -> Result<Vec<u32>, Error> {
        self.key.clear();
        self.key.extend(values(args, &self.bindings));
        self.key.resize(args.len().max(1), 0);
        self.planner.model.call(function, &self.key)
    }

    /// Goes on with `rest` for each row that fits `vars`.
    fn each<'r>(
        &mut self,
        step: &Step,
        vars: &[usize],
        rows: impl Iterator<Item = &'r [u32]>,
        rest: &[Step],
        visit: &mut Visit,
    ) -> Result<bool, Error> {
        for row in rows {
            self.planner.model.work(1)?;
            let fits = unify(vars, row, &mut self.bindings);
            let wants_more = !fits || self.run(rest, visit)?;
            step.fresh.iter().for_each(|&var| self.bindings[var] = None);
            if !wants_more || fits && step.is_once {
                return Ok(wants_more);
            }
        }
        Ok(true)
    }

    fn record(&mut self, step: &Step, record: &Record, rest: &[Step], visit: &mut Visit) -> Result<bool, Error> {
        let store = self.planner.model.host.store;
        let Some(whole) = self.bindings[record.whole] else {
            let fields: Vec<u32> = record.tag.into_iter().chain(values(record.fields, &self.bindings)).collect();
            return self.each(step, &[record.whole], [store.pack(&fields)].chunks(1), rest, visit);
        };
        let fields = store.unpack(whole).and_then(|packed| packed.strip_prefix(record.tag.as_slice()));
        self.each(step, record.fields, fields.into_iter(), rest, visit)
    }

    /// The results of an aggregate for the group that is bound.
    pub fn fold(&mut self, step: &Step, aggregate: &Aggregate) -> Result<Vec<u32>, Error> {
        let group: Vec<u32> = values(aggregate.group, &self.bindings).collect();
        if let Some(known) = step.memo.borrow().get(&group) {
            return Ok(known.clone());
        }
        let mut folded = Vec::new();
        self.run(&step.inner, &mut |bindings| {
            folded.push(aggregate.value.and_then(|var| bindings[var]).unwrap_or(0));
            Ok(true)
        })?;
        let results = self.planner.model.call(aggregate.fold, &folded)?;
        step.memo.borrow_mut().insert(group, results.clone());
        Ok(results)
    }
}
