//! The rules that make a request of a line's fields, whatever the format.

use super::columns::{Field, Row};
use super::formats::Parser;
use super::options::Options;
use super::reading::{Rejection, Skip};
use super::text::clock::Clock;
use super::text::number::count;
use super::text::split_once;
use crate::request::MAX_SIZE;

/// A request to replay. Text that the line lacks is empty.
pub(super) struct Entry<'a> {
    pub(super) time: i64,
    pub(super) name: &'a [u8],
    pub(super) size: u64,
    pub(super) is_cacheable: bool,
    pub(super) client: &'a [u8],
    pub(super) node: &'a [u8],
    pub(super) location: &'a [u8],
}

/// Reads the rows of one file.
pub(super) struct Rules {
    pub(super) clock: Clock,
    /// Where the user says that there are no times: the next one to give out.
    next_second: Option<i64>,
    has_sizes: bool,
    has_methods: bool,
    name: Vec<u8>,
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

impl Rules {
    pub(super) fn new(options: &Options, parser: &dyn Parser) -> Self {
        let unit = parser.layout().and_then(|layout| layout.time_unit);
        Self {
            clock: Clock::new(options, unit, parser.decimal_mark()),
            next_second: options.columns.omits(Field::Time).then_some(0),
            has_sizes: !options.columns.omits(Field::Size),
            has_methods: !options.columns.omits(Field::Method),
            name: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn apply<'a>(&'a mut self, row: &Row<'a>) -> Result<Entry<'a>, Rejection> {
        let time = match &mut self.next_second {
            Some(second) => std::mem::replace(second, *second + 1).saturating_mul(1_000_000_000),
            None => self.clock.read(row[Field::Time].ok_or(Skip::BadTime)?, row[Field::Date])?,
        };
        let (method, target) = row[Field::Request].map_or((None, None), request_line);
        let url = row[Field::Url].or(target).filter(|url| is_given(url)).ok_or(Skip::NoRequest)?;
        if self.has_methods && row[Field::Method].or(method).is_some_and(|method| !is_read(method)) {
            return Err(Skip::NotGet.into());
        }
        let mark = self.clock.decimal_mark();
        if let Some(status) = row[Field::Status] {
            check_status(status, mark)?;
        }
        let size = match row[Field::Size] {
            _ if !self.has_sizes => 1,
            Some(b"-" | b"") => 0,
            size => size.and_then(|size| count(size, mark)).filter(|&size| size <= MAX_SIZE).ok_or(Skip::BadSize)?,
        };
        let text = |field| row[field].filter(|text| is_given(text)).unwrap_or_default();
        let is_no = |no: &&str| text(Field::Cacheable).eq_ignore_ascii_case(no.as_bytes());
        Ok(Entry {
            time,
            name: name(text(Field::Host), url, text(Field::Query), &mut self.name),
            size,
            is_cacheable: row[Field::Cacheable].is_none() || !["false", "no", "0"].iter().any(is_no),
            client: client(text(Field::Client)),
            node: text(Field::Node),
            location: text(Field::Location),
        })
    }
}

fn is_given(text: &[u8]) -> bool {
    !matches!(text, b"" | b"-")
}

fn is_read(method: &[u8]) -> bool {
    ["get", "gets", "read"].iter().any(|read| method.eq_ignore_ascii_case(read.as_bytes()))
}

/// The method and the target. The protocol may be missing, and the target may hold spaces.
fn request_line(line: &[u8]) -> (Option<&[u8]>, Option<&[u8]>) {
    let line = line.trim_ascii();
    let Some((method, rest)) = split_once(line, b' ') else {
        return (None, Some(line).filter(|line| line.contains(&b'/')));
    };
    let last = memchr::memrchr(b' ', rest).map_or(0, |space| space + 1);
    let has_protocol = rest[last..].get(..5).is_some_and(|start| start.eq_ignore_ascii_case(b"HTTP/"));
    (Some(method), Some(if has_protocol { &rest[..last] } else { rest }.trim_ascii()))
}

/// Also reads `200 OK` and Squid's `TCP_HIT/200`.
fn check_status(status: &[u8], mark: u8) -> Result<(), Skip> {
    if status == b"200" {
        return Ok(());
    }
    let code = split_once(status, b' ').map_or(status, |(code, _)| code);
    match count(split_once(code, b'/').map_or(code, |(_, code)| code), mark) {
        Some(200) => Ok(()),
        Some(304) => Err(Skip::NotModified),
        None if is_given(status) => Err(Skip::BadStatus),
        _ => Err(Skip::Not200),
    }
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

/// The first address of a forwarded-for list, without a port.
#[inline]
fn client(text: &[u8]) -> &[u8] {
    if !text.iter().any(|byte| matches!(byte, b',' | b':' | b'"')) {
        return text;
    }
    let first =
        text.split(|byte| matches!(byte, b',' | b'"')).find(|it| !it.is_empty()).unwrap_or_default().trim_ascii();
    match (first, split_once(first, b':')) {
        ([b'[', bracketed @ ..], _) => split_once(bracketed, b']').map_or(first, |(address, _)| address),
        (_, Some((address, port))) if address.contains(&b'.') && port.iter().all(u8::is_ascii_digit) => address,
        _ => first,
    }
}
