//! A trace that has been read.

use cachetree_scenario::units::Interval;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::explain::Explanation;
use super::names::Names;
use super::reading::Reading;
use super::record::{Marks, Place, Record};
use super::spool::Spool;
use crate::census::Census;
use crate::crowds::Target;
use crate::request::Wanted;

/// The requests of some files, in time order. There is at least one.
pub(crate) struct Trace {
    pub(crate) spool: Spool,
    /// Of the documents, numbered in order of first appearance.
    pub(crate) names: Names,
    /// By document: how often it is requested.
    pub(crate) counts: Vec<u32>,
    /// By document: its size as first logged in whole, or else as far as its ranges show.
    pub(crate) sizes: Vec<u64>,
    /// By document: its rank by request count, from 1.
    pub(super) ranks: Vec<u32>,
    pub(super) census: Census,
    /// What [`Place::Label`] refers to.
    pub(crate) labels: Names,
    pub(crate) totals: Totals,
    /// By label: its requests.
    pub(crate) label_counts: Vec<u32>,
    pub(crate) reading: Reading,
    pub(crate) explanations: Vec<Explanation>,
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
    /// Those of any request.
    pub(crate) marks: Marks,
    pub(super) logged_hits: u64,
}

impl Totals {
    pub(super) const NONE: Self = Self {
        bytes: 0,
        largest_size: 0,
        first_time: i64::MAX,
        last_time: i64::MIN,
        has_unlabelled: false,
        marks: Marks(0),
        logged_hits: 0,
    };

    #[inline]
    pub(super) fn with(self, record: &Record) -> Self {
        Self {
            bytes: self.bytes + u128::from(record.size),
            largest_size: self.largest_size.max(record.size),
            first_time: self.first_time.min(record.time),
            last_time: self.last_time.max(record.time),
            has_unlabelled: self.has_unlabelled | !matches!(record.place.get(), Place::Label(_)),
            marks: Marks(self.marks.0 | record.marks.0),
            logged_hits: self.logged_hits + u64::from(record.marks.is_logged_hit()),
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

    pub(crate) fn whole_sizes(&self) -> WholeSizes {
        WholeSizes(if self.totals.marks.is_whole() { Vec::new() } else { self.sizes.clone() })
    }

    /// A hash of the requests and of the places that they come from.
    pub(crate) fn digest(&self) -> u64 {
        let labels = (0..self.labels.len() as u32).map(|label| self.labels.get(label));
        labels.fold(self.spool.digest(), |digest, label| xxh3_64_with_seed(&label, digest))
    }
}

/// Follows each document's size through one pass, for the requests that do not show it. Empty if all of them do.
pub(crate) struct WholeSizes(Vec<u64>);

impl WholeSizes {
    /// The size of the document of `record`, which is the next in time.
    #[inline]
    pub(crate) fn of(&mut self, record: &Record) -> u64 {
        let Some(size) = self.0.get_mut(record.document as usize) else { return record.size };
        match record.wanted() {
            Wanted::Whole => *size = record.size,
            Wanted::NoBody => {}
            Wanted::Range { start, length } => *size = (*size).max(start + length),
        }
        *size
    }
}
