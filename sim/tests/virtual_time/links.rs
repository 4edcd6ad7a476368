//! Delay, bandwidth and jitter.

use cachetree_core::Request;
use cachetree_scenario::units::Interval;

use crate::rig::{Reading, Rig, ms};
use crate::server::request;

const MB: u64 = 1_000_000;

/// One cache, `hops` below the origin. At 8 Mbit/s a kilobyte takes a millisecond.
fn chain(hops: u32, uplink: &str, access: &str) -> String {
    format!("topology: {{ access: {{ {access} }}, nodes: [{{ name: edge, uplink: {{ hops: {hops}, {uplink} }} }}] }}")
}

#[test]
fn persistent_connections_halve_the_connection_time() {
    assert_eq!(Rig::new("connections: persistent").get(0, "edge-0", 1), "Miss at origin, 4 hops, 8 + 0 ms");
}

#[test]
fn a_body_cuts_through_any_number_of_hops() {
    for hops in [1, 10] {
        let mut rig = Rig::new(&chain(hops, "delay: 1ms, bandwidth: 8Mbit/s", "bandwidth: 8Mbit/s"));
        let ticket = rig.ask(0, "edge", 1, MB);
        assert_eq!(rig.story(ticket), format!("Miss at origin, {} hops, {} + 1000 ms", hops + 1, 4 * hops));
    }
}

#[test]
fn the_slowest_hop_sets_the_pace_wherever_it_is() {
    for (uplink, access) in [(8, 80), (80, 8)] {
        let [uplink, access] = [uplink, access].map(|rate| format!("bandwidth: {rate}Mbit/s"));
        let mut rig = Rig::new(&chain(2, &uplink, &access));
        let ticket = rig.ask(0, "edge", 1, MB);
        assert_eq!(rig.story(ticket), "Miss at origin, 3 hops, 0 + 1000 ms");
    }
}

/// Only real clients have a window, and this body is many times the part of it that does not follow the delay.
#[test]
fn delay_does_not_lower_throughput_even_if_it_comes_later() {
    let events = ["", "events: [{ at: 1ms, link: edge, delay: 500ms }]"];
    for (delay, events) in ["500ms", "1ms"].into_iter().zip(events) {
        let links = chain(1, &format!("delay: {delay}, bandwidth: 80Mbit/s"), "");
        let mut rig = Rig::new(&format!("{links}\n{events}"));
        let request = Request::from_http(request("GET", "/", "en"), 30 * MB, true);
        let ticket = rig.send(ms(10), rig.vertex("edge"), request, Reading::After(Interval::ZERO));
        assert_eq!(rig.story(ticket), "Miss at origin, 2 hops, 2000 + 3000 ms", "{events}");
    }
}

#[test]
fn two_flows_take_turns() {
    let mut rig = Rig::new(&chain(1, "bandwidth: 8Mbit/s", ""));
    let tickets = [rig.ask(0, "edge", 1, MB), rig.ask(0, "edge", 2, MB)];
    // The last chunk of each has 40 kB.
    let expected = ["Miss at origin, 2 hops, 0 + 1960 ms", "Miss at origin, 2 hops, 0 + 2000 ms"];
    assert_eq!(tickets.map(|ticket| rig.story(ticket)), expected);
}

#[test]
fn a_small_body_waits_for_one_chunk_of_a_large_one_and_its_head_for_none() {
    let mut rig = Rig::new(&chain(1, "bandwidth: 8Mbit/s", ""));
    let large = rig.ask(0, "edge", 1, MB);
    assert_eq!(rig.get(10, "edge", 2), "Miss at origin, 2 hops, 0 + 55 ms");
    assert_eq!(rig.story(large), "Miss at origin, 2 hops, 0 + 1001 ms");
}

#[test]
fn a_copy_counts_only_once_it_is_whole_and_followers_stream_from_it_meanwhile() {
    let mut rig = Rig::new(&chain(1, "bandwidth: 8Mbit/s", ""));
    rig.ask(0, "edge", 1, MB);
    let follower = rig.ask(500, "edge", 1, MB);
    rig.run_until(999);
    assert_eq!(rig.holders(1), "");
    assert_eq!(rig.story(follower), "Collapsed at edge, 1 hops, 0 + 500 ms");
    assert_eq!(rig.holders(1), "edge");
}

#[test]
fn an_empty_document_takes_no_transmission_time() {
    let mut rig = Rig::new(&chain(1, "delay: 1ms, bandwidth: 8Mbit/s", ""));
    let ticket = rig.ask(0, "edge", 1, 0);
    assert_eq!(rig.story(ticket), "Miss at origin, 2 hops, 4 + 0 ms");
    assert_eq!(rig.holders(1), "edge");
}

#[test]
fn jitter_delays_whole_transfers_evenly_and_within_its_bounds() {
    let mut rig = Rig::new(&chain(1, "delay: 10ms, jitter: 5ms, bandwidth: 8Mbit/s", ""));
    let connection = |document| {
        let ticket = rig.ask(1000 * document, "edge", document, 100_000);
        let connection = rig.served(ticket).connection;
        assert_eq!((rig.end(ticket).total - connection).millis(), 100.0);
        connection.millis()
    };
    let times: Vec<f64> = (0..400).map(connection).collect();
    assert!(times.iter().all(|time| (40.0..60.0).contains(time)));
    assert!(times.iter().any(|&time| time < 43.0) && times.iter().any(|&time| time > 57.0));
    assert!((times.iter().sum::<f64>() / 400.0 - 50.0).abs() < 1.0);
}

#[test]
fn each_hop_counts_what_it_carries() {
    let mut rig = Rig::new("");
    rig.get(0, "edge-0", 1);
    rig.get(100, "edge-0", 1);
    let edge = rig.counts("edge-0");
    assert_eq!((edge.up.header_bytes, edge.up.body_bytes), (200, 0));
    assert_eq!((edge.down.header_bytes, edge.down.body_bytes), (200, 1000));
    assert_eq!((edge.access.header_bytes, edge.access.body_bytes), (800, 2000));
}

#[test]
fn the_jitter_of_a_request_does_not_depend_on_when_others_come() {
    let connection = |at, others_at| {
        let mut rig = Rig::new(&chain(2, "delay: 10ms, jitter: 5ms", "jitter: 5ms"));
        let ticket = rig.ask(at, "edge", 1, 1000);
        for document in 2..5 {
            rig.ask(others_at, "edge", document, 1000);
        }
        rig.served(ticket).connection
    };
    assert_eq!(connection(100, 0), connection(101, 200));
}
