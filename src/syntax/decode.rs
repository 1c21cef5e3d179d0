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
    let (encoding, mark) = encoding_of(bytes);
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(Diagnostic::error("not-text", "the file is not text in UTF-8, UTF-16 or Windows-1252")
            .help("give the `.ctl` file of a model, saved as plain text in UTF-8"));
    }
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let text = text.replace('\r', "\n");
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

/// A text with LF line endings, in the encoding and with the line endings of `original`. `None`
/// if that was damaged, since the bytes that could not be read would be lost.
pub fn encode_like(text: &str, original: &[u8]) -> Option<Vec<u8>> {
    let (encoding, mark) = encoding_of(original);
    let old = encoding.decode_without_bom_handling_and_without_replacement(&original[mark..])?;
    let text = text.replace('\n', line_ending(&old));
    let mut bytes = original[..mark].to_vec();
    if encoding == UTF_16LE || encoding == UTF_16BE {
        bytes.extend(text.encode_utf16().flat_map(if encoding == UTF_16LE {
            u16::to_le_bytes
        } else {
            u16::to_be_bytes
        }));
    } else {
        bytes.extend(encoding.encode(&text).0.iter());
    }
    Some(bytes)
}

/// That of the first line.
pub fn line_ending(text: &str) -> &'static str {
    let first = &text[text.find(['\r', '\n']).unwrap_or(text.len())..];
    ["\r\n", "\r"].into_iter().find(|ending| first.starts_with(ending)).unwrap_or("\n")
}

/// The encoding, and the length of its mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0))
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
