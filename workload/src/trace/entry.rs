//! What makes a request of a line's fields, whatever the format.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::fields::{Field, Row};
use super::formats::Parser;
use super::guess::unit_of;
use super::options::Options;
use super::reading::{Rejection, Skip};
use super::record::{Marks, Record};
use super::sieve::Sieve;
use super::sizes::is_of_content;
use super::text::cache_status::{CacheStatus, Outcome, Vocabulary};
use super::text::clock::{Clock, MICROS, SECOND, SECONDS, duration};
use super::text::http::{self, Range, is_among};
use super::text::number::{count, rounded};
use super::text::split_once;
use super::vendor::Vendor;
use crate::request::MAX_SIZE;

/// The most requests that one line may stand for.
const MAX_COUNT: u64 = 1_000_000;
const NOTED_OPERATIONS: usize = 8;
/// The lengths that a response's headers may have.
const HEADER_BYTES: std::ops::Range<u64> = 20..8192;

/// A request to replay. Text that the line lacks is empty.
pub(super) struct Entry<'a> {
    /// Without its document and its place.
    pub(super) record: Record,
    pub(super) name: &'a [u8],
    pub(super) count: u64,
    pub(super) client: &'a [u8],
    pub(super) node: &'a [u8],
    pub(super) location: &'a [u8],
}

/// What the rows showed besides their requests.
#[derive(Default)]
pub(super) struct Findings {
    /// The bytes of the skipped lines with status 206 or 304.
    pub(super) skipped_bytes: u128,
    /// Whether sizes count headers, and how many bytes of those could be told from the bodies.
    pub(super) counts_headers: bool,
    pub(super) header_bytes: u128,
    /// Replayed ranges whose offset is not logged.
    pub(super) unplaced_ranges: u64,
    /// The lines that were logged before their size was known.
    pub(super) early_lines: u64,
    pub(super) rounded_sizes: u64,
    pub(super) has_durations: bool,
    /// The first few operations that did not count as reads.
    pub(super) operations: Vec<Vec<u8>>,
    /// Whether those came from a column of their own, and the user has not said which are reads.
    pub(super) may_have_other_reads: bool,
    /// In a survey, by the hash of a document's name: its first `cache_control`.
    pub(super) stated: HashMap<u64, Box<[u8]>>,
    /// What was settled in the converted traces among the files.
    pub(super) settled: Option<Settled>,
}

/// What settling the sizes showed, when a trace was converted.
#[derive(Clone, Copy)]
pub(super) struct Settled {
    pub(super) broken_off: u64,
    pub(super) sizes_at_least: u64,
}

impl Findings {
    pub(super) fn add(&mut self, other: Self) {
        self.skipped_bytes += other.skipped_bytes;
        self.counts_headers |= other.counts_headers;
        self.header_bytes += other.header_bytes;
        self.unplaced_ranges += other.unplaced_ranges;
        self.early_lines += other.early_lines;
        self.rounded_sizes += other.rounded_sizes;
        self.has_durations |= other.has_durations;
        self.may_have_other_reads |= other.may_have_other_reads;
        self.settled = [self.settled, other.settled].into_iter().flatten().max_by_key(|it| it.sizes_at_least);
        other.operations.iter().for_each(|operation| self.note_operation(operation));
        for (name, text) in other.stated {
            self.stated.entry(name).or_insert(text);
        }
    }

