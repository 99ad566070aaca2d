//! The statements of an object-oriented program, by number.

use super::{Facts, Random, distinct};

const CLASSES: u32 = 100;
const METHODS_PER_CLASS: u32 = 8;
const METHOD_NAMES: u32 = 30;
const FIELDS: u32 = 600;
/// A method's variables are `this`, its parameters, and then its locals.
///
/// With many more, most would hold no object, and the call graph would end after a few calls.
const VARIABLES: u32 = 8;
const PARAMETERS: u32 = 2;

/// Classes that inherit from popular older ones, and methods that allocate, copy, use fields and call by popular names.
pub fn program() -> Facts {
    let mut random = Random::default();
    let [mut class_of, mut copies, mut this_of, mut returns, mut result] = [const { Vec::new() }; 5];
    let [mut allocates, mut loads, mut stores, mut invokes, mut argument, mut parameter] = [const { Vec::new() }; 6];
    let dispatch = dispatch(&mut random);

    for method in 0..CLASSES * METHODS_PER_CLASS {
        let this = method * VARIABLES;
        let any = |random: &mut Random| this + random.below(VARIABLES);
        let local = |random: &mut Random| this + 1 + PARAMETERS + random.below(VARIABLES - 1 - PARAMETERS);
        this_of.push([method, this]);
        parameter.extend((0..PARAMETERS).map(|position| [method, position, this + 1 + position]));
        returns.push([method, local(&mut random)]);
        stores.push([any(&mut random), any(&mut random), random.below(FIELDS)]);
        for _ in 0..2 {
            let object = class_of.len() as u32;
            class_of.push([object, random.below(CLASSES)]);
            allocates.push([method, local(&mut random), object]);
            copies.push([any(&mut random), local(&mut random)]);
            loads.push([local(&mut random), any(&mut random), random.below(FIELDS)]);
        }
        for _ in 0..3 {
            let site = invokes.len() as u32;
            invokes.push([site, any(&mut random), random.skewed(METHOD_NAMES)]);
            argument.extend((0..PARAMETERS).map(|position| [site, position, any(&mut random)]));
            result.push([site, local(&mut random)]);
        }
    }

    let entries = (0..CLASSES).map(|class| [class * METHODS_PER_CLASS]);
    Facts::default()
        .with("entry", entries)
        .with("allocates", allocates)
        .with("class_of", class_of)
        .with("copies", distinct(copies))
        .with("loads", distinct(loads))
        .with("stores", stores)
        .with("invokes", invokes)
        .with("dispatch", dispatch)
        .with("argument", argument)
        .with("parameter", parameter)
        .with("this_of", this_of)
        .with("returns", returns)
        .with("result", result)
}

/// The method that each class runs for each name: its own, or else its parent's.
fn dispatch(random: &mut Random) -> Vec<[u32; 3]> {
    let mut tables: Vec<Vec<Option<u32>>> = Vec::new();
    for class in 0..CLASSES {
        let inherited = tables.get(random.skewed(class) as usize).cloned();
        let mut table = inherited.unwrap_or_else(|| vec![None; METHOD_NAMES as usize]);
        for method in class * METHODS_PER_CLASS..(class + 1) * METHODS_PER_CLASS {
            table[random.skewed(METHOD_NAMES) as usize] = Some(method);
        }
        tables.push(table);
    }
    let rows = (0..)
        .zip(tables)
        .flat_map(|(class, table)| (0..).zip(table).filter_map(move |(name, method)| Some([class, name, method?])));
    rows.collect()
}
