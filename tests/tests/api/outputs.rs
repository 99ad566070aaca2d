//! The ways to read a model.

use datalog_runtime::{Error, Options, datalog};

datalog! {
    /// Who earns what.
    #[derive(Debug)]
    pub(crate) struct Payroll;

    /// Each row is a person.
    .decl staff(team: String, name: String, pay: u32)
    .input staff
    .output staff, team, anyone, nobody

    team(name) :- staff(name, _, _).
    anyone() :- staff(_, _, _).
    nobody() :- !anyone().
}

const STAFF: [(&str, &str, u32); 3] = [("lab", "Ada", 3), ("lab", "Grace", 5), ("shop", "Ada", 1)];

fn model() -> PayrollModel {
    let mut payroll = Payroll::default();
    payroll.staff.extend(STAFF.iter().rev());
    assert!(format!("{payroll:?}").contains(r#"("shop", "Ada", 1)"#));
    payroll.run().unwrap()
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

#[test]
fn rows_are_lent_or_owned() {
    let staff = model().staff;
    let owned = STAFF.map(|(team, name, pay)| (team.to_string(), name.to_string(), pay));
    assert_eq!((staff.len(), staff.iter().len(), staff.is_empty()), (3, 3, false));
    assert_eq!([staff.sorted(), sorted(staff.iter()), sorted(&staff)], [STAFF; 3]);
    assert_eq!(sorted(staff.to_vec()), owned);
    assert_eq!(sorted(staff), owned);
}

#[test]
fn rows_are_sorted_by_every_byte_of_their_texts() {
    let parts = ["", "\0", "a", "é", "seven b", "seven bytes twice"];
    let texts: Vec<_> = parts.iter().flat_map(|first| parts.map(|second| format!("{second}{first}"))).collect();
    let mut payroll = Payroll::default();
    for (number, team) in (0..).zip(&texts) {
        payroll.staff.extend(texts.iter().rev().flat_map(|name| [u32::MAX, number].map(|pay| (team, name, pay))));
    }
    let staff = payroll.run().unwrap().staff;
    assert_eq!(staff.sorted(), sorted(&staff));
}

#[test]
fn rows_are_looked_up_by_leading_columns() {
    let staff = model().staff;
    assert!(staff.contains(("lab", "Ada", 3)) && !staff.contains(("lab", "Ada", 1)));
    assert_eq!(sorted(staff.get("lab")), STAFF[..2]);
    assert_eq!(sorted(staff.starting_with(("shop", "Ada"))), STAFF[2..]);
    assert_eq!([staff.get("Ada").len(), staff.get("unseen").len()], [0, 0]);
}

#[test]
fn rows_have_named_fields() {
    let model = model();
    let best = model.staff.rows().max_by_key(|row| row.pay);
    assert_eq!(best, Some(PayrollStaffRow { team: "lab", name: "Grace", pay: 5 }));
    assert_eq!(sorted(model.team.rows().map(|row| row.name)), ["lab", "shop"]);
}

#[test]
fn a_relation_without_columns_is_true_or_false() {
    let model = model();
    assert_eq!((model.anyone.len(), model.anyone.contains(())), (1, true));
    assert_eq!((model.nobody.len(), model.nobody.contains(())), (0, false));
}

#[test]
fn a_model_prints_and_serializes() {
    let mut payroll = Payroll::default();
    payroll.staff.insert(STAFF[0]);
    let model = payroll.run().unwrap();
    let printed = r#"PayrollModel { staff: {("lab", "Ada", 3)}, team: {"lab"}, anyone: {()}, nobody: {} }"#;
    assert_eq!(format!("{model:?}"), printed);
    let json = serde_json::to_string(&(&model.staff, &model.team, &model.anyone, &model.nobody)).unwrap();
    assert_eq!(json, r#"[[["lab","Ada",3]],["lab"],[[]],[]]"#);
}

#[test]
fn everything_crosses_threads() {
    fn shared<T: Send + Sync + 'static>(value: T) -> T {
        std::thread::spawn(|| value).join().unwrap()
    }
    let (payroll, options) = shared((Payroll::default(), Options::new()));
    let model: Result<PayrollModel, Error> = shared(payroll.run_with(&options));
    assert_eq!(model.unwrap().nobody.len(), 1);
}
