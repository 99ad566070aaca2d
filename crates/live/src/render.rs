//! Turns a flow into the operators of one worker.

use crate::calls::{Caller, Shared};
use crate::row::Row;
use crate::wire;
use datalog_engine::values::Kind;
use datalog_ir::dataflow::{Cell, Op, Test};
use differential_dataflow::collection::concatenate;
use differential_dataflow::input::InputSession;
use differential_dataflow::lattice::Lattice;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::trace::implementations::{ValBatcher, ValBuilder, ValSpine};
use differential_dataflow::{AsCollection, VecCollection};
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Exchange, ToStream};
use timely::order::Product;
use timely::progress::Timestamp;

/// The number of a batch of edits.
pub type Epoch = u64;
type Iteration = Product<Epoch, u64>;
pub type Session = InputSession<Epoch, Row, i64>;
pub type Collection<'s, T, D = Row> = VecCollection<'s, T, D, i64>;
type Arrangement<'s, T> = Arranged<'s, TraceAgent<ValSpine<Row, Row, T, i64>>>;

pub struct Renderer<'a> {
    pub shared: &'a Arc<Shared>,
    pub is_needed: &'a [bool],
    /// Whether rows may go to other processes.
    pub is_remote: bool,
}

/// The nodes of one scope, by number.
pub struct Built<'s, T: Timestamp + Lattice> {
    scope: Scope<'s, T>,
    pub collections: HashMap<usize, Collection<'s, T>>,
    arrangements: HashMap<usize, Arrangement<'s, T>>,
}

impl<'s, T: Timestamp + Lattice> Built<'s, T> {
    fn new(scope: Scope<'s, T>) -> Self {
        Built { scope, collections: HashMap::new(), arrangements: HashMap::new() }
    }
}

/// The function that makes a match of a join into a row.
fn joiner([key, left]: [usize; 2], out: &[usize]) -> impl Fn(&Row, &Row, &Row) -> Option<Row> + use<> {
    let out = out.to_vec();
    move |keys, lefts, rights| {
        Some(Row::of(out.iter().map(|&column| match column.checked_sub(key) {
            None => keys.cells()[column],
            Some(column) if column < left => lefts.cells()[column],
            Some(column) => rights.cells()[column - left],
        })))
    }
}

