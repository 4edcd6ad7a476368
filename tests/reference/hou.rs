//! Hou et al.: inherited TTLs, and both thresholds.

use cachetree_experiment::results::{Run, TierResult};

use crate::support::{Case, Misses, numbers};

/// The sample for which the tolerances are made.
const TTLS: u32 = 2000;
/// Near the root, few clients climb and some of those climb far. After [`TTLS`], chance alone puts some level's response
/// time beyond its tolerance on up to one seed in six, in a separate implementation too.
const TTLS_FOR_UPPER_RESPONSES: u32 = 10_000;

fn simulate(case: &Case, ttls: u32) -> Run {
    case.clone().with("workload.duration", format!("{ttls}h")).simulate()
}

fn tier(run: &Run, level: usize) -> &TierResult {
    &run.tiers[&format!("level{level}")]
}

fn for_few_events(reference: f64) -> f64 {
    (0.12 * reference).max(0.012)
}

/// The mean TTL as a share of the origin's, and the cache's and the clients' miss ratio.
fn check_ratios(misses: &mut Misses, what: &str, tier: &TierResult, [ttl, cache, client]: [f64; 3]) {
    misses.near(format!("{what}, TTL"), tier.mean_ttl_s.map(|seconds| seconds / 3600.0), ttl, 0.035);
    misses.near(format!("{what}, cache miss ratio"), tier.hit_ratio.map(|ratio| 1.0 - ratio), cache, 0.06 * cache);
    misses.near(format!("{what}, client miss ratio"), tier.client_miss_ratio, client, for_few_events(client));
}

fn check_response(misses: &mut Misses, what: &str, tier: &TierResult, hops: f64) {
    misses.near(format!("{what}, response time"), tier.client_response_ms, hops, for_few_events(hops));
}

/// The rows have the three ratios and the response time, by level.
fn every_level_meets(rate: impl Fn(f64) -> f64, rows: [&str; 4]) {
    let case = (1..=10).fold(Case::shipped("papers/hou"), |case, level| {
        case.with(&format!("topology.tiers.level{level}.rate"), format!("{}/h", rate(level.into())))
    });
    let [run, longer] = [TTLS, TTLS_FOR_UPPER_RESPONSES].map(|ttls| simulate(&case, ttls));
    let (rows, mut misses) = (rows.map(numbers), Misses::default());
    for level in 1..=10 {
        let (what, [ratios @ .., hops]) = (format!("level {level}"), rows.each_ref().map(|row| row[level - 1]));
        check_ratios(&mut misses, &what, tier(&run, level), ratios);
        check_response(&mut misses, &what, tier(&longer, level), hops);
    }
    misses.assert_none();
}

#[test]
#[ignore = "long: run in release mode"]
fn light_root_and_heavy_leaf() {
    let rows = [
        "1.0000 0.9997 0.9990 0.9978 0.9960 0.9932 0.9888 0.9811 0.9656 0.9182",
        "0.4955 0.3293 0.2466 0.1971 0.1642 0.1407 0.1230 0.1093 0.0984 0.0982",
        "0.0179 0.0182 0.0189 0.0200 0.0218 0.0246 0.0289 0.0364 0.0517 0.0982",
        "0.0179 0.0360 0.0549 0.0750 0.0968 0.1214 0.1502 0.1866 0.2383 0.3365",
    ];
    every_level_meets(|level| level, rows);
}

#[test]
#[ignore = "long: run in release mode"]
fn uniform() {
    let rows = [
        "1.0000 0.9980 0.9955 0.9922 0.9879 0.9818 0.9727 0.9576 0.9273 0.8401",
        "0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1516 0.1779",
        "0.0179 0.0198 0.0223 0.0255 0.0298 0.0357 0.0446 0.0595 0.0893 0.1779",
        "0.0179 0.0377 0.0600 0.0855 0.1153 0.1510 0.1956 0.2552 0.3445 0.5224",
    ];
    every_level_meets(|_| 5.5, rows);
}

#[test]
fn heavy_root_and_light_leaf() {
    let rows = [
        "1.0000 0.9960 0.9904 0.9825 0.9706 0.9515 0.9182 0.8538 0.7351 0.5939",
        "0.0894 0.0984 0.1093 0.1230 0.1407 0.1642 0.1972 0.2490 0.3562 0.6274",
        "0.0179 0.0218 0.0273 0.0351 0.0468 0.0655 0.0982 0.1633 0.3120 0.6274",
        "0.0179 0.0397 0.0670 0.1020 0.1488 0.2143 0.3125 0.4758 0.7878 1.4152",
    ];
    every_level_meets(|level| 11.0 - level, rows);
}

const EVERY_MIN_REMAINING: &str = "freshness.min_remaining";
const LEAF_PREFETCH: &str = "topology.tiers.level10.freshness.prefetch_below";

/// A threshold, its value in minutes of a TTL of 60, and what the leaf then sees.
const THRESHOLDS: [(&str, u32, [f64; 4]); 8] = [
    (LEAF_PREFETCH, 18, [0.693, 0.708, 0.537, 1.21]),
    (EVERY_MIN_REMAINING, 6, [0.6282, 0.6544, 0.6544, 1.5216]),
    (EVERY_MIN_REMAINING, 18, [0.7015, 0.7135, 0.7135, 1.7958]),
    (EVERY_MIN_REMAINING, 42, [0.8670, 0.8569, 0.8569, 2.9338]),
    (EVERY_MIN_REMAINING, 60, [1.0, 1.0, 1.0, 10.0]),
    (LEAF_PREFETCH, 6, [0.632, 0.651, 0.592, 1.34]),
    (LEAF_PREFETCH, 42, [0.773, 0.853, 0.478, 1.07]),
    (LEAF_PREFETCH, 60, [0.811, 1.0, 0.465, 1.05]),
];

fn the_leaf_meets(thresholds: &[(&str, u32, [f64; 4])]) {
    let mut misses = Misses::default();
    for &(key, minutes, [ratios @ .., hops]) in thresholds {
        let run = simulate(&Case::shipped("papers/hou").with(key, format!("{minutes}min")), TTLS);
        let what = format!("{key} {minutes}");
        check_ratios(&mut misses, &what, tier(&run, 10), ratios);
        check_response(&mut misses, &what, tier(&run, 10), hops);
    }
    misses.assert_none();
}

#[test]
fn prefetching_at_the_leaf() {
    the_leaf_meets(&THRESHOLDS[..1]);
}

#[test]
#[ignore = "long: run in release mode"]
fn other_thresholds() {
    the_leaf_meets(&THRESHOLDS[1..]);
}
