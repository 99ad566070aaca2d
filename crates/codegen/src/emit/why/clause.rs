//! One clause as data.

use super::{Describer, value_type};
use crate::emit::{numbers, option};
use crate::function::Function;
use crate::why::{Clause, Part, Role};
use datalog_frontend::print::{self, Printer, list};
use datalog_frontend::program::*;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};

struct ClauseDescriber<'d, 'a> {
    describer: &'d mut Describer<'a>,
    program: &'a Program,
    rule: &'d Rule,
    /// The rule's variables, and then one for each of its constants and wildcards.
    vars: Vec<TokenStream>,
    /// A character that the rule's text lacks. Printed variables are their numbers between two of it.
    mark: char,
}

impl Describer<'_> {
    pub fn clause(&mut self, Clause { rule, role, level, parts }: &Clause) -> TokenStream {
        let program = self.unit.emitter.program;
        let origin = self.origin(rule, *role);
        let text = print::rule(program, rule);
        let mark = ('\u{E000}'..).find(|&mark| !text.contains(mark)).expect("a rule lacks some character");
        let vars = rule.vars.iter().map(|var| variable(&var.name, var.ty, None)).collect();
        let mut clause = ClauseDescriber { describer: self, program, rule, vars, mark };
        let head = clause.atom(&rule.head);
        let body = clause.body(parts);
        let vars = clause.vars;
        quote!(__why::Rule { origin: #origin, level: #level, head: #head, body: #body, vars: &[#(#vars),*] })
    }

    fn origin(&self, rule: &Rule, role: Role) -> TokenStream {
        if role != Role::Written {
            let role = format_ident!("{role:?}");
            return quote!(__why::Origin::#role);
        }
        let sources = self.unit.emitter.sources;
        let place = match sources.excerpt(rule.span).map(|place| (place.path, place.line as u32)) {
            Some((file, line)) => quote!(file: #file, line: #line),
            None => quote_spanned!(sources.macro_spans(rule.span)[0]=> file: ::core::file!(), line: ::core::line!()),
        };
        let text = &self.unit.emitter.clauses[&rule.span].text;
        quote!(__why::Origin::Written { text: #text, #place })
    }
}

fn variable(name: &str, ty: Type, constant: Option<usize>) -> TokenStream {
    let name = if name.is_empty() { "_" } else { name };
    let ty = value_type(ty);
    let constant = option(constant);
    quote!(__why::Var { name: #name, ty: #ty, constant: #constant })
}

fn var_numbers(vars: impl IntoIterator<Item = VarId>) -> TokenStream {
    numbers(&Vec::from_iter(vars.into_iter().map(|var| var.0)))
}

impl ClauseDescriber<'_, '_> {
    /// The number of a term that stands for a value of type `ty`.
    fn term(&mut self, term: &Term, ty: Type) -> usize {
        let constant = match term {
            Term::Var(var) => return var.0,
            Term::Const(constant) => {
                self.describer.constants.push(constant.clone());
                Some(self.describer.constants.len() - 1)
            }
            Term::Any => None,
        };
        self.vars.push(variable("", ty, constant));
        self.vars.len() - 1
    }

    fn typed_term(&mut self, term: &Term) -> usize {
        self.term(term, self.rule.type_of(term))
    }

    fn terms(&mut self, terms: &[Term], columns: &[Column]) -> TokenStream {
        numbers(&Vec::from_iter(terms.iter().zip(columns).map(|(term, column)| self.term(term, column.ty))))
    }

    fn atom(&mut self, atom: &Atom) -> TokenStream {
        let why = self.describer.why;
        let relation = why.number(atom.relation);
        let args = self.terms(&atom.args, &why.plan.program[atom.relation].columns);
        quote!(__why::Atom { relation: #relation, args: #args })
    }

    fn body(&mut self, parts: &[Part]) -> TokenStream {
        let literals: Vec<_> = parts.iter().map(|part| self.literal(part)).collect();
        quote!(&[#(__why::Literal::#literals),*])
    }

    fn literal(&mut self, part: &Part) -> TokenStream {
        match part {
            Part::Atom(atom, view) => {
                let (atom, view) = (self.atom(atom), format_ident!("{view:?}"));
                quote!(Atom(#atom, __why::View::#view))
            }
            Part::Negated(atom) => {
                let (needs, atom) = (var_numbers(atom.vars()), self.atom(atom));
                quote!(Negated(#atom, #needs))
            }
            Part::Function(function) => self.function(function),
            Part::Record(literal) => self.record(literal),
            Part::Aggregate(aggregate, parts) => self.aggregate(aggregate, parts),
            Part::Choice(chosen) => self.choice(chosen),
            Part::Unchecked(literals) => {
                let text = self.literals(literals);
                quote!(Unchecked(#text))
            }
            Part::Head => quote!(Head),
        }
    }

    fn function(&mut self, function: &Function) -> TokenStream {
        let number = self.describer.functions.function(self.rule, function);
        let args = var_numbers(function.args.clone());
        let results = var_numbers(function.results.clone());
        let is_late = |literal: &Literal| {
            matches!(literal, Literal::Compute { op: Op::Call(_) | Op::Rust { .. } | Op::Range, .. })
        };
        let is_late = function.literals.iter().any(is_late);
        let text = match &function.literals[..] {
            // The checks make this to give a goal's constant a variable.
            [Literal::Compute { op: Op::Max, args, .. }] if !self.rule.goals.is_empty() && args[0] == args[1] => {
                quote!(__rt::None)
            }
            literals => {
                let text = self.literals(literals);
                quote!(__rt::Some(#text))
            }
        };
        quote!(Function(__why::Function {
            number: #number, args: #args, results: #results, is_late: #is_late, text: #text,
        }))
    }

    fn record(&mut self, literal: &Literal) -> TokenStream {
        let Literal::Record { whole, shape, branch, fields } = literal else { unreachable!("the part is a record") };
        let definition = &self.program.shapes[*shape].branches[*branch];
        let tag = *branch as u32;
        let tag = if definition.name.is_some() { quote!(__rt::Some(#tag)) } else { quote!(__rt::None) };
        let whole = self.typed_term(whole);
        let fields = self.terms(fields, &definition.fields);
        let text = self.literals(std::slice::from_ref(literal));
        quote!(Record(__why::Record { whole: #whole, tag: #tag, fields: #fields, text: #text }))
    }

    fn aggregate(&mut self, aggregate: &Aggregate, parts: &[Part]) -> TokenStream {
        let fold = self.describer.functions.fold(self.rule, aggregate);
        let group = var_numbers(vars_of(&aggregate.group));
        let body = self.body(parts);
        let value = aggregate.value.as_ref().map(|value| self.typed_term(value));
        let value = option(value);
        let result = self.typed_term(&aggregate.result);
        let picks_one = matches!(aggregate.fold, Fold::Min | Fold::Max);
        // A printer writes operations and records in place only in the literals of its own rule.
        let alone = self.rule.sibling(self.rule.head.clone(), vec![Literal::Aggregate(aggregate.clone().into())]);
        let printer = self.marking(Printer::new(self.program, &alone));
        let text = self.text(&printer.literal(&alone.body[0]), Vec::new());
        quote!(Aggregate(__why::Aggregate {
            fold: #fold, group: #group, body: #body, value: #value, result: #result, picks_one: #picks_one, text: #text,
        }))
    }

    fn choice(&mut self, chosen: &Atom) -> TokenStream {
        let atom = self.atom(chosen);
        let printer = self.marking(Printer::flat(self.program, self.rule));
        let goals = self.rule.goals.iter().map(|goal| {
            let left = (0..chosen.args.len()).filter(|&nth| goal.left.contains(&chosen.args[nth]));
            let left = numbers(&Vec::from_iter(left));
            let text = self.text(&printer.goal(goal), Vec::new());
            quote!(__why::Goal { left: #left, text: #text })
        });
        quote!(Choice(#atom, &[#(#goals),*]))
    }

    fn marking<'p>(&self, printer: Printer<'p>) -> Printer<'p> {
        printer.for_people((0..self.rule.vars.len()).map(|nth| format!("{0}{nth}{0}", self.mark)).collect())
    }

    fn literals(&self, literals: &[Literal]) -> TokenStream {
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

    fn text(&self, marked: &str, named: Vec<VarId>) -> TokenStream {
        let parts = marked.split(self.mark).step_by(2).map(|part| part.replace('\n', " "));
        let holes = marked.split(self.mark).skip(1).step_by(2).filter_map(|number| number.parse().ok());
        let holes = numbers(&Vec::from_iter(holes));
        let named = var_numbers(named);
        quote!(__why::Text { parts: &[#(#parts),*], holes: #holes, named: #named })
    }
}
