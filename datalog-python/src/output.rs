//! What a run or a query has computed.

use crate::errors::{raised, unknown_name};
use crate::{arrow, values};
use datalog_engine::Rows;
use datalog_runtime::dynamic::{self, Value};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator, PyList, PyTuple};
use std::path::PathBuf;
use std::sync::Arc;

/// So many rows are shown in a `repr`.
const SHOWN: usize = 10;

/// The outputs of one run, by their names.
#[pyclass(frozen, module = "datalog_rs")]
pub struct Model(Vec<Arc<dynamic::Output>>);

/// A finished set of rows: an output, or the answers of a query. It gives tuples, and is an Arrow stream.
#[pyclass(frozen, module = "datalog_rs")]
pub struct Output(Arc<dynamic::Output>);

#[pyclass(module = "datalog_rs")]
struct Tuples {
    output: Arc<dynamic::Output>,
    rows: Rows,
    next: usize,
}

impl Model {
    pub fn new(model: dynamic::Model) -> Model {
        Model(model.into_outputs().into_iter().map(Arc::new).collect())
    }
}

#[pymethods]
impl Model {
    /// The names of the outputs.
    fn keys(&self) -> Vec<&'static str> {
        self.0.iter().map(|output| output.name()).collect()
    }

    fn __getitem__(&self, name: &str) -> PyResult<Output> {
        let found = self.0.iter().find(|output| output.name() == name);
        found.cloned().map(Output).ok_or_else(|| unknown_name("output", name, &self.keys()))
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.keys())?.try_iter()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __repr__(&self) -> String {
        let sizes = self.0.iter().map(|output| format!("{}: {} rows", output.name(), output.len()));
        format!("<Model {}>", Vec::from_iter(sizes).join(", "))
    }
}

impl Output {
    pub fn new(output: dynamic::Output) -> Output {
        Output(Arc::new(output))
    }
}

#[pymethods]
impl Output {
    /// The name of the relation or the query.
    #[getter]
    fn name(&self) -> &'static str {
        self.0.name()
    }

    /// The names of the columns.
    #[getter]
    fn columns(&self) -> Vec<&'static str> {
        self.0.columns().collect()
    }

    /// Replaces a file, in one step, by one with the rows and the options of the relation's `.output`.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raised)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __contains__(&self, row: &Bound<PyAny>) -> PyResult<bool> {
        self.0.contains(values::row(row)?).map_err(raised)
    }

    fn __iter__(&self, py: Python) -> Tuples {
        Tuples { output: self.0.clone(), rows: py.detach(|| self.0.encoded().1.rows()), next: 0 }
    }

    /// The interface lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        arrow::export::stream(py, &self.0)
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        if self.columns().is_empty() {
            return Ok(format!("<Output {}(): {}>", self.name(), if self.0.is_empty() { "False" } else { "True" }));
        }
        let rows = self.0.iter().take(SHOWN).map(|row| Ok(values::tuple(py, &row)?.repr()?.to_string()));
        let mut rows = rows.collect::<PyResult<Vec<_>>>()?;
        rows.extend((self.0.len() > SHOWN).then(|| format!("and {} more", self.0.len() - SHOWN)));
        Ok(format!("<Output {}({}): [{}]>", self.name(), self.columns().join(", "), rows.join(", ")))
    }
}

#[pymethods]
impl Tuples {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        if self.next == self.rows.len() {
            return Ok(None);
        }
        let (heading, _, store) = self.output.encoded();
        let row =
            self.rows.row(self.next).zip(&heading.columns).map(|(code, column)| Value::decode(column.1, code, store));
        let row = Vec::from_iter(row);
        self.next += 1;
        values::tuple(py, &row).map(Some)
    }
}
