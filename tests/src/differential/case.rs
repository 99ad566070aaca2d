//! One random program with its data sets.

use crate::random::{self, Family, Rng, Scale};
use datalog_reference::*;

/// So many seeds in a row have the same pragmas, and share a compilation.
pub const BATCH: u64 = 8;

const STRATEGIES: [&str; 7] = ["auto", "naive", "semi-naive", "auto", "naive-in-place", "semi-naive-in-place", "auto"];

/// What the reference may spend on one data set: some tenths of a second in a debug build.
pub const STEPS: usize = 150_000;

/// A data set for each, from those where every value meets every other to those that need hash tables and bitmaps.
pub(super) const SCALES: [Scale; 8] = [
    Scale { values: 4, rows: 8 },
    Scale { values: 6, rows: 14 },
    Scale { values: 8, rows: 10 },
    Scale { values: 13, rows: 40 },
    Scale { values: 13, rows: 20 },
    Scale { values: 70, rows: 150 },
    Scale { values: 300, rows: 900 },
    Scale { values: 4000, rows: 1500 },
];

/// The smallest so many are used. Fewer leave time for many more programs.
pub fn scales(backend: Backend) -> &'static [Scale] {
    // The larger sets are there for the native storage, and take a dataflow without optimisation most of a minute.
    let default = if backend == Backend::Native { SCALES.len() } else { 4 };
    let wanted = crate::setting("DATALOG_RANDOM_DATA_SETS").map_or(default, |count| count as usize);
    &SCALES[..wanted.clamp(1, SCALES.len())]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backend {
    Native,
    Differential,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Executor {
    Interpreted,
    Compiled,
}

pub struct Case {
    pub executor: Executor,
    pub backend: Backend,
    pub family: Family,
    pub seed: u64,
    /// What its names start with.
    prefix: String,
    pub program: Program,
    /// One for each scale.
    pub data: Vec<DataSet>,
}

#[derive(Clone)]
pub struct DataSet {
    pub inputs: Database,
    /// Whether the run must end with an arithmetic error.
    pub fails: bool,
}

/// The evaluation strategy for a seed, and whether its arithmetic wraps.
pub fn pragmas(seed: u64) -> (&'static str, bool) {
    let batch = (seed / BATCH) as usize;
    (STRATEGIES[batch % STRATEGIES.len()], batch % 5 == 3)
}

impl Case {
    pub fn new(family: Family, backend: Backend, executor: Executor, seed: u64) -> Case {
        let mut rng = Rng::new(seed ^ Rng::new(family as u64).bits());
        loop {
            let drawn = match family {
                Family::Plain if seed % BATCH == 2 => random::textbook_recursion(&mut rng),
                Family::Shapes => random::shapes_for_seed(&mut rng, seed),
                _ => random::program(&mut rng, family),
            };
            let mut program = Program { wraps: pragmas(seed).1, ..drawn };
            program.queries.retain(|query| backend == Backend::Native || query.method != "counting");
            let is_nonlinear = seed % 4 == 1 && matches!(family, Family::Plain | Family::Extended);
            if (backend == Backend::Native || has_one_model(&program))
                && (!is_nonlinear || needs_nonlinear_rules(&mut rng, &program))
                && is_worth_compiling(&mut rng, &program)
            {
                let data = scales(backend).iter().map(|&scale| data_set(&mut rng, &program, scale)).collect();
                return Case { executor, backend, family, seed, prefix: format!("p{seed}"), program, data };
            }
        }
    }

    pub fn source(&self) -> Source<'_> {
        Source { program: &self.program, prefix: &self.prefix }
    }

    /// The program with its rules, and the literals of each, in another order.
    pub fn shuffled_source(&self) -> String {
        let (mut program, mut rng) = (self.program.clone(), Rng::new(self.seed));
        program.rules.iter_mut().for_each(|rule| rule.body = rng.shuffled(std::mem::take(&mut rule.body)));
        program.rules = rng.shuffled(program.rules);
        Source { program: &program, prefix: &self.prefix }.text()
    }

    /// What the file starts with.
    pub fn header(&self) -> String {
        self.header_with(pragmas(self.seed).0)
    }

    pub fn twin_header(&self) -> String {
        self.header_with(if pragmas(self.seed).0 == "auto" { "semi-naive" } else { "auto" })
    }

    fn header_with(&self, strategy: &str) -> String {
        let overflow = if pragmas(self.seed).1 { ".pragma \"overflow\" \"wrap\"\n" } else { "" };
        let backend = format!("{:?}", self.backend).to_lowercase();
        format!(".pragma \"backend\" \"{backend}\"\n.pragma \"evaluation\" \"{strategy}\"\n{overflow}{PRELUDE}")
    }

    /// The data that the program gets while another one of its batch is examined.
    pub fn idle(&self) -> DataSet {
        DataSet { inputs: random::no_inputs(&self.program), fails: false }
    }
}

