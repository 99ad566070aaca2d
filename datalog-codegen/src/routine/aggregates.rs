//! The steps that fold the matches of a body.

use super::Emitter;
use super::values::{Matching, array, decode, encode, operand, rank, value};
use crate::tokens::{number, number_type};
use datalog_ir::plan::{Action, Aggregate, Argument};
use datalog_ir::program::Fold;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Lifetime;

impl<'a> Emitter<'a> {
    fn fold_label(&self) -> Lifetime {
        Lifetime::new(&format!("'__fold{}", self.folds), Span::call_site())
    }

    pub(super) fn aggregate(&self, aggregate: &'a Aggregate, rest: TokenStream) -> TokenStream {
        let folded = remembered(aggregate, self.folded(aggregate));
        let on_failure = self.steps(&aggregate.on_failure);
        let on_success = match (&aggregate.fold, &aggregate.result.action) {
            (Fold::User(path), _) => {
                let function = self.user.function(path);
                let span = self.user.at(path.span);
                let items = quote_spanned!(span=> #function(__result.into_iter()));
                let rest = self.generate(items, &Ident::new("__item", span), &aggregate.result, rest);
                quote!(__meter.call()?; #rest)
            }
            (_, &Action::MatchCode(result)) => {
                let rest = Matching::of_row(&[result], |_| quote!(__code)).around(rest);
                quote!(if let __rt::Some(__code) = __result { #rest })
            }
            _ => unreachable!("a built-in fold gives a code"),
        };
        quote! {
            let __folded = #folded;
            match __folded { __rt::Ok(__result) => { #on_success } __rt::Err(__fault) => { #on_failure } }
        }
    }

    /// A block that gives a `Result`: with the code of a value if there is one, or for the user's function all values.
    fn folded(&self, aggregate: &'a Aggregate) -> TokenStream {
        let result_type = number_type(aggregate.result.ty);
        let wraps = self.planned.wraps;
        let code = encode(aggregate.result.ty, quote!(__value), Span::call_site());
        let ok = quote!(__rt::Ok::<_, __rt::Fault>);
        let start = match aggregate.fold {
            _ if aggregate.keeps_total() => quote!(0i128),
            Fold::Min | Fold::Max => quote!(__rt::None::<u32>),
            _ => quote!(__rt::Vec::new()),
        };
        let result = match aggregate.fold {
            _ if aggregate.keeps_total() => {
                quote!(__rt::convert::<i128, #result_type, #wraps>(__fold).map(|__value| __rt::Some(#code)))
            }
            Fold::Min | Fold::Max | Fold::User(_) | Fold::Routine(_) => quote!(#ok(__fold)),
            Fold::Count | Fold::Sum => {
                quote!(__rt::sum::<#result_type, #wraps>(&mut __fold, __meter)?.map(|__value| __rt::Some(#code)))
            }
            Fold::Concat(ref separator) => {
                quote!({ let __value = __rt::concat(&mut __fold, #separator, __meter)?; #ok(__rt::Some(#code)) })
            }
            Fold::Mean => {
                quote!(#ok(__rt::mean(&mut __fold, __meter)?.map(|__mean| __mean as #result_type).map(|__value| #code)))
            }
        };
        let inner = Emitter { aggregate: Some(aggregate), folds: self.folds + 1, ..*self };
        let label = inner.fold_label();
        let steps = inner.steps(&aggregate.steps);
        quote!(#label: { let mut __fold = #start; { #steps } #result })
    }

    pub(super) fn fold(&self, folded: Option<&Argument>) -> TokenStream {
        let (Some(folded), Some(aggregate)) = (folded, self.aggregate) else { return quote!(__fold += 1;) };
        let beats = match aggregate.fold {
            Fold::Min => quote!(<),
            Fold::Max => quote!(>),
            _ if aggregate.keeps_total() => {
                let value = value(folded);
                return quote!(__fold += #value as i128;);
            }
            _ => {
                let convert = (aggregate.fold == Fold::Mean).then(|| quote!(__rt::as_float));
                let value = value(folded);
                return quote!(__meter.collect(&mut __fold, #convert(#value))?;);
            }
        };
        let new = self.rank(folded);
        let best = rank(folded.ty, decode(folded.ty, quote!(__best)), self.user.at(folded.span));
        let code = operand(folded.code);
        quote!(if __fold.is_none_or(|__best| (#new) #beats (#best)) { __fold = __rt::Some(#code); })
    }

    pub(super) fn fail(&self) -> TokenStream {
        if self.aggregate.is_none() {
            return quote!(return __rt::Err(__fault.at(__call.site)););
        }
        let label = self.fold_label();
        quote!(break #label __rt::Err(__fault);)
    }
}

/// Evaluates `folded` only for a group that the aggregate's memo does not know.
fn remembered(aggregate: &Aggregate, folded: TokenStream) -> TokenStream {
    let Some((memo, group)) = &aggregate.memo else { return folded };
    let memo = number(memo.0);
    let group = array(group);
    quote!({
        let __group: &[u32] = &#group;
        match __caches.memos[#memo].get(__group) {
            __rt::Some(__known) => __rt::Ok(__known),
            __rt::None => {
                let __folded = #folded;
                if let __rt::Ok(__result) = __folded { __caches.memos[#memo].set(__group, __result, __meter)?; }
                __folded
            }
        }
    })
}
