//! Reads a program's files: the only place in the front end that touches the world.

use crate::Environment;
use crate::source::UNDECODED;
use std::path::{Path, PathBuf};
use std::process::Command;

const PREPROCESSOR_WORDS: [&str; 8] = ["include", "define", "undef", "if", "pragma", "error", "line", "warning"];

/// The text of a file, after the C preprocessor if it needs that.
pub fn read(path: &Path, env: &Environment) -> Result<String, String> {
    let text = decode(&std::fs::read(path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))?);
    if text.len() > u32::MAX as usize {
        return Err(format!("`{}` is larger than 4 GB; put its facts in fact files", path.display()));
    }
    let mut directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    let is_directive = |rest: &str| PREPROCESSOR_WORDS.iter().any(|word| rest.trim_start().starts_with(word));
    if !env.defines.is_empty() || directives.any(is_directive) { preprocess(path, env) } else { Ok(text) }
}

/// UTF-8, or UTF-16 with a byte order mark.
fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ => return decode_utf8(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)),
    };
    let units = bytes[2..].as_chunks().0.iter().map(|&pair| unit(pair));
    char::decode_utf16(units).map(|decoded| decoded.unwrap_or(UNDECODED)).collect()
}

fn decode_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text.extend(chunk.invalid().first().map(|_| UNDECODED));
    }
    text
}

fn preprocess(path: &Path, env: &Environment) -> Result<String, String> {
    let mut command = Command::new("cpp");
    command.args(["-x", "c", "-undef", "-nostdinc", "-w", "-DRAM_DOMAIN_SIZE=64"]);
    command.args(env.include_dirs.iter().map(|dir| format!("-I{}", dir.display())));
    command.args(env.defines.iter().map(|define| format!("-D{define}")));
    let file = if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path.into() };
    let missing = |error| format!("`{}` needs the C preprocessor, but `cpp` did not start: {error}", path.display());
    let output = command.arg(file).output().map_err(missing)?;
    if !output.status.success() {
        return Err(format!("the C preprocessor failed:\n{}", String::from_utf8_lossy(&output.stderr).trim_end()));
    }
    Ok(decode_utf8(&output.stdout))
}

/// The file that `.include` means: beside the including file, or else in one of the include folders.
pub fn resolve(name: &str, including: Option<&Path>, env: &Environment) -> Option<PathBuf> {
    let folders = including.and_then(Path::parent).into_iter().chain(env.include_dirs.iter().map(PathBuf::as_path));
    folders.chain([Path::new("")]).map(|folder| folder.join(name)).find(|path| path.is_file())
}
