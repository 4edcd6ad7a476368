//! One cache's misses on a synthetic web trace, against those that libCacheSim 0.3.5 counts.

use cachetree_experiment::Scheme;

use crate::support::{Case, Misses, simulate};

/// By what share a count may differ.
fn share_off(eviction: &str, capacity: &str) -> f64 {
    let is_in_bytes = !capacity.ends_with("objects");
    match (eviction, is_in_bytes) {
        // Their definitions differ, as docs/policies.md says.
        ("w-tinylfu", _) | ("slru", true) => 0.05,
        // These toss other coins, or leave details open which implementations settle differently.
        ("random" | "s3-fifo" | "arc" | "gdsf", _) | ("lirs", true) => 0.01,
        _ => 0.0,
    }
}

#[test]
fn miss_counts_on_web50k() {
    let case = Case::written(
        "topology: { tiers: [{ name: only }] }
workload: { trace: web50k.csv.gz }
timing: instant",
    );
    let mut point = case.point();
    let mut misses = Misses::default();
    for row in include_str!("../fixtures/web50k-misses.csv").lines().skip(1) {
        let [eviction, capacity, count] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        point.scenario = case.clone().with("cache.eviction", eviction).with("cache.capacity", capacity).scenario();
        let run = simulate(&point, Scheme::Hierarchical);
        assert_eq!(run.requests, Some(50_000));
        let count: f64 = count.parse().unwrap();
        let tolerance = share_off(eviction, capacity) * count;
        misses.near(row, run.origin.and_then(|origin| origin.requests), count, tolerance);
    }
    misses.assert_none();
}
