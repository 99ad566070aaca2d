//! Plans a program for the differential back end, as one dataflow graph.

mod body;
mod graph;
mod matches;
mod nodes;
mod order;
mod subgoals;

use crate::draft::Draft;
use crate::function::Function;
use body::Body;
use datalog_ir::print;
use datalog_ir::program::{
    Aggregate, Atom, Evaluation, Join, Literal, Origin, Program, Relation, RelationId, Rule, Semantics, Source, Term,
    Type,
};
use graph::{Graph, NodeId, Operator, Reducer};
use matches::Algebra;
use order::join_order;
use std::collections::BTreeMap;

/// [`datalog_ir::dataflow::Dataflow`] says what the fields are.
#[derive(Default)]
struct DataflowDraft {
    graph: Graph,
    /// For each recursive relation, the node that its variable stands for.
    definitions: BTreeMap<RelationId, NodeId>,
    callees: Vec<Callee>,
    sources: usize,
    parameters: Vec<usize>,
    sinks: Vec<(NodeId, Vec<Type>)>,
    faults: Vec<[NodeId; 2]>,
}

/// What a function does.
enum Callee {
    Literals(Rule, Function),
    Fold(Rule, Aggregate),
    Join(RelationId, Join),
}

impl DataflowDraft {
    /// `program` is `written` with the rules of its queries, to which `given` brings rows.
    fn of(written: &Program, mut program: Program, given: Vec<Vec<RelationId>>) -> (DataflowDraft, Draft) {
        let mut flow = DataflowDraft::default();
        let inputs = written.ids().filter(|&id| matches!(written[id].source, Source::Input { .. }));
        let mut sources: Vec<RelationId> = inputs.collect();
        for (query, given) in written.queries.iter().zip(given) {
            flow.parameters.push(sources.len());
            sources.extend([query.parameters].into_iter().chain(given));
            program[query.parameters].origin = Origin::Auxiliary;
        }
        flow.sources = sources.len();
        program.settings.evaluation = Evaluation::Auto;
        close_equivalences(&mut program);

        let outputs = written.ids().filter(|&id| written[id].is_output());
        let sinks: Vec<RelationId> = outputs.chain(written.queries.iter().map(|query| query.answers)).collect();
        let mut plan = Draft::of_dataflow(&program, sinks.clone());
        let source = |id: RelationId| match &plan.program[id].source {
            Source::Facts(rows) => {
                Operator::Facts(Vec::from_iter(std::collections::BTreeSet::from_iter(rows.to_vec())))
            }
            _ => sources.iter().position(|&source| source == id).map_or(Operator::Facts(Vec::new()), Operator::Source),
        };
        let mut nodes: Vec<NodeId> = plan.program.ids().map(|id| flow.graph.add(source(id))).collect();
        let strata: Vec<Vec<RelationId>> = plan.strata.iter().map(|stratum| stratum.relations.clone()).collect();
        strata
            .iter()
            .enumerate()
            .for_each(|(stratum_number, relations)| flow.stratum(stratum_number, relations, &mut plan, &mut nodes));
        flow.sinks = sinks.iter().map(|&id| (nodes[id.0], types(&program[id]))).collect();
        (flow, plan)
    }

