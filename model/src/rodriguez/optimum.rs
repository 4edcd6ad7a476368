//! How many caches should cooperate.

use super::{Architecture, Model, Outcome, Reading};
use crate::Cooperation;

/// The hybrid scheme for every K that the model covers.
#[derive(Clone, Debug)]
pub struct Hybrids<'a> {
    /// By rising K, from 1.
    pub architectures: Vec<(u32, Architecture<'a>)>,
}

impl Model {
    pub fn hybrids(&self) -> Hybrids<'_> {
        let network = &self.network;
        let storing = (0..network.tiers.len()).filter(|&tier| network.tiers[tier].has_caches);
        let siblings: Vec<u64> = storing.map(|tier| network.siblings(tier)).collect();
        let most = siblings.iter().max().map_or(1, |&most| u32::try_from(most).unwrap_or(u32::MAX));
        let divides = |k: u32| siblings.iter().any(|count| count.is_multiple_of(k.into()));
        let ks = (1..=most).filter(|&k| self.reading == Reading::Paper || divides(k));
        let architectures = ks.filter_map(|k| Some((k, self.architecture(Cooperation::Hybrid(k)).ok()?)));
        Hybrids { architectures: architectures.collect() }
    }
}

impl Hybrids<'_> {
    pub fn best_for_connection(&self) -> Option<u32> {
        self.best(|outcome| Some(outcome.connection_time()))
    }

    /// `None` if every K overloads a link.
    pub fn best_for_transmission(&self) -> Option<u32> {
        self.best(|outcome| outcome.transmission_time())
    }

    /// For documents of `size` bytes. `None` if every K overloads a link.
    pub fn best_for_total(&self, size: f64) -> Option<u32> {
        self.best(|outcome| outcome.total_time(size))
    }

    /// The smallest K among those that tie.
    fn best(&self, time: impl Fn(&Outcome<'_>) -> Option<f64>) -> Option<u32> {
        const ROUNDING: f64 = 1e-9;
        let times = self.architectures.iter().filter_map(|(k, architecture)| Some((*k, time(&architecture.all())?)));
        times.reduce(|best, next| if next.1 < best.1 * (1.0 - ROUNDING) { next } else { best }).map(|(k, _)| k)
    }
}