    /// A TTL that is logged with a hit may be only what is left of it.
    fn note_stated(&mut self, name: &[u8], text: &[u8], marks: Marks) {
        let is_rest = text[0].is_ascii_digit() && marks.outcome().is_some_and(Outcome::is_hit);
        if !is_rest && is_of_content(marks.status()) {
            self.stated.entry(xxh3_64(name)).or_insert_with(|| text.into());
        }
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
    vendor: &'static Vendor,
    pub(super) clock: Clock,
    /// Whether the file's stamps have no fractions of a second.
    pub(super) has_whole_seconds: bool,
    /// Where the file has no times: the next one to give out.
    next_second: Option<i64>,
    duration_unit: u32,
    latency_unit: Option<u32>,
    has_sizes: bool,
    has_methods: bool,
    /// Whether a line that does not say that it is cacheable is not.
    needs_cacheable: bool,
    /// Whether a request line supplies the query that a URL lacks.
    completes_urls: bool,
    name: Vec<u8>,
    /// `None` while the format is being detected, to which the rules must make no difference.
    pub(super) sieve: Option<Sieve<'o>>,
    pub(super) vocabulary: Vocabulary,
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
        let findings = Findings {
            counts_headers: layout.counts_headers(),
            has_durations: layout.has(Field::Duration),
            may_have_other_reads: layout.has(Field::Method) && options.reads.is_none(),
            ..Findings::default()
        };
        Self {
            options,
            vendor: layout.vendor,
            clock: Clock::new(options, layout.time_unit, parser.decimal_mark()),
            has_whole_seconds: false,
            next_second: (given.omits(Field::Time) || layout.lacks_times).then_some(0),
            duration_unit: layout.name(Field::Duration).and_then(unit_of).unwrap_or(layout.vendor.duration_unit),
            latency_unit: layout.name(Field::Latency).and_then(unit_of),
            has_sizes: !given.omits(Field::Size),
            has_methods: !given.omits(Field::Method),
            needs_cacheable: layout.vendor.omits_false && layout.has(Field::Cacheable),
            completes_urls: !given.gives(Field::Url) && !given.gives(Field::Query),
            name: Vec::new(),
            sieve: None,
            vocabulary: Vocabulary::default(),
            findings,
        }
    }

    /// The time between the requests of one line.
    pub(super) fn step(&self) -> i64 {
        if self.next_second.is_some() { SECOND } else { 0 }
    }

    #[inline(always)]
    pub(super) fn apply<'a>(&'a mut self, row: &Row<'a>) -> Result<Entry<'a>, Rejection> {
        self.interpret(row, false)
    }

    /// Like [`Self::apply`], for [plain rows](super::plain_rows) without a sieve. The compiler can then take the row apart.
    #[inline(always)]
    pub(super) fn apply_plain<'a>(&'a mut self, row: &Row<'a>) -> Result<Entry<'a>, Rejection> {
        self.interpret(row, true)
    }

