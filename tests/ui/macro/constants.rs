use datalog_runtime::datalog;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Role {
    Admin,
    Guest,
}
use Role::*;

const ROOT: u32 = 0;

datalog! {
    struct Access;
    .decl role(user: u32, role: Role)
    .decl owner(user: u32, file: u32)
    .input role, owner
    .decl admin, system(x: u32)
    .output admin, system
    admin(u) :- role(u, Admin).
    system(f) :- owner(ROOT, f), owner(ROOT, _).
    admin(u) :- role(u, @{ Admin }), u != @{ ROOT }.
}

fn main() {
    const GUEST: u32 = 1;
    datalog! {
        struct Local;
        .decl owner(user: u32)
        .input owner
        .query known() ?- owner(GUEST), GUEST > 0.
    }
}
