//! A run over time, with its faults.

use cachetree_experiment::results::{Moment, Unit};

use super::chart::{Chart, Lines, Plot, Scale};
use super::curves;
use crate::study::Entry;
use crate::words::distinct;

/// Steps are merged until a line has no more points than this.
const POINTS: usize = 300;
const MARKS: usize = 200;

/// A value, and the number of requests that it is the mean of.
type Weighted = fn(&Moment) -> (Option<f64>, u64);

pub(super) fn charts(entries: &[&Entry]) -> Vec<Option<Chart>> {
    let events = entries.iter().flat_map(|entry| &entry.first.events);
    let events = distinct(events.map(|event| (event.time_s.to_bits(), &event.action)));
    let marks: Vec<_> =
        events.iter().take(MARKS).map(|&(time, action)| (f64::from_bits(time), action.clone())).collect();
    let caption = match events.len() {
        0 => "By the time at which requests start.".to_owned(),
        1..=MARKS => "By the time at which requests start. Vertical lines mark events.".to_owned(),
        all => format!("By the time at which requests start. Vertical lines mark the first {MARKS} of {all} events."),
    };
    let chart = |title, y, of: Weighted| {
        let lines = curves::lines(entries, |run| merged(&run.series, of));
        lines.iter().find(|line| line.points.len() > 1)?;
        let x = Scale::new("Time", Unit::Seconds);
        Chart::new(title, &caption, Plot::Lines(Lines { x, y, lines, marks: marks.clone(), ..Lines::default() }))
    };
    let mut charts = vec![
        chart("Total time during the run", Scale::new("Mean total time", Unit::Milliseconds), |step| {
            (step.total_ms, step.requests.saturating_sub(step.errors))
        }),
        chart("Hit ratio during the run", Scale::new("Hit ratio", Unit::Share), |step| (step.hit_ratio, step.requests)),
    ];
    if entries.iter().any(|entry| entry.first.errors > Some(0)) {
        charts.push(chart("Failures during the run", Scale::new("Failed requests", Unit::Share), |step| {
            (Some(step.errors as f64 / step.requests.max(1) as f64), step.requests)
        }));
    }
    charts
}

/// Each point stands at the start of its steps. Steps without requests give NaN, and so a gap.
fn merged(series: &[Moment], of: Weighted) -> Vec<(f64, f64)> {
    let point = |steps: &[Moment]| {
        let known = steps.iter().map(of).filter_map(|(value, weight)| Some((value?, weight as f64)));
        let (sum, weight) = known.fold((0.0, 0.0), |(sum, all), (value, weight)| (sum + value * weight, all + weight));
        (steps[0].time_s, sum / weight)
    };
    series.chunks(series.len().div_ceil(POINTS).max(1)).map(point).collect()
}
