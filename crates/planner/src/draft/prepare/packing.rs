//! Gives one id to columns that travel together, such as an object and its context, so that they can be the set.
//!
//! ```text
//! pt(to, c, h) :- pt(from, c, h), move(from, to).        pt(to, o) :- pt(from, o), move(from, to).
//! new(v, c, h) :- pt(v, c, h), fresh(h).                 new(v, o) :- pt(v, o), o = [c, h], fresh(h).
//! ```
//!
//! Where the recursion also joins on one of them alone they stay apart, and that one becomes the set.

use super::Prepared;
use super::helpers::{having, is_timeless};
use crate::draft::layout::Findings;
use datalog_ir::program::{
    Atom, Branch, Column, Literal, Program, RelationId, Rule, Shape, Term, Type, VarId, distinct, select, vars_of,
};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// Columns of a relation that become one record, in the order of its fields.
#[derive(Clone)]
struct Group {
    columns: Vec<usize>,
    shape: usize,
}

type Groups = BTreeMap<RelationId, Vec<Group>>;

pub fn pack(program: &mut Program) -> Prepared {
    let strata = Strata::of(program);
    let mut rules = vec![Vec::new(); strata.groups.len()];
    program.rules.iter().for_each(|rule| rules[strata.number(rule.head.relation)].push(rule));
    let mut groups = Groups::new();
    let mut shapes = Vec::new();
    let mut seeds = Vec::new();
    let mut contexts = Vec::new();
    for rules in rules.iter().filter(|rules| rules.iter().all(|rule| is_timeless(program, &strata, rule))) {
        let Some((relation, columns)) = carried_together(program, &strata, rules) else { continue };
        let fields = select(&program[relation].columns, &columns);
        let seed = Group { columns, shape: program.shapes.len() + shapes.len() };
        let found = spread(program, &strata, rules, relation, seed);
        if rules.iter().all(|rule| stay_together(rule, &strata, &found))
            && program.rules.iter().all(|rule| can_pack(rule, &found))
        {
            shapes.push(Shape { name: String::new(), branches: vec![Branch { name: None, fields }] });
            seeds.push((relation, found[&relation][0].columns.clone()));
            groups.extend(found);
        } else {
            contexts.extend(context_columns(rules, &found));
        }
    }
    program.shapes.extend(shapes);
    if !groups.is_empty() {
        program.rules.iter_mut().for_each(|rule| pack_rule(rule, &groups));
    }
    let packed = BTreeMap::from_iter(groups.iter().map(|(&id, groups)| (id, pack_columns(program, id, groups))));
    let set_column =
        |(id, columns): (RelationId, Vec<usize>)| Some((id, packed[&id].iter().position(|held| *held == columns)?));
    Prepared { layout: Findings { pinned: seeds.into_iter().filter_map(set_column).collect(), contexts }, packed }
}

/// The columns that are contexts. A group such as `(object, context)` has one subject, which rules look up in other
/// relations most often. Its other columns only qualify the subject.
fn context_columns(rules: &[&Rule], groups: &Groups) -> Vec<(RelationId, usize)> {
    let all_groups = || groups.iter().flat_map(|(&id, own)| own.iter().map(move |group| (id, group)));
    let mut look_ups = vec![0; all_groups().next().map_or(0, |(_, group)| group.columns.len())];
    for rule in rules {
        let (grouped, others): (Vec<_>, Vec<_>) = rule.atoms().partition(|atom| groups.contains_key(&atom.relation));
        for (atom, group) in grouped.iter().flat_map(|atom| groups[&atom.relation].iter().map(move |own| (atom, own))) {
            for (field, arg) in select(&atom.args, &group.columns).iter().enumerate() {
                look_ups[field] +=
                    others.iter().filter(|other| arg.var().is_some() && other.args.contains(arg)).count();
            }
        }
    }
    let Some(subject) = (0..look_ups.len()).max_by_key(|&field| look_ups[field]).filter(|&field| look_ups[field] > 0)
    else {
        return Vec::new();
    };
    let columns = all_groups().flat_map(|(id, group)| {
        group.columns.iter().filter(move |&&column| column != group.columns[subject]).map(move |&column| (id, column))
    });
    columns.collect()
}

/// For each recursive atom, the columns of the head that come from it and from no other.
fn carried(strata: &Strata, rule: &Rule) -> Vec<Vec<usize>> {
    let recursive = Vec::from_iter(rule.atoms().filter(|atom| strata.together(atom.relation, rule.head.relation)));
    let uses = |atom: &Atom, var: VarId| atom.vars().filter(|&own| own == var).count();
    let comes_from = |atom: &Atom, var: VarId| {
        // A narrower atom only looks up a property of the value.
        let is_source = |other: &&&Atom| uses(other, var) > 0 && other.args.len() >= atom.args.len();
        uses(&rule.head, var) == 1 && uses(atom, var) == 1 && recursive.iter().filter(is_source).count() == 1
    };
    let columns = |atom: &&Atom| {
        (0..rule.head.args.len())
            .filter(|&column| {
                rule.head.args[column].var().is_some_and(|var| {
                    comes_from(atom, var) && (having(&rule.body, var).len() == 1 || is_only_filtered(rule, atom, var))
                })
            })
            .collect()
    };
    recursive.iter().map(columns).collect()
}

