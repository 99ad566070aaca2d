//! The live view of the differential back end.

use datalog_runtime::{ErrorKind, Options, datalog};
use std::error::Error as _;
use std::panic::{AssertUnwindSafe, catch_unwind};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Tag(String);

fn median(values: impl Iterator<Item = u32>) -> Option<u32> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}

datalog! {
    #[derive(Clone)]
    struct Network { longest: u32 }
    .pragma "backend" "differential"

    .decl link(from: String, to: String, length: u32)
    .decl note(text: String)
    .decl start(n: u32)
    .input link, note, start
    .decl dist(to: String, length: u32) lattice(min)
    .decl tag(tag: Tag, size: u32)
    .decl typical(length: u32)
    .output reach, dist, tag, typical, counted

    reach(x, y) :- link(x, y, length), @{ length <= longest }.
    reach(x, z) :- reach(x, y), reach(y, z).
    dist("a", 0).
    dist(y, base + length) :- dist(x, base), link(x, y, length).
    tag(@{ Tag(word.into()) }, size) :-
        note(text), let Some((word, rest)) = @{ text.split_once('=') }, size = @{ assert!(rest != "!"); rest.parse::<u32>()? }.
    typical(middle) :- middle = @median length : { link(_, _, length) }.
    counted(n) :- start(n).
    counted(n + 1) :- counted(n).

    .query reaches(x, y) given link ?- reach(x, y).
    .query from(x) ?- reach(x, y).
}

fn live(threads: usize) -> NetworkLive {
    let mut network = Network::new(50);
    network.link.extend([("a", "b", 5), ("b", "c", 7), ("a", "c", 99)]);
    network.live_with(&Options::new().threads(threads)).unwrap()
}

#[test]
fn a_commit_returns_what_was_gained_and_lost() {
    for threads in [1, 3] {
        let mut live = live(threads);
        let before = live.model();
        live.link.remove(("b", "c", 7));
        live.link.extend([("a", "b", 5), ("c", "d", 1), ("d", "e", 1)]);
        live.link.remove(("d", "e", 1));
        assert!(live.link.contains(("b", "c", 7)), "an edit waits for its commit");

        let changes = live.commit().unwrap();
        assert_eq!(changes.reach.gained.sorted(), [("c", "d")]);
        assert_eq!(changes.reach.lost.sorted(), [("a", "c"), ("b", "c")]);
        assert_eq!(
            (changes.dist.gained.sorted(), changes.dist.lost.sorted()),
            (vec![("c", 99), ("d", 100)], vec![("c", 12)])
        );
        assert_eq!((changes.typical.gained.to_vec(), changes.typical.lost.to_vec()), (vec![5], vec![7]));
        assert!(changes.tag.is_empty() && live.commit().unwrap().reach.is_empty());
        assert_eq!(live.model().reach.sorted(), [("a", "b"), ("c", "d")]);
        assert_eq!((before.reach.len(), live.link.len()), (3, 3));
    }
}

#[test]
fn a_failed_commit_leaves_the_last_good_one() {
    let mut live = live(2);
    let edit = |live: &mut NetworkLive, note: &str| {
        live.link.remove(("a", "b", 5));
        live.note.insert(note);
    };
    edit(&mut live, "size=large");
    let error = live.commit().unwrap_err();
    assert!(error.kind() == ErrorKind::User && error.source().is_some(), "{error}");

    live.link.insert(("c", "d", u32::MAX));
    assert_eq!(live.commit().unwrap_err().kind(), ErrorKind::Arithmetic);

    live.start.insert(0);
    let error = live.commit_with(&Options::new().max_tuples(200)).unwrap_err();
    assert_eq!((error.kind(), error.relation()), (ErrorKind::TupleLimit, Some("counted")));

    edit(&mut live, "size=!");
    assert!(catch_unwind(AssertUnwindSafe(|| live.commit())).is_err());
    assert_eq!((live.model().reach.len(), live.link.len(), live.note.len(), live.start.len()), (3, 3, 0, 0));

    edit(&mut live, "size=4");
    let changes = live.commit().unwrap();
    assert_eq!((changes.reach.lost.len(), changes.tag.gained.to_vec()), (2, vec![(Tag("size".into()), 4)]));
}

#[test]
fn queries_see_the_last_commit() {
    let mut live = std::thread::spawn(|| live(1)).join().unwrap();
    assert!(live.reaches("a", "d", [("c", "d", 1)]).unwrap());
    assert!(!live.reaches("a", "d", [("c", "d", 51)]).unwrap());
    live.link.insert(("c", "e", 1));
    assert_eq!(live.from("b").unwrap().sorted(), ["c"]);
    live.commit().unwrap();
    assert_eq!(live.from("b").unwrap().sorted(), ["c", "e"]);
}
