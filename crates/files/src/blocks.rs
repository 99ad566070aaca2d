//! Cuts a stream into blocks of whole lines.

use super::encoding::invalid;
use datalog_engine::threads::Threads;
use std::io::{self, Read};

/// Small enough to stay in the second-level cache between the read and the parse.
const PIECE: usize = 1 << 16;
/// Enough to be worth waking a thread for.
const PIECES_PER_THREAD: usize = 8;
/// Bounds the memory that a file without line ends can take.
pub(super) const LONGEST_LINE: usize = if cfg!(test) { 1 << 22 } else { 1 << 28 };

pub(super) struct Blocks<R> {
    source: R,
    buffer: Vec<u8>,
    /// The length of the block that was lent last.
    lent: usize,
    has_line_feed: bool,
    /// Whether lines end in a bare carriage return, as Excel for Mac has them. Then the file has no line feed.
    ends_in_return: bool,
}

impl<R: Read> Blocks<R> {
    pub fn new(source: R) -> Self {
        Blocks { source, buffer: Vec::new(), lent: 0, has_line_feed: false, ends_in_return: false }
    }

    /// The next lines, each with a `\n` at its end even if the file's last has none.
    pub fn next(&mut self, threads: Threads) -> io::Result<Option<&[u8]>> {
        let size =
            if threads.count() > 1 { threads.threshold(PIECE) * PIECES_PER_THREAD * threads.count() } else { PIECE };
        self.buffer.drain(..self.lent);
        self.lent = loop {
            let mut old = self.buffer.len();
            self.buffer.reserve(size);
            let is_at_end = self.source.by_ref().take(size as u64).read_to_end(&mut self.buffer)? == 0;
            let is_too_long = old > LONGEST_LINE;
            if (is_at_end || is_too_long) && !self.has_line_feed {
                self.ends_in_return = true;
                old = 0;
            }
            if self.ends_in_return {
                self.buffer[old..].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
            }
            if let Some(last) = self.buffer[old..].iter().rposition(|&byte| byte == b'\n') {
                self.has_line_feed = true;
                break old + last + 1;
            }
            if is_at_end {
                self.buffer.extend((!self.buffer.is_empty()).then_some(b'\n'));
                break self.buffer.len();
            }
            if is_too_long {
                return Err(invalid(format!("it has a line of more than {} MB", LONGEST_LINE >> 20)));
            }
        };
        Ok((self.lent > 0).then(|| &self.buffer[..self.lent]))
    }
}

/// Cuts a block into smaller ones.
pub(super) fn pieces(mut block: &str, threads: Threads) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let from = threads.threshold(PIECE).min(block.len().checked_sub(1)?);
        let piece;
        (piece, block) = block.split_at(from + block.as_bytes()[from..].iter().position(|&byte| byte == b'\n')? + 1);
        Some(piece)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_first_line_is_refused() {
        let mut blocks = Blocks::new(io::repeat(b'a'));
        assert!(blocks.next(Threads::ONE).is_err_and(|error| error.to_string().contains("a line of more than")));
    }
}
