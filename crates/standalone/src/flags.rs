//! The flags of a run, for the command and for its executables. The doc comments here are the text of `--help`.

use clap::{Args, ValueHint};
use datalog_engine::Options;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const DIFFERENTIAL: &str = "Options of the differential back end";

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Run options")]
pub struct RunFlags {
    #[command(flatten)]
    pub model: ModelFlags,
    /// Write NAME.csv into this folder, or print with `-` [default: .]
    #[arg(short = 'D', long, value_name = "DIR", value_hint = ValueHint::DirPath, overrides_with = "output_dir")]
    #[arg(alias = "output")]
    pub output_dir: Option<PathBuf>,
    /// Answer only this query
    #[arg(long, value_name = "NAME")]
    pub query: Option<String>,
    /// The query's next parameter
    #[arg(long = "arg", value_name = "VALUE", requires = "query", allow_hyphen_values = true)]
    pub(crate) args: Vec<String>,
    /// Write up to N different models, or `all`, into the folders 1, 2, ...
    #[arg(long, value_name = "N", value_parser = parse_models, conflicts_with_all = ["query", "profile"])]
    pub(crate) models: Option<usize>,
    /// Print what each rule and relation cost
    #[arg(long)]
    pub(crate) profile: bool,
    /// Write times and counts as JSON
    #[arg(long, value_name = "FILE")]
    pub(crate) stats: Option<PathBuf>,
    /// Read edits from standard input, and print the changes
    #[arg(long, help_heading = DIFFERENTIAL)]
    pub(crate) updates: bool,
    /// Run as one of the processes at these addresses, a host:port to a line
    #[arg(long, value_name = "FILE", requires = "process", help_heading = DIFFERENTIAL)]
    pub(crate) hosts: Option<PathBuf>,
    /// Be the process on line I of that file, counted from 0
    #[arg(long, value_name = "I", requires = "hosts", help_heading = DIFFERENTIAL)]
    pub(crate) process: Option<u64>,
    /// Wait this long for the other processes to come [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "hosts", help_heading = DIFFERENTIAL)]
    pub(crate) connect_timeout: Option<Duration>,
    /// A file of the program's source, which no output may replace
    #[arg(long = "source-file", hide = true)]
    pub source_files: Vec<PathBuf>,
    /// Unless a folder is given, print the answers of queries
    #[arg(long, hide = true)]
    pub print_answers: bool,
    /// Unless a folder is given, answer only these queries
    #[arg(long = "asked", hide = true)]
    pub asked: Vec<String>,
}

// Those of them that bear on computing the model.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Run options")]
pub struct ModelFlags {
    /// Read NAME.facts from this folder [default: .]
    #[arg(short = 'F', long, value_name = "DIR", value_hint = ValueHint::DirPath, overrides_with = "fact_dir")]
    #[arg(alias = "facts")]
    pub fact_dir: Option<PathBuf>,
    /// Use at most N threads, or `auto`
    #[arg(short = 'j', long, value_name = "N", value_parser = parse_jobs, overrides_with = "jobs")]
    jobs: Option<usize>,
    /// Pick among the models of a program with choice
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop after this long, not counting compilation
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
    /// Stop after deriving this many tuples
    #[arg(long, value_name = "N")]
    max_tuples: Option<u64>,
    /// Stop once relations take this much, as in 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) max_memory: Option<usize>,
    #[command(flatten)]
    pub libraries: LibraryFlags,
    /// Share even the least work among threads, for their tests
    #[arg(long, hide = true)]
    share_eagerly: bool,
    /// The command has this flag for its checks too, so it is parsed beside these.
    #[arg(skip)]
    pub no_warn: bool,
}

// Where functors are.
#[derive(Args, Clone, Default)]
pub struct LibraryFlags {
    /// Look for libraries of functors in this folder [default: .]
    #[arg(short = 'L', long = "library-dir", value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(crate) library_dirs: Vec<PathBuf>,
    /// The folders that an executable was built with, which come after those that its user gives.
    #[arg(long = "remembered-library-dir", hide = true)]
    pub(crate) remembered_library_dirs: Vec<PathBuf>,
    /// Look for functors in the C library libNAME [default: functors]
    #[arg(short = 'l', long, value_name = "NAME")]
    pub(crate) libraries: Vec<String>,
}

impl LibraryFlags {
    /// With each folder as seen from the current one, which is the default. An executable keeps these, and so does not
    /// load code from whatever folder it is started in.
    pub fn anchored(mut self) -> LibraryFlags {
        if self.library_dirs.is_empty() {
            self.library_dirs.push(".".into());
        }
        for folder in &mut self.library_dirs {
            *folder = std::path::absolute(&folder).unwrap_or_else(|_| folder.clone());
        }
        self
    }

    /// The command line that gives an executable these flags.
    pub fn to_words(&self) -> Vec<OsString> {
        let folders = self.library_dirs.iter().flat_map(|folder| pair("--remembered-library-dir", Some(folder)));
        folders.chain(self.libraries.iter().flat_map(|name| pair("--libraries", Some(name)))).collect()
    }
}

