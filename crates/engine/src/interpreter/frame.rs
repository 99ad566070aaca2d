//! The state of one call of an interpreted routine.

use super::aggregates::Accumulator;
use super::{Closure, Outcome};
use crate::functors::Fault;
use crate::sets::set::Word;
use crate::storage::relation::Relation;
use crate::{Call, Calls, Error, Head, Local, Meter, Run, Scratch, Set, Target};
use datalog_ir::plan::{RoutineId, ScratchId, SetId};
use std::ops::{Deref, DerefMut};

pub(super) struct Frame<'f, 'c, 'r> {
    /// The registers that hold ids or codes.
    pub ids: &'f mut [u32],
    /// Those that hold numbers, as their order keys.
    pub values: &'f mut [u128],
    pub sets: &'f mut [SetPlace<'c>],
    call: &'f mut Call<'c, 'r>,
    /// The sets of keys of striped relations that are being visited, put together.
    pub joined: Vec<Vec<Word>>,
    /// The failures whose checks are under way, and the aggregates.
    pub faults: Vec<Fault>,
    pub folds: Vec<Accumulator>,
}

/// Where a set is. One in a container that the routine may change is not borrowed, and is found again for each use.
///
/// As an enum with fields it would be written in pieces and then copied whole, which stalls the processor at each step.
#[derive(Clone, Copy)]
pub(super) struct SetPlace<'c> {
    owner: Owner,
    /// Which of its owner's sets it is.
    number: u32,
    borrowed: Set<'c>,
}

#[derive(Clone, Copy)]
enum Owner {
    Borrowed,
    Scratches,
    Target,
    Joined,
}

impl<'c> SetPlace<'c> {
    pub const NONE: Self = SetPlace::borrowed(Set::list(&[]));

    #[inline(always)]
    pub const fn borrowed(set: Set<'c>) -> Self {
        SetPlace { owner: Owner::Borrowed, number: 0, borrowed: set }
    }

    #[inline(always)]
    pub fn scratch(scratch: ScratchId) -> Self {
        SetPlace { owner: Owner::Scratches, number: scratch.0 as u32, ..SetPlace::NONE }
    }

    #[inline(always)]
    pub fn in_target(slot: u32) -> Self {
        SetPlace { owner: Owner::Target, number: slot, ..SetPlace::NONE }
    }

    #[inline(always)]
    pub fn joined(set: SetId) -> Self {
        SetPlace { owner: Owner::Joined, number: set.0 as u32, ..SetPlace::NONE }
    }
}

/// All that a set can be in, while one scratch set or the target is being changed.
#[derive(Clone, Copy)]
pub(super) struct SetOwners<'a> {
    /// The scratch sets before the one that is changed, and those after it.
    before: &'a [Scratch],
    after: &'a [Scratch],
    pub target: Option<&'a Relation>,
    joined: &'a [Vec<Word>],
}

impl<'a> SetOwners<'a> {
    #[inline(always)]
    pub fn get(self, place: SetPlace<'a>) -> Set<'a> {
        let number = place.number as usize;
        match place.owner {
            Owner::Borrowed => place.borrowed,
            Owner::Scratches => {
                self.before.get(number).unwrap_or_else(|| &self.after[number - self.before.len() - 1]).set()
            }
            Owner::Target => self.target.expect("the plan copies a set before its relation changes").set(place.number),
            Owner::Joined => Set::list(&self.joined[number]),
        }
    }
}

#[inline(always)]
fn relation_of<'a>(target: &'a Target) -> Option<&'a Relation> {
    if let Target::Map(head) = target { Some(head) } else { None }
}

impl<'c, 'r> Deref for Frame<'_, 'c, 'r> {
    type Target = Call<'c, 'r>;

    #[inline(always)]
    fn deref(&self) -> &Call<'c, 'r> {
        self.call
    }
}

impl<'c, 'r> DerefMut for Frame<'_, 'c, 'r> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Call<'c, 'r> {
        self.call
    }
}

impl<'f, 'c, 'r> Frame<'f, 'c, 'r> {
    #[inline(always)]
    pub fn new(
        call: &'f mut Call<'c, 'r>,
        ids: &'f mut [u32],
        values: &'f mut [u128],
        sets: &'f mut [SetPlace<'c>],
    ) -> Self {
        Frame { ids, values, sets, call, joined: Vec::new(), faults: Vec::new(), folds: Vec::new() }
    }

    #[inline(always)]
    pub fn set(&self, place: SetPlace<'c>) -> Set<'_> {
        SetOwners {
            before: self.call.scratches,
            after: &[],
            target: relation_of(&self.call.target),
            joined: &self.joined,
        }
        .get(place)
    }

    /// One scratch set to change, and the rest to read.
    #[inline(always)]
    pub fn split_at_scratch(&mut self, scratch: usize) -> (&mut Scratch, SetOwners<'_>) {
        let (before, rest) = self.call.scratches.split_at_mut(scratch);
        let (own, after) = rest.split_first_mut().expect("the plan has this scratch set");
        (own, SetOwners { before, after, target: relation_of(&self.call.target), joined: &self.joined })
    }

    /// The target to change, and the rest to read.
    #[inline(always)]
    pub fn split_at_head(&mut self) -> (&mut Head<'c>, SetOwners<'_>) {
        (
            self.call.target.head(),
            SetOwners { before: self.call.scratches, after: &[], target: None, joined: &self.joined },
        )
    }

    #[inline(always)]
    pub fn head(&mut self) -> &mut Head<'c> {
        self.call.target.head()
    }

    /// The map with this number, or else the target.
    #[inline(always)]
    pub fn map(&self, map: Option<usize>) -> &Relation {
        match map {
            Some(number) => self.reads.map(number),
            None => relation_of(&self.call.target).expect("the plan says that it writes to a map"),
        }
    }

    pub fn local(&mut self) -> &mut Local<'c> {
        self.call.local.as_mut().expect("the plan shares no routine that needs this")
    }

    /// Calls a planned function, and returns the rows that it gives.
    pub fn call(&mut self, function: RoutineId, args: &[u32], meter: &mut Meter) -> Result<Vec<u32>, Error> {
        let program = self.reads.finished.program;
        let program = program.parent.as_deref().unwrap_or(program);
        let run = Run { program, store: self.reads.store(), inputs: &[], host: self.local().host };
        let mut calls = Calls::default();
        run.call(function, args, &mut calls, meter).map(|()| calls.results)
    }

    /// Runs the steps that decide whether a failure is an error.
    #[cold]
    pub fn check_failure(&mut self, fault: Fault, on_failure: &Closure, meter: &mut Meter) -> Outcome {
        let depth = self.faults.len();
        self.faults.push(fault);
        let outcome = on_failure(self, meter);
        self.faults.truncate(depth);
        outcome
    }
}
