//! Hierarchical, distributed and hybrid caching on a regular tree, after Rodriguez, Spanner and Biersack.
//!
//! Caches never fill up, and all copies of a document expire together. A request is then served within a pool of
//! leaves exactly if one of them has asked for the document since it last changed.
//!
//! ```
//! use cachetree_model::Cooperation;
//! use cachetree_model::rodriguez::Parameters;
//!
//! let model = Parameters::fitted().model();
//! let hierarchical = model.architecture(Cooperation::Hierarchical)?;
//! let hybrid = model.architecture(Cooperation::Hybrid(4))?;
//! assert!(hybrid.all().connection_time() < hierarchical.all().connection_time());
//! # Ok::<(), cachetree_model::Declined>(())
//! ```

mod architecture;
mod network;
mod optimum;
mod paper;

pub use architecture::{Architecture, Outcome};
pub use cachetree_scenario::spec::Queue;
pub use network::{Hop, Level, Network, Tier};
pub(crate) use network::{Server, Stage};
pub use optimum::Hybrids;
pub use paper::Parameters;

use crate::{Zipf, none_yet};

pub(crate) const SOURCE: &str = "Rodriguez et al.";

/// A network and the requests on it.
#[derive(Clone, Debug)]
pub struct Model {
    pub network: Network,
    pub zipf: Zipf,
    /// Requests per second at each leaf, the uncacheable ones included.
    pub rate: f64,
    /// The share of requests that always go to the origin and leave no copy.
    pub uncacheable: f64,
    /// The mean size of a document.
    pub size: f64,
    /// How long the caches have been filling when counting starts: 0 with an update period.
    pub head_start: f64,
    /// How long they fill while requests are counted: the update period, or the run if documents never change.
    pub period: f64,
    pub queue: Queue,
    pub reading: Reading,
}

/// How to take the two points on which the paper idealises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    /// A cache cooperates with its nearest K, whatever K is. A path's top link is taken to be its slowest.
    Paper,
    /// As a scenario runs: groups are aligned blocks, which must be alike. A path's slowest link is found.
    Scenario,
}

impl Model {
    fn cacheable_rate(&self) -> f64 {
        self.rate * (1.0 - self.uncacheable)
    }

    /// The miss ratio of a `pool` of leaves for the cacheable requests of a document of this `probability`.
    fn miss_ratio(&self, pool: u64, probability: f64) -> f64 {
        let rate = pool as f64 * self.cacheable_rate() * probability;
        (-rate * self.head_start).exp() * none_yet(rate * self.period)
    }

    /// The bytes in a cache above a `pool` of leaves at the end of the period: the paper's infinite cache size.
    pub fn disk_space(&self, pool: u64) -> f64 {
        self.size * self.zipf.distinct(pool as f64 * self.cacheable_rate() * (self.head_start + self.period))
    }
}
