//! The command line. The doc comments here are the text of `--help`.

use crate::compile::Settings;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint};
use datalog_runtime_core::__private::{parse_seconds, parse_size, parse_threads};
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

const DIFFERENTIAL: &str = "Options of the differential back end";
const STAGES: [&str; 9] = ["strata", "adorned", "rewritten", "foe", "choice", "delta", "plan", "rust", "dot"];

/// Compiles Datalog programs to Rust and runs them
///
/// Without a command it takes the flags of `souffle`, and can stand in for that in a script.
#[derive(Parser)]
#[command(name = "datalog", version, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// The program to run
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    program: Option<PathBuf>,
    /// Write a stand-alone executable instead of running; -F, -D, -j, --seed and the limits become its defaults
    #[arg(short = 'o', long = "dl-program", value_name = "EXE")]
    executable: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    flags: RunFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program, unless it is in the cache, and run it
    Run {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        flags: RunFlags,
    },
    /// Write a stand-alone executable that takes the flags of `run`
    Build {
        #[command(flatten)]
        source: Source,
        /// The executable to write
        #[arg(short = 'o', long = "output", value_name = "EXE")]
        executable: PathBuf,
        #[arg(skip)]
        default_flags: Vec<String>,
    },
    /// Report a program's errors and warnings
    Check {
        #[command(flatten)]
        source: Source,
        /// How to print diagnostics
        #[arg(long, value_name = "FORMAT", default_value = "human")]
        message_format: MessageFormat,
    },
    /// Print a stage of the compilation
    Explain {
        #[command(flatten)]
        source: Source,
        /// The stage to print
        #[arg(long, default_value = "plan", value_parser = STAGES)]
        stage: String,
        /// Explain only this query
        #[arg(long, value_name = "NAME")]
        query: Option<String>,
        /// The query's next parameter
        #[arg(long = "arg", value_name = "VALUE", requires = "query", allow_hyphen_values = true)]
        args: Vec<String>,
    },
    /// Print a proof that a row holds, or where each rule fails that could derive it
    Why {
        #[command(flatten)]
        source: Source,
        /// The row, as in 'path(1, "Rende")'
        row: String,
        #[command(flatten)]
        flags: ModelFlags,
    },
    /// Print the rows that each round of semi-naive evaluation adds
    Trace {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        flags: ModelFlags,
    },
    /// Empty the cache of compiled programs
    Clean,
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// Excerpts of the source
    Human,
    /// One JSON object to a line, for editors
    Json,
}

