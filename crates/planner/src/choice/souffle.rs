//! The order in which Soufflé meets the candidates of a `choice-domain`.
//!
//! Its manual promises none. But it scans its indexes upwards, so a rule offers small numbers first, and the texts and
//! records that were made first. Programs have come to rely on that, as when "any context" means the shallowest.

use datalog_ir::program::{Column, Direction, Goal, Literal, Op, Program, RelationId, Rule, Type};

/// In Soufflé's dialect, a cost that gives that order, for a relation outside a recursion. It adds a column to
/// `candidates` for each `ord` that it needs, also where the rule `commit` reads them.
///
/// Among several rules the first one wins, there as here, so those get no cost.
pub(super) fn index_order(
    program: &mut Program,
    candidates: RelationId,
    keys: &[Vec<usize>],
    commit: &mut Rule,
) -> Option<(Direction, Vec<usize>)> {
    if !program.settings.is_souffle || program.rules_of(candidates).count() > 1 {
        return None;
    }
    let number = program.rules.iter().position(|rule| rule.head.relation == candidates)?;
    let mut offer = program.rules[number].clone();
    let mut cost = Vec::new();
    let competing = (0..offer.head.args.len()).filter(|column| keys.iter().any(|key| !key.contains(column)));
    for column in competing {
        let Column { name, ty } = program[candidates].columns[column].clone();
        if ty.is_number() {
            cost.push(column);
        } else if matches!(ty, Type::Text | Type::Record(_)) {
            let name = format!("{name}_ord");
            let ordinal = offer.add_var(&name, Type::NUMBER);
            let args = vec![offer.head.args[column].clone()];
            offer.body.push(Literal::Compute { op: Op::Ord, args, results: vec![ordinal.clone()] });
            cost.push(offer.head.args.len());
            offer.head.args.push(ordinal);

            let ordinal = commit.add_var(&name, Type::NUMBER);
            commit.body[0].for_each_atom(&mut |atom| atom.args.push(ordinal.clone()));
            program[candidates].columns.push(Column { name, ty: Type::NUMBER });
        }
    }
    program.rules[number] = offer;
    (!cost.is_empty()).then_some((Direction::Least, cost))
}

/// The same for a product, of which only one factor can have a cost: the first number that is chosen.
pub(super) fn least_number_first(program: &Program, rule: &mut Rule) {
    let greedy = rule.goals.iter().find_map(|goal| {
        let number = goal.right.iter().find(|term| rule.type_of(term).is_number())?;
        Some(Goal { right: vec![number.clone()], direction: Some(Direction::Least), ..goal.clone() })
    });
    rule.goals.extend(greedy.filter(|_| program.settings.is_souffle));
}
