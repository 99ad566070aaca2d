//! Computes once a term that a body has several times, so that all its comparisons limit one variable.
//!
//! ```text
//! to_days(a) < to_days(b), to_days(b) - to_days(a) < 30          x = to_days(a), y = to_days(b), x < y, y - x < 30
//! ```

use datalog_ir::program::{Comparison, Literal, Rule, Term};

pub fn compute_once(rule: &mut Rule) {
    while let Some([first, repeat]) = repeated(rule) {
        let [kept, dropped] = [first, repeat].map(|position| rule.body[position].results()[0].clone());
        rule.body[repeat] = Literal::Compare(Comparison::Equal, dropped, kept);
        rule.simplify();
    }
}

/// The positions of two operations that give the same value.
fn repeated(rule: &Rule) -> Option<[usize; 2]> {
    let terms = rule.body.iter().enumerate().filter_map(|(position, literal)| match literal {
        Literal::Compute { op, args, results }
            if !op.generates() && !op.is_users() && has_one_source(rule, &results[0]) =>
        {
            Some((position, (op, args, rule.type_of(&results[0]))))
        }
        _ => None,
    });
    let terms = Vec::from_iter(terms);
    terms.iter().enumerate().find_map(|(nth, (position, term))| {
        let (first, _) = terms[..nth].iter().find(|(_, earlier)| earlier == term)?;
        Some([*first, *position])
    })
}

/// Whether it is a variable that nothing else gives values.
///
/// In `10 / y = k + 1, k + 1 > 100` the comparison guards the division only while it has a variable of its own. Likewise for an atom.
fn has_one_source(rule: &Rule, result: &Term) -> bool {
    let gives = |literal: &&Literal| match literal {
        Literal::Atom(_) | Literal::Record { .. } => literal.has(result),
        other => other.results().contains(result),
    };
    result.var().is_some() && rule.body.iter().filter(gives).count() == 1
}
