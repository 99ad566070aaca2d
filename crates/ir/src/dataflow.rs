//! A program as a graph of operators, for the differential back end.

use crate::Name;
use crate::plan::RoutineId;
use crate::schema::Kind;

pub struct Dataflow {
    /// Each comes after those that it reads, and the `Leave`s of a recursion after all its other nodes.
    pub nodes: Vec<Node>,
    /// The inputs, and then for each query its parameters and its `given` rows.
    pub sources: usize,
    /// For each query, the first of its sources.
    pub parameters: Vec<usize>,
    /// The outputs, and then the answers of each query.
    pub sinks: Vec<Sink>,
    /// The arrangement of a relation, and the node of the messages of its rules' failures. Lower strata come first.
    pub faults: Vec<[usize; 2]>,
    /// Tells one program from another.
    pub fingerprint: u64,
}

pub struct Sink {
    pub node: usize,
    pub kinds: Vec<Kind>,
}

pub struct Node {
    pub op: Op,
    /// The recursion whose iterations it takes part in.
    pub recursion: Option<usize>,
}

/// Most nodes are collections of rows with multiplicities. `Arrange` and `Reduce` are *arrangements*: indexes by a key.
#[derive(Clone)]
pub enum Op {
    Source(usize),
    /// So many rows, as codes.
    Facts(usize, Vec<u32>),
    /// What the given node held in the iteration before.
    Variable(usize),
    /// What a node of a recursion holds at its fixpoint.
    Leave(usize),
    Select {
        from: usize,
        tests: Vec<Test>,
        out: Vec<Cell>,
    },
    Union(Vec<usize>),
    Minus(usize, usize),
    /// Each row, followed by a result of the function and `NIL`, or by as many `NIL`s and the message of its failure.
    Call {
        from: usize,
        width: usize,
        function: RoutineId,
        args: Vec<usize>,
        results: usize,
    },
    /// `kinds` are those of the key and then of the value.
    Arrange {
        from: usize,
        key: Vec<usize>,
        value: Vec<usize>,
        kinds: Vec<Kind>,
    },
    Reduce(usize, Reducer),
    /// Each key of an arrangement, followed by its value. A derived relation has its name here.
    Rows {
        from: usize,
        widths: [usize; 2],
        relation: Option<Name>,
    },
    /// `out` picks among the key, the left value and the right value, of these `widths`.
    Join {
        left: usize,
        right: usize,
        widths: [usize; 2],
        out: Vec<usize>,
    },
}

#[derive(Clone, Copy)]
pub enum Cell {
    Column(usize),
    Code(u32),
}

/// Whether a column must equal a cell, or must not.
#[derive(Clone, Copy)]
pub struct Test(pub usize, pub Cell, pub bool);

#[derive(Clone, Copy)]
pub enum Reducer {
    Distinct,
    /// The function joins two values.
    Lattice(RoutineId),
    /// Takes a value, a message and whether it is a match. Gives results as `Call` does.
    Fold(RoutineId),
}

impl Op {
    fn reads(&self) -> Vec<usize> {
        match *self {
            Op::Source(_) | Op::Facts(..) => Vec::new(),
            Op::Union(ref parts) => parts.clone(),
            Op::Minus(left, right) | Op::Join { left, right, .. } => vec![left, right],
            Op::Variable(from)
            | Op::Leave(from)
            | Op::Reduce(from, _)
            | Op::Select { from, .. }
            | Op::Call { from, .. }
            | Op::Arrange { from, .. }
            | Op::Rows { from, .. } => vec![from],
        }
    }
}

impl Dataflow {
    /// For each node, whether some sinks need it, or need its failures to be known.
    pub fn needed_by(&self, sinks: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        let mut pending: Vec<usize> = sinks.into_iter().map(|sink| self.sinks[sink].node).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_needed[node], true) {
                pending.extend(self.nodes[node].op.reads());
                pending.extend(self.faults.iter().filter(|pair| pair[0] == node).map(|pair| pair[1]));
            }
        }
        is_needed
    }
}