#[derive(Args)]
pub struct Source {
    /// The Datalog program
    #[arg(value_hint = ValueHint::FilePath)]
    pub program: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

// How a program is read.
#[derive(Args)]
struct Reading {
    /// Look for included files in this folder too
    #[arg(short = 'I', long = "include-dir", value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_dirs: Vec<PathBuf>,
    /// Define macros for the preprocessor, as in "A=1 B"
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Set a pragma
    #[arg(short = 'P', long = "pragma", value_name = "KEY:VALUE", value_parser = parse_pragma)]
    pragmas: Vec<(String, String)>,
    /// Evaluate natively, or as a dataflow that follows updates and can span machines
    #[arg(long, value_name = "BACKEND", value_parser = ["native", "differential"])]
    backend: Option<String>,
    /// Print no warnings
    #[arg(short = 'w', long, overrides_with = "no_warn")]
    no_warn: bool,
    /// Accepted for Soufflé's sake: programs are always compiled
    #[arg(short = 'c', long, overrides_with = "compile", hide_short_help = true)]
    compile: bool,
    /// Accepted for Soufflé's sake: a `.query` is what asks for magic sets
    #[arg(short = 'm', long, value_name = "RELATIONS", hide_short_help = true)]
    magic_transform: Vec<String>,
}

// What the compiled program takes.
#[derive(Args)]
#[command(next_help_heading = "Run options")]
pub struct RunFlags {
    #[command(flatten)]
    pub model: ModelFlags,
    /// Write NAME.csv into this folder, or print with `-` [default: .]
    #[arg(short = 'D', long, value_name = "DIR", value_hint = ValueHint::DirPath, overrides_with = "output_dir")]
    output_dir: Option<PathBuf>,
    /// Answer only this query
    #[arg(long, value_name = "NAME")]
    query: Option<String>,
    /// The query's next parameter
    #[arg(long = "arg", value_name = "VALUE", requires = "query", allow_hyphen_values = true)]
    args: Vec<String>,
    /// Print what each rule and relation cost
    #[arg(long)]
    profile: bool,
    /// Write times and counts as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Read edits from standard input, and print the changes
    #[arg(long, help_heading = DIFFERENTIAL)]
    updates: bool,
    /// Run as one of the processes at these addresses, a host:port to a line
    #[arg(long, value_name = "FILE", requires = "process", help_heading = DIFFERENTIAL)]
    hosts: Option<PathBuf>,
    /// Be the process on line I of that file, counted from 0
    #[arg(long, value_name = "I", requires = "hosts", help_heading = DIFFERENTIAL)]
    process: Option<u64>,
    /// Wait this long for the other processes to come [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, requires = "hosts", help_heading = DIFFERENTIAL)]
    connect_timeout: Option<Duration>,
}

// Those of them that bear on computing the model.
#[derive(Args)]
#[command(next_help_heading = "Run options")]
pub struct ModelFlags {
    /// Read NAME.facts from this folder [default: .]
    #[arg(short = 'F', long, value_name = "DIR", value_hint = ValueHint::DirPath, overrides_with = "fact_dir")]
    pub fact_dir: Option<PathBuf>,
    /// Use at most N threads, or `auto`
    #[arg(short = 'j', long, value_name = "N", value_parser = parse_jobs, overrides_with = "jobs")]
    jobs: Option<String>,
    /// Pick among the models of a program with choice
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop after this long, not counting compilation
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop after deriving this many tuples
    #[arg(long, value_name = "N")]
    max_tuples: Option<u64>,
    /// Stop once relations take this much, as in 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,
}

/// `auto` stays as it is, since an executable may run on another machine.
fn parse_jobs(text: &str) -> Result<String, &'static str> {
    parse_threads(text).map(|_| text.into())
}

fn parse_pragma(text: &str) -> Result<(String, String), std::convert::Infallible> {
    let (key, value) = text.split_once(':').unwrap_or((text, ""));
    Ok((key.into(), value.into()))
}

impl Arguments {
    /// The command, which for Soufflé's form is `run` or `build`.
    pub fn into_command(self) -> Result<Command, clap::Error> {
        let Arguments { command, program, executable, mut reading, flags } = self;
        let program = program.unwrap_or_default();
        Ok(match (command, executable) {
            (Some(command), _) => command,
            (None, None) => Command::Run { source: Source { program, reading }, flags },
            (None, Some(executable)) => {
                let default_flags = flags.for_every_run()?;
                for (key, folder) in [("fact-dir", flags.model.fact_dir), ("output-dir", flags.output_dir)] {
                    reading.pragmas.extend(folder.map(|folder| (key.into(), folder.display().to_string())));
                }
                Command::Build { source: Source { program, reading }, executable, default_flags }
            }
        })
    }
}

impl Source {
    pub fn settings(&self) -> Settings {
        let Reading { include_dirs, macros, pragmas, backend, no_warn, .. } = &self.reading;
        let dialect = is_called_souffle().then(|| ("dialect".into(), "souffle".into()));
        let backend = backend.clone().map(|name| ("backend".into(), name));
        Settings {
            include_dirs: include_dirs.clone(),
            defines: macros.iter().flat_map(|macros| macros.split_whitespace()).map(String::from).collect(),
            pragmas: dialect.into_iter().chain(pragmas.iter().cloned()).chain(backend).collect(),
            default_flags: Vec::new(),
            warnings: !no_warn,
            json: false,
        }
    }
}

fn is_called_souffle() -> bool {
    let name = std::env::args_os().next().map(PathBuf::from);
    name.is_some_and(|name| name.file_stem().is_some_and(|stem| stem == "souffle"))
}

/// A flag with its value, if it has one.
fn pair(flag: &str, value: Option<impl Into<OsString>>) -> Vec<OsString> {
    value.map_or(Vec::new(), |value| vec![flag.into(), value.into()])
}

