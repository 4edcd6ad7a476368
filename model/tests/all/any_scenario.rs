//! Whatever the scenario, an answer is a refusal or adds up.

use cachetree_model::Cooperation::{Distributed, EdgeOnly, Hierarchical, Hybrid};
use cachetree_model::{predict, size_uplinks};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Demand, Document};
use proptest::prelude::*;
use proptest::sample::select;

fn tiers() -> impl Strategy<Value = String> {
    let cache = select(vec!["{}", "{}", "{}", "none"]);
    let speed = select(vec!["bandwidth: unlimited", "bandwidth: 1Mbit/s", "utilization: 50%"]);
    prop::collection::vec((1..3u32, cache, speed), 1..4).prop_map(|tiers| {
        let describe = |(index, (hops, cache, speed)): (usize, &(u32, &str, &str))| {
            format!("{{ name: t{index}, cache: {cache}, uplink: {{ hops: {hops}, {speed} }} }}")
        };
        tiers.iter().enumerate().map(describe).collect::<Vec<_>>().join(", ")
    })
}

proptest! {
    #[test]
    fn every_figure_is_finite_and_the_shares_add_up(
        (tiers, degree) in (tiers(), select(vec!["1", "2", "3", "{ min: 1, max: 2 }"])),
        setting in select(vec![
            "seed: 1",
            "cache: { capacity: 20 objects }",
            "cache: { capacity: 99 objects }",
            "freshness: { update_period: 100s }",
            "freshness: { ttl: 100s }",
            "timing: instant\nfreshness: { ttl: 1s, min_remaining: 2s }",
        ]),
        scheme in select(vec![Hierarchical, Hierarchical, EdgeOnly, Distributed, Hybrid(2), Hybrid(u32::MAX)]),
        (documents, zipf) in (select(vec![1, 100, 5000, u64::MAX]), select(vec![0.0, 0.8, 3.0, 400.0])),
        (rate, mean_size) in (select(vec![1e-9, 1.0, 1e9]), select(vec![0.0, 1e4])),
        (uncacheable, shift) in (select(vec![0.0, 0.0, 0.3, 1.0]), select(vec![0, 0, 7, u64::MAX])),
    ) {
        let yaml = format!("topology: {{ degree: {degree}, link: {{ delay: 1ms }}, tiers: [{tiers}] }}\n{setting}");
        let mut scenario = Document::parse("any", &yaml).unwrap().scenario().unwrap();
        let rates = scenario.tree.sites.iter().map(|site| rate * f64::from(site.is_leaf)).collect();
        let (warmup, duration) = (Interval::from_secs(100_000), Interval::from_secs(10_000));
        let demand = Demand { documents, zipf, mean_size, fixed_size: true, rates, uncacheable, shift, warmup, duration };
        match size_uplinks(&mut scenario, &demand).and_then(|()| predict(&scenario, &demand, scheme)) {
            Ok(prediction) => {
                let figures = format!("{prediction:?}");
                prop_assert!(!["NaN", "inf", "(-", " -"].iter().any(|bad| figures.contains(bad)), "{figures}");
                prop_assert!((prediction.served_by.iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() < 1e-9);
                prop_assert!(prediction.hit_ratio <= 1.0 - uncacheable + 1e-9 && prediction.mean_hops >= 1.0 - 1e-9);
            }
            Err(declined) => prop_assert!(declined.reason.contains(" assumes ")),
        }
    }
}
