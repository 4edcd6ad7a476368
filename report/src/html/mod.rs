//! Results as one HTML file that works offline.
//!
//! This side chooses the words and the figures; the scripts in `assets` only draw them.

mod chart;
mod curves;
mod detail;
mod document;
mod figures;
mod finding;
mod notices;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;
mod tree;

use cachetree_experiment::results::{Results, Unit};

use self::document::{Block, Document};
pub use self::figures::{Axis, Figure, Section, Series, figures_page};
use crate::study::metric::Metric;
use crate::study::{Entry, Study};
use crate::words::{counted, distinct, listed};

/// The report on one folder of results, or on several compared under their labels.
pub fn page(folders: &[(String, &Results)]) -> String {
    let study = Study::new(folders);
    let mut blocks = finding::blocks(&study);
    blocks.extend(notices::alerts(&study));
    blocks.extend(sweep::blocks(&study));
    blocks.extend(detail::blocks(&study));
    blocks.extend(notices::notes(&study));
    let title = match folders {
        [(_, results)] if !results.scenario.is_empty() => results.scenario.clone(),
        _ => listed(folders.iter().map(|(label, _)| label.clone())),
    };
    Document { title, subtitle: subtitle(folders), blocks }.to_string()
}

/// Whether `file` is a page that this module wrote.
pub fn is_page(file: &[u8]) -> bool {
    file.starts_with(document::OPENING.as_bytes())
}

fn subtitle(folders: &[(String, &Results)]) -> String {
    let runs = || folders.iter().flat_map(|(_, results)| &results.runs);
    let engines = listed(distinct(runs().map(|run| run.engine.to_string())));
    let seeds = distinct(runs().map(|run| run.seed.to_string()));
    let seeds = format!("{} {}", if seeds.len() == 1 { "seed" } else { "seeds" }, listed(seeds));
    let builds = listed(distinct(folders.iter().map(|(_, results)| results.build.clone())));
    format!("{} · {engines} · {seeds} · build {builds}", counted(runs().count(), "run"))
}

/// At most `count` of `items`, evenly spaced from the first to the last.
fn spread<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> {
    let count = count.min(items.len());
    (0..count).map(move |index| &items[index * (items.len() - 1) / (count - 1).max(1)])
}

/// Whether `metric` is worth a chart: a time that is zero for all is not.
fn is_telling(entries: &[&Entry], metric: Metric) -> bool {
    let mut values = entries.iter().filter_map(|entry| entry.estimate(metric));
    values.any(|value| metric.unit != Unit::Milliseconds || value.mean > 0.0)
}

/// The charts that have something to draw under their heading, or nothing.
fn section(heading: &str, charts: impl IntoIterator<Item = Option<chart::Chart>>) -> Vec<Block> {
    let charts: Vec<_> = charts.into_iter().flatten().collect();
    if charts.is_empty() { Vec::new() } else { vec![Block::Heading(heading.to_owned()), Block::Charts(charts)] }
}
