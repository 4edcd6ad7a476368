//! Where each scheme finds a document, and where it leaves copies.

use cachetree_core::Request;

use crate::rig::{Reading, Rig, ms};

#[test]
fn hierarchical_climbs_to_the_first_copy() {
    let mut rig = Rig::new("schemes: [hierarchical]");
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.holders(1), "top-0 mid-0 edge-0");
    assert_eq!(rig.get(100, "edge-0", 1), "Hit at edge-0, 1 hops, 4 + 0 ms");
    assert_eq!(rig.get(200, "edge-1", 1), "Hit at mid-0, 2 hops, 8 + 0 ms");
    assert_eq!(rig.get(300, "edge-2", 1), "Hit at top-0, 3 hops, 12 + 0 ms");
    assert_eq!(rig.holders(1), "top-0 mid-0 edge-0 edge-1 mid-1 edge-2");
    assert_eq!(rig.counters.discovery.messages, 0);
}

#[test]
fn distributed_turns_down_to_the_nearest_leaf() {
    let mut rig = Rig::new("schemes: [distributed]");
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.get(100, "edge-2", 1), "Hit at edge-0, 5 hops, 20 + 0 ms");
    assert_eq!(rig.get(200, "edge-3", 1), "Hit at edge-2, 3 hops, 12 + 0 ms");
    assert_eq!(rig.holders(1), "edge-0 edge-2 edge-3");
    assert_eq!((rig.counts("edge-0").cache.requests, rig.counts("edge-0").cache.peer_hits), (1, 1));
}

#[test]
fn edge_only_shares_nothing() {
    let mut rig = Rig::new("schemes: [edge-only]");
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.get(100, "edge-1", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.get(200, "edge-1", 1), "Hit at edge-1, 1 hops, 4 + 0 ms");
    assert_eq!(rig.holders(1), "edge-0 edge-1");
}

#[test]
fn hybrid_asks_the_group_before_the_parent_at_every_tier() {
    let mut rig = Rig::new("schemes: [hybrid-2]");
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 16 + 0 ms");
    assert_eq!(rig.get(100, "edge-1", 1), "Hit at edge-0, 3 hops, 12 + 0 ms");
    assert_eq!(rig.get(200, "edge-2", 1), "Hit at mid-0, 4 hops, 16 + 0 ms");
    assert_eq!(rig.holders(1), "top-0 mid-0 edge-0 edge-1 mid-1 edge-2");
}

/// Four leaves, two hops below one parent.
fn four_leaves(scheme: &str, top_hop: &str) -> Rig {
    Rig::new(&format!(
        "schemes: [{scheme}]
topology:
  link: {{ delay: 1ms }}
  nodes:
    - {{ name: top }}
    - {{ name: left, parent: top, cache: none, uplink: {top_hop} }}
    - {{ name: right, parent: top, cache: none }}
    - {{ name: a, parent: left }}
    - {{ name: b, parent: left }}
    - {{ name: c, parent: right }}
    - {{ name: d, parent: right }}"
    ))
}

#[test]
fn groups_are_aligned_blocks_and_may_straddle_branches() {
    let mut rig = four_leaves("hybrid-3", "{}");
    rig.get(0, "a", 1);
    assert_eq!(rig.get(100, "c", 1), "Hit at a, 5 hops, 20 + 0 ms");
    assert_eq!(rig.get(200, "d", 1), "Hit at top, 3 hops, 12 + 0 ms");
}

#[test]
fn hybrid_auto_takes_a_peers_copy_only_where_it_comes_sooner() {
    let mut rig = four_leaves("hybrid-auto", "{ delay: 10ms }");
    rig.get(0, "a", 1);
    assert_eq!(rig.get(100, "b", 1), "Hit at a, 3 hops, 12 + 0 ms");
    assert_eq!(rig.get(200, "c", 1), "Hit at top, 3 hops, 12 + 0 ms");
}

#[test]
fn concurrent_misses_share_one_fetch() {
    let mut rig = Rig::new("");
    let tickets = [(0, "edge-0"), (1, "edge-0"), (1, "edge-1"), (1, "edge-2")].map(|(at, it)| rig.ask(at, it, 1, 1000));
    assert_eq!(
        tickets.map(|ticket| rig.story(ticket)),
        [
            "Miss at origin, 4 hops, 16 + 0 ms",
            "Collapsed at edge-0, 1 hops, 15 + 0 ms",
            "Collapsed at mid-0, 2 hops, 15 + 0 ms",
            "Collapsed at top-0, 3 hops, 15 + 0 ms",
        ]
    );
    assert_eq!(rig.counts("origin").cache.requests, 1);
    let top = rig.counts("top-0").cache;
    assert_eq!((top.requests, top.hits, top.collapsed, top.bytes, top.hit_bytes), (2, 1, 1, 2000, 1000));
    rig.finish();
}

#[test]
fn uncacheable_requests_are_never_collapsed_stored_or_served_from_a_copy() {
    let mut rig = Rig::new("schemes: [hybrid-2]");
    let edge = rig.vertex("edge-0");
    let ask = |rig: &mut Rig, at| rig.send(ms(at), edge, Request::new(1, 1000, false, true), Reading::Never);
    let pair = [ask(&mut rig, 0), ask(&mut rig, 1)];
    assert_eq!(pair.map(|ticket| rig.story(ticket)), ["Miss at origin, 4 hops, 16 + 0 ms"; 2]);
    assert_eq!(rig.holders(1), "");
    rig.get(100, "edge-0", 1);
    let late = ask(&mut rig, 200);
    assert_eq!(rig.story(late), "Miss at origin, 4 hops, 16 + 0 ms");
}

#[test]
fn instant_timing_takes_the_same_path_in_no_time() {
    let mut rig = Rig::new("schemes: [distributed]\ntiming: instant");
    assert_eq!(rig.get(0, "edge-0", 1), "Miss at origin, 4 hops, 0 + 0 ms");
    assert_eq!(rig.get(0, "edge-2", 1), "Hit at edge-0, 5 hops, 0 + 0 ms");
}
