//! Real processes and the simulator serve the same requests from the same caches, in the same times but for the lag.

use std::sync::Mutex;

use serde_json::Value;

use crate::programs::tell;
use crate::support::{Row, Scene, number};

/// Delays are long enough for a late process to change little.
const SCENARIO: &str = "
topology: { link: { delay: 15ms }, tiers: [{ name: edge }, { name: middle, uplink: { degree: 1 } }, { name: top }] }
cache: { capacity: 6 objects }
workload: { documents: 40, zipf: 1, size: 2kB, duration: 3000ms }
";
/// Requests per second at each leaf.
const RATE: f64 = 25.0;
/// The README's promise: the same cache serves this share of the requests in both engines.
const AGREEMENT: f64 = 0.999;
/// A variant that leaves more than this share of the requests as they were would show little.
const ALIKE: f64 = 0.97;
/// A tenth of a hop's delay. A run in which some request ended later than this has had a process stall.
const HIGH_LAG_MS: f64 = 1.5;
/// For the rounding of times in the results.
const ROUNDING_MS: f64 = 0.01;

struct Run {
    summary: Value,
    rows: Vec<Row>,
}

impl Run {
    fn figure(&self, pointer: &str) -> f64 {
        self.summary.pointer(pointer).and_then(Value::as_f64).unwrap()
    }
}

fn total_ms(row: &Row) -> f64 {
    number(row, "connection_ms") + number(row, "transmission_ms")
}

/// How `emulated` differs from `simulated`, in the caches that serve or in its times less the lag.
fn difference(emulated: &Run, simulated: &Run) -> Option<String> {
    let share = agreement(&emulated.rows, &simulated.rows);
    if share < AGREEMENT {
        return Some(format!("the same cache served {share} of the requests"));
    }
    let less_lag = emulated.figure("/total_ms/mean") - emulated.figure("/fidelity/lag_ms/mean");
    if (less_lag - simulated.figure("/total_ms/mean")).abs() > ROUNDING_MS {
        return Some(format!("{less_lag} ms less the lag, for {} ms", simulated.figure("/total_ms/mean")));
    }
    let lags = -ROUNDING_MS..=emulated.figure("/fidelity/lag_ms/max") + ROUNDING_MS;
    let mut pairs = emulated.rows.iter().zip(&simulated.rows);
    pairs.find(|(real, ideal)| !lags.contains(&(total_ms(real) - total_ms(ideal)))).map(|pair| format!("{pair:?}"))
}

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
    let run = |engine: &str, sets: &[&str], slowness: u32| {
        let mut arguments =
            vec![format!("--engine={engine}"), format!("--set=workload.rate={}/s", RATE / f64::from(slowness))];
        arguments.extend(base.iter().chain(sets).map(|set| format!("--set={}", slowed(set, slowness))));
        let (mut runs, rows) =
            Scene::new(&slowed(SCENARIO, slowness)).run(&arguments.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(runs[0]["errors"], 0);
        Run { summary: runs.remove(0), rows }
    };
    let check_one = |sets: &[&str]| {
        // A process that stalls reorders events, and rightly changes what is cached. Only a run whose own lag shows a
        // stall is repeated, in slow motion.
        for slowness in [1, 2, 4, 8, 16] {
            let simulated = run("simulate", sets, slowness);
            let is_neutral = sets.iter().all(|set| set.starts_with("emulation"));
            assert!(
                is_neutral || agreement(&simulated.rows, &run("simulate", &[], slowness).rows) < ALIKE,
                "{sets:?} changes nothing"
            );
            let emulated = run("emulate", sets, slowness);
            let Some(difference) = difference(&emulated, &simulated) else { return };
            let lag = emulated.figure("/fidelity/lag_ms/max");
            assert!(lag > HIGH_LAG_MS * f64::from(slowness), "{sets:?}, with at most {lag} ms of lag: {difference}");
            tell(&format!("{sets:?} is repeated for its lag of up to {lag} ms: {difference}"));
        }
        panic!("{sets:?}: the machine stalled in every run, and the engines never agreed");
    };
    // More clusters at once would cause the very stalls that they are repeated for.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    for some in variants.chunks(2) {
        std::thread::scope(|scope| some.iter().for_each(|&sets| drop(scope.spawn(move || check_one(sets)))));
    }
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
fn under_tcp() {
    // A body takes two rounds of slow start.
    let base = ["transport=tcp", "topology.link.loss=1%", "workload.size=20kB"];
    check(&base, &[&[]]);
    check(&[&base[..], &["connections=persistent"]].concat(), &[&[]]);
}

#[test]
fn however_nodes_are_packed() {
    check(&[], &[&[], &["emulation.processes=1"], &["emulation.processes=2", "emulation.payload=sizes"]]);
}
