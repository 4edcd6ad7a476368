//! The runs of all folders, grouped as the page shows them.

use std::collections::HashMap;

use cachetree_experiment::Engine;
use cachetree_experiment::results::{
    Comparison, Estimate, Expectation, Parameters, Results, Run, Status, Summary, Verdict, describe,
};

use super::chart::{Line, Stroke};
use super::distinct;
use super::metric::Metric;

pub(super) struct Study<'a> {
    pub(super) folders: &'a [(String, &'a Results)],
    pub(super) points: Vec<Point<'a>>,
}

/// One choice of the swept keys' values.
pub(super) struct Point<'a> {
    pub(super) parameters: &'a Parameters,
    /// By colour, then by engine.
    pub(super) entries: Vec<Entry<'a>>,
}

/// The replications of one scheme in one engine.
pub(super) struct Entry<'a> {
    pub(super) folder: usize,
    /// The scheme, and its folder if there are several.
    pub(super) name: String,
    pub(super) color: usize,
    /// Its engine and the stroke for it, if the page has several engines.
    pub(super) variant: Option<(Engine, Stroke)>,
    pub(super) first: &'a Run,
    pub(super) runs: Vec<&'a Run>,
    summary: Option<&'a Summary>,
    /// Those that name its scheme first.
    pub(super) comparisons: Vec<&'a Comparison>,
}

impl<'a> Study<'a> {
    pub(super) fn new(folders: &'a [(String, &'a Results)]) -> Self {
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

    /// Each with its folder.
    pub(super) fn unmet_expectations(&self) -> impl Iterator<Item = (usize, &Expectation)> {
        let all =
            (0..).zip(self.folders).flat_map(|(folder, (_, it))| it.expectations.iter().map(move |it| (folder, it)));
        all.filter(|(_, it)| matches!(it.status, Status::Failed | Status::Unmeasured))
    }

    /// `text`, after the label of its folder if there are several.
    pub(super) fn in_folder(&self, folder: usize, text: &str) -> String {
        if self.folders.len() > 1 { format!("{}: {text}", self.folders[folder].0) } else { text.to_owned() }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.points.iter().flat_map(|point| &point.entries)
    }
}

impl<'a> Point<'a> {
    fn entry(&mut self, folder: usize, scheme: &str, engine: Engine) -> Option<&mut Entry<'a>> {
        self.entries.iter_mut().find(|it| it.folder == folder && it.first.scheme == scheme && it.first.engine == engine)
    }

    pub(super) fn label(&self) -> String {
        if self.parameters.is_empty() { "no swept key".to_owned() } else { describe(self.parameters) }
    }

    /// Of each folder, the entries of the engine that is closest to a real system.
    pub(super) fn contenders(&self) -> impl Iterator<Item = &Entry<'a>> {
        let outranks = |a: &Entry, b: &Entry| a.folder == b.folder && a.first.engine < b.first.engine;
        self.entries.iter().filter(move |entry| !self.entries.iter().any(|other| outranks(other, entry)))
    }
}

impl Entry<'_> {
    /// Its name, and its engine if the page has several.
    pub(super) fn label(&self) -> String {
        self.variant.map_or_else(|| self.name.clone(), |(engine, _)| format!("{}, {engine}", self.name))
    }

    /// Its name, and the point if there is a sweep.
    pub(super) fn placed_name(&self) -> String {
        match &self.first.parameters {
            parameters if parameters.is_empty() => self.name.clone(),
            parameters => format!("{} at {}", self.name, describe(parameters)),
        }
    }

    /// Over the replications that know it.
    pub(super) fn mean(&self, of: impl Fn(&Run) -> Option<f64>) -> Option<f64> {
        let values: Vec<f64> = self.runs.iter().filter_map(|run| of(run)).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    }

    pub(super) fn estimate(&self, metric: Metric) -> Option<Estimate> {
        match self.summary {
            Some(summary) => summary.metrics.get(metric.path).copied(),
            None => Some(Estimate { mean: self.mean(|run| run.metrics().get(metric.path).copied())?, ci95: None }),
        }
    }

    /// Over all replications.
    pub(super) fn sum(&self, of: impl Fn(&Run) -> Option<u64>) -> u64 {
        self.runs.iter().filter_map(|run| of(run)).fold(0, u64::saturating_add)
    }

    /// The share of its requests that failed, if any did.
    pub(super) fn failed(&self) -> Option<f64> {
        let errors = self.sum(|run| run.errors);
        (errors > 0).then(|| errors as f64 / self.sum(|run| run.requests).max(errors) as f64)
    }

    pub(super) fn is_degraded(&self) -> bool {
        self.runs.iter().filter_map(|run| run.fidelity.as_ref()).any(|it| it.verdict == Verdict::Degraded)
    }

    pub(super) fn line(&self, points: Vec<(f64, f64)>) -> Line {
        Line {
            name: self.name.clone(),
            variant: self.variant.map(|(engine, _)| engine.to_string()),
            color: self.color,
            stroke: self.variant.map(|(_, stroke)| stroke).unwrap_or_default(),
            points,
            intervals: Vec::new(),
        }
    }
}
