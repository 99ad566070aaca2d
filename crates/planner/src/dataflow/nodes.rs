//! Completes the draft of a dataflow: constants get their codes, and functions become routines.

use super::graph::{Cell, Operator, Reducer};
use super::{Callee, DataflowDraft};
use crate::Planner;
use crate::complete::{Completer, OnFailure};
use datalog_ir::dataflow::{self, Dataflow, Node, Op, Sink, Test};
use datalog_ir::plan::RoutineId;
use datalog_ir::program::{Program, RelationId, Type};
use datalog_ir::schema::Kind;
use datalog_ir::{intern, print};

impl Planner<'_> {
    /// Adds the graph for the differential back end. `with_queries` is the program with the rules of its queries, to
    /// which the relations of `given` bring rows.
    pub fn add_dataflow(&mut self, with_queries: Program, given: Vec<Vec<RelationId>>) {
        let (flow, mut draft) = DataflowDraft::of(self.program, with_queries, given);
        // Functions read no relation.
        draft.sources.clear();
        let mut completer = Completer::new(self, &draft, &[]);
        let functions = Vec::from_iter(flow.callees.iter().map(|callee| match callee {
            Callee::Literals(rule, function) => completer.function(rule, function, OnFailure::RETURN_ERROR),
            Callee::Fold(rule, aggregate) => completer.fold(rule, aggregate, OnFailure::RETURN_ERROR),
            Callee::Join(lattice, join) => completer.join(*lattice, join),
        }));
        let nodes = flow.graph.nodes.iter();
        let nodes =
            nodes.map(|node| Node { op: self.operator(&flow, &node.operator, &functions), recursion: node.recursion });
        let nodes = nodes.collect();
        self.planned.dataflow = Some(Dataflow {
            nodes,
            sources: flow.sources,
            sinks: flow.sinks.iter().map(|(node, types)| Sink { node: *node, kinds: kinds(types) }).collect(),
            parameters: flow.parameters,
            faults: flow.faults,
            fingerprint: fingerprint(self.program),
        });
    }

    fn cell(&mut self, cell: &Cell) -> dataflow::Cell {
        match cell {
            Cell::Column(column) => dataflow::Cell::Column(*column),
            Cell::Constant(constant) => dataflow::Cell::Code(self.constants.code(constant)),
        }
    }

    fn operator(&mut self, flow: &DataflowDraft, operator: &Operator, functions: &[RoutineId]) -> Op {
        match operator.clone() {
            Operator::Source(source) => Op::Source(source),
            Operator::Facts(rows) => Op::Facts(rows.len(), self.constants.codes(&rows)),
            Operator::Variable(relation) => Op::Variable(flow.definitions[&relation]),
            Operator::Leave(inner) => Op::Leave(inner),
            Operator::Select { from, tests, out } => Op::Select {
                from,
                tests: tests
                    .iter()
                    .map(|(column, other, is_equal)| Test(*column, self.cell(other), *is_equal))
                    .collect(),
                out: out.iter().map(|cell| self.cell(cell)).collect(),
            },
            Operator::Union(parts) => Op::Union(parts),
            Operator::Minus(left, right) => Op::Minus(left, right),
            Operator::Call { from, width, function, args, results } => {
                Op::Call { from, width, function: functions[function], args, results }
            }
            Operator::Arrange { from, key, value, types } => Op::Arrange { from, key, value, kinds: kinds(&types) },
            Operator::Reduce(from, Reducer::Distinct) => Op::Reduce(from, dataflow::Reducer::Distinct),
            Operator::Reduce(from, Reducer::Lattice(join)) => {
                Op::Reduce(from, dataflow::Reducer::Lattice(functions[join]))
            }
            Operator::Reduce(from, Reducer::Fold(fold)) => Op::Reduce(from, dataflow::Reducer::Fold(functions[fold])),
            Operator::Rows { from, widths, relation } => {
                Op::Rows { from, widths, relation: relation.as_deref().map(intern) }
            }
            Operator::Join { left, right, widths, out } => Op::Join { left, right, widths, out },
        }
    }
}

fn kinds(types: &[Type]) -> Vec<Kind> {
    types.iter().map(|ty| ty.kind()).collect()
}

/// FNV-1a of the program and of this compiler's version, but not of the paths that the program was read from.
fn fingerprint(program: &Program) -> u64 {
    let text = print::program(program) + env!("CARGO_PKG_VERSION");
    text.bytes().fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
}
