//! Writes the inferred types into columns, variables and constants, and checks what needs those types.

use super::clause::Draft;
use super::constants::value_of;
use super::{Checker, Signature};
use crate::Host;
use datalog_ir::program::{
    Arithmetic, Constant, Fold, Function, Literal, Op, Rule, Term, Type, Value, Var, VarId, Vars, vars_of,
};

impl Checker<'_> {
    pub(super) fn infer_types(&mut self) {
        self.inference.settle(&mut self.program, self.report);
        // After an error, a type that stays open is most likely a consequence of it.
        let had_errors = self.report.errors() > 0;
        self.type_columns(had_errors);
        let mut drafts = std::mem::take(&mut self.drafts);
        for draft in &mut drafts {
            for (var, &ty) in draft.rule.vars.iter_mut().zip(&draft.types) {
                var.ty = self.inference.type_of(ty).unwrap_or(Type::Inferred);
            }
            if !self.program.settings.is_souffle {
                self.refuse_ordinal_casts(draft);
            }
            specialise(&mut draft.rule.body, &draft.rule.vars, &draft.casts);
            std::mem::take(&mut draft.uses).check(&draft.rule, &self.types, self.pragmas.is_legacy, self.report);
            self.place_constants(draft, had_errors);
            self.check_rust_values(draft, had_errors);
        }
        self.drafts = drafts;
    }

    fn type_columns(&mut self, had_errors: bool) {
        for (relation, signature) in self.program.relations.iter_mut().zip(&self.signatures) {
            let Signature::Inferred(types) = signature else { continue };
            for (column, &var) in relation.columns.iter_mut().zip(types) {
                column.ty = self.inference.type_of(var).unwrap_or(Type::Inferred);
                let is_trusted = self.inference.is_from_rust(var) && self.env.host == Host::Unknown;
                if column.ty == Type::Inferred && !had_errors && !is_trusted {
                    let message = format!("cannot tell the type of `{}` in `{}`", column.name, relation.name);
                    self.report
                        .error(relation.span, message)
                        .help("declare a relation that has this column with `.decl`");
                }
            }
        }
    }

    /// `as("12", number)` looks like a conversion, but in Soufflé it gives the ordinal of the text.
    fn refuse_ordinal_casts(&mut self, Draft { rule, casts, .. }: &Draft) {
        for literal in rule.literals() {
            let Literal::Compute { op: Op::Convert, args, results } = literal else { continue };
            let Some(cast) = results[0].var().filter(|var| casts.contains(var)) else { continue };
            if rule.type_of(&args[0]) == Type::Text && rule[cast].ty.is_number() {
                let error = self.report.error(rule[cast].span, "`as` does not read a number from text");
                error.help("`to_number` reads the number that a text spells, and `ord` gives the text's ordinal");
            }
        }
    }

    /// Puts constants in place of their variables.
    fn place_constants(&mut self, draft: &mut Draft, had_errors: bool) {
        let mut constants = vec![None; draft.rule.vars.len()];
        for (var, pending) in draft.constants.drain(..) {
            let Var { ty, span, .. } = draft.rule[var];
            let value = value_of(pending, ty).unwrap_or_else(|problem| {
                if !had_errors || ty != Type::Inferred {
                    self.report.error(span, problem.replace("TYPE", &self.program.type_name(ty)));
                }
                Value::Nil
            });
            if let Value::Text(text) = &value {
                draft.hints.texts.push((text.clone(), span));
            }
            constants[var.0] = Some(Term::Const(Constant { ty, value }));
        }
        draft.rule.for_each_term(&mut |term| {
            if let Some(constant) = term.var().and_then(|var| constants[var.0].as_ref()) {
                term.clone_from(constant);
            }
        });
    }

    /// No compiler is there to infer what a dynamic host's function returns.
    fn check_host_calls(&mut self, rule: &Rule) {
        for literal in rule.literals() {
            if let Literal::Compute { op: Op::Foreign(function), results, .. } = literal
                && rule.type_of(&results[0]) == Type::Inferred
            {
                let error = self.report.error(function.span, format!("cannot tell what `{}` returns", function.text));
                error.help(format!("declare it, as in `.functor {}(x: number): number`", function.text));
            }
        }
    }

    fn check_rust_values(&mut self, Draft { rule, types, .. }: &Draft, had_errors: bool) {
        for var in from_rust(rule).filter(|&var| matches!(rule[var].ty, Type::Record(_))) {
            let error = self.report.error(rule[var].span, "Rust code cannot make a record");
            error.help("compute its fields in Rust, as in `[@{ .. }, x]`, or use a Rust type for the column");
        }
        if self.env.host == Host::Dynamic && !had_errors {
            self.check_host_calls(rule);
        }
        if self.env.host != Host::Macro || had_errors {
            return;
        }
        for var in stored_vars(rule) {
            if rule[var].ty == Type::Inferred && self.inference.is_from_rust(types[var.0]) {
                let message = "cannot tell the type of this value from Rust, and here it is needed";
                self.report.error(rule[var].span, message).help("name its type, as in `as(@{ .. }, u32)`");
            }
        }
    }
}

/// Settles what depends on types: the shape of a record, whether `+` adds numbers or joins text, and whether
/// `as(x, number)` converts or, as in Soufflé, gives the ordinal of a text or a record.
fn specialise(body: &mut [Literal], vars: &[Var], casts: &Vars) {
    let is_interned = |var: VarId| matches!(vars[var.0].ty, Type::Text | Type::Record(_));
    for literal in body {
        match literal {
            Literal::Record { whole: Term::Var(whole), shape, .. } => {
                *shape = if let Type::Record(known) = vars[whole.0].ty { known } else { 0 }
            }
            Literal::Compute { op: op @ Op::Arithmetic(Arithmetic::Add), results, .. }
                if vars_of(&*results).all(|var| vars[var.0].ty == Type::Text) =>
            {
                *op = Op::Cat
            }
            Literal::Compute { op: op @ Op::Convert, args, results }
                if vars_of(&*results).all(|var| casts.contains(&var)) && vars_of(&*args).all(is_interned) =>
            {
                *op = Op::Ord
            }
            Literal::Aggregate(aggregate) => specialise(&mut aggregate.body, vars, casts),
            _ => {}
        }
    }
}

fn from_rust(rule: &Rule) -> impl Iterator<Item = VarId> {
    vars_of(rule.literals().flat_map(|literal| match literal {
        Literal::Compute { op, results, .. } if op.needs_rustc() => &results[..],
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => {
            std::slice::from_ref(&aggregate.result)
        }
        _ => &[],
    }))
}

/// The variables that must have a known type although no column gives them one.
fn stored_vars(rule: &Rule) -> Vec<VarId> {
    let in_literals = rule.literals().flat_map(|literal| match literal {
        Literal::Aggregate(aggregate) if matches!(aggregate.fold, Fold::User(_)) => aggregate.group.iter().collect(),
        Literal::Aggregate(_)
        | Literal::Compute { op: Op::Ord | Op::Substr | Op::Function(Function::Capture | Function::ToDate), .. } => {
            literal.terms().collect()
        }
        _ => Vec::new(),
    });
    vars_of(rule.goals.iter().flat_map(|goal| goal.left.iter().chain(&goal.right)).chain(in_literals)).collect()
}
