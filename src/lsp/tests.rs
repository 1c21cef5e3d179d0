use fastrand::Rng;
use serde_json::{Value, json};

use super::{Document, frames, run};
use crate::fuzzing::tests::{models, mutated};

const REQUESTS: [&str; 9] = [
    "hover",
    "completion",
    "definition",
    "references",
    "prepareRename",
    "rename",
    "codeAction",
    "documentSymbol",
    "formatting",
];

fn framed(message: &Value) -> String {
    let body = message.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

/// A session that edits `text` once, and asks everything at random places.
fn session(text: &str, random: &mut Rng) -> Vec<Value> {
    let lines = text.lines().count() + 2;
    let mut position = || json!({ "line": random.usize(..lines), "character": random.u32(..30) });
    let document = json!({ "uri": "file:///a.ctl", "languageId": "ctl", "version": 1, "text": text });
    let change = json!({ "range": { "start": position(), "end": position() }, "text": "𝑥" });
    let mut messages = vec![
        json!({ "id": 0, "method": "initialize" }),
        json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }),
    ];
    for (round, request) in REQUESTS.iter().cycle().take(2 * REQUESTS.len()).enumerate() {
        if round == REQUESTS.len() {
            messages.push(json!({ "method": "textDocument/didChange", "params": { "textDocument": document, "contentChanges": [change] } }));
        }
        let range = json!({ "start": position(), "end": position() });
        let params =
            json!({ "textDocument": document, "position": position(), "range": range, "newName": "y" });
        messages
            .push(json!({ "id": round + 1, "method": format!("textDocument/{request}"), "params": params }));
    }
    messages
}

fn replies(input: &[u8]) -> Vec<Value> {
    let mut output = Vec::new();
    run(&mut &*input, &mut output).unwrap();
    let mut rest = &output[..];
    std::iter::from_fn(|| frames::read(&mut rest).unwrap())
        .map(|body| serde_json::from_slice(&body).unwrap())
        .collect()
}

#[test]
fn every_message_about_a_mutated_model_gets_its_reply() {
    let mut random = Rng::with_seed(4);
    let models = [models("examples"), models("tests/language")].concat();
    for (_, model) in models.iter().cycle().take(300) {
        let messages = session(&mutated(model, &mut random), &mut random);
        let replies = replies(messages.iter().map(framed).collect::<String>().as_bytes());
        let ids =
            |messages: &[Value]| messages.iter().map(|message| message["id"].as_u64()).collect::<Vec<_>>();
        assert_eq!(ids(&replies), ids(&messages), "{}", messages[1]);
    }
}

#[test]
fn a_damaged_stream_is_survived() {
    let mut random = Rng::with_seed(5);
    for _ in 0..200 {
        let mut input =
            session("const k = 1", &mut random).iter().map(framed).collect::<String>().into_bytes();
        for _ in 0..5 {
            let place = random.usize(..input.len() / 2);
            input[place] = random.u8(..);
        }
        assert_eq!(replies(&input).last().unwrap()["id"], 2 * REQUESTS.len());
    }
}

#[test]
fn completion_and_hover_answer_at_every_place() {
    let text = "set S = x <= 1 # ok\nspec { automaton { start a; a -> a when x**2 == 1.5 } }\nplant { state x in [0, 1] }";
    let document = Document::new(serde_json::from_value(json!("file:///a.ctl")).unwrap(), 1, text.to_owned());
    let answered =
        (0..=text.len()).filter(|&at| !document.completions(at).is_empty() | document.hover(at).is_some());
    assert!(answered.count() > text.len() / 2);
    assert!(document.completions(text.find("<=").unwrap() + 1).is_empty());
}

#[test]
fn a_plain_client_gets_plain_replies() {
    let abilities = json!({ "rename": {}, "hover": { "contentFormat": ["plaintext"] } });
    let document = json!({ "uri": "file:///a.ctl", "languageId": "ctl", "version": 1, "text": "plant { state x in [0, 1] }" });
    let params = json!({ "textDocument": document, "position": { "line": 0, "character": 14 } });
    let messages = [
        json!({ "id": 0, "method": "initialize", "params": { "capabilities": { "textDocument": abilities } } }),
        json!({ "method": "textDocument/didOpen", "params": params }),
        json!({ "id": 1, "method": "textDocument/documentSymbol", "params": params }),
        json!({ "id": 2, "method": "textDocument/hover", "params": params }),
    ];
    let replies = replies(messages.iter().map(framed).collect::<String>().as_bytes());
    let result = |id: u32| &replies.iter().find(|reply| reply["id"] == id).unwrap()["result"];
    assert_eq!(result(0)["capabilities"]["renameProvider"], true);
    assert_eq!((&result(1)[1]["name"], &result(1)[1]["location"]["uri"]), (&json!("x"), &document["uri"]));
    assert_eq!(result(2)["contents"]["kind"], "plaintext");
    assert!(result(2)["contents"]["value"].as_str().unwrap().starts_with("state x in [0, 1]\n\n`x`"));
    assert_eq!(result(0)["capabilities"]["codeActionProvider"], false);
}

#[test]
fn a_lone_surrogate_and_a_last_control_z_leave_the_text_usable() {
    let text = "# LONE 𝑥 \\ud800\nconst k = LONE\n\u{1a}";
    let document = json!({ "uri": "file:///a.ctl", "languageId": "ctl", "version": 1, "text": text });
    let open = json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } });
    let body = open.to_string().replace("LONE", "\\udc00").replace('𝑥', "\\ud835\\udc65");
    let input = framed(&json!({ "id": 0, "method": "initialize" }))
        + &format!("Content-Length: {}\r\n\r\n{body}", body.len());
    let found = replies(input.as_bytes()).remove(1);
    let foreign = found["params"]["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|report| report["code"] == "foreign-symbol");
    assert_eq!(
        Vec::from_iter(foreign.map(|report| &report["range"]["start"])),
        [&json!({ "line": 1, "character": 10 })]
    );
}
