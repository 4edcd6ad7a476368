//! Whether a copy may answer a request.

use cachetree_scenario::units::Interval;
use cachetree_scenario::{Freshness, Tree};

use crate::Time;
use crate::http::{Forwarded, HttpHead};
use crate::message::{Head, Request, Stored};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Fresh,
    /// Fresh, but near enough to its end to be refreshed in the background (Hou et al.'s retrieval threshold).
    Ageing,
    /// Expired, but `stale-while-revalidate` allows it.
    Tolerated,
    Unusable(Forwarded),
}

#[inline]
pub(crate) fn judge(copy: &Stored, request: &Request, rules: &Freshness, now: Time) -> Verdict {
    let http = copy.http();
    if http.is_some_and(|http| is_too_old(http, request, now)) {
        Verdict::Unusable(Forwarded::Request)
    } else if copy.expires > now + request.demand {
        if copy.expires - now <= rules.prefetch_below { Verdict::Ageing } else { Verdict::Fresh }
    } else if !request.is_refresh && http.is_some_and(|http| now < http.stale_while_revalidate) {
        Verdict::Tolerated
    } else {
        Verdict::Unusable(Forwarded::Stale)
    }
}

/// Whether a response to another request for the same key will do for `request` too.
pub(crate) fn suits(head: &Head, request: &Request, now: Time) -> bool {
    // Nobody has a copy with more life left than the origin has just given.
    let demand = if head.served_by == Tree::ORIGIN { Interval::ZERO } else { request.demand };
    let fits_headers = |http: &HttpHead| {
        request.http().is_some_and(|asked| asked.variant(&http.vary) == http.variant) && !is_too_old(http, request, now)
    };
    head.is_storable && head.expires > now + demand && head.http().is_none_or(|http| fits_headers(http))
}

fn is_too_old(http: &HttpHead, request: &Request, now: Time) -> bool {
    request.http().and_then(|asked| asked.max_age).is_some_and(|max_age| http.age(now) >= max_age)
}
