//! Runs across engines: sweeps, statistics, expectations, advice and the papers' experiments.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! A [`Point`] is one scenario with its workload. [`Point::run`] answers one scheme of it with one [`Engine`].
//! An [`Experiment`] is all the runs that a scenario file asks for.

mod engine;
mod error;
mod expect;
mod measure;
mod observer;
mod parallel;
mod point;
pub mod results;
mod sizing;
mod statistics;
mod sweep;

pub use cachetree_core::{Asked, Completion, Outcome, Scheme};
pub use engine::{Engine, Launch};
pub use error::Error;
pub use observer::Observer;
pub use point::{Point, check_schemes};
pub use sweep::{Experiment, Grid, Options, Task};
