//! Passes bindings into a stratum whose rows compete, by a copy of it that derives only some of its independent parts.
//!
//! ```text
//! ?- best(5, 8, km).
//!
//! magic_best_part(s) :- magic_best_bbf(s, city).
//! best_part(s, s, 0) :- magic_best_part(s), road(s, _, _).
//! best_part(s, y, d + km) :- best_part(s, x, d), road(x, y, km).
//! best_bbf(s, city, km) :- magic_best_bbf(s, city), best_part(s, city, km).
//! ```
//!
//! Here a key of a choice is bound, so the part is also *lazy*: it makes a choice only while a key that is asked for
//! has no row.

use super::Form;
use super::adorn::{Adorner, Call, Context, Version};
use super::independence::{Competition, dividing_columns};
use super::keys::keys;
use datalog_ir::program::{
    Atom, Literal, Origin, Phase, Relation, RelationId, Rule, Semantics, Term, Turn, Vars, select,
};

#[derive(Clone)]
pub struct Part {
    /// Holds the values of the dividing columns that are asked for.
    pub magic: RelationId,
    /// Those columns, in the relation that is called.
    pub columns: Vec<usize>,
    pub members: Vec<Member>,
}

#[derive(Clone)]
pub struct Member {
    pub original: RelationId,
    pub copy: RelationId,
    /// Its dividing columns, or its key if it is `acyclic`.
    pub columns: Vec<usize>,
    /// If it is, the keys that are asked for or waited for.
    pub needed: Option<RelationId>,
}

impl Part {
    pub fn member(&self, original: RelationId) -> Option<&Member> {
        self.members.iter().find(|member| member.original == original)
    }
}

