//! Checks a rule against Soufflé's subtypes and unions, which inference sees only as their base types.

use super::clause::Role;
use super::types::{TypeId, Types};
use crate::{Diagnostics, Span};
use datalog_ir::graph::Partition;
use datalog_ir::program::{Literal, Rule, Term, Type, VarId};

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

    /// A variable has the values that all its positive atoms and record fields allow. There must be some, and the head
    /// must take them all, unless the program `is_legacy`.
    pub fn check(mut self, rule: &Rule, types: &Types, is_legacy: bool, report: &mut Diagnostics) {
        rule.literals().for_each(|literal| self.note_fields(literal, rule, types));
        let mut partition = Partition::new(rule.vars.len());
        self.equal.iter().for_each(|(a, b)| _ = partition.join(a.0, b.0));
        let mut possible: Vec<Option<Possible>> = vec![None; rule.vars.len()];
        self.uses.retain(|used| used.3 == Role::Positive || used.3 == Role::Head && !is_legacy);
        self.uses.sort_by_key(|used| used.3 == Role::Head);
        for (var, ty, span, role) in self.uses {
            let entry = &mut possible[partition.find(var.0)];
            let Some(known) = entry else {
                *entry = (role == Role::Positive).then(|| Possible { members: types.members(ty), first: ty, span });
                continue;
            };
            if let Some(problem) = known.meet(ty, role, types) {
                let name = &rule[var].name;
                let subject = if name.is_empty() { "this term".into() } else { format!("`{name}`") };
                let error = report.error(span, format!("mismatched types: {subject} {problem}"));
                error.label(known.span, format!("it is `{}` here", types.name(known.first)));
                error.help(format!("if that is meant, write `as(.., {})`", types.name(ty)));
            }
        }
    }

    fn note_fields(&mut self, literal: &Literal, rule: &Rule, types: &Types) {
        let Literal::Record { whole, branch, fields, .. } = literal else { return };
        let Type::Record(shape) = rule.type_of(whole) else { return };
        let declared = types.fields.get(shape).and_then(|branches| branches.get(*branch));
        for (field, ty) in fields.iter().zip(declared.into_iter().flatten()) {
            if let (Term::Var(var), Some(ty)) = (field, ty) {
                self.note(*var, *ty, rule[*var].span, Role::Positive);
            }
        }
    }
}

/// The types that a variable's values can still have, and the use that first limited them.
#[derive(Clone)]
struct Possible {
    members: Vec<TypeId>,
    first: TypeId,
    span: Span,
}

impl Possible {
    /// Takes in one more use, and says what is wrong with it.
    fn meet(&mut self, ty: TypeId, role: Role, types: &Types) -> Option<String> {
        if types.base(self.first) != types.base(ty) || self.members.is_empty() {
            return None;
        }
        let had = types.name(self.first);
        let has = types.name(ty);
        if role == Role::Head {
            let fits = self.members.iter().all(|&member| types.is_subtype(member, ty));
            return (!fits).then(|| format!("is `{had}`, which is not a subtype of `{has}`"));
        }
        let lower = |a, b| if types.is_subtype(a, b) { Some(a) } else { types.is_subtype(b, a).then_some(b) };
        let common = |&a: &TypeId| types.members(ty).into_iter().filter_map(move |b| lower(a, b));
        self.members = datalog_ir::program::distinct(self.members.iter().flat_map(common));
        self.members.is_empty().then(|| format!("is both `{had}` and `{has}`, which have no value in common"))
    }
}
