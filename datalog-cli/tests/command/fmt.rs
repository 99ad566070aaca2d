//! `datalog fmt`.

use super::*;
use walkdir::WalkDir;

#[test]
fn a_file_with_a_syntax_error_stays_and_the_others_are_formatted() {
    let project = Project::new("a( 1 ) b(2).");
    project.write("good.dl", "a( 1 ).");
    project.fails("fmt p.dl good.dl", 1, &["p.dl:1:8"]);
    assert_eq!([project.lines("p.dl"), project.lines("good.dl")], [["a( 1 ) b(2)."], ["a(1)."]]);
}

#[test]
fn a_file_stays_if_an_included_macro_would_give_other_text() {
    let project = Project::new("#include \"macros.dl\"\na(str(1+2)).\n");
    project.write("macros.dl", "#define str(x) #x\n");
    project.fails("fmt p.dl", 1, &["would give other text"]);
}

#[test]
fn each_case_keeps_its_meaning_and_a_second_pass_changes_nothing() {
    let project = Project::new("");
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases");
    let files = WalkDir::new(&cases).into_iter().map(|entry| entry.unwrap().into_path());
    let mut names = Vec::new();
    for path in files.filter(|path| path.extension() == Some("dl".as_ref())) {
        names.push(path.strip_prefix(&cases).unwrap().to_str().unwrap().to_string());
        project.write(names.last().unwrap(), fs::read(&path).unwrap());
    }
    let meanings = || {
        let meaning = |name| project.datalog("explain -w --stage delta").arg(name).output().unwrap().stdout;
        Vec::from_iter(names.iter().map(meaning))
    };
    let before = meanings();
    assert!(before.iter().filter(|meaning| !meaning.is_empty()).count() > names.len() / 2);

    let refusals = String::from_utf8(project.datalog("fmt").args(&names).output().unwrap().stderr).unwrap();
    let mut valid = names.iter().zip(&before).filter(|(_, meaning)| !meaning.is_empty());
    assert!(valid.all(|(name, _)| !refusals.contains(name)), "{refusals}");
    assert!(meanings() == before);
    let unsettled = project.datalog("fmt --check").args(&names).output().unwrap().stdout;
    assert_eq!(String::from_utf8_lossy(&unsettled), "");
}
