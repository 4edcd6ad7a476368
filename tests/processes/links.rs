//! Delay and bandwidth, by the wall clock.

use std::time::Duration;

use rustix::process::Signal;

use crate::support::{Scene, number, signal};

#[test]
fn nothing_arrives_early() {
    let scene = Scene::new(
        "
topology:
  link: { delay: 3ms, bandwidth: 80Mbit/s }
  tiers: [{ name: edge, uplink: { hops: 2 } }, { name: top, uplink: { hops: 3 } }]
schemes: [hybrid-2]
workload: { documents: 60, size: 20kB, rate: 30/s, duration: 1s }",
    );
    let (runs, rows) = scene.run(&[]);
    assert_eq!((&runs[0]["processes"], &runs[0]["errors"]), (&6.into(), &0.into()));
    assert!(runs[0]["served_by"]["edge-peer"].as_f64().unwrap() > 0.0);
    for row in &rows {
        let (connection, total) =
            (number(row, "connection_ms"), number(row, "connection_ms") + number(row, "transmission_ms"));
        assert!(connection >= 4.0 * 3.0 * number(row, "hops"), "{row:?}");
        assert!(total >= 4.0 * 3.0 * number(row, "hops") + 2.0 - 1e-3, "{row:?}");
    }
    assert!(rows.iter().any(|row| row["served_by"] == "origin" && row["hops"] == "6"));
}

/// The total time of each request of `trace`, through one cache with this uplink.
fn total_times(uplink: &str, trace: &str) -> Vec<f64> {
    let scenario = format!("topology: {{ nodes: [{{ name: a, uplink: {uplink} }}] }}\nworkload: {{ trace: t.csv }}");
    let (_, rows) = Scene::new(&scenario).with("t.csv", &format!("time,id,size\n{trace}")).run(&[]);
    rows.iter().map(|row| number(row, "connection_ms") + number(row, "transmission_ms")).collect()
}

#[test]
fn two_flows_share_a_hop() {
    let times = total_times("{ bandwidth: 8Mbit/s }", "0,a,1000000\n0,b,1000000\n");
    // One after the other, the first would end after 1 s.
    assert!(times.len() == 2 && times.iter().all(|time| (1900.0..3500.0).contains(time)), "{times:?}");
}

#[test]
fn delay_does_not_lower_throughput() {
    let times = total_times("{ delay: 500ms, bandwidth: 80Mbit/s }", "0,a,10000000\n");
    // 2 s to connect and 1 s to send. A window of 2 MB would take 4 s more.
    assert!((3000.0..6000.0).contains(&times[0]), "{times:?}");
}

#[test]
fn a_frozen_node_shows_in_the_times_and_the_verdict() {
    let scene = Scene::new(
        "topology: { link: { delay: 1ms }, nodes: [{ name: shield }, { name: edge, parent: shield }] }\n\
         workload: { documents: 1000000, zipf: 0, rate: 50/s, duration: 4s }",
    );
    let running = scene.start_run(&[]);
    let shield = running.running_node("shield");
    signal(shield, Signal::STOP);
    std::thread::sleep(Duration::from_millis(1500));
    signal(shield, Signal::CONT);
    let (runs, _) = scene.finish_run(running);
    assert_eq!((&runs[0]["fidelity"]["verdict"], &runs[0]["errors"]), (&"degraded".into(), &0.into()));
    assert!(runs[0]["connection_ms"]["max"].as_f64().unwrap() > 1000.0);
    assert!(runs[0]["fidelity"]["lag_ms"]["max"].as_f64().unwrap() > 1000.0);
    assert!(runs[0]["warnings"][0].as_str().unwrap().contains("workload.rate"));
}
