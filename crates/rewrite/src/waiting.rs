//! Lets a rule wait for a relation that it needs complete, where what is asked of that relation depends on the rule.
//!
//! ```text
//! reached(y) :- reached(x), edge(x, y), !blocked_b(y).
//! magic_blocked_b(y) :- reached(x), edge(x, y).
//! ```
//!
//! These are not stratified, but the source was. So `blocked_b` is complete for a row of its magic set once nothing is
//! left to derive, and no subquery of a lower stratum is open. The rule gets one more atom, which says so:
//!
//! ```text
//! reached(y) :- reached(x), edge(x, y), ready_blocked_b(y), !blocked_b(y).
//! waiting_blocked_b(y) :- magic_blocked_b(y).
//! ready_blocked_b(y) :- waiting_blocked_b(y).        // the fixpoint runs this only in its turn
//! ```
//!
//! This is the extended magic of Tekle and Liu. It serves aggregates and lattices too. A join makes its tests first, so
//! no aggregate is folded before its group is ready.

use super::Form;
use super::adorn::{Adorner, Version};
use super::independence::Competition;
use datalog_ir::program::{Atom, Classification, Literal, Method, Origin, Phase, RelationId, Rule, Turn, select};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// A relation of the source whose readers cannot wait for it.
#[derive(Clone, Copy, PartialEq)]
pub enum Cycle {
    /// Those that negate or aggregate it.
    Negated(RelationId),
    Any(RelationId),
}

impl Adorner<'_> {
    pub fn add_waits(&mut self) -> Result<(), Cycle> {
        let strata = Strata::with(&self.program, self.classifications.iter().flat_map(Classification::dependencies));
        self.check_keyed_parts(&strata)?;
        let can_wait = self.can_wait(&strata);
        let mut readies = BTreeMap::new();
        for number in 0..self.program.rules.len() {
            for (atom, phase) in self.incomplete_reads(&self.program.rules[number], &strata)? {
                let is_read = |version: &&Version| match phase {
                    Phase::Improve => version.relation == self.program.rules[number].head.relation,
                    _ => version.relation == atom.relation,
                };
                let version = self.versions.iter().find(is_read).expect("only versions get into cycles").clone();
                if !can_wait {
                    let original = version.call.relation;
                    return Err(if phase == Phase::Improve { Cycle::Any(original) } else { Cycle::Negated(original) });
                }
                let ready =
                    *readies.entry(atom.relation).or_insert_with(|| self.add_ready(&version, atom.relation, phase));
                let asked = if version.magic.is_some() { select(&atom.args, &version.call.bound) } else { Vec::new() };
                self.program.rules[number].body.push(Literal::Atom(Atom::new(ready, asked)));
            }
        }
        Ok(())
    }

    /// Passes of QSQ and step 1 of counting have no turns.
    fn can_wait(&self, strata: &Strata) -> bool {
        let is_cyclic = |step: &Classification| strata.together(step.counting, step.arcs);
        self.form == Form::Evaluated && self.query.method != Method::Qsq && !self.classifications.iter().any(is_cyclic)
    }

    /// The atoms of a rule whose relations are computed together with its head, and may lack rows or have wrong ones.
    fn incomplete_reads(&self, rule: &Rule, strata: &Strata) -> Result<Vec<(Atom, Phase)>, Cycle> {
        let head = rule.head.relation;
        let reader = self.versions.iter().find(|version| version.relation == head && version.part.is_some());
        let mut reads = Vec::new();
        for (atom, how) in rule.reads().into_iter().filter(|(atom, _)| strata.together(atom.relation, head)) {
            let read = &self.program[atom.relation];
            if how.needs_all_rows() && read.origin != Origin::Dominated && !strata.is_acyclic(&self.program, head) {
                reads.push((atom.clone(), Phase::Read));
            }
            let Some(Version { call, .. }) = reader else { continue };
            match self.competition(call.relation) {
                Competition::Choice if self.form == Form::Evaluated => {}
                Competition::Lattice => reads.push((atom.clone(), Phase::Improve)),
                _ => return Err(Cycle::Any(call.relation)),
            }
        }
        Ok(reads)
    }

    /// Adds the relation of the bindings for which `awaited` is complete. That is the version, or its part.
    fn add_ready(&mut self, version: &Version, awaited: RelationId, phase: Phase) -> RelationId {
        let turn = Turn { stratum: self.strata.number(version.call.relation), phase, part: awaited.0 };
        let name = self.program[awaited].name.clone();
        let columns = version.magic.map(|magic| self.program[magic].columns.clone()).unwrap_or_default();
        let waiting = self.program.add_relation(&format!("waiting_{name}"), columns.clone(), Origin::Waiting(awaited));
        let ready = self.program.add_relation(&format!("ready_{name}"), columns, Origin::PartOf(awaited));
        self.program[waiting].turn = Some(turn);
        self.program[ready].turn = Some(turn);
        let asked = match version.magic {
            Some(magic) => self.program.copy_rule(magic, waiting),
            None => Rule::new(Atom::new(waiting, Vec::new()), self.query.span),
        };
        self.program.rules.extend([asked, self.program.copy_rule(waiting, ready)]);
        ready
    }
}
