//! The constants by which a program finds its way round `x`, `r` and `u`.

use crate::machine::Saved;

/// The name, the value and the meaning of each length.
pub fn lengths(saved: &Saved) -> [(&'static str, usize, &'static str); 4] {
    let ports = saved.controller.ports();
    [
        ("STATES", saved.problem.states.len(), "The number of the plant's states, measured or not"),
        ("MEASURED", ports.measured, "The length of a measurement"),
        ("SIGNALS", ports.signals, "The number of signals"),
        ("INPUTS", ports.inputs, "The length of an input"),
    ]
}

/// For each of `x`, `r` and `u` that has any: its name, and a constant's name for each entry.
pub fn indices(saved: &Saved) -> Vec<(char, Vec<String>)> {
    let model = &saved.model;
    let vectors: [(char, Vec<&str>); 3] = [
        ('x', model.measured_names().collect()),
        ('r', model.signal_names().collect()),
        ('u', model.input_names().collect()),
    ];
    let named = |(vector, names): (char, Vec<&str>)| {
        let prefixed = |name: String| format!("{}_{name}", vector.to_ascii_uppercase());
        (vector, distinct(&names).into_iter().map(prefixed).collect())
    };
    vectors.into_iter().filter(|(_, names)| !names.is_empty()).map(named).collect()
}

/// Each name in ASCII letters, digits and `_`. One that needs no change keeps its spelling, and
/// any other that would clash gets a number.
fn distinct(names: &[&str]) -> Vec<String> {
    let mut spelt: Vec<String> = Vec::new();
    for &name in names {
        let plain: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let (mut candidate, mut number) = (plain.clone(), 1);
        while spelt.contains(&candidate) || (candidate != name && names.contains(&candidate.as_str())) {
            number += 1;
            candidate = format!("{plain}{}{number}", if plain.ends_with('_') { "" } else { "_" });
        }
        spelt.push(candidate);
    }
    spelt
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_keep_their_case_and_never_clash() {
        let names = ["θ", "φ", "Speed", "speed", "x[1]", "x_1_", "aé", "a_2", "aè"];
        assert_eq!(
            super::distinct(&names),
            ["_", "_2", "Speed", "speed", "x_1_2", "x_1_", "a_", "a_2", "a_3"]
        );
    }
}
