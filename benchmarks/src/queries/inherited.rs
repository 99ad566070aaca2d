//! A permission check whose grants and denials are inherited down a tree of folders, and the explanations of both checks.

use super::permission::{self, Access, BY_HAND, Checker, Edit, Pair};
use crate::Result;
use crate::arguments::Arguments;
use crate::inputs::organisation::{CHECKS, REQUESTS, with_folders};
use crate::measure::measure;
use crate::table::{Table, count, duration, ratio};
use crate::trial::Trial;
use crate::workload::{OURS, Workload};
use datalog_runtime::why::Explanation;
use std::collections::{HashMap, HashSet};

const FACTS: u32 = 1_000_000;

pub const STEADY: Workload = Workload {
    name: "inherited: later checks",
    contenders: &[(OURS, permission::steady::<Folders>), (BY_HAND, permission::steady::<Maps>)],
};
pub const EDITED: Workload = Workload {
    name: "inherited: checks and edits",
    contenders: &[(OURS, permission::edited::<Folders>), (BY_HAND, permission::edited::<Maps>)],
};
pub const EXPLAINED: Workload = Workload {
    name: "inherited: explanations",
    contenders: &[(OURS, |trial| explain(trial, |folders: &Folders, request| Ok(folders.why_may(request)?)))],
};
pub const PLAIN_EXPLAINED: Workload = Workload {
    name: "inherited: explanations of the plain check",
    contenders: &[(OURS, |trial| explain(trial, |access: &Access, request| Ok(access.why_may_read(request)?)))],
};

datalog_runtime::datalog! {
    struct Folders;
    .pragma "why"

    .decl member(user: u32, group: u32)
    .decl subgroup(group: u32, parent: u32)
    .decl parent(object: u32, folder: u32)
    .decl grant(group: u32, object: u32)
    .decl deny(group: u32, object: u32)
    .input member, subgroup, parent, grant, deny

    belongs(user, group) :- member(user, group).
    belongs(user, outer) :- belongs(user, group), subgroup(group, outer).
    denied(user, object) :- belongs(user, group), deny(group, object).
    denied(user, object) :- parent(object, folder), denied(user, folder).
    may(user, object) :- belongs(user, group), grant(group, object), !denied(user, object).
    may(user, object) :- parent(object, folder), may(user, folder), !denied(user, object).

    .query allowed(user, object) ?- may(user, object).
}

impl Checker for Folders {
    type Parsed = Folders;

    fn parse(trial: &Trial) -> Result<Folders> {
        let mut folders = Folders::default();
        folders.member.load(trial.path("member"))?;
        folders.subgroup.load(trial.path("subgroup"))?;
        folders.parent.load(trial.path("parent"))?;
        folders.grant.load(trial.path("grant"))?;
        folders.deny.load(trial.path("deny"))?;
        Ok(folders)
    }

    fn new(parsed: Folders) -> Folders {
        parsed
    }

    fn check(&self, (user, object): Pair) -> Result<bool> {
        Ok(self.allowed(user, object)?)
    }

    fn edit(&mut self, [relation, a, b, c, d]: Edit) {
        let input = [&mut self.member, &mut self.subgroup, &mut self.grant].into_iter().nth(relation as usize);
        let input = input.expect("an edit names one of these");
        input.remove((a, b));
        input.insert((c, d));
    }
}

type Lists = HashMap<u32, Vec<u32>>;

/// Grants and denials are listed by their objects.
struct Maps {
    groups: Lists,
    outer: Lists,
    grants: Lists,
    denials: Lists,
    folder: HashMap<u32, u32>,
}

fn lists(pairs: impl IntoIterator<Item = Pair>) -> Lists {
    let mut lists = Lists::new();
    pairs.into_iter().for_each(|(key, value)| lists.entry(key).or_default().push(value));
    lists
}

impl Checker for Maps {
    type Parsed = [Vec<Pair>; 5];

