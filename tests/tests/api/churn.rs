//! A program that lives long drops the values of rows that are gone, and nothing that was handed out notices.

use datalog_runtime::datalog;
use datalog_runtime::dynamic::{Program, Value};
use std::sync::Arc;

/// Enough for many sweeps.
const EDITS: u32 = 20_000;

/// A number, and a share in a token whose count tells how many such values are alive.
type Ticket = (u32, Arc<()>);

datalog! {
    struct Sessions;
    .pragma "why"

    .type Place = [city: symbol, zip: number]
    .decl session(name: String, since: u64, place: Place)
    .decl ticket(ticket: Ticket)
    .input session, ticket
    .output greeting, issued

    greeting(cat("hello ", name, " in ", city)) :- session(name, _, [city, _]), name != "root".
    issued(ticket) :- ticket(ticket).
    .query since(name) ?- session(name, since, place).
    .query greetings() using full ?- greeting(text).
}

fn session(number: u32) -> (String, u64, String) {
    (
        format!("user {number}"),
        u64::MAX - u64::from(number),
        format!("[city {number}, {}]", i64::MAX - i64::from(number)),
    )
}

/// Each session from `first` on comes, and goes a hundred edits later.
fn churn(sessions: &mut Sessions, first: u32) {
    for number in first..first + EDITS + 100 {
        if number < first + EDITS {
            sessions.session.insert(session(number));
        }
        if number >= first + 100 {
            assert!(sessions.session.remove(session(number - 100)));
        }
    }
}

#[test]
fn models_answers_and_clones_outlive_their_values() {
    let mut sessions = Sessions::default();
    sessions.session.extend([session(0), session(1)]);
    let model = sessions.run().unwrap();
    let answers = sessions.since("user 0").unwrap();
    let shown = format!("{answers:?}");
    let clone = sessions.clone();
    assert_eq!(sessions.greetings().unwrap().len(), 2);

    assert!(sessions.session.remove(session(0)));
    churn(&mut sessions, 2);
    assert_eq!(clone.run().unwrap().greeting.sorted(), model.greeting.sorted());
    drop(clone);
    churn(&mut sessions, EDITS);

    assert_eq!(model.greeting.sorted(), ["hello user 0 in city 0", "hello user 1 in city 1"]);
    assert!(shown.contains("city 0") && format!("{answers:?}") == shown);
    assert_eq!(sessions.greetings().unwrap().sorted(), ["hello user 1 in city 1"]);
    assert!(sessions.why_greeting("hello user 1 in city 1").unwrap().holds());
    assert!(sessions.session.contains(session(1)) && !sessions.session.contains(session(0)));

    // The program's constants have stayed.
    sessions.session.insert(("root", 0, "[Rende, 1]"));
    assert_eq!(sessions.run().unwrap().greeting.len(), 1);
}

#[test]
fn a_kept_relation_survives_edits_to_other_inputs() {
    let mut sessions = Sessions::default();
    sessions.session.insert(session(0));
    let before = sessions.greetings().unwrap().to_vec();
    for number in 0..EDITS {
        sessions.ticket.insert((number, Arc::new(())));
        sessions.ticket.clear();
    }
    assert_eq!(sessions.greetings().unwrap().to_vec(), before);
}

#[test]
fn values_in_no_row_are_dropped() {
    let token = Arc::new(());
    let mut sessions = Sessions::default();
    sessions.ticket.insert((0, token.clone()));
    let model = sessions.run().unwrap();
    for number in 1..=EDITS {
        sessions.ticket.insert((number, token.clone()));
        assert!(sessions.ticket.remove((number - 1, token.clone())));
    }
    let alive = Arc::strong_count(&token);
    assert!(alive < EDITS as usize / 4, "{alive} tickets are alive");
    assert!(model.issued.iter().map(|ticket| ticket.0).eq([0]));
    assert!(sessions.ticket.iter().map(|ticket| ticket.0).eq([EDITS]));
}

#[test]
fn loaded_rules_keep_their_answers_too() {
    let mut program = Program::new(".decl user(name: symbol) .input user .query all() ?- user(name).").unwrap();
    program.input("user").unwrap().insert("user 0").unwrap();
    let answers = program.query("all", ()).unwrap();
    for number in 1..=EDITS {
        let mut user = program.input("user").unwrap();
        user.insert(format!("user {number}")).unwrap();
        assert!(user.remove(format!("user {}", number - 1)).unwrap());
    }
    assert_eq!(answers.sorted(), [[Value::from("user 0")]]);
    assert_eq!(program.query("all", ()).unwrap().sorted(), [[Value::from(format!("user {EDITS}"))]]);
}

datalog! {
    struct Stamps { token: Arc<()>, round: u32 }

    .decl name, other(text: String)
    .input name, other
    .decl stamp(ticket: Ticket)

    code(ord(cat(name, "!"))) :- name(name).
    .query has(text) using full ?- code(ord(cat(text, ""))).

    stamp(@{ (round * 100 + number, token.clone()) }) :- number in @{ 0..100_u32 }.
    .query stamps() using full ?- stamp(ticket).
}

#[test]
fn codes_that_a_kept_relation_has_as_numbers_follow_sweeps() {
    let mut stamps = Stamps::new(Arc::new(()), 0);
    stamps.name.insert("Ada");
    assert!(stamps.has("Ada!").unwrap());
    for number in 0..EDITS {
        stamps.other.insert(number.to_string());
        stamps.other.clear();
    }
    assert!(stamps.has("Ada!").unwrap() && !stamps.has((EDITS - 1).to_string()).unwrap());
}

#[test]
fn values_of_a_kept_relation_go_when_it_is_replaced() {
    let mut stamps = Stamps::new(Arc::new(()), 0);
    for round in 0..EDITS / 100 {
        stamps.round = round;
        assert_eq!(stamps.stamps().unwrap().len(), 100);
    }
    let alive = Arc::strong_count(&stamps.token);
    assert!(alive < EDITS as usize / 4, "{alive} tickets are alive");
}
