//! Writes a module of tests for each folder of `cases/`, which `tests/cases.rs` includes.

use datalog_frontend::{Diagnostics, Environment, Sources};
use datalog_ir::program::{Program, Source};
use std::path::{Path, PathBuf};

fn main() {
    println!("cargo::rerun-if-changed=cases");
    let cases = folders(Path::new("cases")).into_iter().flat_map(|group| folders(&group));
    let out = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    std::fs::write(out.join("cases.rs"), cases.map(|case| module(&case)).collect::<String>()).unwrap();
}

fn folders(parent: &Path) -> Vec<PathBuf> {
    let entries = parent.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}

fn module(case: &Path) -> String {
    let (name, file) = (case.file_name().unwrap().display(), case.join("program.dl"));
    let (env, mut sources, mut report) = (Environment::default(), Sources::default(), Diagnostics::default());
    let by_macro = datalog_frontend::from_file(&file, &env, &mut sources, &mut report)
        .map_or(String::new(), |program| macro_test(case, &file, &program));
    format!("mod {name} {{ #[test] fn by_command() {{ crate::by_command({case:?}) }} {by_macro} }}\n")
}

fn macro_test(case: &Path, file: &Path, program: &Program) -> String {
    let mut body = String::new();
    for relation in &program.relations {
        if let Source::Input { name, .. } = &relation.source {
            body += &format!("program.{}.load(data.join(\"{name}.facts\"))?;\n", field(name));
        }
    }
    body += "let model = program.run()?;\n";
    for output in program.relations.iter().filter(|relation| relation.is_output()) {
        body += &record(&output.name, &format!("model.{}.iter()", field(&output.name)), output.arity());
    }
    for query in program.queries.iter().filter(|query| program[query.parameters].arity() == 0) {
        let arity = program[query.answers].arity();
        let rows = if arity == 0 { "then_some(()).into_iter()" } else { "iter()" };
        body += &record(&query.name, &format!("program.{}()?.{rows}", field(&query.name)), arity);
    }
    format!(
        r#"datalog_runtime::datalog! {{ struct Case; .pragma "allow" "all" .include {file:?} }}
        #[test] #[allow(unused, clippy::all)]
        fn by_macro() {{
            crate::check({case:?}, |data| {{
                let (mut program, mut found) = (Case::default(), crate::Model::new());
                {body}
                Ok(found)
            }})
        }}"#
    )
}

/// A statement that notes the rows of an iterator as an output file spells them.
fn record(name: &str, rows: &str, arity: usize) -> String {
    let cells = Vec::from_iter((0..arity).map(|nth| format!("c{nth}"))).join(", ");
    let line = if arity == 0 { "()".into() } else { vec!["{}"; arity].join("\t") };
    format!("found.insert({name:?}.into(), crate::sorted({rows}.map(|({cells})| format!({line:?}, {cells}))));\n")
}

fn field(name: &str) -> String {
    match name {
        "self" | "Self" | "super" | "crate" => format!("{name}_"),
        _ => format!("r#{}", name.replace('.', "_")),
    }
}
