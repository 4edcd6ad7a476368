//! Closed forms for layered caches.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! [`predict`] answers a scenario with the model whose assumptions it meets, or says which assumption it breaks.
//! [`rodriguez`], [`che`] and [`hou`] offer each paper's formulas on plain numbers: seconds, bytes, and rates per
//! second.

pub mod che;
mod cooperation;
mod declined;
pub mod hou;
mod poisson;
mod predict;
pub mod rodriguez;
mod zipf;

pub use cooperation::Cooperation;
pub use declined::Declined;
pub use predict::{BestK, LevelPrediction, PopularityPoint, Prediction, TierPrediction, predict, size_uplinks};
pub use zipf::Zipf;
