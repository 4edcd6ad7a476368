//! The kind of workload that has closed forms. The workload crate gives it, and the model crate takes it.

use crate::units::Interval;

/// Independent Poisson requests with Zipf popularity.
#[derive(Clone, Debug)]
pub struct Demand {
    pub documents: u64,
    pub zipf: f64,
    /// Over requests.
    pub mean_size: f64,
    /// Every document has the mean size.
    pub fixed_size: bool,
    /// Requests per second of each site's own clients, by [`SiteId`](crate::SiteId).
    pub rates: Vec<f64>,
    /// The share of requests that are never stored.
    pub uncacheable: f64,
    /// Leaf number k, from 0, gives rank r to document `(r - 1 + k * shift) % documents + 1`.
    pub shift: u64,
    pub warmup: Interval,
    pub duration: Interval,
}
