//! From the chance that a request passes each cache to a prediction, on any tree without peers.

use cachetree_scenario::{SiteId, Tree};

use super::case::{Case, ratio};
use super::prediction::{Answer, PopularityPoint, Prediction, TierPrediction};

/// Requests per second, and sums over them.
pub(super) struct Flows<'a> {
    case: &'a Case<'a>,
    /// By site: what goes on to its parent.
    passing: Vec<f64>,
    tiers: Vec<TierFlows>,
    hops: f64,
}

#[derive(Clone, Copy, Default)]
struct TierFlows {
    has_caches: bool,
    arriving: f64,
    hits: f64,
    clients: f64,
    client_misses: f64,
    /// One-way seconds, summed over the clients' requests.
    client_delay: f64,
}

impl<'a> Flows<'a> {
    /// `passes(client, cache)` is the chance that a cacheable request of that site's clients gets beyond that cache.
    pub(super) fn new(case: &'a Case<'a>, passes: impl Fn(SiteId, SiteId) -> f64) -> Self {
        let (tree, uncacheable) = (case.tree, case.demand.uncacheable);
        let uplinks = uplinks(tree);
        let mut passing = vec![0.0; tree.sites.len()];
        let mut tiers = vec![TierFlows::default(); tree.tiers.len()];
        case.caches().for_each(|(site, _)| tiers[site.tier].has_caches = true);
        let mut hops = 0.0;
        for (client, rate) in case.clients() {
            let home = tree.site(client);
            let (mut left, mut delay) = (rate, rate * home.access.delay.secs());
            hops += rate;
            for id in std::iter::successors(Some(client), |&id| tree.site(id).parent) {
                let site = tree.site(id);
                if case.cache(site).is_some() {
                    let beyond = left.min(rate * (uncacheable + (1.0 - uncacheable) * passes(client, id)));
                    tiers[site.tier].arriving += left;
                    tiers[site.tier].hits += left - beyond;
                    left = beyond;
                }
                if id == client {
                    tiers[home.tier].client_misses += left;
                }
                let (uplink_hops, uplink_delay) = uplinks[id.index()];
                passing[id.index()] += left;
                hops += left * uplink_hops;
                delay += left * uplink_delay;
            }
            tiers[home.tier].clients += rate;
            tiers[home.tier].client_delay += delay;
        }
        Self { case, passing, tiers, hops }
    }

    fn rate(&self) -> f64 {
        self.tiers.iter().map(|tier| tier.clients).sum()
    }

    fn hit_ratio(&self) -> f64 {
        (self.tiers.iter().map(|tier| tier.hits).sum::<f64>() / self.rate()).min(1.0)
    }

    fn connection_ms(&self) -> Option<f64> {
        let delay: f64 = self.tiers.iter().map(|tier| tier.client_delay).sum();
        self.case.millis(self.case.crossings() * delay / self.rate())
    }

    /// These flows as those of the document of `rank`.
    pub(super) fn popularity(&self, rank: u64) -> PopularityPoint {
        PopularityPoint {
            rank,
            hit_ratio: self.hit_ratio(),
            connection_ms: self.connection_ms(),
            transmission_ms: None,
        }
    }

    pub(super) fn answer(&self) -> Answer {
        let (downward, rate) = (self.downward(), self.rate());
        let tiers = self.case.tree.tiers.iter().zip(&self.tiers).filter(|(_, flows)| flows.has_caches);
        let hits = tiers.map(|(tier, flows)| (tier.name.clone(), flows.hits / rate));
        let prediction = Prediction {
            hit_ratio: self.hit_ratio(),
            mean_hops: self.hops / rate,
            served_by: hits.chain([("origin".to_owned(), 1.0 - self.hit_ratio())]).collect(),
            connection_ms: self.connection_ms(),
            tiers: self.tiers.iter().map(|tier| self.tier(tier)).collect(),
            levels: self.case.levels(&downward, &downward),
            ..Prediction::default()
        };
        Answer { prediction, downward }
    }

    fn tier(&self, flows: &TierFlows) -> TierPrediction {
        let delay = ratio(flows.client_delay, flows.clients);
        TierPrediction {
            requests: flows.has_caches.then(|| flows.arriving * self.case.demand.duration.secs()),
            hit_ratio: ratio(flows.hits, flows.arriving),
            client_miss_ratio: ratio(flows.client_misses, flows.clients),
            client_response_ms: delay.and_then(|delay| self.case.millis(self.case.crossings() * delay)),
            ..TierPrediction::default()
        }
    }

    fn downward(&self) -> Vec<f64> {
        let vertices = &self.case.tree.vertices;
        let mut rates = vec![0.0; vertices.len()];
        for (id, vertex) in vertices.iter().enumerate().rev() {
            rates[id] = match vertex.site {
                Some(site) => self.passing[site.index()],
                None => vertex.children.iter().map(|&child| rates[child.index()]).sum(),
            };
        }
        rates
    }
}

/// By site: the hops to its parent, and their delay.
fn uplinks(tree: &Tree) -> Vec<(f64, f64)> {
    let mut from_host = vec![(0.0, 0.0); tree.vertices.len()];
    for (id, vertex) in tree.vertices.iter().enumerate() {
        let router = vertex.parent.filter(|&parent| tree.vertex(parent).site.is_none());
        let (hops, delay) = router.map_or((0.0, 0.0), |router| from_host[router.index()]);
        if vertex.parent.is_some() {
            from_host[id] = (hops + 1.0, delay + vertex.link.delay.secs());
        }
    }
    tree.sites.iter().map(|site| from_host[site.vertex.index()]).collect()
}

/// Weighted means, by tier.
pub(super) fn tier_means(tree: &Tree, values: impl Iterator<Item = (SiteId, f64, f64)>) -> Vec<Option<f64>> {
    let mut sums = vec![(0.0, 0.0); tree.tiers.len()];
    for (site, value, weight) in values {
        let (sum, total_weight) = &mut sums[tree.site(site).tier];
        *sum += value * weight;
        *total_weight += weight;
    }
    sums.into_iter().map(|(sum, total_weight)| ratio(sum, total_weight)).collect()
}
