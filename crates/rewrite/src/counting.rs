//! Counting and the magic counting methods of Saccà and Zaniolo, for
//!
//! ```text
//! p(x, y) :- E(x, y).
//! p(x, y) :- L(x, x1), p(x1, y1), R(y, y1).
//! ```
//!
//! Step 1 finds the arcs of L that the source reaches, and classifies their nodes into a counting set `rc`, with their
//! distances, and a magic set `rm`. Step 2 is:
//!
//! ```text
//! pc(j, y) :- rc(j, x), E(x, y).
//! pc(j - 1, y) :- pc(j, y1), R(y, y1), j > 0.
//! pm(x, y) :- rm(x), E(x, y).
//! pm(x, y) :- arcs(x, x1), pm(x1, y1), R(y, y1).               // integrated: also rm(x)
//! pc(j, y) :- rc(j, x), arcs(x, x1), pm(x1, y1), R(y, y1).     // integrated only
//! p_bf(a, y) :- pc(0, y).
//! p_bf(a, y) :- pm(a, y).                                      // independent only
//! ```

use super::Classification;
use super::adorn::{Adorner, Call, Context, Version};
use super::linear::{Split, atom, blank, leads, partition, rule, split_rules};
use datalog_ir::program::{
    Arithmetic, Atom, Column, Comparison, Constant, Literal, Method, Op, RelationId, Rule, Term, Type, vars_of,
};
use datalog_ir::{Span, graph};

/// Rules that can be counted.
pub struct Linear<'a> {
    exits: Vec<Split<'a>>,
    step: Split<'a>,
    left: Vec<Literal>,
    right: Vec<Literal>,
}

/// Fails with the place and the reason.
pub fn analyse<'a>(adorner: &Adorner<'a>, call: &Call) -> Result<Linear<'a>, (Span, String)> {
    let program = adorner.source;
    let name = adorner.source.written_name(call.relation);
    if let Some(&other) = adorner.strata.group(call.relation).iter().find(|&&other| other != call.relation) {
        return Err((
            program[other].span,
            format!(
                "`{name}` and `{}` are mutually recursive; counting takes one relation",
                program.written_name(other)
            ),
        ));
    }
    let mut steps = split_rules(program, call).filter(|split| !split.calls.is_empty());
    let step = steps.next().expect("the relation is recursive");
    if let Some(second) = steps.next() {
        return Err((
            second.rule.span,
            format!("this is a second recursive rule of `{name}`; a distance cannot tell which of them a step took"),
        ));
    }
    let refuse = |reason: &str| Err((step.rule.span, reason.to_string()));
    let [inner] = &step.calls[..] else {
        return refuse("this rule is not linear: it has more than one recursive atom");
    };
    let sides = [[&step.head.bound, &inner.bound], [&step.head.free, &inner.free]]
        .map(|side| side.into_iter().flat_map(vars_of).collect());
    let parts = graph::connected(&sides.into_iter().chain(step.rest.iter().map(Literal::vars)).collect::<Vec<_>>());
    if parts[0].contains(&1) {
        return refuse("this rule links its bound arguments to its free ones, which a distance alone cannot record");
    }
    let side = |is_right| {
        (0..step.rest.len())
            .filter(|position| parts[1].contains(&(position + 2)) == is_right)
            .map(|position| step.rest[position].clone())
            .collect::<Vec<_>>()
    };
    let left = side(false);
    let right = side(true);
    if !leads(&left, &step.head.bound, &inner.bound) {
        return refuse("here no atom leads from the head's bound arguments to those of the recursive atom");
    }
    let exits = split_rules(program, call).filter(|split| split.calls.is_empty()).collect();
    Ok(Linear { exits, step, left, right })
}

