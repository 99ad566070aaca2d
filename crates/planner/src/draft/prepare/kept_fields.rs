//! A query looks a table up by a field of its records in a second table, which has a column for each field.
//!
//! ```text
//! call(s), site(r), r = [s, n]          call(s), site_fields(r, s, n)
//! ```
//!
//! The first table keeps the second across calls, and passes its edits on.

use super::helpers::remove;
use super::records::joined_by_fields;
use datalog_ir::program::{Atom, Literal, Origin, Program, RelationId, Source, Unpacking, VarId, vars_of};

pub fn read_fields(program: &mut Program) {
    for mut rule in std::mem::take(&mut program.rules) {
        let mut body = std::mem::take(&mut rule.body);
        read_in_body(program, &mut body, &[]);
        rule.body = body;
        program.type_columns_as_in(&rule);
        program.rules.push(rule);
    }
}

/// The `outer` variables have values beforehand, as those of an aggregate's group do.
pub fn read_in_body(program: &mut Program, body: &mut Vec<Literal>, outer: &[VarId]) {
    while let Some(numbers) = joined_by_fields(body, outer.into(), &|atom| program[atom.relation].source.is_table()) {
        let (&position, records) = numbers.split_first().expect("an atom comes first");
        let mut atom = body[position].atom().expect("an atom comes first").clone();
        for &record in records {
            add_fields(program, &mut atom, &body[record]);
        }
        body[position] = Literal::Atom(atom);
        remove(body, records);
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            let group = Vec::from_iter(vars_of(&aggregate.group));
            read_in_body(program, &mut aggregate.body, &group);
        }
    }
}

fn add_fields(program: &mut Program, atom: &mut Atom, record: &Literal) {
    let Literal::Record { whole, shape, branch, fields } = record else { unreachable!("only records follow the atom") };
    let column = atom.args.iter().position(|arg| arg == whole).expect("the atom has the record");
    let branch_of_type = &program.shapes[*shape].branches[*branch];
    let unpacking = Unpacking { column, tag: branch_of_type.name.is_some().then_some(*branch as u32) };
    let columns = [&program[atom.relation].columns[..], &branch_of_type.fields].concat();
    let table = atom.relation;
    let is_same =
        |id: &RelationId| matches!(program[*id].source, Source::Fields(of, own) if (of, own) == (table, unpacking));
    atom.relation = program.ids().find(is_same).unwrap_or_else(|| {
        let id = program.add_relation(&format!("{}_fields", program[table].name), columns, Origin::PartOf(table));
        program[id].source = Source::Fields(table, unpacking);
        id
    });
    atom.args.extend(fields.iter().cloned());
}
