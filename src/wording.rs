//! Numbers and text as messages and summaries show them.

use crate::numeric::rounded;

/// `value` rounded to four significant digits.
pub fn number(value: f64) -> String {
    exact(rounded(value, 4))
}

/// The shortest text that reads back as `value`.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else if (1e-5..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// Values as `params` takes them: one number if they are all equal.
pub fn vector(values: &[f64]) -> String {
    match values {
        [first, rest @ ..] if rest.iter().all(|value| value == first) => exact(*first),
        _ => format!("[{}]", values.iter().map(|&value| exact(value)).collect::<Vec<_>>().join(", ")),
    }
}

/// A count with its thousands set apart: `29,791`.
pub fn count(value: u64) -> String {
    let digits = value.to_string();
    let mut text = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A share as a percentage that reads 100% only for the whole, and 0% only for nothing.
pub fn share(part: u64, whole: u64) -> String {
    match part {
        0 => "0%".to_owned(),
        _ if part >= whole => "100%".to_owned(),
        _ => format!("{:.1}%", (100.0 * part as f64 / whole as f64).clamp(0.1, 99.9)),
    }
}

/// Named values: `x = 0.5, y = -1`.
pub fn point<'a>(names: impl IntoIterator<Item = &'a str>, values: &[f64]) -> String {
    let parts = names.into_iter().zip(values).map(|(name, &v)| format!("{name} = {}", number(v)));
    parts.collect::<Vec<_>>().join(", ")
}

/// Whether a character ends a line, controls a terminal, reorders text, or is not allowed in XML.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}')
        || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}
