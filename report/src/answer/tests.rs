use cachetree_experiment::results::Results;
use serde_json::{Value, json};

use super::sweep::{Knee, knee};
use super::*;

/// 1,000 requests of 1 kB, of which `misses` reach the origin.
fn run(scheme: &str, misses: u64, p95: f64) -> Value {
    json!({ "scheme": scheme, "engine": "simulate", "requests": 1000, "errors": 0,
            "hit_ratio": 1.0 - misses as f64 / 1000.0, "origin": { "requests": misses, "bytes": 1000 * misses },
            "connection_ms": { "mean": p95 / 4.0 }, "total_ms": { "mean": p95 / 2.0, "p50": 10.0, "p95": p95 } })
}

fn with(mut run: Value, more: Value) -> Value {
    run.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    run
}

/// The sentences, and then the caveats.
fn answer(runs: impl IntoIterator<Item = Value>) -> Vec<String> {
    let results: Results = serde_json::from_value(json!({ "runs": Vec::from_iter(runs) })).unwrap();
    let folders = [(String::new(), &results)];
    let study = Study::new(&folders);
    let Answer { sentences, caveats, .. } = Answer::of(&study);
    sentences.iter().chain(&caveats).map(|text| text.replace('\u{a0}', " ")).collect()
}

#[test]
fn the_origins_load_leads_and_the_percentiles_follow() {
    assert_eq!(
        answer([run("hierarchical", 265, 120.0), run("direct", 500, 200.0)]),
        [
            "Against direct, hierarchical cuts the origin's requests by 47% and its bytes by 47%.",
            "It cuts p95 by 40% (200.0 ms to 120.0 ms), and leaves p50 at 10.0 ms.",
        ]
    );
}

#[test]
fn the_baseline_is_direct_or_else_edge_only_or_else_the_first() {
    let against = |schemes: &[&str]| answer(schemes.iter().map(|it| run(it, 500, 50.0))).remove(0);
    assert!(against(&["hierarchical", "edge-only", "direct"]).starts_with("Against direct,"));
    assert!(against(&["hierarchical", "edge-only"]).starts_with("Against edge-only,"));
    assert!(against(&["a", "b"]).starts_with("Against a, b makes no clear difference"));
}

#[test]
fn money_comes_first_where_there_are_prices() {
    let priced = |run, monthly| with(run, json!({ "cost": { "monthly": monthly, "basis_s": 3600 } }));
    let said = answer([priced(run("direct", 500, 50.0), 5000), priced(run("hierarchical", 250, 50.0), 6200)]);
    assert!(said[0].starts_with("Against direct, hierarchical costs 1,200 a month more (+24%), and cuts"), "{said:?}");
    assert_eq!(said.last().unwrap(), "Costs scale 60 min of traffic to a month of 30 days.");
}

#[test]
fn connection_time_leads_where_schemes_have_peers() {
    let said = answer([run("hierarchical", 500, 160.0), run("hybrid-2", 500, 120.0)]);
    assert_eq!(said[0], "hybrid-2 connects soonest (30.0 ms, against 40.0 ms for hierarchical).");
}

fn swept<'a>(key: &'a str, points: &'a [(&str, u64, f64)]) -> impl Iterator<Item = Value> + 'a {
    points.iter().map(move |&(value, misses, p95)| with(run("a", misses, p95), json!({ "parameters": { key: value } })))
}

#[test]
fn a_sweep_is_about_its_key() {
    let sizes = [("1GB", 800, 50.0), ("2GB", 400, 50.0), ("4GB", 320, 50.0), ("8GB", 300, 50.0)];
    let said = answer(swept("cache.capacity", &sizes));
    assert!(
        said[0].starts_with("Raising cache.capacity from 1GB to 8GB cuts the origin's requests by 62%"),
        "{said:?}"
    );
    assert_eq!(said[1], "The knee is at 2GB, which brings 80.0% of the whole gain in origin requests.");

    let places = [("iad", 500, 150.0), ("fra", 501, 90.0), ("nrt", 499, 300.0)];
    assert_eq!(
        answer(swept("topology.nodes.shield.at", &places))[0],
        "Of 3 values of shield.at, fra (90.0 ms) has the lowest p95 of total time, ahead of iad (150.0 ms) and nrt (300.0 ms)."
    );
}

