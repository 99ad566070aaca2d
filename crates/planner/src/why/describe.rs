//! Completes what proofs need: the plan, the relations, and each clause with its Rust as functions and its text.

use super::parts::{self, Part};
use super::{Clause, Described, Role, Why};
use crate::Planner;
use crate::complete::{Completer, OnFailure};
use crate::function::Function;
use datalog_ir::intern;
use datalog_ir::print::{self, Printer, list};
use datalog_ir::program::{
    Aggregate, Atom, Fold, Form, Literal, Op, Origin, Program, Relation, RelationId, Rule, Semantics, Term, Var, VarId,
    distinct, vars_of,
};
use datalog_ir::strata::Strata;
use datalog_ir::why::{self, Explainable, Note, Revision, Table, Text};

impl Planner<'_> {
    /// Adds what `why` and `trace` need.
    pub fn add_proofs(&mut self) {
        let program = self.program;
        let why = Why::of(program);
        let mut describer = Describer { completer: Completer::new(self, &why.plan, &[]), program, why: &why };
        let (core, places) = super::core::core(&mut describer.completer, program, &why);
        let relations =
            why.relations.iter().zip(places).map(|(described, place)| describer.relation(described, place)).collect();
        let clauses = why.clauses.iter().map(|clause| describer.clause(clause)).collect();
        let plan = describer.completer.plan();

        let asked = program.queries.iter().flat_map(|query| program.rules_of(query.answers)).flat_map(Rule::reads);
        let roots = program.ids().filter(|&id| program[id].is_output()).chain(asked.map(|read| read.0.relation));
        let roots = roots.filter_map(|id| why.relations.iter().position(|described| described.id == id)).collect();
        self.planned.why = Some(Explainable { plan, relations, clauses, reads: reads(program, &why), roots, core });
    }
}

/// What `autoinc()` gives depends on all that ran before, so a relation that uses it needs all that `run` computes.
fn reads(source: &Program, why: &Why) -> Vec<Vec<usize>> {
    let program = &why.plan.program;
    let mut reads = why.plan.dependencies.reads.clone();
    // The plan may read past a relation, as past a copy of an input, and a proof still shows it.
    reads.iter_mut().zip(Strata::of(source).reads).for_each(|(planned, written)| planned.extend(written));
    for rule in program.rules.iter().filter(|rule| rule.uses(&Op::Autoinc)) {
        reads[rule.head.relation.0].extend(program.ids().filter(|&id| program[id].is_output()).map(|id| id.0));
    }
    reads
}

struct Describer<'c, 'p> {
    completer: Completer<'c, 'p>,
    program: &'c Program,
    why: &'c Why,
}

