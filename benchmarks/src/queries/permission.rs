//! A permission check through nested groups, beside the same check over `std`'s hash maps.

use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::organisation::{CHECKS, RELATIONS, organisation};
use crate::measure::{Results, measure};
use crate::table::{MEMORY, Table, count, duration, ratio};
use crate::trial::{Outcome, Trial};
use crate::workload::{OURS, Workload};
use std::collections::{HashMap, HashSet};

pub const BY_HAND: &str = "By hand";
const SIZES: [u32; 2] = [100_000, 1_000_000];

pub const FIRST: Workload =
    Workload { name: "permission: first check", contenders: &[(OURS, first::<Access>), (BY_HAND, first::<Maps>)] };
pub const STEADY: Workload =
    Workload { name: "permission: later checks", contenders: &[(OURS, steady::<Access>), (BY_HAND, steady::<Maps>)] };
pub const EDITED: Workload = Workload {
    name: "permission: checks and edits",
    contenders: &[(OURS, edited::<Access>), (BY_HAND, edited::<Maps>)],
};

pub type Pair = (u32, u32);
/// A relation's place in [`RELATIONS`], a row to remove and a row to insert.
pub type Edit = [u32; 5];

pub trait Checker: Sized {
    /// The facts as parsed rows, with no index built.
    type Parsed;

    fn parse(trial: &Trial) -> Result<Self::Parsed>;
    fn new(parsed: Self::Parsed) -> Self;
    fn check(&self, request: Pair) -> Result<bool>;
    fn edit(&mut self, edit: Edit);
}

datalog_runtime::datalog! {
    pub struct Access;
    .pragma "why"

    .decl member(user: u32, group: u32)
    .decl subgroup(group: u32, parent: u32)
    .decl grant(group: u32, document: u32)
    .input member, subgroup, grant

    belongs(user, group) :- member(user, group).
    belongs(user, parent) :- belongs(user, group), subgroup(group, parent).
    may_read(user, document) :- belongs(user, group), grant(group, document).

    .query allowed(user, document) ?- may_read(user, document).
}

impl Checker for Access {
    type Parsed = Access;

    fn parse(trial: &Trial) -> Result<Access> {
        let mut access = Access::default();
        access.member.load(trial.path("member"))?;
        access.subgroup.load(trial.path("subgroup"))?;
        access.grant.load(trial.path("grant"))?;
        Ok(access)
    }

    fn new(parsed: Access) -> Access {
        parsed
    }

    fn check(&self, (user, document): Pair) -> Result<bool> {
        Ok(self.allowed(user, document)?)
    }

    fn edit(&mut self, [relation, a, b, c, d]: Edit) {
        let input = match relation {
            0 => &mut self.member,
            1 => &mut self.subgroup,
            _ => &mut self.grant,
        };
        input.remove((a, b));
        input.insert((c, d));
    }
}

#[derive(Default)]
struct Maps {
    groups: HashMap<u32, Vec<u32>>,
    parents: HashMap<u32, Vec<u32>>,
    grants: HashSet<Pair>,
}

impl Checker for Maps {
    type Parsed = [Vec<Pair>; 3];

    fn parse(trial: &Trial) -> Result<Self::Parsed> {
        Ok([trial.read("member")?, trial.read("subgroup")?, trial.read("grant")?])
    }

    fn new([member, subgroup, grant]: Self::Parsed) -> Maps {
        let mut maps = Maps { grants: grant.into_iter().collect(), ..Maps::default() };
        member.into_iter().for_each(|(user, group)| maps.groups.entry(user).or_default().push(group));
        subgroup.into_iter().for_each(|(group, parent)| maps.parents.entry(group).or_default().push(parent));
        maps
    }

    /// A depth-first search that stops at the first grant. Its set and stack are sized so as not to grow.
    fn check(&self, (user, document): Pair) -> Result<bool> {
        let (mut seen, mut stack) = (HashSet::with_capacity(64), Vec::<u32>::with_capacity(64));
        stack.extend(self.groups.get(&user).into_iter().flatten());
        while let Some(group) = stack.pop() {
            if seen.insert(group) {
                if self.grants.contains(&(group, document)) {
                    return Ok(true);
                }
                stack.extend(self.parents.get(&group).into_iter().flatten());
            }
        }
        Ok(false)
    }

