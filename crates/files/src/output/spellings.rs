//! Remembers how the latest values of each column were spelled. A large relation repeats few values many times.

/// What fills half a cache line with its code and its length.
const LONGEST: usize = 27;

/// For all columns together. They should stay in the processor's cache.
const MOST_SPELLINGS: usize = 1 << 15;

/// Setting a place up must cost far less than spelling the rows.
const ROWS_FOR_EACH_PLACE: usize = 16;

/// For each place. It is enough to fill them a few times over.
const FIRST_CREDIT: usize = 4;

#[derive(Clone, Copy, Default)]
struct Spelling {
    code: u32,
    /// Zero for a place that is unused.
    len: u8,
    bytes: [u8; LONGEST],
}

/// Those of one column. Each value has one place, which the last bits of its code give.
#[derive(Clone, Default)]
pub(super) struct Spellings {
    /// A power of two of them, or none.
    places: Vec<Spelling>,
    /// Each value that is known adds one, and each other takes one. At zero the column has too few repeats, and gives up.
    credit: usize,
}

impl Spellings {
    pub fn for_each_column(columns: usize, rows: usize) -> Vec<Spellings> {
        let most = (rows / ROWS_FOR_EACH_PLACE).min(MOST_SPELLINGS / columns.max(1));
        let places = most.checked_ilog2().map_or(0, |bits| 1 << bits);
        vec![Spellings { places: vec![Spelling::default(); places], credit: FIRST_CREDIT * places }; columns]
    }

    #[inline]
    fn place(&mut self, code: u32) -> Option<&mut Spelling> {
        let last = self.places.len().checked_sub(1)?;
        self.places.get_mut(code as usize & last)
    }

    /// Says whether it knows the value.
    #[inline]
    pub fn append(&mut self, code: u32, out: &mut Vec<u8>) -> bool {
        let Some(known) = self.place(code).filter(|known| known.code == code && known.len > 0) else { return false };
        // Growing by a fixed amount and cutting back is a few stores, where a copy of `len` bytes is a call.
        let end = out.len() + usize::from(known.len);
        out.extend_from_slice(&known.bytes);
        out.truncate(end);
        self.credit += 1;
        true
    }

    #[inline]
    pub fn remember(&mut self, code: u32, bytes: &[u8]) {
        let Some(spelling) = self.place(code) else { return };
        if bytes.len() <= LONGEST {
            spelling.code = code;
            spelling.len = bytes.len() as u8;
            spelling.bytes[..bytes.len()].copy_from_slice(bytes);
        }
        self.credit -= 1;
        if self.credit == 0 {
            self.places = Vec::new();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_known_until_another_takes_its_place() {
        let mut spellings = Spellings::for_each_column(1, 4 * ROWS_FOR_EACH_PLACE).remove(0);
        let known = |spellings: &mut Spellings, code| {
            let mut line = b"> ".to_vec();
            spellings.append(code, &mut line).then_some(line)
        };
        spellings.remember(1, b"one");
        spellings.remember(2, &[b'x'; LONGEST + 1]);
        assert_eq!(known(&mut spellings, 1).as_deref(), Some(&b"> one"[..]));
        assert_eq!([0, 2, 5].map(|code| known(&mut spellings, code)), [None, None, None]);
        spellings.remember(5, b"five");
        assert_eq!(known(&mut spellings, 1), None);

        (6..100).for_each(|code| spellings.remember(code, b"distinct"));
        assert_eq!(known(&mut spellings, 99), None);
    }
}
