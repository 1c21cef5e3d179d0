//! A client of `ctlc lsp`, over its standard input and output.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

pub const URI: &str = "file:///model.ctl";

pub struct Client {
    server: Child,
    output: BufReader<ChildStdout>,
    version: u32,
}

impl Client {
    /// An initialised server with one empty document open.
    pub fn start() -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ctlc"));
        let mut server = command
            .args(["lsp", "--stdio", "--clientProcessId=1"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut client = Self { server, output, version: 0 };
        assert!(
            client.request("initialize", json!({ "capabilities": {} }))["result"]["capabilities"].is_object()
        );
        client.notify("initialized", json!({}));
        let document = json!({ "uri": URI, "languageId": "ctl", "version": 0, "text": "" });
        client.notify("textDocument/didOpen", json!({ "textDocument": document }));
        client.receive();
        client
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert_ne!(self.output.read_line(&mut header).unwrap(), 0, "the server has stopped");
        }
        let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.output.read_exact(&mut body).unwrap();
        serde_json::from_slice(&body).unwrap()
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// The whole response.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string());
        self.receive()
    }

    /// Makes one change to the document, and gives its diagnostics.
    pub fn change(&mut self, change: Value) -> Value {
        self.version += 1;
        let document = json!({ "uri": URI, "version": self.version });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
        let mut published = self.receive();
        assert_eq!(published["params"]["version"], self.version);
        published["params"]["diagnostics"].take()
    }

    /// Shuts the server down, which must then exit with 0.
    pub fn finish(mut self) {
        assert_eq!(self.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}
