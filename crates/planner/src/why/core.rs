//! Makes the program from which `why` plans, at run time, the rows that one question needs.

use super::Why;
use super::parts::{self, Part};
use crate::complete::{Completer, OnFailure};
use datalog_ir::program::{
    Aggregate, Atom, Fold, Join, Literal, Op, Origin, Program, Relation, RelationId, Rule, Semantics, Source, Term,
    Type,
};
use datalog_ir::why::{Core, Meaning, Table, View};

/// With it comes the place in it of each described relation.
pub fn core(completer: &mut Completer, source: &Program, why: &Why) -> (Core, Vec<RelationId>) {
    let mut program = Program { relations: source.relations.iter().map(essentials).collect(), ..Program::default() };
    let mut places = Vec::from_iter(why.relations.iter().map(|described| described.id));
    // The choices of the rules with goals come after the written relations, in the order of those rules.
    let mut next_choices = places.partition_point(|id| id.0 < source.relations.len());
    for rule in source.written_rules().iter().filter(|rule| source[rule.head.relation].origin != Origin::Auxiliary) {
        if rule.goals.is_empty() {
            program.rules.push(rule.clone());
        } else {
            places[next_choices] = add_with_choices(&mut program, rule);
            next_choices += 1;
        }
    }
    keep_compiled_strata(completer, &mut program);

    let planner = &mut *completer.planner;
    let seed = |id| {
        planner
            .inputs
            .get(&id)
            .map(|&input| Table::Input(input))
            .or(planner.facts.get(&id).map(|&facts| Table::Facts(facts)))
    };
    let mut meanings = Vec::from_iter(program.ids().map(|id| seed(id).map_or(Meaning::None, Meaning::Seed)));
    for (number, (described, &id)) in why.relations.iter().zip(&places).enumerate() {
        if meanings[id.0] == Meaning::None {
            meanings[id.0] = Meaning::Rows(number, View::Finished);
        }
        described.ever.inspect(|ever| meanings[ever.0] = Meaning::Rows(number, View::Ever));
        if matches!(program[id].semantics, Semantics::Equivalence) && program[id].is_derived() {
            spell_out_equivalence(&mut program, id);
            meanings.push(Meaning::Rows(number, View::Links));
        }
    }
    // The rules are planned at run time, when a constant can no longer be given a code.
    for rule in &mut program.rules {
        rule.for_each_term(&mut |term| {
            if let Term::Const(constant) = term {
                planner.constants.code(constant);
            }
        });
    }
    (Core { relations: program.relations, rules: program.rules, meanings }, places)
}

/// Without what no rewrite reads.
fn essentials(relation: &Relation) -> Relation {
    let source = match &relation.source {
        Source::Facts(rows) => Source::Facts(rows.iter().take(datalog_rewrite::MOST_SEEDS + 1).cloned().collect()),
        Source::Input { .. } => Source::Input { name: String::new(), directives: Vec::new() },
        other => other.clone(),
    };
    Relation {
        name: relation.name.clone(),
        span: relation.span,
        columns: relation.columns.clone(),
        origin: relation.origin,
        source,
        semantics: relation.semantics.clone(),
        limit: relation.limit,
        acyclic: relation.acyclic.clone(),
        ..Relation::default()
    }
}

/// Adds a rule that makes the choices, and one that derives the head from them. Returns the relation of the choices.
fn add_with_choices(program: &mut Program, rule: &Rule) -> RelationId {
    let vars = rule.choice_vars();
    let name = format!("{}_chosen", program[rule.head.relation].name);
    let chosen = program.add_relation_over(&name, rule, &vars, Origin::Choices(rule.head.relation));
    let body = rule.body.iter().cloned().chain([Literal::Atom(chosen.clone())]).collect();
    program.rules.extend([Rule { head: chosen.clone(), ..rule.clone() }, rule.sibling(rule.head.clone(), body)]);
    chosen.relation
}

