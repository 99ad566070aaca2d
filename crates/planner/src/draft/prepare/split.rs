//! Splits long recursive rules, so that the recursion is unions of whole sets.
//!
//! The *carrier* of a rule is the recursive atom whose set goes to the head. The other atoms say where it goes, which is
//! a *flow*, and is derived once:
//!
//! ```text
//! pt(f, h) :- call(s, m), actual(n, s, a), formal(n, m, f), pt(a, h).
//!
//! pt_flow(a, f) :- call(s, m), actual(n, s, a), formal(n, m, f).
//! pt(f, h) :- pt_flow(a, f), pt(a, h).
//! ```
//!
//! Where the rest asks only for a property of each value, the set is first sorted by that, into *kinds*:
//!
//! ```text
//! pt(this, h) :- pt(v, h), type(h, t), call(v, name), lookup(t, name, this).
//!
//! pt_kinds(v, t, h) :- pt(v, h), type(h, t), call(v, _).
//! pt(this, h) :- pt_kinds(v, t, h), call(v, name), lookup(t, name, this).
//! ```

use super::helpers::{define, extract, having, is_timeless, remove};
use crate::choice::Chooser;
use crate::draft::Domains;
use crate::draft::layout::{self, Findings};
use datalog_ir::graph;
use datalog_ir::program::{Atom, Literal, Program, RelationId, Rule, Term, VarId, Vars, bind_all, distinct, select};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

/// Sorting a value into its kind takes about as long as so many look-ups.
const FEWEST_SAVED: usize = 3;

/// Pins the set columns that the split rules rely on.
pub fn split(program: &mut Program, choosers: &[Chooser], findings: &mut Findings) {
    let strata = Strata::of(program);
    let is_long = |rule: &Rule| {
        let head = rule.head.relation;
        rule.atoms().count() > 2
            && rule.atoms().any(|atom| strata.together(atom.relation, head))
            && program[head].is_plain_set()
            && is_timeless(program, &strata, rule)
    };
    let long = Vec::from_iter((0..program.rules.len()).filter(|&number| is_long(&program.rules[number])));
    if long.is_empty() {
        return;
    }
    let set_columns = layout::set_columns(program, &strata, &Domains::of(program, choosers), findings);
    let pinned = &mut findings.pinned;
    let mut splitter = Splitter { program, strata: &strata, set_columns, pinned, helpers: Vec::new() };
    // A rule that carries no set can then share the kinds of one that does.
    let (carrying, others): (Vec<_>, Vec<_>) =
        long.into_iter().partition(|&number| splitter.carrier(&splitter.program.rules[number]).is_some());
    for number in carrying.into_iter().chain(others) {
        let mut rule = splitter.program.rules[number].clone();
        splitter.split(&mut rule);
        splitter.program.rules[number] = rule;
    }
}

struct Splitter<'a> {
    program: &'a mut Program,
    strata: &'a Strata,
    /// What they would be if no rule were split.
    set_columns: Vec<usize>,
    pinned: &'a mut BTreeMap<RelationId, usize>,
    /// Each relation of kinds or keys, with its definition.
    helpers: Vec<(Definition, RelationId)>,
}

/// The terms of a helper's head and of each literal, with variables numbered as they come.
#[derive(PartialEq)]
struct Definition(Vec<(Option<RelationId>, Vec<Term>)>);

impl Definition {
    fn of(head: &[VarId], body: &[Literal]) -> Definition {
        let order = distinct(body.iter().flat_map(Literal::vars));
        let renamed = |term: &Term| {
            order
                .iter()
                .position(|&var| Some(var) == term.var())
                .map_or(term.clone(), |number| Term::Var(VarId(number)))
        };
        let head = (None, head.iter().map(|&var| renamed(&Term::Var(var))).collect());
        let literal = |literal: &Literal| {
            let mut terms = Vec::from_iter(literal.terms().map(renamed));
            if let Literal::Record { branch, .. } = literal {
                terms.push(Term::Const(datalog_ir::program::Constant::number(*branch as i64)));
            }
            (literal.atom().map(|atom| atom.relation), terms)
        };
        Definition([head].into_iter().chain(body.iter().map(literal)).collect())
    }
}

