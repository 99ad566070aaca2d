//! The types of records and their fields.

use super::{Inference, TypeVar};
use crate::diagnostic::count;
use crate::{Diagnostics, Span};
use datalog_ir::program::{Branch, Column, Program, Shape, Type, free_name};
use std::collections::BTreeMap;

/// A `[..]` or a `$Branch(..)` in a rule.
pub(super) struct RecordUse {
    whole: TypeVar,
    branch: Option<usize>,
    fields: Vec<(TypeVar, Span)>,
    span: Span,
}

impl Inference {
    pub fn record(&mut self, whole: TypeVar, branch: Option<usize>, fields: Vec<(TypeVar, Span)>, span: Span) {
        self.records.push(RecordUse { whole, branch, fields, span });
    }

    /// Gives fields their types, as the types of their records become known. One use of each other type is left.
    pub(super) fn settle_records(&mut self, program: &Program, report: &mut Diagnostics) {
        loop {
            let before = self.records.len();
            let mut untyped = BTreeMap::new();
            for record in std::mem::take(&mut self.records).into_iter().rev() {
                let class = self.partition.find(record.whole.0);
                match (self.type_of(record.whole), untyped.get(&class)) {
                    (Some(ty), _) => self.settle_record(&record, ty, program, report),
                    (None, Some(other)) => self.match_fields(&record, other, program, report),
                    (None, None) => _ = untyped.insert(class, record),
                }
            }
            self.records.extend(untyped.into_values());
            if self.records.len() == before {
                break;
            }
        }
    }

    /// Two records of one type have the same fields, whatever that type is.
    fn match_fields(&mut self, record: &RecordUse, other: &RecordUse, program: &Program, report: &mut Diagnostics) {
        if record.fields.len() != other.fields.len() {
            let [own, others] = [record, other].map(|record| count(record.fields.len(), "field"));
            let error = report.error(record.span, format!("mismatched types: this record has {own}"));
            error.label(other.span, format!("this one has {others}"));
        }
        for (&(a, span), &(b, _)) in record.fields.iter().zip(&other.fields) {
            self.unify(a, b, ("", span), program, report);
        }
    }

    fn settle_record(&mut self, record: &RecordUse, ty: Type, program: &Program, report: &mut Diagnostics) {
        let branch = if let Type::Record(shape) = ty {
            program.shapes[shape].branches.get(record.branch.unwrap_or(0))
        } else {
            None
        };
        let Some(branch) = branch.filter(|branch| branch.name.is_some() == record.branch.is_some()) else {
            report
                .error(record.span, format!("mismatched types: expected `{}`, found a record", program.type_name(ty)));
            return record.fields.iter().for_each(|field| self.excuse(field.0));
        };
        let name = branch.name.clone().unwrap_or_else(|| program.type_name(ty));
        if branch.fields.len() != record.fields.len() {
            report.error(
                record.span,
                format!("`{name}` has {}, but is given {}", count(branch.fields.len(), "field"), record.fields.len()),
            );
            return record.fields.iter().for_each(|field| self.excuse(field.0));
        }
        for (field, &(var, span)) in branch.fields.iter().zip(&record.fields) {
            if field.ty == Type::Inferred {
                self.excuse(var);
            } else {
                let known = self.known(field.ty, span, &format!("field `{}` of `{name}`", field.name));
                self.unify(var, known, ("", span), program, report);
            }
        }
    }

    /// Makes a shape for each record whose type is still open. Its fields have no types yet.
    pub(super) fn add_anonymous_shapes(&mut self, program: &mut Program) -> Vec<(usize, RecordUse)> {
        let records = std::mem::take(&mut self.records);
        let add = |record: RecordUse| {
            let shape = program.shapes.len();
            let name = free_name(&format!("record_{shape}"), |name| {
                program.shapes.iter().any(|other| other.name == name)
                    || program.relations.iter().any(|other| other.name == name)
            });
            let field = |position| Column { name: format!("field_{position}"), ty: Type::Inferred };
            let fields = (1..=record.fields.len()).map(field).collect();
            program.shapes.push(Shape { name, branches: vec![Branch { name: None, fields }] });
            self.class(record.whole).known = Some((Type::Record(shape), record.span, "a record".into()));
            (shape, record)
        };
        records.into_iter().map(add).collect()
    }

    pub(super) fn fill_anonymous_shapes(
        &mut self,
        shapes: Vec<(usize, RecordUse)>,
        program: &mut Program,
        report: &mut Diagnostics,
    ) {
        for (shape, record) in shapes {
            for (field, (var, _)) in program.shapes[shape].branches[0].fields.iter_mut().zip(record.fields) {
                field.ty = self.type_of(var).unwrap_or(Type::Inferred);
                if field.ty == Type::Inferred && !std::mem::replace(&mut self.class(var).is_excused, true) {
                    let error = report.error(record.span, "cannot tell the type of this record");
                    error.help("use it in a declared column, or write `as([..], Type)`");
                }
            }
        }
    }
}
