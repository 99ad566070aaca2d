//! Adornment: a version of each derived relation for each set of columns with which the query comes to call it.
//!
//! ```text
//! ?- cousin("tom", x).           cousin(x, y) :- parent(x, a), parent(y, b), cousin(a, b).
//! ?- cousin_bf("tom", x).        cousin_bf(x, y) :- parent(x, a), cousin_bf(a, b), parent(y, b).
//! ```
//!
//! Each adorned rule goes on to the query's method, whose own rules come back here for the atoms in their bodies.

use super::Classification;
use super::passing::{self, Kind};
use crate::limits::{ADORNED_LITERALS, ADORNMENTS, VERSIONS};
use crate::{Diagnostics, Reported, Span};
use datalog_ir::program::{
    Atom, Classes, Column, Constant, Method, Op, Origin, Program, Query, Relation, RelationId, Rule, Semantics, Term,
    VarId, Vars, distinct, select,
};
use datalog_ir::strata::Strata;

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
    pub versions: Vec<Version>,
    is_restrictable: Vec<bool>,
    /// The heads and literals in the rules of each relation, and in those of all versions.
    sizes: Vec<usize>,
    literals: usize,
    pub classifications: Vec<Classification>,
    pub adorned: Vec<Rule>,
    pub has_factored: bool,
    /// The first reason why a recursion could not be counted.
    pub refusal: Option<(Span, String)>,
}

/// For each relation, whether a binding can be pushed into it without changing its rows. Where rows compete or are
/// merged, those that nobody asked for take part too.
fn restrictable(program: &Program, strata: &Strata) -> Vec<bool> {
    let is_special = |relation: &Relation| {
        !matches!(relation.semantics, Semantics::Set)
            || relation.limit.is_some()
            || relation.origin == Origin::Dominated
    };
    let ordered = program.rules.iter().filter(|rule| !rule.goals.is_empty() || rule.uses(&Op::Autoinc));
    let removals = program.rules.iter().filter(|rule| program[rule.head.relation].origin == Origin::Dominated);
    let subsumed = removals.filter_map(|rule| Some(rule.atoms().next()?.relation));
    let mut is_plain = vec![true; strata.groups.len()];
    for id in program
        .ids()
        .filter(|&id| is_special(&program[id]))
        .chain(ordered.map(|rule| rule.head.relation))
        .chain(subsumed)
    {
        is_plain[strata.number(id)] = false;
    }
    program.ids().map(|id| program[id].is_derived() && is_plain[strata.number(id)]).collect()
}

impl<'a> Adorner<'a> {
    pub fn new(source: &'a Program, query: &'a Query, negated_whole: &'a [RelationId]) -> Self {
        let (versions, classifications, adorned) = Default::default();
        let strata = Strata::of(source);
        let mut sizes = vec![0; source.relations.len()];
        source.rules.iter().for_each(|rule| sizes[rule.head.relation.0] += 1 + rule.literals().count());
        Adorner {
            source,
            is_restrictable: restrictable(source, &strata),
            strata,
            sizes,
            literals: 0,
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
        let source = self.source;
        let query = self.query;
        self.program.rules.retain(|rule| rule.head.relation != query.answers);
        for mut rule in source.rules_of(query.answers).cloned() {
            rule.body.retain(|literal| {
                literal.atom().is_none_or(|atom| atom.relation != query.parameters || !atom.args.is_empty())
            });
            self.add_rule(rule, None, Vec::new(), Context::Query);
        }
        for position in 0.. {
            let Some(Version { call, relation, magic }) = self.versions.get(position).cloned() else { break };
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
        let asked = self.query.method;
        let has_counted = !self.classifications.is_empty();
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

    fn can_restrict(&self, id: RelationId) -> bool {
        self.query.method != Method::Full && self.is_restrictable.get(id.0) == Some(&true)
    }

    /// Whether there is room for the version that a call needs.
    fn can_grow(&self, call: &Call) -> bool {
        let own = || self.versions.iter().map(|version| &version.call).filter(|known| known.relation == call.relation);
        let adornments = distinct(own().chain([call]).map(|call| &call.bound)).len();
        own().any(|known| known == call)
            || adornments <= ADORNMENTS
                && self.versions.len() < VERSIONS
                && self.literals + self.sizes[call.relation.0] <= ADORNED_LITERALS
    }

    /// Adorns the body of a rule, which only fires where `guard` holds, and adds it with the rules for its calls.
    pub fn add_rule(&mut self, mut rule: Rule, guard: Option<Atom>, mut fixed: Vec<(VarId, Fixed)>, context: Context) {
        let head = self.original(rule.head.relation);
        let kind = |id: RelationId| {
            if id == self.query.parameters || id.0 >= self.source.relations.len() {
                Kind::Demand
            } else if !self.can_restrict(id) {
                Kind::Stored
            } else if head.0 < self.source.relations.len() && self.strata.together(id, head) {
                Kind::Recursive
            } else {
                Kind::Derived
            }
        };
        let mut bound: Vars = guard.iter().flat_map(Atom::vars).collect();
        rule.body = passing::order(&rule, bound.clone(), kind);
        let mut calls = Vec::new();
        for (position, literal) in rule.body.iter_mut().enumerate() {
            let is_positive = literal.atom().is_some();
            let vars = literal.vars();
            if let Some(atom) = literal.atom().filter(|atom| atom.relation == self.query.parameters) {
                fixed.extend(
                    atom.args
                        .iter()
                        .zip(0..)
                        .filter_map(|(arg, position)| Some((arg.var()?, Fixed::Parameter(position)))),
                );
            }
            // The atoms of an aggregate get the bindings of its group, and so find all of that group.
            literal.for_each_atom(&mut |atom| {
                let may_restrict = is_positive || !self.negated_whole.contains(&atom.relation);
                let context = if is_positive { context } else { Context::Negation(atom.relation) };
                if let Some(call) = self.call(atom, &bound, &fixed, context).filter(|_| may_restrict) {
                    let Version { call, relation, magic } = self.version(call);
                    atom.relation = relation;
                    calls.extend(magic.map(|magic| (position, Atom::new(magic, select(&atom.args, &call.bound)))));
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
        let bound = atom.bound_columns(bound);
        let uses_fixed = matches!(self.query.method, Method::Auto | Method::Counting | Method::MagicCounting { .. });
        let fixed = bound.iter().copied().filter(|_| uses_fixed).filter_map(value).collect();
        let call = Call { relation: atom.relation, bound, fixed, context };
        (!call.bound.is_empty() && self.can_restrict(call.relation) && self.can_grow(&call)).then_some(call)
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
            let name = self.adorned_name(&call);
            let columns = self.source[call.relation].columns.clone();
            let magic_name = format!("{}_{name}", if self.query.method == Method::Qsq { "input" } else { "magic" });
            let magic = Some(self.program.add_relation(
                &magic_name,
                select(&columns, &call.bound),
                Origin::PartOf(call.relation),
            ));
            let relation = self.answers_of(&call, &name, columns);
            self.add_version(Version { call: call.clone(), relation, magic });
            Version { call, relation, magic }
        })
    }

    pub fn add_version(&mut self, version: Version) {
        self.literals += self.sizes[version.call.relation.0];
        self.versions.push(version);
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

    pub fn adorned_name(&self, call: &Call) -> String {
        let relation = &self.source[call.relation];
        format!(
            "{}_{}",
            relation.name,
            String::from_iter((0..relation.arity()).map(|position| if call.bound.contains(&position) {
                'b'
            } else {
                'f'
            }))
        )
    }
}
