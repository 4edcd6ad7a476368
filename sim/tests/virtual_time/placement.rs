//! Where each placement leaves copies, request by request.

use crate::rig::Rig;

/// The holders of one document after each of four requests at one leaf.
fn holders_under(yaml: &str) -> [String; 4] {
    let mut rig = Rig::new(yaml);
    [0, 100, 200, 300].map(|at| {
        rig.get(at, "edge-0", 1);
        rig.holders(1)
    })
}

#[test]
fn lce_copies_everywhere_at_once() {
    assert_eq!(holders_under("placement: lce"), ["top-0 mid-0 edge-0"; 4]);
}

#[test]
fn lcd_copies_one_cache_down() {
    assert_eq!(holders_under("placement: lcd"), ["top-0", "top-0 mid-0", "top-0 mid-0 edge-0", "top-0 mid-0 edge-0"]);
}

#[test]
fn mcd_moves_one_cache_down() {
    assert_eq!(holders_under("placement: mcd"), ["top-0", "mid-0", "edge-0", "edge-0"]);
}

#[test]
fn prob_keeps_its_share_at_each_cache() {
    let mut rig = Rig::new("placement: prob-0.25");
    (0..2000).for_each(|document| drop(rig.get(100 * document, "edge-0", document)));
    for node in ["top-0", "mid-0", "edge-0"] {
        // Four standard deviations.
        assert!(rig.counts(node).holdings.objects.abs_diff(500) < 78, "{:?}", rig.counts(node).holdings);
    }
}

#[test]
fn filter_keeps_one_copy_and_demotes_victims() {
    let mut rig = Rig::new("placement: filter\ncache: { capacity: 1 objects }");
    rig.get(0, "edge-0", 1);
    assert_eq!(rig.holders(1), "edge-0");
    rig.get(100, "edge-0", 2);
    rig.finish();
    assert_eq!([rig.holders(1), rig.holders(2)], ["mid-0", "edge-0"]);
    assert_eq!(rig.counts("edge-0").up.body_bytes, 1000);
}

#[test]
fn opt_keeps_a_popular_document_by_its_clients_and_spares_it_for_a_rare_one() {
    let mut rig = Rig::new("placement: opt\ncache: { capacity: 1 objects }");
    (0..10).for_each(|step| drop(rig.get(100 * step, "edge-0", 1)));
    rig.get(1000, "edge-0", 2);
    assert_eq!(rig.get(1100, "edge-0", 1), "Hit at edge-0, 1 hops, 4 + 0 ms");
}

#[test]
fn size_limits_part_documents_among_tiers() {
    let mut rig = Rig::new(
        "topology: { tiers: [{ name: edge, cache: { max_size: 1kB } }, { name: top, cache: { min_size: 1001B } }] }",
    );
    rig.ask(0, "edge-0", 1, 1000);
    rig.ask(0, "edge-0", 2, 1001);
    rig.finish();
    assert_eq!([rig.holders(1), rig.holders(2)], ["edge-0", "top-0"]);
}

#[test]
fn mcd_keeps_a_copy_that_no_cache_below_can_take() {
    for limit in ["max_size: 999B", "min_size: 1001B", "capacity: 999B"] {
        let tiers = format!("topology: {{ tiers: [{{ name: edge, cache: {{ {limit} }} }}, {{ name: top }}] }}");
        assert_eq!(holders_under(&format!("placement: mcd\n{tiers}")), ["top-0"; 4], "{limit}");
    }
}

#[test]
fn mcd_moves_a_copy_past_a_cache_that_cannot_take_it() {
    let tiers = "topology: { tiers: [{ name: edge }, { name: mid, cache: { max_size: 999B } }, { name: top }] }";
    assert_eq!(holders_under(&format!("placement: mcd\n{tiers}")), ["top-0", "edge-0", "edge-0", "edge-0"]);
}
