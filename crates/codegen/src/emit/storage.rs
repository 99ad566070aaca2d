//! The struct that holds all that one evaluation makes, and the ways into it.

use super::pages::{FieldPath, page_name};
use super::{Unit, name, number, numbers};
use crate::plan::*;
use datalog_frontend::program::*;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::collections::BTreeMap;

/// A field of the struct.
pub struct Field {
    pub path: FieldPath,
    pub ty: TokenStream,
    /// What it starts as, made from the locals of the plan's entry method. A container has none.
    value: Option<TokenStream>,
    pub scratch: Option<ScratchId>,
}

impl Field {
    fn new(path: FieldPath, ty: TokenStream, value: TokenStream) -> Field {
        Field { path, ty, value: Some(value), scratch: None }
    }

    /// A container of the runtime's, which starts empty.
    fn container(path: FieldPath, ty: TokenStream) -> Field {
        Field { path, ty, value: None, scratch: None }
    }
}

impl Unit<'_> {
    pub fn db_name(&self) -> Ident {
        name("__Db", self.number)
    }

    /// A relation as its source or its stratum leaves it.
    pub fn relation(&self, relation: RelationId) -> TokenStream {
        self.container(Container::Main(relation))
    }

    pub fn container(&self, container: Container) -> TokenStream {
        let field = self.field_of(container);
        quote!(__db.#field)
    }

    pub fn field_of(&self, container: Container) -> FieldPath {
        match container {
            Container::Main(relation) => FieldPath::paged("relation", relation.0),
            Container::Index(index) => FieldPath::paged("index", index.0),
            Container::Next(relation) => FieldPath::paged("next", relation.0),
            Container::Delta(relation) => FieldPath::paged("delta", relation.0),
        }
    }

    pub fn index(&self, index: IndexId) -> TokenStream {
        self.container(Container::Index(index))
    }

    /// The slot of a key, which `method` finds or makes if the key is hashed.
    pub fn container_slot(&self, container: Container, key: Vec<TokenStream>, method: TokenStream) -> TokenStream {
        slot(self.container(container), self.plan.dense_container(container), key, method)
    }

    pub fn index_slot(&self, index: IndexId, key: Vec<TokenStream>, method: TokenStream) -> TokenStream {
        slot(self.index(index), self.plan.dense_key(self.plan[index].relation, &self.plan[index].key), key, method)
    }

    pub fn code_of(&self, id: TokenStream, domain: Option<DomainId>) -> TokenStream {
        domain.map(|domain| name("domain", domain.0)).map_or(id.clone(), |domain| quote!(__db.#domain.code(#id)))
    }

    /// The number of ids in a domain, as an `Option`.
    pub fn size(&self, domain: Option<DomainId>) -> TokenStream {
        domain
            .map(|domain| name("domain", domain.0))
            .map_or(quote!(__rt::None), |domain| quote!(__rt::Some(__db.#domain.size())))
    }

    /// The same while the struct is being made.
    pub fn size_in_setup(&self, domain: Option<DomainId>) -> TokenStream {
        domain.map(|domain| name("__size", domain.0)).map_or(quote!(__rt::None), |size| quote!(__rt::Some(#size)))
    }

    pub fn layout(&self, container: Container) -> TokenStream {
        let (relation, key, column) = self.plan.columns(container);
        let (name, arity) = (self.plan.program.written_name(relation), number(key.len() + column.iter().len()));
        let set_column = number(if let Container::Index(_) = container { key.len() } else { column.unwrap_or(0) });
        let (dense_keys, universe) = (
            self.size(self.plan.dense_container(container)),
            self.size(column.and_then(|nth| self.plan.domains.of_column(relation, nth))),
        );
        quote!(__rt::Layout {
            name: #name, arity: #arity, set_column: #set_column, dense_keys: #dense_keys, universe: #universe,
        })
    }

    /// A borrow of all rows of a relation.
    pub fn rows(&self, relation: RelationId) -> TokenStream {
        let place = self.relation(relation);
        if self.plan.program[relation].is_derived() { quote!(&#place.list(__meter)?) } else { quote!(&#place) }
    }

    /// Builds an index, unless an earlier stratum has.
    pub fn build_index(&self, id: IndexId) -> TokenStream {
        let Index { relation, kind, key, rest, is_distinct } = &self.plan[id];
        let (place, rows, dense, nth) =
            (self.index(id), self.rows(*relation), self.size(self.plan.dense_key(*relation, key)), id.0);
        let charge = quote!(__meter.charge(#place.bytes())?;);
        let build = match kind {
            IndexKind::Kept => return TokenStream::new(),
            IndexKind::Growing | IndexKind::Slots => quote!(#place = __rt::Lookup::new(#dense);),
            IndexKind::Compressed => {
                let (key, rest, distinct) =
                    (numbers(key), numbers(rest), is_distinct.then(|| quote!(.distinct(__meter)?)));
                quote!(#place = __rt::Index::new(#rows, #key, #dense, #rest, __meter)? #distinct; #charge)
            }
            IndexKind::Sets => {
                let (layout, columns) = (self.layout(Container::Index(id)), numbers(&[&key[..], rest].concat()));
                quote!(#place = __rt::Relation::from_rows(#layout, &(#rows).project(#columns), __meter)?; #charge)
            }
        };
        let enter = self.enter(*relation);
        quote!(if !::core::mem::replace(&mut __db.built[#nth], true) { #enter #build })
    }

    /// Tells a profile that work on a relation follows which belongs to no rule.
    pub fn enter(&self, relation: RelationId) -> TokenStream {
        let name = self.plan.program.written_name(relation);
        quote!(__meter.enter(&__rt::Site { relation: #name, rule: "", location: "" });)
    }

    pub fn drop_index(&self, id: IndexId) -> TokenStream {
        let place = self.index(id);
        match self.plan[id].kind {
            IndexKind::Compressed | IndexKind::Sets => quote!(__meter.release(::core::mem::take(&mut #place).bytes());),
            IndexKind::Growing | IndexKind::Slots => quote!(#place.discard(__meter);),
            IndexKind::Kept => TokenStream::new(),
        }
    }

    /// Adds a relation's newest slots to an index of them.
    pub fn update_slots(&self, id: IndexId) -> TokenStream {
        let (index, place, relation) = (&self.plan[id], self.index(id), self.relation(self.plan[id].relation));
        let (_, own_key, _) = self.plan.columns(Container::Main(index.relation));
        let key =
            index.key.iter().map(|column| own_key.partition_point(|own| own < column)).map(|nth| quote!(__key[#nth]));
        let (width, slot) = (number(own_key.len()), self.index_slot(id, key.collect(), quote!(slot)));
        quote! {
            for __own in ::core::mem::replace(&mut #place.slots_seen, #relation.slots())..#relation.slots() {
                let __key = #relation.key::<#width>(__own);
                let __slot = #slot;
                #place.push(__slot, [__own], __meter)?;
            }
        }
    }

    /// The definitions of the struct and its pages, and the expression that makes it.
    pub fn db(&self, fields: &[Field]) -> (TokenStream, TokenStream) {
        let (db, own) = (self.db_name(), (0..self.plan.program.own_types.len()).map(|nth| name("__T", nth)));
        let mut pages = BTreeMap::<usize, [TokenStream; 2]>::new();
        for Field { path: FieldPath { name, page }, ty, value, .. } in fields {
            let [types, values] = pages.entry(*page).or_default();
            types.extend(quote!(#name: #ty,));
            values.extend(value.as_ref().map_or(quote!(#name: __rt::empty(),), |value| quote!(#name: #value,)));
        }
        let ([mut types, mut values], mut definitions) = (pages.remove(&0).unwrap_or_default(), TokenStream::new());
        for (nth, [its_types, its_values]) in pages {
            let (field, page) = (page_name(nth), format_ident!("{db}Page{nth}"));
            definitions.extend(quote!(struct #page<'__run> { run: &'__run (), #its_types }));
            types.extend(quote!(#field: __rt::Box<#page<'__run>>,));
            values.extend(quote!(#field: __rt::boxed(|| __rt::Ok(#page { run: &(), #its_values }))?,));
        }
        (quote!(struct #db<'__run, #(#own),*> { #types } #definitions), quote!(#db { #values }))
    }

    /// Hands the containers of a run that has failed to the meter.
    pub fn abandon(&self, fields: &[Field]) -> TokenStream {
        let containers = fields.iter().filter(|field| field.value.is_none()).map(|field| &field.path);
        let candidates = self.abandon_candidates();
        quote!(if __meter.gives_up_much() { #(__meter.abandon(&mut __db.#containers);)* #candidates })
    }

    pub fn fields(&self) -> Vec<Field> {
        let (plan, own) = (self.plan, (0..self.plan.program.own_types.len()).map(|nth| name("__T", nth)));
        let (indexes, ident) = (number(plan.indexes.len()), |text| FieldPath::direct(format_ident!("{text}")));
        let mut fields = vec![
            Field::new(ident("store"), quote!(&'__run __rt::Store), quote!(__store)),
            Field::new(ident("types"), quote!(&'__run (#(__rt::Own<#own>,)*)), quote!(__types)),
            Field::new(ident("built"), quote!([bool; #indexes]), quote!([false; #indexes])),
            Field::new(ident("patterns"), quote!(__rt::Pattern), quote!(__rt::empty())),
        ];
        if plan.mode == Mode::Query {
            fields.push(Field::new(ident("arguments"), quote!(&'__run [u32]), quote!(__arguments)));
        }
        fields.extend(self.index_fields());
        for &source in plan.sources.iter().filter(|&&id| plan.program[id].origin != Origin::Parameters) {
            let (ty, local) = (
                if plan.is_table(source) { quote!(&'__run __rt::Table) } else { quote!(__rt::Rows) },
                name("__source", source.0),
            );
            fields.push(Field::new(self.field_of(Container::Main(source)), ty, quote!(#local)));
        }
        for stratum in &plan.strata {
            let has_rounds = matches!(stratum.schedule, Schedule::Rounds { .. });
            for &id in &stratum.relations {
                let ty = if plan.is_log(id) { quote!(__rt::Log) } else { quote!(__rt::Relation) };
                let of_rounds = [Container::Next(id), Container::Delta(id)].into_iter().filter(|_| has_rounds);
                let containers = [Container::Main(id)].into_iter().chain(of_rounds);
                fields.extend(containers.map(|container| Field::container(self.field_of(container), ty.clone())));
            }
        }
        for (nth, constants) in plan.domains.constants.iter().enumerate() {
            let (domain, codes, len) =
                (name("__domain", nth), constants.iter().map(|constant| self.emitter.code(constant)), constants.len());
            let path = |prefix| FieldPath::direct(name(prefix, nth));
            fields.push(Field::new(path("constants"), quote!([u32; #len]), quote!([#(#domain.id(#codes)),*])));
            fields.push(Field::new(path("domain"), quote!(__rt::Arc<__rt::Domain>), quote!(__rt::Arc::new(#domain))));
        }
        fields.extend((0..plan.memos).map(|nth| Field::container(FieldPath::paged("memo", nth), quote!(__rt::Memo))));
        let choices = self.choice_fields().into_iter();
        fields.extend(choices.map(|(name, ty, value)| Field::new(FieldPath::direct(name), ty, value)));
        fields.extend(plan.scratches.iter().enumerate().map(|(nth, &domain)| {
            let (path, size) = (FieldPath::direct(name("scratch", nth)), self.size_in_setup(domain));
            let field = Field::new(path, quote!(__rt::Scratch), quote!(__rt::Scratch::new(#size)));
            Field { scratch: Some(ScratchId(nth)), ..field }
        }));
        fields
    }

    fn index_fields(&self) -> impl Iterator<Item = Field> {
        self.plan.indexes.iter().enumerate().map(|(nth, index)| {
            let path = self.field_of(Container::Index(IndexId(nth)));
            match index.kind {
                IndexKind::Compressed => Field::container(path, quote!(__rt::Index)),
                IndexKind::Sets => Field::container(path, quote!(__rt::Relation)),
                IndexKind::Growing | IndexKind::Slots => Field::container(path, quote!(__rt::Lookup)),
                IndexKind::Kept => {
                    let (table, key) = (name("__source", index.relation.0), numbers(&index.key));
                    let own = self.emitter.lookups_of(index.relation).position(|key| *key == index.key);
                    Field::new(path, quote!(&'__run __rt::Lookup), quote!(#table.lookup(#own, #key, __meter)?))
                }
            }
        })
    }
}

fn slot(place: TokenStream, dense: Option<DomainId>, key: Vec<TokenStream>, method: TokenStream) -> TokenStream {
    match (&key[..], dense) {
        ([], _) => quote!(0),
        ([id], Some(_)) => id.clone(),
        _ => quote!(#place.#method([#(#key),*])),
    }
}
