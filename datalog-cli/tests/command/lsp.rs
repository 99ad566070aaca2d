//! `datalog lsp`, as an editor talks to it.

use super::*;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::BufReader;
use std::process::{Child, ChildStdout};

const MAIN: &str = ".include \"graph.dl\"\n.init g = Graph\n.output far\nfar(\"😀\", y) :- g.edge(_, y).\n";
const GRAPH: &str =
    ".comp Graph {\n    // Who links to whom.\n    .decl edge(from: number, to: number)\n    edge(1, 2).\n}\n";

struct Editor {
    project: Project,
    server: Child,
    replies: BufReader<ChildStdout>,
}

fn position(line: u32, character: u32) -> Value {
    json!({ "line": line, "character": character })
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": position(line, start), "end": position(line, end) })
}

impl Editor {
    /// It has `p.dl` open.
    fn new() -> Editor {
        let project = Project::new(MAIN);
        project.write("graph.dl", GRAPH);
        let mut server = project.datalog("lsp").stdin(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Editor { project, server, replies };
        editor.ask("initialize", json!({ "capabilities": {}, "rootUri": editor.uri("") }));
        editor.tell("initialized", json!({}));
        let document = json!({ "uri": editor.uri("p.dl"), "languageId": "datalog", "version": 1, "text": MAIN });
        editor.tell("textDocument/didOpen", json!({ "textDocument": document }));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.project.path(name).canonicalize().unwrap().display())
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn tell(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.into(), parameters).into());
    }

    fn next(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let messages = std::iter::from_fn(|| Message::read(&mut self.replies).unwrap());
        messages.map(|message| json!(message)).find(is_wanted).unwrap()
    }

    /// The result, or else the error.
    fn ask(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), parameters).into());
        let reply = self.next(|message| message["id"] == 1);
        reply.get("error").unwrap_or(&reply["result"]).clone()
    }

    /// Asks about `p.dl`.
    fn ask_about(&mut self, method: &str, mut parameters: Value) -> Value {
        parameters["textDocument"] = json!({ "uri": self.uri("p.dl") });
        self.ask(&format!("textDocument/{method}"), parameters)
    }

    fn edit(&mut self, range: Value, text: &str) {
        let document = json!({ "uri": self.uri("p.dl"), "version": 2 });
        let changes = json!([{ "range": range, "text": text }]);
        self.tell("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

#[test]
fn an_error_comes_with_its_fix_at_a_position_in_utf_16() {
    let mut editor = Editor::new();
    editor.edit(range(3, 18, 22), "egde");
    let published = editor.next(|message| message["params"]["diagnostics"][0]["severity"] == 1);
    let diagnostics = &published["params"]["diagnostics"];
    assert_eq!(diagnostics[0]["range"], range(3, 16, 22));
    let asked = json!({ "range": range(3, 18, 18), "context": { "diagnostics": diagnostics } });
    let edits = editor.ask_about("codeAction", asked)[0]["edit"]["changes"][editor.uri("p.dl")].take();
    assert_eq!(edits, json!([{ "range": range(3, 16, 22), "newText": "g.edge" }]));
}

#[test]
fn a_name_is_followed_into_a_component_of_an_included_file() {
    let mut editor = Editor::new();
    let at = json!({ "position": position(3, 19), "newName": "link", "context": { "includeDeclaration": false } });
    let hover = editor.ask_about("hover", at.clone()).to_string();
    assert!(hover.contains("edge(from: number, to: number)") && hover.contains("Who links to whom."), "{hover}");
    let declaration = json!([{ "uri": editor.uri("graph.dl"), "range": range(2, 10, 14) }]);
    assert_eq!(editor.ask_about("definition", at.clone()), declaration);
    assert_eq!(editor.ask_about("references", at.clone()).as_array().unwrap().len(), 2);
    let changes = editor.ask_about("rename", at)["changes"].take();
    assert_eq!(changes[editor.uri("p.dl")], json!([{ "range": range(3, 18, 22), "newText": "link" }]));
    assert_eq!(changes[editor.uri("graph.dl")].as_array().unwrap().len(), 2);
}

#[test]
fn a_rename_sees_a_file_that_has_changed_unannounced() {
    let mut editor = Editor::new();
    let at = json!({ "position": position(3, 19), "newName": "link" });
    editor.ask_about("hover", at.clone());
    editor.project.write("graph.dl", format!("// More.\n{GRAPH}"));
    let changes = editor.ask_about("rename", at)["changes"].take();
    assert_eq!(changes[editor.uri("graph.dl")][0]["range"], range(3, 10, 14));
}

#[test]
fn a_file_whose_include_is_commented_out_is_checked_by_itself() {
    let mut editor = Editor::new();
    editor.edit(range(0, 0, 0), "// ");
    let uri = editor.uri("graph.dl");
    let document = json!({ "uri": uri, "languageId": "datalog", "version": 1, "text": "a(1" });
    editor.tell("textDocument/didOpen", json!({ "textDocument": document }));
    let published = editor.next(|message| message["params"]["uri"] == uri);
    assert_eq!(published["params"]["diagnostics"][0]["severity"], 1);
}

#[test]
fn a_half_typed_file_has_completions_and_an_outline_but_is_not_formatted() {
    let mut editor = Editor::new();
    editor.edit(range(4, 0, 0), "near(x):- far(_, x), g.");
    assert!(editor.ask_about("completion", json!({ "position": position(4, 23) })).to_string().contains("edge"));
    assert!(editor.ask_about("documentSymbol", json!({})).to_string().contains("\"far\""));
    let options = json!({ "options": { "tabSize": 4, "insertSpaces": true } });
    editor.edit(range(4, 23, 23), "edge(x, ");
    assert_eq!(editor.ask_about("formatting", options.clone()), Value::Null);
    editor.edit(range(4, 31, 31), "_).");
    assert!(editor.ask_about("formatting", options).to_string().contains("near(x) :- far"));
}

#[test]
fn bad_requests_get_the_errors_of_the_protocol() {
    let mut editor = Editor::new();
    assert_eq!(editor.ask("textDocument/unheardOf", json!({}))["code"], -32601);
    assert_eq!(editor.ask("textDocument/hover", json!({}))["code"], -32602);
    assert_eq!(editor.ask_about("hover", json!({ "position": position(99, 99) })), Value::Null);
    assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.ask("shutdown", Value::Null)["code"], -32600);
    editor.tell("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
}
