//! Structs as rows, typed records, paths as constants, and the models of a program.

use datalog_runtime::{Error, ErrorKind, Models, Options, Record, Row, datalog};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Normal,
    Dev,
}

mod limits {
    pub const MAX: u32 = 2;
}

#[derive(Clone, Debug, PartialEq, Row)]
struct Dependency {
    from: String,
    to: String,
    kind: Kind,
    depth: u32,
}

/// The same names in another order.
#[derive(Debug, PartialEq, Row)]
struct Reversed<'a> {
    to: &'a str,
    from: &'a str,
    kind: &'a Kind,
    depth: u32,
}

#[derive(Debug, PartialEq, Row)]
struct Unnamed<T>(T, T, Kind, u32);

#[derive(Debug, PartialEq, Row)]
struct Name(String);

#[derive(Debug, PartialEq, Row)]
#[datalog(crate = datalog_runtime)]
struct Depth {
    depth: u32,
}

datalog! {
    struct Build;
    .pragma "why"
    .decl depends(from: String, to: String, kind: Kind, depth: u32)
    .decl root(name: String)
    .decl level(depth: u32)
    .input depends, root, level
    .decl near(from: String, to: String, kind: Kind, depth: u32)
    .output near, root, level

    near(a, b, Kind::Dev, n) :- depends(a, b, Kind::Dev, n), n <= limits::MAX.
    .query needs(a) given depends ?- near(a, b, _, _).
}

fn dependency(from: &str, to: &str, kind: Kind, depth: u32) -> Dependency {
    Dependency { from: from.into(), to: to.into(), kind, depth }
}

#[test]
fn a_path_is_a_constant() -> Result<(), Error> {
    let mut build = Build::default();
    build.depends.extend([("a", "b", Kind::Dev, 2), ("a", "c", Kind::Dev, 3), ("a", "d", Kind::Normal, 1)]);
    assert_eq!(build.run()?.near.to_vec(), [("a".into(), "b".into(), Kind::Dev, 2)]);
    Ok(())
}

#[test]
fn a_struct_goes_in_and_comes_out() -> Result<(), Error> {
    let row = dependency("app", "test", Kind::Dev, 1);
    let mut build = Build::default();
    build.depends.insert(&row);
    build.depends.extend([dependency("app", "log", Kind::Normal, 1)]);
    assert!(build.depends.contains(("app", "log", Kind::Normal, 1)));
    let near = build.run()?.near;
    assert!(near.contains(&row));
    assert_eq!(near.rows_as::<Dependency>()?, std::slice::from_ref(&row));
    assert_eq!(near.rows_as::<Unnamed<&str>>()?, [Unnamed("app", "test", Kind::Dev, 1)]);
    assert!(build.depends.remove(row));
    assert_eq!(build.depends.len(), 1);
    Ok(())
}

#[test]
fn fields_go_to_the_columns_of_their_names() -> Result<(), Error> {
    let row = || Reversed { to: "test", from: "app", kind: &Kind::Dev, depth: 1 };
    let mut build = Build::default();
    assert_eq!(build.needs("app", [row()])?.sorted(), ["test"]);
    build.depends.insert(row());
    assert!(build.depends.contains(("app", "test", Kind::Dev, 1)));
    assert!(build.why_near(row())?.holds());
    let near = build.run()?.near;
    assert!(near.contains(row()));
    assert_eq!(near.rows_as::<Reversed>()?, [row()]);
    Ok(())
}

#[test]
fn a_struct_of_one_field_is_a_row() -> Result<(), Error> {
    let mut build = Build::default();
    build.root.extend(&[Name("app".into())]);
    build.level.insert(Depth { depth: 4 });
    let model = build.run()?;
    assert_eq!(model.root.rows_as::<Name>()?, [Name("app".into())]);
    assert_eq!(model.level.rows_as::<Depth>()?, [Depth { depth: 4 }]);
    Ok(())
}

#[derive(Clone, Debug, PartialEq, Record)]
struct Point {
    y: u8,
    x: i64,
}

#[derive(Clone, Debug, PartialEq, Record)]
enum Shape {
    Nothing,
    Dot(Point),
    Labelled { label: String, shape: Box<Shape> },
}

#[derive(Debug, PartialEq, Record)]
struct List<T>(T, Option<Box<List<T>>>);

#[derive(Debug, PartialEq, Row)]
struct Layer {
    level: u32,
    shape: Shape,
}

datalog! {
    struct Drawing;
    .type Point = [x: number, y: u8]
    .type Shape = Nothing {} | Dot { at: Point } | Labelled { label: symbol, shape: Shape }
    .type List = [head: number, tail: List]
    .decl point(point: Point)
    .decl layer(level: u32, shape: Shape)
    .decl list(list: List)
    .input point, layer, list
    .output point, layer, list
}

