//! Programs in Soufflé's dialect mean what they mean there. Each test is one compilation, so each holds many points.

use std::fs;
use tempfile::TempDir;

/// The folder in which a program has run, and what it said.
struct Run {
    folder: TempDir,
    warnings: String,
}

/// Runs `main.dl`, with `others` beside it.
#[track_caller]
fn run(program: &str, others: &[(&str, &str)]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("main.dl", program)].iter().chain(others) {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let output = datalog_tests::datalog().args(["run", "main.dl"]).current_dir(&folder).output().unwrap();
    let warnings = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{warnings}");
    Run { folder, warnings }
}

impl Run {
    /// Compares an output with `expected`, in any order and with spaces for tabs.
    #[track_caller]
    fn has(&self, relation: &str, expected: &[&str]) {
        let text = fs::read_to_string(self.folder.path().join(format!("{relation}.csv"))).unwrap().replace('\t', " ");
        let (mut found, mut expected) = (Vec::from_iter(text.lines()), expected.to_vec());
        found.sort_unstable();
        expected.sort_unstable();
        assert_eq!(found, expected, "in `{relation}`");
    }
}

#[test]
fn functors() {
    let run = run(
        r#"
        .pragma "dialect" "souffle"
        .decl number(what: symbol, value: number)
        .decl text(what: symbol, value: symbol)
        .decl holds(what: symbol)
        .decl down(x: number)
        .output number, text, holds, down

        number("power", -2^2).
        number("bytes", strlen("né")).
        number("address", 1.0.0.2).
        number("high address", 255.255.255.254).
        number("hexadecimal", to_number("-0x1f")).
        number("prefix", to_number("12.5 kg")).
        text("bytes", substr("néon", 3, 2)).
        text("plus", "a" + "b" + to_string(1 + 2)).
        text("continued", "one \
line").
        text("report", "first\nsecond").
        down(x) :- x = range(3, 0).

        holds("whole") :- match("a.c", "abc").
        holds("part") :- match("b", "abc").
        holds("literal marks") :- match("\\<[[&&a]+\\>", "<a[&>").
        holds("malformed") :- match("(", "x").
        holds("negated malformed") :- !match("(", "x").
        holds("needle first") :- contains("b", "abc").
        holds("needle last") :- contains("abc", "b").
        holds("cast is ordinal") :- text("plus", t), as(t, number) = ord(t).
        "#,
        &[],
    );
    run.has("number", &["power -4", "bytes 3", "address 16777218", "high address -2", "hexadecimal -31", "prefix 12"]);
    run.has("text", &["bytes on", "plus ab3", "continued one line", "report first", "second"]);
    run.has("down", &["3", "2", "1"]);
    run.has("holds", &["whole", "literal marks", "needle first", "cast is ordinal"]);
    assert!(run.warnings.contains("is not a regular expression"), "{}", run.warnings);
}

#[test]
fn aggregates() {
    let run = run(
        r#"
        .decl none(x: number)
        .decl bid(who: symbol, price: number)
        .decl of_nothing(what: symbol, value: number)
        .decl cheapest, dearest(who: symbol)
        .decl total(what: symbol, value: number)
        .output of_nothing, cheapest, dearest, total
        bid("ada", 3). bid("bob", 3). bid("cy", 5).

        of_nothing("count", n) :- n = count : none(_).
        of_nothing("sum", n) :- n = sum x : none(x).
        of_nothing("min", n) :- n = min x : none(x).
        of_nothing("max", n) :- n = max x : none(x).
        of_nothing("mean", to_number(n)) :- n = mean x : none(x).

        cheapest(who) :- _ = min p : bid(who, p).
        dearest(who) :- _ = max 2 * p : bid(who, p).
        total("result is not folded", p) :- p = sum p + 1 : bid(_, p).
        total("shadowed", n) :- bid("cy", p), n = sum 2 * p : bid(_, p).
        total("grouped", n) :- bid("ada", p), n = sum v : { bid(_, p), v = 2 * p }.
        "#,
        &[],
    );
    run.has("of_nothing", &["count 0", "sum 0"]);
    run.has("cheapest", &["ada", "bob"]);
    run.has("dearest", &["cy"]);
    run.has("total", &["result is not folded 14", "shadowed 22", "grouped 12"]);
    assert_eq!(run.warnings.matches("\"shadowed-variable\"").count(), 1, "{}", run.warnings);
}

