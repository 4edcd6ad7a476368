//! What is said in words: who won, what to know, what to change, and which expectations held.

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Comparison, Expectation, Method, Results, Run, Status, Summary, TIE, describe};

use super::figures::{size, told_apart};
use super::{APPROXIMATE, Grid, engines, paragraph};

pub(super) enum Standing {
    /// It beats every other scheme.
    Best,
    /// No scheme beats it, and some tie with it.
    Tied,
    Beaten,
    Untested,
}

pub(super) fn standing(comparisons: &[Comparison], of: &Summary, metric: &str) -> Standing {
    let concerns = |it: &&Comparison| {
        let names_it = it.schemes.0 == of.scheme || it.schemes.1 == of.scheme;
        names_it && it.engine == of.engine && it.metric == metric && it.parameters == of.parameters
    };
    let winners: Vec<&str> = comparisons.iter().filter(concerns).map(|it| it.winner.as_str()).collect();
    match winners[..] {
        [] => Standing::Untested,
        _ if winners.iter().all(|&winner| winner == of.scheme) => Standing::Best,
        _ if winners.iter().all(|&winner| winner == of.scheme || winner == TIE) => Standing::Tied,
        _ => Standing::Beaten,
    }
}

/// The label and name of the metric that ranks the schemes of a sweep.
pub(super) fn deciding_metric(results: &Results) -> (&'static str, &'static str) {
    let has_times = results.comparisons.iter().any(|it| it.metric == "total_ms.mean");
    if has_times { ("total time", "total_ms.mean") } else { ("hit ratio", "hit_ratio") }
}

/// The best scheme by each metric, at the only point.
pub(super) fn comparisons(results: &Results) -> String {
    let engine = engines(results).first().copied();
    let is_single = results.comparisons.iter().any(|it| Some(it.engine) == engine && it.method == Method::Batches);
    let line = |(label, metric)| {
        let summaries = results.summary.iter().filter(|it| Some(it.engine) == engine);
        let mut unbeaten = Vec::new();
        for summary in summaries {
            match standing(&results.comparisons, summary, metric) {
                Standing::Best => return Some(paragraph(&format!("{label} {}", summary.scheme))),
                Standing::Tied => unbeaten.push(summary.scheme.as_str()),
                Standing::Beaten | Standing::Untested => {}
            }
        }
        let verdict = match unbeaten[..] {
            [] => return None,
            _ if is_single => "not settled by one run".to_owned(),
            [only] => format!("{only}, but not clearly against every other"),
            _ => format!("a tie of {}", unbeaten.join(", ")),
        };
        Some(paragraph(&format!("{label} {verdict}")))
    };
    let metrics = [
        ("Lowest connection time:  ", "connection_ms.mean"),
        ("Lowest transmission time:", "transmission_ms.mean"),
        ("Lowest total time:       ", "total_ms.mean"),
        ("Highest hit ratio:       ", "hit_ratio"),
    ];
    metrics.into_iter().filter_map(line).collect()
}

/// Shown where a hybrid scheme is in question, at the only point.
pub(super) fn best_k(results: &Results) -> String {
    let is_hybrid = |run: &&Run| run.scheme.starts_with("hybrid") || run.engine == Engine::Model;
    let is_wanted = results.runs.iter().any(|run| is_hybrid(&run) && run.parameters.is_empty());
    let predicted = results.runs.iter().chain(&results.models).find(|run| is_wanted && !run.best_k.is_empty());
    let Some(Run { best_k, .. }) = predicted else { return String::new() };
    let mut grid = Grid::new(1);
    grid.row(["model's best k at".to_owned()].into_iter().chain(best_k.iter().map(|best| size(best.size))));
    let mut row = |label: &str, ks: Option<Vec<u32>>| {
        ks.into_iter().for_each(|ks| grid.row([label.to_owned()].into_iter().chain(ks.iter().map(u32::to_string))));
    };
    row("  connection time", best_k.iter().map(|best| Some(best.connection)).collect());
    row("  transmission time", best_k.iter().map(|best| best.transmission).collect());
    row("  total time", best_k.iter().map(|best| best.total).collect());
    grid.to_string()
}

