//! Runs the examples in Markdown pages: those of the manual, and the snapshots in `tests/snapshots`.
//!
//! | Block | What is done with it |
//! |---|---|
//! | Any, with `file:NAME` after its language | It is written to that file. |
//! | `console` | Each line that starts with `$` is run by the shell, and must print the lines after it. |
//! | Any other `datalog` | It is checked, and must give no warning. |
//!
//! With `DATALOG_BLESS=1` the pages are rewritten to say what is printed.

use super::*;

fn pages(folder: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref())).collect()
}

impl Project {
    /// The command line and all that it prints.
    fn transcript(&self, line: &str) -> String {
        let own = Path::new(env!("CARGO_BIN_EXE_datalog")).with_file_name("");
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths([own].into_iter().chain(std::env::split_paths(&path))).unwrap();
        let output = self.command("sh", "-c").arg(format!("exec 2>&1; {}", &line[2..])).env("PATH", path).output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        [line].into_iter().chain(printed.trim_end().lines()).map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// The block as it should be.
    fn perform(&self, block: &str) -> String {
        let (info, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = info.split_once(" file:") {
            self.write(name, body);
        } else if info == "datalog" {
            self.write("example.dl", body);
            self.succeeds("check example.dl");
        } else if info == "console" {
            let commands = body.lines().filter(|line| line.starts_with("$ "));
            return format!("{info}\n{}", String::from_iter(commands.map(|line| self.transcript(line))));
        }
        block.into()
    }
}

fn check(pages: Vec<PathBuf>) {
    assert!(!pages.is_empty());
    for page in pages {
        let (text, project) = (fs::read_to_string(&page).unwrap(), Project::new(""));
        let perform = |(nth, part): (usize, &str)| if nth % 2 == 1 { project.perform(part) } else { part.into() };
        let parts: Vec<String> = text.split("```").enumerate().map(perform).collect();
        if std::env::var_os("DATALOG_BLESS").is_some() {
            fs::write(&page, parts.join("```")).unwrap();
            continue;
        }
        for (written, found) in text.split("```").zip(parts) {
            assert!(written == found, "{} says\n{written}\nbut the commands print\n{found}", page.display());
        }
    }
}

#[test]
fn the_manual_says_what_the_command_prints() {
    check(pages("../docs"));
}

#[test]
fn each_command_prints_its_snapshot() {
    check(pages("tests/snapshots"));
}
