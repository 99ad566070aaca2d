//! The cheap cases of subsumption, which compares rows only by the order of some columns.
//!
//! With one such column and no others that differ, the relation is a lattice. With more, no row needs to wait for the
//! fate of another, so outside a recursion "is there a better row" is a plain rule, which an ordered index answers.

use datalog_ir::program::{
    Arithmetic, Atom, Comparison, Join, Literal, Op, Origin, Program, RelationId, Rule, Semantics, Term, Type, Vars,
    distinct, vars_of,
};
use datalog_ir::strata::Strata;

/// How the dominating row may compare with the dominated one, in one column.
#[derive(Clone, Copy, PartialEq)]
struct Allowed {
    less: bool,
    equal: bool,
    greater: bool,
}

impl Allowed {
    const ANY: Allowed = Allowed { less: true, equal: true, greater: true };

    fn and(self, comparison: Comparison) -> Allowed {
        use Comparison::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        Allowed {
            less: self.less && matches!(comparison, Less | LessOrEqual | NotEqual),
            equal: self.equal && matches!(comparison, Equal | LessOrEqual | GreaterOrEqual),
            greater: self.greater && matches!(comparison, Greater | GreaterOrEqual | NotEqual),
        }
    }

    /// How a row may compare with one that it dominates by way of a third.
    fn then(self, next: Allowed) -> Allowed {
        Allowed {
            less: self.less || next.less,
            equal: self.equal && next.equal || self.less && next.greater || self.greater && next.less,
            greater: self.greater || next.greater,
        }
    }

    fn covers(self, other: Allowed) -> bool {
        self.less >= other.less && self.equal >= other.equal && self.greater >= other.greater
    }

    /// The one comparison that says as much, if it is one of order.
    fn comparison(self) -> Option<Comparison> {
        match (self.less, self.equal, self.greater) {
            (true, false, false) => Some(Comparison::Less),
            (true, true, false) => Some(Comparison::LessOrEqual),
            (false, false, true) => Some(Comparison::Greater),
            (false, true, true) => Some(Comparison::GreaterOrEqual),
            _ => None,
        }
    }
}

/// A rule that removes rows, and only compares their columns.
struct Removal {
    lesser: Atom,
    greater: Atom,
    columns: Vec<Allowed>,
}

impl Removal {
    fn of(rule: &Rule) -> Option<Removal> {
        let [Literal::Atom(lesser), Literal::Atom(greater), tests @ ..] = &rule.body[..] else { return None };
        let pairs = Vec::from_iter(greater.args.iter().zip(&lesser.args));
        let mut columns = Vec::from_iter(
            pairs.iter().map(|(a, b)| if a == b { Allowed::ANY.and(Comparison::Equal) } else { Allowed::ANY }),
        );
        for literal in tests {
            match literal {
                Literal::Negated(atom) if atom.relation == rule.head.relation => {}
                Literal::Compare(comparison, left, right) => {
                    let column = pairs.iter().position(|&pair| pair == (left, right) || pair == (right, left))?;
                    let comparison = if pairs[column].0 == left { *comparison } else { comparison.mirrored() };
                    columns[column] = columns[column].and(comparison);
                }
                _ => return None,
            }
        }
        let terms = pairs.iter().flat_map(|&(a, b)| distinct([a, b]));
        let are_distinct_vars =
            terms.clone().all(|term| term.var().is_some()) && distinct(terms.clone()).len() == terms.count();
        are_distinct_vars.then(|| Removal { lesser: lesser.clone(), greater: greater.clone(), columns })
    }

    fn differing(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| self.lesser.args[column] != self.greater.args[column]).collect()
    }
}

pub fn simplify(program: &mut Program, results: &[RelationId]) {
    let pairs = program.subsumed();
    let Some(strata) = (!pairs.is_empty()).then(|| Strata::of(program)) else { return };
    for (all, dominated) in pairs {
        let Some(removals) = program.rules_of(dominated).map(Removal::of).collect::<Option<Vec<_>>>() else { continue };
        // A proof needs the rows that were removed.
        let lattice = single_order(program, all, &removals).filter(|_| !results.contains(&all));
        let lattice = lattice.filter(|(column, join)| is_monotone(program, &strata, all, *column, join));
        if let Some((column, join)) = lattice {
            make_lattice(program, [all, dominated], column, join);
        } else if !strata.together(all, dominated) && is_acyclic(&removals) && is_transitive(&removals) {
            stratify(program, [all, dominated], &removals);
        }
    }
}

