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

    /// `fill` makes the statement that gives an input a row, and `run` those that leave a `model`. The rows come from
    /// the command line and every size is printed, so that the compiler can drop nothing.
    fn main(&self, fill: fn(&str, &[&str]) -> String, run: &str) -> String {
        let (arities, heads) = (self.arities(), self.heads());
        let inputs = arities.iter().filter(|(name, _)| !heads.contains(*name));
        let fill: String = inputs.map(|(name, &arity)| fill(name, &vec!["n"; arity])).collect();
        let sizes: String = heads.iter().map(|name| format!("model.{name}.len(), ")).collect();
        format!(
            "fn main() {{\nlet (mut program, n) = (Analysis::default(), std::env::args().count() as u32);\n\
             {fill}{run}\nprint!(\"{{}}\", [{sizes}].iter().sum::<usize>());\n}}"
        )
    }

    pub fn ours(&self) -> String {
        let heads = self.heads();
        let declare = |(name, arity): (&str, usize)| {
            let columns = Vec::from_iter((0..arity).map(|nth| format!("c{nth}: u32"))).join(", ");
            format!(".decl {name}({columns})\n.{} {name}\n", if heads.contains(name) { "output" } else { "input" })
        };
        let (declarations, rules) = (String::from_iter(self.arities().into_iter().map(declare)), self.rules.join("\n"));
        let fill = |name: &str, row: &[&str]| format!("program.{name}.insert(({}));\n", row.join(", "));
        let main = self.main(fill, "let model = program.run().unwrap();");
        format!("datalog_runtime::datalog! {{\nstruct Analysis;\n{declarations}{rules}\n}}\n{main}")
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
