//! Magic sets, and supplementary magic sets.
//!
//! ```text
//! cousin_bf(x, y) :- parent(x, a), cousin_bf(a, b), parent(y, b).
//!
//! magic_cousin_bf(a) :- magic_cousin_bf(x), parent(x, a).
//! cousin_bf(x, y) :- magic_cousin_bf(x), parent(x, a), cousin_bf(a, b), parent(y, b).
//! ```
//!
//! The supplementary form names the part that the two rules share, and so joins it once.

use crate::graph;
use crate::program::*;

/// Adds an adorned rule under its `guard`, and for each of its `calls`, which are the number of a literal and what
/// that asks for, the rule that asks.
pub fn add_rules(
    program: &mut Program,
    rule: Rule,
    guard: Option<Atom>,
    calls: Vec<(usize, Atom)>,
    with_supplements: bool,
) {
    let (mut prefix, mut done) = (Vec::from_iter(guard.map(Literal::Atom)), 0);
    for (nth, asked) in calls {
        prefix.extend_from_slice(&rule.body[std::mem::replace(&mut done, nth)..nth]);
        // A supplement would report a failed term before the rest of the body had its say.
        if with_supplements && prefix.len() > 1 && !prefix.iter().any(|literal| rule.can_fail(literal)) {
            let needed: Vars = rule.body[nth..].iter().flat_map(Literal::vars).chain(rule.head.vars()).collect();
            let vars = distinct(prefix.iter().flat_map(Literal::vars).filter(|var| needed.contains(var)));
            let supplement = program.add_relation_over(
                &format!("sup_{}", program[rule.head.relation].name),
                &rule,
                &vars,
                Origin::PartOf(rule.head.relation),
            );
            program.rules.push(
                rule.sibling(supplement.clone(), std::mem::replace(&mut prefix, vec![Literal::Atom(supplement)])),
            );
        }
        let body = relevant(program, &prefix, &asked);
        if !body
            .iter()
            .filter_map(Literal::atom)
            .any(|atom| (atom.relation, &atom.args) == (asked.relation, &asked.args))
        {
            program.rules.push(Rule { drops_failures: true, ..rule.sibling(asked, body) });
        }
    }
    prefix.extend_from_slice(&rule.body[done..]);
    program.rules.push(rule.sibling(rule.head.clone(), prefix));
}

/// The literals before a call that bear on its bindings, and the first, which says whether the rule is called at all.
/// Leaving out a negation of a derived relation asks for a little more, and spares the magic set a stratum.
fn relevant(program: &Program, prefix: &[Literal], asked: &Atom) -> Vec<Literal> {
    let links: Vec<Vec<VarId>> = [asked.vars().collect()].into_iter().chain(prefix.iter().map(Literal::vars)).collect();
    let connected = graph::connected(&links).remove(0);
    let is_relevant = |&(nth, literal): &(usize, &Literal)| match literal {
        Literal::Negated(atom) if program[atom.relation].is_derived() => false,
        Literal::Atom(_) if nth == 0 => true,
        _ => connected.contains(&(nth + 1)),
    };
    prefix.iter().enumerate().filter(is_relevant).map(|(_, literal)| literal.clone()).collect()
}
