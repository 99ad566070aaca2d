//! Python's values and rows, and the engine's.

use crate::errors::DataError;
use datalog_engine::values::{Kind, Store};
use datalog_ir::schema::Heading;
use datalog_runtime::dynamic::Value;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyFrozenSet, PyInt, PySet, PyString, PyTuple};

/// A value that no column takes, as a message shows it.
pub struct Foreign(pub String);

/// The scalars of NumPy count as Python's own.
pub fn value(object: &Bound<PyAny>) -> Result<Value, Foreign> {
    let integer = || object.extract::<i128>().map(Value::from).or_else(|_| object.extract::<u128>().map(Value::from));
    let converted = if let Ok(text) = object.cast::<PyString>() {
        text.to_str().map(Value::from)
    } else if object.is_instance_of::<PyBool>() {
        object.extract::<bool>().map(Value::from)
    } else if object.is_instance_of::<PyInt>() {
        object.extract::<i64>().map(Value::from).or_else(|_| integer())
    } else if object.is_instance_of::<PyFloat>() {
        object.extract::<f64>().map(Value::from)
    } else {
        let other = || object.extract::<bool>().map(Value::from).or_else(|_| object.extract::<f64>().map(Value::from));
        integer().or_else(|_| other())
    };
    converted.map_err(|_| {
        let shown = object.repr().map_or_else(|_| "a value".into(), |text| text.to_string_lossy().into_owned());
        Foreign(datalog_files::advice::excerpt(&shown))
    })
}

/// The values of a row: a tuple or another sequence, or a bare value for one column.
pub fn cells(row: &Bound<PyAny>) -> PyResult<Vec<Result<Value, Foreign>>> {
    if let Ok(tuple) = row.cast::<PyTuple>() {
        return Ok(tuple.iter().map(|cell| value(&cell)).collect());
    }
    // These can be iterated over, but not as values in an order.
    let is_one_value = row.is_instance_of::<PyString>()
        || row.is_instance_of::<PyBytes>()
        || row.is_instance_of::<PyDict>()
        || row.is_instance_of::<PySet>()
        || row.is_instance_of::<PyFrozenSet>();
    match row.try_iter() {
        Ok(cells) if !is_one_value => cells.map(|cell| Ok(value(&cell?))).collect(),
        _ => Ok(vec![value(row)]),
    }
}

/// The same, for a row whose columns the engine will check.
pub fn row(row: &Bound<PyAny>) -> PyResult<Vec<Value>> {
    let refuse = |place: usize, Foreign(shown)| {
        DataError::new_err(format!(
            "value {} is {shown}, but a column takes an int, a float, a bool or a str",
            place + 1
        ))
    };
    cells(row)?.into_iter().enumerate().map(|(place, cell)| cell.map_err(|foreign| refuse(place, foreign))).collect()
}

pub fn object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Integer(integer) => {
            i64::try_from(*integer).map_or_else(|_| integer.into_bound_py_any(py), |small| small.into_bound_py_any(py))
        }
        Value::Huge(integer) => integer.into_bound_py_any(py),
        Value::Float(float) => float.into_bound_py_any(py),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        text => text.to_string().into_bound_py_any(py),
    }
}

pub fn tuple<'py>(py: Python<'py>, row: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, row.iter().map(|value| object(py, value)).collect::<PyResult<Vec<_>>>()?)
}

/// One column of an input, as it takes values.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub heading: &'a Heading,
    pub number: usize,
    pub store: &'a Store,
}

impl Column<'_> {
    #[inline]
    pub fn kind(self) -> Kind {
        self.heading.columns[self.number].1
    }

    #[inline]
    pub fn code(self, row: usize, value: &Value) -> PyResult<u32> {
        value.encode(self.kind(), self.store).ok_or_else(|| self.misfit(row, &value.excerpt()))
    }

    /// Rows count from 0, as in Python.
    #[cold]
    pub fn misfit(self, row: usize, given: &str) -> PyErr {
        let (name, kind) = self.heading.columns[self.number];
        let wanted = datalog_files::value::describe(self.store, kind);
        DataError::new_err(format!(
            "row {row}: column `{name}` of `{}` takes {wanted}, but was given {given}",
            self.heading.name
        ))
    }
}
