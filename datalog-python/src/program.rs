//! Rules, with the rows of their inputs.

use crate::errors::{ProgramError, ProgramWarning, unknown_name};
use crate::input::{self, Input};
use crate::output::{Model, Output};
use crate::running::run;
use crate::values::{self, Foreign};
use datalog_runtime::dynamic::{self, Loader, Value};
use pyo3::exceptions::{PyKeyboardInterrupt, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyTuple};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Checked rules, with the rows of their inputs.
///
/// `functions` are those that rules may call as `@name(..)`, and `include_dirs` the folders whose files they may include.
/// Messages call the rules `name`.
#[pyclass(frozen, module = "datalog_rs")]
pub struct Program {
    /// A run keeps the version that it started with, and an edit meanwhile makes a copy. So no lock is held while rules
    /// call Python, which could wait for it.
    current: Mutex<Arc<dynamic::Program>>,
}

/// Why a row holds, or why it does not. It prints as a tree, and is true if the row holds.
#[pyclass(frozen, module = "datalog_rs")]
pub struct Explanation(datalog_runtime::why::Explanation);

impl Program {
    fn locked(&self) -> MutexGuard<'_, Arc<dynamic::Program>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn snapshot(&self, py: Python) -> Arc<dynamic::Program> {
        py.detach(|| self.locked().clone())
    }

    pub fn copy(&self, py: Python) -> Program {
        Program { current: Mutex::new(self.snapshot(py)) }
    }

    /// `edit` must call no Python.
    pub fn edit<T: Send>(&self, py: Python, edit: impl FnOnce(&mut dynamic::Program) -> T + Send) -> T {
        py.detach(|| edit(Arc::make_mut(&mut self.locked())))
    }
}

fn call(function: &Py<PyAny>, name: &str, arguments: &[Value]) -> PyResult<Value> {
    Python::attach(|py| {
        let result = function.bind(py).call1(values::tuple(py, arguments)?).inspect_err(|error| {
            // The run drops an error if a guard rules its row out. Ctrl-C must end it all the same.
            if error.is_instance_of::<PyKeyboardInterrupt>(py) {
                _ = py.import("_thread").and_then(|module| module.call_method0("interrupt_main"));
            }
        })?;
        values::value(&result).map_err(|Foreign(shown)| {
            PyTypeError::new_err(format!(
                "`{name}` returned {shown}, but a rule takes an int, a float, a bool or a str"
            ))
        })
    })
}

#[pymethods]
impl Program {
    #[new]
    #[pyo3(signature = (source, *, name = "rules", functions = None, include_dirs = None))]
    fn new(
        py: Python,
        source: &str,
        name: &str,
        functions: Option<&Bound<PyMapping>>,
        include_dirs: Option<Vec<PathBuf>>,
    ) -> PyResult<Program> {
        let mut loader = include_dirs.into_iter().flatten().fold(Loader::new(), Loader::allow_includes_in);
        for item in functions.map(|functions| functions.items()).transpose()?.into_iter().flatten() {
            let (name, function): (String, Py<PyAny>) = item.extract()?;
            if !function.bind(py).is_callable() {
                return Err(PyTypeError::new_err(format!("the function `{name}` cannot be called")));
            }
            loader = loader.function(&name.clone(), move |arguments| Ok(call(&function, &name, arguments)?));
        }
        let program =
            py.detach(|| loader.load(name, source)).map_err(|refusal| ProgramError::new_err(refusal.to_string()))?;
        for warning in program.warnings() {
            let text = warning.to_string();
            let arguments = (text.trim_start_matches("warning: "), py.get_type::<ProgramWarning>());
            py.import("warnings")?.call_method1("warn", arguments)?;
        }
        Ok(Program { current: Mutex::new(Arc::new(program)) })
    }

    /// The names of the inputs.
    #[getter]
    fn inputs(&self, py: Python) -> Vec<&'static str> {
        self.snapshot(py).inputs().filter(|name| !name.is_empty()).collect()
    }

    /// The names of the queries.
    #[getter]
    fn queries(&self, py: Python) -> Vec<&'static str> {
        self.snapshot(py).queries().collect()
    }

    pub fn __getitem__(this: &Bound<Self>, name: &str) -> PyResult<Input> {
        let (py, program) = (this.py(), this.get());
        let heading =
            program.snapshot(py).heading(name).map_err(|_| unknown_name("input", name, &program.inputs(py)))?;
        Ok(Input { program: this.clone().unbind(), heading })
    }

    /// Computes the outputs from the inputs as they are now.
    ///
    /// The options are `timeout` in seconds, `max_tuples`, `max_memory` in bytes, `seed` and `threads`.
    #[pyo3(signature = (**options))]
    fn run(&self, py: Python, options: Option<&Bound<PyDict>>) -> PyResult<Model> {
        let program = self.snapshot(py);
        run(py, options, |options| program.run_with(options)).map(Model::new)
    }

    /// The first `count` of the different models of a program with choice, or all of them.
    #[pyo3(signature = (count = None, **options))]
    fn models(&self, py: Python, count: Option<usize>, options: Option<&Bound<PyDict>>) -> PyResult<Vec<Model>> {
        let program = self.snapshot(py);
        run(py, options, |options| {
            // Here a timeout is for the whole call.
            let deadline = options.timeout.and_then(|timeout| std::time::Instant::now().checked_add(timeout));
            let options = deadline.into_iter().fold(options.clone(), datalog_runtime::Options::deadline);
            program.models_with(&options).take(count.unwrap_or(usize::MAX)).map(|model| model.map(Model::new)).collect()
        })
    }

    /// Answers a query, and derives only what that needs. One without columns holds if its answer is true.
    ///
    /// `given` has rows for this call alone, by the inputs that the query lists after `given`.
    #[pyo3(signature = (name, *arguments, given = None, **options))]
    fn query(
        &self,
        py: Python,
        name: &str,
        arguments: &Bound<PyTuple>,
        given: Option<&Bound<PyMapping>>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Output> {
        let program = self.snapshot(py);
        if program.queries().all(|known| known != name) {
            return Err(unknown_name("query", name, &self.queries(py)));
        }
        let arguments = values::row(arguments)?;
        let mut rows = Vec::new();
        for item in given.map(|given| given.items()).transpose()?.into_iter().flatten() {
            let (input, own): (String, Bound<PyAny>) = item.extract()?;
            rows.extend(input::values_for(self, &input, &own)?.into_iter().map(|row| (input.clone(), row)));
        }
        let rows = Vec::from_iter(rows.iter().map(|(input, row)| (&**input, row.clone())));
        run(py, options, |options| program.query_given(name, arguments, &rows, options)).map(Output::new)
    }

    /// A proof that the relation has a row of these values, or where each rule fails that could derive it.
    #[pyo3(signature = (relation, *row, **options))]
    fn why(
        &self,
        py: Python,
        relation: &str,
        row: &Bound<PyTuple>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Explanation> {
        let program = self.snapshot(py);
        let whole = row.get_item(0).ok().filter(|first| row.len() == 1 && first.is_instance_of::<PyTuple>());
        let row = values::row(whole.as_ref().unwrap_or(row))?;
        run(py, options, |options| program.why_with(relation, row, options)).map(Explanation)
    }

    fn __repr__(&self, py: Python) -> String {
        format!("<Program with the inputs {:?} and the queries {:?}>", self.inputs(py), self.queries(py))
    }
}

#[pymethods]
impl Explanation {
    /// Whether the row holds.
    #[getter]
    fn holds(&self) -> bool {
        self.0.holds()
    }

    fn __bool__(&self) -> bool {
        self.0.holds()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}
