//! From an output to a stream of one batch.

use super::CAPSULE;
use crate::errors::DataError;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type};
use arrow_array::types::{UInt8Type, UInt16Type, UInt32Type, UInt64Type};
use arrow_array::{ArrayRef, ArrowPrimitiveType, BooleanArray, Decimal128Array, LargeStringArray, PrimitiveArray};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchOptions};
use arrow_schema::{ArrowError, Field, Schema};
use datalog_engine::values::{Kind, Scalar, Store};
use datalog_runtime::dynamic::Output;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use std::sync::Arc;

/// The most that Arrow's decimals of 128 bits have.
const DIGITS: u8 = 38;

pub fn stream<'py>(py: Python<'py>, output: &Output) -> PyResult<Bound<'py, PyCapsule>> {
    let unfit = |cause| DataError::new_err(format!("`{}` does not fit an Arrow table: {cause}", output.name()));
    let batch = py.detach(|| batch(output)).map_err(unfit)?;
    let schema = batch.schema();
    let reader = Box::new(RecordBatchIterator::new([Ok(batch)], schema));
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(reader), CAPSULE)
}

fn batch(output: &Output) -> Result<RecordBatch, ArrowError> {
    let (heading, found, store) = output.encoded();
    let rows = found.rows();
    let arrays = heading.columns.iter().enumerate().map(|(number, column)| array(column.1, rows.column(number), store));
    let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
    let fields = heading
        .columns
        .iter()
        .zip(&arrays)
        .map(|(column, array)| Field::new(column.0, array.data_type().clone(), false));
    let schema = Arc::new(Schema::new(Vec::from_iter(fields)));
    RecordBatch::try_new_with_options(schema, arrays, &RecordBatchOptions::new().with_row_count(Some(rows.len())))
}

fn array(kind: Kind, codes: &[u32], store: &Store) -> Result<ArrayRef, ArrowError> {
    let each = codes.iter().copied();
    Ok(match kind {
        Kind::I8 => numbers::<Int8Type>(codes, store),
        Kind::I16 => numbers::<Int16Type>(codes, store),
        Kind::I32 => numbers::<Int32Type>(codes, store),
        Kind::I64 | Kind::Isize => numbers::<Int64Type>(codes, store),
        Kind::U8 => numbers::<UInt8Type>(codes, store),
        Kind::U16 => numbers::<UInt16Type>(codes, store),
        Kind::U32 => numbers::<UInt32Type>(codes, store),
        Kind::U64 | Kind::Usize => numbers::<UInt64Type>(codes, store),
        Kind::F32 => numbers::<Float32Type>(codes, store),
        Kind::F64 => numbers::<Float64Type>(codes, store),
        Kind::I128 => decimals(each.map(|code| i128::decode(code, store)))?,
        Kind::U128 => decimals(each.map(|code| u128::decode(code, store).try_into().unwrap_or(i128::MAX)))?,
        Kind::Bool => Arc::new(BooleanArray::from(Vec::from_iter(each.map(|code| bool::decode(code, store))))),
        Kind::Text => Arc::new(LargeStringArray::from_iter_values(each.map(|code| store.text(code)))),
        Kind::Char | Kind::Record(_) | Kind::Opaque => {
            Arc::new(LargeStringArray::from_iter_values(each.map(|code| store.show(kind, code))))
        }
    })
}

fn numbers<T: ArrowPrimitiveType<Native: Scalar>>(codes: &[u32], store: &Store) -> ArrayRef {
    Arc::new(PrimitiveArray::<T>::from_iter_values(codes.iter().map(|&code| T::Native::decode(code, store))))
}

fn decimals(integers: impl Iterator<Item = i128>) -> Result<ArrayRef, ArrowError> {
    let array = Decimal128Array::from_iter_values(integers).with_precision_and_scale(DIGITS, 0)?;
    array.validate_decimal_precision(DIGITS)?;
    Ok(Arc::new(array))
}
