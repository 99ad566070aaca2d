//! The forms of a value: its *id* in a domain, its *code* in the store, and the Rust *value* itself.

use super::{Emitter, local_of};
use crate::tokens::{number, number_type, numbered};
use datalog_ir::plan::{Action, Argument, Match, Operand, Outcome, RegisterId, Resource, Slot};
use datalog_ir::program::{Constant, Type, Value};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

/// Statements that bind some registers, and the conditions under which a match goes on.
#[derive(Default)]
pub struct Matching {
    pub bindings: TokenStream,
    conditions: Vec<TokenStream>,
}

impl Matching {
    pub fn around(self, rest: TokenStream) -> TokenStream {
        let Matching { bindings, conditions } = self;
        if conditions.is_empty() { quote!(#bindings #rest) } else { quote!(#bindings if #(#conditions)&&* { #rest }) }
    }
}

pub fn local(register: RegisterId) -> Ident {
    numbered("__v", register.0)
}

pub fn decode(ty: Type, code: TokenStream) -> TokenStream {
    match ty {
        Type::Scalar(_) => {
            let ty = number_type(ty);
            quote!(<#ty as __rt::Scalar>::decode(#code, __store))
        }
        Type::Text => quote!(__store.text(#code)),
        Type::Record(shape) => {
            let shape = number(shape);
            quote!(__rt::Column::decode(&__rt::Nested(#shape), #code, __store))
        }
        Type::Own(type_number) => {
            let type_number = number(type_number);
            quote!(__types.#type_number.get(#code))
        }
        Type::Inferred => unreachable!("inference gives every stored value a type"),
    }
}

/// The code of a Rust value. A value of the wrong type is an error at `span`.
pub fn encode(ty: Type, value: TokenStream, span: Span) -> TokenStream {
    match ty {
        Type::Text => quote_spanned!(span=> __store.text_code(::core::convert::AsRef::<str>::as_ref(&#value))),
        Type::Own(type_number) => {
            let type_number = number(type_number);
            quote_spanned!(span=> __rt::Accepts::encode(&__types.#type_number, #value, __store).code())
        }
        _ => {
            let ty = number_type(ty);
            quote_spanned!(span=> <#ty as __rt::Scalar>::encode(#value, __store))
        }
    }
}

fn literal(Constant { ty, value }: &Constant) -> TokenStream {
    let suffix = if let Type::Scalar(scalar) = ty { scalar.name() } else { String::new() };
    let parsed = |text: String| text.parse::<TokenStream>().expect("a number is a token");
    match value {
        Value::Integer(value) if suffix == "u128" => parsed(format!("{}u128", *value as u128)),
        Value::Integer(value) => parsed(format!("({value}{suffix})")),
        Value::Float(bits) if f64::from_bits(*bits).is_infinite() => {
            parsed(format!("({:?}{suffix} / 0.0)", f64::from_bits(*bits).signum()))
        }
        Value::Float(bits) => parsed(format!("({:?}{suffix})", f64::from_bits(*bits))),
        Value::Bool(value) => quote!(#value),
        Value::Char(value) => quote!(#value),
        Value::Text(text) => quote!(#text),
        Value::Nil => decode(*ty, quote!(__rt::NIL)),
        Value::Record { .. } => unreachable!("the checks make these only for facts"),
    }
}

/// Something that is `Ord` and `Copy`, and orders as the value does. A type without an order is an error at `span`.
pub fn rank(ty: Type, value: TokenStream, span: Span) -> TokenStream {
    match ty {
        Type::Scalar(_) => quote!(__rt::Scalar::rank(#value)),
        Type::Own(_) => {
            let ranked = Ident::new("__ranked", span);
            quote_spanned!(span=> { let #ranked = #value; __rt::Ranked::new(#ranked) })
        }
        _ => value,
    }
}

pub fn operand(operand: Operand) -> TokenStream {
    match operand {
        Operand::Register(register) => local(register).into_token_stream(),
        Operand::CodeOfId(register, domain) => {
            let domain = local_of(Resource::Domain(domain));
            let id = local(register);
            quote!(#domain.code(#id))
        }
        Operand::CodeOfValue(register) => {
            let value = local(register);
            quote!(__rt::Scalar::encode(#value, __store))
        }
        Operand::Code(code) | Operand::Constant { code, .. } => Literal::u32_suffixed(code).into_token_stream(),
        Operand::IdOfConstant { domain, number: constant, .. } => {
            let [domain, constant] = [domain.0, constant].map(number);
            quote!(__call.reads.constants(#domain)[#constant])
        }
    }
}

pub fn array(operands: &[Operand]) -> TokenStream {
    let operands = operands.iter().copied().map(operand);
    quote!([#(#operands),*])
}

/// The slot of a key in `container`. A hashed one comes from its `method`, which finds or makes it.
pub fn slot(container: &Ident, method: TokenStream, slot: &Slot) -> TokenStream {
    match slot {
        Slot::Only => quote!(0),
        Slot::Dense(id) => operand(*id),
        Slot::Hashed(key) => {
            let key = array(key);
            quote!(#container.#method(#key))
        }
    }
}

pub fn value(argument: &Argument) -> TokenStream {
    match (&argument.constant, argument.code) {
        (Some(constant), _) => literal(constant),
        (None, Operand::CodeOfValue(register)) => {
            let value = local(register);
            if argument.ty == Type::Inferred { quote!((&__rt::Field(&#value)).field()) } else { quote!(#value) }
        }
        (None, code) => decode(argument.ty, operand(code)),
    }
}

/// A value for the language's own operators, which take no references to numbers.
pub fn plain_value(argument: &Argument) -> TokenStream {
    let value = value(argument);
    let is_open = argument.constant.is_none() && argument.ty == Type::Inferred;
    if is_open { quote!(__rt::Operand(#value).operand()) } else { value }
}

impl Matching {
    /// Matches a row, of which `cell` gives the id or code at each place.
    pub fn of_row(row: &[Match], cell: impl Fn(Literal) -> TokenStream) -> Matching {
        let mut matching = Matching::default();
        row.iter().enumerate().for_each(|(place, &each)| matching.add(each, cell(number(place))));
        matching
    }

    pub fn add(&mut self, action: Match, found: TokenStream) {
        match action {
            Match::Bind(register) => {
                let local = local(register);
                self.bindings.extend(quote!(let #local: u32 = #found;));
            }
            Match::Test(known) => {
                let known = operand(known);
                self.conditions.push(quote!(#known == #found));
            }
            Match::Ignore => {}
        }
    }
}

impl Emitter<'_> {
    pub(super) fn rank(&self, argument: &Argument) -> TokenStream {
        rank(argument.ty, plain_value(argument), self.user.at(argument.span))
    }

    /// Matches a Rust value. One of the wrong type is an error at `span`.
    pub(super) fn match_value(&self, outcome: &Outcome, value: TokenStream, span: Span, matching: &mut Matching) {
        let found = numbered("__found", matching.conditions.len());
        let rust_type = TokenStream::from_iter(number_type(outcome.ty).into_iter().map(|mut token| {
            token.set_span(span);
            token
        }));
        match &outcome.action {
            Action::MatchCode(action) => {
                let code = encode(outcome.ty, value, span);
                matching.bindings.extend(quote!(let #found = #code;));
                matching.add(*action, quote!(#found));
            }
            Action::BindValue(register) => {
                let local = local(*register);
                matching.bindings.extend(quote!(let #local: #rust_type = #value;));
            }
            Action::TestValue(known) => {
                matching.bindings.extend(quote!(let #found: #rust_type = #value;));
                let found = match outcome.ty {
                    Type::Inferred => quote!(__rt::Operand((&__rt::Field(&#found)).field()).operand()),
                    ty => rank(ty, quote!(#found), span),
                };
                let known = self.rank(known);
                matching.conditions.push(quote_spanned!(span=> #found == #known));
            }
        }
    }
}
