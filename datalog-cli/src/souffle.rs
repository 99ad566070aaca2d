//! The flags that only `souffle` has, so that the command can stand in for it. Each works, is harmless, or is refused.

use clap::Args;
use std::path::PathBuf;

/// What scripts look for in the answer to `souffle --version`.
pub const VERSION: &str =
    concat!("is datalog ", env!("CARGO_PKG_VERSION"), ", in Soufflé's dialect\nVersion: 2.5\nWord size: 64 bits");

#[derive(Args)]
pub struct SouffleFlags {
    #[arg(long, hide = true)]
    pub parse_errors: bool,
    #[arg(long, hide = true)]
    legacy: bool,
    #[arg(long, hide = true)]
    inline_exclude: Option<String>,
    #[command(flatten)]
    harmless: Harmless,
    #[command(flatten)]
    refused: Refused,
}

// These steer Soufflé's own optimiser, or what it says on the way. No result depends on them.
#[derive(Args)]
struct Harmless {
    #[arg(short = 'a', long, hide = true)]
    auto_schedule: Option<String>,
    #[arg(short = 'z', long, hide = true)]
    disable_transformers: Option<String>,
    #[arg(long, hide = true)]
    magic_transform_exclude: Option<String>,
    #[arg(short = 'N', long, hide = true)]
    generate_namespace: Option<String>,
    #[arg(short = 'v', long, hide = true)]
    verbose: bool,
    #[arg(long, hide = true)]
    wno: Vec<String>,
}

// These ask for a file or a dialogue that the command cannot give.
#[derive(Args)]
struct Refused {
    #[arg(short = 'g', long, hide = true)]
    generate: Option<String>,
    #[arg(short = 'G', long, hide = true)]
    generate_many: Option<String>,
    #[arg(short = 's', long, hide = true)]
    swig: Option<String>,
    #[arg(short = 'r', long, hide = true)]
    debug_report: Option<String>,
    #[arg(long, hide = true)]
    show: Vec<String>,
    #[arg(short = 't', long, hide = true)]
    provenance: Option<String>,
    #[arg(short = 'p', hide = true)]
    profile_file: Option<String>,
    #[arg(long, hide = true)]
    live_profile: bool,
    #[arg(long, hide = true)]
    profile_frequency: bool,
    #[arg(long, hide = true)]
    emit_statistics: bool,
}

impl SouffleFlags {
    /// The pragmas that these flags stand for.
    pub fn pragmas(&self) -> impl Iterator<Item = (String, String)> {
        let legacy = self.legacy.then(|| ("legacy".into(), String::new()));
        legacy.into_iter().chain(self.inline_exclude.clone().map(|names| ("inline-exclude".into(), names)))
    }

    /// Why a flag that was given cannot work, and what does.
    pub fn refusal(&self) -> Option<String> {
        const CPP: &str = "no C++ is generated; `-o` writes an executable";
        const STAGES: &str = "`datalog explain --stage ..` prints the stages of a program";
        const PROFILE: &str = "`--profile` prints what each rule cost, and `--stats FILE` writes it as JSON";
        let flags = &self.refused;
        let refusals = [
            ("--generate", flags.generate.is_some(), CPP),
            ("--generate-many", flags.generate_many.is_some(), CPP),
            ("--swig", flags.swig.is_some(), CPP),
            ("--debug-report", flags.debug_report.is_some(), STAGES),
            ("--show", !flags.show.is_empty(), STAGES),
            ("--provenance", flags.provenance.is_some(), "`datalog why` prints the proof of a row"),
            ("-p", flags.profile_file.is_some(), PROFILE),
            ("--live-profile", flags.live_profile, PROFILE),
            ("--profile-frequency", flags.profile_frequency, PROFILE),
            ("--emit-statistics", flags.emit_statistics, "join orders come from the data of each run"),
        ];
        let (flag, _, instead) = refusals.into_iter().find(|(_, is_given, _)| *is_given)?;
        Some(format!("Soufflé's `{flag}` is not supported: {instead}"))
    }
}

pub fn is_the_commands_name() -> bool {
    let name = std::env::args_os().next().map(PathBuf::from);
    name.is_some_and(|name| name.file_stem().is_some_and(|stem| stem == "souffle"))
}
