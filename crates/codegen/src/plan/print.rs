//! The plan for people to read.

use super::*;
use datalog_frontend::print::{self, Printer, list};
use std::fmt::Write;

impl Plan {
    fn name(&self, relation: RelationId) -> &str {
        &self.program[relation].name
    }

    fn column_names(&self, relation: RelationId, columns: &[usize]) -> String {
        let name = |nth: usize| match &self.program[relation].columns[nth].name[..] {
            "" => "_".into(),
            name => name.into(),
        };
        list(columns.iter().copied().map(name))
    }

    fn describe_key(&self, relation: RelationId, key: &[usize]) -> String {
        let kind = if key.is_empty() {
            ""
        } else if self.dense_key(relation, key).is_some() {
            "dense "
        } else {
            "hashed "
        };
        format!("{kind}({})", self.column_names(relation, key))
    }

    /// Each stratum's storage, indexes and loops.
    pub fn describe(&self) -> String {
        let mut out = String::new();
        for (nth, stratum) in self.strata.iter().enumerate() {
            _ = writeln!(out, "stratum {}", nth + 1);
            for &relation in &stratum.relations {
                let (_, key, set) = self.columns(Container::Main(relation));
                if self.is_log(relation) {
                    _ = writeln!(out, "  store {}: a list, since chosen rows differ", self.name(relation));
                    continue;
                }
                _ = writeln!(
                    out,
                    "  store {}: {} -> {{{}}}",
                    self.name(relation),
                    self.describe_key(relation, &key),
                    self.column_names(relation, set.as_slice())
                );
            }
            for &id in &stratum.indexes {
                let Index { relation, kind, key, rest, .. } = &self[id];
                let kind = format!("{kind:?}").to_lowercase();
                _ = writeln!(
                    out,
                    "  index {}: {kind} {}: {} -> ({})",
                    id.0,
                    self.name(*relation),
                    self.describe_key(*relation, key),
                    self.column_names(*relation, rest)
                );
            }
            self.describe_schedule(&stratum.schedule, &mut out);
            for routine in stratum.routines() {
                _ = writeln!(out, "  {}", Printer::new(&self.program, &routine.rule).rule(routine.delta));
                self.describe_steps(&routine.steps, &routine.rule, 4, &mut out);
            }
        }
        out
    }

    fn describe_schedule(&self, schedule: &Schedule, out: &mut String) {
        match schedule {
            Schedule::Worklist { initial, deltas, until, .. } => {
                for orders in initial.iter().filter(|orders| orders.len() > 1) {
                    let head = self.name(orders[0].rule.head.relation);
                    _ = writeln!(out, "  pick one of {} join orders for a rule of {head}, by size", orders.len());
                }
                for Delta { relation, order, .. } in deltas {
                    let describe = |&Arcs { relation, from, to }| {
                        format!("{}({})", self.name(relation), self.column_names(relation, &[from, to]))
                    };
                    let name = self.name(*relation);
                    _ = match order {
                        KeyOrder::Arrival => Ok(()),
                        KeyOrder::Flow { arcs, .. } => {
                            writeln!(out, "  sweep {name} along {}", list(arcs.iter().map(describe)))
                        }
                        KeyOrder::BestFirst => writeln!(out, "  visit {name} from its best value to its worst"),
                    };
                }
                until.inspect(|&answers| _ = writeln!(out, "  stop when {} holds", self.name(answers)));
            }
            Schedule::Rounds { in_place, .. } => {
                _ = writeln!(out, "  strict rounds{}", if *in_place { ", in place" } else { "" })
            }
            Schedule::Classify(step) => {
                _ = writeln!(out, "  classify the nodes of {} by {}", self.name(step.arcs), step.method.name())
            }
        }
    }

    fn describe_steps(&self, steps: &[Step], rule: &Rule, mut depth: usize, out: &mut String) {
        let printer = Printer::flat(&self.program, rule);
        for step in steps {
            let by = step.index().map_or(String::new(), |index| format!(" by index {}", index.0));
            _ = writeln!(out, "{:depth$}{}{by}", "", describe_step(step, rule, &printer));
            step.inner().into_iter().for_each(|inner| self.describe_steps(inner, rule, depth + 4, out));
            depth += 2 * usize::from(matches!(step, Step::Keys { .. } | Step::Rows { .. } | Step::Each { .. }));
        }
    }

    /// The relations of each stratum, in the order of evaluation.
    pub fn describe_strata(&self) -> String {
        let line = |(nth, stratum): (usize, &Stratum)| {
            let kind = if self.dependencies.is_recursive(stratum.relations[0]) { " (recursive)" } else { "" };
            format!("{}: {}{kind}\n", nth + 1, list(stratum.relations.iter().map(|&id| self.name(id).into())))
        };
        self.strata.iter().enumerate().map(line).collect()
    }

