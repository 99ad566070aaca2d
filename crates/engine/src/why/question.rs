//! Matches literals of a clause against the model, or against what earlier rounds have derived.

use super::cache::Asked;
use super::model::{Held, Model, Source, Tables};
use crate::{Error, Meter, Program, Run, fixpoint};
use datalog_ir::program::{Atom, Literal, RelationId, Rule, Term, Type, VarId, distinct};
use datalog_ir::why::{Clause, View};
use std::sync::Arc;

/// The value of each variable of a clause, if it has one.
pub(super) type Bindings = Vec<Option<u32>>;

/// A body before it is planned.
pub(super) struct Draft {
    /// Its atoms read `sources` by their numbers.
    rule: Rule,
    sources: Vec<Source>,
}

/// A planned body.
pub(super) struct Question {
    program: Arc<Program>,
    sources: Vec<Source>,
    /// Those of them that no question has read before. They are still empty.
    pub new_views: Vec<Source>,
}

impl Draft {
    /// An empty body over the variables of a clause.
    pub fn new(clause: &Clause) -> Draft {
        Draft { rule: clause.rule.sibling(Atom::new(RelationId(0), Vec::new()), Vec::new()), sources: Vec::new() }
    }

    pub fn add_var(&mut self, ty: Type) -> Term {
        self.rule.add_var("", ty)
    }

    /// Adds a literal whose atoms read the finished model.
    pub fn add(&mut self, literal: &Literal) {
        let mut literal = literal.clone();
        literal.for_each_atom(&mut |atom| atom.relation = self.source((atom.relation.0, View::Finished)));
        self.rule.body.push(literal);
    }

    /// Adds an atom that reads a view.
    pub fn add_viewed(&mut self, atom: &Atom, view: View) {
        let atom = Atom::new(self.source((atom.relation.0, view)), atom.args.clone());
        self.rule.body.push(Literal::Atom(atom));
    }

    fn source(&mut self, source: Source) -> RelationId {
        if !self.sources.contains(&source) {
            self.sources.push(source);
        }
        RelationId(self.sources.iter().take_while(|&&known| known != source).count())
    }
}

impl Model<'_> {
    /// The question takes rows for `given`, and gives one of `wanted` for each match.
    pub(super) fn plan(&mut self, Draft { mut rule, sources }: Draft, given: Vec<Term>, wanted: Vec<Term>) -> Question {
        rule.head.args = wanted;
        let new_views = sources.iter().copied().filter(|source| !self.tables.contains_key(source)).collect();
        let arities = Vec::from_iter(sources.iter().map(|source| self.relation(source.0).columns.len()));
        for (&source, &arity) in sources.iter().zip(&arities) {
            self.tables.entry(source).or_insert_with(|| Held::empty(arity));
        }
        Question { program: self.explainer.planned(Asked { rule, given, arities }), sources, new_views }
    }

    /// Shows `visit` the answers for some rows, for as long as it wants more. A row of no values is one zero.
    pub(super) fn ask(&mut self, question: &Question, given: &[u32], visit: &mut Visitor) -> Result<(), Error> {
        let inputs = Vec::from_iter(question.sources.iter().map(|source| &*self.tables[source]));
        let run = Run { program: &question.program, inputs: &inputs, ..self.explainer.run };
        fixpoint::answer(run, given, &mut |row, meter| visit(row, &self.tables, meter), &mut self.meter)
    }

    /// Up to `limit` ways to match the literals of `draft`, each as `bindings` with values for the `wanted` variables too.
    pub(super) fn matches(
        &mut self,
        draft: Draft,
        bindings: &Bindings,
        wanted: &[VarId],
        limit: usize,
    ) -> Result<Vec<Bindings>, Error> {
        let known = Vec::from_iter((0..bindings.len()).filter(|&var| bindings[var].is_some()).map(VarId));
        let wanted = distinct(wanted.iter().copied().filter(|var| !known.contains(var)));
        let question = self.plan(draft, terms(&known), terms(&wanted));
        let mut given = Vec::from_iter(bindings.iter().flatten().copied());
        given.resize(given.len().max(1), 0);
        let mut found = Vec::new();
        self.ask(&question, &given, &mut |row, _, meter| {
            meter.collect(&mut found, extended(bindings, &wanted, row))?;
            Ok(found.len() < limit)
        })?;
        Ok(found)
    }

    /// The code of a term, if it has a value.
    pub(super) fn code(&self, term: &Term, bindings: &Bindings) -> Option<u32> {
        match term {
            Term::Var(var) => bindings[var.0],
            Term::Const(constant) => Some(self.explainer.code_of(constant)),
            Term::Any => None,
        }
    }

    /// The row of an atom whose terms all have values.
    pub(super) fn row(&self, atom: &Atom, bindings: &Bindings) -> Option<Vec<u32>> {
        atom.args.iter().map(|term| self.code(term, bindings)).collect()
    }

    /// The bindings under which a clause's head is `row`, if there are any.
    pub(super) fn unify(&self, clause: &Clause, row: &[u32]) -> Option<Bindings> {
        self.unify_atom(&clause.rule.head, row, vec![None; clause.rule.vars.len()])
    }

    /// `bindings` with the values under which an atom is `row`, if there are any.
    pub(super) fn unify_atom(&self, atom: &Atom, row: &[u32], mut bindings: Bindings) -> Option<Bindings> {
        for (term, &code) in atom.args.iter().zip(row) {
            if let Some(var) = term.var() {
                bindings[var.0].get_or_insert(code);
            }
            self.code(term, &bindings).filter(|&known| known == code)?;
        }
        Some(bindings)
    }
}

pub(super) fn terms(vars: &[VarId]) -> Vec<Term> {
    vars.iter().copied().map(Term::Var).collect()
}

/// The variables of a clause that a match gives values.
pub(super) fn matched_vars(clause: &Clause) -> Vec<VarId> {
    distinct(clause.rule.head.vars().chain(clause.rule.body.iter().flat_map(Literal::vars)))
}

/// `bindings` with the values of `row` for `vars`, which may be newer than they.
pub(super) fn extended(bindings: &Bindings, vars: &[VarId], row: &[u32]) -> Bindings {
    let mut extended = bindings.clone();
    for (var, &code) in vars.iter().zip(row) {
        extended.resize(extended.len().max(var.0 + 1), None);
        extended[var.0] = Some(code);
    }
    extended
}

/// Is shown an answer, and says whether it wants more.
type Visitor<'v> = dyn FnMut(&[u32], &Tables, &mut Meter) -> Result<bool, Error> + 'v;
