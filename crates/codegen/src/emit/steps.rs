//! One short function for each kind of step.

use super::values::{Held, Matching, Scope, decode, local};
use super::{name, number};
use crate::plan::*;
use datalog_frontend::program::*;
use proc_macro2::{Ident, TokenStream};
use quote::quote;

fn set_name(set: SetId) -> Ident {
    name("__set", set.0)
}

fn scratch(scratch: ScratchId) -> TokenStream {
    let field = name("scratch", scratch.0);
    quote!(__db.#field)
}

/// What a loop goes over: everything, or the share that the routine is given.
#[derive(Clone, Copy)]
struct Extent {
    is_split: bool,
}

impl Extent {
    fn of_range(self, len: TokenStream) -> TokenStream {
        if self.is_split { quote!(__part.of(#len)) } else { quote!(0..#len) }
    }

    fn of_slice(self, slice: TokenStream) -> TokenStream {
        if self.is_split { quote!(__part.among(#slice)) } else { slice }
    }
}

impl<'a> Scope<'a> {
    /// The code of steps inside another step, whose bindings end with them.
    pub fn inner(&self, steps: &'a [Step]) -> TokenStream {
        self.clone().steps(steps)
    }

    pub fn steps(&mut self, steps: &'a [Step]) -> TokenStream {
        let Some((step, rest)) = steps.split_first() else { return TokenStream::new() };
        let extent = Extent { is_split: self.split.is_some_and(|split| std::ptr::eq(split, step)) };
        match step {
            Step::Given(atom) => self.given(atom, rest),
            Step::Supplied(vars) => self.supplied(vars, rest),
            Step::Return(vars) => self.returned(vars),
            Step::Popped { atom, set } => {
                let set = set_name(*set);
                let rest = self.key_of_slot(atom, Container::Main(atom.relation)).around(self.steps(rest));
                quote!(let #set = __new; #rest)
            }
            Step::Keys { atom, container, among, set } => self.keys(atom, (*container, *among), *set, extent, rest),
            Step::Take { atom, container, set } => self.with_set(*set, self.set_of(atom, *container), rest),
            Step::Rows { atom, index } => self.rows(atom, *index, extent, rest),
            Step::Test { atom, probe, negated } => {
                let (not, test, rest) = (negated.then(|| quote!(!)), self.probe(atom, *probe), self.steps(rest));
                quote!(if #not (#test) { #rest })
            }
            Step::Each { set, var } => self.each(*set, *var, extent, rest),
            Step::Contains { set, atom, column } => {
                let (set, id, rest) = (set_name(*set), self.ids(atom, &[*column]), self.steps(rest));
                quote!(if #set.contains(#(#id)*) { #rest })
            }
            Step::Narrow { set, atom, container, negated, scratch: space } => {
                let (old, other, space) = (set_name(*set), self.set_of(atom, *container), scratch(*space));
                let (method, prefetch) =
                    (if *negated { quote!(subtract) } else { quote!(intersect) }, self.prefetch_head(rest));
                self.with_set(*set, quote!({ #prefetch #space.#method(#old, #other) }), rest)
            }
            Step::Copy { set, scratch: space } => {
                let (set, space, rest) = (set_name(*set), scratch(*space), self.steps(rest));
                quote!(let #set = #space.copy(#set); #rest)
            }
            Step::Gather { set, scratch: space, steps, .. } => {
                let (space, prefetch, inner) = (scratch(*space), self.prefetch_head(rest), self.inner(steps));
                self.with_set(*set, quote!({ #prefetch #space.start(); { #inner } #space.finish() }), rest)
            }
            Step::Exists(steps) => {
                let mut scope = Scope { existence_tests: self.existence_tests + 1, ..self.clone() };
                let (label, inner, rest) = (scope.exists_label(), scope.steps(steps), self.steps(rest));
                quote!(let __exists = #label: { { #inner } false }; if __exists { #rest })
            }
            Step::Evaluate { literal, on_failure } => self.evaluate(literal, on_failure, rest),
            Step::Aggregate { aggregate, steps, memo, on_failure } => {
                self.aggregate(aggregate, steps, *memo, on_failure, rest)
            }
            Step::Insert { container, payload } => self.insert(*container, payload),
            Step::Offer => self.offer(),
            Step::Push(index) => {
                let (Index { key, rest, .. }, head) = (&self.unit.plan[*index], &self.rule.head);
                let (place, slot, rest) = (
                    self.unit.index(*index),
                    self.unit.index_slot(*index, self.ids(head, key), quote!(slot)),
                    self.ids(head, rest),
                );
                quote!(let __slot = #slot; #place.push(__slot, [#(#rest),*], __meter)?;)
            }
            Step::Add { scratch: space, var, payload } => self.add(scratch(*space), *var, payload),
            Step::Found => {
                let label = self.exists_label();
                quote!(break #label true;)
            }
            Step::Fold(value) => self.fold(value.as_ref()),
            Step::Fail if self.fold.is_some() => {
                let label = self.fold_label();
                quote!(break #label __rt::Err(__fault);)
            }
            Step::Fail => quote!(return __rt::Err(__fault.at(&__SITE));),
        }
    }

    fn with_set(&mut self, set: SetId, value: TokenStream, rest: &'a [Step]) -> TokenStream {
        let (set, rest) = (set_name(set), self.steps(rest));
        quote!(let #set = #value; if !#set.is_empty() { #rest })
    }

    /// If `rest` only puts a set under a hashed key, the key's place is loaded while the set is made. A computed value
    /// is not interned for that.
    fn prefetch_head(&self, rest: &[Step]) -> Option<TokenStream> {
        let &[Step::Insert { container, payload: Payload::Set(_) }] = rest else { return None };
        let (plan, place, head) = (self.unit.plan, self.unit.container(container), &self.rule.head);
        let (_, key, _) = plan.columns(container);
        let is_hashed = !key.is_empty() && plan.dense_container(container).is_none();
        let is_at_hand = key.iter().all(|&nth| matches!(self.held(&head.args[nth]), Some(Held::Id(_))));
        (plan.mode == Mode::Whole && is_hashed && is_at_hand).then(|| {
            let key = self.ids(head, &key);
            quote!(#place.prefetch([#(#key),*]);)
        })
    }

    fn given(&mut self, atom: &Atom, rest: &'a [Step]) -> TokenStream {
        let chosen = name("__chosen", atom.relation.0);
        let row = match self.unit.plan.program[atom.relation].origin {
            Origin::Candidates(_) => quote!(#chosen),
            Origin::Parameters => quote!(__db.arguments),
            _ => quote!(__new),
        };
        self.match_columns(atom, &Vec::from_iter(0..atom.args.len()), |nth| quote!(#row[#nth])).around(self.steps(rest))
    }

    fn supplied(&mut self, vars: &[VarId], rest: &'a [Step]) -> TokenStream {
        let mut matching = Matching::default();
        for (nth, &var) in vars.iter().enumerate() {
            self.match_code(&Term::Var(var), quote!(__row[#nth]), &mut matching);
        }
        let width = number(vars.len().max(1));
        let rest = matching.around(self.steps(rest));
        quote!(for __row in __rows.chunks(#width) { #rest })
    }

    fn returned(&self, vars: &[VarId]) -> TokenStream {
        let codes = vars.iter().map(|&var| self.code(&Term::Var(var))).chain(vars.is_empty().then(|| quote!(0)));
        quote!(__db.results.extend_from_slice(&[#(#codes),*]);)
    }

    /// Matches an atom's key against that of `__slot`.
    fn key_of_slot(&mut self, atom: &Atom, container: Container) -> Matching {
        let (plan, place) = (self.unit.plan, self.unit.container(container));
        let (_, key, _) = plan.columns(container);
        if key.is_empty() || plan.dense_container(container).is_some() {
            return self.match_columns(atom, &key, |_| quote!(__slot));
        }
        let (width, Matching { bindings, conditions }) =
            (number(key.len()), self.match_columns(atom, &key, |nth| quote!(__key[#nth])));
        Matching { bindings: quote!(let __key = #place.key::<#width>(__slot); #bindings), conditions }
    }

    fn keys(
        &mut self,
        atom: &Atom,
        (container, among): (Container, Option<IndexId>),
        set: SetId,
        extent: Extent,
        rest: &'a [Step],
    ) -> TokenStream {
        let place = self.unit.container(container);
        let (slots, slot) = match among {
            None => (extent.of_range(quote!(#place.slots() as usize)), quote!(__nth as u32)),
            Some(index) => {
                let (lookup, slot) = (self.unit.index(index), self.index_slot(atom, index));
                (extent.of_slice(quote!(#lookup.rows::<1>(#slot))), quote!(__nth[0]))
            }
        };
        let (set, matching) = (set_name(set), self.key_of_slot(atom, container));
        let rest = matching.around(self.steps(rest));
        let (space, value) = match container {
            Container::Main(relation) if self.unit.plan.striped.contains(&relation) => {
                (quote!(let mut __whole = __rt::empty();), quote!(#place.whole_set(__slot, &mut __whole)))
            }
            _ => (quote!(), quote!(#place.set(__slot))),
        };
        quote! {
            #space
            for __nth in #slots {
                __meter.work(1)?;
                let __slot = #slot;
                let #set = #value;
                if !#set.is_empty() { #rest }
            }
        }
    }

    fn index_slot(&self, atom: &Atom, index: IndexId) -> TokenStream {
        self.unit.index_slot(index, self.ids(atom, &self.unit.plan[index].key), quote!(find))
    }

    fn set_of(&self, atom: &Atom, container: Container) -> TokenStream {
        let (place, slot) = (
            self.unit.container(container),
            self.unit.container_slot(container, self.ids(atom, &self.unit.plan.columns(container).1), quote!(find)),
        );
        quote!(#place.set(#slot))
    }

    fn rows(&mut self, atom: &Atom, id: IndexId, extent: Extent, rest: &'a [Step]) -> TokenStream {
        let (index, place, slot) = (&self.unit.plan[id], self.unit.index(id), self.index_slot(atom, id));
        let width = number(index.rest.len());
        if index.kind == IndexKind::Compressed {
            let rest =
                self.match_columns(atom, &index.rest, |nth| quote!(__columns[#nth][__nth])).around(self.steps(rest));
            let range = extent.of_range(quote!(__columns[0].len()));
            quote! {
                let __columns = #place.columns::<#width>(#slot);
                for __nth in #range { __meter.work(1)?; #rest }
            }
        } else {
            let rest = self.match_columns(atom, &index.rest, |nth| quote!(__row[#nth])).around(self.steps(rest));
            let rows = extent.of_slice(quote!(#place.rows::<#width>(#slot)));
            quote!(for __row in #rows { __meter.work(1)?; #rest })
        }
    }

    fn probe(&self, atom: &Atom, probe: Probe) -> TokenStream {
        let relation = self.unit.relation(atom.relation);
        match probe {
            Probe::Member(container) => {
                let (set, id) =
                    (self.set_of(atom, container), self.ids(atom, self.unit.plan.columns(container).2.as_slice()));
                quote!(#set.contains(#(#id)*))
            }
            Probe::HasKey(container) => {
                let set = self.set_of(atom, container);
                quote!(!#set.is_empty())
            }
            Probe::HasRows(index) => {
                let (place, slot) = (self.unit.index(index), self.index_slot(atom, index));
                quote!(#place.has(#slot))
            }
            Probe::InTable => {
                let row = atom.args.iter().map(|arg| self.code(arg));
                quote!(#relation.contains(&[#(#row),*]))
            }
            Probe::NotEmpty => quote!(!#relation.is_empty()),
        }
    }

    fn each(&mut self, set: SetId, var: VarId, extent: Extent, rest: &'a [Step]) -> TokenStream {
        self.held[var.0] = Some(Held::Id(self.unit.plan.domains.of_var(self.rule, var)));
        let (set, local) = (set_name(set), local(var));
        let prefetch = self.kept_index_on(var, rest.first()).map(|index| quote!(#index.prefetch(#set);));
        let (words, rest) = (extent.of_slice(quote!(#set.words())), self.steps(rest));
        quote!(#prefetch for __word in #words { __meter.work(1)?; for #local in __word.ids() { #rest } })
    }

    /// The kept index in which `step` looks up `var` alone.
    fn kept_index_on(&self, var: VarId, step: Option<&Step>) -> Option<TokenStream> {
        let Step::Rows { atom, index } = step? else { return None };
        let Index { kind: IndexKind::Kept, key, .. } = &self.unit.plan[*index] else { return None };
        matches!(key[..], [column] if atom.args[column] == Term::Var(var)).then(|| self.unit.index(*index))
    }

    fn add(&self, scratch: TokenStream, var: VarId, payload: &Payload) -> TokenStream {
        if let Payload::Set(set) = payload {
            let set = set_name(*set);
            return quote!(__meter.work(#set.words().len())?; #scratch.add_set(#set););
        }
        let local = local(var);
        quote!(#scratch.add(#local);)
    }

    fn insert(&self, container: Container, payload: &Payload) -> TokenStream {
        let (plan, head, place) = (self.unit.plan, &self.rule.head, self.unit.container(container));
        if plan.is_log(head.relation) {
            let is_chosen = self.rule.atoms().any(|atom| plan.is_candidates(atom.relation));
            let (method, row) = (
                if is_chosen { quote!(append) } else { quote!(insert) },
                self.ids(head, &Vec::from_iter(0..head.args.len())),
            );
            return quote!(#place.#method([#(#row),*], __meter)?;);
        }
        let (_, key, column) = plan.columns(container);
        let slot = self.unit.container_slot(container, self.ids(head, &key), quote!(slot));
        let id = || self.ids(head, column.as_slice()).pop().unwrap_or(quote!(0));
        let change = match (&plan.program[head.relation].semantics, payload) {
            (Semantics::Equivalence, _) => {
                let ids = self.ids(head, &[0, 1]);
                return quote!(#place.equate(#(#ids),*, __meter)?;);
            }
            (Semantics::Lattice(join), _) => self.join(join, &place, id()),
            (_, Payload::Set(set)) => {
                let set = set_name(*set);
                quote!(#place.union(__slot, #set, __meter)?;)
            }
            (_, Payload::One) => {
                let id = id();
                quote!(#place.insert(__slot, #id, __meter)?;)
            }
        };
        quote!(let __slot = #slot; #change)
    }

    /// Joins the head's last column into the value that `__slot` has.
    fn join(&self, join: &Join, place: &TokenStream, code: TokenStream) -> TokenStream {
        let (emitter, head) = (self.unit.emitter, &self.rule.head);
        let (term, span) = (&head.args[head.args.len() - 1], self.unit.plan.program[head.relation].span);
        let (ty, new) = (self.rule.type_of(term), self.value(term));
        let domain = self.unit.plan.domains.of_column(head.relation, head.args.len() - 1);
        let old = decode(ty, self.unit.code_of(quote!(__old), domain));
        let cost = match self.unit.plan.program[head.relation].best_number() {
            Some(Direction::Least) => quote!((#new) as f64),
            Some(Direction::Most) => quote!(-((#new) as f64)),
            None => quote!(0.0),
        };
        let joined = emitter.joined(join, (ty, span), [(old, quote!(__old)), (new, code.clone())]);
        quote! {
            let __old = #place.value(__slot);
            let __joined = match __old { __rt::Some(__old) => { #joined } __rt::None => #code };
            if __old != __rt::Some(__joined) { #place.replace(__slot, __joined, #cost, __meter)?; }
        }
    }
}
