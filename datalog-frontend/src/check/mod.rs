//! From items to a core program, reporting all that is wrong on the way.

mod acyclic;
mod aggregates;
mod alternatives;
mod annotate;
mod clashes;
mod clause;
mod components;
mod constants;
mod declarations;
mod desugar;
mod directives;
mod facts;
pub mod functors;
mod goals;
mod infer;
mod inline;
mod libraries;
mod lints;
mod literals;
mod members;
mod monotone;
mod normal_form;
mod options;
#[cfg(feature = "regex")]
mod patterns;
mod queries;
pub mod renaming;
mod rust;
mod safety;
mod sizes;
mod stratification;
mod subsumption;
mod subtypes;
pub mod terms;
mod types;
mod unless;

use crate::syntax::ast::Item;
use crate::{Diagnostics, Environment, Reported, Sources, Span};
use datalog_ir::program::{Directive, Program, RelationId, Rust};
use datalog_ir::strata::Strata;
use infer::{Inference, TypeVar};
use std::collections::{BTreeMap, BTreeSet};
use types::{TypeId, Types};

/// The program so far, and what is known of its names.
struct Checker<'a> {
    env: &'a Environment,
    sources: &'a Sources,
    report: &'a mut Diagnostics,
    program: Program,
    types: Types,
    inference: Inference,
    relations: BTreeMap<String, RelationId>,
    /// For each relation, the types of its columns.
    signatures: Vec<Signature>,
    /// The rules, whose types are still open.
    drafts: Vec<clause::Draft>,
    functors: BTreeMap<String, rust::Functor>,
    pragmas: directives::Pragmas,
    budget: sizes::Budget,
    query_names: BTreeSet<String>,
    /// The `.output` directives of each query that has any.
    query_outputs: BTreeMap<String, Vec<Directive>>,
}

#[derive(Clone)]
enum Signature {
    /// A column's type is missing if an error has been reported for it.
    Declared(Vec<Option<TypeId>>),
    Inferred(Vec<TypeVar>),
}

pub fn check(
    items: Vec<Item>,
    env: &Environment,
    sources: &Sources,
    report: &mut Diagnostics,
) -> Result<Program, Reported> {
    clashes::check(&items, report);
    members::check(&items, report);
    report.checkpoint()?;
    let items = components::expand(items, report);
    clashes::check(&items, report);
    report.checkpoint()?;
    let (program, types, inference, relations, signatures, drafts, functors, pragmas, budget) = Default::default();
    let mut checker = Checker {
        env,
        sources,
        report,
        program,
        types,
        inference,
        relations,
        signatures,
        drafts,
        functors,
        pragmas,
        budget,
        query_names: queries::names(&items),
        query_outputs: BTreeMap::new(),
    };
    checker.lower(&items);
    drop(items);
    checker.finish()
}

impl Checker<'_> {
    /// Makes relations and typed drafts of the items.
    fn lower(&mut self, items: &[Item]) {
        self.read_pragmas(items);
        self.declare_types(items);
        self.declare_functors(items);
        self.declare_relations(items);
        self.io_directives(items);
        self.clauses(items);
        self.queries(items);
        if self.budget.is_spent() {
            return self.drafts.clear();
        }
        self.unread_relations(items);
        self.dropped_failures(items);
        self.infer_types();
        self.inline(items);
    }

    /// Makes rules of the drafts, and checks what concerns whole rules or all of them.
    fn finish(mut self) -> Result<Program, Reported> {
        let obstacles = self.library_functors();
        let Checker { mut program, drafts, pragmas, report, .. } = self;
        for draft in drafts {
            let mut rule = draft.rule;
            if !draft.is_broken && safety::check(&mut rule, &draft.hints, report) {
                rule.simplify();
                lints::cross_product(&rule, &program, report);
                #[cfg(feature = "regex")]
                patterns::check(&rule, &draft.hints, program.settings.is_souffle, report);
            }
            program.rules.push(rule);
        }
        let strata = Strata::with(&program, program.subsumed());
        unless::check(&program, &strata, report);
        unless::negate_complete(&mut program, &strata);
        stratification::check(&strata, &program, report);
        // An unsafe rule binds no key either.
        if report.errors() == 0 {
            acyclic::check(&program, &strata, report);
        }
        lints::recursive_autoinc(&program, &strata, report);
        libraries::check_calls(&program, &obstacles, report);
        if report.errors() == 0 {
            lints::choice_per_rule(&program, report);
            if !program.settings.is_souffle {
                monotone::check(&program, &strata, report);
            }
        }
        report.allow(&pragmas.allowed);
        report.checkpoint()?;
        let mut program = desugar::desugar(program, &strata);
        sizes::check(&program, report);
        report.checkpoint()?;
        datalog_rewrite::merge_families(&mut program);
        Ok(program)
    }

    fn rust(&self, span: Span) -> Rust {
        let text = self.sources.text(span).or_else(|| Some(self.sources.rust(span)?.to_string()));
        Rust { span, text: text.unwrap_or_default() }
    }
}
