//! Lowers a clause to rules: one for each head and each alternative of its body.

use super::Checker;
use super::alternatives::Folder;
use super::constants::Pending;
use super::infer::TypeVar;
use super::normal_form::{Conjunction, alternatives};
use super::safety::Hints;
use super::subtypes::Uses;
use crate::Span;
use crate::diagnostic::count;
use crate::limits::{ALTERNATIVES, LITERALS};
use crate::syntax::ast::{Clause, Expr, ExprKind, Item};
use datalog_ir::program::{Atom, Literal, Op, Origin, Relation, RelationId, Rule, Semantics, VarId, Vars, free_name};
use std::collections::{BTreeMap, BTreeSet};

/// A rule whose variables have no types yet. Each constant is a variable too, until its type is known.
pub struct Draft {
    pub rule: Rule,
    pub types: Vec<TypeVar>,
    pub constants: Vec<(VarId, Pending)>,
    /// The results of `as`.
    pub casts: Vars,
    pub uses: Uses,
    pub hints: Hints,
    /// Whether an error left a part of it out, so that further checks would only mislead.
    pub is_broken: bool,
}

impl Draft {
    pub fn new(rule: Rule, hints: Hints) -> Draft {
        let (types, constants, casts, uses) = Default::default();
        Draft { rule, types, constants, casts, uses, hints, is_broken: false }
    }
}

/// Lowers one rule.
pub struct Lowering<'a, 'b> {
    pub checker: &'a mut Checker<'b>,
    pub draft: Draft,
    pub prolog: bool,
    /// The variables of the rule, then of each aggregate being lowered. A name has no variable until its first use.
    pub scopes: Vec<BTreeMap<String, Option<VarId>>>,
    /// The names that atoms bind in the bodies being lowered, and those that an `=` may bind.
    pub joined: Vec<String>,
    pub equated: Vec<String>,
}

/// Where an atom stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Head,
    Positive,
    Negated,
}

impl<'b> Checker<'b> {
    pub(super) fn clauses(&mut self, items: &[Item]) {
        let folder = Folder::new(items);
        let inline = BTreeSet::from_iter(super::inline::marked(items).map(|name| &*name.text));
        for item in items {
            let Item::Clause(clause) = item else { continue };
            self.singleton_variables(clause.heads.iter().chain(&clause.dominating).chain(&clause.body), clause.prolog);
            let folded = folder.fold_tests(clause, self);
            let body = folded.as_ref().or(clause.body.as_ref());
            let alternatives = body.map_or_else(|| vec![Vec::new()], |body| self.alternatives(body));
            // A plan numbers the atoms that Soufflé has once it has inlined, and those are not the written ones.
            let keeps_plans = !alternatives.iter().flatten().any(|literal| is_call_of(literal.0, &inline));
            if keeps_plans {
                self.check_plans(clause, &alternatives);
            }
            for (head, body) in clause.heads.iter().flat_map(|head| alternatives.iter().map(move |body| (head, body))) {
                if self.budget.is_spent() {
                    return;
                }
                let mut lowering = self.lowering(clause.span, clause.prolog);
                lowering.enter_scope(
                    [head].into_iter().chain(&clause.dominating).chain(body.iter().map(|literal| literal.0)),
                );
                lowering.head(head, clause.dominating.as_ref());
                lowering.body(body);
                if keeps_plans {
                    lowering.draft.rule.plans = planned_orders(clause, &lowering.draft.rule);
                }
                if clause.body.is_none() && lowering.draft.rule.uses(&Op::Autoinc) {
                    lowering.fail(head.span, "a fact cannot use `autoinc()`").help("number the rows in a rule");
                }
                lowering.finish(clause.body.is_none());
            }
        }
    }

    pub(super) fn lowering(&mut self, span: Span, prolog: bool) -> Lowering<'_, 'b> {
        let rule = Rule::new(Atom::new(RelationId(usize::MAX), Vec::new()), span);
        let hints = Hints { may_mean_constant: !prolog, ..Hints::default() };
        Lowering {
            checker: self,
            draft: Draft::new(rule, hints),
            prolog,
            scopes: Vec::new(),
            joined: Vec::new(),
            equated: Vec::new(),
        }
    }

