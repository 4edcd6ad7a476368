//! The built-in origin: it has every document, at the size that the request names.

use std::sync::Arc;

use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;

use crate::body::{Body, Pattern};
use crate::http::{HttpHead, HttpRequest};
use crate::message::{Head, Purge, Request};
use crate::{Key, Rules, Time, chance};

/// A version counts periods in its low bits and purges above them.
const PURGE_SHIFT: u32 = 44;
/// The `max-age` of a document that never changes.
const ONE_YEAR: Interval = Interval::from_secs(365 * 86_400);

#[derive(Debug, Default)]
pub(crate) struct Origin {
    /// A purge stands for a change of the document. `None` counts the purges of all.
    purges: FxHashMap<Option<Key>, u64>,
}

impl Origin {
    pub(crate) fn purge(&mut self, purge: Purge) {
        *self.purges.entry(purge.document).or_default() += 1;
    }

    #[inline]
    pub(crate) fn respond(&self, request: &Request, rules: &Rules, now: Time) -> (Head, Body) {
        let document = request.document();
        let (mut version, mut expires) = rules.version_at(document, now);
        if !self.purges.is_empty() && request.http().is_none() {
            version += [None, Some(document)].iter().filter_map(|key| self.purges.get(key)).sum::<u64>() << PURGE_SHIFT;
        }
        let mut size = request.size;
        if let Some(resume) = request.resume() {
            // A transfer ends in the version that it began with, but an outdated one is not to be kept.
            expires = if resume.version == version { expires } else { now };
            (version, size) = (resume.version, resume.size.unwrap_or(size));
        }
        let http = request.http().map(|http| Arc::new(http_head(http, version, expires, now)));
        let head = Head { is_storable: request.is_cacheable, ..Head::new(version, Some(size), expires, http) };
        (head, Body::generated(size, rules.has_payload.then(|| Pattern::of(document, version))))
    }
}

fn http_head(request: &HttpRequest, version: u64, expires: Time, now: Time) -> HttpHead {
    let etag = format!("\"{:016x}\"", chance::hash([request.document, version]));
    let cache_control = format!("public, max-age={}", (expires - now).min(ONE_YEAR).secs().floor());
    let fields = [("content-type", "application/octet-stream"), ("cache-control", &cache_control)];
    HttpHead { has_validator: false, ..HttpHead::tagged(request.document, &etag, &fields, now) }
}

impl Rules {
    /// The number of a document's update period at `time`, and when a copy that leaves the origin then expires.
    #[inline]
    pub fn version_at(&self, document: Key, time: Time) -> (u64, Time) {
        match (self.update_period, self.ttl) {
            (Some(period), _) => {
                let phased = time.0.saturating_add(chance::hash([self.seed, document]) % period.0);
                ((phased / period.0) & ((1 << PURGE_SHIFT) - 1), time + Interval(period.0 - phased % period.0))
            }
            (None, ttl) => (0, ttl.map_or(Time::NEVER, |ttl| time + ttl)),
        }
    }
}
