//! Where the models go beyond their papers, they are held against a plain replay of random requests.

use cachetree_model::{Cooperation, Zipf, predict};
use cachetree_scenario::units::{Capacity, Interval};
use cachetree_scenario::{Demand, Document, Scenario, SiteId};
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const DOCUMENTS: u64 = 400;

/// Unequal leaves, a router, clients at the top, and a second branch at the origin.
const UNEVEN: &str = "
timing: instant
topology:
  nodes:
    - { name: top, rate: 1/s, uplink: { hops: 3 } }
    - { name: busy, parent: top, rate: 6/s }
    - { name: router, parent: top, cache: none }
    - { name: quiet, parent: router, rate: 1/s, uplink: { hops: 2 } }
    - { name: apart, rate: 2/s }";

/// A document and the end of its usable life, from the least recently used on.
type Cache = Vec<(u64, f64)>;

/// The share of requests that each site serves, and then the mean hops.
fn replay(scenario: &Scenario, demand: &Demand) -> Vec<f64> {
    let (tree, zipf) = (&scenario.tree, Zipf::new(DOCUMENTS, demand.zipf));
    let ranks =
        WeightedIndex::new((1..=DOCUMENTS).map(|rank| zipf.probability(rank as f64))).expect("they are positive");
    let clients = WeightedIndex::new(&demand.rates).expect("some are positive");
    let life = scenario.ttl.map_or(f64::INFINITY, |ttl| (ttl - tree.site(SiteId(0)).freshness.min_remaining).secs());
    let (mut random, mut now) = (Pcg64Mcg::seed_from_u64(1), 0.0);
    let mut caches = vec![Cache::new(); tree.sites.len()];
    let (mut sums, mut requests) = (vec![0.0; tree.sites.len() + 1], 0.0);
    while now < (demand.warmup + demand.duration).secs() {
        now -= random.random::<f64>().ln() / demand.rates.iter().sum::<f64>();
        let client = SiteId::from_index(clients.sample(&mut random));
        let shift = tree.leaves().position(|leaf| leaf == client).unwrap_or(0) as u64 * demand.shift;
        let document = (ranks.sample(&mut random) as u64 + shift) % DOCUMENTS;
        let is_cacheable = !random.random_bool(demand.uncacheable);
        let weight = f64::from(u8::from(now > demand.warmup.secs()));
        requests += weight;

        let (mut visited, mut expiry) = (Vec::new(), now + life);
        for vertex in tree.path_up(tree.site(client).vertex) {
            sums[tree.sites.len()] += weight;
            let site = tree.vertex(vertex).site.filter(|&site| is_cacheable && tree.site(site).cache.is_some());
            let Some(site) = site.map(|site| site.index()) else { continue };
            visited.push(site);
            let place = caches[site].iter().rposition(|&(held, _)| held == document);
            if let Some((_, end)) = place.map(|place| caches[site].remove(place)).filter(|&(_, end)| end > now) {
                sums[site] += weight;
                expiry = end;
                break;
            }
        }
        for site in visited {
            let full = Capacity::Objects(caches[site].len() as u64);
            if tree.sites[site].cache.as_ref().is_some_and(|cache| cache.capacity == full) {
                caches[site].remove(0);
            }
            caches[site].push((document, expiry));
        }
    }
    sums.into_iter().map(|sum| sum / requests).collect()
}

#[track_caller]
fn agrees(settings: &[&str], shift: u64, source: &str) {
    let mut document = Document::parse("uneven", UNEVEN).expect("the YAML is valid");
    settings.iter().for_each(|setting| document.set(setting).expect("the setting is valid"));
    let scenario = document.scenario().expect("the scenario is valid");
    let demand = Demand {
        documents: DOCUMENTS,
        zipf: 0.9,
        mean_size: 1000.0,
        fixed_size: true,
        rates: scenario.tree.sites.iter().map(|site| site.rate.map_or(0.0, |rate| rate.0)).collect(),
        uncacheable: 0.1,
        shift,
        warmup: Interval::from_secs(500),
        duration: Interval::from_secs(30_000),
    };
    let prediction = predict(&scenario, &demand, Cooperation::Hierarchical).expect("a model applies");
    assert_eq!(prediction.source, source);
    let replayed = replay(&scenario, &demand);
    for (site, replayed) in scenario.tree.sites.iter().zip(&replayed) {
        let share = prediction.served_by.iter().find(|(tier, _)| *tier == site.name).map_or(0.0, |(_, share)| *share);
        assert!((share - replayed).abs() < 0.004, "{}: {share} against {replayed}", site.name);
    }
    let hops = replayed[scenario.tree.sites.len()];
    assert!((prediction.mean_hops / hops - 1.0).abs() < 0.005, "{} against {hops}", prediction.mean_hops);
}

#[test]
fn a_ttl_on_any_tree_with_many_documents() {
    agrees(&["freshness={ ttl: 30s, min_remaining: 5s }"], 0, "Hou et al.");
}

#[test]
fn unequal_lru_caches() {
    let capacities = ["cache.capacity=30 objects", "topology.nodes.top.cache.capacity=120 objects"];
    agrees(&capacities, 0, "Che et al.");
    agrees(&[capacities[0], capacities[1], "topology.nodes.top.rate=0/s"], 350, "Che et al.");
}
