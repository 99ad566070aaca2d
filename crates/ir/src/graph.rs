//! The few graph algorithms that analyses share.

/// Disjoint sets of the numbers below some bound.
#[derive(Default)]
pub struct Partition(Vec<usize>);

impl Partition {
    pub fn new(len: usize) -> Partition {
        Partition((0..len).collect())
    }

    /// Adds a number in a set of its own.
    pub fn push(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    /// The least member of a number's set.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) -> usize {
        let a = self.find(a);
        let b = self.find(b);
        self.0[a.max(b)] = a.min(b);
        a.min(b)
    }
}

/// Groups the numbers of `items` so that two that share a member are in one group. All is in its original order.
pub fn connected<T: Ord + Copy>(items: &[Vec<T>]) -> Vec<Vec<usize>> {
    let mut partition = Partition::new(items.len());
    let mut first = std::collections::BTreeMap::new();
    for (item, members) in items.iter().enumerate() {
        members.iter().for_each(|&member| _ = partition.join(item, *first.entry(member).or_insert(item)));
    }
    let mut groups = vec![Vec::new(); items.len()];
    (0..items.len()).for_each(|item| groups[partition.find(item)].push(item));
    groups.retain(|group| !group.is_empty());
    groups
}

/// For each node, whether `roots` lead to it.
pub fn reachable(successors: &[Vec<usize>], roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let mut seen = vec![false; successors.len()];
    let mut pending = Vec::from_iter(roots);
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            pending.extend(&successors[node]);
        }
    }
    seen
}

/// The nodes of a shortest path, both ends included.
pub fn path(successors: &[Vec<usize>], from: usize, to: usize) -> Vec<usize> {
    let mut parent = vec![None; successors.len()];
    let mut queue = std::collections::VecDeque::from([from]);
    while let Some(node) = queue.pop_front() {
        for &next in &successors[node] {
            if next != from && parent[next].is_none() {
                parent[next] = Some(node);
                queue.push_back(next);
            }
        }
    }
    let mut path: Vec<usize> = std::iter::successors(Some(to), |&node| parent[node]).collect();
    path.reverse();
    path
}

/// The strong components, each after those that it leads to. Tarjan's algorithm, without recursion.
pub fn strong_components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const DONE: usize = usize::MAX;
    let mut low = vec![0; successors.len()];
    let mut open = Vec::new();
    let mut components = Vec::new();
    for root in 0..successors.len() {
        let mut calls = vec![(root, 0, 0)];
        while let Some((node, next, mut depth)) = calls.pop() {
            if depth == 0 {
                if low[node] != 0 {
                    continue;
                }
                open.push(node);
                (depth, low[node]) = (open.len(), open.len());
            } else {
                low[node] = low[node].min(low[successors[node][next - 1]]);
            }
            if let Some(&successor) = successors[node].get(next) {
                calls.extend([(node, next + 1, depth), (successor, 0, 0)]);
            } else if low[node] == depth {
                let mut component = open.split_off(depth - 1);
                component.iter().for_each(|&member| low[member] = DONE);
                component.sort_unstable();
                components.push(component);
            }
        }
    }
    components
}
