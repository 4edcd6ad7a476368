//! What makes a request of a line's fields, whatever the format.

use super::fields::{Field, Row};
use super::formats::Parser;
use super::options::Options;
use super::reading::{Rejection, Skip};
use super::record::Marks;
use super::text::clock::Clock;
use super::text::http::{self, CacheStatus, Range};
use super::text::number::count;
use super::text::split_once;
use crate::request::MAX_SIZE;

const SECOND: i64 = 1_000_000_000;
/// The most requests that one line may stand for.
const MAX_COUNT: u64 = 1_000_000;
const NOTED_OPERATIONS: usize = 8;

/// A request to replay. Text that the line lacks is empty.
pub(super) struct Entry<'a> {
    pub(super) time: i64,
    pub(super) name: &'a [u8],
    /// The bytes that the client got.
    pub(super) size: u64,
    /// Where the client got less than the whole document: the least that the document's size can be.
    pub(super) extent: u64,
    pub(super) marks: Marks,
    pub(super) count: u64,
    pub(super) client: &'a [u8],
    pub(super) node: &'a [u8],
    pub(super) location: &'a [u8],
}

/// What the rows showed besides their requests.
#[derive(Default)]
pub(super) struct Findings {
    /// Of the skipped lines with status 206 or 304.
    pub(super) skipped_bytes: u128,
    /// Replayed ranges whose offset is not logged.
    pub(super) unplaced_ranges: u64,
    pub(super) has_cache_status: bool,
    /// The first few operations that did not count as reads.
    pub(super) operations: Vec<Vec<u8>>,
    /// Whether those came from a column of their own, and the user has not said which are reads.
    pub(super) may_have_other_reads: bool,
}

impl Findings {
    pub(super) fn add(&mut self, other: Self) {
        self.skipped_bytes += other.skipped_bytes;
        self.unplaced_ranges += other.unplaced_ranges;
        self.has_cache_status |= other.has_cache_status;
        self.may_have_other_reads |= other.may_have_other_reads;
        other.operations.iter().for_each(|operation| self.note_operation(operation));
    }

    fn note_operation(&mut self, operation: &[u8]) {
        if self.operations.len() < NOTED_OPERATIONS && self.operations.iter().all(|seen| seen != operation) {
            self.operations.push(operation.to_vec());
        }
    }
}

/// Reads the rows of one file.
pub(super) struct Interpreter<'o> {
    options: &'o Options,
    pub(super) clock: Clock,
    /// Where the file has no times: the next one to give out.
    next_second: Option<i64>,
    has_sizes: bool,
    has_methods: bool,
    /// Whether a request line supplies the query that a URL lacks.
    completes_urls: bool,
    name: Vec<u8>,
    pub(super) findings: Findings,
}

/// Cuts `line` into `row`, unless it is blank or a comment.
#[inline]
pub(super) fn parse<'a>(parser: &'a mut dyn Parser, line: &'a [u8], row: &mut Row<'a>) -> Result<(), Rejection> {
    if line.iter().all(|byte| matches!(byte, b',' | b';' | b'\t' | b' ' | b'"' | b'|')) {
        return Err(Skip::Blank.into());
    }
    if line.starts_with(b"#") && !parser.reads_hashes() {
        return Err(Skip::Header.into());
    }
    parser.parse(line, row)
}

impl<'o> Interpreter<'o> {
    pub(super) fn new(options: &'o Options, parser: &dyn Parser) -> Self {
        let (layout, given) = (parser.layout(), &options.columns);
        Self {
            options,
            clock: Clock::new(options, layout.time_unit, parser.decimal_mark()),
            next_second: (given.omits(Field::Time) || layout.lacks_times).then_some(0),
            has_sizes: !given.omits(Field::Size),
            has_methods: !given.omits(Field::Method),
            completes_urls: !given.gives(Field::Url) && !given.gives(Field::Query),
            name: Vec::new(),
            findings: Findings::default(),
        }
    }

    /// Readies it for the file's first line, after a trial. It keeps what it has learnt of the times.
    pub(super) fn rewind(&mut self) {
        (self.findings, self.next_second) = (Findings::default(), self.next_second.and(Some(0)));
    }

    /// The time between the requests of one line.
    pub(super) fn step(&self) -> i64 {
        if self.next_second.is_some() { SECOND } else { 0 }
    }

    #[inline(always)]
    pub(super) fn apply<'a>(&'a mut self, row: &Row<'a>) -> Result<Entry<'a>, Rejection> {
        let text = |field| row[field].filter(|text| is_given(text)).unwrap_or_default();
        let count = match text(Field::Count) {
            [] => 1,
            text => count(text, self.clock.decimal_mark()).filter(|&count| count <= MAX_COUNT).ok_or(Skip::BadCount)?,
        };
        let time = match &mut self.next_second {
            Some(second) => std::mem::replace(second, *second + count as i64).saturating_mul(SECOND),
            None => self.clock.read(row[Field::Time].ok_or(Skip::BadTime)?, row[Field::Date])?,
        };
        let (method, target) = row[Field::Request].map_or((None, None), http::request_line);
        let url = row[Field::Url].or(target).filter(|url| is_given(url) && count > 0).ok_or(Skip::NoRequest)?;
        if let Some(method) = row[Field::Method].or(method).filter(|_| self.has_methods) {
            self.check_method(method)?;
        }
        let status = row[Field::Status].map(|status| self.status(status, row)).transpose()?;
        let mut entry = Entry {
            time,
            name: url,
            size: self.size(row)?,
            extent: 0,
            marks: Marks::default(),
            count,
            client: http::client(text(Field::Client)),
            node: text(Field::Node),
            location: text(Field::Location),
        };
        if matches!(status, Some(206 | 304)) || (row[Field::Range].is_some() && status.is_none()) {
            self.narrow(&mut entry, status, row);
        }
        if row[Field::CacheStatus].is_some() || row[Field::Cacheable].is_some() {
            self.mark(&mut entry.marks, text(Field::CacheStatus), text(Field::Cacheable));
        }
        let query = match (row[Field::Query], row[Field::Url], target) {
            (None, Some(_), Some(target)) if self.completes_urls => split_once(target, b'?').unwrap_or_default().1,
            _ => text(Field::Query),
        };
        entry.name = name(text(Field::Host), url, query, &mut self.name);
        Ok(entry)
    }

