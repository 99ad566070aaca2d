//! Prim's minimum spanning tree: join the node that is cheapest to reach from the tree so far.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Network;

    .decl link(a: char, b: char, cost: u32)
    .decl root(node: char)
    .input link, root
    .decl tree(node: char, parent: char, cost: u32) choice-domain node least cost
    .output tree

    link(b, a, cost) :- link(a, b, cost).
    tree(node, node, 0) :- root(node).
    tree(node, parent, cost) :- tree(parent, _, _), link(parent, node, cost).
}

fn main() -> Result<(), Error> {
    let mut network = Network::default();
    network.root.insert('a');
    network.link.extend([('a', 'b', 4), ('a', 'c', 1), ('b', 'c', 2), ('b', 'd', 5), ('c', 'd', 8), ('d', 'e', 3)]);

    let tree = network.run()?.tree;
    for edge in tree.rows().filter(|edge| edge.node != edge.parent) {
        println!("{} - {}  {}", edge.parent, edge.node, edge.cost);
    }
    assert_eq!(tree.sorted(), [('a', 'a', 0), ('b', 'c', 2), ('c', 'a', 1), ('d', 'b', 5), ('e', 'd', 3)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
