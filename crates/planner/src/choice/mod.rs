//! Choice analysis, after Greco and Zaniolo, "Greedy Algorithms in Datalog".
//!
//! A rule with choice goals is split at its candidates:
//!
//! ```text
//! dist(y, d) :- dist(x, b), road(x, y, km), d = b + km, choice_least((y), (d)).
//!
//! dist_candidates(y, d) :- dist(x, b), road(x, y, km), d = b + km.     // offers a candidate
//! dist(y, d) :- dist_candidates(y, d).                                 // fires only for those that are chosen
//! ```
//!
//! A [`Chooser`] says which candidate goes next, and what structures find it.

mod explain;
mod souffle;
mod unless;

pub use explain::{explain, first_order_equivalent};
pub use unless::Veto;

use datalog_ir::graph;
use datalog_ir::plan::Discipline;
use datalog_ir::program::{
    Direction, Goal, Literal, Origin, Program, RelationId, Rule, Semantics, Term, VarId, distinct, select, vars_of,
};
use datalog_ir::strata::Strata;

/// One set of dependencies, with the candidates that compete under them.
pub struct Chooser {
    /// The relation that the user wrote the goals for.
    pub relation: RelationId,
    /// The rule that it came from, unless it spans the relation.
    pub rule: Option<Rule>,
    /// The candidates are the product of these: several for section 7.5's product form, and otherwise one.
    pub factors: Vec<Factor>,
    pub direction: Option<Direction>,
    /// Whether each left side determines the whole candidate. Then a taken left side rules a candidate out; otherwise
    /// the right sides must be compared too.
    pub is_keyed: bool,
    /// Whether `chosen` is a relation of its own, because the head has variables outside the goals.
    pub has_own_table: bool,
}

pub struct Factor {
    pub candidates: RelationId,
    pub dependencies: Vec<Dependency>,
    /// The columns that are compared, from left to right.
    pub cost: Vec<usize>,
    pub discipline: Discipline,
    /// Whether only the best offer for each value of the one left side needs to be kept.
    pub has_unique_key: bool,
    pub vetoes: Vec<Veto>,
    /// Whether the vetoes rule out all that the dependencies would.
    pub needs_only_vetoes: bool,
    /// The column that says which rule has offered a candidate, if that matters to the vetoes.
    pub tag: Option<usize>,
}

/// Columns of the candidates.
#[derive(Clone, PartialEq)]
pub struct Dependency {
    pub left: Vec<usize>,
    pub right: Vec<usize>,
}

/// Replaces all choice goals and `choice-domain`s by relations of candidates, and returns how to choose among these.
pub fn lower(program: &mut Program) -> Vec<Chooser> {
    let strata = Strata::of(program);
    let is_recursive =
        |head, body: &[Literal]| body.iter().filter_map(Literal::atom).any(|atom| strata.together(atom.relation, head));
    // An `unless` only takes candidates away.
    let mut recursive = vec![false; program.relations.len()];
    for rule in &program.rules {
        recursive[rule.head.relation.0] |= is_recursive(rule.head.relation, &rule.body);
    }
    let mut choosers = Vec::new();
    for id in program.ids() {
        domain_as_goals(program, id, recursive[id.0]);
    }
    for rule in std::mem::take(&mut program.rules) {
        if rule.goals.is_empty() {
            program.rules.push(rule);
        } else {
            choosers.push(lower_rule(program, rule, &is_recursive));
        }
    }
    for (id, is_recursive) in program.ids().zip(recursive) {
        // A rule that chooses for itself first feeds the relation's candidates over time.
        let is_fed_late = is_recursive || choosers.iter().any(|chooser| chooser.relation == id);
        choosers.extend(lower_domain(program, id, is_fed_late));
    }
    for chooser in choosers.iter_mut().filter(|chooser| chooser.is_keyed) {
        chooser.factors[0].needs_only_vetoes = unless::covers_dependencies(program, &chooser.factors[0]);
    }
    choosers
}

