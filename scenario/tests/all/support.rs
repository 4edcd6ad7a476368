//! Reads a scenario as the command line would.

use cachetree_scenario::{Document, Scenario};

pub(crate) fn read(text: &str, sets: &[&str]) -> Result<Scenario, String> {
    let mut document = Document::parse("s.yaml", text).map_err(|error| error.to_string())?;
    sets.iter().try_for_each(|set| document.set(set)).map_err(|error| error.to_string())?;
    document.scenario().map_err(|error| document.explain(error).to_string())
}

#[track_caller]
pub(crate) fn assert_refused(text: &str, parts: &[&str]) {
    let message = read(text, &[]).unwrap_err();
    for part in parts {
        assert!(message.contains(part), "no `{part}` in:\n{message}");
    }
}
