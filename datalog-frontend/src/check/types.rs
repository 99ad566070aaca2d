//! Type names and `.type` declarations.

use super::Checker;
use crate::limits::NESTING;
use crate::syntax::ast::{Attribute, Item, Name, TypeDefinition, TypeName};
use crate::{Host, Span};
use datalog_ir::program::{Branch, Column, Scalar, Shape, Type};
use std::collections::BTreeMap;

/// A type as the user declared it, which knows its place among subtypes and unions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TypeId(usize);

struct Declared {
    name: String,
    base: Type,
    kind: Kind,
}

enum Kind {
    Base,
    Subtype(TypeId),
    Union(Vec<TypeId>),
}

#[derive(Default)]
pub struct Types {
    declared: Vec<Declared>,
    /// The names that `.type` defines. A name whose definition is wrong has no type.
    named: BTreeMap<String, Option<TypeId>>,
    /// For each branch's name, its shape and its number.
    pub branches: BTreeMap<String, (usize, usize)>,
    /// For each shape and each of its branches, the types of the fields.
    pub fields: Vec<Vec<Vec<Option<TypeId>>>>,
    /// Whether a name that nothing defines is one of the user's Rust types.
    has_rust: bool,
}

const SOUFFLE: [(&str, Type); 4] =
    [("number", Type::NUMBER), ("unsigned", Type::UNSIGNED), ("float", Type::FLOAT), ("symbol", Type::Text)];

pub fn built_in(name: &str) -> Option<Type> {
    let scalar = || Scalar::ALL.into_iter().find(|scalar| scalar.name() == name).map(Type::Scalar);
    SOUFFLE
        .into_iter()
        .chain([("String", Type::Text)])
        .find(|known| known.0 == name)
        .map(|known| known.1)
        .or_else(scalar)
}

impl Types {
    fn add(&mut self, name: &str, base: Type, kind: Kind) -> TypeId {
        self.declared.push(Declared { name: name.into(), base, kind });
        TypeId(self.declared.len() - 1)
    }

    /// The type that holds all values of `base`.
    fn whole(&mut self, name: &str, base: Type) -> TypeId {
        let known = self.declared.iter().position(|other| other.base == base && matches!(other.kind, Kind::Base));
        known.map_or_else(|| self.add(name, base, Kind::Base), TypeId)
    }

    pub fn base(&self, id: TypeId) -> Type {
        self.declared[id.0].base
    }

    pub fn name(&self, id: TypeId) -> &str {
        &self.declared[id.0].name
    }

    /// The types that are no unions, of which this one is the union.
    pub fn members(&self, id: TypeId) -> Vec<TypeId> {
        if let Kind::Union(members) = &self.declared[id.0].kind { members.clone() } else { vec![id] }
    }

    pub fn is_subtype(&self, a: TypeId, b: TypeId) -> bool {
        let wanted = self.members(b);
        let is_whole = matches!(self.declared[b.0].kind, Kind::Base);
        let is_inside = |member: TypeId| {
            wanted.contains(&member)
                || matches!(self.declared[member.0].kind, Kind::Subtype(parent) if self.is_subtype(parent, b))
        };
        is_whole && self.base(a) == self.base(b) || self.members(a).into_iter().all(is_inside)
    }
}

type Definitions<'a> = BTreeMap<&'a str, (&'a Name, &'a TypeDefinition)>;

