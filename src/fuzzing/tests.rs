use std::path::Path;

use fastrand::Rng;

use super::model_text;
use crate::syntax;

/// The name and text of each model in a folder of the repository.
pub fn models(folder: &str) -> Vec<(String, String)> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let paths = entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "ctl"));
    let mut models: Vec<_> =
        paths.map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect();
    assert!(!models.is_empty());
    models.sort();
    models
}

fn word(random: &mut Rng) -> &'static str {
    const WORDS: &str = "plant spec params automaton const set let state input disturbance init next assume step noise \
        periodic in and or not if then else always eventually when start accept final x u A pi true tau epsilon eta mu \
        signal sensor slew delay initially hidden integer interp inv sign within \\ ″ \
        sin min dot beta 0 1 2 0.5 1e308 1e-320 + - * / ^ ² = == <= < ' -> , ; ( ) [ ] { } \n \n \r # % // . − ∈ 𝑥 \u{a0} $";
    random.choice(WORDS.split(' ').collect::<Vec<_>>()).unwrap()
}

/// A model with a few tokens dropped, replaced, repeated or added, or with its end cut off.
pub fn mutated(model: &str, random: &mut Rng) -> String {
    let mut text = model.to_owned();
    for _ in 0..random.usize(1..4) {
        let spans: Vec<_> = syntax::tokens(&text).iter().map(|token| token.span).collect();
        let (Some(span), Some(other)) = (random.choice(&spans), random.choice(&spans)) else { break };
        let (old, other) = (span.of(&text).to_owned(), other.of(&text).to_owned());
        let new = match random.u8(..12) {
            0 => {
                text.truncate(span.end);
                continue;
            }
            1..3 => String::new(),
            3..5 => word(random).to_owned(),
            5..7 => format!("{old} {}", word(random)),
            7..9 => format!("{old}{}", random.choice(["\n", " ", ";", "\n\n", " # note\n"]).unwrap()),
            _ => other,
        };
        text.replace_range(span.start..span.end, &new);
    }
    text
}

fn holds_of(bytes: &[u8]) {
    let outcome = std::panic::catch_unwind(|| model_text(bytes));
    assert!(outcome.is_ok(), "on this text:\n{}", String::from_utf8_lossy(bytes));
}

#[test]
fn mutated_models_are_checked_and_formatted_soundly() {
    let mut random = Rng::with_seed(1);
    for (folder, rounds) in [("examples", 60), ("tests/language", 250), ("tests/mistakes", 8)] {
        for (_, model) in models(folder) {
            holds_of(model.as_bytes());
            (0..rounds).for_each(|_| holds_of(mutated(&model, &mut random).as_bytes()));
        }
    }
}

#[test]
fn random_words_and_bytes_are_checked_and_formatted_soundly() {
    let mut random = Rng::with_seed(2);
    for _ in 0..3000 {
        let words: Vec<&str> = (0..random.usize(..14)).map(|_| word(&mut random)).collect();
        holds_of(words.join(if random.bool() { " " } else { "" }).as_bytes());
        holds_of(&(0..random.usize(..24)).map(|_| random.u8(..)).collect::<Vec<_>>());
    }
}
