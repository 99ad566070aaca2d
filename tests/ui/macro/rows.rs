use datalog_runtime::datalog;

datalog! {
    struct Roads;
    .decl road(from: String, km: u32)
    .input road
}

fn main() {
    Roads::default().road.insert(("Rende", 1.5));
}