    /// The Δ-transformation: each recursive rule once for each of its recursive atoms.
    pub fn describe_deltas(&self) -> String {
        let mut out = String::new();
        for rule in &self.program.rules {
            let is_recursive = |nth: &usize| {
                rule.body[*nth].atom().is_some_and(|atom| self.dependencies.together(atom.relation, rule.head.relation))
            };
            let variants: Vec<String> = (0..rule.body.len())
                .filter(is_recursive)
                .map(|nth| format!("Δ'{}", Printer::new(&self.program, rule).rule(Some(nth))))
                .collect();
            _ = writeln!(
                out,
                "{}",
                if variants.is_empty() { print::rule(&self.program, rule) } else { variants.join("\n") }
            );
        }
        out
    }

    /// The relations and their dependencies for Graphviz, with a box round each recursive stratum.
    pub fn describe_graph(&self) -> String {
        let mut out = String::from("digraph program {\n");
        self.sources.iter().for_each(|&id| _ = writeln!(out, "  {:?} [shape=box];", self.name(id)));
        for (nth, stratum) in
            self.strata.iter().enumerate().filter(|(_, stratum)| self.dependencies.is_recursive(stratum.relations[0]))
        {
            let members: String = self
                .dependencies
                .group(stratum.relations[0])
                .iter()
                .map(|&id| format!(" {:?};", self.name(id)))
                .collect();
            _ = writeln!(out, "  subgraph cluster_{0} {{ label=\"stratum {0}\";{members} }}", nth + 1);
        }
        let edges = self
            .program
            .rules
            .iter()
            .flat_map(|rule| rule.reads().into_iter().map(|(atom, how)| (atom.relation, rule.head.relation, how)));
        for (from, to, how) in distinct(edges) {
            let style = ["", " [style=dashed, label=\"not\"]", " [style=dashed, label=\"aggregate\"]"][how as usize];
            _ = writeln!(out, "  {:?} -> {:?}{style};", self.name(from), self.name(to));
        }
        out + "}\n"
    }
}

fn describe_step(step: &Step, rule: &Rule, printer: &Printer) -> String {
    let var = |var: &VarId| printer.term(&Term::Var(*var));
    let with = |payload: &Payload| {
        if let Payload::Set(set) = payload { format!(" for all of S{}", set.0) } else { String::new() }
    };
    let unless = |on_failure: &[Step]| if on_failure.is_empty() { "" } else { ", or else" };
    match step {
        Step::Given(atom) => format!("given {}", printer.atom(atom)),
        Step::Popped { atom, set } => format!("S{} = new in {}", set.0, printer.atom(atom)),
        Step::Keys { atom, container, set, .. } => format!(
            "for each key of {}{}, with S{}",
            if let Container::Delta(_) = container { "Δ" } else { "" },
            printer.atom(atom),
            set.0
        ),
        Step::Take { atom, set, .. } => format!("S{} = set of {}", set.0, printer.atom(atom)),
        Step::Rows { atom, .. } => format!("for each {}", printer.atom(atom)),
        Step::Test { atom, negated, .. } => {
            format!("{} {}", if *negated { "unless" } else { "if" }, printer.atom(atom))
        }
        Step::Each { set, var: each } => format!("for each {} in S{}", var(each), set.0),
        Step::Contains { set, atom, column } => format!("if {} in S{}", printer.term(&atom.args[*column]), set.0),
        Step::Narrow { set, atom, negated, .. } => {
            format!("S{} {}= set of {}", set.0, if *negated { "-" } else { "&" }, printer.atom(atom))
        }
        Step::Copy { set, .. } => format!("copy S{}", set.0),
        Step::Gather { set, var: gathered, .. } => format!("S{} = gather {}", set.0, var(gathered)),
        Step::Exists(_) => "if there is".into(),
        Step::Evaluate { literal, on_failure } => format!("{}{}", printer.literal(literal), unless(on_failure)),
        Step::Aggregate { aggregate, memo, .. } => format!(
            "{} = aggregate{}",
            printer.term(&aggregate.result),
            if memo.is_some() { ", once for each group" } else { "" }
        ),
        Step::Insert { payload, .. } => format!("insert {}{}", printer.atom(&rule.head), with(payload)),
        Step::Offer => format!("offer {}", printer.atom(&rule.head)),
        Step::Push(index) => format!("add to index {}", index.0),
        Step::Add { var: added, payload, .. } => format!("keep {}{}", var(added), with(payload)),
        Step::Supplied(_) | Step::Return(_) => unreachable!("no routine has these"),
        Step::Found => "one".into(),
        Step::Fold(value) => format!("fold {}", value.as_ref().map_or("1".into(), |value| printer.term(value))),
        Step::Fail => "report the failure".into(),
    }
}
