//! The nearest-neighbour tour of a travelling salesman: always go on to the nearest city not yet visited.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Salesman;

    .decl city(name: String, x: f64, y: f64)
    .decl home(name: String)
    .input city, home
    /// Each city is visited once, and each step is taken once.
    .decl stop(step: u32, name: String, km: f64) choice-domain step, name least km
    .output stop

    stop(0, name, 0.0) :- home(name).
    stop(step + 1, to, km) :-
        stop(step, from, _), city(from, x1, y1), city(to, x2, y2), km = @f64::hypot(x2 - x1, y2 - y1).
}

fn main() -> Result<(), Error> {
    let mut salesman = Salesman::default();
    salesman.home.insert("Ash");
    salesman.city.extend([("Ash", 0.0, 0.0), ("Birch", 9.0, 12.0), ("Cedar", 3.0, 4.0), ("Dale", 9.0, 4.0)]);

    let model = salesman.run()?;
    let stops = model.stop.sorted();
    for (step, name, km) in &stops {
        println!("{step}. {name} (+{km} km)");
    }
    assert_eq!(stops, [(0, "Ash", 0.0), (1, "Cedar", 5.0), (2, "Dale", 6.0), (3, "Birch", 8.0)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
