//! "Did you mean": the known word that a mistyped one is nearest to.

/// The first of the nearest candidates, if it is near enough to be a slip of the fingers.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let length = lower.chars().count();
    // Any one letter is a single edit from any other, which says nothing.
    let reach = if length == 1 { 0 } else { (length / 3).clamp(1, 3) };
    candidates
        .into_iter()
        .filter(|&candidate| candidate != word && candidate.chars().count().abs_diff(length) <= reach)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= reach)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Words in backticks as a sentence lists them, with `conjunction` before the last.
pub fn listed<'a>(words: impl IntoIterator<Item = &'a str>, conjunction: &str) -> String {
    let words: Vec<String> = words.into_iter().map(|word| format!("`{word}`")).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => words.concat(),
    }
}
