//! The figures that sum a run up, and how they are written.

use cachetree_experiment::results::{Estimate, Run};

use super::chart::{Scale, Unit};

#[derive(Clone, Copy)]
pub(super) struct Metric {
    /// Its key in summaries and comparisons.
    pub(super) path: &'static str,
    pub(super) label: &'static str,
    pub(super) unit: Unit,
    pub(super) of: fn(&Run) -> Option<f64>,
}

const fn metric(path: &'static str, label: &'static str, unit: Unit, of: fn(&Run) -> Option<f64>) -> Metric {
    Metric { path, label, unit, of }
}

pub(super) const TOTAL: Metric =
    metric("total_ms.mean", "Mean total time", Unit::Ms, |run| Some(run.total_ms.as_ref()?.mean));
pub(super) const CONNECTION: Metric =
    metric("connection_ms.mean", "Connection time", Unit::Ms, |run| Some(run.connection_ms.as_ref()?.mean));
pub(super) const TRANSMISSION: Metric =
    metric("transmission_ms.mean", "Transmission time", Unit::Ms, |run| Some(run.transmission_ms.as_ref()?.mean));
pub(super) const P99: Metric = metric("total_ms.p99", "p99 of total time", Unit::Ms, |run| run.total_ms.as_ref()?.p99);
pub(super) const HIT_RATIO: Metric = metric("hit_ratio", "Hit ratio", Unit::Share, |run| run.hit_ratio);
pub(super) const HOPS: Metric = metric("mean_hops", "Mean hop count", Unit::Number, |run| run.mean_hops);
pub(super) const ORIGIN_BYTES: Metric =
    metric("origin.bytes", "Origin traffic", Unit::Bytes, |run| run.origin.as_ref()?.bytes);

impl Metric {
    pub(super) fn scale(self) -> Scale {
        Scale::new(self.label, self.unit)
    }

    /// Its label within a sentence.
    pub(super) fn name(self) -> String {
        self.label.to_lowercase()
    }
}

impl Unit {
    /// To three significant digits, or to the unit.
    pub(super) fn text(self, value: f64) -> String {
        match self {
            Self::Number => digits(value),
            Self::Ms => format!("{} ms", digits(value)),
            Self::Seconds => format!("{} s", digits(value)),
            // Nearly all must not read as all.
            Self::Share if (0.999..1.0).contains(&value) => format!("{:.2}%", (1e4 * value).floor() / 100.0),
            Self::Share => format!("{}%", digits(100.0 * value)),
            Self::Bytes => {
                let step = ((value.abs() / 0.9995).log10() / 3.0).clamp(0.0, 5.0) as usize;
                format!("{} {}", digits(value / 1e3f64.powi(step as i32)), ["B", "kB", "MB", "GB", "TB", "PB"][step])
            }
        }
    }

    /// With half its interval's width, if it has one.
    pub(super) fn estimate_text(self, estimate: Estimate) -> String {
        match estimate.ci95 {
            Some((low, high)) => format!("{} ± {}", self.text(estimate.mean), self.text((high - low) / 2.0)),
            None => self.text(estimate.mean),
        }
    }
}

fn digits(value: f64) -> String {
    if value.abs() < 5e-7 {
        return "0".to_owned();
    }
    let decimals = (2.0 - (value.abs() / 0.9995).log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

/// With commas between thousands.
pub(super) fn count_text(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", count_text(count / 1000), count % 1000),
    }
}
