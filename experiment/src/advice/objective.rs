//! What advice makes as low as it can.

use std::str::FromStr;

use cachetree_scenario::Invalid;

use crate::results::{Run, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objective {
    Mean,
    P90,
    P95,
    P99,
    OriginBytes,
    OriginRequests,
    Cost,
}

const NAMES: [(&str, Objective); 7] = [
    ("mean", Objective::Mean),
    ("p90", Objective::P90),
    ("p95", Objective::P95),
    ("p99", Objective::P99),
    ("origin-bytes", Objective::OriginBytes),
    ("origin-requests", Objective::OriginRequests),
    ("cost", Objective::Cost),
];

impl Objective {
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().map(|(name, _)| name)
    }

    /// Its name in words, its metric and its unit.
    pub fn measure(self) -> (&'static str, &'static str, Unit) {
        match self {
            Self::Mean => ("mean time", "total_ms.mean", Unit::Milliseconds),
            Self::P90 => ("p90 time", "total_ms.p90", Unit::Milliseconds),
            Self::P95 => ("p95 time", "total_ms.p95", Unit::Milliseconds),
            Self::P99 => ("p99 time", "total_ms.p99", Unit::Milliseconds),
            Self::OriginBytes => ("origin traffic", "origin.bytes", Unit::Bytes),
            Self::OriginRequests => ("number of origin requests", "origin.requests", Unit::Count),
            Self::Cost => ("monthly cost", "cost.monthly", Unit::Money),
        }
    }

    pub fn is_time(self) -> bool {
        self.measure().2 == Unit::Milliseconds
    }

    pub(super) fn of(self, run: &Run) -> Option<f64> {
        run.metrics().get(self.measure().1).copied()
    }
}

impl FromStr for Objective {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        let known = NAMES.into_iter().find(|(known, _)| *known == name).map(|(_, objective)| objective);
        known.ok_or_else(|| Invalid::unknown("thing to minimize", name, Self::names()))
    }
}
