//! Offering candidates, and choosing among them.

use super::values::{Scope, kind, number_type, scalar_type};
use super::{Unit, name, number};
use crate::plan::Choice;
use datalog_frontend::choice::{Chooser, Discipline, Factor};
use datalog_frontend::program::*;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The structures of one factor of a chooser.
struct Queue<'a> {
    unit: Unit<'a>,
    chooser: &'a Chooser,
    factor: &'a Factor,
}

impl<'a> Unit<'a> {
    fn queues(self) -> impl Iterator<Item = Queue<'a>> {
        self.plan
            .choosers
            .iter()
            .flat_map(move |chooser| chooser.factors.iter().map(move |factor| Queue { unit: self, chooser, factor }))
    }

    /// The name, type and first value of each field that choice needs.
    pub fn choice_fields(self) -> Vec<(Ident, TokenStream, TokenStream)> {
        self.queues().flat_map(|queue| queue.fields()).collect()
    }

    /// Hands the memory of the candidates to the meter.
    pub fn abandon_candidates(self) -> TokenStream {
        let fields = self.queues().map(|queue| queue.field("candidates"));
        quote!(#(__db.#fields.abandon(__meter);)*)
    }

    /// A method that makes one choice among some rivals, and says whether there was one to make.
    pub fn choose(self, rivals: &'a [Choice]) -> (Ident, TokenStream) {
        let queues = |choice: &'a Choice| {
            self.queues().filter(move |queue| std::ptr::eq(queue.chooser, &self.plan.choosers[choice.chooser]))
        };
        let commit = |choice: &'a Choice| {
            let (least, take): (Vec<_>, Vec<_>) = queues(choice).map(|queue| (queue.least(), queue.take())).unzip();
            let (names, steps) = (
                queues(choice).map(|queue| queue.field("__least")),
                self.scope(&choice.commit.rule).steps(&choice.commit.steps),
            );
            let site = self.site(&choice.commit.rule);
            quote! {
                #site
                __meter.enter(&__SITE);
                #(let __rt::Some(#names) = #least else { return __rt::Ok(false) };)*
                #(#take)*
                #steps
                __rt::Ok(true)
            }
        };
        let offer = |(nth, choice): (usize, &'a Choice)| {
            let (with_cost, others): (Vec<_>, Vec<_>) = queues(choice).partition(|queue| !queue.factor.cost.is_empty());
            let (least, others) =
                (with_cost.first().map_or(quote!(__rt::None), Queue::least), others.iter().map(Queue::least));
            quote!(match #least {
                __rt::Some(__least) if true #(&& #others.is_some())* => __rt::Some(({ __least.cost }, __least.tie, #nth)),
                _ => __rt::None,
            })
        };
        let body = match rivals {
            [only] => commit(only),
            _ => {
                let (offers, numbers, commits) =
                    (rivals.iter().enumerate().map(offer), 0..rivals.len(), rivals.iter().map(commit));
                quote! {
                    let __best = [#(#offers),*].into_iter().flatten().min().map(|__offer| __offer.2);
                    match __best { #(__rt::Some(#numbers) => { #commits })* _ => __rt::Ok(false) }
                }
            }
        };
        let method = format_ident!("__choose_{}_{}", self.number, rivals[0].chooser);
        (method.clone(), self.method(&method, quote!(), quote!(bool), body))
    }
}

