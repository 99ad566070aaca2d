//! Interval scheduling: the most talks for one room, by always taking the one that ends first among those that fit.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Room;

    .decl talk(title: String, start: u32, end: u32)
    .input talk
    /// One talk for each slot. Slot 0 stands for the empty room.
    .decl booked(slot: u32, title: String, end: u32) choice-domain slot least end
    .output booked

    booked(0, "", 0).
    booked(slot + 1, title, end) :- booked(slot, _, free), talk(title, start, end), free <= start, start < end.
}

fn main() -> Result<(), Error> {
    let mut room = Room::default();
    room.talk.extend([
        ("Keynote", 9, 13),
        ("Magic sets", 9, 10),
        ("Counting", 10, 12),
        ("Joins", 11, 14),
        ("Choice", 12, 15),
        ("Lattices", 14, 16),
    ]);

    let model = room.run()?;
    let booked = &model.booked.sorted()[1..];
    for (_, title, end) in booked {
        println!("{title}, until {end}:00");
    }
    assert_eq!(booked, [(1, "Magic sets", 10), (2, "Counting", 12), (3, "Choice", 15)]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
