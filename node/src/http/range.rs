//! A client's own conditions and ranges, which its leaf answers from the whole response (RFC 9110, sections 13, 14).

use std::ops::Range;

use http::header::{ETAG, IF_MODIFIED_SINCE, IF_NONE_MATCH, IF_RANGE, LAST_MODIFIED, RANGE};
use http::{HeaderMap, HeaderName};

use super::fields::list;

#[derive(Debug, PartialEq)]
pub(super) enum Selection {
    Whole,
    NotModified,
    Part(Range<u64>),
    Unsatisfiable,
}

/// What `request` selects of a 200 response.
pub(super) fn select(request: &HeaderMap, response: &HeaderMap, size: Option<u64>) -> Selection {
    if is_unmodified(request, response) {
        return Selection::NotModified;
    }
    // If-Range takes a strong validator only.
    let is_current = text(request, IF_RANGE).is_none_or(|held| {
        !held.starts_with("W/") && [ETAG, LAST_MODIFIED].into_iter().any(|name| text(response, name) == Some(held))
    });
    let range = text(request, RANGE).zip(size).filter(|_| is_current);
    // A server may ignore Range, and this one does where it has several parts or the size is not known yet.
    range.and_then(|(range, size)| single_range(range, size)).unwrap_or(Selection::Whole)
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

fn is_unmodified(request: &HeaderMap, response: &HeaderMap) -> bool {
    if request.contains_key(IF_NONE_MATCH) {
        let current = text(response, ETAG).map(|tag| tag.trim_start_matches("W/"));
        return list(request, &IF_NONE_MATCH).any(|tag| tag == "*" || Some(tag.trim_start_matches("W/")) == current);
    }
    let date = |headers, name| httpdate::parse_http_date(text(headers, name)?).ok();
    date(request, IF_MODIFIED_SINCE).is_some_and(|held| date(response, LAST_MODIFIED).is_some_and(|it| it <= held))
}

fn single_range(range: &str, size: u64) -> Option<Selection> {
    let (unit, range) = range.split_once('=')?;
    let (first, last) = range.trim().split_once('-').filter(|_| unit.eq_ignore_ascii_case("bytes"))?;
    let number =
        |digits: &str| digits.bytes().all(|it| it.is_ascii_digit()).then(|| digits.parse().unwrap_or(u64::MAX));
    let part = match (first, last) {
        ("", "") => return None,
        ("", _) => size.saturating_sub(number(last)?)..size,
        _ if number(last)? < number(first)? => return None,
        _ => number(first)?..size.min(number(last)?.saturating_add(1)),
    };
    Some(if part.is_empty() { Selection::Unsatisfiable } else { Selection::Part(part) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_clipped_refused_or_ignored() {
        let part = |range| Some(Selection::Part(range));
        assert_eq!(single_range("bytes=2-4", 10), part(2..5));
        assert_eq!(single_range("bytes=2-", 10), part(2..10));
        assert_eq!(single_range("bytes=-3", 10), part(7..10));
        assert_eq!(single_range("bytes=-30", 10), part(0..10));
        assert_eq!(single_range("bytes=8-99999999999999999999999", 10), part(8..10));
        assert_eq!(single_range("bytes=10-", 10), Some(Selection::Unsatisfiable));
        assert_eq!(single_range("bytes=-0", 10), Some(Selection::Unsatisfiable));
        for ignored in ["bytes=4-2", "bytes=0-1,3-4", "lines=1-2", "bytes=-", "bytes=a-b"] {
            assert_eq!(single_range(ignored, 10), None, "{ignored}");
        }
    }
}
