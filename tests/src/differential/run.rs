//! One run of a batch, and what is demanded of it.

use super::batch::{Batch, Executable};
use super::case::{Case, DataSet, STEPS};
use super::trial::Tally;
use super::{files, report};
use crate::random::{self, Rng};
use datalog_reference::*;
use std::path::Path;
use tempfile::TempDir;

/// Judging a choice may take many times what making one does.
const JUDGING_STEPS: usize = 10 * STEPS;

/// Queries read the fact files again, so a run must be examined before the next one starts.
pub struct Run<'a> {
    batch: &'a Batch<'a>,
    /// Some threads, and in every other round a seed for choices.
    flags: Vec<String>,
    round: usize,
    outputs: Result<TempDir, String>,
}

impl<'a> Run<'a> {
    /// The cases that are not in `active` get no input rows.
    pub fn new(batch: &'a Batch, active: &[(&Case, &DataSet)], round: usize) -> Self {
        let data = |case: &Case| match active.iter().find(|(other, _)| other.seed == case.seed) {
            Some(&(_, data)) => data.clone(),
            None => case.idle(),
        };
        batch.load(&Vec::from_iter(batch.cases.iter().map(data)));
        let flags = if round.is_multiple_of(2) { Vec::new() } else { vec!["--seed".into(), round.to_string()] };
        let alone = batch.run(Executable::Original, &flags).and_then(|alone| match_interpreter(batch, &flags, alone));
        let threads = ["-j".into(), (2 + round % 3).to_string(), "--share-eagerly".into()];
        let flags = [&flags[..], &threads].concat();
        let outputs = match (alone, batch.run(Executable::Original, &flags)) {
            (Ok(alone), Ok(shared)) => agree(batch, &flags, alone.path(), shared.path()).map(|()| shared),
            (Err(message), Ok(_)) | (Ok(_), Err(message)) => Err(format!("only on some number of threads: {message}")),
            (Err(_), shared) => shared,
        };
        Run { batch, outputs, flags, round }
    }

    /// Fails with what is wrong about one case.
    pub fn examine(&self, case: &Case, data: &DataSet, tally: &mut Tally) -> Result<(), String> {
        let outcome = match (&self.outputs, data.fails) {
            (Ok(folder), false) => self.examine_model(case, data, folder.path(), tally),
            (Ok(_), true) => Err("a term fails, but the run ended well".into()),
            (Err(message), true) if is_error_about(message, &["overflow", "division by zero"]) => {
                tally.errors += 1;
                Ok(())
            }
            // The reference's choices gave a finite model, but others need not.
            (Err(message), false) if self.batch.chooses() && is_error_about(message, &[" tuples while "]) => {
                tally.undecided += 1;
                Ok(())
            }
            (Err(message), _) => Err(message.clone()),
        };
        outcome.map_err(|problem| format!("with the flags {:?}: {problem}", self.flags))
    }

    fn examine_model(&self, case: &Case, data: &DataSet, folder: &Path, tally: &mut Tally) -> Result<(), String> {
        let outputs = files::outputs(folder, case)?;
        tally.rows += (0..case.program.relations.len()).map(|id| outputs.rows(id).len()).sum::<usize>();
        match judge(&Evaluator::new(&case.program, JUDGING_STEPS), &data.inputs, &outputs) {
            Ok(Verdict::Model(model)) => {
                tally.models += 1;
                self.examine_queries(case, &model, tally)
            }
            Ok(Verdict::Wrong(stratum, model)) => {
                let shown = stratum.into_iter().filter(|&id| case.program.relations[id].is_output);
                let difference =
                    |id| report::difference(&case.source().relation_name(id), model.rows(id), outputs.rows(id));
                Err(format!("no model has these outputs\n{}", shown.map(difference).collect::<String>()))
            }
            Err(_) => {
                tally.undecided += 1;
                Ok(())
            }
        }
    }

