//! Hints for names that are not known.

use std::collections::HashMap;

const LISTED: usize = 24;

/// A hint for an unknown `name`: the known one that it seems to misspell, or else the choices.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let typed: String = name.trim().to_lowercase().chars().take(100).collect();
    let closest = known.iter().map(|&known| (strsim::damerau_levenshtein(&typed, &known.to_lowercase()), known)).min();
    let Some((distance, closest)) = closest else { return "there are none to choose from".to_owned() };
    // A wrong number is no misspelling: `edge-7` says nothing of which edge is meant.
    let is_misnumbered = distance > 0 && number(closest).is_some() && stem(closest).to_lowercase() == stem(&typed);
    if distance <= (typed.len() / 3).max(1) && !is_misnumbered {
        return format!("did you mean `{closest}`?");
    }
    let mut families = families(&known);
    families.sort_by_key(|family| stem(family[0]).to_lowercase() != stem(&typed));
    let choices: Vec<String> = families.into_iter().flat_map(abridge).take(LISTED + 1).collect();
    let rest = if choices.len() > LISTED { ", …" } else { "" };
    format!("choose from: {}{rest}", choices[..choices.len().min(LISTED)].join(", "))
}

/// The 3 of `edge-3`.
fn number(name: &str) -> Option<u32> {
    name.rsplit_once('-')?.1.parse().ok()
}

/// The `edge` of `edge-3`, or all of a name without a number.
fn stem(name: &str) -> &str {
    name.rsplit_once('-').filter(|_| number(name).is_some()).map_or(name, |(stem, _)| stem)
}

/// The names grouped by stem, in order of first appearance.
fn families<'a>(names: &[&'a str]) -> Vec<Vec<&'a str>> {
    let (mut families, mut by_stem) = (Vec::<Vec<&str>>::new(), HashMap::new());
    for &name in names {
        let index = *by_stem.entry(stem(name)).or_insert(families.len());
        families.resize_with(by_stem.len(), Vec::new);
        families[index].push(name);
    }
    families
}

/// Writes each run of three or more successive numbers as `edge-0 to edge-7`.
fn abridge(family: Vec<&str>) -> Vec<String> {
    let follows =
        |one: &&str, next: &&str| number(one).zip(number(next)).is_some_and(|(a, b)| b.checked_sub(a) == Some(1));
    let write = |run: &[&str]| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        _ => run.join(", "),
    };
    family.chunk_by(follows).map(write).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: [&str; 7] = ["top-0", "regional-0", "edge-0", "edge-1", "regional-1", "edge-2", "edge-3"];

    #[test]
    fn a_misspelling_gets_the_name_that_was_meant() {
        for typed in ["regoinal-1", "Regional-1", "regional1"] {
            assert_eq!(suggest(typed, NODES), "did you mean `regional-1`?");
        }
    }

    #[test]
    fn a_wrong_or_missing_number_gets_the_names_that_there_are() {
        for typed in ["regional-2", "regional"] {
            assert_eq!(suggest(typed, NODES), "choose from: regional-0, regional-1, top-0, edge-0 to edge-3");
        }
        assert_eq!(suggest("x", ["a-1", "a-2", "a-4"]), "choose from: a-1, a-2, a-4");
    }
}
