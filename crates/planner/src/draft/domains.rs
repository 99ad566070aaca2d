//! Which columns share a domain, and which domains are numbered 0..n.

use crate::choice::Chooser;
use datalog_ir::graph::Partition;
use datalog_ir::plan::DomainId;
use datalog_ir::program::{
    Atom, Constant, Join, Literal, Program, RelationId, Rule, Semantics, Term, VarId, select, vars_of,
};
use std::collections::BTreeSet;

/// The numbered domains. A column that is in none holds plain codes.
#[derive(Default)]
pub struct Domains {
    pub columns: Vec<Vec<Option<DomainId>>>,
    /// For each domain, the constants that rules use in it.
    pub constants: Vec<Vec<Constant>>,
}

/// All atoms of a rule, its head included.
fn atoms(rule: &Rule) -> impl Iterator<Item = &Atom> {
    rule.reads().into_iter().map(|read| read.0).chain([&rule.head])
}

/// The variables to which a rule may give a value that no input has.
fn computed(rule: &Rule) -> Vec<VarId> {
    let is_shared =
        |term: &Term| rule.literals().filter(|literal| literal.has(term)).count() > 1 || term.var().is_none();
    let terms = rule.literals().flat_map(|literal| match literal {
        Literal::Compute { results, .. } => results.iter().collect(),
        Literal::Record { whole, .. } if is_shared(whole) => literal.terms().collect(),
        Literal::Record { whole, .. } => vec![whole],
        Literal::Aggregate(aggregate) => vec![&aggregate.result],
        _ => Vec::new(),
    });
    vars_of(terms).collect()
}

/// The columns from which rules copy values into `columns`, in any number of steps, and those columns themselves.
pub fn origins(program: &Program, columns: impl Iterator<Item = (RelationId, usize)>) -> BTreeSet<(RelationId, usize)> {
    let mut rules = vec![Vec::new(); program.relations.len()];
    program.rules.iter().for_each(|rule| rules[rule.head.relation.0].push(rule));
    let mut origins = BTreeSet::new();
    let mut waiting = Vec::from_iter(columns);
    while let Some((relation, column)) = waiting.pop() {
        if !origins.insert((relation, column)) {
            continue;
        }
        for rule in &rules[relation.0] {
            let Some(var) = rule.head.args[column].var() else { continue };
            for literal in &rule.body {
                let Literal::Atom(atom) = literal else { continue };
                let places = (0..atom.args.len()).filter(|&place| atom.args[place].var() == Some(var));
                waiting.extend(places.map(|place| (atom.relation, place)));
            }
        }
    }
    origins
}

impl Domains {
    /// A domain is numbered if no rule computes a value in it, and it serves as a key or a set: in a join, a dependency
    /// or a derived relation. Costs that are merely carried are not worth it.
    pub fn of(program: &Program, choosers: &[Chooser]) -> Domains {
        let mut partition = Partition::default();
        let cells: Vec<Vec<usize>> = program
            .relations
            .iter()
            .map(|relation| relation.columns.iter().map(|_| partition.push()).collect())
            .collect();
        let mut open = Vec::new();
        let mut joined = Vec::new();
        let mut stored = Vec::new();
        let mut costs = Vec::new();
        for rule in &program.rules {
            let mut uses = vec![Vec::new(); rule.vars.len()];
            for atom in atoms(rule) {
                atom.args
                    .iter()
                    .zip(&cells[atom.relation.0])
                    .filter_map(|(arg, &cell)| Some((arg.var()?, cell)))
                    .for_each(|(var, cell)| uses[var.0].push(cell));
            }
            uses.iter().flat_map(|cells| cells.windows(2)).for_each(|pair| _ = partition.join(pair[0], pair[1]));
            let in_body =
                |var_number: usize| uses[var_number].len() - rule.head.vars().filter(|var| var.0 == var_number).count();
            joined.extend(
                (0..uses.len()).filter(|&var_number| in_body(var_number) > 1).map(|var_number| uses[var_number][0]),
            );
            open.extend(computed(rule).iter().filter_map(|var| uses[var.0].first()));
            stored.extend(&cells[rule.head.relation.0]);
        }
        for (relation, cells) in program.relations.iter().zip(&cells) {
            match relation.semantics {
                Semantics::Equivalence => _ = partition.join(cells[0], cells[1]),
                Semantics::Lattice(Join::Trait | Join::Function(_)) => open.extend(cells.last()),
                Semantics::Lattice(_) => costs.extend(cells.last()),
                _ => {}
            }
        }
        for factor in choosers.iter().flat_map(|chooser| &chooser.factors) {
            costs.extend(select(&cells[factor.candidates.0], &factor.cost));
            joined.extend(
                factor.dependencies.iter().flat_map(|dependency| select(&cells[factor.candidates.0], &dependency.left)),
            );
        }

        let mut is_numbered = vec![false; cells.iter().map(Vec::len).sum()];
        for (cells, verdict) in [(stored, true), (costs, false), (joined, true), (open, false)] {
            cells.into_iter().for_each(|cell: usize| is_numbered[partition.find(cell)] = verdict);
        }
        let roots: Vec<usize> = (0..is_numbered.len()).filter(|&cell| is_numbered[cell]).collect();
        let columns = cells
            .iter()
            .map(|cells| {
                cells.iter().map(|&cell| roots.binary_search(&partition.find(cell)).ok().map(DomainId)).collect()
            })
            .collect();
        let mut domains = Domains { columns, constants: vec![Vec::new(); roots.len()] };
        for atom in program.rules.iter().flat_map(atoms) {
            for (var_number, arg) in atom.args.iter().enumerate() {
                if let (Term::Const(constant), Some(domain)) = (arg, domains.of_column(atom.relation, var_number)) {
                    domains.constants[domain.0].push(constant.clone());
                }
            }
        }
        domains.constants.iter_mut().for_each(|constants| (constants.sort(), constants.dedup()).1);
        domains
    }

    pub fn of_column(&self, relation: RelationId, column: usize) -> Option<DomainId> {
        *self.columns.get(relation.0)?.get(column)?
    }

    pub fn number_of_constant(&self, domain: DomainId, constant: &Constant) -> usize {
        self.constants[domain.0].binary_search(constant).expect("a domain knows its constants")
    }

    pub fn of_var(&self, rule: &Rule, var: VarId) -> Option<DomainId> {
        let place = atoms(rule)
            .find_map(|atom| Some((atom.relation, atom.args.iter().position(|arg| arg.var() == Some(var))?)))?;
        self.of_column(place.0, place.1)
    }
}
