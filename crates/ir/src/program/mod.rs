//! The core language: what is left of a program once names are resolved, types are known, and components,
//! disjunctions and nested terms are gone.

mod names;
mod operations;
mod query;
mod rule;
mod simplify;
mod types;
mod vars;

pub use names::{Names, free_name};
pub use operations::*;
pub use query::*;
pub use rule::*;
pub use types::*;
pub use vars::Vars;

use crate::Span;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub usize);

#[derive(Clone, Default)]
pub struct Program {
    pub relations: Vec<Relation>,
    pub names: Names,
    pub rules: Vec<Rule>,
    /// Set if some of the rules each stand for many.
    pub unmerged: Option<Arc<Unmerged>>,
    pub queries: Vec<Query>,
    pub shapes: Vec<Shape>,
    /// The user's Rust types.
    pub own_types: Vec<Rust>,
    /// The functors that the command could call in a C library.
    pub library_functors: Vec<String>,
    pub settings: Settings,
    /// The names and directives of inputs that a run does not read. It must still not write over their files.
    pub unread_inputs: Vec<(String, Vec<Directive>)>,
}

/// What a program was before the rules that differ only in constants were merged. Proofs and profiles go by this.
pub struct Unmerged {
    pub rules: Vec<Rule>,
    /// For the relation and the clause of each merged rule, the number of other clauses that it stands for.
    pub other_clauses: BTreeMap<(&'static str, Span), usize>,
}

/// What pragmas set.
#[derive(Clone, Default)]
pub struct Settings {
    pub evaluation: Evaluation,
    pub wrap: bool,
    /// Whether `.pragma "dialect" "souffle"` asks for Soufflé's behaviour wherever the default is stricter.
    pub is_souffle: bool,
    /// Where `.pragma "why"` is written, if it is.
    pub why: Option<Span>,
    /// Where `.pragma "backend" "differential"` is written, if it is.
    pub differential: Option<Span>,
    /// Whether each rule with goals keeps its choices in a relation of their own.
    pub keeps_choices: bool,
    pub fact_dir: Option<String>,
    pub output_dir: Option<String>,
}

/// How a recursion is brought to its fixpoint.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Evaluation {
    #[default]
    Auto,
    /// The textbook's strict rounds.
    Rounds { semi_naive: bool, in_place: bool },
}

impl Evaluation {
    pub const NAMED: [(&str, Evaluation); 5] = [
        ("auto", Evaluation::Auto),
        ("naive", Evaluation::Rounds { semi_naive: false, in_place: false }),
        ("semi-naive", Evaluation::Rounds { semi_naive: true, in_place: false }),
        ("naive-in-place", Evaluation::Rounds { semi_naive: false, in_place: true }),
        ("semi-naive-in-place", Evaluation::Rounds { semi_naive: true, in_place: true }),
    ];
}

/// The options of one `.input` or `.output`.
pub type Directive = Vec<(String, String)>;

#[derive(Clone, Default)]
pub struct Relation {
    pub name: String,
    pub span: Span,
    pub docs: Vec<String>,
    pub columns: Vec<Column>,
    pub origin: Origin,
    pub source: Source,
    pub semantics: Semantics,
    pub outputs: Vec<Directive>,
    pub print_size: bool,
    /// The size at which `.limitsize` ends its recursion.
    pub limit: Option<usize>,
    /// The key that `acyclic` names. Its recursion is computed key by key.
    pub acyclic: Option<Vec<usize>>,
    /// Whether its rules should stand in for it where they can.
    pub is_inline: bool,
    /// Only a query's rewrite gives these.
    pub turn: Option<Turn>,
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub ty: Type,
}

/// Where a relation's rows come from. It is always exactly one place.
#[derive(Clone, Default)]
pub enum Source {
    #[default]
    Rules,
    /// The user, who knows it by `name`.
    Input { name: String, directives: Vec<Directive> },
    /// Shared, since each stage and each query has its own copy of the relation.
    Facts(Arc<[Vec<Constant>]>),
    /// The arguments of one call of a query: its parameters, or the rows that it is given.
    Call,
    /// Evaluation of the whole program, whose result a query keeps.
    Kept,
    /// In a query: the rows of a table, each followed by the fields of one of its records.
    Fields(RelationId, Unpacking),
}

impl Source {
    /// Whether its rows outlive a call of a query.
    pub fn is_table(&self) -> bool {
        matches!(self, Source::Input { .. } | Source::Facts(_) | Source::Kept | Source::Fields(..))
    }
}

