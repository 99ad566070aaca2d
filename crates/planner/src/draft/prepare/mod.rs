//! Rewrites that only make a program quicker to evaluate.

mod records;

use super::Mode;
use datalog_ir::graph;
use datalog_ir::program::{
    Atom, Evaluation, Literal, Op, Origin, Program, RelationId, Rule, Semantics, Term, VarId, Vars, distinct, select,
};
use datalog_ir::strata::Strata;

pub fn prepare(program: &mut Program, mode: Mode) {
    join_only_survivors(program);
    let strata = Strata::of(program);
    let known = program.relations.len();
    for mut rule in std::mem::take(&mut program.rules) {
        let head = rule.head.relation;
        let is_recursive = |atom: &Atom| atom.relation.0 < known && strata.together(atom.relation, head);
        if !rule.uses(&Op::Autoinc) {
            if mode == Mode::Whole {
                records::unpack(program, &mut rule, &|atom| !is_recursive(atom));
                separate_factors(program, &mut rule, &is_recursive);
            }
            let is_auto = program.settings.evaluation == Evaluation::Auto;
            if is_auto && rule.atoms().any(is_recursive) && program[head].origin != Origin::Dominated {
                test_once(program, &mut rule, &is_recursive);
                if mode == Mode::Whole && !matches!(program[head].origin, Origin::Candidates(_)) {
                    filter_once(program, &mut rule, &is_recursive);
                    if !reads_dominated(program, &rule) {
                        keep_sub_join(program, &mut rule, &is_recursive);
                        unpack_recursive(program, &mut rule, &is_recursive);
                    }
                }
            }
        }
        program.rules.push(rule);
    }
    program.rules.iter_mut().for_each(forget_singletons);
}

/// Keeps the rows that subsumption has not looked at yet out of rules with several recursive atoms.
///
/// A row is tested when it leaves the worklist. Until then it would pass for a survivor and be a partner in joins, so
/// that each true survivor could multiply the waiting rows. Such rules read a copy, which a row enters after its test.
fn join_only_survivors(program: &mut Program) {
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

/// Makes `_` of each variable that occurs in one place of one atom.
fn forget_singletons(rule: &mut Rule) {
    let mut uses = vec![0; rule.vars.len()];
    rule.for_each_term(&mut |term| term.var().into_iter().for_each(|var| uses[var.0] += 1));
    for literal in &mut rule.body {
        if let Literal::Atom(atom) = literal {
            atom.args
                .iter_mut()
                .filter(|arg| arg.var().is_some_and(|var| uses[var.0] == 1))
                .for_each(|arg| *arg = Term::Any);
        }
    }
}

/// Moves the literals with these numbers into a rule for a new relation, which has the variables that the rest needs.
fn extract(program: &mut Program, rule: &mut Rule, numbers: &[usize], suffix: &str) {
    let part = remove(&mut rule.body, numbers);
    let needed: Vars = rule.body.iter().flat_map(Literal::vars).chain(rule.head.vars()).collect();
    let vars = distinct(part.iter().flat_map(Literal::vars).filter(|var| needed.contains(var)));
    let atom = define(program, rule, &vars, part, suffix);
    rule.body.push(atom);
}

fn remove(body: &mut Vec<Literal>, numbers: &[usize]) -> Vec<Literal> {
    let part = select(body, numbers);
    let kept = (0..).zip(std::mem::take(body)).filter(|(position, _)| !numbers.contains(position));
    *body = kept.map(|(_, literal)| literal).collect();
    part
}

/// Adds a relation with the values of `vars` in the matches of a part of `rule`, and returns its atom.
fn define(program: &mut Program, rule: &Rule, vars: &[VarId], part: Vec<Literal>, suffix: &str) -> Literal {
    let name = format!("{}_{suffix}", program[rule.head.relation].name);
    let atom = program.add_relation_over(&name, rule, vars, Origin::PartOf(rule.head.relation));
    program.rules.push(rule.sibling(atom.clone(), part));
    Literal::Atom(atom)
}

/// Whether some literals are several, and only select finished rows.
fn is_finished_join(rule: &Rule, numbers: &[usize], is_recursive: &dyn Fn(&Atom) -> bool) -> bool {
    let selects = |&position: &usize| match &rule.body[position] {
        Literal::Atom(atom) | Literal::Negated(atom) => !is_recursive(atom),
        literal => matches!(literal, Literal::Compare(..)),
    };
    numbers.len() > 1 && numbers.iter().all(selects)
}

/// In a cross product, joins each finished factor once, instead of once for each match of the others.
fn separate_factors(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let links: Vec<Vec<VarId>> = rule.body.iter().map(Literal::vars).collect();
        let mut factors = graph::connected(&links);
        factors.retain(|part| rule.head.vars().any(|var| part.iter().any(|&position| links[position].contains(&var))));
        factors.retain(|part| part.iter().any(|&position| rule.body[position].atom().is_some()));
        let joined = factors.iter().find(|part| factors.len() > 1 && is_finished_join(rule, part, is_recursive));
        let Some(numbers) = joined else { return };
        extract(program, rule, numbers, "factor");
    }
}