#[test]
fn components_and_names() {
    let run = run(
        r#"
        .comp Base {
            .decl query(x: number) overridable
            .comp Extra { query(1). }
            .init extra = Extra
            query(2).
        }
        .comp Heir : Base { .override query query(3). }
        .comp Plain { .decl b(x: number) b(4). }
        .comp Any<Parent> : Parent { .override b b(5). }
        .init heir = Heir
        .init a = Any<Plain>
        .output heir.query
        a.b(6).

        .decl never_read(x: number)
        .input never_read

        .decl a_b, self(super: number)
        a_b(7).
        self(super) :- a_b(super).
        .output a.b, a_b, self
        "#,
        &[],
    );
    run.has("heir.query", &["1", "3"]);
    run.has("a.b", &["5", "6"]);
    run.has("a_b", &["7"]);
    run.has("self", &["7"]);
}

#[test]
fn inline_relations_and_records() {
    let run = run(
        r#"
        .decl near(x: number, y: number) inline
        near(x, y) :- x = y + 1.
        near(x, x) :- true.
        .decl close(x: number, y: number) inline
        close(x, y) :- near(x, y); near(y, x).

        .decl pair, together, apart, swapped, crossed(x: number, y: number)
        .output together, apart, swapped, crossed
        pair(1, 1). pair(1, 2). pair(1, 3). pair(2, 1).
        together(x, y) :- pair(x, y), close(x, y).
        apart(x, y) :- pair(x, y), !close(x, y).

        swapped(b, a) :- apart(x, y), r = [x, [y, "z"]], r = [a, [b, _]], r != [0, [0, ""]].
        crossed(x, y) :- [x, 2] = [1, y].

        .type Word <: symbol
        .type Entry = [word: Word]
        .type Tree = Leaf {} | Node { below: Tree }
        .decl any(x: symbol)
        .decl entry(e: Entry)
        .decl word(w: Word)
        .decl tree(t: Tree)
        .output word, tree
        any("a"). any("b"). entry(["b"]).
        word(w) :- any(w), entry([w]).
        tree(t) :- t = $Leaf.
        tree($Node(t)) :- tree(t), t = $Leaf().
        "#,
        &[],
    );
    run.has("together", &["1 1", "1 2", "2 1"]);
    run.has("apart", &["1 3"]);
    run.has("swapped", &["3 1"]);
    run.has("crossed", &["1 2"]);
    run.has("word", &["b"]);
    run.has("tree", &["$Leaf", "$Node($Leaf)"]);
}

#[test]
fn subsumption_and_limits() {
    let run = run(
        "
        // The condition depends on the relation that it prunes.
        .decl item(x: number) btree_delete
        .decl beats(x: number, y: number)
        item(1). item(2). item(9).
        beats(x, x - 1) :- item(x).
        item(y) <= item(x) :- beats(x, y).

        // Two relations with subsumption in one recursion, which only it brings to an end.
        .decl even, odd(node: number, steps: number) btree_delete
        even(0, 0).
        odd((x + 1) % 4, n + 1) :- even(x, n).
        even((x + 1) % 4, n + 1) :- odd(x, n).
        even(x, n) <= even(x, m) :- m < n.
        odd(x, n) <= odd(x, m) :- m < n.

        .decl natural(x: number)
        .limitsize natural(n=4)
        natural(0).
        natural(x + 1) :- natural(x).
        .output item, even, odd, natural
        ",
        &[],
    );
    run.has("item", &["2", "9"]);
    run.has("even", &["0 0", "2 2"]);
    run.has("odd", &["1 1", "3 3"]);
    run.has("natural", &["0", "1", "2", "3"]);
}

