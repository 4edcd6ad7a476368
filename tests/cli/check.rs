//! `cachetree check`.

use crate::support::Sandbox;

#[test]
fn it_shows_the_folded_tree_and_what_a_run_takes() {
    let ended = Sandbox::with("replications: 3").cachetree("check s.yaml --set cache.capacity=2MB").exits(0);
    let ended = ended.prints("└─ parent-0 2 MB 10 ms, 1 Gbit/s └─ 4 × edge 2 MB 1 ms, 1 Gbit/s");
    ended.prints("about 800 over 10 s").prints("emulate 6 6 ").prints("about 1 min").fits_a_terminal();
}

#[test]
fn a_large_uneven_tree_takes_a_few_lines() {
    let sandbox = Sandbox::with("");
    let node = |n: u32| format!("  - {{ name: n{n}, parent: n{}, uplink: {{ delay: {n}ms }} }}\n", n / 20);
    sandbox.write(
        "s.yaml",
        &(1..500).fold("topology:\n nodes:\n  - { name: n0 }\n".to_owned(), |text, n| text + &node(n)),
    );
    let ended = sandbox.cachetree("check s.yaml").exits(0).prints("processes: 501").fits_a_terminal();
    let folded = ended.stdout.lines().filter_map(|line| line.split_once("and ")?.1.strip_suffix(" more"));
    let folded: usize = folded.map(|count| count.parse::<usize>().unwrap()).sum();
    assert!(ended.stdout.lines().count() < 80);
    assert_eq!(ended.stdout.matches("─ n").count() + folded, 500);
}

#[test]
fn a_scenario_for_a_live_cluster_is_valid() {
    let sandbox = Sandbox::with("");
    sandbox.cachetree("check s.yaml --set workload=null").exits(0).prints("valid for `up`");
    sandbox.cachetree("check s.yaml --set origin.url=http://127.0.0.1:1").exits(0).prints("valid for `up`");
    sandbox.cachetree("check s.yaml --set origin.url=ftp://127.0.0.1").exits(2).says("the origin's URL");
}

#[test]
fn it_tells_which_engine_would_refuse() {
    let sandbox = Sandbox::with("");
    sandbox.cachetree("check s.yaml --set timing=instant").exits(0).prints("`--engine emulate` refuses it");
    if cfg!(target_os = "linux") {
        let huge = "s.yaml --set workload.size=100GB";
        sandbox.cachetree(&format!("check {huge} --set topology.link=null")).exits(0).prints("of memory");
        sandbox.cachetree(&format!("run {huge}")).exits(2).says("of memory");
    }
}

#[test]
fn it_finds_what_run_would() {
    Sandbox::with("sweep: { cache.eviction: [lru, lur] }").cachetree("check s.yaml").exits(2).says("s.yaml:8");
    Sandbox::with("expect: [hit_ratio > 90]").cachetree("check s.yaml").exits(2).says("more than 100%");
    let missing = Sandbox::with("").cachetree("check s.yaml --set workload=null --set workload.trace=no.log");
    missing.exits(2).says("no.log");
}

#[test]
fn it_foresees_a_long_simulation_of_huge_documents() {
    let ended = Sandbox::with("").cachetree("check s.yaml --scheme hierarchical --set workload.size=1TB").exits(0);
    let forecast = ended.stdout.lines().find(|line| line.starts_with("simulate")).unwrap();
    // Its 800 requests are over ten billion chunks.
    assert!(forecast.contains("about") && !forecast.ends_with(" s"), "{forecast}");
}

#[test]
fn long_lists_are_refused() {
    let list = |item: &dyn Fn(u32) -> String, count| (1..=count).map(item).collect::<Vec<_>>().join(", ");
    let crowd = "{ at: 1s, flash_crowd: { rate: 1/s, duration: 1s } }";
    let (lines, seeds) = (list(&|_| "errors == 0".into(), 1000), list(&|n| n.to_string(), 501));
    for (more, limit) in [
        (format!("sweep: {{ {} }}", list(&|n| format!("k{n}: [1]"), 1001)), "1000 keys"),
        (format!("sweep: {{ schemes: [[{}]] }}", list(&|n| format!("hybrid-{n}"), 257)), "limit of 256"),
        (format!("events: [{}]", list(&|_| crowd.into(), 10_001)), "limit of 10000"),
        (format!("expect: [{lines}]\nsweep: {{ seed: [{seeds}] }}"), "1000000 verdicts"),
    ] {
        Sandbox::with(&more).cachetree("check s.yaml").exits(2).says(limit);
    }
}

#[test]
fn pools_show_their_choice_and_their_totals() {
    let sandbox = Sandbox::with("");
    let edges = "{ name: edge, count: 16, uplink: { delay: 20ms }, direct: { delay: 50ms } }";
    sandbox.write("s.yaml", &format!("topology: {{ tiers: [{edges}, {{ name: shield, count: 4 }}] }}"));
    let ended = sandbox.cachetree("check s.yaml").exits(0).fits_a_terminal();
    let ended = ended.prints("16 × edge unlimited hash over 4 × shield 20 ms, unlimited direct 50 ms");
    ended.prints("In all: 16 × edge, 4 × shield, and 68 uplinks.");
}
