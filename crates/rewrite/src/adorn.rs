//! Adornment: a version of each derived relation for each set of columns with which the query comes to call it.
//!
//! ```text
//! ?- cousin("tom", x).           cousin(x, y) :- parent(x, a), parent(y, b), cousin(a, b).
//! ?- cousin_bf("tom", x).        cousin_bf(x, y) :- parent(x, a), cousin_bf(a, b), parent(y, b).
//! ```
//!
//! Each adorned rule goes on to the query's method, whose own rules come back here for the atoms in their bodies.

use super::independence::{self, Competition};
use super::parts::Part;
use super::passing::{self, Kind};
use super::waiting::Cycle;
use super::{Classification, Form, Inapplicable, Wanted};
use datalog_ir::Span;
use datalog_ir::program::{
    Atom, Classes, Column, Constant, Method, Origin, Program, Query, RelationId, Rule, Term, VarId, Vars, distinct,
    select,
};
use datalog_ir::strata::Strata;
use std::collections::BTreeSet;

/// Past any of these a query binds no further relation, and reads it whole: the versions of relations that it has
/// made, the literals in those, and the adornments of one relation. The manual's page on the language lists them.
const VERSIONS: usize = 2000;
const ADORNED_LITERALS: usize = 20_000;
const ADORNMENTS: usize = 32;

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
    /// Whether those values have come through a recursion, which may have asked for many of the others.
    pub is_repeated: bool,
    pub context: Context,
}

#[derive(Clone)]
pub struct Version {
    pub call: Call,
    pub relation: RelationId,
    /// Holds the bindings that are asked for. A factored or counted version has none: it has one binding, from the
    /// start.
    pub magic: Option<RelationId>,
    /// If rows of the relation compete, the copy of its stratum from which the version takes its rows.
    pub part: Option<Part>,
}

pub struct Adorner<'a> {
    pub source: &'a Program,
    /// Here a relation with subsumption is together with its helpers.
    pub strata: Strata,
    pub query: &'a Query,
    pub form: Form,
    pub wanted: Wanted,
    /// What earlier attempts have found.
    cyclic: &'a [Cycle],
    pub program: Program,
    pub versions: Vec<Version>,
    /// For each stratum.
    competitions: Vec<Competition>,
    /// The heads and literals in the rules of each relation, and in those of all versions.
    sizes: Vec<usize>,
    literals: usize,
    pub classifications: Vec<Classification>,
    pub adorned: Vec<Rule>,
    pub has_factored: bool,
    /// The first reason why a recursion could not be counted.
    pub refusal: Option<(Span, String)>,
    /// A sentence for each binding that has not passed into a derived relation.
    pub unrestricted: Vec<String>,
}

