//! A plan for people to read.

use super::{
    Action, Argument, Best, Build, Built, Condition, Demand, DomainId, Greedy, Growing, Insertion, KeyMatch, KeyOrder,
    Label, Match, Monotone, Operand, Outcome, Plan, Range, RegisterId, Routine, RowIndex, Schedule, SetOf, Side, Slot,
    Step, Stop, Stored, Stratum, Target, TermLimit, Turn, Values, Visit, Worklist,
};
use crate::print::{constant, fold_name, list, operation_name};
use crate::program::Direction;
use std::fmt::Write;

/// Each stratum's storage, indexes and loops. `routines` are those of the whole program.
pub fn describe(plan: &Plan, routines: &[Routine]) -> String {
    let mut printer = PlanPrinter { plan, out: String::new() };
    for index in &plan.kept_indexes {
        printer.line(0, format!("index: kept {}", rows_by_key(&index.label, None)));
    }
    for (number, stratum) in (1..).zip(&plan.strata) {
        printer.line(0, format!("stratum {number}"));
        printer.stratum(stratum);
        for routine in stratum.routines().into_iter().map(|id| &routines[id.0]) {
            printer.line(2, routine.text.clone());
            describe_steps(plan, routine).into_iter().for_each(|(_, line)| printer.line(4, line));
        }
    }
    printer.out
}

/// Each step of a routine with its line, which is indented to show what it is inside of.
pub fn describe_steps<'r>(plan: &Plan, routine: &'r Routine) -> Vec<(&'r Step, String)> {
    fn add<'r>(printer: &StepPrinter, steps: &'r [Step], mut indent: usize, lines: &mut Vec<(&'r Step, String)>) {
        for step in steps {
            lines.push((step, format!("{:indent$}{}", "", printer.step(step))));
            step.inner().into_iter().for_each(|inner| add(printer, inner, indent + 4, lines));
            if matches!(
                step,
                Step::ScanKeys(_) | Step::ScanIndex { .. } | Step::ScanRange { .. } | Step::ForEachId { .. }
            ) {
                indent += 2;
            }
        }
    }
    let mut lines = Vec::new();
    add(&StepPrinter { plan, routine }, &routine.steps, 0, &mut lines);
    lines
}

fn key(label: &Label, dense_keys: Option<DomainId>) -> String {
    let kind = match dense_keys {
        _ if label.key.is_empty() => "",
        Some(_) => "dense ",
        None => "hashed ",
    };
    format!("{}: {kind}({})", label.relation, label.key.join(", "))
}

fn rows_by_key(label: &Label, dense_keys: Option<DomainId>) -> String {
    format!("{} -> ({})", key(label, dense_keys), label.rest.join(", "))
}

impl Plan {
    fn name_of(&self, stored: Stored) -> &str {
        match stored {
            Stored::Source(source) => self.sources[source.0].name,
            Stored::Map(map) => &self.maps[map.0].label.relation,
            Stored::Log(log) => self.logs[log.0].name,
        }
    }
}

struct PlanPrinter<'a> {
    plan: &'a Plan,
    out: String,
}

