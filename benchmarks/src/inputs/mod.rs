//! Generated inputs. They depend on nothing but this code, so they are the same on every machine.

pub mod code;
pub mod graphs;
pub mod labelled;
pub mod objects;
pub mod ontology;
pub mod organisation;

use std::fmt::{Display, Write};
use std::path::Path;

/// The text of each relation's fact file.
#[derive(Default)]
pub struct Facts(Vec<(&'static str, String)>);

impl Facts {
    pub fn with<const N: usize>(
        mut self,
        name: &'static str,
        rows: impl IntoIterator<Item = [impl Display; N]>,
    ) -> Self {
        let mut text = String::new();
        for row in rows {
            for (nth, cell) in row.iter().enumerate() {
                write!(text, "{cell}{}", if nth + 1 < N { '\t' } else { '\n' }).expect("a string takes any text");
            }
        }
        self.0.push((name, text));
        self
    }

    pub fn write(self, folder: &Path) -> std::io::Result<()> {
        self.0.into_iter().try_for_each(|(name, text)| std::fs::write(folder.join(format!("{name}.facts")), text))
    }
}

/// The finaliser of SplitMix64.
pub fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

/// SplitMix64.
#[derive(Default)]
struct Random(u64);

impl Random {
    /// Uniform in 0..1.
    fn fraction(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (mix(self.0) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }

    fn below(&mut self, limit: u32) -> u32 {
        (self.fraction() * f64::from(limit)) as u32
    }

    /// Below `limit`, with small values far more likely than large ones, as popularity and sizes are.
    fn skewed(&mut self, limit: u32) -> u32 {
        let fraction = self.fraction();
        (fraction * fraction * fraction * f64::from(limit)) as u32
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|nth| items.swap(nth, self.below(nth as u32 + 1) as usize));
    }

    /// The numbers below `limit` in a random order.
    fn permutation(&mut self, limit: u32) -> Vec<u32> {
        let mut numbers = Vec::from_iter(0..limit);
        self.shuffle(&mut numbers);
        numbers
    }
}

/// Sorted rows would spare some contenders, ours among them, a part of building their indexes.
fn shuffled<Row>(mut rows: Vec<Row>) -> Vec<Row> {
    Random(1).shuffle(&mut rows);
    rows
}

/// The rows in a random order and without repeats, which not every contender would drop by itself.
fn distinct<Row: Ord>(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_unstable();
    rows.dedup();
    shuffled(rows)
}