/// Which records of a table are taken apart. Rows that have `nil` or another branch are left out.
#[derive(Clone, Copy, PartialEq)]
pub struct Unpacking {
    pub column: usize,
    /// The number of the branch, for an algebraic data type.
    pub tag: Option<u32>,
}

/// Why a relation exists.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Origin {
    #[default]
    Written,
    /// It holds some of the rows of a written relation, or all of them under another name.
    PartOf(RelationId),
    /// The parameters of a query.
    Parameters,
    /// The rows that subsumption has removed *so far*: a recursion may negate it.
    Dominated,
    /// The candidates of a choice rule of this relation, which must be in its stratum.
    Candidates(RelationId),
    /// The key of this `acyclic` relation that is being computed, or one that such a key waits for.
    Due(RelationId),
    /// The values for which an `unless` in a rule of this relation holds.
    Vetoes(RelationId),
    /// What one rule of this relation has chosen, for proofs. It is in the stratum of that, as the candidates are.
    Choices(RelationId),
    /// The members of this `eqrel`, each with the roots that its class has had. It is in the stratum of that, whose
    /// delta has only those pairs.
    Classes(RelationId),
    /// The bindings that a query has asked of this relation, in whose stratum it is. Rules see its new rows only in its
    /// turn, when that relation is complete for them.
    Waiting(RelationId),
    /// One row for each key that has been `asked` of a `part` and has got its row. It is in the stratum of that, whose
    /// choices are made only while it has fewer rows than are asked for.
    Found { asked: RelationId, part: RelationId },
    /// The constants of the rules that have been merged into one, as facts. To a join it is as selective as they were.
    Constants,
    /// Made by some other rewrite.
    Auxiliary,
}

/// What it means to add a row.
#[derive(Clone, Default)]
pub enum Semantics {
    #[default]
    Set,
    Equivalence,
    /// One row for each key; the last column is joined.
    Lattice(Join),
    /// `choice-domain`: each of `keys` determines the row.
    Choice {
        keys: Vec<Vec<usize>>,
        cost: Option<(Direction, Vec<usize>)>,
    },
}

impl Semantics {
    /// Whether the planner may choose from each factor apart, if the relation's only rule is a product. With a cost and
    /// one key it does not, so that a query can still search for one value of that key.
    pub fn may_choose_by_factors(&self) -> bool {
        matches!(self, Semantics::Choice { keys, cost } if cost.is_none() || keys.len() > 1)
    }
}

#[derive(Clone)]
pub enum Join {
    Min,
    Max,
    /// The planner's own: the value that came first, or last.
    First,
    Last,
    /// The type's `Lattice` implementation.
    Trait,
    Function(Rust),
}

impl Relation {
    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    /// For a lattice that keeps the least or the greatest value, which.
    pub fn best(&self) -> Option<Direction> {
        match self.semantics {
            Semantics::Lattice(Join::Min) => Some(Direction::Least),
            Semantics::Lattice(Join::Max) => Some(Direction::Most),
            _ => None,
        }
    }

    /// The same, if its values are numbers.
    pub fn best_number(&self) -> Option<Direction> {
        self.best().filter(|_| self.columns[self.arity() - 1].ty.is_number())
    }

    /// Whether it is a lattice whose join is the user's.
    pub fn joins_in_rust(&self) -> bool {
        matches!(self.semantics, Semantics::Lattice(Join::Trait | Join::Function(_)))
    }

    pub fn is_plain_set(&self) -> bool {
        matches!(self.semantics, Semantics::Set)
            && self.acyclic.is_none()
            && !self.is_handed_out()
            && !matches!(self.origin, Origin::Dominated | Origin::Vetoes(_))
    }

    /// Whether the fixpoint hands its rows to rules one at a time, in an order of its own, and stores none.
    pub fn is_handed_out(&self) -> bool {
        matches!(self.origin, Origin::Candidates(_) | Origin::Due(_))
    }

    pub fn is_derived(&self) -> bool {
        matches!(self.source, Source::Rules)
    }

    /// Whether the model holds it.
    pub fn is_output(&self) -> bool {
        self.print_size || !self.outputs.is_empty()
    }
}

impl Program {
    /// Whether it may have more than one model.
    pub fn chooses(&self) -> bool {
        let has_domain = |relation: &Relation| matches!(relation.semantics, Semantics::Choice { .. });
        self.relations.iter().any(has_domain) || self.rules.iter().any(|rule| !rule.goals.is_empty())
    }