impl PlanPrinter<'_> {
    fn line(&mut self, indent: usize, text: String) {
        _ = writeln!(self.out, "{:indent$}{text}", "");
    }

    fn stratum(&mut self, stratum: &Stratum) {
        let plan = self.plan;
        if stratum.is_beside_previous {
            self.line(2, "threads may run it beside the stratum before".into());
        }
        for &relation in &stratum.relations {
            let Stored::Map(map) = relation else {
                self.line(2, format!("store {}: a list, since chosen rows differ", plan.name_of(relation)));
                continue;
            };
            let map = &plan.maps[map.0];
            self.line(2, format!("store {} -> {{{}}}", key(&map.label, map.dense_keys), map.label.rest.join(", ")));
        }
        self.builds(&stratum.builds);
        match &stratum.schedule {
            Schedule::Worklist(worklist) => self.worklist(worklist),
            Schedule::Rounds { in_place, stops, .. } => {
                self.line(2, format!("strict rounds{}", if *in_place { ", in place" } else { "" }));
                self.stops(stops);
            }
            Schedule::Classify(step) => {
                let arcs = plan.name_of(Stored::Map(step.arcs));
                self.line(2, format!("classify the nodes of {arcs} by {}", step.method.name()));
            }
        }
    }

    fn builds(&mut self, builds: &[Build]) {
        let plan = self.plan;
        for build in builds {
            let (kind, label, dense_keys) = match build.index {
                Built::Compressed(id) => {
                    let index = &plan.indexes[id.0];
                    (if index.order.is_some() { "ordered" } else { "compressed" }, &index.label, index.dense_keys)
                }
                Built::Sets(id) => ("sets", &plan.maps[id.0].label, plan.maps[id.0].dense_keys),
                Built::Growing(id) => {
                    let lookup = &plan.lookups[id.0];
                    (if lookup.of_slots.is_some() { "slots" } else { "growing" }, &lookup.label, lookup.dense_keys)
                }
            };
            self.line(2, format!("index: {kind} {}", rows_by_key(label, dense_keys)));
        }
    }

    fn worklist(&mut self, worklist: &Worklist) {
        let plan = self.plan;
        for delta in &worklist.deltas {
            let Growing::Map(map, order) = &delta.of else { continue };
            let name = plan.name_of(Stored::Map(*map));
            let triggers = delta.trigger_groups.iter().flat_map(|group| &group.triggers);
            if let rules @ 1.. = triggers.map(|trigger| trigger.rules.len()).sum::<usize>() {
                self.line(2, format!("give each new row of {name} only to those of {rules} rules that can match it"));
            }
            match order {
                KeyOrder::Arrival => {}
                KeyOrder::Sweep(sweep) => {
                    let arcs = list(sweep.arcs.iter().map(|arcs| plan.name_of(arcs.0).into()));
                    self.line(2, format!("sweep {name} along {arcs}"));
                }
                KeyOrder::Lattice(order) => {
                    if !matches!(order.best, Best::Earliest) {
                        let columns = &plan.maps[map.0].label.key;
                        let carried = list(order.carried.iter().map(|&place| columns[place].to_string()));
                        let apart = if carried.is_empty() { carried } else { format!(", one ({carried}) at a time") };
                        self.line(2, format!("visit {name} from its best value to its worst{apart}"));
                    }
                    if let Some(graph) = &order.graph {
                        let arcs = list(graph.arcs.iter().map(|arcs| plan.name_of(arcs.0).into()));
                        self.line(2, format!("if keys keep coming back, sweep {name} along {arcs}"));
                    }
                }
            }
        }
        for turn in &worklist.turns {
            match *turn {
                Turn::Choose { demand: Some(Demand { asked, found }), .. } => self.line(
                    2,
                    format!("choose only while {} lacks a key of {}", plan.name_of(found), plan.name_of(asked)),
                ),
                Turn::Choose { demand: None, .. } => {}
                Turn::KeyByKey { ref members, .. } => {
                    let keys = list(members.iter().map(|member| plan.name_of(member.keys).into()));
                    self.line(2, format!("compute each key of {keys} after those that it waits for"));
                }
                Turn::Release(delta) => {
                    let Growing::Map(map, _) = worklist.deltas[delta].of else { continue };
                    self.line(2, format!("pass on {} only when nothing else is new", plan.name_of(Stored::Map(map))));
                }
            }
        }
        if let Some(Greedy { log, chain: Some(_), .. }) = worklist.greedy {
            self.line(
                2,
                format!("with one open end, extend {} as a chain, in one pass", plan.name_of(Stored::Log(log))),
            );
        }
        self.stops(&worklist.stops);
    }

    fn stops(&mut self, stops: &[Stop]) {
        for stop in stops {
            let size = if stop.rows == 1 { "holds".into() } else { format!("has {} rows", stop.rows) };
            self.line(2, format!("stop when {} {size}", self.plan.name_of(stop.relation)));
        }
    }
}

/// Writes `r[x]` for what the container of `r` has under the key `x`, and `=x` where a step tests rather than binds.
struct StepPrinter<'a> {
    plan: &'a Plan,
    routine: &'a Routine,
}

