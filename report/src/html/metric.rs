//! The figures that sum a run up.

use cachetree_experiment::results::Unit;

use super::chart::Scale;
use crate::table::figure;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Metric {
    /// Its key in summaries and comparisons.
    pub(super) path: &'static str,
    pub(super) label: &'static str,
    pub(super) unit: Unit,
}

const fn time(path: &'static str, label: &'static str) -> Metric {
    Metric { path, label, unit: Unit::Milliseconds }
}

pub(super) const TOTAL: Metric = time("total_ms.mean", "Mean total time");
pub(super) const CONNECTION: Metric = time("connection_ms.mean", "Connection time");
pub(super) const TRANSMISSION: Metric = time("transmission_ms.mean", "Transmission time");
pub(super) const P99: Metric = time("total_ms.p99", "p99 of total time");
pub(super) const HIT_RATIO: Metric = Metric { path: "hit_ratio", label: "Hit ratio", unit: Unit::Share };
pub(super) const HOPS: Metric = Metric { path: "mean_hops", label: "Mean hop count", unit: Unit::Count };
pub(super) const ORIGIN_BYTES: Metric = Metric { path: "origin.bytes", label: "Origin traffic", unit: Unit::Bytes };

impl Metric {
    pub(super) fn scale(self) -> Scale {
        Scale::new(self.label, self.unit)
    }

    /// Its label within a sentence.
    pub(super) fn name(self) -> String {
        self.label.to_lowercase()
    }

    /// No line breaks between the number and its unit.
    pub(super) fn text(self, value: f64) -> String {
        figure(value, self.unit).replace(' ', "\u{a0}")
    }

    pub(super) fn more_is_better(self) -> bool {
        self == HIT_RATIO
    }

    /// Such as `lowest mean total time`.
    pub(super) fn superlative(self) -> String {
        format!("{} {}", if self.more_is_better() { "highest" } else { "lowest" }, self.name())
    }
}

pub(super) fn count_text(count: u64) -> String {
    figure(count as f64, Unit::Count)
}

pub(super) fn share_text(share: f64) -> String {
    if share > 0.0 && share < 0.0005 { "less than 0.1%".to_owned() } else { figure(share, Unit::Share) }
}
