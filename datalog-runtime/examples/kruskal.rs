//! Kruskal's minimum spanning forest: take the cheapest link, unless its ends are joined by then.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Network;

    .decl link(a: char, b: char, cost: u32)
    .input link
    .decl joined(a: char, b: char) eqrel
    .decl tree(a: char, b: char, cost: u32)
    .output tree

    tree(a, b, cost) :- link(a, b, cost), a != b, unless joined(a, b), choice_least((a, b), (cost)).
    joined(a, b) :- tree(a, b, _).
}

fn main() -> Result<(), Error> {
    let mut network = Network::default();
    network.link.extend([('a', 'b', 4), ('a', 'c', 1), ('b', 'c', 2), ('b', 'd', 5), ('c', 'd', 8), ('x', 'y', 3)]);

    let tree = network.run()?.tree;
    for (a, b, cost) in tree.sorted() {
        println!("{a} - {b}  {cost}");
    }
    assert_eq!(tree.sorted(), [('a', 'c', 1), ('b', 'c', 2), ('b', 'd', 5), ('x', 'y', 3)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
