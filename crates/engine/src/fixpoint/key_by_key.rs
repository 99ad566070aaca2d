//! Computes a recursion that is `acyclic`: a search in depth over its keys, which computes each as it leaves it.

use super::Evaluation;
use super::call::Given;
use super::deltas::Tracked;
use crate::storage::keys::Keys;
use crate::{Error, ErrorKind, Meter};
use datalog_ir::plan::{DomainId, Keyed, MemoId};
use datalog_ir::program::Type;

/// An error shows so many keys of a cycle from each of its ends.
const SHOWN: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unseen,
    /// It waits for others.
    Open,
    /// So is a key for which no rule can give a row.
    Complete,
}

/// The keys of one relation, by their slots.
struct Member {
    /// Nothing if the key is one numbered column, whose ids are the slots.
    hashed: Option<Keys>,
    progress: Vec<Progress>,
}

#[derive(Clone, Copy)]
struct Visit {
    member: u32,
    slot: u32,
    /// Whether all that it waits for is above it on the stack. The visits of which this holds are a path.
    is_open: bool,
}

impl Member {
    #[inline(always)]
    fn slot(&self, key: &[u32]) -> u32 {
        self.hashed.as_ref().map_or(key[0], |keys| keys.find_any(key))
    }

    #[inline(always)]
    fn key<'a>(&'a self, slot: &'a u32, width: usize) -> &'a [u32] {
        self.hashed.as_ref().map_or(std::slice::from_ref(slot), |keys| keys.key(*slot, width))
    }

    #[inline(always)]
    fn progress(&self, slot: u32) -> Progress {
        self.progress.get(slot as usize).copied().unwrap_or(Progress::Complete)
    }
}

struct Search<'r> {
    planned: &'r [Keyed],
    members: Vec<Member>,
    stack: Vec<Visit>,
}

impl<'r> Evaluation<'r> {
    /// The deltas that are `tracked` only bring indexes and copies up to date.
    pub(super) fn key_by_key(
        &mut self,
        planned: &'r [Keyed],
        memos: &[MemoId],
        tracked: &mut [Tracked<'r>],
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let members = planned.iter().map(|keyed| self.member(keyed, meter)).collect::<Result<_, _>>()?;
        let mut search = Search { planned, members, stack: Vec::new() };
        let mut row = Vec::new();
        for member in 0..planned.len() {
            for slot in 0..search.members[member].progress.len() as u32 {
                search.stack.push(Visit { member: member as u32, slot, is_open: false });
                while let Some(Visit { member, slot, .. }) = self.next_due(&mut search, meter)? {
                    let keyed = &planned[member as usize];
                    let member = &mut search.members[member as usize];
                    member.progress[slot as usize] = Progress::Complete;
                    memos.iter().for_each(|memo| self.caches.memos[memo.0].clear());
                    self.run_all(&keyed.rules, &Given::row(member.key(&slot, keyed.types.len())), meter)?;
                    while self.drain_each(tracked, &mut row, meter)? {}
                }
            }
        }
        Ok(())
    }

    fn member(&self, keyed: &Keyed, meter: &Meter) -> Result<Member, Error> {
        let rows = self.rows(keyed.keys, meter)?;
        if let [domain] = keyed.domains[..]
            && let Some(size) = self.finished.size(domain)
        {
            let mut progress = vec![Progress::Complete; size];
            rows.column(0).iter().for_each(|&id| progress[id as usize] = Progress::Unseen);
            return Ok(Member { hashed: None, progress });
        }
        let mut keys = Keys::default();
        let mut key = Vec::new();
        for number in 0..rows.len() {
            rows.read(number, &mut key);
            keys.slot_any(&key);
            keys.make_room(meter)?;
        }
        Ok(Member { progress: vec![Progress::Unseen; keys.len()], hashed: Some(keys) })
    }

    /// Takes the next key off the stack that waits for nothing any more.
    #[inline(always)]
    fn next_due(&mut self, search: &mut Search, meter: &mut Meter) -> Result<Option<Visit>, Error> {
        while let Some(visit) = search.stack.pop() {
            if visit.is_open {
                return Ok(Some(visit));
            }
            if search.members[visit.member as usize].progress(visit.slot) == Progress::Unseen {
                self.open(visit, search, meter)?;
            }
        }
        Ok(None)
    }

    /// Puts a key on the stack, and above it those that it waits for.
    #[inline(always)]
    fn open(&mut self, visit: Visit, search: &mut Search, meter: &mut Meter) -> Result<(), Error> {
        meter.work(1)?;
        let keyed = &search.planned[visit.member as usize];
        search.members[visit.member as usize].progress[visit.slot as usize] = Progress::Open;
        search.stack.push(Visit { is_open: true, ..visit });
        for &(routine, awaited) in &keyed.waits {
            self.returned.clear();
            let key = search.members[visit.member as usize].key(&visit.slot, keyed.types.len());
            self.run(routine, &Given::row(key), meter)?;
            let member = &search.members[awaited];
            for key in self.returned.chunks(search.planned[awaited].types.len()) {
                let next = Visit { member: awaited as u32, slot: member.slot(key), is_open: false };
                match member.progress(next.slot) {
                    Progress::Unseen => meter.collect(&mut search.stack, next)?,
                    Progress::Open => return Err(self.cycle(next, search)),
                    Progress::Complete => {}
                }
            }
        }
        Ok(())
    }

    /// Says whether any delta had new tuples.
    #[inline(always)]
    fn drain_each(&mut self, all: &mut [Tracked<'r>], row: &mut Vec<u32>, meter: &mut Meter) -> Result<bool, Error> {
        all.iter_mut().try_fold(false, |has_worked, tracked| Ok(self.drain(tracked, false, row, meter)? | has_worked))
    }

    /// The last key that was opened waits for `first`, which is open too.
    #[cold]
    fn cycle(&self, first: Visit, search: &Search) -> Error {
        let path = search.stack.iter().filter(|visit| visit.is_open);
        let cycle = path.skip_while(|visit| (visit.member, visit.slot) != (first.member, first.slot));
        let cycle = Vec::from_iter(cycle.chain([&first]));
        let show = |visits: &[&Visit]| Vec::from_iter(visits.iter().map(|visit| self.show(visit, search))).join(" -> ");
        let shown = match cycle.len().saturating_sub(2 * SHOWN) {
            0 | 1 => show(&cycle),
            hidden => format!("{} -> ({hidden} more) -> {}", show(&cycle[..SHOWN]), show(&cycle[SHOWN + hidden..])),
        };
        let name = search.planned[first.member as usize].name;
        let message =
            format!("`{name}` is `acyclic`, but the data have a cycle, in which each key waits for the next:");
        Error::new(ErrorKind::CyclicData, format!("{message}\n  {shown}")).in_relation(name)
    }

    fn show(&self, visit: &Visit, search: &Search) -> String {
        let keyed = &search.planned[visit.member as usize];
        let key = search.members[visit.member as usize].key(&visit.slot, keyed.types.len());
        let value = |((&id, domain), ty): ((&u32, &Option<DomainId>), &Type)| {
            let code = domain.map_or(id, |domain| self.finished.domains[domain.0].domain.code(id));
            match *ty {
                Type::Own(own) => self.host.show(own, code).unwrap_or_else(|| "_".into()),
                Type::Text => format!("{:?}", self.finished.store.text(code)),
                other => self.finished.store.show(other.kind(), code),
            }
        };
        let values = Vec::from_iter(key.iter().zip(&keyed.domains).zip(&keyed.types).map(value));
        format!("{}({})", keyed.name, values.join(", "))
    }
}
