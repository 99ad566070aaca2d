//! A cyclic join.

use crate::Result;
use crate::trial::Trial;
use datafrog::{Relation, RelationLeaper};
use rustc_hash::FxBuildHasher;

program! {
    struct Triangles;

    .decl edge(x: u32, y: u32)
    .input edge
    .decl triangle(x: u32, y: u32, z: u32)
    .output triangle

    triangle(x, y, z) :- edge(x, y), edge(y, z), edge(x, z).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Triangles::default();
    program.edge.load(trial.path("edge"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record("triangle", model.triangle.iter().map(|(a, b, c)| [a, b, c]));
    Ok(())
}

ascent::ascent! {
    struct AscentTriangles;

    relation edge(u32, u32);
    relation triangle(u32, u32, u32);

    triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(x, z);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentTriangles { edge: trial.read("edge")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("triangle", program.triangle.into_iter().map(<[u32; 3]>::from));
    Ok(())
}

crepe::crepe! {
    @input struct Edge(u32, u32);
    @output struct Triangle(u32, u32, u32);

    Triangle(x, y, z) <- Edge(x, y), Edge(y, z), Edge(x, z);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read("edge")?.into_iter().map(|[a, b]: [u32; 2]| Edge(a, b)));
    let (triangle,) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record("triangle", triangle.into_iter().map(|Triangle(a, b, c)| [a, b, c]));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let edge: Vec<(u32, u32)> = trial.read("edge")?;
    let triangle = trial.time(|| {
        let edge = Relation::from_vec(edge);
        let leapers = (edge.extend_with(|&(x, _)| x), edge.extend_with(|&(_, y)| y));
        Relation::from_leapjoin(&edge, leapers, |&(x, y), &z| [x, y, z])
    });
    trial.record("triangle", triangle.elements);
    Ok(())
}
