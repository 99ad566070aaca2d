use datalog_runtime::datalog;

datalog! {
    struct Graph<'a, T: Clone> { name: &'a T }
    .output path
    path(x, y) :- edge(x, y).
}

fn size(model: GraphModel<u8>) -> usize {
    model.path.len()
}

fn main() {
    let mut graph = Graph::<u8>::new(&1);
    graph.edge.insert((1, 2));
    size(graph.run().unwrap());
}
