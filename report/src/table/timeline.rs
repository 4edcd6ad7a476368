//! What clients saw from each event to the next, at the only point.

use cachetree_experiment::results::{Results, Unit};

use super::Grid;
use crate::figures::{figure, rate_text, time_text};
use crate::study::{Stretch, step_s, stretches};

/// A longer timeline is easier to read in the report.
const MOST_EVENTS: usize = 12;

pub(super) fn table(results: &Results) -> String {
    let Some(first) = results.runs.iter().find(|run| !run.series.is_empty()) else { return String::new() };
    if !(1..=MOST_EVENTS).contains(&first.events.len()) {
        return String::new();
    }
    let mut grid = Grid::new(2);
    grid.row([
        "from",
        "scheme",
        "hit ratio",
        "origin",
        "total time",
        &format!("worst {}", time_text(step_s(first))),
        "errors",
    ]);
    let runs = results.runs.iter().filter(|run| (run.engine, run.seed) == (first.engine, first.seed));
    let runs: Vec<_> = runs.map(|run| (&run.scheme, stretches(run))).collect();
    for (index, Stretch { cause, .. }) in stretches(first).iter().enumerate() {
        let mut label = match cause {
            Some((time, actions)) => format!("{}: {}", time_text(*time), actions.join(", ")),
            None => "the start".to_owned(),
        };
        for (scheme, stretches) in &runs {
            if let Some(cells) = stretches.get(index).and_then(cells) {
                grid.row([std::mem::take(&mut label), (*scheme).clone()].into_iter().chain(cells));
            }
        }
    }
    grid.to_string()
}

fn cells(stretch: &Stretch) -> Option<[String; 5]> {
    let millis = |time: Option<f64>| time.map(|time| figure(time, Unit::Milliseconds)).unwrap_or_default();
    let load = stretch.load();
    Some([
        figure(load.hit_ratio()?, Unit::Share),
        load.origin_rate().map(rate_text).unwrap_or_default(),
        millis(load.mean_ms()),
        millis(load.mean_ms().and(stretch.worst_ms())),
        figure(load.errors, Unit::Count),
    ])
}
