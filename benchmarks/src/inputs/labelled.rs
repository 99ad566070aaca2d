//! A graph whose arcs have many labels.

use super::{Facts, Random, distinct};

pub const LABELS: u32 = 2000;
const NODES: u32 = 300_000;
const ARCS: u32 = 400_000;

/// A few labels are on most arcs.
pub fn arcs() -> Facts {
    let mut random = Random::default();
    let arcs = (0..ARCS).map(|_| [random.below(NODES), random.skewed(LABELS), random.below(NODES)]);
    Facts::default().with("arc", distinct(arcs.collect()))
}
