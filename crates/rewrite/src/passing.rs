//! Sideways information passing: the order in which a body's literals hand bindings on.

use datalog_ir::order::{Body, Pace, Policy, Reach, is_bound_only_by_labels};
use datalog_ir::program::{Atom, Literal, Program, RelationId, Rule, VarId, Vars, bind_all, vars_of};
use std::cmp::Reverse;

/// What an atom's relation is to the rewrite. Other things being equal, the earlier kinds go first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// It holds only what the query has asked for, so it binds its variables like a constant.
    Demand,
    /// It is complete before the query starts.
    Stored,
    /// It holds the constants of merged rules. Stored atoms may narrow it, and derived ones must be asked for no others.
    Constants,
    Derived,
    /// It is derived together with the head.
    Recursive,
    /// It is stored, but only labels are bound in it so far.
    StoredByLabel,
}

struct Passing<'a> {
    program: &'a Program,
    rule: &'a Rule,
    waiting: &'a [Literal],
    bound: &'a Vars,
    /// The bound variables whose values are not merely asked for.
    confirmed: &'a Vars,
    /// The variables that stand for the constants of merged rules.
    constants: &'a Vars,
    kind: &'a dyn Fn(RelationId) -> Kind,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    is_unrestricted: bool,
    kind: Kind,
    bound_columns: Reverse<usize>,
}

impl Passing<'_> {
    /// The bound variables by which an atom is looked up. A constant may well select most of a relation, also if it has
    /// been merged into a table.
    fn anchors(&self, atom: &Atom) -> Vec<VarId> {
        let holds_constants = (self.kind)(atom.relation) == Kind::Constants;
        let is_stored = (self.kind)(atom.relation) == Kind::Stored;
        let fields = self.waiting.iter().filter(|_| is_stored).flat_map(|literal| match literal {
            Literal::Record { whole, fields, .. } if atom.args.contains(whole) => &fields[..],
            _ => &[],
        });
        atom.vars()
            .chain(vars_of(fields))
            .filter(|var| self.bound.contains(var) && (holds_constants || !self.constants.contains(var)))
            .collect()
    }

    /// Whether only labels are bound in a stored atom, and a derived one can start from something else.
    fn waits_for_derived(&self, stored: &Atom) -> bool {
        let labels = self.anchors(stored);
        let starts_elsewhere = |other: &Atom| {
            matches!((self.kind)(other.relation), Kind::Derived | Kind::Recursive)
                && self.anchors(other).iter().any(|var| !labels.contains(var))
        };
        is_bound_only_by_labels(self.program, self.rule, stored, self.bound)
            && self.waiting.iter().filter_map(Literal::atom).any(starts_elsewhere)
    }
}

impl Policy for Passing<'_> {
    type Cost = Cost;

    fn reach(&self, literal: usize) -> Option<Reach<Cost>> {
        let atom = self.waiting[literal].atom()?;
        let columns = atom.bound_columns(self.bound).len();
        let is_anchored = !self.anchors(atom).is_empty();
        let kind = match (self.kind)(atom.relation) {
            Kind::Constants if is_anchored => Kind::Stored,
            Kind::Stored if is_anchored && self.waits_for_derived(atom) => Kind::StoredByLabel,
            kind => kind,
        };
        let cost =
            Cost { is_unrestricted: columns == 0 && kind != Kind::Constants, kind, bound_columns: Reverse(columns) };
        Some(if is_anchored || kind == Kind::Constants { Reach::LookUp(cost) } else { Reach::Scan(cost) })
    }

    /// Each operation narrows what later atoms ask for. But nothing is computed from a value that was merely asked for
    /// until an atom confirms it: `p(x) :- q(x), p(x + 1)` would otherwise ask for every number.
    fn pace(&self, literal: usize) -> Pace {
        match &self.waiting[literal] {
            Literal::Atom(atom) => match (self.kind)(atom.relation) {
                Kind::Demand => Pace::Given,
                Kind::Constants | Kind::Stored | Kind::StoredByLabel => Pace::Usual,
                Kind::Derived | Kind::Recursive => Pace::NoTest,
            },
            Literal::Negated(_) | Literal::Compare(..) => Pace::Usual,
            Literal::Record { whole, .. } if whole.is_bound(self.bound) => Pace::Usual,
            operation if operation.is_ready(self.confirmed) => Pace::Early,
            _ => Pace::Held,
        }
    }
}

/// Orders a rule's body, following the bindings and not the written order. The `asked` variables are bound at the start.
pub fn order(program: &Program, rule: &Rule, asked: Vars, kind: impl Fn(RelationId) -> Kind) -> Vec<Literal> {
    let mut waiting = rule.body.clone();
    let mut ordered = Vec::new();
    let mut bound = asked;
    let mut confirmed = Vars::new();
    let constants = rule.atoms().filter(|atom| kind(atom.relation) == Kind::Constants).flat_map(Atom::vars).collect();
    loop {
        let passing = Passing {
            program,
            rule,
            waiting: &waiting,
            bound: &bound,
            confirmed: &confirmed,
            constants: &constants,
            kind: &kind,
        };
        let Some(next) = (Body { rule, waiting: &waiting, bound: &bound }).next(&passing) else { break };
        let literal = waiting.remove(next);
        bound.extend(literal.vars());
        ordered.push(literal);
        bind_all(&ordered, &mut confirmed);
    }
    ordered.extend(waiting);
    ordered
}
