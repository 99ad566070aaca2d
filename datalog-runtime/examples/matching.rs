//! Greedy matching: take the cheapest pair whose driver and rider are both free.
//!
//! No further pair can be added to the result. It need not be the cheapest matching, nor the largest.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Dispatch;

    .decl distance(driver: String, rider: String, minutes: u32)
    .input distance
    .decl pickup(driver: String, rider: String, minutes: u32) choice-domain driver, rider least minutes
    .output pickup

    pickup(driver, rider, minutes) :- distance(driver, rider, minutes).
}

fn main() -> Result<(), Error> {
    let mut dispatch = Dispatch::default();
    dispatch.distance.extend([
        ("Ann", "Xia", 2),
        ("Ann", "Yan", 3),
        ("Bob", "Xia", 4),
        ("Bob", "Yan", 9),
        ("Bob", "Zoe", 6),
        ("Cal", "Zoe", 5),
    ]);

    let pickups = dispatch.run()?.pickup;
    for (driver, rider, minutes) in &pickups {
        println!("{driver} picks up {rider} in {minutes} minutes");
    }
    assert_eq!(pickups.sorted(), [("Ann", "Xia", 2), ("Bob", "Yan", 9), ("Cal", "Zoe", 5)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
