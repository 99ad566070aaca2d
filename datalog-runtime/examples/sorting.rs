//! Sorting as a chain: each place goes to the least word that has none yet.
//!
//! The body is a product of places and words, but is not evaluated as one: this is a heap sort.

use datalog_runtime::{Error, datalog};

datalog! {
    struct Sort;

    .decl word(text: String)
    .input word
    .decl rank(place: u32, text: String)
    .output rank

    rank(0, "").
    rank(place, text) :-
        rank(last, _), place = last + 1, word(text), choice_least((place), (text)), choice((text), (place)).
}

fn main() -> Result<(), Error> {
    let mut sort = Sort::default();
    sort.word.extend(["pear", "fig", "quince", "apple"]);

    let model = sort.run()?;
    let ranked = &model.rank.sorted()[1..];
    for (place, text) in ranked {
        println!("{place}. {text}");
    }
    assert_eq!(ranked, [(1, "apple"), (2, "fig"), (3, "pear"), (4, "quince")]);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