#[test]
fn a_sweep_says_where_the_gain_ends_and_which_values_are_level() {
    let sizes = [("100kB", 900, 50.0), ("1MB", 400, 50.0), ("10MB", 50, 50.0), ("unlimited", 50, 50.0)];
    assert!(answer(swept("cache.capacity", &sizes))[1].ends_with("Beyond 10MB there is no more to gain."));
    let policies = [("lru", 500, 50.0), ("fifo", 600, 50.0), ("clock", 500, 50.0)];
    assert!(answer(swept("cache.eviction", &policies))[0].ends_with(", level with clock (500), ahead of fifo (600)."));
}

#[test]
fn more_load_on_the_origin_than_the_clients_make_is_said_as_a_factor() {
    let origin = json!({ "origin": { "requests": 5000, "bytes": 1, "offload": -4.0, "byte_offload": 0.5 } });
    let said = answer([with(run("a", 500, 50.0), origin)]);
    assert_eq!(said[0], "The origin serves 5.00 times the clients' requests and 0.50 times their bytes.");
}

#[test]
fn a_slight_gain_in_the_tail_does_not_outrank_a_large_loss_in_the_mean() {
    let at = |(place, mean, p95): (&str, f64, f64)| {
        let times = json!({ "mean": mean, "p50": 10.0, "p95": p95 });
        with(run("a", 500, p95), json!({ "parameters": { "topology.nodes.shield.at": place }, "total_ms": times }))
    };
    let said = answer([("iad", 70.0, 255.0), ("fra", 62.0, 267.0), ("sin", 96.0, 245.0)].map(at));
    assert!(said[0].starts_with("Of 3 values of shield.at, fra (62.0 ms) has the lowest mean"), "{said:?}");
}

#[test]
fn only_a_curve_that_falls_and_flattens_has_a_knee() {
    let of = |ys: [f64; 3]| knee(&[(1.0, ys[0]), (2.0, ys[1]), (3.0, ys[2])]);
    assert_eq!(
        [[9.0, 3.0, 1.0], [9.0, 5.0, 1.0], [1.0, 2.0, 3.0]].map(of),
        [Knee::At(1, 0.75), Knee::Beyond, Knee::NoGain]
    );
}

#[test]
fn a_policy_is_held_against_the_best_possible_at_each_size() {
    let at = |(policy, size, misses)| {
        with(run("a", misses, 50.0), json!({ "parameters": { "cache.eviction": policy, "cache.capacity": size } }))
    };
    let said = answer([("lru", "1%", 600), ("lru", "10%", 300), ("belady", "1%", 450), ("belady", "10%", 250)].map(at));
    assert!(said[0].ends_with("60.0% against 45.0% at 1%, 30.0% against 25.0% at 10%."), "{said:?}");
}

/// Each step is a second of 100 requests: its errors, its hits and its mean time.
fn timeline(steps: &[(u64, u64, f64)], events: Value) -> Value {
    let step = |(time, &(errors, hits, ms)): (usize, &(u64, u64, f64))| json!({ "time_s": time, "requests": 100, "errors": errors, "hit_ratio": hits as f64 / 100.0, "total_ms": ms });
    let (series, errors): (Vec<_>, u64) =
        (steps.iter().enumerate().map(step).collect(), steps.iter().map(|it| it.0).sum());
    let whole = json!({ "series": series, "events": events, "duration_s": steps.len(), "requests": 100 * steps.len(), "errors": errors });
    with(run("a", 100, 50.0), whole)
}

const CALM: (u64, u64, f64) = (0, 90, 10.0);

