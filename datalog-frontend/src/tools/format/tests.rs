use super::*;

fn formatted(text: &str) -> Result<String, Reported> {
    format(Path::new("p.dl"), text, &Environment::default(), &mut Sources::default(), &mut Diagnostics::default())
}

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(formatted(text).unwrap(), expected);
    assert_eq!(formatted(expected).unwrap(), expected);
}

#[test]
fn spaces_follow_the_manual() {
    check(".decl  a ( x :number,y:T <> )lattice (min)", ".decl a(x: number, y: T<>) lattice(min)\n");
    check(".input a ( IO = file,delimiter = \",\" )", ".input a(IO=file, delimiter=\",\")\n");
    check(".type T=A{ }|B{ x:number }", ".type T = A {} | B {x: number}\n");
    check(".init g=G < A,B >", ".init g = G<A, B>\n");
    check("a(x- 1,- y,$ B(1)):-!b(x);not c(y),x<-1.", "a(x - 1, -y, $B(1)) :- !b(x) ; not c(y), x < -1.\n");
    check("a(n):-n=count:{b(_)},n>@f (1),@{ n  > 1 }.", "a(n) :- n = count : { b(_) }, n > @f(1), @{ n  > 1 }.\n");
}

#[test]
fn lines_stay_and_are_indented() {
    let text =
        "\n\n.comp C{\n.decl a(\nx:number\n)\n\n\n\na(x),\n  a(1):-\n// why\nx=sum y:{\nb(y)\n}.  // note\n// last\n}";
    let expected = ".comp C {\n    .decl a(\n        x: number\n    )\n\n    a(x),\n    a(1) :-\n        // why\n        \
                    x = sum y : {\n            b(y)\n        }.  // note\n    // last\n}\n";
    check(text, expected);
}

#[test]
fn a_long_rule_gets_a_line_for_each_literal() {
    let atom = format!("{}(x, y)", "b".repeat(60));
    check(&format!("a(x) :- {atom}, {atom}."), &format!("a(x) :-\n    {atom},\n    {atom}.\n"));
}

#[test]
fn a_file_keeps_its_mark_and_its_line_ends() {
    check("\u{feff}a( 1 ).\r\n// é \r\nb(2).", "\u{feff}a(1).\r\n// é\r\nb(2).\r\n");
    check(".syntax prolog\n% it's\na( 'x  y' ).", ".syntax prolog\n% it's\na('x  y').\n");
    check(" \n", "");
}

#[test]
fn macros_and_their_arguments_stay() {
    let start = "#define  FACT(x) \\\n   a( #x ).\n\n\n\nFACT(1+  2)\n";
    check(&format!("{start}  b( 1 )."), &format!("{start}b(1).\n"));
}

#[test]
fn a_macro_of_the_file_may_have_any_name() {
    check("#define str(x) #x\na( str(1+2) ).", "#define str(x) #x\na(str(1+2)).\n");
}

#[test]
fn a_macro_may_be_defined_in_another_file() {
    check("SHOW(a)\nFAIL(\"no\",  !b(_)).\n a( 1 ).", "SHOW(a)\nFAIL(\"no\",  !b(_)).\na(1).\n");
    assert!(formatted("SHOW(a)\na(1) b(2).").is_err());
}

#[test]
fn a_syntax_error_is_refused() {
    assert!(["a(1", "a(x) :- b(x) c(x).", "a(\"b).", "#define A 1\na(A"].iter().all(|text| formatted(text).is_err()));
}
