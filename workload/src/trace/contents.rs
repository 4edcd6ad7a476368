//! A trace that has been read.

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

use cachetree_scenario::units::Interval;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::explain::Explanation;
use super::matches::Matches;
use super::names::Names;
use super::reading::{Outcomes, Reading};
use super::record::{Marks, Place, Record};
use super::sieve::VARIANT_MARK;
use super::spool::Spool;
use super::whole::Whole;
use crate::census::Census;

/// The requests of some files, or of a sample of their documents, in time order. There is at least one.
pub(crate) struct Trace {
    pub(crate) spool: Spool,
    /// The names of the documents, numbered in order of first appearance.
    pub(crate) names: Names,
    /// By number: how many documents it stands for. Empty unless this is a sample.
    pub(super) weights: Vec<u32>,
    pub(super) matches: Matches,
    /// By number: its size as first logged in whole, or else as far as its ranges show.
    pub(crate) sizes: Vec<u64>,
    /// Whether every request names that size, once that has been asked.
    pub(super) are_sizes_fixed: OnceLock<bool>,
    pub(super) census: Census,
    /// What [`Place::Label`] refers to.
    pub(crate) labels: Names,
    pub(crate) totals: Totals,
    pub(crate) reading: Reading,
    pub(crate) explanations: Vec<Explanation>,
    pub(crate) logged: Logged,
    /// Only beside a sample. The census, the totals and the reading are of the whole too.
    pub(super) whole: Option<Whole>,
}

/// The requests as their lines give them, before their sizes and starts are settled.
pub(crate) struct Logged {
    pub(crate) bytes: u128,
    pub(crate) files: Vec<FileSpan>,
    /// The requests of each HTTP status.
    pub(crate) statuses: BTreeMap<u16, u64>,
    /// Whether the sizes count headers, and no line says how long those are.
    pub(super) hides_headers: bool,
    /// In a survey, by a document's identity: its first `cache_control`.
    pub(super) stated: HashMap<u64, Box<[u8]>>,
}

/// When a file has its first and its last request, in nanoseconds.
#[derive(Clone, Debug, PartialEq)]
pub struct FileSpan {
    pub name: String,
    /// From 1, in the order of reading.
    pub number: u32,
    pub first: i64,
    pub last: i64,
}

impl Logged {
    /// From the first stamp to the last.
    pub(crate) fn span(&self) -> Interval {
        let (first, last) = (self.files.iter().map(|it| it.first).min(), self.files.iter().map(|it| it.last).max());
        Interval(first.zip(last).map_or(0, |(first, last)| last.abs_diff(first)))
    }
}

/// Over all requests.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub(crate) bytes: u128,
    pub(super) largest_size: u64,
    /// In nanoseconds.
    pub(super) first_time: i64,
    pub(super) last_time: i64,
    pub(super) has_unlabelled: bool,
    /// The flags of any request.
    pub(crate) marks: Marks,
    pub(super) conditions: u64,
    pub(super) outcomes: Outcomes,
}

impl Totals {
    pub(super) const NONE: Self = Self {
        bytes: 0,
        largest_size: 0,
        first_time: i64::MAX,
        last_time: i64::MIN,
        has_unlabelled: false,
        marks: Marks(0),
        conditions: 0,
        outcomes: Outcomes::NONE,
    };

    pub(super) fn add(&mut self, records: &[Record]) {
        for record in records {
            self.bytes += u128::from(record.size);
            self.largest_size = self.largest_size.max(record.document_size());
            (self.first_time, self.last_time) = (self.first_time.min(record.time), self.last_time.max(record.time));
            self.has_unlabelled |= !matches!(record.place.get(), Place::Label(_));
            self.marks.set(record.marks);
            self.conditions |= record.conditions;
            self.outcomes.add(record.marks.outcome());
        }
    }
}

impl Trace {
    pub(crate) fn span(&self) -> Interval {
        Interval(self.totals.last_time.abs_diff(self.totals.first_time))
    }

    #[inline]
    pub(super) fn stands_for(&self, document: u32) -> u32 {
        self.weights.get(document as usize).copied().unwrap_or(1)
    }

    /// A trace that cannot be read again has no fixed sizes. Its replay will report why.
    pub(super) fn has_fixed_sizes(&self) -> bool {
        *self.are_sizes_fixed.get_or_init(|| {
            let is_first_size = |record: &Record| record.document_size() == self.sizes[record.document as usize];
            let mut batches = self.spool.batches();
            loop {
                match batches.read() {
                    Ok(Some(batch)) if batch.iter().all(is_first_size) => {}
                    last => return matches!(last, Ok(None)),
                }
            }
        })
    }

    pub(crate) fn name(&self, identity: u64) -> String {
        let name = |number| String::from_utf8_lossy(&self.names.get(number)).replace(char::from(VARIANT_MARK), "#");
        self.names.number_of(identity).map_or_else(|| identity.to_string(), name)
    }

    /// A hash of the requests, of their documents and of the places that they come from.
    pub(crate) fn digest(&self) -> u64 {
        let labels = (0..self.labels.len() as u32).map(|label| self.labels.get(label));
        let identities: Vec<_> = self.names.all().iter().map(|it| it.identity).collect();
        let digest = xxh3_64_with_seed(bytemuck::cast_slice(&identities), self.spool.digest());
        let digest = xxh3_64_with_seed(bytemuck::cast_slice(&self.weights), digest);
        labels.fold(digest, |digest, label| xxh3_64_with_seed(&label, digest))
    }
}
