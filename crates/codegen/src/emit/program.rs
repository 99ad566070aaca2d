//! The parts that the macro and the command share: evaluation, queries, and the state of a new program.
//!
//! They are methods of a type that has the fields `__state` and `__types`, and the method `__inputs`.

use super::values::kind;
use super::{Emitter, Unit, name, number, numbers};
use crate::plan::{DomainId, Plan};
use datalog_frontend::program::*;
use datalog_frontend::rewrite::Rewritten;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// Generated code that goes beside the program's type, and that goes into its `impl`.
pub struct Core {
    pub items: TokenStream,
    pub methods: TokenStream,
}

/// The lints that code which nobody edits need not heed. To name one of rustc's would be an error where it is forbidden.
pub fn allow() -> TokenStream {
    quote! {
        #[allow(warnings)]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
    }
}

pub fn named_kinds(columns: &[Column]) -> TokenStream {
    let (names, kinds) = (columns.iter().map(|column| &column.name), columns.iter().map(|column| kind(column.ty)));
    quote!(&[#((#names, #kinds)),*])
}

pub fn heading(name: &str, columns: &[Column], directives: &[Directive]) -> TokenStream {
    let options =
        |directive: &Directive| directive.iter().map(|(key, value)| quote!((#key, #value),)).collect::<TokenStream>();
    let (columns, directives) = (named_kinds(columns), directives.iter().map(options));
    quote!(__rt::Heading { name: #name, columns: #columns, directives: &[#(&[#directives]),*] })
}

impl Emitter<'_> {
    /// The name by which the user knows an input, and its `Heading`.
    pub fn input(&self, input: RelationId) -> (&str, TokenStream) {
        let Source::Input { name, directives } = &self.program[input].source else {
            unreachable!("inputs are listed by their source")
        };
        (name, heading(name, &self.program[input].columns, directives))
    }

    pub fn core(&self) -> Core {
        // Facts go first, so that `ord` numbers text in the order in which it is written.
        let facts = self.program.ids().filter_map(|id| {
            let Source::Facts(rows) = &self.program[id].source else { return None };
            let (name, bytes) = (name("__FACTS", id.0), self.constants.bytes(rows));
            Some(quote!(const #name: &[u8] = #bytes;))
        });
        let mut core = Core { items: facts.collect(), methods: TokenStream::new() };
        Unit { emitter: self, plan: &self.plans.whole, number: 0 }.whole(&format_ident!("__evaluate"), &mut core);
        for (nth, (rewritten, plan)) in self.plans.queries.iter().enumerate() {
            Unit { emitter: self, plan, number: nth + 1 }.query(nth, rewritten, &mut core);
        }
        core
    }

    /// Adds `__new_state`, which interns the constants of all code so far.
    pub fn finish(&self, mut core: Core) -> Core {
        let (constants, shapes, recipes) = (
            self.constants.tables(),
            self.program.shapes.iter().map(shape),
            self.kept.iter().map(|&id| self.recipe(id)),
        );
        core.items.extend(quote! {
            use __rt::{Bits as _, FieldByCopy as _, FieldByReference as _};

            fn __new_state() -> __rt::State {
                __rt::State::new(__rt::Store::new(#constants, &[#(#shapes),*]), &[#(#recipes),*])
            }
        });
        core
    }

    fn recipe(&self, kept: RelationId) -> TokenStream {
        let (plan, lookups) = (&self.plans.whole, self.lookups_of(kept).count());
        let Some(result) = plan.results.iter().position(|&result| result == kept) else {
            let (arity, codes) = (self.program[kept].arity(), name("__FACTS", kept.0));
            return quote!(__rt::Recipe::Facts { arity: #arity, codes: #codes, lookups: #lookups });
        };
        let needs = needs(plan, [kept]);
        let inputs =
            numbers(&Vec::from_iter((0..self.inputs.len()).filter(|&nth| needs.contains(&self.inputs[nth].0))));
        let (uses_seed, needs) = (needs.iter().any(|&id| plan.is_candidates(RelationId(id))), numbers(&needs));
        quote!(__rt::Recipe::Derived {
            result: #result, needs: #needs, inputs: #inputs, uses_seed: #uses_seed, lookups: #lookups,
        })
    }

    /// The relations that `run` computes, as `__evaluate` takes them.
    pub fn needs_of_outputs(&self) -> TokenStream {
        numbers(&needs(&self.plans.whole, self.program.ids().filter(|&id| self.program[id].is_output())))
    }
}

/// The numbers of the relations that computing `roots` takes.
///
/// What `autoinc()` gives depends on all that ran before, so a query and `run` agree only if both then compute all.
fn needs(plan: &Plan, roots: impl IntoIterator<Item = RelationId>) -> Vec<usize> {
    let mut needed = plan.dependencies.needed_by(roots);
    if plan.program.rules.iter().any(|rule| needed[rule.head.relation.0] && rule.uses(&Op::Autoinc)) {
        needed = plan.dependencies.needed_by(plan.results.iter().copied());
    }
    (0..needed.len()).filter(|&nth| needed[nth]).collect()
}

fn shape(Shape { name, branches }: &Shape) -> TokenStream {
    let branches = branches.iter().map(|branch| {
        let (name, fields) = (
            branch.name.as_ref().map_or(quote!(__rt::None), |name| quote!(__rt::Some(#name))),
            named_kinds(&branch.fields),
        );
        quote!(__rt::Branch { name: #name, fields: #fields })
    });
    quote!(__rt::Shape { name: #name, branches: &[#(#branches),*] })
}

impl Unit<'_> {
    /// Defines the storage and the strata, and returns the statements that make `__db` and run those strata for whose
    /// number `__nth` the expression `is_needed` holds.
    ///
    /// The strata are a table, since a call for each would make the caller's stack frame grow with the program.
    fn evaluation(&self, is_needed: TokenStream, core: &mut Core) -> TokenStream {
        let fields = self.fields();
        let (definition, db) = self.db(&fields);
        let by_name = fields.iter().map(|field| (field.path.name.clone(), field)).collect();
        let (strata, definitions): (Vec<_>, TokenStream) =
            (0..self.plan.strata.len()).map(|nth| self.stratum(nth, &by_name)).unzip();
        core.items.extend(definition);
        core.methods.extend(definitions);
        let (storage, own, abandon) = (self.db_name(), self.emitter.own_types(), self.abandon(&fields));
        quote! {
            let __db = &mut #db;
            let __strata: &[fn(&Self, &mut #storage<'_, #(#own),*>, &mut __rt::Meter) -> __rt::Result<(), __rt::Error>] =
                &[#(Self::#strata),*];
            for __nth in 0..__strata.len() {
                if #is_needed {
                    if let __rt::Err(__error) = __strata[__nth](self, __db, __meter) {
                        #abandon
                        return __rt::Err(__error);
                    }
                }
            }
        }
    }

    fn found(&self, relation: RelationId) -> TokenStream {
        let numbered = (0..self.plan.program[relation].arity())
            .filter_map(|nth| Some((nth, name("domain", self.plan.domains.of_column(relation, nth)?.0))));
        let (place, domains) = (self.relation(relation), numbered.map(|(nth, domain)| quote!((#nth, &__db.#domain))));
        let make = if self.plan.is_log(relation) { quote!(from_log) } else { quote!(new) };
        quote!(__rt::Found::#make(&mut #place, &[#(#domains),*]))
    }

    fn number_domain(&self, nth: usize) -> TokenStream {
        let (plan, domain, size) = (self.plan, name("__domain", nth), name("__size", nth));
        let cells = plan
            .sources
            .iter()
            .enumerate()
            .flat_map(|(source, &id)| (0..plan.program[id].arity()).map(move |column| (source, id, column)));
        let cells: Vec<_> =
            cells.filter(|&(_, id, column)| plan.domains.of_column(id, column) == Some(DomainId(nth))).collect();
        let columns = cells.iter().map(|(source, _, column)| quote!((#source, #column)));
        let links = cells.chunk_by(|a, b| a.0 == b.0).flat_map(|cells| {
            let (source, _, first) = cells[0];
            cells[1..].iter().map(move |(.., other)| quote!((#source, #first, #other)))
        });
        let cluster = plan
            .has_many_sets(DomainId(nth))
            .then(|| quote!(.cluster(&mut __sources, __columns, &[#(#links),*], __meter)?));
        let constants = plan.domains.constants[nth].iter().map(|constant| self.emitter.code(constant));
        quote! {
            let __columns: &[(usize, usize)] = &[#(#columns),*];
            let #domain = __rt::Domain::number(&mut __sources, __columns, &[#(#constants),*], __meter)? #cluster;
            let #size = #domain.size();
        }
    }

    /// A method that computes the relations whose numbers it is given in order, and returns all results.
    pub fn whole(&self, method: &proc_macro2::Ident, core: &mut Core) {
        let (plan, own) = (self.plan, self.emitter.own_types());
        let evaluation = self.evaluation(quote!(__needs(__members[__nth])), core);
        let sources = plan.sources.iter().map(|&id| {
            let (relation, arity, facts) = (id.0, plan.program[id].arity(), name("__FACTS", id.0));
            let rows = self
                .emitter
                .inputs
                .iter()
                .position(|&input| input == id)
                .map_or(quote!(__rt::Rows::from_bytes(#arity, #facts)), |nth| quote!(__inputs[#nth].rows()));
            quote!(if __needs(#relation) { #rows } else { __rt::Rows::new(#arity) })
        });
        let (names, count) = (plan.sources.iter().map(|id| name("__source", id.0)), plan.sources.len());
        let domains = (0..plan.domains.constants.len()).map(|nth| self.number_domain(nth));
        let members = numbers(&Vec::from_iter(plan.strata.iter().map(|stratum| stratum.relations[0].0)));
        let results = plan.results.iter().map(|&id| self.found(id));
        core.methods.extend(quote! {
            fn #method(
                &self, __store: &__rt::Store, __types: &(#(__rt::Own<#own>,)*), __needed: &[usize],
                __meter: &mut __rt::Meter,
            ) -> __rt::Result<__rt::Vec<__rt::Found>, __rt::Error> {
                let __inputs = self.__inputs()?;
                __meter.watch(__store);
                let __needs = |__relation: usize| __needed.binary_search(&__relation).is_ok();
                let mut __sources: [__rt::Rows; #count] = [#(#sources),*];
                #(#domains)*
                let [#(#names),*] = __sources;
                let __members: &[usize] = #members;
                #evaluation
                __rt::Ok(__rt::Vec::from([#(#results),*]))
            }
        });
    }

    /// `__keep_N` and `__ask_N`. The first may add to the program's dictionaries, so arguments are encoded after it.
    fn query(&self, nth: usize, rewritten: &Rewritten, core: &mut Core) {
        let (emitter, own, evaluation) = (self.emitter, self.emitter.own_types(), self.evaluation(quote!(true), core));
        let (mut wanted, mut sources) = (Vec::new(), TokenStream::new());
        let probed = self.plan.probed_tables();
        for &id in &self.plan.sources {
            let (local, place) =
                (name("__source", id.0), |list: &[RelationId]| list.iter().position(|&other| other == id));
            if let Some(input) = place(&emitter.inputs).filter(|_| self.plan.is_table(id)) {
                sources.extend(quote!(let #local = __inputs[#input];));
            } else if let Some(given) = place(&rewritten.given) {
                sources.extend(quote!(let #local = __given[#given].clone();));
            } else if let Some(kept) = place(&emitter.kept) {
                let nth = number(wanted.len());
                sources.extend(quote!(let #local = &*__kept[#nth];));
                wanted.push(kept);
            }
            if probed.contains(&id) {
                sources.extend(quote!(#local.prepare(__meter)?;));
            }
        }
        let (keep, ask, method, answers) =
            (name("__keep_", nth), name("__ask_", nth), &rewritten.method, self.found(rewritten.query.answers));
        let kept = match wanted.is_empty().then(|| quote!(__rt::Ok(__rt::Vec::new()))) {
            Some(nothing) => nothing,
            None => {
                let wanted = numbers(&wanted);
                quote!(self.__state.keep(#wanted, &self.__inputs()?, __meter, &|__needed, __meter| {
                    self.__evaluate(&self.__state.store, &self.__types, __needed, __meter)
                }))
            }
        };
        core.methods.extend(quote! {
            fn #keep(&self, __meter: &mut __rt::Meter) -> __rt::Result<__rt::Vec<__rt::Arc<__rt::Table>>, __rt::Error> {
                #kept
            }

            fn #ask(
                &self, __store: &__rt::Store, __types: &(#(__rt::Own<#own>,)*), __kept: &[__rt::Arc<__rt::Table>],
                __arguments: &[u32], __given: &[__rt::Rows], __meter: &mut __rt::Meter,
            ) -> __rt::Result<__rt::Found, __rt::Error> {
                let __inputs = self.__inputs()?;
                __meter.watch(__store);
                __meter.set_method(#method);
                #sources
                #evaluation
                __rt::Ok(#answers)
            }
        });
    }
}
