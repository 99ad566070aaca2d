//! Dijkstra's algorithm in two rules, with the route itself.
//!
//! Costs must not be negative: a city's first distance is final, so a cheaper way that turns up later is missed.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Routes;

    .decl road(from: String, to: String, km: u32)
    .decl start(city: String)
    .input road, start

    /// One row for each city, whichever rule offers it, and the nearest city first.
    .decl dist(city: String, km: u32, via: String) choice-domain city least km
    .output dist
    dist(city, 0, city) :- start(city).
    dist(to, base + km, from) :- dist(from, base, _), road(from, to, km).

    // The same with a goal. A goal binds only its own rule, so this one must keep clear of the start.
    .output by_goal
    by_goal(city, 0) :- start(city).
    by_goal(to, d) :- by_goal(from, base), road(from, to, km), !start(to), d = base + km, choice_least((to), (d)).

    on_route(goal, goal) :- dist(goal, _, _).
    on_route(goal, via) :- on_route(goal, city), dist(city, _, via).
    .query route_to(goal) ?- dist(city, km, _), on_route(goal, city).
}

fn main() -> Result<(), Error> {
    let mut routes = Routes::default();
    routes.start.insert("Rende");
    for (a, b, km) in [
        ("Rende", "Cosenza", 9),
        ("Rende", "Paola", 30),
        ("Cosenza", "Lamezia", 65),
        ("Paola", "Lamezia", 60),
        ("Cosenza", "Catanzaro", 115),
        ("Lamezia", "Catanzaro", 35),
    ] {
        routes.road.extend([(a, b, km), (b, a, km)]);
    }

    let model = routes.run()?;
    assert!(model.dist.contains(("Catanzaro", 109, "Lamezia")));
    assert!(model.dist.iter().all(|(city, km, _)| model.by_goal.contains((city, km))));

    let mut route = routes.route_to("Catanzaro")?.to_vec();
    route.sort_by_key(|(_, km)| *km);
    for (city, km) in &route {
        println!("{km:>4} km  {city}");
    }
    assert!(route.iter().map(|(city, _)| city).eq(["Rende", "Cosenza", "Lamezia", "Catanzaro"]));
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
