//! Undoes compression, byte order marks and UTF-16, each of which the first bytes of a file give away.

use std::io::{self, Cursor, Read};

type Stream<'a> = Box<dyn Read + 'a>;

/// The text in `bytes`. Whether bytes that claim no other encoding are valid UTF-8 is for the caller to check.
pub(super) fn to_utf8(bytes: Stream) -> io::Result<Stream> {
    let (mut start, mut rest) = split_start(bytes)?;
    if start.starts_with(&[0x1F, 0x8B]) {
        (start, rest) = split_start(gunzip(Box::new(Cursor::new(start).chain(rest)))?)?;
    }
    let whole = |start: &[u8]| -> Stream { Box::new(Cursor::new(start.to_vec()).chain(rest)) };
    match start[..] {
        [0xEF, 0xBB, 0xBF, ..] => Ok(whole(&start[3..])),
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => Err(invalid("it is UTF-32; save it as UTF-8")),
        [0xFF, 0xFE, ..] => from_utf16(whole(&start[2..]), u16::from_le_bytes),
        [0xFE, 0xFF, ..] => from_utf16(whole(&start[2..]), u16::from_be_bytes),
        [1..=0x7F, 0, 1..=0x7F, 0] => from_utf16(whole(&start), u16::from_le_bytes),
        [0, 1..=0x7F, 0, 1..=0x7F] => from_utf16(whole(&start), u16::from_be_bytes),
        [b'P', b'K', 3, 4] | [0xD0, 0xCF, 0x11, 0xE0] => {
            Err(invalid("it is a workbook or a zip archive; save the table as tab-separated text"))
        }
        _ => Ok(whole(&start)),
    }
}

fn split_start(mut bytes: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::new();
    bytes.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start, bytes))
}

pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// Converts all at once: files in UTF-16 come from spreadsheets and shells, and are small.
fn from_utf16<'a>(mut source: Stream, unit: fn([u8; 2]) -> u16) -> io::Result<Stream<'a>> {
    let (mut bytes, mut text) = (Vec::new(), String::new());
    source.read_to_end(&mut bytes)?;
    let (units, odd) = bytes.as_chunks();
    let decoded = char::decode_utf16(units.iter().map(|&pair| unit(pair))).map(Result::ok);
    for character in decoded.chain(odd.iter().map(|_| None)) {
        let broken = || invalid(format!("line {} is not valid UTF-16", text.matches('\n').count() + 1));
        text.push(character.ok_or_else(broken)?);
    }
    Ok(Box::new(Cursor::new(text)))
}

#[cfg(feature = "gzip")]
fn gunzip(bytes: Stream) -> io::Result<Stream> {
    Ok(Box::new(flate2::read::MultiGzDecoder::new(bytes)))
}

#[cfg(not(feature = "gzip"))]
fn gunzip(_: Stream) -> io::Result<Stream> {
    Err(invalid(
        "it is compressed with gzip; add `compress=true` to its `.input`, and in Rust enable the feature `gzip` of \
         datalog-runtime",
    ))
}
