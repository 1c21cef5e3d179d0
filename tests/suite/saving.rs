//! A model gives the same controller however it was typed and saved.

use crate::common::Project;

const CLEAN: &str = "\
# A tank at 20 °C
plant {
  state x in [-1, 1]
  input u in [-1, 1] step 0.25
  x' = 0.5*x - 0.001*x^2 + 0.75*u
}
spec { always -0.5 <= x and x <= 0.5 }
params { tau = 0.5; eta = 0.02 }
";

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// Every winning input of every cell.
fn table(name: &str, bytes: &[u8]) -> String {
    let project = Project::empty(name);
    project.write(&format!("{name}.ctl"), bytes);
    let report = project.build(&["--emit", "csv"]);
    assert_eq!(report["diagnostics"], serde_json::json!([]));
    let mut files = report["files"].as_array().unwrap().iter().filter_map(|file| file.as_str());
    let table = project.read(files.find(|file| file.ends_with(".csv")).unwrap());
    table.lines().filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
}

#[test]
fn every_variant_gives_the_controller_of_the_clean_file() {
    let expected = table("tank", CLEAN.as_bytes());
    assert!(expected.lines().count() > 20);
    let replaced = |pairs: &[(&str, &str)]| {
        pairs.iter().fold(CLEAN.to_owned(), |text, (old, new)| text.replace(old, new))
    };
    let marked = format!("\u{feff}{}", replaced(&[("\n", "\r\n")]));
    let western = replaced(&[("*", "·"), ("'", "’"), ("^2", "²"), ("-", "–"), (" = ", "\u{a0}=\u{a0}")]);
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&western).0.into_owned(),
        replaced(&[("\n", "\r"), ("  ", "\t")]).trim_end().into(),
        replaced(&[("-", "−"), ("*", "×"), ("'", "′"), ("<=", "≤"), ("tau", "τ"), ("eta", "η")]).into(),
        replaced(&[("0.001", "1E-3"), ("0.5", ".5"), ("\n", ";\n"), ("^", "**"), ("#", "%")]).into(),
    ];
    for variant in variants {
        assert_eq!(table("my tank (2)", &variant), expected, "{}", String::from_utf8_lossy(&variant));
    }
}
