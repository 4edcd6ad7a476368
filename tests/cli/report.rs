//! What is reported of a run, and `cachetree report`.

use std::fs;

use crate::support::Sandbox;

#[test]
fn it_rebuilds_the_page_that_the_run_saved() {
    let sandbox = Sandbox::with("");
    sandbox.simulate("--out o").exits(0);
    let saved = sandbox.read("o/report.html");
    assert!(saved.contains("hierarchical has the lowest mean total time"));
    sandbox.cachetree("report o").exits(0);
    fs::remove_file(sandbox.path("o/report.html")).unwrap();
    sandbox.cachetree("report o").exits(0).prints("o/report.html");
    assert!(sandbox.read("o/report.html") == saved);
}

#[test]
fn it_compares_folders_under_their_names() {
    let sandbox = Sandbox::with("");
    sandbox.simulate("--scheme hierarchical --out far").exits(0);
    sandbox.simulate("--scheme hierarchical --set topology.link.delay=0ms --out near").exits(0);
    sandbox.cachetree("report far near").exits(0).prints("comparison.html");
    assert!(sandbox.read("comparison.html").contains("near has the lowest mean total time"));
}

#[test]
fn a_file_without_end_is_refused() {
    Sandbox::with("").cachetree("report /dev/zero --out z.html").exits(2).says("does not hold cachetree's results");
}

#[test]
fn it_replaces_no_other_file() {
    let sandbox = Sandbox::with("");
    sandbox.simulate("--out o").exits(0);
    let results = sandbox.read("o/results.json");
    sandbox.cachetree("report o --out o/results.json").exits(2).says("is not a cachetree report");
    assert!(sandbox.read("o/results.json") == results);
}

#[test]
fn tiers_have_a_table_where_copies_expire_or_several_have_clients() {
    let sandbox = Sandbox::with("");
    assert!(!sandbox.simulate("").exits(0).stdout.contains("client misses"));
    sandbox.simulate("--set topology.tiers.parent.rate=5/s").prints("tier cache misses client misses client time");

    let expiring = "--scheme hierarchical --set freshness.ttl=2s";
    let edge = sandbox.simulate(&format!("{expiring} --json")).json()["runs"][0]["tiers"]["edge"].take();
    let [ttl, hits, misses, ms] =
        ["mean_ttl_s", "hit_ratio", "client_miss_ratio", "client_response_ms"].map(|it| edge[it].as_f64().unwrap());
    let row = format!("hierarchical edge {ttl:.2} s {:.1}% {:.1}% {ms:.1} ms", 100.0 - 100.0 * hits, 100.0 * misses);
    sandbox.simulate(expiring).prints(&row).fits_a_terminal();
    Sandbox::with("sweep: { freshness.ttl: [1s, 2s] }").simulate("").prints("are under `tiers` in `--json`");
}

#[test]
fn hits_that_joined_a_fetch_are_pointed_out() {
    let sandbox = Sandbox::with("");
    assert!(!sandbox.simulate("").exits(0).stdout.contains("collapsed"));
    sandbox.write("t.csv", "time,node,url,size\n0,edge-0,/a,9\n0,edge-0,/a,9\n0,edge-0,/a,9\n5,edge-0,/a,9\n");
    let ended = sandbox.simulate("--set workload=null --set workload.trace=t.csv --out o");
    ended.exits(0).prints("66.7% of the hits were collapsed");
    assert!(sandbox.read("o/report.html").contains("66.7% of the hits were collapsed"));
}
