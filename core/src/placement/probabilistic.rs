//! Each cache on the way keeps a copy with a fixed probability.

use cachetree_scenario::Invalid;

use super::Placement;
use crate::chance;
use crate::message::{Head, Request};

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

impl Placement for Probabilistic {
    fn choose(&self, _: &Request) -> u64 {
        0
    }

    /// The coin depends on the request, and not on how many were tossed before, so both engines toss alike.
    fn keeps(&mut self, request: &Request, _: &mut Head, _: u8, fits: bool) -> bool {
        fits && chance::fraction([self.seed, request.ticket]) < self.probability
    }
}
