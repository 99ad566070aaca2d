//! A method for each stratum, which runs its routines as the schedule says.

use super::routines::{Call, Fields, Methods};
use super::sharing::Shared;
use super::values::{Scope, kind};
use super::{Unit, name, number, option};
use crate::plan::*;
use datalog_frontend::program::*;
use datalog_frontend::rewrite::Classification;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

fn threads(is_shared: bool) -> TokenStream {
    if is_shared { quote!(__meter.threads()) } else { quote!(__rt::Threads::ONE) }
}

impl<'a> Unit<'a> {
    pub fn scope(self, rule: &'a Rule) -> Scope<'a> {
        Scope {
            unit: self,
            rule,
            held: vec![None; rule.vars.len()],
            fold: None,
            split: None,
            folds: 0,
            existence_tests: 0,
        }
    }

    /// A method that works on the plan's storage.
    pub fn method(
        &self,
        method: &Ident,
        parameters: TokenStream,
        result: TokenStream,
        body: TokenStream,
    ) -> TokenStream {
        let (db, own) = (self.db_name(), self.emitter.own_types());
        quote! {
            fn #method(
                &self, __db: &mut #db<'_, #(#own),*>, __meter: &mut __rt::Meter, #parameters
            ) -> __rt::Result<#result, __rt::Error> {
                let (__store, __types) = (__db.store, __db.types);
                #body
            }
        }
    }

    /// The method that evaluates a stratum, and all definitions that it needs.
    pub fn stratum(self, nth: usize, fields: &'a Fields<'a>) -> (Ident, TokenStream) {
        let (stratum, mut methods) =
            (&self.plan.strata[nth], Methods { unit: self, stratum: nth, fields, definitions: Vec::new() });
        let is_shared = stratum.routines().iter().any(|routine| routine.is_shared);
        let create = stratum.relations.iter().map(|&relation| self.create(Container::Main(relation), is_shared));
        let build = stratum.certain_indexes().into_iter().map(|index| self.build_index(index));
        let run = match &stratum.schedule {
            Schedule::Worklist { initial, deltas, choices, until } => {
                methods.worklist(initial, deltas, choices, *until)
            }
            Schedule::Rounds { in_place, equations } => methods.rounds(*in_place, equations),
            Schedule::Classify(step) => self.classify(step),
        };
        let (drop, discard) = (
            stratum.last_indexes.iter().map(|&index| self.drop_index(index)),
            stratum.last_relations.iter().map(|&id| self.relation(id)),
        );
        let body = quote!(#(#create)* #(#build)* #run #(#drop)* #(#discard.discard(__meter);)* __rt::Ok(()));
        let (method, definitions) = (format_ident!("__stratum_{}_{nth}", self.number), methods.definitions);
        let definition = self.method(&method, quote!(), quote!(()), body);
        (method, quote!(#[inline(never)] #definition #(#definitions)*))
    }

    fn create(&self, container: Container, is_shared: bool) -> TokenStream {
        let threads = threads(is_shared);
        let (place, layout) = (self.container(container), self.layout(container));
        match container {
            Container::Main(log) if self.plan.is_log(log) => {
                let (name, arity) = (self.plan.program.written_name(log), self.plan.program[log].arity());
                quote!(#place = __rt::Log::new(#name, #arity);)
            }
            _ => quote!(#place.start(#layout, #threads);),
        }
    }

    /// The statements that start a relation's delta, and the expression that takes its next part.
    fn tracking(&self, Delta { relation, order, .. }: &Delta) -> (TokenStream, TokenStream) {
        let (place, scratch) = (self.relation(*relation), name("__delta", relation.0));
        if self.plan.is_log(*relation) {
            return (quote!(), quote!(#place.pop().map(|__row| (0, __row))));
        }
        let size = self.size(self.plan.domains.of_column(*relation, self.plan.set_columns[relation.0]));
        let (start, pop) = match order {
            _ if matches!(self.plan.program[*relation].semantics, Semantics::Equivalence) => {
                (quote!(), quote!(pop_pairs))
            }
            KeyOrder::BestFirst => (quote!(#place.track(); #place.best_first();), quote!(pop_best)),
            _ => (quote!(#place.track();), quote!(pop)),
        };
        (
            quote!(#start let mut #scratch = __rt::Scratch::new(#size);),
            quote!(#place.#pop(&mut #scratch).map(|__slot| (__slot, #scratch.set()))),
        )
    }

    /// The sizes that `.limitsize` gives to some relations.
    fn limits(&self, relations: impl Iterator<Item = RelationId>) -> impl Iterator<Item = (RelationId, usize)> {
        relations.filter_map(|relation| Some((relation, self.plan.program[relation].limit?)))
    }

    fn stop_at(&self, (relation, size): (RelationId, usize)) -> TokenStream {
        let place = self.relation(relation);
        quote!(if #place.len() >= #size { break; })
    }

    fn sweep(&self, Delta { relation, order, sharing, .. }: &Delta) -> Option<TokenStream> {
        let KeyOrder::Flow { column, arcs } = order else { return None };
        let arcs = arcs.iter().map(|arcs| {
            let (rows, from, to) = (self.rows(arcs.relation), number(arcs.from), number(arcs.to));
            quote!((#rows, #from, #to))
        });
        let (place, threads, enter) =
            (self.relation(*relation), threads(*sharing == Sharing::Batches), self.enter(*relation));
        let (key, nodes) = (
            self.plan.columns(Container::Main(*relation)).1,
            self.size(self.plan.domains.of_column(*relation, *column)),
        );
        let in_key = key.iter().position(|own| own == column).filter(|_| key.len() > 1);
        let in_key = option(in_key);
        Some(quote! {
            if let __rt::Some(__nodes @ __rt::FEW_NODES..) = #nodes {
                #enter
                let __order = __rt::flow_order(__nodes, &[#(#arcs),*], #threads, __meter)?;
                #place.sweep(__order, #in_key);
            }
        })
    }

    /// What the runtime needs to know to estimate the cost of a join order.
    fn estimate(&self, routine: &Routine) -> TokenStream {
        let plan = self.plan;
        let is_free = |index: &Index| {
            index.kind == IndexKind::Slots || index.key.is_empty() && !plan.program[index.relation].is_derived()
        };
        let indexes = routine.indexes().into_iter().map(|id| &plan[id]).filter(|index| !is_free(index));
        let indexed = indexes.map(|index| self.relation(index.relation));
        let atoms = routine.joined_atoms().into_iter().map(|(atom, bound)| {
            let (place, arity) = (self.relation(atom.relation), number(atom.args.len()));
            let sizes = bound.iter().map(|&column| self.size(plan.domains.of_column(atom.relation, column)));
            quote!(__rt::JoinedAtom { rows: #place.len(), arity: #arity, bound: &[#(#sizes),*] })
        });
        quote!(__rt::JoinOrder { indexed: &[#(#indexed.len()),*], atoms: &[#(#atoms),*] })
    }

    fn classify(&self, step: &Classification) -> TokenStream {
        let [source, arcs, counting, magic] =
            [step.source, step.arcs, step.counting, step.magic].map(|id| self.relation(id));
        let (classes, integrated) = match step.method {
            Method::MagicCounting { classes, integrated } => (format_ident!("{classes:?}"), integrated),
            Method::Counting => (format_ident!("Counting"), false),
            _ => (format_ident!("Auto"), true),
        };
        let kinds = self.plan.program[step.source].columns.iter().map(|column| kind(column.ty));
        quote! {
            __rt::classify(
                (__rt::Classes::#classes, #integrated), [&#source, &#arcs], [&mut #counting, &mut #magic],
                (&[#(#kinds),*], __store), __meter,
            )?;
        }
    }
}

impl<'a> Methods<'a> {
    fn worklist(
        &mut self,
        initial: &'a [Vec<Routine>],
        deltas: &'a [Delta],
        choices: &'a [Vec<Choice>],
        until: Option<RelationId>,
    ) -> TokenStream {
        let unit = self.unit;
        let initial: TokenStream = initial.iter().map(|orders| self.initial(orders)).collect();
        if deltas.is_empty() && choices.is_empty() {
            return initial;
        }
        let relations = &unit.plan.strata[self.stratum].relations;
        let goals = until.map(|answers| (answers, 1)).into_iter().chain(unit.limits(relations.iter().copied()));
        let stop: TokenStream = goals.map(|goal| unit.stop_at(goal)).collect();
        let repeat = if stop.is_empty() { quote!(while) } else { quote!(if) };
        let (starts, pops): (Vec<_>, Vec<_>) = deltas.iter().map(|delta| unit.tracking(delta)).unzip();
        let sweeps = deltas.iter().map(|delta| unit.sweep(delta));
        // With one relation to drain, a pass leaves nothing behind.
        let is_busy = deltas.len() > 1 || !stop.is_empty();
        let (mut before, mut drains, mut after) = (TokenStream::new(), TokenStream::new(), TokenStream::new());
        for (delta, pop) in deltas.iter().zip(pops) {
            let calls: Vec<_> = delta.routines.iter().map(|routine| self.define(routine)).collect();
            let Shared { start, step, end } = unit.share(delta, &calls, is_busy);
            let routines = calls.iter().map(Call::alone);
            before.extend(start);
            after.extend(end);
            drains.extend(quote! {
                #repeat let __rt::Some((__slot, __new)) = { #step #pop } {
                    __meter.work(1)?;
                    #(#routines)*
                    __busy = #is_busy;
                }
            });
        }
        let (choose, definitions): (Vec<_>, Vec<_>) = choices.iter().map(|rivals| unit.choose(rivals)).unzip();
        self.definitions.extend(definitions);
        let places = relations.iter().map(|&relation| unit.relation(relation));
        quote! {
            #(#starts)*
            #initial
            #(#sweeps)*
            #before
            loop {
                let mut __busy = false;
                #stop
                #drains
                if !(__busy #(|| self.#choose(__db, __meter)?)*) { break; }
            }
            #(#places.settle();)*
            #after
        }
    }

    fn initial(&mut self, orders: &'a [Routine]) -> TokenStream {
        let unit = self.unit;
        let calls = orders.iter().map(|routine| {
            let call = self.define(routine);
            if routine.is_shared { unit.in_parts(&call) } else { call.alone() }
        });
        if orders.len() == 1 {
            return calls.collect();
        }
        let arms = calls.zip(orders).zip((0..).map(number)).map(|((call, routine), nth)| {
            let build = routine.indexes().into_iter().map(|index| unit.build_index(index));
            quote!(#nth => { #(#build)* #call })
        });
        let estimates = orders.iter().map(|routine| unit.estimate(routine));
        quote!(match __rt::cheapest(&[#(#estimates),*]) { #(#arms)* _ => {} })
    }

    fn rounds(&mut self, in_place: bool, equations: &'a [Equation]) -> TokenStream {
        let (unit, mut absorb) = (self.unit, Vec::new());
        for Equation { relation, updates, .. } in equations {
            let ([main, next, delta], updates) = (
                [Container::Main, Container::Next, Container::Delta]
                    .map(|container| unit.container(container(*relation))),
                self.calls(updates),
            );
            let enter = unit.enter(*relation);
            absorb.push(quote!(#enter __changed |= #main.absorb(&mut #next, &mut #delta, __meter)?; #updates));
        }
        let mut round = |routines: fn(&'a Equation) -> &'a [Routine]| {
            let derive: Vec<_> = equations.iter().map(|equation| self.calls(routines(equation))).collect();
            if in_place { quote!(#(#derive #absorb)*) } else { quote!(#(#derive)* #(#absorb)*) }
        };
        let (first, later) = (round(|equation| &equation.first_round), round(|equation| &equation.later_rounds));
        let create = equations.iter().flat_map(|equation| {
            [Container::Next, Container::Delta].map(|container| unit.create(container(equation.relation), false))
        });
        let stop = unit.limits(equations.iter().map(|equation| equation.relation)).map(|limit| unit.stop_at(limit));
        quote! {
            #(#create)*
            let mut __changed = false;
            #first
            while ::core::mem::take(&mut __changed) { #later #(#stop)* }
        }
    }
}