    #[inline(always)]
    fn interpret<'a>(&'a mut self, row: &Row<'a>, is_plain: bool) -> Result<Entry<'a>, Rejection> {
        let text = |field| given(row, field);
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
        if row[Field::FromClient].or(row[Field::Internal]).is_some() && !is_from_client(row) {
            return Err(Skip::NotFromClient.into());
        }
        if let Some(method) = row[Field::Method].or(method).filter(|_| self.has_methods) {
            self.check_method(method)?;
        }
        let status = row[Field::Status].map(|status| self.status(status, row)).transpose()?;
        let mut record = Record { time, size: self.size(row)?, ..Record::default() };
        if row[Field::CacheStatus].or(row[Field::Cacheable]).or(row[Field::CacheHit]).is_some()
            || (!is_plain && self.needs_cacheable)
        {
            self.mark(&mut record.marks, status, row)?;
        }
        match status {
            Some(status) => self.measure(&mut record, status, row),
            None if row[Field::Range].is_some() => self.narrow_object(&mut record, row),
            None if self.vendor.zero_is_miss && record.size == 0 => record.marks.set(Marks::UNSIZED),
            None => {}
        }
        if self.has_whole_seconds && time % SECOND == 0 {
            record.marks.set(Marks::WHOLE_SECOND);
        }
        if let Some(nanos) = row[Field::Duration].and_then(|text| duration(text, self.duration_unit)) {
            record.took_us = (nanos / 1000).try_into().unwrap_or(u32::MAX);
        }
        if let Some(text) = row[Field::Latency].filter(|_| self.options.is_survey && row[Field::Duration].is_none()) {
            let unit = self.latency_unit.unwrap_or(if text.contains(&b'.') { SECONDS } else { MICROS });
            record.took_us = (duration(text, unit).unwrap_or(0) / 1000).try_into().unwrap_or(u32::MAX);
            record.marks.set(Marks::STARTED);
        }
        let query = match (row[Field::Query], row[Field::Url], target) {
            (None, Some(_), Some(target)) if self.completes_urls => split_once(target, b'?').unwrap_or_default().1,
            _ => text(Field::Query),
        };
        let mut name = match (text(Field::Host), query) {
            ([], []) => url,
            (host, query) => joined_name(host, url, query, &mut self.name),
        };
        if !is_plain && let Some(sieve) = &mut self.sieve {
            name = sieve.apply(name, row, &mut record)?;
        }
        if self.options.is_survey && !text(Field::CacheControl).is_empty() {
            self.findings.note_stated(name, text(Field::CacheControl), record.marks);
        }
        Ok(Entry {
            record,
            name,
            count,
            client: Some(text(Field::Client)).filter(|it| !it.is_empty()).map_or(&[], http::client),
            node: text(Field::Node),
            location: text(Field::Location),
        })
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
    fn status(&mut self, text: &[u8], row: &Row<'_>) -> Result<u16, Skip> {
        let status = http::status(text, self.clock.decimal_mark());
        // An answer without a body gives away a size that counts headers, as Apache's `%O` does.
        if status == Some(304) && self.bytes(row[Field::Size]).is_some_and(|size| HEADER_BYTES.contains(&size)) {
            self.findings.counts_headers = true;
        }
        let reason = match status {
            Some(status) if self.options.replays(status) => return Ok(status as u16),
            Some(status @ (206 | 304)) => Skip::of_status(status),
            None if is_given(text) => return Err(Skip::BadStatus),
            _ => return Err(Skip::Not200),
        };
        self.findings.skipped_bytes += u128::from(self.bytes(row[Field::Size]).unwrap_or(0));
        Err(reason)
    }

    #[inline(always)]
    fn size(&mut self, row: &Row<'_>) -> Result<u64, Skip> {
        match row[Field::Size] {
            _ if !self.has_sizes => Ok(1),
            Some(b"-" | b"") => Ok(0),
            // HAR files and Artifactory write this where they do not know.
            Some(b"-1") => Ok(self.bytes(row[Field::ObjectSize]).unwrap_or(0)),
            // HAProxy marks the bytes so far, where it logs before the end.
            Some([b'+', ..]) if self.findings.counts_headers => {
                self.findings.early_lines += 1;
                Ok(0)
            }
            size => self.bytes(size).or_else(|| self.round(size?)).ok_or(Skip::BadSize),
        }
    }

    #[cold]
    fn round(&mut self, text: &[u8]) -> Option<u64> {
        rounded(text, self.options.decimal_mark)
            .filter(|&size| size <= MAX_SIZE)
            .inspect(|_| self.findings.rounded_sizes += 1)
    }

    #[inline(always)]
    fn bytes(&self, text: Option<&[u8]>) -> Option<u64> {
        count(text.filter(|text| is_given(text))?, self.clock.decimal_mark()).filter(|&size| size <= MAX_SIZE)
    }

    /// Finds what part of its document an HTTP answer was, and how large the line shows that document to be.
    #[inline]
    fn measure(&mut self, record: &mut Record, status: u16, row: &Row<'_>) {
        record.marks.set_status(status);
        if !self.has_sizes && !matches!(status, 206 | 304) {
            return;
        }
        let logged = record.size;
        let object = self.bytes(row[Field::ObjectSize]).filter(|_| !self.vendor.has_decoded_sizes || status == 304);
        let headers = if self.findings.counts_headers { HEADER_BYTES.end } else { 0 };
        let holds_all_sent = |length: &u64| logged <= length + headers;
        let length = self.bytes(row[Field::ContentLength]).filter(holds_all_sent);
        let (start, length, whole) = match status {
            304 => {
                record.marks.set(Marks::BODILESS);
                (0, Some(0), object.filter(|&size| size > 0))
            }
            206 => {
                let (range, asked) = self.range(row);
                self.findings.unplaced_ranges += u64::from(range.first.is_none());
                record.size = logged.min(asked.unwrap_or(u64::MAX));
                (range.first.unwrap_or(0), length, object.max(range.total))
            }
            200 => {
                let whole = length.or(object.filter(holds_all_sent));
                (0, whole, whole)
            }
            _ => (0, length, None),
        };
        if length.is_none() {
            record.size = record.size.min(without_headers(logged, self.options.header_size));
        }
        // A client may leave before it has all that it asked for.
        record.size = record.size.min(length.unwrap_or(u64::MAX)).min(MAX_SIZE - start);
        let end = (start + length.unwrap_or(record.size)).min(MAX_SIZE);
        let whole = whole.filter(|&whole| whole >= start + record.size && whole <= MAX_SIZE);
        if matches!(status, 200 | 206 | 304) {
            record.rest = whole.unwrap_or(end) - record.size;
        }
        if whole.is_some() {
            record.marks.set(Marks::EXACT);
        }
        let is_aborted = || whole.is_none() && given(row, Field::CacheStatus).ends_with(b"_ABORTED");
        if status == 206 || (status == 200 && (record.rest > 0 || is_aborted())) {
            record.marks.set_range(start);
        }
        if status != 304 {
            self.findings.header_bytes += u128::from(logged - record.size);
        }
    }

    /// The range, and its length if its end is logged.
    fn range(&self, row: &Row<'_>) -> (Range, Option<u64>) {
        let mut range = row[Field::Range].and_then(Range::of).unwrap_or_default();
        range.first = range.first.filter(|&first| first < MAX_SIZE);
        let last = range.last.or_else(|| self.bytes(row[Field::RangeEnd]));
        (range, range.first.zip(last).and_then(|(first, last)| Some(last.checked_sub(first)?.saturating_add(1))))
    }

    /// Without a status, the size is the object's, and the offsets tell whether a part of it was read.
    fn narrow_object(&mut self, record: &mut Record, row: &Row<'_>) {
        let (range, asked) = self.range(row);
        let (start, whole) = (range.first.unwrap_or(0), record.size);
        let length = asked.unwrap_or(u64::MAX).min(whole).min(MAX_SIZE - start);
        if length < whole && self.options.replays(206) {
            (record.size, record.rest) = (length, whole.max(start + length) - length);
            record.marks.set_range(start);
            record.marks.set(Marks::EXACT);
        }
    }

    /// Notes what the log's cache did.
    fn mark(&mut self, marks: &mut Marks, status: Option<u16>, row: &Row<'_>) -> Result<(), Skip> {
        let by_flag = || match given(row, Field::CacheHit) {
            [] => self.vendor.omits_false.then_some(Outcome::Miss),
            flag => CacheStatus::outcome(flag),
        };
        let outcome = match self.vocabulary.read(given(row, Field::CacheStatus)) {
            Some(CacheStatus::Is(outcome)) => Some(outcome),
            Some(CacheStatus::Generated) => return Err(Skip::MadeByCache),
            Some(CacheStatus::Error) => status.is_some_and(|status| status >= 400).then_some(Outcome::Miss),
            None => by_flag(),
        };
        let is_refused = match given(row, Field::Cacheable) {
            [] => self.needs_cacheable && !outcome.is_some_and(Outcome::had_copy),
            flag => is_among("false no 0", flag),
        };
        if let Some(outcome) = outcome {
            marks.set_outcome(if is_refused && !outcome.had_copy() { Outcome::Uncacheable } else { outcome });
        }
        if is_refused || outcome == Some(Outcome::Uncacheable) {
            marks.set(Marks::UNCACHEABLE);
        }
        Ok(())
    }
}

fn is_given(text: &[u8]) -> bool {
    !matches!(text, b"" | b"-")
}

/// Empty where the line has nothing or `-`.
#[inline]
fn given<'a>(row: &Row<'a>, field: Field) -> &'a [u8] {
    row[field].filter(|text| is_given(text)).unwrap_or_default()
}

/// Cloudflare calls a client an `eyeball`, and gives its requests the parent `00`.
fn is_from_client(row: &Row<'_>) -> bool {
    let is_empty_or = |field, words| matches!(given(row, field), []) || is_among(words, given(row, field));
    is_empty_or(Field::FromClient, "true yes 1 eyeball") && is_empty_or(Field::Internal, "false no 0 00")
}

/// A response keeps a byte, since an empty one would count as broken off.
pub(super) fn without_headers(size: u64, header_size: u64) -> u64 {
    size.saturating_sub(header_size).max(size.min(1))
}

/// The URL with its host and its query, where those are logged apart from it.
fn joined_name<'a>(host: &[u8], url: &[u8], query: &[u8], joined: &'a mut Vec<u8>) -> &'a [u8] {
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
