//! Numbers the values of a domain 0..n, so that a look-up is an array index and a set is dense.

use super::keys::{ABSENT, Keys};
use super::rows::Rows;

/// A two-way map between the codes of a domain and its ids. The default maps every code to itself.
#[derive(Default)]
pub struct Domain {
    len: usize,
    /// The code of each id; empty where ids are codes.
    codes: Vec<u32>,
    ids: Ids,
}

#[derive(Default)]
enum Ids {
    #[default]
    Codes,
    /// Indexed by code.
    Array(Vec<u32>),
    Hashed(Keys),
}

/// Codes are indexed by an array where the largest is at most this many times the number of values.
const ARRAY_SPREAD: usize = 8;

impl Domain {
    /// Numbers `constants` and the values in `columns`, each a source and one of its columns, and replaces the codes
    /// in those columns by ids.
    pub fn number(sources: &mut [Rows], columns: &[(usize, usize)], constants: &[u32]) -> Domain {
        let lists = || columns.iter().map(|&(source, column)| sources[source].column(column)).chain([constants]);
        let total: usize = lists().map(<[u32]>::len).sum();
        let span =
            lists().map(|list| list.iter().fold(0, |most, &code| most.max(code))).max().unwrap_or(0) as usize + 1;
        if span <= 256 {
            return Domain { len: span, ..Domain::default() };
        }
        if span > ARRAY_SPREAD * total + 4096 {
            let mut keys = Keys::default();
            for &(source, column) in columns {
                sources[source].map_column(column, |code| keys.slot(&[code]));
            }
            constants.iter().for_each(|&code| _ = keys.slot(&[code]));
            let codes = (0..keys.len() as u32).map(|id| keys.key(id, 1)[0]).collect();
            return Domain { len: keys.len(), codes, ids: Ids::Hashed(keys) };
        }
        let Some(codes) = sparse_codes(span, lists()) else { return Domain { len: span, ..Domain::default() } };
        let mut ids = vec![ABSENT; span];
        (0..).zip(&codes).for_each(|(id, &code)| ids[code as usize] = id);
        for &(source, column) in columns {
            sources[source].map_column(column, |code| ids[code as usize]);
        }
        Domain { len: codes.len(), codes, ids: Ids::Array(ids) }
    }

    /// The number of ids.
    #[inline]
    pub fn size(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn code(&self, id: u32) -> u32 {
        self.codes.get(id as usize).copied().unwrap_or(id)
    }

    /// The id of a code. For a code outside the domain it is one that no relation holds.
    pub fn id(&self, code: u32) -> u32 {
        match &self.ids {
            Ids::Codes => code,
            Ids::Array(ids) => ids.get(code as usize).copied().unwrap_or(ABSENT),
            Ids::Hashed(keys) => keys.find(&[code]),
        }
    }
}

/// The distinct codes in order, unless they fill half of `0..span` and so can be their own ids.
fn sparse_codes<'a>(span: usize, lists: impl Iterator<Item = &'a [u32]>) -> Option<Vec<u32>> {
    let (mut seen, mut distinct) = (vec![false; span], 0);
    for chunk in lists.flat_map(|list| list.chunks(4096)) {
        for &code in chunk {
            distinct += usize::from(!std::mem::replace(&mut seen[code as usize], true));
        }
        if distinct * 2 >= span {
            return None;
        }
    }
    let (mut codes, mut len) = (vec![0; distinct + 1], 0);
    for (code, &seen) in (0..).zip(&seen) {
        codes[len] = code;
        len += usize::from(seen);
    }
    codes.pop();
    Some(codes)
}
