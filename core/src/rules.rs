//! What holds at every vertex.

use cachetree_cache::hooks::Hooks;
use cachetree_cache::{Time, chance};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{BuiltInOrigin, Discovery, Tcp, Treatment};

/// A version counts update periods in its low bits and purges above them.
pub(crate) const PURGE_SHIFT: u32 = 44;

#[derive(Clone, Debug)]
pub struct Rules {
    pub seed: u64,
    pub placement: String,
    /// What runs the user's own rules. Each process brings its own.
    pub hooks: Hooks,
    pub discovery: Discovery,
    /// Links measure their load, and messages carry the measure, so that caches can take the sooner of two copies.
    pub gauges_links: bool,
    /// Peers also serve what they are still fetching.
    pub in_flight: bool,
    /// The size of the slices that caches fetch and keep, if they do.
    pub slice: Option<u64>,
    /// Some site has several parents or a switch to its peers, so a request may meet a cache that a purge has yet to reach.
    pub has_pools: bool,
    pub origin: BuiltInOrigin,
    /// `None` for the ideal transport.
    pub tcp: Option<Tcp>,
    /// The fewest times that any request crosses a hop before it counts as arrived: three with a handshake.
    pub request_crossings: u64,
    pub update_period: Option<Interval>,
    pub ttl: Option<Interval>,
    /// Some copies expire, so the age of all is kept.
    pub has_expiry: bool,
    pub timeout: Interval,
    /// Bodies have bytes, and not only sizes.
    pub has_payload: bool,
    /// The user's own server stands in for the built-in origin.
    pub has_gateway: bool,
    /// The end of the warm-up.
    pub counting_from: Time,
    /// The origin's load is counted in steps of this length from then on, and each [pull](crate::Pull) is told. A live
    /// cluster does neither.
    pub series_step: Option<Interval>,
}

impl Rules {
    /// Beside digests, hints route nothing and cost nothing. They only show which misses were false.
    #[inline]
    pub(crate) fn follows_hints(&self) -> bool {
        matches!(self.discovery, Discovery::Hints)
    }

    /// The number of a document's update period at `time`, and when a copy that leaves the origin then expires.
    #[inline]
    pub fn version_at(&self, document: u64, treatment: &Treatment, time: Time) -> (u64, Time) {
        match (treatment.update_period.or(self.update_period), treatment.ttl.or(self.ttl)) {
            (Some(period), ttl) => {
                let (version, left) = update_at(self.seed, document, period, time);
                (version, time + ttl.unwrap_or(left))
            }
            (None, ttl) => (0, ttl.map_or(Time::NEVER, |ttl| time + ttl)),
        }
    }
}

/// The number of a document's update period at `time`, and how much of that period is left.
#[inline]
pub(crate) fn update_at(seed: u64, document: u64, period: Interval, time: Time) -> (u64, Interval) {
    let phased = time.0.saturating_add(chance::hash([seed, document]) % period.0);
    ((phased / period.0) % (1 << PURGE_SHIFT), Interval(period.0 - phased % period.0))
}
