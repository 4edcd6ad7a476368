//! Curves along each swept key, and the table of all points.

use std::collections::HashMap;

use cachetree_experiment::results::{Unit, describe, plain};
use serde_json::Value;

use super::chart::{Chart, Line, Lines, Plot, Scale};
use super::curves::needs_log;
use super::document::Block;
use super::{is_telling, spread, tables};
use crate::study::metric::{CONNECTION, HIT_RATIO, HOPS, Metric, ORIGIN_BYTES, P99, TOTAL, TRANSMISSION};
use crate::study::{Entry, Study};
use crate::words::{distinct, short_key};

/// A lone scheme has its curves for up to this many settings of the other keys in one chart.
const COLORS: usize = 6;
/// Limits that keep the page of a large sweep small.
const MENU: usize = 24;
const ROWS: usize = 2000;

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    if study.points.len() < 2 {
        return Vec::new();
    }
    let entries: Vec<_> = study.entries().collect();
    let mut keys = distinct(study.points.iter().flat_map(|point| point.parameters.keys()));
    keys.retain(|key| values(&entries, key).len() > 1);
    keys.sort_by_cached_key(|key| std::cmp::Reverse(values(&entries, key).len()));
    let label = match entries.len() {
        ..=ROWS => "All points as a table".to_owned(),
        all => format!("The first {ROWS} of {all} rows as a table"),
    };
    vec![
        Block::Heading("The sweep".to_owned()),
        Block::Choice("Along", keys.into_iter().map(|key| (key.clone(), along(&entries, key))).collect()),
        Block::Folded(label, vec![tables::summary(&entries[..entries.len().min(ROWS)])]),
    ]
}

fn values<'a>(entries: &[&Entry<'a>], key: &str) -> Vec<&'a Value> {
    distinct(entries.iter().filter_map(|entry| entry.first.parameters.get(key)))
}

/// Such as `0.8` or `10GB`, and unlike the name of a policy.
fn is_quantity(value: &Value) -> bool {
    let text = plain(value);
    text.starts_with(|first: char| first.is_ascii_digit() || first == '.') || text == "unlimited"
}

fn other_settings(entry: &Entry, key: &str) -> String {
    let mut others = entry.first.parameters.clone();
    others.shift_remove(key);
    describe(&others)
}

fn along(entries: &[&Entry], key: &str) -> Vec<Block> {
    let entries: Vec<_> = entries.iter().copied().filter(|entry| entry.first.parameters.contains_key(key)).collect();
    let settings = distinct(entries.iter().map(|entry| other_settings(entry, key)));
    if settings.len() <= COLORS && distinct(entries.iter().map(|entry| entry.color)).len() == 1 {
        return vec![charts(&entries, key, settings.len() > 1)];
    }
    let option = |setting: &String| {
        let chosen: Vec<_> = entries.iter().copied().filter(|entry| other_settings(entry, key) == *setting).collect();
        (setting.clone(), vec![charts(&chosen, key, false)])
    };
    let thinned = format!("To keep the page small, the menu has {MENU} of {} settings.", settings.len());
    let thinned = (settings.len() > MENU).then_some(Block::Text(thinned));
    thinned.into_iter().chain([Block::Choice("With", spread(&settings, MENU).map(option).collect())]).collect()
}

/// With `overlaid`, each setting of the other keys has its own curves.
fn charts(entries: &[&Entry], key: &str, overlaid: bool) -> Block {
    let values = values(entries, key);
    let numbers: Option<Vec<f64>> = values.iter().map(|value| value.as_f64()).collect();
    let label = match entries.first().map(|entry| other_settings(entry, key)) {
        Some(fixed) if !overlaid && !fixed.is_empty() => format!("{key}, with {fixed}"),
        _ => key.to_owned(),
    };
    let x = || match (&numbers, Scale::new(&label, Unit::Count)) {
        (Some(numbers), scale) => scale.log(needs_log(numbers.iter().copied())),
        (None, scale) => Scale { categories: values.iter().copied().map(plain).collect(), ..scale },
    };
    let place = |(index, value): (usize, _)| (value, numbers.as_ref().map_or(index as f64, |numbers| numbers[index]));
    let places: HashMap<&Value, f64> = values.iter().copied().enumerate().map(place).collect();
    let mut placed: Vec<_> = entries.iter().map(|&entry| (places[&entry.first.parameters[key]], entry)).collect();
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));

    let name = |entry: &Entry| match overlaid {
        true => other_settings(entry, key),
        false => entry.name.clone(),
    };
    let names = distinct(entries.iter().map(|entry| name(entry)));
    let dots = !values.iter().copied().all(is_quantity);
    let chart = |metric: Metric| {
        let mut lines: Vec<Line> = Vec::new();
        for (x, entry, estimate) in placed.iter().filter_map(|&(x, entry)| Some((x, entry, entry.estimate(metric)?))) {
            let mut new = Line { name: name(entry), ..Line::of(entry, Vec::new()) };
            if overlaid {
                new.color = names.iter().position(|it| *it == new.name).unwrap_or(0);
            }
            let known = lines.iter().position(|line| line.name == new.name && line.variant == new.variant);
            let index = known.unwrap_or_else(|| {
                lines.push(new);
                lines.len() - 1
            });
            lines[index].points.push((x, estimate.mean));
            lines[index].intervals.extend(estimate.ci95.map(|(low, high)| (x, low, high)));
        }
        let has_intervals = lines.iter().any(|line| !line.intervals.is_empty());
        let caption = if has_intervals { "Whiskers are 95% intervals." } else { "" };
        let plot =
            Plot::Lines(Lines { x: x(), y: Scale::new(metric.label, metric.unit), lines, dots, ..Lines::default() });
        Chart::new(&format!("{} by {}", metric.label, short_key(key)), caption, plot)
    };
    let metrics: &[Metric] = match is_telling(entries, TOTAL) || is_telling(entries, CONNECTION) {
        true => &[TOTAL, P99, CONNECTION, TRANSMISSION, HIT_RATIO, ORIGIN_BYTES],
        false => &[HOPS, HIT_RATIO, ORIGIN_BYTES],
    };
    Block::Charts(metrics.iter().copied().filter(|&metric| is_telling(entries, metric)).filter_map(chart).collect())
}
