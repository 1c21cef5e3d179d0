//! From the bytes of a file, as any editor saves them, to text with LF line endings.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Lines};

/// The size of the largest model.
pub const MAX_BYTES: usize = 1 << 20;

pub fn too_large() -> Diagnostic {
    Diagnostic::error("file-too-large", "the file is larger than 1 MiB, the limit for a model")
        .help("check that this is the `.ctl` file; a model is seldom longer than a page")
}

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, and Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    if bytes.len() > MAX_BYTES {
        return Err(too_large());
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(Diagnostic::error("not-text", "the file is not text in UTF-8, UTF-16 or Windows-1252")
            .help("give the `.ctl` file of a model, saved as plain text in UTF-8"));
    }
    // DOS ends a file with Ctrl-Z. The other line endings come from word processors.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    // Damage in a comment is harmless, and elsewhere the parser reports it at its place. Only a
    // wrong length says that more may be lost.
    if damaged && encoding != UTF_8 && !bytes.len().is_multiple_of(2) {
        let line = Lines::new(&text).place(text.len()).line;
        let message =
            format!("the file is UTF-16, and is cut off in the middle of a character on line {line}");
        return Err(Diagnostic::error("not-text", message).help("save it again from its source, as UTF-8"));
    }
    Ok(text)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // A model is mostly ASCII, whose high byte in UTF-16 is zero.
    let zeros = |first: usize| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.max(odd) > bytes.len() / 8 {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    // Text in Windows-1252 seldom holds a valid sequence of UTF-8. If most are valid, this is
    // UTF-8 with damage, and reading it as Windows-1252 would garble the rest.
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid { UTF_8 } else { WINDOWS_1252 }
}
