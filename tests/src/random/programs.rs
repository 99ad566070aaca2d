//! Builds a program layer by layer. A rule negates and aggregates only what is below its layer, unless that is `acyclic`.

use super::data::constant;
use super::draft::Draft;
use super::rng::Rng;
use super::terms::Risk;
use super::{Family, acyclic};
use datalog_reference::*;

struct Builder<'a> {
    rng: &'a mut Rng,
    family: Family,
    is_extended: bool,
    /// The column types, each as often as it is likely. They are few, so that columns can be joined.
    palette: Vec<Type>,
    program: Program,
}

pub fn program(rng: &mut Rng, family: Family) -> Program {
    let is_extended = family == Family::Extended || (family == Family::Choice && rng.percent(25));
    let mut builder =
        Builder { palette: palette(rng, is_extended), rng, family, is_extended, program: Program::default() };
    for _ in 0..builder.rng.between(2, 3) {
        let input = Relation { is_input: true, ..builder.relation() };
        builder.program.relations.push(input);
    }
    for _ in 0..builder.rng.between(2, 3) {
        builder.layer();
    }
    builder.finish()
}

fn palette(rng: &mut Rng, is_extended: bool) -> Vec<Type> {
    use Type::*;
    let main = rng.pick(&[Number, Number, Number, Number, Symbol, Symbol, Unsigned, I32, U8, Float]);
    let other = match rng.below(10) {
        0..3 => main,
        3..6 if is_extended => rng.pick(&[Pair, List, Tree]),
        _ => rng.pick(&[Number, Number, Symbol, Symbol, Unsigned, U8, Float, Float, Bool, Char]),
    };
    vec![main, main, if other.is_ordered() { main } else { other }, other]
}