pub fn add_rules(adorner: &mut Adorner, version: &Version, source: RelationId, linear: Linear) {
    let step = classify(adorner, version, source, &linear);
    let Classification { arcs, counting: rc, magic: rm, .. } = &step;
    let Linear { exits, step: Split { rule: written, head, calls, .. }, right, .. } = &linear;
    let (node, free) = partition(&adorner.program[version.relation].columns, &version.call);
    let pc = adorner.add_helper("pc", version, [vec![distance()], free.clone()].concat());
    let (result, sides) = blank(&adorner.program, version.relation, &version.call);
    let answer = |from: Atom| rule(&result, result.head.clone(), [atom(source, &[&sides.bound]), from], &[]);
    let mut rules = vec![answer(atom(pc, &[&[Term::Const(Constant::number(0))], &sides.free]))];

    for exit in exits {
        let (counted, j) = with_distance(exit.rule);
        rules.push(rule(&counted, atom(pc, &[&j, &exit.head.free]), [atom(*rc, &[&j, &exit.head.bound])], &exit.rest));
    }
    let (mut counted, j) = with_distance(written);
    let inner = &calls[0];
    let nearer = counted.add_var("", Type::NUMBER);
    let [zero, one] = [0, 1].map(|value| Term::Const(Constant::number(value)));
    let descent = [
        Literal::Compare(Comparison::Greater, j[0].clone(), zero),
        Literal::Compute {
            op: Op::Arithmetic(Arithmetic::Sub),
            args: vec![j[0].clone(), one],
            results: vec![nearer.clone()],
        },
    ];
    rules.push(rule(
        &counted,
        atom(pc, &[&[nearer], &head.free]),
        [atom(pc, &[&j, &inner.free])],
        &[&right[..], &descent].concat(),
    ));

    if step.method != Method::Counting {
        let pm = adorner.add_helper("pm", version, [node, free].concat());
        rules.extend(exits.iter().map(|exit| {
            rule(
                exit.rule,
                atom(pm, &[&exit.head.bound, &exit.head.free]),
                [atom(*rm, &[&exit.head.bound])],
                &exit.rest,
            )
        }));
        let below = [atom(*arcs, &[&head.bound, &inner.bound]), atom(pm, &[&inner.bound, &inner.free])];
        let to = atom(pm, &[&head.bound, &head.free]);
        if matches!(step.method, Method::MagicCounting { integrated: false, .. }) {
            rules.extend([rule(written, to, below, right), answer(atom(pm, &[&sides.bound, &sides.free]))]);
        } else {
            rules.push(rule(written, to, [atom(*rm, &[&head.bound])].into_iter().chain(below.clone()), right));
            rules.push(rule(
                &counted,
                atom(pc, &[&j, &head.free]),
                [atom(*rc, &[&j, &head.bound])].into_iter().chain(below),
                right,
            ));
        }
    }
    adorner.classifications.push(step);
    rules.into_iter().for_each(|rule| adorner.add_rule(rule, None, Vec::new(), Context::Inside(version.relation)));
}

/// Adds the rules that find the magic graph. They have a context of their own, since they must end before step 2
/// starts.
fn classify(
    adorner: &mut Adorner,
    version: &Version,
    source: RelationId,
    Linear { step, left, .. }: &Linear,
) -> Classification {
    let node = adorner.program[source].columns.clone();
    let nodes = adorner.add_helper("ms", version, node.clone());
    let arcs = adorner.add_helper("arcs", version, [&node[..], &node].concat());
    let counting = adorner.add_helper("rc", version, [&[distance()], &node[..]].concat());
    let magic = adorner.add_helper("rm", version, node);
    let from = &step.head.bound;
    let to = &step.calls[0].bound;
    let mut onward = adorner.program.copy_rule(arcs, arcs);
    onward.head = atom(nodes, &[&onward.head.args[from.len()..]]);
    adorner.program.rules.extend([adorner.program.copy_rule(source, nodes), onward]);
    let along = Rule { drops_failures: true, ..rule(step.rule, atom(arcs, &[from, to]), [atom(nodes, &[from])], left) };
    adorner.add_rule(along, None, Vec::new(), Context::Inside(arcs));
    Classification { method: adorner.query.method, source, arcs, counting, magic }
}

pub fn distance() -> Column {
    Column { name: "j".into(), ty: Type::NUMBER }
}

fn with_distance(rule: &Rule) -> (Rule, Vec<Term>) {
    let mut rule = rule.clone();
    let j = rule.add_vars(&[distance()]);
    (rule, j)
}
