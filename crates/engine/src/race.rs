//! Answers a query whose demand may spread over most of the model.
//!
//! In a call graph, or a table of triples, a question about one row can come to ask for all of them, and in several ways.
//! That costs many times what the whole relation does. Only the data can tell, so the two take turns, each with ever more work.
//! That costs a few times what the cheaper one does.

use crate::fixpoint::{Arguments, KeptTables};
use crate::state::{kept_rows, needed_for};
use crate::{Error, Found, Meter, Run, Table};
use datalog_ir::Answering;

/// The first turn is enough for a few passes over the inputs, so that a narrow question never meets the second.
const FIRST_WORK: usize = 500_000;
const WORK_FOR_EACH_INPUT_ROW: usize = 8;

/// Each turn has so many times the work of the last.
pub(crate) const GROWTH: u64 = 4;

impl Run<'_> {
    pub(crate) fn work_of_first_turn(self, meter: &Meter) -> u64 {
        let input_rows: usize = self.inputs.iter().map(|table| table.listed()).sum();
        meter.threads().threshold(FIRST_WORK + WORK_FOR_EACH_INPUT_ROW * input_rows) as u64
    }

    /// The answers by the `narrow` way or the `whole` one, and whether that has won.
    #[inline(never)]
    pub(crate) fn race(
        self,
        [narrow, whole]: [&Answering; 2],
        arguments: Arguments,
        meter: &mut Meter,
    ) -> Result<(Found, bool), Error> {
        let Arguments { codes, given, kept, .. } = arguments;
        let answer =
            |way, kept, meter: &mut Meter| self.answer(way, Arguments { codes, given, kept, trail: None }, meter);
        let mut work = self.work_of_first_turn(meter);
        loop {
            if let Some(found) = meter.attempt(work, |meter| answer(narrow, kept, meter))? {
                return Ok((found, false));
            }
            work = match meter.attempt(work, |meter| self.own_tables(&whole.kept, meter)) {
                Ok(Some(tables)) => {
                    let arguments = Arguments { codes, given, kept: KeptTables::Own(&tables), trail: None };
                    return Ok((self.answer(whole, arguments, meter)?, true));
                }
                Ok(None) => work.saturating_mul(GROWTH),
                // The whole may fail, or pass a limit, on rows that the query does not need.
                Err(_) => u64::MAX,
            };
        }
    }

    /// Some kept relations for this call alone, since their new values are in its layer of the store.
    fn own_tables(self, kept: &[usize], meter: &mut Meter) -> Result<Vec<Table>, Error> {
        let planned = &self.program.planned;
        let recipes = || kept.iter().map(|&number| &planned.kept[number].recipe);
        let results = self.evaluate(&planned.whole, &needed_for(recipes()), meter)?;
        recipes().map(|recipe| kept_rows(self.program, recipe, &results, meter).map(Table::new)).collect()
    }
}
