//! The cost of each part in a bill of materials: a sum through a recursion.

use crate::Result;
use crate::trial::Trial;

datalog_runtime::datalog! {
    struct Bill;

    .decl uses(part: u32, sub: u32, times: u64)
    .decl price(part: u32, own: u64)
    .input uses, price
    .decl cost(part: u32, total: u64) acyclic part
    .output cost

    cost(p, own + s) :- price(p, own), s = sum n * c : { uses(p, sub, n), cost(sub, c) }.
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Bill::default();
    program.uses.load(trial.path("uses"))?;
    program.price.load(trial.path("price"))?;
    let model = trial.time(|| program.run())?;
    trial.record("cost", model.cost.iter().map(|(part, total)| [part.into(), total]));
    Ok(())
}

/// Parts are array indexes, their uses are in compressed rows, and the search in depth has a stack of its own.
fn costs(uses: &[[u32; 3]], prices: &[[u32; 2]]) -> Vec<u64> {
    #[derive(Clone, Copy, PartialEq)]
    enum Progress {
        Unseen,
        Open,
        Complete,
    }
    let mut start = vec![0_u32; prices.len() + 2];
    uses.iter().for_each(|&[part, ..]| start[part as usize + 2] += 1);
    (2..start.len()).for_each(|nth| start[nth] += start[nth - 1]);
    let mut subs = vec![(0, 0); uses.len()];
    for &[part, sub, times] in uses {
        let cursor = &mut start[part as usize + 1];
        subs[*cursor as usize] = (sub, times);
        *cursor += 1;
    }
    let mut costs = vec![0; prices.len()];
    prices.iter().for_each(|&[part, own]| costs[part as usize] = u64::from(own));

    let mut progress = vec![Progress::Unseen; prices.len()];
    let mut stack = Vec::new();
    for first in 0..prices.len() {
        stack.push(first);
        while let Some(&part) = stack.last() {
            let subs = &subs[start[part] as usize..start[part + 1] as usize];
            if progress[part] == Progress::Unseen {
                progress[part] = Progress::Open;
                stack.extend(subs.iter().map(|each| each.0 as usize).filter(|&sub| progress[sub] == Progress::Unseen));
                continue;
            }
            if progress[part] == Progress::Open {
                progress[part] = Progress::Complete;
                costs[part] += subs.iter().map(|&(sub, times)| u64::from(times) * costs[sub as usize]).sum::<u64>();
            }
            stack.pop();
        }
    }
    costs
}

pub fn by_hand(trial: &mut Trial) -> Result {
    let uses = trial.read("uses")?;
    let prices = trial.read("price")?;
    let costs = trial.time(|| costs(&uses, &prices));
    trial.record("cost", (0..).zip(costs).map(<[u64; 2]>::from));
    Ok(())
}
