//! Inclusion-based points-to analysis, over names.

use super::reversed;
use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation};
use rustc_hash::FxBuildHasher;

program! {
    struct Andersen;

    .decl addr(pointer: String, object: String)
    .decl assign(to: String, from: String)
    .decl load(to: String, pointer: String)
    .decl store(pointer: String, from: String)
    .input addr, assign, load, store
    .decl points_to(pointer: String, object: String)
    .output points_to

    points_to(p, o) :- addr(p, o).
    points_to(p, o) :- assign(p, q), points_to(q, o).
    points_to(p, o) :- load(p, q), points_to(q, r), points_to(r, o).
    points_to(r, o) :- store(p, q), points_to(p, r), points_to(q, o).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Andersen::default();
    program.addr.load(trial.path("addr"))?;
    program.assign.load(trial.path("assign"))?;
    program.load.load(trial.path("load"))?;
    program.store.load(trial.path("store"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record_text("points_to", &model.points_to);
    Ok(())
}

ascent::ascent! {
    struct AscentAndersen;

    relation addr(u32, u32);
    relation assign(u32, u32);
    relation load(u32, u32);
    relation store(u32, u32);
    relation points_to(u32, u32);

    points_to(p, o) <-- addr(p, o);
    points_to(p, o) <-- assign(p, q), points_to(q, o);
    points_to(p, o) <-- load(p, q), points_to(q, r), points_to(r, o);
    points_to(r, o) <-- store(p, q), points_to(p, r), points_to(q, o);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentAndersen {
        addr: trial.read_text("addr")?,
        assign: trial.read_text("assign")?,
        load: trial.read_text("load")?,
        store: trial.read_text("store")?,
        ..Default::default()
    };
    trial.time(|| program.run());
    trial.record_numbered("points_to", program.points_to);
    Ok(())
}

crepe::crepe! {
    @input struct Addr(u32, u32);
    @input struct Assign(u32, u32);
    @input struct Load(u32, u32);
    @input struct Store(u32, u32);
    @output struct PointsTo(u32, u32);

    PointsTo(p, o) <- Addr(p, o);
    PointsTo(p, o) <- PointsTo(q, o), Assign(p, q);
    PointsTo(p, o) <- Load(p, q), PointsTo(q, r), PointsTo(r, o);
    PointsTo(r, o) <- Store(p, q), PointsTo(p, r), PointsTo(q, o);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read_text("addr")?.into_iter().map(|(a, b)| Addr(a, b)));
    program.extend(trial.read_text("assign")?.into_iter().map(|(a, b)| Assign(a, b)));
    program.extend(trial.read_text("load")?.into_iter().map(|(a, b)| Load(a, b)));
    program.extend(trial.read_text("store")?.into_iter().map(|(a, b)| Store(a, b)));
    let (points_to,) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record_numbered("points_to", points_to.into_iter().map(|PointsTo(a, b)| (a, b)));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let (addr, assign) = (trial.read_text("addr")?, trial.read_text("assign")?);
    let (load, store) = (trial.read_text("load")?, trial.read_text("store")?);
    let points_to = trial.time(|| {
        let (load_by_pointer, store, mut iteration) = (reversed(&load), Relation::from_vec(store), Iteration::new());
        let (points_to, copied_to) = (iteration.variable("points_to"), iteration.variable("copied_to"));
        points_to.insert(addr.into());
        copied_to.insert(reversed(&assign));
        while iteration.changed() {
            copied_to.from_join(&points_to, &load_by_pointer, |_, &r, &p| (r, p));
            copied_to.from_join(&points_to, &store, |_, &r, &q| (q, r));
            points_to.from_join(&points_to, &copied_to, |_, &o, &p| (p, o));
        }
        points_to.complete()
    });
    trial.record_numbered("points_to", points_to.elements);
    Ok(())
}
