//! The framing of messages. `lsp_server`'s own reader stops at the first malformed one, and
//! allocates whatever length a header claims.

use std::io::{self, BufRead, Read, Write};

use lsp_server::ErrorCode;
use serde_json::{Value, json};

/// The longest message that is read, and the longest piece of a line that is held at once.
const MAX_BODY: u64 = 64 << 20;
const MAX_LINE: u64 = 1 << 20;

/// The body of the next message, or `None` at the end of the input. Anything before a usable
/// `Content-Length` is skipped, which also finds the next message after a damaged one.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let (mut line, mut length) = (Vec::new(), None);
    loop {
        line.clear();
        if input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(line.trim_ascii()).to_ascii_lowercase();
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse::<u64>().ok().filter(|&length| length <= MAX_BODY);
        } else if let Some(length) = length.filter(|_| line.is_empty()) {
            let mut body = Vec::new();
            input.by_ref().take(length).read_to_end(&mut body)?;
            return Ok(Some(body));
        }
    }
}

/// An editor's text can hold half of a surrogate pair, which it escapes as `\ud800` and no Rust
/// string can hold. U+FFFD has the same length, so every position stays right.
pub fn replace_lone_surrogates(body: &mut [u8]) {
    let unit = |body: &[u8], at: usize| {
        let digits = body.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut at = 0;
    while at < body.len() {
        at += match unit(body, at) {
            Some(0xd800..0xdc00) if matches!(unit(body, at + 6), Some(0xdc00..0xe000)) => 12,
            Some(0xd800..0xe000) => {
                body[at..at + 6].copy_from_slice(b"\\ufffd");
                6
            }
            _ if body[at] == b'\\' => 2,
            _ => 1,
        };
    }
}

/// Answers a body that is not a message. `lsp_server` cannot write the `null` id that this needs.
pub fn reject(output: &mut impl Write, body: &[u8]) -> io::Result<()> {
    let (code, message) = match serde_json::from_slice::<Value>(body) {
        Ok(_) => (ErrorCode::InvalidRequest, "not a request, a response or a notification".to_owned()),
        Err(error) => (ErrorCode::ParseError, error.to_string()),
    };
    let reply = json!({ "jsonrpc": "2.0", "id": null, "error": { "code": code as i32, "message": message } })
        .to_string();
    write!(output, "Content-Length: {}\r\n\r\n{reply}", reply.len())?;
    output.flush()
}
