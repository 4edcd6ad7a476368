//! The figures that sum a run up.

use cachetree_experiment::results::Unit;

use crate::table::figure;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Metric {
    /// Its key in summaries and comparisons.
    pub(crate) path: &'static str,
    pub(crate) label: &'static str,
    pub(crate) unit: Unit,
}

const fn time(path: &'static str, label: &'static str) -> Metric {
    Metric { path, label, unit: Unit::Milliseconds }
}

pub(crate) const TOTAL: Metric = time("total_ms.mean", "Mean total time");
pub(crate) const CONNECTION: Metric = time("connection_ms.mean", "Connection time");
pub(crate) const TRANSMISSION: Metric = time("transmission_ms.mean", "Transmission time");
pub(crate) const P99: Metric = time("total_ms.p99", "p99 of total time");
pub(crate) const LAG: Metric = time("fidelity.lag_ms.mean", "Mean lag");
pub(crate) const HIT_RATIO: Metric = Metric { path: "hit_ratio", label: "Hit ratio", unit: Unit::Share };
pub(crate) const HOPS: Metric = Metric { path: "mean_hops", label: "Mean hop count", unit: Unit::Count };
pub(crate) const ORIGIN_BYTES: Metric = Metric { path: "origin.bytes", label: "Origin traffic", unit: Unit::Bytes };

impl Metric {
    /// Its label within a sentence.
    pub(crate) fn name(self) -> String {
        self.label.to_lowercase()
    }

    /// No line breaks between the number and its unit.
    pub(crate) fn text(self, value: f64) -> String {
        figure(value, self.unit).replace(' ', "\u{a0}")
    }

    pub(crate) fn more_is_better(self) -> bool {
        self == HIT_RATIO
    }

    /// Such as `lowest mean total time`.
    pub(crate) fn superlative(self) -> String {
        format!("{} {}", if self.more_is_better() { "highest" } else { "lowest" }, self.name())
    }
}
