//! Dates as `YYYY-MM-DD`, and as days since 1970-01-01.

use super::fault::Fault;
#[cfg(feature = "dates")]
use chrono::{Datelike, NaiveDate};

#[cfg(feature = "dates")]
pub fn to_days(text: &str) -> Result<i64, Fault> {
    // The parser also takes `2024-3-1` and `24-03-01`, of which the second would silently be in the first century.
    let date = text.parse::<NaiveDate>().ok().filter(|date| has_four_digits(date) && date.to_string() == text);
    date.map(|date| date.to_epoch_days().into())
        .ok_or_else(|| Fault::new(format_args!("{text:?} is not a date of the form YYYY-MM-DD")))
}

#[cfg(feature = "dates")]
pub fn to_date(days: i64) -> Result<String, Fault> {
    let date = i32::try_from(days).ok().and_then(NaiveDate::from_epoch_days).filter(has_four_digits);
    date.map(|date| date.to_string())
        .ok_or_else(|| Fault::new(format_args!("day {days} is not in the years 0000 to 9999")))
}

#[cfg(feature = "dates")]
fn has_four_digits(date: &NaiveDate) -> bool {
    (0..=9999).contains(&date.year())
}

#[cfg(not(feature = "dates"))]
pub fn to_days(_: &str) -> Result<i64, Fault> {
    Err(Fault::lacks_feature("dates"))
}

#[cfg(not(feature = "dates"))]
pub fn to_date(_: i64) -> Result<String, Fault> {
    Err(Fault::lacks_feature("dates"))
}
