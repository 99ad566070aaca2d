//! Candidates of any cost and width behind one interface, so that either executor can offer to any queue.

use super::admission::Admission;
use super::candidates::{Candidate, Candidates};
use super::cost::{Compared, Cost, CostOrder, HeldCost, Key};
use super::queue::Least;
use super::spanning::take_spanning;
use super::ties::Offers;
use crate::meter::Account;
use crate::storage::relation::Relation;
use crate::{Error, Meter};
use datalog_ir::plan::{self, Discipline};
use std::any::Any;

/// The columns that a candidate holds itself, where no code has been generated for its width.
const GENERAL_WIDTH: usize = 3;

pub(super) trait Inbox {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error>;
}

/// See the methods of [`Queue`](super::queue::Queue) that have the same names.
pub(super) trait Waiting: Inbox {
    fn least(&mut self, admission: &Admission, maps: &[Relation], meter: &mut Meter) -> Result<Option<Least>, Error>;
    fn take(
        &mut self,
        most: usize,
        admission: &mut Admission,
        maps: &[Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<usize, Error>;
    fn take_spanning(
        &mut self,
        admission: &Admission,
        maps: &mut [Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<(), Error>;
    fn len(&self) -> usize;
    fn upcoming(&self, admission: &Admission, place: usize) -> Option<[u32; 3]>;
    fn abandon(&mut self, meter: &mut Meter);
}

/// Candidates whose type a generated routine knows, and can get back.
pub(super) trait Exact: Waiting + Any {}

pub(super) enum Held<'r> {
    Sized(Box<dyn Exact>),
    General(Box<dyn Waiting + 'r>),
    /// A search for models has the candidates.
    Passed(Offers),
}

/// Candidates of exactly one size, which generated code instantiates. Their heaps and sorts move less memory.
pub struct QueueCode {
    bits: u32,
    width: usize,
    sorts: bool,
    make: fn(Discipline, Option<u64>) -> Box<dyn Exact>,
}

impl QueueCode {
    /// For costs whose keys have `bits` bits and fit in a `K`. [`Discipline::sorts`] gives `SORTS`.
    pub const fn new<K: Key, const WIDTH: usize, const SORTS: bool>(bits: u32) -> Self {
        QueueCode {
            bits,
            width: WIDTH,
            sorts: SORTS,
            make: |discipline, seed| Box::new(Candidates::<K, WIDTH, SORTS>::new(discipline, seed)),
        }
    }
}

impl<'r> Held<'r> {
    pub fn new(queue: &plan::Queue, order: &'r CostOrder<'r>, code: &[QueueCode], seed: Option<u64>) -> Self {
        let plan::Cost::Key { bits } = queue.cost else { return Held::general::<Compared>(queue, order, seed) };
        let fits = |code: &&QueueCode| {
            code.bits == bits && code.width == queue.width && code.sorts == queue.discipline.sorts()
        };
        match (code.iter().find(fits), bits) {
            (Some(code), _) => Held::Sized((code.make)(queue.discipline, seed)),
            (None, 0) => Held::general::<()>(queue, order, seed),
            (None, ..=64) => Held::general::<u64>(queue, order, seed),
            (None, _) => Held::general::<u128>(queue, order, seed),
        }
    }

    fn general<C: HeldCost<'r> + 'r>(queue: &plan::Queue, order: &'r CostOrder<'r>, seed: Option<u64>) -> Self {
        let candidates = Candidates::<C, GENERAL_WIDTH, true>::new(queue.discipline, seed);
        Held::General(Box::new(General { candidates, order, wide_rows: Vec::new(), account: Account::default() }))
    }

    #[inline(always)]
    pub fn inbox(&mut self) -> &mut dyn Inbox {
        match self {
            Held::Sized(sized) => &mut **sized,
            Held::General(general) => &mut **general,
            Held::Passed(offers) => offers,
        }
    }

    #[inline(always)]
    pub fn waiting(&mut self) -> &mut dyn Waiting {
        match self {
            Held::Sized(sized) => &mut **sized,
            Held::General(general) => &mut **general,
            Held::Passed(_) => unreachable!("in a search for models, a queue is only made offers"),
        }
    }
}

impl<K: Key, const N: usize, const SORTS: bool> Exact for Candidates<K, N, SORTS> {}

impl<K: Key, const N: usize, const SORTS: bool> Inbox for Candidates<K, N, SORTS> {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        self.push(Candidate { cost: K::of(cost), tie, row: std::array::from_fn(|place| row[place]) }, meter)
    }
}

impl<K: Key, const N: usize, const SORTS: bool> Waiting for Candidates<K, N, SORTS> {
    fn least(&mut self, admission: &Admission, maps: &[Relation], meter: &mut Meter) -> Result<Option<Least>, Error> {
        let found = self.peek(|row| admission.allows_row(&row, maps), meter)?;
        Ok(found.map(|&Candidate { cost, tie, .. }| Least { cost: cost.cost(), tie }))
    }

    fn take(
        &mut self,
        most: usize,
        admission: &mut Admission,
        maps: &[Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<usize, Error> {
        for taken in 0..most {
            admission.look_ahead(self, maps);
            let found = self.peek(
                #[inline(always)]
                |row| admission.allows_row(&row, maps),
                meter,
            )?;
            let Some(&Candidate { cost, row: stored, .. }) = found else { return Ok(taken) };
            if admission.is_chosen_once() {
                self.remove_least();
            }
            admission.choose(cost.cost(), &stored, rows, meter)?;
        }
        Ok(most)
    }

    fn take_spanning(
        &mut self,
        admission: &Admission,
        maps: &mut [Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        take_spanning(self, &[], admission, maps, rows, meter)
    }

    fn len(&self) -> usize {
        Candidates::len(self)
    }

    fn upcoming(&self, _: &Admission, place: usize) -> Option<[u32; 3]> {
        Some(Candidates::upcoming(self).last_chunk()?.map(|Candidate { row, .. }| row[place]))
    }

    fn abandon(&mut self, meter: &mut Meter) {
        self.give_up(meter);
    }
}

struct General<'r, C> {
    candidates: Candidates<C, GENERAL_WIDTH, true>,
    order: &'r CostOrder<'r>,
    /// Rows that are too wide for a candidate, one after the other. Then a candidate holds the number of its row.
    wide_rows: Vec<u32>,
    account: Account,
}

impl<'r, C: HeldCost<'r>> General<'r, C> {
    #[inline(always)]
    fn peek(
        &mut self,
        admission: &Admission,
        maps: &[Relation],
        meter: &mut Meter,
    ) -> Result<Option<&Candidate<C, GENERAL_WIDTH>>, Error> {
        let wide_rows = &self.wide_rows;
        let admissible =
            |held: [u32; GENERAL_WIDTH]| admission.allows_row(row_of(&held, wide_rows, admission.width()), maps);
        self.candidates.peek(admissible, meter)
    }
}

impl<'r, C: HeldCost<'r>> Inbox for General<'r, C> {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        let held = if row.len() <= GENERAL_WIDTH {
            std::array::from_fn(|place| row.get(place).copied().unwrap_or(0))
        } else {
            self.wide_rows.extend_from_slice(row);
            self.account.keep_up(size_of_val(&self.wide_rows[..]), meter)?;
            [(self.wide_rows.len() / row.len() - 1) as u32; GENERAL_WIDTH]
        };
        self.candidates.push(Candidate { cost: C::hold(cost, self.order), tie, row: held }, meter)
    }
}

impl<'r, C: HeldCost<'r>> Waiting for General<'r, C> {
    fn least(&mut self, admission: &Admission, maps: &[Relation], meter: &mut Meter) -> Result<Option<Least>, Error> {
        Ok(self.peek(admission, maps, meter)?.map(|&Candidate { cost, tie, .. }| Least { cost: cost.cost(), tie }))
    }

