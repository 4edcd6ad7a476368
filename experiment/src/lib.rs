//! Runs across engines: sweeps, statistics, expectations, advice and the papers' experiments.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! A [`Point`] is one scenario with its workload. [`Point::run`] answers one scheme of it with one [`Engine`].

mod engine;
mod error;
mod measure;
mod observer;
mod point;
pub mod results;
mod sizing;

pub use cachetree_core::{Asked, Completion, Outcome, Scheme};
pub use engine::{Engine, Launch};
pub use error::Error;
pub use observer::Observer;
pub use point::{Point, check_schemes};
