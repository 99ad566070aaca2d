use datalog_runtime::datalog;

datalog! {
    struct Literals;
    .decl n, out(x: number)
    .decl other(x: number)
    out(x) :- ready, n(x).
    out(x) :- n(x), x + 1.
    out(x) :- n(x), x != _.
    out(x) :- n(x), !(x in @{ 0..3 }).
    out(x) :- n(x), @{ }.
    out(a.b) :- n(_).
    out((x < 1)) :- n(x).
    out(strlen("a", "b")).
    out(strln("a")).
    out(n(1)).
    out(as(1, 2)).
    out(autoinc()).
    out(x) :- x = sum : n(_).
    out(x) :- x = count : { n(_); other(_) }.
    out(x) <= other(y) :- x < y.
    out(m) :- n(x), (a = x; a = 1), (b = a; b = 1), (c = b; c = 1), (d = c; d = 1), (e = d; e = 1), (f = e; f = 1),
        (g = f; g = 1), (h = g; h = 1), (i = h; i = 1), (j = i; j = 1), (k = j; k = 1), (l = k; l = 1), (m = l; m = 1).
}

fn main() {}
