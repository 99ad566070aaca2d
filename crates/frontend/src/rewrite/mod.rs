//! Rewrites a program for one query, so that evaluating it computes only what the query needs.

use crate::program::*;
use crate::{Diagnostics, Reported};

/// The program that answers one query. The relations of the original keep their numbers.
pub struct Rewritten {
    pub program: Program,
    pub query: Query,
    /// For each of the query's `given` inputs, the relation of the rows that a call brings.
    pub given: Vec<RelationId>,
    pub classifications: Vec<Classification>,
    /// The method that `auto` settled on, or else the one asked for.
    pub method: String,
}

/// Step 1 of a counting method, which no rules spell out: it fills `counting` and `magic` from `source` and `arcs`.
#[derive(Clone)]
pub struct Classification {
    pub method: Method,
    /// The node at which the query starts.
    pub source: RelationId,
    /// The arcs that the source reaches, as pairs of nodes.
    pub arcs: RelationId,
    /// The restricted counting set RC: a distance and a node.
    pub counting: RelationId,
    /// The restricted magic set RM.
    pub magic: RelationId,
}

impl Classification {
    /// Pairs of a relation and one that it reads. Its two results are made together.
    pub fn dependencies(&self) -> [(RelationId, RelationId); 4] {
        [
            (self.counting, self.source),
            (self.counting, self.arcs),
            (self.counting, self.magic),
            (self.magic, self.counting),
        ]
    }
}

pub fn rewrite(_: &Program, _: &Query, _: &mut Diagnostics) -> Result<Rewritten, Reported> {
    todo!()
}

pub fn for_display(_: &Program, _: Option<(usize, &[String])>, _: &mut Diagnostics) -> Result<Program, Reported> {
    todo!()
}

pub fn adorned(_: &Program, _: &Query) -> String {
    todo!()
}
