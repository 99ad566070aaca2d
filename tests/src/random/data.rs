//! Values and input rows. Constants in rules come from the same stock as data, so that they meet.

use super::rng::Rng;
use datalog_reference::*;

/// About how many values each type has in a data set, and the most rows that a relation has.
#[derive(Clone, Copy)]
pub struct Scale {
    pub values: usize,
    pub rows: usize,
}

/// How the `nth` value of a type is chosen.
#[derive(Clone, Copy, PartialEq)]
enum Spread {
    /// 0, 1, 2 and so on, which can serve as their own ids.
    Dense,
    /// The same from another start.
    Shifted(i128),
    /// A few small values, and the rest all over 31 bits.
    Scattered,
    /// A few small values, then the ends of the type and its oddities.
    Extreme,
}

/// How the rows of a relation relate.
#[derive(Clone, Copy)]
enum Shape {
    Uniform,
    /// A few values are in most rows of this column, which makes long sets.
    Skewed(usize),
    /// Each column is a little above the one before: an acyclic graph with long paths.
    Forward,
    /// Each column is about half the one before, or double: a forest.
    Tree {
        upwards: bool,
    },
    /// The rows lie among this many values.
    Clustered(usize),
    /// Each value is at most this far after the one before it.
    Banded(usize),
}

const SMALL: usize = 3;

const FLOATS: [f64; 10] =
    [-0.0, -1.5, 0.1, 1e19, -3e-7, 9_007_199_254_740_992.0, 0.3, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

const TEXTS: [&str; 8] = ["é", "a b", "Z", "日本語", "ab", "0", "s1x", "a rather longer text than the others"];

fn value(ty: Type, nth: usize, spread: Spread) -> Value {
    let odd = nth.checked_sub(SMALL).filter(|_| spread == Spread::Extreme);
    let integer = match spread {
        Spread::Shifted(start) => start + nth as i128,
        Spread::Scattered | Spread::Extreme if nth >= SMALL => (Rng::new(nth as u64).bits() >> 33).into(),
        _ => nth as i128,
    };
    match ty {
        Type::Number | Type::Unsigned | Type::I32 | Type::U8 => {
            let (least, most) = ty.range().expect("these are the integer types").into_inner();
            let oddities =
                [most, least, -1, most - 1, (1 << 32) + 1, least + 1, 1 << 31, -7, (1 << 32) - 1, most / 2 + 1];
            let integer = odd.and_then(|odd| oddities.get(odd).copied()).unwrap_or(integer);
            Value::Integer((integer - least).rem_euclid(most - least + 1) + least)
        }
        Type::Float => {
            Value::Float(Float(odd.and_then(|odd| FLOATS.get(odd).copied()).unwrap_or(integer as f64 / 2.0)))
        }
        Type::Symbol => {
            Value::Text(odd.and_then(|odd| TEXTS.get(odd)).map_or(format!("s{integer}"), |&text| text.into()).into())
        }
        Type::Bool => Value::Bool(nth % 2 == 1),
        Type::Char => Value::Char(char::from_u32(if nth < 26 { 0x61 } else { 0x4e00 } + nth as u32).unwrap_or('?')),
        Type::Pair | Type::List | Type::Tree => compound(ty, nth, spread),
    }
}

/// The parts of a value are earlier values, so that taking one apart leads to others of the data set.
fn compound(ty: Type, nth: usize, spread: Spread) -> Value {
    let (constructor, parts) = match ty {
        Type::Pair => (Constructor::Pair, [nth / 2, nth % 3]),
        Type::List if nth == 0 => (Constructor::Nil, [0, 0]),
        Type::List => (Constructor::Cons, [(nth - 1) % 3, (nth - 1) / 3]),
        _ if nth == 0 => (Constructor::Leaf, [0, 0]),
        _ if nth % 2 == 1 => (Constructor::Tip, [nth / 2, 0]),
        _ => (Constructor::Fork, [nth / 4, nth / 2 % 2]),
    };
    let fields = constructor.fields().iter().zip(parts).map(|(&ty, nth)| value(ty, nth, spread));
    Value::Compound(constructor, fields.collect())
}

/// A value that source can spell, and that many data sets have.
pub fn constant(rng: &mut Rng, ty: Type) -> Value {
    let nth = if rng.percent(80) { rng.below(SMALL) } else { SMALL + rng.below(7) };
    value(ty, nth, Spread::Extreme)
}

pub fn no_inputs(program: &Program) -> Database {
    let mut inputs = Database::default();
    for _ in &program.relations {
        inputs.push(Rows::new());
    }
    inputs
}

pub fn inputs(rng: &mut Rng, program: &Program, scale: Scale) -> Database {
    let start = rng.pick(&[-2, 1, 30, 1000, -100_000, (1 << 32) - 5]);
    let spreads =
        [Spread::Dense, Spread::Dense, Spread::Shifted(start), Spread::Scattered, Spread::Extreme, Spread::Extreme];
    let (spread, is_acyclic) = (rng.pick(&spreads), rng.percent(20));
    let mut inputs = no_inputs(program);
    for (id, relation) in program.relations.iter().enumerate().filter(|(_, relation)| relation.is_input) {
        let shape = if is_acyclic { Shape::Forward } else { shape(rng, relation.columns.len(), scale) };
        let rows = (0..row_count(rng, relation.columns.len(), scale)).map(|_| {
            let positions = positions(rng, shape, relation.columns.len(), scale.values);
            relation.columns.iter().zip(positions).map(|(&ty, nth)| value(ty, nth, spread)).collect()
        });
        inputs.replace(id, rows.collect());
    }
    inputs
}

fn row_count(rng: &mut Rng, arity: usize, scale: Scale) -> usize {
    match arity {
        0 => rng.percent(75).into(),
        _ if rng.percent(4) => 0,
        _ if rng.percent(12) => rng.between(1, 4),
        1 => rng.between(1, scale.values),
        _ => rng.between(scale.rows / 3, scale.rows),
    }
}

fn shape(rng: &mut Rng, arity: usize, scale: Scale) -> Shape {
    match rng.below(12) {
        10.. => Shape::Banded(scale.values / rng.pick(&[8, 40]) + 2),
        0..3 => Shape::Uniform,
        3..7 => Shape::Skewed(rng.below(arity.max(1))),
        7 => Shape::Forward,
        8 => Shape::Tree { upwards: rng.percent(50) },
        _ => Shape::Clustered(scale.rows.isqrt().clamp(1, scale.values)),
    }
}

/// Which value each column of one row gets.
fn positions(rng: &mut Rng, shape: Shape, arity: usize, values: usize) -> Vec<usize> {
    let mut positions: Vec<usize> = Vec::new();
    let first = rng.below(values);
    for column in 0..arity {
        positions.push(match (shape, positions.last()) {
            (Shape::Skewed(hub), _) if hub == column && rng.percent(80) => rng.below(SMALL + 1),
            (Shape::Forward, Some(before)) => before + rng.between(1, 3),
            (Shape::Tree { upwards: true }, Some(before)) => before / 2,
            (Shape::Tree { upwards: false }, Some(before)) => before * 2 + rng.below(2),
            (Shape::Tree { upwards: false }, None) => first / 2,
            (Shape::Banded(width), Some(before)) => before / 16 * 16 + rng.below(width),
            (Shape::Banded(_), None) => first / 64 * 64 + rng.below(2),
            (Shape::Clustered(among), _) => rng.below(among),
            _ => rng.below(values),
        });
    }
    positions
}
