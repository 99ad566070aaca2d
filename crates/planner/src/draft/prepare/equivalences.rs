//! Reads an `eqrel` by class, where its pairs would take the square of the time.
//!
//! A *classes* relation has each member with every root that its class has had. That is `n log n` rows at most, since the
//! smaller class gives way. It only grows, so a recursion can read it like any other:
//!
//! ```text
//! p(y) :- p(x), same(x, y).        p_side(c) :- p(x), same_classes(x, c).
//!                                  p(y) :- p_side(c), same_classes(y, c).
//! ```

use super::Purpose;
use super::helpers::{define, extract, having, is_timeless};
use datalog_ir::graph;
use datalog_ir::program::{
    Aggregate, Atom, Comparison, Fold, Join, Literal, Origin, Program, RelationId, Rule, Semantics, Term, VarId, Vars,
    bind_all, distinct, select,
};
use datalog_ir::strata::Strata;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Roots {
    All,
    /// One row for each member. Only a later stratum can read it.
    Final,
}

struct Rewriter<'a> {
    program: &'a mut Program,
    classes: BTreeMap<(RelationId, Roots), RelationId>,
}

pub fn read_by_class(program: &mut Program, purpose: Purpose) {
    if !program.ids().any(|id| is_equivalence(program, id)) {
        return;
    }
    let strata = Strata::of(program);
    let rules = std::mem::take(&mut program.rules);
    let mut rewriter = Rewriter { program, classes: BTreeMap::new() };
    for mut rule in rules {
        let may_split =
            is_timeless(rewriter.program, &strata, &rule) && !rule.body.iter().any(|literal| rule.can_fail(literal));
        let may_read_whole = purpose == Purpose::Run && is_timeless(rewriter.program, &strata, &rule);
        let head = rule.head.relation;
        let is_equating = may_split && is_equivalence(rewriter.program, head);
        let mut classes = Vec::new();
        for position in 0..rule.body.len() {
            let Some(atom) = rule.body[position].atom().filter(|atom| is_equivalence(rewriter.program, atom.relation))
            else {
                continue;
            };
            let gains = || may_split && may_read_whole && (is_equating || has_hidden_side(&rule, atom));
            // The delta of an equivalence has no pairs, so its own recursion must read classes.
            if strata.together(atom.relation, head) || gains() {
                classes.extend(rewriter.read_classes(&mut rule, position));
            }
        }
        if is_equating && rewriter.equate_through_anchors(&rule) {
            continue;
        }
        for class in classes.into_iter().filter(|_| may_split) {
            project_sides(rewriter.program, &mut rule, class);
        }
        if may_read_whole {
            rewriter.fold_by_class(&mut rule);
        }
        rewriter.program.rules.push(rule);
    }
}

fn is_equivalence(program: &Program, id: RelationId) -> bool {
    matches!(program[id].semantics, Semantics::Equivalence) && program[id].is_derived()
}

/// Whether one side of the atom is a variable that only joins it with one other literal.
fn has_hidden_side(rule: &Rule, atom: &Atom) -> bool {
    let is_hidden = |var: VarId| rule.head.vars().all(|own| own != var) && having(&rule.body, var).len() == 2;
    distinct(atom.vars()).len() == 2 && atom.vars().any(is_hidden)
}

