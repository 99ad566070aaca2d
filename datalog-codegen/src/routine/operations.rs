//! Comparisons and functors. Each functor is a call of the function that the interpreter calls too.

use super::Emitter;
use super::values::{Matching, operand, plain_value, rank};
use crate::tokens::{kind, number_type};
use datalog_ir::plan::{Action, Argument, Compute};
use datalog_ir::program::{Arithmetic, Bits, Comparison, Constant, Function, Op, Type, Value};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

/// What an operation's expression is.
enum Yields {
    Value(TokenStream),
    /// A `Result` with a `Fault`.
    Outcome(TokenStream),
    Iterator(TokenStream),
    /// A `Result` with an `Option`.
    Search(TokenStream),
}

impl<'a> Emitter<'a> {
    pub(super) fn compare(&self, comparison: Comparison, sides: &[Argument; 2]) -> TokenStream {
        let variable = sides.iter().find(|side| side.constant.is_none()).unwrap_or(&sides[1]);
        let span = self.user.at(variable.span);
        let [left, right] = sides.each_ref().map(|side| self.rank(side));
        match comparison {
            Comparison::Equal => quote_spanned!(span=> (#left) == (#right)),
            Comparison::NotEqual => quote_spanned!(span=> (#left) != (#right)),
            Comparison::Less => quote_spanned!(span=> (#left) < (#right)),
            Comparison::LessOrEqual => quote_spanned!(span=> (#left) <= (#right)),
            Comparison::Greater => quote_spanned!(span=> (#left) > (#right)),
            Comparison::GreaterOrEqual => quote_spanned!(span=> (#left) >= (#right)),
        }
    }

    pub(super) fn compute(&self, compute: &'a Compute, rest: TokenStream) -> TokenStream {
        if let Op::Rust { code, names, form } = &compute.op {
            let code = self.rust(code, names, form, compute, rest);
            return quote!(__meter.call()?; #code);
        }
        let result = &compute.results[0];
        let span = self.user.at(if let Op::Call(path) = &compute.op { path.span } else { result.span });
        let matched = |value| {
            let mut matching = Matching::default();
            self.match_value(result, value, span, &mut matching);
            matching.around(rest)
        };
        let code = match self.operation(compute, span) {
            Yields::Value(value) => matched(value),
            Yields::Outcome(outcome) => {
                let rest = matched(quote!(__value));
                let on_failure = self.steps(&compute.on_failure);
                quote!(match #outcome { __rt::Ok(__value) => { #rest } __rt::Err(__fault) => { #on_failure } })
            }
            Yields::Search(outcome) => {
                let rest = matched(quote!(__value));
                let on_failure = self.steps(&compute.on_failure);
                quote!(match #outcome {
                    __rt::Ok(__found) => { if let __rt::Some(__value) = __found { #rest } }
                    __rt::Err(__fault) => { #on_failure }
                })
            }
            Yields::Iterator(values) => {
                let rest = matched(quote!(__value));
                quote!(for __value in #values { __meter.work(1)?; #rest })
            }
        };
        let charge = charge(compute);
        quote!(#charge #code)
    }

    fn operation(&self, compute: &Compute, span: Span) -> Yields {
        let args = Vec::from_iter(compute.args.iter().map(plain_value));
        let result = &compute.results[0];
        let result_type = number_type(result.ty);
        let wraps = self.planned.wraps;
        Yields::Value(match &compute.op {
            Op::Arithmetic(operation) => {
                let method = Ident::new(arithmetic_method(*operation), span);
                return Yields::Outcome(quote_spanned!(span=> __rt::Number::#method::<#wraps>(#(#args),*)));
            }
            Op::Bits(operation) => {
                let function = bitwise_function(*operation);
                quote!(__rt::#function(#(#args),*))
            }
            Op::Logic(operation) => {
                let function = logical_function(*operation);
                quote!(__rt::#function(#(#args),*))
            }
            Op::Min | Op::Max => {
                let function = if compute.op == Op::Min { quote!(least) } else { quote!(greatest) };
                let rank = rank(result.ty, quote!(__each), self.user.at(result.span));
                quote!(__rt::#function(&[#(#args),*], |__each| #rank))
            }
            Op::Convert => return self.convert(&compute.args[0], result.ty, span),
            Op::Cat => quote!(__rt::cat(&[#(#args),*])),
            Op::Strlen => return Yields::Outcome(quote!(__rt::strlen::<#result_type, #wraps>(#(#args)*))),
            Op::Substr => {
                let (text, numbers) = args.split_at(1);
                quote!(__rt::substr(#(#text)*, #(__rt::position(#numbers)),*))
            }
            Op::Ord if compute.args[0].ty.is_integer() => quote!(#(#args)* as i64),
            Op::Ord => {
                let code = operand(compute.args[0].code);
                quote!(__rt::ordinal(#code))
            }
            Op::Contains => quote!(__rt::contains(#(#args),*)),
            Op::Match => {
                // A pattern that gives no answer gives the one that the rule does not want.
                let is_negated = matches!(
                    result.action,
                    Action::TestValue(Argument { constant: Some(Constant { value: Value::Bool(false), .. }), .. })
                );
                let is_souffle = self.planned.is_souffle;
                let answer = quote!(__caches.patterns.matches(#(#args,)* #is_souffle));
                return Yields::Outcome(quote!(#answer.map(|__holds| __holds.unwrap_or(#is_negated))));
            }
            Op::Function(function) => return self.function(*function, &args, span),
            Op::Autoinc => quote!(__meter.autoinc()),
            Op::Range => {
                let bounds = &args[..2];
                let step = args.get(2).map_or(quote!(__rt::None), |step| quote!(__rt::Some(#step)));
                let only = result.tested_integer().map(plain_value).into_iter();
                return Yields::Iterator(quote!(__rt::Range::new(#(#bounds,)* #step) #(.only(#only))*));
            }
            Op::Call(path) => self.call(path, &compute.args),
            Op::Rust { .. } => unreachable!("`compute` spells Rust itself"),
            Op::Foreign(_) | Op::Routine(_) => unreachable!("routines with these are interpreted"),
        })
    }

    fn function(&self, function: Function, args: &[TokenStream], span: Span) -> Yields {
        let name = Ident::new(function.name(), Span::call_site());
        let wraps = self.planned.wraps;
        let call = quote!(__rt::#name(#(#args),*));
        match function {
            Function::Abs => Yields::Outcome(quote_spanned!(span=> __rt::abs::<_, #wraps>(#(#args)*))),
            Function::Float(function) => {
                let function = Ident::new(&format!("{function:?}"), span);
                Yields::Value(quote_spanned!(span=> __rt::of_float(__rt::FloatFunction::#function, #(#args)*)))
            }
            Function::Lower | Function::Upper | Function::Trim | Function::StartsWith | Function::EndsWith => {
                Yields::Value(call)
            }
            Function::Replace => Yields::Value(quote!(__rt::replace(#(#args,)* __meter)?)),
            Function::IndexOf | Function::Split => Yields::Iterator(quote!(#call.into_iter())),
            Function::Capture => {
                let (texts, group) = args.split_at(2);
                Yields::Search(quote!(__caches.patterns.capture(#(#texts,)* __rt::position(#(#group)*))))
            }
            Function::ToDays => Yields::Outcome(call),
            Function::ToDate => Yields::Outcome(quote!(__rt::to_date(__rt::position(#(#args)*)))),
        }
    }

    fn convert(&self, from: &Argument, to: Type, span: Span) -> Yields {
        let value = plain_value(from);
        let target = number_type(to);
        let wraps = self.planned.wraps;
        match (from.ty, to) {
            (Type::Record(_), Type::Text) => {
                let kind = kind(from.ty);
                let code = operand(from.code);
                Yields::Value(quote!(__store.show(#kind, #code)))
            }
            (_, Type::Text) if from.ty.is_float() => Yields::Value(quote!(__rt::float_to_string(&#value))),
            (_, Type::Text) => Yields::Value(quote_spanned!(span=> __rt::to_string(&#value))),
            (Type::Text, _) if self.planned.is_souffle => {
                Yields::Outcome(quote!(__rt::parse_leading_number::<#target>(#value)))
            }
            (Type::Text, _) => Yields::Outcome(quote!(__rt::parse_number::<#target>(#value))),
            _ => Yields::Outcome(quote_spanned!(span=> __rt::convert::<_, #target, #wraps>(#value))),
        }
    }
}

/// Tells the meter of an operation that may take more than a few nanoseconds.
fn charge(compute: &Compute) -> TokenStream {
    let texts = compute.args.iter().filter(|arg| arg.ty == Type::Text).map(|text| operand(text.code));
    match compute.op {
        Op::Call(_) => quote!(__meter.call()?;),
        Op::Function(Function::Abs | Function::Float(_) | Function::ToDays | Function::ToDate) => TokenStream::new(),
        Op::Cat | Op::Contains | Op::Match | Op::Function(_) => {
            quote!(__meter.read(0 #(+ __store.text_bytes(#texts).len())*)?;)
        }
        _ => TokenStream::new(),
    }
}

fn arithmetic_method(operation: Arithmetic) -> &'static str {
    match operation {
        Arithmetic::Add => "add",
        Arithmetic::Sub => "sub",
        Arithmetic::Mul => "mul",
        Arithmetic::Div => "div",
        Arithmetic::Rem => "rem",
        Arithmetic::Pow => "pow",
    }
}

fn bitwise_function(operation: Bits) -> TokenStream {
    match operation {
        Bits::And => quote!(bit_and),
        Bits::Or => quote!(bit_or),
        Bits::Xor => quote!(bit_xor),
        Bits::Not => quote!(bit_not),
        Bits::ShiftLeft => quote!(Integer::shift_left),
        Bits::ShiftRight => quote!(Integer::shift_right),
        Bits::ShiftRightUnsigned => quote!(Integer::shift_right_unsigned),
    }
}

fn logical_function(operation: Bits) -> TokenStream {
    match operation {
        Bits::And => quote!(logical_and),
        Bits::Or => quote!(logical_or),
        Bits::Xor => quote!(logical_xor),
        Bits::Not => quote!(logical_not),
        Bits::ShiftLeft | Bits::ShiftRight | Bits::ShiftRightUnsigned => unreachable!("no shift is logical"),
    }
}
