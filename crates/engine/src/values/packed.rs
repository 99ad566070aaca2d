//! Text and records as dictionaries hold them: short ones in place, which saves an allocation and a miss of the cache.

use super::usage::Usage;
use std::borrow::Borrow;

#[derive(Clone)]
pub(super) enum Text {
    Short(u8, [u8; 22]),
    Long(Box<str>),
}

impl Text {
    #[inline]
    pub fn new(text: &str, usage: &Usage) -> Text {
        padded(text.as_bytes())
            .map_or_else(|| Text::Long(boxed(text, usage)), |bytes| Text::Short(text.len() as u8, bytes))
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        match self {
            Text::Short(..) => str::from_utf8(self.borrow()).expect("the bytes were copied from a `str`"),
            Text::Long(text) => text,
        }
    }
}

impl Borrow<[u8]> for Text {
    #[inline]
    fn borrow(&self) -> &[u8] {
        match self {
            Text::Short(len, bytes) => &bytes[..usize::from(*len)],
            Text::Long(text) => text.as_bytes(),
        }
    }
}

#[derive(Clone)]
pub(super) enum Fields {
    Short(u8, [u32; 5]),
    Long(Box<[u32]>),
}

impl Fields {
    #[inline]
    pub fn new(codes: &[u32], usage: &Usage) -> Fields {
        padded(codes).map_or_else(|| Fields::Long(boxed(codes, usage)), |short| Fields::Short(codes.len() as u8, short))
    }
}

impl Borrow<[u32]> for Fields {
    #[inline]
    fn borrow(&self) -> &[u32] {
        match self {
            Fields::Short(len, codes) => &codes[..usize::from(*len)],
            Fields::Long(codes) => codes,
        }
    }
}

#[inline]
fn padded<T: Copy + Default, const N: usize>(items: &[T]) -> Option<[T; N]> {
    let mut array = [T::default(); N];
    array.get_mut(..items.len())?.copy_from_slice(items);
    Some(array)
}

fn boxed<'a, T: ?Sized>(value: &'a T, usage: &Usage) -> Box<T>
where
    Box<T>: From<&'a T>,
{
    usage.add(size_of_val(value));
    value.into()
}
