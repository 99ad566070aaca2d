//! Picks between factoring and counting for a recursion that is called with fixed values, and sets up either.

use super::adorn::{Adorner, Call, Context, Fixed, Version};
use super::{Wanted, counting, factor};
use datalog_ir::program::{Atom, Column, Literal, Method, Origin, RelationId, Rule, Term, select};
use std::cmp::Ordering;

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
        let are_all_fixed = fixed.len() == source[call.relation].arity();
        // A node may have several columns, as a package with its version does. Those of the near end are carried.
        let carried = Vec::from_iter(fixed.iter().filter(|own| self.carries(call.relation, own.0)).cloned());
        let leads_on = is_auto && are_all_fixed && self.direction(&narrowed(&carried)) == Some(Ordering::Less);
        let mut attempts = [fixed, if leads_on { &carried } else { &fixed[..fixed.len() - 1] }, but_first];
        if are_all_fixed && !self.descends(&narrowed(attempts[1])) {
            attempts.rotate_left(1);
        }
        let attempts = attempts.into_iter().filter(|fixed| !fixed.is_empty()).map(narrowed);
        let asked = call;
        for call in attempts.clone().filter(|_| is_auto) {
            if let Some(closure) = factor::analyse(self, &call).filter(|closure| self.can_spare(asked, &call, closure))
            {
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
            // Counting would give up the same bindings.
            if is_auto && factor::analyse(self, &call).is_some() {
                return None;
            }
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
        self.direction(call) == Some(Ordering::Greater)
    }

    /// See [`factor::direction`]. Nothing unless the call searches a plain closure from its bound columns.
    fn direction(&self, call: &Call) -> Option<Ordering> {
        if call.bound.is_empty() {
            return None;
        }
        factor::direction(&factor::analyse(self, call).filter(|closure| !factor::reads_bound(closure))?)
    }

    /// Whether factoring is worth the bindings that the `asked` call has and the `narrowed` one lacks.
    fn can_spare(&self, asked: &Call, narrowed: &Call, closure: &factor::Closure) -> bool {
        let mut spared = asked.bound.iter().copied().filter(|column| !narrowed.bound.contains(column)).peekable();
        // Without its binding, that recursion would be asked for all the values that it has.
        let binds_a_recursion = |column: usize| {
            self.carries(asked.relation, column)
                && self.source.rules_of(asked.relation).any(|rule| {
                    let mut others = rule.atoms().filter(|atom| atom.relation != asked.relation);
                    others.any(|atom| {
                        self.strata.is_recursive(atom.relation) && atom.args.contains(&rule.head.args[column])
                    })
                })
        };
        spared.peek().is_none()
            || !(factor::reads_bound(closure) || self.descends(narrowed) || spared.any(binds_a_recursion))
    }

    /// Where both ends of a closure are bound, magic sets go from the end that its rules do not carry. If that would be
    /// against its arcs, the call keeps only the other end.
    pub fn search_forwards(&self, call: &mut Call) {
        let bound = Vec::from_iter(call.bound.iter().copied().filter(|&column| self.carries(call.relation, column)));
        let fixed = call.fixed.iter().filter(|fixed| bound.contains(&fixed.0)).cloned().collect();
        let carried = Call { bound, fixed, ..*call };
        if self.query.method == Method::Auto && self.direction(&carried) == Some(Ordering::Less) {
            *call = carried;
        }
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
