//! The functions that the runtime's interpreter calls. Each reads codes from `__rows`, and adds codes to `__db.results`.

use super::Describer;
use crate::emit::number;
use crate::emit::values::{Matching, Scope, decode, encode};
use crate::plan::Step;
use crate::why::Function;
use datalog_frontend::program::*;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

/// Each method returns the number of the function that it adds.
impl Describer<'_> {
    fn add(&mut self, body: TokenStream) -> usize {
        self.functions.push(body);
        self.functions.len() - 1
    }

    /// A term that fails only ends its match: the model is finished, so the failure was no error.
    pub fn function(&mut self, rule: &Rule, function: &Function) -> usize {
        let mut steps = vec![Step::Supplied(function.args.clone())];
        for literal in &function.literals {
            steps.push(Step::Evaluate { literal: literal.clone(), on_failure: Vec::new() });
        }
        steps.push(Step::Return(function.results.clone()));
        let body = self.unit.scope(rule).steps(&steps);
        self.add(body)
    }

    pub fn fold(&mut self, written: &Rule, aggregate: &Aggregate) -> usize {
        let mut rule = written.clone();
        let result = rule.add_var("", written.type_of(&aggregate.result));
        let value = aggregate.value.as_ref().map(|value| rule.add_var("", written.type_of(value)));
        let inner = vec![Step::Supplied(vars_of(&value).collect()), Step::Fold(value.clone())];
        let last = Step::Return(vars_of([&result]).collect());
        let aggregate = Box::new(Aggregate { result, value, body: Vec::new(), group: Vec::new(), ..aggregate.clone() });
        let steps = [Step::Aggregate { aggregate, steps: inner, memo: None, on_failure: Vec::new() }, last];
        let body = self.unit.scope(&rule).steps(&steps);
        self.add(body)
    }

    pub fn join(&mut self, lattice: &Relation, join: &Join) -> usize {
        let emitter = self.unit.emitter;
        let ty = lattice.columns[lattice.arity() - 1].ty;
        let span = emitter.at(lattice.span);
        let [old, new] = [quote!(__rows[0]), quote!(__rows[1])].map(|code| decode(ty, code));
        let joined = match join {
            Join::Min | Join::Max => {
                let beats = if matches!(join, Join::Min) { quote!(<) } else { quote!(>) };
                let [old, new] = [old, new].map(|value| emitter.rank(ty, value, lattice.span));
                quote!(if (#new) #beats (#old) { __rows[1] } else { __rows[0] })
            }
            Join::Trait => encode(ty, quote_spanned!(span=> __rt::Lattice::join(#old, #new)), span),
            Join::Function(path) => {
                let function = emitter.rust(path);
                encode(ty, quote_spanned!(span=> #function(#old, #new)), span)
            }
        };
        self.add(quote!(__db.results.push(#joined);))
    }

    pub fn call_method(&self) -> TokenStream {
        let own = self.unit.emitter.own_types();
        let numbers = 0..self.functions.len();
        let bodies = &self.functions;
        quote! {
            fn __call(
                &self, __store: &__rt::Store, __types: &(#(__rt::Own<#own>,)*), __function: usize, __rows: &[u32],
                __db: &mut __why::Calls, __meter: &mut __rt::Meter,
            ) -> __rt::Result<(), __rt::Error> {
                match __function { #(#numbers => { #bodies })* _ => {} }
                __rt::Ok(())
            }
        }
    }
}

impl<'a> Scope<'a> {
    pub fn supplied(&mut self, vars: &[VarId], rest: &'a [Step]) -> TokenStream {
        let mut matching = Matching::default();
        for (nth, &var) in vars.iter().enumerate() {
            self.match_code(&Term::Var(var), quote!(__row[#nth]), &mut matching);
        }
        let width = number(vars.len().max(1));
        let rest = matching.around(self.steps(rest));
        quote!(for __row in __rows.chunks(#width) { #rest })
    }

    pub fn returned(&self, vars: &[VarId]) -> TokenStream {
        let codes = vars.iter().map(|&var| self.code(&Term::Var(var))).chain(vars.is_empty().then(|| quote!(0)));
        quote!(__db.results.extend_from_slice(&[#(#codes),*]);)
    }
}
