//! The requests of a run: generated from a seed, or replayed from logs.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! [`Workload::prepare`] checks a scenario's `workload` and reads its trace, once. [`Workload::requests`] then gives
//! the same requests on every call, in time order, to any number of engines and threads.

mod census;
mod crowds;
mod drains;
mod error;
mod export;
mod glob;
mod groups;
mod keys;
mod preload;
mod random;
mod request;
mod requests;
mod rules;
mod sample;
mod stats;
mod synthetic;
mod trace;
mod workload;

pub use error::Error;
pub use export::{Conversion, Logs, generate};
pub use glob::{Glob, escape_glob};
pub use preload::preloads;
pub use request::{Outline, Request, Wanted};
pub use requests::Requests;
pub use sample::Sampled;
pub use stats::{CurvePoint, SizePercentiles, Stats};
pub use trace::{
    Explanation, FileSpan, Line, Log, Outcome, Parameter, Reading, Sample, Stated, Traces, reading_progress,
};
pub use workload::Workload;