/// Whether no other literal has the variable together with another one of its atom.
fn is_only_filtered(rule: &Rule, atom: &Atom, var: VarId) -> bool {
    let is_other = |literal: &&Literal| {
        literal.atom().is_none_or(|other| other.relation != atom.relation || other.args != atom.args)
    };
    let mut others = having(&rule.body, var).into_iter().map(|position| &rule.body[position]).filter(is_other);
    others.all(|literal| {
        literal.vars().into_iter().all(|other| {
            other == var || !atom.args.contains(&Term::Var(other)) && !rule.head.args.contains(&Term::Var(other))
        })
    })
}

/// The relation and the columns that most rules of a stratum carry together, if few carry only some of them.
fn carried_together(program: &Program, strata: &Strata, rules: &[&Rule]) -> Option<(RelationId, Vec<usize>)> {
    let mut by_head = BTreeMap::<RelationId, Vec<Vec<Vec<usize>>>>::new();
    for rule in rules.iter().filter(|rule| program[rule.head.relation].is_plain_set()) {
        by_head.entry(rule.head.relation).or_default().push(carried(strata, rule));
    }
    let mut best = None;
    for (&relation, rules) in &by_head {
        let carrying = |columns: &[usize]| {
            rules
                .iter()
                .filter(|atoms| atoms.iter().any(|own| columns.iter().all(|column| own.contains(column))))
                .count()
        };
        let most_alone = (0..program[relation].arity()).map(|column| carrying(&[column])).max().unwrap_or(0);
        for columns in distinct(rules.iter().flatten())
            .into_iter()
            .filter(|columns| (2..program[relation].arity()).contains(&columns.len()))
        {
            let together = carrying(columns);
            if together * 4 >= most_alone * 3 {
                best = best.max(Some((together, columns.len(), relation, columns.clone())));
            }
        }
    }
    best.map(|(.., relation, columns)| (relation, columns))
}

/// The groups of all relations of the stratum that get the values of the seed, or give them.
fn spread(program: &Program, strata: &Strata, rules: &[&Rule], relation: RelationId, seed: Group) -> Groups {
    let shape = seed.shape;
    let mut groups = Groups::from([(relation, vec![seed])]);
    loop {
        let unpacked = |atom: &Atom, fields: &[Term]| {
            let columns =
                fields.iter().map(|field| atom.args.iter().position(|arg| arg == field)).collect::<Option<Vec<_>>>()?;
            let is_taken = groups
                .get(&atom.relation)
                .into_iter()
                .flatten()
                .any(|group| group.columns.iter().any(|column| columns.contains(column)));
            let may_change = program[atom.relation].is_plain_set() && strata.together(atom.relation, relation);
            (may_change && !is_taken).then_some((atom.relation, Group { columns, shape }))
        };
        let next = rules.iter().find_map(|rule| {
            let atoms = || rule.atoms().chain([&rule.head]);
            let tuples = atoms().flat_map(|atom| {
                groups.get(&atom.relation).into_iter().flatten().map(|group| select(&atom.args, &group.columns))
            });
            let mut of_vars = tuples.filter(|fields| distinct(vars_of(fields)).len() == fields.len());
            of_vars.find_map(|fields| atoms().find_map(|atom| unpacked(atom, &fields)))
        });
        let Some((relation, group)) = next else { return groups };
        groups.entry(relation).or_default().push(group);
    }
}

/// Whether the recursion never needs a field of a record that it reads, except to look it up in what is finished.
fn stay_together(rule: &Rule, strata: &Strata, groups: &Groups) -> bool {
    let mut rule = rule.clone();
    share_equal_records(&mut rule);
    let stored = |atom: &Atom| {
        let columns = stored_columns(atom.args.len(), groups.get(&atom.relation).map_or(&[], |own| own));
        Vec::from_iter(columns.iter().map(|held| select(&atom.args, held)))
    };
    let read =
        Vec::from_iter(rule.atoms().filter(|atom| strata.together(atom.relation, rule.head.relation)).flat_map(stored));
    let written = stored(&rule.head);
    let is_apart = |tuple: &Vec<Term>, other: &Vec<Term>| {
        tuple == other || vars_of(tuple).all(|var| !other.contains(&Term::Var(var)))
    };
    read.iter()
        .filter(|tuple| tuple.len() > 1)
        .all(|tuple| read.iter().chain(&written).all(|other| is_apart(tuple, other)))
}

/// A negation needs the whole record. And which literals depend on a term that fails must stay as it is.
fn can_pack(rule: &Rule, groups: &Groups) -> bool {
    rule.literals().all(|literal| {
        let (Literal::Atom(atom) | Literal::Negated(atom)) = literal else { return true };
        groups.get(&atom.relation).into_iter().flatten().all(|group| {
            let fields = select(&atom.args, &group.columns);
            let wildcards = fields.iter().filter(|field| **field == Term::Any).count();
            let is_whole = literal.atom().is_some() || wildcards == 0 || wildcards == fields.len();
            is_whole && !vars_of(&fields).any(|var| rule.results().contains(&var))
        })
    })
}

