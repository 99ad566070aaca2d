//! The nodes of a dataflow. [`datalog_ir::dataflow`] says what each does.
//!
//! Equal nodes are one node. That is how rules share arrangements, and any joins that they begin alike.

use datalog_ir::program::{Constant, RelationId, Type};
use std::collections::BTreeMap;

pub type NodeId = usize;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operator {
    Source(usize),
    Facts(Vec<Vec<Constant>>),
    Variable(RelationId),
    Leave(NodeId),
    Select { from: NodeId, tests: Vec<(usize, Cell, bool)>, out: Vec<Cell> },
    Union(Vec<NodeId>),
    Minus(NodeId, NodeId),
    Call { from: NodeId, width: usize, function: usize, args: Vec<usize>, results: usize },
    Arrange { from: NodeId, key: Vec<usize>, value: Vec<usize>, types: Vec<Type> },
    Reduce(NodeId, Reducer),
    Rows { from: NodeId, widths: [usize; 2], relation: Option<String> },
    Join { left: NodeId, right: NodeId, widths: [usize; 2], out: Vec<usize> },
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Column(usize),
    Constant(Constant),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reducer {
    Distinct,
    Lattice(usize),
    Fold(usize),
}

pub struct Node {
    pub operator: Operator,
    pub recursion: Option<usize>,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    known: BTreeMap<Operator, NodeId>,
}

impl Graph {
    /// A node is in a recursion if one that it reads is.
    pub fn add(&mut self, operator: Operator) -> NodeId {
        let reads = match &operator {
            Operator::Source(_) | Operator::Facts(_) | Operator::Variable(_) | Operator::Leave(_) => Vec::new(),
            Operator::Union(parts) => parts.clone(),
            Operator::Minus(left, right) | Operator::Join { left, right, .. } => vec![*left, *right],
            Operator::Reduce(from, _)
            | Operator::Select { from, .. }
            | Operator::Call { from, .. }
            | Operator::Arrange { from, .. }
            | Operator::Rows { from, .. } => vec![*from],
        };
        self.add_in(reads.into_iter().find_map(|read| self.nodes[read].recursion), operator)
    }

    pub fn add_in(&mut self, recursion: Option<usize>, operator: Operator) -> NodeId {
        *self.known.entry(operator.clone()).or_insert_with(|| {
            self.nodes.push(Node { operator, recursion });
            self.nodes.len() - 1
        })
    }

    pub fn union(&mut self, parts: Vec<NodeId>) -> NodeId {
        if let [only] = parts[..] { only } else { self.add(Operator::Union(parts)) }
    }

    pub fn leave(&mut self, node: NodeId) -> NodeId {
        if self.nodes[node].recursion.is_some() { self.add(Operator::Leave(node)) } else { node }
    }

    /// The rows of an arrangement are not arranged again in the same way.
    pub fn arrange(&mut self, from: NodeId, key: Vec<usize>, value: Vec<usize>, types: Vec<Type>) -> NodeId {
        match self.nodes[from].operator {
            Operator::Rows { from, widths: [keys, values], .. }
                if key.iter().copied().eq(0..keys) && value.iter().copied().eq(keys..keys + values) =>
            {
                from
            }
            _ => self.add(Operator::Arrange { from, key, value, types }),
        }
    }
}
