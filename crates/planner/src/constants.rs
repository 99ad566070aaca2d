//! The codes of constants, which are known in advance because a new store interns them first.

use datalog_ir::program::{Constant, Scalar, Type, Value};
use std::collections::BTreeMap;

/// These mirror the engine's `values` module. The test of constants against the same values as inputs holds them to it.
const INLINE: std::ops::Range<i64> = -(1 << 30)..1 << 31;
const INTERNED: u32 = 1 << 31;
const NIL: u32 = u32::MAX;

#[derive(Default)]
pub struct Constants {
    texts: BTreeMap<String, u32>,
    wide: BTreeMap<u64, u32>,
    records: BTreeMap<Vec<u32>, u32>,
}

fn intern<T: Ord>(table: &mut BTreeMap<T, u32>, value: T) -> u32 {
    let next = table.len() as u32;
    *table.entry(value).or_insert(next)
}

fn in_order_of_codes<T>(table: BTreeMap<T, u32>) -> Vec<T> {
    let mut entries = Vec::from_iter(table);
    entries.sort_by_key(|entry| entry.1);
    entries.into_iter().map(|entry| entry.0).collect()
}

impl Constants {
    /// The reverse of [`Constants::finish`].
    pub fn of(listed: &datalog_ir::Constants) -> Constants {
        Constants {
            texts: listed.texts.iter().cloned().zip(0..).collect(),
            wide: listed.wide.iter().copied().zip(0..).collect(),
            records: listed.records.iter().cloned().zip(0..).collect(),
        }
    }

    fn wide(&mut self, value: i64) -> u32 {
        if INLINE.contains(&value) { value as u32 } else { INTERNED | intern(&mut self.wide, value as u64) }
    }

    pub fn code(&mut self, Constant { ty, value }: &Constant) -> u32 {
        match (value, ty) {
            (Value::Integer(value), Type::Scalar(Scalar::I128 | Scalar::U128)) => {
                intern(&mut self.records, [0, 32, 64, 96].map(|shift| (value >> shift) as u32).into())
            }
            (Value::Integer(value), Type::Scalar(Scalar::I64 | Scalar::U64 | Scalar::Isize | Scalar::Usize)) => {
                self.wide(*value as i64)
            }
            (Value::Integer(value), _) => *value as u32,
            (Value::Float(bits), _) => {
                let value = f64::from_bits(*bits);
                let sign = if value < 0.0 { -1 } else { 1 };
                match ty {
                    Type::Scalar(Scalar::F32) => (sign * i64::from((value.abs() as f32).to_bits())) as u32,
                    _ => self.wide(sign * value.abs().to_bits() as i64),
                }
            }
            (Value::Bool(value), _) => u32::from(*value),
            (Value::Char(value), _) => u32::from(*value),
            (Value::Text(text), _) => intern(&mut self.texts, text.clone()),
            (Value::Nil, _) => NIL,
            (Value::Record { branch, fields }, _) => {
                let tag = branch.iter().map(|(number, _)| *number as u32);
                let codes = tag.chain(fields.iter().map(|field| self.code(field))).collect();
                intern(&mut self.records, codes)
            }
        }
    }

    /// The codes of some rows, one after the other.
    pub fn codes(&mut self, rows: &[Vec<Constant>]) -> Vec<u32> {
        rows.iter().flatten().map(|constant| self.code(constant)).collect()
    }

    pub fn finish(self) -> datalog_ir::Constants {
        datalog_ir::Constants {
            texts: in_order_of_codes(self.texts),
            wide: in_order_of_codes(self.wide),
            records: in_order_of_codes(self.records),
        }
    }
}