impl Splitter<'_> {
    /// The relations that splitting has added are all recursive.
    fn is_recursive(&self, rule: &Rule, atom: &Atom) -> bool {
        atom.relation.0 >= self.set_columns.len() || self.strata.together(atom.relation, rule.head.relation)
    }

    /// The variable of an atom's set column, if it has that once.
    fn set_var(&self, atom: &Atom) -> Option<VarId> {
        let var = atom.args.get(self.set_columns[atom.relation.0])?.var()?;
        (self.program[atom.relation].is_plain_set() && atom.vars().filter(|&own| own == var).count() == 1)
            .then_some(var)
    }

    /// The place of the one recursive atom that has the variable of the head's set, as its own set.
    fn carrier(&self, rule: &Rule) -> Option<(usize, VarId)> {
        let var = self.set_var(&rule.head)?;
        let mut recursive = having(&rule.body, var);
        recursive.retain(|&position| rule.body[position].atom().is_some_and(|atom| self.is_recursive(rule, atom)));
        let [only] = recursive[..] else { return None };
        (self.set_var(rule.body[only].atom()?) == Some(var)).then_some((only, var))
    }

    fn only_recursive(&self, rule: &Rule) -> Option<(usize, VarId)> {
        let mut recursive = rule
            .body
            .iter()
            .enumerate()
            .filter(|(_, literal)| literal.atom().is_some_and(|atom| self.is_recursive(rule, atom)));
        let (position, literal) = recursive.next().filter(|_| recursive.next().is_none())?;
        Some((position, self.set_var(literal.atom()?)?))
    }

    fn split(&mut self, rule: &mut Rule) {
        let carrier = self.carrier(rule);
        let Some((position, var)) = carrier.or_else(|| self.only_recursive(rule)) else { return };
        let Some(atom) = rule.body[position].atom().cloned() else { return };
        let relations = self.program.relations.len();
        self.sort_into_kinds(rule, position, var);
        if carrier.is_some() {
            self.separate_flows(rule, &atom, var);
        }
        if self.program.relations.len() > relations {
            let relied_on = [atom.relation].into_iter().chain(carrier.map(|_| rule.head.relation));
            self.pinned.extend(relied_on.map(|id| (id, self.set_columns[id.0])));
        }
    }

    /// The places of the literals that find properties of `var`: its fields, and the finished atoms that have those or it.
    fn properties(&self, rule: &Rule, carrier: usize, var: VarId) -> Option<Vec<usize>> {
        let mut parts = Vars::from([var]);
        let mut properties = Vec::new();
        let is_opened = |position: usize, parts: &Vars| matches!(&rule.body[position], Literal::Record { whole: Term::Var(whole), .. } if parts.contains(whole));
        while let Some(record) =
            (0..rule.body.len()).find(|position| !properties.contains(position) && is_opened(*position, &parts))
        {
            parts.extend(rule.body[record].vars());
            properties.push(record);
        }
        for (position, literal) in rule.body.iter().enumerate() {
            let Literal::Atom(atom) = literal else { continue };
            if position != carrier && atom.vars().any(|own| parts.contains(&own)) {
                properties.push(Some(position).filter(|_| !self.is_recursive(rule, atom))?);
            }
        }
        Some(properties)
    }

    fn sort_into_kinds(&mut self, rule: &mut Rule, carrier: usize, var: VarId) -> Option<()> {
        let properties = self.properties(rule, carrier, var)?;
        let key = distinct(rule.body[carrier].vars().into_iter().filter(|&own| own != var));
        let found = distinct(properties.iter().flat_map(|&position| rule.body[position].vars()));
        let moved = [&[carrier], &properties[..]].concat();
        let mut rest = rule.body.clone();
        let mut part = remove(&mut rest, &moved);
        let is_used = |own: &VarId| !having(&rest, *own).is_empty() || rule.head.args.contains(&Term::Var(*own));
        let kind = Vec::from_iter(found.iter().copied().filter(|&own| own != var && is_used(&own)));

        let has_any = |atom: &Atom, vars: &[VarId]| atom.vars().any(|own| vars.contains(&own));
        let atoms = || rest.iter().filter_map(Literal::atom);
        let users = Vec::from_iter(atoms().filter(|atom| has_any(atom, &key) && !self.is_recursive(rule, atom)));
        // If an atom had both a key and a kind, it might find the kinds of a key far sooner than the set does.
        let is_gain = atoms().count() >= FEWEST_SAVED
            && atoms().any(|atom| has_any(atom, &kind))
            && users.iter().any(|atom| atom.vars().any(|own| !key.contains(&own)))
            && !atoms().any(|atom| has_any(atom, &key) && has_any(atom, &kind))
            && having(&rest, var).is_empty()
            && !found.iter().any(|own| key.contains(own));
        if !is_gain || part.iter().flat_map(Literal::vars).any(|own| rule.results().contains(&own)) {
            return None;
        }

        let only_key =
            |arg: &Term| if arg.var().is_some_and(|own| !key.contains(&own)) { Term::Any } else { arg.clone() };
        part.extend(
            users.iter().map(|user| Literal::Atom(Atom::new(user.relation, user.args.iter().map(only_key).collect()))),
        );
        let mut vars = [&key[..], &kind, &[var]].concat();
        if !is_used(&var) && self.known(&vars, &part).is_none() {
            vars.pop();
        }
        let kinds = self.helper(rule, &vars, part, "kinds");
        self.pinned.insert(kinds.relation, vars.len() - 1);
        rest.push(Literal::Atom(kinds));
        rule.body = rest;
        Some(())
    }

    fn known(&self, vars: &[VarId], part: &[Literal]) -> Option<RelationId> {
        let definition = Definition::of(vars, part);
        self.helpers.iter().find(|known| known.0 == definition).map(|known| known.1)
    }

    /// The atom of a relation with the values of `vars` in the matches of `part`. Rules share equal ones.
    fn helper(&mut self, rule: &Rule, vars: &[VarId], part: Vec<Literal>, suffix: &str) -> Atom {
        let relation = self.known(vars, &part).unwrap_or_else(|| {
            let relation = RelationId(self.program.relations.len());
            self.helpers.push((Definition::of(vars, &part), relation));
            define(self.program, rule, vars, part, suffix);
            relation
        });
        Atom::new(relation, vars.iter().copied().map(Term::Var).collect())
    }

    /// The keys for which the carrier has a set. No other flow is of any use.
    ///
    /// Asking for the keys doubles the time of a flow that joins each recursive row with a row or two. So it is done only
    /// where a chain of finished atoms finds a part of the key, and can multiply the rows far beyond their uses.
    fn demand(&mut self, rule: &Rule, carrier: &Atom, flow: &[usize]) -> Option<Literal> {
        let atoms = flow.iter().filter_map(|&position| rule.body[position].atom());
        let (recursive, finished): (Vec<_>, Vec<_>) = atoms.partition(|atom| self.is_recursive(rule, atom));
        let recursive_vars = Vars::from_iter(recursive.into_iter().flat_map(Atom::vars));
        let is_distant = |atom: &&&Atom| atom.vars().all(|var| !recursive_vars.contains(&var));
        finished
            .iter()
            .filter(is_distant)
            .find(|atom| atom.vars().any(|var| carrier.args.contains(&Term::Var(var))))?;
        let is_in_flow = |var: &VarId| flow.iter().any(|&position| rule.body[position].vars().contains(var));
        let key = distinct(carrier.vars().filter(is_in_flow));
        let only_key =
            |arg: &Term| if arg.var().is_some_and(|var| !key.contains(&var)) { Term::Any } else { arg.clone() };
        let part = vec![Literal::Atom(Atom::new(carrier.relation, carrier.args.iter().map(only_key).collect()))];
        (!key.is_empty()).then(|| self.helper(rule, &key, part, "keys")).map(Literal::Atom)
    }

    /// Gives a relation to each join of recursive atoms with finished ones, apart from the set and its properties. The `carrier`
    /// is as it was written.
    fn separate_flows(&mut self, rule: &mut Rule, carrier: &Atom, var: VarId) {
        let results = rule.results();
        let mut near =
            Vars::from_iter(having(&rule.body, var).into_iter().flat_map(|position| rule.body[position].vars()));
        near.retain(|&own| own == var || !carrier.args.contains(&Term::Var(own)));
        loop {
            let may_move = |&position: &usize| match &rule.body[position] {
                Literal::Atom(atom) if self.is_recursive(rule, atom) && !self.program[atom.relation].is_plain_set() => {
                    false
                }
                Literal::Compute { .. } | Literal::Aggregate(_) => false,
                literal => literal.vars().iter().all(|own| !near.contains(own) && !results.contains(own)),
            };
            let joins = |&position: &usize| matches!(rule.body[position], Literal::Atom(_) | Literal::Record { .. });
            let (joined, tests): (Vec<usize>, Vec<usize>) = (0..rule.body.len()).filter(may_move).partition(joins);
            let links = Vec::from_iter(joined.iter().map(|&position| rule.body[position].vars()));
            let is_flow = |part: &Vec<usize>| {
                let atoms = || part.iter().filter_map(|&position| rule.body[position].atom());
                let is_needed = |own: &VarId| {
                    rule.head.args.contains(&Term::Var(*own))
                        || having(&rule.body, *own).iter().any(|other| !part.contains(other))
                };
                let needed = Vec::from_iter(atoms().flat_map(Atom::vars).filter(is_needed));
                let only_filters = atoms().any(|atom| needed.iter().all(|&own| atom.args.contains(&Term::Var(own))));
                atoms().any(|atom| self.is_recursive(rule, atom))
                    && !atoms().all(|atom| self.is_recursive(rule, atom))
                    && !only_filters
            };
            let Some(mut flow) = graph::connected(&links).iter().map(|part| select(&joined, part)).find(is_flow) else {
                return;
            };

            flow.extend(tests);
            let waiting = bind_all(flow.iter().map(|&position| &rule.body[position]), &mut Vars::new());
            let mut flow =
                Vec::from_iter((0..flow.len()).filter(|place| !waiting.contains(place)).map(|place| flow[place]));
            if let Some(demand) = self.demand(rule, carrier, &flow) {
                flow.push(rule.body.len());
                rule.body.push(demand);
            }
            extract(self.program, rule, &flow, "flow");
        }
    }
}
