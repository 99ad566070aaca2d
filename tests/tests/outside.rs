//! The macro in a crate of a user's own: the 2021 edition, a renamed dependency, and an included file that changes.

use std::fs::{copy, create_dir_all, write};
use std::path::Path;
use std::process::Command;

const MAIN: &str = r#"
#![forbid(unsafe_code)]
#![deny(warnings)]

logic::datalog! {
    struct Numbers;
    .decl n(gen: u32)
    .output n
    .include "rules.dl"
    .query above(floor) ?- n(gen), gen > floor, @{ gen != 100 }.
}

fn main() -> Result<(), logic::Error> {
    let numbers = Numbers::default();
    print!("{:?} {:?}", numbers.run()?.n.sorted(), numbers.above(1)?.sorted());
    Ok(())
}
"#;

#[test]
fn a_crate_of_its_own_builds_and_follows_its_included_file() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside");
    let manifest = format!(
        "[workspace]\n[package]\nname = 'outside'\nedition = '2021'\n[profile.dev]\ndebug = false\n\
         [dependencies]\nlogic = {{ package = 'datalog-runtime', path = {:?} }}\n",
        workspace.join("crates/runtime")
    );
    create_dir_all(root.join("src")).unwrap();
    write(root.join("Cargo.toml"), manifest).unwrap();
    copy(workspace.join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
    write(root.join("src/main.rs"), MAIN).unwrap();
    for (rules, printed) in [("n(1). n(2).", "[1, 2] [2]"), ("n(1). n(x + 2) :- n(x), x < 5.", "[1, 3, 5] [3, 5]")] {
        write(root.join("rules.dl"), rules).unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        let done = cargo.args(["run", "--offline", "--target-dir", "target"]).current_dir(&root).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&done.stdout), printed, "{}", String::from_utf8_lossy(&done.stderr));
    }
}
