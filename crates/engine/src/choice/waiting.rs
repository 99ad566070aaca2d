//! Candidates of any cost and width behind one interface, so that either executor can offer to any queue.

use super::candidates::{Candidate, Candidates};
use super::chosen::Chosen;
use super::cost::{Compared, Cost, CostOrder, HeldCost};
use super::queue::Least;
use crate::meter::Account;
use crate::{Error, Meter};
use datalog_ir::plan;

/// The columns that a candidate holds itself, where no code has been generated for its width.
const GENERAL_WIDTH: usize = 3;

pub(super) trait Waiting {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error>;

    /// Finds the least candidate that nothing `chosen` rules out, and says whether there is one.
    ///
    /// Its place in the order goes into `least`, and its stored columns into `row`.
    fn least(
        &mut self,
        chosen: &[Chosen],
        least: &mut Least,
        row: &mut [u32],
        meter: &mut Meter,
    ) -> Result<bool, Error>;

    fn abandon(&mut self, meter: &mut Meter);
}

type Make = for<'r> fn(&plan::Queue, &'r CostOrder<'r>, Option<u64>) -> Box<dyn Waiting + 'r>;

/// Candidates of exactly one size, which generated code instantiates. Their heaps and sorts move less memory.
pub struct QueueCode {
    bits: u32,
    width: usize,
    sorts: bool,
    make: Make,
}

impl QueueCode {
    /// For costs whose keys have `bits` bits and fit in a `Key`. [`plan::Discipline::sorts`] gives `SORTS`.
    pub const fn new<Key: for<'r> HeldCost<'r> + 'static, const WIDTH: usize, const SORTS: bool>(bits: u32) -> Self {
        QueueCode {
            bits,
            width: WIDTH,
            sorts: SORTS,
            make: |queue, order, seed| make::<Key, WIDTH, SORTS>(queue, order, seed),
        }
    }
}

pub(super) fn new<'r>(
    queue: &plan::Queue,
    order: &'r CostOrder<'r>,
    code: &[QueueCode],
    seed: Option<u64>,
) -> Box<dyn Waiting + 'r> {
    let plan::Cost::Key { bits } = queue.cost else { return make::<Compared, GENERAL_WIDTH, true>(queue, order, seed) };
    let fits =
        |code: &&QueueCode| code.bits == bits && code.width == queue.width && code.sorts == queue.discipline.sorts();
    match (code.iter().find(fits), bits) {
        (Some(code), _) => (code.make)(queue, order, seed),
        (None, 0) => make::<(), GENERAL_WIDTH, true>(queue, order, seed),
        (None, ..=64) => make::<u64, GENERAL_WIDTH, true>(queue, order, seed),
        (None, _) => make::<u128, GENERAL_WIDTH, true>(queue, order, seed),
    }
}

fn make<'r, C: HeldCost<'r> + 'r, const N: usize, const SORTS: bool>(
    queue: &plan::Queue,
    order: &'r CostOrder<'r>,
    seed: Option<u64>,
) -> Box<dyn Waiting + 'r> {
    let candidates = Candidates::<C, N, SORTS>::new(queue.discipline, seed);
    Box::new(Typed { candidates, order, wide_rows: Vec::new(), account: Account::default() })
}

struct Typed<'r, C, const N: usize, const SORTS: bool> {
    candidates: Candidates<C, N, SORTS>,
    order: &'r CostOrder<'r>,
    /// Rows of more than `N` columns, one after the other. Then a candidate holds the number of its row.
    wide_rows: Vec<u32>,
    account: Account,
}

impl<'r, C: HeldCost<'r>, const N: usize, const SORTS: bool> Waiting for Typed<'r, C, N, SORTS> {
    fn offer(&mut self, cost: Cost, tie: u32, row: &[u32], meter: &mut Meter) -> Result<(), Error> {
        let held = if row.len() <= N {
            std::array::from_fn(|place| row.get(place).copied().unwrap_or(0))
        } else {
            self.wide_rows.extend_from_slice(row);
            self.account.keep_up(size_of_val(&self.wide_rows[..]), meter)?;
            [(self.wide_rows.len() / row.len() - 1) as u32; N]
        };
        self.candidates.offer(Candidate { cost: C::hold(cost, self.order), tie, row: held }, meter)
    }

    fn least(
        &mut self,
        chosen: &[Chosen],
        least: &mut Least,
        row: &mut [u32],
        meter: &mut Meter,
    ) -> Result<bool, Error> {
        let width = row.len();
        let wide_rows = &self.wide_rows;
        let found = self.candidates.least(
            #[inline(always)]
            |held: [u32; N]| {
                let row = row_of(&held, wide_rows, width);
                match chosen {
                    [only] => only.allows_row(row),
                    _ => chosen.iter().all(|chosen| chosen.allows_row(row)),
                }
            },
            meter,
        )?;
        let Some(Candidate { cost, tie, row: held }) = found else { return Ok(false) };
        row.iter_mut().zip(row_of(&held, wide_rows, width)).for_each(|(place, &id)| *place = id);
        *least = Least { cost: cost.cost(), tie };
        Ok(true)
    }

    fn abandon(&mut self, meter: &mut Meter) {
        self.candidates.abandon(meter);
        meter.abandon(&mut self.wide_rows);
    }
}

/// The row that a candidate stands for, perhaps with zeros after it.
#[inline(always)]
fn row_of<'a>(held: &'a [u32], wide_rows: &'a [u32], width: usize) -> &'a [u32] {
    if width <= held.len() { held } else { &wide_rows[held[0] as usize * width..][..width] }
}