/// The one column in which the rows differ, if the better value there always wins.
fn single_order(program: &Program, all: RelationId, removals: &[Removal]) -> Option<(usize, Join)> {
    let [removal] = removals else { return None };
    let [column] = removal.differing()[..] else { return None };
    let has_order = matches!(program[all].columns[column].ty, Type::Scalar(_) | Type::Text);
    match removal.columns[column].comparison().filter(|_| has_order && program[all].limit.is_none())? {
        Comparison::Less => Some((column, Join::Min)),
        Comparison::Greater => Some((column, Join::Max)),
        _ => None,
    }
}

/// Whether a better value in `column` can only lead the recursion to better values. Otherwise the result depends on which
/// rows are seen before they are removed, and a lattice would see others.
fn is_monotone(program: &Program, strata: &Strata, all: RelationId, column: usize, join: &Join) -> bool {
    let mut recursion = program.rules.iter().filter(|rule| strata.together(rule.head.relation, all));
    recursion.all(|rule| {
        program[rule.head.relation].origin == Origin::Dominated || only_passes_on(program, rule, (all, column), join)
    })
}

fn only_passes_on(program: &Program, rule: &Rule, (all, column): (RelationId, usize), join: &Join) -> bool {
    let read = Vec::from_iter(rule.atoms().filter(|atom| atom.relation == all).map(|atom| &atom.args[column]));
    let mut costs = Vars::from_iter(vars_of(read.iter().copied()));
    if costs.len() < read.len() {
        return false;
    }
    let is_cost = |term: &Term, costs: &Vars| term.var().is_some_and(|var| costs.contains(&var));
    for _ in &rule.body {
        for literal in &rule.body {
            if literal.terms().into_iter().any(|term| is_cost(term, &costs)) {
                costs.extend(vars_of(literal.results()));
            }
        }
    }
    let is_cost = |term: &Term| is_cost(term, &costs);
    let is_in_place = |atom: &Atom| {
        (0..atom.args.len()).all(|own| !is_cost(&atom.args[own]) || (atom.relation, own) == (all, column))
    };
    let is_new = |result: &Term| {
        result.var().is_some()
            && !read.contains(&result)
            && rule.body.iter().filter(|other| other.results().contains(result)).count() == 1
    };
    let is_harmless = |literal: &Literal| match literal {
        _ if !literal.terms().into_iter().any(is_cost) => true,
        Literal::Atom(atom) => is_in_place(atom),
        Literal::Negated(atom) => program[atom.relation].origin == Origin::Dominated,
        Literal::Compute { op: Op::Arithmetic(Arithmetic::Add) | Op::Min | Op::Max, results, .. } => {
            is_new(&results[0])
        }
        Literal::Compute { op: Op::Arithmetic(Arithmetic::Sub), args, results } => {
            !is_cost(&args[1]) && is_new(&results[0])
        }
        Literal::Compare(comparison, left, right) if is_cost(left) != is_cost(right) => {
            match if is_cost(left) { *comparison } else { comparison.mirrored() } {
                Comparison::Less | Comparison::LessOrEqual => matches!(join, Join::Min),
                Comparison::Greater | Comparison::GreaterOrEqual => matches!(join, Join::Max),
                Comparison::Equal | Comparison::NotEqual => false,
            }
        }
        _ => false,
    };
    is_in_place(&rule.head) && rule.body.iter().all(is_harmless)
}

fn make_lattice(program: &mut Program, [all, dominated]: [RelationId; 2], column: usize, join: Join) {
    program.rules.retain(|rule| rule.head.relation != dominated);
    program[all].semantics = Semantics::Lattice(join);
    program[all].columns[column..].rotate_left(1);
    let mut move_last = |atom: &mut Atom| {
        if atom.relation == all {
            atom.args[column..].rotate_left(1);
        }
    };
    for rule in &mut program.rules {
        rule.body.retain(|literal| !matches!(literal, Literal::Negated(atom) if atom.relation == dominated));
        rule.body.iter_mut().for_each(|literal| literal.for_each_atom(&mut move_last));
        move_last(&mut rule.head);
    }
}

