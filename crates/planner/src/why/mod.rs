//! What `why` and `trace` need: a plan that keeps every relation, and the rules in the user's terms.
//!
//! The core language has relations of its own for inputs, facts and subsumption. Here they are the user's again, and
//! what an `eqrel` implies becomes rules.

mod core;
mod describe;
mod parts;
mod question;
mod slice;

pub use question::Questions;
pub use slice::{Slice, SliceInput};

use datalog_ir::why::View;
use parts::Part;

use crate::draft::Draft;
use datalog_ir::program::{Atom, Literal, Origin, Program, RelationId, Rule, Semantics, Term};
use datalog_ir::strata::Strata;

pub struct Why {
    pub plan: Draft,
    /// The written relations, and then the choices of each rule that has goals.
    pub relations: Vec<Described>,
    pub clauses: Vec<Clause>,
}

pub struct Described {
    pub id: RelationId,
    /// The inputs and facts among its rows.
    pub seeds: Vec<RelationId>,
    /// If it has subsumption, the relation of all rows that it ever had.
    pub ever: Option<RelationId>,
}

/// A rule whose atoms are of described relations.
pub struct Clause {
    pub rule: Rule,
    pub role: Role,
    /// How many negations and aggregates lie below it, one under the other.
    pub level: usize,
    pub parts: Vec<Part>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Written,
    Reflexivity,
    Symmetry,
    Transitivity,
    Subsumption,
}

impl Why {
    pub fn of(program: &Program) -> Why {
        let written = program.ids().filter(|&id| program[id].origin == Origin::Written);
        let mut relations: Vec<Described> = written.map(|id| describe(program, id)).collect();
        let plan = plan_all(program, &relations);
        let strata = Strata::of(program);
        let levels = levels(program, &strata);
        let mut choices = choices(program, &plan).into_iter();
        let mut clauses = Vec::new();
        for rule in program.written_rules() {
            let chosen = if rule.goals.is_empty() { None } else { choices.next() };
            relations.extend(chosen.iter().map(|atom| Described { id: atom.relation, seeds: Vec::new(), ever: None }));
            if is_written(program, rule) {
                clauses.push(clause(program, &strata, rule, chosen, levels[strata.number(rule.head.relation)]));
            }
        }
        for id in program.ids().filter(|&id| matches!(program[id].semantics, Semantics::Equivalence)) {
            clauses.extend(closure(program, id, levels[strata.number(id)]));
        }
        Why { plan, relations, clauses }
    }

    /// The number of a relation among those that are described.
    pub fn number(&self, id: RelationId) -> usize {
        self.relations.iter().position(|described| described.id == id).expect("clauses read only described relations")
    }
}

fn describe(program: &Program, id: RelationId) -> Described {
    let parts = program.ids().filter(|&part| program[part].origin == Origin::PartOf(id));
    let (derived, mut seeds): (Vec<_>, Vec<_>) = parts.partition(|&part| program[part].is_derived());
    if !program[id].is_derived() {
        seeds.push(id);
    }
    Described { id, seeds, ever: derived.first().copied() }
}

/// A plan whose results are all derived `relations`, and the choices of each rule.
fn plan_all(program: &Program, relations: &[Described]) -> Draft {
    let mut program = program.clone();
    program.settings.keeps_choices = true;
    let all = relations.iter().flat_map(|described| described.ever.into_iter().chain([described.id]));
    let mut plan = Draft::of_program(program.clone(), all.filter(|&id| program[id].is_derived()).collect());
    let tables: Vec<RelationId> = choices(&program, &plan).iter().map(|atom| atom.relation).collect();
    for stratum in &mut plan.strata {
        stratum.last_relations.retain(|id| !tables.contains(id));
    }
    plan.results.extend(tables);
    plan
}

