//! Andersen's points-to analysis, with fields and calls: which objects can each variable refer to?
//!
//! ```text
//! Box put(Box into, Object item) { into.value = item; return into; }
//!
//! a = new Box();      b = new Box();
//! cat = new Cat();    dog = new Dog();
//! c = put(a, cat);
//! b.value = dog;
//! x = c.value;        y = b.value;
//! z = x;              z = y;
//! ```

use datalog_runtime::{Error, datalog};

datalog! {
    struct Andersen;

    /// `var = new object`
    .decl alloc(var: String, object: String)
    /// `to = from`
    .decl assign(to: String, from: String)
    /// `to = base.field`
    .decl load(to: String, base: String, field: String)
    /// `base.field = from`
    .decl store(base: String, field: String, from: String)
    /// A call that passes `var` at `position`, and the parameter that stands there.
    .decl argument, parameter(function: String, position: u8, var: String)
    /// A variable that takes the result of a call, and the one that the function returns.
    .decl result, returns(function: String, var: String)
    .input alloc, assign, load, store, argument, parameter, result, returns
    .output points_to

    flows(to, from) :- assign(to, from).
    flows(to, from) :- parameter(function, n, to), argument(function, n, from).
    flows(to, from) :- result(function, to), returns(function, from).

    points_to(var, object) :- alloc(var, object).
    points_to(to, object) :- flows(to, from), points_to(from, object).
    points_to(to, object) :- load(to, base, field), points_to(base, owner), holds(owner, field, object).
    holds(owner, field, object) :- store(base, field, from), points_to(base, owner), points_to(from, object).

    .query may_alias(a, b) ?- points_to(a, _object), points_to(b, _object).
}

fn main() -> Result<(), Error> {
    let mut program = Andersen::default();
    program.alloc.extend([("a", "Box#1"), ("b", "Box#2"), ("cat", "Cat"), ("dog", "Dog")]);
    program.parameter.extend([("put", 0, "into"), ("put", 1, "item")]);
    program.returns.insert(("put", "into"));
    program.argument.extend([("put", 0, "a"), ("put", 1, "cat")]);
    program.result.insert(("put", "c"));
    program.store.extend([("into", "value", "item"), ("b", "value", "dog")]);
    program.load.extend([("x", "c", "value"), ("y", "b", "value")]);
    program.assign.extend([("z", "x"), ("z", "y")]);

    let model = program.run()?;
    for (var, object) in model.points_to.sorted() {
        println!("{var} -> {object}");
    }
    assert_eq!(model.points_to.get("x").collect::<Vec<_>>(), [("x", "Cat")]);
    assert_eq!(model.points_to.get("z").len(), 2);

    // A query computes only what its question needs.
    assert!(program.may_alias("a", "c")?);
    assert!(!program.may_alias("x", "y")?);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
