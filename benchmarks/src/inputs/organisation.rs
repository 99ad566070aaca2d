//! Users, nested groups and documents, with requests and edits.
//!
//! The facts fall into tenants of one shape, so that a check visits as many groups however many tenants there are.

use super::{Facts, Random};
use std::collections::HashSet;

pub const FACTS_PER_TENANT: u32 = 10_000;
pub const REQUESTS: usize = 4000;
/// How many checks are timed. They go round the requests.
pub const CHECKS: usize = 10 * REQUESTS;

/// The relations, in the order by which an edit names them.
pub const RELATIONS: [&str; 3] = ["member", "subgroup", "grant"];
/// A tenant's rows in each: three groups to a user, two parents to a group and two grants to a document.
const ROWS: [u32; 3] = [3 * USERS, 2 * LEVELS[4], 2 * DOCUMENTS];
const USERS: u32 = 1500;
const DOCUMENTS: u32 = 1760;
/// Where each level of a tenant's groups begins, from the teams upwards, and where the last one ends.
const LEVELS: [u32; 6] = [0, 600, 850, 950, 990, 1000];
const _: () = assert!(ROWS[0] + ROWS[1] + ROWS[2] == FACTS_PER_TENANT);

#[derive(Default)]
struct Generator {
    random: Random,
    /// Every row made so far, with its relation.
    made: HashSet<(usize, [u32; 2])>,
}

impl Generator {
    fn group(&mut self, tenant: u32, level: usize) -> u32 {
        tenant * LEVELS[5] + LEVELS[level] + self.random.below(LEVELS[level + 1] - LEVELS[level])
    }

    /// A candidate for the `nth` row of a relation, counting through all tenants.
    fn row(&mut self, relation: usize, nth: u32) -> [u32; 2] {
        let (tenant, local) = (nth / ROWS[relation], nth % ROWS[relation]);
        match relation {
            0 => [nth / 3, self.group(tenant, 0)],
            1 => {
                let above = LEVELS.partition_point(|&start| start <= local / 2);
                [tenant * LEVELS[5] + local / 2, self.group(tenant, above)]
            }
            _ => {
                let level = self.random.below(5) as usize;
                [self.group(tenant, level), nth / 2]
            }
        }
    }

    fn new_row(&mut self, relation: usize, nth: u32) -> [u32; 2] {
        loop {
            let row = self.row(relation, nth);
            if self.made.insert((relation, row)) {
                return row;
            }
        }
    }

    /// Replaces a random row by another of its kind. Returns the relation, the old row and the new one.
    fn edit(&mut self, relation: usize, rows: &mut [[u32; 2]]) -> [u32; 5] {
        let nth = self.random.below(rows.len() as u32);
        let new = self.new_row(relation, nth);
        let old = std::mem::replace(&mut rows[nth as usize], new);
        self.made.remove(&(relation, old));
        [relation as u32, old[0], old[1], new[0], new[1]]
    }

    /// A user and a document of one tenant. About half of these requests are allowed.
    fn request(&mut self, tenants: u32) -> [u32; 2] {
        let tenant = self.random.below(tenants);
        [USERS, DOCUMENTS].map(|count| tenant * count + self.random.below(count))
    }
}

/// About this many facts, the requests, and an edit for each check, after one of each relation to warm up with.
pub fn organisation(facts: u32) -> Facts {
    let (mut generator, tenants) = (Generator::default(), facts / FACTS_PER_TENANT);
    let mut rows: [Vec<_>; 3] = std::array::from_fn(|relation| {
        (0..tenants * ROWS[relation]).map(|nth| generator.new_row(relation, nth)).collect()
    });
    let facts =
        RELATIONS.into_iter().zip(rows.clone()).fold(Facts::default(), |all, (name, rows)| all.with(name, rows));
    let facts = facts.with("request", (0..REQUESTS).map(|_| generator.request(tenants)));
    facts.with("edit", (0..RELATIONS.len() + CHECKS).map(|nth| generator.edit(nth % 3, &mut rows[nth % 3])))
}

/// The same, with each tenant's documents in a tree of folders, and some of those denied to a group.
pub fn with_folders(facts: u32) -> Facts {
    const CHILDREN: u32 = 4;
    let tenants = facts / (FACTS_PER_TENANT + DOCUMENTS + DOCUMENTS / CHILDREN);
    let mut generator = Generator::default();
    let documents = || (0..tenants * DOCUMENTS).filter(|document| document % DOCUMENTS > 0);
    let parents =
        documents().map(|document| [document, document - document % DOCUMENTS + (document % DOCUMENTS - 1) / CHILDREN]);
    let denials = documents().step_by(CHILDREN as usize).map(|document| {
        let level = 2 + generator.random.below(3) as usize;
        [generator.group(document / DOCUMENTS, level), document]
    });
    organisation(tenants * FACTS_PER_TENANT).with("parent", parents).with("deny", denials)
}
