//! Prints a program as source.

use super::program::*;
use super::value::{Type, Value};

/// What a file needs once, however many programs it holds.
pub const PRELUDE: &str = "\
.type Pair = [first: number, second: symbol]
.type List = [head: number, tail: List]
.type Tree = Leaf {} | Tip {value: number} | Fork {left: Tree, right: Tree}
";

/// A program whose names all start with `prefix`, so that it can share a file with others.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub program: &'a Program,
    pub prefix: &'a str,
}

impl Source<'_> {
    /// The name of a relation at the top level, and so of its files.
    pub fn relation_name(&self, id: RelationId) -> String {
        format!("{}r{id}", self.qualifier())
    }

    pub fn query_name(&self, nth: usize) -> String {
        format!("{}_q{nth}", self.prefix)
    }

    pub fn text(&self) -> String {
        let outside = Scope { program: self.program, qualifier: self.qualifier(), number: "number" };
        let inside = Scope { program: self.program, qualifier: String::new(), number: "N" };
        let mut lines = match self.program.packaging {
            Packaging::Flat => [outside.declarations(), outside.rules(|_, _| true)].concat(),
            Packaging::Component => self.component("", [inside.declarations(), inside.rules(|_, _| true)].concat()),
            Packaging::Inherited(overridden) => self.inherited(&inside, overridden),
        };
        let queries = self.program.queries.iter().enumerate();
        lines.extend(queries.map(|(nth, query)| outside.query(&self.query_name(nth), query)));
        lines.join("\n") + "\n"
    }

    fn qualifier(&self) -> String {
        format!("{}{}", self.prefix, if self.program.packaging == Packaging::Flat { '_' } else { '.' })
    }

    fn component(&self, bases: &str, items: Vec<String>) -> Vec<String> {
        let prefix = self.prefix;
        let init = format!(".init {prefix} = {prefix}_Whole<number>");
        vec![block(&format!(".comp {prefix}_Whole<N>{bases}"), items), init]
    }

    fn inherited(&self, inside: &Scope, overridden: RelationId) -> Vec<String> {
        let is_in_base = |nth: usize, rule: &Rule| {
            nth.is_multiple_of(2) && rule.heads.iter().all(|head| head.relation != overridden)
        };
        let decoy = list(self.program.relations[overridden].columns.iter().map(|&ty| decoy(ty)));
        let base = [inside.declarations(), inside.rules(is_in_base), vec![format!("r{overridden}({decoy}).")]];
        let own = [vec![format!(".override r{overridden}")], inside.rules(|nth, rule| !is_in_base(nth, rule))];
        let name = format!("{}_Base<N>", self.prefix);
        [vec![block(&format!(".comp {name}"), base.concat())], self.component(&format!(" : {name}"), own.concat())]
            .concat()
    }
}

/// A constant for the fact that is overridden.
fn decoy(ty: Type) -> &'static str {
    match ty {
        Type::Number | Type::Unsigned | Type::I32 | Type::U8 => "77",
        Type::Float => "7.7",
        Type::Symbol => "\"overridden\"",
        Type::Bool => "true",
        Type::Char => "'o'",
        Type::Pair | Type::List => "nil",
        Type::Tree => "$Tip(77)",
    }
}

/// How names are spelled at the top level, or inside a component.
struct Scope<'a> {
    program: &'a Program,
    qualifier: String,
    number: &'static str,
}

