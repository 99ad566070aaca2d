//! Picks one of a rule's join orders by the sizes of its relations.

/// Estimates know nothing of skew or of sets, so the planner's own order stays unless another is this many times
/// cheaper.
const MARGIN: f64 = 2.0;
/// Indexing walks memory forwards, so a row costs this much of a match, which is a miss of the cache.
const INDEXING: f64 = 0.25;

/// An atom of a join.
pub struct JoinedAtom<'a> {
    pub rows: usize,
    pub arity: usize,
    /// For each column that is bound when the atom is reached, the size of its domain, if that is numbered.
    pub bound: &'a [Option<usize>],
}

pub struct JoinOrder<'a> {
    /// The sizes of the relations that must be indexed first.
    pub indexed: &'a [usize],
    pub atoms: &'a [JoinedAtom<'a>],
}

impl JoinOrder<'_> {
    /// The rows indexed and the matches after each atom, if values are spread evenly and independently.
    fn cost(&self) -> f64 {
        let (mut matches, mut cost) = (1.0, INDEXING * self.indexed.iter().sum::<usize>() as f64);
        for &JoinedAtom { rows, arity, bound } in self.atoms {
            let values = |size: &Option<usize>| size.map_or((rows as f64).powf(1.0 / arity as f64), |size| size as f64);
            matches *= rows as f64 / bound.iter().map(values).product::<f64>().max(1.0);
            cost += matches;
        }
        cost
    }
}

/// The number of the order to take. The first is the planner's own.
pub fn cheapest(orders: &[JoinOrder]) -> usize {
    let costs = orders.iter().zip(0..).map(|(order, nth)| (order.cost() * if nth == 0 { 1.0 } else { MARGIN }, nth));
    costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, nth)| nth)
}
