//! Removes each `=` that binds, by substitution.

use super::{Comparison, Goal, Literal, Op, Rule, Term, Type, Var, VarId};

impl Rule {
    pub fn simplify(&mut self) {
        let vars = self.vars.clone();
        for (from, to) in simplify_scope(&mut self.body, &[], &vars) {
            self.for_each_term(&mut |term| substitute(term, from, &to));
        }
        restore_goals(self);
    }

    /// Replaces the atom at `position` by the body of a rule that defines it.
    pub fn unfold(&mut self, position: usize, definition: &Rule) {
        let Literal::Atom(atom) = self.body.remove(position) else { return };
        let mut copy = definition.clone();
        let offset = self.vars.len();
        copy.for_each_term(&mut |term| term.var().into_iter().for_each(|var| *term = Term::Var(VarId(var.0 + offset))));
        self.vars.extend(copy.vars);
        let passed = copy.head.args.into_iter().zip(atom.args).filter(|(_, arg)| *arg != Term::Any);
        let equations = passed.map(|(own, arg)| Literal::Compare(Comparison::Equal, own, arg));
        self.body.splice(position..position, copy.body.into_iter().chain(equations));
        self.simplify();
    }
}

/// Gives a variable of its own, as `max(t, t)`, to each term on the right of a goal that substitution has made a
/// constant or a repeat. A constant cost must still be a column of the candidates, to compete with those of other
/// rules.
fn restore_goals(rule: &mut Rule) {
    for (goal, position) in (0..rule.goals.len())
        .flat_map(|goal| (0..rule.goals[goal].right.len()).map(move |position| (goal, position)))
        .collect::<Vec<_>>()
    {
        let Goal { left, right, .. } = &rule.goals[goal];
        let term = right[position].clone();
        let ty = rule.type_of(&right[position]);
        let is_lost = term.var().is_none() || left.contains(&term) || right[..position].contains(&term);
        if is_lost && (matches!(ty, Type::Scalar(_) | Type::Text) || rule.goals[goal].direction.is_some()) {
            let own = rule.add_var("cost", ty);
            rule.body.push(Literal::Compute {
                op: Op::Max,
                args: vec![term.clone(), term],
                results: vec![own.clone()],
            });
            rule.goals[goal].right[position] = own;
        }
    }
}

fn substitute(term: &mut Term, from: VarId, to: &Term) {
    if term.var() == Some(from) {
        *term = to.clone();
    }
}

/// Returns the substitutions made, in order. The variables among `outer` stay.
fn simplify_scope(body: &mut Vec<Literal>, outer: &[Term], vars: &[Var]) -> Vec<(VarId, Term)> {
    let type_of = |term: &Term| {
        if let Term::Const(constant) = term { Some(constant.ty) } else { term.var().map(|var| vars[var.0].ty) }
    };
    let mut made = Vec::new();
    let mut position = 0;
    while position < body.len() {
        if let Literal::Compute { op: Op::Convert, args, results } = &body[position]
            && type_of(&args[0]) == type_of(&results[0])
        {
            body[position] = Literal::Compare(Comparison::Equal, args[0].clone(), results[0].clone());
        }
        let Literal::Compare(Comparison::Equal, a, b) = &body[position] else {
            position += 1;
            continue;
        };
        // The variable that goes is the one without a name, if there is a choice.
        let candidates = [(a, b), (b, a)].into_iter().filter(|(from, _)| !outer.contains(from));
        let found = candidates
            .filter_map(|(from, to)| Some((from.var()?, to.clone())))
            .min_by_key(|(from, _)| !vars[from.0].name.is_empty());
        if let Some((from, to)) = found {
            body.remove(position);
            body.iter_mut().for_each(|literal| literal.for_each_term(&mut |term| substitute(term, from, &to)));
            made.push((from, to));
        } else if a == b {
            body.remove(position);
        } else {
            position += 1;
        }
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            for (from, to) in simplify_scope(&mut aggregate.body, &aggregate.group, vars) {
                aggregate.value.iter_mut().for_each(|term| substitute(term, from, &to));
            }
        }
    }
    made
}
