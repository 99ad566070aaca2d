//! Refuses an output that would replace an input or another output, however their paths are spelt.

use super::Directive;
use super::format::{Format, Syntax};
use super::output::is_stream;
use datalog_engine::{Error, ErrorKind};
use datalog_ir::schema::{self, Heading};
use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

/// So many symbolic links are followed, as on Linux.
const MOST_LINKS: usize = 40;

/// One use of a file.
pub struct Claim {
    /// As in "the input `edge`".
    user: String,
    path: PathBuf,
    /// The table, if it uses only that part of a database.
    table: Option<&'static str>,
    directive: schema::Directive,
    is_of_relation: bool,
}

impl Claim {
    pub fn input(heading: &Heading, directive: Directive, folder: &Path) -> Claim {
        // The shell may have put a file on standard input.
        let path = Format::new(heading, directive).path(folder, "facts").unwrap_or_else(|| "/dev/stdin".into());
        Claim::new("input", heading, directive, &path)
    }

    pub(super) fn new(role: &str, heading: &Heading, directive: Directive, path: &Path) -> Claim {
        let format = Format::new(heading, directive);
        let table = (format.syntax() == Syntax::Sqlite).then(|| format.name());
        let path = if table.is_some() { database_file(path) } else { path.into() };
        Claim {
            user: format!("the {role} `{}`", heading.name),
            path,
            table,
            directive: directive.into(),
            is_of_relation: true,
        }
    }

    /// A file that belongs to no relation. `user` is as in "`--stats`".
    pub fn other(user: &str, path: &Path) -> Claim {
        Claim { user: user.into(), path: path.into(), table: None, directive: Vec::new(), is_of_relation: false }
    }

    fn is_replaced_by(&self, output: &Claim) -> bool {
        let is_repeated = self.user == output.user && self.directive == output.directive;
        let shares_table = |(own, written): (&str, &str)| {
            own.eq_ignore_ascii_case(written) || own.eq_ignore_ascii_case(&format!("_{written}"))
        };
        !is_repeated && self.table.zip(output.table).is_none_or(shares_table)
    }
}

pub fn check(inputs: &[Claim], outputs: &[Claim]) -> Result<(), Error> {
    let mut by_file = HashMap::<Identity, Vec<&Claim>>::new();
    for input in inputs {
        by_file.entry(Identity::of(&input.path)).or_default().push(input);
    }
    for output in outputs.iter().filter(|output| !is_stream(&output.path)) {
        let earlier = by_file.entry(Identity::of(&output.path)).or_default();
        if let Some(other) = earlier.iter().find(|other| other.is_replaced_by(output)) {
            let table = output.table.map(|table| format!("the table `{table}` of ")).unwrap_or_default();
            let path = output.path.display();
            let spelling = other.path.display();
            let spelling = if other.path == output.path { String::new() } else { format!(" as {spelling}") };
            let problem = format!("{} would replace {table}{path}, which {} uses{spelling}", output.user, other.user);
            let help = if output.is_of_relation {
                "give the output another `filename`, or write to another folder with `-D`"
            } else {
                "give it another file"
            };
            return Err(Error::new(ErrorKind::Io, format!("{problem}\n  help: {help}")));
        }
        earlier.push(output);
    }
    Ok(())
}

/// Is equal for all paths to one file.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(unix)]
    Inode {
        device: u64,
        number: u64,
    },
    Path(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Identity {
        let path = if path.exists() { path.into() } else { resolved(path) };
        #[cfg(unix)]
        if let Ok(found) = fs::metadata(&path) {
            use std::os::unix::fs::MetadataExt;
            return Identity::Inode { device: found.dev(), number: found.ino() };
        }
        Identity::Path(resolved(&path))
    }
}

/// The absolute path without links or `..`, also of a file or in a folder that does not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut links_left = MOST_LINKS;
    follow(std::env::current_dir().unwrap_or_default(), path, &mut links_left)
}

fn follow(mut folder: PathBuf, path: &Path, links_left: &mut usize) -> PathBuf {
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = folder.pop(),
            _ => match fs::read_link(folder.join(component)) {
                Ok(target) if *links_left > 0 => {
                    *links_left -= 1;
                    folder = follow(folder, &target, links_left);
                }
                _ => folder.push(component),
            },
        }
    }
    folder
}

/// The file of a database that may be named by a URI, such as `file:shop.db?mode=ro`.
fn database_file(name: &Path) -> PathBuf {
    let Some(uri) = name.to_str().and_then(|name| name.strip_prefix("file:")) else { return name.into() };
    let location = uri.split(['?', '#']).next().unwrap_or_default();
    location.strip_prefix("//localhost").unwrap_or(location).into()
}