impl<'c> Describer<'c, '_> {
    /// The plan may store the columns of a written relation in another way.
    fn unplanned(&self, id: RelationId) -> &'c Relation {
        self.program.relations.get(id.0).unwrap_or(&self.why.plan.program[id])
    }

    fn table(&self, id: RelationId) -> Table {
        let planner = &self.completer.planner;
        if let Some(result) = self.why.plan.results.iter().position(|&result| result == id) {
            return Table::Result(result);
        }
        planner.inputs.get(&id).map_or_else(|| Table::Facts(planner.facts[&id]), |&input| Table::Input(input))
    }

    fn relation(&mut self, Described { id, seeds, ever }: &Described, in_core: RelationId) -> why::Relation {
        let relation = self.unplanned(*id);
        let keys = match &relation.semantics {
            Semantics::Choice { keys, .. } => keys.clone(),
            Semantics::Lattice(_) => vec![Vec::from_iter(0..relation.arity() - 1)],
            Semantics::Set | Semantics::Equivalence => Vec::new(),
        };
        let revision = match (&relation.semantics, ever) {
            (Semantics::Lattice(join), _) => Revision::Lattice(self.completer.join(*id, join)),
            (_, Some(ever)) => Revision::Subsumption(self.table(*ever)),
            _ => Revision::Never,
        };
        why::Relation {
            name: if relation.origin == Origin::Written { intern(&relation.name) } else { "" },
            columns: relation.columns.iter().map(|column| column.ty).collect(),
            planned: id.0,
            in_core,
            table: self.table(*id),
            seeds: seeds.iter().map(|&seed| self.table(seed)).collect(),
            keys,
            revision,
        }
    }

    fn clause(&mut self, Clause { rule, role, level, parts }: &Clause) -> why::Clause {
        let origin = match role {
            Role::Written => {
                let written = self.completer.planner.clauses[&rule.span].1.clone();
                why::Origin::Written { text: written.text, file: written.file, line: written.line }
            }
            Role::Reflexivity => why::Origin::Reflexivity,
            Role::Symmetry => why::Origin::Symmetry,
            Role::Transitivity => why::Origin::Transitivity,
            Role::Subsumption => why::Origin::Subsumption,
        };
        let text = print::rule(self.program, rule);
        let mark = ('\u{E000}'..).find(|&mark| !text.contains(mark)).expect("a rule lacks some character");
        let mut clause =
            ClauseDescriber { program: self.program, describer: self, rule, vars: rule.vars.clone(), mark };
        let head = clause.atom(&rule.head);
        let (body, notes) = clause.body(parts).into_iter().unzip();
        let unless = clause.unless();
        let mut rule = Rule { body, vars: clause.vars, drops_failures: true, ..Rule::new(head, rule.span) };
        // The clause is planned at run time, when a constant can no longer be given a code.
        rule.for_each_term(&mut |term| {
            if let Term::Const(constant) = term {
                self.completer.planner.constants.code(constant);
            }
        });
        why::Clause { origin, level: *level, rule, notes, unless }
    }
}

struct ClauseDescriber<'d, 'c, 'p> {
    describer: &'d mut Describer<'c, 'p>,
    program: &'c Program,
    rule: &'d Rule,
    /// The rule's variables, and then one for each `_` of a positive atom.
    vars: Vec<Var>,
    /// A character that the rule's text lacks. Printed variables are their numbers between two of it.
    mark: char,
}

