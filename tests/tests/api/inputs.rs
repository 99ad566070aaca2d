//! Inputs as sets, and runs between edits.

use datalog_runtime::{ErrorKind, datalog};

datalog! {
    struct Roads;

    .decl road(from: String, to: String, km: u32)
    .decl start(city: String)
    .decl closed()
    .input road, start, closed
    .output reached

    reached(city) :- start(city).
    reached(to) :- reached(from), road(from, to, _), !closed().
}

fn roads() -> Roads {
    let mut roads = Roads::default();
    roads.road.extend([("a", "b", 1), ("b", "c", 2), ("x", "y", 3)]);
    roads.start.insert("a");
    roads
}

fn reached(roads: &Roads) -> String {
    roads.run().unwrap().reached.sorted().concat()
}

#[test]
fn an_input_is_a_set() {
    let mut roads = roads();
    roads.road.insert((String::from("a"), "b", 1));
    let owned = [(String::from("b"), String::from("c"), 2)];
    roads.road.extend(&owned);
    roads.road.extend(owned);
    assert_eq!(roads.road.len(), 3);
    assert_eq!(roads.road.iter().collect::<Vec<_>>(), [("a", "b", 1), ("b", "c", 2), ("x", "y", 3)]);
    assert!(roads.road.contains(("x", "y", 3)) && !roads.road.contains(("x", "unseen", 3)));
    assert!(roads.road.remove(("x", "y", 3)) && !roads.road.remove(("x", "y", 3)));
    roads.road.retain(|(_, _, km)| km > 1);
    assert_eq!(format!("{:?} {:?}", roads.road, roads.start), r#"{("b", "c", 2)} {"a"}"#);
    roads.road.clear();
    assert!(roads.road.is_empty());
}

#[test]
fn a_run_sees_every_edit() {
    let mut roads = roads();
    assert_eq!(reached(&roads), "abc");
    roads.road.insert(("c", "x", 1));
    assert_eq!(reached(&roads), "abcxy");
    roads.road.remove(("b", "c", 2));
    assert_eq!(reached(&roads), "ab");
    roads.closed.insert(());
    assert_eq!(reached(&roads), "a");
    roads.start.clear();
    assert_eq!(reached(&roads), "");
}

#[test]
fn a_model_outlives_edits_and_its_program() {
    let mut roads = roads();
    let model = roads.run().unwrap();
    roads.start.insert("elsewhere");
    assert!(!model.reached.contains("elsewhere"));
    drop(roads);
    assert_eq!(model.reached.sorted(), ["a", "b", "c"]);
}

#[test]
fn a_clone_is_edited_apart() {
    let roads = roads();
    let mut copy = roads.clone();
    copy.start.insert("x");
    assert_eq!([reached(&roads), reached(&copy)], ["abc", "abcxy"]);
}

#[test]
fn rows_pass_from_one_program_to_another() {
    let (first, mut second) = (roads(), Roads::default());
    second.start.extend(&first.run().unwrap().reached);
    second.road.extend(first.road.iter());
    assert_eq!(reached(&second), "abc");
    second.road = first.road;
    assert_eq!(second.run().unwrap_err().kind(), ErrorKind::Data);
}

#[test]
fn load_reads_a_fact_file() {
    let (mut roads, file) = (roads(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, "c\tSan Fili\t12\r\n").unwrap();
    roads.road.load(&file).unwrap();
    assert_eq!(reached(&roads), "San Filiabc");
}

#[test]
fn a_bad_fact_file_adds_nothing() {
    let (mut roads, folder) = (roads(), tempfile::tempdir().unwrap());
    let path = folder.path().join("road.facts");
    assert_eq!(roads.road.load(&path).unwrap_err().kind(), ErrorKind::Io);
    std::fs::write(&path, "c\td\t1\nd\te\tfar\n").unwrap();
    let error = roads.road.load(&path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Data);
    assert!(error.to_string().contains("road.facts:2") && error.to_string().contains("far"), "{error}");
    assert_eq!(roads.road.len(), 3);
}

#[test]
fn a_bad_record_is_named_until_it_is_removed() {
    datalog! {
        struct Pairs;
        .type Pair = [left: number, right: number]
        .decl pair(key: u8, value: Pair)
        .input pair
        .output pair
    }
    let mut pairs = Pairs::default();
    pairs.pair.extend([(1, "[1, 2]"), (2, "[1, oops"), (3, "[1, oops")]);
    assert!(pairs.run().unwrap_err().to_string().contains("`[1, oops`"));
    assert!(pairs.pair.remove((2, "[1, oops")) && !pairs.pair.remove((2, "[1, oops")));
    assert!(pairs.run().is_err());
    assert!(pairs.pair.remove((3, "[1, oops")));
    assert_eq!(pairs.run().unwrap().pair.len(), 1);
}

#[test]
fn a_field_of_plain_data_is_followed_by_its_hash() {
    #[derive(Hash)]
    struct Floor(u32);
    impl datalog_runtime::PlainData for Floor {}
    datalog! {
        struct Offers { floor: Floor }
        .decl offer(price: u32)
        .input offer
        cheapest(price) :- offer(price), @{ price >= floor.0 }, choice_least((), (price)).
        .query best() ?- cheapest(price).
    }
    let mut offers = Offers::new(Floor(0));
    offers.offer.extend([3, 5]);
    assert_eq!(offers.best().unwrap().to_vec(), [3]);
    offers.floor = Floor(4);
    assert_eq!(offers.best().unwrap().to_vec(), [5]);
}
