//! Writes a rule, with its flat terms nested again.

use super::{constant, fold_name, list, operation_name, plain};
use crate::program::{
    Atom, Bits, Constant, Form, Goal, Literal, Op, Origin, Program, Rule, Term, Type, Value, VarId, free_name, vars_of,
};
use std::collections::BTreeMap;

/// Spells the parts of one rule. A result that has no name and one use is written where it is used.
pub struct Printer<'a> {
    program: &'a Program,
    rule: &'a Rule,
    names: Vec<String>,
    inlined: BTreeMap<VarId, &'a Literal>,
    /// Whether the text must read back as the same rule, or is only shown.
    is_source: bool,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, rule: &'a Rule) -> Self {
        let mut printer = Printer::flat(program, rule);
        let mut uses = vec![0; rule.vars.len()];
        rule.clone().for_each_term(&mut |term| term.var().into_iter().for_each(|var| uses[var.0] += 1));
        for literal in rule.literals() {
            let result = match literal {
                Literal::Compute { op: Op::Rust { form: Form::Each | Form::Pattern(..), .. }, .. } => None,
                Literal::Compute { results, .. } => results[0].var(),
                Literal::Record { whole, .. } => whole.var(),
                _ => None,
            };
            let is_inner =
                |var: &VarId| rule[*var].name.is_empty() && uses[var.0] == 2 && !printer.inlined.contains_key(var);
            if let Some(var) = result.filter(is_inner) {
                printer.inlined.insert(var, literal);
            }
        }
        // Inside a folded term, a variable of the rule would read back as the aggregate's own.
        for literal in rule.literals() {
            if let Literal::Aggregate(aggregate) = literal
                && !aggregate.group.is_empty()
            {
                vars_of(&aggregate.value).for_each(|var| _ = printer.inlined.remove(&var));
            }
        }
        printer
    }

    /// A printer that names every variable.
    pub fn flat(program: &'a Program, rule: &'a Rule) -> Self {
        let mut names = Vec::<String>::new();
        for (var_number, var) in rule.vars.iter().enumerate() {
            let is_taken = |name: &str| {
                names.iter().any(|other| other == name)
                    || name != var.name && rule.vars.iter().any(|other| other.name == name)
            };
            names.push(if var.name.is_empty() || var.name == "_" {
                free_name(&format!("_{var_number}"), is_taken)
            } else {
                free_name(&var.name, is_taken)
            });
        }
        Printer { program, rule, names, inlined: BTreeMap::new(), is_source: true }
    }

    /// Spells variables as `names`, and relations as the user knows them.
    pub fn for_people(self, names: Vec<String>) -> Self {
        Printer { names, is_source: false, ..self }
    }

    /// The rule, with a Δ before the literal numbered `delta`.
    pub fn rule(&self, delta: Option<usize>) -> String {
        let mut head = self.atom(&self.rule.head);
        let mut skipped = 0;
        if let (Origin::Dominated, [lesser, greater, ..]) =
            (self.program[self.rule.head.relation].origin, &self.rule.body[..])
        {
            (head, skipped) = (format!("{} <= {}", self.literal(lesser), self.literal(greater)), 2);
        }
        let literals = self.rule.body.iter().enumerate().skip(skipped).filter(|(_, literal)| self.is_shown(literal));
        let literals = literals.map(|(position, literal)| {
            format!("{}{}", if delta == Some(position) { "Δ" } else { "" }, self.literal(literal))
        });
        let unless = self.rule.unless.iter().map(|atom| format!("unless {}", self.atom(atom)));
        match list(literals.chain(unless).chain(self.rule.goals.iter().map(|goal| self.goal(goal)))) {
            body if body.is_empty() => format!("{head}."),
            body => format!("{head} :- {body}."),
        }
    }

    /// The negations that stand for subsumption are implied by it.
    fn is_shown(&self, literal: &Literal) -> bool {
        let is_implied =
            matches!(literal, Literal::Negated(atom) if self.program[atom.relation].origin == Origin::Dominated);
        !is_implied && !self.inlined.values().any(|inlined| std::ptr::eq(*inlined, literal))
    }

    pub fn goal(&self, goal: &Goal) -> String {
        let suffix = goal.direction.map_or(String::new(), |direction| format!("_{direction:?}").to_lowercase());
        let [left, right] =
            [&goal.left, &goal.right].map(|side| list(vars_of(side).map(|var| self.names[var.0].clone())));
        format!("choice{suffix}(({left}), ({right}))")
    }

    pub fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(var) => {
                self.inlined.get(var).map_or_else(|| self.names[var.0].clone(), |literal| self.value(literal))
            }
            Term::Const(value) => constant(value),
            Term::Any => "_".into(),
        }
    }

    pub fn terms(&self, terms: &[Term]) -> String {
        list(terms.iter().map(|term| self.term(term)))
    }

    /// Terms whose type may follow from nothing else. Where they are only constants, numbers spell it.
    fn operands(&self, terms: &[Term]) -> Vec<String> {
        let is_open = self.is_source && vars_of(terms).next().is_none();
        let suffix = |term: &Term| match self.rule.type_of(term) {
            Type::NUMBER | Type::FLOAT => String::new(),
            ty @ Type::Scalar(scalar) if is_open && ty.is_number() => scalar.name(),
            _ => String::new(),
        };
        terms.iter().map(|term| self.term(term) + &suffix(term)).collect()
    }

    pub fn atom(&self, atom: &Atom) -> String {
        let own = &self.program[atom.relation].name;
        let written = self.program.written_name(atom.relation);
        format!("{}({})", if self.is_source { plain(own) } else { written.into() }, self.terms(&atom.args))
    }

    pub fn literal(&self, literal: &Literal) -> String {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Negated(atom) => format!("!{}", self.atom(atom)),
            Literal::Compare(comparison, a, b) => {
                self.operands(&[a.clone(), b.clone()]).join(&format!(" {} ", comparison.symbol()))
            }
            Literal::Compute { op: Op::Rust { form: Form::Pattern(pattern, _), .. }, .. } => {
                format!("let {} = {}", pattern.text, self.value(literal))
            }
            Literal::Compute { op: Op::Rust { form: Form::Each, .. }, results, .. } => {
                format!("{} in {}", self.terms(results), self.value(literal))
            }
            Literal::Compute { results, .. } => match &results[0] {
                Term::Const(Constant { value: Value::Bool(holds), .. }) => {
                    format!("{}{}", if *holds { "" } else { "!" }, self.value(literal))
                }
                result => format!("{} = {}", self.term(result), self.value(literal)),
            },
            Literal::Record { whole, shape, branch, .. }
                if self.is_source && self.lacks_type(whole, *shape, *branch) =>
            {
                let ty = self.program.type_name(Type::Record(*shape));
                format!("{} = as({}, {ty})", self.term(whole), self.value(literal))
            }
            Literal::Record { whole, .. } => format!("{} = {}", self.term(whole), self.value(literal)),
            Literal::Aggregate(aggregate) => format!("{} = {}", self.term(&aggregate.result), self.value(literal)),
        }
    }

    /// Whether nothing else in the rule would tell the type of a record. A branch has its name for that.
    fn lacks_type(&self, whole: &Term, shape: usize, branch: usize) -> bool {
        let is_own = |literal: &Literal| matches!(literal, Literal::Record { whole: own, .. } if own == whole);
        let is_in_body = self.rule.literals().any(|literal| !is_own(literal) && literal.has(whole));
        let is_used = whole.var().is_some() && (is_in_body || self.rule.head.args.contains(whole));
        !is_used && self.program.shapes[shape].branches[branch].name.is_none()
    }

    /// The term that a literal computes.
    fn value(&self, literal: &Literal) -> String {
        match literal {
            Literal::Compute { op, args, results } => self.operation(op, args, results),
            Literal::Record { shape, branch, fields, .. } => {
                match &self.program.shapes[*shape].branches[*branch].name {
                    Some(name) => format!("${}({})", plain(name), self.terms(fields)),
                    None => format!("[{}]", self.terms(fields)),
                }
            }
            Literal::Aggregate(aggregate) => {
                let fold = fold_name(&aggregate.fold);
                let body = list(
                    aggregate.body.iter().filter(|literal| self.is_shown(literal)).map(|literal| self.literal(literal)),
                );
                // In brackets, a variable of the rule stays the rule's.
                let value = aggregate.value.iter().map(|value| {
                    if aggregate.group.contains(value) {
                        format!(" ({})", self.term(value))
                    } else {
                        format!(" {}", list(self.operands(std::slice::from_ref(value))))
                    }
                });
                format!("{fold}{} : {{ {} }}", String::from_iter(value), if body.is_empty() { "true" } else { &body })
            }
            other => self.literal(other),
        }
    }

    fn operation(&self, op: &Op, args: &[Term], results: &[Term]) -> String {
        let operands = self.operands(args);
        let bits = |bits: &Bits| ["and", "or", "xor", "not", "shl", "shr", "shru"][*bits as usize];
        let operator = match op {
            Op::Arithmetic(arithmetic) => ["+", "-", "*", "/", "%", "^"][*arithmetic as usize].to_string(),
            Op::Bits(which) => format!("b{}", bits(which)),
            Op::Logic(which) => format!("l{}", bits(which)),
            Op::Convert => {
                let ty = self.program.type_name(self.rule.type_of(&results[0]));
                return format!("to_{}({})", ty.replace("symbol", "string"), list(operands));
            }
            Op::Call(path) | Op::Foreign(path) => return format!("@{}({})", path.text, list(operands)),
            Op::Rust { code, .. } => return format!("@{{ {} }}", code.text),
            named => return format!("{}({})", operation_name(named), list(operands)),
        };
        let bracketed = |(term, text): (&Term, String)| {
            let is_compound = term.var().is_some_and(|var| self.inlined.contains_key(&var)) || text.starts_with('-');
            if is_compound { format!("({text})") } else { text }
        };
        match &Vec::from_iter(args.iter().zip(operands).map(bracketed))[..] {
            [a, b] => format!("{a} {operator} {b}"),
            only => format!("{operator} {}", only.concat()),
        }
    }
}