/// A `choice-domain` whose only rule is a product, such as one that gives each job a free slot, becomes that rule's goals.
/// Then the pairs are never formed.
fn domain_as_goals(program: &mut Program, relation: RelationId, is_recursive: bool) -> Option<()> {
    let semantics = &program[relation].semantics;
    let Semantics::Choice { keys, cost } = semantics else { return None };
    let [rule] = Vec::from_iter(program.rules_of(relation))[..] else { return None };
    let head = &rule.head.args;
    if !semantics.may_choose_by_factors() || !rule.goals.is_empty() || distinct(rule.head.vars()).len() < head.len() {
        return None;
    }
    let goal = |key: &Vec<usize>| {
        let others = Vec::from_iter((0..head.len()).filter(|column| !key.contains(column)));
        Goal { left: select(head, key), right: select(head, &others), direction: None, span: rule.span }
    };
    let mut rule = Rule { goals: keys.iter().map(goal).collect(), ..rule.clone() };
    let greedy = cost.as_ref().map(|(direction, columns)| Goal {
        right: select(head, columns),
        direction: Some(*direction),
        ..goal(&keys[0])
    });
    if rule.goals.iter().any(|goal| goal.right.is_empty()) || product(program, &rule, greedy.as_ref()).len() < 2 {
        return None;
    }
    match greedy {
        Some(greedy) => rule.goals.push(greedy),
        None if is_recursive => {}
        None => souffle::least_number_first(program, &mut rule),
    }
    program[relation].semantics = Semantics::Set;
    *program.rules.iter_mut().find(|own| own.head.relation == relation)? = rule;
    Some(())
}

fn lower_domain(program: &mut Program, relation: RelationId, is_recursive: bool) -> Option<Chooser> {
    let Semantics::Choice { keys, mut cost } = program[relation].semantics.clone() else { return None };
    program.rules_of(relation).next()?;
    let name = format!("{}_candidates", program[relation].name);
    let columns = program[relation].columns.clone();
    let candidates = program.add_relation(&name, columns, Origin::Candidates(relation));
    program
        .rules
        .iter_mut()
        .filter(|rule| rule.head.relation == relation)
        .for_each(|rule| rule.head.relation = candidates);
    let mut commit = program.copy_rule(candidates, relation);
    if cost.is_none() && !is_recursive {
        cost = souffle::index_order(program, candidates, &keys, &mut commit);
    }
    let (vetoes, tag) = unless::of_domain(program, candidates, &mut commit);
    program.rules.push(commit);
    program[relation].semantics = Semantics::Set;
    let dependencies = keys.into_iter().map(|left| Dependency { left, right: Vec::new() }).collect();
    let (direction, cost) = cost.unzip();
    let factor =
        Factor { tag, ..factor(candidates, dependencies, vetoes, cost.unwrap_or_default(), true, is_recursive) };
    Some(Chooser { relation, rule: None, factors: vec![factor], direction, is_keyed: true, has_own_table: false })
}