#[test]
fn an_outage_is_blamed_on_the_fault_and_never_reads_as_a_gain() {
    let events = json!([{ "time_s": 2, "action": "cut x" }, { "time_s": 4, "action": "heal x" }]);
    let steps = [CALM, CALM, (95, 5, 0.0), (95, 5, 0.0), (0, 40, 80.0), CALM, CALM];
    let said = answer([timeline(&steps, events)]);
    assert_eq!(said[0], "27.1% of the requests failed (190 of 700).");
    assert!(said[1].starts_with("After cut x at 2 s, 190 of the 300 requests failed (63.3%)"), "{said:?}");
    assert_eq!(said[2], "It had recovered 1 s after heal x, and 3 s after the fault.");
    assert!(said[3].contains("so they flatter"));
}

#[test]
fn an_outage_within_the_first_step_is_not_blamed_on_its_repair() {
    let events = json!([{ "time_s": 0.2, "action": "cut x" }, { "time_s": 0.6, "action": "heal x" }]);
    let said = answer([timeline(&[(40, 50, 10.0), CALM, CALM], events)]);
    assert!(said[1].starts_with("After cut x at"), "{said:?}");
}

#[test]
fn faults_that_overlap_are_told_together() {
    let events = [(2, "kill origin"), (3, "purge /a"), (4, "restart origin")];
    let events = json!(events.map(|(time, action)| json!({ "time_s": time, "action": action })));
    let said = answer([timeline(&[CALM, CALM, (5, 90, 10.0), (60, 40, 10.0), CALM, CALM], events)]);
    assert!(said[1].starts_with("After kill origin at 2 s and purge /a at 3 s, 65 of the 200"), "{said:?}");
    assert_eq!(said[2], "It recovered at once with restart origin, 2 s after the fault.");
}

#[test]
fn a_rhythm_of_misses_does_not_pass_a_lasting_harm_off_as_normal() {
    let (hits, misses) = ((0, 100, 10.0), (0, 0, 10.0));
    let steps = [[misses, hits, hits, hits].repeat(4), vec![misses; 16]].concat();
    let said = answer([timeline(&steps, json!([{ "time_s": 16, "action": "kill x" }]))]);
    assert_eq!(said[1], "It was not seen to recover: the origin's load ended at 100/s.");
}

#[test]
fn a_kill_is_told_by_what_the_origin_felt() {
    let kill = json!([{ "time_s": 2, "action": "kill x" }]);
    let said = answer([timeline(&[CALM, CALM, (0, 50, 10.0), (0, 70, 10.0), CALM, CALM], kill.clone())]);
    assert!(said[0].contains("no request failed and the origin's load went from 10/s to a peak of 50/s"), "{said:?}");
    assert_eq!(said[1], "It had recovered after 2 s.");
    assert_eq!(
        answer([timeline(&[CALM, CALM, (0, 50, 10.0), (0, 50, 10.0)], kill.clone())])[1],
        "It was not seen to recover: the origin's load ended at 50/s."
    );
    assert!(answer([timeline(&[CALM; 5], kill)])[0].contains("did not rise beyond the noise"));
}

#[test]
fn a_node_that_is_added_is_told_though_its_children_find_it_late() {
    let events = json!([{ "time_s": 0, "action": "kill x" }, { "time_s": 2, "action": "restart x" }]);
    let steps = [[CALM; 6].as_slice(), &[(0, 50, 10.0), (0, 70, 10.0), CALM, CALM]].concat();
    let said = answer([timeline(&steps, events)]);
    assert!(said[0].starts_with("After restart x at 2 s") && said[0].contains("to a peak of 50/s"), "{said:?}");
    assert_eq!(said[1], "It had recovered after 6 s.");
}

#[test]
fn cold_caches_are_pointed_out() {
    let is_cold =
        |hits: [u64; 3]| answer([timeline(&hits.map(|it| (0, it, 10.0)), json!([]))]).concat().contains("were cold");
    assert_eq!([[10, 30, 50], [48, 52, 51]].map(is_cold), [true, false]);
}