impl Checker<'_> {
    pub(super) fn declare_types(&mut self, items: &[Item]) {
        self.types.has_rust =
            self.env.host == Host::Macro || self.env.host == Host::Unknown && items.iter().any(mentions_rust);
        let mut definitions = Definitions::new();
        let mut shapes = Vec::new();
        for item in items {
            let Item::Type(name, definition) = item else { continue };
            if SOUFFLE.iter().any(|known| known.0 == name.text) {
                self.report.error(name.span, format!("`{}` is a built-in type and cannot be defined again", name.text));
            } else if let Some((first, _)) = definitions.insert(&name.text, (name, definition)) {
                self.report
                    .error(name.span, format!("the type `{}` is defined twice", name.text))
                    .label(first.span, "first defined here");
            } else if matches!(definition, TypeDefinition::Record(_) | TypeDefinition::Branches(_)) {
                let id = self.types.add(&name.text, Type::Record(shapes.len()), Kind::Base);
                self.types.named.insert(name.text.clone(), Some(id));
                shapes.push((name, definition));
            }
        }
        definitions.keys().for_each(|name| self.define(name, &definitions, &mut Vec::new()));
        shapes.into_iter().for_each(|(name, definition)| self.declare_shape(name, definition));
    }

    /// Gives a name its type, after the names that it is made of. `open` holds those that wait for it.
    fn define<'a>(&mut self, text: &str, definitions: &Definitions<'a>, open: &mut Vec<&'a str>) {
        let Some(&(name, definition)) = definitions.get(text).filter(|_| !self.types.named.contains_key(text)) else {
            return;
        };
        if open.contains(&text) || open.len() > NESTING {
            let error = self.report.error(
                name.span,
                format!("the type `{text}` is defined in terms of itself, or through too many others"),
            );
            error.help("only records and algebraic data types can be recursive");
            self.types.named.insert(text.into(), None);
            return;
        }
        let parts = match definition {
            TypeDefinition::Subtype(parent) => std::slice::from_ref(parent),
            TypeDefinition::Union(members) => members,
            _ => return,
        };
        open.push(&name.text);
        parts.iter().for_each(|part| self.define(&part.text, definitions, open));
        open.pop();
        let ids: Vec<_> = parts.iter().map(|part| self.named_type(part)).collect();
        let id = ids.into_iter().collect::<Option<Vec<_>>>().and_then(|ids| self.combine(name, definition, &ids));
        self.types.named.insert(text.into(), id);
    }

    fn combine(&mut self, name: &Name, definition: &TypeDefinition, parts: &[TypeId]) -> Option<TypeId> {
        let types = &mut self.types;
        let first = parts[0];
        let base = types.base(first);
        let problem = match (definition, parts.iter().find(|&&part| types.base(part) != base)) {
            (TypeDefinition::Union(_), _) if parts.len() == 1 => return Some(first),
            (_, Some(&other)) => {
                format!("its members `{}` and `{}` have different base types", types.name(first), types.name(other))
            }
            _ if matches!(base, Type::Record(_)) => {
                "records and algebraic data types have no subtypes and form no unions".into()
            }
            (TypeDefinition::Union(_), _) => {
                let members = datalog_ir::program::distinct(parts.iter().flat_map(|&part| types.members(part)));
                return Some(types.add(&name.text, base, Kind::Union(members)));
            }
            _ if types.members(first) != [first] => {
                format!("`{}` is a union, which has no subtypes", types.name(first))
            }
            _ => return Some(types.add(&name.text, base, Kind::Subtype(first))),
        };
        self.report.error(name.span, format!("`{}` is not a valid type: {problem}", name.text));
        None
    }

    fn declare_shape(&mut self, name: &Name, definition: &TypeDefinition) {
        let written: Vec<(Option<&Name>, &[Attribute])> = match definition {
            TypeDefinition::Branches(branches) => {
                branches.iter().map(|(name, fields)| (Some(name), &fields[..])).collect()
            }
            TypeDefinition::Record(fields) => vec![(None, fields)],
            _ => return,
        };
        let shape = self.program.shapes.len();
        let mut branches = Vec::new();
        let mut field_types = Vec::new();
        for (branch_number, (branch, attributes)) in written.into_iter().enumerate() {
            if let Some(branch) = branch
                .filter(|branch| self.types.branches.insert(branch.text.clone(), (shape, branch_number)).is_some())
            {
                self.report
                    .error(branch.span, format!("the branch `{}` is defined twice", branch.text))
                    .help("branch names are shared by all types");
            }
            let (fields, types) = self.columns(attributes);
            branches.push(Branch { name: branch.map(|branch| branch.text.clone()), fields });
            field_types.push(types);
        }
        self.program.shapes.push(Shape { name: name.text.clone(), branches });
        self.types.fields.push(field_types);
    }

    /// The columns of a relation or the fields of a record.
    pub(super) fn columns(&mut self, attributes: &[Attribute]) -> (Vec<Column>, Vec<Option<TypeId>>) {
        let column = |(position, Attribute { name, ty, .. }): (usize, &Attribute)| {
            if let Some(first) = attributes[..position].iter().find(|other| other.name.text == name.text) {
                self.report
                    .error(name.span, format!("the name `{}` is used twice", name.text))
                    .label(first.name.span, "first used here");
            }
            let id = self.written_type(ty);
            (Column { name: name.text.clone(), ty: id.map_or(Type::Inferred, |id| self.types.base(id)) }, id)
        };
        attributes.iter().enumerate().map(column).unzip()
    }

    pub(super) fn written_type(&mut self, ty: &TypeName) -> Option<TypeId> {
        match ty {
            TypeName::Named(name) => self.named_type(name),
            TypeName::Rust(span) => self.own_type(*span),
        }
    }

    pub(super) fn named_type(&mut self, name: &Name) -> Option<TypeId> {
        if let Some(&id) = self.types.named.get(&name.text) {
            return id;
        }
        if let Some(base) = built_in(&name.text) {
            return Some(self.types.whole(&name.text, base));
        }
        // A Rust type in lower case is far more likely to be a slip of the keyboard.
        if self.types.has_rust && name.text.starts_with(char::is_uppercase) && !name.text.contains('.') {
            return self.own_type(name.span);
        }
        let known = self
            .types
            .named
            .keys()
            .map(String::as_str)
            .chain(SOUFFLE.map(|known| known.0))
            .chain(["String", "bool", "char", "usize"]);
        let error = self.report.error(name.span, format!("unknown type `{}`", name.text));
        if error.suggest(&name.text, known).help.is_empty() {
            error.help(match self.types.has_rust {
                true => format!(
                    "use `number`, `symbol` or a Rust type; one in lower case needs a path, as in `self::{}`",
                    name.text
                ),
                false => {
                    "use `number`, `unsigned`, `float`, `symbol` or a Rust number, or declare it with `.type`".into()
                }
            });
        }
        None
    }

    fn own_type(&mut self, span: Span) -> Option<TypeId> {
        if matches!(self.env.host, Host::Standalone | Host::Dynamic) {
            self.report
                .error(span, "a Rust type can be used only in the `datalog!` macro, or in a file that it includes");
            return None;
        }
        let rust = self.rust(span);
        let squeeze = |text: &str| text.replace(char::is_whitespace, "");
        let own_types = &mut self.program.own_types;
        let type_number =
            own_types.iter().position(|other| squeeze(&other.text) == squeeze(&rust.text)).unwrap_or_else(|| {
                own_types.push(rust.clone());
                own_types.len() - 1
            });
        Some(self.types.whole(&rust.text, Type::Own(type_number)))
    }
}

fn mentions_rust(item: &Item) -> bool {
    use crate::syntax::ast::{Expr, ExprKind};
    fn within(expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Rust(_) | ExprKind::RustCall(..) | ExprKind::In(..) | ExprKind::Let { .. })
            || expr.children().into_iter().any(within)
    }
    match item {
        Item::Clause(clause) => clause.heads.iter().chain(&clause.body).any(within),
        Item::Declaration(declaration) => {
            declaration.attributes.iter().any(|attribute| matches!(attribute.ty, TypeName::Rust(_)))
        }
        _ => false,
    }
}
