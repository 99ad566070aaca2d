//! Reads a program's files: the only place in the front end that touches the world.

use crate::Environment;
use std::path::{Path, PathBuf};
use std::process::Command;

const PREPROCESSOR_WORDS: [&str; 8] = ["include", "define", "undef", "if", "pragma", "error", "line", "warning"];

/// The text of a file, after the C preprocessor if it needs that.
pub fn read(path: &Path, env: &Environment) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read `{}`: {error}", path.display()))?;
    let text = decode(bytes)
        .map_err(|line| format!("{}:{line}: this line is not UTF-8; save the file as UTF-8", path.display()))?;
    if text.len() > u32::MAX as usize {
        return Err(format!("`{}` is larger than 4 GB; put its facts in fact files", path.display()));
    }
    let mut directives = text.lines().filter_map(|line| line.trim_start().strip_prefix('#'));
    let is_directive = |rest: &str| PREPROCESSOR_WORDS.iter().any(|word| rest.trim_start().starts_with(word));
    if !env.defines.is_empty() || directives.any(is_directive) { preprocess(path, env) } else { Ok(text) }
}

/// UTF-8, or UTF-16 with a byte order mark. Fails with the number of the first line that is neither.
fn decode(bytes: Vec<u8>) -> Result<String, usize> {
    let unit = match bytes[..] {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ => {
            let line = |error: std::string::FromUtf8Error| {
                error.as_bytes()[..error.utf8_error().valid_up_to()].split(|&byte| byte == b'\n').count()
            };
            return String::from_utf8(bytes).map(|text| text.trim_start_matches('\u{feff}').into()).map_err(line);
        }
    };
    String::from_utf16(&bytes[2..].as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>()).map_err(|_| 1)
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
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// The file that `.include` means: beside the including file, or else in one of the include folders.
pub fn resolve(name: &str, including: Option<&Path>, env: &Environment) -> Option<PathBuf> {
    let folders = including.and_then(Path::parent).into_iter().chain(env.include_dirs.iter().map(PathBuf::as_path));
    folders.chain([Path::new("")]).map(|folder| folder.join(name)).find(|path| path.is_file())
}