/// For each rule with goals, in order, the atom of its choices.
fn choices(program: &Program, plan: &Draft) -> Vec<Atom> {
    // The planner also gives goals to the one rule of some `choice-domain`s, which a proof knows nothing of.
    let has_written_goals = |id: RelationId| program.rules_of(id).any(|rule| !rule.goals.is_empty());
    let mut atoms = Vec::new();
    for chooser in plan.choosers.iter().filter(|chooser| chooser.rule.is_some() && has_written_goals(chooser.relation))
    {
        let commits = |rule: &&Rule| rule.atoms().any(|atom| atom.relation == chooser.factors[0].candidates);
        atoms.push(plan.program.rules.iter().find(commits).expect("a rule takes what is chosen").head.clone());
    }
    atoms
}

/// For each stratum, the longest chain of negations and aggregates below it.
fn levels(program: &Program, strata: &Strata) -> Vec<usize> {
    let mut rules: Vec<&Rule> = program.rules.iter().collect();
    rules.sort_by_key(|rule| strata.number(rule.head.relation));
    let mut levels = vec![0; strata.groups.len()];
    for rule in rules {
        let own = strata.number(rule.head.relation);
        for (atom, how) in rule.reads() {
            let read = &program[atom.relation];
            let waits = how.needs_all_rows() && read.is_derived() && read.origin != Origin::Dominated;
            levels[own] = levels[own].max(levels[strata.number(atom.relation)] + usize::from(waits));
        }
    }
    levels
}

/// False for a query, and for the rules that only copy seeds or the rows that survive subsumption.
fn is_written(program: &Program, rule: &Rule) -> bool {
    let head = rule.head.relation;
    let copies = |atom: &Atom| match program[atom.relation].origin {
        Origin::PartOf(whole) => whole == head || !program[atom.relation].is_derived(),
        _ => false,
    };
    program[head].origin != Origin::Auxiliary && !rule.atoms().any(copies)
}

fn clause(program: &Program, strata: &Strata, core: &Rule, chosen: Option<Atom>, level: usize) -> Clause {
    let is_removed = |id: RelationId| program[id].origin == Origin::Dominated;
    let whole = |id: RelationId| if let Origin::PartOf(whole) = program[id].origin { whole } else { id };
    let mut rule = core.clone();
    rule.body.retain(|literal| !matches!(literal, Literal::Negated(atom) if is_removed(atom.relation)));
    let mut role = Role::Written;
    if is_removed(core.head.relation) {
        role = Role::Subsumption;
        rule.head = rule.body.remove(0).atom().expect("a removal starts with the row that it removes").clone();
    }
    rule.head.relation = whole(rule.head.relation);
    rule.redirect(whole);

    let sees_passing_rows = |atom: &Atom| {
        let is_lattice = matches!(program[atom.relation].semantics, Semantics::Lattice(_));
        is_lattice && program[atom.relation].acyclic.is_none() && strata.together(atom.relation, core.head.relation)
            || core.atoms().any(|read| read.relation != atom.relation && whole(read.relation) == atom.relation)
    };
    let view = |atom: &Atom| if sees_passing_rows(atom) { View::Passing } else { View::Derived };
    let known = rule.head.vars().filter(|_| role == Role::Subsumption).collect();
    let parts = parts::of_rule(&rule, known, &view, chosen);
    Clause { rule, role, level, parts }
}

/// The rules that make a relation an equivalence. Transitivity adds one link at a time, which keeps it linear.
fn closure(program: &Program, id: RelationId, level: usize) -> Vec<Clause> {
    let mut rule = Rule::new(Atom::new(id, Vec::new()), program[id].span);
    let [x, y, z] = ["x", "y", "z"].map(|name| rule.add_var(name, program[id].columns[0].ty));
    let atom = |a: &Term, b: &Term| Atom::new(id, vec![a.clone(), b.clone()]);
    let link = |a, b| Part::Atom(atom(a, b), View::Links);
    let implied = [
        (Role::Reflexivity, atom(&x, &x), vec![link(&x, &y)]),
        (Role::Reflexivity, atom(&y, &y), vec![link(&x, &y)]),
        (Role::Symmetry, atom(&y, &x), vec![link(&x, &y)]),
        (Role::Transitivity, atom(&x, &z), vec![Part::Atom(atom(&x, &y), View::Derived), link(&y, &z)]),
    ];
    implied.map(|(role, head, parts)| Clause { rule: rule.sibling(head, Vec::new()), role, level, parts }).into()
}
