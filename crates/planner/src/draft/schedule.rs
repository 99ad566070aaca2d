//! Orders the routines of each stratum.

use super::join::{Start, routine};
use super::{
    Arcs, Choice, Chooser, Classification, Container, Delta, Direction, Draft, Equation, Evaluation, IndexKind,
    KeyGraph, KeyOrder, Keyed, Literal, Mode, Op, Origin, Program, RelationId, Routine, Rule, Schedule, Semantics,
    Sharing, Strata, Stratum, Turn, Type, distinct,
};
use datalog_ir::program;
use std::collections::{BTreeMap, BTreeSet};

/// The dependencies that put each recursion which only feeds a yes-or-no answer into the answer's own stratum, so that
/// the first proof can stop it.
pub fn stoppable(
    program: &Program,
    further: &[(RelationId, RelationId)],
    answers: RelationId,
) -> Vec<(RelationId, RelationId)> {
    let strata = Strata::with(program, further.iter().copied());
    let whole = program
        .rules
        .iter()
        .flat_map(|rule| rule.reads().into_iter().map(|(atom, how)| (rule.head.relation, atom.relation, how)))
        // Within a stratum, the reader waits for as much as it needs.
        .filter(|&(head, read, how)| how.needs_all_rows() && !strata.together(head, read))
        .map(|(_, read, _)| read);
    let special = program.ids().filter(|&id| {
        !matches!(program[id].semantics, Semantics::Set)
            || program[id].limit.is_some()
            || program[id].is_handed_out()
            || program[id].origin == Origin::Dominated
    });
    let must_finish = strata.needed_by(whole.chain(special).chain(further.iter().map(|pair| pair.0)));
    let needed = strata.needed_by([answers]);
    program
        .ids()
        .filter(|&id| needed[id.0] && !must_finish[id.0] && strata.is_recursive(id))
        .map(|id| (id, answers))
        .collect()
}

pub fn schedule(plan: &mut Draft, needed: &[bool], classifications: &[Classification], until: Option<RelationId>) {
    let mut rules = vec![Vec::new(); plan.dependencies.groups.len()];
    plan.program.rules.iter().for_each(|rule| rules[plan.dependencies.number(rule.head.relation)].push(rule.clone()));
    for (group, rules) in plan.dependencies.groups.clone().into_iter().zip(rules) {
        if !needed[group[0].0] || !plan.program[group[0]].is_derived() {
            continue;
        }
        let classification = classifications.iter().find(|step| group.contains(&step.counting));
        let until = until.filter(|answers| group.contains(answers));
        let schedule = match (classification, strategy(plan, &group)) {
            (Some(step), _) => Schedule::Classify(step.clone()),
            (None, Evaluation::Rounds { semi_naive, in_place }) => rounds(plan, &group, &rules, semi_naive, in_place),
            (None, Evaluation::Auto) => worklist(plan, &group, &rules, until),
        };
        let relations = group.into_iter().filter(|&id| !plan.program[id].is_handed_out()).collect();
        let mut stratum = Stratum {
            relations,
            schedule,
            is_beside_previous: false,
            indexes: Vec::new(),
            last_indexes: Vec::new(),
            last_relations: Vec::new(),
        };
        let mut seen = BTreeSet::new();
        let indexes = stratum.routines().into_iter().flat_map(Routine::indexes);
        stratum.indexes = indexes.filter(|&index| seen.insert(index)).collect();
        plan.strata.push(stratum);
    }
}

/// Strict rounds are defined for plain sets only. `.limitsize` counts after each round, so it needs them.
fn strategy(plan: &Draft, group: &[RelationId]) -> Evaluation {
    let is_plain = |id: RelationId| {
        matches!(plan.program[id].semantics, Semantics::Set)
            && !plan.program[id].is_handed_out()
            && !matches!(plan.program[id].origin, Origin::Dominated | Origin::Waiting(_))
    };
    match plan.program.settings.evaluation {
        _ if !plan.dependencies.is_recursive(group[0]) || !group.iter().all(|&id| is_plain(id)) => Evaluation::Auto,
        Evaluation::Auto if group.iter().any(|&id| plan.program[id].limit.is_some()) => {
            Evaluation::Rounds { semi_naive: true, in_place: false }
        }
        asked => asked,
    }
}

/// The numbers of the atoms that read a relation of the rule's own stratum.
fn recursive_atoms(plan: &Draft, rule: &Rule) -> Vec<(usize, RelationId)> {
    let atoms =
        rule.body.iter().enumerate().filter_map(|(position, literal)| Some((position, literal.atom()?.relation)));
    atoms.filter(|&(_, relation)| plan.dependencies.together(relation, rule.head.relation)).collect()
}

