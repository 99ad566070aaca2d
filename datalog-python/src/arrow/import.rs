//! From a table to the rows of an input.

use super::CAPSULE;
use crate::errors::DataError;
use crate::values::Column;
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::{Decimal128Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrowPrimitiveType, PrimitiveArray, RecordBatch, RecordBatchReader, downcast_integer_array};
use arrow_schema::{ArrowError, DataType, SchemaRef};
use datalog_engine::Rows;
use datalog_engine::values::{HashedText, Kind, Store};
use datalog_files::header::letters;
use datalog_ir::schema::Heading;
use datalog_runtime::dynamic::Value;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::collections::BTreeSet;

/// Texts are interned so many at a time.
const TEXTS: usize = 4096;

pub struct Table {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// pandas shows such an index before the columns, but passes it after them.
    has_named_index: bool,
}

fn unreadable(cause: impl std::fmt::Display) -> PyErr {
    DataError::new_err(format!("cannot read the table: {cause}"))
}

impl Table {
    /// Takes all batches, which share the memory of `source`.
    pub fn read(source: &Bound<PyAny>) -> PyResult<Table> {
        let py = source.py();
        // The stream of a series has values, not rows.
        let is_series = source.get_type().hasattr("to_frame")?;
        let source = &if is_series { source.call_method0("to_frame")? } else { source.clone() };
        let capsule = source.call_method0("__arrow_c_stream__").map_err(|cause| {
            // pandas raises here for a column of mixed types, and names that.
            let is_about_data = cause.is_instance_of::<pyo3::exceptions::PyValueError>(py)
                || cause.is_instance_of::<pyo3::exceptions::PyTypeError>(py);
            if is_about_data { unreadable(cause) } else { cause }
        })?;
        let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(CAPSULE))?;
        // SAFETY: a foreign interface. A capsule of this name holds a valid stream, which its consumer may move out.
        #[allow(unsafe_code)]
        let reader = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr().cast()) }.map_err(unreadable)?;
        let schema = reader.schema();
        // A producer may compute its batches on threads that call Python.
        let batches = py.detach(|| reader.collect::<Result<_, ArrowError>>()).map_err(unreadable)?;
        let index_names = source.getattr("index").and_then(|index| index.getattr("names")?.extract::<Vec<Py<PyAny>>>());
        let has_named_index = index_names.is_ok_and(|names| names.iter().any(|name| !name.is_none(py)));
        Ok(Table { schema, batches, has_named_index })
    }

    pub fn len(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// The place in the table of each column of the input.
    fn places(&self, heading: &Heading) -> PyResult<Vec<usize>> {
        let names = Vec::from_iter(self.schema.fields().iter().map(|field| field.name().as_str()));
        let place_of = |wanted: &str| {
            let loosely = || names.iter().position(|name| letters(name) == letters(wanted));
            names.iter().position(|name| *name == wanted).or_else(loosely)
        };
        let by_name = Vec::from_iter(heading.columns.iter().map(|column| place_of(column.0)));
        if BTreeSet::from_iter(by_name.iter().flatten()).len() == by_name.len() {
            return Ok(by_name.into_iter().flatten().collect());
        }
        if self.has_named_index {
            let advice = "name its columns as the input's, or call `reset_index()`";
            return Err(DataError::new_err(format!(
                "a frame with a named index has no clear order of columns; {advice}"
            )));
        }
        // pandas adds its index, once that is no plain range.
        let width = names.iter().take_while(|name| !name.starts_with("__index_level_")).count();
        let is_misplaced = by_name.iter().enumerate().any(|(own, found)| found.is_some_and(|found| found != own));
        if width == by_name.len() && !is_misplaced {
            return Ok((0..width).collect());
        }
        let wanted = Vec::from_iter(heading.columns.iter().map(|column| column.0)).join(", ");
        Err(DataError::new_err(format!(
            "`{}` has the columns ({wanted}), but the table has ({}); give it those names, or as many columns in that order",
            heading.name,
            names.join(", ")
        )))
    }

    pub fn encode(&self, heading: &Heading, store: &Store) -> PyResult<Rows> {
        let mut columns = Vec::new();
        for (number, place) in self.places(heading)?.into_iter().enumerate() {
            let mut codes = Codes { column: Column { heading, number, store }, codes: Vec::with_capacity(self.len()) };
            // pandas makes floats of integers that have a gap, and the gap is what to report.
            let mut first_row = 0;
            for array in self.batches.iter().map(|batch| batch.column(place)) {
                let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
                if let Some(row) = nulls.and_then(|nulls| nulls.iter().position(|is_valid| !is_valid)) {
                    return Err(codes.column.misfit(first_row + row, "null; fill such gaps, or drop their rows"));
                }
                first_row += array.len();
            }
            self.batches.iter().try_for_each(|batch| codes.add(batch.column(place)))?;
            columns.push(codes.codes);
        }
        if columns.is_empty() {
            return Err(DataError::new_err(format!("`{}` has no columns; `insert(())` makes it true", heading.name)));
        }
        Ok(Rows::from_columns(columns))
    }
}

