//! The order in which relations are computed.

use crate::graph;
use crate::program::{Atom, Origin, Program, Reading, RelationId, Rule, Rust, Source};

/// The relations in groups that depend on each other, each group after those that it reads.
pub struct Strata {
    pub groups: Vec<Vec<RelationId>>,
    /// For each relation, the relations that it reads.
    pub reads: Vec<Vec<usize>>,
    group_of: Vec<usize>,
}

impl Strata {
    pub fn of(program: &Program) -> Strata {
        Strata::with(program, [])
    }

    /// The strata if, besides, the first of each pair read the second.
    pub fn with(program: &Program, further: impl IntoIterator<Item = (RelationId, RelationId)>) -> Strata {
        let mut reads = vec![Vec::new(); program.relations.len()];
        for rule in &program.rules {
            reads[rule.head.relation.0].extend(rule.reads().iter().map(|(atom, _)| atom.relation.0));
        }
        for id in program.ids() {
            match program[id].origin {
                Origin::Candidates(head) | Origin::Due(head) | Origin::Choices(head) | Origin::Waiting(head) => {
                    reads[id.0].push(head.0)
                }
                Origin::Classes(owner) | Origin::Found { part: owner, .. } => reads[owner.0].push(id.0),
                _ => {}
            }
        }
        further.into_iter().for_each(|(reader, read)| reads[reader.0].push(read.0));
        Strata::of_reads(reads)
    }

    pub fn of_reads(reads: Vec<Vec<usize>>) -> Strata {
        let components = graph::strong_components(&reads);
        let mut group_of = vec![0; reads.len()];
        for (stratum, members) in components.iter().enumerate() {
            members.iter().for_each(|&member| group_of[member] = stratum);
        }
        let groups = components.into_iter().map(|members| members.into_iter().map(RelationId).collect()).collect();
        Strata { groups, reads, group_of }
    }

    pub fn number(&self, relation: RelationId) -> usize {
        self.group_of[relation.0]
    }

    pub fn together(&self, a: RelationId, b: RelationId) -> bool {
        self.number(a) == self.number(b)
    }

    /// The relations that are computed together with this one, itself included.
    pub fn group(&self, relation: RelationId) -> &[RelationId] {
        &self.groups[self.number(relation)]
    }

    /// For each group, the rules of its relations.
    pub fn rules_by_stratum<'a>(&self, program: &'a Program) -> Vec<Vec<&'a Rule>> {
        let mut rules = vec![Vec::new(); self.groups.len()];
        program.rules.iter().for_each(|rule| rules[self.number(rule.head.relation)].push(rule));
        rules
    }

    pub fn is_recursive(&self, relation: RelationId) -> bool {
        self.reads[relation.0].iter().any(|&read| self.together(relation, RelationId(read)))
    }

    /// Whether the relation is in a recursion that is computed key by key.
    pub fn is_acyclic(&self, program: &Program, relation: RelationId) -> bool {
        self.is_recursive(relation) && self.group(relation).iter().any(|&id| program[id].acyclic.is_some())
    }

    /// For each relation, whether computing `roots` needs it.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = RelationId>) -> Vec<bool> {
        graph::reachable(&self.reads, roots.into_iter().map(|root| root.0))
    }

    /// The atoms that need a relation to be complete while it is still being computed.
    pub fn violations<'a>(&self, program: &'a Program) -> Vec<(&'a Rule, &'a Atom, Reading)> {
        let reads =
            program.rules.iter().flat_map(|rule| rule.reads().into_iter().map(move |(atom, how)| (rule, atom, how)));
        let needs_all =
            |atom: &Atom, how: Reading| how.needs_all_rows() && program[atom.relation].origin != Origin::Dominated;
        reads
            .filter(|&(rule, atom, how)| needs_all(atom, how) && self.together(rule.head.relation, atom.relation))
            .filter(|(rule, ..)| !self.is_acyclic(program, rule.head.relation))
            .collect()
    }
}

/// For each relation, whether an output or a query depends on it.
fn needed_by_results(program: &Program) -> Vec<bool> {
    let asked = program.queries.iter().flat_map(|query| query.given.iter().chain([&query.answers])).copied();
    Strata::of(program).needed_by(program.ids().filter(|&id| program[id].is_output()).chain(asked))
}

/// The calls of the host's functions that an output or a query depends on.
pub fn needed_calls(program: &Program) -> Vec<&Rust> {
    let is_needed = needed_by_results(program);
    program.rules.iter().filter(|rule| is_needed[rule.head.relation.0]).flat_map(Rule::foreign_calls).collect()
}

/// The program with an empty relation for each input that no output or query depends on.
///
/// Large analyses declare the inputs of all their variants, and Soufflé asks for no file that it has no use for.
pub fn without_unread_inputs(program: &Program) -> Program {
    let is_needed = needed_by_results(program);
    let mut program = program.clone();
    for (relation, is_needed) in program.relations.iter_mut().zip(is_needed) {
        if !is_needed && let Source::Input { name, directives } = &relation.source {
            program.unread_inputs.push((name.clone(), directives.clone()));
            relation.source = Source::Rules;
        }
    }
    program
}
