//! The requests of a run: generated from a seed, or replayed from logs.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! [`Workload::prepare`] checks a scenario's `workload` and reads its trace, once. [`Workload::requests`] then gives
//! the same requests on every call, in time order, to any number of engines and threads.

mod census;
mod crowds;
mod error;
mod export;
mod keys;
mod prefetch;
mod random;
mod stats;
mod synthetic;
mod trace;
mod workload;

use cachetree_scenario::SiteId;
use cachetree_scenario::units::Interval;

pub use error::Error;
pub use export::{convert, generate};
pub use stats::{CurvePoint, SizePercentiles, Stats};
pub use trace::{Reading, Traces};
pub use workload::{Requests, Workload};

/// The largest document, in bytes.
const MAX_SIZE: u64 = 1_000_000_000_000;

/// One client's request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// From the run's start.
    pub at: Interval,
    pub site: SiteId,
    pub document: u64,
    pub size: u64,
    /// The document's popularity rank at this site, from 1. A trace ranks by request count. 0 if unknown.
    pub rank: u64,
    pub cacheable: bool,
    /// False during the warm-up.
    pub counted: bool,
}

/// What a workload amounts to. Where it is random, these are expectations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// The warm-up's included.
    pub requests: u64,
    pub warmup: Interval,
    /// No request starts later.
    pub end: Interval,
    /// How many distinct documents are requested.
    pub documents: u64,
    /// Over requests.
    pub mean_size: f64,
    /// For sizes drawn from a distribution: the largest of the 100,000 most popular documents.
    pub largest_size: u64,
    pub distinct_bytes: u64,
    /// The sites that may take requests, in order.
    pub sites: Vec<SiteId>,
}
