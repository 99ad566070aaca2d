use datalog_runtime::{Record, Row, datalog};

#[derive(Row)]
enum NoStruct {}

#[derive(Record)]
struct Path {
    steps: Vec<u32>,
}

datalog! {
    struct Office;
    .decl desk(person: String, floor: u8)
    .input desk
    .output desk
}

fn main() {
    let _ = Office::default().run().unwrap().desk.rows_as::<(String, u8)>();
}