impl Renderer<'_> {
    fn nodes_of(&self, recursion: Option<usize>) -> impl Iterator<Item = (usize, &Op)> {
        let nodes = self.shared.host.dataflow().nodes.iter().enumerate();
        nodes
            .filter(move |(node_number, node)| self.is_needed[*node_number] && node.recursion == recursion)
            .map(|(node_number, node)| (node_number, &node.op))
    }

    /// Renders all that is needed, reading one of `sessions` for each source.
    pub fn flow<'s>(&self, scope: Scope<'s, Epoch>, sessions: &mut [Session]) -> Built<'s, Epoch> {
        let mut built = Built::new(scope);
        for (node_number, op) in self.nodes_of(None) {
            match *op {
                Op::Source(source) => _ = built.collections.insert(node_number, sessions[source].to_collection(scope)),
                Op::Facts(count, ref codes) => _ = built.collections.insert(node_number, facts(scope, count, codes)),
                Op::Leave(_) if built.collections.contains_key(&node_number) => {}
                Op::Leave(inner) => self.recursion(self.shared.host.dataflow().nodes[inner].recursion, &mut built),
                _ => {
                    self.node(node_number, op, &mut built, &|_| unreachable!("a node comes after those that it reads"))
                }
            }
        }
        built
    }

    fn recursion<'s>(&self, recursion: Option<usize>, outer: &mut Built<'s, Epoch>) {
        let left = outer.scope.scoped::<Iteration, _, _>("Recursion", |scope| {
            let mut built = Built::new(scope);
            let mut variables = Vec::new();
            let enter = |node: usize| outer.collections[&node].clone().enter(scope);
            for (node_number, op) in self.nodes_of(recursion) {
                let entered = |node: usize| outer.arrangements.get(&node).map(|outer| outer.clone().enter(scope));
                let rows = match *op {
                    Op::Variable(definition) => {
                        let (variable, rows) = Variable::new(scope, Product::new(0, 1));
                        variables.push((variable, definition));
                        rows
                    }
                    // The flow puts the side from outside on the right.
                    Op::Join { left, right, widths, ref out } if outer.arrangements.contains_key(&right) => {
                        let right = entered(right).expect("it is outside");
                        built.arrangements[&left].clone().join_core(right, joiner(widths, out))
                    }
                    _ => {
                        self.node(node_number, op, &mut built, &enter);
                        continue;
                    }
                };
                built.collections.insert(node_number, rows);
            }
            for (variable, definition) in variables {
                variable.set(built.collections.get(&definition).cloned().unwrap_or_else(|| enter(definition)));
            }
            let leave = |(node_number, op): (usize, &Op)| match op {
                Op::Leave(inner) => Some((node_number, built.collections.get(inner)?.clone().leave(outer.scope))),
                _ => None,
            };
            Vec::from_iter(self.nodes_of(None).filter_map(leave))
        });
        outer.collections.extend(left);
    }

    /// Renders a node that is the same inside a recursion and outside.
    fn node<'s, T: Timestamp + Lattice>(
        &self,
        node_number: usize,
        op: &Op,
        built: &mut Built<'s, T>,
        enter: &dyn Fn(usize) -> Collection<'s, T>,
    ) {
        let read = |node: usize| built.collections.get(&node).cloned().unwrap_or_else(|| enter(node));
        let arranged = |node: usize| built.arrangements[&node].clone();
        let mut caller = Caller::new(self.shared);
        let rows = match *op {
            Op::Select { from, ref tests, ref out } => select(read(from), tests.clone(), out.clone()),
            Op::Union(ref parts) => concatenate(built.scope, parts.iter().map(|&part| read(part))),
            Op::Minus(left, right) => read(left).concat(read(right).negate()),
            Op::Call { from, width, function, ref args, results } => {
                let args = args.clone();
                read(from).flat_map(move |row| caller.extend(&row.cells()[..width], function, &args, results))
            }
            Op::Rows { from, widths, relation } => self.rows(arranged(from), widths, relation),
            Op::Join { left, right, widths, ref out } => arranged(left).join_core(arranged(right), joiner(widths, out)),
            Op::Arrange { from, ref key, ref value, ref kinds } => {
                let sides = [key.clone(), value.clone()];
                let pairs = read(from).map(move |row| (row.pick(&sides[0]), row.pick(&sides[1])));
                let pairs = self.route(pairs, kinds.split_at(key.len()), Row::checksum);
                built.arrangements.insert(node_number, arrange_core(pairs.inner, Pipeline, "Arrange", ValBatcher::new));
                return;
            }
            Op::Reduce(from, reducer) => {
                let reduced = arranged(from)
                    .reduce_abelian::<_, ValBuilder<_, _, _, _>, ValSpine<Row, Row, T, i64>, _, _>(
                        "Reduce",
                        move |_, values, out| caller.reduce(reducer, values, out),
                        |batch, key, updates| {
                            batch.clear();
                            batch.extend(
                                updates.drain(..).map(|(value, time, count)| ((key.clone(), value), time, count)),
                            );
                        },
                    );
                built.arrangements.insert(node_number, reduced);
                return;
            }
            Op::Source(_) | Op::Facts(..) | Op::Leave(_) | Op::Variable(_) => unreachable!("these depend on the scope"),
        };
        built.collections.insert(node_number, rows);
    }

    fn rows<'s, T: Timestamp + Lattice>(
        &self,
        arranged: Arrangement<'s, T>,
        [keys, values]: [usize; 2],
        relation: Option<&'static str>,
    ) -> Collection<'s, T> {
        let rows = arranged.as_collection(move |key, value| {
            Row::of(
                (0..keys + values)
                    .map(|column| if column < keys { key.cells()[column] } else { value.cells()[column - keys] }),
            )
        });
        let (Some(relation), shared) = (relation, self.shared.clone()) else { return rows };
        rows.inspect_batch(move |_, updates| {
            shared.tuples.fetch_add(updates.iter().map(|update| update.2).sum(), Ordering::Relaxed);
            shared.additions.fetch_add(updates.iter().filter(|update| update.2 > 0).count() as u64, Ordering::Relaxed);
            shared.notes().growing = relation;
        })
    }

    /// Sends each key with its value to the worker that `place` picks for the key.
    pub fn route<'s, T: Timestamp>(
        &self,
        mut pairs: Collection<'s, T, (Row, Row)>,
        (keys, values): (&[Kind], &[Kind]),
        place: fn(&Row) -> u64,
    ) -> Collection<'s, T, (Row, Row)> {
        let is_own_code =
            |kind: &Kind| matches!(kind, Kind::U32 | Kind::I32 | Kind::U16 | Kind::I16 | Kind::U8 | Kind::I8);
        let translate = |pairs: Collection<'s, T, (Row, Row)>, step: fn(&_, &[Kind], &[u32]) -> Row| {
            if !self.is_remote || keys.iter().chain(values).all(is_own_code) {
                return pairs;
            }
            let store = self.shared.host.store.clone();
            let [keys, values] = [keys, values].map(<[Kind]>::to_vec);
            pairs.map(move |(key, value)| (step(&store, &keys, key.cells()), step(&store, &values, value.cells())))
        };
        if pairs.scope().peers() > 1 {
            let exchanged = translate(pairs, wire::encode).inner.exchange(move |((key, _), _, _)| place(key));
            pairs = translate(exchanged.as_collection(), wire::decode);
        }
        pairs
    }
}

fn select<'s, T: Timestamp>(rows: Collection<'s, T>, tests: Vec<Test>, out: Vec<Cell>) -> Collection<'s, T> {
    rows.flat_map(move |row| {
        let code = |cell: &Cell| match *cell {
            Cell::Column(column) => row.cells()[column],
            Cell::Code(code) => code,
        };
        let holds = |Test(column, cell, is_equal): &Test| (row.cells()[*column] == code(cell)) == *is_equal;
        tests.iter().all(holds).then(|| Row::of(out.iter().map(code)))
    })
}

/// The first worker has them all.
fn facts<'s>(scope: Scope<'s, Epoch>, count: usize, codes: &[u32]) -> Collection<'s, Epoch> {
    let width = codes.len() / count.max(1);
    let own = if scope.index() == 0 { count } else { 0 };
    let updates = Vec::from_iter((0..own).map(|row| (Row::new(&codes[row * width..][..width]), 0, 1)));
    updates.to_stream(scope).as_collection()
}
