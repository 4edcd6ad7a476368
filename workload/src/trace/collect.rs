//! Gathers the requests of all files into one trace.

use std::cmp::Reverse;

use cachetree_scenario::Invalid;
use xxhash_rust::xxh3::xxh3_64;

use super::entry::Entry;
use super::names::{Batch, Names};
use super::record::{Place, Record};
use super::spool::Sorter;
use super::{Document, Grouping, Reading, Trace};
use crate::Error;
use crate::prefetch::{BATCH, prefetch};

/// For documents, and for labels.
const MAX_NAMES: usize = 1_000_000_000;

pub(super) struct Collector {
    grouping: Grouping,
    /// Requests whose documents have no number yet, and their names.
    waiting: Vec<Record>,
    batch: Batch,
    sorter: Sorter,
    names: Names,
    documents: Vec<Document>,
    labels: Names,
    /// Of the file being read.
    file: Place,
    joined_label: Vec<u8>,
    has_unlabelled: bool,
    has_uncacheable: bool,
    bytes: u128,
    largest_size: u64,
    times: (i64, i64),
    formats: Vec<&'static str>,
    pub(super) reading: Reading,
}

impl Collector {
    pub(super) fn new(grouping: Grouping) -> Self {
        Self {
            grouping,
            waiting: Vec::with_capacity(BATCH),
            batch: Batch::default(),
            sorter: Sorter::default(),
            names: Names::default(),
            documents: Vec::new(),
            labels: Names::default(),
            file: Place::Unknown,
            joined_label: Vec::new(),
            has_unlabelled: false,
            has_uncacheable: false,
            bytes: 0,
            largest_size: 0,
            times: (i64::MAX, i64::MIN),
            formats: Vec::new(),
            reading: Reading::default(),
        }
    }

    pub(super) fn start_file(&mut self, name: &str) {
        if self.grouping == Grouping::File {
            self.file = Place::Label(self.labels.intern(name.as_bytes()));
        }
    }

    pub(super) fn note_format(&mut self, format: &'static str) {
        if !self.formats.contains(&format) {
            self.formats.push(format);
        }
    }

    #[inline]
    pub(super) fn add(&mut self, entry: &Entry<'_>) -> Result<(), Error> {
        self.batch.push(entry.name);
        let place = self.place(entry);
        self.push(Record::new(entry.time, 0, entry.size, entry.is_cacheable, place))
    }

    /// Adds a request that has nothing but these.
    #[inline]
    pub(super) fn add_numbered(&mut self, time: i64, id: u64, size: u64) -> Result<(), Error> {
        self.batch.push_integer(id);
        self.push(Record::new(time, 0, size, true, self.file))
    }

    #[inline]
    fn place(&mut self, entry: &Entry<'_>) -> Place {
        let label = match self.grouping {
            Grouping::File => return self.file,
            Grouping::Client => b"",
            Grouping::Node => entry.node,
            Grouping::Location if entry.location.is_empty() => entry.node,
            Grouping::Location => entry.location,
            Grouping::Verbatim => {
                self.joined_label.clear();
                for part in [entry.client, entry.node, entry.location] {
                    self.joined_label.extend(part.iter().filter(|&&byte| byte != 0).chain(&[0]));
                }
                self.joined_label.pop();
                &self.joined_label[..]
            }
        };
        match (label, entry.client) {
            ([], []) => Place::Unknown,
            ([], client) => Place::Client((xxh3_64(client) >> (64 - Place::BITS)) as u32),
            (label, _) => Place::Label(self.labels.intern(label)),
        }
    }

    #[inline]
    fn push(&mut self, record: Record) -> Result<(), Error> {
        self.waiting.push(record);
        if self.waiting.len() < BATCH { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.names.intern_all(&mut self.batch, self.waiting.iter_mut().map(|record| &mut record.document));
        if self.names.len().max(self.labels.len()) > MAX_NAMES {
            return Err(Invalid::new(format!("the trace has more than the limit of {MAX_NAMES} distinct names")).into());
        }
        self.documents.resize(self.names.len(), Document { requests: 0, size: 0 });
        prefetch(self.waiting.iter().map(|record| self.documents[record.document as usize].requests));
        for index in 0..self.waiting.len() {
            self.count(self.waiting[index]);
        }
        self.waiting.drain(..).try_for_each(|record| self.sorter.push(record))
    }

    #[inline]
    fn count(&mut self, record: Record) {
        let (document, size) = (&mut self.documents[record.document as usize], record.size());
        *document = Document {
            requests: document.requests + 1,
            size: if document.requests == 0 { size } else { document.size },
        };
        self.has_unlabelled |= !matches!(record.place(), Place::Label(_));
        self.has_uncacheable |= !record.is_cacheable();
        self.bytes += u128::from(size);
        self.largest_size = self.largest_size.max(size);
        self.times = (self.times.0.min(record.time), self.times.1.max(record.time));
        self.reading.requests += 1;
    }

    pub(super) fn finish(mut self) -> Result<Trace, Error> {
        self.flush()?;
        let Self { names, documents, labels, has_unlabelled, has_uncacheable, bytes, largest_size, times, .. } = self;
        let mut reading = self.reading;
        reading.format = self.formats.join(", ");
        if reading.requests == 0 {
            let (lines, skips) = (reading.lines, reading.skips());
            let mut empty =
                Invalid::new(format!("the trace has nothing to replay: {lines} lines read, skipped {skips}"));
            if !self.formats.is_empty() {
                empty = empty.hint("only GET requests with status 200 are replayed");
            }
            return Err(empty.into());
        }
        if bytes == 0 {
            reading.warn("every size in the trace is zero or missing".to_owned());
        }
        let (spool, ranks) = (self.sorter.finish()?, ranks(&documents));
        Ok(Trace {
            spool,
            names,
            documents,
            ranks,
            labels,
            has_unlabelled,
            has_uncacheable,
            bytes,
            largest_size,
            times,
            reading,
        })
    }
}

/// Ranks by request count, and equals by first appearance. Counts repeat so much that counting beats sorting.
fn ranks(documents: &[Document]) -> Vec<u32> {
    let mut next_rank = hashbrown::HashMap::<u64, u32>::new();
    documents.iter().for_each(|document| *next_rank.entry(document.requests).or_default() += 1);
    let mut classes: Vec<_> = next_rank.iter_mut().collect();
    classes.sort_unstable_by_key(|&(&requests, _)| Reverse(requests));
    classes.into_iter().fold(1, |first, (_, members)| first + std::mem::replace(members, first));
    let rank = |document: &Document| {
        let next = next_rank.entry(document.requests).or_default();
        std::mem::replace(next, *next + 1)
    };
    documents.iter().map(rank).collect()
}
