//! Finds the cheaper of two ways to a result: by deriving only what is asked for, or the whole model.
//!
//! In a call graph, or a table of triples, a question about one row can come to ask for all of them, and in several ways.
//! That costs many times what the whole relation does. Only the data can tell, so the two take turns, each with ever more work.
//! That costs a few times what the cheaper one does.

use crate::fixpoint::{Arguments, KeptTables};
use crate::meter::Tally;
use crate::state::{kept_rows, needed_for};
use crate::{Error, ErrorKind, Found, Meter, Run, Table};
use datalog_ir::Answering;

/// The first turn is enough for a few passes over the inputs, so that a narrow question never meets the second.
const FIRST_WORK: usize = 500_000;
const WORK_FOR_EACH_INPUT_ROW: usize = 8;

/// Each turn has so many times the work of the other way's last. Then neither way is favoured.
const GROWTH: u64 = 2;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    Narrow,
    Whole,
}

pub(crate) struct Race {
    /// Whose turn it is.
    way: Way,
    work: u64,
    /// What the meter goes back to when a turn is given up.
    start: Tally,
    /// The limit that the narrow way has passed, and what the meter had counted then.
    narrow_stop: Option<(Error, Tally)>,
    has_whole_failed: bool,
}

impl Race {
    pub fn new(run: Run, meter: &Meter) -> Race {
        let input_rows: usize = run.inputs.iter().map(|table| table.listed()).sum();
        let work = meter.threads().threshold(FIRST_WORK + WORK_FOR_EACH_INPUT_ROW * input_rows) as u64;
        Race { way: Way::Narrow, work, start: meter.tally(), narrow_stop: None, has_whole_failed: false }
    }

    /// The way to try now. The meter stops it when its work is used up, unless the other has dropped out.
    pub fn start_turn(&self, meter: &mut Meter) -> Way {
        let is_alone = self.has_whole_failed || self.narrow_stop.is_some();
        meter.set_budget(if is_alone { u64::MAX } else { self.work });
        self.way
    }

    /// The result of the turn, if it has won.
    pub fn end_turn<T>(&mut self, outcome: Result<T, Error>, meter: &mut Meter) -> Result<Option<T>, Error> {
        let is_spent = meter.end_budget();
        match outcome {
            Ok(result) => Ok(Some(result)),
            Err(error) => self.give_way(error, is_spent, meter).map(|()| None),
        }
    }

    /// It is an error only if the other way cannot do better.
    fn give_way(&mut self, error: Error, is_spent: bool, meter: &mut Meter) -> Result<(), Error> {
        let is_out_of_work = is_spent && error.kind() == ErrorKind::TupleLimit;
        let is_limit = matches!(error.kind(), ErrorKind::TupleLimit | ErrorKind::MemoryLimit);
        match self.way {
            _ if is_out_of_work => self.work = self.work.saturating_mul(GROWTH),
            Way::Narrow if is_limit && !self.has_whole_failed => self.narrow_stop = Some((error, meter.tally())),
            Way::Narrow => return Err(error),
            // The whole may fail, or pass a limit, on rows that the question does not need.
            Way::Whole => {
                if let Some((error, tally)) = self.narrow_stop.take() {
                    meter.go_back_to(tally);
                    return Err(error);
                }
                self.has_whole_failed = true;
            }
        }
        meter.go_back_to(self.start);
        self.way = if self.way == Way::Narrow { Way::Whole } else { Way::Narrow };
        Ok(())
    }
}

impl Run<'_> {
    /// The answers to a query, and the way that has found them.
    #[inline(never)]
    pub(crate) fn race(
        self,
        [narrow, whole]: [&Answering; 2],
        arguments: Arguments,
        meter: &mut Meter,
    ) -> Result<(Found, Way), Error> {
        let Arguments { codes, given, kept, .. } = arguments;
        let answer =
            |way, kept, meter: &mut Meter| self.answer(way, Arguments { codes, given, kept, trail: None }, meter);
        let mut race = Race::new(self, meter);
        loop {
            if race.start_turn(meter) == Way::Narrow {
                match race.end_turn(answer(narrow, kept, meter), meter)? {
                    Some(found) => return Ok((found, Way::Narrow)),
                    None => continue,
                }
            }
            // A layer only grows, so the values of a turn that is lost must not be in the call's own.
            let aside = self.store.layer();
            let outcome = Run { store: &aside, ..self }.own_tables(&whole.kept, meter);
            meter.stop_watching();
            let Some(mut tables) = race.end_turn(outcome, meter)? else { continue };
            if aside.count() > 0 {
                // The answers must have the codes of the call's layer.
                drop((tables, aside));
                meter.go_back_to(race.start);
                tables = self.own_tables(&whole.kept, meter)?;
            }
            let arguments = Arguments { codes, given, kept: KeptTables::Own(&tables), trail: None };
            return Ok((self.answer(whole, arguments, meter)?, Way::Whole));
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
