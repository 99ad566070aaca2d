//! The rows of one input.

use crate::arrow;
use crate::errors::{DataError, raised};
use crate::program::Program;
use crate::values::{self, Column, Foreign};
use datalog_engine::Rows;
use datalog_engine::values::Store;
use datalog_ir::schema::Heading;
use datalog_runtime::{Error, dynamic};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyMapping, PyString};
use std::path::PathBuf;
use std::sync::Arc;

/// Ctrl-C is looked for after so many rows.
const ROWS_PER_CHECK: usize = 1 << 16;

/// A set of rows that a program reads. A row is a tuple, or a bare value for one column.
#[pyclass(frozen, module = "datalog_rs")]
pub struct Input {
    pub program: Py<Program>,
    pub heading: Arc<Heading>,
}

/// Why rows could not be added.
enum Refusal {
    Misfit(PyErr),
    Engine(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        Refusal::Engine(error)
    }
}

/// Whether rows come as a table. What would iterate over something other than rows is refused.
fn is_table(rows: &Bound<PyAny>) -> PyResult<bool> {
    if rows.is_instance_of::<PyString>() {
        return Err(DataError::new_err("a str is no list of rows; `insert` takes one row, and `load` reads a file"));
    }
    if rows.cast::<PyMapping>().is_ok() {
        return Err(DataError::new_err("a dict is no list of rows; give its `items()`, or make a data frame of it"));
    }
    rows.hasattr("__arrow_c_stream__")
}

/// The values of `rows`, which are what `extend` takes, for the input `name`. The program stays as it is.
pub fn values_for(program: &Program, name: &str, rows: &Bound<PyAny>) -> PyResult<Vec<Vec<dynamic::Value>>> {
    let py = rows.py();
    if !is_table(rows)? {
        return rows.try_iter()?.map(|row| values::row(&row?)).collect();
    }
    let input = Program::__getitem__(&Bound::new(py, program.copy(py))?, name)?;
    input.clear(py)?;
    input.extend(py, rows)?;
    input.with(py, |input| Ok(input.iter().collect()))
}

impl Input {
    fn with<T: Send, E: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut dynamic::Input) -> Result<T, E> + Send,
    ) -> Result<T, E> {
        self.program
            .get()
            .edit(py, |program| work(&mut program.input(self.heading.name).expect("the program has named it")))
    }

    /// Adds all of `count` rows, or none.
    fn add(&self, py: Python, count: usize, encode: impl FnOnce(&Store) -> PyResult<Rows> + Send) -> PyResult<()> {
        match self.with(py, |input| input.extend_encoded(count, |store| encode(store).map_err(Refusal::Misfit))) {
            Ok(()) => Ok(()),
            Err(Refusal::Misfit(error)) => Err(error),
            Err(Refusal::Engine(error)) => Err(raised(error)),
        }
    }

    fn add_tuples<'py>(
        &self,
        py: Python<'py>,
        rows: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
    ) -> PyResult<()> {
        let heading = &*self.heading;
        let arity = heading.columns.len();
        let mut cells = Vec::new();
        let mut count = 0;
        for row in rows {
            let row = values::cells(&row?)?;
            if row.len() != arity {
                let problem = format!("`{}` takes one value for each column: {arity}, not {}", heading.name, row.len());
                return Err(DataError::new_err(format!("row {count}: {problem}")));
            }
            cells.extend(row);
            count += 1;
            if count % ROWS_PER_CHECK == 0 {
                py.check_signals()?;
            }
        }
        self.add(py, count, |store| {
            let mut rows = Rows::new(arity);
            let mut codes = Vec::new();
            for row in 0..count {
                codes.clear();
                for (number, cell) in cells[row * arity..][..arity].iter().enumerate() {
                    let column = Column { heading, number, store };
                    codes.push(column.code(row, cell.as_ref().map_err(|Foreign(shown)| column.misfit(row, shown))?)?);
                }
                rows.push(&codes);
            }
            Ok(rows)
        })
    }
}

#[pymethods]
impl Input {
    /// The names of the columns.
    #[getter]
    fn columns(&self) -> Vec<&'static str> {
        self.heading.columns.iter().map(|column| column.0).collect()
    }

    /// Adds a row. Adding one that is there already changes nothing.
    fn insert(&self, py: Python, row: Bound<PyAny>) -> PyResult<()> {
        match values::row(&row) {
            Ok(values) => self.with(py, |input| input.insert(values)).map_err(raised),
            // This way the error names the column.
            Err(_) => self.add_tuples(py, [Ok(row)].into_iter()),
        }
    }

    /// Adds rows, or those of a table that has Arrow's C stream interface. After an error nothing is added.
    ///
    /// A table that has the names of all columns is matched by name, and any other in order.
    fn extend(&self, py: Python, rows: &Bound<PyAny>) -> PyResult<()> {
        if !is_table(rows)? {
            return self.add_tuples(py, rows.try_iter()?);
        }
        let table = arrow::import::Table::read(rows)?;
        self.add(py, table.len(), |store| table.encode(&self.heading, store))
    }

    /// Removes a row, and says whether it was there.
    fn remove(&self, py: Python, row: &Bound<PyAny>) -> PyResult<bool> {
        let row = values::row(row)?;
        self.with(py, |input| input.remove(row)).map_err(raised)
    }

    /// Removes all rows.
    fn clear(&self, py: Python) -> PyResult<()> {
        self.with(py, |input| {
            input.clear();
            Ok(())
        })
    }

    /// Adds the rows of a fact file, read with the options of the relation's `.input`. After an error nothing is added.
    fn load(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |input| input.load(path)).map_err(raised)
    }

    /// Replaces a file, in one step, by one that `load` reads back.
    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |input| input.save(path)).map_err(raised)
    }

    fn __len__(&self, py: Python) -> PyResult<usize> {
        self.with(py, |input| Ok(input.len()))
    }

    fn __contains__(&self, py: Python, row: &Bound<PyAny>) -> PyResult<bool> {
        let row = values::row(row)?;
        self.with(py, |input| input.contains(row)).map_err(raised)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        let rows = self.with(py, |input| PyResult::Ok(Vec::from_iter(input.iter())))?;
        PyList::new(py, rows.iter().map(|row| values::tuple(py, row)).collect::<PyResult<Vec<_>>>()?)?.try_iter()
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        Ok(format!("<Input {}({}) with {} rows>", self.heading.name, self.columns().join(", "), self.__len__(py)?))
    }
}
