//! Which HTTP requests share a response, which copies outlive one, and which bytes reach a client.

use cachetree_core::http::{ByteRange, ClientCopy, Conditions, HttpRequest, document_key};
use cachetree_core::{Control, Outcome, Purge, Request, Target, Ticket};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use crate::rig::{Reading, Rig, ms};
use crate::server::{Flaw, Page, is_content, request};

const MB: u64 = 1_000_000;
const AT_ONCE: Reading = Reading::After(Interval::ZERO);
/// A kilobyte takes a millisecond to reach a client.
const SLOW_ACCESS: &str = "topology: { access: { bandwidth: 8Mbit/s }, tiers: [{ name: edge }, { name: top }] }";

fn varying() -> Page {
    Page { vary: vec!["accept-language".to_owned()], ..Page::default() }
}

impl Rig {
    fn ask_for(&mut self, millis: u64, conditions: Conditions) -> Ticket {
        self.call(millis, "edge-0", HttpRequest { conditions, ..request("GET", "/", "en") }, AT_ONCE)
    }
}

#[test]
fn an_old_copy_does_not_outlive_a_newer_answer_that_is_not_stored() {
    let page = Page { stale_while_revalidate: Interval::from_secs(60), ..Page::default() };
    let mut rig = Rig::serving("", page.clone());
    rig.visit(0, "edge-0");
    *rig.server.page("/") = Page { status: 403, version: 2, is_storable: false, ..page };
    assert_eq!(rig.visit(11_000, "edge-0"), "Stale at edge-0, version 1");
    rig.finish();
    assert_eq!(rig.page_holders(), "");
    assert_eq!(rig.visit(12_000, "edge-0"), "Miss at origin, version 2");
}

#[test]
fn a_reload_that_brings_an_unstorable_body_drops_the_fresh_copy_but_an_error_does_not() {
    for (status, holders) in [(200, ""), (503, "top-0 mid-0 edge-0")] {
        let mut rig = Rig::serving("", Page::default());
        rig.visit(0, "edge-0");
        *rig.server.page("/") = Page { status, version: 2, is_storable: false, ..Page::default() };
        rig.call(100, "edge-0", HttpRequest { max_age: Some(Interval::ZERO), ..request("GET", "/", "en") }, AT_ONCE);
        rig.finish();
        assert_eq!(rig.page_holders(), holders, "{status}");
    }
}

#[test]
fn a_fill_whose_origin_has_fallen_silent_is_joined_for_half_the_timeout_only() {
    let mut rig = Rig::serving("timeout: 4s", Page { flaw: Some(Flaw::Stalls), ..Page::default() });
    rig.browse(0, "edge-0");
    rig.run_until(100);
    rig.server.page("/").flaw = None;
    let joined = rig.browse(1900, "edge-0");
    assert_eq!(rig.visit(2100, "edge-0"), "Miss at origin, version 1");
    assert_eq!(rig.exchanges[joined.index()].head.as_ref().map(|head| head.outcome), Some(Outcome::Collapsed));
}

#[test]
fn peers_find_a_document_that_has_vary() {
    for discovery in ["hints", "icp", "{ method: digest, period: 50ms }"] {
        let mut rig = Rig::serving(&format!("schemes: [distributed]\ndiscovery: {discovery}"), varying());
        rig.visit(0, "edge-0");
        assert_eq!(rig.visit(200, "edge-1"), "Hit at edge-0, version 1", "{discovery}");
        let other = rig.call(400, "edge-2", request("GET", "/", "fr"), AT_ONCE);
        assert_eq!(rig.verdict(other), "Miss at origin, version 1", "{discovery}");
    }
}

#[test]
fn a_crowd_for_a_cold_document_with_vary_costs_one_request_for_each_variant() {
    for placement in ["lce", "lcd"] {
        let mut rig = Rig::serving(&format!("placement: {placement}"), varying());
        for language in ["en", "fr", "de"].repeat(10) {
            for edge in ["edge-0", "edge-1", "edge-3"] {
                rig.call(0, edge, request("GET", "/", language), AT_ONCE);
            }
        }
        rig.finish();
        assert_eq!(rig.server.statuses.len(), 3, "{placement}");
    }
}

#[test]
fn requests_stop_waiting_for_each_other_while_a_document_cannot_be_shared() {
    let mut rig = Rig::serving("", Page { is_storable: false, ..Page::default() });
    let crowd = |rig: &mut Rig, at| {
        let tickets = [at; 3].map(|at| rig.browse(at, "edge-0"));
        tickets.map(|ticket| rig.served(ticket).connection.millis())
    };
    assert_eq!(crowd(&mut rig, 0), [16.0, 28.0, 28.0]);
    assert_eq!(crowd(&mut rig, 100), [16.0; 3]);
    *rig.server.page("/") = Page::default();
    rig.visit(200, "edge-0");
    rig.server.statuses.clear();
    crowd(&mut rig, 20_000);
    assert_eq!(rig.server.statuses, [200]);
}

