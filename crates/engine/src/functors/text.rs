//! Operations on text. Positions and lengths are in bytes.

use super::fault::Fault;
use super::number::{Exact, Number, convert};
use crate::{Error, Meter};
use std::borrow::Cow;
use std::str::FromStr;

#[inline]
pub fn cat(texts: &[&str]) -> String {
    texts.concat()
}

#[inline]
pub fn contains(part: &str, text: &str) -> bool {
    text.contains(part)
}

#[inline]
pub fn starts_with(text: &str, part: &str) -> bool {
    text.starts_with(part)
}

#[inline]
pub fn ends_with(text: &str, part: &str) -> bool {
    text.ends_with(part)
}

pub fn index_of(text: &str, part: &str) -> Option<i64> {
    text.find(part).map(|position| position as i64)
}

pub fn lower(text: &str) -> String {
    text.to_lowercase()
}

pub fn upper(text: &str) -> String {
    text.to_uppercase()
}

pub fn trim(text: &str) -> &str {
    text.trim()
}

/// As in SQL, an empty `old` is found nowhere.
pub fn replace(text: &str, old: &str, new: &str, meter: &mut Meter) -> Result<String, Error> {
    if old.is_empty() {
        return Ok(text.into());
    }
    meter.read(text.matches(old).count().saturating_mul(new.len()))?;
    Ok(text.replace(old, new))
}

/// The parts, each once, since a rule's matches differ in their values. An empty separator gives the characters.
pub fn split<'t>(text: &'t str, separator: &str) -> Vec<&'t str> {
    let mut parts: Vec<&str> = match separator {
        "" => text.split_inclusive(|_| true).collect(),
        _ => text.split(separator).collect(),
    };
    parts.sort_unstable();
    parts.dedup();
    parts
}

/// The aggregate. Sorting makes it independent of the order of the matches.
pub fn concat(texts: &mut [&str], separator: &str, meter: &mut Meter) -> Result<String, Error> {
    meter.read(texts.iter().map(|text| text.len() + separator.len()).sum())?;
    texts.sort_unstable();
    Ok(texts.join(separator))
}

#[inline]
pub fn strlen<T: Number, const WRAP: bool>(text: &str) -> Result<T, Fault> {
    convert::<usize, T, WRAP>(text.len())
}

pub fn to_string(value: &impl ToString) -> String {
    value.to_string()
}

/// As in Soufflé, a float has six decimals.
pub fn float_to_string(value: &impl std::fmt::Display) -> String {
    format!("{value:.6}")
}

/// A number as `substr` takes it.
#[inline]
pub fn position<T: Number>(value: T) -> i64 {
    i64::from_exact::<false>(value.exact()).unwrap_or(i64::MAX)
}

/// Up to `len` bytes from `start`; all the rest if `len` is negative, and nothing if `start` is outside the text.
/// The part of a character that is cut becomes U+FFFD.
pub fn substr(text: &str, start: i64, len: i64) -> Cow<'_, str> {
    let rest = usize::try_from(start).ok().and_then(|start| text.as_bytes().get(start..)).unwrap_or_default();
    String::from_utf8_lossy(&rest[..usize::try_from(len).unwrap_or(usize::MAX).min(rest.len())])
}

/// Reads text that is wholly a number, apart from spaces round it: a decimal one, or an integer after `0x` or `0b`.
pub fn parse_number<T: Number + FromStr>(text: &str) -> Result<T, Fault> {
    whole_number(text.trim()).ok_or_else(|| no_number::<T>(text))
}

/// Reads the number at the start of `text` and ignores the rest, as Soufflé does.
pub fn parse_leading_number<T: Number + FromStr>(text: &str) -> Result<T, Fault> {
    let trimmed = text.trim();
    let is_hexadecimal = trimmed.trim_start_matches('-').starts_with("0x");
    let leading = || leading_number(trimmed, T::IS_FLOAT).parse().ok().filter(|_| !is_hexadecimal);
    whole_number(trimmed).or_else(leading).ok_or_else(|| no_number::<T>(text))
}

fn no_number<T>(text: &str) -> Fault {
    Fault::new(format_args!("{text:?} is not a number of type `{}`", std::any::type_name::<T>()))
}

fn whole_number<T: Number + FromStr>(text: &str) -> Option<T> {
    if let Ok(number) = text.parse::<T>() {
        // Rust rounds a float that is too large to infinity.
        let is_infinite = matches!(number.exact(), Exact::Float(value) if value.is_infinite());
        let overflows = is_infinite && text.contains(|c: char| c.is_ascii_digit());
        return (!overflows).then_some(number);
    }
    // `to_string` spells a whole float so.
    if let Some((whole, fraction)) = text.split_once('.') {
        let is_whole = !T::IS_FLOAT && fraction.bytes().all(|digit| digit == b'0');
        return whole.parse().ok().filter(|_| is_whole);
    }
    let (sign, unsigned) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (radix, digits) = match unsigned.split_at_checked(2)? {
        ("0x", digits) => (16, digits),
        ("0b", digits) => (2, digits),
        _ => return None,
    };
    let magnitude = i128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with(['+', '-']))?;
    T::from_exact::<false>(Exact::Signed(sign * magnitude))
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