    #[inline]
    fn check_method(&mut self, method: &[u8]) -> Result<(), Skip> {
        let is_read = match &self.options.reads {
            None => http::is_read(method),
            Some(reads) => reads.iter().any(|read| method.eq_ignore_ascii_case(read.as_bytes())),
        };
        if is_read {
            return Ok(());
        }
        self.findings.note_operation(method);
        Err(Skip::NotGet)
    }

    /// The status, if it is one that is replayed.
    #[inline]
    fn status(&mut self, text: &[u8], row: &Row<'_>) -> Result<u64, Skip> {
        let reason = match http::status(text, self.clock.decimal_mark()) {
            Some(status) if self.options.replays(status) => return Ok(status),
            Some(206) => Skip::Partial,
            Some(304) => Skip::NotModified,
            None if is_given(text) => return Err(Skip::BadStatus),
            _ => return Err(Skip::Not200),
        };
        self.findings.skipped_bytes += u128::from(self.size(row).unwrap_or(0));
        Err(reason)
    }

    #[inline]
    fn size(&self, row: &Row<'_>) -> Result<u64, Skip> {
        match row[Field::Size] {
            _ if !self.has_sizes => Ok(1),
            Some(b"-" | b"") => Ok(0),
            // HAR files write this where the browser did not say.
            Some(b"-1") if row[Field::ObjectSize].is_some() => Ok(self.bytes(row[Field::ObjectSize]).unwrap_or(0)),
            size => self.bytes(size).ok_or(Skip::BadSize),
        }
    }

    #[inline]
    fn bytes(&self, text: Option<&[u8]>) -> Option<u64> {
        count(text?, self.clock.decimal_mark()).filter(|&size| size <= MAX_SIZE)
    }

    /// Makes `entry` a request for less than the whole document.
    fn narrow(&mut self, entry: &mut Entry<'_>, status: Option<u64>, row: &Row<'_>) {
        let range = row[Field::Range].and_then(Range::of).unwrap_or_default();
        let logged_whole = self.bytes(row[Field::ObjectSize]).max(range.total).filter(|&size| size <= MAX_SIZE);
        if status == Some(304) {
            (entry.size, entry.extent) = (0, logged_whole.unwrap_or(0));
            return entry.marks.set_bodiless();
        }
        let first = range.first.filter(|&first| first < MAX_SIZE);
        let last = range.last.or_else(|| self.bytes(row[Field::RangeEnd]));
        let asked = first.zip(last).and_then(|(first, last)| last.checked_sub(first)).map(|it| it.saturating_add(1));
        let (start, logged_size) = (first.unwrap_or(0), entry.size);
        // A client may leave before it has all that it asked for.
        let length = asked.unwrap_or(u64::MAX).min(logged_size).min(MAX_SIZE - start);
        // Without a status, the size is the object's, and the offsets tell whether a part of it was read.
        if status.is_none() && (length == logged_size || !self.options.replays(206)) {
            return;
        }
        let whole = if status.is_none() { logged_size } else { logged_whole.unwrap_or(0) };
        (entry.size, entry.extent) = (length, whole.max(start + length));
        entry.marks.set_range(start);
        self.findings.unplaced_ranges += u64::from(first.is_none());
    }

    fn mark(&mut self, marks: &mut Marks, cache_status: &[u8], cacheable: &[u8]) {
        let status = CacheStatus::of(cache_status);
        self.findings.has_cache_status |= status.is_some();
        if status == Some(CacheStatus::Hit) {
            marks.set_logged_hit();
        }
        let is_no = ["false", "no", "0"].iter().any(|no| cacheable.eq_ignore_ascii_case(no.as_bytes()));
        if is_no || status == Some(CacheStatus::Uncacheable) {
            marks.set_uncacheable();
        }
    }
}

fn is_given(text: &[u8]) -> bool {
    !matches!(text, b"" | b"-")
}

/// The URL with its host and its query, where those are logged apart from it.
#[inline]
fn name<'a>(host: &[u8], url: &'a [u8], query: &[u8], joined: &'a mut Vec<u8>) -> &'a [u8] {
    if host.is_empty() && query.is_empty() {
        return url;
    }
    joined.clear();
    if url.starts_with(b"/") {
        joined.extend(host.iter().map(u8::to_ascii_lowercase));
    } else if !host.is_empty() && memchr::memmem::find(url, b"://").is_none() {
        joined.extend(host.iter().map(u8::to_ascii_lowercase).chain(*b"/"));
    }
    joined.extend_from_slice(url);
    let query = query.strip_prefix(b"?").unwrap_or(query);
    if !query.is_empty() && !url.contains(&b'?') {
        joined.push(b'?');
        joined.extend_from_slice(query);
    }
    joined
}
