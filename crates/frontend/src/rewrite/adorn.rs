//! Adornment: a version of each derived relation for each set of columns with which the query comes to call it.
//!
//! ```text
//! ?- cousin("tom", x).           cousin(x, y) :- parent(x, a), parent(y, b), cousin(a, b).
//! ?- cousin_bf("tom", x).        cousin_bf(x, y) :- parent(x, a), cousin_bf(a, b), parent(y, b).
//! ```
//!
//! Each adorned rule goes on to the query's method, whose own rules come back here for the atoms in their bodies.

use super::passing::{self, Kind};
use super::{Classification, counting, factor};
use crate::program::*;
use crate::strata::Strata;
use crate::{Diagnostics, Reported, Span};

/// Past this many versions, further relations are evaluated whole.
const MAX_VERSIONS: usize = 2000;

/// A value that is the same throughout one call of the query.
#[derive(Clone, PartialEq)]
pub enum Fixed {
    Constant(Constant),
    Parameter(usize),
}

/// Versions in different contexts share no magic set. That keeps what a negation asks for apart from what depends on
/// it.
#[derive(Clone, Copy, PartialEq)]
pub enum Context {
    Query,
    /// Below a negation of this relation, or an aggregate over it.
    Negation(RelationId),
    /// Below the relation that factoring or counting made.
    Inside(RelationId),
}

#[derive(Clone, PartialEq)]
pub struct Call {
    pub relation: RelationId,
    pub bound: Vec<usize>,
    /// Those of the bound columns whose value is fixed, where the method makes use of that.
    pub fixed: Vec<(usize, Fixed)>,
    pub context: Context,
}

#[derive(Clone)]
pub struct Version {
    pub call: Call,
    pub relation: RelationId,
    /// Holds the bindings that are asked for. A factored or counted version has none: it has one binding, from the
    /// start.
    pub magic: Option<RelationId>,
}

pub struct Adorner<'a> {
    pub source: &'a Program,
    pub strata: Strata,
    pub query: &'a Query,
    negated_whole: &'a [RelationId],
    pub program: Program,
    versions: Vec<Version>,
    pub classifications: Vec<Classification>,
    pub adorned: Vec<Rule>,
    pub has_factored: bool,
    /// The first reason why a recursion could not be counted.
    pub refusal: Option<(Span, String)>,
}

impl<'a> Adorner<'a> {
    pub fn new(source: &'a Program, query: &'a Query, negated_whole: &'a [RelationId]) -> Self {
        let (versions, classifications, adorned) = Default::default();
        Adorner {
            source,
            strata: Strata::of(source),
            query,
            negated_whole,
            program: source.clone(),
            versions,
            classifications,
            adorned,
            has_factored: false,
            refusal: None,
        }
    }

    pub fn run(&mut self) {
        let (source, query) = (self.source, self.query);
        self.program.rules.retain(|rule| rule.head.relation != query.answers);
        for mut rule in source.rules_of(query.answers).cloned() {
            rule.body.retain(|literal| {
                literal.atom().is_none_or(|atom| atom.relation != query.parameters || !atom.args.is_empty())
            });
            self.add_rule(rule, None, Vec::new(), Context::Query);
        }
        for nth in 0.. {
            let Some(Version { call, relation, magic }) = self.versions.get(nth).cloned() else { break };
            for mut rule in source.rules_of(call.relation).filter(|_| magic.is_some()).cloned() {
                let guard = magic.map(|magic| Atom::new(magic, select(&rule.head.args, &call.bound)));
                let fixed = call
                    .fixed
                    .iter()
                    .filter_map(|(column, value)| Some((rule.head.args[*column].var()?, value.clone())))
                    .collect();
                rule.head.relation = relation;
                self.add_rule(rule, guard, fixed, call.context);
            }
        }
    }

    /// The relation that a version is of.
    pub fn original(&self, relation: RelationId) -> RelationId {
        self.versions
            .iter()
            .find(|version| version.relation == relation)
            .map_or(relation, |version| version.call.relation)
    }

