//! Wording shared by messages: "did you mean", and lists.

/// The candidate that `name` is most likely a slip for.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let tolerance = (name.chars().count() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        // A comparison costs the square of the length.
        .take(200_000 / name.len().pow(2).max(100))
        .map(|candidate| {
            (
                strsim::osa_distance(&name, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|&(distance, _)| distance <= tolerance && distance < name.chars().count())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// A hint for an unknown `name`: the closest candidate, or else all of them if they are few.
pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let candidates: Vec<_> = candidates.into_iter().collect();
    if let Some(meant) = closest(name, candidates.iter().copied()) {
        return Some(format!("did you mean `{meant}`?"));
    }
    (1..=8).contains(&candidates.len()).then(|| {
        let quoted: Vec<_> = candidates.iter().map(|name| format!("`{name}`")).collect();
        format!("expected {}", one_of(&quoted))
    })
}

/// `a, b or c`.
pub fn one_of(choices: &[String]) -> String {
    match choices {
        [] => String::new(),
        [only] => only.clone(),
        [most @ .., last] => format!("{} or {last}", most.join(", ")),
    }
}
