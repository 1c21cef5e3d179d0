use fastrand::Rng;
use serde_json::{Value, json};

use super::{frames, run};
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
