//! The command line. The doc comments here are the text of `--help`.

use crate::diagnose::{Settings, Text};
use crate::souffle::{self, SouffleFlags};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum, ValueHint};
use datalog_frontend::{Environment, Preprocessor};
use datalog_standalone::{LibraryFlags, ModelFlags, RunFlags};
use std::path::{Path, PathBuf};

/// Runs Datalog programs, at once or compiled to Rust
///
/// Without a command it takes the flags of `souffle`, and can stand in for that in a script.
#[derive(Parser)]
#[command(name = "datalog", version, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// The program to run
    #[arg(required = true, value_hint = ValueHint::FilePath)]
    program: Option<PathBuf>,
    /// Write a stand-alone executable instead of running; -F, -D, -L, -l, -j, --seed and the limits become its defaults
    #[arg(short = 'o', long = "dl-program", value_name = "EXE")]
    executable: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    flags: RunFlags,
    #[command(flatten)]
    souffle: SouffleFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a program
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
        #[command(flatten)]
        libraries: LibraryFlags,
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
        #[arg(long, default_value = "plan")]
        stage: Stage,
        /// Explain only this query
        #[arg(long, value_name = "NAME")]
        query: Option<String>,
        /// The query's next parameter
        #[arg(long = "arg", value_name = "VALUE", requires = "query", allow_hyphen_values = true)]
        args: Vec<String>,
    },
    /// Print a proof that a row holds, or where each rule fails that could derive it
    #[command(override_usage = "datalog why [OPTIONS] [PROGRAM] <ROW>")]
    Why {
        #[command(flatten)]
        source: Source,
        /// The row, as in 'path(1, "Rende")'
        #[arg(required_unless_present = "clauses")]
        row: Option<String>,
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
    /// Take clauses and questions one after another, over facts that are loaded once
    Repl {
        /// A program to start with
        #[arg(value_hint = ValueHint::FilePath)]
        program: Option<PathBuf>,
        #[command(flatten)]
        reading: Reading,
        #[command(flatten)]
        flags: ModelFlags,
    },
    /// Format programs in place
    Fmt {
        /// The files, or `-` to format standard input to standard output
        #[arg(required = true, value_hint = ValueHint::FilePath)]
        files: Vec<PathBuf>,
        /// Change nothing: name the files that would change, and end with status 1 if there are any
        #[arg(long)]
        check: bool,
        #[command(flatten)]
        preprocessing: Preprocessing,
    },
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        #[command(flatten)]
        reading: Reading,
        /// Some editors pass this to every server.
        #[arg(long, hide = true)]
        stdio: bool,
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

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    Strata,
    Adorned,
    Rewritten,
    Foe,
    Choice,
    Delta,
    Plan,
    Rust,
    Dot,
}

#[derive(Args)]
pub struct Source {
    /// The Datalog program, or `-` for standard input
    #[arg(value_hint = ValueHint::FilePath, required_unless_present = "clauses")]
    pub program: Option<PathBuf>,
    /// More clauses, such as a query, after the program or without one
    #[arg(short = 'e', long = "eval", value_name = "TEXT")]
    clauses: Vec<String>,
    #[command(flatten)]
    reading: Reading,
}

// How a program's files become its text.
#[derive(Args)]
pub struct Preprocessing {
    /// Look for included files in this folder too
    #[arg(short = 'I', long = "include-dir", value_name = "DIR", value_hint = ValueHint::DirPath)]
    include_dirs: Vec<PathBuf>,
    /// Define macros for the preprocessor, as in "A=1 B"
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Run this command as the preprocessor, in place of `cpp`
    #[arg(long, value_name = "COMMAND", hide_short_help = true)]
    preprocessor: Option<String>,
    /// Run no preprocessor
    #[arg(long, conflicts_with_all = ["preprocessor", "macros"], hide_short_help = true)]
    no_preprocessor: bool,
}

// How a program is read.
#[derive(Args)]
pub struct Reading {
    #[command(flatten)]
    preprocessing: Preprocessing,
    /// Set a pragma
    #[arg(short = 'P', long = "pragma", value_name = "KEY:VALUE", value_parser = parse_pragma)]
    pragmas: Vec<(String, String)>,
    /// Evaluate natively, or as a dataflow that follows updates and can span machines
    #[arg(long, value_name = "BACKEND", value_parser = ["native", "differential"])]
    backend: Option<String>,
    /// Print no warnings
    #[arg(short = 'w', long, overrides_with = "no_warn")]
    no_warn: bool,
    /// Print warnings even under the name `souffle`; WARNING is ignored
    #[arg(short = 'W', long, value_name = "WARNING", hide_short_help = true)]
    warn: Vec<String>,
    /// Compile the program to Rust before running it, which needs a Rust toolchain
    #[arg(short = 'c', long, overrides_with = "compile", short_alias = 'C', alias = "compile-many")]
    compile: bool,
    /// Accepted for Soufflé's sake: a `.query` is what asks for magic sets
    #[arg(short = 'm', long, value_name = "RELATIONS", hide_short_help = true)]
    magic_transform: Vec<String>,
}

