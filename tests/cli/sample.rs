//! `workload.sample` against runs of all documents.

use serde_json::Value;

use crate::support::{Sandbox, each};

const TREE: &str = "\
topology: { tiers: [{ name: edge, count: 2 }, { name: shield, count: 1 }] }
cache: { capacity: 8MB }
timing: instant";

/// 40,000 requests for some 17,000 documents, of which a few have most requests, and a few others most bytes.
fn log() -> String {
    let uniform = |n: u64| {
        let mixed = (n ^ n >> 7).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 11) as f64 / (1u64 << 53) as f64
    };
    let line = |n: u64| {
        let document = (40_000.0 * uniform(n + 1).powi(4)) as u64;
        let size = (500.0 / (uniform(document + 77_777) + 1e-4).powf(0.7)) as u64;
        format!("{}.{},/d{document},{size}\n", n / 10, n % 10)
    };
    ["time,url,size\n".to_owned()].into_iter().chain((0..40_000).map(line)).collect()
}

fn figure(run: &Value, metric: &str) -> f64 {
    metric.split('.').fold(run, |value, key| &value[key]).as_f64().unwrap()
}

#[test]
fn the_intervals_hold_the_figures_of_a_full_run() {
    let sandbox = Sandbox::replaying(&log(), "", &format!("{TREE}\nschemes: [hierarchical]"));
    for more in [
        "",
        "--set cache.eviction=s3-fifo --set freshness.ttl=10min",
        "--set schemes=[distributed] --set cache.slice=20kB",
    ] {
        let full = sandbox.simulate(&format!("--json {more}")).json()["runs"][0].take();
        assert!(full["sample"].is_null());
        let results = sandbox.simulate(&format!("--json --set workload.sample=10% --set replications=4 {more}")).json();
        let runs = results["runs"].as_array().unwrap();
        assert!(
            runs.iter().all(|run| run["requests"] == full["requests"] && figure(run, "sample.requests") < 20_000.0)
        );
        assert!(results["summary"][0]["metrics"]["hit_ratio"]["ci95"].is_array());
        assert!(runs[0]["origin"]["peak_requests_s"].is_null(), "chance would set it");
        assert_ne!(runs[0]["sample"]["requests"], runs[1]["sample"]["requests"], "each replication draws its own");
        for metric in ["hit_ratio", "byte_hit_ratio", "origin.requests", "origin.bytes"] {
            let holds = |run: &&Value| {
                let [low, high] = [0, 1].map(|end| run["sample"]["ci95"][metric][end].as_f64().unwrap());
                assert!(high - low < 0.25 * high, "{more}: {metric} is within {low} and {high}");
                (low..high).contains(&figure(&full, metric))
            };
            assert!(runs.iter().filter(holds).count() >= 3, "{more}: {metric}");
        }
    }
}

#[test]
fn the_answer_says_how_sure_it_is_and_warns_of_a_small_sample() {
    let sandbox = Sandbox::replaying(&log(), ", sample: 10%", TREE);
    let kinds = |arguments: &str| each(&sandbox.simulate(arguments).json()["findings"], "/kind").to_string();
    assert!(kinds("--json").contains("\"sample\"") && !kinds("--json").contains("small-sample"));
    assert!(!kinds("--json --set workload.sample=70%").contains("small-sample"));
    sandbox.simulate("").exits(0).prints("estimates from a sample of the documents").fits_a_terminal();
    let swept = sandbox.simulate("--json --set sweep.seed=[1,2]").json();
    assert!(swept["findings"].to_string().contains("in the least certain run"));
    sandbox.cachetree("check s.yaml").exits(0).prints("at least 10.0% of the documents");
    sandbox.simulate("--set workload.sample=0.2%").exits(0).prints("by chance, so even its intervals are unsure");
    sandbox.simulate("--set cache.capacity=100kB").exits(0).prints("a full cache holds only");
}

#[test]
fn advice_tries_only_what_a_sample_can_stand_for_and_a_generated_trace_is_whole() {
    let sandbox = Sandbox::with("timing: instant\ncache: { capacity: 200kB }\ndiscovery: digest");
    sandbox.cachetree("advise s.yaml --set workload.sample=30% --minimize origin-bytes").exits(0);
    let generated = |arguments: &str| sandbox.cachetree(&format!("trace generate s.yaml {arguments}")).exits(0).stdout;
    assert_eq!(generated("--set workload.sample=5%"), generated(""));
}

#[test]
fn what_a_sample_cannot_stand_for_is_refused() {
    let sandbox = Sandbox::replaying(&log(), ", sample: 5%", TREE);
    for (arguments, words) in [
        ("--set timing=network", "add `timing: instant`, or remove `sample`"),
        ("--set workload.max_gap=1s", "remove `max_gap`"),
        ("--set placement=opt", "a sample cannot stand for the whole"),
        ("--set schemes=[distributed] --set discovery=digest", "a sample cannot stand for the whole"),
        ("--set workload.sample=0%", "at least 0.0001%"),
        ("--set workload.trace=\"-\" --set replications=2", "or remove `replications`"),
    ] {
        sandbox.simulate(arguments).exits(2).says(words);
    }
}
