//! The command line of an executable.

use super::Executable;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

const HELP: &str = "\
A compiled Datalog program.

Options:
  -F, --fact-dir <DIR>     Read NAME.facts from this folder [default: .]
  -D, --output-dir <DIR>   Write NAME.csv into this folder, or print with `-` [default: .]
  -j, --jobs <N>           Use at most N threads, or `auto`
      --query <NAME>       Answer only this query
      --arg <VALUE>        The query's next parameter
      --seed <N>           Pick among the models of a program with choice
      --timeout <SECONDS>  Stop after this long
      --max-tuples <N>     Stop after deriving this many tuples
      --max-memory <SIZE>  Stop once relations take this much, as in 500M or 2G
      --profile            Print what each rule and relation cost
      --stats <FILE>       Write times and counts as JSON
  -w, --no-warn            Print no warnings
  -h, --help               Print this help
";

#[cfg(feature = "differential")]
const LIVE_HELP: &str = "
Options of the differential back end:
      --updates                 Read edits from standard input, and print the changes
      --hosts <FILE>            Run as one of the processes at these addresses
      --process <I>             Be the process on line I of that file, counted from 0
      --connect-timeout <SECS>  Wait this long for the others to come [default: 10]
";
#[cfg(not(feature = "differential"))]
const LIVE_HELP: &str = "";

pub(super) enum Request {
    Help,
    Run(Box<Flags>),
}

#[derive(Default)]
pub(super) struct Flags {
    pub fact_dir: Option<PathBuf>,
    pub output_dir: Option<PathBuf>,
    pub threads: Option<usize>,
    pub query: Option<String>,
    pub args: Vec<String>,
    pub seed: Option<u64>,
    pub timeout: Option<Duration>,
    pub max_tuples: Option<u64>,
    pub max_memory: Option<usize>,
    pub stats: Option<PathBuf>,
    pub no_warn: bool,
    pub profile: bool,
    pub updates: bool,
    pub hosts: Option<PathBuf>,
    pub process: Option<u64>,
    pub connect_timeout: Option<Duration>,
    /// For the tests of threads, and so not in the help.
    pub shares_eagerly: bool,
}

pub(super) fn help(executable: &Executable) -> String {
    let queries: String = executable.queries.iter().map(|query| format!("  {}\n", query.signature())).collect();
    if queries.is_empty() { format!("{HELP}{LIVE_HELP}") } else { format!("{HELP}{LIVE_HELP}\nQueries:\n{queries}") }
}

/// What the arguments ask for, or what is wrong with them.
pub(super) fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Request, String> {
    let mut flags = Flags::default();
    while let Some(argument) = arguments.next() {
        let argument = argument.into_string().map_err(|argument| format!("unexpected argument {argument:?}"))?;
        match split(&argument) {
            ("-h" | "--help", None) => return Ok(Request::Help),
            ("-w" | "--no-warn", None) => flags.no_warn = true,
            ("--updates", None) => flags.updates = true,
            ("--profile", None) => flags.profile = true,
            ("--share-eagerly", None) => flags.shares_eagerly = true,
            (flag, attached) => flags.set(flag, attached.map(OsString::from).or_else(|| arguments.next()))?,
        }
    }
    if flags.query.is_none() && !flags.args.is_empty() {
        return Err("`--arg` needs `--query`".into());
    }
    if flags.hosts.is_some() != flags.process.is_some() {
        return Err("`--hosts` and `--process` go together".into());
    }
    Ok(Request::Run(Box::new(flags)))
}

/// A flag, and the value that `--flag=VALUE` or `-fVALUE` attaches to it.
fn split(argument: &str) -> (&str, Option<&str>) {
    let parts = match argument.strip_prefix('-') {
        Some(name) if name.starts_with('-') => argument.split_once('='),
        Some(name) if name.len() > 1 => {
            argument.split_at_checked(2).map(|(flag, value)| (flag, value.strip_prefix('=').unwrap_or(value)))
        }
        _ => None,
    };
    parts.map_or((argument, None), |(flag, value)| (flag, Some(value)))
}

impl Flags {
    /// Whether a run that a limit stops must say what it cost.
    pub fn wants_report(&self) -> bool {
        self.profile || self.stats.is_some()
    }

    fn set(&mut self, flag: &str, value: Option<OsString>) -> Result<(), String> {
        let value = Value { flag, value };
        let whole = |text: &str| text.parse().ok();
        match flag {
            "-F" | "--fact-dir" => self.fact_dir = Some(value.raw()?.into()),
            "-D" | "--output-dir" => self.output_dir = Some(value.raw()?.into()),
            "--stats" => self.stats = Some(value.raw()?.into()),
            "-j" | "--jobs" => self.threads = Some(value.parsed(parse_threads)?),
            "--query" => self.query = Some(value.parsed(|text| Ok(text.into()))?),
            "--arg" => self.args.push(value.parsed(|text| Ok(text.into()))?),
            "--seed" => self.seed = Some(value.parsed(|text| whole(text).ok_or("expected a whole number"))?),
            "--max-tuples" => {
                self.max_tuples = Some(value.parsed(|text| whole(text).ok_or("expected a whole number"))?)
            }
            "--hosts" => self.hosts = Some(value.raw()?.into()),
            "--process" => self.process = Some(value.parsed(|text| whole(text).ok_or("expected a whole number"))?),
            "--connect-timeout" => self.connect_timeout = Some(value.parsed(parse_seconds)?),
            "--timeout" => self.timeout = Some(value.parsed(parse_seconds)?),
            "--max-memory" => self.max_memory = Some(value.parsed(parse_size)?),
            _ => return Err(format!("unexpected argument `{flag}`")),
        }
        Ok(())
    }
}

struct Value<'a> {
    flag: &'a str,
    value: Option<OsString>,
}

impl Value<'_> {
    fn raw(self) -> Result<OsString, String> {
        self.value.ok_or_else(|| format!("`{}` needs a value", self.flag))
    }

    fn parsed<T>(self, parse: impl Fn(&str) -> Result<T, &'static str>) -> Result<T, String> {
        let (flag, value) = (self.flag, self.raw()?);
        let parsed = value.to_str().ok_or("expected UTF-8").and_then(parse);
        parsed.map_err(|expected| format!("invalid value `{}` for `{flag}`: {expected}", value.display()))
    }
}

/// A number of threads; `auto` and 0 mean one for each core.
pub fn parse_threads(text: &str) -> Result<usize, &'static str> {
    match text {
        "auto" | "0" => Ok(std::thread::available_parallelism().map_or(1, usize::from)),
        _ => text.parse().map_err(|_| "expected a number of threads or `auto`"),
    }
}

pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

/// Bytes, or a number with a unit that is a power of 1024: `2G`, `1.5 GB` and `512MiB` all work.
pub fn parse_size(text: &str) -> Result<usize, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix);
    let number = number.trim().parse::<f64>().ok().filter(|&number| number >= 0.0);
    let bytes = number.zip(power).map(|(number, power)| number * (1_u64 << (10 * power)) as f64);
    bytes.map(|bytes| bytes as usize).ok_or("expected a size such as 500M or 2G")
}
