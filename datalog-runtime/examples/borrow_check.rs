//! The core of a borrow checker: liveness, then the loans that live references hold. It is generic over its facts.
//!
//! ```text
//! 0: let r: &'r = &x;     // the loan `&x`
//! 1: let s: &'s = r;
//! 2: x = 1;               // an error: `s` is used later
//! 3: print(s);
//! 4: x = 2;               // fine
//! ```

use datalog_runtime::{Error, datalog};
use std::hash::Hash;

/// The types by which a compiler knows the parts of a function.
trait Facts {
    type Point: Clone + Eq + Hash;
    type Variable: Clone + Eq + Hash;
    type Origin: Clone + Eq + Hash;
    type Loan: Clone + Eq + Hash;
}

datalog! {
    struct Borrowck<T: Facts>;

    .decl edge(from: T::Point, to: T::Point)
    .decl used, defined(variable: T::Variable, point: T::Point)
    .decl has_origin(variable: T::Variable, origin: T::Origin)
    .decl issued(origin: T::Origin, loan: T::Loan, point: T::Point)
    .decl flows(from: T::Origin, to: T::Origin, point: T::Point)
    .decl invalidated(loan: T::Loan, point: T::Point)
    .input edge, used, defined, has_origin, issued, flows, invalidated
    .output error

    live(variable, p) :- used(variable, p).
    live(variable, p) :- live(variable, q), edge(p, q), !defined(variable, p).
    origin_live(origin, p) :- live(variable, p), has_origin(variable, origin).

    holds(origin, loan, p) :- issued(origin, loan, p).
    holds(to, loan, p) :- holds(from, loan, p), flows(from, to, p).
    holds(origin, loan, q) :- holds(origin, loan, p), edge(p, q), origin_live(origin, q).

    error(loan, point) :- invalidated(loan, point), holds(origin, loan, point), origin_live(origin, point).
}

struct ByName;

impl Facts for ByName {
    type Point = u32;
    type Variable = char;
    type Origin = &'static str;
    type Loan = &'static str;
}

fn main() -> Result<(), Error> {
    let mut check = Borrowck::<ByName>::default();
    check.edge.extend((0..4).map(|point| (point, point + 1)));
    check.defined.extend([('r', 0), ('s', 1)]);
    check.used.extend([('r', 1), ('s', 3)]);
    check.has_origin.extend([('r', "'r"), ('s', "'s")]);
    check.issued.insert(("'r", "&x", 0));
    check.flows.insert(("'r", "'s", 1));
    check.invalidated.extend([("&x", 2), ("&x", 4)]);

    let errors = check.run()?.error.to_vec();
    for (loan, point) in &errors {
        println!("statement {point} invalidates the loan `{loan}`, which is still in use");
    }
    assert_eq!(errors, [("&x", 2)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