fn worklist(plan: &mut Draft, group: &[RelationId], rules: &[Rule], until: Option<RelationId>) -> Schedule {
    let mut initial = Vec::new();
    let mut choices = Vec::<Vec<Choice>>::new();
    let mut variants = BTreeMap::<RelationId, Vec<Routine>>::new();
    let is_for_a_key = |rule: &&Rule| rule.atoms().chain([&rule.head]).any(|atom| plan.is_due(atom.relation));
    let (keyed_rules, rules): (Vec<_>, Vec<_>) = rules.iter().partition(is_for_a_key);
    let members = keyed(plan, &keyed_rules);
    for rule in rules {
        let mut taken = rule.atoms().map(|atom| atom.relation).filter(|&id| plan.is_candidates(id));
        let chooser_of = |id| plan.choosers.iter().position(|chooser: &Chooser| chooser.factors[0].candidates == id);
        if let Some(chooser) = taken.find_map(chooser_of) {
            let choice =
                Choice { chooser, commit: routine(plan, rule, Start::Chosen, Container::Main(rule.head.relation)) };
            match choices
                .iter_mut()
                .find(|rivals| contest(plan, chooser).is_some_and(|own| Some(own) == contest(plan, rivals[0].chooser)))
            {
                Some(rivals) => rivals.push(choice),
                None => choices.push(vec![choice]),
            }
            continue;
        }
        let recursive = recursive_atoms(plan, rule);
        let target = Container::Main(rule.head.relation);
        initial.extend(recursive.is_empty().then(|| routine(plan, rule, Start::Nothing, target)));
        for (position, relation) in recursive {
            variants.entry(relation).or_default().push(routine(plan, rule, Start::Popped(position), target));
        }
    }
    // A choice without a cost may go at any time. Going first, it lets the greedy ones see all that follows from it.
    choices.sort_by_key(|rivals| plan.choosers[rivals[0].chooser].direction.is_some());
    let has_own_order = !choices.is_empty() || !members.is_empty();
    let waiting = group.iter().copied().filter(|&id| matches!(plan.program[id].origin, Origin::Waiting(_)));
    let mut turns = Vec::from_iter(choices.into_iter().map(Turn::Choose).chain(waiting.map(Turn::Release)));
    turns.extend((!members.is_empty()).then_some(Turn::KeyByKey(members)));
    turns.sort_by_key(|turn| match turn {
        Turn::Choose(rivals) => plan.program[plan.choosers[rivals[0].chooser].relation].turn,
        Turn::Release(waiting) => plan.program[*waiting].turn,
        Turn::KeyByKey(_) => None,
    });
    let mut deltas = Vec::new();
    for &relation in group {
        let own = variants.remove(&relation).unwrap_or_default();
        // An index can also be for a negation or an aggregate that waits.
        let updates = updates(plan, relation, Start::Popped(0));
        if !own.is_empty() || !updates.is_empty() {
            let order = match &plan.program[relation].semantics {
                _ if has_own_order => KeyOrder::Arrival,
                Semantics::Set => {
                    let is_numbered = |column: &usize| plan.domains.of_column(relation, *column).is_some();
                    graph(plan, relation, &own, &is_numbered).map_or(KeyOrder::Arrival, KeyOrder::Sweep)
                }
                Semantics::Lattice(_) => {
                    KeyOrder::Lattice(graph(plan, relation, &own, &|_| true).filter(|_| plan.mode == Mode::Whole))
                }
                _ => KeyOrder::Arrival,
            };
            let routines = updates.into_iter().chain(own).collect();
            deltas.push(Delta { relation, order, routines, sharing: Sharing::Alone });
        }
    }
    Schedule::Worklist { initial, deltas, turns, until }
}

/// The routines of a recursion that is `acyclic`, from the rules that [`crate::acyclic`] has made.
fn keyed(plan: &mut Draft, rules: &[&Rule]) -> Vec<Keyed> {
    let given = |rule: &Rule| {
        let is_due = |literal: &Literal| literal.atom().is_some_and(|atom| plan.is_due(atom.relation));
        let position = rule.body.iter().position(is_due)?;
        Some((position, rule.body[position].atom()?.relation))
    };
    let givens = Vec::from_iter(rules.iter().map(|rule| given(rule)));
    let mut members = Vec::new();
    for (rule, _) in rules.iter().zip(&givens).filter(|(_, given)| given.is_none()) {
        let keys = rule.atoms().next().expect("it copies the keys").relation;
        members.push(Keyed { due: rule.head.relation, keys, rules: Vec::new(), waits: Vec::new() });
    }
    for (rule, (position, due)) in rules.iter().zip(givens).filter_map(|(rule, given)| Some((rule, given?))) {
        let member = members.iter_mut().find(|member| member.due == due).expect("each has a rule for its keys");
        let list = if plan.is_due(rule.head.relation) { &mut member.waits } else { &mut member.rules };
        list.push(routine(plan, rule, Start::Due(position), Container::Main(rule.head.relation)));
    }
    members
}

