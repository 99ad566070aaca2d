//! A planned program as bytes, which generated code holds as one literal. As tokens it would take rustc minutes.
//!
//! The bytes are read only by the version that wrote them, so they have no format to keep.

mod types;

use crate::plan::{Limit, Limits, TermLimit};
use crate::{Name, intern};
use std::sync::Arc;

pub trait Codec: Sized {
    fn encode(&self, out: &mut Vec<u8>);
    /// Reads a value from the start of `bytes`, and steps over it.
    fn decode(bytes: &mut &[u8]) -> Self;
}

fn take<'a>(bytes: &mut &'a [u8], len: usize) -> &'a [u8] {
    bytes.split_off(..len).expect("the bytes are those that were encoded")
}

/// Seven bits to a byte, the lowest first. The top bit says that more follow.
impl Codec for u64 {
    fn encode(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline(never)]
    fn decode(bytes: &mut &[u8]) -> u64 {
        let len = 1 + bytes.iter().take_while(|&&byte| byte >= 0x80).count();
        take(bytes, len).iter().rfold(0, |high, byte| high << 7 | u64::from(byte & 0x7F))
    }
}

macro_rules! as_u64 {
    ($($type:ty: $decode:expr),*) => {$(
        impl Codec for $type {
            fn encode(&self, out: &mut Vec<u8>) {
                (*self as u64).encode(out);
            }

            fn decode(bytes: &mut &[u8]) -> Self {
                $decode(u64::decode(bytes))
            }
        }
    )*};
}

as_u64!(usize: |number| number as usize, u32: |number| number as u32, bool: |number| number != 0);
as_u64!(char: |number| char::from_u32(number as u32).unwrap_or_default());

impl Codec for i128 {
    fn encode(&self, out: &mut Vec<u8>) {
        ((*self >> 64) as u64, *self as u64).encode(out);
    }

    fn decode(bytes: &mut &[u8]) -> i128 {
        let (high, low) = <(u64, u64)>::decode(bytes);
        i128::from(high) << 64 | i128::from(low)
    }
}

fn encode_text(text: &str, out: &mut Vec<u8>) {
    text.len().encode(out);
    out.extend_from_slice(text.as_bytes());
}

#[inline(never)]
fn decode_text<'a>(bytes: &mut &'a [u8]) -> &'a str {
    let len = usize::decode(bytes);
    str::from_utf8(take(bytes, len)).expect("text was encoded")
}

impl Codec for String {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_text(self, out);
    }

    fn decode(bytes: &mut &[u8]) -> String {
        decode_text(bytes).into()
    }
}

impl Codec for Name {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_text(self, out);
    }

    fn decode(bytes: &mut &[u8]) -> Name {
        intern(decode_text(bytes))
    }
}

fn encode_list<T: Codec>(items: &[T], out: &mut Vec<u8>) {
    items.len().encode(out);
    items.iter().for_each(|item| item.encode(out));
}

impl<T: Codec> Codec for Vec<T> {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_list(self, out);
    }

    #[inline(never)]
    fn decode(bytes: &mut &[u8]) -> Vec<T> {
        (0..usize::decode(bytes)).map(|_| T::decode(bytes)).collect()
    }
}

impl<T: Codec> Codec for Arc<[T]> {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_list(self, out);
    }

    fn decode(bytes: &mut &[u8]) -> Arc<[T]> {
        Vec::decode(bytes).into()
    }
}

impl<T: Codec> Codec for [T; 2] {
    fn encode(&self, out: &mut Vec<u8>) {
        self.iter().for_each(|item| item.encode(out));
    }

    fn decode(bytes: &mut &[u8]) -> [T; 2] {
        [T::decode(bytes), T::decode(bytes)]
    }
}

impl<T: Codec> Codec for Option<T> {
    fn encode(&self, out: &mut Vec<u8>) {
        encode_list(self.as_slice(), out);
    }

    fn decode(bytes: &mut &[u8]) -> Option<T> {
        bool::decode(bytes).then(|| T::decode(bytes))
    }
}

macro_rules! pointers {
    ($($Pointer:ident),*) => {$(
        impl<T: Codec> Codec for $Pointer<T> {
            fn encode(&self, out: &mut Vec<u8>) {
                T::encode(self, out);
            }

            fn decode(bytes: &mut &[u8]) -> Self {
                $Pointer::new(T::decode(bytes))
            }
        }
    )*};
}

pointers!(Box, Arc);

macro_rules! tuples {
    ($(($($T:ident $field:tt),*))*) => {$(
        impl<$($T: Codec),*> Codec for ($($T,)*) {
            fn encode(&self, out: &mut Vec<u8>) {
                $(self.$field.encode(out);)*
            }

            fn decode(bytes: &mut &[u8]) -> Self {
                ($($T::decode(bytes),)*)
            }
        }
    )*};
}

macro_rules! generic_structs {
    ($($Type:ident { $($field:ident)* })*) => {$(
        impl<T: Codec> Codec for $Type<T> {
            fn encode(&self, out: &mut Vec<u8>) {
                $(self.$field.encode(out);)*
            }

            fn decode(bytes: &mut &[u8]) -> Self {
                $Type { $($field: Codec::decode(bytes)),* }
            }
        }
    )*};
}

generic_structs!(Limit { value is_strict } Limits { lower upper second terms } TermLimit { operations side limit });
tuples!((A 0, B 1) (A 0, B 1, C 2));

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_and_leave_the_rest() {
        let value = (vec![0, 127, 128, u64::MAX], Some(("é".to_string(), i128::MIN + 1)), ['\u{10FFFF}', 'a']);
        let mut bytes = Vec::new();
        value.encode(&mut bytes);
        bytes.push(7);
        let mut rest = &bytes[..];
        assert_eq!(value, Codec::decode(&mut rest));
        assert_eq!(rest, [7]);
    }
}
