//! `cachetree advise`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use cachetree_scenario::Document;
use cachetree_scenario::units::Capacity;
use rustix::process::Signal;

use crate::support::{Sandbox, each, stop, trace};

/// Far beyond what any search here needs, so that a slow machine gets the same answer.
const ADVISE: &str = "advise s.yaml --time-limit 10min --set workload.rate=8/s";

fn total_storage(sandbox: &Sandbox, file: &str) -> u64 {
    let scenario = Document::read(&sandbox.path(file)).unwrap().scenario().unwrap();
    let scheme = cachetree_experiment::check_schemes(&scenario).unwrap()[0];
    let bytes = |site: &cachetree_scenario::Site| match site.cache.as_ref().unwrap().capacity {
        Capacity::Bytes(bytes) => bytes,
        other => panic!("{other}"),
    };
    scenario.tree.sites.iter().filter(|site| scheme.stores_at(site)).map(bytes).sum()
}

#[test]
fn the_winner_keeps_to_the_budget_and_run_confirms_its_figure_on_the_held_out_seeds() {
    let sandbox = Sandbox::with("cache: { capacity: 100kB }\nexpect: [edge-only.errors == 0]");
    let ended = sandbox.cachetree(&format!("{ADVISE} --scheme edge-only --out w.yaml")).exits(0).fits_a_terminal();
    assert!((390_000..=400_000).contains(&total_storage(&sandbox, "w.yaml")));
    let mean = |arguments: &str| {
        let run = format!("run {arguments} --engine simulate --set seed=2 --set replications=5 --json");
        each(&sandbox.cachetree(&run).json()["summary"], "/metrics/total_ms.mean/mean")[0].as_f64().unwrap()
    };
    let (old, new) = (mean("s.yaml --set workload.rate=8/s"), mean("w.yaml"));
    assert!(new < 0.9 * old);
    ended.prints(&format!("lowers the mean time from {old:.1} ms to {new:.1} ms")).prints("from seeds 2 to 6");
    sandbox.cachetree(&format!("{ADVISE} --out w.yaml")).exits(2).says("--force");
}

#[test]
fn it_says_when_nothing_beats_the_scenario() {
    // With unlimited caches in a hierarchy, each document leaves the origin once.
    let sandbox = Sandbox::with("");
    sandbox.cachetree(&format!("{ADVISE} --minimize origin-bytes --out w.yaml")).exits(0).prints("Keep what you have");
    assert_eq!(sandbox.list(""), ["s.yaml"]);
}

#[test]
fn an_interrupted_search_prints_its_best_so_far_and_writes_no_file() {
    let sandbox = Sandbox::with("cache: { capacity: 1MB }");
    // Hundreds of designs would follow the one that is waited for.
    let mut command =
        sandbox.command(&format!("-v {ADVISE} --set workload.duration=5min --scheme edge-only --out w.yaml"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().contains("schemes=[distributed]")));
    let ended = stop(child, Signal::INT).exits(130).prints("The best so far within 4 MB is design 1");
    ended.prints("untested on other traffic").prints("# Advised by cachetree").fits_a_terminal();
    assert_eq!(sandbox.list(""), ["s.yaml"]);
}

#[test]
fn it_says_why_links_without_limits_leave_no_time_to_lower() {
    let bare = "--set topology.link=null --set topology.tiers.parent.uplink=null";
    let ended = Sandbox::with("").cachetree(&format!("{ADVISE} {bare}")).exits(0);
    ended.prints("There is no mean time to lower").prints("`topology.link.delay`");
}

#[test]
fn a_trace_is_cut_in_two_and_named_nodes_share_the_budget() {
    let sandbox = Sandbox::with("");
    sandbox.write("t.csv", &trace(300));
    let nodes = "[{ name: a.top, uplink: { delay: 9ms, utilization: 10% } }, { name: b, parent: a.top }]";
    sandbox.write("s.yaml", &format!("topology: {{ nodes: {nodes} }}\nworkload: {{ trace: t.csv }}"));
    std::fs::create_dir(sandbox.path("o")).unwrap();
    let ended = sandbox.cachetree("advise s.yaml --time-limit 10min --budget 8kB --minimize p90 --out o/w.yaml");
    ended.exits(0).says("300 replayed").prints("first half of the trace").prints("do not keep to that budget");
    assert!(total_storage(&sandbox, "o/w.yaml") <= 8000);
    let bandwidth = |file| {
        let results = sandbox.cachetree(&format!("run {file} --engine simulate --json")).json();
        results["runs"][0]["levels"][1]["bandwidth_bit_s"].as_f64().unwrap()
    };
    assert!((bandwidth("o/w.yaml") / bandwidth("s.yaml") - 1.0).abs() < 1e-3);
}

#[test]
fn a_workload_too_long_for_the_time_limit_is_refused_in_time() {
    let started = Instant::now();
    let ended = Sandbox::with("").cachetree("advise s.yaml --set workload.duration=9000days --time-limit 0.3s");
    ended.exits(2).says("raise `--time-limit`");
    assert!(started.elapsed() < Duration::from_secs(60));
}

#[test]
fn bad_goals_are_refused() {
    let sandbox = Sandbox::with("");
    sandbox.cachetree("advise s.yaml --budget 500").exits(2).says("--budget: `500` has no unit");
    sandbox.cachetree("advise s.yaml --minimize speed").exits(2).says("mean, p90, p99, origin-bytes");
    sandbox.cachetree("advise s.yaml --set timing=instant").exits(2).says("no times to minimize");
    sandbox.cachetree("advise s.yaml --set workload.rate=0.000001/s").exits(2).says("no request to measure");
    Sandbox::with("sweep: { seed: [1, 2] }").cachetree("advise s.yaml").exits(2).says("not a sweep");
}