    fn parse(trial: &Trial) -> Result<Self::Parsed> {
        Ok([
            trial.read("member")?,
            trial.read("subgroup")?,
            trial.read("grant")?,
            trial.read("deny")?,
            trial.read("parent")?,
        ])
    }

    fn new([member, subgroup, grant, deny, parent]: Self::Parsed) -> Maps {
        let [grants, denials] =
            [grant, deny].map(|pairs| lists(pairs.into_iter().map(|(group, object)| (object, group))));
        Maps { groups: lists(member), outer: lists(subgroup), grants, denials, folder: parent.into_iter().collect() }
    }

    /// Finds the user's groups, and then goes up the folders until one is denied to them.
    fn check(&self, (user, object): Pair) -> Result<bool> {
        let mut groups = HashSet::with_capacity(64);
        let mut stack = Vec::<u32>::with_capacity(64);
        stack.extend(self.groups.get(&user).into_iter().flatten());
        while let Some(group) = stack.pop() {
            if groups.insert(group) {
                stack.extend(self.outer.get(&group).into_iter().flatten());
            }
        }
        let names_user =
            |lists: &Lists, object| lists.get(&object).into_iter().flatten().any(|group| groups.contains(group));
        let mut is_granted = false;
        for object in std::iter::successors(Some(object), |object| self.folder.get(object).copied()) {
            if names_user(&self.denials, object) {
                return Ok(false);
            }
            is_granted = is_granted || names_user(&self.grants, object);
        }
        Ok(is_granted)
    }

    fn edit(&mut self, [relation, a, b, c, d]: Edit) {
        let (lists, [a, b, c, d]) = match relation {
            0 => (&mut self.groups, [a, b, c, d]),
            1 => (&mut self.outer, [a, b, c, d]),
            _ => (&mut self.grants, [b, a, d, c]),
        };
        lists.entry(a).or_default().retain(|&value| value != b);
        lists.entry(c).or_default().push(d);
    }
}

/// Times one explanation of each request, after a first round that plans them and builds their indexes.
fn explain<C: Checker>(trial: &mut Trial, why: fn(&C, Pair) -> Result<Explanation>) -> Result {
    let checker = C::new(C::parse(trial)?);
    let requests = Vec::from_iter(permission::requests(trial)?.into_iter().cycle().take(REQUESTS));
    let round = || requests.iter().map(|&request| Ok(why(&checker, request)?.holds())).collect::<Result<Vec<_>>>();
    round()?;
    let holds = trial.time(round)?;
    for (request, holds) in requests.into_iter().zip(holds) {
        if checker.check(request)? != holds {
            return Err(format!("the explanation of {request:?} differs from its check").into());
        }
    }
    Ok(())
}

pub fn report(arguments: &Arguments) -> Result {
    let run = |workload| measure(workload, arguments, || with_folders(FACTS));
    let title = format!("A check with inherited denials, in the mean of {} calls:", count(CHECKS as u64));
    let mut table = Table::new(&title, ["", "Allowed", OURS, BY_HAND, "Ratio"]);
    for (label, workload) in [("Later call", &STEADY), ("Insertion, removal and call", &EDITED)] {
        let results = run(workload)?;
        let [ours, by_hand] = [0, 1].map(|contender| results.0[contender].1.seconds / CHECKS as f64);
        let allowed = format!("{}%", results.ours().rows * 100 / CHECKS as u64);
        table.row(label, [allowed, duration(ours), duration(by_hand), ratio(ours / by_hand)]);
    }
    table.print();

    let title = format!("A proof or a reason why not, in the mean of {} calls:", count(REQUESTS as u64));
    let mut table = Table::new(&title, ["Check", "Time"]);
    for (label, workload) in [("Plain", &PLAIN_EXPLAINED), ("With inherited denials", &EXPLAINED)] {
        table.row(label, [duration(run(workload)?.ours().seconds / REQUESTS as f64)]);
    }
    table.print();
    Ok(())
}
