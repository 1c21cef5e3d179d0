//! `ctlc lsp`, driven as an editor drives it.

use serde_json::{Value, json};

use crate::common::client::{Client, URI};

/// `𝑥` is one character, two UTF-16 units and four bytes.
const MODEL: &str = "\
const gain = 1/4
plant {
  state 𝑥 in [-1, 1] step 0.1
  input u in [-1, 1]
  𝑥' = -gain*𝑥 + u
}
spec { 𝑥' = -sin(𝑥)/gain }
params { epsilon = 0.1 }
";

fn opened(text: &str) -> (Client, Value) {
    let mut client = Client::start();
    let diagnostics = client.change(json!({ "text": text }));
    (client, diagnostics)
}

fn range(line: u32, from: u32, to: u32) -> Value {
    json!({ "start": { "line": line, "character": from }, "end": { "line": line, "character": to } })
}

fn at(line: u32, character: u32) -> Value {
    json!({ "textDocument": { "uri": URI }, "position": { "line": line, "character": character }, "range": range(line, character, character) })
}

fn ask(client: &mut Client, method: &str, params: Value) -> Value {
    client.request(&format!("textDocument/{method}"), params)["result"].take()
}

fn each<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|item| &item[key]).collect()
}

#[test]
fn a_mistake_is_reported_in_utf16_positions_and_its_quick_fix_mends_it() {
    for ending in ["\n", "\r\n", "\r"] {
        let (mut client, diagnostics) = opened(&MODEL.replace('\n', ending));
        assert_eq!(diagnostics, json!([]));
        let diagnostics = client.change(json!({ "range": range(4, 9, 13), "text": "gian" }));
        assert_eq!(each(&diagnostics, "code"), ["unknown-name"]);
        assert_eq!(diagnostics[0]["range"], range(4, 9, 13));
        let actions = ask(&mut client, "codeAction", at(4, 10));
        assert_eq!(each(&actions, "title"), ["Replace `gian` with `gain`"]);
        let edit = &actions[0]["edit"]["changes"][URI][0];
        assert_eq!(client.change(json!({ "range": edit["range"], "text": edit["newText"] })), json!([]));
        client.finish();
    }
}

#[test]
fn hover_gives_values_cells_and_meanings() {
    let (mut client, _) = opened(MODEL);
    for (line, character, expected) in [
        (4, 10, "`0.25`"),
        (4, 14, "[-1, 1]: 21 cells"),
        (2, 23, "pitch"),
        (7, 10, "tracking precision"),
        (6, 15, "sine"),
        (1, 0, "controlled"),
    ] {
        let hover = ask(&mut client, "hover", at(line, character));
        assert!(hover["contents"]["value"].as_str().unwrap().contains(expected), "{hover}");
    }
    assert_eq!(ask(&mut client, "hover", at(4, 17)), Value::Null);
    client.finish();
}

#[test]
fn names_lead_to_their_definition_and_uses_and_can_be_renamed() {
    let (mut client, _) = opened(MODEL);
    assert_eq!(ask(&mut client, "definition", at(6, 23)), json!({ "uri": URI, "range": range(0, 6, 10) }));
    let places = [range(2, 8, 10), range(4, 2, 4), range(4, 14, 16), range(6, 7, 9), range(6, 18, 20)];
    assert_eq!(each(&ask(&mut client, "references", at(4, 2)), "range"), places.each_ref());
    let mut rename = |line, character, name: &str| {
        let mut params = at(line, character);
        params["newName"] = name.into();
        client.request("textDocument/rename", params)
    };
    assert_eq!(each(&rename(4, 2, "speed")["result"]["changes"][URI], "range"), places.each_ref());
    for name in ["u", "pi", "and", "2x", "a b", ""] {
        assert!(rename(4, 2, name)["error"].is_object(), "{name}");
    }
    assert!(rename(7, 10, "tolerance")["error"].is_object());
    client.finish();
}

#[test]
fn completion_and_the_outline_work_on_a_half_written_file() {
    let (mut client, _) =
        opened("const gain = 2\nparams {\n  \n}\nplant {\n  state x in [0, 1] # a\n  \n  x' = (ga");
    for (line, character, offered, withheld) in
        [(2, 2, "tau", "state"), (6, 2, "input", "tau"), (7, 10, "gain", "input"), (7, 10, "atan2", "tau")]
    {
        let items = ask(&mut client, "completion", at(line, character));
        let labels = each(&items, "label");
        assert!(labels.contains(&&offered.into()) && !labels.contains(&&withheld.into()), "{labels:?}");
    }
    assert_eq!(ask(&mut client, "completion", at(5, 23)), json!([]));
    assert_eq!(ask(&mut client, "definition", at(7, 2))["range"], range(5, 8, 9));
    let outline = ask(&mut client, "documentSymbol", at(0, 0));
    assert_eq!(each(&outline, "name"), ["gain", "params", "plant"]);
    assert_eq!(each(&outline[2]["children"], "name"), ["x"]);
    assert_eq!(ask(&mut client, "formatting", at(0, 0)), Value::Null);
    client.finish();
}