impl Rewriter<'_> {
    fn classes(&mut self, equivalence: RelationId, roots: Roots) -> RelationId {
        *self.classes.entry((equivalence, roots)).or_insert_with(|| {
            let program = &mut *self.program;
            let name =
                format!("{}_{}", program[equivalence].name, if roots == Roots::All { "classes" } else { "roots" });
            let classes =
                program.add_relation(&name, program[equivalence].columns.clone(), Origin::Classes(equivalence));
            if roots == Roots::Final {
                program[classes].semantics = Semantics::Lattice(Join::Last);
            }
            program.rules.push(program.copy_rule(equivalence, classes));
            classes
        })
    }

    /// Replaces an atom by one for each of its sides. Returns the variable of their class, if they are two.
    fn read_classes(&mut self, rule: &mut Rule, position: usize) -> Option<VarId> {
        let atom = rule.body[position].atom()?.clone();
        let classes = self.classes(atom.relation, Roots::All);
        let member = |side: &Term, class: &Term| Literal::Atom(Atom::new(classes, vec![side.clone(), class.clone()]));
        let is_unused = |side: &Term| {
            *side == Term::Any
                || side
                    .var()
                    .is_some_and(|var| rule.head.vars().all(|own| own != var) && having(&rule.body, var).len() == 1)
        };
        let [left, right] = [&atom.args[0], &atom.args[1]];
        if left == right || is_unused(left) || is_unused(right) {
            rule.body[position] = member(if is_unused(left) { right } else { left }, &Term::Any);
            return None;
        }
        let class = rule.add_var("class", self.program[classes].columns[0].ty);
        rule.body[position] = member(left, &class);
        rule.body.push(member(right, &class));
        class.var()
    }

    /// Where the body finds the two sides of the head apart, equates each value with one of the other side, and not with all.
    ///
    /// ```text
    /// same(a, b) :- f(k, a), g(k, b).        same(a, b) :- left(k, a), first_right(k, b).
    ///                                        same(a, b) :- first_left(k, a), right(k, b).
    /// ```
    fn equate_through_anchors(&mut self, rule: &Rule) -> bool {
        let [Term::Var(a), Term::Var(b)] = rule.head.args[..] else { return false };
        let is_apart = |literal: &Literal| {
            matches!(literal, Literal::Compare(Comparison::NotEqual, ..))
                && [[a, b], [b, a]].iter().any(|ends| literal.vars() == ends)
        };
        let (apart, body): (Vec<_>, Vec<_>) = rule.body.iter().cloned().partition(is_apart);
        let Some(sides) = two_sides(&body, [a, b]) else { return false };
        let [left_vars, right_vars] = sides.each_ref().map(|side| Vars::from_iter(side.iter().flat_map(Literal::vars)));
        let key = Vec::from_iter(&left_vars & &right_vars);

        let [left, right] = sides;
        let [[left, first_left], [right, first_right]] = [(left, a), (right, b)].map(|(side, end)| {
            let vars = [&key[..], &[end]].concat();
            let all = define(self.program, rule, &vars, side, "side");
            let first = define(self.program, rule, &vars, vec![all.clone()], "anchor");
            first.atom().inspect(|first| self.program[first.relation].semantics = Semantics::Lattice(Join::First));
            [all, first]
        });
        for pair in [[left, first_right], [first_left, right]] {
            self.program.rules.push(rule.sibling(rule.head.clone(), [&pair[..], &apart].concat()));
        }
        true
    }

    /// Groups an aggregate by the class of a value, if that is all that it asks of the value.
    fn fold_by_class(&mut self, rule: &mut Rule) {
        // The new atom would guard other terms that fail.
        let failing = rule.body.iter().filter(|literal| self.program.can_fail(rule, literal)).count();
        let results = rule.results();
        let candidate = |(position, literal): (usize, &Literal)| {
            let Literal::Aggregate(aggregate) = literal else { return None };
            let is_alone = failing == usize::from(self.program.can_fail(rule, literal));
            let (equivalence, member) = member_of_class(self.program, aggregate).filter(|_| is_alone)?;
            (!results.contains(&member) && !matches!(aggregate.fold, Fold::User(_))).then_some((
                position,
                equivalence,
                member,
                aggregate.fold.clone(),
            ))
        };
        let Some((position, equivalence, member, fold)) = rule.body.iter().enumerate().find_map(candidate) else {
            return;
        };
        if matches!(fold, Fold::Count | Fold::Sum | Fold::Concat(_)) {
            // These have a result for a value that is in no class too.
            let mut outsiders = rule.clone();
            outsiders.body.push(Literal::Negated(Atom::new(equivalence, vec![Term::Var(member), Term::Any])));
            self.program.rules.push(outsiders);
        }
        let root = rule.add_var("class", rule[member].ty);
        let Literal::Aggregate(aggregate) = &mut rule.body[position] else { return };
        let mut replace = |term: &mut Term| {
            if term.var() == Some(member) {
                *term = root.clone();
            }
        };
        aggregate.body.iter_mut().for_each(|literal| literal.for_each_term(&mut replace));
        aggregate.group.iter_mut().for_each(replace);
        let roots = self.classes(equivalence, Roots::Final);
        rule.body.push(Literal::Atom(Atom::new(roots, vec![Term::Var(member), root])));
    }
}

