//! Which routines several threads may run, and in what way.

use super::{
    BTreeSet, Comparison, Container, Delta, Draft, Fold, Join, Literal, Op, Origin, Payload, Probe, RelationId,
    Routine, Rule, Scalar, Schedule, Semantics, SetId, Step, Stratum, Term, Type, distinct, side_by_side,
};
use datalog_ir::subsumption::is_monotone;

/// Each head of a batch gets outboxes, and an array for all its keys. With more, that costs more than threads gain.
const MOST_HEADS: usize = 32;

/// How threads share the routines of one delta.
#[derive(Clone, PartialEq)]
pub enum Sharing {
    Alone,
    /// Several keys of the worklist at a time.
    Batches,
    /// A range of the set column each. The routines narrow the set by `filters`, and do nothing else with it.
    Stripes {
        filters: Vec<Container>,
    },
}

/// Marks what may be shared in a plan that is otherwise complete.
pub fn share(plan: &mut Draft) {
    // These show the order in which everything before them was found.
    if plan.program.rules.iter().any(|rule| rule.uses(&Op::Autoinc) || rule.uses(&Op::Ord)) {
        return;
    }
    let is_ordered = must_keep_order(plan);
    let codes_matter = is_ordered.contains(&true) || plan.program.rules.iter().any(makes_own_values);
    let is_self_contained = |routine: &Routine| is_self_contained(routine, codes_matter);
    let mut strata = std::mem::take(&mut plan.strata);
    for Stratum { relations, schedule, .. } in &mut strata {
        let is_free = |&id: &RelationId| {
            let relation = &plan.program[id];
            !is_ordered[id.0] && (matches!(relation.semantics, Semantics::Set) || relation.best_number().is_some())
        };
        let Schedule::Worklist { initial, deltas, turns, .. } = schedule else { continue };
        if !turns.is_empty() || !relations.iter().all(is_free) {
            continue;
        }
        for routine in initial {
            routine.is_shared = is_self_contained(routine) && outermost_loop(&routine.steps).is_some();
        }
        let heads = |delta: &Delta| BTreeSet::from_iter(delta.rules().map(|routine| routine.rule.head.relation)).len();
        let may_share = |delta: &Delta| delta.rules().all(is_self_contained) && heads(delta) <= MOST_HEADS;
        for delta in deltas.iter_mut().filter(|delta| may_share(delta)) {
            let filters = stripe_filters(plan, delta).filter(|_| relations.len() == 1);
            delta.sharing = filters.map_or(Sharing::Batches, |filters| Sharing::Stripes { filters });
            delta.routines.iter_mut().for_each(|routine| routine.is_shared = !routine.is_update());
        }
    }
    plan.strata = strata;
    plan.striped = left_in_stripes(plan);
    side_by_side::arrange(plan, &is_ordered, codes_matter);
}

/// The relations whose stripes need not be put together, since rules only go over their sets, each in its turn.
fn left_in_stripes(plan: &Draft) -> BTreeSet<RelationId> {
    let deltas = plan.strata.iter().flat_map(|stratum| match &stratum.schedule {
        Schedule::Worklist { deltas, .. } => &deltas[..],
        _ => &[],
    });
    let striped = deltas.filter(|delta| matches!(delta.sharing, Sharing::Stripes { .. }));
    let mut striped = BTreeSet::from_iter(striped.map(|delta| delta.relation));
    for routine in plan.strata.iter().flat_map(Stratum::routines) {
        let tests = || routine.all_steps().filter(|step| matches!(step, Step::Contains { .. } | Step::Narrow { .. }));
        let is_tested = |set: SetId| tests().any(|step| step.reads() == Some(set));
        for step in routine.all_steps() {
            let probed = match *step {
                Step::Keys { container, set, .. } => Some(container).filter(|_| is_tested(set)),
                _ => step.probed(),
            };
            if let Some(Container::Main(relation)) = probed {
                striped.remove(&relation);
            }
        }
    }
    striped
}

/// For each relation, whether the model could depend on the order in which its tuples are found.
fn must_keep_order(plan: &Draft) -> Vec<bool> {
    let program = &plan.program;
    let sees_order = |literal: &Literal| matches!(literal, Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::Mean | Fold::User(_)));
    let folding = program.rules.iter().filter(|rule| rule.literals().any(sees_order)).map(|rule| rule.head.relation);
    let special = program.ids().filter(|&id| {
        matches!(program[id].semantics, Semantics::Lattice(_)) && !ends_in_one_way(plan, id)
            || matches!(program[id].origin, Origin::Candidates(_))
            || program[id].origin == Origin::Dominated
            || program[id].limit.is_some()
    });
    let mut roots = Vec::from_iter(folding.chain(special));
    if !roots.is_empty() {
        // These may see the order of codes, which a rule that makes values takes from the relations that it reads.
        roots.extend(program.rules.iter().filter(|rule| makes_codes(rule)).map(|rule| rule.head.relation));
    }
    plan.dependencies.needed_by(roots)
}

