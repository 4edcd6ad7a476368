//! Sweeps, replications and their statistics.

use serde_json::{Value, json};

use crate::support::{Sandbox, each, trace};

const SWEEP: &str = "sweep: { cache.capacity: [100kB, 1MB], placement: [lce, lcd] }";

#[test]
fn each_point_scheme_and_replication_is_the_run_that_it_would_be_alone() {
    let sandbox = Sandbox::with(&format!("{SWEEP}\nreplications: 2\nseed: 7"));
    let results = sandbox.simulate("--json").json();
    let runs = results["runs"].as_array().unwrap();
    assert_eq!((runs.len(), results["summary"].as_array().unwrap().len()), (16, 8));
    let mut swept = runs[11].clone();
    assert_eq!(swept["parameters"].take(), json!({ "cache.capacity": "1MB", "placement": "lce" }));
    let alone = "--set cache.capacity=1MB --set placement=lce --set replications=1 --set seed=8 --scheme hierarchical";
    let mut alone = sandbox.simulate(&format!("{alone} --json")).json()["runs"].take();
    assert_eq!(alone[0]["parameters"].take(), json!({}));
    assert_eq!(alone, json!([swept]));
}

#[test]
fn intervals_and_differences_follow_from_the_runs() {
    let results = Sandbox::with("replications: 3").simulate("--json").json();
    let values: Vec<f64> = serde_json::from_value(each(&results["runs"], "/total_ms/mean")).unwrap();
    let holds = |estimate: &Value, samples: &[f64]| {
        let mean = samples.iter().sum::<f64>() / 3.0;
        let margin = 4.302_652_73 * (samples.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();
        let near = |found: &Value, expected: f64| (found.as_f64().unwrap() - expected).abs() < 1e-6;
        near(&estimate["mean"], mean)
            && near(&estimate["ci95"][0], mean - margin)
            && near(&estimate["ci95"][1], mean + margin)
    };
    assert!(holds(&results["summary"][1]["metrics"]["total_ms.mean"], &values[3..]));
    let compared =
        results["comparisons"].as_array().unwrap().iter().find(|it| it["metric"] == "total_ms.mean").unwrap();
    assert!(holds(&compared["difference"], &[0, 1, 2].map(|seed| values[seed] - values[3 + seed])));
    assert_eq!((&compared["winner"], &compared["method"]), (&json!("hierarchical"), &json!("replications")));
}

#[test]
fn schemes_that_act_alike_tie() {
    let ended = Sandbox::with("replications: 3").simulate("--scheme hierarchical,hybrid-1");
    ended.exits(0).prints("Lowest total time: a tie of hierarchical, hybrid-1");
}

#[test]
fn a_short_single_run_names_no_winner() {
    let ended = Sandbox::with("").simulate("--set workload.duration=2s").exits(0).prints("differences are untested");
    assert!(!ended.stdout.contains("Lowest"));
}

#[test]
fn a_random_tree_is_drawn_again_for_each_replication() {
    let sandbox = Sandbox::with("replications: 4");
    let degree = "--set topology.tiers.edge.uplink.degree.min=1 --set topology.tiers.edge.uplink.degree.max=9";
    let caches = each(&sandbox.simulate(&format!("{degree} --json")).json()["runs"], "/tiers/edge/caches");
    let (first_scheme, second_scheme) = caches.as_array().unwrap().split_at(4);
    assert!(first_scheme == second_scheme && first_scheme.iter().any(|count| *count != first_scheme[0]));
}

#[test]
fn replications_of_a_trace_do_not_pass_for_evidence() {
    let sandbox = Sandbox::with("replications: 3");
    sandbox.write("t.csv", &trace(200));
    let results = sandbox.simulate("--set workload=null --set workload.trace=t.csv --json").json();
    assert!(results["notes"][0].as_str().unwrap().contains("cannot differ"));
    assert_eq!(each(&results["summary"], "/metrics/hit_ratio/ci95"), json!([null, null]));
    assert_eq!(results["comparisons"][0]["method"], "batches");
    sandbox.simulate("--set workload=null --set workload.trace=t.csv").prints("3 replications, all alike");
}

#[test]
fn the_table_has_a_row_for_each_point_and_scheme() {
    let ended = Sandbox::with(SWEEP).simulate("").exits(0).fits_a_terminal().prints("1MB lcd edge-only");
    assert_eq!(ended.stdout.lines().filter(|line| line.contains("hierarchical")).count(), 4);
}

#[test]
fn a_bad_point_is_refused_before_the_first_run() {
    for (sweep, words) in [
        ("placement: [lce, lcx]", "unknown placement `lcx` (at placement=lcx)"),
        ("workload.documents: [10, 0]", "(at workload.documents=0)"),
        ("seed: [1, 1]", "lists `1` twice"),
    ] {
        // No first run could end within the test's life.
        let sandbox = Sandbox::with(&format!("sweep: {{ {sweep} }}"));
        sandbox.simulate("--set workload.duration=9000days --out o").exits(2).says(words);
        assert_eq!(sandbox.list(""), ["s.yaml"]);
    }
    let too_many = Sandbox::with("replications: 10000\nsweep: { seed: [1, 2, 3, 4, 5, 6] }").simulate("");
    too_many.exits(2).says("120000 runs, over the limit");
}
