//! One cache's misses on a synthetic web trace, against those that libCacheSim 0.3.5 counts.

use cachetree_experiment::Scheme;

use crate::support::{Case, Misses, simulate};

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
        // These three leave details open, which implementations settle differently.
        let tolerance = if ["s3-fifo", "arc", "gdsf"].contains(&eviction) { 0.01 * count } else { 0.0 };
        misses.near(row, run.origin.and_then(|origin| origin.requests), count, tolerance);
    }
    misses.assert_none();
}