/// Greedy rules compete if this is the same for them.
fn contest(plan: &Draft, chooser: usize) -> Option<(Option<program::Turn>, Direction, Vec<Type>)> {
    let Chooser { relation, factors, direction, .. } = &plan.choosers[chooser];
    Some((
        plan.program[*relation].turn,
        (*direction)?,
        factors
            .iter()
            .flat_map(|factor| factor.cost.iter().map(|&column| plan.program[factor.candidates].columns[column].ty))
            .collect(),
    ))
}

/// Of the key columns that `may_sweep`, the one along which most atoms lead.
fn graph(
    plan: &Draft,
    relation: RelationId,
    variants: &[Routine],
    may_sweep: &dyn Fn(&usize) -> bool,
) -> Option<KeyGraph> {
    let columns = plan.columns(Container::Main(relation)).1.into_iter().filter(may_sweep);
    let graphs = columns.map(|column| KeyGraph { column, arcs: arcs(relation, column, variants) });
    graphs.filter(|graph| !graph.arcs.is_empty()).max_by_key(|graph| graph.arcs.len())
}

/// The atoms that lead from a column of a relation's delta to the same column of the head.
fn arcs(relation: RelationId, column: usize, variants: &[Routine]) -> Vec<Arcs> {
    let own = variants.iter().filter(|variant| variant.rule.head.relation == relation);
    distinct(own.flat_map(|Routine { rule, delta, .. }| {
        let ends = delta
            .and_then(|position| Some([rule.body[position].atom()?.args[column].var()?, rule.head.args[column].var()?]))
            .filter(|[from, to]| from != to);
        rule.atoms().filter(|atom| atom.relation != relation).filter_map(move |atom| {
            let [from, to] = ends?.map(|var| atom.args.iter().position(|arg| arg.var() == Some(var)));
            Some(Arcs { relation: atom.relation, from: from?, to: to? })
        })
    }))
}

/// The routines that add a relation's new tuples to its growing indexes.
fn updates(plan: &mut Draft, relation: RelationId, start: Start) -> Vec<Routine> {
    let mut growing = plan.indexes_of[relation.0].clone();
    growing.retain(|&index| plan[index].kind == IndexKind::Growing);
    let rule = plan.program.copy_rule(relation, relation);
    growing.into_iter().map(|index| routine(plan, &rule, start, Container::Index(index))).collect()
}

fn rounds(plan: &mut Draft, group: &[RelationId], rules: &[Rule], semi_naive: bool, in_place: bool) -> Schedule {
    let mut rules_of = BTreeMap::<RelationId, Vec<&Rule>>::new();
    rules.iter().for_each(|rule| rules_of.entry(rule.head.relation).or_default().push(rule));
    let mut equations = Vec::new();
    for &relation in group {
        let mut first_round = Vec::new();
        let mut later_rounds = Vec::new();
        let target = Container::Next(relation);
        for rule in rules_of.remove(&relation).unwrap_or_default() {
            let recursive = recursive_atoms(plan, rule);
            // Unless it is in place, the first round sees only empty relations of its own stratum.
            first_round.extend((in_place || recursive.is_empty()).then(|| routine(plan, rule, Start::Nothing, target)));
            if semi_naive {
                later_rounds.extend(
                    recursive.into_iter().map(|(position, _)| routine(plan, rule, Start::LastRound(position), target)),
                );
            } else if !rule.uses(&Op::Autoinc) {
                later_rounds.push(routine(plan, rule, Start::Nothing, target));
            }
        }
        equations.push(Equation { relation, first_round, later_rounds, updates: Vec::new() });
    }
    equations.iter_mut().for_each(|equation| equation.updates = updates(plan, equation.relation, Start::LastRound(0)));
    Schedule::Rounds { semi_naive, in_place, equations }
}

pub fn mark_last_uses(plan: &mut Draft) {
    let mut is_read_later = vec![false; plan.program.relations.len()];
    let mut index_is_read_later = vec![false; plan.indexes.len()];
    plan.results.iter().for_each(|result| is_read_later[result.0] = true);
    for stratum in plan.strata.iter_mut().rev() {
        let read = plan
            .dependencies
            .group(stratum.relations[0])
            .iter()
            .flat_map(|id| &plan.dependencies.reads[id.0])
            .map(|&id| RelationId(id));
        let stored = read.filter(|&id| plan.program[id].is_derived() && !plan.program[id].is_handed_out());
        stratum.last_relations = stored.filter(|id| !std::mem::replace(&mut is_read_later[id.0], true)).collect();
        stratum.last_indexes = stratum
            .indexes
            .iter()
            .copied()
            .filter(|index| !std::mem::replace(&mut index_is_read_later[index.0], true))
            .collect();
    }
}
