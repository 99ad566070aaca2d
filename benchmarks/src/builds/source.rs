//! A crate's `main.rs` with the same rules for either macro.

use std::collections::{BTreeMap, BTreeSet};

const ANALYSIS: &str = include_str!("analysis.dl");

pub struct Program {
    rules: Vec<String>,
}

impl Program {
    /// The first `count` rules of the analysis, which starts again under other names as often as it must.
    pub fn of(count: usize) -> Program {
        let rules = || ANALYSIS.lines().filter(|line| !line.starts_with("//"));
        let copies = (0..).flat_map(|copy| rules().map(move |rule| rule.replace('(', &format!("_{copy}("))));
        Program { rules: copies.take(count).collect() }
    }

    fn arities(&self) -> BTreeMap<&str, usize> {
        let atoms = self.rules.iter().flat_map(|rule| rule.split(')')).filter_map(|atom| atom.split_once('('));
        atoms
            .map(|(name, args)| (name.trim_start_matches([' ', ',', ':', '-', '!']), args.split(',').count()))
            .collect()
    }

    fn heads(&self) -> BTreeSet<&str> {
        self.rules.iter().filter_map(|rule| Some(rule.split_once('(')?.0)).collect()
    }

    /// Each with its number of columns.
    pub fn inputs(&self) -> impl Iterator<Item = (&str, usize)> {
        let heads = self.heads();
        self.arities().into_iter().filter(move |(name, _)| !heads.contains(name))
    }

    /// `fill` makes the statement that gives an input a row, and `run` those that leave a `model`. The rows come from
    /// the command line and every size is printed, so that the compiler can drop nothing.
    fn main(&self, fill: fn(&str, &[&str]) -> String, run: &str) -> String {
        let fill: String = self.inputs().map(|(name, arity)| fill(name, &vec!["n"; arity])).collect();
        let sizes: String = self.heads().iter().map(|name| format!("model.{name}.len(), ")).collect();
        format!(
            "fn main() {{\nlet (mut program, n) = (Analysis::default(), std::env::args().count() as u32);\n\
             {fill}{run}\nprint!(\"{{}}\", [{sizes}].iter().sum::<usize>());\n}}"
        )
    }

    /// The declarations and the rules. Each derived relation gets the directive `result`.
    pub fn datalog(&self, result: &str) -> String {
        let heads = self.heads();
        let declare = |(name, arity): (&str, usize)| {
            let columns = Vec::from_iter((0..arity).map(|column| format!("c{column}: u32"))).join(", ");
            format!(".decl {name}({columns})\n.{} {name}\n", if heads.contains(name) { result } else { "input" })
        };
        String::from_iter(self.arities().into_iter().map(declare)) + &self.rules.join("\n")
    }

    pub fn ours(&self) -> String {
        let fill = |name: &str, row: &[&str]| format!("program.{name}.insert(({}));\n", row.join(", "));
        let main = self.main(fill, "let model = program.run().unwrap();");
        format!("datalog_runtime::datalog! {{\nstruct Analysis;\n{}\n}}\n{main}", self.datalog("output"))
    }

    pub fn ascent(&self) -> String {
        let declare = |(name, arity): (&str, usize)| format!("relation {name}({});\n", vec!["u32"; arity].join(", "));
        let translate = |rule: &String| {
            let rule = rule.trim_end_matches('.').replace(":-", "<--").replace(" = ", " == ");
            match rule.rsplit_once(", ") {
                Some((rest, last)) if last.contains('=') => format!("{rest}, if {last};\n"),
                _ => rule + ";\n",
            }
        };
        let items = String::from_iter(self.arities().into_iter().map(declare).chain(self.rules.iter().map(translate)));
        let fill = |name: &str, row: &[&str]| format!("program.{name}.push(({},));\n", row.join(", "));
        let main = self.main(fill, "program.run();\nlet model = program;");
        format!("ascent::ascent! {{\nstruct Analysis;\n{items}}}\n{main}")
    }
}