/// For each column of a packed relation, the columns that it holds. A group stands where its first column stood.
fn stored_columns(arity: usize, groups: &[Group]) -> Vec<Vec<usize>> {
    let holder = |column: usize| {
        groups.iter().find(|group| group.columns.contains(&column)).map_or(vec![column], |group| group.columns.clone())
    };
    distinct((0..arity).map(holder))
}

fn pack_columns(program: &mut Program, id: RelationId, groups: &[Group]) -> Vec<Vec<usize>> {
    let stored = stored_columns(program[id].arity(), groups);
    let column = |held: &Vec<usize>| {
        let fields = select(&program[id].columns, held);
        let name = Vec::from_iter(fields.iter().map(|field| &*field.name)).join("_");
        Column { name, ty: if held.len() == 1 { fields[0].ty } else { Type::Record(groups[0].shape) } }
    };
    program[id].columns = stored.iter().map(column).collect();
    stored
}

fn pack_rule(rule: &mut Rule, groups: &Groups) {
    if !rule.reads().iter().map(|read| read.0).chain([&rule.head]).any(|atom| groups.contains_key(&atom.relation)) {
        return;
    }
    share_equal_records(rule);
    let mut head = rule.head.clone();
    let mut body = std::mem::take(&mut rule.body);
    pack_scope(rule, &mut body, Some(&mut head), groups);
    rule.head = head;
    rule.body = body;
    drop_unused_records(rule, groups);
}

/// Makes one variable of two that are the same record, so that a tuple with that in it is passed on and not made again.
fn share_equal_records(rule: &mut Rule) {
    let same = |first: &Literal, second: &Literal| match (first, second) {
        (
            Literal::Record { whole: kept, shape, branch, fields },
            Literal::Record { whole: Term::Var(dropped), shape: a, branch: b, fields: c },
        ) => ((shape, branch, fields) == (a, b, c) && !fields.contains(&Term::Any)).then(|| (kept.clone(), *dropped)),
        _ => None,
    };
    for later in (0..rule.body.len()).rev() {
        if let Some((kept, dropped)) = rule.body[..later].iter().find_map(|earlier| same(earlier, &rule.body[later])) {
            rule.body.remove(later);
            rule.for_each_term(&mut |term| {
                if term.var() == Some(dropped) {
                    *term = kept.clone();
                }
            });
        }
    }
}

/// Packs the atoms of a rule's body and its head, or those of an aggregate. Equal tuples share their record.
fn pack_scope(rule: &mut Rule, body: &mut Vec<Literal>, head: Option<&mut Atom>, groups: &Groups) {
    let mut atoms = Vec::from_iter(head);
    for literal in body.iter_mut() {
        match literal {
            Literal::Atom(atom) | Literal::Negated(atom) => atoms.push(atom),
            Literal::Aggregate(aggregate) => pack_scope(rule, &mut aggregate.body, None, groups),
            _ => {}
        }
    }
    let mut records: Vec<(usize, Vec<Term>, Term)> = Vec::new();
    for atom in atoms {
        let Some(own) = groups.get(&atom.relation) else { continue };
        let shape = own[0].shape;
        let mut pack = |mut fields: Vec<Term>| {
            if fields.len() == 1 || fields.iter().all(|field| *field == Term::Any) {
                return fields.remove(0);
            }
            // Nothing reads the variable of a `_`, so any type with a code will do.
            fields
                .iter_mut()
                .filter(|field| **field == Term::Any)
                .for_each(|field| *field = rule.add_var("", Type::Text));
            if let Some((.., whole)) = records.iter().find(|known| (known.0, &known.1) == (shape, &fields)) {
                return whole.clone();
            }
            let name =
                Vec::from_iter(vars_of(&fields).map(|var| &*rule[var].name).filter(|name| !name.is_empty())).join("_");
            let whole = rule.add_var(&name, Type::Record(shape));
            records.push((shape, fields, whole.clone()));
            whole
        };
        atom.args = stored_columns(atom.args.len(), own).iter().map(|held| pack(select(&atom.args, held))).collect();
    }
    body.extend(records.into_iter().map(|(shape, fields, whole)| Literal::Record { whole, shape, branch: 0, fields }));
}

/// A record whose fields nothing else has is never taken apart.
fn drop_unused_records(rule: &mut Rule, groups: &Groups) {
    let mut uses = vec![0; rule.vars.len()];
    rule.for_each_term(&mut |term| term.var().into_iter().for_each(|var| uses[var.0] += 1));
    let is_packed = |shape: usize| groups.values().any(|own| own[0].shape == shape);
    let is_unused = |field: &Term| field.var().is_some_and(|var| uses[var.0] == 1);
    rule.body.retain(|literal| !matches!(literal, Literal::Record { shape, fields, .. } if is_packed(*shape) && fields.iter().all(is_unused)));
}