    /// The name of the method that was applied, unless the one asked for cannot be.
    pub fn method(&self, report: &mut Diagnostics) -> Result<String, Reported> {
        let (asked, has_counted) = (self.query.method, !self.classifications.is_empty());
        if matches!(asked, Method::Counting | Method::MagicCounting { .. }) && !has_counted {
            let error = report
                .error(self.query.method_span, format!("the method `{}` does not apply to this query", asked.name()));
            match &self.refusal {
                Some((span, reason)) => error.label(*span, reason),
                None => {
                    error.here("it needs a recursive relation without choice, called with a constant or a parameter")
                }
            };
            error.help("`using auto` always works, and counts where it can");
            report.checkpoint()?;
        }
        Ok(match asked {
            Method::Auto if has_counted => {
                Method::MagicCounting { classes: Classes::Recurring, integrated: true }.name()
            }
            Method::Auto if self.has_factored => "factoring".into(),
            Method::Auto if self.versions.is_empty() => Method::Full.name(),
            Method::Auto => Method::Magic.name(),
            _ => asked.name(),
        })
    }

    /// Whether a binding can be pushed into a relation without changing its rows. Where rows compete or are merged,
    /// those that nobody asked for take part too.
    fn can_restrict(&self, id: RelationId) -> bool {
        let is_plain = |&member: &RelationId| {
            let relation = &self.source[member];
            let has_plain_rules =
                self.source.rules_of(member).all(|rule| rule.goals.is_empty() && !rule.uses(&Op::Autoinc));
            matches!(relation.semantics, Semantics::Set)
                && relation.limit.is_none()
                && relation.origin != Origin::Dominated
                && has_plain_rules
        };
        self.query.method != Method::Full
            && id.0 < self.source.relations.len()
            && self.source[id].is_derived()
            && self.strata.group(id).iter().all(is_plain)
    }

    /// Adorns the body of a rule, which only fires where `guard` holds, and adds it with the rules for its calls.
    pub fn add_rule(&mut self, mut rule: Rule, guard: Option<Atom>, mut fixed: Vec<(VarId, Fixed)>, context: Context) {
        let head = self.original(rule.head.relation);
        let kind = |id: RelationId| match () {
            () if id == self.query.parameters || id.0 >= self.source.relations.len() => Kind::Demand,
            () if !self.can_restrict(id) => Kind::Stored,
            () if head.0 < self.source.relations.len() && self.strata.together(id, head) => Kind::Recursive,
            () => Kind::Derived,
        };
        let mut bound: Vars = guard.iter().flat_map(Atom::vars).collect();
        rule.body = passing::order(&rule.body, bound.clone(), kind);
        let mut calls = Vec::new();
        for (nth, literal) in rule.body.iter_mut().enumerate() {
            let (is_positive, vars) = (literal.atom().is_some(), literal.vars());
            if let Some(atom) = literal.atom().filter(|atom| atom.relation == self.query.parameters) {
                fixed.extend(
                    atom.args.iter().zip(0..).filter_map(|(arg, nth)| Some((arg.var()?, Fixed::Parameter(nth)))),
                );
            }
            // The atoms of an aggregate get the bindings of its group, and so find all of that group.
            literal.for_each_atom(&mut |atom| {
                let may_restrict = is_positive || !self.negated_whole.contains(&atom.relation);
                let context = if is_positive { context } else { Context::Negation(atom.relation) };
                if let Some(call) = self.call(atom, &bound, &fixed, context).filter(|_| may_restrict) {
                    let Version { call, relation, magic } = self.version(call);
                    atom.relation = relation;
                    calls.extend(magic.map(|magic| (nth, Atom::new(magic, select(&atom.args, &call.bound)))));
                }
            });
            bound.extend(vars);
        }
        self.adorned.push(rule.clone());
        // Without a supplement, a new answer finds its callers by going backwards through stored rows, however many.
        let with_supplements = matches!(self.query.method, Method::SupplementaryMagic | Method::Auto);
        super::magic::add_rules(&mut self.program, rule, guard, calls, with_supplements);
    }

    fn call(&self, atom: &Atom, bound: &Vars, fixed: &[(VarId, Fixed)], context: Context) -> Option<Call> {
        let value = |column: usize| match &atom.args[column] {
            Term::Const(constant) => Some((column, Fixed::Constant(constant.clone()))),
            term => fixed.iter().find(|(var, _)| term.var() == Some(*var)).map(|(_, value)| (column, value.clone())),
        };
        let (bound, uses_fixed) = (
            atom.bound_columns(bound),
            matches!(self.query.method, Method::Auto | Method::Counting | Method::MagicCounting { .. }),
        );
        let fixed = bound.iter().copied().filter(|_| uses_fixed).filter_map(value).collect();
        let is_restricted = !bound.is_empty() && self.versions.len() < MAX_VERSIONS && self.can_restrict(atom.relation);
        is_restricted.then_some(Call { relation: atom.relation, bound, fixed, context })
    }

