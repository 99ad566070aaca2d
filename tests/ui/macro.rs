//! Pins each diagnostic of the macro as its user sees it. `TRYBUILD=overwrite` rewrites the `.stderr` files.

#[test]
fn in_the_macro() {
    trybuild::TestCases::new().compile_fail("macro/*.rs");
}
