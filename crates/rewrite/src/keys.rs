//! The columns that determine a row of a relation with choice. Once a key has its row, nothing more can be found for it.
//!
//! ```text
//! dist(0, 0).
//! dist(y, d) :- dist(x, b), road(x, y, km), y != 0, d = b + km, choice_least((y), (d)).
//! ```
//!
//! Here the first column is a key. Without `y != 0` it is none, since the goal does not keep the fact's city from a second row.

use datalog_ir::program::{
    Atom, Comparison, Literal, Program, RelationId, Rule, Semantics, Source, Term, Vars, select, vars_of,
};

/// With more facts than this, comparing each with each is not worth while. `why` keeps just enough facts to come to the same keys.
pub const MOST_SEEDS: usize = 64;

/// A head that a relation gets without a choice, and the atoms that hold then.
struct Seed<'a> {
    head: Vec<Term>,
    atoms: Vec<&'a Atom>,
}

/// The keys of a `choice-domain`, or those left sides of a relation's one choice rule that hold for all its rows.
pub fn keys(program: &Program, relation: RelationId) -> Vec<Vec<usize>> {
    if let Semantics::Choice { keys, .. } = &program[relation].semantics {
        return keys.clone();
    }
    let (choosing, others): (Vec<_>, Vec<_>) = program.rules_of(relation).partition(|rule| !rule.goals.is_empty());
    let seeds = Vec::from_iter(others.into_iter().flat_map(|rule| seeds(program, rule)).take(MOST_SEEDS + 1));
    let ([rule], ..=MOST_SEEDS) = (&choosing[..], seeds.len()) else { return Vec::new() };
    let column_of = |term: &Term| rule.head.args.iter().position(|arg| arg == term);
    let left_sides = rule.goals.iter().filter_map(|goal| goal.left.iter().map(column_of).collect::<Option<Vec<_>>>());
    left_sides.filter(|key| is_key(rule, &seeds, key)).collect()
}

/// One for each fact that the rule copies, or else one for the rule.
fn seeds<'a>(program: &'a Program, rule: &'a Rule) -> Vec<Seed<'a>> {
    if let [Literal::Atom(copied)] = &rule.body[..]
        && let Source::Facts(rows) = &program[copied.relation].source
        && copied.args == rule.head.args
    {
        let seed = |row: &Vec<_>| Seed { head: row.iter().cloned().map(Term::Const).collect(), atoms: Vec::new() };
        return rows.iter().take(MOST_SEEDS + 1).map(seed).collect();
    }
    vec![Seed { head: rule.head.args.clone(), atoms: rule.atoms().collect() }]
}

/// A goal binds only its own rule, so each seed must be kept apart from the choices and from the other seeds.
fn is_key(rule: &Rule, seeds: &[Seed], key: &[usize]) -> bool {
    let key_vars = |head: &[Term]| Vars::from_iter(vars_of(&select(head, key)));
    let differ = |one: &[Term], other: &[Term]| {
        key.iter().any(|&column| matches!((&one[column], &other[column]), (Term::Const(a), Term::Const(b)) if a != b))
    };
    let is_apart = |(number, seed): (usize, &Seed)| {
        vars_of(&seed.head).all(|var| key_vars(&seed.head).contains(&var))
            && seeds[..number].iter().all(|earlier| differ(&earlier.head, &seed.head))
            && (differ(&rule.head.args, &seed.head) || excludes(rule, seed, key))
    };
    let determined = rule.determined_by(key_vars(&rule.head.args));
    rule.head.vars().all(|var| determined.contains(&var)) && seeds.iter().enumerate().all(is_apart)
}

/// Whether a test in the rule's body fails if its key is that of the seed.
fn excludes(rule: &Rule, seed: &Seed, key: &[usize]) -> bool {
    let in_seed = |term: &Term| match term {
        Term::Var(_) => {
            key.iter().find(|&&column| rule.head.args[column] == *term).map(|&column| seed.head[column].clone())
        }
        _ => Some(term.clone()),
    };
    rule.body.iter().any(|literal| match literal {
        Literal::Compare(Comparison::NotEqual, left, right) => {
            in_seed(left).is_some() && in_seed(left) == in_seed(right)
        }
        Literal::Negated(negated) => seed.atoms.iter().any(|atom| {
            let agrees = |(term, held): (&Term, &Term)| *term == Term::Any || in_seed(term).as_ref() == Some(held);
            atom.relation == negated.relation && negated.args.iter().zip(&atom.args).all(agrees)
        }),
        _ => false,
    })
}
