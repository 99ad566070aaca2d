//! Sorts codes by their values. Each value is looked up a few times, and not once for each comparison.

use super::{Kind, Scalar, Store, with_scalar};
use crate::storage::sorting::sort_numbers;

/// So many bytes of a text go into a key. Its last byte says how many of them the text has.
const TEXT_BYTES: usize = 7;

/// A code, with a number that orders as its value does, or as a part of that.
type Keyed = (u64, u32);

impl Store {
    /// Puts distinct codes in the order of [`Store::compare`].
    pub fn sort(&self, kind: Kind, codes: &mut [u32]) {
        if matches!(kind, Kind::I128 | Kind::U128 | Kind::Record(_) | Kind::Opaque) {
            return sort_numbers(codes, &|left, right| self.compare(kind, left, right));
        }
        let key = |code| with_scalar!(kind, T => T::decode(code, self).key() as u64, _ => 0);
        let mut keyed = Vec::from_iter(codes.iter().map(|&code| (key(code), code)));
        if kind == Kind::Text {
            self.sort_texts(&mut keyed);
        } else {
            sort_by_keys(&mut keyed);
        }
        codes.iter_mut().zip(keyed).for_each(|(place, (_, code))| *place = code);
    }

    /// Sorts by the first bytes, and then the texts that agree in those by the next.
    fn sort_texts(&self, all: &mut [Keyed]) {
        let mut unsorted = vec![(all, 0)];
        while let Some((texts, offset)) = unsorted.pop() {
            texts.iter_mut().for_each(|(key, code)| *key = text_key(&self.text_bytes(*code)[offset..]));
            sort_by_keys(texts);
            let ties = texts.chunk_by_mut(|left, right| left.0 == right.0).filter(|tied| tied.len() > 1);
            unsorted.extend(ties.map(|tied| (tied, offset + TEXT_BYTES)));
        }
    }
}

/// Distinct texts have the same key only if both have all of its bytes.
fn text_key(text: &[u8]) -> u64 {
    let length = text.len().min(TEXT_BYTES);
    let mut key = [0; 8];
    key[..length].copy_from_slice(&text[..length]);
    key[TEXT_BYTES] = length as u8;
    u64::from_be_bytes(key)
}

fn sort_by_keys(keyed: &mut [Keyed]) {
    keyed.sort_unstable_by_key(|&(key, _)| key);
}