/// pandas makes floats of a column of integers that had gaps. One with more than `bits` bits may have been rounded.
fn integer_if_whole(float: f64, bits: u32) -> Value {
    let is_exact = float.fract() == 0.0 && float.abs() < (1_u64 << bits) as f64;
    if is_exact { Value::from(float as i64) } else { Value::from(float) }
}

/// The codes of a column so far.
struct Codes<'a> {
    column: Column<'a>,
    codes: Vec<u32>,
}

impl Codes<'_> {
    /// The array has no nulls.
    fn add(&mut self, array: &dyn Array) -> PyResult<()> {
        let takes_integers = !matches!(self.column.kind(), Kind::F32 | Kind::F64);
        downcast_integer_array!(
            array => self.add_numbers(array, Value::from),
            DataType::Float32 if takes_integers => {
                self.add_numbers(array.as_primitive::<Float32Type>(), |float| integer_if_whole(float.into(), f32::MANTISSA_DIGITS))
            }
            DataType::Float32 => self.add_numbers(array.as_primitive::<Float32Type>(), Value::from),
            DataType::Float64 if takes_integers => {
                self.add_numbers(array.as_primitive::<Float64Type>(), |float| integer_if_whole(float, f64::MANTISSA_DIGITS))
            }
            DataType::Float64 => self.add_numbers(array.as_primitive::<Float64Type>(), Value::from),
            DataType::Decimal128(_, 0) => self.add_numbers(array.as_primitive::<Decimal128Type>(), Value::from),
            DataType::Decimal128(_, scale) => {
                let whole = u32::try_from(*scale).ok().and_then(|scale| 10_i128.checked_pow(scale)).filter(|_| takes_integers);
                self.add_numbers(array.as_primitive::<Decimal128Type>(), |units| match whole {
                    Some(whole) if units % whole == 0 => Value::from(units / whole),
                    _ => Value::Float(units as f64 / 10_f64.powi((*scale).into())),
                })
            }
            DataType::Boolean => self.add_values(array.as_boolean().values().iter().map(Value::from)),
            DataType::Dictionary(..) => self.add_from_dictionary(array),
            _ => match texts(array) {
                Some(text) => self.add_texts((0..array.len()).map(text)),
                None => self.refuse(array),
            },
        )
    }

    fn refuse(&self, array: &dyn Array) -> PyResult<()> {
        let given = format!("a value of Arrow's type {}", array.data_type());
        if array.is_empty() { Ok(()) } else { Err(self.column.misfit(self.codes.len(), &given)) }
    }

    fn add_numbers<T: ArrowPrimitiveType>(
        &mut self,
        array: &PrimitiveArray<T>,
        value: impl Fn(T::Native) -> Value,
    ) -> PyResult<()> {
        self.add_values(array.values().iter().map(|&number| value(number)))
    }

    fn add_values(&mut self, values: impl Iterator<Item = Value>) -> PyResult<()> {
        for value in values {
            self.codes.push(self.column.code(self.codes.len(), &value)?);
        }
        Ok(())
    }

    fn add_texts<'t>(&mut self, mut texts: impl Iterator<Item = &'t str>) -> PyResult<()> {
        if self.column.kind() != Kind::Text {
            return self.add_values(texts.map(Value::from));
        }
        loop {
            let hashed = Vec::from_iter(texts.by_ref().take(TEXTS).map(HashedText::new));
            if hashed.is_empty() {
                return Ok(());
            }
            self.column.store.text_codes(&hashed, |code| self.codes.push(code));
        }
    }

    /// For a categorical column. Its dictionary may have values that no row has, and that need not fit.
    fn add_from_dictionary(&mut self, array: &dyn Array) -> PyResult<()> {
        let dictionary = array.as_any_dictionary();
        let keys = if array.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
        match texts(dictionary.values()) {
            Some(text) => self.add_texts(keys.into_iter().map(text)),
            None => keys.into_iter().try_for_each(|key| self.add(&dictionary.values().slice(key, 1))),
        }
    }
}

/// The text at each place, if the array has one of Arrow's types for text.
fn texts<'a>(array: &'a dyn Array) -> Option<Box<dyn Fn(usize) -> &'a str + 'a>> {
    fn reader<'a, A>(array: &'a A, value: fn(&'a A, usize) -> &'a str) -> Box<dyn Fn(usize) -> &'a str + 'a> {
        Box::new(move |place| value(array, place))
    }
    match array.data_type() {
        DataType::Utf8 => Some(reader(array.as_string::<i32>(), |array, place| array.value(place))),
        DataType::LargeUtf8 => Some(reader(array.as_string::<i64>(), |array, place| array.value(place))),
        DataType::Utf8View => Some(reader(array.as_string_view(), |array, place| array.value(place))),
        _ => None,
    }
}