impl StepPrinter<'_> {
    fn register(&self, register: RegisterId) -> String {
        match &*self.routine.registers[register.0].name {
            "" | "_" => format!("_{}", register.0),
            name => name.into(),
        }
    }

    fn operand(&self, operand: &Operand) -> String {
        match *operand {
            Operand::Register(register) | Operand::CodeOfId(register, _) | Operand::CodeOfValue(register) => {
                self.register(register)
            }
            Operand::Code(code) => format!("#{code}"),
            Operand::Constant { spelling, .. } | Operand::IdOfConstant { spelling, .. } => {
                self.routine.spellings[spelling].clone()
            }
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        list(operands.iter().map(|operand| self.operand(operand)))
    }

    fn argument(&self, argument: &Argument) -> String {
        argument.constant.as_ref().map_or_else(|| self.operand(&argument.code), constant)
    }

    fn matches(&self, matches: &[Match]) -> String {
        list(matches.iter().map(|each| match each {
            Match::Bind(register) => self.register(*register),
            Match::Test(operand) => format!("={}", self.operand(operand)),
            Match::Ignore => "_".into(),
        }))
    }

    fn outcome(&self, outcome: &Outcome) -> String {
        match &outcome.action {
            Action::BindValue(register) => self.register(*register),
            Action::TestValue(known) => format!("={}", self.argument(known)),
            Action::MatchCode(code) => self.matches(&[*code]),
        }
    }

    fn under(&self, name: &str, slot: &Slot) -> String {
        match slot {
            Slot::Only => name.into(),
            Slot::Dense(id) => format!("{name}[{}]", self.operand(id)),
            Slot::Hashed(key) => format!("{name}[{}]", self.operands(key)),
        }
    }

    fn key(&self, name: &str, key: &KeyMatch) -> String {
        match key {
            KeyMatch::Dense(id) => format!("{name}[{}]", self.matches(&[*id])),
            KeyMatch::Hashed(key) => format!("{name}[{}]", self.matches(key)),
        }
    }

    fn set_of(&self, set: &SetOf) -> String {
        self.under(self.plan.name_of(Stored::Map(set.map)), &set.slot)
    }

    fn rows(&self, index: RowIndex, slot: &Slot) -> String {
        let label = match index {
            RowIndex::Compressed(index) => &self.plan.indexes[index.0].label,
            RowIndex::Growing(lookup) => &self.plan.lookups[lookup.0].label,
            RowIndex::Kept(kept) => &self.plan.kept_indexes[kept.0].label,
        };
        self.under(&label.relation, slot)
    }

    /// `row` is what a scan makes of the index's columns.
    fn range(&self, range: &Range, row: &[Match]) -> String {
        let index = &self.plan.indexes[range.index.0];
        let order = index.order.expect("a range is of an ordered index");
        let second =
            order.second.map(|(column, direction)| (column, if direction == Direction::Least { "<" } else { ">" }));
        let columns = [Some((order.by, ">")), Some((order.by, "<")), second];
        let name = |place: usize| {
            row.get(place).map_or_else(|| index.label.rest[place].clone(), |cell| self.matches(&[*cell]))
        };
        let limits = columns.into_iter().zip(range.limits.each()).filter_map(|(column, limit)| {
            let ((column, sign), limit) = column.zip(limit)?;
            let name = name(column.place);
            let or_equal = if limit.is_strict { "" } else { "=" };
            let takes_prefix =
                order.takes_prefixes && column.place == order.by.place && sign == "<" && !limit.is_strict;
            let or_longer = if takes_prefix { " and any more text" } else { "" };
            Some(format!("{name} {sign}{or_equal} {}{or_longer}", self.argument(&limit.value)))
        });
        let terms = range.limits.terms.iter().map(|term| self.term_limit(name(order.by.place), term));
        format!("{} with {}", self.rows(RowIndex::Compressed(range.index), &range.slot), list(limits.chain(terms)))
    }

    fn term_limit(&self, column: String, TermLimit { operations, side, limit }: &TermLimit<Argument>) -> String {
        let mut term = column;
        for (nth, (operation, operand)) in operations.iter().enumerate() {
            let inner = if nth == 0 { term } else { format!("({term})") };
            let operand = self.argument(operand);
            term = match operation {
                Monotone::Plus => format!("{inner} + {operand}"),
                Monotone::Minus => format!("{inner} - {operand}"),
                Monotone::SubtractedFrom => format!("{operand} - {inner}"),
                Monotone::Times => format!("{inner} * {operand}"),
                Monotone::DividedBy => format!("{inner} / {operand}"),
            };
        }
        let or_equal = if limit.is_strict { "" } else { "=" };
        let limit = self.argument(&limit.value);
        match side {
            Side::Above => format!("{term} >{or_equal} {limit}"),
            Side::Below => format!("{term} <{or_equal} {limit}"),
            Side::Within => format!("abs({term}) <{or_equal} {limit}"),
        }
    }

    fn values(&self, values: &Values) -> String {
        match values {
            Values::One(id) => self.operand(id),
            Values::Set(set) => format!("S{}", set.0),
        }
    }

    fn condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Member(set, id) => format!("{} in {}", self.operand(id), self.set_of(set)),
            Condition::HasKey(set) => format!("any in {}", self.set_of(set)),
            Condition::HasRows(index, slot) => format!("any in {}", self.rows(*index, slot)),
            Condition::InTable(table, row) => {
                format!("({}) in {}", self.operands(row), self.plan.sources[table.0].name)
            }
            Condition::NotEmpty(relation) => format!("any in {}", self.plan.name_of(*relation)),
            Condition::InSet(set, id) => format!("{} in S{}", self.operand(id), set.0),
            Condition::Same(left, right) => format!("{} = {}", self.operand(left), self.operand(right)),
            Condition::Compare(comparison, sides) => {
                format!("{} {} {}", self.argument(&sides[0]), comparison.symbol(), self.argument(&sides[1]))
            }
        }
    }

    fn insertion(&self, insertion: &Insertion) -> String {
        let target = match self.routine.writes {
            Target::Map(map) => self.plan.name_of(Stored::Map(map)),
            Target::Log(log) => self.plan.logs[log.0].name,
            Target::Lookup(lookup) => &self.plan.lookups[lookup.0].label.relation,
            Target::Queue(queue) => &self.plan.queues[queue.0].label,
            Target::Results => "",
        };
        match insertion {
            Insertion::Add(slot, values) => format!("insert {} into {}", self.values(values), self.under(target, slot)),
            Insertion::Equate(left, right) => format!("equate {} in {target}", self.operands(&[*left, *right])),
            Insertion::Improve(new) => {
                format!("join {} into {}", self.argument(&new.value), self.under(target, &new.slot))
            }
            Insertion::Append { row, .. } => format!("append ({}) to {target}", self.operands(row)),
            Insertion::Push(slot, row) => {
                format!("add ({}) to the index {}", self.operands(row), self.under(target, slot))
            }
            Insertion::Offer(offer) => {
                format!("offer {target}({})", list(offer.values.iter().map(|value| self.argument(value))))
            }
        }
    }

    fn step(&self, step: &Step) -> String {
        let or_else = |on_failure: &[Step]| if on_failure.is_empty() { "" } else { ", or else" };
        let name = |map| self.plan.name_of(Stored::Map(map));
        match step {
            Step::MatchGiven(row) | Step::MatchArguments(row) => format!("given ({})", self.matches(row)),
            Step::ScanGiven(row) => format!("for each given ({})", self.matches(row)),
            Step::TakeDelta { map, key, set } => format!("S{} = new in {}", set.0, self.key(name(*map), key)),
            Step::ScanKeys(scan) => format!("for each S{} = {}", scan.set.0, self.key(name(scan.map), &scan.key)),
            Step::LookUpSet { from, set } => format!("S{} = {}", set.0, self.set_of(from)),
            Step::ScanIndex { index, slot, row, .. } => {
                format!("for each ({}) in {}", self.matches(row), self.rows(*index, slot))
            }
            Step::ScanRange { range, visit, row } => {
                let which = match visit {
                    Visit::Ascending => "each",
                    Visit::Descending => "each, from the last,",
                    Visit::Best => "the best",
                };
                format!("for {which} ({}) in {}", self.matches(row), self.range(range, row))
            }
            Step::FoldRange(range) => format!("fold all in {}", self.range(range, &[])),
            Step::Filter { condition, negated } => {
                format!("{} {}", if *negated { "unless" } else { "if" }, self.condition(condition))
            }
            Step::ForEachId { set, register, .. } => format!("for each {} in S{}", self.register(*register), set.0),
            Step::Narrow { from, by, negated, into } => {
                format!("S{} = S{} {} {}", into.set.0, from.0, if *negated { "-" } else { "&" }, self.set_of(by))
            }
            Step::Copy { from, into } => format!("S{} = copy of S{}", into.set.0, from.0),
            Step::Gather { into, .. } => format!("S{} = gather", into.set.0),
            Step::Exists(_) => "if there is".into(),
            Step::Pack { fields, record } => format!("{} = [{}]", self.matches(&[*record]), self.operands(fields)),
            Step::Unpack { record, fields } => format!("[{}] = {}", self.matches(fields), self.operand(record)),
            Step::Compute(compute) => {
                let results = list(compute.results.iter().map(|result| self.outcome(result)));
                let args = list(compute.args.iter().map(|arg| self.argument(arg)));
                format!("{results} = {}({args}){}", operation_name(&compute.op), or_else(&compute.on_failure))
            }
            Step::Call { function, args, results, on_failure } => {
                let results = list(results.iter().map(|result| self.outcome(result)));
                format!("{results} = function {}({}){}", function.0, self.operands(args), or_else(on_failure))
            }
            Step::Aggregate(aggregate) => {
                let fold = fold_name(&aggregate.fold);
                let once = if aggregate.memo.is_some() { ", once for each group" } else { "" };
                format!("{} = {fold}{once}", self.outcome(&aggregate.result))
            }
            Step::Insert(insertion) => self.insertion(insertion),
            Step::Add(_, values) => format!("keep {}", self.values(values)),
            Step::Found => "one".into(),
            Step::Fold(value) => format!("fold {}", value.as_ref().map_or("1".into(), |value| self.argument(value))),
            Step::Return(row) => format!("return ({})", self.operands(row)),
            Step::ReturnJoin(_, sides) => {
                format!("return the join of {} and {}", self.argument(&sides[0]), self.argument(&sides[1]))
            }
            Step::Fail => "report the failure".into(),
        }
    }
}