#[test]
fn records_go_in_and_come_out_as_typed_values() -> Result<(), Error> {
    let point = Point { x: -1, y: 2 };
    let shape = Shape::Labelled { label: "a, b".into(), shape: Box::new(Shape::Dot(point.clone())) };
    let mut drawing = Drawing::default();
    drawing.point.insert(&point);
    drawing.point.insert((-1, 2));
    drawing.point.insert("[-1, 2]");
    drawing.layer.insert((1, &shape));
    drawing.list.insert(Some((1, (2, "nil"))));

    let model = drawing.run()?;
    assert_eq!(model.point.to_vec(), ["[-1, 2]"]);
    assert_eq!(model.point.sorted()[0].to::<Point>()?, point);
    assert_eq!(model.point.sorted()[0].to::<(i8, u64)>()?, (-1, 2));
    assert_eq!(model.layer.rows_as::<Layer>()?, [Layer { level: 1, shape }]);
    assert!(!model.layer.contains((1, Shape::Nothing)));
    assert_eq!(model.list.sorted()[0].to::<List<i32>>()?, List(1, Some(Box::new(List(2, None)))));

    let mut copy = Drawing::default();
    copy.layer.extend(&model.layer);
    assert_eq!(copy.run()?.layer.to_vec(), model.layer.to_vec());
    Ok(())
}

#[test]
fn a_value_that_does_not_fit_its_record_is_an_error() -> Result<(), Error> {
    let mut drawing = Drawing::default();
    drawing.point.insert((1, 300));
    assert_eq!(drawing.run().unwrap_err().to_string(), "`point` was given `300`, which does not fit its record type");
    assert!(drawing.point.remove((1, 300)));
    drawing.point.insert(Shape::Nothing);
    assert!(drawing.run().unwrap_err().to_string().contains("`Shape::Nothing`"));

    drawing.point.clear();
    drawing.point.insert((-1, 2));
    let model = drawing.run()?;
    let error = model.point.sorted()[0].to::<(u8, u8)>().unwrap_err();
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Data, "`-1` cannot be read as a `u8`".into()));
    Ok(())
}

#[test]
fn a_record_that_is_too_deep_for_the_stack_is_an_error() -> Result<(), Error> {
    let mut drawing = Drawing::default();
    drawing.list.insert(format!("{}nil{}", "[1, ".repeat(100_000), "]".repeat(100_000)));
    let model = drawing.run()?;
    let error = model.list.sorted()[0].to::<List<i64>>().unwrap_err();
    assert!(error.to_string().contains("over 1000 levels deep"), "{error}");
    Ok(())
}

datalog! {
    struct Seating;
    .decl likes(guest: Kind, seat: u32)
    .input likes
    .output seated
    seated(guest, seat) :- likes(guest, seat), choice((guest), (seat)), choice((seat), (guest)).
}

#[test]
fn models_come_one_by_one_and_end_with_an_error() -> Result<(), Error> {
    let mut seating = Seating::default();
    seating.likes.extend((0..1000).flat_map(|seat| [(Kind::Dev, seat), (Kind::Normal, seat)]));
    let models: Models<SeatingModel> = seating.models();
    let first = models.take(3).collect::<Result<Vec<_>, _>>()?;
    assert!(first.iter().all(|model| model.seated.len() == 2));
    assert!(!first[0].seated.iter().all(|row| first[1].seated.contains(row)));

    let last = seating.models_with(&Options::new().max_tuples(100)).last();
    assert_eq!(last.unwrap().unwrap_err().kind(), ErrorKind::TupleLimit);
    Ok(())
}

datalog! {
    struct Stages;
    .decl after(stage: Kind, earlier: Kind)
    .input after
    .decl depth(stage: Kind, depth: number) acyclic stage
    .output depth
    depth(s, n + 1) :- after(s, _), n = sum d : { after(s, e), depth(e, d) }.
}

#[test]
fn a_cycle_shows_the_keys_of_the_users_type() {
    let mut stages = Stages::default();
    stages.after.extend([(Kind::Dev, Kind::Normal), (Kind::Normal, Kind::Dev)]);
    let error = stages.run().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::CyclicData);
    assert!(error.to_string().contains("depth(Dev) -> depth(Normal)"), "{error}");
}

#[test]
fn a_number_in_a_record_is_never_rounded() -> Result<(), Error> {
    datalog! {
        struct Readings;
        .type Reading = [coarse: f32, count: i64]
        .decl reading(value: Reading)
        .input reading
        .output reading
    }
    let mut readings = Readings::default();
    readings.reading.insert((0.5, i64::MAX - 1));
    let model = readings.run()?;
    let record = model.reading.iter().next().unwrap();
    assert_eq!(record.to::<(f64, i64)>()?, (0.5, i64::MAX - 1));
    assert_eq!(record.to::<(f64, f64)>().unwrap_err().kind(), ErrorKind::Data);
    readings.reading.insert((0.1_f64, 1));
    assert_eq!(readings.run().err().map(|error| error.kind()), Some(ErrorKind::Data));
    Ok(())
}

#[test]
fn a_row_that_two_alternatives_offer_is_no_tie() -> Result<(), Error> {
    datalog! {
        struct Colours;
        .decl colour(node: number, c: number) choice-domain node least (node, c)
        .output colour
        edge(x, x + 1) :- x = range(0, 30).
        colour(x, c) :- (edge(x, _) ; edge(_, x)), c = range(0, 10), unless taken(x, c).
        taken(y, c) :- colour(x, c), (edge(x, y) ; edge(y, x)).
    }
    let colours = Colours::default();
    let models = colours.models_with(&Options::new().max_tuples(5000)).collect::<Result<Vec<_>, _>>()?;
    assert_eq!(models.len(), 1);
    Ok(())
}
