//! Passes a key into a recursion that is `acyclic`, by a copy of it for only that key and those that it waits for.
//!
//! ```text
//! ?- wins(20).
//!
//! needed_wins(20).
//! needed_wins(q) :- needed_wins(p), move(p, q).
//! wins_part(p) :- needed_wins(p), move(p, q), !wins_part(q).
//! ```

use super::adorn::{Adorner, Call, Context, Version};
use super::magic::is_derived_negation;
use super::parts::{Member, Part};
use super::waiting::Cycle;
use datalog_ir::acyclic::{key_of, recursive_atoms};
use datalog_ir::program::{Atom, Literal, Origin, Phase, RelationId, Rule, Turn, select};
use datalog_ir::strata::Strata;

impl Adorner<'_> {
    /// Fails with the reason why no binding passes.
    pub fn version_by_keys(&mut self, mut call: Call) -> Result<Version, String> {
        let key = self.key(call.relation);
        if !key.iter().all(|column| call.bound.contains(column)) {
            return Err("it is `acyclic`, and a rule reads it without all of its key".into());
        }
        call = Call { bound: key.clone(), fixed: Vec::new(), is_repeated: false, ..call };
        if let Some(known) = self.versions.iter().find(|version| version.call == call) {
            return Ok(known.clone());
        }
        let turn = Turn { stratum: self.strata.number(call.relation), phase: Phase::Choose, part: self.versions.len() };
        let group = self.strata.group(call.relation).to_vec();
        let members = Vec::from_iter(group.into_iter().map(|id| self.add_keyed_member(id, turn)));
        let called = members.iter().find(|member| member.original == call.relation);
        let magic = called.and_then(|member| member.needed).expect("a relation is in its own stratum");
        let version = self.add_reader(call, Part { magic, columns: key, members }, None);
        self.add_version(version.clone());
        Ok(version)
    }

    fn key(&self, relation: RelationId) -> Vec<usize> {
        self.source[relation].acyclic.clone().expect("the checks give each relation of the recursion a key")
    }

    fn add_keyed_member(&mut self, original: RelationId, turn: Turn) -> Member {
        let key = self.key(original);
        let relation = &self.source[original];
        let name = format!("needed_{}", relation.name);
        let needed = self.program.add_relation(&name, select(&relation.columns, &key), Origin::PartOf(original));
        Member { needed: Some(needed), ..self.add_member(original, key, false, turn) }
    }

    pub fn add_rules_by_keys(&mut self, call: &Call, part: &Part) {
        let source = self.source;
        let member_of = |atom: &Atom| part.members.iter().find(|member| member.copy == atom.relation);
        let needed = |atom: &Atom| {
            let member = member_of(atom).expect("it is of the recursion");
            Atom::new(member.needed.expect("each member has them"), select(&atom.args, &member.columns))
        };
        // The copy needs what it reads complete, so it shares no version with a rule that reads the copy.
        let context = Context::Negation(part.member(call.relation).map_or(call.relation, |member| member.copy));
        for written in &source.rules {
            let Some(member) = part.member(written.head.relation) else { continue };
            let mut rule = written.clone();
            rule.head.relation = member.copy;
            rule.redirect(|id| part.member(id).map_or(id, |member| member.copy));
            let guard = needed(&rule.head);
            self.narrow_by_guard(&mut rule, &guard, context, "an `acyclic` recursion reads it by more than its key");

            for occurrence in recursive_atoms(&rule, &|atom| member_of(atom).is_some()) {
                let keys = [&guard.args[..], &key_of(&self.program, occurrence.atom)].concat();
                let mut body = vec![Literal::Atom(guard.clone())];
                body.extend(
                    occurrence.deciding(&keys).into_iter().filter(|each| !is_derived_negation(&self.program, each)),
                );
                self.program.rules.push(Rule { drops_failures: true, ..rule.sibling(needed(occurrence.atom), body) });
            }
            rule.body.insert(0, Literal::Atom(guard));
            self.program.rules.push(rule);
        }
    }

    /// A copy must know all its keys before it starts, so none may depend on its rows.
    pub fn check_keyed_parts(&self, strata: &Strata) -> Result<(), Cycle> {
        for version in &self.versions {
            let mut members = version.part.iter().flat_map(|part| &part.members);
            let is_entangled = |member: &Member| {
                member.needed.is_some()
                    && strata.group(member.copy).iter().any(|&id| self.program[id].acyclic.is_none())
            };
            if members.any(is_entangled) {
                return Err(Cycle::Any(version.call.relation));
            }
        }
        Ok(())
    }
}
