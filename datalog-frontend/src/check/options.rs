//! Checks the options of `.input`, `.output`, `.printsize` and `.limitsize`, so that the runtime can trust them.

use super::Checker;
use crate::Host;
use crate::diagnostic::count;
use crate::syntax::ast::{IoKind, Item, Name};
use datalog_ir::program::RelationId;
use datalog_ir::schema;

/// What an option is for, and which values it takes.
struct Known {
    name: &'static str,
    directives: &'static [IoKind],
    /// The values of `IO` with which it has an effect.
    io: &'static [&'static str],
    value: Value,
}

enum Value {
    AnyText,
    OneOf(&'static [&'static str]),
    /// A name or a path.
    NotEmpty,
    OneLine,
    Delimiter,
    Count,
    FieldNumbers,
    Defaults,
}

const INPUT: &[IoKind] = &[IoKind::Input];
const BOTH: &[IoKind] = &[IoKind::Input, IoKind::Output];

const ANY_IO: &[&str] = &["file", "stdin", "stdout", "json", "jsonfile", "sqlite"];
const DELIMITED: &[&str] = &["file", "stdin", "stdout"];

const FLAG: Value = Value::OneOf(&["true", "false"]);

const KNOWN: [Known; 18] = [
    Known { name: "IO", directives: BOTH, io: ANY_IO, value: Value::OneOf(ANY_IO) },
    Known { name: "filename", directives: BOTH, io: &["file", "jsonfile", "sqlite"], value: Value::NotEmpty },
    Known { name: "name", directives: BOTH, io: ANY_IO, value: Value::AnyText },
    Known { name: "verbatim", directives: BOTH, io: ANY_IO, value: FLAG },
    Known { name: "compress", directives: BOTH, io: ANY_IO, value: FLAG },
    Known { name: "delimiter", directives: BOTH, io: DELIMITED, value: Value::Delimiter },
    Known { name: "rfc4180", directives: BOTH, io: DELIMITED, value: FLAG },
    Known { name: "headers", directives: BOTH, io: DELIMITED, value: FLAG },
    Known { name: "attributeNames", directives: BOTH, io: DELIMITED, value: Value::OneLine },
    Known { name: "columns", directives: INPUT, io: &["file", "stdin", "sqlite"], value: Value::FieldNumbers },
    Known { name: "skip", directives: INPUT, io: DELIMITED, value: Value::Count },
    Known { name: "thousands", directives: INPUT, io: DELIMITED, value: Value::OneOf(&[",", ".", " ", "'"]) },
    Known { name: "decimal", directives: INPUT, io: DELIMITED, value: Value::OneOf(&[".", ","]) },
    Known { name: "defaults", directives: INPUT, io: ANY_IO, value: Value::Defaults },
    Known { name: "missing", directives: INPUT, io: ANY_IO, value: Value::OneOf(&["error", "skip"]) },
    Known { name: "format", directives: BOTH, io: &["json", "jsonfile"], value: Value::OneOf(&["list", "object"]) },
    Known { name: "dbname", directives: BOTH, io: &["sqlite"], value: Value::NotEmpty },
    Known { name: "n", directives: &[IoKind::LimitSize], io: ANY_IO, value: Value::Count },
];

impl Value {
    /// What is wrong with a value, as the end of a sentence about its option.
    fn problem(&self, text: &str) -> Option<String> {
        let problem = match self {
            Value::OneOf(values) if !values.contains(&text) => return Some(format!("takes `{}`", values.join("`, `"))),
            Value::NotEmpty | Value::Delimiter if text.is_empty() => "cannot be empty",
            Value::OneLine | Value::Delimiter if text.contains(['\n', '\r']) => "cannot hold a line break",
            Value::Count if text.parse::<u64>().is_err() => "takes a whole number",
            Value::FieldNumbers if text.split_terminator(':').any(|number| number.trim().parse::<u32>().is_err()) => {
                "takes field numbers that count from 0, separated by `:`"
            }
            Value::Defaults if schema::defaults(text).any(|item| item.is_none()) => {
                "takes `COLUMN=VALUE` for each column, separated by `,`"
            }
            _ => return None,
        };
        Some(problem.into())
    }
}

fn keyword(kind: IoKind) -> &'static str {
    match kind {
        IoKind::Input => ".input",
        IoKind::Output => ".output",
        IoKind::PrintSize => ".printsize",
        IoKind::LimitSize => ".limitsize",
    }
}

fn value_of<'a>(options: &'a [(Name, Name)], key: &str) -> Option<&'a Name> {
    options.iter().rfind(|option| option.0.text == key).map(|option| &option.1)
}

