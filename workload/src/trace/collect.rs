//! Gathers the requests of all files into one trace.

use std::collections::HashSet;

use cachetree_scenario::Invalid;
use xxhash_rust::xxh3::xxh3_64;

use super::cautions;
use super::contents::{Totals, Trace};
use super::entry::{Entry, Findings};
use super::explain::Explanation;
use super::names::{Batch, Names};
use super::options::{Grouping, Options};
use super::reading::Reading;
use super::record::{Marks, Place, Record};
use super::sorter::Sorter;
use crate::Error;
use crate::census::Census;
use crate::prefetch::BATCH;
use crate::rules::QueryRules;

/// Packed requests may take this much memory, and this much more for each document.
const ALLOWANCE: usize = 16 << 20;
const ALLOWANCE_PER_DOCUMENT: usize = 64;
/// For documents, and for labels.
const MAX_NAMES: usize = 1_000_000_000;

pub(super) struct Collector<'o> {
    queries: &'o QueryRules,
    /// A name without its ignored parameters.
    shortened: Vec<u8>,
    grouping: Grouping,
    /// Requests whose documents have no number yet, and their names.
    waiting: Vec<Record>,
    batch: Batch,
    sorter: Sorter,
    names: Names,
    sizes: Vec<u64>,
    /// The extents of the waiting requests that are not for whole documents.
    extents: Vec<u64>,
    /// The documents of which no whole size has been logged yet.
    unmeasured: HashSet<u32>,
    labels: Names,
    /// Of the file being read.
    file: Place,
    joined_label: Vec<u8>,
    totals: Totals,
    formats: Vec<&'static str>,
    pub(super) reading: Reading,
    pub(super) explanations: Vec<Explanation>,
    pub(super) findings: Findings,
}

impl<'o> Collector<'o> {
    pub(super) fn new(options: &'o Options, grouping: Grouping) -> Self {
        Self {
            queries: &options.queries,
            shortened: Vec::new(),
            extents: Vec::new(),
            unmeasured: HashSet::new(),
            explanations: Vec::new(),
            findings: Findings::default(),
            grouping,
            waiting: Vec::with_capacity(BATCH),
            batch: Batch::default(),
            sorter: Sorter::default(),
            names: Names::default(),
            sizes: Vec::new(),
            labels: Names::default(),
            file: Place::Unknown,
            joined_label: Vec::new(),
            totals: Totals::NONE,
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
        self.batch.push(self.queries.shorten(entry.name, &mut self.shortened));
        if !entry.marks.is_whole() {
            self.extents.push(entry.extent);
        }
        let place = self.place(entry).code();
        self.push(Record { time: entry.time, size: entry.size, document: 0, place, marks: entry.marks })
    }

    /// Adds a request that has nothing but these.
    #[inline]
    pub(super) fn add_numbered(&mut self, time: i64, id: u64, size: u64) -> Result<(), Error> {
        self.batch.push_integer(id);
        self.push(Record { time, size, document: 0, place: self.file.code(), marks: Marks::default() })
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
        if self.extents.is_empty() && self.unmeasured.is_empty() {
            self.note_first_sizes();
        } else {
            self.note_sizes_and_extents();
        }
        self.totals = self.waiting.iter().fold(self.totals, Totals::with);
        self.reading.requests += self.waiting.len() as u64;
        self.sorter.allow(ALLOWANCE + ALLOWANCE_PER_DOCUMENT * self.names.len());
        self.sorter.extend(&self.waiting)?;
        self.waiting.clear();
        Ok(())
    }

    fn note_first_sizes(&mut self) {
        let mut known = self.sizes.len();
        self.sizes.resize(self.names.len() + 1, 0);
        // Documents are numbered in order, so the next new one is always `known`. Writing its size on every request
        // spares a branch that cannot be predicted.
        for record in &self.waiting {
            self.sizes[known] = record.size;
            known = known.max(record.document as usize + 1);
        }
        self.sizes.pop();
    }

    fn note_sizes_and_extents(&mut self) {
        let mut extents = self.extents.drain(..);
        for record in &self.waiting {
            let index = record.document as usize;
            if index == self.sizes.len() {
                self.sizes.push(0);
                self.unmeasured.insert(record.document);
            }
            if record.marks.is_whole() {
                if self.unmeasured.remove(&record.document) {
                    self.sizes[index] = record.size;
                }
            } else if let Some(extent) = extents.next() {
                self.totals.largest_size = self.totals.largest_size.max(extent);
                if self.unmeasured.contains(&record.document) {
                    self.sizes[index] = self.sizes[index].max(extent);
                }
            }
        }
    }

    pub(super) fn finish(mut self) -> Result<Trace, Error> {
        self.flush()?;
        let Self { names, sizes, labels, totals, explanations, findings, .. } = self;
        let mut reading = self.reading;
        reading.format = self.formats.join(", ");
        if reading.requests == 0 {
            let (lines, skips) = (reading.lines, reading.skips());
            let mut empty =
                Invalid::new(format!("the trace has nothing to replay: {lines} lines read, skipped {skips}"));
            if !self.formats.is_empty() {
                empty = empty.hint(cautions::why_nothing(&findings));
            }
            return Err(empty.into());
        }
        if totals.bytes == 0 {
            reading.warn("every size in the trace is zero or missing".to_owned());
        }
        let sizeless = self.unmeasured.iter().filter(|&&document| sizes[document as usize] == 0).count();
        cautions::add(&mut reading, &findings, totals.bytes, sizeless);
        if findings.has_cache_status {
            reading.hit_ratio = Some(totals.logged_hits as f64 / reading.requests as f64);
        }
        let (counts, label_counts) = (names.counts(), labels.counts());
        let census = Census::of_counts(counts.iter().map(|&count| count.into()).zip(sizes.iter().copied()));
        let (spool, ranks) = (self.sorter.finish()?, census.ranks(&counts));
        Ok(Trace { spool, names, counts, sizes, ranks, census, labels, label_counts, totals, reading, explanations })
    }
}
