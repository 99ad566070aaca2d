//! The codes of constants, which are known at compile time because a new store interns them first.

use datalog_frontend::program::{Constant, Scalar, Type, Value};
use proc_macro2::{Literal, TokenStream};
use quote::quote;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// These mirror the runtime's `values` module. The test of constants against the same values as inputs holds them to
/// it.
const INLINE: std::ops::Range<i64> = -(1 << 30)..1 << 31;
const INTERNED: u32 = 1 << 31;
const NIL: u32 = u32::MAX;

#[derive(Default)]
pub struct Constants {
    texts: RefCell<BTreeMap<String, u32>>,
    wide: RefCell<BTreeMap<u64, u32>>,
    records: RefCell<BTreeMap<Vec<u32>, u32>>,
}

fn intern<T: Ord>(table: &RefCell<BTreeMap<T, u32>>, value: T) -> u32 {
    let mut table = table.borrow_mut();
    let next = table.len() as u32;
    *table.entry(value).or_insert(next)
}

fn by_code<T: Clone>(table: &RefCell<BTreeMap<T, u32>>) -> Vec<T> {
    let mut entries: Vec<_> = table.borrow().clone().into_iter().collect();
    entries.sort_by_key(|entry| entry.1);
    entries.into_iter().map(|entry| entry.0).collect()
}

fn little_endian(codes: impl Iterator<Item = u32>) -> Literal {
    Literal::byte_string(&Vec::from_iter(codes.flat_map(u32::to_le_bytes)))
}

impl Constants {
    fn wide(&self, value: i64) -> u32 {
        if INLINE.contains(&value) { value as u32 } else { INTERNED | intern(&self.wide, value as u64) }
    }

    /// Nothing for 128-bit integers, which are interned as they are met.
    pub fn code(&self, Constant { ty, value }: &Constant) -> Option<u32> {
        Some(match (value, ty) {
            (_, Type::Scalar(Scalar::I128 | Scalar::U128)) => return None,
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
            (Value::Text(text), _) => intern(&self.texts, text.clone()),
            (Value::Nil, _) => NIL,
            (Value::Record { branch, fields }, _) => {
                let tag = branch.iter().map(|(nth, _)| Some(*nth as u32));
                let codes = tag.chain(fields.iter().map(|field| self.code(field))).collect::<Option<_>>()?;
                intern(&self.records, codes)
            }
        })
    }

    /// Facts, as the runtime's `Rows::from_bytes` reads them. One token is far quicker to compile than many.
    pub fn bytes(&self, rows: &[Vec<Constant>]) -> Literal {
        let codes = rows
            .iter()
            .flatten()
            .map(|constant| self.code(constant).expect("facts that hold 128-bit integers stay rules"));
        little_endian(codes)
    }

    /// The runtime's `Constants`. All other code must have been emitted.
    pub fn tables(&self) -> TokenStream {
        let (texts, wide) = (by_code(&self.texts), by_code(&self.wide));
        let records =
            by_code(&self.records).into_iter().flat_map(|codes| [codes.len() as u32].into_iter().chain(codes));
        let records = little_endian(records);
        quote!(__rt::Constants { texts: &[#(#texts),*], wide: &[#(#wide),*], records: #records })
    }
}
