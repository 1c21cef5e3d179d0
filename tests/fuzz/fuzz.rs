//! Coverage-guided fuzzing of the two readers of untrusted files. Start it with `tests/fuzz/run`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"\x89CTRL") {
        ctlc::fuzzing::saved_controller(bytes);
    } else {
        ctlc::fuzzing::model_text(bytes);
    }
});
