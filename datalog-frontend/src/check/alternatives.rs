//! Keeps alternatives that only test from being multiplied out.
//!
//! ```text
//! p(x) :- q(x), (r(x) ; x > 9), ...      becomes      p(x) :- q(x), count : { r(x) } bor count : { x > 9 } != 0, ...
//! ```
//!
//! Every alternative is still evaluated, so the same terms fail.

use super::normal_form::{alternatives, atom_arguments, equated_names};
use super::terms::variables_in;
use super::types::TypeId;
use super::{Checker, Signature, inline};
use crate::syntax::ast::{Clause, Expr, ExprKind, FoldName, Item};
use datalog_ir::graph;
use datalog_ir::program::{Bits, Comparison, Op, Semantics};
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

/// Up to this many rules are as cheap to plan, and their proofs read better.
const MULTIPLIED: usize = 16;

pub struct Folder<'a> {
    items: &'a [Item],
    /// For each name of a relation, the number of its stratum.
    strata: OnceCell<BTreeMap<&'a str, usize>>,
}

impl<'a> Folder<'a> {
    pub fn new(items: &'a [Item]) -> Self {
        Folder { items, strata: OnceCell::new() }
    }

    /// The body with its tests folded, if it has many alternatives.
    pub fn fold_tests(&self, clause: &Clause, checker: &Checker) -> Option<Expr> {
        let body = clause.body.as_ref().filter(|_| clause.plans.is_empty() && clause.dominating.is_none())?;
        let ExprKind::Group(conjunctions) = &body.kind else { return None };
        let width = |literal: &Expr| if let ExprKind::Group(group) = &literal.kind { group.len().max(1) } else { 1 };
        let has_many = |literals: &Vec<Expr>| literals.iter().map(width).fold(1, usize::saturating_mul) > MULTIPLIED;
        let counts_matches = || parts(clause).any(|part| called(part) == Some("autoinc"));
        if !conjunctions.iter().any(has_many) || counts_matches() || self.is_in_lattice_recursion(clause, checker) {
            return None;
        }
        let fold_all = |literals: &Vec<Expr>| {
            let fold = |position: usize| {
                self.only_tests(clause, literals, position, checker).then(|| any_holds(&literals[position]))
            };
            (0..literals.len())
                .map(|position| fold(position).flatten().unwrap_or_else(|| literals[position].clone()))
                .collect()
        };
        Some(Expr { kind: ExprKind::Group(conjunctions.iter().map(fold_all).collect()), span: body.span })
    }

    /// Whether the literal at `position` can be in an aggregate, and binds nothing for the rest of the clause.
    fn only_tests(&self, clause: &Clause, literals: &[Expr], position: usize, checker: &Checker) -> bool {
        let variables = |parts: &mut dyn Iterator<Item = &Expr>| {
            let mut names = Vec::new();
            parts.for_each(|part| variables_in(part, clause.prolog, true, checker.sources, &mut names));
            BTreeSet::from_iter(names.into_iter().map(|name| name.text))
        };
        let group = &literals[position];
        let others = literals[..position].iter().chain(&literals[position + 1..]);
        let outside = variables(&mut others.chain(&clause.heads));
        let own = variables(&mut [group].into_iter());

        let is_inline = |name: &str| inline::marked(self.items).any(|inlined| inlined.text == name);
        let is_stored = |literal: &&Expr| {
            called(literal).is_some_and(|name| checker.relations.contains_key(name) && !is_inline(name))
        };
        let mut bound = atom_arguments(&literals.iter().filter(is_stored).map(|atom| (atom, false)).collect());
        // If the term of such a variable failed, the whole aggregate would be ruled out, and with it the guards inside.
        let equated = equated_names(&literals.iter().map(|literal| (literal, false)).collect());
        bound.retain(|name| !equated.contains(name));
        let is_foldable = |part: &Expr| match &part.kind {
            ExprKind::Call(name, _) => {
                !name.text.starts_with("choice")
                    && name.text != "not"
                    && !self.is_recursive_with(&name.text, clause)
                    && !is_inline(&name.text)
            }
            ExprKind::Rust(_) | ExprKind::In(..) | ExprKind::Let { .. } | ExprKind::Aggregate { .. } => false,
            ExprKind::Unless(_) => false,
            _ => true,
        };
        matches!(&group.kind, ExprKind::Group(group) if group.len() > 1)
            && own.intersection(&outside).all(|name| bound.contains(name))
            && own.iter().all(|name| has_one_type(name, clause, checker))
            && descendants(group).into_iter().all(is_foldable)
    }