    fn take(
        &mut self,
        most: usize,
        admission: &mut Admission,
        maps: &[Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<usize, Error> {
        for taken in 0..most {
            admission.look_ahead(&mut self.candidates, maps);
            let Some(&Candidate { cost, row: held, .. }) = self.peek(admission, maps, meter)? else { return Ok(taken) };
            if admission.is_chosen_once() {
                self.candidates.remove_least();
            }
            admission.choose(cost.cost(), row_of(&held, &self.wide_rows, admission.width()), rows, meter)?;
        }
        Ok(most)
    }

    fn take_spanning(
        &mut self,
        admission: &Admission,
        maps: &mut [Relation],
        rows: &mut Vec<u32>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        take_spanning(&mut self.candidates, &self.wide_rows, admission, maps, rows, meter)
    }

    fn len(&self) -> usize {
        self.candidates.len()
    }

    fn upcoming(&self, admission: &Admission, place: usize) -> Option<[u32; 3]> {
        let upcoming = self.candidates.upcoming().last_chunk()?;
        Some(upcoming.map(|Candidate { row, .. }| row_of(&row, &self.wide_rows, admission.width())[place]))
    }

    fn abandon(&mut self, meter: &mut Meter) {
        self.candidates.give_up(meter);
        meter.abandon(&mut self.wide_rows);
    }
}

/// The row that a candidate stands for, perhaps with zeros after it.
#[inline(always)]
pub(super) fn row_of<'a>(held: &'a [u32], wide_rows: &'a [u32], width: usize) -> &'a [u32] {
    if width <= held.len() { held } else { &wide_rows[held[0] as usize * width..][..width] }
}
