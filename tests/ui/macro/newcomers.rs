//! Each spelling of Ascent, Crepe or Rust gets one error.

use datalog_runtime::datalog;

datalog! { struct Arrow; p(a) <-- dep(a, _). }
datalog! { struct Semicolon; p(a) :- dep(a, _); }
datalog! { struct Declaration; relation dep(u32, u32); }
datalog! { struct If; p(a) :- dep(a, _), if a > 1. }
datalog! { struct IfLet; p(b) :- dep(a, _), if let Some(b) = a.checked_sub(1). }
datalog! { struct Let; p(b) :- dep(a, _), let b = a + 1. }
datalog! { struct For; p(i) :- dep(a, _), for i in 0..a. }
datalog! { struct Agg; p(n) :- agg n = count() in dep(_, _). }
datalog! { struct Field; .output p dep(1, 2). p(a.name) :- dep(a, _). }
datalog! { struct Method; p(n) :- dep(a, _), n = a.len(). }
datalog! { struct Variant; p(Kind::Dev(a)) :- dep(a, _). }

datalog! {
    struct WholeRule;
    p(a) <-- dep(a, _), if a > 1;
}

datalog! {
    struct Crepe;
    Reachable(x, z) <- Edge(x, y), Reachable(y, z);
}

fn main() {}
