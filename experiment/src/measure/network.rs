//! The parts of a result that come from what caches and links counted.

use cachetree_core::{CacheCounters, Counters, Scheme, Sums, Traffic};
use cachetree_scenario::{Discovery, Site, Tree, VertexId};
use indexmap::IndexMap;

use super::measurement::{Measurement, ratio};
use super::requests::waits;
use crate::results::{DiscoveryResult, LevelResult, NodeResult, TierResult, Waits};

/// By tier: how many sites store.
pub(crate) fn tier_caches(tree: &Tree, scheme: Scheme) -> Vec<u64> {
    let mut caches = vec![0; tree.tiers.len()];
    tree.sites.iter().filter(|site| scheme.stores_at(site)).for_each(|site| caches[site.tier] += 1);
    caches
}

/// The levels of `tree`, without any traffic.
pub(crate) fn levels(tree: &Tree) -> Vec<LevelResult> {
    let mut links = vec![(0, 0.0); tree.levels.len()];
    for vertex in &tree.vertices[1..] {
        links[vertex.level].0 += 1;
        links[vertex.level].1 += vertex.link.bandwidth.0;
    }
    let levels = tree.levels.iter().zip(links).map(|(level, (links, bandwidth))| LevelResult {
        tier: tree.tiers[level.tier].name.clone(),
        hop: level.hop + 1,
        links,
        bandwidth_bit_s: ratio(bandwidth, links).filter(|mean| mean.is_finite()),
        ..LevelResult::default()
    });
    levels.collect()
}

pub(super) fn characteristic_time(counters: &CacheCounters) -> Option<f64> {
    ratio(counters.eviction_age_s, counters.evictions)
}

impl Measurement<'_> {
    pub(super) fn tiers(&self, counters: &Counters) -> IndexMap<String, TierResult> {
        let tree = &self.scenario.tree;
        let mut sums = vec![(CacheCounters::default(), 0, Sums::default(), 0, 0); tree.tiers.len()];
        for (id, site) in tree.sites.iter().enumerate() {
            let (cache, stored, clients, served_locally, peer_bytes) = &mut sums[site.tier];
            *cache += counters.vertices[site.vertex as usize].cache;
            *stored += counters.vertices[site.vertex as usize].holdings.bytes;
            // A CARP owner counts its peers' requests among its own.
            if *self.scenario.discovery != Discovery::Carp {
                *peer_bytes += self.tally.peer_bytes[site.vertex as usize];
            }
            clients.add(&self.tally.by_site[id]);
            *served_locally += self.tally.served_locally[id];
        }
        let tiers = tree.tiers.iter().zip(tier_caches(tree, self.scheme)).zip(sums);
        let tiers = tiers.map(|((tier, caches), (cache, stored, clients, served_locally, peer_bytes))| {
            let if_storing = |count: u64| (caches > 0).then_some(count);
            let result = TierResult {
                caches,
                requests: if_storing(cache.requests).map(|count| count as f64),
                hit_ratio: ratio(cache.hits as f64, cache.requests),
                byte_hit_ratio: ratio(cache.hit_bytes as f64, cache.bytes),
                stored_bytes: if_storing(stored).map(|bytes| bytes as f64),
                written_bytes: if_storing(cache.written_bytes),
                sent_bytes: if_storing(cache.bytes + peer_bytes),
                peer_hits: Some(cache.peer_hits).filter(|&hits| hits > 0),
                evictions: if_storing(cache.evictions),
                characteristic_time_s: characteristic_time(&cache),
                mean_ttl_s: ratio(cache.ttl_s, cache.expiring_copies),
                client_miss_ratio: ratio((clients.requests - served_locally) as f64, clients.requests),
                client_response_ms: self.mean_ms(clients.connection, &clients),
                ..TierResult::default()
            };
            (tier.name.clone(), result)
        });
        tiers.collect()
    }

    /// The load that the workload puts on the hop down to `vertex`. Above 1, its queue grows for as long as that lasts.
    fn utilization(&self, vertex: VertexId, counters: &Counters) -> Option<f64> {
        let bandwidth = self.scenario.tree.vertex(vertex).link.bandwidth;
        let bytes = counters.vertices[vertex as usize].down.body_bytes as f64;
        (bandwidth.is_limited() && self.seconds > 0.0).then(|| bytes / bandwidth.bytes_per_sec() / self.seconds)
    }

    pub(super) fn levels(&self, counters: &Counters) -> Vec<LevelResult> {
        let tree = &self.scenario.tree;
        let mut levels = levels(tree);
        for (id, vertex) in (0..).zip(&tree.vertices).skip(1) {
            let (level, counted) = (&mut levels[vertex.level], &counters.vertices[id as usize]);
            for Traffic { body_bytes, header_bytes, discovery_bytes } in [counted.down, counted.up] {
                *level.bytes.get_or_insert(0.0) += body_bytes as f64;
                *level.control_bytes.get_or_insert(0) += header_bytes + discovery_bytes;
            }
            if let Some(load) = self.utilization(id, counters) {
                *level.utilization.get_or_insert(0.0) += load / level.links as f64;
                level.max_utilization = Some(level.max_utilization.map_or(load, |highest| highest.max(load)));
            }
        }
        levels
    }

    pub(super) fn nodes(&self, counters: &Counters) -> Vec<NodeResult> {
        let tree = &self.scenario.tree;
        let node = |(id, site): (usize, &Site)| {
            let Waits { connection_ms, total_ms } = self.tally.site_times.get(id).and_then(waits).unwrap_or_default();
            let counted = &counters.vertices[site.vertex as usize];
            let stores = self.scheme.stores_at(site);
            let uplink =
                tree.path_up(site.vertex).take_while(|&hop| hop == site.vertex || tree.vertex(hop).site.is_none());
            NodeResult {
                name: site.name.clone(),
                tier: tree.tiers[site.tier].name.clone(),
                parent: site.parent.map(|parent| tree.site(parent).name.clone()),
                requests: stores.then_some(counted.cache.requests),
                hit_ratio: ratio(counted.cache.hits as f64, counted.cache.requests),
                stored_bytes: stores.then_some(counted.holdings.bytes),
                characteristic_time_s: characteristic_time(&counted.cache),
                uplink_bytes: counted.down.body_bytes + counted.up.body_bytes,
                uplink_utilization: uplink.filter_map(|hop| self.utilization(hop, counters)).reduce(f64::max),
                client_requests: Some(self.tally.by_site[id].requests).filter(|&requests| requests > 0),
                connection_ms,
                total_ms,
                ..NodeResult::default()
            }
        };
        tree.sites.iter().enumerate().map(node).collect()
    }

    pub(super) fn discovery(&self, counters: &Counters) -> Option<DiscoveryResult> {
        let (method, counted) = (*self.scenario.discovery, counters.discovery);
        let name = match method {
            Discovery::Hints => "hints",
            Discovery::Icp { .. } => "icp",
            Discovery::Digest { .. } => "digest",
            Discovery::Carp => "carp",
        };
        (!self.scheme.groups(&self.scenario.tree).is_empty()).then(|| DiscoveryResult {
            method: name.to_owned(),
            messages: counted.messages,
            bytes: counters.vertices.iter().map(|it| it.down.discovery_bytes + it.up.discovery_bytes).sum(),
            false_hits: counted.false_hits,
            false_misses: matches!(method, Discovery::Digest { .. }).then_some(counted.false_misses),
            timeouts: matches!(method, Discovery::Icp { .. }).then_some(counted.timeouts),
        })
    }
}
