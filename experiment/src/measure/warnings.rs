//! What a run's figures should not be read without.

use std::collections::BTreeMap;

use cachetree_core::{CacheCounters, Counters, Time, VertexCounters};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Scenario, Site, Tree};

use super::measurement::{Measurement, ratio};
use super::network::characteristic_time;

const NO_REQUESTS: &str = "no request was measured, so the figures say nothing; raise `workload.rate` or `duration`";

/// Whether it served under a tenth of both the requests and the bytes that reached it.
fn serves_little(counters: &CacheCounters) -> bool {
    counters.hits + counters.peer_hits < counters.requests.div_ceil(10) && counters.hit_bytes <= counters.bytes / 10
}

fn is_lru(site: &Site) -> bool {
    let policy = site.cache.as_ref().and_then(|cache| cache.eviction.as_ref());
    policy.is_none_or(|name| name.eq_ignore_ascii_case("lru"))
}

impl Measurement<'_> {
    pub(super) fn warnings(&self, counters: &Counters, requests: u64) -> Vec<String> {
        let mut warnings = self.wasted_parents(counters);
        warnings.extend(self.overload(counters));
        warnings.extend(self.without_revalidation(counters));
        warnings.extend(self.without_slices(counters));
        warnings.extend(self.late_event());
        warnings.extend((requests == 0).then(|| NO_REQUESTS.to_owned()));
        warnings
    }

    /// Che et al.: a parent that forgets a document no later than its children do can hardly serve their misses.
    ///
    /// They show it for LRU with copies everywhere. Under other policies it takes a low hit ratio to bear it out.
    fn wasted_parents(&self, counters: &Counters) -> Vec<String> {
        let tree = &self.scenario.tree;
        let counted = |site: &Site| counters.vertices[site.vertex.index()].cache;
        let mut children = vec![CacheCounters::default(); tree.sites.len()];
        for site in &tree.sites {
            let at_or_above = |id| {
                if self.scheme.stores_at(tree.site(id)) { Some(id) } else { self.scheme.parent_of(tree, tree.site(id)) }
            };
            for parent in site.uplinks.iter().filter_map(|uplink| at_or_above(uplink.parent?)) {
                children[parent.index()] += counted(site);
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
            let (own, theirs) = (Interval::from_secs_f64(own), Interval::from_secs_f64(theirs));
            let verdict = if is_idle { "is mostly wasted" } else { "forgets too soon" };
            let others = if count > 1 { format!(", like {} more of its tier", count - 1) } else { String::new() };
            let hits = 100.0 * ratio(counted(site).hits as f64, counted(site).requests).unwrap_or(0.0);
            let filter = if is_everywhere { ", or try `placement: filter`" } else { "" };
            format!(
                "`{}` {verdict}{others}: its characteristic time, {own:.1}, is not above its children's \
                 {theirs:.1}, and its hit ratio is {hits:.1}%; give it more room or another eviction policy{filter}",
                site.name
            )
        };
        first_by_tier.into_iter().map(warning).collect()
    }

    fn overload(&self, counters: &Counters) -> Option<String> {
        let levels = self.levels(counters).into_iter().filter_map(|level| Some((level.max_utilization?, level)));
        let (load, level) = levels.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(load, _)| *load > 1.0)?;
        let outcome = match self.has_times() {
            true => "so its queue and all times grow with the run's length",
            false => "which only `timing: instant` lets it carry",
        };
        let share = if load < 2.0 {
            format!("{:.0}% of", 100.0 * load)
        } else {
            format!("{:.1} times", load).replace(".0 ", " ")
        };
        let hop = if level.direct { "the direct hop".to_owned() } else { format!("hop {}", level.hop) };
        Some(format!("{hop} above `{}` is offered {share} its bandwidth, {outcome}", level.tier))
    }

    /// What the topmost caches wrote and neither evicted nor still hold has replaced an expired copy.
    fn without_revalidation(&self, counters: &Counters) -> Option<String> {
        let Scenario { tree, update_period, events, .. } = self.scenario;
        // Those change documents or drop copies.
        if update_period.is_some() || !events.is_empty() {
            return None;
        }
        let is_topmost = |site: &&Site| self.scheme.stores_at(site) && self.scheme.parent_of(tree, site).is_none();
        let replaced = |site: &Site| {
            let VertexCounters { cache, holdings, .. } = &counters.vertices[site.vertex.index()];
            let evicted = cache.evictions as f64 * ratio(cache.written_bytes as f64, cache.expiring_copies)?;
            Some((cache.written_bytes.saturating_sub(holdings.bytes) as f64 - evicted).max(0.0))
        };
        let bytes: f64 =
            tree.sites.iter().filter(is_topmost).filter(|it| !it.freshness.revalidate).filter_map(replaced).sum();
        let share = ratio(bytes, counters.vertices[Tree::ORIGIN.index()].cache.bytes)?.min(1.0);
        (share >= 0.1).then(|| {
            format!(
                "about {:.0}% of the origin's bytes only replace expired copies, which real caches revalidate without a \
                 body; set `freshness.revalidate: true`",
                100.0 * share
            )
        })
    }

    fn without_slices(&self, counters: &Counters) -> Option<String> {
        let Scenario { tree, workload, .. } = self.scenario;
        let has_ranges = workload.as_ref()?.statuses.as_ref()?.contains(&206);
        let has_slices = tree.sites.iter().any(|site| site.cache.as_ref().is_some_and(|cache| cache.slice.is_some()));
        let taken = self.tally.by_site.iter().map(|sums| sums.bytes).sum();
        let factor = ratio(counters.vertices[Tree::ORIGIN.index()].cache.bytes as f64, taken)?;
        (has_ranges && !has_slices && factor >= 1.1).then(|| {
            format!(
                "the origin sends {factor:.1} times the bytes that clients take, since a range fetches its whole \
                 document; if your caches fetch parts, set `cache.slice`"
            )
        })
    }

    fn late_event(&self) -> Option<String> {
        let end = (self.tally.series_start - Time::START).secs() + self.seconds;
        let event = self.scenario.events.iter().find(|event| event.at.secs() > end)?;
        let action = event.fault.describe(&self.scenario.tree);
        Some(format!(
            "`{action}` at {} comes after the last request has started, at {:.1}",
            event.at,
            Interval::from_secs_f64(end)
        ))
    }
}