#[test]
fn the_states_of_an_automaton_are_names_too() {
    let (mut client, _) =
        opened("spec {\n  automaton {\n    start fetch\n    fetch -> carry\n    carry -> \n  }\n}\n");
    assert_eq!(each(&ask(&mut client, "completion", at(4, 13)), "label"), ["fetch", "carry"]);
    assert_eq!(
        each(&ask(&mut client, "references", at(3, 14)), "range"),
        [&range(3, 13, 18), &range(4, 4, 9)]
    );
    client.finish();
}

#[test]
fn formatting_keeps_the_line_endings() {
    let (mut client, _) = opened("const k=1;const j=2\r\n");
    assert_eq!(
        each(&ask(&mut client, "formatting", at(0, 0)), "newText"),
        ["const k = 1\r\nconst j = 2\r\n"]
    );
    client.finish();
}

#[test]
fn malformed_messages_are_answered_or_skipped() {
    let (mut client, _) = opened(MODEL);
    for (body, code) in [("{\"id\": 1, ", -32700), ("[1, 2]", -32600), (&"[".repeat(100_000), -32700)] {
        client.send(body);
        assert_eq!(client.receive()["error"]["code"], code);
    }
    client.write(b"junk\r\n\r\nContent-Length: 99999999999999\r\n\r\n\xff\xfe{}Content-Length: -1\r\n\r\n");
    client.notify("textDocument/didChange", json!({ "textDocument": 7 }));
    assert_eq!(client.request("no/such/method", json!({}))["error"]["code"], -32601);
    assert_eq!(
        client.request("textDocument/hover", json!({ "textDocument": { "uri": URI }, "position": -1 }))["error"]
            ["code"],
        -32602
    );
    assert_eq!(ask(&mut client, "hover", at(u32::MAX, u32::MAX)), Value::Null);
    assert!(ask(&mut client, "hover", at(0, 7)).is_object());
    client.notify("textDocument/didClose", at(0, 0));
    assert_eq!(client.receive()["params"]["diagnostics"], json!([]));
    client.finish();
}

const REAL_PLANT: &str = "\
const mass in [1, 2]
let drag(x) = 0.4*x^2
plant {
  state x in [-1, 1] hidden
  sensor y = 2*x noise 0.01
  input u in [-1, 1] delay 0.2 slew 5
  x' = (u - drag(x))/mass
}
spec {
  signal r in [0, 1] slew 0.5
  x'' = r - x - 2*x'
}
params { epsilon = 0.1; tau = 0.1 }
";

#[test]
fn signals_sensors_and_actuators_are_described_and_outlined() {
    let (mut client, diagnostics) = opened(REAL_PLANT);
    assert_eq!(diagnostics, json!([]));
    for (line, character, expected) in [
        (0, 7, "one unknown value in [1, 2]"),
        (3, 8, "not measured"),
        (3, 23, "starts in `init`"),
        (4, 9, "measured to within `0.01`"),
        (5, 8, "acting 2 periods late, changing by at most 5"),
        (6, 14, "let drag(x) = 0.4*x^2"),
        (10, 8, "passed as `r[0]`"),
    ] {
        let hover = ask(&mut client, "hover", at(line, character));
        assert!(hover["contents"]["value"].as_str().unwrap().contains(expected), "{hover}");
    }
    let outline = ask(&mut client, "documentSymbol", at(0, 0));
    assert_eq!(each(&outline, "name"), ["mass", "drag", "plant", "spec", "params"]);
    assert_eq!(each(&outline[2]["children"], "detail"), ["state", "sensor", "input", "equation"]);
    assert_eq!(each(&outline[3]["children"], "name"), ["r", "x''"]);
    client.finish();
}

#[test]
fn an_argument_is_renamed_apart_from_the_state_that_it_shadows() {
    let (mut client, _) = opened(REAL_PLANT);
    let mut rename = |line, character, name: &str| {
        let mut params = at(line, character);
        params["newName"] = name.into();
        client.request("textDocument/rename", params)
    };
    assert_eq!(
        each(&rename(1, 9, "v")["result"]["changes"][URI], "range"),
        [&range(1, 9, 10), &range(1, 18, 19)]
    );
    assert_eq!(
        each(&rename(1, 5, "loss")["result"]["changes"][URI], "range"),
        [&range(1, 4, 8), &range(6, 12, 16)]
    );
    let state = rename(3, 8, "signal");
    assert_eq!(each(&state["result"]["changes"][URI], "range").last(), Some(&&range(10, 18, 19)));
    client.finish();
}

#[test]
fn completion_offers_the_attributes_and_arguments_of_the_statement() {
    let (mut client, _) = opened(
        "let f(speed) = 2*\nplant {\n  input u in [0, 1] \n  state x in [0, 1] hidden \n}\nspec {\n  signal r in [0, 1] \n  \n}",
    );
    for (line, character, offered, withheld) in [
        (0, 17, "speed", "slew"),
        (2, 20, "delay", "hidden"),
        (3, 27, "periodic", "speed"),
        (6, 21, "slew", "delay"),
        (7, 2, "signal", "sensor"),
    ] {
        let items = ask(&mut client, "completion", at(line, character));
        let labels = each(&items, "label");
        assert!(
            labels.contains(&&offered.into()) && !labels.contains(&&withheld.into()),
            "{offered}: {labels:?}"
        );
    }
    client.finish();
}
