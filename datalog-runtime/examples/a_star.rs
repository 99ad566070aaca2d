//! A*: Dijkstra's algorithm with an estimate of the rest of the way added to the cost.
//!
//! The rules give the distance between every two cells. A query searches from its own origin only, and stops at its target.

use datalog_runtime::{Error, datalog};

type Cell = (u32, u32);

datalog! {
    struct Maze;

    .decl open(cell: Cell)
    .decl step(from: Cell, to: Cell)
    .input open, step

    .decl way(origin: Cell, target: Cell, cell: Cell, steps: u32, total: u32) choice-domain (origin, target, cell) least total
    way(origin, target, origin, 0, 0) :- open(origin), open(target).
    way(origin, target, to, steps + 1, steps + 1 + @estimate(to, target)) :- way(origin, target, from, steps, _), step(from, to).

    .query distance(origin, target) ?- way(origin, target, target, steps, _).
}

/// It must never fall by more than one in a step, since a cell's first way is final.
fn estimate(from: &Cell, to: &Cell) -> u32 {
    from.0.abs_diff(to.0) + from.1.abs_diff(to.1)
}

fn main() -> Result<(), Error> {
    let is_open = |&(x, y): &Cell| x < 100 && y < 100 && !(x == 50 && (45..=55).contains(&y));
    let mut maze = Maze::default();
    for (x, y) in (0..100).flat_map(|x| (0..100).map(move |y| (x, y))).filter(is_open) {
        maze.open.insert((x, y));
        for next in [(x + 1, y), (x, y + 1)].into_iter().filter(is_open) {
            maze.step.extend([((x, y), next), (next, (x, y))]);
        }
    }

    let around_the_wall = maze.distance((40, 50), (60, 50))?;
    let visited = around_the_wall.stats().tuples_derived;
    println!("{:?} steps, from {visited} tuples for {} cells", around_the_wall.sorted(), maze.open.len());
    assert_eq!(around_the_wall.sorted(), [32]);
    assert!(visited < 1000);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
