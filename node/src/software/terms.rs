//! The scenario's `freshness`, as directives in the responses that a program gets.

use cachetree_core::{Head, Time};
use cachetree_scenario::Freshness;
use cachetree_scenario::units::Interval;
use http::header::CACHE_CONTROL;
use http::{HeaderMap, HeaderValue};

use crate::http::{given_age, life_left};

/// Ends the directives that were put before a real response's own. Caches ignore those that they do not know.
const END_MARK: &str = "cachetree-end";
/// The names under which a response's own lifetimes pass a program that is to follow a shorter one.
const HIDDEN: [(&str, &str); 2] = [("s-maxage=", "cachetree-shared="), ("max-age=", "cachetree-own=")];
const SECOND: Interval = Interval::from_secs(1);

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

/// How long after its lifetime a copy does not yet count as stale.
pub(super) fn rounding(freshness: &Freshness) -> Interval {
    // Where no rule allows a stale copy, one that is a little late comes of a clock that counts whole seconds.
    if stale_windows(freshness).is_empty() { SECOND } else { Interval::ZERO }
}

/// Adds them to a real response that comes `now` with `head`, whose expiry the tiers above may have capped.
pub(super) fn impose(freshness: &Freshness, (head, now): (&Head, Time), headers: &mut HeaderMap) {
    let lines = headers.get_all(CACHE_CONTROL).into_iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let (mut added, mut own) = (stale_windows(freshness), lines.map(|line| format!(", {line}")).collect::<String>());
    let life = life_left(headers).unwrap_or_default();
    let from_above = Some(head.expires - now).filter(|&left| head.is_storable && left + SECOND < life);
    if let Some(cap) = from_above.into_iter().chain(freshness.max_ttl).min().filter(|&cap| cap < life) {
        // `s-maxage` would need no hiding, but it forbids Squid and Traffic Server to serve a stale copy.
        added += &format!("max-age={}, ", whole_seconds(given_age(headers) + cap));
        own = HIDDEN.iter().fold(own, |own, (name, alias)| own.replace(name, alias));
    }
    if let (false, Ok(all)) = (added.is_empty(), HeaderValue::try_from(format!("{added}{END_MARK}{own}"))) {
        headers.insert(CACHE_CONTROL, all);
    }
}

/// Takes them off a response that comes out of the program. Returns whether they capped its lifetime.
pub(super) fn lift(headers: &mut HeaderMap) -> bool {
    let all = headers.get(CACHE_CONTROL).map(|all| String::from_utf8_lossy(all.as_bytes()).into_owned());
    let Some((added, own)) = all.as_ref().and_then(|all| all.split_once(END_MARK)) else { return false };
    let own = HIDDEN.iter().fold(own.to_owned(), |own, (name, alias)| own.replace(alias, name));
    match HeaderValue::from_str(own.trim_start_matches([',', ' '])) {
        Ok(own) if !own.is_empty() => headers.insert(CACHE_CONTROL, own),
        _ => headers.remove(CACHE_CONTROL),
    };
    added.contains("max-age=")
}

/// When the copy of a response that comes `now` with `headers` expires.
pub(super) fn expiry(headers: &HeaderMap, now: Time) -> Time {
    // A program that keeps a response without a lifetime has given it one of its own.
    life_left(headers).filter(|&life| life > Interval::ZERO).map_or(Time::NEVER, |life| now + life)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_program_sees_the_scenarios_terms_and_its_client_only_the_origins() {
        let (max_ttl, stale_if_error) = (Some(Interval::from_millis(4500)), Interval::from_secs(9));
        let freshness = Freshness { max_ttl, stale_if_error, ..Freshness::default() };
        let at = |seconds| Time::START + Interval::from_secs(seconds);
        for (own, above, told, expires) in [
            (None, at(0), "cachetree-end", Time::NEVER),
            (Some("max-age=6"), at(4), "cachetree-end, max-age=6", at(4)),
            (Some("max-age=60"), at(58), "max-age=7, cachetree-end, cachetree-own=60", at(5)),
            (Some("s-maxage=60"), at(1), "max-age=3, cachetree-end, cachetree-shared=60", at(1)),
        ] {
            let own = own.map(|own| (CACHE_CONTROL, HeaderValue::from_static(own)));
            let sent = HeaderMap::from_iter(own.into_iter().chain([(http::header::AGE, 2.into())]));
            let mut headers = sent.clone();
            impose(&freshness, (&Head::new(0, None, above, None), Time::START), &mut headers);
            assert_eq!(headers[CACHE_CONTROL], format!("stale-if-error=9, {told}"));
            assert_eq!(expiry(&headers, Time::START), expires);
            assert_eq!((lift(&mut headers), headers), (told.starts_with("max-age"), sent));
        }
    }
}