    /// Every method must answer from the model that the run gave, and so must its rewritten source.
    fn examine_queries(&self, case: &Case, model: &Database, tally: &mut Tally) -> Result<(), String> {
        let calls =
            Vec::from_iter((0..case.program.queries.len()).filter_map(|nth| Call::new(case, nth, model, self.round)));
        tally.undecided += case.program.queries.len() - calls.len();
        tally.queries += calls.len();
        for call in &calls {
            match self.batch.run(Executable::Original, &[self.flags.clone(), call.flags()].concat()) {
                Err(message) if call.may_be_refused && is_error_about(&message, &["cycl"]) => {}
                outputs => call.check(&outputs)?,
            }
        }
        // Written as rules, plain counting does not notice a cycle, and never ends.
        let calls = Vec::from_iter(calls.iter().filter(|call| !call.may_be_refused));
        if calls.is_empty() || !self.batch.has_rewritten() {
            return Ok(());
        }
        calls.iter().for_each(|call| self.batch.set_parameters(&call.name, Some(&call.args)));
        let outputs = self.batch.run(Executable::Rewritten, &self.flags);
        calls.iter().for_each(|call| self.batch.set_parameters(&call.name, None));
        calls.iter().try_for_each(|call| call.check(&outputs)).map_err(|problem| format!("once rewritten: {problem}"))
    }
}

/// The interpreter must give the rows of compiled code, and so the same model for the same seed.
fn match_interpreter(batch: &Batch, flags: &[String], outputs: TempDir) -> Result<TempDir, String> {
    if !batch.is_compiled(Executable::Original) {
        return Ok(outputs);
    }
    let interpreted =
        batch.run(Executable::Interpreted, flags).map_err(|message| format!("only the interpreter {message}"))?;
    match files::first_difference(outputs.path(), interpreted.path(), files::sorted) {
        Some(name) => Err(format!("the interpreter writes other rows to {name}")),
        None => Ok(outputs),
    }
}

/// Threads must give the rows that one does. If they give another order, that must repeat.
fn agree(batch: &Batch, flags: &[String], alone: &Path, shared: &Path) -> Result<(), String> {
    if files::first_difference(alone, shared, files::in_order).is_none() {
        return Ok(());
    }
    if let Some(name) = files::first_difference(alone, shared, files::sorted) {
        return Err(format!("one thread writes other rows to {name}"));
    }
    let again = batch.run(Executable::Original, flags)?;
    files::first_difference(again.path(), shared, files::in_order)
        .map_or(Ok(()), |name| Err(format!("a second run writes another {name}")))
}

/// A query with arguments, and its right answers.
struct Call {
    name: String,
    args: Vec<Value>,
    columns: Vec<Type>,
    expected: Rows,
    may_be_refused: bool,
}

impl Call {
    /// Nothing if the answers are too many for the reference.
    fn new(case: &Case, nth: usize, model: &Database, round: usize) -> Option<Call> {
        let (query, evaluator) = (&case.program.queries[nth], || Evaluator::new(&case.program, STEPS));
        let args = random::arguments(&mut Rng::new((round * 8 + nth) as u64), &evaluator(), query, model);
        let cycle = query.cycle.clone().map(|body| Query { body, ..query.clone() });
        Some(Call {
            name: case.source().query_name(nth),
            columns: query.columns().into_iter().map(|var| query.types[var]).collect(),
            expected: evaluator().answers(query, &args, model).ok()?,
            may_be_refused: cycle.is_some_and(|cycle| evaluator().answers(&cycle, &args, model) != Ok(Rows::new())),
            args,
        })
    }

    fn flags(&self) -> Vec<String> {
        let args = self.args.iter().flat_map(|arg| ["--arg".into(), arg.to_string()]);
        ["--query".into(), self.name.clone()].into_iter().chain(args).collect()
    }

    fn check(&self, outputs: &Result<TempDir, String>) -> Result<(), String> {
        let folder = outputs.as_ref().map_err(String::clone);
        let problem = match folder.and_then(|folder| files::read(folder.path(), &self.name, &self.columns)) {
            Ok(answers) if answers == self.expected => return Ok(()),
            Ok(answers) => report::difference(&self.name, &self.expected, &answers),
            Err(message) => message,
        };
        Err(format!("{}: {problem}", self.flags().join(" ")))
    }
}

/// Whether the run ended in good order, with an error that has one of these words.
pub fn is_error_about(message: &str, words: &[&str]) -> bool {
    message.starts_with("ended with status 1:") && words.iter().any(|word| message.contains(word))
}
