//! Rewrites as source that people can read and run.

use super::counting::distance;
use super::linear::{atom, rule};
use super::{Classification, Form, Inapplicable, Wanted, extend};
use datalog_ir::program::{
    Arithmetic, Atom, Classes, Column, Comparison, Constant, Join, Literal, Method, Op, Origin, Program, Query, Rule,
    Semantics, Source, Term,
};
use datalog_ir::strata::Strata;
use datalog_ir::{Span, print};

/// The rules that a query reaches, adorned, with each body in the order in which bindings pass. Comments after them say
/// what is computed whole, and why.
pub fn adorned(program: &Program, query: &Query) -> String {
    let method = if query.method == Method::Full { Method::Full } else { Method::Magic };
    let Ok(rewritten) =
        extend(program.clone(), &Query { method, ..query.clone() }, Form::Evaluated, Wanted::Answers, &[])
    else {
        return String::new();
    };
    let rules = rewritten.adorned.iter().map(|rule| print::rule(&rewritten.program, rule) + "\n");
    rules.chain(rewritten.unrestricted.iter().map(|reason| format!("// {reason}\n"))).collect()
}

/// A program without queries, in which their answers are outputs: those of all queries, or of the `chosen` one alone.
/// A query's parameters become an input, unless the chosen one comes with arguments.
pub fn for_display(program: &Program, chosen: Option<(usize, Vec<Constant>)>) -> Result<Program, Inapplicable> {
    let mut shown = program.clone();
    if chosen.is_some() {
        shown.relations.iter_mut().for_each(|relation| (relation.outputs, relation.print_size) = (Vec::new(), false));
    }
    for (_, query) in program
        .queries
        .iter()
        .enumerate()
        .filter(|(query_number, _)| chosen.as_ref().is_none_or(|chosen| chosen.0 == *query_number))
    {
        let rewritten = extend(shown, query, Form::Stratified, Wanted::Answers, &[])?;
        shown = Program { settings: program.settings.clone(), ..rewritten.program };
        rewritten.given.iter().for_each(|&rows| shown[rows].source = Source::Rules);
        rewritten.classifications.iter().for_each(|step| define(&mut shown, step));
        let is_renamed = shown[query.answers].name != query.name;
        shown[query.answers].outputs =
            vec![Vec::from_iter(is_renamed.then(|| ("filename".into(), format!("{}.csv", query.name))))];
        if let Some((_, arguments)) = chosen.as_ref().filter(|chosen| !chosen.1.is_empty()) {
            shown[query.parameters].source = Source::Facts([arguments.clone()].into());
        }
    }
    let needed = Strata::of(&shown).needed_by(shown.ids().filter(|&id| shown[id].is_output()));
    shown.rules.retain(|rule| needed[rule.head.relation.0]);
    Ok(shown)
}

/// Rules that give what step 1 gives, if more slowly. Those of plain counting do not end on a cycle, as in the paper.
fn define(program: &mut Program, step: &Classification) {
    let Classification { source, arcs, counting: rc, magic: rm, .. } = *step;
    let node = program[source].columns.clone();
    let name = program[rm].name.clone();
    let mut like = Rule::new(Atom::new(rm, Vec::new()), Span::default());
    let [x, y, z] = &[(); 3].map(|()| like.add_vars(&node));
    let [i, j, next] = &[(); 3].map(|()| like.add_vars(&[distance()]));
    let [zero, one] = &[0, 1].map(|value| [Term::Const(Constant::number(value))]);
    let increment =
        Literal::Compute { op: Op::Arithmetic(Arithmetic::Add), args: [&i[..], one].concat(), results: next.clone() };
    let arc = atom(arcs, &[x, y]);
    let no_later = [Literal::Compare(Comparison::LessOrEqual, j[0].clone(), i[0].clone())];
    let (classes, integrated) = match step.method {
        Method::MagicCounting { classes, integrated } => (Some(classes), integrated),
        method => ((method == Method::Auto).then_some(Classes::Recurring), true),
    };
    let mut helper = |suffix: &str, columns: &[&[Column]]| {
        program.add_relation(&format!("{name}_{suffix}"), columns.concat(), Origin::Auxiliary)
    };
    let reaches = helper("reaches", &[&node, &node]);
    let level = helper("level", &[&node, &[distance()]]);
    let flagged = helper("flagged", &[&node]);
    program[level].semantics = Semantics::Lattice(Join::Min);
    let mut add = |head, atoms: &[Atom], rest: &[Literal]| program.rules.push(rule(&like, head, atoms.to_vec(), rest));

    let uncounted = |node: &[Term]| Literal::Negated(atom(rm, &[node]));
    add(atom(rc, &[zero, x]), &[atom(source, &[x])], &Vec::from_iter((!integrated).then(|| uncounted(x))));
    add(atom(rc, &[next, y]), &[atom(rc, &[i, x]), arc.clone()], &[uncounted(y), increment.clone()]);
    add(atom(level, &[x, zero]), &[atom(source, &[x])], &[]);
    add(atom(level, &[y, next]), &[atom(level, &[x, i]), arc.clone()], &[increment]);
    add(atom(flagged, &[y]), &[arc.clone(), atom(level, &[x, i]), atom(level, &[y, j])], &no_later);
    add(atom(reaches, &[x, y]), std::slice::from_ref(&arc), &[]);
    add(atom(reaches, &[x, z]), &[arc.clone(), atom(reaches, &[y, z])], &[]);
    add(atom(rm, &[y]), &[atom(rm, &[x]), arc], &[]);
    match classes {
        Some(Classes::Basic) => add(atom(rm, &[x]), &[atom(source, &[x]), atom(flagged, &[z])], &[]),
        Some(Classes::Single) => {
            add(atom(rm, &[x]), &[atom(level, &[x, i]), atom(flagged, &[z]), atom(level, &[z, j])], &no_later)
        }
        Some(Classes::Multiple) => add(atom(rm, &[x]), &[atom(flagged, &[x])], &[]),
        Some(Classes::Recurring) => add(atom(rm, &[x]), &[atom(reaches, &[x, x])], &[]),
        None => {}
    }
}