/// Whether a lattice ends the same in any order. The checks do not show that: they trust Rust and the sign of a factor, and
/// let other relations of its recursion keep the values that were replaced.
fn ends_in_one_way(plan: &Draft, id: RelationId) -> bool {
    let Draft { program, dependencies, .. } = plan;
    let lattice = &program[id];
    let Semantics::Lattice(join @ (Join::Min | Join::Max)) = &lattice.semantics else { return false };
    let value = lattice.arity() - 1;
    let only_improves = || {
        let is_alone = dependencies.group(id).len() == 1;
        is_alone && !program.settings.wrap && is_monotone(program, dependencies, id, value, join)
    };
    !matches!(lattice.columns[value].ty, Type::Own(_)) && (!dependencies.is_recursive(id) || only_improves())
}

/// Whether a rule may intern a value.
pub fn makes_codes(rule: &Rule) -> bool {
    rule.literals().flat_map(made).any(|term| !is_own_code(rule.type_of(term)))
}

/// The terms to which a literal may give a value that has no code yet.
fn made(literal: &Literal) -> &[Term] {
    match literal {
        Literal::Compute { results, .. } => results,
        Literal::Record { whole, .. } => std::slice::from_ref(whole),
        Literal::Aggregate(aggregate) => std::slice::from_ref(&aggregate.result),
        _ => &[],
    }
}

/// Only their codes order the user's values, so those must not follow the timing of threads.
fn makes_own_values(rule: &Rule) -> bool {
    rule.literals().flat_map(made).any(|term| matches!(rule.type_of(term), Type::Own(_)))
}

fn is_own_code(ty: Type) -> bool {
    use Scalar::*;
    matches!(ty, Type::Scalar(Bool | I8 | I16 | I32 | U8 | U16 | U32))
}

/// Whether a routine changes nothing but its head and its scratch sets, and touches nothing of the user's, which need
/// not be `Sync`.
///
/// The codes of the texts, records, floats and wide integers that it makes follow the threads' timing. So it must make none
/// if `codes_matter` anywhere in the program.
pub fn is_self_contained(routine: &Routine, codes_matter: bool) -> bool {
    let rule = &routine.rule;
    let is_own = |term: &Term| matches!(rule.type_of(term), Type::Own(_) | Type::Inferred);
    let is_plain = |term: &Term| match rule.type_of(term) {
        Type::Own(_) | Type::Inferred => false,
        ty => is_own_code(ty) || !codes_matter,
    };
    let is_harmless = |literal: &Literal| match literal {
        Literal::Atom(_) | Literal::Negated(_) | Literal::Compare(Comparison::Equal | Comparison::NotEqual, ..) => true,
        Literal::Compare(_, a, b) => !is_own(a) && !is_own(b),
        Literal::Record { .. } => !codes_matter,
        Literal::Compute { op, .. } if op.takes_pattern() || op.is_users() => false,
        Literal::Compute { args, results, .. } => !args.iter().any(is_own) && results.iter().all(is_plain),
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => false,
        Literal::Aggregate(aggregate) => is_plain(&aggregate.result),
    };
    let remembers = |step: &Step| matches!(step, Step::Aggregate { memo: Some(_), .. });
    rule.literals().all(is_harmless) && !routine.all_steps().any(remembers)
}

/// The loop whose ranges can run on their own without repeating any work to speak of.
pub fn outermost_loop(steps: &[Step]) -> Option<&Step> {
    let (step, rest) = steps.split_first()?;
    match step {
        Step::Keys { .. } | Step::Rows { .. } | Step::Each { .. } => Some(step),
        Step::Take { .. } | Step::Test { .. } | Step::Contains { .. } => outermost_loop(rest),
        Step::Gather { steps, .. } if matches!(rest, [Step::Insert { .. }]) => outermost_loop(steps),
        _ => None,
    }
}

/// The containers that narrow the delta's set, if every routine passes that set on to its own relation whole.
fn stripe_filters(plan: &Draft, delta: &Delta) -> Option<Vec<Container>> {
    let own = Container::Main(delta.relation);
    let mut filters = Vec::new();
    let mut others = Vec::new();
    plan.dense_container(own)?;
    plan.domains.of_column(delta.relation, plan.set_columns[delta.relation.0])?;
    for routine in &delta.routines {
        let Step::Popped { set: new, .. } = routine.steps[0] else { return None };
        if routine.rule.reads().iter().filter(|read| read.0.relation == delta.relation).count() > 1 {
            return None;
        }
        for step in routine.all_steps() {
            match *step {
                Step::Narrow { set, container, .. } if set == new => filters.push(container),
                Step::Insert { payload: Payload::Set(set), .. } if set == new => {}
                Step::Insert { .. } | Step::Push(_) | Step::Narrow { .. } | Step::Gather { .. } => return None,
                _ if step.reads() == Some(new) => return None,
                _ => others.push(step),
            }
        }
    }
    let reads_filter = |step: &&Step| match **step {
        Step::Keys { container, .. } => filters.contains(&container),
        Step::Test { ref atom, probe: Probe::NotEmpty, .. } => filters.contains(&Container::Main(atom.relation)),
        _ => step.probed().is_some_and(|container| filters.contains(&container)),
    };
    (!others.iter().any(reads_filter)).then(|| distinct(filters))
}
