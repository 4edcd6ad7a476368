//! The paper's own network: institutional, regional and national caches on a full tree.

use super::{Hop, Level, Model, Network, Queue, Reading, Tier};
use crate::{Cooperation, Zipf};

/// C_I: 100 Mbit/s.
const ACCESS_CAPACITY: f64 = 12.5e6;
const INTERNATIONAL_UTILIZATION: f64 = 0.95;

/// The paper's parameters, under its symbols.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// O.
    pub degree: u32,
    /// H: the links from one tier to the next; at least 1.
    pub hops: usize,
    /// z: the links from the national cache to the origin; at least 1.
    pub origin_hops: usize,
    /// d.
    pub delay: f64,
    /// N.
    pub documents: u64,
    /// α.
    pub zipf: f64,
    /// S.
    pub size: f64,
    /// Requests per second at all leaves together.
    pub total_rate: f64,
    /// Δ.
    pub period: f64,
    /// Below 1.
    pub uncacheable: f64,
    /// Whether only the cacheable requests fill caches, as in a real one. Otherwise `uncacheable` just scales the hits.
    pub thinned: bool,
    /// ρ: the load that the hierarchical scheme puts on the top national links. It sizes C_R and C_N.
    pub congestion: f64,
    pub queue: Queue,
}

impl Parameters {
    /// What the paper says it uses. Its printed figures do not follow from these.
    pub fn stated() -> Self {
        Self {
            degree: 4,
            hops: 3,
            origin_hops: 10,
            delay: 0.015,
            documents: 250_000_000,
            zipf: 0.8,
            size: 10_000.0,
            total_rate: 10_000.0,
            period: 86_400.0,
            uncacheable: 0.1,
            thinned: false,
            congestion: 0.3,
            queue: Queue::Md1,
        }
    }

    /// What gives the printed figures. These are inferred from the match: the authors do not state them.
    pub fn fitted() -> Self {
        Self { zipf: 1.0, total_rate: 1000.0, uncacheable: 0.0, thinned: true, queue: Queue::Mm1, ..Self::stated() }
    }

    pub fn model(&self) -> Model {
        let hop = Hop { delay: self.delay, capacity: f64::INFINITY };
        let national = 2 * self.hops;
        let mut levels = vec![Level { hop, degree: self.degree }; national];
        levels.resize(national + self.origin_hops, Level { hop, degree: 1 });
        let tiers = [0, self.hops, national].map(|height| Tier { height, has_caches: true }).to_vec();
        let network = Network { access: Hop { capacity: ACCESS_CAPACITY, ..hop }, levels, tiers, crossings: 4.0 };
        let mut model = Model {
            rate: self.total_rate / network.leaves() as f64,
            network,
            zipf: Zipf::new(self.documents, self.zipf),
            uncacheable: self.uncacheable,
            size: self.size,
            head_start: 0.0,
            // A longer period gives back the requests that thinning takes.
            period: if self.thinned { self.period } else { self.period / (1.0 - self.uncacheable) },
            queue: self.queue,
            reading: Reading::Paper,
        };
        let hierarchical = model.architecture(Cooperation::Hierarchical).expect("it has no groups to straddle");
        let inland = hierarchical.link_rate(national - 1) * self.size / self.congestion;
        let international = hierarchical.link_rate(national) * self.size / INTERNATIONAL_UTILIZATION;
        for (at, level) in model.network.levels.iter_mut().enumerate() {
            level.hop.capacity = if at < national { inland } else { international };
        }
        model
    }
}
