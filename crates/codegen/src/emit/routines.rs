//! A function for each routine.
//!
//! One that threads share cannot have the whole storage, so it takes each field that it uses as a parameter.

use super::pages::FieldPath;
use super::storage::Field;
use super::values::Scope;
use super::{Emitter, Unit};
use crate::plan::*;
use datalog_frontend::print::Printer;
use datalog_frontend::program::*;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use std::collections::BTreeMap;

/// The fields of a plan's storage, by name.
pub type Fields<'a> = BTreeMap<Ident, &'a Field>;

/// Collects the methods of one stratum.
pub struct Methods<'a> {
    pub unit: Unit<'a>,
    pub stratum: usize,
    pub fields: &'a Fields<'a>,
    pub definitions: Vec<TokenStream>,
}

/// What it takes to call a routine.
pub struct Call<'a> {
    pub routine: &'a Routine,
    function: Ident,
    /// Statements that bring its indexes of slots up to date.
    pub updates: TokenStream,
    /// What it takes besides storage and meter.
    arguments: TokenStream,
    /// For a shared routine, its head's field, and the others that it takes.
    pub head: FieldPath,
    pub borrowed: Vec<&'a Field>,
}

/// The parameter, or the local, that borrows a field.
pub fn borrower(field: &FieldPath) -> Ident {
    format_ident!("__{}", field.name)
}

/// Rewrites each `__db.field` in `code` to the field's borrower, and notes the fields.
fn borrow_fields<'a>(code: TokenStream, fields: &Fields<'a>, used: &mut Vec<&'a FieldPath>) -> TokenStream {
    let (mut trees, mut rewritten) = (code.into_iter(), Vec::new());
    while let Some(tree) = trees.next() {
        rewritten.push(match tree {
            TokenTree::Ident(name) if name == "__db" => {
                let field =
                    trees.find_map(|tree| if let TokenTree::Ident(name) = tree { fields.get(&name) } else { None });
                let Field { path, .. } = field.expect("steps use `__db` for its fields");
                used.push(path);
                borrower(path).into()
            }
            TokenTree::Group(group) => {
                let mut inner = Group::new(group.delimiter(), borrow_fields(group.stream(), fields, used));
                inner.set_span(group.span());
                inner.into()
            }
            other => other,
        });
    }
    rewritten.into_iter().collect()
}

