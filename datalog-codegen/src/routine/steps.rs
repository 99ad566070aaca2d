//! The steps that read containers and work on sets.

use super::ranges::{fold_range, scan_range};
use super::values::{Matching, array, local, operand, slot};
use super::{Emitter, local_of};
use crate::tokens::{number, numbered};
use datalog_ir::plan::{
    Condition, KeptIndexId, KeyMatch, MapId, Match, NewSet, RegisterId, Resource, RowIndex, ScanKeys, ScratchId, SetId,
    SetOf, Slot, Step, Stored, Values,
};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

pub fn set_name(set: SetId) -> Ident {
    numbered("__set", set.0)
}

fn scratch_name(scratch: ScratchId) -> Ident {
    numbered("__scratch", scratch.0)
}

/// `0..len`, or the share of that which the routine is given.
fn range(len: TokenStream, is_split: bool) -> TokenStream {
    if is_split { quote!(__call.given.part.of(#len)) } else { quote!(0..#len) }
}

/// The same for the items of a slice.
fn share(slice: TokenStream, is_split: bool) -> TokenStream {
    if is_split { quote!(__call.given.part.among(#slice)) } else { slice }
}

/// Starts loading the place under which a set will go.
fn prefetch(into: &NewSet) -> Option<TokenStream> {
    let key = array(into.prefetch.as_ref()?);
    Some(quote!(__target.prefetch(#key);))
}

impl<'a> Emitter<'a> {
    pub(super) fn steps(&self, steps: &'a [Step]) -> TokenStream {
        let Some((step, rest)) = steps.split_first() else { return TokenStream::new() };
        let rest = self.steps(rest);
        match step {
            Step::MatchGiven(row) => Matching::of_row(row, |place| quote!(__call.given.row[#place])).around(rest),
            Step::MatchArguments(row) => {
                Matching::of_row(row, |place| quote!(__call.reads.arguments()[#place])).around(rest)
            }
            Step::ScanGiven(row) => scan_given(row, rest),
            Step::TakeDelta { map, key, set } => self.take_delta(*map, key, *set, rest),
            Step::ScanKeys(scan) => self.scan_keys(scan, rest),
            Step::LookUpSet { from, set } => with_set(*set, self.set_of(from), rest),
            Step::ScanIndex { index, slot, row, is_split } => scan_index(*index, slot, row, *is_split, rest),
            Step::ScanRange { range, visit, row } => scan_range(range, *visit, row, rest),
            Step::Filter { condition, negated } => {
                let not = negated.then(|| quote!(!));
                let condition = self.condition(condition);
                quote!(if #not (#condition) { #rest })
            }
            Step::ForEachId { set, register, is_split, prefetch } => {
                for_each_id(*set, *register, *is_split, *prefetch, rest)
            }
            Step::Narrow { from, by, negated, into } => self.narrow(*from, by, *negated, into, rest),
            Step::Copy { from, into } => {
                let [from, set] = [*from, into.set].map(set_name);
                let scratch = scratch_name(into.scratch);
                quote!(let #set = #scratch.copy(#from); #rest)
            }
            Step::Gather { steps, into } => self.gather(steps, into, rest),
            Step::Exists(steps) => self.exists(steps, rest),
            Step::Pack { fields, record } => {
                let fields = array(fields);
                Matching::of_row(&[*record], |_| quote!(__store.pack(&#fields))).around(rest)
            }
            Step::Unpack { record, fields } => {
                let record = operand(*record);
                let any_field = fields.iter().map(|_| quote!(_));
                let rest = Matching::of_row(fields, |place| quote!(__fields[#place])).around(rest);
                quote!(if let __rt::Some(__fields @ &[#(#any_field),*]) = __store.unpack(#record) { #rest })
            }
            Step::Compute(compute) => self.compute(compute, rest),
            Step::Call { .. } => unreachable!("only an interpreted routine calls for its Rust"),
            Step::Aggregate(aggregate) => self.aggregate(aggregate, rest),
            Step::Insert(insertion) => self.insert(insertion),
            Step::Add(scratch, values) => add(*scratch, *values),
            Step::Found => {
                let label = self.exists_label();
                quote!(break #label true;)
            }
            Step::Fold(value) => TokenStream::from_iter([self.fold(value.as_ref()), rest]),
            Step::FoldRange(range) => fold_range(range),
            Step::Return(row) => {
                let row = if row.is_empty() { quote!([0]) } else { array(row) };
                quote!(__target.extend_from_slice(&#row);)
            }
            Step::ReturnJoin(join, sides) => self.return_join(join, sides),
            Step::Fail => self.fail(),
        }
    }

    /// Matches the key of `__slot`.
    fn match_key(&self, map: MapId, key: &KeyMatch, rest: TokenStream) -> TokenStream {
        match key {
            KeyMatch::Dense(id) => Matching::of_row(&[*id], |_| quote!(__slot)).around(rest),
            KeyMatch::Hashed(key) => {
                let map = self.map(map);
                let width = number(key.len());
                let rest = Matching::of_row(key, |place| quote!(__key[#place])).around(rest);
                quote!(let __key = #map.key::<#width>(__slot); #rest)
            }
        }
    }

    fn take_delta(&self, map: MapId, key: &KeyMatch, set: SetId, rest: TokenStream) -> TokenStream {
        let set = set_name(set);
        let rest = self.match_key(map, key, rest);
        quote!(let __slot = __call.given.slot; let #set = __call.given.set; #rest)
    }

    fn scan_keys(&self, scan: &ScanKeys, rest: TokenStream) -> TokenStream {
        let map = self.map(scan.map);
        let (slots, visited) = match &scan.among {
            None if scan.is_split => {
                (quote!(__call.given.part.within(#map.positions())), quote!(#map.slot_at(__visited)))
            }
            None => (quote!(#map.positions()), quote!(#map.slot_at(__visited))),
            Some((lookup, key)) => {
                let lookup = local_of(Resource::Rows(RowIndex::Growing(*lookup)));
                let key = slot(&lookup, quote!(find), key);
                (share(quote!(#lookup.rows::<1>(#key)), scan.is_split), quote!(__visited[0]))
            }
        };
        let buffer = scan.is_striped.then(|| quote!(let mut __joined = __rt::Vec::new();));
        let set =
            if scan.is_striped { quote!(#map.whole_set(__slot, &mut __joined)) } else { quote!(#map.set(__slot)) };
        let rest = with_set(scan.set, set, self.match_key(scan.map, &scan.key, rest));
        quote!(#buffer for __visited in #slots { __meter.work(1)?; let __slot = #visited; #rest })
    }

    fn set_of(&self, set: &SetOf) -> TokenStream {
        let map = self.map(set.map);
        let slot = slot(&map, quote!(find), &set.slot);
        quote!(#map.set(#slot))
    }

    fn condition(&self, condition: &Condition) -> TokenStream {
        match condition {
            Condition::Member(set, id) => {
                let set = self.set_of(set);
                let id = operand(*id);
                quote!(#set.contains(#id))
            }
            Condition::HasKey(set) => {
                let set = self.set_of(set);
                quote!(!#set.is_empty())
            }
            Condition::HasRows(index, key) => {
                let index = local_of(Resource::Rows(*index));
                let slot = slot(&index, quote!(find), key);
                quote!(#index.has(#slot))
            }
            Condition::InTable(table, row) => {
                let table = number(table.0);
                let row = array(row);
                quote!(__call.reads.table_has(#table, &#row))
            }
            Condition::NotEmpty(Stored::Source(source)) => {
                let source = number(source.0);
                quote!(!__call.reads.is_source_empty(#source))
            }
            &Condition::NotEmpty(stored) => {
                let container =
                    if let Stored::Map(map) = stored { self.map(map) } else { local_of(Resource::Stored(stored)) };
                quote!(!#container.is_empty())
            }
            Condition::InSet(set, id) => {
                let set = set_name(*set);
                let id = operand(*id);
                quote!(#set.contains(#id))
            }
            Condition::Same(left, right) => {
                let [left, right] = [*left, *right].map(operand);
                quote!(#left == #right)
            }
            Condition::Compare(comparison, sides) => self.compare(*comparison, sides),
        }
    }

    fn narrow(&self, from: SetId, by: &SetOf, negated: bool, into: &NewSet, rest: TokenStream) -> TokenStream {
        let prefetch = prefetch(into);
        let scratch = scratch_name(into.scratch);
        let method = if negated { quote!(subtract) } else { quote!(intersect) };
        let from = set_name(from);
        let by = self.set_of(by);
        let narrowed = quote!({
            #prefetch
            let __by = #by;
            __meter.work(#from.work_against(__by))?;
            #scratch.#method(#from, __by)
        });
        with_set(into.set, narrowed, rest)
    }

    fn gather(&self, steps: &'a [Step], into: &NewSet, rest: TokenStream) -> TokenStream {
        let prefetch = prefetch(into);
        let scratch = scratch_name(into.scratch);
        let steps = self.steps(steps);
        with_set(into.set, quote!({ #prefetch #scratch.start(); { #steps } #scratch.finish() }), rest)
    }

    fn exists_label(&self) -> Lifetime {
        Lifetime::new(&format!("'__exists{}", self.existence_tests), Span::call_site())
    }

    fn exists(&self, steps: &'a [Step], rest: TokenStream) -> TokenStream {
        let inner = Emitter { existence_tests: self.existence_tests + 1, ..*self };
        let label = inner.exists_label();
        let steps = inner.steps(steps);
        quote!(let __exists = #label: { { #steps } false }; if __exists { #rest })
    }
}

fn with_set(set: SetId, value: TokenStream, rest: TokenStream) -> TokenStream {
    let set = set_name(set);
    quote!(let #set = #value; if !#set.is_empty() { #rest })
}

fn scan_given(row: &[Match], rest: TokenStream) -> TokenStream {
    let width = number(row.len().max(1));
    let rest = Matching::of_row(row, |place| quote!(__row[#place])).around(rest);
    quote!(for __row in __call.given.row.chunks(#width) { #rest })
}

fn scan_index(id: RowIndex, key: &Slot, row: &[Match], is_split: bool, rest: TokenStream) -> TokenStream {
    let index = local_of(Resource::Rows(id));
    let slot = slot(&index, quote!(find), key);
    let width = number(row.len());
    if let RowIndex::Compressed(_) = id {
        let numbers = range(quote!(__columns[0].len()), is_split);
        let rest = Matching::of_row(row, |column| quote!(__columns[#column][__number])).around(rest);
        return quote! {
            let __columns = #index.columns::<#width>(#slot);
            for __number in #numbers { __meter.work(1)?; #rest }
        };
    }
    debug_assert!(!is_split, "threads only split a rule over finished relations");
    let rest = Matching::of_row(row, |place| quote!(__row[#place])).around(rest);
    quote!(for __row in #index.rows::<#width>(#slot) { __meter.work(1)?; #rest })
}

fn for_each_id(
    set: SetId,
    register: RegisterId,
    is_split: bool,
    prefetch: Option<KeptIndexId>,
    rest: TokenStream,
) -> TokenStream {
    let set = set_name(set);
    let prefetch = prefetch.map(|index| local_of(Resource::Rows(RowIndex::Kept(index)))).into_iter();
    let words = share(quote!(#set.words()), is_split);
    let id = local(register);
    quote!(#(#prefetch.prefetch(#set);)* for __word in #words { __meter.work(1)?; for #id in __word.ids() { #rest } })
}

fn add(scratch: ScratchId, values: Values) -> TokenStream {
    let scratch = scratch_name(scratch);
    match values {
        Values::One(id) => {
            let id = operand(id);
            quote!(#scratch.add(#id);)
        }
        Values::Set(set) => {
            let set = set_name(set);
            quote!(__meter.work(#set.words().len())?; #scratch.add_set(#set);)
        }
    }
}