/// An equivalence, and a variable of the group that the aggregate uses only as one side of that.
fn member_of_class(program: &Program, aggregate: &Aggregate) -> Option<(RelationId, VarId)> {
    let mut atoms =
        aggregate.body.iter().filter_map(Literal::atom).filter(|atom| is_equivalence(program, atom.relation));
    atoms.find_map(|atom| {
        let (given, found): (Vec<&Term>, Vec<&Term>) = atom.args.iter().partition(|arg| aggregate.group.contains(arg));
        let ([given], [Term::Var(_)]) = (&given[..], &found[..]) else { return None };
        let is_only_use = having(&aggregate.body, given.var()?).len() == 1 && aggregate.value.as_ref() != Some(given);
        Some((atom.relation, given.var()?)).filter(|_| is_only_use)
    })
}

/// Gives a relation of its own to each side of a class whose member the head does not need.
fn project_sides(program: &mut Program, rule: &mut Rule, class: VarId) {
    loop {
        let links = Vec::from_iter(
            rule.body.iter().map(|literal| literal.vars().into_iter().filter(|&var| var != class).collect()),
        );
        let is_in_head = |var: VarId| rule.head.vars().any(|own| own == var);
        let is_side = |part: &Vec<usize>| {
            let literals = select(&rule.body, part);
            let [member] = having(&literals, class)[..] else { return false };
            let hides_member = literals[member].vars().into_iter().any(|var| var != class && !is_in_head(var));
            let is_small = literals.iter().filter_map(Literal::atom).count() == 2
                || !literals.iter().flat_map(Literal::vars).any(is_in_head);
            part.len() > 1
                && hides_member
                && is_small
                && matches!(
                    program[literals[member].atom().map_or(rule.head.relation, |atom| atom.relation)].origin,
                    Origin::Classes(_)
                )
        };
        let Some(side) = graph::connected(&links).into_iter().find(is_side) else { return };
        extract(program, rule, &side, "side");
    }
}

/// Splits a body in two, each of which can find one of the `ends` by itself and does not have the other.
fn two_sides(body: &[Literal], ends: [VarId; 2]) -> Option<[Vec<Literal>; 2]> {
    let mut sides = ends.map(|end| having(body, end));
    if sides[0].iter().any(|literal| sides[1].contains(literal)) {
        return None;
    }
    // Both grow at one pace, each by the variables that the other does not have.
    loop {
        let vars = sides.each_ref().map(|side| Vars::from_iter(side.iter().flat_map(|&literal| body[literal].vars())));
        let own = &vars[0] ^ &vars[1];
        let left_over =
            Vec::from_iter((0..body.len()).filter(|literal| !sides.iter().any(|side| side.contains(literal))));
        let side_of = |literal: usize| {
            vars.iter().position(|vars| body[literal].vars().iter().any(|var| vars.contains(var) && own.contains(var)))
        };
        let reached = Vec::from_iter(left_over.iter().filter_map(|&literal| Some((side_of(literal)?, literal))));
        if reached.is_empty() {
            sides[0].extend(left_over);
            break;
        }
        reached.into_iter().for_each(|(side, literal)| sides[side].push(literal));
    }
    let sides = sides.map(|side| select(body, &side));
    sides.iter().all(|side| bind_all(side, &mut Vars::new()).is_empty()).then_some(sides)
}
