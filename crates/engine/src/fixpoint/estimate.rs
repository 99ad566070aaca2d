//! Picks one of a rule's join orders by the sizes of its relations.

/// Estimates know nothing of skew or of sets, so the planner's own order stays unless another is this many times
/// cheaper.
const MARGIN: f64 = 2.0;
/// Indexing walks memory forwards, so a row costs this much of a match, which is a miss of the cache.
const INDEXING: f64 = 0.25;

/// An atom of a join.
pub struct JoinedAtom<Sizes> {
    pub rows: usize,
    pub arity: usize,
    /// For each column that is bound when the atom is reached, the size of its domain, if that is numbered.
    pub bound: Sizes,
}

/// The rows that must be `indexed` first and the matches after each atom, if values are spread evenly and independently.
pub fn cost(indexed: usize, atoms: impl Iterator<Item = JoinedAtom<impl Iterator<Item = Option<usize>>>>) -> f64 {
    let mut matches = 1.0;
    let mut cost = INDEXING * indexed as f64;
    for JoinedAtom { rows, arity, bound } in atoms {
        let values =
            |size: Option<usize>| size.map_or_else(|| (rows as f64).powf(1.0 / arity as f64), |size| size as f64);
        matches *= rows as f64 / bound.map(values).product::<f64>().max(1.0);
        cost += matches;
    }
    cost
}

/// The number of the order to take, given the cost of each. The first is the planner's own.
pub fn cheapest(costs: impl Iterator<Item = f64>) -> usize {
    let weighed = costs.enumerate().map(|(order, cost)| (order, if order == 0 { cost } else { cost * MARGIN }));
    weighed.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(order, _)| order)
}
