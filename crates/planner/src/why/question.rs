//! Plans, while a proof is being made, a body that is to be matched against tables.

use crate::Planner;
use crate::complete::Completer;
use crate::constants::Constants;
use crate::draft::{self, Draft, kept_fields};
use datalog_ir::PlannedProgram;
use datalog_ir::program::{Column, Constant, Program, Relation, RelationId, Rule, Source, Term, Type, vars_of};

/// Plans the questions about one program.
pub struct Questions {
    pub(super) constants: Constants,
    /// What the plans of questions need to know of the program: its record types and its settings.
    pub(super) template: Program,
}

impl Questions {
    pub fn new(planned: &PlannedProgram) -> Questions {
        let mut template =
            Program { shapes: planned.shapes.iter().map(|shape| shape.to_core()).collect(), ..Program::default() };
        template.settings.wrap = planned.wraps;
        template.settings.is_souffle = planned.is_souffle;
        Questions { constants: Constants::of(&planned.constants), template }
    }

    /// For a constant of one of the program's clauses.
    pub fn code(&mut self, constant: &Constant) -> u32 {
        self.constants.code(constant)
    }

    /// A program with one routine, and with the containers of that as its `whole` plan.
    ///
    /// The routine matches each row that it is called with against `given`. For each match of the rule's body it returns
    /// the arguments of the head, in some order and perhaps more than once. The atoms read the program's inputs, whose
    /// numbers of columns are `arities`.
    pub fn plan(&mut self, rule: &Rule, given: Vec<Term>, arities: &[usize]) -> PlannedProgram {
        let columns = |arity| vec![Column { name: String::new(), ty: Type::Inferred }; arity];
        let source = || Source::Input { name: String::new(), directives: Vec::new() };
        let mut program = self.template.clone();
        program.relations.extend(arities.iter().map(|&arity| Relation {
            columns: columns(arity),
            source: source(),
            ..Relation::default()
        }));
        program.relations.push(Relation { columns: columns(rule.head.args.len()), ..Relation::default() });
        let mut rule = rule.clone();
        rule.head.relation = RelationId(arities.len());
        kept_fields::read_in_body(&mut program, &mut rule.body, &Vec::from_iter(vars_of(&given)));
        program.type_columns_as_in(&rule);

        let mut draft = Draft::of_question(program);
        let steps = draft::question(&mut draft, &rule, given);
        let mut planner = Planner::new(&draft.program, &|_| Default::default());
        planner.constants = std::mem::take(&mut self.constants);
        let mut completer = Completer::new(&mut planner, &draft, &[]);
        completer.function_of(&rule, &steps);
        let whole = completer.plan();
        self.constants = planner.constants;
        PlannedProgram { whole, ..planner.planned }
    }
}
