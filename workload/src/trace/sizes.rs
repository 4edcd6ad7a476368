//! Gives each request the size that its document had then.
//!
//! A log has the bytes that were sent. They fall short of the document for a range, for a revalidation and for a download
//! that broke off, and they exceed it where they count headers. Taken as they are, each would look like a new version.

use hashbrown::HashMap;
use prefetch_index::prefetch_index;

use super::record::{Marks, Record};
use super::spool::Spool;
use crate::{Error, Wanted};

/// By how much the headers of one document's responses may differ in length.
const HEADER_JITTER: u64 = 512;
/// A smaller response fits the socket's buffers, so a server logs all of it even if the client has left.
const LEAST_TO_BREAK_OFF: u64 = 100_000;
/// Pages that are made for each request hardly reach this size.
const DOWNLOAD: u64 = 2_000_000;
/// Fewer like cases than this may be chance.
const FEW: u32 = 10;
/// Downloads often break off after a whole number of these.
const BUFFER: u64 = 4096;
/// The errors and redirects that a cache may store without being told to (RFC 9110, section 15.1).
const CACHEABLE_BY_DEFAULT: [u16; 8] = [300, 301, 308, 404, 405, 410, 414, 501];

/// Aligned so that none lies in two of the processor's cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Document {
    /// As first logged for a whole answer, and then as of the latest request that was settled.
    size: u64,
    largest: u64,
    /// Whether any answer had its content, and was no error or redirect.
    has_content: bool,
    /// Whether any request was for less than all of it.
    has_parts: bool,
    /// Whether any line showed the whole size, and whether the first to do so stated it exactly.
    is_measured: bool,
    starts_exact: bool,
    /// The size of the document's smallest whole answer, and whether there are several.
    smallest: u64,
    is_repeated: bool,
}

/// What the log's cache did with the answers of one status.
#[derive(Clone, Copy, Default)]
struct Treatment {
    is_logged: bool,
    was_stored: bool,
}

pub(super) struct Sizes {
    documents: Vec<Document>,
    /// For large documents whose size varies: how often each [step](Self::step) was logged.
    repeats: HashMap<(u32, u64), u32>,
    by_status: Vec<Treatment>,
    /// Sizes that differ by no more than this are the same.
    tolerance: u64,
    /// Whether only the sizes themselves show that they count headers.
    pub(super) seems_to_count_headers: bool,
    /// Of the requests settled so far: those that broke off, and the bytes given to lines without a size.
    pub(super) broken_off: u64,
    pub(super) filled_bytes: u128,
}

/// Whether an answer of this `status` is no error or redirect.
pub(super) fn is_of_content(status: u16) -> bool {
    matches!(status, 0 | 200..300 | 304)
}

fn has_content(record: &Record) -> bool {
    is_of_content(record.marks.status())
}

/// Whether the line claims to show the size of the whole document.
fn measures(record: &Record) -> bool {
    record.marks.has(Marks::EXACT) || (record.marks.is_whole() && record.size > 0)
}

impl Sizes {
    /// Learns what all of `spool` shows of its `documents`.
    pub(super) fn survey(spool: &Spool, documents: usize, counts_headers: bool) -> Result<Self, Error> {
        let mut sizes = Self {
            documents: vec![Document::default(); documents],
            repeats: HashMap::new(),
            by_status: vec![Treatment::default(); Marks::STATUSES],
            tolerance: if counts_headers { HEADER_JITTER } else { 0 },
            seems_to_count_headers: false,
            broken_off: 0,
            filled_bytes: 0,
        };
        sizes.visit(spool, Self::note)?;
        if !counts_headers && sizes.wobble() {
            (sizes.tolerance, sizes.seems_to_count_headers) = (HEADER_JITTER, true);
        }
        if sizes.documents.iter().any(|document| sizes.may_have_broken_off(document)) {
            sizes.visit(spool, Self::count)?;
        }
        for number in 0..documents as u32 {
            let document = sizes.documents[number as usize];
            if document.has_content && !document.starts_exact && sizes.broke_off(number, document.size) {
                sizes.documents[number as usize].size = document.largest;
            }
        }
        Ok(sizes)
    }

    fn visit(&mut self, spool: &Spool, visit: impl Fn(&mut Self, &Record)) -> Result<(), Error> {
        let mut batches = spool.batches();
        while let Some(batch) = batches.read()? {
            self.prefetch(batch);
            batch.iter().for_each(|record| visit(self, record));
        }
        Ok(())
    }

    /// Has the processor load the documents of `batch`.
    pub(super) fn prefetch(&self, batch: &[Record]) {
        batch.iter().for_each(|record| prefetch_index(&self.documents, record.document as usize));
    }

    fn note(&mut self, record: &Record) {
        let (document, size) = (&mut self.documents[record.document as usize], record.document_size());
        if !has_content(record) {
            let treatment = &mut self.by_status[usize::from(record.marks.status())];
            treatment.is_logged |= record.marks.outcome().is_some();
            treatment.was_stored |= record.marks.outcome().is_some_and(|outcome| outcome.had_copy());
            if !document.has_content && document.size == 0 {
                document.size = size;
            }
            return;
        }
        if !document.has_content {
            *document = Document { has_content: true, ..Document::default() };
        }
        if measures(record) && document.is_measured {
            (document.smallest, document.is_repeated) = (document.smallest.min(size), true);
        } else if measures(record) {
            (document.size, document.smallest, document.is_measured) = (size, size, true);
            document.starts_exact = record.marks.has(Marks::EXACT) || record.marks.status() == 0;
        }
        document.has_parts |= !record.marks.is_whole();
        document.largest = document.largest.max(size);
    }