/// Whether each removal improves some column that no removal can make worse.
fn is_acyclic(removals: &[Removal]) -> bool {
    let is_one_way = |column: usize| {
        removals.iter().all(|removal| !removal.columns[column].less)
            || removals.iter().all(|removal| !removal.columns[column].greater)
    };
    removals
        .iter()
        .all(|removal| (0..removal.columns.len()).any(|column| !removal.columns[column].equal && is_one_way(column)))
}

fn is_transitive(removals: &[Removal]) -> bool {
    let is_covered = |first: &Removal, second: &Removal| {
        let both = Vec::from_iter(first.columns.iter().zip(&second.columns).map(|(first, second)| first.then(*second)));
        removals.iter().any(|removal| removal.columns.iter().zip(&both).all(|(own, both)| own.covers(*both)))
    };
    removals.iter().all(|first| removals.iter().all(|second| is_covered(first, second)))
}

/// In a strict order, a row that is dominated at all is dominated by a survivor.
fn stratify(program: &mut Program, [all, dominated]: [RelationId; 2], removals: &[Removal]) {
    program[dominated].origin = Origin::PartOf(all);
    for (rule, removal) in program.rules.iter_mut().filter(|rule| rule.head.relation == dominated).zip(removals) {
        rule.body.retain(|literal| !matches!(literal, Literal::Negated(_)));
        for (column, allowed) in removal.columns.iter().enumerate() {
            let Some(comparison) = allowed.comparison() else { continue };
            // As one comparison, `<=` and `!=` leave the ties out of a range.
            let [better, worse]: [&Term; 2] = [&removal.greater, &removal.lesser].map(|row| &row.args[column]);
            rule.body.retain(
                |literal| !matches!(literal, Literal::Compare(_, left, right) if left == better || right == better),
            );
            rule.body.push(Literal::Compare(comparison, better.clone(), worse.clone()));
        }
    }
}

/// Keeps the rows that subsumption has not looked at yet out of rules with several recursive atoms.
///
/// A row is tested when it leaves the worklist. Until then it would pass for a survivor and be a partner in joins, so
/// that each true survivor could multiply the waiting rows. Such rules read a copy, which a row enters after its test.
pub fn join_only_survivors(program: &mut Program) {
    let pairs = program.subsumed();
    let Some(strata) = (!pairs.is_empty()).then(|| Strata::of(program)) else { return };
    for (all, dominated) in pairs {
        let is_reader = |&rule_number: &usize| joins_untested(program, &strata, &program.rules[rule_number], all);
        let readers = Vec::from_iter((0..program.rules.len()).filter(is_reader));
        if readers.is_empty() {
            continue;
        }
        let name = format!("{}_tested", program[all].name);
        let columns = program[all].columns.clone();
        let tested = program.add_relation(&name, columns, Origin::PartOf(all));
        for rule_number in readers {
            for literal in &mut program.rules[rule_number].body {
                if let Literal::Atom(atom) = literal
                    && atom.relation == all
                {
                    atom.relation = tested;
                }
            }
        }
        let mut copy = program.copy_rule(all, tested);
        copy.body.push(Literal::Negated(Atom::new(dominated, copy.head.args.clone())));
        program.rules.push(copy);
    }
}

/// Whether a rule of the recursion of `all` joins that with another recursive atom. Relations that are newer than
/// `strata` are copies of recursive ones.
fn joins_untested(program: &Program, strata: &Strata, rule: &Rule, all: RelationId) -> bool {
    let head = rule.head.relation;
    let is_copy = |id: RelationId| id.0 >= strata.reads.len();
    let is_recursive = |atom: &&Atom| is_copy(atom.relation) || strata.together(atom.relation, all);
    !is_copy(head)
        && strata.together(head, all)
        && program[head].origin != Origin::Dominated
        && rule.atoms().filter(is_recursive).count() > 1
        && rule.atoms().any(|atom| atom.relation == all)
}
