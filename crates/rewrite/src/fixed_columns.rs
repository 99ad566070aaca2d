//! Drops the columns that have one value throughout a call, such as the user of a permission check.
//!
//! ```text
//! reached(user, folder) :- reached(user, object), parent(object, folder).
//! reached(folder) :- reached(object), parent(object, folder).
//! ```
//!
//! What is left is often one set, where there was a hash table of keys with a set each.

use super::adorn::Fixed;
use datalog_ir::program::{
    Atom, Classification, Comparison, Literal, Phase, Program, Query, Reading, RelationId, Rule, Term,
};

/// What is known of the values in a column, or of those of a variable.
#[derive(Clone, PartialEq)]
enum Values {
    /// No rule has been seen to give it any.
    Unseen,
    One(Fixed),
    Several,
}

/// For each relation, and each of its columns.
struct Columns(Vec<Vec<Values>>);

/// Only the relations from number `first` on can lose columns.
pub fn drop_fixed_columns(program: &mut Program, first: usize, query: &Query, classifications: &[Classification]) {
    let mut columns = Columns::at_start(program, first, query, classifications);
    while program.rules.iter().fold(false, |has_changed, rule| columns.learn(rule, first) | has_changed) {}
    let parameters = program[query.parameters].columns.clone();
    for rule in &mut program.rules {
        let mut equations = Vec::new();
        for atom in rule.atoms().filter(|atom| atom.relation.0 >= first) {
            let terms = atom.args.iter().zip(&columns.0[atom.relation.0]).filter(|(term, _)| **term != Term::Any);
            equations.extend(terms.filter_map(|(term, values)| Some((term.clone(), values.one()?.clone()))));
        }
        let mut shorten = |atom: &mut Atom| columns.shorten(atom.relation, first, &mut atom.args);
        shorten(&mut rule.head);
        rule.body.iter_mut().for_each(|literal| literal.for_each_atom(&mut shorten));
        if !equations.is_empty() {
            let arguments = rule.add_vars(&parameters);
            equate(rule, Atom::new(query.parameters, arguments), equations);
        }
    }
    program.ids().for_each(|id| columns.shorten(id, first, &mut program[id].columns));
}

/// Gives terms the values that they had from columns which are gone.
fn equate(rule: &mut Rule, arguments: Atom, equations: Vec<(Term, Fixed)>) {
    for (term, value) in equations {
        let value = match value {
            Fixed::Constant(constant) => Term::Const(constant),
            Fixed::Parameter(parameter) => arguments.args[parameter].clone(),
        };
        rule.body.push(Literal::Compare(Comparison::Equal, value, term));
    }
    let is_needed = rule.body.iter().flat_map(Literal::terms).any(|term| arguments.args.contains(term));
    rule.body.extend(is_needed.then_some(Literal::Atom(arguments)));
    rule.simplify();
}

impl Values {
    fn one(&self) -> Option<&Fixed> {
        if let Values::One(value) = self { Some(value) } else { None }
    }
}

impl Columns {
    fn at_start(program: &Program, first: usize, query: &Query, classifications: &[Classification]) -> Columns {
        let is_pinned = |id: RelationId| {
            let is_in_part = program[id].turn.is_some_and(|turn| turn.phase == Phase::Choose);
            let is_counted = |step: &Classification| [step.source, step.arcs, step.counting, step.magic].contains(&id);
            id.0 < first || is_in_part || classifications.iter().any(is_counted)
        };
        let of = |id| vec![if is_pinned(id) { Values::Several } else { Values::Unseen }; program[id].arity()];
        let mut columns = Vec::from_iter(program.ids().map(of));
        columns[query.parameters.0]
            .iter_mut()
            .zip(0..)
            .for_each(|(values, own)| *values = Values::One(Fixed::Parameter(own)));
        Columns(columns)
    }

    fn of_term(&self, rule: &Rule, term: &Term) -> Values {
        if let Term::Const(constant) = term {
            return Values::One(Fixed::Constant(constant.clone()));
        }
        let places = rule.atoms().flat_map(|atom| atom.args.iter().zip(&self.0[atom.relation.0]));
        let all = Vec::from_iter(places.filter(|(own, _)| *own == term).map(|(_, values)| values));
        let best =
            all.iter().find(|values| values.one().is_some()).or(all.iter().find(|values| ***values == Values::Unseen));
        best.map_or(Values::Several, |&values| values.clone())
    }

    /// Takes in what a rule gives its head, and what it needs of the relations that it reads. Says whether that is news.
    fn learn(&mut self, rule: &Rule, first: usize) -> bool {
        let mut has_changed = false;
        // No equation can stand in for a column inside a negation or an aggregate. Nor may one change a goal.
        let needs_columns = |how: Reading| how != Reading::Positive || !rule.goals.is_empty();
        let read = rule.reads().into_iter().filter(|read| needs_columns(read.1)).map(|read| read.0);
        let atoms = read.map(|atom| (atom, false)).chain([(&rule.head, true)]);
        for (atom, is_head) in atoms.filter(|(atom, _)| atom.relation.0 >= first) {
            for (column, term) in atom.args.iter().enumerate().filter(|(_, term)| **term != Term::Any) {
                let given = if is_head || rule.goals.is_empty() { self.of_term(rule, term) } else { Values::Several };
                let known = &mut self.0[atom.relation.0][column];
                if given != Values::Unseen && given != *known && *known != Values::Several {
                    *known = if *known == Values::Unseen { given } else { Values::Several };
                    has_changed = true;
                }
            }
        }
        has_changed
    }

    fn shorten<T>(&self, relation: RelationId, first: usize, items: &mut Vec<T>) {
        let mut columns = self.0[relation.0].iter();
        items.retain(|_| relation.0 < first || columns.next().is_none_or(|values| values.one().is_none()));
    }
}
