//! The runs of all folders, grouped and ranked once for both the terminal and the page.

pub(crate) mod metric;
mod ranking;
mod stretch;

use std::collections::HashMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{
    Comparison, Estimate, Expectation, Parameters, Results, Run, Status, Summary, Verdict, describe,
};
use serde::Serialize;

use self::metric::{HIT_RATIO, Metric, TOTAL};
pub(crate) use self::ranking::{Lead, Ranked, Ranking};
pub(crate) use self::stretch::{Stretch, step_s, stretches};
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

/// The replications of one scheme in one engine.
pub(crate) struct Entry<'a> {
    pub(crate) folder: usize,
    /// The scheme, and its folder if there are several.
    pub(crate) name: String,
    pub(crate) color: usize,
    /// Its engine and the stroke for it, if the study has several engines.
    pub(crate) variant: Option<(Engine, Stroke)>,
    pub(crate) first: &'a Run,
    pub(crate) runs: Vec<&'a Run>,
    summary: Option<&'a Summary>,
    /// Those that name its scheme first.
    pub(crate) comparisons: Vec<&'a Comparison>,
}

#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stroke {
    #[default]
    Solid,
    Dashed,
    Dotted,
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
    pub(crate) fn ranking(&'a self) -> Option<Ranking<'a>> {
        let contenders = || self.points.iter().flat_map(Point::contenders);
        let is_timed = |entry: &Entry| entry.estimate(TOTAL).is_some() || entry.failed().is_some();
        let by_time = Ranking::new(contenders(), TOTAL).filter(|it| contenders().all(is_timed) && !it.is_timeless());
        by_time.or_else(|| Ranking::new(contenders(), HIT_RATIO))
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

    /// Of each folder, the entries of the engine that is closest to a real system.
    pub(crate) fn contenders(&self) -> impl Iterator<Item = &Entry<'a>> {
        let outranks = |a: &Entry, b: &Entry| a.folder == b.folder && a.first.engine < b.first.engine;
        self.entries.iter().filter(move |entry| !self.entries.iter().any(|other| outranks(other, entry)))
    }
}

impl Entry<'_> {
    /// Its name, and its engine if the study has several.
    pub(crate) fn label(&self) -> String {
        self.variant.map_or_else(|| self.name.clone(), |(engine, _)| format!("{}, {engine}", self.name))
    }

    /// Its name, and the point if there is a sweep.
    pub(crate) fn placed_name(&self) -> String {
        match &self.first.parameters {
            parameters if parameters.is_empty() => self.name.clone(),
            parameters => format!("{} at {}", self.name, describe(parameters)),
        }
    }

    /// Over the replications that know it.
    pub(crate) fn mean(&self, of: impl Fn(&Run) -> Option<f64>) -> Option<f64> {
        let values: Vec<f64> = self.runs.iter().filter_map(|run| of(run)).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    }

    pub(crate) fn estimate(&self, metric: Metric) -> Option<Estimate> {
        match self.summary {
            Some(summary) => summary.metrics.get(metric.path).copied(),
            None => Some(Estimate { mean: self.mean(|run| run.metrics().get(metric.path).copied())?, ci95: None }),
        }
    }

    /// Over all replications.
    pub(crate) fn sum(&self, of: impl Fn(&Run) -> Option<u64>) -> u64 {
        self.runs.iter().filter_map(|run| of(run)).fold(0, u64::saturating_add)
    }

    /// The share of its requests that failed, if any did.
    pub(crate) fn failed(&self) -> Option<f64> {
        let errors = self.sum(|run| run.errors);
        (errors > 0).then(|| errors as f64 / self.sum(|run| run.requests).max(errors) as f64)
    }

    /// The share of its hits that joined a fetch in flight.
    fn collapsed(&self) -> Option<f64> {
        let hits = self.mean(|run| Some(run.hit_ratio? * run.requests? as f64)).filter(|&hits| hits > 0.0)?;
        Some(self.mean(|run| Some(run.collapsed? as f64))? / hits)
    }

    fn is_one_measurement(&self) -> bool {
        self.first.engine != Engine::Model && self.runs.len() == 1
    }

    pub(crate) fn is_degraded(&self) -> bool {
        self.runs.iter().filter_map(|run| run.fidelity.as_ref()).any(|it| it.verdict == Verdict::Degraded)
    }
}
