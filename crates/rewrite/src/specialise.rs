//! Picks between factoring and counting for a recursion that is called with fixed values, and sets up either.

use super::adorn::{Adorner, Call, Context, Fixed, Version};
use super::{Wanted, counting, factor};
use datalog_ir::program::{Atom, Column, Literal, Method, Origin, RelationId, Rule, Term, select};

impl Adorner<'_> {
    /// A version of a recursive relation for fixed values only, by factoring or by counting.
    pub fn specialised(&mut self, call: &Call) -> Option<Version> {
        let source = self.source;
        let is_auto = self.query.method == Method::Auto;
        let fixed = &call.fixed[..];
        let narrowed = |fixed: &[(usize, Fixed)]| Call {
            bound: fixed.iter().map(|own| own.0).collect(),
            fixed: fixed.to_vec(),
            is_repeated: false,
            context: Context::Query,
            ..*call
        };
        let (_, but_first) = fixed.split_first()?;
        // Where an earlier column is bound too and the rules lead on from that one, magic sets search from there.
        let is_from_second = fixed[0].0 != call.bound[0];
        // With all columns fixed, the way the rules are written would pick the end to search from, or both at once.
        let mut attempts = [fixed, &fixed[..fixed.len() - 1], but_first];
        if fixed.len() == source[call.relation].arity() && !self.descends(&narrowed(attempts[1])) {
            attempts.rotate_left(1);
        }
        let attempts = attempts.into_iter().filter(|fixed| !fixed.is_empty()).map(narrowed);
        let bound = call.bound.len();
        for call in attempts.clone().filter(|_| is_auto) {
            // Rules that read a bound column gain little by factoring, so no other binding is given up for that.
            let is_worth_it = |closure: &factor::Closure| call.bound.len() == bound || !factor::reads_bound(closure);
            if let Some(closure) = factor::analyse(self, &call).filter(is_worth_it) {
                if is_from_second && factor::only_carries(&closure) {
                    return None;
                }
                // Otherwise a proof passes through rows of other nodes, which factoring never derives.
                if self.wanted == Wanted::Proofs && !factor::only_carries(&closure) {
                    return None;
                }
                return Some(self.add_specialised(call, |adorner, version, seed| {
                    factor::add_rules(adorner, version, seed, closure)
                }));
            }
        }
        if self.wanted == Wanted::Proofs {
            return None;
        }
        for call in attempts.take(if is_auto { 1 } else { 3 }) {
            match counting::analyse(self, &call) {
                Ok(linear) => {
                    return Some(self.add_specialised(call, |adorner, version, seed| {
                        counting::add_rules(adorner, version, seed, linear)
                    }));
                }
                Err(refusal) => _ = self.refusal.get_or_insert(refusal),
            }
        }
        None
    }

    /// Whether a search from the bound columns would go against the first column of its arcs, as from a folder to all that
    /// is in it by `parent(child, folder)`. The way up from the other end is likely to be far shorter.
    fn descends(&self, call: &Call) -> bool {
        let goes_down = |closure| !factor::reads_bound(&closure) && factor::goes_against_arcs(&closure);
        !call.bound.is_empty() && factor::analyse(self, call).is_some_and(goes_down)
    }

    /// Makes the version unless it is known, with the relation of its one binding, and lets `add_rules` define it.
    fn add_specialised(&mut self, call: Call, add_rules: impl FnOnce(&mut Self, &Version, RelationId)) -> Version {
        if let Some(known) = self.versions.iter().find(|version| version.call == call && version.magic.is_none()) {
            return known.clone();
        }
        let name = self.adorned_name(&call);
        let columns = self.source[call.relation].columns.clone();
        let seed = self.program.add_relation(
            &format!("source_{name}"),
            select(&columns, &call.bound),
            Origin::PartOf(call.relation),
        );
        let mut rule = Rule::new(Atom::new(seed, Vec::new()), self.query.span);
        let parameters = rule.add_vars(&self.source[self.query.parameters].columns);
        let term = |(_, value): &(usize, Fixed)| match value {
            Fixed::Constant(constant) => Term::Const(constant.clone()),
            Fixed::Parameter(parameter) => parameters[*parameter].clone(),
        };
        rule.head.args = call.fixed.iter().map(term).collect();
        rule.body.extend(rule.head.vars().next().map(|_| Literal::Atom(Atom::new(self.query.parameters, parameters))));
        self.program.rules.push(rule);
        let version = Version {
            relation: self.program.add_relation(&name, columns, Origin::PartOf(call.relation)),
            call,
            magic: None,
            part: None,
        };
        self.add_version(version.clone());
        add_rules(self, &version, seed);
        version
    }

    /// Adds a relation that serves a specialised version.
    pub fn add_helper(&mut self, prefix: &str, version: &Version, columns: Vec<Column>) -> RelationId {
        self.program.add_relation(
            &format!("{prefix}_{}", self.program[version.relation].name),
            columns,
            Origin::PartOf(version.call.relation),
        )
    }
}
