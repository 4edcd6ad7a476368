//! What one scheme does: who serves the requests, what the links carry, and how long clients wait.

use std::ops::Range;

use super::{Model, Queue, Reading, Server, Stage};
use crate::poisson::{any_arrival, none_yet};
use crate::{Cooperation, Declined};

/// One scheme on a [`Model`], with the load that all documents put on the links.
#[derive(Clone, Debug)]
pub struct Architecture<'a> {
    model: &'a Model,
    stages: Vec<Stage>,
    shares: Vec<f64>,
    /// By stage; `None` if a link is overloaded.
    transmission_times: Option<Vec<f64>>,
}

/// How some requests fare under an [`Architecture`].
#[derive(Clone, Debug)]
pub struct Outcome<'a> {
    architecture: &'a Architecture<'a>,
    shares: Vec<f64>,
}

impl Model {
    /// Under [`Reading::Scenario`], declines a hybrid scheme whose groups straddle branches.
    pub fn architecture(&self, scheme: Cooperation) -> Result<Architecture<'_>, Declined> {
        let stages = self.network.stages(scheme, self.reading)?;
        let shares = shares(&stages, self.uncacheable, |pool| self.zipf.mean(|it| self.miss_ratio(pool, it)));
        let mut architecture = Architecture { model: self, stages, shares, transmission_times: None };
        architecture.transmission_times = architecture.transmission_times();
        Ok(architecture)
    }

    /// The time that a document of the mean size spends at a link that carries `rate` of them.
    fn sojourn(&self, rate: f64, capacity: f64) -> Option<f64> {
        let service = self.size / capacity;
        let utilization = rate * service;
        (utilization < 1.0).then(|| match self.queue {
            Queue::Md1 => service * (1.0 - utilization / 2.0) / (1.0 - utilization),
            Queue::Mm1 => service / (1.0 - utilization),
        })
    }
}

/// Each stage serves what its pool holds and the pool before it lacks.
fn shares(stages: &[Stage], uncacheable: f64, miss_ratio: impl Fn(u64) -> f64) -> Vec<f64> {
    let mut unserved = 1.0;
    let share = |stage: &Stage| {
        let left = match stage.server {
            Server::Origin => 0.0,
            _ => (uncacheable + (1.0 - uncacheable) * miss_ratio(stage.pool)).min(unserved),
        };
        std::mem::replace(&mut unserved, left) - left
    };
    stages.iter().map(share).collect()
}

impl Architecture<'_> {
    /// All requests, for all documents.
    pub fn all(&self) -> Outcome<'_> {
        Outcome { architecture: self, shares: self.shares.clone() }
    }

    /// All requests for the document of `rank`, counted from 1.
    pub fn rank(&self, rank: u64) -> Outcome<'_> {
        let probability = self.model.zipf.probability(rank as f64);
        let shares = shares(&self.stages, self.model.uncacheable, |pool| self.model.miss_ratio(pool, probability));
        Outcome { architecture: self, shares }
    }

    /// A cacheable document that gets `requests` per period, spread over all leaves.
    pub fn document(&self, requests: f64) -> Outcome<'_> {
        let per_leaf = requests / self.model.network.leaves() as f64;
        self.with_requests(|pool| pool as f64 * per_leaf)
    }

    /// A cacheable document that gets `requests` per period from the two outermost leaves alone.
    pub fn two_communities(&self, requests: f64) -> Outcome<'_> {
        self.with_requests(|pool| if pool == self.model.network.leaves() { requests } else { requests / 2.0 })
    }

    /// A cacheable document, by the `requests` per period that it gets from a pool of so many leaves.
    pub fn with_requests(&self, requests: impl Fn(u64) -> f64) -> Outcome<'_> {
        Outcome { architecture: self, shares: shares(&self.stages, 0.0, |pool| none_yet(requests(pool))) }
    }

    /// The copies, in all caches at the end of a period, of a document that gets `requests` in it.
    pub fn copies(&self, requests: f64) -> f64 {
        let tiers = self.stages.iter().filter(|stage| matches!(stage.server, Server::Cache(_)));
        let caches = tiers.map(|stage| self.model.network.vertices_at(stage.height) as f64);
        caches.map(|caches| caches * any_arrival(requests / caches)).sum()
    }

    /// Documents per second on one link of `level`. As in the paper, both directions count.
    pub fn link_rate(&self, level: usize) -> f64 {
        self.leaf_rates_below(level) * self.all().links_in(level..level + 1)
    }

    /// Documents per second on one link of `level`, towards the leaves.
    pub(crate) fn downward_rate(&self, level: usize) -> f64 {
        self.leaf_rates_below(level) * self.all().share(|stage| stage.top > level)
    }

    fn leaf_rates_below(&self, height: usize) -> f64 {
        self.model.network.leaves_below(height) as f64 * self.model.rate
    }

    fn transmission_times(&self) -> Option<Vec<f64>> {
        let Model { network, rate, reading, .. } = self.model;
        let levels = network.levels.iter().enumerate().map(|(at, level)| (self.link_rate(at), level.hop));
        let links = std::iter::once((*rate, network.access)).chain(levels);
        let times = links.map(|(rate, hop)| self.model.sojourn(rate, hop.capacity)).collect::<Option<Vec<_>>>()?;
        let of_stage = |stage: &Stage| match reading {
            Reading::Paper => times[stage.top],
            Reading::Scenario => times[..=stage.top].iter().copied().fold(0.0, f64::max),
        };
        Some(self.stages.iter().map(of_stage).collect())
    }
}

