//! Each cache on the way keeps a copy with a fixed probability.

use cachetree_scenario::Invalid;

use super::rule::Rule;
use crate::chance;
use crate::head::{Head, Keepers};
use crate::query::Query;
use crate::store::Store;

#[derive(Debug)]
pub(super) struct Probabilistic {
    probability: f64,
    seed: u64,
}

impl Probabilistic {
    pub(super) fn new(probability: &str, seed: u64) -> Result<Self, Invalid> {
        match probability.parse() {
            Ok(probability) if (0.0..=1.0).contains(&probability) => Ok(Self { probability, seed }),
            _ => Err(Invalid::new(format!("`{probability}` is no probability")).hint("give 0 to 1, as in `prob-0.2`")),
        }
    }
}

impl Rule for Probabilistic {
    fn choose(&self, _: &Query, _: &mut Head, _: Option<&Store>) -> Keepers {
        Keepers::NONE
    }

    /// The coin depends on the request, and not on how many were tossed before, so all engines toss alike.
    fn keeps(&mut self, query: &Query, _: &mut Head, _: u8, fits: bool, _: &mut Store) -> bool {
        fits && chance::fraction([self.seed, query.ticket.0]) < self.probability
    }
}
