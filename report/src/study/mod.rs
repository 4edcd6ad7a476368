//! The runs of all folders, grouped and ranked once for both the terminal and the page.

mod axis;
mod change;
mod entry;
mod episode;
pub(crate) mod metric;
mod ranking;
mod stretch;

use std::collections::HashMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Expectation, Parameters, Results, Status, describe};

pub(crate) use self::axis::Axis;
pub(crate) use self::change::Change;
pub(crate) use self::entry::{Entry, Stroke};
pub(crate) use self::episode::{Episode, Recovery, episodes};
use self::metric::{HIT_RATIO, TOTAL};
pub(crate) use self::ranking::{Lead, Ranked, Ranking};
pub(crate) use self::stretch::{Load, Stretch, step_s, stretches};
use crate::words::{distinct, share_text};

pub(crate) struct Study<'a> {
    pub(crate) folders: &'a [(String, &'a Results)],
    pub(crate) points: Vec<Point<'a>>,
}

/// One choice of the swept keys' values.
pub(crate) struct Point<'a> {
    pub(crate) parameters: &'a Parameters,
    /// By colour, then by engine.
    pub(crate) entries: Vec<Entry<'a>>,
}

impl<'a> Study<'a> {
    pub(crate) fn new(folders: &'a [(String, &'a Results)]) -> Self {
        let runs = || {
            (0..)
                .zip(folders)
                .flat_map(|(folder, (_, it))| it.runs.iter().chain(&it.models).map(move |run| (folder, run)))
        };
        let schemes = distinct(runs().map(|(_, run)| &run.scheme));
        let mut colors = distinct(runs().map(|(folder, run)| (folder, &run.scheme)));
        colors.sort_by_key(|&(_, scheme)| schemes.iter().position(|&it| it == scheme));
        let engines = distinct(runs().map(|(_, run)| run.engine));
        let variant = |engine| {
            let stroke = match engine {
                Engine::Model => Stroke::Dotted,
                Engine::Simulate if engines.contains(&Engine::Emulate) => Stroke::Dashed,
                _ => Stroke::Solid,
            };
            (engines.len() > 1).then_some((engine, stroke))
        };

        let (mut points, mut places) = (Vec::new(), HashMap::new());
        for (folder, run) in runs() {
            let place = *places.entry(&run.parameters).or_insert_with(|| {
                points.push(Point { parameters: &run.parameters, entries: Vec::new() });
                points.len() - 1
            });
            match points[place].entry(folder, &run.scheme, run.engine) {
                Some(entry) => entry.runs.push(run),
                None => points[place].entries.push(Entry {
                    folder,
                    name: match folders {
                        [_] => run.scheme.clone(),
                        _ if schemes.len() == 1 => folders[folder].0.clone(),
                        _ => format!("{} ({})", run.scheme, folders[folder].0),
                    },
                    color: colors.iter().position(|&key| key == (folder, &run.scheme)).unwrap_or(0),
                    variant: variant(run.engine),
                    first: run,
                    runs: vec![run],
                    summary: None,
                    comparisons: Vec::new(),
                }),
            }
        }
        for (folder, (_, results)) in folders.iter().enumerate() {
            let place = |parameters| places.get(parameters).copied();
            for it in &results.summary {
                if let Some(entry) =
                    place(&it.parameters).and_then(|at| points[at].entry(folder, &it.scheme, it.engine))
                {
                    entry.summary = Some(it);
                }
            }
            for it in &results.comparisons {
                let entry = place(&it.parameters).and_then(|at| points[at].entry(folder, &it.schemes.0, it.engine));
                entry.into_iter().for_each(|entry| entry.comparisons.push(it));
            }
        }
        points.iter_mut().for_each(|point| point.entries.sort_by_key(|entry| (entry.color, entry.first.engine)));
        Self { folders, points }
    }

    /// The contenders of all points, by total time if that says anything, and otherwise by hit ratio.
    ///
    /// Times leave out failed requests, so they do not rank an outage.
    pub(crate) fn ranking(&'a self) -> Option<Ranking<'a>> {
        let contenders = || self.points.iter().flat_map(Point::contenders);
        let is_timed = |entry: &Entry| entry.estimate(TOTAL).is_some() && !entry.has_outage();
        let by_time = Ranking::new(contenders(), TOTAL).filter(|it| contenders().all(is_timed) && !it.is_timeless());
        by_time.or_else(|| Ranking::new(contenders(), HIT_RATIO))
    }

    /// The swept keys that have several values, those with the most first.
    pub(crate) fn axes(&self) -> Vec<Axis<'a>> {
        let keys = distinct(self.points.iter().flat_map(|point| point.parameters.keys()));
        let axis =
            |key: &'a String| Axis::new(key, distinct(self.points.iter().filter_map(|it| it.parameters.get(key))));
        let mut axes: Vec<_> = keys.into_iter().map(axis).filter(|axis| axis.values.len() > 1).collect();
        axes.sort_by_key(|axis| std::cmp::Reverse(axis.values.len()));
        axes
    }

    /// Whether `replications` is worth advising: not if they were made already, or would replay the same trace.
    pub(crate) fn wants_replications(&self) -> bool {
        self.folders.iter().all(|(_, it)| it.traces.is_empty()) && self.entries().any(Entry::is_one_measurement)
    }

    /// A sentence on the hits that joined a fetch in flight, if they are enough to make the hit ratio mislead.
    pub(crate) fn on_collapsed_hits(&self) -> Option<String> {
        const NOTABLE: f64 = 0.1;
        let shares: Vec<_> = self.entries().filter_map(|entry| Some((entry.collapsed()?, entry))).collect();
        let &(most, entry) = shares.iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 >= NOTABLE)?;
        let share = match share_text(most) {
            text if shares.iter().all(|it| share_text(it.0) == text) => format!("{text} of the hits"),
            text => format!("Up to {text} of the hits (with {})", entry.placed_name()),
        };
        Some(format!("{share} were collapsed: they joined a fetch in flight, and may have waited as long as a miss."))
    }

    /// Each with its folder.
    pub(crate) fn unmet_expectations(&self) -> impl Iterator<Item = (usize, &Expectation)> {
        let all =
            (0..).zip(self.folders).flat_map(|(folder, (_, it))| it.expectations.iter().map(move |it| (folder, it)));
        all.filter(|(_, it)| matches!(it.status, Status::Failed | Status::Unmeasured))
    }

    /// `text`, after the label of its folder if there are several.
    pub(crate) fn in_folder(&self, folder: usize, text: &str) -> String {
        if self.folders.len() > 1 { format!("{}: {text}", self.folders[folder].0) } else { text.to_owned() }
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.points.iter().flat_map(|point| &point.entries)
    }
}

