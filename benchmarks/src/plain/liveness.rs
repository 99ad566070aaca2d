//! Two data-flow analyses with negation, over names. The inputs are those that `rustc -Znll-facts` writes.

use super::reversed;
use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation, RelationLeaper};
use rustc_hash::FxBuildHasher;

program! {
    struct Liveness;

    .decl cfg_edge(from: String, to: String)
    .decl var_used_at(variable: String, point: String)
    .decl var_defined_at(variable: String, point: String)
    .decl use_of_var_derefs_origin(variable: String, origin: String)
    .decl path_assigned_at_base(path: String, point: String)
    .decl path_moved_at_base(path: String, point: String)
    .input cfg_edge, var_used_at, var_defined_at, use_of_var_derefs_origin, path_assigned_at_base, path_moved_at_base
    .decl live(variable: String, point: String)
    .decl origin_live(origin: String, point: String)
    .decl initialised(path: String, point: String)
    .output live, origin_live, initialised

    live(v, p) :- var_used_at(v, p).
    live(v, p) :- live(v, q), cfg_edge(p, q), !var_defined_at(v, p).
    origin_live(o, p) :- live(v, p), use_of_var_derefs_origin(v, o).
    initialised(m, p) :- path_assigned_at_base(m, p).
    initialised(m, q) :- initialised(m, p), cfg_edge(p, q), !path_moved_at_base(m, q).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Liveness::default();
    program.cfg_edge.load(trial.path("cfg_edge"))?;
    program.var_used_at.load(trial.path("var_used_at"))?;
    program.var_defined_at.load(trial.path("var_defined_at"))?;
    program.use_of_var_derefs_origin.load(trial.path("use_of_var_derefs_origin"))?;
    program.path_assigned_at_base.load(trial.path("path_assigned_at_base"))?;
    program.path_moved_at_base.load(trial.path("path_moved_at_base"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record_text("live", &model.live);
    trial.record_text("origin_live", &model.origin_live);
    trial.record_text("initialised", &model.initialised);
    Ok(())
}

ascent::ascent! {
    struct AscentLiveness;

    relation cfg_edge(u32, u32);
    relation var_used_at(u32, u32);
    relation var_defined_at(u32, u32);
    relation use_of_var_derefs_origin(u32, u32);
    relation path_assigned_at_base(u32, u32);
    relation path_moved_at_base(u32, u32);
    relation live(u32, u32);
    relation origin_live(u32, u32);
    relation initialised(u32, u32);

    live(v, p) <-- var_used_at(v, p);
    live(v, p) <-- live(v, q), cfg_edge(p, q), !var_defined_at(v, p);
    origin_live(o, p) <-- live(v, p), use_of_var_derefs_origin(v, o);
    initialised(m, p) <-- path_assigned_at_base(m, p);
    initialised(m, q) <-- initialised(m, p), cfg_edge(p, q), !path_moved_at_base(m, q);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentLiveness {
        cfg_edge: trial.read_text("cfg_edge")?,
        var_used_at: trial.read_text("var_used_at")?,
        var_defined_at: trial.read_text("var_defined_at")?,
        use_of_var_derefs_origin: trial.read_text("use_of_var_derefs_origin")?,
        path_assigned_at_base: trial.read_text("path_assigned_at_base")?,
        path_moved_at_base: trial.read_text("path_moved_at_base")?,
        ..Default::default()
    };
    trial.time(|| program.run());
    trial.record_numbered("live", program.live);
    trial.record_numbered("origin_live", program.origin_live);
    trial.record_numbered("initialised", program.initialised);
    Ok(())
}

crepe::crepe! {
    @input struct CfgEdge(u32, u32);
    @input struct VarUsedAt(u32, u32);
    @input struct VarDefinedAt(u32, u32);
    @input struct UseOfVarDerefsOrigin(u32, u32);
    @input struct PathAssignedAtBase(u32, u32);
    @input struct PathMovedAtBase(u32, u32);
    @output struct Live(u32, u32);
    @output struct OriginLive(u32, u32);
    @output struct Initialised(u32, u32);

    Live(v, p) <- VarUsedAt(v, p);
    Live(v, p) <- Live(v, q), CfgEdge(p, q), !VarDefinedAt(v, p);
    OriginLive(o, p) <- Live(v, p), UseOfVarDerefsOrigin(v, o);
    Initialised(m, p) <- PathAssignedAtBase(m, p);
    Initialised(m, q) <- Initialised(m, p), CfgEdge(p, q), !PathMovedAtBase(m, q);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read_text("cfg_edge")?.into_iter().map(|(a, b)| CfgEdge(a, b)));
    program.extend(trial.read_text("var_used_at")?.into_iter().map(|(a, b)| VarUsedAt(a, b)));
    program.extend(trial.read_text("var_defined_at")?.into_iter().map(|(a, b)| VarDefinedAt(a, b)));
    program.extend(trial.read_text("use_of_var_derefs_origin")?.into_iter().map(|(a, b)| UseOfVarDerefsOrigin(a, b)));
    program.extend(trial.read_text("path_assigned_at_base")?.into_iter().map(|(a, b)| PathAssignedAtBase(a, b)));
    program.extend(trial.read_text("path_moved_at_base")?.into_iter().map(|(a, b)| PathMovedAtBase(a, b)));
    let (live, origin_live, initialised) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record_numbered("live", live.into_iter().map(|Live(a, b)| (a, b)));
    trial.record_numbered("origin_live", origin_live.into_iter().map(|OriginLive(a, b)| (a, b)));
    trial.record_numbered("initialised", initialised.into_iter().map(|Initialised(a, b)| (a, b)));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let (edge, origins) = (trial.read_text("cfg_edge")?, trial.read_text("use_of_var_derefs_origin")?);
    let (used, defined) = (trial.read_text("var_used_at")?, trial.read_text("var_defined_at")?);
    let (assigned, moved) = (trial.read_text("path_assigned_at_base")?, trial.read_text("path_moved_at_base")?);
    let (origin_live, live, initialised) = trial.time(|| {
        let live = spread(used.into(), reversed(&edge), defined.into());
        let origin_live = Relation::from_join(&live, &origins.into(), |_, &p, &o| (o, p));
        (origin_live, live, spread(assigned.into(), edge.into(), moved.into()))
    });
    trial.record_numbered("live", live.elements);
    trial.record_numbered("origin_live", origin_live.elements);
    trial.record_numbered("initialised", initialised.elements);
    Ok(())
}

type Pairs = Relation<(u32, u32)>;

/// Carries each fact of `start` along the edges, up to the points where it is killed.
fn spread(start: Pairs, edge: Pairs, killed: Pairs) -> Pairs {
    let mut iteration = Iteration::new();
    let holds = iteration.variable::<(u32, u32)>("holds");
    holds.insert(start);
    while iteration.changed() {
        let leapers = (edge.extend_with(|&(_, point)| point), killed.extend_anti(|&(fact, _)| fact));
        holds.from_leapjoin(&holds, leapers, |&(fact, _), &next| (fact, next));
    }
    holds.complete()
}
