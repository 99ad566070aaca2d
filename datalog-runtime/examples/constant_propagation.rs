//! Constant propagation on a lattice: each variable has one row, which only rises, so loops end.
//!
//! ```text
//! a = 2;  b = 3;  c = a + b;
//! if (..) { d = 5; } else { d = c; }      // 5 either way
//! i = 2;  while (..) { i = i + b; }       // varies
//! ```

use datalog_runtime::{Error, Lattice, datalog};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Value {
    Constant(i64),
    Varies,
}

impl Lattice for Value {
    fn join(&self, other: &Value) -> Value {
        if self == other { *self } else { Value::Varies }
    }
}

fn add(a: &Value, b: &Value) -> Value {
    match (a, b) {
        (Value::Constant(a), Value::Constant(b)) => a.checked_add(*b).map_or(Value::Varies, Value::Constant),
        _ => Value::Varies,
    }
}

datalog! {
    struct Propagation;

    .decl literal(to: char, number: i64)
    .decl copy(to: char, from: char)
    .decl addition(to: char, left: char, right: char)
    .input literal, copy, addition
    .decl value(variable: char, value: Value) lattice
    .decl constant(variable: char, number: i64)
    .output value, constant

    value(to, @Value::Constant(n)) :- literal(to, n).
    value(to, v) :- copy(to, from), value(from, v).
    value(to, @add(a, b)) :- addition(to, left, right), value(left, a), value(right, b).

    // Rules outside the recursion see only final values.
    constant(variable, n) :- value(variable, v), let Value::Constant(n) = @{ v }.
}

fn main() -> Result<(), Error> {
    let mut program = Propagation::default();
    program.literal.extend([('a', 2), ('b', 3), ('d', 5), ('i', 2)]);
    program.copy.insert(('d', 'c'));
    program.addition.extend([('c', 'a', 'b'), ('i', 'i', 'b')]);

    let model = program.run()?;
    for (variable, value) in &model.value {
        println!("{variable}: {value:?}");
    }
    assert_eq!(model.constant.sorted(), [('a', 2), ('b', 3), ('c', 5), ('d', 5)]);
    assert!(model.value.contains(('i', Value::Varies)));
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
