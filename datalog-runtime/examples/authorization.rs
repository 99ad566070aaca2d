//! Permission checks through nested groups and folders, on facts that change between requests.
//!
//! A check touches only the user's groups and the document's folders, and an edit rebuilds no index.

use datalog_runtime::{Error, datalog};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Action {
    Read,
    Write,
}

datalog! {
    struct Policy;

    .decl member(who: String, group: String)
    .decl inside(item: String, folder: String)
    .decl grant(group: String, action: Action, folder: String)
    .decl suspended(user: String)
    .input member, inside, grant, suspended

    belongs(who, group) :- member(who, group).
    belongs(who, outer) :- belongs(who, group), member(group, outer).
    under(item, folder) :- inside(item, folder).
    under(item, outer) :- under(item, folder), inside(folder, outer).
    allowed(user, action, item) :-
        belongs(user, group), grant(group, action, folder), under(item, folder), !suspended(user).

    /// Stops at the first proof.
    .query may(user, action, item) ?- allowed(user, action, item).
    .query who_may(action, item) ?- allowed(who, action, item).
    /// As `may`, with memberships that hold for this request only, such as those in a token.
    .query may_as(user, action, item) given member ?- allowed(user, action, item).
}

fn main() -> Result<(), Error> {
    use Action::{Read, Write};

    let mut policy = Policy::default();
    policy.member.extend([("ada", "compilers"), ("compilers", "staff"), ("bob", "staff")]);
    policy.inside.extend([("plan.md", "design"), ("design", "wiki")]);
    policy.grant.extend([("staff", Read, "wiki"), ("compilers", Write, "design")]);

    assert!(policy.may("ada", Read, "plan.md")? && policy.may("ada", Write, "plan.md")?);
    assert!(!policy.may("bob", Write, "plan.md")?);
    let readers = policy.who_may(Read, "plan.md")?;
    println!("plan.md can be read by {}", readers.sorted().join(", "));
    assert_eq!(readers.sorted(), ["ada", "bob", "compilers"]);

    assert!(policy.may_as("guest", Read, "plan.md", [("guest", "staff")])?);
    assert!(!policy.may("guest", Read, "plan.md")?);

    policy.member.remove(("compilers", "staff"));
    policy.suspended.insert("bob");
    assert!(!policy.may("ada", Read, "plan.md")? && !policy.may("bob", Read, "plan.md")?);
    assert!(policy.may("ada", Write, "plan.md")?);
    Ok(())
}

#[test]
fn example() -> Result<(), Error> {
    main()
}
