//! The figures that sum a run up.

use cachetree_experiment::results::Unit;

use crate::figures::figure;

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
pub(crate) const P50: Metric = time("total_ms.p50", "p50 of total time");
pub(crate) const P90: Metric = time("total_ms.p90", "p90 of total time");
pub(crate) const P95: Metric = time("total_ms.p95", "p95 of total time");
pub(crate) const MISS_FIRST_BYTE: Metric = time("misses.connection_ms.p50", "Median time to a miss's first byte");
pub(crate) const MISS_TOTAL: Metric = time("misses.total_ms.p50", "Median time of a miss");
pub(crate) const P99: Metric = time("total_ms.p99", "p99 of total time");
pub(crate) const LAG: Metric = time("fidelity.lag_ms.mean", "Mean lag");
pub(crate) const HIT_RATIO: Metric = Metric { path: "hit_ratio", label: "Hit ratio", unit: Unit::Share };
pub(crate) const HOPS: Metric = Metric { path: "mean_hops", label: "Mean hop count", unit: Unit::Count };
pub(crate) const ERRORS: Metric = Metric { path: "errors", label: "Failed requests", unit: Unit::Count };
pub(crate) const REQUESTS: Metric = Metric { path: "requests", label: "Requests", unit: Unit::Count };
pub(crate) const COST: Metric = Metric { path: "cost.monthly", label: "Monthly cost", unit: Unit::Money };
pub(crate) const ORIGIN_COST: Metric = Metric { path: "origin.cost", label: "Origin's cost", unit: Unit::Money };
pub(crate) const OFFLOAD: Metric = Metric { path: "origin.offload", label: "Offload", unit: Unit::Share };
pub(crate) const BYTE_OFFLOAD: Metric =
    Metric { path: "origin.byte_offload", label: "Byte offload", unit: Unit::Share };
pub(crate) const ORIGIN_REQUESTS: Metric =
    Metric { path: "origin.requests", label: "Origin requests", unit: Unit::Count };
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
        let word = match self {
            HIT_RATIO => "highest",
            ORIGIN_REQUESTS => "fewest",
            _ => "lowest",
        };
        format!("{word} {}", self.name())
    }
}
