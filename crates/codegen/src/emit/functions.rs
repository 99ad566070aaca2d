//! The functions that the runtime calls by number. Each reads codes from `__rows`, and adds codes to `__db.results`.

use super::Unit;
use super::values::decode;
use crate::function::Function;
use crate::plan::Step;
use datalog_frontend::program::*;
use proc_macro2::TokenStream;
use quote::quote;

pub struct Functions<'a> {
    unit: Unit<'a>,
    /// Whether a term that fails makes its function return the error. Otherwise it only ends its match.
    reports_failures: bool,
    bodies: Vec<TokenStream>,
}

/// Each method that adds a function returns its number.
impl<'a> Functions<'a> {
    pub fn new(unit: Unit<'a>, reports_failures: bool) -> Self {
        Functions { unit, reports_failures, bodies: Vec::new() }
    }

    fn on_failure(&self, rule: &Rule) -> Vec<Step> {
        Vec::from_iter((self.reports_failures && !rule.drops_failures).then_some(Step::Fail))
    }

    fn add_steps(&mut self, rule: &Rule, steps: &[Step]) -> usize {
        let (site, body) = (self.reports_failures.then(|| self.unit.site(rule)), self.unit.scope(rule).steps(steps));
        self.add(quote!(#site #body))
    }

    fn add(&mut self, body: TokenStream) -> usize {
        self.bodies.push(body);
        self.bodies.len() - 1
    }

    pub fn function(&mut self, rule: &Rule, function: &Function) -> usize {
        let mut steps = vec![Step::Supplied(function.args.clone())];
        for literal in &function.literals {
            steps.push(Step::Evaluate { literal: literal.clone(), on_failure: self.on_failure(rule) });
        }
        steps.push(Step::Return(function.results.clone()));
        self.add_steps(rule, &steps)
    }

    pub fn fold(&mut self, written: &Rule, aggregate: &Aggregate) -> usize {
        let mut rule = written.clone();
        let result = rule.add_var("", written.type_of(&aggregate.result));
        let value = aggregate.value.as_ref().map(|value| rule.add_var("", written.type_of(value)));
        let inner = vec![Step::Supplied(vars_of(&value).collect()), Step::Fold(value.clone())];
        let last = Step::Return(vars_of([&result]).collect());
        let aggregate = Box::new(Aggregate { result, value, body: Vec::new(), group: Vec::new(), ..aggregate.clone() });
        let steps =
            [Step::Aggregate { aggregate, steps: inner, memo: None, on_failure: self.on_failure(written) }, last];
        self.add_steps(&rule, &steps)
    }

    pub fn join(&mut self, lattice: &Relation, join: &Join) -> usize {
        let emitter = self.unit.emitter;
        let ty = lattice.columns[lattice.arity() - 1].ty;
        let sides = [quote!(__rows[0]), quote!(__rows[1])].map(|code| (decode(ty, code.clone()), code));
        let joined = emitter.joined(join, (ty, lattice.span), sides);
        self.add(quote!(__db.results.push({ #joined });))
    }

    pub fn method(&self, name: TokenStream) -> TokenStream {
        let own = self.unit.emitter.own_types();
        let numbers = 0..self.bodies.len();
        let bodies = &self.bodies;
        quote! {
            fn #name(
                &self, __store: &__rt::Store, __types: &(#(__rt::Own<#own>,)*), __function: usize, __rows: &[u32],
                __db: &mut __rt::Calls, __meter: &mut __rt::Meter,
            ) -> __rt::Result<(), __rt::Error> {
                match __function { #(#numbers => { #bodies })* _ => {} }
                __rt::Ok(())
            }
        }
    }
}
