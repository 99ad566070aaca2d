//! A service whose policy is text, which it loads again without a restart.
//!
//! Run it with `cargo run --example reload --features dynamic`.

use datalog_runtime::Options;
use datalog_runtime::dynamic::Program;
use std::error::Error;
use std::time::Duration;

const FIRST: &str = "
    .decl member(user: symbol, team: symbol)
    .decl grant(team: symbol, document: symbol)
    .input member, grant
    may(user, document) :- member(user, team), grant(team, document).
    .query allowed(user, document) ?- may(user, document).
";

struct Service {
    policy: Program,
}

impl Service {
    /// If the new rules have an error, or the data do not fit them, the old ones stay.
    fn reload(&mut self, rules: &str) -> Result<(), Box<dyn Error>> {
        let mut policy = Program::new(rules)?;
        policy.copy_inputs_from(&self.policy)?;
        self.policy = policy;
        Ok(())
    }

    /// The limits keep a policy that never ends from taking the service with it.
    fn allows(&self, user: &str, document: &str) -> Result<bool, Box<dyn Error>> {
        let limits = Options::new().timeout(Duration::from_secs(10)).max_memory(100 << 20);
        Ok(!self.policy.query_with("allowed", (user, document), &limits)?.is_empty())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut service = Service { policy: Program::new(FIRST)? };
    service.policy.input("member")?.extend([("Ada", "board"), ("Grace", "audit")])?;
    service.policy.input("grant")?.insert(("board", "roadmap"))?;
    assert!(service.allows("Ada", "roadmap")? && !service.allows("Grace", "roadmap")?);

    let mistake =
        service.reload(&format!("{FIRST} may(user, document) :- membre(user, \"audit\"), grant(_, document)."));
    println!("{}\n", mistake.expect_err("a relation is misspelt"));
    assert!(!service.allows("Grace", "roadmap")?);

    service.reload(&format!("{FIRST} may(user, document) :- member(user, \"audit\"), grant(_, document)."))?;
    assert!(service.allows("Grace", "roadmap")?);
    println!("{}", service.policy.why("may", ("Grace", "roadmap"))?);
    Ok(())
}

#[test]
fn example() -> Result<(), Box<dyn Error>> {
    main()
}
