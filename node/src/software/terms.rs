//! The site's `freshness`, as directives in the responses that its program gets.

use cachetree_core::Time;
use cachetree_scenario::Freshness;
use cachetree_scenario::units::Interval;
use http::header::{CACHE_CONTROL, Entry};
use http::{HeaderMap, HeaderValue};

use crate::http::{given_age, life_left};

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

/// Adds them to a real response.
pub(super) fn impose(freshness: &Freshness, headers: &mut HeaderMap) {
    let mut added = stale_windows(freshness);
    if let Some(ttl) = freshness.max_ttl.filter(|&ttl| life_left(headers).is_some_and(|life| ttl < life)) {
        added += &format!("s-maxage={}, ", whole_seconds(given_age(headers) + ttl));
    }
    if !added.is_empty() {
        let own = take_lines(headers);
        let all: Vec<_> = [(added + END_MARK).into_bytes()].into_iter().chain(own).collect();
        headers.extend(HeaderValue::try_from(all.join(&b", "[..])).ok().map(|all| (CACHE_CONTROL, all)));
    }
}

/// From when a copy counts as stale, if its response comes `now` with `headers`.
pub(super) fn stale_from(freshness: &Freshness, headers: &HeaderMap, now: Time) -> Time {
    // Where no rule allows a stale copy, one that is a little late comes of a clock that counts whole seconds.
    let rounding = if stale_windows(freshness).is_empty() { Interval::from_secs(1) } else { Interval::ZERO };
    // A program that keeps a response without a lifetime has given it one of its own.
    life_left(headers).filter(|&life| life > Interval::ZERO).map_or(Time::NEVER, |life| now + life + rounding)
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
    use super::*;

    #[test]
    fn the_program_sees_the_sites_terms_and_its_client_only_the_origins() {
        let (max_ttl, stale_if_error) = (Some(Interval::from_millis(4500)), Interval::from_secs(9));
        let freshness = Freshness { max_ttl, stale_if_error, ..Freshness::default() };
        for (own, told, stale_after) in [
            (None, "stale-if-error=9, cachetree-end", Time::NEVER),
            (Some("max-age=60"), "stale-if-error=9, s-maxage=7, cachetree-end, max-age=60", Time(5_000_000_000)),
        ] {
            let own = own.map(|own| (CACHE_CONTROL, HeaderValue::from_static(own)));
            let sent = HeaderMap::from_iter(own.into_iter().chain([(http::header::AGE, 2.into())]));
            let mut headers = sent.clone();
            impose(&freshness, &mut headers);
            assert_eq!(headers[CACHE_CONTROL], told);
            assert_eq!(stale_from(&freshness, &headers, Time::START), stale_after);
            lift(&mut headers);
            assert_eq!(headers, sent);
        }
    }
}
