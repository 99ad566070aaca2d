//! `.pragma`, `.input`, `.output`, `.printsize` and `.limitsize`.

use super::{Checker, Signature};
use crate::Span;
use crate::diagnostic::{WARNINGS, nearest};
use crate::syntax::ast::{IoKind, Item, Name};
use datalog_ir::program::{Directive, Evaluation, Source};

const PRAGMAS: [&str; 7] = ["dialect", "evaluation", "overflow", "strict", "allow", "backend", "why"];

/// What pragmas say to the checks.
#[derive(Default)]
pub struct Pragmas {
    pub is_strict: bool,
    /// Whether a head takes any value of its base type, as in programs from before Soufflé had subtypes.
    pub is_legacy: bool,
    /// The warnings to drop.
    pub allowed: Vec<String>,
    /// The relations whose `inline` is cancelled.
    pub not_inlined: Vec<String>,
    /// What `.pragma "overflow"` says, which overrides the dialect.
    wraps: Option<bool>,
}

impl Checker<'_> {
    pub(super) fn read_pragmas(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Pragma(key, value) = item {
                self.pragma(key, value.as_ref().unwrap_or(&Name { text: String::new(), span: key.span }));
            }
        }
        for (key, value) in &self.env.pragmas {
            let [key, value] = [key, value].map(|text| Name { text: text.clone(), span: Span::default() });
            self.pragma(&key, &value);
        }
        self.program.settings.wrap = self.pragmas.wraps.unwrap_or(self.program.settings.is_souffle);
    }

    /// Soufflé's own pragmas tune Soufflé, and are ignored.
    fn pragma(&mut self, key: &Name, value: &Name) {
        match &*key.text {
            "evaluation" => {
                let chosen = self.one_of("evaluation strategy", value, &Evaluation::NAMED.map(|named| named.0));
                self.program.settings.evaluation = Evaluation::NAMED[chosen.unwrap_or(0)].1;
            }
            "overflow" => self.pragmas.wraps = Some(self.one_of("overflow mode", value, &["error", "wrap"]) == Some(1)),
            "dialect" => {
                self.program.settings.is_souffle = self.one_of("dialect", value, &["default", "souffle"]) == Some(1)
            }
            "strict" => self.pragmas.is_strict = value.text != "false",
            "inline-exclude" => {
                self.pragmas.not_inlined.extend(value.text.split(',').map(|name| name.trim().to_string()))
            }
            "why" => self.program.settings.why = (value.text != "false").then_some(key.span),
            "legacy" => self.pragmas.is_legacy = true,
            "allow" => {
                self.one_of("warning", value, &[&WARNINGS[..], &["all"]].concat());
                self.pragmas.allowed.push(value.text.clone());
            }
            "backend" => {
                let is_differential = self.one_of("back end", value, &["native", "differential"]) == Some(1);
                self.program.settings.differential = is_differential.then_some(value.span);
            }
            "no-warn" => self.pragmas.allowed.push("all".into()),
            "fact-dir" => self.program.settings.fact_dir = Some(value.text.clone()),
            "output-dir" => self.program.settings.output_dir = Some(value.text.clone()),
            other if nearest(other, PRAGMAS).is_some() => {
                self.report
                    .warn("unknown-pragma", key.span, format!("the pragma `{other}` has no effect"))
                    .suggest(other, PRAGMAS);
            }
            _ => {}
        }
    }

    /// `.pragma "drop-failures" "r"`: in the rules of `r` a term that fails only discards its match, as in magic rules.
    pub(super) fn dropped_failures(&mut self, items: &[Item]) {
        for item in items {
            if let Item::Pragma(key, Some(name)) = item
                && key.text == "drop-failures"
                && let Some(relation) = self.relation(name)
            {
                let rules = self.drafts.iter_mut().map(|draft| &mut draft.rule);
                rules.filter(|rule| rule.head.relation == relation).for_each(|rule| rule.drops_failures = true);
            }
        }
    }

    fn one_of(&mut self, what: &str, value: &Name, known: &[&str]) -> Option<usize> {
        let found = known.iter().position(|&name| name == value.text);
        if found.is_none() {
            self.report
                .error(value.span, format!("unknown {what} `{}`", value.text))
                .help(format!("it can be `{}`", known.join("`, `")));
        }
        found
    }

    pub(super) fn io_directives(&mut self, items: &[Item]) {
        self.check_standard_input(items);
        let words = [("input", IoKind::Input), ("output", IoKind::Output), ("printsize", IoKind::PrintSize)];
        let is_query =
            |name: &Name| items.iter().any(|item| matches!(item, Item::Query(query) if query.name.text == name.text));
        for item in items {
            match item {
                Item::Io(kind, names, options) => {
                    self.check_options(*kind, options);
                    for name in names {
                        if *kind == IoKind::Output && !self.relations.contains_key(&name.text) && is_query(name) {
                            let directive = self.directive(options);
                            self.query_outputs.entry(name.text.clone()).or_default().push(directive);
                        } else {
                            self.io(*kind, name, options);
                        }
                    }
                }
                Item::Declaration(declaration) => {
                    for (_, kind) in words.into_iter().filter(|word| declaration.says(word.0)) {
                        declaration.names.iter().for_each(|name| self.io(kind, name, &[]));
                    }
                }
                _ => {}
            }
        }
    }

    /// The options as the runtime takes them. Soufflé reads and writes every file verbatim.
    pub(super) fn directive(&self, options: &[(Name, Name)]) -> Directive {
        let mut directive: Directive =
            options.iter().map(|(key, value)| (key.text.clone(), value.text.clone())).collect();
        if self.program.settings.is_souffle && directive.iter().all(|(key, _)| key != "verbatim") {
            directive.push(("verbatim".into(), "true".into()));
        }
        directive
    }

    fn io(&mut self, kind: IoKind, name: &Name, options: &[(Name, Name)]) {
        let Some(id) = self.relation(name) else { return };
        self.check_columns_option(id, options);
        if kind == IoKind::Input {
            self.check_defaults(id, options);
        }
        if kind == IoKind::Output {
            self.check_header_names(id, options);
        }
        let directive = self.directive(options);
        let relation = &mut self.program[id];
        match (kind, &mut relation.source) {
            (IoKind::Input, _) if matches!(self.signatures[id.0], Signature::Inferred(_)) => {
                self.report
                    .error(name.span, format!("the input `{}` is not declared", name.text))
                    .help("give its columns with `.decl`");
            }
            (IoKind::Input, Source::Input { directives, .. }) if directives.contains(&directive) => {}
            (IoKind::Input, Source::Input { directives, .. }) => directives.push(directive),
            (IoKind::Input, source) => *source = Source::Input { name: name.text.clone(), directives: vec![directive] },
            (IoKind::Output, _) if relation.outputs.contains(&directive) => {}
            (IoKind::Output, _) => relation.outputs.push(directive),
            (IoKind::PrintSize, _) if relation.print_size => {
                _ = self.report.error(name.span, format!("`{}` has `.printsize` twice", name.text))
            }
            (IoKind::PrintSize, _) => relation.print_size = true,
            (IoKind::LimitSize, _) => {
                let limit = directive.iter().find(|(key, _)| key == "n").and_then(|(_, limit)| limit.parse().ok());
                if std::mem::replace(&mut relation.limit, limit).is_some() || limit.is_none() {
                    self.report
                        .error(name.span, "`.limitsize` needs one size")
                        .help(format!("write `.limitsize {}(n=1000)`, once", name.text));
                }
            }
        }
    }
}