impl Adorner<'_> {
    /// Fails with the reason why no binding passes.
    pub fn version_of_part(&mut self, mut call: Call) -> Result<Version, String> {
        if self.form == Form::Stratified && self.competition(call.relation) == Competition::Subsumption {
            return Err("source cannot name the rows that subsumption tests".into());
        }
        let group = self.strata.group(call.relation).to_vec();
        let mut dividing = Vec::new();
        let mut refusals = Vec::new();
        for &column in &call.bound {
            match dividing_columns(self.source, &group, call.relation, column) {
                Ok(columns) => dividing.push(columns),
                Err(reason) => refusals.push((column, reason)),
            }
        }
        let columns_of = |id: RelationId| Vec::from_iter(dividing.iter().map(|columns| columns[&id]));
        let columns = columns_of(call.relation);
        let key = self.bound_key(&call, &columns);
        if columns.is_empty() && key.is_none() {
            return Err(Vec::from_iter(refusals.into_iter().map(|(_, reason)| reason)).join(", and "));
        }
        let outcome = if key.is_some() { "; it stops once it has the rows that are asked for" } else { "" };
        for (column, reason) in refusals {
            self.note_unused(call.relation, column, &format!("{reason}{outcome}"));
        }
        call.bound.retain(|column| key.as_ref().unwrap_or(&columns).contains(column));
        call.fixed.retain(|(column, _)| columns.contains(column));
        call.is_repeated = false;
        if let Some(known) = self.versions.iter().find(|version| version.call == call) {
            return Ok(known.clone());
        }
        Ok(self.add_part(call, &columns_of, key.is_some()))
    }

    /// `columns_of` gives the dividing columns of each relation in the stratum.
    fn add_part(&mut self, call: Call, columns_of: &dyn Fn(RelationId) -> Vec<usize>, is_lazy: bool) -> Version {
        let group = self.strata.group(call.relation).to_vec();
        let columns = columns_of(call.relation);
        let turn = Turn { stratum: self.strata.number(call.relation), phase: Phase::Choose, part: self.versions.len() };
        let is_single = call.fixed.len() == columns.len();
        let members = Vec::from_iter(group.iter().map(|&id| self.add_member(id, columns_of(id), is_single, turn)));
        for member in &members {
            let is_head = |other: &&Member| self.source[member.original].origin == Origin::Choices(other.original);
            if let Some(head) = members.iter().find(is_head) {
                self.program[member.copy].origin = Origin::Choices(head.copy);
            }
        }
        let name = format!("magic_{}_part", self.source[call.relation].name);
        let magic_columns = select(&self.source[call.relation].columns, &columns);
        let magic = self.program.add_relation(&name, magic_columns, Origin::PartOf(call.relation));
        let version = self.add_reader(call, Part { magic, columns, members }, is_lazy.then_some(turn));
        self.add_version(version.clone());
        version
    }

    /// The relations that have a part with no dividing column, which only its early end makes cheaper than the whole.
    pub fn undivided(&self) -> Vec<RelationId> {
        let is_undivided = |version: &&Version| version.part.as_ref().is_some_and(|part| part.columns.is_empty());
        self.versions.iter().filter(is_undivided).map(|version| version.call.relation).collect()
    }

    /// A key of a greedy recursion among the bound columns. Outside a recursion all candidates are offered at the start,
    /// so stopping early would save little.
    fn bound_key(&self, call: &Call, dividing: &[usize]) -> Option<Vec<usize>> {
        let may_stop = self.form == Form::Evaluated
            && self.competition(call.relation) == Competition::Choice
            && self.strata.is_recursive(call.relation);
        let is_bound = |key: &Vec<usize>| !key.is_empty() && key.iter().all(|column| call.bound.contains(column));
        let key = may_stop.then(|| keys(self.source, call.relation))?.into_iter().find(is_bound)?;
        dividing.iter().all(|column| key.contains(column)).then_some(key)
    }

    /// If the part `is_single`, all its rows agree in the dividing `columns`, so no key needs to have those.
    pub fn add_member(&mut self, original: RelationId, columns: Vec<usize>, is_single: bool, turn: Turn) -> Member {
        let Relation { name, columns: all_columns, origin, mut semantics, acyclic, span, .. } =
            self.source[original].clone();
        if let Semantics::Choice { keys, .. } = &mut semantics {
            let can_shrink = |key: &&mut Vec<usize>| is_single && key.iter().any(|column| !columns.contains(column));
            keys.iter_mut().filter(can_shrink).for_each(|key| key.retain(|column| !columns.contains(column)));
        }
        let origin = if origin == Origin::Dominated { origin } else { Origin::PartOf(original) };
        let copy = self.program.add_relation(&format!("{name}_part"), all_columns, origin);
        self.program[copy].semantics = semantics;
        self.program[copy].span = span;
        self.program[copy].acyclic = acyclic;
        self.program[copy].turn = Some(turn);
        Member { original, copy, columns, needed: None }
    }

    /// Adds the version that callers read, which has the rows of the part that they ask for. A lazy one has a `turn`.
    pub fn add_reader(&mut self, call: Call, part: Part, turn: Option<Turn>) -> Version {
        let name = self.adorned_name(&call);
        let columns = self.source[call.relation].columns.clone();
        let rows = part.member(call.relation).expect("a relation is in its own stratum").copy;
        let relation = self.program.add_relation(&name, columns.clone(), Origin::PartOf(call.relation));
        let mut rule = self.program.copy_rule(rows, relation);
        let mut magic = part.magic;
        if turn.is_some() {
            let key_columns = select(&columns, &call.bound);
            magic = self.program.add_relation(&format!("magic_{name}"), key_columns, Origin::PartOf(call.relation));
            let asked = Literal::Atom(Atom::new(magic, select(&rule.head.args, &call.bound)));
            let part_asked = Atom::new(part.magic, select(&rule.head.args, &part.columns));
            self.program.rules.push(rule.sibling(part_asked, vec![asked.clone()]));
            rule.body.insert(0, asked);
            self.program[relation].origin = Origin::Found { asked: magic, part: rows };
            self.program[relation].turn = turn;
            self.program[magic].turn = turn;
        }
        self.program.rules.push(rule);
        Version { call, relation, magic: Some(magic), part: Some(part) }
    }

    pub fn add_part_rules(&mut self, call: &Call, part: &Part) {
        let source = self.source;
        // In their written order, since subsumption removes a row before other rules see it.
        for written in &source.rules {
            let Some(member) = part.member(written.head.relation) else { continue };
            let is_recursive = written.atoms().any(|atom| part.member(atom.relation).is_some());
            let mut rule = written.clone();
            rule.head.relation = member.copy;
            rule.redirect(|id| part.member(id).map_or(id, |member| member.copy));
            let guard = Atom::new(part.magic, select(&rule.head.args, &member.columns));
            let fixed = part.columns.iter().zip(&guard.args).filter_map(|(column, term)| {
                let (_, value) = call.fixed.iter().find(|fixed| fixed.0 == *column)?;
                Some((term.var()?, value.clone()))
            });
            let fixed = Vec::from_iter(fixed);
            if !is_recursive {
                self.add_rule(rule, Some(guard), fixed, call.context);
            } else if self.competition(call.relation) == Competition::Choice {
                self.add_rule(rule, None, fixed, call.context);
            } else {
                self.add_improving_rule(rule, &guard, call);
            }
        }
    }

    /// A lattice is visited from its best value to its worst, and would lose that order if it had to wait for the rows
    /// that it joins. So those are narrowed only by the dividing columns, before the recursion starts.
    fn add_improving_rule(&mut self, mut rule: Rule, guard: &Atom, call: &Call) {
        self.narrow_by_guard(&mut rule, guard, call.context, "a recursion that improves its rows reads it");
        self.program.rules.push(rule);
    }

    /// Passes only the variables of `guard` to the atoms of a rule. One that has none is read whole, for this `reason`.
    pub fn narrow_by_guard(&mut self, rule: &mut Rule, guard: &Atom, context: Context, reason: &str) {
        let bound = Vars::from_iter(guard.vars());
        let mut asked = Vec::new();
        for literal in &mut rule.body {
            let is_positive = literal.atom().is_some();
            literal.for_each_atom(&mut |atom| {
                if atom.args.iter().filter_map(Term::var).any(|var| bound.contains(&var)) {
                    let call = self.call(atom, is_positive, &bound, &[], context);
                    asked.extend(self.restrict(atom, call, is_positive, true));
                } else if atom.relation.0 < self.source.relations.len() {
                    self.note_whole(atom.relation, reason);
                }
            });
        }
        let asking = asked.into_iter().map(|asked| rule.sibling(asked, vec![Literal::Atom(guard.clone())]));
        self.program.rules.extend(asking);
        self.adorned.push(rule.clone());
    }
}
