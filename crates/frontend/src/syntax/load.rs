//! Reads a program's files: the only place in the front end that touches the world.

use crate::Environment;
use crate::source::UNDECODED;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

const PREPROCESSOR_WORDS: [&str; 8] = ["include", "define", "undef", "if", "pragma", "error", "line", "warning"];

/// The text of a file, after the C preprocessor if it needs that.
pub fn read(path: &Path, env: &Environment) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
    if let Some(kind) = foreign_kind(&bytes) {
        return Err(format!("`{}` is {kind}; save it as plain text in UTF-8", path.display()));
    }
    let utf16 = decode_utf16(&bytes);
    let is_utf16 = utf16.is_some();
    let mut text = utf16.unwrap_or_else(|| decode_utf8(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)));
    if text.len() > u32::MAX as usize {
        return Err(format!("`{}` is larger than 4 GB; put its facts in fact files", path.display()));
    }
    // Where a carriage return alone ends the lines, a `//` comment would swallow the rest of the file.
    if text.matches('\r').count() > text.matches("\r\n").count() {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    let mut directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    let is_directive = |rest: &str| PREPROCESSOR_WORDS.iter().any(|word| rest.trim_start().starts_with(word));
    if env.defines.is_empty() && !directives.any(is_directive) {
        return Ok(text);
    }
    preprocess(path, is_utf16.then_some(&text), env)
}

fn foreign_kind(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Some("UTF-32"),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Some("a word processor's document or a zip archive"),
        _ => bytes.starts_with(br"{\rtf").then_some("rich text"),
    }
}

/// Nothing unless a byte order mark, or the zeros in the first two characters, give UTF-16 away.
fn decode_utf16(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0x7F, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0x7F, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).skip_while(|&unit| unit == 0xFEFF);
    Some(char::decode_utf16(units).map(|decoded| decoded.unwrap_or(UNDECODED)).collect())
}

fn decode_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().first().map(|_| UNDECODED));
    }
    text
}

/// `converted` is the text of a file that `cpp` could not read by itself.
fn preprocess(path: &Path, converted: Option<&str>, env: &Environment) -> Result<String, String> {
    let mut command = Command::new("cpp");
    command.args(["-x", "c", "-undef", "-nostdinc", "-w", "-DRAM_DOMAIN_SIZE=64"]);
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
    let missing = |error| format!("`{}` needs the C preprocessor, but `cpp` did not start: {error}", path.display());
    let output = output.map_err(missing)?;
    if !output.status.success() {
        return Err(format!("the C preprocessor failed:\n{}", String::from_utf8_lossy(&output.stderr).trim_end()));
    }
    Ok(decode_utf8(&output.stdout))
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
    folders.chain([Path::new("")]).map(|folder| folder.join(name)).find(|path| path.is_file())
}
