//! Cuts a stream into blocks of whole lines.

use super::encoding::invalid;
use std::io::{self, Read};

/// Small enough to stay in the second-level cache between the read and the parse.
const BLOCK: u64 = 1 << 16;
/// Bounds the memory that a file without line ends can take.
pub(super) const LONGEST_LINE: usize = 1 << 28;

pub(super) struct Blocks<R> {
    source: R,
    buffer: Vec<u8>,
    /// The length of the block that was lent last.
    lent: usize,
    /// Whether lines end in a bare carriage return, as Excel for Mac has them. The first line end decides.
    ends_in_return: Option<bool>,
}

impl<R: Read> Blocks<R> {
    pub fn new(source: R) -> Self {
        Blocks { source, buffer: Vec::new(), lent: 0, ends_in_return: None }
    }

    /// The next lines, each with a `\n` at its end even if the file's last has none.
    pub fn next(&mut self) -> io::Result<Option<&[u8]>> {
        self.buffer.drain(..self.lent);
        self.lent = loop {
            let old = self.buffer.len();
            if old > LONGEST_LINE {
                return Err(invalid(format!("it has a line of more than {} MB", LONGEST_LINE >> 20)));
            }
            self.buffer.reserve(BLOCK as usize);
            if self.source.by_ref().take(BLOCK).read_to_end(&mut self.buffer)? == 0 {
                self.buffer.extend((old > 0).then_some(b'\n'));
                break self.buffer.len();
            }
            self.translate_returns(old);
            if let Some(last) = self.buffer[old..].iter().rposition(|&byte| byte == b'\n') {
                break old + last + 1;
            }
        };
        Ok((self.lent > 0).then(|| &self.buffer[..self.lent]))
    }

    fn translate_returns(&mut self, from: usize) {
        let new = &mut self.buffer[from..];
        if self.ends_in_return.is_none() {
            // A return in the last byte may be half of a CRLF.
            let has_return = || new[..new.len() - 1].contains(&b'\r').then_some(true);
            self.ends_in_return = if new.contains(&b'\n') { Some(false) } else { has_return() };
        }
        if self.ends_in_return == Some(true) {
            new.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        }
    }
}
