//! Says for each term of a step whether it is bound or tested, and whether it is held as an id, a code or a value.

use super::routines::RoutineCompleter;
use crate::assembly::place_in;
use datalog_ir::plan::{
    Action, Argument, DomainId, Holds, Match, Operand, Outcome, Register, RegisterId, Resource, Slot,
};
use datalog_ir::program::{Atom, Constant, Term, Type, VarId};
use datalog_ir::{Span, print};

impl RoutineCompleter<'_, '_, '_> {
    pub(super) fn register_of(&self, term: &Term) -> Option<RegisterId> {
        self.scope.variables[term.var()?.0]
    }

    pub(super) fn holds(&self, term: &Term) -> Option<Holds> {
        Some(self.routine.registers[self.register_of(term)?.0].holds)
    }

    pub(super) fn is_bound(&self, term: &Term) -> bool {
        matches!(term, Term::Const(_)) || self.register_of(term).is_some()
    }

    pub(super) fn bind(&mut self, var: VarId, holds: Holds) -> RegisterId {
        let variable = &self.rule[var];
        let name = variable.name.clone();
        self.routine.registers.push(Register { name, ty: variable.ty, holds, span: variable.span });
        let register = RegisterId(self.routine.registers.len() - 1);
        self.scope.variables[var.0] = Some(register);
        register
    }

    /// Where a term is written.
    fn span(&self, term: &Term) -> Span {
        term.var().map_or(self.rule.span, |var| self.rule[var].span)
    }

    fn spelling(&mut self, constant: &Constant) -> usize {
        place_in(&mut self.routine.spellings, print::constant(constant))
    }

    pub(super) fn code(&mut self, term: &Term) -> Operand {
        if let Term::Const(constant) = term {
            let code = self.completer.planner.constants.code(constant);
            return Operand::Constant { code, spelling: self.spelling(constant) };
        }
        let register = self.register_of(term).expect("the draft binds a variable before its use");
        match self.routine.registers[register.0].holds {
            Holds::Code => Operand::Register(register),
            Holds::Value => Operand::CodeOfValue(register),
            Holds::Id(domain) => {
                self.uses(Resource::Domain(domain));
                Operand::CodeOfId(register, domain)
            }
        }
    }

    pub(super) fn codes<'t>(&mut self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<Operand> {
        terms.into_iter().map(|term| self.code(term)).collect()
    }

    pub(super) fn argument(&mut self, term: &Term) -> Argument {
        let constant = if let Term::Const(constant) = term { Some(constant.clone()) } else { None };
        Argument { ty: self.rule.type_of(term), code: self.code(term), constant, span: self.span(term) }
    }

    /// A bound term as a column of `domain` stores it.
    pub(super) fn id(&mut self, term: &Term, domain: Option<DomainId>) -> Operand {
        match (term, domain, self.register_of(term)) {
            (Term::Const(constant), Some(domain), _) => {
                self.uses(Resource::Domain(domain));
                Operand::IdOfConstant {
                    domain,
                    number: self.completer.draft.domains.number_of_constant(domain, constant),
                    spelling: self.spelling(constant),
                }
            }
            (_, Some(_), Some(register)) => Operand::Register(register),
            _ => self.code(term),
        }
    }

    pub(super) fn id_in(&mut self, atom: &Atom, column: usize) -> Operand {
        self.id(&atom.args[column], self.completer.draft.domains.of_column(atom.relation, column))
    }

    pub(super) fn ids_in(&mut self, atom: &Atom, columns: &[usize]) -> Vec<Operand> {
        columns.iter().map(|&column| self.id_in(atom, column)).collect()
    }

    pub(super) fn slot(&mut self, atom: &Atom, key: &[usize], dense_keys: Option<DomainId>) -> Slot {
        match (key, dense_keys) {
            ([], _) => Slot::Only,
            (&[column], Some(_)) => Slot::Dense(self.id_in(atom, column)),
            _ => Slot::Hashed(self.ids_in(atom, key)),
        }
    }

    /// Binds or tests a term against an id of `domain`, or else against a code.
    pub(super) fn matching(&mut self, term: &Term, domain: Option<DomainId>) -> Match {
        match term.var() {
            _ if self.is_bound(term) => Match::Test(self.id(term, domain)),
            Some(var) => Match::Bind(self.bind(var, domain.map_or(Holds::Code, Holds::Id))),
            None => Match::Ignore,
        }
    }

    pub(super) fn match_columns(&mut self, atom: &Atom, columns: impl IntoIterator<Item = usize>) -> Vec<Match> {
        let domains = &self.completer.draft.domains;
        let matching = |column: usize| self.matching(&atom.args[column], domains.of_column(atom.relation, column));
        columns.into_iter().map(matching).collect()
    }

    /// Binds or tests a term against a computed value. A number stays a value, since it may never be stored.
    pub(super) fn outcome(&mut self, term: &Term) -> Outcome {
        let ty = self.rule.type_of(term);
        let action = match term.var() {
            _ if matches!(ty, Type::Text | Type::Own(_)) => return self.coded_outcome(term),
            Some(var) if !self.is_bound(term) => Action::BindValue(self.bind(var, Holds::Value)),
            _ => Action::TestValue(self.argument(term)),
        };
        Outcome { ty, span: self.span(term), action }
    }

    pub(super) fn coded_outcome(&mut self, term: &Term) -> Outcome {
        Outcome {
            ty: self.rule.type_of(term),
            span: self.span(term),
            action: Action::MatchCode(self.matching(term, None)),
        }
    }
}
