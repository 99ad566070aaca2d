//! Long chains and deep values fit in a small stack.

use datalog_runtime::datalog;

const LENGTH: u32 = 1_000_000;

fn in_a_small_stack(work: fn()) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_chain_of_a_million_nodes() {
    datalog! {
        struct Chain;
        .decl next(from: u32, to: u32)
        .input next
        .output path

        path(x, 0u32) :- next(0, x).
        path(y, start) :- path(x, start), next(x, y).
    }
    in_a_small_stack(|| {
        let mut chain = Chain::default();
        chain.next.extend((0..LENGTH).map(|node| (node, node + 1)));
        assert!(chain.run().unwrap().path.contains((LENGTH, 0)));
    });
}

#[test]
fn a_list_of_a_million_records() {
    datalog! {
        struct Lists;
        .type List = [head: u8, tail: List]
        .decl given, tail(list: List)
        .input given
        .output tail

        tail(rest) :- given([_, rest]), choice((), (rest)).
    }
    in_a_small_stack(|| {
        let list = |length| "[1, ".repeat(length) + "nil" + &"]".repeat(length);
        let mut lists = Lists::default();
        lists.given.insert(list(LENGTH as usize));
        assert!(lists.run().unwrap().tail.to_vec() == [list(LENGTH as usize - 1)]);
    });
}
