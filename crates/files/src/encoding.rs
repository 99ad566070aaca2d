//! Turns the bytes of a file into UTF-8.

use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, Cursor, Read};

type Stream<'a> = Box<dyn Read + 'a>;

const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];

/// Honours a byte order mark. Whether bytes without one are valid UTF-8 is for the caller to check.
pub(super) fn to_utf8(bytes: Stream) -> io::Result<impl Read> {
    Ok(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(decompressed(bytes)?))
}

/// As in Soufflé, a compressed file is known by its contents and not by its name.
fn decompressed(mut bytes: Stream) -> io::Result<Stream> {
    let mut start = Vec::new();
    bytes.by_ref().take(GZIP_MAGIC.len() as u64).read_to_end(&mut start)?;
    let is_compressed = start == GZIP_MAGIC;
    let whole = Box::new(Cursor::new(start).chain(bytes));
    if is_compressed { gunzip(whole) } else { Ok(whole) }
}

pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

#[cfg(feature = "gzip")]
fn gunzip(bytes: Stream) -> io::Result<Stream> {
    Ok(Box::new(flate2::read::MultiGzDecoder::new(bytes)))
}

#[cfg(not(feature = "gzip"))]
fn gunzip(_: Stream) -> io::Result<Stream> {
    Err(invalid("it is compressed with gzip; enable the feature `gzip` of datalog-runtime"))
}
