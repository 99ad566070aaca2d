//! What `why` returns. It is flat, so that a proof of any depth can be cloned, printed and dropped.

/// Why a row holds, or why it does not. `Display` draws it as a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Explanation {
    /// The model has the row.
    Holds(Proof),
    /// It does not.
    Absent(Absence),
}

impl Explanation {
    /// Whether the model has the row.
    pub fn holds(&self) -> bool {
        matches!(self, Explanation::Holds(_))
    }
}

/// A row of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The relation's name.
    pub relation: &'static str,
    /// The values as a program spells them, so with text in quotes. Your own types are shown by `Debug`.
    pub values: Vec<String>,
}

/// A clause of the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// The clause, on one line.
    pub text: &'static str,
    /// The file that it is in.
    pub file: &'static str,
    /// The line on which it starts.
    pub line: u32,
}

/// A proof of the least height.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// One step for each row that is used, however often. The first is for the row that was asked about.
    pub steps: Vec<Step>,
}

/// Why one row holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What holds.
    pub row: Row,
    /// Where it comes from.
    pub reason: Reason,
    /// What that needs, in the order of the rule's body.
    pub premises: Vec<Premise>,
    /// Whether the row held only for a time, until a lattice improved it or another row subsumed it.
    pub is_superseded: bool,
}

/// Where a row comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// An input has it.
    Input,
    /// The program states it.
    Fact,
    /// A rule derives it.
    Rule(Rule),
    /// An `eqrel` relates each of its values to itself.
    Reflexivity,
    /// An `eqrel` has the mirrored row.
    Symmetry,
    /// An `eqrel` has a chain of two rows.
    Transitivity,
    /// It is the join of two values of a lattice.
    Join,
    /// It depends on the order of evaluation, as a rule does that is not monotone in a lattice's value.
    Unknown,
}

/// A part of a rule's body. Text has the values in place of the variables.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Premise {
    /// The row of the step with this number.
    Step(usize),
    /// A negated atom: no row is like this one, in which `_` stands for any value.
    Negation(Row),
    /// A comparison, a computed term or Rust.
    Condition(String),
    /// An aggregate.
    Aggregate {
        /// The aggregate with its result.
        text: String,
        /// The steps of the rows that it ranged over. For `min` and `max`, those of one best match.
        steps: Vec<usize>,
    },
    /// A choice goal, with the values that were chosen.
    Choice(String),
    /// What cannot be evaluated again, such as `autoinc()`. The model is taken at its word.
    Unchecked(String),
}

/// Why a row does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Absence {
    /// What does not hold.
    pub row: Row,
    /// The row that has its place: one with its key in a lattice or a `choice-domain`, or one that subsumes it.
    pub rival: Option<Row>,
    /// Each rule whose head fits the row.
    pub failures: Vec<Failure>,
}

/// Why one rule does not derive a row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The rule.
    pub rule: Rule,
    /// The first few of the matches that get furthest through its body.
    pub attempts: Vec<Attempt>,
    /// Whether others get as far.
    pub has_more: bool,
}

/// A match of a part of a rule's body.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// The literals that hold, with the values in place of the variables.
    pub given: Vec<String>,
    /// What stops it.
    pub obstacle: Obstacle,
}

/// What stops a match of a rule's body.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// No row is like this one, in which variables without a value have their names.
    Missing(Row),
    /// The rule negates this row, which holds.
    Present(Row),
    /// A condition is false, or a term has no value.
    Condition {
        /// The literal.
        text: String,
        /// What its term or aggregate comes to instead.
        value: Option<String>,
    },
    /// This choice was made instead.
    Choice(String),
    /// The body holds, but the relation did not keep the row: it has a rival, or `.limitsize` was reached.
    NotKept,
    /// The body holds, but so did the atom of its `unless` when the candidate's turn came.
    PassedOver(String),
}