    fn edit(&mut self, [relation, a, b, c, d]: Edit) {
        let lists = match relation {
            0 => &mut self.groups,
            1 => &mut self.parents,
            _ => {
                self.grants.remove(&(a, b));
                self.grants.insert((c, d));
                return;
            }
        };
        lists.entry(a).or_default().retain(|&group| group != b);
        lists.entry(c).or_default().push(d);
    }
}

pub fn requests(trial: &Trial) -> Result<Vec<Pair>> {
    Some(trial.read("request")?).filter(|requests| !requests.is_empty()).ok_or_else(|| "there are no requests".into())
}

/// From parsed rows to the first answer, which takes building the indexes.
fn first<C: Checker>(trial: &mut Trial) -> Result {
    let (parsed, request) = (C::parse(trial)?, requests(trial)?[0]);
    let (answer, _checker) = trial.time(|| {
        let checker = C::new(parsed);
        (checker.check(request), checker)
    });
    trial.record("allowed", answer?.then_some([0u32]));
    Ok(())
}

pub fn steady<C: Checker>(trial: &mut Trial) -> Result {
    checks::<C>(trial, &[])
}

pub fn edited<C: Checker>(trial: &mut Trial) -> Result {
    let edits: Vec<Edit> = trial.read("edit")?;
    checks::<C>(trial, &edits)
}

/// Times [`CHECKS`] checks, each after an edit while those last, and records which were allowed.
///
/// The first call and the first edit of each relation build tables once, so they come before the clock.
fn checks<C: Checker>(trial: &mut Trial, edits: &[Edit]) -> Result {
    let (mut checker, requests, mut edits) = (C::new(C::parse(trial)?), requests(trial)?, edits.iter());
    edits.by_ref().take(RELATIONS.len()).for_each(|&edit| checker.edit(edit));
    checker.check(requests[0])?;
    let mut allowed = Vec::with_capacity(CHECKS);
    trial.time(|| -> Result {
        for (nth, &request) in (0u32..).zip(requests.iter().cycle().take(CHECKS)) {
            if let Some(&edit) = edits.next() {
                checker.edit(edit);
            }
            allowed.extend(checker.check(request)?.then_some([nth]));
        }
        Ok(())
    })?;
    trial.record("allowed", allowed);
    Ok(())
}

/// The three measurements on one set of facts.
struct Size {
    label: String,
    first: Results,
    steady: Results,
    edited: Results,
}

pub fn report(arguments: &Arguments) -> Result {
    let mut sizes = Vec::new();
    for &facts in if arguments.facts.is_some() { &SIZES[1..] } else { &SIZES } {
        let label = arguments.facts.as_ref().map_or(count(facts.into()), |folder| folder.display().to_string());
        let run = |workload| measure(workload, arguments, || organisation(facts));
        sizes.push(Size { label, first: run(&FIRST)?, steady: run(&STEADY)?, edited: run(&EDITED)? });
    }
    times(&sizes).print();
    if let [small, large] = &sizes[..] {
        ratios(small, large).print();
    }
    Ok(())
}

fn times(sizes: &[Size]) -> Table {
    let title = format!("A permission check, in the mean of {} calls:", count(CHECKS as u64));
    let heading = ["", "Facts", "Allowed", "First call", "Later call", "Insertion, removal and call", "Peak memory"];
    let (mut table, per_call) = (Table::new(&title, heading), |all: Outcome| duration(all.seconds / CHECKS as f64));
    for Size { label, first, steady, edited } in sizes {
        for (nth, &(name, steady)) in steady.0.iter().enumerate() {
            let (first, edited) = (duration(first.0[nth].1.seconds), edited.0[nth].1);
            let allowed = format!("{}%", steady.rows * 100 / CHECKS as u64);
            table.row(name, [label.clone(), allowed, first, per_call(steady), per_call(edited), MEMORY.cell(edited)]);
        }
    }
    table
}

fn ratios(small: &Size, large: &Size) -> Table {
    let mut table = Table::new(&format!("The time of `{OURS}` on {} facts:", large.label), ["", "Ratio"]);
    let (ours, by_hand) = (large.steady.ours().seconds, large.steady.0[1].1.seconds);
    table.row("Against the check by hand", [ratio(ours / by_hand)]);
    table.row("Against a tenth of the facts", [ratio(ours / small.steady.ours().seconds)]);
    table.row("With an insertion and a removal, against without", [ratio(large.edited.ours().seconds / ours)]);
    table
}
