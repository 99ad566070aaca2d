use datalog_runtime::datalog;

datalog! {
    struct Directives;
    .pragma "evaluation" "lazy"
    .pragma "overflow" "saturate"
    .pragma "allow" "singletons"
    .pragma "backend" "gpu"
    .decl a(x: u32)
    .input a(IO=socket)
    .input inferred
    .output inferred
    .printsize a
    .printsize a
    .limitsize a
    inferred(1).
    a(x) :- a(x), a(x). .plan 0: (1, 3), 7: (1, 2)
}

fn main() {}
