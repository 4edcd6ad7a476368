//! Closed forms for layered caches.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! [`predict`] answers a scenario with the model whose assumptions it meets, or says which assumption it breaks.
//! [`rodriguez`], [`che`] and [`hou`] offer each paper's formulas on plain numbers: seconds, bytes, and rates per
//! second.

pub mod che;
pub mod hou;
mod predict;
pub mod rodriguez;
mod zipf;

pub use predict::{BestK, LevelPrediction, PopularityPoint, Prediction, TierPrediction, predict, size_uplinks};
pub use zipf::Zipf;

/// Which caches store, and which ask each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cooperation {
    /// Every tier stores, and a miss goes to the parent.
    Hierarchical,
    /// Only the leaves store, and all of them are one group.
    Distributed,
    /// Only the leaves store, and a miss goes to the origin.
    EdgeOnly,
    /// Every tier stores, and aligned blocks of this many caches are asked before their parent.
    Hybrid(u32),
}

impl Cooperation {
    fn only_leaves_store(self) -> bool {
        matches!(self, Self::Distributed | Self::EdgeOnly)
    }
}

/// No closed form applies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Declined {
    /// The assumption that is broken, for the model that comes closest.
    pub reason: String,
}

impl Declined {
    fn by(source: &str, assumption: impl std::fmt::Display) -> Self {
        Self { reason: format!("the model of {source} assumes {assumption}") }
    }
}

/// The chance of at least one Poisson arrival where `expected` are due.
fn any_arrival(expected: f64) -> f64 {
    -(-expected).exp_m1()
}

/// The chance of no arrival yet, at a random moment of a stretch in which `expected` are due.
fn none_yet(expected: f64) -> f64 {
    if expected == 0.0 { 1.0 } else { any_arrival(expected) / expected }
}