    /// Sets the `nodes` of some relations.
    fn stratum(&mut self, number: usize, relations: &[RelationId], plan: &mut Draft, nodes: &mut [NodeId]) {
        let is_recursive = plan.dependencies.is_recursive(relations[0]);
        // Beside a lattice a row could lose its support and come back for ever, unless no iteration drops one.
        let only_grows =
            is_recursive && relations.iter().any(|&id| matches!(plan.program[id].semantics, Semantics::Lattice(_)));
        for &id in relations.iter().filter(|_| is_recursive) {
            nodes[id.0] = self.graph.add_in(Some(number), Operator::Variable(id));
        }
        let mut failures = Vec::new();
        for &id in relations {
            let mut heads = Vec::from_iter(only_grows.then_some(nodes[id.0]));
            let mut messages = Vec::new();
            for rule in Vec::from_iter(plan.program.rules_of(id).cloned()) {
                let order = join_order(plan, &rule);
                let algebra = Algebra { graph: &mut self.graph, rule };
                let (head, failed) =
                    Body { program: &plan.program, algebra, relations: nodes, callees: &mut self.callees, order }
                        .rule();
                heads.push(head);
                messages.extend(failed);
            }
            let [arranged, definition] = self.relation(&plan.program, id, heads);
            self.definitions.insert(id, definition);
            // A reader that wants the same arrangement takes that one, and never the rows.
            failures.extend((!messages.is_empty()).then(|| [arranged, self.graph.union(messages)]));
        }
        relations.iter().for_each(|id| nodes[id.0] = self.graph.leave(self.definitions[id]));
        self.faults.extend(failures.into_iter().map(|[relation, messages]| [relation, self.graph.leave(messages)]));
    }

    /// One row for each distinct head, or for each key of a lattice: as an arrangement, and as a collection.
    fn relation(&mut self, program: &Program, id: RelationId, heads: Vec<NodeId>) -> [NodeId; 2] {
        let relation = &program[id];
        let mut reducer = Reducer::Distinct;
        if let Semantics::Lattice(join) = &relation.semantics {
            reducer = Reducer::Lattice(self.callees.len());
            self.callees.push(Callee::Join(id, join.clone()));
        }
        let all = self.graph.union(heads);
        let arity = relation.arity();
        let keys = arity - usize::from(reducer != Reducer::Distinct);
        let arranged = self.graph.arrange(all, (0..keys).collect(), (keys..arity).collect(), types(relation));
        let from = self.graph.add(Operator::Reduce(arranged, reducer));
        let relation = Some(program.written_name(id).into());
        [from, self.graph.add(Operator::Rows { from, widths: [keys, arity - keys], relation })]
    }
}

/// Each rule, with its atoms in the order of their joins. The arguments are those of [`Planner::add_dataflow`](crate::Planner::add_dataflow).
pub fn explain(written: &Program, with_queries: Program, given: Vec<Vec<RelationId>>) -> String {
    let (_, mut plan) = DataflowDraft::of(written, with_queries, given);
    let mut text =
        String::from("// Atoms are joined from left to right. The matches of each join but the last are stored.\n");
    for id in Vec::from_iter(plan.strata.iter().flat_map(|stratum| stratum.relations.clone())) {
        for mut rule in Vec::from_iter(plan.program.rules_of(id).cloned()) {
            let order = join_order(&mut plan, &rule);
            rule.body.sort_by_key(|literal| {
                order.iter().position(|atom| Some(atom) == literal.atom()).unwrap_or(order.len())
            });
            rule.plans.clear();
            text += &(print::rule(&plan.program, &rule) + "\n");
        }
    }
    text
}

fn types(relation: &Relation) -> Vec<Type> {
    relation.columns.iter().map(|column| column.ty).collect()
}

/// A dataflow has no union-find, so an `eqrel` gets the rules of symmetry and transitivity.
fn close_equivalences(program: &mut Program) {
    for id in program.ids() {
        if matches!(program[id].semantics, Semantics::Equivalence) && program[id].is_derived() {
            let mut like = Rule::new(Atom::new(id, Vec::new()), program[id].span);
            let [x, y, z] = ["x", "y", "z"].map(|name| like.add_var(name, program[id].columns[0].ty));
            let atom = |a: &Term, b: &Term| Atom::new(id, vec![a.clone(), b.clone()]);
            let [first, second] = [atom(&x, &y), atom(&y, &z)].map(Literal::Atom);
            program.rules.extend([
                like.sibling(atom(&y, &x), vec![first.clone()]),
                like.sibling(atom(&x, &z), vec![first, second]),
            ]);
            program[id].semantics = Semantics::Set;
        }
    }
}
