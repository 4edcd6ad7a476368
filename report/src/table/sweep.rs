//! A sweep, with a row for each point, scheme and engine.

use std::collections::HashMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Results, Summary, Unit, plain};

use super::remarks::{Standing, standing};
use super::{Grid, HEADLINES, cell, companion, engines, fidelity, paragraph};

pub(super) fn table(results: &Results) -> String {
    let rows: Vec<Summary> =
        results.summary.iter().flat_map(|it| [Some(it.clone()), companion(results, it)]).flatten().collect();
    let names_engines = engines(results).len() > 1 || !results.models.is_empty();
    let has_errors = results.runs.iter().any(|run| run.errors > Some(0));
    let metrics = HEADLINES.into_iter().chain(has_errors.then_some(("errors", "errors", Unit::Count)));
    let metrics: Vec<_> =
        metrics.filter(|(_, metric, _)| rows.iter().any(|row| row.metrics.contains_key(*metric))).collect();
    let is_emulated = engines(results).contains(&Engine::Emulate);

    let keys = rows[0].parameters.keys().map(|key| heading(key));
    let labels: Vec<&str> = keys.chain(["scheme"]).chain(names_engines.then_some("engine")).collect();
    let mut grid = Grid::new(labels.len());
    let headings = metrics.iter().map(|(heading, ..)| *heading).chain(is_emulated.then_some("fidelity"));
    grid.row(labels.into_iter().chain(headings));
    let by_point = results.comparisons.chunk_by(|a, b| a.parameters == b.parameters);
    let by_point: HashMap<_, _> = by_point.map(|comparisons| (&comparisons[0].parameters, comparisons)).collect();
    let (mut previous, deciding) = (None, super::remarks::deciding_metric(results));
    for row in &rows {
        let repeats = previous.replace(&row.parameters) == Some(&row.parameters);
        let values = row.parameters.values().map(|value| if repeats { String::new() } else { plain(value) });
        let mark = match standing(by_point.get(&row.parameters).copied().unwrap_or_default(), row, deciding.1) {
            Standing::Best => " *",
            Standing::Tied => " =",
            Standing::Beaten | Standing::Untested => "",
        };
        let names = [format!("{}{mark}", row.scheme)].into_iter().chain(names_engines.then(|| row.engine.to_string()));
        let figures = metrics.iter().map(|&(_, metric, unit)| cell(row, metric, unit).unwrap_or_default());
        grid.row(values.chain(names).chain(figures).chain(fidelity(results, row)));
    }
    let legend = match results.comparisons.is_empty() {
        true => String::new(),
        false => format!(
            "\n{}",
            paragraph(&format!(
                "* beats every other scheme on {}; = is unbeaten, but within the noise of another.",
                deciding.0
            ))
        ),
    };
    format!("{grid}{legend}")
}

/// A swept key without the start that all tiers and nodes share.
fn heading(key: &str) -> &str {
    ["topology.tiers.", "topology.nodes."].iter().find_map(|start| key.strip_prefix(start)).unwrap_or(key)
}
