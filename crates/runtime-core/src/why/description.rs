//! A program's rules as data, which generated code provides, and the calls back into that code.

use crate::Error;
use crate::api::Found;
use crate::engine::{self, Meter};
use crate::functors::Calls;
use crate::values::{Kind, Store};
use std::fmt::Debug;

type Evaluate<'a> = dyn Fn(&[usize], &mut Meter) -> Result<Vec<Found>, Error> + 'a;
type Call<'a> = dyn Fn(usize, &[u32], &mut Calls, &mut Meter) -> Result<(), Error> + 'a;

/// A compiled program with its inputs.
pub struct Host<'a> {
    pub program: &'static Program,
    pub store: &'a Store,
    pub inputs: &'a [&'a engine::Table],
    pub constants: &'a [u32],
    /// Computes the planned relations with these numbers, and returns all results.
    pub evaluate: &'a Evaluate<'a>,
    /// Calls the function with this number: on one row of arguments, or for a fold on one value for each match.
    pub call: &'a Call<'a>,
    /// Spells a value of the user's type with this number.
    pub show: &'a dyn Fn(usize, u32) -> Option<String>,
}

pub struct Program {
    pub relations: &'static [Relation],
    pub rules: &'static [Rule],
    /// For each planned relation, those that it needs.
    pub reads: &'static [&'static [usize]],
}

/// A relation that the user wrote, or the choices of one rule.
pub struct Relation {
    /// Empty for choices.
    pub name: &'static str,
    pub columns: &'static [Type],
    /// Its number among the planned relations.
    pub planned: usize,
    /// Its rows in the finished model.
    pub table: Table,
    /// The rows that it has without rules.
    pub seeds: &'static [Table],
    /// The sets of columns of which each determines the row.
    pub keys: &'static [&'static [usize]],
    pub revision: Revision,
}

#[derive(Clone, Copy)]
pub enum Type {
    BuiltIn(Kind),
    Own(usize),
}

#[derive(Clone, Copy)]
pub enum Table {
    Result(usize),
    Input(usize),
    Facts(&'static [u8]),
}

/// How a relation loses rows.
#[derive(Clone, Copy)]
pub enum Revision {
    Never,
    /// The function with this number joins two values of the last column.
    Lattice(usize),
    /// The table has every row that was ever derived.
    Subsumption(Table),
}

/// Each term of a rule, also a constant or a `_`, is the number of one of its `vars`.
pub struct Rule {
    pub origin: Origin,
    /// A trace starts a rule once those of lower levels, which it negates or aggregates, are done.
    pub level: usize,
    pub head: Atom,
    pub body: &'static [Literal],
    pub vars: &'static [Var],
}

pub enum Origin {
    Written {
        text: &'static str,
        file: &'static str,
        line: u32,
    },
    Reflexivity,
    Symmetry,
    Transitivity,
    /// It derives nothing: the first atom of its body subsumes its head.
    Subsumption,
}

pub struct Var {
    pub name: &'static str,
    pub ty: Type,
    /// Its number among the host's constants, if it is one.
    pub constant: Option<usize>,
}

pub struct Atom {
    pub relation: usize,
    pub args: &'static [usize],
}

/// Which rows of a relation an atom matches.
#[derive(Clone, Copy, PartialEq)]
pub enum View {
    /// Those of the finished model.
    Finished,
    /// Those of them that earlier rounds have derived.
    Derived,
    /// Also those that will be superseded.
    Passing,
    /// The derived rows of an `eqrel` that do not come from transitivity.
    Links,
}

pub enum Literal {
    Atom(Atom, View),
    /// With the variables that it needs; its others are `_`.
    Negated(Atom, &'static [usize]),
    Function(Function),
    Record(Record),
    Aggregate(Aggregate),
    /// The rule's goals, and the atom of its choices.
    Choice(Atom, &'static [Goal]),
    /// Literals that cannot be evaluated again.
    Unchecked(Text),
    /// The finished model has the head. This binds what is unchecked.
    Head,
}

/// Comparisons, operations or Rust.
pub struct Function {
    pub number: usize,
    pub args: &'static [usize],
    pub results: &'static [usize],
    /// Whether it may be dear or panic, and so waits for the atoms that could rule it out.
    pub is_late: bool,
    /// Nothing if the user did not write it.
    pub text: Option<Text>,
}

pub struct Record {
    pub whole: usize,
    /// The number of the branch of an algebraic data type.
    pub tag: Option<u32>,
    pub fields: &'static [usize],
    pub text: Text,
}

pub struct Aggregate {
    /// The number of the function that folds.
    pub fold: usize,
    pub group: &'static [usize],
    pub body: &'static [Literal],
    pub value: Option<usize>,
    pub result: usize,
    /// Whether the result is the value of one match, as for `min` and `max`.
    pub picks_one: bool,
    pub text: Text,
}

pub struct Goal {
    /// The columns of the choices that are its left side.
    pub left: &'static [usize],
    pub text: Text,
}

/// Source text with a hole for each variable, one between each two of its parts.
pub struct Text {
    pub parts: &'static [&'static str],
    pub holes: &'static [usize],
    /// The variables that Rust in it knows by name.
    pub named: &'static [usize],
}

/// `(&Shown(value)).shown()` is the value's `Debug` form, if its type has one.
pub struct Shown<'a, T>(pub &'a T);

pub trait ShownByDebug {
    fn shown(&self) -> Option<String>;
}

impl<T: Debug> ShownByDebug for Shown<'_, T> {
    fn shown(&self) -> Option<String> {
        Some(format!("{:?}", self.0))
    }
}

pub trait NotShown {
    fn shown(&self) -> Option<String> {
        None
    }
}

impl<T> NotShown for &Shown<'_, T> {}

impl Program {
    /// For each planned relation, whether computing the `wanted` relations needs it.
    pub(crate) fn needed_by(&self, wanted: &[usize]) -> Vec<bool> {
        let mut is_needed = vec![false; self.reads.len()];
        let mut pending: Vec<usize> = wanted.iter().map(|&nth| self.relations[nth].planned).collect();
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut is_needed[next], true) {
                pending.extend(self.reads[next]);
            }
        }
        is_needed
    }
}

impl Literal {
    /// The variables that have values once it holds.
    pub(super) fn vars(&self, head: &Atom) -> Vec<usize> {
        match self {
            Literal::Atom(atom, _) | Literal::Choice(atom, _) => atom.args.into(),
            Literal::Negated(_, needs) => needs.to_vec(),
            Literal::Function(function) => [function.args, function.results].concat(),
            Literal::Record(record) => [record.fields, &[record.whole]].concat(),
            Literal::Aggregate(aggregate) => [aggregate.group, &[aggregate.result]].concat(),
            Literal::Unchecked(_) => Vec::new(),
            Literal::Head => head.args.into(),
        }
    }
}
