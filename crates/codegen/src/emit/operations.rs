//! Comparisons, functors, records and aggregates.

use super::pages::FieldPath;
use super::values::{Held, Matching, Scope, decode, encode, number_type};
use super::{name, number};
use crate::plan::Step;
use datalog_frontend::program::*;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

/// What an operation's expression is.
enum Yields {
    Value(TokenStream),
    /// A `Result` with a `Fault`.
    Outcome(TokenStream),
    Iterator(TokenStream),
}

impl<'a> Scope<'a> {
    pub fn evaluate(&mut self, literal: &Literal, on_failure: &'a [Step], rest: &'a [Step]) -> TokenStream {
        match literal {
            Literal::Compare(comparison, a, b) => {
                let (test, rest) = (self.compare(*comparison, a, b), self.steps(rest));
                quote!(if #test { #rest })
            }
            Literal::Record { whole, shape, branch, fields } => {
                let tag =
                    self.unit.plan.program.shapes[*shape].branches[*branch].name.as_ref().map(|_| number(*branch));
                self.record(whole, tag, fields, rest)
            }
            Literal::Compute { op: Op::Rust { code, names, form }, args, results } => {
                let code = self.rust(code, names.iter().zip(args).collect(), form, results, on_failure, rest);
                quote!(__meter.call()?; #code)
            }
            Literal::Compute { op, args, results } => {
                let span =
                    self.unit.emitter.at(if let Op::Call(path) = op { path.span } else { self.span(&results[0]) });
                let (yields, failed, mut matching) =
                    (self.operation(op, args, &results[0], span), self.inner(on_failure), Matching::default());
                let charge = self.charge(op, args);
                let value = if let Yields::Value(value) = &yields { value.clone() } else { quote!(__value) };
                self.match_value(&results[0], value, span, &mut matching);
                let rest = matching.around(self.steps(rest));
                let code = match yields {
                    Yields::Value(_) => rest,
                    Yields::Outcome(outcome) => {
                        quote!(match #outcome { __rt::Ok(__value) => { #rest } __rt::Err(__fault) => { #failed } })
                    }
                    Yields::Iterator(values) => quote!(for __value in #values { __meter.work(1)?; #rest }),
                };
                quote!(#charge #code)
            }
            Literal::Atom(_) | Literal::Negated(_) | Literal::Aggregate(_) => {
                unreachable!("the plan has other steps for these")
            }
        }
    }

    /// Tells the meter of an operation that may take more than a few nanoseconds.
    fn charge(&self, op: &Op, args: &[Term]) -> TokenStream {
        let texts = args.iter().filter(|arg| self.rule.type_of(arg) == Type::Text).map(|text| self.code(text));
        match op {
            Op::Call(_) => quote!(__meter.call()?;),
            Op::Cat | Op::Contains | Op::Match => quote!(__meter.read(0 #(+ __store.text_bytes(#texts).len())*)?;),
            _ => TokenStream::new(),
        }
    }

    fn compare(&self, comparison: Comparison, a: &Term, b: &Term) -> TokenStream {
        let span = self.unit.emitter.at(self.span(if a.var().is_some() { a } else { b }));
        let is_value = |term| matches!(self.held(term), Some(Held::Value)) || self.rule.type_of(term) == Type::Inferred;
        let is_identity =
            matches!(comparison, Comparison::Equal | Comparison::NotEqual) && !is_value(a) && !is_value(b);
        let [a, b] = match (self.held(a), self.held(b)) {
            (Some(Held::Id(one)), Some(Held::Id(other))) if is_identity && one == other => {
                [a, b].map(|side| self.id(side, one))
            }
            _ if is_identity => [a, b].map(|side| self.code(side)),
            _ => [a, b].map(|side| self.rank(side)),
        };
        match comparison {
            Comparison::Equal => quote_spanned!(span=> (#a) == (#b)),
            Comparison::NotEqual => quote_spanned!(span=> (#a) != (#b)),
            Comparison::Less => quote_spanned!(span=> (#a) < (#b)),
            Comparison::LessOrEqual => quote_spanned!(span=> (#a) <= (#b)),
            Comparison::Greater => quote_spanned!(span=> (#a) > (#b)),
            Comparison::GreaterOrEqual => quote_spanned!(span=> (#a) >= (#b)),
        }
    }

    fn record(
        &mut self,
        whole: &Term,
        tag: Option<proc_macro2::Literal>,
        fields: &[Term],
        rest: &'a [Step],
    ) -> TokenStream {
        let mut matching = Matching::default();
        if !self.is_bound(whole) {
            let codes = tag.iter().map(|tag| quote!(#tag)).chain(fields.iter().map(|field| self.code(field)));
            self.match_code(whole, quote!(__store.pack(&[#(#codes),*])), &mut matching);
            return matching.around(self.steps(rest));
        }
        let (code, names) = (self.code(whole), Vec::from_iter((0..fields.len()).map(|nth| name("__field", nth))));
        fields.iter().zip(&names).for_each(|(field, name)| self.match_code(field, quote!(#name), &mut matching));
        let (tag, rest) = (tag.iter(), matching.around(self.steps(rest)));
        quote!(if let __rt::Some(&[#(#tag,)* #(#names),*]) = __store.unpack(#code) { #rest })
    }

    fn operation(&self, op: &Op, terms: &[Term], result: &Term, span: Span) -> Yields {
        let (args, wrap) =
            (Vec::from_iter(terms.iter().map(|arg| self.operand(arg))), self.unit.plan.program.settings.wrap);
        let (ty, first) = (self.rule.type_of(result), args.first());
        let is_souffle = self.unit.plan.program.settings.is_souffle;
        let (to, second) = (number_type(ty), args.get(1));
        Yields::Value(match op {
            Op::Arithmetic(arithmetic) => {
                let method = format_ident!("{}", format!("{arithmetic:?}").to_lowercase());
                return Yields::Outcome(quote_spanned!(span=> __rt::Number::#method::<#wrap>(#(#args),*)));
            }
            Op::Bits(Bits::Not) => quote!(!#first),
            Op::Bits(Bits::ShiftLeft) => quote!(__rt::Integer::shift_left(#(#args),*)),
            Op::Bits(Bits::ShiftRight) => quote!(__rt::Integer::shift_right(#(#args),*)),
            Op::Bits(Bits::ShiftRightUnsigned) => quote!(__rt::Integer::shift_right_unsigned(#(#args),*)),
            Op::Bits(bits) => connect(*bits, quote!(#first), quote!(#second)),
            Op::Logic(bits) => {
                let holds = if *bits == Bits::Not {
                    quote!(#first == 0)
                } else {
                    connect(*bits, quote!((#first != 0)), quote!((#second != 0)))
                };
                quote!(if #holds { 1 } else { 0 })
            }
            Op::Min | Op::Max => {
                let beats = if *op == Op::Min { quote!(<) } else { quote!(>) };
                let [next, best] =
                    [quote!(__next), quote!(__best)].map(|value| self.unit.emitter.rank(ty, value, self.span(result)));
                quote!([#(#args),*].into_iter().fold(#first, |__best, __next| {
                    if (#next) #beats (#best) { __next } else { __best }
                }))
            }
            Op::Convert => match (self.rule.type_of(&terms[0]), ty) {
                (from, Type::Text) if from.is_float() => quote!(::std::format!("{:.6}", #first)),
                (_, Type::Text) => quote_spanned!(span=> ::std::string::ToString::to_string(&#first)),
                (Type::Text, _) if is_souffle => {
                    return Yields::Outcome(quote!(__rt::parse_leading_number::<#to>(#first)));
                }
                (Type::Text, _) => return Yields::Outcome(quote!(__rt::parse_number::<#to>(#first))),
                _ => return Yields::Outcome(quote_spanned!(span=> __rt::convert::<_, #to, #wrap>(#first))),
            },
            Op::Cat => quote!([#(#args),*].concat()),
            Op::Strlen => return Yields::Outcome(quote!(__rt::convert::<usize, #to, #wrap>(#first.len()))),
            Op::Substr => {
                let numbers = &args[1..];
                quote!(__rt::substr(#first, #(i64::try_from(#numbers).unwrap_or(i64::MAX)),*))
            }
            Op::Ord if self.rule.type_of(&terms[0]).is_integer() => quote!(#first as i64),
            Op::Ord => {
                let code = self.code(&terms[0]);
                quote!(i64::from((#code).wrapping_add(u32::from(#code == __rt::NIL))))
            }
            Op::Contains => quote!(#second.contains(#first)),
            Op::Match => {
                // A pattern that gives no answer gives the one that the rule does not want.
                let unwanted = matches!(result, Term::Const(Constant { value: Value::Bool(false), .. }));
                let answer = quote!(__db.patterns.matches(#first, #second, #is_souffle));
                return Yields::Outcome(quote!(#answer.map(|__holds| __holds.unwrap_or(#unwanted))));
            }
            Op::Autoinc => quote!(__meter.autoinc()),
            Op::Range => {
                let step = args.get(2).map_or(quote!(__rt::None), |step| quote!(__rt::Some(#step)));
                return Yields::Iterator(quote!(__rt::Range::new(#first, #second, #step)));
            }
            Op::Call(path) => self.call(path, terms),
            Op::Rust { .. } => unreachable!("`evaluate` spells Rust itself"),
        })
    }

    pub fn aggregate(
        &mut self,
        aggregate: &'a Aggregate,
        steps: &'a [Step],
        memo: Option<usize>,
        on_failure: &'a [Step],
        rest: &'a [Step],
    ) -> TokenStream {
        let mut scope = Scope { fold: Some(aggregate), folds: self.folds + 1, ..self.clone() };
        let (label, inner, failed) = (scope.fold_label(), scope.steps(steps), self.inner(on_failure));
        let (start, result) = self.fold_ends(aggregate);
        let mut outcome = quote!(#label: { let mut __fold = #start; { #inner } #result });
        if let Fold::User(path) = &aggregate.fold {
            let (function, span) = (self.unit.emitter.function(path), self.unit.emitter.at(path.span));
            let items = quote_spanned!(span=> #function(__values.into_iter()));
            let rest = self.generate(items, &Ident::new("__item", span), &aggregate.result, rest);
            return quote! {
                let __outcome = #outcome;
                match __outcome { __rt::Ok(__values) => { __meter.call()?; #rest } __rt::Err(__fault) => { #failed } }
            };
        }
        if let Some(memo) = memo.map(|memo| FieldPath::paged("memo", memo)) {
            let group = aggregate.group.iter().map(|term| self.code(term));
            outcome = quote!({
                let __group = [#(#group),*];
                match __db.#memo.get(__group) {
                    __rt::Some(__known) => __rt::Ok(__known),
                    __rt::None => {
                        let __outcome = #outcome;
                        if let __rt::Ok(__result) = __outcome { __db.#memo.set(__group, __result, __meter)?; }
                        __outcome
                    }
                }
            });
        }
        let mut matching = Matching::default();
        self.match_code(&aggregate.result, quote!(__code), &mut matching);
        let rest = matching.around(self.steps(rest));
        quote! {
            let __outcome = #outcome;
            match __outcome {
                __rt::Ok(__rt::Some(__code)) => { #rest }
                __rt::Ok(__rt::None) => {}
                __rt::Err(__fault) => { #failed }
            }
        }
    }

    /// What `__fold` starts as, and the `Result` made of it at the end: the code of a value if there is one, or for the
    /// user's function all values.
    fn fold_ends(&self, aggregate: &Aggregate) -> (TokenStream, TokenStream) {
        let (ty, wrap) = (self.rule.type_of(&aggregate.result), self.unit.plan.program.settings.wrap);
        let (to, list, ok) = (number_type(ty), quote!(__rt::Vec::new()), quote!(__rt::Ok::<_, __rt::Fault>));
        let code = encode(ty, quote!(__value), Span::call_site());
        let encoded = quote!(.map(|__value| __rt::Some(#code)));
        match aggregate.fold {
            Fold::User(_) => (list, quote!(#ok(__fold))),
            Fold::Min | Fold::Max => (quote!(__rt::None::<u32>), quote!(#ok(__fold))),
            Fold::Count => (quote!(0u64), quote!(__rt::convert::<u64, #to, #wrap>(__fold) #encoded)),
            Fold::Sum => (list, quote!(__rt::sum::<#to, #wrap>(&mut __fold, __meter)? #encoded)),
            Fold::Mean => {
                (list, quote!(#ok(__rt::mean(&mut __fold, __meter)?.map(|__mean| __mean as #to).map(|__value| #code))))
            }
        }
    }

    pub fn fold(&self, value: Option<&Term>) -> TokenStream {
        let (Some(value), Some(aggregate)) = (value, self.fold) else { return quote!(__fold += 1;) };
        let beats = match aggregate.fold {
            Fold::Min => quote!(<),
            Fold::Max => quote!(>),
            _ => {
                let (value, convert) =
                    (self.value(value), (aggregate.fold == Fold::Mean).then(|| quote!(__rt::as_float)));
                return quote!(__meter.collect(&mut __fold, #convert(#value))?;);
            }
        };
        let (ty, new, code) = (self.rule.type_of(value), self.rank(value), self.code(value));
        let best = self.unit.emitter.rank(ty, decode(ty, quote!(__best)), self.span(value));
        quote!(if __fold.is_none_or(|__best| (#new) #beats (#best)) { __fold = __rt::Some(#code); })
    }
}

fn connect(bits: Bits, a: TokenStream, b: TokenStream) -> TokenStream {
    let operator = if bits == Bits::And {
        quote!(&)
    } else if bits == Bits::Or {
        quote!(|)
    } else {
        quote!(^)
    };
    quote!(#a #operator #b)
}
