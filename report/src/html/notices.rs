//! What went wrong, what casts doubt on the finding, and what to know when reading the figures.

use std::collections::HashMap;

use cachetree_experiment::results::{Expectation, Status};

use super::document::{Block, Tone};
use crate::answer::leads;
use crate::study::{Entry, Study};
use crate::table;
use crate::words::{count_text, distinct, listed};

/// How many are shown of each kind. The rest are folded, as far as they fit.
const ALERTS: usize = 2;
const NOTES: usize = 16;
const FOLDED: usize = 100;

/// These follow the finding.
pub(super) fn alerts(study: &Study) -> Vec<Block> {
    let unmet = study.unmet_expectations().map(|(folder, it)| study.in_folder(folder, &unmet(it)));
    let kinds = [
        (Tone::Bad, "Expectation not met", unmet.collect()),
        (Tone::Bad, "Degraded", degraded(study).into_iter().collect()),
        (Tone::Doubtful, "Warning", warnings(study)),
    ];
    let notices = |(tone, label, texts): (_, _, Vec<_>)| {
        folded(texts.into_iter().map(|text| Block::Notice(tone, label, text)).collect(), ALERTS)
    };
    let mut blocks: Vec<_> = kinds.into_iter().flat_map(notices).collect();
    let judged = study.folders.iter().flat_map(|(_, results)| &results.expectations);
    let lines = |passed| judged.clone().filter(move |it| (it.status == Status::Passed) == passed).map(|it| &it.line);
    let others = distinct(lines(false));
    let held = distinct(lines(true)).into_iter().filter(|line| !others.contains(line));
    let held = listed(held.map(|line| format!("`{line}`")));
    blocks.extend((!held.is_empty()).then(|| Block::Notice(Tone::Good, "As expected", format!("{held}."))));
    blocks
}

fn folded(mut blocks: Vec<Block>, shown: usize) -> Vec<Block> {
    let mut rest = blocks.split_off(shown.min(blocks.len()));
    let label = format!("{} more like these", rest.len());
    if rest.len() > FOLDED {
        rest.splice(FOLDED.., [Block::Text("The rest are in `results.json`.".to_owned())]);
    }
    blocks.extend((!rest.is_empty()).then_some(Block::Folded(label, rest)));
    blocks
}

fn unmet(expectation: &Expectation) -> String {
    let place = table::place(expectation);
    let place = if place.is_empty() { place } else { format!(" ({place})") };
    format!("`{}`: {}{place}.", expectation.line, table::finding(expectation))
}

fn degraded(study: &Study) -> Option<String> {
    let names = listed(study.entries().filter(|entry| entry.is_degraded()).map(Entry::placed_name));
    (!names.is_empty())
        .then(|| format!("The machine fell behind the emulated network with {names}, so those times are too high."))
}

/// Each once, with the runs that gave it.
fn warnings(study: &Study) -> Vec<String> {
    let (mut all, mut givers) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for entry in study.entries() {
        // Replications repeat a warning with other figures.
        for warning in entry.runs.iter().map(|run| &run.warnings).find(|it| !it.is_empty()).into_iter().flatten() {
            all.push(warning);
            givers.entry(warning).or_default().push(entry.placed_name());
        }
    }
    let text = |warning| format!("With {}: {warning}.", listed(distinct(givers.remove(warning).unwrap_or_default())));
    let mut texts: Vec<_> = distinct(all).into_iter().map(text).collect();
    for (folder, (_, results)) in study.folders.iter().enumerate() {
        let of_traces = distinct(results.traces.iter().flat_map(|trace| &trace.reading.warnings));
        texts.extend(of_traces.into_iter().map(|warning| study.in_folder(folder, &format!("{warning}."))));
    }
    texts
}

/// These end the page.
pub(super) fn notes(study: &Study) -> Vec<Block> {
    let runs = || study.entries().map(|entry| entry.first);
    let mut notes = leads::sentences(study);
    notes.retain(|note| !note.is_empty());
    notes.extend(runs().filter_map(|run| Some(format!("The model is that of {}", run.model.as_ref()?))));
    notes.extend(runs().flat_map(|run| run.notes.iter().cloned()));
    for (folder, (_, results)) in study.folders.iter().enumerate() {
        let traces = results.traces.iter().map(|trace| {
            let (replayed, lines) = (count_text(trace.reading.requests), count_text(trace.reading.lines));
            format!("Of the trace's {lines} lines, {replayed} were replayed")
        });
        let own = results.notes.iter().cloned().chain(traces).chain(table::declined(results));
        notes.extend(own.map(|note| study.in_folder(folder, &note)));
    }
    let notes = distinct(notes).into_iter().map(|note| Block::Aside(format!("{}.", note.trim_end_matches('.'))));
    let notes = folded(notes.collect(), NOTES);
    (!notes.is_empty()).then(|| Block::Heading("Notes".to_owned())).into_iter().chain(notes).collect()
}
