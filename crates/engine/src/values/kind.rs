//! Orders and hashes values of any kind.

use super::hash::Tie;
use super::scalar::Scalar;
use super::store::Store;
use datalog_ir::schema::{Branch, Kind};
use std::cmp::Ordering;

/// Evaluates `$scalar` with `$T` as the type of a scalar kind; the other arms follow.
#[macro_export]
macro_rules! with_scalar {
    ($kind:expr, $T:ident => $scalar:expr, $($others:tt)*) => {
        $crate::with_scalar!(@ $kind, $T, $scalar, { $($others)* },
            I8 i8 I16 i16 I32 i32 I64 i64 I128 i128 Isize isize U8 u8 U16 u16 U32 u32 U64 u64 U128 u128 Usize usize
            F32 f32 F64 f64 Bool bool Char char)
    };
    (@ $kind:expr, $T:ident, $scalar:expr, { $($others:tt)* }, $($variant:ident $type:ident)*) => {
        match $kind {
            $($crate::values::Kind::$variant => { type $T = $type; $scalar })*
            $($others)*
        }
    };
}

impl Store {
    /// The branch and the fields of a record, or nothing for `nil`.
    pub fn fields(&self, shape: u32, code: u32) -> Option<(&Branch, &[u32])> {
        let branches = &self.shape(shape).branches;
        let packed = self.unpack(code)?;
        Some(if branches[0].name.is_some() {
            (&branches[packed[0] as usize], &packed[1..])
        } else {
            (&branches[0], packed)
        })
    }

    /// Orders two values of a kind: records by branch and then by fields, with `nil` first.
    #[inline]
    pub fn compare(&self, kind: Kind, a: u32, b: u32) -> Ordering {
        let mut next = Some((kind, a, b));
        let mut pending = Vec::new();
        while let Some((kind, a, b)) = next {
            let order = with_scalar!(kind, T => T::decode(a, self).rank().cmp(&T::decode(b, self).rank()),
                _ if a == b => Ordering::Equal,
                Kind::Text => self.text_bytes(a).cmp(self.text_bytes(b)),
                Kind::Opaque => a.cmp(&b),
                Kind::Record(shape) => match (self.fields(shape, a), self.fields(shape, b)) {
                    (Some((branch, a)), Some((other, b))) if branch.name == other.name => {
                        let fields = branch.fields.iter().zip(a.iter().zip(b));
                        pending.extend(fields.map(|(field, (&a, &b))| (field.1, a, b)).rev());
                        Ordering::Equal
                    }
                    _ => self.unpack(a).cmp(&self.unpack(b)),
                },
            );
            if order.is_ne() {
                return order;
            }
            next = pending.pop();
        }
        Ordering::Equal
    }

    /// A hash of the first few values in a record, which does not depend on their codes.
    #[inline]
    pub fn fingerprint(&self, kind: Kind, code: u32) -> u32 {
        let mut tie = Tie::new(None);
        let mut pending = vec![(kind, code)];
        for bit in 0..64 {
            let Some(&(kind, code)) = pending.get(bit) else { break };
            tie = with_scalar!(kind, T => tie.with(T::decode(code, self).rank()),
                Kind::Text => tie.with(self.text(code)),
                Kind::Opaque => tie.with(code),
                Kind::Record(shape) => tie.with(self.fields(shape, code).map(|(branch, fields)| {
                    pending.extend(branch.fields.iter().map(|field| field.1).zip(fields.iter().copied()));
                    branch.name
                })),
            );
        }
        tie.finish()
    }
}
