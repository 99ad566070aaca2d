//! Facts shaped like those that compilers extract from programs.

use super::{Facts, Random, distinct};

/// The pointer statements of a C program, by name.
///
/// Statements respect the depth of pointers, as C's types make them. Most stay within a module; plain pointers are also
/// copied out of older modules, popular ones above all.
pub fn pointers(scale: u32) -> Facts {
    /// How many variables a module has of each depth. Those of depth 0 are data.
    const VARIABLES: [u32; 4] = [12, 60, 24, 8];
    let mut random = Random::default();
    let [mut addr, mut assign, mut load, mut store] = [const { Vec::new() }; 4];
    let variable = |random: &mut Random, module: u32, depth: usize| {
        format!("module{module}::{}v{}", "p".repeat(depth), random.below(VARIABLES[depth]))
    };
    for module in 0..600 * scale {
        for (depth, &variables) in VARIABLES.iter().enumerate().skip(1) {
            let mut statements = |count: u32, depths: [usize; 2]| {
                Vec::from_iter((0..count).map(|_| depths.map(|depth| variable(&mut random, module, depth))))
            };
            addr.extend(statements(variables / 3, [depth, depth - 1]));
            assign.extend(statements(variables, [depth, depth]));
            if depth > 1 {
                load.extend(statements(variables, [depth - 1, depth]));
                store.extend(statements(variables / 2, [depth, depth - 1]));
            }
        }
        for _ in 0..5 {
            let library = random.skewed(module);
            assign.push([variable(&mut random, module, 1), variable(&mut random, library, 1)]);
        }
    }
    let relations = [("addr", addr), ("assign", assign), ("load", load), ("store", store)];
    relations.into_iter().fold(Facts::default(), |facts, (name, rows)| facts.with(name, distinct(rows)))
}

/// The assignments and dereferences among a program's expressions, in clusters of which a few are large.
pub fn expressions(scale: u32) -> Facts {
    let (mut random, mut assign, mut dereference, mut first) = (Random::default(), Vec::new(), Vec::new(), 0);
    while first < 30_000 * scale {
        let size = 10 + random.skewed(200);
        assign.extend((0..size * 7 / 10).map(|_| [(); 2].map(|()| first + random.below(size))));
        dereference.extend((0..size * 3 / 10).map(|nth| [first + 2 * nth, first + 2 * nth + 1]));
        first += size;
    }
    Facts::default().with("assign", distinct(assign)).with("dereference", dereference)
}

/// A function made of straight runs, branches and loops: its edges, and the points that every execution passes.
fn control_flow(random: &mut Random, points: u32) -> (Vec<[u32; 2]>, Vec<u32>) {
    let (mut edges, mut spine, mut start) = (Vec::new(), Vec::new(), 0);
    while start < points {
        let end = start + 4 + random.skewed(40);
        edges.extend((start..end).map(|point| [point, point + 1]));
        match random.below(10) {
            0..3 => edges.push([start, end]),
            3 => edges.push([end - 1, start + 1]),
            _ => {}
        }
        spine.push(start);
        start = end;
    }
    (edges, spine)
}

/// One very large function, by name. Most of its variables are short-lived, and a few live long.
pub fn function(scale: u32) -> Facts {
    let mut random = Random::default();
    let (edges, spine) = control_flow(&mut random, 40_000 * scale);
    let [mut used, mut defined, mut origins, mut assigned, mut moved] = [const { Vec::new() }; 5];
    let point = |point: u32| format!("bb{}[{}]", point / 8, point % 8);
    for variable in 0..6000 * scale {
        let longest = if random.chance(0.1) { 300 } else { 10 };
        let (first, length) = (random.below(spine.len() as u32 - 301), 1 + random.skewed(longest));
        let (birth, death) = (spine[first as usize], spine[(first + length) as usize]);
        let uses = [death, birth + 1 + random.below(death - birth)];
        used.extend(uses.map(|at| [format!("_{variable}"), point(at)]));
        defined.push([format!("_{variable}"), point(birth)]);
        origins.extend((0..random.below(3)).map(|nth| [format!("_{variable}"), format!("'{variable}_{nth}")]));
        assigned.push([format!("mp{variable}"), point(birth)]);
        moved.push([format!("mp{variable}"), point(death)]);
    }
    Facts::default()
        .with("cfg_edge", edges.into_iter().map(|edge| edge.map(point)))
        .with("var_used_at", distinct(used))
        .with("var_defined_at", defined)
        .with("use_of_var_derefs_origin", origins)
        .with("path_assigned_at_base", assigned)
        .with("path_moved_at_base", moved)
}
