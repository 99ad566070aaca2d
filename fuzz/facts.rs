//! Any bytes are read as a fact file or refused, in each dialect. The first byte picks that.

#![no_main]

use std::sync::LazyLock;
use tempfile::NamedTempFile;

datalog_runtime::datalog! {
    struct Inputs;

    .type List = [head: symbol, tail: List]
    .type Tree = Leaf {} | Node {below: Tree, size: float}
    .decl plain, quoted, marks, picked, json(name: symbol, count: number)
    .decl scalars(a: u8, b: i128, c: f32, d: bool, e: char, f: unsigned)
    .decl nested, nested_csv, nested_json(list: List, tree: Tree)
    .decl truth()
    .input plain, scalars, nested, truth
    .input quoted(rfc4180=true, headers=true)
    .input marks(delimiter=";", thousands=".", skip=1)
    .input picked(delimiter="::", columns="2:0")
    .input nested_csv(delimiter=",")
    .input json(IO=jsonfile)
    .input nested_json(IO=jsonfile)
}

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((dialect, contents)) = bytes.split_first() else { return };
    std::fs::write(FILE.path(), contents).unwrap();
    let mut inputs = Inputs::default();
    macro_rules! load {
        ($($nth:literal $input:ident)*) => {
            match dialect % 10 {
                $($nth => _ = inputs.$input.load(FILE.path()).map(|()| format!("{:?}", inputs.$input)),)*
                _ => unreachable!(),
            }
        };
    }
    load!(0 plain 1 quoted 2 marks 3 picked 4 json 5 scalars 6 nested 7 nested_csv 8 nested_json 9 truth);
});
