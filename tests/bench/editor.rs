//! How long `ctlc lsp` takes to answer an edit, from the write to the pipe to the diagnostics.
//!
//! Each example is typed in, a character at a time, so most edits leave a half-written file.

#[path = "../common/client.rs"]
mod client;

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use serde_json::json;

const LIMIT_MS: f64 = 20.0;

fn main() -> ExitCode {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").read_dir().unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "ctl"));
    paths.sort();
    let (mut client, mut within) = (client::Client::start(), true);
    println!("{:16} {:>6} {:>10} {:>10} {:>10}", "example", "edits", "median ms", "99% ms", "worst ms");
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let time = |(at, character): (usize, char)| {
            let start = Instant::now();
            client.change(json!({ "text": text[..at + character.len_utf8()] }));
            start.elapsed().as_secs_f64() * 1e3
        };
        let mut times: Vec<f64> = text.char_indices().map(time).collect();
        times.sort_by(f64::total_cmp);
        let [median, most, worst] = [50, 99, 100].map(|share| times[(times.len() - 1) * share / 100]);
        let name = path.file_stem().unwrap().to_string_lossy();
        println!("{name:16} {:6} {median:10.2} {most:10.2} {worst:10.2}", times.len());
        // The worst time measures the scheduler more than the server.
        within &= most <= LIMIT_MS;
    }
    client.finish();
    println!("99% of the edits to each example within {LIMIT_MS} ms: {}", if within { "yes" } else { "NO" });
    ExitCode::from(u8::from(!within))
}