fn lower_rule(program: &mut Program, rule: Rule, is_recursive: &dyn Fn(RelationId, &[Literal]) -> bool) -> Chooser {
    let relation = rule.head.relation;
    let chosen = rule.choice_vars();
    let name = program[relation].name.clone();
    let greedy = rule.goals.iter().find(|goal| goal.direction.is_some());
    let is_keyed =
        rule.goals.iter().all(|goal| rule.determined_by(vars_of(&goal.left).collect()).len() == chosen.len());
    let has_own_table = program.settings.keeps_choices
        || rule.head.vars().any(|var| !chosen.contains(&var))
        || !matches!(program[relation].semantics, Semantics::Set);
    let can_fail = |part: &[Literal]| part.iter().any(|literal| rule.can_fail(literal));
    // A term that fails in one factor is an error only if the others have a match, so they become its condition.
    let is_separable = |parts: &Vec<Vec<Literal>>| {
        !can_fail(&rule.body) || parts.iter().filter(|part| can_fail(part) || is_recursive(relation, part)).count() == 1
    };
    let parts = Some(product(program, &rule, greedy)).filter(|parts| is_keyed && is_separable(parts));

    let mut factors = Vec::new();
    let mut atoms = Vec::new();
    for body in &parts.unwrap_or_else(|| vec![rule.body.clone()]) {
        let own: Vec<VarId> =
            chosen.iter().copied().filter(|var| body.iter().any(|literal| literal.vars().contains(var))).collect();
        let columns = |terms: &[Term]| {
            distinct(vars_of(terms))
                .iter()
                .map(|var| own.iter().position(|other| other == var))
                .collect::<Option<Vec<_>>>()
        };
        let dependency = |goal: &Goal| {
            Some(Dependency {
                left: columns(&goal.left)?,
                right: if is_keyed { Vec::new() } else { columns(&goal.right)? },
            })
        };
        let dependencies = rule.goals.iter().filter_map(dependency).collect();
        let cost = greedy.and_then(|goal| columns(&goal.right));
        let atom = program.add_relation_over(&format!("{name}_candidates"), &rule, &own, Origin::Candidates(relation));
        factors.push(factor(
            atom.relation,
            dependencies,
            unless::vetoes(program, relation, &rule, &atom.args, 0),
            cost.unwrap_or_default(),
            is_keyed,
            is_recursive(relation, body),
        ));
        program.rules.push(rule.sibling(atom.clone(), if can_fail(body) { rule.body.clone() } else { body.clone() }));
        atoms.push(Literal::Atom(atom));
    }
    let name = format!("{name}_chosen");
    let table = has_own_table.then(|| program.add_relation_over(&name, &rule, &chosen, Origin::PartOf(relation)));
    let mut commit = rule.sibling(table.clone().unwrap_or_else(|| rule.head.clone()), atoms);
    unless::guard(&mut commit, &factors[0].vetoes);
    program.rules.push(commit);
    if let Some(table) = table {
        program.rules.push(rule.sibling(rule.head.clone(), [&rule.body[..], &[Literal::Atom(table)]].concat()));
    }
    Chooser {
        relation,
        factors,
        direction: greedy.and_then(|goal| goal.direction),
        is_keyed,
        has_own_table,
        rule: Some(rule),
    }
}

/// The factors of a body: its parts that no variable, left side or cost connects. For a keyed rule a tuple is
/// admissible exactly if its part in each factor is, so the product need never be formed.
fn product(program: &Program, rule: &Rule, greedy: Option<&Goal>) -> Vec<Vec<Literal>> {
    // Factors break ties in their own way. A query's copy must choose as the written rule does, which is no product.
    // An `unless` may rule out single pairs.
    if program[rule.head.relation].turn.is_some() || !rule.unless.is_empty() {
        return vec![rule.body.clone()];
    }
    let mut links: Vec<Vec<VarId>> = rule.body.iter().map(Literal::vars).collect();
    links.extend(
        rule.goals
            .iter()
            .map(|goal| &goal.left)
            .chain(greedy.map(|goal| &goal.right))
            .map(|side| vars_of(side).collect()),
    );
    let parts = graph::connected(&links);
    let chosen = rule.choice_vars();
    let has_choice =
        |part: &Vec<usize>| part.iter().any(|&position| links[position].iter().any(|var| chosen.contains(var)));
    let (mut factors, conditions): (Vec<_>, Vec<_>) = parts.into_iter().partition(has_choice);
    factors.resize(factors.len().max(1), Vec::new());
    factors[0].extend(conditions.concat());
    factors.iter().map(|part| part.iter().filter_map(|&position| rule.body.get(position).cloned()).collect()).collect()
}

fn factor(
    candidates: RelationId,
    dependencies: Vec<Dependency>,
    vetoes: Vec<Veto>,
    cost: Vec<usize>,
    is_keyed: bool,
    is_recursive: bool,
) -> Factor {
    let dependencies = distinct(dependencies);
    // If the best offer for a key is passed over, the next one counts.
    let has_unique_key = is_keyed && dependencies.len() == 1 && vetoes.is_empty();
    let discipline = if cost.is_empty() {
        Discipline::Batches
    } else if !is_recursive && vetoes.is_empty() && dependencies.iter().all(|dependency| dependency.left == cost) {
        Discipline::SortedWhole
    } else if !is_recursive {
        Discipline::Sorted
    } else if has_unique_key || !vetoes.is_empty() {
        Discipline::Heap
    } else {
        Discipline::DelayedMerge
    };
    let has_unique_key = has_unique_key && discipline == Discipline::Heap;
    Factor { candidates, dependencies, cost, discipline, has_unique_key, vetoes, needs_only_vetoes: false, tag: None }
}
