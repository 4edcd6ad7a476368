//! Header maps to and from the core's blocks, and the directives in `Cache-Control`.

use cachetree_core::http::Fields;
use cachetree_scenario::units::Interval;
use http::header::{CACHE_CONTROL, CONNECTION};
use http::{HeaderMap, HeaderName, HeaderValue};

/// These concern one connection and are never forwarded (RFC 9110, section 7.6.1).
const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// The end-to-end fields of `headers`, less those named in `without`.
pub(super) fn pack(headers: &HeaderMap, without: &[&str]) -> Fields {
    let is_kept = |name: &str| {
        !HOP_BY_HOP.contains(&name)
            && !without.contains(&name)
            && !list(headers, &CONNECTION).any(|listed| listed.eq_ignore_ascii_case(name))
    };
    Fields::new(headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).filter(|(name, _)| is_kept(name)))
}

pub(super) fn unpack(fields: &Fields) -> HeaderMap {
    let mut headers = HeaderMap::with_capacity(12);
    for (name, value) in fields.iter() {
        if let (Ok(name), Ok(value)) = (HeaderName::from_bytes(name), HeaderValue::from_bytes(value)) {
            headers.append(name, value);
        }
    }
    headers
}

/// The members of a comma-separated field, over all its lines. Commas within quotes do not separate.
pub(super) fn list<'a>(headers: &'a HeaderMap, name: &HeaderName) -> impl Iterator<Item = &'a str> + use<'a> {
    // One byte that is not text must not hide the members beside it, of which `private` may be one.
    let lines = headers.get_all(name).into_iter().flat_map(|line| line.as_bytes().utf8_chunks()).map(|it| it.valid());
    let members = lines.flat_map(|line| {
        let mut is_quoted = false;
        line.split(move |c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        })
    });
    members.map(str::trim).filter(|member| !member.is_empty())
}

/// The argument of a `Cache-Control` directive, empty if it has none.
pub(super) fn directive<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    list(headers, &CACHE_CONTROL).find_map(|member| {
        let (given, argument) = member.split_once('=').unwrap_or((member, ""));
        given.trim().eq_ignore_ascii_case(name).then(|| argument.trim().trim_matches('"'))
    })
}

/// The date in the field `name`, in seconds since 1970.
pub(super) fn date(headers: &HeaderMap, name: HeaderName) -> Option<u64> {
    let date = httpdate::parse_http_date(headers.get(name)?.to_str().ok()?).ok()?;
    Some(date.duration_since(std::time::UNIX_EPOCH).ok()?.as_secs())
}

/// Delta-seconds. One too large to hold counts as 2³¹ (RFC 9111, section 1.2.2).
pub(super) fn seconds(text: &str) -> Option<Interval> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| Interval::from_secs(text.parse().unwrap_or(u64::MAX).min(1 << 31)))
}
