//! How much storage a scenario has, how much its traffic can fill, and how much it leaves idle.

use cachetree_core::{Holdings, Scheme};
use cachetree_scenario::units::Capacity;
use cachetree_scenario::{Site, Tree};

use crate::Point;

pub(super) fn capacity(site: &Site) -> Capacity {
    site.cache.as_ref().map_or(Capacity::Bytes(0), |cache| cache.capacity)
}

pub(super) fn amount(capacity: Capacity) -> Option<f64> {
    match capacity {
        Capacity::Unlimited => None,
        Capacity::Bytes(amount) | Capacity::Objects(amount) => Some(amount as f64),
    }
}

/// The capacity of all that stores under `scheme`; `None` where bytes and objects are mixed.
pub(super) fn total(tree: &Tree, scheme: Scheme) -> Option<Capacity> {
    let mut capacities = tree.sites.iter().filter(|site| scheme.stores_at(site)).map(capacity);
    let first = capacities.next().unwrap_or(Capacity::Bytes(0));
    capacities.try_fold(first, |sum, capacity| match (sum, capacity) {
        (Capacity::Unlimited, _) | (_, Capacity::Unlimited) => Some(Capacity::Unlimited),
        (Capacity::Bytes(a), Capacity::Bytes(b)) => Some(Capacity::Bytes(a.saturating_add(b))),
        (Capacity::Objects(a), Capacity::Objects(b)) => Some(Capacity::Objects(a.saturating_add(b))),
        _ => None,
    })
}

/// By tier, in the unit of `budget`: the distinct documents that its caches can expect to see, summed over the caches.
pub(super) fn demand(point: &Point, budget: Capacity) -> Vec<f64> {
    let (tree, shares) = (&point.scenario.tree, point.shares());
    let (mut demand, mut seen) = (vec![0.0; tree.tiers.len()], std::collections::HashMap::new());
    for site in tree.sites.iter().filter(|site| site.cache.is_some()) {
        let share = shares[site.vertex.index()];
        let (objects, bytes) = *seen.entry(share.to_bits()).or_insert_with(|| point.workload.distinct_among(share));
        demand[site.tier] += if matches!(budget, Capacity::Objects(_)) { objects } else { bytes } as f64;
    }
    demand
}

/// Cuts each cache down to the most that one of its tier holds in any of `ends`, which give holdings by vertex.
pub(super) fn trim(tree: &mut Tree, ends: &[&[Holdings]]) {
    let mut most = vec![(0, 0); tree.tiers.len()];
    for site in &tree.sites {
        for held in ends.iter().map(|end| end[site.vertex.index()]) {
            let (objects, bytes) = most[site.tier];
            most[site.tier] = (held.objects.max(objects), held.bytes.max(bytes));
        }
    }
    for site in &mut tree.sites {
        let (Some(cache), (objects, bytes)) = (&mut site.cache, most[site.tier]) else { continue };
        cache.capacity = match cache.capacity {
            Capacity::Unlimited => Capacity::Bytes(round_up(bytes)),
            Capacity::Bytes(own) => Capacity::Bytes(round_up(bytes).min(own)),
            Capacity::Objects(own) => Capacity::Objects(round_up(objects).min(own)),
        };
    }
}

/// To two digits.
fn round_up(amount: u64) -> u64 {
    amount.checked_next_multiple_of(10u64.pow(amount.max(10).ilog10() - 1)).unwrap_or(amount)
}
