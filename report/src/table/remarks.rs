//! What is said in words: who won, what to know, what to change, and which expectations held.

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Declined, Expectation, Method, Results, Run, Status, describe, plain};
use indexmap::IndexMap;

use super::cells::APPROXIMATE;
use super::{Grid, paragraph};
use crate::figures::{size, told_apart};
use crate::study::metric::{CONNECTION, HIT_RATIO, TOTAL, TRANSMISSION};
use crate::study::{Entry, Lead, Ranked, Ranking, Study};
use crate::words::{counted, distinct, listed, short_key};

/// The best scheme by each metric that was tested, at the only point.
pub(super) fn comparisons(study: &Study) -> String {
    let line = |(label, metric)| {
        let ranking = Ranking::new(study.points.first()?.contenders(), metric)?;
        let leaders = ranking.leaders().iter().map(|it| it.entry.name.as_str()).collect::<Vec<_>>().join(", ");
        let verdict = match ranking.lead() {
            Lead::Clear => leaders,
            Lead::Tied => format!("a tie of {leaders}"),
            Lead::Unsettled => format!("not settled by one run, among {leaders}"),
        };
        let flatters = metric != HIT_RATIO && study.entries().any(Entry::has_outage);
        (ranking.is_tested() && !ranking.is_timeless() && !flatters).then(|| paragraph(&format!("{label} {verdict}")))
    };
    let metrics = [
        ("Lowest connection time:  ", CONNECTION),
        ("Lowest transmission time:", TRANSMISSION),
        ("Lowest total time:       ", TOTAL),
        ("Highest hit ratio:       ", HIT_RATIO),
    ];
    metrics.into_iter().filter_map(line).collect()
}