impl Builder<'_> {
    fn relation(&mut self) -> Relation {
        let arity = self.rng.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4]);
        Relation::derived((0..arity).map(|_| self.rng.pick(&self.palette)).collect())
    }

    fn special_relation(&mut self) -> Relation {
        let Relation { mut columns, .. } = self.relation();
        let directions: Vec<_> = (0..2).map(|_| self.rng.pick(&[Direction::Least, Direction::Most])).collect();
        let kind = match self.rng.below(4) {
            0 => return Relation { kind: Kind::Equivalence, ..Relation::derived(vec![self.palette[0]; 2]) },
            1 => Kind::Lattice(directions[0]),
            2 => Kind::Subsumptive(vec![directions[0]]),
            _ => Kind::Subsumptive(directions),
        };
        columns.truncate(2);
        columns.extend(kind.costs().iter().map(|_| Type::Number));
        Relation { kind, ..Relation::derived(columns) }
    }

    fn choice_domain(&mut self, columns: &[Type], direction: Option<Direction>) -> Kind {
        let mut key = || {
            let size = self.rng.between(1, columns.len() - 1);
            self.rng.sample(0..columns.len(), size)
        };
        let keys = [key(), key()][..self.rng.pick(&[1, 1, 2])].to_vec();
        let rest = (0..columns.len()).filter(|column| !keys[0].contains(column) && columns[*column].is_ordered());
        let size = self.rng.between(1, 2);
        let cost = Some(self.rng.sample(rest, size)).filter(|cost| !cost.is_empty());
        Kind::Choice { keys, cost: direction.zip(cost) }
    }

    /// Adds relations that may read each other, and their rules.
    fn layer(&mut self) {
        let start = self.program.relations.len();
        if self.is_extended && self.rng.percent(20) {
            let relations = Vec::from_iter((0..self.rng.pick(&[1, 1, 2])).map(|_| self.relation()));
            return acyclic::add_layer(self.rng, &mut self.program, relations);
        }
        let direction = self.rng.pick(&[None, Some(Direction::Least), Some(Direction::Least), Some(Direction::Most)]);
        if self.is_extended && self.rng.percent(30) {
            let relation = self.special_relation();
            self.program.relations.push(relation);
        } else {
            for _ in 0..self.rng.pick(&[1, 1, 1, 2, 2, 3]) {
                let mut relation = self.relation();
                if self.family == Family::Choice && relation.columns.len() > 1 && self.rng.percent(25) {
                    relation.kind = self.choice_domain(&relation.columns, direction);
                }
                relation.is_input = relation.kind == Kind::Set && self.rng.percent(12);
                self.program.relations.push(relation);
            }
        }
        let (lower, layer) = (Vec::from_iter(0..start), Vec::from_iter(start..self.program.relations.len()));
        for &head in &layer {
            self.rule(head, &lower, &[], direction);
            for _ in 0..self.rng.pick(&[0, 1, 1, 1, 2]) {
                self.rule(head, &lower, &layer, direction);
            }
        }
    }

    /// Adds a rule that reads some of `layer`, unless that is empty.
    fn rule(&mut self, head: RelationId, lower: &[RelationId], layer: &[RelationId], direction: Option<Direction>) {
        let kind = self.program.relations[head].kind.clone();
        let mut draft = Draft::new(self.rng, &self.program.relations);
        draft.is_extended = self.is_extended;
        // Which terms are reached on the way to a choice or to the best cost depends on the order of evaluation.
        if self.family != Family::Choice && kind.costs().is_empty() && draft.rng.percent(35) {
            draft.risk = Risk::MayFail;
        }
        let chooses = self.family == Family::Choice && kind == Kind::Set && draft.rng.percent(60);
        let peers = if kind.costs().is_empty() { layer } else { &[] };
        join_atoms(&mut draft, lower, peers, if chooses { 25 } else { 6 });
        let count = if layer.is_empty() || kind.costs().is_empty() { 0 } else { draft.rng.pick(&[1, 1, 2]) };
        let earlier: Vec<Vec<Var>> = (0..count).map(|_| draft.join_costs(head, kind.costs().len())).collect();
        if self.is_extended {
            add_extras(&mut draft, lower, peers, !chooses);
        }
        add_tests(&mut draft, lower, &self.palette);
        let direction = direction.filter(|_| draft.rng.percent(85));
        let chosen = if chooses { draft.choose(direction) } else { Vec::new() };
        let from = if !chosen.is_empty() && draft.rng.percent(65) { chosen } else { draft.known() };
        draft.conclude(head, &from);
        if (!draft.rule.goals.is_empty() || matches!(kind, Kind::Choice { .. })) && draft.rng.percent(30) {
            let in_head =
                draft.rule.heads[0].args.iter().filter(|arg| matches!(arg, Term::Var(_))).flat_map(Term::vars);
            let vars = if chooses { draft.known() } else { in_head.collect() };
            let tested = draft.rng.try_pick(peers).unwrap_or(head);
            draft.unless(tested, &vars);
        }
        for (nth, &direction) in kind.costs().iter().enumerate() {
            let cost = draft.next_cost(&Vec::from_iter(earlier.iter().map(|costs| costs[nth])), direction);
            let args = &mut draft.rule.heads[0].args;
            let column = args.len() - kind.costs().len() + nth;
            args[column] = cost;
        }
        // An `unless` fits only the head that it was drawn for.
        let has_unless = draft.rule.body.iter().any(|literal| matches!(literal, Literal::Unless(_)));
        let may_have_two_heads = self.is_extended && !chooses && !has_unless;
        if let Some(other) = draft.rng.try_pick(peers).filter(|_| may_have_two_heads && draft.rng.percent(20)) {
            draft.conclude(other, &from);
        }
        let rule = draft.finish();
        self.program.rules.push(rule);
    }

    fn add_facts(&mut self) {
        for (id, relation) in self.program.relations.iter().enumerate() {
            let count = if relation.kind.costs().is_empty() { self.rng.pick(&[0, 0, 0, 0, 0, 0, 1, 3]) } else { 0 };
            for _ in 0..count {
                let args = relation.columns.iter().map(|&ty| Term::Constant(constant(self.rng, ty))).collect();
                self.program.rules.push(Rule { heads: vec![Atom { relation: id, args }], ..Rule::default() });
            }
        }
    }

    /// Every relation is an output or leads to one, so that no failing term is in a rule that may be left out.
    fn choose_outputs(&mut self) {
        for stratum in strata(&self.program) {
            let leads_on = |rule: &Rule| {
                rule.heads.iter().any(|head| !stratum.contains(&head.relation))
                    && rule.body.iter().flat_map(Literal::relations).any(|id| stratum.contains(&id))
            };
            let is_needed = self.program.rules.iter().any(leads_on);
            for &id in &stratum {
                let is_last = !is_needed && id == stratum[0];
                self.program.relations[id].is_output = is_last || self.family == Family::Choice || self.rng.percent(50);
            }
        }
    }

    fn finish(mut self) -> Program {
        self.add_facts();
        self.choose_outputs();
        let Builder { rng, mut program, is_extended, .. } = self;
        program.rules = rng.shuffled(program.rules);
        let last = program.relations.len() - 1;
        if is_extended && rng.percent(30) {
            let is_plain = program.relations[last].kind == Kind::Set;
            program.packaging =
                if is_plain && rng.percent(60) { Packaging::Inherited(last) } else { Packaging::Component };
        }
        for relation in program.relations.iter_mut().filter(|relation| relation.kind == Kind::Set && !relation.is_input)
        {
            let has_default_types = relation.columns.iter().all(|ty| matches!(ty, Type::Number | Type::Symbol));
            relation.is_inferred = has_default_types && program.packaging == Packaging::Flat && rng.percent(20);
        }
        program
    }
}