impl DataSet {
    /// Nothing if the reference cannot tell how the program ends on these inputs.
    pub fn new(program: &Program, inputs: Database) -> Option<DataSet> {
        let evaluator = || Evaluator::new(program, STEPS);
        let fails = match some_model(&evaluator(), &inputs) {
            Ok(_) => false,
            // In another order all other matches may come before the one that fails, so they too must be few.
            Err(Stop::Failed) if some_model(&evaluator().dropping_failures(), &inputs).is_ok() => true,
            Err(_) => return None,
        };
        Some(DataSet { inputs, fails })
    }
}

/// Whether the differential back end accepts it.
fn has_one_model(program: &Program) -> bool {
    let is_plain =
        |relation: &Relation| !matches!(relation.kind, Kind::Choice { .. } | Kind::Subsumptive(_) | Kind::Acyclic(_));
    program.relations.iter().all(is_plain) && program.rules.iter().all(|rule| rule.goals.is_empty())
}

/// A program must run without inputs, for the sake of its batch, and on small data all its relations must get rows.
fn is_worth_compiling(rng: &mut Rng, program: &Program) -> bool {
    let model = |inputs| some_model(&Evaluator::new(program, STEPS / 10), &inputs).ok();
    let is_lively = |model: Database| {
        let sizes = program.relations.iter().enumerate().map(|(id, each)| (model.rows(id).len(), each.columns.len()));
        sizes.into_iter().all(|(rows, arity)| rows >= arity.clamp(1, 2))
    };
    model(random::no_inputs(program)).is_some()
        && (0..3).any(|_| model(random::inputs(rng, program, SCALES[1])).is_some_and(is_lively))
}

/// Data of this scale, or with as few rows as the reference needs.
fn data_set(rng: &mut Rng, program: &Program, mut scale: Scale) -> DataSet {
    while scale.rows > 0 {
        if let Some(data) = DataSet::new(program, random::inputs(rng, program, scale)) {
            return data;
        }
        scale = Scale { values: scale.values.div_ceil(2), rows: scale.rows / 3 };
    }
    DataSet { inputs: random::no_inputs(program), fails: false }
}

/// Whether rules with several recursive atoms add many rows. By chance they seldom add any.
fn needs_nonlinear_rules(rng: &mut Rng, program: &Program) -> bool {
    let (strata, mut linear) = (strata(program), program.clone());
    linear.rules.retain(|rule| {
        let own = strata.iter().find(|stratum| stratum.contains(&rule.heads[0].relation));
        rule.body.iter().flat_map(Literal::relations).filter(|id| own.is_some_and(|own| own.contains(id))).count() < 2
    });
    if linear.rules.len() == program.rules.len() {
        return false;
    }
    let inputs = random::inputs(rng, program, SCALES[4]);
    let size = |program: &Program| {
        let model = some_model(&Evaluator::new(program, STEPS / 5), &inputs).ok()?;
        Some((0..program.relations.len()).map(|id| model.rows(id).len()).sum::<usize>())
    };
    size(program).is_some_and(|whole| size(&linear).is_some_and(|part| whole > part + 12))
}
