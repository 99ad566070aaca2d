//! The cheap cases of subsumption, which compares rows only by the order of some columns.
//!
//! With one such column and no others that differ, the relation is a lattice. With more, no row needs to wait for the
//! fate of another, so outside a recursion "is there a better row" is a plain rule, which an ordered index answers.

use datalog_ir::program::{Atom, Comparison, Join, Literal, Origin, Program, RelationId, Rule, Semantics, Term, Type};
use datalog_ir::strata::Strata;
use datalog_ir::subsumption::{Removal, is_acyclic, is_monotone, is_transitive};

pub fn simplify(program: &mut Program, results: &[RelationId]) {
    let pairs = program.subsumed();
    let Some(strata) = (!pairs.is_empty()).then(|| Strata::of(program)) else { return };
    for (all, dominated) in pairs {
        let Some(removals) = program.rules_of(dominated).map(Removal::of).collect::<Option<Vec<_>>>() else { continue };
        // A proof needs the rows that were removed.
        let lattice = single_order(program, all, &removals).filter(|_| !results.contains(&all));
        let lattice = lattice.filter(|(column, join)| is_monotone(program, &strata, all, *column, join));
        if let Some((column, join)) = lattice {
            make_lattice(program, [all, dominated], column, join);
        } else if !strata.together(all, dominated) && is_acyclic(&removals) && is_transitive(&removals) {
            stratify(program, [all, dominated], &removals);
        }
    }
}

/// The one column in which the rows differ, if the better value there always wins.
fn single_order(program: &Program, all: RelationId, removals: &[Removal]) -> Option<(usize, Join)> {
    let [removal] = removals else { return None };
    let [column] = removal.differing()[..] else { return None };
    let has_order = matches!(program[all].columns[column].ty, Type::Scalar(_) | Type::Text);
    match removal.columns[column].comparison().filter(|_| has_order && program[all].limit.is_none())? {
        Comparison::Less => Some((column, Join::Min)),
        Comparison::Greater => Some((column, Join::Max)),
        _ => None,
    }
}

fn make_lattice(program: &mut Program, [all, dominated]: [RelationId; 2], column: usize, join: Join) {
    program.rules.retain(|rule| rule.head.relation != dominated);
    program[all].semantics = Semantics::Lattice(join);
    program[all].columns[column..].rotate_left(1);
    let mut move_last = |atom: &mut Atom| {
        if atom.relation == all {
            atom.args[column..].rotate_left(1);
        }
    };
    for rule in &mut program.rules {
        rule.body.retain(|literal| !matches!(literal, Literal::Negated(atom) if atom.relation == dominated));
        rule.body.iter_mut().for_each(|literal| literal.for_each_atom(&mut move_last));
        move_last(&mut rule.head);
    }
}

/// In a strict order, a row that is dominated at all is dominated by a survivor.
fn stratify(program: &mut Program, [all, dominated]: [RelationId; 2], removals: &[Removal]) {
    program[dominated].origin = Origin::PartOf(all);
    for (rule, removal) in program.rules.iter_mut().filter(|rule| rule.head.relation == dominated).zip(removals) {
        rule.body.retain(|literal| !matches!(literal, Literal::Negated(_)));
        for (column, allowed) in removal.columns.iter().enumerate() {
            let Some(comparison) = allowed.comparison() else { continue };
            // As one comparison, `<=` and `!=` leave the ties out of a range.
            let [better, worse]: [&Term; 2] = [&removal.greater, &removal.lesser].map(|row| &row.args[column]);
            rule.body.retain(
                |literal| !matches!(literal, Literal::Compare(_, left, right) if left == better || right == better),
            );
            rule.body.push(Literal::Compare(comparison, better.clone(), worse.clone()));
        }
    }
}

/// Keeps the rows that subsumption has not looked at yet out of rules with several recursive atoms.
///
/// A row is tested when it leaves the worklist. Until then it would pass for a survivor and be a partner in joins, so
/// that each true survivor could multiply the waiting rows. Such rules read a copy, which a row enters after its test.
pub fn join_only_survivors(program: &mut Program) {
    let pairs = program.subsumed();
    let Some(strata) = (!pairs.is_empty()).then(|| Strata::of(program)) else { return };
    for (all, dominated) in pairs {
        let is_reader = |&rule_number: &usize| joins_untested(program, &strata, &program.rules[rule_number], all);
        let readers = Vec::from_iter((0..program.rules.len()).filter(is_reader));
        if readers.is_empty() {
            continue;
        }
        let name = format!("{}_tested", program[all].name);
        let columns = program[all].columns.clone();
        let tested = program.add_relation(&name, columns, Origin::PartOf(all));
        for rule_number in readers {
            for literal in &mut program.rules[rule_number].body {
                if let Literal::Atom(atom) = literal
                    && atom.relation == all
                {
                    atom.relation = tested;
                }
            }
        }
        let mut copy = program.copy_rule(all, tested);
        copy.body.push(Literal::Negated(Atom::new(dominated, copy.head.args.clone())));
        program.rules.push(copy);
    }
}

/// Whether a rule of the recursion of `all` joins that with another recursive atom. Relations that are newer than
/// `strata` are copies of recursive ones.
fn joins_untested(program: &Program, strata: &Strata, rule: &Rule, all: RelationId) -> bool {
    let head = rule.head.relation;
    let is_copy = |id: RelationId| id.0 >= strata.reads.len();
    let is_recursive = |atom: &&Atom| is_copy(atom.relation) || strata.together(atom.relation, all);
    !is_copy(head)
        && strata.together(head, all)
        && program[head].origin != Origin::Dominated
        && rule.atoms().filter(is_recursive).count() > 1
        && rule.atoms().any(|atom| atom.relation == all)
}
