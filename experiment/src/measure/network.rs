//! The parts of a result that come from what caches and links counted.

use std::collections::BTreeMap;

use cachetree_core::{CacheCounters, Counters, Scheme, Sums, Traffic};
use cachetree_scenario::{Discovery, Site, Tree, VertexId};
use indexmap::IndexMap;

use super::{Measurement, ratio};
use crate::results::{DiscoveryResult, LevelResult, NodeResult, TierResult};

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

fn characteristic_time(counters: &CacheCounters) -> Option<f64> {
    ratio(counters.eviction_age_s, counters.evictions)
}

/// Whether it served under a tenth of both the requests and the bytes that reached it.
fn serves_little(counters: &CacheCounters) -> bool {
    counters.hits + counters.peer_hits < counters.requests.div_ceil(10) && counters.hit_bytes <= counters.bytes / 10
}

fn is_lru(site: &Site) -> bool {
    let policy = site.cache.as_ref().and_then(|cache| cache.eviction.as_ref());
    policy.is_none_or(|name| name.eq_ignore_ascii_case("lru"))
}

impl Measurement<'_> {
    pub(super) fn tiers(&self, counters: &Counters) -> IndexMap<String, TierResult> {
        let tree = &self.scenario.tree;
        let mut sums = vec![(CacheCounters::default(), 0, Sums::default(), 0); tree.tiers.len()];
        for (id, site) in tree.sites.iter().enumerate() {
            let (cache, stored, clients, served_locally) = &mut sums[site.tier];
            *cache += counters.vertices[site.vertex as usize].cache;
            *stored += counters.vertices[site.vertex as usize].holdings.bytes;
            clients.add(&self.tally.by_site[id]);
            *served_locally += self.tally.served_locally[id];
        }
        let tiers = tree.tiers.iter().zip(tier_caches(tree, self.scheme)).zip(sums);
        let tiers = tiers.map(|((tier, caches), (cache, stored, clients, served_locally))| {
            let if_storing = |count: u64| (caches > 0).then_some(count);
            let result = TierResult {
                caches,
                requests: if_storing(cache.requests).map(|count| count as f64),
                hit_ratio: ratio(cache.hits as f64, cache.requests),
                byte_hit_ratio: ratio(cache.hit_bytes as f64, cache.bytes),
                stored_bytes: if_storing(stored).map(|bytes| bytes as f64),
                evictions: if_storing(cache.evictions),
                characteristic_time_s: characteristic_time(&cache),
                mean_ttl_s: ratio(cache.ttl_s, cache.expiring_copies),
                client_miss_ratio: ratio((clients.requests - served_locally) as f64, clients.requests),
                client_response_ms: self.mean_ms(clients.connection, &clients),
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
        let node = |site: &Site| {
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
            }
        };
        tree.sites.iter().map(node).collect()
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

    /// Che et al.: a parent that forgets a document no later than its children do can hardly serve their misses.
    ///
    /// They show it for LRU with copies everywhere. Under other policies it takes a low hit ratio to bear it out.
    pub(super) fn wasted_parents(&self, counters: &Counters) -> Vec<String> {
        let tree = &self.scenario.tree;
        let counted = |site: &Site| counters.vertices[site.vertex as usize].cache;
        let mut children = vec![CacheCounters::default(); tree.sites.len()];
        for site in &tree.sites {
            if let Some(parent) = self.scheme.parent_of(tree, site) {
                children[parent as usize] += counted(site);
            }
        }
        let is_everywhere = self.scenario.placement.eq_ignore_ascii_case("lce");
        let mut first_by_tier = BTreeMap::new();
        for (site, below) in tree.sites.iter().zip(&children) {
            let times = characteristic_time(&counted(site)).zip(characteristic_time(below));
            let is_idle = serves_little(&counted(site));
            if let Some((own, theirs)) = times.filter(|(own, theirs)| own <= theirs)
                && (is_idle || (is_everywhere && is_lru(site)))
            {
                first_by_tier.entry((site.tier, is_idle)).or_insert((site, own, theirs, 0)).3 += 1;
            }
        }
        let warning = |((_, is_idle), (site, own, theirs, count)): (_, (&Site, f64, f64, u32))| {
            let verdict = if is_idle { "is mostly wasted" } else { "forgets too soon" };
            let others = if count > 1 { format!(", like {} more of its tier", count - 1) } else { String::new() };
            let hits = 100.0 * ratio(counted(site).hits as f64, counted(site).requests).unwrap_or(0.0);
            let filter = if is_everywhere { ", or try `placement: filter`" } else { "" };
            format!(
                "`{}` {verdict}{others}: its characteristic time, {own:.3} s, is not above its children's \
                 {theirs:.3} s, and its hit ratio is {hits:.1}%; give it more room or another eviction policy{filter}",
                site.name
            )
        };
        first_by_tier.into_iter().map(warning).collect()
    }

    pub(super) fn overload(&self, counters: &Counters) -> Option<String> {
        let levels = self.levels(counters).into_iter().filter_map(|level| Some((level.max_utilization?, level)));
        let (load, level) = levels.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(load, _)| *load > 1.0)?;
        let outcome = match self.has_times() {
            true => "so its queue and all times grow with the run's length",
            false => "which only `timing: instant` lets it carry",
        };
        Some(format!(
            "hop {} above `{}` is offered {:.0}% of its bandwidth, {outcome}",
            level.hop,
            level.tier,
            100.0 * load
        ))
    }
}
