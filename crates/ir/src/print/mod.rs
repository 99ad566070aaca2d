//! Writes the core language as source.

mod rule;

pub use rule::Printer;

use crate::program::{
    Branch, Column, Constant, Directive, Evaluation, Fold, Join, Op, Origin, Program, Relation, Rule, Scalar,
    Semantics, Settings, Shape, Source, Type, Value, distinct, free_name, select,
};
use std::fmt::Write;

impl Program {
    /// The name of a relation with its columns, as in `edge(from: number, to: number)`.
    pub fn signature(&self, relation: &crate::program::Relation) -> String {
        let columns = relation.columns.iter().map(|column| format!("{}: {}", column.name, self.type_name(column.ty)));
        format!("{}({})", relation.name, list(columns))
    }

    pub fn type_name(&self, ty: Type) -> String {
        match ty {
            Type::NUMBER => "number".into(),
            Type::UNSIGNED => "unsigned".into(),
            Type::FLOAT => "float".into(),
            Type::Scalar(scalar) => scalar.name(),
            Type::Text => "symbol".into(),
            Type::Record(shape) => plain(&self.shapes[shape].name),
            Type::Own(type_number) => self.own_types[type_number].text.clone(),
            Type::Inferred => "_".into(),
        }
    }
}

/// A name that can be declared outside a component.
fn plain(name: &str) -> String {
    name.replace('.', "__")
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn quoted(text: &str) -> String {
    let escape = |c| {
        ["\\\"", "\\\\", "\\n", "\\t", "\\r"]
            .into_iter()
            .zip("\"\\\n\t\r".chars())
            .find(|pair| pair.1 == c)
            .map(|pair| pair.0.to_string())
    };
    format!("\"{}\"", text.chars().map(|c| escape(c).unwrap_or(c.into())).collect::<String>())
}

pub fn constant(constant: &Constant) -> String {
    match &constant.value {
        Value::Integer(value) if constant.ty == Type::Scalar(Scalar::U128) => (*value as u128).to_string(),
        Value::Integer(value) => value.to_string(),
        Value::Float(bits) => format!("{:?}", f64::from_bits(*bits)).replace("inf", "1e999"),
        Value::Bool(value) => value.to_string(),
        Value::Char(value) => format!("{value:?}"),
        Value::Text(text) => quoted(text),
        Value::Nil => "nil".into(),
        Value::Record { branch: None, fields } => format!("[{}]", list(fields.iter().map(self::constant))),
        Value::Record { branch: Some((_, name)), fields } => {
            format!("${}({})", plain(name), list(fields.iter().map(self::constant)))
        }
    }
}

/// The whole program. Its queries are left out, and the rows that only a call has become inputs.
pub fn program(program: &Program) -> String {
    let mut out = pragmas(program);
    out.extend(program.shapes.iter().map(|shape| type_definition(program, shape)));
    let mut is_used: Vec<bool> = program.relations.iter().map(Relation::is_output).collect();
    for rule in &program.rules {
        rule.reads().iter().map(|read| read.0).chain([&rule.head]).for_each(|atom| is_used[atom.relation.0] = true);
    }
    let removals = program.rules.iter().filter(|rule| program[rule.head.relation].origin == Origin::Dominated);
    let subsumed = Vec::from_iter(removals.filter_map(|rule| Some(rule.body[0].atom()?.relation)));
    for id in program.ids().filter(|id| is_used[id.0] && program[*id].origin != Origin::Dominated) {
        out += &declaration(program, &program[id], subsumed.contains(&id));
    }
    out.push('\n');
    program.rules.iter().for_each(|one| _ = writeln!(out, "{}", rule(program, one)));
    out
}

fn pragmas(program: &Program) -> String {
    let evaluation = Evaluation::NAMED[1..].iter().find(|named| named.1 == program.settings.evaluation);
    let mut pragmas = Vec::from_iter(evaluation.map(|named| ("evaluation", named.0.to_string())));
    let Settings { wrap, is_souffle, .. } = program.settings;
    pragmas.extend(is_souffle.then(|| ("dialect", "souffle".into())));
    pragmas.extend((wrap != is_souffle).then(|| ("overflow", if wrap { "wrap" } else { "error" }.into())));
    pragmas.push(("allow", "all".into()));
    let drops = |rule: &&Rule| rule.drops_failures && rule.body.iter().any(|literal| rule.can_fail(literal));
    let dropping = distinct(program.rules.iter().filter(drops).map(|rule| rule.head.relation));
    pragmas.extend(dropping.into_iter().map(|relation| ("drop-failures", plain(&program[relation].name))));
    pragmas.iter().map(|(key, value)| format!(".pragma \"{key}\" \"{value}\"\n")).collect()
}

fn type_definition(program: &Program, shape: &Shape) -> String {
    let branch = |branch: &Branch| match &branch.name {
        Some(name) => format!("{} {{{}}}", plain(name), columns(program, &branch.fields)),
        None => format!("[{}]", columns(program, &branch.fields)),
    };
    format!(".type {} = {}\n", plain(&shape.name), Vec::from_iter(shape.branches.iter().map(branch)).join(" | "))
}

fn columns(program: &Program, columns: &[Column]) -> String {
    list(
        column_names(columns)
            .iter()
            .zip(columns)
            .map(|(name, column)| format!("{name}: {}", program.type_name(column.ty))),
    )
}

fn column_names(columns: &[Column]) -> Vec<String> {
    columns.iter().fold(Vec::new(), |mut names, column| {
        let name = if column.name.is_empty() || column.name == "_" { "value" } else { &column.name };
        names.push(free_name(name, |name| names.iter().any(|other| other == name)));
        names
    })
}

fn declaration(program: &Program, relation: &Relation, is_subsumed: bool) -> String {
    let name = plain(&relation.name);
    let qualifier = qualifier(relation, is_subsumed);
    let mut out = format!(".decl {name}({}){qualifier}\n", columns(program, &relation.columns));
    let io = |kind: &str, known_as: &str, extension: &str, directive: &Directive| {
        let is_renamed = known_as != name && directive.iter().all(|(key, _)| key != "filename");
        let file = is_renamed.then(|| ("filename".to_string(), format!("{known_as}.{extension}")));
        let options = list(directive.iter().chain(&file).map(|(key, value)| format!("{key}={}", quoted(value))));
        if options.is_empty() { format!(".{kind} {name}\n") } else { format!(".{kind} {name}({options})\n") }
    };
    match &relation.source {
        Source::Input { name, directives } => {
            directives.iter().for_each(|directive| out += &io("input", name, "facts", directive))
        }
        Source::Call => out += &io("input", &name, "facts", &Directive::new()),
        Source::Facts(rows) => {
            rows.iter().for_each(|row| _ = writeln!(out, "{name}({}).", list(row.iter().map(constant))))
        }
        Source::Rules | Source::Kept | Source::Fields(..) => {}
    }
    relation.outputs.iter().for_each(|directive| out += &io("output", &relation.name, "csv", directive));
    relation.print_size.then(|| writeln!(out, ".printsize {name}"));
    relation.limit.inspect(|limit| _ = writeln!(out, ".limitsize {name}(n={limit})"));
    out
}

fn qualifier(relation: &Relation, is_subsumed: bool) -> String {
    let names = column_names(&relation.columns);
    let key = |key: &Vec<usize>| format!("({})", list(select(&names, key)));
    let semantics = match &relation.semantics {
        Semantics::Set => if is_subsumed { " btree_delete" } else { "" }.into(),
        Semantics::Equivalence => " eqrel".into(),
        Semantics::Lattice(Join::Min) => " lattice(min)".into(),
        Semantics::Lattice(Join::Max) => " lattice(max)".into(),
        Semantics::Lattice(_) => " lattice".into(),
        Semantics::Choice { keys, cost } => {
            let cost = cost
                .as_ref()
                .map(|(direction, columns)| format!(" {} {}", format!("{direction:?}").to_lowercase(), key(columns)));
            format!(" choice-domain {}{}", list(keys.iter().map(key)), cost.unwrap_or_default())
        }
    };
    relation.acyclic.iter().fold(semantics, |before, columns| format!("{before} acyclic {}", key(columns)))
}

pub fn rule(program: &Program, rule: &Rule) -> String {
    Printer::new(program, rule).rule(None)
}

/// What a plan calls an operation.
pub(crate) fn operation_name(op: &Op) -> String {
    match op {
        Op::Arithmetic(arithmetic) => format!("{arithmetic:?}").to_lowercase(),
        Op::Bits(bits) => format!("bits_{bits:?}").to_lowercase(),
        Op::Logic(bits) => format!("logical_{bits:?}").to_lowercase(),
        Op::Function(function) => function.name().into(),
        Op::Call(function) | Op::Foreign(function) => format!("@{}", function.text),
        Op::Rust { code, .. } => format!("@{{ {} }}", code.text),
        other => format!("{other:?}").to_lowercase(),
    }
}

/// What comes before the value and the colon of an aggregate.
pub(crate) fn fold_name(fold: &Fold) -> String {
    match fold {
        Fold::User(function) => format!("@{}", function.text),
        Fold::Concat(separator) => format!("concat({})", quoted(separator)),
        other => format!("{other:?}").to_lowercase(),
    }
}
