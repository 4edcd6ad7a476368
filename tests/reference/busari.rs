//! Busari and Williamson: policies that differ by tier, overlap, and partitioning by size. Ratios are in percent.

use cachetree_experiment::results::Run;

use crate::support::{Case, Misses, numbers};

fn case(mebibytes: f64, parent: &str) -> Case {
    Case::shipped("papers/busari")
        .with("cache.capacity", format!("{mebibytes}MiB"))
        .with("topology.tiers.parent.cache.eviction", parent)
}

/// The document and the byte hit ratio.
fn ratios(run: &Run, tier: &str) -> [f64; 2] {
    [run.tiers[tier].hit_ratio, run.tiers[tier].byte_hit_ratio].map(|ratio| 100.0 * ratio.expect("requests"))
}

/// A row has the capacity in MiB; then both ratios of the children, and of an LRU, LFU-Aging and GD-Size parent.
fn parents_meet(rows: &[&str]) {
    let mut misses = Misses::default();
    for row in rows.iter().map(|row| numbers(row)) {
        let runs = ["lru", "lfu-aging", "gd-size"].map(|policy| (policy, case(row[0], policy).simulate()));
        let mut check = |what: &str, [documents, bytes]: [f64; 2], reference: &[f64], tolerances: [f64; 2]| {
            misses.near(format!("{} MiB, {what}, documents", row[0]), documents, reference[0], tolerances[0]);
            misses.near(format!("{} MiB, {what}, bytes", row[0]), bytes, reference[1], tolerances[1]);
        };
        // At 16 MiB, one huge document can flush a child.
        check("children", ratios(&runs[0].1, "child"), &row[1..3], [if row[0] == 16.0 { 4.0 } else { 2.0 }, 7.0]);
        for ((policy, run), reference) in runs.iter().zip(row[3..].chunks(2)) {
            check(policy, ratios(run, "parent"), reference, [1.5, 2.0]);
        }
        let [lru, _, gd_size] = runs.map(|(_, run)| ratios(&run, "parent")[0]);
        assert!(row[0] > 256.0 || gd_size >= 2.0 * lru, "{} MiB: {gd_size} against {lru}", row[0]);
    }
    misses.assert_none();
}

#[test]
#[ignore = "long: run in release mode"]
fn parents_of_small_caches() {
    parents_meet(&[
        "1     10.93 4.38    1.31 0.52    3.59 1.33    3.93 0.76",
        "4     16.44 7.10    0.95 0.58    3.06 1.59    7.10 1.33",
        "16    24.33 14.37   2.50 2.26    3.68 2.80    12.39 3.06",
        "64    35.21 26.49   4.70 4.36    5.04 4.34    18.37 5.04",
    ]);
}

#[test]
#[ignore = "long: run in release mode"]
fn parents_of_large_caches() {
    parents_meet(&[
        "256   47.53 40.27   8.46 8.33    8.71 8.34    24.78 8.02",
        "1024  59.81 54.24   13.44 13.28  13.93 13.71  22.93 11.73",
        "4096  62.45 57.18   20.11 20.26  20.11 20.26  20.11 20.26",
    ]);
}

#[test]
#[ignore = "long: run in release mode"]
fn less_overlap_helps_the_children_and_starves_the_parent() {
    let mut misses = Misses::default();
    for (overlap, children, parents) in [("50%", 38.6, [2.4, 15.1]), ("0%", 41.8, [0.02, 11.5])] {
        for (policy, parent) in ["lru", "gd-size"].into_iter().zip(parents) {
            let run = case(64.0, policy).with("workload.overlap", overlap).simulate();
            misses.near(format!("{overlap}, children"), ratios(&run, "child")[0], children, 2.0);
            misses.near(format!("{overlap}, {policy}"), ratios(&run, "parent")[0], parent, 1.5);
        }
    }
    misses.assert_none();
}

/// The sizes of a few popular documents move the small ones' share of requests by about a point from seed to seed, in
/// the reference's single run as in this one.
#[test]
#[ignore = "long: run in release mode"]
fn the_tier_with_the_small_documents_wins_on_requests_and_loses_on_bytes() {
    let mut misses = Misses::default();
    for (small, large, references) in [("child", "parent", [40.9, 31.7]), ("parent", "child", [53.3, 20.0])] {
        let run = case(256.0, "lru")
            .with("workload.overlap", "50%")
            .with(&format!("topology.tiers.{small}.cache.max_size"), "4999B")
            .with(&format!("topology.tiers.{large}.cache.min_size"), "5000B")
            .simulate();
        for (tier, reference) in [small, large].into_iter().zip(references) {
            misses.near(format!("small documents at the {small}, {tier}"), ratios(&run, tier)[0], reference, 4.0);
        }
        assert!(ratios(&run, small)[1] < ratios(&run, large)[1]);
    }
    misses.assert_none();
}
