//! One run of one contender: its inputs, its clock and a checksum of its result.

use crate::Result;
use datalog_runtime::Options;
use datalog_runtime::dynamic::Value;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::fmt;
use std::fs::File;
use std::hash::BuildHasher;
use std::hint::black_box;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Instant;

/// What a child process tells its parent.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub seconds: f64,
    /// The peak resident memory up to the result, inputs included. It is 0 where the system does not tell.
    pub kilobytes: u64,
    pub rows: u64,
    /// A sum over the rows, so that their order does not matter.
    pub checksum: u64,
    /// Only query methods report this.
    pub tuples_derived: u64,
    /// Whether the contender said that it does not apply to this data.
    pub declined: bool,
}

pub struct Trial {
    folder: PathBuf,
    /// The numbers given to text, for contenders that work on numbers.
    numbers: FxHashMap<Box<str>, u32>,
    /// The hash of the text behind each of those numbers.
    hashes: Vec<u64>,
    pub options: Options,
    pub outcome: Outcome,
}

impl Trial {
    pub fn new(folder: PathBuf) -> Trial {
        Trial {
            folder,
            numbers: FxHashMap::default(),
            hashes: Vec::new(),
            options: Options::new(),
            outcome: Outcome::default(),
        }
    }

    pub fn path(&self, relation: &str) -> PathBuf {
        self.folder.join(format!("{relation}.facts"))
    }

    /// The rows of a relation of numbers.
    pub fn read<const N: usize, Row: From<[u32; N]>>(&self, relation: &str) -> Result<Vec<Row>> {
        read_rows(self.path(relation), |cell| cell.parse().ok())
    }

    /// The rows of a relation of text, numbered from 0 off the clock, which is the best case for the other engines.
    pub fn read_text(&mut self, relation: &str) -> Result<Vec<(u32, u32)>> {
        read_rows(self.path(relation), |cell| {
            self.numbers.get(cell).copied().or_else(|| {
                let number = u32::try_from(self.hashes.len()).ok()?;
                self.hashes.push(FxBuildHasher.hash_one(cell));
                self.numbers.insert(cell.into(), number);
                Some(number)
            })
        })
    }

    /// Measures `solve`. Dropping what it returns is off the clock.
    pub fn time<T>(&mut self, solve: impl FnOnce() -> T) -> T {
        self.time_on(|_| solve())
    }

    /// The same, for work that includes reading the inputs.
    pub fn time_on<T>(&mut self, solve: impl FnOnce(&mut Trial) -> T) -> T {
        let start = Instant::now();
        let result = black_box(solve(self));
        self.outcome.seconds = start.elapsed().as_secs_f64();
        self.outcome.kilobytes = peak_kilobytes(std::process::id()).unwrap_or(0);
        result
    }

    /// Adds rows of numbers to the result.
    pub fn record<const N: usize, T: Into<u64>>(&mut self, relation: &str, rows: impl IntoIterator<Item = [T; N]>) {
        self.outcome.add(relation, rows.into_iter().map(|row| row.map(Into::into)));
    }

    /// Adds rows of text to the result.
    pub fn record_text<'a>(&mut self, relation: &str, rows: impl IntoIterator<Item = (&'a str, &'a str)>) {
        self.outcome.add(relation, rows.into_iter().map(|(a, b)| [a, b].map(|text| FxBuildHasher.hash_one(text))));
    }

    /// Adds the interpreter's rows, whose checksum is that of the same numbers or text above.
    pub fn record_values(&mut self, relation: &str, rows: impl Iterator<Item = Vec<Value>>) {
        let word = |value: Value| match value.as_str() {
            Some(text) => FxBuildHasher.hash_one(text),
            None => value.as_i64().unwrap_or_default().cast_unsigned(),
        };
        self.outcome.add(relation, rows.map(|row| row.into_iter().map(word)));
    }

    /// The same as [`Trial::record_text`], for the numbers that [`Trial::read_text`] gave.
    pub fn record_numbered(&mut self, relation: &str, rows: impl IntoIterator<Item = (u32, u32)>) {
        self.outcome.add(relation, rows.into_iter().map(|(a, b)| [a, b].map(|number| self.hashes[number as usize])));
    }
}

/// Reads a line at a time, so that the file's text does not count towards the peak of memory.
fn read_rows<const N: usize, Row: From<[u32; N]>>(
    path: PathBuf,
    mut parse: impl FnMut(&str) -> Option<u32>,
) -> Result<Vec<Row>> {
    let file = File::open(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    let mut rows = Vec::new();
    for (line, number) in BufReader::new(file).lines().zip(1..) {
        let line = line?;
        if line.is_empty() {
            continue;
        }
        let (mut cells, mut row) = (line.split('\t'), [0; N]);
        for value in &mut row {
            let problem = || format!("{}:{number}: cannot read {N} columns from `{line}`", path.display());
            *value = cells.next().and_then(&mut parse).ok_or_else(problem)?;
        }
        rows.push(row.into());
    }
    Ok(rows)
}

pub fn peak_kilobytes(process: u32) -> Option<u64> {
    kilobytes(process, "VmHWM:")
}

/// A field of a process's status.
pub fn kilobytes(process: u32, field: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field))?;
    line.split_whitespace().next()?.parse().ok()
}

impl Outcome {
    fn add(&mut self, relation: &str, rows: impl Iterator<Item = impl IntoIterator<Item = u64>>) {
        let salt = FxBuildHasher.hash_one(relation);
        for row in rows {
            let hash = row.into_iter().fold(salt, |hash, value| crate::inputs::mix(hash ^ value));
            self.checksum = self.checksum.wrapping_add(hash);
            self.rows += 1;
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Outcome { seconds, kilobytes, rows, checksum, tuples_derived, declined } = self;
        write!(f, "{seconds} {kilobytes} {rows} {checksum} {tuples_derived} {declined}")
    }
}

impl FromStr for Outcome {
    type Err = Box<dyn std::error::Error>;

    fn from_str(line: &str) -> Result<Outcome> {
        let mut words = line.split_whitespace();
        let mut next = || words.next().ok_or("a trial's report is cut short");
        Ok(Outcome {
            seconds: next()?.parse()?,
            kilobytes: next()?.parse()?,
            rows: next()?.parse()?,
            checksum: next()?.parse()?,
            tuples_derived: next()?.parse()?,
            declined: next()?.parse()?,
        })
    }
}
