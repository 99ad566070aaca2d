//! Functors in C libraries.

use super::*;

const LIBRARY: &str = r#"
    #include <stdint.h>
    #include <stdio.h>

    int64_t negated(int64_t x) { return -x; }
    uint64_t halved(uint64_t x) { return x / 2; }
    double scaled(int64_t times, double x, uint64_t plus, double y) { return times * x + plus + y; }
    int64_t ninth(int64_t a, int64_t b, int64_t c, int64_t d, int64_t e, int64_t f, int64_t g, int64_t h, int64_t i) {
        return 10 * i + a;
    }
    const char *labelled(const char *name, int64_t x) {
        static char text[64];
        snprintf(text, sizeof text, "%s#%lld", name, (long long) x);
        return text;
    }
    const char *nothing(void) { return 0; }
"#;

const CALLS: &str = r#"
    .functor negated(x: number): number
    .functor halved(x: unsigned): unsigned
    .functor scaled(times: number, x: float, plus: unsigned, y: float): float
    .functor ninth(number, number, number, number, number, number, number, number, number): number
    .functor labelled(name: symbol, x: number): symbol
    .decl edge(from: number, to: number)
    .input edge
    .decl result(a: number, b: unsigned, c: float, d: number, e: symbol)
    .output result
    result(
        @negated(x * 5000000000),
        @halved(18446744073709551615),
        @scaled(x, 0.5, 10, 0.25),
        @ninth(x, 0, 0, 0, 0, 0, 0, 0, 7),
        @labelled("né", x)
    ) :- edge(x, _).
"#;

const RESULT: [&str; 2] =
    ["-10000000000\t9223372036854775807\t11.25\t72\tné#2", "-5000000000\t9223372036854775807\t10.75\t71\tné#1"];

impl Project {
    fn with_library(self, folder: &str, name: &str) -> Project {
        self.write(&format!("{folder}/library.c"), LIBRARY);
        let file = format!("{folder}/lib{name}{}", std::env::consts::DLL_SUFFIX);
        success(self.command("cc", &format!("-shared -fPIC -o {file} {folder}/library.c")).output().unwrap());
        self
    }
}

#[test]
fn numbers_floats_and_text_go_in_and_come_out() {
    let project = Project::new(CALLS).with_library(".", "functors");
    project.succeeds("run p.dl -j 2");
    assert_eq!(project.lines("result.csv"), RESULT);
}

#[test]
fn threads_do_not_mix_up_their_calls() {
    let program = r#"
        .functor negated(x: number): number
        .functor labelled(name: symbol, x: number): symbol
        .decl n, below(x: number)
        .decl mixed_up(x: number)
        .printsize below, mixed_up
        n(x) :- x = range(0, 5000).
        below(@negated(x)) :- n(x).
        mixed_up(x) :- n(x), @labelled("n", x) != cat("n#", to_string(x)).
    "#;
    let project = Project::new(program).with_library(".", "functors");
    for backend in ["native", "differential"] {
        assert_eq!(project.succeeds(&format!("run p.dl -j 2 --backend {backend}")), "below\t5000\nmixed_up\t0\n");
    }
}

#[test]
fn an_executable_finds_its_library_from_any_folder() {
    let project = Project::new(CALLS).with_library("lib", "mine");
    project.succeeds("p.dl -L lib -l mine -o calls");
    project.write("elsewhere/edge.facts", "1\t2\n2\t3\n");
    let run = |flags| project.command(project.path("calls"), flags).current_dir(project.path("elsewhere")).output();
    success(run("--facts=. --output=out").unwrap());
    assert_eq!(project.lines("elsewhere/out/result.csv"), RESULT);

    fs::rename(project.path("lib"), project.path("moved")).unwrap();
    failure(run("").unwrap(), 1, &["libmine", "-L DIR"]);
    success(run("-L ../moved").unwrap());

    // The folder that is given comes before the one that is remembered.
    project.write(&format!("lib/libmine{}", std::env::consts::DLL_SUFFIX), "no library");
    success(run("-L ../moved").unwrap());
}

#[test]
fn a_missing_library_or_symbol_is_found_before_any_fact_is_read() {
    let project = Project::new(CALLS).with_library("lib", "functors");
    fs::remove_file(project.path("edge.facts")).unwrap();
    project.fails("run p.dl", 1, &["libfunctors", "-L DIR"]);
    project.write("p.dl", CALLS.replace("halved", "quartered"));
    project.fails("run p.dl -L lib", 1, &["`quartered`", "libfunctors"]);
}

#[test]
fn a_null_pointer_is_no_text() {
    let program = ".functor nothing(): symbol .decl text(t: symbol) .output text text(@nothing()).";
    Project::new(program).with_library(".", "functors").fails("run p.dl", 1, &["`nothing`", "null pointer"]);
}

#[test]
fn a_stateful_functor_is_an_error_only_where_a_result_needs_it() {
    let program = format!("{PATHS} .functor next(x: number): number stateful .decl later(x: number)\n");
    let program = format!("{program} later(@next(x)) :- edge(x, _).");
    let project = Project::new(&program);
    assert_eq!(project.succeeds("run -w p.dl"), "path\t3\n");
    project.write("p.dl", format!("{program}\n.output later"));
    project.fails("run p.dl", 1, &["cannot call `next`", "`stateful`"]);
}