impl ClauseDescriber<'_, '_, '_> {
    fn atom(&self, atom: &Atom) -> Atom {
        Atom { relation: RelationId(self.describer.why.number(atom.relation)), ..atom.clone() }
    }

    /// A proof shows each premise whole, so a `_` becomes a variable.
    fn premise(&mut self, atom: &Atom) -> Literal {
        let mut premise = self.atom(atom);
        let columns = &self.describer.unplanned(atom.relation).columns;
        for (arg, column) in premise.args.iter_mut().zip(columns).filter(|(arg, _)| **arg == Term::Any) {
            *arg = Term::Var(VarId(self.vars.len()));
            self.vars.push(Var { name: String::new(), ty: column.ty, span: atom.span });
        }
        Literal::Atom(premise)
    }

    fn body(&mut self, parts: &[Part]) -> Vec<(Literal, Note)> {
        let mut body = Vec::new();
        let mut unchecked = Vec::new();
        let mut choice = None;
        for part in parts {
            match part {
                Part::Atom(atom, view) => body.push((self.premise(atom), Note::Atom(*view))),
                Part::Negated(atom) => body.push((Literal::Negated(self.atom(atom)), Note::Negated)),
                Part::BuiltIn(literal) => body.push((literal.clone(), self.built_in(literal))),
                Part::Function(function) => {
                    body.push((self.function(function), Note::Condition(self.condition(&function.literals))))
                }
                Part::Aggregate(aggregate, parts) => body.push(self.aggregate(aggregate, parts)),
                Part::Choice(chosen) => choice = Some((self.premise(chosen), Note::Choice(self.goals(chosen)))),
                Part::Unchecked(literals) => unchecked.push(self.literals(literals)),
            }
        }
        if !unchecked.is_empty() {
            body.push((Literal::Atom(self.atom(&self.rule.head)), Note::Unchecked(unchecked)));
        }
        body.extend(choice);
        body
    }

    fn built_in(&self, literal: &Literal) -> Note {
        let literals = std::slice::from_ref(literal);
        if let Literal::Record { .. } = literal {
            Note::Record(self.literals(literals))
        } else {
            Note::Condition(self.condition(literals))
        }
    }

    fn condition(&self, literals: &[Literal]) -> Option<Text> {
        match literals {
            // The checks make this to give a goal's constant a variable.
            [Literal::Compute { op: Op::Max, args, .. }] if !self.rule.goals.is_empty() && args[0] == args[1] => None,
            _ => Some(self.literals(literals)),
        }
    }

    fn function(&mut self, function: &Function) -> Literal {
        let routine = self.describer.completer.function(self.rule, function, OnFailure::END_MATCH);
        let [args, results] =
            [&function.args, &function.results].map(|vars| vars.iter().copied().map(Term::Var).collect());
        Literal::Compute { op: Op::Routine(routine), args, results }
    }

    fn aggregate(&mut self, aggregate: &Aggregate, parts: &[Part]) -> (Literal, Note) {
        // A printer writes operations and records in place only in the literals of its own rule.
        let alone = self.rule.sibling(self.rule.head.clone(), vec![Literal::Aggregate(aggregate.clone().into())]);
        let text = self.text(&self.marking(Printer::new(self.program, &alone)).literal(&alone.body[0]), Vec::new());
        let note = Note::Aggregate { text, picks_one: matches!(aggregate.fold, Fold::Min | Fold::Max) };

        let mut fold = aggregate.fold.clone();
        if parts::folds_in_rust(self.rule, aggregate) {
            fold = Fold::Routine(self.describer.completer.fold(self.rule, aggregate, OnFailure::END_MATCH));
        }
        let body = self.body(parts).into_iter().map(|(literal, _)| literal).collect();
        (Literal::Aggregate(Box::new(Aggregate { fold, body, ..aggregate.clone() })), note)
    }

    fn goals(&self, chosen: &Atom) -> Vec<why::Goal> {
        let printer = self.marking(Printer::flat(self.program, self.rule));
        let goals = self.rule.goals.iter().map(|goal| why::Goal {
            left: (0..chosen.args.len()).filter(|&column| goal.left.contains(&chosen.args[column])).collect(),
            text: self.text(&printer.goal(goal), Vec::new()),
        });
        goals.collect()
    }

    fn unless(&self) -> Vec<Text> {
        let printer = self.marking(Printer::flat(self.program, self.rule));
        self.rule.unless.iter().map(|atom| self.text(&printer.atom(atom), Vec::new())).collect()
    }

    fn marking<'p>(&self, printer: Printer<'p>) -> Printer<'p> {
        printer.for_people((0..self.rule.vars.len()).map(|var| format!("{0}{var}{0}", self.mark)).collect())
    }

    fn literals(&self, literals: &[Literal]) -> Text {
        let printer = self.marking(Printer::flat(self.program, self.rule));
        let mut named = Vec::new();
        for literal in literals {
            if let Literal::Compute { op: Op::Rust { form, .. }, args, results } = literal {
                named.extend(vars_of(args));
                named.extend(vars_of(results).filter(|_| matches!(form, Form::Pattern(..))));
            }
        }
        named.retain(|&var| !self.rule[var].name.is_empty());
        self.text(&list(literals.iter().map(|literal| printer.literal(literal))), distinct(named))
    }

    fn text(&self, marked: &str, named: Vec<VarId>) -> Text {
        Text {
            parts: marked.split(self.mark).step_by(2).map(|part| part.replace('\n', " ")).collect(),
            holes: marked
                .split(self.mark)
                .skip(1)
                .step_by(2)
                .filter_map(|number| number.parse().ok().map(VarId))
                .collect(),
            named,
        }
    }
}
