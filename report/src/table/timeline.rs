//! What clients saw from each event to the next, at the only point.

use cachetree_experiment::results::{Moment, Results, Run, Unit};

use super::Grid;
use super::figures::figure;

/// A longer timeline is easier to read in the report.
const MOST_EVENTS: usize = 12;

pub(super) fn table(results: &Results) -> String {
    let Some(first) = results.runs.iter().find(|run| !run.series.is_empty()) else { return String::new() };
    if !(1..=MOST_EVENTS).contains(&first.events.len()) {
        return String::new();
    }
    let mut grid = Grid::new(2);
    grid.row(["from", "scheme", "hit ratio", "total time", &format!("worst {} s", step(first)), "errors"]);
    let mut starts = vec![(f64::NEG_INFINITY, "the start".to_owned())];
    for events in first.events.chunk_by(|a, b| a.time_s == b.time_s) {
        let actions: Vec<_> = events.iter().map(|event| event.action.as_str()).collect();
        starts.push((events[0].time_s, format!("{} s: {}", events[0].time_s, actions.join(", "))));
    }
    for (index, (start, label)) in starts.iter().enumerate() {
        let end = starts.get(index + 1).map_or(f64::INFINITY, |next| next.0);
        let mut label = label.clone();
        for run in results.runs.iter().filter(|run| (run.engine, run.seed) == (first.engine, first.seed)) {
            if let Some(cells) = cells(&steps(run, *start, end)) {
                grid.row([std::mem::take(&mut label), run.scheme.clone()].into_iter().chain(cells));
            }
        }
    }
    grid.to_string()
}

fn step(run: &Run) -> f64 {
    run.series.get(1).map_or(1.0, |second| (second.time_s - run.series[0].time_s).round())
}

/// A step in which an event falls counts as after it.
fn steps(run: &Run, start: f64, end: f64) -> Vec<&Moment> {
    run.series.iter().filter(|moment| start < moment.time_s + step(run) && moment.time_s + step(run) <= end).collect()
}

fn cells(steps: &[&Moment]) -> Option<[String; 4]> {
    let sum = |value: &dyn Fn(&Moment) -> Option<f64>| steps.iter().filter_map(|step| value(step)).reduce(|a, b| a + b);
    let (requests, errors) = (sum(&|it| Some(it.requests as f64))?, sum(&|it| Some(it.errors as f64))?);
    let hits = sum(&|it| Some(it.hit_ratio? * it.requests as f64))?;
    let time = sum(&|it| Some(it.total_ms? * it.requests.saturating_sub(it.errors) as f64));
    let worst = steps.iter().filter_map(|step| step.total_ms).reduce(f64::max);
    let millis = |time: Option<f64>| time.map(|time| figure(time, Unit::Milliseconds)).unwrap_or_default();
    Some([
        figure(hits / requests, Unit::Share),
        millis(time.map(|it| it / (requests - errors))),
        millis(worst),
        figure(errors, Unit::Count),
    ])
}