/// A flag with its value, if it has one.
fn pair(flag: &str, value: Option<impl Into<OsString>>) -> Vec<OsString> {
    value.map_or(Vec::new(), |value| vec![flag.into(), value.into()])
}

impl ModelFlags {
    pub fn threads(&self) -> usize {
        match self.jobs {
            Some(0) => std::thread::available_parallelism().map_or(1, usize::from),
            jobs => jobs.unwrap_or(1),
        }
    }

    /// The timeout becomes a deadline, so that loading and all queries share it.
    pub(crate) fn options(&self) -> Options {
        Options {
            threads: Some(self.threads()),
            deadline: self.timeout.and_then(|timeout| Instant::now().checked_add(timeout)),
            max_tuples: self.max_tuples,
            max_memory: self.max_memory,
            seed: self.seed,
            shares_eagerly: self.share_eagerly,
            ..Options::default()
        }
    }

    /// The words of each flag that was given and takes a number.
    pub fn numbers(&self) -> Vec<String> {
        let numbers = [
            ("--jobs", self.jobs.map(|jobs| jobs.to_string())),
            ("--seed", self.seed.map(|seed| seed.to_string())),
            ("--timeout", self.timeout.map(|timeout| timeout.as_secs_f64().to_string())),
            ("--max-tuples", self.max_tuples.map(|tuples| tuples.to_string())),
            ("--max-memory", self.max_memory.map(|bytes| bytes.to_string())),
        ];
        numbers.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().collect()
    }
}

impl RunFlags {
    pub(crate) fn options(&self) -> Options {
        Options { profile: self.profile, ..self.model.options() }
    }

    /// Whether a run that a limit stops must say what it cost.
    pub(crate) fn wants_report(&self) -> bool {
        self.profile || self.stats.is_some()
    }

    /// A flag that was given, and that an executable cannot keep as a default, since its command line could not undo it.
    pub fn for_one_run(&self) -> Option<&'static str> {
        let flags = [
            ("--query", self.query.is_some()),
            ("--models", self.models.is_some()),
            ("--profile", self.profile),
            ("--stats", self.stats.is_some()),
            ("--updates", self.updates),
            ("--hosts", self.hosts.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// The command line that gives these flags.
    pub fn to_words(&self) -> Vec<OsString> {
        let mut words = pair("--fact-dir", self.model.fact_dir.as_ref());
        words.extend(self.model.numbers().into_iter().map(OsString::from));
        words.extend(self.model.libraries.to_words());
        words.extend(pair("--output-dir", self.output_dir.as_ref()));
        words.extend(pair("--stats", self.stats.as_ref()));
        words.extend(pair("--query", self.query.as_ref()));
        words.extend(pair("--models", self.models.map(|models| models.to_string())));
        words.extend(self.args.iter().flat_map(|arg| pair("--arg", Some(arg))));
        words.extend(pair("--hosts", self.hosts.as_ref()));
        words.extend(pair("--process", self.process.map(|process| process.to_string())));
        words.extend(pair("--connect-timeout", self.connect_timeout.map(|time| time.as_secs_f64().to_string())));
        words.extend(self.source_files.iter().flat_map(|path| pair("--source-file", Some(path))));
        words.extend(self.asked.iter().flat_map(|name| pair("--asked", Some(name))));
        let switches = [
            ("--updates", self.updates),
            ("--profile", self.profile),
            ("--print-answers", self.print_answers),
            ("--share-eagerly", self.model.share_eagerly),
            ("--no-warn", self.model.no_warn),
        ];
        words.extend(switches.into_iter().filter(|(_, is_given)| *is_given).map(|(flag, _)| flag.into()));
        words
    }
}

/// `auto` is kept as 0, since an executable may run on another machine.
fn parse_jobs(text: &str) -> Result<usize, &'static str> {
    if text == "auto" { Ok(0) } else { text.parse().map_err(|_| "expected a number of threads or `auto`") }
}

fn parse_models(text: &str) -> Result<usize, &'static str> {
    let count = if text == "all" { Some(usize::MAX) } else { text.parse().ok() };
    count.filter(|&count| count > 0).ok_or("expected a number from 1 on, or `all`")
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

/// Bytes, or a number with a unit that is a power of 1024: `2G`, `1.5 GB` and `512MiB` all work.
fn parse_size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix);
    let number = number.trim().parse::<f64>().ok().filter(|&number| number >= 0.0);
    let bytes = number.zip(power).map(|(number, power)| number * (1_u64 << (10 * power)) as f64);
    bytes.map(|bytes| bytes as usize).ok_or("expected a size such as 500M or 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_units() {
        assert_eq!(["100", "2k", "1.5 GB", "3MiB"].map(parse_size), [100, 2048, 3 << 29, 3 << 20].map(Ok));
        assert!(["", "G", "-1", "1e3", "2X"].iter().all(|text| parse_size(text).is_err()));
    }
}