#[test]
fn only_the_bytes_that_a_client_asks_for_cross_its_link() {
    let mut rig = Rig::serving(SLOW_ACCESS, Page { size: 30 * MB, ..Page::default() });
    let range = |range| Conditions { range: Some(range), ..Conditions::default() };
    let first = rig.ask_for(0, range(ByteRange::Span { first: 5, last: 2004 }));
    assert_eq!(rig.story(first), "Miss at origin, 3 hops, 0 + 2 ms");
    rig.finish();
    assert_eq!(rig.page_holders(), "top-0 edge-0");
    let last = rig.ask_for(100, range(ByteRange::Suffix(1000)));
    assert_eq!(rig.story(last), "Hit at edge-0, 1 hops, 0 + 1 ms");
    let pieces = &rig.exchanges[last.index()].pieces;
    assert!(is_content(pieces, 30 * MB - 1000, request("GET", "/", "en").document, 1));
    let unmodified = rig.ask_for(200, Conditions { unless: Some(ClientCopy::Any), ..Conditions::default() });
    assert_eq!(rig.story(unmodified), "Hit at edge-0, 1 hops, 0 + 0 ms");
    assert_eq!(rig.counts("edge-0").access.body_bytes, 3000);
}

#[test]
fn a_range_lets_a_cache_above_store_the_whole() {
    let mut rig = Rig::serving(&format!("placement: lcd\n{SLOW_ACCESS}"), Page { size: 30 * MB, ..Page::default() });
    rig.ask_for(0, Conditions { is_head: true, ..Conditions::default() });
    rig.finish();
    assert_eq!(rig.page_holders(), "top-0");
}

#[test]
fn the_built_in_origin_confirms_a_stale_copy_without_a_body() {
    let mut rig = Rig::new("freshness: { ttl: 1s }");
    for at in [0, 2000] {
        let request = Request::from_http(request("GET", "/", "en"), 1000, true);
        let ticket = rig.send(ms(at), rig.vertex("edge-0"), request, AT_ONCE);
        assert_eq!(rig.served(ticket).size, 1000);
    }
    let origin = rig.counts("origin").cache;
    assert_eq!((origin.requests, origin.revalidations, origin.bytes), (2, 1, 1000));
    assert_eq!(rig.counts("edge-0").cache.written_bytes, 1000);
}

#[test]
fn opt_weighs_the_sizes_that_a_real_origin_gives() {
    let hits = |has_server| {
        let yaml = "placement: opt\ncache: { capacity: 3kB }";
        let mut rig = if has_server { Rig::with_server(yaml) } else { Rig::new(yaml) };
        let served = (0..300u64).map(|step| {
            let http = request("GET", &format!("/{}", step * step % 17), "en");
            let request = Request::from_http(http, if has_server { 0 } else { 1000 }, true);
            let ticket = rig.send(ms(20 * step), rig.vertex("edge-0"), request, AT_ONCE);
            rig.served(ticket).by
        });
        served.collect::<Vec<_>>()
    };
    assert_eq!(hits(true), hits(false));
}

#[test]
fn a_stream_that_could_never_be_used_again_is_neither_buffered_nor_called_stored() {
    let page = Page { size: 100 * MB, max_age: Interval::ZERO, has_length: false, ..Page::default() };
    let mut rig = Rig::serving("", page);
    let ticket = rig.call(0, "edge-0", request("GET", "/", "en"), Reading::Never);
    rig.run_until(1000);
    let trail = rig.exchanges[ticket.index()].head.as_ref().expect("a head").trail();
    assert_eq!(trail.iter().map(|visit| visit.is_stored).collect::<Vec<_>>(), [false; 3]);
}

#[test]
fn a_large_crowd_shares_one_fill() {
    let mut rig = Rig::build(&crate::rig::scenario(SLOW_ACCESS), |_| {}, |_| 0);
    let tickets: Vec<_> = (0..20_000).map(|_| rig.ask(0, "edge-0", 1, 10)).collect();
    rig.finish();
    assert!(tickets.into_iter().all(|ticket| rig.served(ticket).size == 10));
    assert_eq!(rig.counts("edge-0").cache.collapsed, 19_999);
}

#[test]
fn a_purge_by_tag_takes_the_tagged_copies_and_fills_only() {
    let mut rig = Rig::with_server("");
    for (at, target, tags) in [(0, "/a", vec![1, 2]), (0, "/b", vec![2]), (88, "/c", vec![1])] {
        rig.server.page(target).tags = tags;
        rig.call(at, "edge-0", request("GET", target, "en"), AT_ONCE);
    }
    rig.host_mut(VertexId(0)).control(VertexId(0), ms(100), Control::Purge(Purge::new(1, Target::Tag(1))));
    rig.finish();
    assert_eq!(["/a", "/b", "/c"].map(|target| rig.holders(document_key(target))), ["", "top-0 mid-0 edge-0", ""]);
}

#[test]
fn a_purge_request_empties_every_cache_without_troubling_the_origin() {
    let mut rig = Rig::serving("", varying());
    rig.visit(0, "edge-0");
    let ticket = rig.call(100, "edge-3", HttpRequest { is_purge: true, ..request("PURGE", "/", "") }, AT_ONCE);
    rig.finish();
    assert_eq!((rig.served(ticket).size, rig.page_holders().as_str(), rig.server.statuses.len()), (0, "", 1));
}
