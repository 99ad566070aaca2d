//! Turns a body into conjunctions that can be matched from left to right.

use super::program::*;

/// One conjunction for each way through the disjunctions. The variables in `bound` have values from the start.
pub fn conjunctions(body: &[Literal], bound: &[Var]) -> Vec<Vec<Literal>> {
    multiply_out(body).into_iter().map(|conjunction| order(conjunction, bound.to_vec())).collect()
}

fn multiply_out(body: &[Literal]) -> Vec<Vec<Literal>> {
    let Some((first, rest)) = body.split_first() else { return vec![Vec::new()] };
    let starts = match first {
        Literal::Any(alternatives) => alternatives.iter().flat_map(|each| multiply_out(each)).collect(),
        _ => vec![vec![first.clone()]],
    };
    let ends = multiply_out(rest);
    starts.iter().flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat())).collect()
}

/// Tests go as early as they can, and then the atom with the fewest free variables. An equation waits if an atom can
/// bind its variable, since what reads that variable then does not depend on a term that fails.
fn order(mut waiting: Vec<Literal>, mut bound: Vec<Var>) -> Vec<Literal> {
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let atoms = waiting.iter().filter(|literal| matches!(literal, Literal::Atom(_)));
        let in_atoms: Vec<Var> = atoms.flat_map(Literal::vars).collect();
        let cost = |literal: &Literal| {
            let (known, free): (Vec<Var>, Vec<Var>) = literal.vars().into_iter().partition(|var| bound.contains(var));
            let waits = matches!(literal, Literal::Compare(..)) && free.iter().any(|var| in_atoms.contains(var));
            (waits, matches!(literal, Literal::Atom(_)), known.is_empty() && !free.is_empty(), free.len())
        };
        let ready = (0..waiting.len()).filter(|&nth| is_ready(&waiting[nth], &bound));
        let next = ready.min_by_key(|&nth| cost(&waiting[nth])).expect("the generator makes safe rules");
        let mut literal = waiting.remove(next);
        if let Literal::Aggregate(aggregate) = &mut literal {
            aggregate.body = order(std::mem::take(&mut aggregate.body), bound.clone());
        }
        bound.extend(literal.vars());
        ordered.push(literal);
    }
    ordered
}

fn is_ready(literal: &Literal, bound: &[Var]) -> bool {
    let all_bound = |vars: &[Var]| vars.iter().all(|var| bound.contains(var));
    match literal {
        Literal::Atom(atom) => atom.args.iter().all(|arg| is_pattern(arg, bound)),
        Literal::Compare(a, Comparison::Equal, b) => {
            (has_value(a, bound) && is_pattern(b, bound)) || (has_value(b, bound) && is_pattern(a, bound))
        }
        Literal::Not(_) | Literal::Unless(_) | Literal::Compare(..) => all_bound(&literal.vars()),
        Literal::Each(_, _, args) => args.iter().all(|arg| has_value(arg, bound)),
        Literal::Aggregate(aggregate) => all_bound(&aggregate.outer),
        Literal::Any(_) => unreachable!("disjunctions are multiplied out"),
    }
}

fn has_value(term: &Term, bound: &[Var]) -> bool {
    match term {
        Term::Var(var) => bound.contains(var),
        Term::Wildcard => false,
        Term::Constant(_) => true,
        Term::Apply(_, _, args) | Term::Build(_, args) => args.iter().all(|arg| has_value(arg, bound)),
    }
}

/// Whether a value can be matched against the term.
fn is_pattern(term: &Term, bound: &[Var]) -> bool {
    match term {
        Term::Apply(..) => has_value(term, bound),
        Term::Build(_, args) => args.iter().all(|arg| is_pattern(arg, bound)),
        _ => true,
    }
}
