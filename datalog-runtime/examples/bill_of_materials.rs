//! A bill of materials: a part costs its own price, and that of all that it is made of.

use datalog_runtime::{Error, ErrorKind, Row, datalog};

#[derive(Row, Debug, PartialEq)]
struct Cost {
    part: String,
    total: u64,
}

datalog! {
    struct Bill;

    .decl price(part: String, own: u64)
    .decl uses(part: String, sub: String, times: u64)
    .input price, uses
    .decl cost(part: String, total: u64) acyclic part
    .output cost

    cost(part, own + parts) :- price(part, own), parts = sum n * c : { uses(part, sub, n), cost(sub, c) }.
}

fn main() -> Result<(), Error> {
    let mut bill = Bill::default();
    bill.price.extend([("bike", 10), ("wheel", 5), ("frame", 20), ("bolt", 1)]);
    bill.uses.extend([("bike", "wheel", 2), ("bike", "frame", 1), ("wheel", "bolt", 4), ("frame", "bolt", 8)]);

    let costs: Vec<Cost> = bill.run()?.cost.rows_as()?;
    println!("{costs:#?}");
    assert!(costs.contains(&Cost { part: "bike".into(), total: 56 }));

    bill.uses.insert(("bolt", "bike", 1));
    let error = bill.run().unwrap_err();
    println!("{error}");
    assert_eq!(error.kind(), ErrorKind::CyclicData);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