pub(super) fn notes(results: &Results) -> String {
    let mut notes = Vec::from_iter(noise(results).map(str::to_owned));
    let runs = || results.runs.iter().chain(&results.models);
    notes.extend(
        runs().filter_map(|run| Some(format!("The model is that of {}.", run.model.as_ref()?.trim_end_matches('.')))),
    );
    if runs().any(|run| run.engine == Engine::Model && run.transmission_ms.is_some()) {
        notes.push(format!("{APPROXIMATE} marks the figures that include the model's approximate transmission time."));
    }
    notes.extend(runs().flat_map(|run| &run.notes).chain(&results.notes).cloned());
    let is_wholly_declined = runs().all(|run| run.engine != Engine::Model);
    for (reason, schemes) in grouped(results.declined.iter().map(|it| (it.reason.clone(), it.scheme.clone()))) {
        let to = if is_wholly_declined { String::new() } else { format!(" to {}", schemes.join(", ")) };
        let at = if is_wholly_declined || results.declined[0].parameters.is_empty() { "" } else { " at some points" };
        notes.push(format!("No model applies{to}{at}: {reason}."));
    }
    grouped(notes.into_iter().map(|note| (note, String::new()))).iter().map(|(note, _)| paragraph(note)).collect()
}

/// What the comparisons rest on, where that is not replications.
fn noise(results: &Results) -> Option<&'static str> {
    let measured = || results.summary.iter().filter(|it| it.engine != Engine::Model);
    let has_rivals =
        measured().zip(measured().skip(1)).any(|(a, b)| a.scheme != b.scheme && a.parameters == b.parameters);
    if results.comparisons.iter().any(|it| it.method == Method::Batches) {
        Some("Winners are judged by stretches of one run. `replications` tests across seeds, and settles more.")
    } else if has_rivals && results.comparisons.is_empty() {
        Some(
            "The differences are untested: the run is too short to tell its noise. Add `replications`, or lengthen it.",
        )
    } else {
        None
    }
}

/// Each distinct key with its distinct values, in order of appearance.
fn grouped(pairs: impl Iterator<Item = (String, String)>) -> Vec<(String, Vec<String>)> {
    let mut groups = indexmap::IndexMap::<_, indexmap::IndexSet<_>>::new();
    for (key, value) in pairs {
        groups.entry(key).or_default().insert(value);
    }
    groups.into_iter().map(|(key, values)| (key, Vec::from_iter(values))).collect()
}

/// What went wrong in the runs and what to change, for standard error.
pub fn warnings(results: &Results) -> String {
    const MOST: usize = 10;
    let mut lines = Vec::new();
    for runs in
        results.runs.chunk_by(|a, b| (&a.scheme, a.engine, &a.parameters) == (&b.scheme, b.engine, &b.parameters))
    {
        let Some(run) = runs.iter().find(|run| !run.warnings.is_empty() || !run.failures.is_empty()) else { continue };
        let place = joined([run.scheme.clone(), run.engine.to_string(), describe(&run.parameters)]);
        let failures = run.failures.iter().map(|(cause, count)| format!("{count} requests failed: {cause}"));
        lines
            .extend(failures.chain(run.warnings.iter().cloned()).map(|warning| format!("warning: {place}: {warning}")));
    }
    if lines.len() > MOST {
        let more = lines.len() - MOST;
        lines.splice(MOST.., [format!("warning: {more} more are in the results of `--json` and `--out`")]);
    }
    lines.iter().map(|line| paragraph(line)).collect()
}

fn joined(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

/// The scheme, engine and point for which a line was judged.
pub(crate) fn place(judged: &Expectation) -> String {
    let engine = judged.engine.map(|engine| engine.to_string());
    joined([judged.scheme.clone().unwrap_or_default(), engine.unwrap_or_default(), describe(&judged.parameters)])
}

/// Both values of a line, or why there are none.
pub(crate) fn finding(judged: &Expectation) -> String {
    match (judged.left.zip(judged.right), judged.status) {
        (Some((left, right)), _) => {
            let (left, right) = told_apart(left, right, judged.unit);
            format!("{left} against {right}")
        }
        (None, Status::Skipped) => "it names a scheme that `--scheme` left out".to_owned(),
        (None, _) => "no engine measured it".to_owned(),
    }
}

pub(super) fn expectations(results: &Results) -> String {
    let mut text = String::new();
    for of_line in results.expectations.chunk_by(|a, b| a.line == b.line) {
        text += &paragraph(&format!("expect {}", of_line[0].line));
        for judged in of_line {
            let status = match judged.status {
                Status::Passed => "ok     ",
                Status::Failed => "FAILED ",
                Status::Unmeasured => "ERROR  ",
                Status::Skipped => "skipped",
            };
            let place = Some(place(judged)).filter(|place| !place.is_empty()).map(|place| format!(" ({place})"));
            text += &paragraph(&format!("  {status} {}{}", finding(judged), place.unwrap_or_default()));
        }
    }
    text
}