/// The best of a whole sweep, and what that rests on.
pub(super) fn best_point(study: &Study) -> String {
    // No seed is better than another.
    let has_choice = study.points.len() > 1 && study.points[0].parameters.keys().any(|key| key != "seed");
    let Some(ranking) = study.ranking().filter(|it| has_choice && it.places.len() > 1) else { return String::new() };
    let has_schemes = ranking.places.iter().any(|it| it.entry.name != ranking.best().entry.name);
    let name = |place: &Ranked| {
        let values = place.entry.first.parameters.iter().map(|(key, it)| format!("{}={}", short_key(key), plain(it)));
        let scheme = has_schemes.then(|| format!("{} at", place.entry.name));
        scheme.into_iter().chain(values).collect::<Vec<_>>().join(" ")
    };
    let (leaders, superlative) = (ranking.leaders(), ranking.metric.superlative());
    let (value, names) = (ranking.text(ranking.best()).replace('\u{a0}', " "), listed(leaders.iter().map(name)));
    let is_tested = |&place: &Ranked| ranking.comparison(place).is_some() || ranking.has_intervals(place);
    let is_modelled = ranking.best().entry.first.engine == Engine::Model;
    let grounds = match (leaders.len(), ranking.places[1..].iter().all(is_tested)) {
        (1, _) if is_modelled => ", by the model.",
        (1, true) => ", which is clear of every other at 95%.",
        (1, false) if study.wants_replications() => ". The gap is untested: add `replications`.",
        (1, false) => ". The gap is untested.",
        _ => ", which cannot be told apart.",
    };
    paragraph(&format!("The {superlative} of the sweep is {value}, with {names}{grounds}"))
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

pub(super) fn notes(results: &Results, study: &Study) -> String {
    let mut notes = Vec::from_iter(study.on_collapsed_hits().into_iter().chain(noise(results, study)));
    let runs = || results.runs.iter().chain(&results.models);
    notes.extend(
        runs().filter_map(|run| Some(format!("The model is that of {}.", run.model.as_ref()?.trim_end_matches('.')))),
    );
    if runs().any(|run| run.engine == Engine::Model && run.transmission_ms.is_some()) {
        notes.push(format!("{APPROXIMATE} marks the figures that include the model's approximate transmission time."));
    }
    notes.extend(runs().flat_map(|run| &run.notes).chain(&results.notes).cloned());
    notes.extend(results.traces.iter().flat_map(|it| &it.reading.warnings).map(|it| format!("In the log: {it}.")));
    notes.extend(declined(results));
    distinct(notes).iter().map(|note| paragraph(note)).collect()
}

/// A sentence for each assumption that keeps a model from applying.
pub(crate) fn declined(results: &Results) -> Vec<String> {
    const BUT: &str = ", but ";
    let has_model = results.runs.iter().chain(&results.models).any(|run| run.engine == Engine::Model);
    let mut by_assumption = IndexMap::<_, Vec<_>>::new();
    results.declined.iter().for_each(|it| by_assumption.entry(it.reason.split(BUT).next()).or_default().push(it));
    let sentence = |alike: Vec<&Declined>| {
        let Declined { parameters, reason, .. } = alike[0];
        let schemes = distinct(alike.iter().map(|it| it.scheme.as_str()));
        let points = counted(distinct(alike.iter().map(|it| &it.parameters)).len(), "point");
        let at = if parameters.is_empty() { String::new() } else { format!(" at {points}") };
        let scope = if has_model { format!(" to {}{at}", schemes.join(", ")) } else { String::new() };
        let but = if alike.iter().all(|it| it.reason == *reason) { BUT } else { ", but, for example, " };
        format!("No model applies{scope}: {}.", reason.replacen(BUT, but, 1))
    };
    by_assumption.into_values().map(sentence).collect()
}

/// What the comparisons rest on, where that is not replications.
fn noise(results: &Results, study: &Study) -> Option<String> {
    let measured = || results.summary.iter().filter(|it| it.engine != Engine::Model);
    let has_rivals =
        measured().zip(measured().skip(1)).any(|(a, b)| a.scheme != b.scheme && a.parameters == b.parameters);
    let (fact, advice) = if results.comparisons.iter().any(|it| it.method == Method::Batches) {
        ("Winners are judged by stretches of one run.", " `replications` tests across seeds, and settles more.")
    } else if has_rivals && results.comparisons.is_empty() {
        (
            "The differences are untested: the run is too short to tell its noise.",
            " Add `replications`, or lengthen it.",
        )
    } else {
        return None;
    };
    Some(format!("{fact}{}", if study.wants_replications() { advice } else { "" }))
}

/// What went wrong in the runs and what to change, for standard error.
pub fn warnings(results: &Results) -> String {
    const MOST: usize = 10;
    let mut lines = Vec::new();
    for runs in
        results.runs.chunk_by(|a, b| (&a.scheme, a.engine, &a.parameters) == (&b.scheme, b.engine, &b.parameters))
    {
        let place = joined([runs[0].scheme.clone(), runs[0].engine.to_string(), describe(&runs[0].parameters)]);
        let over = if runs.len() > 1 { format!(" in {} replications", runs.len()) } else { String::new() };
        let failures = distinct(runs.iter().flat_map(|run| run.failures.keys())).into_iter().map(|cause| {
            let count: u64 = runs.iter().filter_map(|run| run.failures.get(cause)).sum();
            format!("{} failed{over}: {cause}", counted(count as usize, "request"))
        });
        // Replications repeat a warning with other figures.
        let warnings = runs.iter().map(|run| &run.warnings).find(|it| !it.is_empty()).into_iter().flatten().cloned();
        lines.extend(failures.chain(warnings).map(|warning| format!("warning: {place}: {warning}")));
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    /// On a sweep whose points have these hit ratios, each with an interval of `margin` to either side.
    fn best_point(hit_ratios: [f64; 3], margin: Option<f64>) -> String {
        let point = |(size, mean): (u32, f64)| {
            let metrics = json!({ "hit_ratio": { "mean": mean, "ci95": margin.map(|it| [mean - it, mean + it]) } });
            json!({ "engine": "simulate", "parameters": { "k": size }, "metrics": metrics })
        };
        let points: Vec<_> = (1..).zip(hit_ratios).map(point).collect();
        let results = serde_json::from_value(json!({ "runs": points, "summary": points })).unwrap();
        super::best_point(&super::Study::new(&[(String::new(), &results)])).replace("\n  ", " ")
    }

    #[test]
    fn the_best_point_is_claimed_only_as_far_as_the_intervals_carry() {
        for (margin, claim) in [
            (Some(0.01), "k=2, which is clear of every other at 95%."),
            (Some(0.06), "k=2 and k=3, which cannot be told apart."),
            (None, "k=2. The gap is untested: add `replications`."),
        ] {
            let expected = format!("The highest hit ratio of the sweep is 70.0%, with {claim}\n");
            assert_eq!(best_point([0.2, 0.7, 0.6], margin), expected);
        }
    }

    #[test]
    fn failures_are_summed_over_all_replications() {
        let runs = json!([{ "warnings": ["w"] }, { "failures": { "cut": 2 } }, { "failures": { "cut": 3 } }]);
        assert_eq!(
            super::warnings(&serde_json::from_value(json!({ "runs": runs })).unwrap()),
            "warning: emulate: 5 requests failed in 3 replications: cut\nwarning: emulate: w\n"
        );
    }
}
