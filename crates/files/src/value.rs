//! Parses one field. Text is verbatim; a number may be spelled in any way that has only one meaning.

use datalog_engine::values::{Kind, Scalar, Store};

/// The marks in numbers, where the user named them.
#[derive(Clone, Copy, Default)]
pub struct Numerals {
    pub thousands: Option<char>,
    pub decimal: Option<char>,
}

impl Numerals {
    /// For formats in which a point always begins a fraction.
    #[cfg(any(feature = "json", feature = "sqlite"))]
    pub const POINT: Numerals = Numerals { thousands: None, decimal: Some('.') };
}

/// The code of the value that `text` spells, if it spells one.
pub fn parse(store: &Store, kind: Kind, text: &str, numerals: Numerals) -> Option<u32> {
    match kind {
        Kind::Text | Kind::Record(_) | Kind::Opaque => store.parse(kind, text),
        Kind::Char => store.parse(kind, text).or_else(|| store.parse(kind, text.trim())),
        Kind::Bool => store.parse(kind, &text.trim().to_ascii_lowercase()),
        _ => {
            let direct = numerals.decimal.is_none().then(|| number(store, kind, text)).flatten();
            direct.or_else(|| number(store, kind, &respell(kind, text, numerals)?))
        }
    }
}

pub(super) fn is_float(kind: Kind) -> bool {
    matches!(kind, Kind::F32 | Kind::F64)
}

pub(super) fn is_number(kind: Kind) -> bool {
    !matches!(kind, Kind::Bool | Kind::Char | Kind::Text | Kind::Record(_) | Kind::Opaque)
}

/// A number in Rust's spelling. Rust rounds a float that is too large to infinity; here it is out of range.
fn number(store: &Store, kind: Kind, text: &str) -> Option<u32> {
    let code = store.parse(kind, text)?;
    let is_infinite = match kind {
        Kind::F32 => f32::decode(code, store).is_infinite(),
        Kind::F64 => f64::decode(code, store).is_infinite(),
        _ => false,
    };
    (!is_infinite || !text.contains(|c: char| c.is_ascii_digit())).then_some(code)
}

/// The number in Rust's spelling.
fn respell(kind: Kind, text: &str, numerals: Numerals) -> Option<String> {
    let text: String = text.trim().chars().map(to_ascii).collect();
    let (sign, digits) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    if let Some((radix, digits)) = radix_of(digits).filter(|_| !is_float(kind)) {
        return Some(format!("{sign}{}", u128::from_str_radix(digits, radix).ok()?));
    }
    let (whole, fraction) = match digits.split_once(numerals.decimal.unwrap_or('.')) {
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (digits, None),
    };
    let whole = ungroup(whole, numerals.thousands).filter(|whole| !whole.contains('.'))?;
    match fraction {
        None => Some(format!("{sign}{whole}")),
        Some(fraction) if is_float(kind) => Some(format!("{sign}{whole}.{fraction}")),
        // In much of the world `1.000` is a thousand.
        Some("000") if numerals.decimal.is_none() && whole.len() <= 3 && !whole.starts_with('0') => None,
        Some(fraction) => fraction.bytes().all(|digit| digit == b'0').then(|| format!("{sign}{whole}")),
    }
}

fn radix_of(digits: &str) -> Option<(u32, &str)> {
    let (prefix, rest) = digits.split_at_checked(2).filter(|(_, rest)| !rest.starts_with('+'))?;
    match prefix {
        "0x" | "0X" => Some((16, rest)),
        "0b" | "0B" => Some((2, rest)),
        _ => None,
    }
}

/// Replaces the characters that word processors and East Asian keyboards put into numbers.
pub(super) fn to_ascii(character: char) -> char {
    match character {
        '\u{2212}' => '-',
        '\u{A0}' | '\u{202F}' | '\u{2009}' => ' ',
        '\u{2019}' => '\'',
        '\u{FF01}'..='\u{FF5E}' => char::from((u32::from(character) - 0xFEE0) as u8),
        _ => character,
    }
}

/// Removes the marks between thousands, provided that they stand where such marks do.
pub(super) fn ungroup(whole: &str, mark: Option<char>) -> Option<String> {
    let Some((mark, (first, others))) = mark.and_then(|mark| Some((mark, whole.split_once(mark)?))) else {
        return Some(whole.into());
    };
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    (leads && others.split(mark).all(|group| group.len() == 3)).then(|| whole.replace(mark, ""))
}

/// What a column of this kind takes, for a message.
pub fn describe(store: &Store, kind: Kind) -> String {
    let rust_name = format!("{kind:?}").to_lowercase();
    match kind {
        Kind::Text => "text".into(),
        Kind::Bool => "`true` or `false`".into(),
        Kind::Char => "one character".into(),
        Kind::Opaque => "a value that its type's `FromStr` accepts".into(),
        Kind::Record(shape) => format!("a value of the type `{}`", store.shape(shape).name),
        Kind::F32 | Kind::F64 => format!("a number ({rust_name})"),
        _ => format!("an integer ({rust_name})"),
    }
}
