//! Operations on text. Positions and lengths are in bytes.

use super::fault::Fault;
use super::number::{Exact, Number};
use std::borrow::Cow;

/// Up to `len` bytes from `start`; all the rest if `len` is negative, and nothing if `start` is outside the text.
/// The part of a character that is cut becomes U+FFFD.
pub fn substr(text: &str, start: i64, len: i64) -> Cow<'_, str> {
    let rest = usize::try_from(start).ok().and_then(|start| text.as_bytes().get(start..)).unwrap_or_default();
    String::from_utf8_lossy(&rest[..usize::try_from(len).unwrap_or(usize::MAX).min(rest.len())])
}

/// Reads a decimal number, or an integer after `0x` or `0b`. As in Soufflé, what follows the number is ignored.
pub fn parse_number<T: Number + std::str::FromStr>(text: &str) -> Result<T, Fault> {
    let trimmed = text.trim();
    let (sign, digits) = trimmed.strip_prefix('-').map_or((1, trimmed), |digits| (-1, digits));
    let in_radix = |prefix, radix| i128::from_str_radix(digits.strip_prefix(prefix)?, radix).ok()?.checked_mul(sign);
    let other = || match in_radix("0x", 16).or_else(|| in_radix("0b", 2)) {
        Some(value) => T::from_exact::<false>(Exact::Signed(value)),
        None if digits.starts_with("0x") => None,
        None => leading_number(trimmed, matches!(T::ZERO.exact(), Exact::Float(_))).parse().ok(),
    };
    let failed = || Fault::new(format_args!("{text:?} is not a number of type `{}`", std::any::type_name::<T>()));
    trimmed.parse().ok().or_else(other).ok_or_else(failed)
}

/// The sign and digits at the start of `text`, and for a float also the fraction and the exponent.
fn leading_number(text: &str, is_float: bool) -> &str {
    fn after_digits(text: &str) -> &str {
        text.trim_start_matches(|c: char| c.is_ascii_digit())
    }
    fn after_sign(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let mut rest = after_digits(after_sign(text));
    if is_float {
        rest = rest.strip_prefix('.').map_or(rest, after_digits);
        let exponent = rest.strip_prefix(['e', 'E']).map(after_sign);
        rest = exponent.filter(|digits| after_digits(digits).len() < digits.len()).map_or(rest, after_digits);
    }
    &text[..text.len() - rest.len()]
}
