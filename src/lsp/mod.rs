//! The language server. It checks the whole file again at each edit, and answers in order.

mod client;
mod completion;
mod document;
mod frames;
mod glossary;
mod navigation;
mod outline;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::io::{self, BufRead, Write};

use gen_lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, Uri,
};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use client::Client;
use document::Document;

/// Serves one client on standard input and output, until it leaves. Gives whether it left in order.
pub fn serve() -> bool {
    run(&mut io::stdin().lock(), &mut io::stdout().lock()).unwrap_or(false)
}

/// Gives whether the client asked for a shutdown before it left.
fn run(input: &mut impl BufRead, output: &mut impl Write) -> io::Result<bool> {
    let mut server = Server::default();
    while let Some(mut body) = frames::read(input)? {
        frames::replace_lone_surrogates(&mut body);
        let reply: Option<Message> = match serde_json::from_slice(&body) {
            Ok(Message::Request(Request { id, method, params })) => {
                Some(match server.request(&method, &params) {
                    Ok(result) => Response::new_ok(id, result).into(),
                    Err(Refusal(code, message)) => Response::new_err(id, code as i32, message).into(),
                })
            }
            Ok(Message::Notification(notification)) if notification.method == "exit" => break,
            Ok(Message::Notification(notification)) => server.notification(&notification).map(|published| {
                Notification::new("textDocument/publishDiagnostics".to_owned(), published).into()
            }),
            Ok(Message::Response(_)) => None,
            Err(_) => {
                frames::reject(output, &body)?;
                None
            }
        };
        reply.map_or(Ok(()), |reply| reply.write(output))?;
    }
    Ok(server.phase == Phase::ShutDown)
}

/// Why a request gets no result.
struct Refusal(ErrorCode, String);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Starting,
    Running,
    ShutDown,
}

#[derive(Default)]
struct Server {
    phase: Phase,
    client: Client,
    documents: HashMap<Uri, Document>,
}

/// The parameter at a JSON pointer.
fn field<T: DeserializeOwned>(params: &Value, pointer: &str) -> Result<T, Refusal> {
    T::deserialize(params.pointer(pointer).unwrap_or(&Value::Null))
        .map_err(|error| Refusal(ErrorCode::InvalidParams, format!("params{pointer}: {error}")))
}

impl Server {
    fn request(&mut self, method: &str, params: &Value) -> Result<Value, Refusal> {
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Running;
                self.client = Client::new(params);
                Ok(capabilities(&self.client))
            }
            (Phase::Starting, _) => {
                Err(Refusal(ErrorCode::ServerNotInitialized, "send `initialize` first".to_owned()))
            }
            (Phase::ShutDown, _) | (_, "initialize") => {
                Err(Refusal(ErrorCode::InvalidRequest, format!("it is too late for `{method}`")))
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            _ => Ok(self.client.adapt(method, params, self.query(method, params)?)),
        }
    }

    fn query(&self, method: &str, params: &Value) -> Result<Value, Refusal> {
        let document = || {
            let uri: Uri = field(params, "/textDocument/uri")?;
            self.documents
                .get(&uri)
                .ok_or_else(|| Refusal(ErrorCode::InvalidParams, format!("{uri} is not open")))
        };
        let offset = || Ok::<_, Refusal>(document()?.map().offset(field(params, "/position")?));
        Ok(match method {
            "textDocument/hover" => json!(document()?.hover(offset()?)),
            "textDocument/completion" => json!(document()?.completions(offset()?)),
            "textDocument/definition" => json!(document()?.definition(offset()?)),
            "textDocument/references" => {
                json!(
                    document()?
                        .references(offset()?, field(params, "/context/includeDeclaration").unwrap_or(true))
                )
            }
            "textDocument/prepareRename" => json!(document()?.renamable(offset()?)),
            "textDocument/rename" => {
                let edit = document()?.rename(offset()?, &field::<String>(params, "/newName")?);
                json!(edit.map_err(|why| Refusal(ErrorCode::RequestFailed, why))?)
            }
            "textDocument/codeAction" => json!(document()?.quick_fixes(field(params, "/range")?)),
            "textDocument/documentSymbol" => json!(document()?.outline()),
            "textDocument/formatting" => json!(document()?.formatting()),
            _ => return Err(Refusal(ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        })
    }

    /// A notification cannot be answered, so a malformed one is dropped.
    fn notification(
        &mut self,
        Notification { method, params }: &Notification,
    ) -> Option<PublishDiagnosticsParams> {
        let document = match method.as_str() {
            _ if self.phase != Phase::Running => return None,
            "textDocument/didOpen" => {
                let opened = field::<DidOpenTextDocumentParams>(params, "").ok()?.text_document;
                Document::new(opened.uri, opened.version, opened.text)
            }
            "textDocument/didChange" => {
                let change: DidChangeTextDocumentParams = field(params, "").ok()?;
                let old = self.documents.remove(&change.text_document.text_document_identifier.uri)?;
                old.edited(change.text_document.version, change.content_changes)
            }
            "textDocument/didClose" => {
                let uri = field::<DidCloseTextDocumentParams>(params, "").ok()?.text_document.uri;
                self.documents.remove(&uri)?;
                return Some(PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() });
            }
            _ => return None,
        };
        let published = document.diagnostics();
        self.documents.insert(published.uri.clone(), document);
        Some(published)
    }
}

fn capabilities(client: &Client) -> Value {
    let rename = if client.lacks("rename", "prepareSupport") {
        json!(true)
    } else {
        json!({ "prepareProvider": true })
    };
    let fixes = if client.lacks("codeAction", "codeActionLiteralSupport") {
        json!(false)
    } else {
        json!({ "codeActionKinds": ["quickfix"] })
    };
    json!({
        "serverInfo": { "name": "ctlc", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": gen_lsp_types::TextDocumentSyncKind::Full },
            "hoverProvider": true,
            "completionProvider": {},
            "definitionProvider": true,
            "referencesProvider": true,
            "renameProvider": rename,
            "codeActionProvider": fixes,
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
        },
    })
}
