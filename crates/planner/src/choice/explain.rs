//! Choice for people to read.

use super::{Chooser, Discipline, Factor, lower};
use datalog_ir::print::{self, list};
use datalog_ir::program::{
    Atom, Comparison, Direction, Goal, Literal, Origin, Program, Rule, Semantics, Term, select, vars_of,
};
use std::fmt::Write;

/// What the analysis picks for each choice rule, and why.
pub fn explain(program: &Program) -> String {
    let mut lowered = program.clone();
    let mut out = String::new();
    for chooser in lower(&mut lowered) {
        let name = &program[chooser.relation].name;
        _ = writeln!(
            out,
            "{}",
            chooser.rule.as_ref().map_or_else(
                || format!("{name}: choice-domain, over all its rules and facts"),
                |rule| print::rule(program, rule)
            )
        );
        _ = writeln!(
            out,
            "  chosen: {}",
            match chooser.has_own_table {
                true => "a table of its own, since the goals do not determine the head".into(),
                false => format!("shared with `{name}`, since the goals determine the head"),
            }
        );
        _ = writeln!(
            out,
            "  diffchoice: not stored; {}",
            match chooser.is_keyed {
                true => "each left side determines all choice variables, so a taken left side rules a candidate out",
                false => "not every left side determines all choice variables, so right sides are compared too",
            }
        );
        if chooser.factors.len() > 1 {
            out += "  product: the parts of the body share no variable, so each has its own candidates\n";
        }
        chooser.factors.iter().for_each(|factor| explain_factor(&lowered, &chooser, factor, &mut out));
        out.push('\n');
    }
    if out.is_empty() { "The program makes no choice.\n".into() } else { out }
}

fn explain_factor(program: &Program, chooser: &Chooser, factor: &Factor, out: &mut String) {
    let all = &program[factor.candidates].columns;
    let names =
        |columns: &[usize]| format!("({})", list(columns.iter().map(|&column_number| all[column_number].name.clone())));
    let order = format!(
        "{} {} first",
        if chooser.direction == Some(Direction::Most) { "most" } else { "least" },
        names(&factor.cost)
    );
    _ = writeln!(
        out,
        "  candidates ({}): {}",
        list(all.iter().map(|column| column.name.clone())),
        match factor.discipline {
            Discipline::Batches => "taken as found, batch by batch, since there is no cost".into(),
            Discipline::Sorted | Discipline::SortedWhole =>
                format!("sorted once, {order}, since the recursion adds none"),
            Discipline::Heap => format!("a heap, {order}"),
            Discipline::DelayedMerge =>
                format!("a heap with the delayed merge, {order}: what the next choice rules out never enters it"),
        }
    );
    for dependency in factor.dependencies.iter().filter(|_| !factor.needs_only_vetoes) {
        _ = writeln!(out, "    index on {}", names(&dependency.left));
    }
    for veto in &factor.vetoes {
        _ = writeln!(out, "    passed over once `{}` has {}", program[veto.relation].name, names(&veto.columns));
    }
    if factor.has_unique_key {
        _ = writeln!(
            out,
            "    unique key {}: an offer dearer than the best for its key is dropped",
            names(&factor.dependencies[0].left)
        );
    }
}

/// foe(P) of Definition 1, whose stable models are the meaning of the program. It is not stratified, so it does not
/// run.
pub fn first_order_equivalent(program: &Program) -> Program {
    let mut program = program.clone();
    for id in program.ids() {
        if let Semantics::Choice { keys, .. } = program[id].semantics.clone() {
            let offered = program.add_relation(
                &format!("{}_offered", program[id].name),
                program[id].columns.clone(),
                Origin::Auxiliary,
            );
            program
                .rules
                .iter_mut()
                .filter(|rule| rule.head.relation == id)
                .for_each(|rule| rule.head.relation = offered);
            let mut rule = program.copy_rule(offered, id);
            let others =
                |key: &Vec<usize>| Vec::from_iter((0..rule.head.args.len()).filter(|column| !key.contains(column)));
            let goal = |key: &Vec<usize>| Goal {
                left: select(&rule.head.args, key),
                right: select(&rule.head.args, &others(key)),
                direction: None,
                span: rule.span,
            };
            rule.goals = keys.iter().map(goal).collect();
            program.rules.push(rule);
            program[id].semantics = Semantics::Set;
        }
    }
    for rule in std::mem::take(&mut program.rules) {
        if rule.goals.is_empty() { program.rules.push(rule) } else { expand(&mut program, &rule) }
    }
    program
}

fn expand(program: &mut Program, rule: &Rule) {
    let name = program[rule.head.relation].name.clone();
    let vars = rule.choice_vars();
    let [chosen, different] = ["chosen", "diffchoice"]
        .map(|kind| program.add_relation_over(&format!("{kind}_{name}"), rule, &vars, Origin::Auxiliary));
    let with = |literal| rule.body.iter().cloned().chain([literal]).collect();
    program.rules.push(rule.sibling(rule.head.clone(), with(Literal::Atom(chosen.clone()))));
    let admission = rule.sibling(chosen.clone(), with(Literal::Negated(different.clone())));
    program.rules.push(Rule { unless: rule.unless.clone(), ..admission });
    for (goal, differing) in rule.goals.iter().flat_map(|goal| vars_of(&goal.right).map(move |var| (goal, var))) {
        let mut clash = rule.sibling(different.clone(), Vec::new());
        let primed = clash.add_var(&format!("{}_other", rule[differing].name), rule[differing].ty);
        let other = |term: &Term| {
            if goal.left.contains(term) {
                term.clone()
            } else if term.var() == Some(differing) {
                primed.clone()
            } else {
                Term::Any
            }
        };
        let rival = Atom::new(chosen.relation, chosen.args.iter().map(other).collect());
        clash.body = vec![Literal::Atom(rival), Literal::Compare(Comparison::NotEqual, Term::Var(differing), primed)];
        program.rules.push(clash);
    }
}
