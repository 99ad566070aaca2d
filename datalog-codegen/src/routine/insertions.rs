//! The steps that put a row into the routine's target.

use super::steps::set_name;
use super::values::{array, decode, encode, operand, rank, slot, value};
use super::{Emitter, local_of};
use crate::tokens::{key_type, kind, number};
use datalog_ir::plan::{Argument, Improvement, Insertion, Offer, Resource, Routine, Slot, Step, Values};
use datalog_ir::program::{Direction, Join, Type};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};

/// One of the two values that a lattice joins.
struct Side {
    value: TokenStream,
    /// As the lattice stores it.
    stored: TokenStream,
}

/// Binds `__slot` to the target's slot for a key, which is made if it is new.
fn make_slot(key: &Slot) -> TokenStream {
    let slot = slot(&format_ident!("__target"), quote!(slot), key);
    quote!(let __slot = #slot;)
}

/// If the routine makes offers, replaces its target by the inlet of that.
pub(super) fn open_queue(routine: &Routine) -> Option<TokenStream> {
    let offer = routine.all_steps().into_iter().find_map(|step| match step {
        Step::Insert(Insertion::Offer(offer)) => Some(offer),
        _ => None,
    })?;
    let key = key_type(offer.cost.iter().filter(|_| offer.is_keyed_cost).map(key_bits).sum());
    let width = number(offer.row.len());
    let sorts = offer.sorts;
    let dependencies = number(offer.sides.len());
    Some(quote!(let mut __target = __target.inlet::<#key, #width, #sorts, #dependencies>();))
}

fn key_bits(part: &Argument) -> u32 {
    if let Type::Scalar(scalar) = part.ty { scalar.key_bits() } else { 0 }
}

impl Emitter<'_> {
    pub(super) fn insert(&self, insertion: &Insertion) -> TokenStream {
        match insertion {
            Insertion::Add(key, Values::One(id)) => {
                let slot = make_slot(key);
                let id = operand(*id);
                quote!(#slot __target.insert(__slot, #id, __meter)?;)
            }
            Insertion::Add(key, Values::Set(set)) => {
                let slot = make_slot(key);
                let set = set_name(*set);
                quote!(#slot __target.union(__slot, #set, __meter)?;)
            }
            Insertion::Equate(left, right) => {
                let [left, right] = [*left, *right].map(operand);
                quote!(__target.exclusive().equate(#left, #right, __meter)?;)
            }
            Insertion::Improve(improvement) => self.improve(improvement),
            Insertion::Append { row, is_chosen } => {
                let method = if *is_chosen { quote!(append) } else { quote!(insert) };
                let row = array(row);
                quote!(__target.#method(&#row, __meter)?;)
            }
            Insertion::Push(key, row) => {
                let slot = make_slot(key);
                let row = array(row);
                quote!(#slot __target.push(__slot, #row, __meter)?;)
            }
            Insertion::Offer(offer) => self.offer(offer),
        }
    }

    fn improve(&self, improvement: &Improvement) -> TokenStream {
        let slot = make_slot(&improvement.slot);
        let old_code = match improvement.domain.map(|domain| local_of(Resource::Domain(domain))) {
            Some(domain) => quote!(#domain.code(__old)),
            None => quote!(__old),
        };
        let old = Side { value: decode(improvement.value.ty, old_code), stored: quote!(__old) };
        let new = Side { value: value(&improvement.value), stored: operand(improvement.stored) };
        let joined = self.joined(&improvement.join, &improvement.value, &old, &new);
        let Side { value, stored } = new;
        let cost = match improvement.best {
            Some(Direction::Least) => quote!((#value) as f64),
            Some(Direction::Most) => quote!(-((#value) as f64)),
            None => quote!(0.0),
        };
        quote! {
            #slot
            let __old = __target.value(__slot);
            let __joined = match __old { __rt::Some(__old) => { #joined } __rt::None => #stored };
            if __old != __rt::Some(__joined) { __target.improve(__slot, __joined, #cost, __meter)?; }
        }
    }

    pub(super) fn return_join(&self, join: &Join, sides: &[Argument; 2]) -> TokenStream {
        let [old, new] = sides.each_ref().map(|side| Side { value: value(side), stored: operand(side.code) });
        let joined = self.joined(join, &sides[1], &old, &new);
        quote!(__target.push({ #joined });)
    }

    /// The join of two values, as the lattice stores it. `argument` gives their type, and the place for errors.
    fn joined(&self, join: &Join, argument: &Argument, old: &Side, new: &Side) -> TokenStream {
        let span = self.user.at(argument.span);
        let function = match join {
            Join::Min | Join::Max => {
                let beats = if matches!(join, Join::Min) { quote!(<) } else { quote!(>) };
                let [old_rank, new_rank] = [old, new].map(|side| rank(argument.ty, side.value.clone(), span));
                let [old, new] = [&old.stored, &new.stored];
                return quote!(if (#new_rank) #beats (#old_rank) { #new } else { #old });
            }
            Join::First => return old.stored.clone(),
            Join::Last => return new.stored.clone(),
            Join::Trait => quote_spanned!(span=> __rt::Lattice::join),
            Join::Function(path) => self.user.tokens(path),
        };
        let [old, new] = [&old.value, &new.value];
        let code = encode(argument.ty, quote_spanned!(span=> #function(#old, #new)), span);
        quote!(__meter.call()?; #code)
    }

    fn offer(&self, offer: &Offer) -> TokenStream {
        let allows = offer.sides.iter().enumerate().map(|(dependency, sides)| {
            let [left, right] = sides.each_ref().map(|side| array(side));
            quote!(__target.allows(#dependency, &#left, &#right))
        });
        let cost = cost(offer);
        let admits = offer.sides.first().map(|[left, _]| array(left)).into_iter();
        let hashed = offer.values.iter().map(|argument| match argument.ty {
            Type::Record(_) => {
                let kind = kind(argument.ty);
                let code = operand(argument.code);
                quote!(__store.fingerprint(#kind, #code))
            }
            Type::Own(_) => value(argument),
            _ => self.rank(argument),
        });
        let row = array(&offer.row);
        quote! {
            if true #(&& #allows)* {
                let __cost = #cost;
                if true #(&& __target.admits(&#admits, __cost, __meter)?)* {
                    let __tie = __rt::Tie::new(__meter.seed()) #(.with(#hashed))* .finish();
                    __target.offer(__cost, __tie, #row, __meter)?;
                }
            }
        }
    }
}

fn cost(offer: &Offer) -> TokenStream {
    if !offer.is_keyed_cost {
        let codes = offer.cost.iter().map(|part| operand(part.code));
        return quote!(__target.order.of_codes(&[#(#codes),*]));
    }
    let key = offer.cost.iter().fold(quote!(0u128), |key, part| {
        let bits = number(key_bits(part) as usize);
        let part = value(part);
        quote!((#key.unbounded_shl(#bits) | __rt::Scalar::key(#part)))
    });
    quote!(__target.order.of_key(#key))
}
