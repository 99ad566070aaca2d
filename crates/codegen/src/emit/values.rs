//! The forms of a value: its *id* in a domain, its *code* in the store, and the Rust *value* itself.

use super::{Emitter, Unit, name, number};
use crate::plan::{DomainId, Step};
use datalog_frontend::Span;
use datalog_frontend::program::*;
use proc_macro2::{Ident, Literal as Token, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};

/// What a variable's local holds.
#[derive(Clone, Copy)]
pub enum Held {
    /// An id, which outside a numbered domain is the code.
    Id(Option<DomainId>),
    Value,
}

/// The variables of one routine, at one point of its code.
#[derive(Clone)]
pub struct Scope<'a> {
    pub unit: Unit<'a>,
    pub rule: &'a Rule,
    pub held: Vec<Option<Held>>,
    /// The aggregate that a `Fold` step adds to.
    pub fold: Option<&'a Aggregate>,
    /// The loop that goes over only the routine's `__part`.
    pub split: Option<&'a Step>,
    /// How many of each kind of labelled block are round the present step. A label must not shadow another.
    pub folds: usize,
    pub existence_tests: usize,
}

impl Scope<'_> {
    pub fn fold_label(&self) -> syn::Lifetime {
        syn::Lifetime::new(&format!("'__fold{}", self.folds), proc_macro2::Span::call_site())
    }

    pub fn exists_label(&self) -> syn::Lifetime {
        syn::Lifetime::new(&format!("'__exists{}", self.existence_tests), proc_macro2::Span::call_site())
    }
}

/// Statements that bind some variables, and the conditions under which a match goes on.
#[derive(Default)]
pub struct Matching {
    pub bindings: TokenStream,
    pub conditions: Vec<TokenStream>,
}