/// Searches once, outside the recursion, for a match of each part that shares no variable with the rest.
fn test_once(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let links: Vec<Vec<VarId>> = rule.body.iter().map(Literal::vars).chain([rule.head.vars().collect()]).collect();
        let mut parts = graph::connected(&links).into_iter().filter(|part| !part.contains(&rule.body.len()));
        let Some(numbers) = parts.find(|part| is_finished_join(rule, part, is_recursive)) else { return };
        extract(program, rule, &numbers, "condition");
    }
}

/// Where finished relations only filter another one, does that once, outside the recursion.
fn filter_once(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    loop {
        let finished = || {
            rule.body
                .iter()
                .enumerate()
                .filter_map(|(position, literal)| Some((position, literal.atom()?)))
                .filter(|(_, atom)| !is_recursive(atom))
        };
        let with_filters =
            finished().filter(|(_, atom)| !program[atom.relation].is_derived()).map(|(position, atom)| {
                let vars: Vars = atom.vars().collect();
                let is_filter = |other: &Atom| {
                    other.vars().next().is_some()
                        && other.vars().count() < vars.len()
                        && other.vars().all(|var| vars.contains(&var))
                };
                [position]
                    .into_iter()
                    .chain(finished().filter(|(_, other)| is_filter(other)).map(|(position, _)| position))
                    .collect::<Vec<_>>()
            });
        let Some(numbers) = with_filters.filter(|numbers| numbers.len() > 1).max_by_key(Vec::len) else { return };
        extract(program, rule, &numbers, "filtered");
    }
}

/// Keeps the join of a recursive atom with a finished one, where another recursive atom shares a variable with it.
///
/// ```text
/// pt(p, o) :- load(p, q), pt(q, r), pt(r, o).        pt_joined(p, r) :- load(p, q), pt(q, r).
///                                                    pt(p, o) :- pt_joined(p, r), pt(r, o).
/// ```
///
/// New tuples of the second atom would need an index on all of the first, and would redo the join each time. Only
/// binary atoms are joined so: a wider result made an ontology classification slower and twice as large.
fn keep_sub_join(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    let atom = |position: usize| rule.body[position].atom();
    let having =
        |var: VarId| Vec::from_iter((0..rule.body.len()).filter(|&position| rule.body[position].vars().contains(&var)));
    let is_plain =
        |position: usize| atom(position).is_some_and(|atom| matches!(program[atom.relation].semantics, Semantics::Set));
    let is_growing = |position: usize| atom(position).is_some_and(is_recursive);
    let partner = |position: usize, var: VarId| match having(var)[..] {
        [a, b] if rule.head.vars().all(|own| own != var) => Some(a + b - position).filter(|&other| is_plain(other)),
        _ => None,
    };
    let sub_join =
        (0..rule.body.len()).filter(|&position| is_growing(position) && is_plain(position)).find_map(|position| {
            let [Term::Var(a), Term::Var(b)] = atom(position)?.args[..] else { return None };
            let partners = [partner(position, a)?, partner(position, b)?];
            partners
                .into_iter()
                .find(|&other| !is_growing(other) && rule.body[other].vars().len() == 2)
                .filter(|_| partners.into_iter().any(is_growing))
                .map(|other| [position, other])
        });
    if let Some(numbers) = sub_join {
        extract(program, rule, &numbers, "joined");
    }
}

/// A rule's only recursive atom comes first in its join, and needs no index. Where there are several, each does.
fn unpack_recursive(program: &mut Program, rule: &mut Rule, is_recursive: &dyn Fn(&Atom) -> bool) {
    let mut relations = Vec::from_iter(rule.atoms().filter(|atom| is_recursive(atom)).map(|atom| atom.relation));
    if relations.len() > 1 {
        relations.retain(|&id| matches!(program[id].semantics, Semantics::Set));
        records::unpack(program, rule, &|atom| relations.contains(&atom.relation));
    }
}

/// Such a rule must see a row when subsumption has tested it, and not through a copy.
fn reads_dominated(program: &Program, rule: &Rule) -> bool {
    rule.reads().iter().any(|read| program[read.0.relation].origin == Origin::Dominated)
}
