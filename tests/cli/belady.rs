//! `eviction: belady` runs where a cache's requests are known beforehand, and is refused elsewhere.

use crate::support::Sandbox;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with("");
    sandbox.write(
        "b.yaml",
        "topology:
  link: { delay: 1ms }
  tiers:
    - { name: edge, cache: { capacity: 20 objects, eviction: belady } }
    - { name: shield, cache: { capacity: 50 objects } }
workload: { documents: 200, rate: 5/s, duration: 400s }",
    );
    sandbox
}

#[test]
fn each_leaf_sees_its_own_future() {
    let sandbox = sandbox();
    let hit_ratio = |more: &str| {
        let arguments = format!("run b.yaml --engine simulate --json --set schemes=[edge-only] {more}");
        sandbox.cachetree(&arguments).json()["runs"][0]["hit_ratio"].as_f64().unwrap()
    };
    let lru = hit_ratio("--set timing=instant --set topology.tiers.edge.cache.eviction=lru");
    for timing in ["instant", "network"] {
        let belady = hit_ratio(&format!("--set timing={timing}"));
        assert!(belady > lru + 0.15, "{timing}: {belady} against {lru}");
    }
}

#[test]
fn it_is_refused_where_the_future_is_not_known() {
    let sandbox = sandbox();
    let simulate = |set| sandbox.cachetree(&format!("run b.yaml --engine simulate --set {set}")).exits(2);
    simulate("topology.tiers.shield.cache.eviction=belady").says("`shield-0` depend on the nodes below");
    simulate("schemes=[distributed]").says("`edge-0` depend on its peers");
    simulate("cache.slice=1MB").says("how documents are cut into slices");
    sandbox.cachetree("run b.yaml --engine emulate").exits(2).says("only the simulator");
    sandbox.cachetree("up b.yaml -- true").exits(2).says("cannot know the coming requests");
}