    /// Whether its model shows in which order values were met. In Soufflé's dialect a choice goes by `ord`.
    pub fn shows_numbering(&self) -> bool {
        let numbers = |rule: &Rule| rule.uses(&Op::Ord) || rule.uses(&Op::Autoinc);
        self.rules.iter().any(numbers) || self.settings.is_souffle && self.chooses()
    }

    pub fn ids(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.relations.len()).map(RelationId)
    }

    /// The rules of the user's clauses, none of them merged.
    pub fn written_rules(&self) -> &[Rule] {
        self.unmerged.as_ref().map_or(&self.rules, |unmerged| &unmerged.rules)
    }

    pub fn rules_of(&self, relation: RelationId) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(move |rule| rule.head.relation == relation)
    }

    /// Whether a literal of a rule can end a run of this program, whose integers may wrap.
    pub fn can_fail(&self, rule: &Rule, literal: &Literal) -> bool {
        let may_wrap = matches!(
            literal,
            Literal::Compute { op: Op::Arithmetic(Arithmetic::Add | Arithmetic::Sub | Arithmetic::Mul), .. }
        );
        rule.can_fail(literal) && !rule.drops_failures && !(may_wrap && self.settings.wrap)
    }

    /// Each relation whose rows subsumption tests, with that of its dominated rows. The first is not complete before
    /// the second.
    pub fn subsumed(&self) -> Vec<(RelationId, RelationId)> {
        let removals = self.rules.iter().filter(|rule| self[rule.head.relation].origin == Origin::Dominated);
        distinct(removals.filter_map(|rule| Some((rule.atoms().next()?.relation, rule.head.relation))))
    }

    /// `name`, or as near to it as no relation has.
    pub fn free_name(&mut self, name: &str) -> String {
        self.names.free(name, &self.relations)
    }

    /// Adds a derived relation whose name is `name`, or as near to it as is free.
    pub fn add_relation(&mut self, name: &str, columns: Vec<Column>, origin: Origin) -> RelationId {
        let name = self.free_name(name);
        self.relations.push(Relation { name, columns, origin, ..Relation::default() });
        RelationId(self.relations.len() - 1)
    }

    /// Gives the columns whose types are open those of a rule's arguments. An ordered index must know them.
    pub fn type_columns_as_in(&mut self, rule: &Rule) {
        for (atom, _) in rule.reads() {
            let columns = self[atom.relation].columns.iter_mut().zip(&atom.args);
            columns
                .filter(|(column, _)| column.ty == Type::Inferred)
                .for_each(|(column, arg)| column.ty = rule.type_of(arg));
        }
    }

    /// Leaves the answers to queries as its only results.
    pub fn drop_outputs(&mut self) {
        for relation in &mut self.relations {
            relation.outputs.clear();
            relation.print_size = false;
        }
    }

    /// Drops the relations that were added last, and leaves `count`.
    pub fn truncate_relations(&mut self, count: usize) {
        self.relations.truncate(count);
        self.names.truncate(count);
    }

    /// Adds a derived relation with a column for each of a rule's `variables`, and returns the atom of those.
    pub fn add_relation_over(&mut self, name: &str, rule: &Rule, variables: &[VarId], origin: Origin) -> Atom {
        let columns = variables.iter().map(|&var| Column { name: rule[var].name.clone(), ty: rule[var].ty }).collect();
        Atom::new(self.add_relation(name, columns, origin), variables.iter().map(|&var| Term::Var(var)).collect())
    }

    /// The rule that copies all rows of one relation to another.
    pub fn copy_rule(&self, from: RelationId, to: RelationId) -> Rule {
        let mut rule = Rule::new(Atom::new(to, Vec::new()), self[to].span);
        rule.head.args = rule.add_vars(&self[to].columns);
        rule.body.push(Literal::Atom(Atom::new(from, rule.head.args.clone())));
        rule
    }

    /// The name by which the user knows a relation, or the one that it serves.
    pub fn written_name(&self, relation: RelationId) -> &str {
        match self[relation].origin {
            Origin::PartOf(whole) | Origin::Candidates(whole) | Origin::Classes(whole) => self.written_name(whole),
            Origin::Due(whole) | Origin::Vetoes(whole) => self.written_name(whole),
            Origin::Choices(whole) | Origin::Waiting(whole) | Origin::Found { part: whole, .. } => {
                self.written_name(whole)
            }
            _ => &self[relation].name,
        }
    }
}

impl std::ops::Index<RelationId> for Program {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.0]
    }
}

impl std::ops::IndexMut<RelationId> for Program {
    fn index_mut(&mut self, id: RelationId) -> &mut Relation {
        &mut self.relations[id.0]
    }
}
