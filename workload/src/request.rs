//! One request, and what all of them amount to.

use cachetree_scenario::units::Interval;
use cachetree_scenario::{SiteId, Treatment};

use crate::Outcome;

/// The largest document, in bytes.
pub(crate) const MAX_SIZE: u64 = 1_000_000_000_000;

/// How many requests are handled together.
pub(crate) const BATCH: usize = 256;

/// One client's request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    /// From the run's start.
    pub at: Interval,
    pub site: SiteId,
    pub document: u64,
    /// The size of the whole document.
    pub size: u64,
    pub wanted: Wanted,
    pub treatment: Treatment,
    /// An index into the workload's [groups](crate::Workload::groups), if it has any.
    pub group: u8,
    /// The document's popularity rank at this site, from 1. A trace ranks by request count. 0 if unknown.
    pub rank: u64,
    /// How many requests it counts as: one, unless it is of a sample.
    pub stands_for: u32,
    pub cacheable: bool,
    /// False during the warm-up.
    pub counted: bool,
    /// What the cache that wrote the log did with it.
    pub logged: Option<Outcome>,
}

/// How much of a document a client asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    Whole,
    /// The log has status 304: the client's own copy was still good.
    NoBody,
    /// The log has status 206. The range lies within the document.
    Range {
        start: u64,
        length: u64,
    },
}

impl Wanted {
    /// What the client gets of a document of this size.
    pub fn bytes_of(self, size: u64) -> u64 {
        match self {
            Self::Whole => size,
            Self::NoBody => 0,
            Self::Range { length, .. } => length,
        }
    }
}

/// What a workload amounts to. Where it is random, these are expectations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// The warm-up's included.
    pub requests: u64,
    pub warmup: Interval,
    /// No request starts later.
    pub end: Interval,
    /// How long the part after the warm-up lasted in the log's own time, before `speed` and `max_gap`.
    pub logged: Interval,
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
