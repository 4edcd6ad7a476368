//! Reads a request's conditions and range, and the validators that they are held against (RFC 9110, sections 13, 14).

use bytes::Bytes;
use cachetree_core::http::{ByteRange, ClientCopy, Conditions, Validator, Validators};
use http::header::{DATE, ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, IF_RANGE, LAST_MODIFIED, RANGE};
use http::request::Parts;
use http::{HeaderMap, Method};

use super::dates::date;
use super::fields;

/// The leaf answers these itself, so that caches pass whole documents.
pub(super) const CONDITIONS: [&str; 4] = ["range", "if-range", "if-none-match", "if-modified-since"];
/// How far apart two machines' clocks may be, in seconds.
const CLOCK_SKEW: u64 = 60;

pub(crate) fn conditions(request: &Parts) -> Conditions {
    let headers = &request.headers;
    let if_range = headers.get(IF_RANGE).map(|held| {
        date(headers, IF_RANGE).map_or_else(|| Validator::Tag(Bytes::copy_from_slice(held.as_bytes())), Validator::Date)
    });
    Conditions {
        is_head: request.method == Method::HEAD,
        unless: client_copy(headers),
        range: headers.get(RANGE).and_then(|range| single_range(range.to_str().ok()?)),
        if_range,
        fields: fields::pack(headers, |name| CONDITIONS.contains(&name)),
    }
}

/// `has_own_date` says that `Date` is from the server's clock, as `Last-Modified` is.
pub(super) fn validators(response: &HeaderMap, has_own_date: bool) -> Validators {
    let etag = response.get(ETAG).map(|tag| Bytes::copy_from_slice(tag.as_bytes()));
    let (modified, sent) = (date(response, LAST_MODIFIED), date(response, DATE));
    // A body may change again within the second that it was last modified in (RFC 9110, section 8.8.2.2).
    let margin = if has_own_date { 1 } else { CLOCK_SKEW };
    let strong = match (&etag, modified, sent) {
        // A weak tag says that the bytes may differ, whatever the date.
        (Some(tag), ..) if tag.is_empty() || tag.starts_with(b"W/") || tag.starts_with(b"w/") => None,
        (Some(tag), ..) => Some(Validator::Tag(tag.clone())),
        (None, Some(modified), Some(sent)) if modified + margin <= sent => Some(Validator::Date(modified)),
        _ => None,
    };
    Validators { etag, modified: modified.or(sent), strong }
}

fn client_copy(headers: &HeaderMap) -> Option<ClientCopy> {
    if !headers.contains_key(IF_NONE_MATCH) {
        return date(headers, IF_MODIFIED_SINCE).map(ClientCopy::Dated);
    }
    // Unlike other lists, this one may hold any byte, and a backslash in it escapes nothing.
    let tags = headers.get_all(IF_NONE_MATCH).into_iter().flat_map(|line| {
        let mut is_quoted = false;
        line.as_bytes().split(move |&byte| {
            is_quoted ^= byte == b'"';
            byte == b',' && !is_quoted
        })
    });
    let tags: Vec<_> = tags.map(|tag| Bytes::copy_from_slice(tag.trim_ascii())).collect();
    Some(if tags.iter().any(|tag| tag == "*") { ClientCopy::Any } else { ClientCopy::Tagged(tags) })
}

/// `None` for several ranges too, which a server may ignore.
fn single_range(range: &str) -> Option<ByteRange> {
    let (unit, range) = range.split_once('=')?;
    if !unit.eq_ignore_ascii_case("bytes") {
        return None;
    }
    let number =
        |digits: &str| digits.bytes().all(|it| it.is_ascii_digit()).then(|| digits.parse().unwrap_or(u64::MAX));
    match range.trim().split_once('-')? {
        ("", "") => None,
        ("", length) => number(length).map(ByteRange::Suffix),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then_some(ByteRange::Span { first, last })
        }
    }
}

#[cfg(test)]
mod tests {
    use cachetree_core::http::{HttpHead, HttpRequest, Selection};

    use super::*;

    type Pairs<'a> = &'a [(&'static str, &'a str)];

    const NOON: &str = "Mon, 01 Jan 2024 12:00:00 GMT";
    const LATER: &str = "Mon, 01 Jan 2024 12:00:01 GMT";

    /// What a request selects of a 200 with 10 bytes.
    fn select(method: Method, request: Pairs, response: Pairs) -> Selection {
        let headers = |pairs: Pairs| pairs.iter().map(|it| (it.0.parse().unwrap(), it.1.parse().unwrap())).collect();
        let (mut parts, ()) = http::Request::new(()).into_parts();
        (parts.method, parts.headers) = (method, headers(request));
        let head = HttpHead { status: 200, validators: validators(&headers(response), true), ..HttpHead::default() };
        HttpRequest { conditions: conditions(&parts), ..HttpRequest::default() }.select(&head, Some(10))
    }

    #[test]
    fn ranges_are_clipped_refused_or_ignored() {
        let of = |range| select(Method::GET, &[("range", range)], &[]);
        assert_eq!(of("bytes=2-4"), Selection::Part(2..5));
        assert_eq!(of("bytes=2-"), Selection::Part(2..10));
        assert_eq!(of("bytes=-3"), Selection::Part(7..10));
        assert_eq!(of("bytes=-30"), Selection::Part(0..10));
        assert_eq!(of("bytes=8-99999999999999999999999"), Selection::Part(8..10));
        assert_eq!(of("bytes=10-"), Selection::Unsatisfiable);
        assert_eq!(of("bytes=-0"), Selection::Unsatisfiable);
        for ignored in ["bytes=4-2", "bytes=0-1,3-4", "lines=1-2", "bytes=-", "bytes=a-b"] {
            assert_eq!(of(ignored), Selection::Whole, "{ignored}");
        }
        assert_eq!(select(Method::HEAD, &[("range", "bytes=2-4")], &[]), Selection::HeadOnly);
    }

    #[test]
    fn if_range_takes_a_strong_validator_only() {
        let is_part = |held, response| {
            select(Method::GET, &[("range", "bytes=2-4"), ("if-range", held)], response) != Selection::Whole
        };
        assert!(is_part("\"1\"", &[("etag", "\"1\"")]));
        assert!(!is_part("W/\"1\"", &[("etag", "W/\"1\"")]));
        assert!(is_part(NOON, &[("last-modified", NOON), ("date", LATER)]));
        assert!(!is_part(NOON, &[("last-modified", NOON), ("date", NOON)]));
        assert!(!is_part(NOON, &[("last-modified", NOON), ("date", LATER), ("etag", "W/\"1\"")]));
    }

    #[test]
    fn a_tag_decides_before_a_date() {
        let response = &[("etag", "\"a,\\\""), ("last-modified", NOON)];
        let of = |request| select(Method::GET, request, response);
        assert_eq!(of(&[("if-none-match", "W/\"a,\\\", \"b\"")]), Selection::NotModified);
        assert_eq!(of(&[("if-modified-since", LATER)]), Selection::NotModified);
        assert_eq!(of(&[("if-modified-since", LATER), ("if-none-match", "\"a\"")]), Selection::Whole);
    }
}
