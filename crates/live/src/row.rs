//! The one type of data in a dataflow, so that its operators are compiled once, with the runtime.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

const SHORT: usize = 3;

/// Some codes. The flow knows how many, so a short row is simply padded with zeros.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Row {
    Short([u32; SHORT]),
    /// The second box keeps a row at sixteen bytes.
    Long(Box<Box<[u32]>>),
}

impl Row {
    pub const EMPTY: Row = Row::Short([0; SHORT]);

    #[inline]
    pub fn of(codes: impl ExactSizeIterator<Item = u32>) -> Row {
        if codes.len() > SHORT {
            return Row::Long(Box::new(codes.collect()));
        }
        let mut short = [0; SHORT];
        short.iter_mut().zip(codes).for_each(|(cell, code)| *cell = code);
        Row::Short(short)
    }

    pub fn new(codes: &[u32]) -> Row {
        Row::of(codes.iter().copied())
    }

    /// With the padding.
    #[inline]
    pub fn cells(&self) -> &[u32] {
        match self {
            Row::Short(codes) => codes,
            Row::Long(codes) => codes,
        }
    }

    #[inline]
    pub fn pick(&self, columns: &[usize]) -> Row {
        Row::of(columns.iter().map(|&column| self.cells()[column]))
    }

    /// The same in every process.
    pub fn checksum(&self) -> u64 {
        let step =
            |state: u64, &code: &u32| (state.rotate_left(29) ^ u64::from(code)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let state = self.cells().iter().fold(0x243F_6A88_85A3_08D3, step);
        state ^ state >> 32
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Row::Short(codes) => Ok::<_, &[u32]>(codes),
            Row::Long(codes) => Err(&***codes),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Row, D::Error> {
        let either = Result::<[u32; SHORT], Box<[u32]>>::deserialize(deserializer)?;
        Ok(either.map_or_else(|codes| Row::Long(Box::new(codes)), Row::Short))
    }
}