fn parse_pragma(text: &str) -> Result<(String, String), std::convert::Infallible> {
    let (key, value) = text.split_once(':').unwrap_or((text, ""));
    Ok((key.into(), value.into()))
}

impl Arguments {
    /// Those of this process. It ends here if they are wrong, or ask for help.
    pub fn of_process() -> Arguments {
        let mut command = Arguments::command();
        if souffle::is_the_commands_name() {
            command = command.name("souffle").version(souffle::VERSION);
        }
        Arguments::from_arg_matches(&command.get_matches()).unwrap_or_else(|usage| usage.exit())
    }

    /// The command, which for Soufflé's form is `run` or `build`.
    pub fn into_command(self) -> Result<Command, clap::Error> {
        let Arguments { command, program, executable, mut reading, flags, souffle } = self;
        if let Some(refusal) = souffle.refusal() {
            return Err(Arguments::command().error(ErrorKind::UnknownArgument, refusal));
        }
        reading.pragmas.extend(souffle.pragmas());
        let source = |reading| Source { program, clauses: Vec::new(), reading };
        Ok(match (command, executable) {
            (Some(command), _) => command,
            (None, _) if souffle.parse_errors => {
                Command::Check { source: source(reading), message_format: MessageFormat::Human }
            }
            (None, None) => Command::Run { source: source(reading), flags },
            (None, Some(executable)) => {
                if let Some(flag) = flags.for_one_run() {
                    let problem = format!("`{flag}` is for one run; give it to the executable, and not with `-o`");
                    return Err(Arguments::command().error(ErrorKind::ArgumentConflict, problem));
                }
                let default_flags = flags.model.numbers();
                for (key, folder) in [("fact-dir", flags.model.fact_dir), ("output-dir", flags.output_dir)] {
                    reading.pragmas.extend(folder.map(|folder| (key.into(), folder.display().to_string())));
                }
                let libraries = flags.model.libraries;
                Command::Build { source: source(reading), executable, libraries, default_flags }
            }
        })
    }
}

impl Source {
    /// The row that `why` is asked about, where it follows `-e` alone and so has been parsed as the program.
    /// Clap can skip a positional argument itself, but then refuses flags between the program and the row.
    pub fn take_row(&mut self) -> Result<String, clap::Error> {
        let missing = || Arguments::command().error(ErrorKind::MissingRequiredArgument, "`why` needs a row");
        Ok(self.program.take().ok_or_else(missing)?.display().to_string())
    }

    pub fn wants_compiling(&self) -> bool {
        self.reading.compile
    }

    pub fn text(&self) -> Text<'_> {
        Text { file: self.program.as_deref(), clauses: &self.clauses }
    }

    /// Whether it is typed into the command line, or piped in, to be answered on the spot.
    pub fn is_one_liner(&self) -> bool {
        !self.clauses.is_empty() || self.program.as_deref() == Some(Path::new("-"))
    }

    /// For the line that announces a compilation.
    pub fn name(&self) -> &Path {
        self.program.as_deref().unwrap_or(Path::new("the program"))
    }

    pub fn settings(&self) -> Settings {
        self.reading.settings()
    }
}

impl Reading {
    pub fn settings(&self) -> Settings {
        let Reading { preprocessing, pragmas, backend, no_warn, warn, .. } = self;
        let is_souffle = souffle::is_the_commands_name();
        // Scripts that drive `souffle` take any text on standard error for a failure.
        let is_quiet = *no_warn || is_souffle && warn.is_empty();
        let dialect = is_souffle.then(|| ("dialect".into(), "souffle".into()));
        let backend = backend.clone().map(|name| ("backend".into(), name));
        let pragmas = dialect.into_iter().chain(pragmas.iter().cloned()).chain(backend).collect();
        Settings { env: Environment { pragmas, ..preprocessing.environment() }, warnings: !is_quiet, json: false }
    }
}

impl Preprocessing {
    pub fn environment(&self) -> Environment {
        let preprocessor = match &self.preprocessor {
            Some(command) => Preprocessor::Command(command.split_whitespace().map(String::from).collect()),
            None if self.no_preprocessor => Preprocessor::None,
            None => Preprocessor::WhereNeeded,
        };
        Environment {
            include_dirs: self.include_dirs.clone(),
            defines: self.macros.iter().flat_map(|macros| macros.split_whitespace()).map(String::from).collect(),
            preprocessor,
            ..Environment::default()
        }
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
        assert_eq!(settings.env.defines, ["A=1", "B"]);
        assert_eq!(settings.env.pragmas, [("overflow".into(), "wrap".into())]);
        assert!(!settings.warnings);
        let forwarded = flags.to_words().join(" ".as_ref());
        assert_eq!(forwarded, "--fact-dir in --jobs 2 --output-dir - --query q --arg -5");
    }

    #[test]
    fn souffle_o_means_build_with_default_folders() {
        let Command::Build { source, executable, default_flags, .. } = command("datalog p.dl -o p -F in -j auto")
        else {
            panic!("not `build`")
        };
        assert_eq!(default_flags, ["--jobs", "0"]);
        assert_eq!(executable, PathBuf::from("p"));
        assert_eq!(source.settings().env.pragmas, [("fact-dir".into(), "in".into())]);
    }
}
