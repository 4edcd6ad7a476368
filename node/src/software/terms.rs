//! The site's `freshness`, as directives in the responses that its program gets.

use cachetree_core::{Head, Time};
use cachetree_scenario::Freshness;
use cachetree_scenario::units::Interval;
use http::header::{CACHE_CONTROL, Entry};
use http::{HeaderMap, HeaderValue};

/// Ends the directives that were put before a real response's own. Caches ignore those that they do not know.
const END_MARK: &str = "cachetree-end";

pub(super) fn whole_seconds(time: Interval) -> u64 {
    time.secs().ceil() as u64
}

/// Each with a comma and a space after it.
pub(super) fn stale_windows(freshness: &Freshness) -> String {
    let windows =
        [("stale-while-revalidate", freshness.stale_while_revalidate), ("stale-if-error", freshness.stale_if_error)];
    let given = windows.into_iter().filter(|&(_, window)| window > Interval::ZERO);
    given.map(|(name, window)| format!("{name}={}, ", whole_seconds(window))).collect()
}

/// Adds them to a real response, which has `head` at `now`. Returns when its copy is to expire.
pub(super) fn impose(freshness: &Freshness, (head, now): (&Head, Time), headers: &mut HeaderMap) -> Time {
    let (mut added, mut expires) = (stale_windows(freshness), head.expires);
    if let Some((ttl, http)) = freshness.max_ttl.filter(|&ttl| now + ttl < expires).zip(head.http()) {
        added += &format!("s-maxage={}, ", http.age(now).secs() as u64 + whole_seconds(ttl));
        expires = now + Interval::from_secs(whole_seconds(ttl));
    }
    if head.is_storable && !added.is_empty() {
        let own = take_lines(headers);
        let all: Vec<_> = [(added + END_MARK).into_bytes()].into_iter().chain(own).collect();
        headers.extend(HeaderValue::try_from(all.join(&b", "[..])).ok().map(|all| (CACHE_CONTROL, all)));
    }
    expires
}

/// Takes them off a response that comes out of the program.
pub(super) fn lift(headers: &mut HeaderMap) {
    let Some((_, own)) = headers.get(CACHE_CONTROL).and_then(|all| all.to_str().ok()?.split_once(END_MARK)) else {
        return;
    };
    match HeaderValue::from_str(own.trim_start_matches([',', ' '])) {
        Ok(own) if !own.is_empty() => headers.insert(CACHE_CONTROL, own),
        _ => headers.remove(CACHE_CONTROL),
    };
}

fn take_lines(headers: &mut HeaderMap) -> Vec<Vec<u8>> {
    match headers.entry(CACHE_CONTROL) {
        Entry::Occupied(lines) => lines.remove_entry_mult().1.map(|line| line.as_bytes().to_vec()).collect(),
        Entry::Vacant(_) => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn the_program_sees_the_sites_terms_and_its_client_only_the_origins() {
        let (max_ttl, stale_if_error) = (Some(Interval::from_millis(4500)), Interval::from_secs(9));
        let freshness = Freshness { max_ttl, stale_if_error, ..Freshness::default() };
        let (head, now) = (Head::new(0, None, Time::NEVER, Some(Arc::default())), Time::START + Interval::from_secs(2));
        for own in [None, Some("public, max-age=60")] {
            let sent = HeaderMap::from_iter(own.map(|own| (CACHE_CONTROL, HeaderValue::from_static(own))));
            let mut headers = sent.clone();
            assert_eq!(impose(&freshness, (&head, now), &mut headers), now + Interval::from_secs(5));
            assert!(headers[CACHE_CONTROL].as_bytes().starts_with(b"stale-if-error=9, s-maxage=7, "));
            lift(&mut headers);
            assert_eq!(headers, sent);
        }
    }
}
