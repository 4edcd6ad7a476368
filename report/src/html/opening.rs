//! The top of a page: the answer, and what it assumes.

use cachetree_experiment::results::Setup;

use super::document::{Block, Card, Tone};
use crate::answer::{Answer, Contrast};
use crate::study::metric::{BYTE_OFFLOAD, COST, OFFLOAD, P50};
use crate::study::{Entry, Study};
use crate::words::distinct;

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    let Answer { mut sentences, contrast, caveats } = Answer::of(study);
    let mut blocks = vec![Block::Headline(sentences.remove(0)), Block::List(sentences)];
    // With events, figures over the whole run would hide the story.
    if study.entries().all(|entry| entry.first.events.is_empty()) {
        let alone = || Some(figures(study.points.first()?.baseline()?));
        blocks.extend(contrast.map(changes).or_else(alone));
    }
    blocks.extend(caveats.into_iter().map(|caveat| Block::Notice(Tone::Doubtful, "Note", caveat)));
    blocks
}

fn changes(contrast: Contrast) -> Block {
    let cards = contrast.main_changes().into_iter().map(|change| {
        let ends =
            if change.is_none() { change.metric.text(change.to) } else { change.ends().replace(" to ", " → ") };
        let noise = if change.is_noise && !change.is_none() { ", within the noise" } else { "" };
        Card { label: change.metric.label, figure: change.signed(), remark: ends + noise }
    });
    Block::Cards(contrast.label.clone(), cards.collect())
}

fn figures(entry: &Entry) -> Block {
    let times = [P50, entry.tail()].into_iter().filter(|_| entry.is_timed());
    let metrics = [OFFLOAD, BYTE_OFFLOAD, COST].into_iter().chain(times).filter(|_| !entry.has_outage());
    let cards = metrics
        .filter_map(|it| Some(Card { label: it.label, figure: it.text(entry.value(it)?), remark: String::new() }));
    Block::Cards(String::new(), cards.collect())
}

pub(super) fn setup(study: &Study) -> Vec<Block> {
    let setups: Vec<(usize, &Setup)> =
        (0..).zip(study.folders).filter_map(|(folder, (_, results))| Some((folder, results.setup.as_ref()?))).collect();
    if setups.is_empty() {
        return Vec::new();
    }
    let is_shared =
        |fact| setups.len() == study.folders.len() && setups.iter().all(|(_, setup)| setup.assumed.contains(fact));
    let mut facts = Vec::new();
    for &(folder, setup) in &setups {
        for fact @ (topic, text) in &setup.assumed {
            facts.push((topic.clone(), if is_shared(fact) { text.clone() } else { study.in_folder(folder, text) }));
        }
    }
    let mut facts = distinct(facts);
    let topics = distinct(facts.iter().map(|(topic, _)| topic.clone()));
    facts.sort_by_key(|(topic, _)| topics.iter().position(|known| known == topic));
    let left_out = distinct(setups.iter().flat_map(|(_, setup)| setup.left_out.iter().cloned()));
    vec![
        Block::Heading("What was assumed".to_owned()),
        Block::Facts(facts),
        Block::Heading("What was left out".to_owned()),
        Block::List(left_out),
    ]
}
