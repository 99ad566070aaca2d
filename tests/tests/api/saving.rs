//! Inputs and outputs go to a file or through serde, and come back the same.

use datalog_runtime::dynamic::{Program, Value};
use datalog_runtime::{ErrorKind, datalog};
use std::collections::BTreeSet;
use std::fs;
use std::net::Ipv4Addr;

datalog! {
    struct Office;

    .type Desk = [floor: number, label: symbol]
    .decl person(name: String, host: Ipv4Addr, share: f64, desk: Desk)
    .decl note(text: String)
    .decl quoted(text: String, number: u32)
    .decl picked(name: String)
    .input person, note
    .input quoted(rfc4180=true, headers=true)
    .input picked(columns="2")
    .output known

    known(name) :- person(name, _, _, _), !picked(name).
    known(text) :- note(text) ; quoted(text, _).
}

fn office() -> Office {
    let mut office = Office::default();
    office.person.insert(("Grace", Ipv4Addr::LOCALHOST, 0.1, r#"[2, "by, the window]"]"#));
    office.person.insert(("Alan", Ipv4Addr::BROADCAST, 1.0, "[1, a]"));
    office.person.insert(("Ada", Ipv4Addr::UNSPECIFIED, -1e300, "nil"));
    office.person.remove(("Alan", Ipv4Addr::BROADCAST, 1.0, "[1, a]"));
    office.note.extend(["text", "", " \"spaced\" "]);
    office.quoted.insert(("one,\n\"two\"", 2));
    office
}

fn shown(office: &Office) -> String {
    format!("{:?} {:?} {:?}", office.person, office.note.iter().collect::<BTreeSet<_>>(), office.quoted)
}

#[test]
fn what_is_saved_loads_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let old = office();
    old.person.save(path("person.facts")).unwrap();
    old.note.save(path("note.facts")).unwrap();
    old.quoted.save(path("quoted.csv")).unwrap();

    let mut new = Office::default();
    new.person.load(path("person.facts")).unwrap();
    new.note.load(path("note.facts")).unwrap();
    new.quoted.load(path("quoted.csv")).unwrap();
    assert_eq!(shown(&new), shown(&old));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn a_saved_output_loads_as_an_input() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut office = office();
    office.quoted.clear();
    let known = office.run().unwrap().known;
    known.save(file.path()).unwrap();

    office.note.clear();
    office.note.load(file.path()).unwrap();
    assert!(office.note.len() == 5 && known.iter().all(|text| office.note.contains(text)));
}

#[test]
fn a_failed_save_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    fs::write(&path, "old\n").unwrap();
    let mut office = office();

    office.note.insert("two\nlines");
    assert!(office.note.save(&path).unwrap_err().to_string().contains("rfc4180=true"));
    assert!(office.picked.save(&path).unwrap_err().to_string().contains("`columns`"));
    office.person.insert(("Bob", Ipv4Addr::LOCALHOST, 0.0, "[no record"));
    assert_eq!(office.person.save(&path).unwrap_err().kind(), ErrorKind::Data);
    assert_eq!(office.quoted.save(folder.path().join("absent/state")).unwrap_err().kind(), ErrorKind::Io);

    assert_eq!(fs::read_to_string(&path).unwrap(), "old\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn inputs_go_through_serde() {
    let old = office();
    let state = serde_json::json!({ "person": old.person, "note": old.note, "quoted": old.quoted });
    assert_eq!(state["quoted"], serde_json::json!([["one,\n\"two\"", 2]]));

    let mut new = Office::default();
    new.person.deserialize(&state["person"]).unwrap();
    new.note.deserialize(&state["note"]).unwrap();
    new.quoted.deserialize(&state["quoted"]).unwrap();
    assert!(new.quoted.deserialize(serde_json::json!([["fits", 1], ["too short"]])).is_err());
    assert!(new.person.deserialize(serde_json::json!([["Bob", "0.0.0.0", 1.0, "[no record"]])).is_err());
    assert_eq!(shown(&new), shown(&old));
    assert!(new.run().is_ok());
}

#[test]
fn a_row_that_spells_the_header_is_saved_only_where_it_loads() {
    let folder = tempfile::tempdir().unwrap();
    let mut office = Office::default();
    office.note.insert("text");
    assert!(office.note.save(folder.path().join("note.tsv")).is_err());
    office.note.save(folder.path().join("note.facts")).unwrap();
    office.note.clear();
    office.note.load(folder.path().join("note.facts")).unwrap();
    assert!(office.note.iter().eq(["text"]));
}

#[test]
fn loaded_rules_save_and_serialise_too() {
    const RULES: &str =
        ".decl size(name: symbol, metres: float) .input size .output tall tall(n) :- size(n, m), m > 2.0.";
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut old = Program::new(RULES).unwrap();
    old.input("size").unwrap().extend([("oak", 20.5), ("fern", 1.0)]).unwrap();
    let state = serde_json::to_string(&old.input("size").unwrap()).unwrap();
    assert_eq!(state, r#"[["oak",20.5],["fern",1.0]]"#);

    old.input("size").unwrap().save(file.path()).unwrap();
    let mut loaded = Program::new(RULES).unwrap();
    loaded.input("size").unwrap().load(file.path()).unwrap();
    assert_eq!(serde_json::to_string(&loaded.input("size").unwrap()).unwrap(), state);

    let mut read = Program::new(RULES).unwrap();
    read.input("size").unwrap().extend(serde_json::from_str::<Vec<Vec<Value>>>(&state).unwrap()).unwrap();
    read.run().unwrap().output("tall").unwrap().save(file.path()).unwrap();
    assert_eq!(fs::read_to_string(file.path()).unwrap(), "oak\n");
}
