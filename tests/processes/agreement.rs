//! Real processes and the simulator serve the same requests from the same caches.

use crate::support::{Row, Scene};

/// Delays are long enough for a late process to change little.
const SCENARIO: &str = "
topology: { link: { delay: 15ms }, tiers: [{ name: edge }, { name: middle, uplink: { degree: 1 } }, { name: top }] }
cache: { capacity: 6 objects }
workload: { documents: 40, zipf: 1, size: 2kB, duration: 3000ms }
";
/// Requests per second at each leaf.
const RATE: f64 = 25.0;
/// Two runs are alike if the same cache serves this share of their requests.
const ALIKE: f64 = 0.97;

fn agreement(first: &[Row], second: &[Row]) -> f64 {
    assert_eq!(first.len(), second.len());
    let pairs = || first.iter().zip(second);
    assert!(pairs().all(|(a, b)| ["time_s", "node", "document", "size"].iter().all(|&column| a[column] == b[column])));
    pairs().filter(|(a, b)| a["served_by"] == b["served_by"]).count() as f64 / first.len() as f64
}

/// `text`, with each time in milliseconds multiplied by `factor`.
fn slowed(text: &str, factor: u32) -> String {
    let slow = |piece: &str| {
        let Some(piece) = piece.strip_suffix("ms") else { return piece.to_owned() };
        let words = piece.trim_end_matches(|c: char| c.is_ascii_digit());
        format!("{words}{}ms", piece[words.len()..].parse::<u32>().unwrap() * factor)
    };
    text.split_inclusive("ms").map(slow).collect()
}

/// `variants` are lists of assignments. Each must change what happens, and alike in both engines.
fn check(base: &[&str], variants: &[&[&str]]) {
    let rows = |engine: &str, sets: &[&str], slowness: u32| {
        let mut arguments =
            vec![format!("--engine={engine}"), format!("--set=workload.rate={}/s", RATE / f64::from(slowness))];
        arguments.extend(base.iter().chain(sets).map(|set| format!("--set={}", slowed(set, slowness))));
        let (runs, rows) =
            Scene::new(&slowed(SCENARIO, slowness)).run(&arguments.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(runs[0]["errors"], 0);
        rows
    };
    let check_one = |sets: &[&str]| {
        let agrees = |slowness| {
            let simulated = rows("simulate", sets, slowness);
            let is_neutral = sets.iter().all(|set| set.starts_with("emulation"));
            assert!(
                is_neutral || agreement(&simulated, &rows("simulate", &[], slowness)) < ALIKE,
                "{sets:?} changes nothing"
            );
            agreement(&rows("emulate", sets, slowness), &simulated) >= ALIKE
        };
        // A process that stalls for longer than a hop's delay reorders events, and rightly changes what is cached. So
        // a busy machine gets the same scenario in slow motion.
        assert!([1, 2, 4, 8, 16].into_iter().any(agrees), "{sets:?}: the engines disagree");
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
