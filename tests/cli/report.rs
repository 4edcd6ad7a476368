//! `cachetree report`.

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
fn it_replaces_no_other_file() {
    let sandbox = Sandbox::with("");
    sandbox.simulate("--out o").exits(0);
    let results = sandbox.read("o/results.json");
    sandbox.cachetree("report o --out o/results.json").exits(2).says("is not a cachetree report");
    assert!(sandbox.read("o/results.json") == results);
}
