//! `sample`: which documents are simulated, and how many each stands for.
//!
//! A hash of its name picks a document with all its requests, as in SHARDS. A few popular or large documents can make
//! up most of a total, so their chance is higher in proportion, and each document counts as the inverse of its chance.

use cachetree_scenario::{Fault, Invalid, Scenario, spec};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::Request;

const LEAST_SHARE: f64 = 1e-6;
/// A document's chance starts to rise where it has this many times the mean requests, or the mean size.
const ORDINARY: f64 = 1.5;

/// How the requests of a workload stand for all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampled {
    /// The least chance of any document.
    pub share: f64,
    /// The sample's requests stand for exactly as many as the log has.
    pub is_balanced: bool,
}

impl Sampled {
    /// Whether the share is so large that every document stands for itself.
    pub fn has_all(&self) -> bool {
        one_in(self.share) == 1
    }
}

/// A `chance`, rounded to one in a whole number.
#[inline]
fn one_in(chance: f64) -> u32 {
    ((1.0 / chance + 0.5) as u32).max(1)
}

/// What a scenario asks for.
#[derive(Clone, PartialEq)]
pub(crate) struct Sampling {
    pub(crate) share: f64,
    seed: u64,
    /// The documents that its events name, which must be there.
    pub(crate) named: Vec<String>,
}

impl Sampling {
    /// `None` where all documents are simulated.
    pub(crate) fn check(keys: &spec::Workload, scenario: &Scenario) -> Result<Option<Self>, Invalid> {
        let Some(share) = scenario.sample() else { return Ok(None) };
        let refusal = |message: &str, hint: &str| Err(Invalid::new(message).at(share.spot).hint(hint));
        if share.0 < LEAST_SHARE {
            return refusal("a sample has at least 0.0001% of the documents", "try `sample: 1%`");
        }
        if *scenario.timing != spec::Timing::Instant {
            let message = "a sample does not load the links as all requests would, so it gives no times";
            return refusal(message, "add `timing: instant`, or remove `sample`");
        }
        if keys.max_gap.is_some() {
            return refusal(
                "a sample has longer gaps than its log, so `max_gap` would squeeze too much",
                "remove `max_gap`",
            );
        }
        let purged = scenario.events.iter().filter_map(|event| match &event.fault {
            Fault::Purge(name) => name.as_ref(),
            _ => None,
        });
        let crowded = scenario.flash_crowds.iter().filter_map(|crowd| crowd.document.as_ref());
        Ok(Some(Self {
            share: share.0,
            seed: scenario.seed,
            named: purged.chain(crowded).map(|it| it.to_string()).collect(),
        }))
    }
}

/// A document's requests, and its largest size.
#[derive(Clone, Copy, Default)]
pub(crate) struct Importance {
    pub(crate) requests: f64,
    pub(crate) size: f64,
}

/// Draws the sample of one workload.
pub(crate) struct Draw {
    share: f64,
    seed: u64,
    /// Above this, a document's chance rises.
    ordinary: Importance,
    /// In order.
    named: Vec<u64>,
}

impl Draw {
    /// `mean` is over the documents that are requested. `document` gives the one that has a name.
    pub(crate) fn new(sampling: &Sampling, mean: Importance, document: impl Fn(&str) -> Option<u64>) -> Self {
        let ordinary = Importance { requests: ORDINARY * mean.requests.max(1.0), size: ORDINARY * mean.size.max(1.0) };
        let mut named: Vec<_> = sampling.named.iter().filter_map(|name| document(name)).collect();
        named.sort_unstable();
        Self { share: sampling.share, seed: sampling.seed, ordinary, named }
    }

    /// How many documents this one stands for, if it is drawn. With more `importance` it is drawn too.
    #[inline]
    pub(crate) fn stands_for(&self, document: u64, importance: Importance) -> Option<u32> {
        if self.named.binary_search(&document).is_ok() {
            return Some(1);
        }
        let popularity = (importance.requests / self.ordinary.requests).max(1.0);
        let chance = self.share * popularity * (importance.size / self.ordinary.size).max(1.0);
        let stands_for = one_in(chance);
        xxh3_64_with_seed(&document.to_le_bytes(), self.seed).checked_mul(stands_for.into()).map(|_| stands_for)
    }
}

/// Stretches what the requests of a sample stand for, so that they add up to the log's own count.
///
/// Requests that stand for themselves alone are exact already. The others' rounding is carried on from one to the next.
#[derive(Clone, Copy)]
pub(crate) struct Balance {
    factor: f64,
    carried: f64,
}

impl Balance {
    /// The sample has `certain` requests that stand for themselves, and the rest stand for `estimated` ones.
    pub(crate) fn new(logged: u64, certain: u64, estimated: u64) -> Self {
        // A sample that is further off is too small to mend, and no request may come to stand for none.
        let factor = (logged.saturating_sub(certain) as f64 / estimated.max(1) as f64).clamp(0.5, 2.0);
        Self { factor, carried: 0.0 }
    }

    #[inline]
    pub(crate) fn apply(&mut self, request: &mut Request) {
        if request.stands_for > 1 {
            self.carried += self.factor * f64::from(request.stands_for);
            request.stands_for = (self.carried + 0.5) as u32;
            self.carried -= f64::from(request.stands_for);
        }
    }
}
