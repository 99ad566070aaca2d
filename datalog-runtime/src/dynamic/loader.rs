//! From text to a program.

use super::diagnostics::{Diagnostic, LoadError};
use super::{Program, Value};
use datalog_engine::functors::UserError;
use datalog_engine::values::{Kind, Store};
use datalog_engine::{Code, State};
use datalog_frontend::{Diagnostics, Environment, Host, Reported, Sources, rewrite};
use datalog_ir::PlannedProgram;
use datalog_planner::{Calls, Planner};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

type Function = dyn Fn(&[Value]) -> Result<Value, UserError> + Send + Sync;

#[derive(Clone, Default)]
pub(super) struct Functions(BTreeMap<String, Arc<Function>>);

/// What rules may use of their host. One loader can load any number of programs.
///
/// ```
/// use datalog_runtime::dynamic::{Loader, Value};
///
/// let loader = Loader::new().function("shout", |args| {
///     Ok(args[0].as_str().ok_or("expected text")?.to_uppercase().into())
/// });
/// let rules = r#"
///     .functor shout(word: symbol): symbol
///     .output loud
///     loud(@shout("hi")).
/// "#;
/// let model = loader.load("greeting.dl", rules)?.run()?;
/// assert_eq!(model.output("loud")?.sorted(), [[Value::from("HI")]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Loader {
    functions: Functions,
    include_dirs: Vec<PathBuf>,
}

impl Loader {
    /// A loader that allows nothing.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Lets rules call `@name(..)`. The function must give the same result for the same arguments, and they may give it
    /// any number of those, of any type. Its error fails the run, as that of a `?` in a rule's Rust does.
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Value]) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> + Send + Sync + 'static,
    ) -> Loader {
        self.functions.0.insert(name.into(), Arc::new(function));
        self
    }

    /// Lets rules `.include` the files in a folder, and in the folders inside that.
    pub fn allow_includes_in(mut self, folder: impl Into<PathBuf>) -> Loader {
        self.include_dirs.push(folder.into());
        self
    }

    /// Checks and plans rules. Messages, profiles and proofs give `name` as their file.
    pub fn load(&self, name: &str, text: &str) -> Result<Program, LoadError> {
        let mut sources = Sources::default();
        let mut report = Diagnostics::default();
        let planned = self.plan(name, text, &mut sources, &mut report);
        let diagnostics = report.into_sorted().into_iter().map(|diagnostic| Diagnostic::new(diagnostic, &sources));
        let (warnings, errors) = diagnostics.partition(|diagnostic| diagnostic.is_warning);
        let program = datalog_engine::Program::new(planned.map_err(|_| LoadError { errors })?, Code::default());
        let state = State::new(&program);
        let tables = (0..program.planned.inputs.len()).map(|input| state.new_table(input)).collect();
        Ok(Program { state, tables, functions: self.functions.clone(), warnings })
    }

    fn plan(
        &self,
        name: &str,
        text: &str,
        sources: &mut Sources,
        report: &mut Diagnostics,
    ) -> Result<PlannedProgram, Reported> {
        let env = Environment {
            host: Host::Dynamic,
            include_dirs: self.include_dirs.clone(),
            functions: self.functions.0.keys().cloned().collect(),
            ..Environment::default()
        };
        let program = datalog_frontend::from_text(name, text, &env, sources, report)?;
        let mut planner = Planner::new(&program, &|span| sources.clause(span));
        rewrite::each_query(&program, report, |query| _ = planner.add_query(&query, Calls::Many))?;
        planner.add_whole();
        planner.add_proofs();
        Ok(planner.finish())
    }
}

impl datalog_engine::Host for Functions {
    fn call_named(&self, name: &str, args: &[(Kind, u32)], result: Kind, store: &Store) -> Result<u32, UserError> {
        let args = Vec::from_iter(args.iter().map(|&(kind, code)| Value::decode(kind, code, store)));
        let value = self.0[name](&args)?;
        let expected = || datalog_files::value::describe(store, result);
        value
            .encode(result, store)
            .ok_or_else(|| format!("`{name}` must return {}, but gave {}", expected(), value.excerpt()).into())
    }
}
