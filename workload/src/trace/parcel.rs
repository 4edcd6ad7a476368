//! About a thousand requests, on their way from the thread that parsed them to the one that gathers all.

use xxhash_rust::xxh3::xxh3_64;

use super::entry::Entry;
use super::names::Batch;
use super::options::Grouping;
use super::record::{Place, Record};
use super::source::Source;

/// Each parcel may have to wake a thread.
pub(super) const PARCEL: usize = 1024;

#[derive(Default)]
pub(super) struct Parcel {
    /// The records' documents and labels have no numbers yet.
    pub(super) records: Vec<Record>,
    /// One for each record.
    pub(super) names: Batch,
    /// One for each record whose place is a label.
    pub(super) labels: Batch,
}

/// Fills parcels.
pub(super) struct Packer<'s> {
    source: &'s Source,
    parcel: Parcel,
    /// For a label that is joined from parts.
    scratch: Vec<u8>,
}

impl<'s> Packer<'s> {
    pub(super) fn new(source: &'s Source) -> Self {
        Self { source, parcel: Parcel::default(), scratch: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, entry: &Entry<'_>) {
        self.parcel.names.push(entry.name);
        let place = self.place(entry).code();
        self.parcel.records.push(Record { place, ..entry.record });
    }

    /// Like [`Self::add`], for a name that has been added before, and has this identity.
    #[inline]
    pub(super) fn add_again(&mut self, identity: u64, entry: &Entry<'_>) {
        let place = self.place(entry).code();
        self.add_numbered(identity, Record { place, ..entry.record });
    }

    /// Adds a request for a document whose name is `id`, from nowhere in particular.
    #[inline]
    pub(super) fn add_numbered(&mut self, id: u64, record: Record) {
        self.parcel.names.push_identity(id);
        self.parcel.records.push(record);
    }

    /// Like [`Self::add_numbered`], for a parcel's worth at the most.
    #[inline]
    pub(super) fn add_all_numbered(&mut self, requests: impl Iterator<Item = (u64, Record)> + Clone) {
        self.parcel.names.push_integers(requests.clone().map(|(id, _)| id));
        self.parcel.records.extend(requests.map(|(_, record)| record));
    }

    #[inline(always)]
    fn place(&mut self, entry: &Entry<'_>) -> Place {
        let label = match self.source.grouping {
            Grouping::File => return Place::Unknown,
            Grouping::Client => b"",
            Grouping::Node => entry.node,
            Grouping::Location if entry.location.is_empty() => entry.node,
            Grouping::Location => entry.location,
            Grouping::Verbatim => {
                self.scratch.clear();
                for part in [entry.client, entry.node, entry.location] {
                    self.scratch.extend(part.iter().filter(|&&byte| byte != 0).chain(&[0]));
                }
                self.scratch.pop();
                &self.scratch[..]
            }
        };
        match (label, entry.client) {
            ([], []) => Place::Unknown,
            ([], client) => Place::Client((xxh3_64(client) >> (64 - Place::BITS)) as u32),
            (label, _) => {
                self.parcel.labels.push(label);
                Place::Label(0)
            }
        }
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.parcel.records.len() >= PARCEL
    }

    /// The requests that were added since the last call.
    pub(super) fn take(&mut self) -> Parcel {
        let Parcel { records, names, labels } = &self.parcel;
        let records = Vec::with_capacity(records.capacity());
        let next = Parcel { records, names: names.empty_like(), labels: labels.empty_like() };
        std::mem::replace(&mut self.parcel, next)
    }
}