impl Scope<'_> {
    fn declarations(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (id, relation) in self.program.relations.iter().enumerate() {
            let name = format!("{}r{id}", self.qualifier);
            let columns = relation.columns.iter().enumerate().map(|(nth, &ty)| format!("c{nth}: {}", self.ty(ty)));
            let overridable = if self.program.packaging == Packaging::Inherited(id) { " overridable" } else { "" };
            let declaration = format!(".decl {name}({}){overridable}{}", list(columns), qualifier(&relation.kind));
            lines.extend((!relation.is_inferred).then_some(declaration));
            lines.extend(relation.is_input.then(|| format!(".input {name}")));
            lines.extend(relation.is_output.then(|| format!(".output {name}")));
            if let Kind::Subsumptive(directions) = &relation.kind {
                lines.push(subsumption(&name, relation.columns.len(), directions));
            }
        }
        lines
    }

    fn ty(&self, ty: Type) -> String {
        match ty {
            Type::Number => self.number.into(),
            _ if ty.is_ordered() => format!("{ty:?}").to_lowercase(),
            _ => format!("{ty:?}"),
        }
    }

    fn rules(&self, is_wanted: impl Fn(usize, &Rule) -> bool) -> Vec<String> {
        let wanted = self.program.rules.iter().enumerate().filter(|(nth, rule)| is_wanted(*nth, rule));
        wanted.map(|(_, rule)| self.rule(rule)).collect()
    }

    fn rule(&self, rule: &Rule) -> String {
        let heads = list(rule.heads.iter().map(|head| self.atom(head)));
        let body = list(rule.body.iter().map(|literal| self.literal(literal)).chain(rule.goals.iter().map(goal)));
        if body.is_empty() { format!("{heads}.") } else { format!("{heads} :- {body}.") }
    }

    fn query(&self, name: &str, query: &Query) -> String {
        format!(
            ".query {name}({}) using {} ?- {}.",
            names('v', &query.parameters),
            query.method,
            self.body(&query.body)
        )
    }

    fn body(&self, body: &[Literal]) -> String {
        list(body.iter().map(|literal| self.literal(literal)))
    }

    fn literal(&self, literal: &Literal) -> String {
        match literal {
            Literal::Atom(atom) => self.atom(atom),
            Literal::Not(atom) => format!("!{}", self.atom(atom)),
            Literal::Compare(a, comparison, b) => compare(&term(a), *comparison, &term(b)),
            Literal::Unless(atom) => format!("unless {}", self.atom(atom)),
            Literal::Each(var, Generator::Range, args) => format!("v{var} = range({})", terms(args)),
            Literal::Each(var, Generator::Split, args) => format!("v{var} = split({})", terms(args)),
            Literal::Each(var, Generator::IndexOf, args) => format!("v{var} = index_of({})", terms(args)),
            Literal::Aggregate(Aggregate { result, fold, value, body, .. }) => {
                let value = value.iter().map(|value| format!(" {}", term(value))).collect::<String>();
                format!("v{result} = {}{value} : {{ {} }}", fold_name(*fold), self.body(body))
            }
            Literal::Any(alternatives) => {
                format!("({})", alternatives.iter().map(|each| self.body(each)).collect::<Vec<_>>().join("; "))
            }
        }
    }

    fn atom(&self, atom: &Atom) -> String {
        format!("{}r{}({})", self.qualifier, atom.relation, terms(&atom.args))
    }
}

fn qualifier(kind: &Kind) -> String {
    match kind {
        Kind::Set | Kind::Subsumptive(_) => String::new(),
        Kind::Equivalence => " eqrel".into(),
        Kind::Lattice(direction) => format!(" lattice({})", fold_name(Fold::Best(*direction))),
        Kind::Acyclic(key) => format!(" acyclic ({})", names('c', key)),
        Kind::Choice { keys, cost } => {
            let key = |columns: &Vec<usize>| format!("({})", names('c', columns));
            let cost = cost.iter().map(|(direction, cost)| format!(" {} {}", superlative(*direction), key(cost)));
            format!(" choice-domain {}{}", list(keys.iter().map(key)), cost.collect::<String>())
        }
    }
}

fn subsumption(name: &str, arity: usize, directions: &[Direction]) -> String {
    let keys = arity - directions.len();
    let row = |letter| list((0..arity).map(|nth| format!("{}{nth}", if nth < keys { 'k' } else { letter })));
    let or_equal = if directions.len() > 1 { "=" } else { "" };
    let sign = |direction: &Direction| if *direction == Direction::Least { '<' } else { '>' };
    let tests = (keys..).zip(directions).map(|(nth, direction)| format!("b{nth} {}{or_equal} a{nth}", sign(direction)));
    format!("{name}({}) <= {name}({}) :- {}.", row('a'), row('b'), list(tests))
}

