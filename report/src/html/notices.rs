//! What went wrong, and what casts doubt on the finding.

use super::chart::Unit;
use super::document::{Block, Tone};
use super::finding::is_degraded;
use super::metric::count_text;
use super::study::{Entry, Study};
use super::{distinct, listed};

/// Of each kind. The rest are folded, as far as they fit.
const SHOWN: usize = 3;
const FOLDED: usize = 100;

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    let kinds = [
        (Tone::Bad, "Requests failed", study.entries().filter_map(failures).collect()),
        (Tone::Bad, "Degraded", degraded(study).into_iter().collect()),
        (Tone::Doubtful, "Warning", warnings(study)),
    ];
    let mut blocks = Vec::new();
    for (tone, label, texts) in kinds {
        let mut notices = texts.iter().map(|text: &String| Block::Notice(tone, label, text.clone()));
        blocks.extend(notices.by_ref().take(SHOWN));
        let more = notices.len();
        if more > 0 {
            let rest = (more > FOLDED).then(|| Block::Text("The rest are in `results.json`.".to_owned()));
            blocks.push(Block::Folded(format!("{more} more like these"), notices.take(FOLDED).chain(rest).collect()));
        }
    }
    blocks
}

fn failures(entry: &Entry) -> Option<String> {
    let share = Unit::Share.text(entry.failed()?);
    let causes = distinct(entry.runs.iter().flat_map(|run| run.failures.keys().cloned()));
    let causes = if causes.is_empty() { String::new() } else { format!(": {}", listed(causes)) };
    let (errors, requests) = (count_text(entry.sum(|run| run.errors)), count_text(entry.sum(|run| run.requests)));
    let (name, engine) = (entry.placed_name(), entry.first.engine);
    Some(format!("{name}, {engine}: {errors} of {requests} ({share}){causes}. Times leave them out."))
}

fn degraded(study: &Study) -> Option<String> {
    let names = listed(study.entries().filter(|entry| is_degraded(entry)).map(Entry::placed_name));
    (!names.is_empty()).then(|| {
        format!("The machine fell behind the emulated network for {names}, so those times are too high. See Fidelity.")
    })
}

/// Each once, with the runs that gave it.
fn warnings(study: &Study) -> Vec<String> {
    let mut givers = std::collections::HashMap::<_, Vec<_>>::new();
    let all =
        || study.entries().flat_map(|entry| entry.runs.iter().flat_map(|run| &run.warnings).map(move |it| (it, entry)));
    all().for_each(|(warning, entry)| givers.entry(warning).or_default().push(entry.placed_name()));
    let text = |warning| format!("{}: {warning}.", listed(distinct(givers.remove(warning).unwrap_or_default())));
    distinct(all().map(|(warning, _)| warning)).into_iter().map(text).collect()
}