/// Adds atoms that mostly form a path, which now and then closes into a cycle or breaks into a product.
pub fn join_atoms(draft: &mut Draft, lower: &[RelationId], peers: &[RelationId], product_percent: usize) {
    let count = draft.rng.pick(&[1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4, 6]);
    let (recursive, share) = (draft.rng.below(count), draft.rng.pick(&[15, 15, 90]));
    for nth in 0..count {
        let is_recursive = !peers.is_empty() && (nth == recursive || draft.rng.percent(share));
        let relation = draft.rng.pick(if is_recursive { peers } else { lower });
        let closes = nth + 1 == count && draft.rng.percent(if count > 2 { 45 } else { 15 });
        let links = if closes { 2 } else { usize::from(!draft.rng.percent(product_percent)) };
        draft.join(relation, links);
    }
}

fn add_extras(draft: &mut Draft, lower: &[RelationId], peers: &[RelationId], may_branch: bool) {
    if draft.rng.percent(10) {
        draft.range();
    }
    if draft.rng.percent(10) {
        draft.search_text();
    }
    if may_branch && draft.rng.percent(15) {
        draft.disjunction(&[lower, peers].concat(), lower);
    }
    for _ in 0..draft.rng.pick(&[0, 0, 0, 0, 0, 1, 1, 2]) {
        draft.aggregate(lower);
    }
}

pub fn add_tests(draft: &mut Draft, lower: &[RelationId], palette: &[Type]) {
    if draft.risk == Risk::MayFail && draft.rng.percent(30) {
        draft.guarded_division();
    }
    if draft.risk == Risk::MayFail && draft.rng.percent(30) {
        draft.joined_division();
    }
    for _ in 0..draft.rng.pick(&[0, 0, 1, 1, 1, 2, 3]) {
        let (ty, relation) = (draft.rng.pick(palette), draft.rng.pick(lower));
        match draft.rng.below(10) {
            0..3 => draft.negate(relation),
            3..6 => draft.compare(),
            6..9 => draft.assign(ty),
            _ => {
                draft.assign(ty);
                draft.join(relation, 1);
            }
        }
    }
}