impl ModelFlags {
    pub fn wants_threads(&self) -> bool {
        self.jobs.as_ref().is_some_and(|jobs| parse_threads(jobs) != Ok(1))
    }

    /// The same flags, for the compiled program.
    pub fn forwarded(&self) -> Vec<OsString> {
        let mut flags = pair("--fact-dir", self.fact_dir.as_ref());
        flags.extend(self.numbers().flat_map(|(flag, value)| [flag.into(), value.into()]));
        flags
    }

    /// Each flag that was given and takes a number, with its value.
    fn numbers(&self) -> impl Iterator<Item = (&'static str, String)> {
        let numbers = [
            ("--jobs", self.jobs.clone()),
            ("--seed", self.seed.map(|seed| seed.to_string())),
            ("--timeout", self.timeout.map(|timeout| timeout.as_secs_f64().to_string())),
            ("--max-tuples", self.max_tuples.map(|tuples| tuples.to_string())),
            ("--max-memory", self.max_memory.map(|bytes| bytes.to_string())),
        ];
        numbers.into_iter().filter_map(|(flag, value)| Some((flag, value?)))
    }
}

impl RunFlags {
    /// The flags that an executable keeps as its defaults. Those that its command line could not undo are refused.
    fn for_every_run(&self) -> Result<Vec<String>, clap::Error> {
        let for_one_run = [
            ("--query", self.query.is_some()),
            ("--profile", self.profile),
            ("--stats", self.stats.is_some()),
            ("--updates", self.updates),
            ("--hosts", self.hosts.is_some()),
        ];
        if let Some((flag, _)) = for_one_run.into_iter().find(|&(_, is_given)| is_given) {
            let problem = format!("`{flag}` is for one run; give it to the executable, and not with `-o`");
            return Err(Arguments::command().error(ErrorKind::ArgumentConflict, problem));
        }
        Ok(self.model.numbers().flat_map(|(flag, value)| [flag.into(), value]).collect())
    }

    /// The same flags, for the compiled program.
    pub fn forwarded(&self) -> Vec<OsString> {
        let mut flags = self.model.forwarded();
        flags.extend(pair("--output-dir", self.output_dir.as_ref()));
        flags.extend(pair("--stats", self.stats.as_ref()));
        flags.extend(pair("--query", self.query.as_ref()));
        flags.extend(self.args.iter().flat_map(|arg| pair("--arg", Some(arg))));
        flags.extend(pair("--hosts", self.hosts.as_ref()));
        flags.extend(pair("--process", self.process.map(|process| process.to_string())));
        flags.extend(pair("--connect-timeout", self.connect_timeout.map(|time| time.as_secs_f64().to_string())));
        flags.extend(self.updates.then(|| "--updates".into()));
        flags.extend(self.profile.then(|| "--profile".into()));
        flags
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn command(line: &str) -> Command {
        Arguments::try_parse_from(line.split(' ').map(|word| word.replace('~', " "))).unwrap().into_command().unwrap()
    }

    #[test]
    fn the_definition_is_consistent() {
        Arguments::command().debug_assert();
    }

    #[test]
    fn souffle_flags_mean_run() {
        let line = "datalog -c -w -Fin -D- -j2 -m * -M A=1~B -I lib -P overflow:wrap p.dl --query q --arg -5";
        let Command::Run { source, flags } = command(line) else { panic!("not `run`") };
        let settings = source.settings();
        assert_eq!(settings.defines, ["A=1", "B"]);
        assert_eq!(settings.pragmas, [("overflow".into(), "wrap".into())]);
        assert!(!settings.warnings);
        let forwarded = flags.forwarded().join(" ".as_ref());
        assert_eq!(forwarded, "--fact-dir in --jobs 2 --output-dir - --query q --arg -5");
    }

    #[test]
    fn souffle_o_means_build_with_default_folders() {
        let Command::Build { source, executable, default_flags } = command("datalog p.dl -o p -F in -j auto") else {
            panic!("not `build`")
        };
        assert_eq!(default_flags, ["--jobs", "auto"]);
        assert_eq!(executable, PathBuf::from("p"));
        assert_eq!(source.settings().pragmas, [("fact-dir".into(), "in".into())]);
    }
}
