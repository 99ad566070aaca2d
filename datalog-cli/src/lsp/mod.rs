//! `datalog lsp`: the language server's loop, and which function answers each request.
//!
//! `workspace` knows the open files and the programs that they are parts of. `diagnostics` checks a program as the command
//! does. All else reads an index of names, which needs no program without errors.

mod completion;
mod diagnostics;
mod navigation;
mod text;
mod workspace;

use crate::diagnose::Settings;
use crate::failure::{Context, Result};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use lsp_types::{CodeActionKind, PositionEncodingKind, TextDocumentSyncKind};
use serde_json::json;
use std::process::ExitCode;
use std::time::Duration;
use workspace::Workspace;

/// A program is checked once its editor has been silent for so long.
const PAUSE: Duration = Duration::from_millis(25);

/// What a request gives, or why it cannot be done.
type Answer<T> = std::result::Result<Option<T>, String>;

pub fn serve(settings: Settings) -> Result<ExitCode> {
    let (connection, threads) = Connection::stdio();
    let (id, parameters) = connection.initialize_start().cannot("start", "the language server")?;
    let result = json!({
        "capabilities": capabilities(),
        "serverInfo": { "name": "datalog", "version": env!("CARGO_PKG_VERSION") },
    });
    connection.initialize_finish(id, result).cannot("start", "the language server")?;
    let mut workspace = Workspace::new(settings, &parameters);

    let send = |message: Message| connection.sender.send(message).cannot("write to", "the editor");
    let publish = |workspace: &mut Workspace| {
        let method = notification::PublishDiagnostics::METHOD;
        workspace.check().into_iter().try_for_each(|found| send(Notification::new(method.into(), found).into()))
    };
    let mut is_shut_down = false;
    loop {
        let message = match connection.receiver.recv_timeout(if workspace.is_checked { Duration::MAX } else { PAUSE }) {
            Ok(message) => message,
            Err(silence) if silence.is_timeout() => {
                publish(&mut workspace)?;
                continue;
            }
            Err(_) => break,
        };
        match message {
            Message::Request(Request { id, .. }) if is_shut_down => {
                send(
                    Response::new_err(id, ErrorCode::InvalidRequest as i32, "the server has shut down".into()).into(),
                )?;
            }
            Message::Request(request) => {
                if request.method == request::CodeActionRequest::METHOD && !workspace.is_checked {
                    publish(&mut workspace)?;
                }
                is_shut_down = request.method == request::Shutdown::METHOD;
                send(respond(&mut workspace, request).into())?;
            }
            Message::Notification(notification) if notification.method == notification::Exit::METHOD => break,
            Message::Notification(notification) => _ = take_note(&mut workspace, notification),
            Message::Response(_) => {}
        }
    }
    drop(connection);
    threads.join().cannot("talk to", "the editor")?;
    Ok(if is_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn capabilities() -> serde_json::Value {
    json!({
        "positionEncoding": PositionEncodingKind::UTF16,
        "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::INCREMENTAL, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "completionProvider": { "triggerCharacters": [".", "$"] },
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": [CodeActionKind::QUICKFIX] },
    })
}

fn respond(workspace: &mut Workspace, request: Request) -> Response {
    use request::{CodeActionRequest, Completion, DocumentSymbolRequest, Formatting, GotoDefinition, HoverRequest};
    use request::{PrepareRenameRequest, References, Rename, Shutdown};
    match &*request.method {
        HoverRequest::METHOD => answer::<HoverRequest, _>(request, |asked| workspace.hover(asked)),
        GotoDefinition::METHOD => answer::<GotoDefinition, _>(request, |asked| workspace.definition(asked)),
        References::METHOD => answer::<References, _>(request, |asked| workspace.references(asked)),
        PrepareRenameRequest::METHOD => {
            answer::<PrepareRenameRequest, _>(request, |asked| workspace.prepare_rename(asked))
        }
        Rename::METHOD => answer::<Rename, _>(request, |asked| workspace.rename(asked)),
        Completion::METHOD => answer::<Completion, _>(request, |asked| workspace.complete(asked)),
        DocumentSymbolRequest::METHOD => answer::<DocumentSymbolRequest, _>(request, |asked| workspace.outline(asked)),
        Formatting::METHOD => answer::<Formatting, _>(request, |asked| workspace.format(asked)),
        CodeActionRequest::METHOD => answer::<CodeActionRequest, _>(request, |asked| workspace.fixes(asked)),
        Shutdown::METHOD => Response::new_ok(request.id, ()),
        other => Response::new_err(request.id, ErrorCode::MethodNotFound as i32, format!("`{other}` is not supported")),
    }
}

fn answer<R, T>(request: lsp_server::Request, handle: impl FnOnce(R::Params) -> Answer<T>) -> Response
where
    R: request::Request<Result = Option<T>>,
    Option<T>: serde::Serialize,
{
    match serde_json::from_value(request.params).map(handle) {
        Ok(Ok(result)) => Response::new_ok(request.id, result),
        Ok(Err(refusal)) => Response::new_err(request.id, ErrorCode::RequestFailed as i32, refusal),
        Err(malformed) => Response::new_err(request.id, ErrorCode::InvalidParams as i32, malformed.to_string()),
    }
}

/// A notification has no answer, so the protocol has no way to say that one is malformed.
fn take_note(workspace: &mut Workspace, Notification { method, params }: Notification) -> serde_json::Result<()> {
    use notification::{DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument};
    use notification::{DidOpenTextDocument, DidSaveTextDocument};
    match &*method {
        DidOpenTextDocument::METHOD => workspace.open(serde_json::from_value(params)?),
        DidChangeTextDocument::METHOD => workspace.change(serde_json::from_value(params)?),
        DidCloseTextDocument::METHOD => workspace.close(serde_json::from_value(params)?),
        DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => workspace.rescan(),
        _ => {}
    }
    Ok(())
}