impl<'a> Point<'a> {
    fn entry(&mut self, folder: usize, scheme: &str, engine: Engine) -> Option<&mut Entry<'a>> {
        self.entries.iter_mut().find(|it| it.folder == folder && it.first.scheme == scheme && it.first.engine == engine)
    }

    pub(crate) fn label(&self) -> String {
        if self.parameters.is_empty() { "no swept key".to_owned() } else { describe(self.parameters) }
    }

    pub(crate) fn of_engine(&self, engine: Engine) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(move |entry| entry.first.engine == engine)
    }

    /// What the others are measured against: in the first folder, the scheme that does without a shared cache.
    pub(crate) fn baseline(&self) -> Option<&Entry<'a>> {
        let preference = |entry: &Entry| ["direct", "edge-only"].iter().position(|&it| it == entry.first.scheme);
        self.contenders().min_by_key(|entry| (entry.folder, preference(entry).unwrap_or(usize::MAX)))
    }

    /// Of each folder, the entries of the engine that is closest to a real system.
    pub(crate) fn contenders(&self) -> impl Iterator<Item = &Entry<'a>> {
        let outranks = |a: &Entry, b: &Entry| a.folder == b.folder && a.first.engine < b.first.engine;
        self.entries.iter().filter(move |entry| !self.entries.iter().any(|other| outranks(other, entry)))
    }
}
