use datalog_runtime::datalog;

fn double(x: u32) -> u32 {
    x * 2
}

datalog! {
    struct Mistakes;
    .decl word(text: String)
    .decl n(value: u32)
    .output n
    n(@{ w.len() }) :- word(w).
    n(@{ w.lenght() }) :- word(w).
    n(@double(w)) :- word(w).
    n(@double(x, x)) :- n(x).
    n(@tripple(x)) :- n(x).
    n(x) :- n(x), @{ x + 1 }.
    n(y) :- n(x), y in @{ x }.
    n(y) :- n(x), let Some(y) = @{ x }.
    n(y) :- n(x), y = @{ x + missing }.
    word(@{ x }) :- n(x).
}

fn main() {}
