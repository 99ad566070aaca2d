//! Draws an explanation as a tree.

use super::{Absence, Attempt, Explanation, Obstacle, Premise, Proof, Reason, Row, Rule, Step};
use std::collections::VecDeque;
use std::fmt::{self, Display, Formatter};

/// A deeper row starts a tree of its own, so that the text grows with a proof's size and not with its square.
const MAX_DEPTH: usize = 16;
/// How many of an aggregate's rows are drawn.
const MAX_ROWS: usize = 10;

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Explanation::Holds(proof) => proof.fmt(f),
            Explanation::Absent(absence) => absence.fmt(f),
        }
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}({})", self.relation, self.values.join(", "))
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.text)
    }
}

/// The margin of one line of a tree, and that of the lines below it.
#[derive(Default)]
struct Margin {
    first: String,
    below: String,
    depth: usize,
}

impl Margin {
    fn child(&self, is_last: bool) -> Margin {
        let (first, below) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        Margin { first: self.below.clone() + first, below: self.below.clone() + below, depth: self.depth + 1 }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Drawn {
    No,
    Later,
    Yes,
}

struct Painter<'a, 'f> {
    steps: &'a [Step],
    drawn: Vec<Drawn>,
    /// The steps that are yet to start a tree.
    roots: VecDeque<usize>,
    out: &'a mut Formatter<'f>,
}

/// Every line but the last ends in a line break.
impl Display for Proof {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let drawn = vec![Drawn::No; self.steps.len()];
        let mut painter = Painter { steps: &self.steps, drawn, roots: VecDeque::from([0]), out };
        while let Some(root) = painter.roots.pop_front() {
            painter.out.write_str(if root == 0 { "" } else { "\n\n" })?;
            painter.drawn[root] = Drawn::No;
            painter.step(root, &Margin::default())?;
        }
        Ok(())
    }
}

impl Painter<'_, '_> {
    fn step(&mut self, step_number: usize, margin: &Margin) -> fmt::Result {
        let step = &self.steps[step_number];
        write!(self.out, "{}{}", step.row, if step.is_superseded { "  [superseded]" } else { "" })?;
        let reason: &dyn Display = match &step.reason {
            Reason::Input => return self.out.write_str("  [input]"),
            Reason::Fact => return self.out.write_str("  [fact]"),
            Reason::Unknown => return self.out.write_str("  [depends on the order of evaluation]"),
            Reason::Rule(rule) => rule,
            Reason::Reflexivity => &"reflexivity",
            Reason::Symmetry => &"symmetry",
            Reason::Transitivity => &"transitivity",
            Reason::Join => &"the lattice's join",
        };
        if self.drawn[step_number] == Drawn::No && margin.depth >= MAX_DEPTH {
            self.drawn[step_number] = Drawn::Later;
            self.roots.push_back(step_number);
        }
        match self.drawn[step_number] {
            Drawn::Yes => return self.out.write_str("  [see above]"),
            Drawn::Later => return self.out.write_str("  [see below]"),
            Drawn::No => self.drawn[step_number] = Drawn::Yes,
        }
        write!(self.out, "\n{}{} by {reason}", margin.below, if step.premises.is_empty() { " " } else { "│" })?;
        for (number, premise) in step.premises.iter().enumerate() {
            self.premise(premise, &margin.child(number + 1 == step.premises.len()))?;
        }
        Ok(())
    }

    fn premise(&mut self, premise: &Premise, margin: &Margin) -> fmt::Result {
        write!(self.out, "\n{}", margin.first)?;
        match premise {
            Premise::Step(step_number) => self.step(*step_number, margin),
            Premise::Negation(row) => write!(self.out, "!{row}"),
            Premise::Condition(text) => self.out.write_str(text),
            Premise::Choice(text) => write!(self.out, "{text}  [chosen]"),
            Premise::Unchecked(text) => write!(self.out, "{text}  [unchecked]"),
            Premise::Aggregate { text, steps } => {
                self.out.write_str(text)?;
                for (number, &step_number) in steps.iter().take(MAX_ROWS).enumerate() {
                    self.premise(&Premise::Step(step_number), &margin.child(number + 1 == steps.len()))?;
                }
                if steps.len() > MAX_ROWS {
                    write!(self.out, "\n{}and {} more", margin.child(true).first, steps.len() - MAX_ROWS)?;
                }
                Ok(())
            }
        }
    }
}

impl Display for Absence {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} does not hold", self.row)?;
        match &self.rival {
            Some(rival) => write!(f, ": {rival} has its place")?,
            None if self.failures.is_empty() => f.write_str(": no input or fact has it, and no rule's head fits it")?,
            None => {}
        }
        for (position, failure) in self.failures.iter().enumerate() {
            let margin = Margin::default().child(position + 1 == self.failures.len());
            write!(f, "\n{}{}", margin.first, failure.rule)?;
            for (number, attempt) in failure.attempts.iter().enumerate() {
                let is_last = number + 1 == failure.attempts.len() && !failure.has_more;
                write!(f, "\n{}{attempt}", margin.child(is_last).first)?;
            }
            if failure.has_more {
                write!(f, "\n{}and more like these", margin.child(true).first)?;
            }
        }
        Ok(())
    }
}

impl Display for Attempt {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if !self.given.is_empty() {
            write!(f, "{}, but ", self.given.join(", "))?;
        }
        match &self.obstacle {
            Obstacle::Missing(row) => write!(f, "there is no {row}"),
            Obstacle::Present(row) => write!(f, "the negated {row} holds"),
            Obstacle::Condition { text, value: None } => write!(f, "{text} fails"),
            Obstacle::Condition { text, value: Some(value) } => write!(f, "{text} fails: the value is {value}"),
            Obstacle::Choice(text) => write!(f, "{text} was chosen instead"),
            Obstacle::NotKept => f.write_str("the row was not kept"),
            Obstacle::PassedOver(text) => write!(f, "it was passed over, since {text} held by then"),
        }
    }
}
