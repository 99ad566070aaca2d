//! The user's own tokens, and the hygiene that lets them and generated code see each other.

use datalog_frontend::{Sources, Span};
use datalog_ir::program::Rust;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;

pub struct UserRust<'a> {
    pub sources: &'a Sources,
    /// The user's fields of the program's struct.
    pub fields: Vec<Ident>,
}

impl UserRust<'_> {
    /// A span that points at the user's token, but sees the generated code's own names.
    pub fn at(&self, span: Span) -> proc_macro2::Span {
        self.sources.macro_spans(span)[0].resolved_at(proc_macro2::Span::call_site())
    }

    pub fn tokens(&self, rust: &Rust) -> TokenStream {
        // The user's `self` is to mean the receiver of the generated method, which hygiene would hide from it.
        adopt(self.sources.rust(rust.span).unwrap_or_default(), &["self"])
    }

    /// The path of a user's function, which a rule's variable of the same name does not hide.
    pub fn function(&self, path: &Rust) -> TokenStream {
        let mut trees = Vec::from_iter(self.tokens(path));
        if let [name] = &mut trees[..] {
            name.set_span(self.at(path.span));
        }
        trees.into_iter().collect()
    }

    /// Whether some Rust may read a field: by its name, or through a `self` that is not followed by a field's name.
    pub fn may_read(&self, code: TokenStream, field: &Ident) -> bool {
        let trees = Vec::from_iter(code.clone());
        let passes_self = |(place, tree): (usize, &TokenTree)| match (tree, trees.get(place + 2)) {
            (TokenTree::Group(group), _) => self.may_read(group.stream(), field),
            (TokenTree::Ident(name), member) if name == "self" => {
                !matches!(member, Some(TokenTree::Ident(member)) if self.fields.contains(member))
            }
            _ => false,
        };
        as_written(&code, &field.unraw().to_string()).is_some() || trees.iter().enumerate().any(passes_self)
    }
}

/// Gives these `names` in the user's Rust the hygiene of generated code, also where a format string captures them.
pub fn adopt(tokens: TokenStream, names: &[&str]) -> TokenStream {
    let adopt_tree = |mut tree: TokenTree| {
        if names.iter().any(|name| mentions(&tree, name)) {
            tree.set_span(tree.span().resolved_at(proc_macro2::Span::call_site()));
        } else if let TokenTree::Group(group) = &tree {
            let span = group.span();
            tree = Group::new(group.delimiter(), adopt(group.stream(), names)).into();
            tree.set_span(span);
        }
        tree
    };
    tokens.into_iter().map(adopt_tree).collect()
}

/// Whether a token is this name, or a format string that captures it.
fn mentions(tree: &TokenTree, name: &str) -> bool {
    match tree {
        TokenTree::Ident(ident) => ident.unraw() == name,
        TokenTree::Literal(text) => ['}', ':'].iter().any(|end| text.to_string().contains(&format!("{{{name}{end}"))),
        _ => false,
    }
}

/// The user's own token for a name in some Rust, so that binding it has the hygiene that its uses have.
pub fn as_written(code: &TokenStream, text: &str) -> Option<Ident> {
    code.clone()
        .into_iter()
        .find_map(|tree| match tree {
            TokenTree::Group(group) => as_written(&group.stream(), text),
            _ if !mentions(&tree, text) => None,
            TokenTree::Ident(name) => Some(name),
            format => syn::parse_str::<Ident>(text).ok().map(|_| Ident::new(text, format.span())),
        })
        .filter(|name| syn::parse2::<Ident>(quote!(#name)).is_ok())
}
