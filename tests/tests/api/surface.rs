//! All that `datalog-runtime` makes public is documented, and used by the tests in this folder. So taking any of it
//! away fails here, and so does adding to it without a test.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use syn::{Attribute, Ident, ImplItem, Item, Type, UseTree, Visibility};

/// The files of the runtime that define public items.
const FILES: [&str; 19] = [
    "datalog-runtime/src/api/column.rs",
    "datalog-runtime/src/api/input.rs",
    "datalog-runtime/src/api/mod.rs",
    "datalog-runtime/src/api/models.rs",
    "datalog-runtime/src/api/output.rs",
    "datalog-runtime/src/api/plain_data.rs",
    "datalog-runtime/src/api/record.rs",
    "datalog-runtime/src/api/serialize.rs",
    "datalog-runtime/src/dynamic/diagnostics.rs",
    "datalog-runtime/src/dynamic/input.rs",
    "datalog-runtime/src/dynamic/loader.rs",
    "datalog-runtime/src/dynamic/mod.rs",
    "datalog-runtime/src/dynamic/output.rs",
    "datalog-runtime/src/dynamic/value.rs",
    "datalog-runtime/src/live.rs",
    "crates/engine/src/error.rs",
    "crates/engine/src/options.rs",
    "crates/engine/src/profile.rs",
    "crates/engine/src/why/explanation.rs",
];
/// The modules that are public as a whole, each with a part of the paths of its files.
const MODULES: [(&str, &str); 3] =
    [("column", "api/column.rs"), ("dynamic", "dynamic/"), ("why", "why/explanation.rs")];

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

fn items(path: &str) -> Vec<Item> {
    syn::parse_file(&read(format!("../{path}"))).unwrap().items
}

fn leaves(tree: &UseTree) -> Vec<String> {
    match tree {
        UseTree::Path(path) => leaves(&path.tree),
        UseTree::Group(group) => group.items.iter().flat_map(leaves).collect(),
        UseTree::Name(name) => vec![name.ident.to_string()],
        _ => panic!("exports are listed by name"),
    }
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn is_hidden(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|each| each.path().is_ident("doc") && each.meta.require_list().is_ok())
}

type Member<'a> = (&'a Ident, &'a Vec<Attribute>);

/// The type or trait that an item defines or adds to, and the names that it makes public.
fn members(item: &Item) -> Option<(&Ident, Vec<Member<'_>>)> {
    Some(match item {
        Item::Struct(item) if is_public(&item.vis) => {
            let fields = item.fields.iter().filter(|field| is_public(&field.vis));
            let fields = fields.filter_map(|field| Some((field.ident.as_ref()?, &field.attrs)));
            (&item.ident, fields.chain([(&item.ident, &item.attrs)]).collect())
        }
        Item::Enum(item) if is_public(&item.vis) => {
            let variants = item.variants.iter().map(|variant| (&variant.ident, &variant.attrs));
            (&item.ident, variants.chain([(&item.ident, &item.attrs)]).collect())
        }
        Item::Trait(item) if is_public(&item.vis) => (&item.ident, vec![(&item.ident, &item.attrs)]),
        Item::Impl(item) if item.trait_.is_none() && !is_hidden(&item.attrs) => {
            let Type::Path(ty) = &*item.self_ty else { return None };
            let methods = item.items.iter().filter_map(|member| match member {
                ImplItem::Fn(method) if is_public(&method.vis) => Some((&method.sig.ident, &method.attrs)),
                _ => None,
            });
            (&ty.path.segments.last()?.ident, methods.collect())
        }
        _ => return None,
    })
}

#[test]
fn every_public_name_is_documented_and_used() {
    let uses = items("datalog-runtime/src/lib.rs")
        .into_iter()
        .filter_map(|item| if let Item::Use(item) = item { Some(item) } else { None });
    let exported: BTreeSet<String> = uses.flat_map(|item| leaves(&item.tree)).collect();
    let tests = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/api"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let tests: String = tests.filter(|path| path.is_file() && !path.ends_with("surface.rs")).map(read).collect();
    let code = tests.lines().filter(|line| !line.trim_start().starts_with("//"));
    let words: BTreeSet<&str> = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();

    let mut defined = BTreeSet::from(MODULES.map(|module| module.0.to_string()));
    let mut faults = Vec::new();
    for file in FILES {
        for (owner, members) in items(file).iter().filter_map(members) {
            defined.insert(owner.to_string());
            let is_exported =
                exported.contains(&owner.to_string()) || MODULES.iter().any(|module| file.contains(module.1));
            for (name, attributes) in members.into_iter().filter(|member| is_exported && !is_hidden(member.1)) {
                if !attributes.iter().any(|each| each.path().is_ident("doc")) {
                    faults.push(format!("{owner}::{name} has no documentation"));
                }
                if !words.contains(&*name.to_string()) {
                    faults.push(format!("{owner}::{name} is not used"));
                }
            }
        }
    }
    faults.extend(exported.difference(&defined).map(|name| format!("{name} is in none of `FILES`")));
    assert!(faults.is_empty(), "{faults:#?}");
}