impl Call<'_> {
    /// The call on one thread.
    pub fn alone(&self) -> TokenStream {
        let Call { function, updates, arguments, head, .. } = self;
        if !self.routine.is_shared {
            return quote!(#updates self.#function(__db, __meter, #arguments)?;);
        }
        let lend = |Field { path, scratch, .. }: &Field| {
            if scratch.is_some() { quote!(&mut __db.#path) } else { quote!(&__db.#path) }
        };
        let call = self.with(quote!(&mut __rt::Head::Direct(&mut __db.#head)), lend);
        let part = self.routine.delta.is_none().then(|| quote!(let __part = __rt::Part::ALL;));
        quote!(#updates #part #call?;)
    }

    /// The call of a shared routine, given its head and what it gets for each other field.
    pub fn with(&self, head: TokenStream, lend: impl Fn(&Field) -> TokenStream) -> TokenStream {
        let (Call { function, arguments, .. }, fields) = (self, self.borrowed.iter().map(|field| lend(field)));
        quote!(Self::#function(#head, #(#fields,)* __store, __meter, #arguments))
    }
}

impl<'a> Methods<'a> {
    /// Defines the methods of some routines, and returns their calls.
    pub fn calls(&mut self, routines: &'a [Routine]) -> TokenStream {
        routines.iter().map(|routine| self.define(routine).alone()).collect()
    }

    pub fn define(&mut self, routine: &'a Routine) -> Call<'a> {
        let (unit, rule) = (self.unit, &routine.rule);
        let function = format_ident!("__rule_{}_{}_{}", unit.number, self.stratum, self.definitions.len());
        let (parameters, arguments) = parameters(routine);
        let split = outermost_loop(&routine.steps).filter(|_| routine.is_shared && routine.delta.is_none());
        let steps = Scope { split, ..unit.scope(rule) }.steps(&routine.steps);
        let enter = match unit.site(rule) {
            _ if routine.is_update() => unit.enter(rule.head.relation),
            site => quote!(#site __meter.enter(&__SITE);),
        };
        let (body, head) = (quote!(#enter { #steps } __rt::Ok(())), unit.field_of(Container::Main(rule.head.relation)));
        let (definition, borrowed) = match routine.is_shared {
            true => self.shared_function(&function, &head, parameters, body),
            false => (unit.method(&function, parameters, quote!(()), body), Vec::new()),
        };
        let text = Printer::new(&unit.plan.program, rule).rule(routine.delta);
        let doc = format!(" `{}`", text.escape_debug().to_string().replace("\\\"", "\""));
        self.definitions.push(quote!(#[doc = #doc] #definition));
        let slots = routine.indexes().into_iter().filter(|&index| unit.plan[index].kind == IndexKind::Slots);
        let updates = slots.map(|index| unit.update_slots(index)).collect();
        Call { routine, function, updates, arguments, head, borrowed }
    }

    fn shared_function(
        &self,
        function: &Ident,
        head: &FieldPath,
        parameters: TokenStream,
        body: TokenStream,
    ) -> (TokenStream, Vec<&'a Field>) {
        let mut used = Vec::new();
        let body = borrow_fields(body, self.fields, &mut used);
        let borrowed: Vec<_> =
            distinct(used).into_iter().filter(|&path| path != head).map(|path| self.fields[&path.name]).collect();
        let fields = borrowed.iter().map(|Field { path, ty, scratch, .. }| {
            let name = borrower(path);
            if scratch.is_some() { quote!(#name: &mut #ty) } else { quote!(#name: &#ty) }
        });
        let head = borrower(head);
        let definition = quote! {
            fn #function(
                #head: &mut __rt::Head, #(#fields,)* __store: &__rt::Store, __meter: &mut __rt::Meter, #parameters
            ) -> __rt::Result<(), __rt::Error> { #body }
        };
        (definition, borrowed)
    }
}

/// The parameters by which a routine learns what to work on, and the same as arguments.
fn parameters(routine: &Routine) -> (TokenStream, TokenStream) {
    match (&routine.steps[0], routine.delta) {
        (Step::Popped { .. }, _) => (quote!(__slot: u32, __new: __rt::Set), quote!(__slot, __new)),
        (Step::Given(atom), Some(_)) => {
            let arity = atom.args.len();
            (quote!(__new: [u32; #arity]), quote!(__new))
        }
        _ if routine.is_shared => (quote!(__part: __rt::Part), quote!(__part)),
        _ => Default::default(),
    }
}

impl Unit<'_> {
    /// The rule as the user wrote it, for errors at run time and for profiles.
    pub fn site(&self, rule: &Rule) -> TokenStream {
        let (Emitter { program, sources, clauses, .. }, head) = (self.emitter, rule.head.relation);
        let clause = clauses.get(&rule.span);
        let written = if head.0 < program.relations.len() { Some(head) } else { clause.map(|clause| clause.head) };
        let (relation, text) =
            (written.map_or("", |id| program.written_name(id)), clause.map_or("", |clause| &clause.text));
        let location = match sources.excerpt(rule.span).map(|place| format!("{}:{}", place.path, place.line)) {
            Some(location) => quote!(#location),
            None => {
                let [span, _] = sources.macro_spans(rule.span);
                quote_spanned!(span=> ::core::concat!(::core::file!(), ":", ::core::line!()))
            }
        };
        quote!(const __SITE: __rt::Site = __rt::Site { relation: #relation, rule: #text, location: #location };)
    }
}
