//! The page's tables.

use cachetree_experiment::results::{Fidelity, Run, plain};

use super::document::Block;
use crate::study::Entry;
use crate::study::metric::{CONNECTION, HIT_RATIO, HOPS, ORIGIN_BYTES, P99, TOTAL, TRANSMISSION};
use crate::table::with_margin;
use crate::words::{count_text, distinct, share_text};

/// A heading, and the cell for an entry that knows it.
type Column<'a> = (String, Box<dyn Fn(&Entry) -> Option<String> + 'a>);

fn column<'a>(heading: &str, cell: impl Fn(&Entry) -> Option<String> + 'a) -> Column<'a> {
    (heading.to_owned(), Box::new(cell))
}

/// Leaves out the columns that no entry knows.
fn table(entries: &[&Entry], mut columns: Vec<Column>) -> Block {
    columns.retain(|(_, cell)| entries.iter().any(|entry| cell(entry).is_some()));
    let headings = columns.iter().map(|(heading, _)| heading.clone()).collect();
    let row = |entry: &&Entry| columns.iter().map(|(_, cell)| cell(entry).unwrap_or("–".to_owned())).collect();
    Block::Table { rows: [headings].into_iter().chain(entries.iter().map(row)).collect(), flagged: Vec::new() }
}

/// With a column for each swept key in which the entries differ.
pub(super) fn summary(entries: &[&Entry]) -> Block {
    let mut columns = vec![column("Scheme", |entry| Some(entry.name.clone()))];
    for key in distinct(entries.iter().flat_map(|entry| entry.first.parameters.keys())) {
        let cell = move |entry: &Entry| entry.first.parameters.get(key).map(plain);
        if distinct(entries.iter().map(|entry| cell(entry))).len() > 1 {
            columns.push(column(key, cell));
        }
    }
    if entries.iter().any(|entry| entry.variant.is_some()) {
        columns.push(column("Engine", |entry| Some(entry.first.engine.to_string())));
    }
    for metric in [TOTAL, CONNECTION, TRANSMISSION, P99, HIT_RATIO, HOPS, ORIGIN_BYTES] {
        // Only the metrics that can decide have their margins, which keeps the table narrow.
        columns.push(column(metric.label, move |entry| match entry.estimate(metric)? {
            estimate if metric == TOTAL || metric == HIT_RATIO => Some(with_margin(estimate, metric.unit)),
            estimate => Some(metric.text(estimate.mean)),
        }));
    }
    columns.push(column("Requests", |entry| entry.first.requests.map(|_| count_text(entry.sum(|run| run.requests)))));
    if entries.iter().any(|entry| entry.failed().is_some()) {
        columns.push(column("Failed", |entry| entry.first.errors.map(|_| count_text(entry.sum(|run| run.errors)))));
    }
    table(entries, columns)
}

pub(super) fn fidelity(entries: &[&Entry]) -> Block {
    let ms = |heading, of: fn(&Fidelity) -> Option<f64>| {
        column(heading, move |entry| Some(TOTAL.text(entry.mean(|run| of(run.fidelity.as_ref()?))?)))
    };
    let share =
        |run: &Run| Some(run.fidelity.as_ref()?.lag_ms.mean / run.total_ms.as_ref().filter(|it| it.mean > 0.0)?.mean);
    let columns = vec![
        column("Scheme", |entry| Some(entry.name.clone())),
        column("Verdict", |entry| Some(if entry.is_degraded() { "degraded" } else { "ok" }.to_owned())),
        column("Processes", |entry| Some(count_text(entry.first.processes?.into()))),
        ms("Mean lag", |fidelity| Some(fidelity.lag_ms.mean)),
        column("Share of total time", |entry| Some(share_text(entry.mean(share)?))),
        ms("Median lag", |fidelity| fidelity.lag_ms.p50),
        ms("p99 of lag", |fidelity| fidelity.lag_ms.p99),
        ms("Clock uncertainty", |fidelity| fidelity.clock_uncertainty_ms),
    ];
    table(entries, columns)
}