impl Checker<'_> {
    /// As Soufflé does, its dialect ignores an option that has no effect. A bad value is an error in both.
    pub(super) fn check_options(&mut self, kind: IoKind, options: &[(Name, Name)]) {
        let is_strict = !self.program.settings.is_souffle;
        let io = value_of(options, "IO").map_or("file", |io| &io.text);
        for (position, (key, value)) in options.iter().enumerate() {
            let Some(known) = KNOWN.iter().find(|known| known.name == key.text && known.directives.contains(&kind))
            else {
                if is_strict {
                    self.unknown_option(kind, key);
                }
                continue;
            };
            let earlier = value_of(&options[..position], known.name);
            if let Some(problem) = known.value.problem(&value.text) {
                let error = self.report.error(value.span, format!("the option `{}` {problem}", known.name));
                if let Value::OneOf(values) = known.value {
                    error.suggest(&value.text, values.iter().copied());
                }
            } else if let Some(earlier) = earlier.filter(|earlier| is_strict && earlier.text != value.text) {
                let error = self.report.error(value.span, format!("the option `{}` has two values", known.name));
                error.label(earlier.span, "the other is here");
            } else if is_strict && ANY_IO.contains(&io) && !known.io.contains(&io) {
                let error = self.report.error(key.span, format!("`{}` has no effect with `IO={io}`", known.name));
                error.help(format!("remove it, or write `IO={}`", known.io[0]));
            }
        }
        self.check_combinations(kind, options);
    }

    fn unknown_option(&mut self, kind: IoKind, key: &Name) {
        let name = key.text.as_str();
        let own: Vec<&str> =
            KNOWN.iter().filter(|known| known.directives.contains(&kind)).map(|known| known.name).collect();
        let error = self.report.error(key.span, format!("`{}` has no option `{name}`", keyword(kind)));
        if let Some(other) = KNOWN.iter().find(|known| known.name == name) {
            error.help(format!("it is an option of `{}`", keyword(other.directives[0])));
        } else if matches!(name, "operation" | "types" | "params" | "auxArity") {
            error.help("Soufflé sets it for its own use; remove it");
        } else if own.is_empty() {
            error.help("it takes no options");
        } else if error.suggest(name, own.iter().copied()).help.is_empty() {
            error.help(format!("its options are `{}`", own.join("`, `")));
        }
    }

    fn check_combinations(&mut self, kind: IoKind, options: &[(Name, Name)]) {
        let is = |key, text| value_of(options, key).filter(|value| value.text == text);
        let mut refuse = |value: Option<&Name>, message: &str| {
            if let Some(value) = value {
                self.report.error(value.span, message);
            }
        };
        match kind {
            IoKind::Input => refuse(is("IO", "stdout"), "an input cannot be read from `stdout`"),
            IoKind::Output => refuse(is("IO", "stdin"), "an output cannot be written to `stdin`"),
            IoKind::PrintSize | IoKind::LimitSize => return,
        }
        if is("rfc4180", "true").is_some() {
            let delimiter = value_of(options, "delimiter").filter(|delimiter| delimiter.text.contains('"'));
            refuse(delimiter, "with `rfc4180=true` the delimiter cannot hold a quote");
        }
        if let Some(decimal) = value_of(options, "decimal") {
            refuse(is("thousands", &decimal.text), "`thousands` must differ from `decimal`");
        }
        if value_of(options, "filename").is_some() && !self.program.settings.is_souffle {
            refuse(value_of(options, "dbname"), "`dbname` and `filename` both name the database");
        }
        let is_file = value_of(options, "IO").is_none_or(|io| io.text == "file");
        if kind == IoKind::Output && !is_file && !self.program.settings.is_souffle {
            refuse(is("compress", "true"), "only an output with `IO=file` can be compressed");
        }
    }

    /// A header that is written must have a name for each column.
    pub(super) fn check_header_names(&mut self, relation: RelationId, options: &[(Name, Name)]) {
        let Some(names) = value_of(options, "attributeNames").filter(|_| !self.program.settings.is_souffle) else {
            return;
        };
        let has_quotes = value_of(options, "rfc4180").is_some_and(|flag| flag.text == "true");
        let delimiter = value_of(options, "delimiter").map_or(if has_quotes { "," } else { "\t" }, |given| &given.text);
        let given = names.text.split(&delimiter.replace("\\t", "\t")).count();
        let relation = &self.program[relation];
        if given != relation.arity() {
            let wanted = count(relation.arity(), "column");
            let message =
                format!("`{}` has {wanted}, but `attributeNames` has {}", relation.name, count(given, "name"));
            self.report.error(names.span, message).help("the names are separated by the file's delimiter");
        }
    }

    /// Standard input can be read only once.
    pub(super) fn check_standard_input(&mut self, items: &[Item]) {
        let mut readers = items.iter().flat_map(|item| match item {
            Item::Io(IoKind::Input, names, options)
                if value_of(options, "IO").is_some_and(|io| matches!(&*io.text, "stdin" | "json")) =>
            {
                &names[..]
            }
            _ => &[],
        });
        let Some(first) = readers.next().filter(|_| !self.program.settings.is_souffle) else { return };
        if let Some(second) = readers
            .find(|other| other.text != first.text)
            .filter(|_| matches!(self.env.host, Host::Standalone | Host::Unknown))
        {
            let error = self.report.error(second.span, "standard input can be read only once");
            error.label(first.span, "this reads all of it").help("read one of them from a file");
        }
    }

    /// The option `defaults` must name columns, each once. Their values are read as a file's are, when that is loaded.
    pub(super) fn check_defaults(&mut self, relation: RelationId, options: &[(Name, Name)]) {
        let Some(option) = value_of(options, "defaults") else { return };
        let relation = &self.program[relation];
        let names = Vec::from_iter(schema::defaults(&option.text).flatten().map(|(name, _)| name));
        for (position, &name) in names.iter().enumerate() {
            let columns = relation.columns.iter().map(|column| &*column.name);
            if columns.clone().all(|column| column != name) {
                self.report
                    .error(option.span, format!("`{}` has no column `{name}`", relation.name))
                    .suggest(name, columns);
            } else if names[..position].contains(&name) {
                self.report.error(option.span, format!("the column `{name}` has two defaults"));
            }
        }
    }

    /// The option `columns` must give a field to each column of the relation.
    pub(super) fn check_columns_option(&mut self, relation: RelationId, options: &[(Name, Name)]) {
        let Some(columns) = value_of(options, "columns") else { return };
        let given = columns.text.split_terminator(':').count();
        let relation = &self.program[relation];
        if (1..relation.arity()).contains(&given) {
            let wanted = count(relation.arity(), "column");
            let message = format!("`{}` has {wanted}, but `columns` names {}", relation.name, count(given, "field"));
            self.report.error(columns.span, message).label(relation.span, "declared here");
        }
    }
}
