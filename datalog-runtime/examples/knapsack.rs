//! The greedy knapsack: pack the item with the most value for its weight that still fits.
//!
//! It is a heuristic: a better packing may exist.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Knapsack { capacity: u32 }

    .decl item(name: String, weight: u32, value: u32)
    .input item
    /// The weight and the value are the totals after this step.
    .decl packed(step: u32, name: String, weight: u32, value: u32)
    .output packed

    packed(0, "", 0, 0).
    packed(step, name, weight, value) :-
        packed(last, _, w0, v0), item(name, w, v),
        step = last + 1, weight = w0 + w, value = v0 + v, @{ weight <= capacity },
        ratio = to_float(v) / to_float(w),
        choice((step), (name)), choice((name), (step)), choice_most((step), (ratio)).
}

fn main() -> Result<(), Error> {
    let mut knapsack = Knapsack::new(10);
    knapsack.item.extend([("tent", 6, 30), ("stove", 3, 21), ("map", 2, 20), ("chair", 4, 8)]);

    let model = knapsack.run()?;
    let packed = &model.packed.sorted()[1..];
    for (_, name, weight, value) in packed {
        println!("{name}: {weight} kg so far, worth {value}");
    }
    assert_eq!(packed, [(1, "map", 2, 20), (2, "stove", 5, 41), (3, "chair", 9, 49)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
