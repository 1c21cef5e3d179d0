//! Plainer replies for a client that lacks a feature. A client that says nothing at all of a
//! request is sent the usual reply.

use serde_json::{Value, json};

#[derive(Default)]
pub struct Client {
    /// Its `capabilities.textDocument`.
    abilities: Value,
}

impl Client {
    pub fn new(initialize: &Value) -> Self {
        Self { abilities: initialize.pointer("/capabilities/textDocument").cloned().unwrap_or_default() }
    }

    /// Whether it describes a request, but not with this feature.
    pub fn lacks(&self, request: &str, feature: &str) -> bool {
        self.abilities.get(request).is_some_and(|own| own.get(feature).is_none_or(|flag| flag == false))
    }

    fn lacks_markdown(&self, formats: &str) -> bool {
        self.abilities
            .pointer(formats)
            .and_then(Value::as_array)
            .is_some_and(|formats| !formats.contains(&json!("markdown")))
    }

    pub fn adapt(&self, method: &str, params: &Value, mut reply: Value) -> Value {
        let as_plain =
            |content: Option<&mut Value>| content.into_iter().for_each(|kind| *kind = json!("plaintext"));
        match method {
            "textDocument/hover" if self.lacks_markdown("/hover/contentFormat") => {
                as_plain(reply.pointer_mut("/contents/kind"))
            }
            "textDocument/completion"
                if self.lacks_markdown("/completion/completionItem/documentationFormat") =>
            {
                reply
                    .as_array_mut()
                    .into_iter()
                    .flatten()
                    .for_each(|item| as_plain(item.pointer_mut("/documentation/kind")));
            }
            "textDocument/documentSymbol"
                if self.lacks("documentSymbol", "hierarchicalDocumentSymbolSupport") =>
            {
                return flat(&reply, &params["textDocument"]["uri"]).into();
            }
            "textDocument/codeAction" => {
                let only = params.pointer("/context/only").and_then(Value::as_array);
                if only.is_some_and(|kinds| !kinds.iter().any(|kind| kind == "quickfix" || kind == "")) {
                    return json!([]);
                }
            }
            _ => {}
        }
        reply
    }
}

/// A tree of `DocumentSymbol` as a list of `SymbolInformation`.
fn flat(symbols: &Value, uri: &Value) -> Vec<Value> {
    let with_children = |symbol: &Value| {
        let own = json!({ "name": symbol["name"], "kind": symbol["kind"], "location": { "uri": uri, "range": symbol["range"] } });
        std::iter::once(own).chain(flat(&symbol["children"], uri))
    };
    symbols.as_array().into_iter().flatten().flat_map(with_children).collect()
}
