//! Reads a program's files: the only place in the front end that touches the world.

use crate::source::UNDECODED;
use crate::{Environment, Host, Preprocessor};
use encoding_rs::{Encoding, UTF_8};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// The directives that make a file go through the preprocessor.
pub const PREPROCESSOR_WORDS: [&str; 10] =
    ["include", "define", "undef", "if", "ifdef", "ifndef", "pragma", "error", "line", "warning"];

/// Programs are written for `mcpp`, which Soufflé prefers. There `$` is no letter, so `$BRANCH` has a macro's parameter
/// in it.
const CPP: [&str; 7] = ["cpp", "-x", "c", "-undef", "-nostdinc", "-w", "-fno-dollars-in-identifiers"];

/// The text of a file, after the C preprocessor if it needs that.
pub fn read(path: &Path, env: &Environment) -> Result<String, String> {
    let stand_in = env.stand_ins.get(&canonical(path));
    let unreadable = |error| format!("cannot read `{}`: {error}", path.display());
    let bytes = stand_in.cloned().map_or_else(|| std::fs::read(path), Ok).map_err(unreadable)?;
    let (text, encoding) = decode(&bytes);
    if text.contains('\0') || text.starts_with(r"{\rtf") {
        return Err(format!(
            "`{}` is not plain text, or is UTF-16 with no byte order mark; save it as UTF-8",
            path.display()
        ));
    }
    let text = with_plain_line_ends(path, text)?;
    let mut directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    let has_directives = directives.any(|rest| PREPROCESSOR_WORDS.contains(&directive_name(rest)));
    let has_macros = !env.defines.is_empty() || text.contains("RAM_DOMAIN_SIZE");
    // The shell keeps the texts of its files as they came from the preprocessor, which starts with a line marker.
    let is_preprocessed = stand_in.is_some() && ["# 0 \"", "# 1 \""].iter().any(|marker| text.starts_with(marker));
    let words = match &env.preprocessor {
        _ if env.host == Host::Dynamic || is_preprocessed => return Ok(text),
        Preprocessor::Command(words) if !words.is_empty() => words.iter().map(String::as_str).collect(),
        Preprocessor::WhereNeeded if has_directives || has_macros => CPP.to_vec(),
        _ => return Ok(text),
    };
    preprocess(&words, path, (encoding != UTF_8 || stand_in.is_some()).then_some(&text), env)
}

/// The path itself, if there is no such file.
pub fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// Where a carriage return alone ends the lines, a `//` comment would swallow the rest of the text.
pub fn with_plain_line_ends(path: &Path, text: String) -> Result<String, String> {
    if text.len() > u32::MAX as usize {
        return Err(format!("`{}` is larger than 4 GB; put its facts in fact files", path.display()));
    }
    if text.matches('\r').count() > text.matches("\r\n").count() {
        return Ok(text.replace("\r\n", "\n").replace('\r', "\n"));
    }
    Ok(text)
}

/// The word at the start of what follows a `#`.
pub fn directive_name(rest: &str) -> &str {
    rest.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default()
}

/// UTF-8, unless a byte order mark says otherwise.
fn decode(bytes: &[u8]) -> (String, &'static Encoding) {
    let (text, encoding, is_malformed) = UTF_8.decode(bytes);
    // The lexer refuses what could not be decoded, unless it is in a comment.
    let text =
        if is_malformed { text.replace(char::REPLACEMENT_CHARACTER, &UNDECODED.to_string()) } else { text.into() };
    (text, encoding)
}

/// `converted` is the text of a file that `cpp` could not read by itself.
fn preprocess(words: &[&str], path: &Path, converted: Option<&str>, env: &Environment) -> Result<String, String> {
    let name = words[0];
    let mut command = Command::new(name);
    command.args(&words[1..]).arg("-DRAM_DOMAIN_SIZE=64");
    command.args(env.include_dirs.iter().map(|dir| format!("-I{}", dir.display())));
    command.args(env.defines.iter().map(|define| format!("-D{define}")));
    let file = if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path.into() };
    let output = match converted {
        None => command.arg(file).output(),
        Some(text) => {
            command.arg("-iquote").arg(Path::new(".").join(path.parent().unwrap_or(path))).arg("-");
            feed(&mut command, &format!("#line 1 {path:?}\n{text}"))
        }
    };
    let missing = |error| format!("`{}` needs the C preprocessor, but `{name}` did not start: {error}", path.display());
    let output = output.map_err(missing)?;
    if !output.status.success() {
        return Err(format!("the C preprocessor failed:\n{}", String::from_utf8_lossy(&output.stderr).trim_end()));
    }
    // `mcpp` marks lines with `#line 1 "file"`, where `cpp` writes `# 1 "file"`.
    let text = decode(&output.stdout).0;
    let as_cpp = |line: &str| line.strip_prefix("#line ").map_or_else(|| line.into(), |rest| format!("# {rest}"));
    Ok(text.split_inclusive('\n').map(as_cpp).collect())
}

/// A command that stops reading early says why by its status.
fn feed(command: &mut Command, input: &str) -> std::io::Result<Output> {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let stdin = child.stdin.take();
    std::thread::scope(|scope| {
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes())));
        child.wait_with_output()
    })
}

/// The file that `.include` means: beside the including file, or else in one of the include folders.
pub fn resolve(name: &str, including: Option<&Path>, env: &Environment) -> Option<PathBuf> {
    let folders = including.and_then(Path::parent).into_iter().chain(env.include_dirs.iter().map(PathBuf::as_path));
    let mut paths = folders.chain([Path::new("")]).map(|folder| folder.join(name));
    paths.find(|path| path.is_file() && (env.host != Host::Dynamic || is_in_include_dirs(path, env)))
}

/// Links and `..` are followed first, so that they lead nowhere else.
fn is_in_include_dirs(path: &Path, env: &Environment) -> bool {
    let mut folders = env.include_dirs.iter().flat_map(|folder| folder.canonicalize());
    path.canonicalize().is_ok_and(|path| folders.any(|folder| path.starts_with(folder)))
}
