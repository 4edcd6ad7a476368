//! Everything about one point, and the menu of points in a sweep.

use cachetree_experiment::results::Unit;

use super::chart::{Bars, Chart, Part, Plot, Scale};
use super::document::Block;
use super::{curves, is_telling, section, spread, tables, timeline, tree};
use crate::study::metric::{CONNECTION, Metric, TOTAL, TRANSMISSION};
use crate::study::{Entry, Point, Ranking, Study};
use crate::words::distinct;

/// The points of a large sweep are thinned out to about this many bytes of page.
const BUDGET: usize = 2_000_000;

pub(super) fn blocks(study: &Study) -> Vec<Block> {
    let metric = study.ranking().map_or(TOTAL, |ranking| ranking.metric);
    let of_point = |point| of_point(point, metric);
    let points = match study.points.as_slice() {
        [] => return Vec::new(),
        [only] => return of_point(only),
        points => points,
    };
    let size = |point| of_point(point).iter().map(|block| block.to_string().len()).sum::<usize>();
    let fit = (BUDGET / spread(points, 3).map(size).max().unwrap_or(1)).max(2);
    let mut blocks = vec![Block::Heading("One point in detail".to_owned())];
    if fit < points.len() {
        let all = points.len();
        blocks.push(Block::Text(format!("To keep the page small, the menu has {fit} of the {all} points.")));
    }
    blocks.push(Block::Choice("Point", spread(points, fit).map(|point| (point.label(), of_point(point))).collect()));
    blocks
}

/// `metric` is the one that decides.
fn of_point(point: &Point, metric: Metric) -> Vec<Block> {
    let entries: Vec<_> = point.entries.iter().collect();
    let mut blocks = vec![tables::summary(&entries)];
    if entries.iter().any(|entry| entry.runs.len() > 1) {
        let note = "Tables and bars are means over the replications. The tree and the curves show the first one.";
        blocks.push(Block::Aside(note.to_owned()));
    }
    // A fault is the story of its run, and so comes first.
    let mut timeline = section("Over time", timeline::charts(&entries));
    if entries.iter().any(|entry| !entry.first.events.is_empty()) {
        blocks.append(&mut timeline);
    }
    blocks.extend(trees(point, metric));
    blocks.extend(section("What clients feel", [times(&entries), curves::distribution(&entries)]));
    blocks.extend(section("Where requests go", [served(&entries)].into_iter().chain(curves::by_level(&entries))));
    blocks.extend(section("By document", curves::by_document(&entries)));
    blocks.extend(timeline);
    blocks.extend(fidelity(&entries));
    blocks
}

/// The winner's comes first.
fn trees(point: &Point, metric: Metric) -> Vec<Block> {
    let winner = Ranking::new(point.contenders(), metric).map(|ranking| ranking.best().entry.color);
    let mut entries: Vec<_> = point.entries.iter().collect();
    entries.sort_by_key(|entry| Some(entry.color) != winner);
    let option = |entry: &&Entry| Some((entry.label(), vec![Block::Charts(vec![tree::chart(entry)?])]));
    match entries.iter().filter_map(option).collect::<Vec<_>>() {
        options if options.is_empty() => Vec::new(),
        options => vec![Block::Heading("The tree".to_owned()), Block::Choice("Scheme", options)],
    }
}

fn times(entries: &[&Entry]) -> Option<Chart> {
    let timed: Vec<_> = entries.iter().filter(|entry| entry.estimate(CONNECTION).is_some()).collect();
    let parts =
        [CONNECTION, TRANSMISSION].into_iter().filter(|&metric| is_telling(entries, metric)).map(|metric| Part {
            name: metric.name(),
            color: Some(0),
            pale: metric == TRANSMISSION,
            values: timed.iter().map(|entry| Some(entry.estimate(metric)?.mean)).collect(),
        });
    let bars = Bars {
        x: Scale::new("Mean time", Unit::Milliseconds),
        rows: timed.iter().map(|entry| entry.label()).collect(),
        parts: parts.collect(),
        intervals: timed.iter().map(|entry| entry.estimate(TOTAL)?.ci95).collect(),
    };
    let (title, caption) = match is_telling(entries, TRANSMISSION) {
        true => (
            "Connection and transmission time",
            "Connection time runs to the first byte, and transmission time from there to the last.",
        ),
        false => ("Connection time", "Connection time runs to the first byte."),
    };
    Chart::new(title, caption, Plot::Bars(bars))
}

fn served(entries: &[&Entry]) -> Option<Chart> {
    /// More cannot be told apart, as on a map where each site is its own tier.
    const TIERS: usize = 7;
    // Tools such as `jq -S` reorder the keys of `tiers`, but not the list of levels.
    let runs = entries.iter().map(|entry| entry.first);
    let tiers = distinct(runs.flat_map(|run| run.levels.iter().map(|level| &level.tier).chain(run.tiers.keys())));
    let (named, others) = tiers.split_at(if tiers.len() > TIERS + 1 { TIERS } else { tiers.len() });
    let part = |name: &str, keys: &[String], color, pale| {
        let share = |entry: &&Entry| {
            entry.mean(|run| keys.iter().filter_map(|key| run.served_by.get(key)).copied().reduce(|a, b| a + b))
        };
        Part { name: name.to_owned(), color, pale, values: entries.iter().map(share).collect() }
    };
    let keys = |tier: &String| [tier.clone(), format!("{tier}-peer")];
    let mut parts = Vec::new();
    for (color, [own, peer]) in named.iter().copied().map(keys).enumerate() {
        parts.extend([(own, false), (peer, true)].map(|(key, pale)| part(&key.clone(), &[key], Some(color), pale)));
    }
    let other_keys: Vec<_> = others.iter().copied().flat_map(keys).collect();
    parts.push(part(&format!("{} other tiers", others.len()), &other_keys, Some(TIERS), false));
    parts.push(part("origin", &["origin".to_owned()], None, false));
    parts.retain(|part| part.values.iter().any(Option::is_some));

    let rows = entries.iter().map(|entry| entry.label()).collect();
    let bars = Bars { x: Scale::new("Share of requests", Unit::Share), rows, parts, intervals: Vec::new() };
    let caption = "From the edge to the origin. A peer is a cache beside the request's own path.";
    Chart::new("Where requests were served", caption, Plot::Bars(bars))
}

fn fidelity(entries: &[&Entry]) -> Vec<Block> {
    let emulated: Vec<_> = entries.iter().copied().filter(|entry| entry.first.fidelity.is_some()).collect();
    if emulated.is_empty() {
        return Vec::new();
    }
    let text = "Emulated times are read from the wall clock. Lag is the part of them that the machine added to the \
                emulated network's.";
    vec![Block::Heading("Fidelity".to_owned()), Block::Text(text.to_owned()), tables::fidelity(&emulated)]
}
