//! Names, comments and numbers as generated files spell them.

use std::io::{self, Write};

use crate::numeric::Real;

/// Words that cannot name a Rust module, and headers that a generated `NAME.h` would hide.
const TAKEN: &str = "abstract as async await become box break const continue core crate do dyn else enum \
    extern false final fn for gen if impl in let lib loop macro match mod move mut override priv pub ref \
    return self static std struct super trait true try type typeof unsafe unsized use virtual where while \
    yield assert complex ctype errno features fenv float inttypes limits locale math setjmp signal stdarg \
    stdbool stddef stdint stdio stdlib string strings time wchar";

/// A file's stem as an identifier of C, C++ and Rust.
pub fn identifier(stem: &str) -> String {
    let words: Vec<&str> =
        stem.split(|c: char| !c.is_ascii_alphanumeric()).filter(|w| !w.is_empty()).collect();
    let name = words.join("_");
    if name.is_empty() {
        "controller".to_owned()
    } else if name.starts_with(|c: char| c.is_ascii_digit())
        || TAKEN.split(' ').any(|word| word.eq_ignore_ascii_case(&name))
    {
        format!("ctl_{name}")
    } else {
        name
    }
}

/// Text on one line, with nothing hidden in it.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if crate::wording::is_hidden(c) { '\u{fffd}' } else { c }).collect()
}

/// Text that cannot end a comment, open another, form a trigraph or join two lines.
pub fn comment(text: &str) -> String {
    let mut safe = String::new();
    for c in printable(text).chars() {
        if matches!((safe.chars().next_back(), c), (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')) {
            safe.push(' ');
        }
        safe.push(if c == '\\' { '\u{2216}' } else { c });
    }
    safe
}

/// The shortest literal that reads back as `value` in `real`, with a point or an exponent.
pub fn literal(value: f64, real: Real) -> String {
    match real {
        Real::Double => format!("{value:?}"),
        Real::Float => format!("{:?}", value as f32),
    }
}

/// The entries of an array in hexadecimal, eight to a line. Tables reach hundreds of megabytes,
/// so this avoids `fmt`.
pub fn write_words(words: &[u32], suffix: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut text = Vec::new();
    for block in words.chunks(4096) {
        text.clear();
        for line in block.chunks(8) {
            text.extend(b"   ");
            for word in line {
                let mut entry = *b" 0x00000000";
                for (i, digit) in entry[3..11].iter_mut().rev().enumerate() {
                    *digit = b"0123456789abcdef"[(word >> (4 * i) & 15) as usize];
                }
                text.extend(entry);
                text.extend(suffix.bytes());
                text.push(b',');
            }
            text.push(b'\n');
        }
        out.write_all(&text)?;
    }
    Ok(())
}

/// The expression for one input's position, from the number `input` of a combination. `suffix`
/// marks the literals as unsigned.
pub fn position_of_input(counts: &[u32], place: usize, suffix: &str) -> String {
    let stride: u32 = counts[..place].iter().product();
    match (stride, counts[place]) {
        (_, 1) => format!("0{suffix}"),
        (1, count) => format!("input % {count}{suffix}"),
        (_, count) => format!("(input / {stride}{suffix}) % {count}{suffix}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_stem_becomes_an_identifier() {
        let stems = ["my model-2", "2nd", "type", "stdint", "модель", "__a__b", "../up", "Boost"];
        let names = ["my_model_2", "ctl_2nd", "ctl_type", "ctl_stdint", "controller", "a_b", "up", "Boost"];
        assert_eq!(stems.map(identifier), names);
    }

    #[test]
    fn nothing_breaks_out_of_a_comment() {
        let safe = comment("a*/*/b ???/ \\\n#error \u{202e}");
        assert!(["*/", "/*", "??", "\\", "\n", "\u{202e}"].iter().all(|bad| !safe.contains(bad)), "{safe}");
    }
}
