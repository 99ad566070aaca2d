//! Counts how many rows and records refer to each interned value.

use super::dictionary::PAGE;
use super::scalar::interned;
use super::store::{NIL, Store};
use datalog_ir::program::Type;
use datalog_ir::schema::Kind;
use std::collections::BTreeMap;

/// Which values some counts are for. Records of two types can share a code and differ in what they refer to, so each
/// type has its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Text,
    Wide,
    /// Numbers of 128 bits, which are stored as records.
    Huge,
    Record(u32),
    Own(usize),
}

impl Class {
    /// Nothing for a type whose values are all their own codes.
    pub fn of(ty: Type) -> Option<Class> {
        if let Type::Own(own) = ty { Some(Class::Own(own)) } else { Class::of_kind(ty.kind()) }
    }

    fn of_kind(kind: Kind) -> Option<Class> {
        match kind {
            Kind::Text => Some(Class::Text),
            Kind::I64 | Kind::U64 | Kind::Isize | Kind::Usize | Kind::F64 => Some(Class::Wide),
            Kind::I128 | Kind::U128 => Some(Class::Huge),
            Kind::Record(shape) => Some(Class::Record(shape)),
            _ => None,
        }
    }

    /// The number of a value in its dictionary, if it is there.
    #[inline]
    pub fn number(self, code: u32) -> Option<u32> {
        match self {
            Class::Wide => interned(code),
            Class::Record(_) => Some(code).filter(|&code| code != NIL),
            _ => Some(code),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Change {
    Hold,
    Release,
}

#[derive(Default)]
pub(super) struct References(BTreeMap<Class, Counts>);

#[derive(Default)]
struct Counts {
    pages: Vec<Option<Box<[u32; PAGE]>>>,
    /// How many of them are not zero.
    held: usize,
}

impl Counts {
    /// Says whether the value has got its first reference, or lost its last. A count that reaches the limit stays there.
    #[inline]
    fn change(&mut self, number: u32, change: Change) -> bool {
        let page = number as usize / PAGE;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        let count = &mut self.pages[page].get_or_insert_with(|| Box::new([0; PAGE]))[number as usize % PAGE];
        match change {
            _ if *count == u32::MAX => false,
            Change::Hold => {
                *count += 1;
                self.held += usize::from(*count == 1);
                *count == 1
            }
            Change::Release => {
                *count -= 1;
                self.held -= usize::from(*count == 0);
                *count == 0
            }
        }
    }
}

impl References {
    /// For one more or one less reference to each of `codes`.
    pub fn change(&mut self, class: Class, codes: &[u32], change: Change, store: &Store) {
        let numbers = codes.iter().filter_map(|&code| class.number(code));
        if !matches!(class, Class::Record(_)) {
            let counts = self.0.entry(class).or_default();
            return numbers.for_each(|number| _ = counts.change(number, change));
        }
        let mut pending = Vec::from_iter(numbers.map(|number| (class, number)));
        while let Some((class, number)) = pending.pop() {
            if self.0.entry(class).or_default().change(number, change)
                && let Class::Record(shape) = class
                && let Some((branch, codes)) = store.fields(shape, number)
            {
                let inner = branch.fields.iter().zip(codes).filter_map(|(field, &code)| {
                    let class = Class::of_kind(field.1)?;
                    Some((class, class.number(code)?))
                });
                pending.extend(inner);
            }
        }
    }

    /// At least as many as there are values of these classes with a reference.
    pub fn held(&self, is_meant: impl Fn(Class) -> bool) -> usize {
        self.0.iter().filter(|(class, _)| is_meant(**class)).map(|(_, counts)| counts.held).sum()
    }

    /// For each page of a dictionary, a bit for each value that has a reference or is among its first `constants`. Pages
    /// of counts that are all zero are freed.
    pub fn mark(&mut self, is_meant: impl Fn(Class) -> bool, constants: usize) -> Vec<u128> {
        let mut bits = vec![0; constants.div_ceil(PAGE)];
        (0..constants).for_each(|number| bits[number / PAGE] |= 1 << (number % PAGE));
        for (_, counts) in self.0.iter_mut().filter(|(class, _)| is_meant(**class)) {
            bits.resize(bits.len().max(counts.pages.len()), 0);
            for (bits, page) in bits.iter_mut().zip(&mut counts.pages) {
                let counts = page.iter().flat_map(|counts| counts.iter().rev());
                let held = counts.fold(0, |held, &count| held << 1 | u128::from(count > 0));
                *bits |= held;
                page.take_if(|_| held == 0);
            }
            counts.pages.truncate(counts.pages.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
            counts.pages.shrink_to_fit();
        }
        bits
    }
}
