//! Sideways information passing: the order in which a body's literals hand bindings on.

use crate::program::*;

/// What an atom's relation is to the rewrite. Other things being equal, the earlier kinds go first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// It holds only what the query has asked for, so it binds its variables like a constant.
    Demand,
    /// It is complete before the query starts.
    Stored,
    Derived,
    /// It is derived together with the head.
    Recursive,
}

/// Orders `body`, following the bindings and not the written order. The variables in `asked` are bound at the start.
///
/// Nothing is computed from a value that was merely asked for until an atom confirms it: `p(x) :- q(x), p(x + 1)`
/// would otherwise ask for every number.
pub fn order(body: &[Literal], asked: Vars, kind: impl Fn(RelationId) -> Kind) -> Vec<Literal> {
    let (mut waiting, mut ordered, mut bound, mut confirmed) = (body.to_vec(), Vec::new(), asked, Vars::new());
    loop {
        let rank = |literal: &Literal| match literal {
            Literal::Atom(atom) => {
                let (kind, columns) = (kind(atom.relation), atom.bound_columns(&bound).len());
                let is_passed = atom.vars().any(|var| bound.contains(&var));
                Some(match () {
                    () if kind == Kind::Demand => (0, kind, 0),
                    () if kind == Kind::Stored && atom.vars().all(|var| bound.contains(&var)) => (1, kind, 0),
                    () => (
                        if is_passed {
                            3
                        } else if columns > 0 {
                            4
                        } else {
                            5
                        },
                        kind,
                        usize::MAX - columns,
                    ),
                })
            }
            Literal::Negated(_) | Literal::Compare(..) => literal.is_ready(&bound).then_some((1, Kind::Derived, 0)),
            Literal::Record { whole, .. } if whole.is_bound(&bound) => Some((1, Kind::Derived, 0)),
            _ => literal.is_ready(&confirmed).then_some((2, Kind::Derived, 0)),
        };
        let Some((_, nth)) = waiting.iter().enumerate().filter_map(|(nth, literal)| Some((rank(literal)?, nth))).min()
        else {
            break;
        };
        let literal = waiting.remove(nth);
        bound.extend(literal.vars());
        ordered.push(literal);
        bind_all(&ordered, &mut confirmed);
    }
    ordered.extend(waiting);
    ordered
}
