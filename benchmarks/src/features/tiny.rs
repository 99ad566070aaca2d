//! Many runs of a ten-rule policy, each on twenty facts of its own. Making the program and reading its result are
//! timed.

use crate::Result;
use crate::trial::Trial;

const FACTS: usize = 20;

/// 100,000 sets of facts, or as many as there are edges, over eight values. Each has rows for the six inputs in turn.
fn requests(trial: &Trial) -> Result<Vec<[(u32, u32); FACTS]>> {
    let rows: Vec<(u32, u32)> = trial.read("edge")?;
    let row = |nth: usize| rows[nth % rows.len()];
    let request = |first: usize| std::array::from_fn(|nth| row(first + nth)).map(|(a, b)| (a % 8, b % 8));
    Ok((0..rows.len().min(100_000)).map(request).collect())
}

datalog_runtime::datalog! {
    struct Policy;

    .decl member, subgroup, parent, grant, deny, owner(a: u32, b: u32)
    .input member, subgroup, parent, grant, deny, owner
    .output may_read

    belongs(u, g) :- member(u, g).
    belongs(u, h) :- belongs(u, g), subgroup(g, h).
    inside(d, f) :- parent(d, f).
    inside(d, g) :- inside(d, f), parent(f, g).
    granted(u, d) :- belongs(u, g), grant(g, d).
    granted(u, d) :- granted(u, f), inside(d, f).
    denied(u, d) :- belongs(u, g), deny(g, d).
    denied(u, d) :- denied(u, f), inside(d, f).
    may_read(u, d) :- granted(u, d), !denied(u, d).
    may_read(u, d) :- owner(u, d).
}

pub fn ours(trial: &mut Trial) -> Result {
    let requests = requests(trial)?;
    let answer = |facts: &[(u32, u32); FACTS]| {
        let mut policy = Policy::default();
        policy.member.extend(facts[..4].iter().copied());
        policy.subgroup.extend(facts[4..8].iter().copied());
        policy.parent.extend(facts[8..13].iter().copied());
        policy.grant.extend(facts[13..17].iter().copied());
        policy.deny.extend(facts[17..18].iter().copied());
        policy.owner.extend(facts[18..].iter().copied());
        policy.run().map(|model| model.may_read.len() as u32)
    };
    let sizes = trial.time(|| requests.iter().map(answer).collect::<std::result::Result<Vec<u32>, _>>())?;
    trial.record("may_read", (0..).zip(sizes).map(<[u32; 2]>::from));
    Ok(())
}

ascent::ascent! {
    struct AscentPolicy;

    relation member(u32, u32);
    relation subgroup(u32, u32);
    relation parent(u32, u32);
    relation grant(u32, u32);
    relation deny(u32, u32);
    relation owner(u32, u32);
    relation belongs(u32, u32);
    relation inside(u32, u32);
    relation granted(u32, u32);
    relation denied(u32, u32);
    relation may_read(u32, u32);

    belongs(u, g) <-- member(u, g);
    belongs(u, h) <-- belongs(u, g), subgroup(g, h);
    inside(d, f) <-- parent(d, f);
    inside(d, g) <-- inside(d, f), parent(f, g);
    granted(u, d) <-- belongs(u, g), grant(g, d);
    granted(u, d) <-- granted(u, f), inside(d, f);
    denied(u, d) <-- belongs(u, g), deny(g, d);
    denied(u, d) <-- denied(u, f), inside(d, f);
    may_read(u, d) <-- granted(u, d), !denied(u, d);
    may_read(u, d) <-- owner(u, d);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let requests = requests(trial)?;
    let answer = |facts: &[(u32, u32); FACTS]| {
        let mut policy = AscentPolicy {
            member: facts[..4].to_vec(),
            subgroup: facts[4..8].to_vec(),
            parent: facts[8..13].to_vec(),
            grant: facts[13..17].to_vec(),
            deny: facts[17..18].to_vec(),
            owner: facts[18..].to_vec(),
            ..Default::default()
        };
        policy.run();
        policy.may_read.len() as u32
    };
    let sizes: Vec<u32> = trial.time(|| requests.iter().map(answer).collect());
    trial.record("may_read", (0..).zip(sizes).map(<[u32; 2]>::from));
    Ok(())
}