    fn version(&mut self, mut call: Call) -> Version {
        if self.strata.is_recursive(call.relation) {
            if let Some(version) = self.specialised(&call) {
                return version;
            }
            // The recursion will ask for other values.
            call.fixed.clear();
        }
        self.versions.iter().find(|version| version.call == call).cloned().unwrap_or_else(|| {
            let (name, columns) = (self.adorned_name(&call), self.source[call.relation].columns.clone());
            let magic_name = format!("{}_{name}", if self.query.method == Method::Qsq { "input" } else { "magic" });
            let magic = Some(self.program.add_relation(
                &magic_name,
                select(&columns, &call.bound),
                Origin::PartOf(call.relation),
            ));
            let relation = self.answers_of(&call, &name, columns);
            self.versions.push(Version { call: call.clone(), relation, magic });
            Version { call, relation, magic }
        })
    }

    /// QSQ has one relation of answers for all the subqueries on a relation; magic sets have one for each adornment.
    fn answers_of(&mut self, call: &Call, name: &str, columns: Vec<Column>) -> RelationId {
        if self.query.method != Method::Qsq {
            return self.program.add_relation(name, columns, Origin::PartOf(call.relation));
        }
        let sibling = self
            .versions
            .iter()
            .find(|other| (other.call.relation, other.call.context) == (call.relation, call.context));
        let name = format!("answer_{}", self.source[call.relation].name);
        sibling
            .map(|sibling| sibling.relation)
            .unwrap_or_else(|| self.program.add_relation(&name, columns, Origin::PartOf(call.relation)))
    }

    fn adorned_name(&self, call: &Call) -> String {
        let relation = &self.source[call.relation];
        format!(
            "{}_{}",
            relation.name,
            String::from_iter((0..relation.arity()).map(|nth| if call.bound.contains(&nth) { 'b' } else { 'f' }))
        )
    }

    /// A version of a recursive relation for fixed values only, by factoring or by counting.
    fn specialised(&mut self, call: &Call) -> Option<Version> {
        let (source, is_auto, fixed) = (self.source, self.query.method == Method::Auto, &call.fixed[..]);
        let narrowed = |fixed: &[(usize, Fixed)]| Call {
            bound: fixed.iter().map(|own| own.0).collect(),
            fixed: fixed.to_vec(),
            context: Context::Query,
            ..*call
        };
        let (_, but_first) = fixed.split_first()?;
        // Where an earlier column is bound too and the rules lead on from that one, magic sets search from there.
        let is_from_second = fixed[0].0 != call.bound[0];
        // With all columns fixed, the way the rules are written would pick the end to search from, or both at once.
        let mut attempts = [fixed, &fixed[..fixed.len() - 1], but_first];
        attempts.rotate_left(usize::from(fixed.len() == source[call.relation].arity()));
        let attempts = attempts.into_iter().filter(|fixed| !fixed.is_empty()).map(narrowed);
        for call in attempts.clone().filter(|_| is_auto) {
            if let Some(closure) = factor::analyse(self, &call) {
                if is_from_second && factor::only_carries(&closure) {
                    return None;
                }
                return Some(self.add_specialised(call, |adorner, version, seed| {
                    factor::add_rules(adorner, version, seed, closure)
                }));
            }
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

    /// Makes the version unless it is known, with the relation of its one binding, and lets `add_rules` define it.
    fn add_specialised(&mut self, call: Call, add_rules: impl FnOnce(&mut Self, &Version, RelationId)) -> Version {
        if let Some(known) = self.versions.iter().find(|version| version.call == call && version.magic.is_none()) {
            return known.clone();
        }
        let (name, columns) = (self.adorned_name(&call), self.source[call.relation].columns.clone());
        let seed = self.program.add_relation(
            &format!("source_{name}"),
            select(&columns, &call.bound),
            Origin::PartOf(call.relation),
        );
        let mut rule = Rule::new(Atom::new(seed, Vec::new()), self.query.span);
        let parameters = rule.add_vars(&self.source[self.query.parameters].columns);
        let term = |(_, value): &(usize, Fixed)| match value {
            Fixed::Constant(constant) => Term::Const(constant.clone()),
            Fixed::Parameter(nth) => parameters[*nth].clone(),
        };
        rule.head.args = call.fixed.iter().map(term).collect();
        rule.body.extend(rule.head.vars().next().map(|_| Literal::Atom(Atom::new(self.query.parameters, parameters))));
        self.program.rules.push(rule);
        let version = Version {
            relation: self.program.add_relation(&name, columns, Origin::PartOf(call.relation)),
            call,
            magic: None,
        };
        self.versions.push(version.clone());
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
