//! Plainer replies for a client that lacks a feature. As the protocol says, it lacks whatever it
//! leaves out. A script that states no capability at all is sent the usual replies.

use serde_json::{Value, json};

#[derive(Default)]
pub struct Client {
    /// Its `capabilities.textDocument`, if it states any capability.
    abilities: Option<Value>,
}

impl Client {
    pub fn new(initialize: &Value) -> Self {
        let stated = &initialize["capabilities"];
        let is_silent = stated.as_object().is_none_or(|stated| stated.is_empty());
        Self { abilities: (!is_silent).then(|| stated["textDocument"].clone()) }
    }

    pub fn lacks(&self, request: &str, feature: &str) -> bool {
        let flag = self.abilities.as_ref().map(|abilities| &abilities[request][feature]);
        flag.is_some_and(|flag| flag.is_null() || flag == false)
    }

    fn lacks_markdown(&self, formats: &str) -> bool {
        self.abilities.as_ref().is_some_and(|abilities| {
            let formats = abilities.pointer(formats).and_then(Value::as_array);
            formats.is_none_or(|formats| !formats.contains(&json!("markdown")))
        })
    }

    pub fn adapt(&self, method: &str, params: &Value, mut reply: Value) -> Value {
        match method {
            "textDocument/hover" if self.lacks_markdown("/hover/contentFormat") => {
                reply.get_mut("contents").into_iter().for_each(make_plain);
            }
            "textDocument/completion"
                if self.lacks_markdown("/completion/completionItem/documentationFormat") =>
            {
                let items = reply.as_array_mut().into_iter().flatten();
                items.filter_map(|item| item.get_mut("documentation")).for_each(make_plain);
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

/// A `MarkupContent` in Markdown as one in plain text, without the fences round its code.
fn make_plain(content: &mut Value) {
    let lines = content["value"].as_str().unwrap_or_default().lines();
    let text = lines.filter(|line| !line.starts_with("```")).collect::<Vec<_>>().join("\n");
    *content = json!({ "kind": "plaintext", "value": text });
}

/// A tree of `DocumentSymbol` as a list of `SymbolInformation`.
fn flat(symbols: &Value, uri: &Value) -> Vec<Value> {
    let with_children = |symbol: &Value| {
        let own = json!({ "name": symbol["name"], "kind": symbol["kind"], "location": { "uri": uri, "range": symbol["range"] } });
        std::iter::once(own).chain(flat(&symbol["children"], uri))
    };
    symbols.as_array().into_iter().flatten().flat_map(with_children).collect()
}
