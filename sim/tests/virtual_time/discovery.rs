//! What each way of finding a peer's copy costs, in time and in bytes.

use crate::rig::Rig;

fn distributed(discovery: &str) -> Rig {
    Rig::new(&format!("schemes: [distributed]\ndiscovery: {discovery}"))
}

fn discovery_bytes(rig: &Rig) -> u64 {
    rig.counters.vertices.iter().map(|it| it.up.discovery_bytes + it.down.discovery_bytes).sum()
}

#[test]
fn a_hint_climbs_only_as_far_as_it_is_news() {
    let mut rig = distributed("hints");
    rig.get(0, "edge-0", 1);
    rig.finish();
    assert_eq!((rig.counters.discovery.messages, discovery_bytes(&rig)), (2, 64));
    rig.get(100, "edge-1", 1);
    rig.finish();
    assert_eq!((rig.counters.discovery.messages, discovery_bytes(&rig)), (3, 96));
}

#[test]
fn a_stale_hint_costs_a_detour() {
    let mut rig = distributed("hints\ncache: { capacity: 1 objects }");
    rig.get(0, "edge-0", 1);
    // Document 1 is evicted at 115 ms. The other request reaches mid-0 at 114 ms, and edge-0 at 117 ms.
    rig.ask(100, "edge-0", 2, 1000);
    assert_eq!(rig.get(108, "edge-1", 1), "Miss at origin, 4 hops, 20 + 0 ms");
    assert_eq!(rig.counters.discovery.false_hits, 1);
}

#[test]
fn icp_waits_for_the_first_hit_or_the_last_miss() {
    let mut rig = distributed("icp");
    // The farthest peers are four hops away, and the nearest two.
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 24 + 0 ms");
    assert_eq!((rig.counters.discovery.messages, discovery_bytes(&rig)), (20, 20 * 80));
    assert_eq!(rig.get(100, "edge-1", 1), "Hit at edge-0, 3 hops, 16 + 0 ms");
    assert_eq!(rig.counters.discovery.timeouts, 0);
    rig.finish();
}

#[test]
fn icp_waits_out_its_timeout_for_a_dead_peer() {
    let mut rig = distributed("{ method: icp, timeout: 50ms }\nevents: [{ at: 0s, kill: edge-3 }]");
    assert_eq!(rig.get(10, "edge-0", 1), "Miss at origin, 4 hops, 66 + 0 ms");
    assert_eq!(rig.counters.discovery.timeouts, 1);
}

#[test]
fn a_digest_shows_a_copy_from_the_next_period_on() {
    let mut rig = distributed("{ method: digest, period: 1000s }");
    rig.get(0, "edge-0", 1);
    assert_eq!(rig.get(20, "edge-2", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.counters.discovery.false_misses, 1);
    assert_eq!(rig.get(1_001_000, "edge-3", 1), "Hit at edge-2, 3 hops, 12 + 0 ms");
    // Two digests of one word each have crossed ten hops each.
    assert_eq!((rig.counters.discovery.messages, discovery_bytes(&rig)), (20, 20 * 88));
}

#[test]
fn an_outdated_digest_costs_a_detour() {
    let mut rig = distributed("{ method: digest, period: 1s }\nevents: [{ at: 2s, kill: edge-0 }]");
    rig.get(0, "edge-0", 1);
    assert_eq!(rig.get(3000, "edge-1", 1), "Miss at origin, 4 hops, 24 + 0 ms");
    assert_eq!(rig.counters.discovery.false_hits, 1);
}

/// The leaf that owns document 1, its sibling, and a leaf of the other branch.
fn carp_roles() -> [String; 3] {
    let mut rig = distributed("carp");
    rig.get(0, "edge-0", 1);
    let owner: u32 = rig.holders(1).strip_prefix("edge-").and_then(|index| index.parse().ok()).expect("one copy");
    [owner, owner ^ 1, owner ^ 2].map(|index| format!("edge-{index}"))
}

#[test]
fn carp_keeps_one_copy_at_the_owner() {
    let [owner, sibling, cousin] = carp_roles();
    let mut rig = distributed("carp");
    assert_eq!(rig.get(0, &sibling, 1), "Miss at origin, 6 hops, 24 + 0 ms");
    assert_eq!(rig.get(100, &cousin, 1), format!("Hit at {owner}, 5 hops, 20 + 0 ms"));
    assert_eq!(rig.get(200, &owner, 1), format!("Hit at {owner}, 1 hops, 4 + 0 ms"));
    assert_eq!((rig.holders(1), discovery_bytes(&rig)), (owner, 0));
}

#[test]
fn a_dead_carp_owner_refuses_within_a_round_trip() {
    let [owner, sibling, _] = carp_roles();
    let mut rig = distributed(&format!("carp\nevents: [{{ at: 0s, kill: {owner} }}]"));
    assert_eq!(rig.get(10, &sibling, 1), "Miss at origin, 4 hops, 20 + 0 ms");
    assert_eq!(rig.holders(1), "");
}

#[test]
fn a_peer_is_not_asked_for_a_copy_that_its_own_min_remaining_rules_out() {
    for discovery in ["hints", "icp", "{ method: digest, period: 100ms }"] {
        let mut rig = Rig::new(&format!(
            "schemes: [distributed]\ndiscovery: {discovery}\nfreshness: {{ ttl: 10s }}\ntopology:\n  nodes:
    - {{ name: strict, freshness: {{ min_remaining: 8s }} }}\n    - {{ name: early }}\n    - {{ name: late }}"
        ));
        rig.get(0, "strict", 1);
        rig.get(0, "strict", 2);
        assert!(rig.get(1000, "early", 1).starts_with("Hit at strict"), "{discovery}");
        // A change of contents makes a new digest.
        rig.get(2500, "strict", 3);
        assert!(rig.get(3000, "late", 2).starts_with("Miss at origin"), "{discovery}");
        assert_eq!(rig.counters.discovery.false_hits, 0, "{discovery}");
    }
}