impl<'a> Adorner<'a> {
    pub fn new(source: &'a Program, query: &'a Query, form: Form, wanted: Wanted, cyclic: &'a [Cycle]) -> Self {
        let (versions, classifications, adorned) = Default::default();
        let strata = independence::strata(source);
        let mut sizes = vec![0; source.relations.len()];
        source.rules.iter().for_each(|rule| sizes[rule.head.relation.0] += 1 + rule.literals().count());
        Adorner {
            source,
            competitions: independence::competitions(source, &strata),
            strata,
            sizes,
            literals: 0,
            query,
            form,
            wanted,
            cyclic,
            program: source.clone(),
            versions,
            classifications,
            adorned,
            has_factored: false,
            refusal: None,
            unrestricted: Vec::new(),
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
            let Some(Version { call, relation, magic, part }) = self.versions.get(position).cloned() else { break };
            if let Some(part) = part {
                match self.competition(call.relation) {
                    Competition::Acyclic => self.add_rules_by_keys(&call, &part),
                    _ => self.add_part_rules(&call, &part),
                }
                continue;
            }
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

    /// Pairs of one of the source's relations and a new one that has some of its rows.
    pub fn rows_of_originals(&self) -> Vec<(RelationId, RelationId)> {
        let pairs = |version: &Version| match &version.part {
            Some(part) => Vec::from_iter(part.members.iter().map(|member| (member.original, member.copy))),
            None => vec![(version.call.relation, version.relation)],
        };
        self.versions.iter().flat_map(pairs).collect()
    }

    /// See [`Rewritten::spreading`](datalog_ir::program::Rewritten::spreading).
    pub fn spreading(&self) -> Vec<RelationId> {
        let leads_on = |Version { call, magic, part, .. }: &&Version| {
            let is_carried = |&column: &usize| self.carries(call.relation, column);
            let stays = self.strata.group(call.relation).len() == 1
                && call.bound.iter().all(is_carried)
                && !self.pairs_its_answers(call);
            magic.is_some() && part.is_none() && self.strata.is_recursive(call.relation) && !stays
        };
        let strata = self.versions.iter().filter(leads_on).map(|version| self.strata.number(version.call.relation));
        let strata = BTreeSet::from_iter(strata);
        strata.into_iter().flat_map(|number| self.strata.groups[number].iter().copied()).collect()
    }

    /// Whether a rule has two recursive atoms that share only what the call has bound, as in `has(a, t), has(b, t)` for one `t`.
    fn pairs_its_answers(&self, call: &Call) -> bool {
        self.source.rules_of(call.relation).any(|rule| {
            let asked = select(&rule.head.args, &call.bound);
            let mut recursive = rule.atoms().filter(|atom| atom.relation == call.relation);
            let Some(first) = recursive.next() else { return false };
            recursive.any(|other| other.args.iter().all(|arg| !first.args.contains(arg) || asked.contains(arg)))
        })
    }

    /// The name of the method that was applied, unless the one asked for cannot be.
    pub fn method(&self) -> Result<String, Inapplicable> {
        let asked = self.query.method;
        let has_counted = !self.classifications.is_empty();
        if asked.counts() && !has_counted {
            return Err(Inapplicable { method: asked, span: self.query.method_span, refusal: self.refusal.clone() });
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

    /// Whether it is one of the source's relations that rules derive.
    fn is_derived(&self, id: RelationId) -> bool {
        self.source.relations.get(id.0).is_some_and(|relation| relation.is_derived())
    }

    pub fn competition(&self, id: RelationId) -> Competition {
        self.competitions[self.strata.number(id)]
    }

    fn may_restrict(&self, id: RelationId) -> bool {
        self.query.method != Method::Full
            && self.is_derived(id)
            && !matches!(self.competition(id), Competition::Whole(_))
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
            } else if self.source[id].origin == Origin::Constants {
                Kind::Constants
            } else if !self.may_restrict(id) {
                Kind::Stored
            } else if head.0 < self.source.relations.len() && self.strata.together(id, head) {
                Kind::Recursive
            } else {
                Kind::Derived
            }
        };
        let mut bound: Vars = guard.iter().flat_map(Atom::vars).collect();
        let demands = rule.atoms().filter(|atom| kind(atom.relation) == Kind::Demand);
        let asked: Vars = guard.iter().chain(demands).flat_map(Atom::vars).collect();
        let is_repeated = self.is_repeated(rule.head.relation, context);
        rule.body = passing::order(&self.program, &rule, bound.clone(), kind);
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
                let mut call = self.call(atom, is_positive, &bound, &fixed, context);
                call.is_repeated = is_repeated && !call.fixed.is_empty();
                // A recursion that follows its demand must not start a search from a fixed value, and leave that demand unused.
                let mut varying = call.bound.iter().filter(|&&column| call.fixed.iter().all(|fixed| fixed.0 != column));
                let is_own = head.0 < self.source.relations.len()
                    && self.is_derived(atom.relation)
                    && self.strata.together(atom.relation, head);
                let follows_demand =
                    call.is_repeated && varying.any(|&column| is_own || atom.args[column].is_bound(&asked));
                let asks = self.restrict(atom, call, is_positive, !follows_demand);
                calls.extend(asks.map(|asks| (position, asks)));
            });
            bound.extend(vars);
        }
        self.adorned.push(rule.clone());
        // Without a supplement, a new answer finds its callers by going backwards through stored rows, however many.
        // The rules of a part keep their shape, on which the planner's structures for them depend.
        let with_supplements = matches!(self.query.method, Method::SupplementaryMagic | Method::Auto)
            && self.program[rule.head.relation].turn.is_none();
        super::magic::add_rules(&mut self.program, rule, guard, calls, with_supplements);
    }

    /// Makes an atom read a version of its relation, if a binding passes. Returns the atom that asks for its rows.
    pub fn restrict(&mut self, atom: &mut Atom, call: Call, is_positive: bool, may_specialise: bool) -> Option<Atom> {
        if self.query.method == Method::Full || !self.is_derived(atom.relation) {
            return None;
        }
        let Version { call, relation, magic, .. } = match self.version(call, is_positive, may_specialise) {
            Ok(version) => version,
            Err(reason) => {
                self.note_whole(atom.relation, &reason);
                return None;
            }
        };
        atom.relation = relation;
        Some(Atom::new(magic?, select(&atom.args, &call.bound)))
    }

    pub fn note_whole(&mut self, relation: RelationId, reason: &str) {
        let sentence = format!("`{}` is computed whole: {reason}", self.source.written_name(relation));
        self.note(relation, sentence);
    }

    pub fn note_unused(&mut self, relation: RelationId, column: usize, reason: &str) {
        let name = self.source.written_name(relation);
        let column = &self.source[relation].columns[column].name;
        self.note(relation, format!("`{name}` is not narrowed by `{column}`: {reason}"));
    }

    fn note(&mut self, relation: RelationId, sentence: String) {
        if self.is_derived(relation) && !self.unrestricted.contains(&sentence) {
            self.unrestricted.push(sentence);
        }
    }

    /// Whether the rules of a new relation are in a recursion, or are called from one.
    fn is_repeated(&self, head: RelationId, context: Context) -> bool {
        let is_own = |version: &&Version| version.relation == head;
        matches!(context, Context::Inside(_))
            || self.program[head].turn.is_some()
            || self.versions.iter().find(is_own).is_some_and(|version| version.call.is_repeated)
    }

    pub fn call(
        &self,
        atom: &Atom,
        is_positive: bool,
        bound: &Vars,
        fixed: &[(VarId, Fixed)],
        context: Context,
    ) -> Call {
        let context = if is_positive { context } else { Context::Negation(atom.relation) };
        let value = |column: usize| match &atom.args[column] {
            Term::Const(constant) => Some((column, Fixed::Constant(constant.clone()))),
            term => fixed.iter().find(|(var, _)| term.var() == Some(*var)).map(|(_, value)| (column, value.clone())),
        };
        let bound = atom.bound_columns(bound);
        let uses_fixed = matches!(self.query.method, Method::Auto | Method::Counting | Method::MagicCounting { .. });
        let fixed = bound.iter().copied().filter(|_| uses_fixed).filter_map(value).collect();
        Call { relation: atom.relation, bound, fixed, is_repeated: false, context }
    }

    /// Fails with the reason why the call must read the whole relation.
    fn version(&mut self, mut call: Call, is_positive: bool, may_specialise: bool) -> Result<Version, String> {
        let competition = self.competition(call.relation);
        if let Competition::Whole(reason) = competition {
            return Err(reason.into());
        }
        if call.bound.is_empty() {
            return Err("a rule reads it with no column bound".into());
        }
        let is_cyclic = |&cycle: &Cycle| {
            cycle == Cycle::Any(call.relation) || !is_positive && cycle == Cycle::Negated(call.relation)
        };
        if self.cyclic.iter().any(is_cyclic) {
            return Err(
                "it must be complete before a rule reads it, and what is asked of it depends on that rule".into()
            );
        }
        if !self.can_grow(&call) {
            return Err("the query has too many versions of relations".into());
        }
        if competition == Competition::Acyclic {
            return self.version_by_keys(call);
        }
        if competition != Competition::None {
            return self.version_of_part(call);
        }
        if self.strata.is_recursive(call.relation) {
            if let Some(version) = may_specialise.then(|| self.specialised(&call)).flatten() {
                return Ok(version);
            }
            if may_specialise {
                self.search_forwards(&mut call);
            }
            // In the other columns, the recursion will ask for other values.
            call.fixed.retain(|&(column, _)| self.query.method == Method::Auto && self.carries(call.relation, column));
            call.is_repeated = !call.fixed.is_empty();
        }
        Ok(self.magic_version(call))
    }

    /// Whether each rule of a relation calls it only with the value that its head has in this column.
    pub fn carries(&self, relation: RelationId, column: usize) -> bool {
        self.source.rules_of(relation).all(|rule| {
            rule.atoms().all(|atom| atom.relation != relation || atom.args[column] == rule.head.args[column])
        })
    }

    fn magic_version(&mut self, call: Call) -> Version {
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
            let version = Version { call, relation, magic, part: None };
            self.add_version(version.clone());
            version
        })
    }

    pub fn add_version(&mut self, version: Version) {
        let own = [version.call.relation];
        let copied = if version.part.is_some() { self.strata.group(own[0]) } else { &own };
        self.literals += copied.iter().map(|id| self.sizes[id.0]).sum::<usize>();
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