impl Queue<'_> {
    fn field(&self, prefix: &str) -> Ident {
        name(prefix, self.factor.candidates.0)
    }

    fn chosen(&self, nth: usize) -> Ident {
        format_ident!("chosen{}_{nth}", self.factor.candidates.0)
    }

    fn types(&self) -> Vec<Type> {
        self.unit.plan.program[self.factor.candidates].columns.iter().map(|column| column.ty).collect()
    }

    /// The columns of a candidate's row. A number that is only a cost is not among them: it can be had from the cost,
    /// and so needs a code only once it is chosen.
    fn stored(&self) -> Vec<usize> {
        let (types, Factor { candidates, dependencies, cost, .. }) = (self.types(), self.factor);
        let is_only_cost = |nth: &usize| {
            let is_plain =
                matches!(types[*nth], Type::Scalar(_)) && self.unit.plan.domains.of_column(*candidates, *nth).is_none();
            self.chooser.is_keyed
                && is_plain
                && cost.contains(nth)
                && dependencies.iter().all(|dependency| !dependency.left.contains(nth))
        };
        (0..types.len()).filter(|nth| !is_only_cost(nth)).collect()
    }

    fn is_dense(&self, left: &[usize]) -> bool {
        self.chooser.is_keyed && self.unit.plan.dense_key(self.factor.candidates, left).is_some()
    }

    /// Makes the greatest go first, where that is asked for. It serves for a type and for a value.
    fn directed(&self, parts: Vec<TokenStream>, is_type: bool) -> TokenStream {
        match self.chooser.direction {
            Some(Direction::Most) if is_type => quote!((#(::core::cmp::Reverse<#parts>,)*)),
            Some(Direction::Most) => quote!((#(::core::cmp::Reverse(#parts),)*)),
            _ => quote!((#(#parts,)*)),
        }
    }

    fn fields(&self) -> Vec<(Ident, TokenStream, TokenStream)> {
        let Factor { candidates, dependencies, cost, discipline, has_unique_key } = self.factor;
        let rank_type = |ty: Type| match ty {
            Type::Scalar(scalar) => {
                let ty = scalar_type(scalar);
                quote!(<#ty as __rt::Scalar>::Rank)
            }
            Type::Own(nth) => {
                let ty = name("__T", nth);
                quote!(__rt::Ranked<'__run, #ty>)
            }
            _ => quote!(&'__run str),
        };
        let (cost, width) = (
            self.directed(select(&self.types(), cost).into_iter().map(rank_type).collect(), true),
            number(self.stored().len()),
        );
        let dense = |left: &[usize]| {
            self.unit.size_in_setup(self.unit.plan.dense_key(*candidates, left).filter(|_| self.is_dense(left)))
        };
        let sorts = !matches!(discipline, Discipline::Heap | Discipline::DelayedMerge);
        let discipline = format_ident!("{discipline:?}");
        let mut fields = vec![(
            self.field("candidates"),
            quote!(__rt::Candidates<#cost, #width, #sorts>),
            quote!(__rt::Candidates::new(__rt::Discipline::#discipline, __meter.seed())),
        )];
        for (nth, dense) in dependencies
            .iter()
            .map(|dependency| dense(&dependency.left))
            .chain((!self.chooser.is_keyed).then(|| quote!(__rt::None)))
            .enumerate()
        {
            fields.push((self.chosen(nth), quote!(__rt::Chosen), quote!(__rt::Chosen::new(#dense))));
        }
        if *has_unique_key {
            let dense = dense(&dependencies[0].left);
            fields.push((self.field("offers"), quote!(__rt::BestOffers<#cost>), quote!(__rt::BestOffers::new(#dense))));
        }
        fields
    }

    /// For each index of `chosen`, its test and its update, given the id of each column.
    fn dependencies(&self, id: impl Fn(usize) -> TokenStream) -> (Vec<TokenStream>, Vec<TokenStream>) {
        let ids = |columns: &[usize]| columns.iter().map(|&nth| id(nth)).collect::<Vec<_>>();
        let mut calls: Vec<_> = self
            .factor
            .dependencies
            .iter()
            .map(|dependency| match (ids(&dependency.left), ids(&dependency.right)) {
                (left, _) if self.is_dense(&dependency.left) => (quote!(lacks_id), quote!(take_id), quote!(#(#left)*)),
                (left, _) if self.chooser.is_keyed => (quote!(lacks), quote!(take), quote!([#(#left),*])),
                (left, right) => (quote!(allows), quote!(bind), quote!([#(#left),*], [#(#right),*])),
            })
            .collect();
        // Where a chosen tuple does not conflict with itself, it must be kept from being chosen again.
        calls.extend(
            (!self.chooser.is_keyed)
                .then(|| ids(&self.stored()))
                .map(|all| (quote!(lacks), quote!(take), quote!([#(#all),*]))),
        );
        let chosen = (0..).map(|nth| self.chosen(nth));
        calls
            .into_iter()
            .zip(chosen)
            .map(|((test, update, args), chosen)| {
                (
                    quote!(__db.#chosen.#test(#args)),
                    quote!(__db.#chosen.#update(#args); __db.#chosen.make_room(__meter)?;),
                )
            })
            .unzip()
    }

    fn least(&self) -> TokenStream {
        let (candidates, stored) = (self.field("candidates"), self.stored());
        let (tests, _) = self.dependencies(|column| {
            let nth = number(stored.partition_point(|&other| other < column));
            quote!(__row[#nth])
        });
        quote!(__db.#candidates.least(|__row| true #(&& #tests)*, __meter)?)
    }

    /// Makes the whole row of the least candidate, and enters it into `chosen`.
    fn take(&self) -> TokenStream {
        let (least, row, stored, types) = (self.field("__least"), self.field("__chosen"), self.stored(), self.types());
        let column = |column: usize| match (
            stored.iter().position(|&other| other == column),
            self.factor.cost.iter().position(|&other| other == column),
        ) {
            (None, Some(nth)) => {
                let (nth, ty) = (number(nth), number_type(types[column]));
                let reversed = (self.chooser.direction == Some(Direction::Most)).then(|| quote!(.0));
                quote!(__rt::Scalar::encode(<#ty as __rt::Scalar>::from_rank((#least.cost.#nth) #reversed), __store))
            }
            (nth, _) => {
                let nth = nth.map(number);
                quote!(#least.row[#nth])
            }
        };
        let (columns, width) = ((0..types.len()).map(column), number(types.len()));
        let (_, updates) = self.dependencies(|column| quote!(#row[#column]));
        quote!(let #row: [u32; #width] = [#(#columns),*]; #(#updates)*)
    }
}

impl Scope<'_> {
    pub fn offer(&self) -> TokenStream {
        let head = &self.rule.head;
        let queue = self
            .unit
            .queues()
            .find(|queue| queue.factor.candidates == head.relation)
            .expect("choice analysis made these candidates");
        let (tests, _) = queue.dependencies(|column| self.ids(head, &[column]).remove(0));
        let (candidates, row) = (queue.field("candidates"), self.ids(head, &queue.stored()));
        let cost = queue.directed(queue.factor.cost.iter().map(|&nth| self.rank(&head.args[nth])).collect(), false);
        let values = head.args.iter().map(|arg| match self.rule.type_of(arg) {
            ty @ Type::Record(_) => {
                let (kind, code) = (kind(ty), self.code(arg));
                quote!(__store.fingerprint(#kind, #code))
            }
            Type::Own(_) => self.value(arg),
            _ => self.rank(arg),
        });
        let mut offer = quote! {
            let __tie = __rt::Tie::new(__meter.seed()) #(.with(#values))* .finish();
            __db.#candidates.offer(__rt::Candidate { cost: __cost, tie: __tie, row: [#(#row),*] }, __meter)?;
        };
        if queue.factor.has_unique_key {
            let (offers, left) = (queue.field("offers"), &queue.factor.dependencies[0].left);
            let key = self.ids(head, left);
            let slot =
                if queue.is_dense(left) { quote!(#(#key)*) } else { quote!(__db.#offers.slot([#(#key),*], __meter)?) };
            offer = quote!(let __slot = #slot; if __db.#offers.admits(__slot, __cost) { #offer });
        }
        quote!(if true #(&& #tests)* { let __cost = #cost; #offer })
    }
}