    fn is_recursive_with(&self, relation: &str, clause: &Clause) -> bool {
        let strata = self.strata.get_or_init(|| strata_by_name(self.items));
        clause.heads.iter().filter_map(called).any(|head| strata.get(head) == strata.get(relation))
    }

    /// There an aggregate would count as a use of a value that a better one can undo.
    fn is_in_lattice_recursion(&self, clause: &Clause, checker: &Checker) -> bool {
        let mut lattices =
            checker.program.relations.iter().filter(|relation| matches!(relation.semantics, Semantics::Lattice(_)));
        lattices.any(|lattice| self.is_recursive_with(&lattice.name, clause))
    }
}

fn parts(clause: &Clause) -> impl Iterator<Item = &Expr> {
    clause.heads.iter().chain(&clause.body).flat_map(descendants)
}

/// Whether all columns that have a variable are declared alike. Otherwise each alternative may give it another subtype.
fn has_one_type(variable: &str, clause: &Clause, checker: &Checker) -> bool {
    let mut types: Vec<&Option<TypeId>> = Vec::new();
    for part in parts(clause) {
        if let ExprKind::Call(name, args) = &part.kind
            && let Some(Signature::Declared(columns)) =
                checker.relations.get(&name.text).map(|id| &checker.signatures[id.0])
        {
            types.extend(args.iter().zip(columns).filter(|(arg, _)| arg.name() == Some(variable)).map(|(_, ty)| ty));
        }
    }
    types.windows(2).all(|pair| pair[0] == pair[1])
}

fn called(expr: &Expr) -> Option<&str> {
    if let ExprKind::Call(name, _) = &expr.kind { Some(&name.text) } else { None }
}

/// An expression and all inside it.
fn descendants(expr: &Expr) -> Vec<&Expr> {
    let mut all = vec![expr];
    let mut opened = 0;
    while let Some(&next) = all.get(opened) {
        all.extend(next.children());
        opened += 1;
    }
    all
}

fn strata_by_name(items: &[Item]) -> BTreeMap<&str, usize> {
    let clauses = || items.iter().filter_map(|item| if let Item::Clause(clause) = item { Some(clause) } else { None });
    let heads = BTreeSet::from_iter(clauses().flat_map(|clause| &clause.heads).filter_map(called));
    let names = Vec::from_iter(heads);
    let number = |expr: &Expr| names.binary_search(&called(expr)?).ok();
    let mut reads = vec![Vec::new(); names.len()];
    for clause in clauses() {
        let read = Vec::from_iter(clause.body.iter().flat_map(descendants).filter_map(number));
        clause.heads.iter().filter_map(number).for_each(|head| reads[head].extend(&read));
    }
    let strata = graph::strong_components(&reads).into_iter().enumerate();
    strata
        .flat_map(|(stratum, members)| members.into_iter().map(move |member| (member, stratum)))
        .map(|(member, stratum)| (names[member], stratum))
        .collect()
}

/// The test that an alternative of `group` has a match. Nothing if they are too many for one term.
fn any_holds(group: &Expr) -> Option<Expr> {
    let at = |kind| Expr { kind, span: group.span };
    let count = |literals: Vec<(&Expr, bool)>| {
        let literal = |(literal, negated): (&Expr, bool)| {
            if negated { at(ExprKind::Not(literal.clone().into())) } else { literal.clone() }
        };
        let body = at(ExprKind::Group(vec![literals.into_iter().map(literal).collect()]));
        at(ExprKind::Aggregate { fold: FoldName::BuiltIn("count".into()), value: None, body: body.into() })
    };
    let each = alternatives(group, false, true).filter(|each| each.len() <= MULTIPLIED)?;
    let any =
        each.into_iter().map(count).reduce(|any, next| at(ExprKind::Operator(Op::Bits(Bits::Or), vec![any, next])))?;
    Some(at(ExprKind::Compare(Comparison::NotEqual, [any, at(ExprKind::Integer(0, String::new()))].into())))
}
