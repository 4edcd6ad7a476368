//! One scheme at one point, as one engine answered it.

use cachetree_experiment::Engine;
use cachetree_experiment::results::{Comparison, Estimate, Run, Summary, Verdict};
use serde::Serialize;

use super::metric::{CONNECTION, LAG, Metric, P90, P95, TOTAL};
use crate::words::settings;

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
    pub(super) summary: Option<&'a Summary>,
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

impl<'a> Entry<'a> {
    /// Its name, and its engine if the study has several.
    pub(crate) fn label(&self) -> String {
        self.variant.map_or_else(|| self.name.clone(), |(engine, _)| format!("{}, {engine}", self.name))
    }

    /// Its name, and the point if there is a sweep.
    pub(crate) fn placed_name(&self) -> String {
        match &self.first.parameters {
            parameters if parameters.is_empty() => self.name.clone(),
            parameters => format!("{} at {}", self.name, settings(parameters)),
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

    pub(crate) fn value(&self, metric: Metric) -> Option<f64> {
        Some(self.estimate(metric)?.mean)
    }

    /// The percentile that stands for slow requests. Earlier releases stored no p95.
    pub(crate) fn tail(&self) -> Metric {
        if self.value(P95).is_some() { P95 } else { P90 }
    }

    /// Whether its caches ask each other.
    pub(crate) fn has_peers(&self) -> bool {
        self.first.scheme == "distributed" || self.first.scheme.starts_with("hybrid")
    }

    /// Whether so many requests failed that the times of the others, and the origin's load, would flatter it.
    pub(crate) fn has_outage(&self) -> bool {
        self.failed().is_some_and(|share| share >= 0.01)
    }

    /// Whether its requests spent time on the network, beyond the emulator's lag.
    pub(crate) fn is_timed(&self) -> bool {
        self.value(TOTAL).or(self.value(CONNECTION)).is_some_and(|ms| ms > self.value(LAG).unwrap_or(0.0) + 1e-9)
    }

    /// The paired test against `other`, if both ran on the same requests.
    pub(crate) fn comparison(&self, other: &Self, metric: Metric) -> Option<&'a Comparison> {
        let paired = |one: &Self, other: &Self| {
            one.comparisons.iter().copied().find(|it| it.metric == metric.path && it.schemes.1 == other.first.scheme)
        };
        if self.folder != other.folder || self.first.parameters != other.first.parameters {
            return None;
        }
        paired(self, other).or_else(|| paired(other, self))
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
    pub(super) fn collapsed(&self) -> Option<f64> {
        let hits = self.mean(|run| Some(run.hit_ratio? * run.requests? as f64)).filter(|&hits| hits > 0.0)?;
        Some(self.mean(|run| Some(run.collapsed? as f64))? / hits)
    }

    pub(super) fn is_one_measurement(&self) -> bool {
        self.first.engine != Engine::Model && self.runs.len() == 1
    }

    pub(crate) fn is_degraded(&self) -> bool {
        self.runs.iter().filter_map(|run| run.fidelity.as_ref()).any(|it| it.verdict == Verdict::Degraded)
    }
}
