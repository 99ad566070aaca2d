//! Which relations there are: those declared, and those that only rules and facts define.

use super::terms::is_variable;
use super::{Checker, Signature};
use crate::Span;
use crate::syntax::ast::{Declaration, Expr, ExprKind, Item, Name, Qualifier, TypeName};
use datalog_ir::program::{Column, Join, Origin, Relation, RelationId, Semantics, Type, distinct, free_name};
use std::collections::BTreeMap;

const REPRESENTATIONS: [&str; 4] = ["btree", "brie", "btree_delete", "eqrel"];

struct Head<'a> {
    name: &'a Name,
    args: &'a [Expr],
    prolog: bool,
}

fn heads(items: &[Item]) -> impl Iterator<Item = Head<'_>> {
    let clauses = items.iter().filter_map(|item| if let Item::Clause(clause) = item { Some(clause) } else { None });
    clauses.flat_map(|clause| {
        clause.heads.iter().filter_map(|head| match &head.kind {
            ExprKind::Call(name, args) => Some(Head { name, args, prolog: clause.prolog }),
            _ => None,
        })
    })
}

impl Checker<'_> {
    pub(super) fn declare_relations(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Declaration(declaration) = item {
                self.declare(declaration, items);
            }
        }
        let mut undeclared = BTreeMap::<&str, Vec<Head>>::new();
        for head in heads(items).filter(|head| !self.relations.contains_key(&head.name.text)) {
            undeclared.entry(&head.name.text).or_default().push(head);
        }
        for own in heads(items).filter_map(|head| undeclared.remove(&*head.name.text)) {
            self.declare_by_use(&own);
        }
    }

    pub(super) fn add_relation(&mut self, relation: Relation, signature: Signature) -> RelationId {
        let id = RelationId(self.program.relations.len());
        if relation.origin == Origin::Written {
            self.relations.insert(relation.name.clone(), id);
        }
        self.program.relations.push(relation);
        self.signatures.push(signature);
        id
    }

    /// Adds a relation whose types are to be inferred.
    pub(super) fn add_inferred(&mut self, name: &Name, columns: Vec<String>, origin: Origin) -> RelationId {
        let signature = Signature::Inferred(columns.iter().map(|_| self.inference.fresh()).collect());
        let columns = columns.into_iter().map(|name| Column { name, ty: Type::Inferred }).collect();
        self.add_relation(
            Relation { name: name.text.clone(), span: name.span, columns, origin, ..Relation::default() },
            signature,
        )
    }

    fn declare(&mut self, declaration: &Declaration, items: &[Item]) {
        let (columns, types) = self.columns(&declaration.attributes);
        let semantics = self.semantics(declaration, &columns, items);
        if matches!(semantics, Semantics::Equivalence) && (columns.len() != 2 || types[0] != types[1]) {
            self.report.error(declaration.names[0].span, "an `eqrel` must have two columns of one type");
        }
        let acyclic = self.acyclic_key(declaration, &columns, &semantics);
        for name in &declaration.names {
            if let Some(&first) = self.relations.get(&name.text) {
                let error = self.report.error(name.span, format!("the relation `{}` is declared twice", name.text));
                error.label(self.program[first].span, "first declared here");
                continue;
            }
            let docs = declaration.docs.clone();
            let columns = columns.clone();
            let semantics = semantics.clone();
            let relation =
                Relation { name: name.text.clone(), span: name.span, docs, columns, semantics, ..Relation::default() };
            self.add_relation(Relation { acyclic: acyclic.clone(), ..relation }, Signature::Declared(types.clone()));
        }
    }

    fn semantics(&mut self, declaration: &Declaration, columns: &[Column], items: &[Item]) -> Semantics {
        self.check_words(&declaration.qualifiers);
        let mut found = Vec::new();
        for qualifier in &declaration.qualifiers {
            match qualifier {
                Qualifier::Word(word) => found.extend((word.text == "eqrel").then_some(Semantics::Equivalence)),
                Qualifier::Lattice(span, join) => found.push(self.lattice(*span, join.as_ref(), columns)),
                Qualifier::Acyclic(..) => {}
                Qualifier::ChoiceDomain(keys, cost) => {
                    let keys = keys.iter().map(|key| self.column_numbers(key, columns)).collect();
                    let cost = cost.as_ref().map(|(direction, names)| (*direction, self.cost_columns(names, columns)));
                    found.push(Semantics::Choice { keys, cost });
                }
            }
        }
        for (column_number, attribute) in
            declaration.attributes.iter().enumerate().filter(|(_, attribute)| attribute.is_lattice)
        {
            if column_number + 1 < columns.len() {
                let error = self.report.error(attribute.name.span, "only the last column can be a lattice");
                error.help("put several lattices into one Rust type, and implement `Lattice` for that");
            } else if let TypeName::Named(ty) = &attribute.ty {
                found.extend(self.declared_lattice(ty, items).map(Semantics::Lattice));
            }
        }
        if found.len() > 1 {
            self.report.error(
                declaration.names[0].span,
                "a relation can have only one of `eqrel`, `lattice` and `choice-domain`",
            );
        }
        found.pop().unwrap_or_default()
    }

    fn acyclic_key(
        &mut self,
        declaration: &Declaration,
        columns: &[Column],
        semantics: &Semantics,
    ) -> Option<Vec<usize>> {
        let mut keys = declaration.qualifiers.iter().filter_map(|qualifier| match qualifier {
            Qualifier::Acyclic(span, names) => Some((*span, names)),
            _ => None,
        });
        let (span, names) = keys.next()?;
        let key = distinct(self.column_numbers(names, columns));
        if let Some((second, _)) = keys.next() {
            self.report
                .error(second, "a relation has only one `acyclic` key")
                .help("write several columns as `(a, b)`");
        } else if names.is_empty() {
            self.report
                .error(span, "`acyclic` needs a key")
                .help("name the column by which rules lead from row to row");
        } else if matches!(semantics, Semantics::Lattice(_)) && key.contains(&(columns.len() - 1)) {
            self.report.error(span, "the column that a lattice joins cannot be in its `acyclic` key");
        }
        Some(key)
    }

    /// Each word comes once and before `choice-domain`, and only one names a representation.
    fn check_words(&mut self, qualifiers: &[Qualifier]) {
        let is_representation = |word: &Name| REPRESENTATIONS.contains(&&*word.text);
        for (position, qualifier) in qualifiers.iter().enumerate() {
            let Qualifier::Word(word) = qualifier else { continue };
            let obstacle = qualifiers[..position].iter().find_map(|earlier| match earlier {
                Qualifier::ChoiceDomain(..) => Some(("choice-domain", "put it before `choice-domain`")),
                Qualifier::Word(other)
                    if other.text == word.text || is_representation(other) && is_representation(word) =>
                {
                    Some((&*other.text, "remove one of them"))
                }
                _ => None,
            });
            if let Some((other, help)) = obstacle {
                self.report.error(word.span, format!("`{}` cannot follow `{other}`", word.text)).help(help);
            }
        }
    }

    fn lattice(&mut self, span: Span, join: Option<&Name>, columns: &[Column]) -> Semantics {
        let (problem, help) = match (join.map(|name| &*name.text), columns.last().map(|column| column.ty)) {
            (_, None) => ("a lattice needs a column to join", "add one; the columns before the last are the key"),
            (Some("min" | "max"), Some(Type::Record(_))) => {
                ("records have no order to join by", "join a number, text or a Rust type")
            }
            (Some("min"), _) => return Semantics::Lattice(Join::Min),
            (Some("max"), _) => return Semantics::Lattice(Join::Max),
            (None, Some(Type::Own(_) | Type::Inferred)) => return Semantics::Lattice(Join::Trait),
            (None, _) => ("a built-in type has no join of its own", "write `lattice(min)` or `lattice(max)`"),
            (Some(_), _) => (
                "unknown join",
                "write `lattice(min)`, `lattice(max)`, or a bare `lattice` for a type that implements `Lattice`",
            ),
        };
        self.report.error(span, problem).help(help);
        Semantics::Set
    }

    /// The join of Soufflé's `.lattice T<> { Lub -> .. }`.
    fn declared_lattice(&mut self, ty: &Name, items: &[Item]) -> Option<Join> {
        let operators = items.iter().filter_map(|item| match item {
            Item::Lattice(name, operators) if name.text == ty.text => Some(operators),
            _ => None,
        });
        let is_plain = |args: &[Expr]| args.len() == 2 && args.iter().all(|arg| arg.name() == Some("_"));
        match operators.flatten().find(|(name, _)| name.text == "Lub").map(|(_, join)| &join.kind) {
            Some(ExprKind::RustCall(path, args)) if is_plain(args) => {
                return Some(Join::Function(self.user_function(*path)));
            }
            Some(ExprKind::Call(name, args)) if is_plain(args) && name.text == "min" => return Some(Join::Min),
            Some(ExprKind::Call(name, args)) if is_plain(args) && name.text == "max" => return Some(Join::Max),
            _ => {}
        }
        let error = self.report.error(ty.span, format!("`{}` has no least upper bound", ty.text));
        error.help(format!(
            "declare `.lattice {}<> {{ Lub -> @join(_, _) }}`, or use `min(_, _)` or `max(_, _)` there",
            ty.text
        ));
        None
    }

    fn column_numbers(&mut self, names: &[Name], columns: &[Column]) -> Vec<usize> {
        let number = |name: &Name| {
            let column_number = columns.iter().position(|column| column.name == name.text);
            if column_number.is_none() {
                self.report
                    .error(name.span, format!("there is no column `{}`", name.text))
                    .suggest(&name.text, columns.iter().map(|column| &*column.name));
            }
            column_number
        };
        names.iter().filter_map(number).collect()
    }

    fn cost_columns(&mut self, names: &[Name], columns: &[Column]) -> Vec<usize> {
        let numbers = self.column_numbers(names, columns);
        for (name, _) in
            names.iter().zip(&numbers).filter(|&(_, &column)| matches!(columns[column].ty, Type::Record(_)))
        {
            self.report
                .error(name.span, "a cost needs an order, and records have none")
                .help("name several columns, which compare from left to right");
        }
        numbers
    }

    /// Adds the relation that has these heads. The first of them settles how many columns there are.
    fn declare_by_use(&mut self, heads: &[Head]) {
        let Head { name, args, .. } = heads[0];
        if self.pragmas.is_strict {
            let message = format!("`{}` is not declared, as `.pragma \"strict\"` demands", name.text);
            let error = self.report.error(name.span, message);
            error.suggest(&name.text, self.relations.keys().map(String::as_str));
            error.help(format!("write `.decl {}(..)`", name.text));
        }
        let mut columns = Vec::<String>::new();
        for column in 0..args.len() {
            let variable = heads
                .iter()
                .find_map(|head| head.args.get(column)?.name().filter(|name| is_variable(name, head.prolog)));
            let name = variable.map_or_else(|| format!("column_{}", column + 1), str::to_lowercase);
            columns.push(free_name(&name, |name| columns.iter().any(|other| other == name)));
        }
        self.add_inferred(name, columns, Origin::Written);
    }

    /// The relation that a name means.
    pub(super) fn relation(&mut self, name: &Name) -> Option<RelationId> {
        let found = self.relations.get(&name.text).copied();
        if found.is_none() {
            let error = self.report.error(name.span, format!("unknown relation `{}`", name.text));
            error.lacks_relation = true;
            if self.query_names.contains(&name.text) {
                error.help(format!(
                    "`{}` is a query, which rules cannot read: read the relations of its body",
                    name.text
                ));
            } else if error.suggest(&name.text, self.relations.keys().map(String::as_str)).help.is_empty() {
                error.help(format!("declare it with `.decl {}(..)`, or give it a fact or a rule", name.text));
            }
        }
        found
    }

    /// Reports each undeclared relation that nothing reads, since its name is likely a slip.
    pub(super) fn unread_relations(&mut self, items: &[Item]) {
        let mut unread = self.relations.clone();
        let bodies = items.iter().filter_map(|item| match item {
            Item::Clause(clause) => clause.body.as_ref(),
            Item::Query(query) => Some(&query.body),
            _ => None,
        });
        let mut pending: Vec<&Expr> = bodies.collect();
        while let Some(expr) = pending.pop() {
            if let ExprKind::Call(name, _) = &expr.kind {
                unread.remove(&name.text);
            }
            pending.extend(expr.children());
        }
        for (name, id) in unread.iter().filter(|(_, id)| matches!(self.signatures[id.0], Signature::Inferred(_))) {
            if !self.program[*id].is_output() && !self.pragmas.is_strict && !self.env.is_open {
                let span = self.program[*id].span;
                let error = self.report.error(span, format!("`{name}` is not declared, and nothing reads it"));
                error.suggest(name, self.relations.keys().map(String::as_str));
                error.help(format!("if it is a result, add `.output {name}`"));
                error.fix(
                    format!("Add `.output {name}`"),
                    Span { end: span.start, ..span },
                    format!(".output {name}\n"),
                );
            }
        }
    }
}
