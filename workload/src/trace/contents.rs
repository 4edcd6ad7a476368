//! A trace that has been read.

use cachetree_scenario::units::Interval;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::names::Names;
use super::reading::Reading;
use super::record::{Place, Record};
use super::spool::Spool;
use crate::census::Census;
use crate::crowds::Target;

/// The requests of some files, in time order. There is at least one.
pub(crate) struct Trace {
    pub(crate) spool: Spool,
    /// Of the documents, numbered in order of first appearance.
    pub(crate) names: Names,
    /// By document: how often it is requested.
    pub(crate) counts: Vec<u32>,
    /// By document: its size as first logged.
    pub(crate) sizes: Vec<u64>,
    /// By document: its rank by request count, from 1.
    pub(super) ranks: Vec<u32>,
    pub(super) census: Census,
    /// What [`Place::Label`] refers to.
    pub(crate) labels: Names,
    pub(crate) totals: Totals,
    pub(crate) reading: Reading,
}

/// Over all requests.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub(crate) bytes: u128,
    pub(super) largest_size: u64,
    /// In nanoseconds.
    pub(super) first_time: i64,
    last_time: i64,
    pub(super) has_unlabelled: bool,
    pub(crate) has_uncacheable: bool,
}

impl Totals {
    pub(super) const NONE: Self = Self {
        bytes: 0,
        largest_size: 0,
        first_time: i64::MAX,
        last_time: i64::MIN,
        has_unlabelled: false,
        has_uncacheable: false,
    };

    #[inline]
    pub(super) fn with(self, record: &Record) -> Self {
        Self {
            bytes: self.bytes + u128::from(record.size),
            largest_size: self.largest_size.max(record.size),
            first_time: self.first_time.min(record.time),
            last_time: self.last_time.max(record.time),
            has_unlabelled: self.has_unlabelled | !matches!(record.place.get(), Place::Label(_)),
            has_uncacheable: self.has_uncacheable | !record.is_cacheable,
        }
    }
}

impl Trace {
    pub(crate) fn span(&self) -> Interval {
        Interval(self.totals.last_time.abs_diff(self.totals.first_time))
    }

    pub(crate) fn name(&self, document: u64) -> String {
        if document >= self.names.len() as u64 {
            return document.to_string();
        }
        String::from_utf8_lossy(&self.names.get(document as u32)).into_owned()
    }

    pub(crate) fn find(&self, name: &str) -> Option<Target> {
        let index = self.names.find(name.as_bytes())? as usize;
        Some(Target { document: index as u64, size: self.sizes[index], rank: self.ranks[index].into() })
    }

    /// A hash of the requests and of the places that they come from.
    pub(crate) fn digest(&self) -> u64 {
        let labels = (0..self.labels.len() as u32).map(|label| self.labels.get(label));
        labels.fold(self.spool.digest(), |digest, label| xxh3_64_with_seed(&label, digest))
    }
}
