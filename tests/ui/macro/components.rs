use datalog_runtime::datalog;

datalog! {
    struct Definitions;
    .comp Graph { }
    .comp Graph { }
    .override edge
}

datalog! {
    struct Unknown;
    .comp Graph<T> { }
    .init a = Grahp<u32>
    .init b = Graph
}

datalog! {
    struct Endless;
    .comp Nest { .init inner = Nest }
    .init nest = Nest
}

datalog! {
    struct Overrides;
    .comp Base { .decl edge(x: u32) }
    .comp Derived : Base { .override edge }
    .init derived = Derived
}

datalog! {
    struct NotInherited;
    .comp Alone { .decl own(x: u32) .override own .override node }
    .init alone = Alone
}

datalog! {
    struct Clash;
    .comp Graph { }
    .type Graph <: number
    .init Graph = Graph
}

fn main() {}