impl Matching {
    pub fn around(self, rest: TokenStream) -> TokenStream {
        let Matching { bindings, conditions } = self;
        if conditions.is_empty() { quote!(#bindings #rest) } else { quote!(#bindings if #(#conditions)&&* { #rest }) }
    }
}

pub fn local(var: VarId) -> Ident {
    name("__v", var.0)
}

pub fn scalar_type(scalar: Scalar) -> TokenStream {
    let name = format_ident!("{}", scalar.name());
    quote!(#name)
}

/// The Rust type of a number, or `_` where rustc is to infer it.
pub fn number_type(ty: Type) -> TokenStream {
    if let Type::Scalar(scalar) = ty { scalar_type(scalar) } else { quote!(_) }
}

pub fn kind(ty: Type) -> TokenStream {
    match ty {
        Type::Scalar(scalar) => {
            let variant = format_ident!("{scalar:?}");
            quote!(__rt::Kind::#variant)
        }
        Type::Text => quote!(__rt::Kind::Text),
        Type::Record(shape) => {
            let shape = number(shape);
            quote!(__rt::Kind::Record(#shape))
        }
        Type::Own(_) | Type::Inferred => quote!(__rt::Kind::Opaque),
    }
}

pub fn decode(ty: Type, code: TokenStream) -> TokenStream {
    match ty {
        Type::Scalar(scalar) => {
            let ty = scalar_type(scalar);
            quote!(<#ty as __rt::Scalar>::decode(#code, __store))
        }
        Type::Text => quote!(__store.text(#code)),
        Type::Record(shape) => {
            let shape = number(shape);
            quote!(__rt::Column::decode(&__rt::Nested(#shape), #code, __store))
        }
        Type::Own(nth) => {
            let nth = number(nth);
            quote!(__types.#nth.get(#code))
        }
        Type::Inferred => unreachable!("inference gives every stored value a type"),
    }
}

/// The code of a Rust value. A value of the wrong type is an error at `span`.
pub fn encode(ty: Type, value: TokenStream, span: proc_macro2::Span) -> TokenStream {
    match ty {
        Type::Text => quote_spanned!(span=> __store.text_code(::core::convert::AsRef::<str>::as_ref(&#value))),
        Type::Own(nth) => {
            let nth = number(nth);
            quote_spanned!(span=> __rt::Accepts::encode(&__types.#nth, #value, __store).code())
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

impl Emitter<'_> {
    /// The code of the join of an old and a new value of a lattice, each given with its code.
    pub fn joined(&self, join: &Join, (ty, span): (Type, Span), sides: [(TokenStream, TokenStream); 2]) -> TokenStream {
        let [(old, old_code), (new, new_code)] = sides;
        let function = match join {
            Join::Min | Join::Max => {
                let beats = if matches!(join, Join::Min) { quote!(<) } else { quote!(>) };
                let [old, new] = [old, new].map(|value| self.rank(ty, value, span));
                return quote!(if (#new) #beats (#old) { #new_code } else { #old_code });
            }
            Join::Trait => quote_spanned!(self.at(span)=> __rt::Lattice::join),
            Join::Function(path) => self.rust(path),
        };
        let code = encode(ty, quote_spanned!(self.at(span)=> #function(#old, #new)), self.at(span));
        quote!(__meter.call()?; #code)
    }

    pub fn code(&self, constant: &Constant) -> TokenStream {
        match self.constants.code(constant).map(Token::u32_suffixed) {
            Some(code) => quote!(#code),
            None => {
                let value = literal(constant);
                quote!(__rt::Scalar::encode(#value, __store))
            }
        }
    }

    /// Something that is `Ord` and `Copy`, and orders as the value does. A type without an order is an error at `span`.
    pub fn rank(&self, ty: Type, value: TokenStream, span: Span) -> TokenStream {
        match ty {
            Type::Scalar(_) => quote!(__rt::Scalar::rank(#value)),
            Type::Own(_) => {
                let ranked = Ident::new("__ranked", self.at(span));
                quote_spanned!(self.at(span)=> { let #ranked = #value; __rt::Ranked::new(#ranked) })
            }
            _ => value,
        }
    }
}

impl Scope<'_> {
    pub fn held(&self, term: &Term) -> Option<Held> {
        self.held[term.var()?.0]
    }

    pub fn is_bound(&self, term: &Term) -> bool {
        matches!(term, Term::Const(_)) || self.held(term).is_some()
    }

    /// Where a term is written.
    pub fn span(&self, term: &Term) -> Span {
        term.var().map_or(self.rule.span, |var| self.rule[var].span)
    }

    /// The id of a bound term, which stands in a column of `domain`.
    pub fn id(&self, term: &Term, domain: Option<DomainId>) -> TokenStream {
        match (term, domain) {
            (Term::Const(constant), Some(domain)) => {
                let known = self.unit.plan.domains.constants[domain.0].binary_search(constant);
                let (field, nth) = (name("constants", domain.0), number(known.expect("a domain knows its constants")));
                quote!(__db.#field[#nth])
            }
            (Term::Var(var), Some(_)) => local(*var).into_token_stream(),
            _ => self.code(term),
        }
    }

    /// The ids of some columns of an atom.
    pub fn ids(&self, atom: &Atom, columns: &[usize]) -> Vec<TokenStream> {
        columns
            .iter()
            .map(|&nth| self.id(&atom.args[nth], self.unit.plan.domains.of_column(atom.relation, nth)))
            .collect()
    }

    pub fn code(&self, term: &Term) -> TokenStream {
        let local = term.var().map(local);
        match (term, self.held(term)) {
            (Term::Const(constant), _) => self.unit.emitter.code(constant),
            (_, Some(Held::Value)) => quote!(__rt::Scalar::encode(#local, __store)),
            (_, Some(Held::Id(domain))) => self.unit.code_of(quote!(#local), domain),
            (_, None) => unreachable!("the plan binds a variable before its use"),
        }
    }

    pub fn value(&self, term: &Term) -> TokenStream {
        let (local, ty) = (term.var().map(local), self.rule.type_of(term));
        match (term, self.held(term)) {
            (Term::Const(constant), _) => literal(constant),
            (_, Some(Held::Value)) if ty == Type::Inferred => quote!((&__rt::Field(&#local)).field()),
            (_, Some(Held::Value)) => quote!(#local),
            _ => decode(ty, self.code(term)),
        }
    }

    /// A value for the language's own operators, which take no references to numbers.
    pub fn operand(&self, term: &Term) -> TokenStream {
        let (value, is_open) = (self.value(term), term.var().is_some() && self.rule.type_of(term) == Type::Inferred);
        if is_open { quote!(__rt::Operand(#value).operand()) } else { value }
    }

    pub fn rank(&self, term: &Term) -> TokenStream {
        self.unit.emitter.rank(self.rule.type_of(term), self.operand(term), self.span(term))
    }

    /// Binds or tests a term against an id of `domain`.
    pub fn match_id(&mut self, term: &Term, domain: Option<DomainId>, id: TokenStream, matching: &mut Matching) {
        if self.is_bound(term) {
            let known = self.id(term, domain);
            matching.conditions.push(quote!(#known == #id));
        } else if let Some(var) = term.var() {
            let local = local(var);
            matching.bindings.extend(quote!(let #local: u32 = #id;));
            self.held[var.0] = Some(Held::Id(domain));
        }
    }

    /// Matches some columns of an atom against the ids that `id` gives for each, by its number among them.
    pub fn match_columns(&mut self, atom: &Atom, columns: &[usize], id: impl Fn(Token) -> TokenStream) -> Matching {
        let mut matching = Matching::default();
        for (nth, &column) in columns.iter().enumerate() {
            self.match_id(
                &atom.args[column],
                self.unit.plan.domains.of_column(atom.relation, column),
                id(number(nth)),
                &mut matching,
            );
        }
        matching
    }

    /// Binds or tests a term against a code. Only a variable outside the numbered domains is ever bound this way.
    pub fn match_code(&mut self, term: &Term, code: TokenStream, matching: &mut Matching) {
        self.match_id(term, None, code, matching);
    }

    /// Binds or tests a term against a Rust value. A value of the wrong type is an error at `span`.
    pub fn match_value(&mut self, term: &Term, value: TokenStream, span: proc_macro2::Span, matching: &mut Matching) {
        let (ty, found) = (self.rule.type_of(term), name("__found", matching.conditions.len()));
        if matches!(ty, Type::Text | Type::Own(_)) {
            let code = encode(ty, value, span);
            matching.bindings.extend(quote!(let #found = #code;));
            return self.match_code(term, quote!(#found), matching);
        }
        let rust_type = number_type(ty).into_iter().map(|mut token| {
            token.set_span(span);
            token
        });
        matching.bindings.extend(quote!(let #found: #(#rust_type)* = #value;));
        if self.is_bound(term) {
            let found = if ty == Type::Inferred {
                quote!(__rt::Operand((&__rt::Field(&#found)).field()).operand())
            } else {
                quote!(#found)
            };
            let (found, known) = (self.unit.emitter.rank(ty, found, Span::default()), self.rank(term));
            matching.conditions.push(quote_spanned!(span=> #found == #known));
        } else if let Some(var) = term.var() {
            let local = local(var);
            matching.bindings.extend(quote!(let #local = #found;));
            self.held[var.0] = Some(Held::Value);
        }
    }
}
