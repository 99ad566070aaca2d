//! Numbers that go into a column whose type is known only at run time.

/// Evaluates `$then` with the number `$exact` as a `$number` of the type `$kind`, if it fits that. A float fits only floats.
macro_rules! with_number {
    ($exact:expr, $kind:expr, $number:ident => $then:expr) => {
        $crate::api::number::with_number!($exact, $kind, $number, $then;
            I8 i8 I16 i16 I32 i32 I64 i64 I128 i128 Isize isize U8 u8 U16 u16 U32 u32 U64 u64 U128 u128 Usize usize F32 f32 F64 f64)
    };
    ($exact:expr, $kind:expr, $number:ident, $then:expr; $($variant:ident $type:ident)*) => {
        match ($exact, $kind) {
            (Exact::Float(_), kind) if !matches!(kind, Kind::F32 | Kind::F64) => None,
            $((exact, Kind::$variant) => $type::from_exact::<false>(exact).map(|$number| $then),)*
            _ => None,
        }
    };
}
pub(crate) use with_number;