#[test]
fn preprocessor_and_includes() {
    let main = "\
        #define RESULT(name) .decl name##_of(x: symbol, n: number) \\\n .output name##_of\n\
        RESULT(place)\n\
        #include \"parts/outer.dl\"\n\
        #if RAM_DOMAIN_SIZE == 64\n\
        place_of(\"main\", __LINE__).\n\
        #else\n\
        not Datalog\n\
        #endif\n";
    let outer = ".include \"inner.dl\"\n.include \"inner.dl\"\n";
    let inner = ".once\n.decl here(n: number)\nhere(__LINE__).\nplace_of(__FILE__, n) :- here(n).\n";
    let run = run(main, &[("parts/outer.dl", outer), ("parts/inner.dl", inner)]);
    run.has("place_of", &["main 6", "parts/inner.dl 3"]);
}

#[test]
fn a_parameter_hides_a_component_only_in_its_own_text() {
    let program = "
        .comp Shape { .decl side(n: number) side(1). }
        .comp Square : Shape { side(4). }
        .comp Drawing<Shape> {
            .comp Frame : Shape { side(9). }
            .init frame = Frame
        }
        .init drawing = Drawing<Square>
        .output drawing.frame.side";
    run(program, &[]).has("drawing.frame.side", &["1", "4", "9"]);
}

#[test]
fn a_nested_component_keeps_its_parameters_when_it_is_passed() {
    let program = "
        .comp Wrap<Part> { .init part = Part }
        .comp Outer<T> {
            .comp Inner { .decl r(x: T) r(7). }
            .init wrap = Wrap<Inner>
        }
        .init outer = Outer<number>
        .output outer.wrap.part.r";
    run(program, &[]).has("outer.wrap.part.r", &["7"]);
}

#[test]
fn the_dialect_chooses_the_least_number_the_oldest_record_and_the_first_rule() {
    let program = r#"
        .pragma "dialect" "souffle"
        .decl free(slot: number)
        free(7). free(-3). free(5). free(-9).
        .decl place, setting(name: symbol, n: number) choice-domain name
        .output place, setting
        place("a", slot) :- free(slot).
        setting("a", slot) :- free(slot), slot > 6.
        setting("a", slot) :- free(slot), slot < 0.

        .decl job(name: symbol)
        job("a").
        .decl given(job: symbol, slot: number) choice-domain job, slot
        .output given
        given(job, slot) :- job(job), free(slot).

        .type Stack = [top: number, rest: Stack]
        .decl stack(stack: Stack, depth: number)
        stack([0, nil], 0).
        stack([depth + 1, stack], depth + 1) :- stack(stack, depth), depth < 50.
        .decl any(name: symbol, stack: Stack) choice-domain name
        .output any
        any("a", stack) :- depth = range(50, -1), stack(stack, depth)."#;
    let run = run(program, &[]);
    run.has("place", &["a -9"]);
    run.has("setting", &["a 7"]);
    run.has("given", &["a -9"]);
    run.has("any", &["a [0, nil]"]);
}

#[test]
fn a_limit_stops_a_recursion_with_subsumption() {
    let program = "
        .decl best(key: number, x: number)
        .limitsize best(n=5)
        best(0, 0).
        best(key + 1, 0) :- best(key, 0).
        best(key, x) <= best(key, y) :- x < y.
        .output size
        size(n) :- n = count : best(_, _).";
    run(program, &[]).has("size", &["5"]);
}

#[test]
fn the_width_of_numbers_is_defined_without_a_directive() {
    run(".output width width(RAM_DOMAIN_SIZE).", &[]).has("width", &["64"]);
}

#[test]
fn a_plan_numbers_the_atoms_that_inlining_leaves() {
    let program = "
        .decl odd(n: number) inline
        odd(n) :- n % 2 = 1.
        .decl step, walk(from: number, to: number)
        .output walk
        step(0, 1). step(1, 2). step(2, 3).
        walk(a, b) :- step(a, b).
        walk(a, c) :- walk(a, b), odd(b), walk(b, c).
        .plan 1: (2, 1)";
    run(program, &[]).has("walk", &["0 1", "1 2", "2 3", "0 2"]);
}

#[test]
fn a_macro_argument_may_follow_a_dollar() {
    let program = "#define HAS(BRANCH) light($BRANCH()).
        .type Colour = Red {} | Green {}
        .decl light(colour: Colour)
        .output light
        HAS(Green)";
    run(program, &[]).has("light", &["$Green"]);
}