impl Outcome<'_> {
    /// Each stage, with the share of the requests that it serves.
    pub(crate) fn stages(&self) -> impl Iterator<Item = (&Stage, f64)> {
        self.architecture.stages.iter().zip(self.shares.iter().copied())
    }

    fn mean(&self, value: impl Fn(&Stage) -> f64) -> f64 {
        self.stages().map(|(stage, share)| share * value(stage)).sum()
    }

    fn share(&self, is_chosen: impl Fn(&Stage) -> bool) -> f64 {
        self.mean(|stage| f64::from(u8::from(is_chosen(stage))))
    }

    pub(crate) fn served_by(&self, server: Server) -> f64 {
        self.share(|stage| stage.server == server)
    }

    pub fn hit_ratio(&self) -> f64 {
        self.share(|stage| stage.server != Server::Origin)
    }

    /// The share that no tier below `tier` serves.
    pub fn reaching(&self, tier: usize) -> f64 {
        self.share(|stage| stage.height >= self.architecture.model.network.tiers[tier].height)
    }

    /// The share served by `tier` or below: the paper's hit rate.
    pub fn hit_ratio_up_to(&self, tier: usize) -> f64 {
        self.share(|stage| stage.height <= self.architecture.model.network.tiers[tier].height)
    }

    /// The requests at one cache of `tier`, those from peers included, for each request at one leaf.
    pub fn cache_load(&self, tier: usize) -> f64 {
        let own = self.architecture.stages.iter().find(|stage| stage.server == Server::Cache(tier));
        own.map_or(0.0, |own| own.pool as f64 * (self.reaching(tier) + self.served_by(Server::Peer(tier))))
    }

    /// The mean number of links to the server, the access hop included.
    pub(crate) fn mean_links(&self) -> f64 {
        self.mean(|stage| stage.links() as f64)
    }

    /// The mean number of links of these `levels` that a document crosses: the paper's bandwidth usage.
    pub fn links_in(&self, levels: Range<usize>) -> f64 {
        levels.map(|level| self.mean(|stage| stage.links_at(level))).sum()
    }

    pub fn connection_time(&self) -> f64 {
        self.mean(|stage| self.architecture.model.network.connection_time(stage))
    }

    /// For a document of the mean size. `None` if a link is overloaded.
    pub fn transmission_time(&self) -> Option<f64> {
        let times = self.architecture.transmission_times.as_ref()?;
        Some(times.iter().zip(&self.shares).map(|(time, share)| time * share).sum())
    }

    /// For a document of `size` bytes, whose transmission time is taken to grow in proportion.
    pub fn total_time(&self, size: f64) -> Option<f64> {
        let time = self.transmission_time()?;
        Some(self.connection_time() + if time > 0.0 { time * size / self.architecture.model.size } else { 0.0 })
    }
}
