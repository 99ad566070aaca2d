//! Alias analysis: three mutually recursive, non-linear relations.

use super::reversed;
use crate::Result;
use crate::trial::Trial;
use datafrog::{Iteration, Relation, Variable};
use rustc_hash::FxBuildHasher;

program! {
    struct Aliases;

    .decl assign(x: u32, y: u32)
    .decl dereference(x: u32, y: u32)
    .input assign, dereference
    .decl flow(x: u32, y: u32)
    .decl value_alias(x: u32, y: u32)
    .decl memory_alias(x: u32, y: u32)
    .output flow, value_alias, memory_alias

    flow(x, y) :- assign(x, y).
    flow(x, x) :- assign(x, _).
    flow(x, x) :- assign(_, x).
    flow(x, y) :- assign(x, z), memory_alias(z, y).
    flow(x, y) :- flow(x, z), flow(z, y).
    memory_alias(x, x) :- assign(x, _).
    memory_alias(x, x) :- assign(_, x).
    memory_alias(x, w) :- dereference(y, x), value_alias(y, z), dereference(z, w).
    value_alias(x, y) :- flow(z, x), flow(z, y).
    value_alias(x, y) :- flow(z, x), memory_alias(z, w), flow(w, y).
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Aliases::default();
    program.assign.load(trial.path("assign"))?;
    program.dereference.load(trial.path("dereference"))?;
    let options = trial.options.clone();
    let model = trial.time(|| program.run_with(&options))?;
    trial.record("flow", model.flow.iter().map(|(a, b)| [a, b]));
    trial.record("value_alias", model.value_alias.iter().map(|(a, b)| [a, b]));
    trial.record("memory_alias", model.memory_alias.iter().map(|(a, b)| [a, b]));
    Ok(())
}

ascent::ascent! {
    struct AscentAliases;

    relation assign(u32, u32);
    relation dereference(u32, u32);
    relation flow(u32, u32);
    relation value_alias(u32, u32);
    relation memory_alias(u32, u32);

    flow(x, y) <-- assign(x, y);
    flow(x, x) <-- assign(x, _);
    flow(x, x) <-- assign(_, x);
    flow(x, y) <-- assign(x, z), memory_alias(z, y);
    flow(x, y) <-- flow(x, z), flow(z, y);
    memory_alias(x, x) <-- assign(x, _);
    memory_alias(x, x) <-- assign(_, x);
    memory_alias(x, w) <-- dereference(y, x), value_alias(y, z), dereference(z, w);
    value_alias(x, y) <-- flow(z, x), flow(z, y);
    value_alias(x, y) <-- flow(z, x), memory_alias(z, w), flow(w, y);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program =
        AscentAliases { assign: trial.read("assign")?, dereference: trial.read("dereference")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("flow", program.flow.into_iter().map(<[u32; 2]>::from));
    trial.record("value_alias", program.value_alias.into_iter().map(<[u32; 2]>::from));
    trial.record("memory_alias", program.memory_alias.into_iter().map(<[u32; 2]>::from));
    Ok(())
}

crepe::crepe! {
    @input struct Assign(u32, u32);
    @input struct Dereference(u32, u32);
    @output struct Flow(u32, u32);
    @output struct ValueAlias(u32, u32);
    @output struct MemoryAlias(u32, u32);

    Flow(x, y) <- Assign(x, y);
    Flow(x, x) <- Assign(x, _);
    Flow(x, x) <- Assign(_, x);
    Flow(x, y) <- MemoryAlias(z, y), Assign(x, z);
    Flow(x, y) <- Flow(x, z), Flow(z, y);
    MemoryAlias(x, x) <- Assign(x, _);
    MemoryAlias(x, x) <- Assign(_, x);
    MemoryAlias(x, w) <- ValueAlias(y, z), Dereference(y, x), Dereference(z, w);
    ValueAlias(x, y) <- Flow(z, x), Flow(z, y);
    ValueAlias(x, y) <- MemoryAlias(z, w), Flow(z, x), Flow(w, y);
}

pub fn crepe(trial: &mut Trial) -> Result {
    let mut program = Crepe::new();
    program.extend(trial.read("assign")?.into_iter().map(|[a, b]: [u32; 2]| Assign(a, b)));
    program.extend(trial.read("dereference")?.into_iter().map(|[a, b]: [u32; 2]| Dereference(a, b)));
    let (flow, value_alias, memory_alias) = trial.time(|| program.run_with_hasher::<FxBuildHasher>());
    trial.record("flow", flow.into_iter().map(|Flow(a, b)| [a, b]));
    trial.record("value_alias", value_alias.into_iter().map(|ValueAlias(a, b)| [a, b]));
    trial.record("memory_alias", memory_alias.into_iter().map(|MemoryAlias(a, b)| [a, b]));
    Ok(())
}

pub fn datafrog(trial: &mut Trial) -> Result {
    let [assign, dereference]: [Vec<(u32, u32)>; 2] = [trial.read("assign")?, trial.read("dereference")?];
    let outputs = trial.time(|| {
        let (assign_by_source, dereference, mut iteration) =
            (reversed(&assign), Relation::from_vec(dereference), Iteration::new());
        let [flow, value_alias, memory_alias, half_memory, half_value] =
            ["flow", "value_alias", "memory_alias", "half_memory", "half_value"]
                .map(|name| iteration.variable::<(u32, u32)>(name));
        let flow_by_end = iteration.variable_indistinct("flow_by_end");
        let loops: Relation<_> = assign.iter().flat_map(|&(x, y)| [(x, x), (y, y)]).collect();
        flow.insert(loops.clone().merge(assign.into()));
        memory_alias.insert(loops);
        while iteration.changed() {
            flow_by_end.from_map(&flow, |&(x, y)| (y, x));
            flow.from_join(&memory_alias, &assign_by_source, |_, &y, &x| (x, y));
            flow.from_join(&flow_by_end, &flow, |_, &x, &y| (x, y));
            half_memory.from_join(&value_alias, &dereference, |_, &z, &x| (z, x));
            memory_alias.from_join(&half_memory, &dereference, |_, &x, &w| (x, w));
            value_alias.from_join(&flow, &flow, |_, &x, &y| (x, y));
            half_value.from_join(&flow, &memory_alias, |_, &x, &w| (w, x));
            value_alias.from_join(&half_value, &flow, |_, &x, &y| (x, y));
        }
        [flow, value_alias, memory_alias].map(Variable::complete)
    });
    for (name, rows) in ["flow", "value_alias", "memory_alias"].into_iter().zip(outputs) {
        trial.record(name, rows.iter().map(|&(x, y)| [x, y]));
    }
    Ok(())
}