    pub(super) fn alternatives<'e>(&mut self, body: &'e Expr) -> Vec<Conjunction<'e>> {
        let found = alternatives(body, false, self.relations.contains_key("not"));
        found.unwrap_or_else(|| {
            let message = format!(
                "this body has more than {LITERALS} literals, \
                 or more than {ALTERNATIVES} alternatives once multiplied out"
            );
            self.report.error(body.span, message).help("move a part of it into a relation of its own");
            Vec::new()
        })
    }

    /// A plan is only a first guess, but one that Soufflé would refuse is likely a sign of a mistake.
    fn check_plans(&mut self, clause: &Clause, alternatives: &[Conjunction]) {
        let is_atom = |literal: &&(&Expr, bool)| {
            !literal.1 && matches!(&literal.0.kind, ExprKind::Call(name, _) if self.relations.contains_key(&name.text))
        };
        for ((version, order, span), body) in
            clause.plans.iter().flat_map(|plan| alternatives.iter().map(move |body| (plan, body)))
        {
            let atoms = body.iter().filter(is_atom).count() + 2 * usize::from(clause.dominating.is_some());
            if order.len() != atoms || !(1..=atoms as u128).all(|position| order.contains(&position)) {
                self.report.error(*span, format!("this plan is not an order of the rule's {}", count(atoms, "atom")));
            } else if *version >= atoms.max(1) as u128 {
                let error = self.report.error(*span, format!("this rule has no version {version}"));
                error.help("a rule has one version for each recursive atom, counted from 0");
            }
        }
    }

    /// The relation of the rows that subsumption removes from `of`.
    fn dominated(&mut self, of: RelationId) -> RelationId {
        let known = self.drafts.iter().map(|draft| &draft.rule).find(|rule| {
            self.program[rule.head.relation].origin == Origin::Dominated
                && rule.atoms().next().is_some_and(|atom| atom.relation == of)
        });
        known.map(|rule| rule.head.relation).unwrap_or_else(|| {
            let Relation { name, span, columns, .. } = self.program[of].clone();
            let name = free_name(&format!("{name}_dominated"), |name| self.relations.contains_key(name));
            self.add_relation(
                Relation { name, span, columns, origin: Origin::Dominated, ..Relation::default() },
                self.signatures[of.0].clone(),
            )
        })
    }
}

fn is_call_of(literal: &Expr, relations: &BTreeSet<&str>) -> bool {
    matches!(&literal.kind, ExprKind::Call(name, _) if relations.contains(&*name.text))
}

/// For each `.plan`, where the atoms that it lists are written.
fn planned_orders(clause: &Clause, rule: &Rule) -> Vec<Vec<Span>> {
    let span_of = |number: &u128| Some(rule.atoms().nth((*number as usize).checked_sub(1)?)?.span);
    clause.plans.iter().filter_map(|(_, order, _)| order.iter().map(span_of).collect()).collect()
}

impl Lowering<'_, '_> {
    /// Reports an error that leaves the rule incomplete.
    pub fn fail(&mut self, span: Span, message: impl Into<String>) -> &mut crate::Diagnostic {
        self.draft.is_broken = true;
        self.checker.report.error(span, message)
    }

    pub fn push(&mut self, literal: Literal) {
        self.draft.rule.body.push(literal);
    }

    pub fn finish(mut self, is_fact: bool) {
        let Checker { budget, report, drafts, .. } = self.checker;
        self.draft.is_broken |=
            !(is_fact && super::facts::is_ground(&self.draft.rule) || budget.admits(&self.draft.rule, report));
        if self.draft.rule.head.relation.0 != usize::MAX {
            drafts.push(self.draft);
        }
    }

    fn head(&mut self, head: &Expr, dominating: Option<&Expr>) {
        let Some(dominating) = dominating else {
            if let Some(atom) = self.atom(head, Role::Head) {
                self.draft.rule.head = atom;
            }
            return;
        };
        let (Some(lesser), Some(greater)) = (self.full_atom(head), self.full_atom(dominating)) else { return };
        if lesser.relation != greater.relation
            || !matches!(self.checker.program[lesser.relation].semantics, Semantics::Set)
        {
            self.fail(
                head.span,
                "subsumption compares two rows of one relation, which is no `eqrel`, lattice or `choice-domain`",
            );
            return;
        }
        self.draft.rule.head = Atom { relation: self.checker.dominated(lesser.relation), ..lesser.clone() };
        self.draft.rule.body.splice(..0, [lesser, greater].map(Literal::Atom));
    }

    /// A positive atom with a variable for each `_`.
    fn full_atom(&mut self, expr: &Expr) -> Option<Atom> {
        self.scopes.push(BTreeMap::new());
        let atom = self.atom(expr, Role::Positive);
        self.scopes.pop();
        atom
    }
}