fn goal(goal: &Goal) -> String {
    let suffix = goal.direction.map_or(String::new(), |direction| format!("_{}", superlative(direction)));
    format!("choice{suffix}(({}), ({}))", names('v', &goal.left), names('v', &goal.right))
}

fn superlative(direction: Direction) -> &'static str {
    if direction == Direction::Least { "least" } else { "most" }
}

fn fold_name(fold: Fold) -> String {
    match fold {
        Fold::Count => "count".into(),
        Fold::Sum => "sum".into(),
        Fold::Mean => "mean".into(),
        Fold::Concat => format!("concat({SEPARATOR:?})"),
        Fold::Best(Direction::Least) => "min".into(),
        Fold::Best(Direction::Most) => "max".into(),
    }
}

fn compare(a: &str, comparison: Comparison, b: &str) -> String {
    let sign = match comparison {
        Comparison::Equal => "=",
        Comparison::Unequal => "!=",
        Comparison::Less => "<",
        Comparison::AtMost => "<=",
        Comparison::Greater => ">",
        Comparison::AtLeast => ">=",
        Comparison::Within => return format!("contains({a}, {b})"),
        Comparison::StartsWith => return format!("starts_with({a}, {b})"),
        Comparison::EndsWith => return format!("ends_with({a}, {b})"),
    };
    format!("{a} {sign} {b}")
}

fn term(term: &Term) -> String {
    match term {
        Term::Var(var) => format!("v{var}"),
        Term::Wildcard => "_".into(),
        Term::Constant(value) => constant(value),
        Term::Apply(functor, ty, args) => application(*functor, *ty, args),
        Term::Build(constructor, args) => {
            format!("{}{}{}", constructor.brackets().0, terms(args), constructor.brackets().1)
        }
    }
}

fn application(functor: Functor, ty: Type, args: &[Term]) -> String {
    let infix = |sign: &str| format!("({} {sign} {})", term(&args[0]), term(&args[1]));
    let call = |name: &str| format!("{}({})", name.to_lowercase(), terms(args));
    match functor {
        Functor::Add => infix("+"),
        Functor::Subtract => infix("-"),
        Functor::Multiply => infix("*"),
        Functor::Divide => infix("/"),
        Functor::Remainder => infix("%"),
        Functor::Power => infix("^"),
        Functor::BitAnd => infix("band"),
        Functor::BitOr => infix("bor"),
        Functor::BitXor => infix("bxor"),
        Functor::ShiftRight => infix("bshr"),
        Functor::LogicalAnd => infix("land"),
        Functor::LogicalOr => infix("lor"),
        Functor::Negate => format!("(-{})", term(&args[0])),
        Functor::Convert if ty == Type::Symbol => call("to_string"),
        Functor::Convert => call(&format!("to_{ty:?}")),
        Functor::ToDays => call("to_days"),
        Functor::ToDate => call("to_date"),
        _ => call(&format!("{functor:?}")),
    }
}

fn constant(value: &Value) -> String {
    match value {
        Value::Float(float) if float.0.fract() == 0.0 => format!("{:.1}", float.0),
        Value::Float(float) => float.0.to_string(),
        Value::Text(text) => format!("\"{text}\""),
        Value::Char(char) => format!("'{char}'"),
        Value::Compound(constructor, fields) => {
            format!("{}{}{}", constructor.brackets().0, list(fields.iter().map(constant)), constructor.brackets().1)
        }
        Value::Integer(_) | Value::Bool(_) => value.to_string(),
    }
}

fn terms(args: &[Term]) -> String {
    list(args.iter().map(term))
}

fn names(letter: char, numbers: &[usize]) -> String {
    list(numbers.iter().map(|number| format!("{letter}{number}")))
}

fn block(heading: &str, items: Vec<String>) -> String {
    format!("{heading} {{\n    {}\n}}", items.join("\n    "))
}

fn list(items: impl Iterator<Item = impl Into<String>>) -> String {
    items.map(Into::into).collect::<Vec<String>>().join(", ")
}
