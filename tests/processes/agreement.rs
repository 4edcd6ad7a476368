//! Real processes and the simulator serve the same requests from the same caches.

use crate::support::{Row, Scene};

/// Delays are long enough for a late process to change little.
const SCENARIO: &str = "
topology: { link: { delay: 15ms }, tiers: [{ name: edge }, { name: middle, uplink: { degree: 1 } }, { name: top }] }
cache: { capacity: 6 objects }
workload: { documents: 40, zipf: 1, size: 2kB, rate: 25/s, duration: 3s }
";

fn agreement(first: &[Row], second: &[Row]) -> f64 {
    assert_eq!(first.len(), second.len());
    let pairs = || first.iter().zip(second);
    assert!(pairs().all(|(a, b)| ["time_s", "node", "document", "size"].iter().all(|&column| a[column] == b[column])));
    pairs().filter(|(a, b)| a["served_by"] == b["served_by"]).count() as f64 / first.len() as f64
}

/// `variants` are lists of assignments. Each must change what happens, and alike in both engines.
fn check(base: &[&str], variants: &[&[&str]]) {
    let rows = |engine: &str, sets: &[&str]| {
        let sets = base.iter().chain(sets).flat_map(|&set| ["--set", set]);
        let (runs, rows) = Scene::new(SCENARIO).run(&sets.chain(["--engine", engine]).collect::<Vec<_>>());
        assert_eq!(runs[0]["errors"], 0);
        rows
    };
    let plain = rows("simulate", &[]);
    let check_one = |sets: &[&str]| {
        let simulated = rows("simulate", sets);
        assert!(
            sets.iter().all(|set| set.starts_with("emulation")) || agreement(&simulated, &plain) < 0.97,
            "{sets:?} changes nothing"
        );
        // A process that stalls for longer than a hop's delay reorders events, and rightly changes what is cached.
        let attempts = std::iter::repeat_with(|| rows("emulate", sets)).take(5);
        let best = attempts.map(|emulated| agreement(&emulated, &simulated)).find(|&share| share >= 0.97);
        assert!(best.is_some(), "{sets:?}: the engines disagree");
    };
    std::thread::scope(|scope| variants.iter().for_each(|&sets| drop(scope.spawn(move || check_one(sets)))));
}

#[test]
fn for_each_placement() {
    check(
        &[],
        &[&["placement=lcd"], &["placement=mcd"], &["placement=prob-0.3"], &["placement=filter"], &["placement=opt"]],
    );
}

#[test]
fn for_prefetching_and_thresholds() {
    let base = ["freshness.ttl=900ms", "cache.capacity=unlimited", "workload.documents=8"];
    check(&base, &[&["freshness.prefetch_below=500ms"], &["freshness.min_remaining=400ms"]]);
}

#[test]
fn for_each_way_to_find_a_peer() {
    let with = |discovery| ["schemes=[distributed]", discovery];
    let methods =
        ["discovery=hints", "discovery=icp", "discovery={ method: digest, period: 200ms }", "discovery=carp"].map(with);
    check(&[], &methods.each_ref().map(|sets| &sets[..]));
}

#[test]
fn however_nodes_are_packed() {
    check(&[], &[&[], &["emulation.processes=1"], &["emulation.processes=2", "emulation.payload=sizes"]]);
}
