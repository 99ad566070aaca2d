//! Checks a rule against Soufflé's subtypes and unions, which inference sees only as their base types.

use super::clause::Role;
use super::types::{TypeId, Types};
use crate::graph::Partition;
use crate::program::{Rule, VarId};
use crate::{Diagnostics, Span};

/// The declared types of the columns in which a rule's variables stand.
#[derive(Default)]
pub struct Uses {
    uses: Vec<(VarId, TypeId, Span, Role)>,
    equal: Vec<(VarId, VarId)>,
}

impl Uses {
    pub fn note(&mut self, var: VarId, ty: TypeId, span: Span, role: Role) {
        self.uses.push((var, ty, span, role));
    }

    pub fn equate(&mut self, a: VarId, b: VarId) {
        self.equal.push((a, b));
    }

    /// A variable has the values that all its positive atoms allow. There must be some, and the head must take them all.
    pub fn check(&self, rule: &Rule, types: &Types, report: &mut Diagnostics) {
        let mut partition = Partition::new(rule.vars.len());
        self.equal.iter().for_each(|(a, b)| _ = partition.join(a.0, b.0));
        let mut possible: Vec<Option<(Vec<TypeId>, TypeId, Span)>> = vec![None; rule.vars.len()];
        for wanted in [Role::Positive, Role::Head] {
            for &(var, ty, span, role) in self.uses.iter().filter(|used| used.3 == wanted) {
                let entry = &mut possible[partition.find(var.0)];
                let Some((members, first, first_span)) = entry else {
                    *entry = (role == Role::Positive).then(|| (types.members(ty), ty, span));
                    continue;
                };
                if types.base(*first) != types.base(ty) || members.is_empty() {
                    continue;
                }
                let (name, had, has) = (&rule[var].name, types.name(*first), types.name(ty));
                let subject = if name.is_empty() { "this term".into() } else { format!("`{name}`") };
                let message = if role == Role::Head {
                    members
                        .iter()
                        .any(|&member| !types.is_subtype(member, ty))
                        .then(|| format!("{subject} is `{had}`, which is not a subtype of `{has}`"))
                } else {
                    let lower =
                        |a, b| if types.is_subtype(a, b) { Some(a) } else { types.is_subtype(b, a).then_some(b) };
                    *members = members
                        .iter()
                        .flat_map(|&a| types.members(ty).into_iter().filter_map(move |b| lower(a, b)))
                        .collect();
                    members
                        .is_empty()
                        .then(|| format!("{subject} is both `{had}` and `{has}`, which have no value in common"))
                };
                if let Some(message) = message {
                    let error = report
                        .error(span, format!("mismatched types: {message}"))
                        .label(*first_span, format!("it is `{had}` here"));
                    error.help(format!("if that is meant, write `as(.., {has})`"));
                }
            }
        }
    }
}