/// Turns Rust into calls of functions. A stratum that needs rustc even then is kept whole. So is one in which `unless`
/// tests an `eqrel`, which here would be all its pairs. An `eqrel` follows from the finished rows of the others in its
/// stratum, so it keeps its rules where it can, and a proof derives only the pairs that it needs.
fn keep_compiled_strata(completer: &mut Completer, program: &mut Program) {
    let strata = datalog_rewrite::strata(program);
    let is_foreign = |ty: Type| matches!(ty, Type::Own(_) | Type::Inferred);
    let mut is_compiled = vec![false; strata.groups.len()];
    for (id, relation) in program.ids().zip(&program.relations) {
        let mut types = relation.columns.iter().map(|column| column.ty);
        is_compiled[strata.number(id)] |= match &relation.semantics {
            Semantics::Lattice(Join::Trait | Join::Function(_)) => true,
            Semantics::Lattice(_) => types.next_back().is_some_and(is_foreign),
            Semantics::Choice { .. } => types.any(is_foreign),
            Semantics::Set | Semantics::Equivalence => false,
        };
    }
    let mut has_compiled_rule = vec![false; program.relations.len()];
    let is_equivalence = |id: &RelationId| matches!(program.relations[id.0].semantics, Semantics::Equivalence);
    for rule in &mut program.rules {
        let tests_classes = !rule.unless.is_empty() && strata.group(rule.head.relation).iter().any(is_equivalence);
        let chooses_foreign = rule.choice_vars().into_iter().any(|var| is_foreign(rule[var].ty));
        match parts::all_checked(rule).filter(|_| !tests_classes && !chooses_foreign) {
            Some(parts) => rule.body = outlined(completer, rule, &parts),
            None => {
                is_compiled[strata.number(rule.head.relation)] = true;
                has_compiled_rule[rule.head.relation.0] = true;
            }
        }
    }
    let is_kept = |id: RelationId| is_compiled[strata.number(id)] && (has_compiled_rule[id.0] || !is_equivalence(&id));
    let is_kept = Vec::from_iter(program.ids().map(is_kept));
    program.rules.retain(|rule| !is_kept[rule.head.relation.0]);
    for id in program.ids().filter(|id| is_kept[id.0]) {
        if program[id].is_derived() {
            program[id].source = Source::Kept;
        }
    }
}

fn outlined(completer: &mut Completer, rule: &Rule, parts: &[Part]) -> Vec<Literal> {
    let literal = |part: &Part| match part {
        Part::Atom(atom, _) => Literal::Atom(atom.clone()),
        Part::Negated(atom) => Literal::Negated(atom.clone()),
        Part::BuiltIn(literal) => literal.clone(),
        Part::Function(function) => {
            let routine = completer.function(rule, function, OnFailure::RETURN_ERROR);
            let [args, results] =
                [&function.args, &function.results].map(|vars| vars.iter().copied().map(Term::Var).collect());
            Literal::Compute { op: Op::Routine(routine), args, results }
        }
        Part::Aggregate(aggregate, parts) => {
            let fold = match parts::folds_in_rust(rule, aggregate) {
                true => Fold::Routine(completer.fold(rule, aggregate, OnFailure::RETURN_ERROR)),
                false => aggregate.fold.clone(),
            };
            Literal::Aggregate(Box::new(Aggregate {
                fold,
                body: outlined(completer, rule, parts),
                ..(**aggregate).clone()
            }))
        }
        Part::Choice(_) | Part::Unchecked(_) => unreachable!("only checked parts of the body are given"),
    };
    parts.iter().map(literal).collect()
}

/// A proof of an equivalence is a chain of links, so these become the next relation, and the pairs their closure.
fn spell_out_equivalence(program: &mut Program, id: RelationId) {
    let links =
        program.add_relation(&format!("{}_links", program[id].name), program[id].columns.clone(), Origin::PartOf(id));
    program[id].semantics = Semantics::Set;
    program.rules.iter_mut().filter(|rule| rule.head.relation == id).for_each(|rule| rule.head.relation = links);
    let mut like = Rule::new(Atom::new(id, Vec::new()), program[id].span);
    let [x, y, z] = &["x", "y", "z"].map(|name| like.add_var(name, program[id].columns[0].ty));
    let atom = |relation, a: &Term, b: &Term| Atom::new(relation, vec![a.clone(), b.clone()]);
    let rules = [
        (atom(links, y, x), vec![atom(links, x, y)]),
        (atom(links, x, x), vec![atom(links, x, y)]),
        (atom(id, x, y), vec![atom(links, x, y)]),
        (atom(id, x, z), vec![atom(id, x, y), atom(links, y, z)]),
    ];
    program.rules.extend(rules.map(|(head, body)| like.sibling(head, body.into_iter().map(Literal::Atom).collect())));
}