    /// Whether most of the larger documents differ from answer to answer, by no more than headers do.
    fn wobble(&self) -> bool {
        let is_telling = |it: &&Document| it.is_repeated && !it.starts_exact && it.largest > 4 * HEADER_JITTER;
        let telling = || self.documents.iter().filter(is_telling);
        let wobbling = telling().filter(|it| (1..=HEADER_JITTER).contains(&(it.largest - it.smallest))).count();
        wobbling >= FEW as usize && wobbling * 2 > telling().count()
    }

    fn may_have_broken_off(&self, document: &Document) -> bool {
        let Document { is_measured, largest, smallest, .. } = *document;
        is_measured && largest >= LEAST_TO_BREAK_OFF && largest - smallest > self.tolerance
    }

    fn count(&mut self, record: &Record) {
        if has_content(record)
            && measures(record)
            && self.may_have_broken_off(&self.documents[record.document as usize])
        {
            // A stated size weighs as much as a repeated one.
            let weight = if record.marks.has(Marks::EXACT) { 2 } else { 1 };
            let repeats = self.repeats.entry(self.step(record.document, record.document_size())).or_default();
            *repeats = repeats.saturating_add(weight);
        }
    }

    /// The document, and how many tolerances `size` lies below its largest.
    fn step(&self, document: u32, size: u64) -> (u32, u64) {
        (document, (self.documents[document as usize].largest - size) / (self.tolerance + 1))
    }

    /// Whether an answer of `size` is likelier a download that broke off than another version or encoding. Those
    /// repeat their size to the byte, and a download ends anywhere, or after a few full buffers.
    fn broke_off(&self, number: u32, size: u64) -> bool {
        let document = &self.documents[number as usize];
        let largest = document.largest;
        if size == 0 || !self.may_have_broken_off(document) {
            return size == 0 && largest > 0;
        }
        let repeats = |size| self.repeats.get(&self.step(number, size)).copied().unwrap_or(0);
        let is_rare = repeats(size) < 3 || repeats(size) <= repeats(largest) / 10;
        match (largest >= DOWNLOAD, repeats(largest) > 1) {
            (true, _) if size < largest / 20 && (repeats(size) < FEW || size.is_multiple_of(BUFFER)) => true,
            (_, true) => is_rare && size < largest - largest / 10,
            (true, false) => is_rare && size < largest / 2,
            (false, false) => false,
        }
    }

    /// By document: its size at the start. Call this before any request is settled.
    pub(super) fn first(&self) -> Vec<u64> {
        self.documents.iter().map(|document| document.size).collect()
    }

    /// The documents of which the log has parts, and never the whole size.
    pub(super) fn seen_in_part(&self) -> impl Iterator<Item = u32> {
        let numbered = (0..).zip(&self.documents);
        numbered.filter(|(_, document)| document.has_parts && !document.is_measured).map(|(number, _)| number)
    }

    /// `record` is the next in time.
    #[inline]
    pub(super) fn settle(&mut self, record: &mut Record) {
        let Document { size: current, largest, has_content: is_document, .. } =
            self.documents[record.document as usize];
        let (status, logged) = (record.marks.status(), record.document_size());
        if !has_content(record) {
            // A stored redirect to HTTPS would stand in for the document of the same name.
            if is_document || !self.is_stored(status) {
                record.marks.set(Marks::UNCACHEABLE);
            }
            return;
        }
        let size = match record.wanted() {
            _ if record.marks.has(Marks::UNSIZED) => {
                if current == 0 {
                    record.marks.set(Marks::UNCACHEABLE);
                }
                record.size = current;
                self.filled_bytes += u128::from(current);
                current
            }
            _ if record.marks.has(Marks::EXACT) && status == 200 => logged,
            Wanted::Whole if status == 0 || !record.marks.is_cacheable() => logged,
            Wanted::Whole if self.broke_off(record.document, logged) => {
                record.marks.set_range(0);
                if current > logged { current } else { largest }
            }
            Wanted::Whole => {
                record.size = if logged.abs_diff(current) <= self.tolerance { current } else { logged };
                record.size
            }
            Wanted::Range { start, .. }
                if !measures(record) && start < current && logged <= current + self.tolerance =>
            {
                record.size = record.size.min(current - start);
                current
            }
            Wanted::Range { .. } | Wanted::NoBody => current.max(logged),
        };
        record.rest = size - record.size;
        self.broken_off += u64::from(status == 200 && record.rest > 0);
        self.documents[record.document as usize].size = size;
    }

    /// Whether caches keep errors or redirects of this status.
    fn is_stored(&self, status: u16) -> bool {
        let Treatment { is_logged, was_stored } = self.by_status[usize::from(status)];
        if is_logged { was_stored } else { CACHEABLE_BY_DEFAULT.contains(&status) }
    }
}
