//! A timeline of faults, in real processes.

use crate::support::{Scene, is_alive, number, wait_for};

const TREE: &str = "
topology:
  link: { delay: 2ms, bandwidth: 200Mbit/s }
  tiers: [{ name: edge }, { name: middle, uplink: { degree: 1 } }, { name: top }]
schemes: [hybrid-2]
cache: { capacity: 2MB }
workload: { documents: 300, size: 200kB, rate: 25/s, duration: 3s }
";

#[test]
fn killing_a_middle_cache_under_load_loses_no_request_and_no_byte() {
    let scene = Scene::new(&format!("{TREE}events: [{{ at: 1s, kill: middle-0, for: 1s }}]"));
    let running = scene.start_run(&["--engine=emulate,simulate"]);
    let first = running.running_node("middle-0");
    wait_for("the kill", || (!is_alive(first)).then_some(()));
    assert_ne!(running.running_node("middle-0"), first);
    let (runs, _) = scene.finish_run(running);
    // Clients check every byte, so no error means no wrong byte.
    assert_eq!((&runs[0]["errors"], &runs[0]["requests"]), (&0.into(), &runs[1]["requests"]));
    assert_eq!(runs[0]["series"].as_array().unwrap().len(), 3);
}

#[test]
fn a_killed_leafs_clients_pick_up_their_schedule() {
    let scene = Scene::new(&format!("{TREE}events: [{{ at: 500ms, kill: edge-0 }}, {{ at: 600ms, kill: middle-0 }}]"));
    let (runs, _) = scene.run(&["--engine=emulate,simulate"]);
    assert_eq!((&runs[0]["errors"], &runs[0]["requests"]), (&0.into(), &runs[1]["requests"]));
    let node = |name: &str| runs[0]["nodes"].as_array().unwrap().iter().find(|node| node["name"] == name).unwrap();
    assert_eq!(node("edge-0")["stored_bytes"], 0);
    assert!(node("edge-1")["stored_bytes"].as_u64().unwrap() > 0);
}

#[test]
fn a_kill_spares_the_routers_below_the_cache() {
    // The two edges meet at a router below `middle-0`. When that is killed, one is sending the other its copy.
    let scenario = "
topology:
  link: { delay: 200ms, bandwidth: 8Mbit/s }
  tiers: [{ name: edge, uplink: { hops: 2, degree: 2 } }, { name: middle }]
schemes: [distributed]
connections: persistent
workload: { trace: t.csv }
events: [{ at: 4500ms, kill: middle-0 }]";
    let scene = Scene::new(scenario).with("t.csv", "time,id,size,node\n0,a,1000000,edge-0\n3,a,1000000,edge-1\n");
    let (runs, rows) = scene.run(&["--engine=emulate,simulate"]);
    let (real, ideal) = (&rows[1], &rows[3]);
    assert_eq!((&real["served_by"][..], &real["hops"][..], number(ideal, "transmission_ms")), ("edge-0", "3", 1000.0));
    let total = |row| number(row, "connection_ms") + number(row, "transmission_ms");
    assert!(total(real) - total(ideal) <= runs[0]["fidelity"]["lag_ms"]["max"].as_f64().unwrap() + 0.01, "{real:?}");
    assert_eq!(runs[0]["processes"], 6);
}

#[test]
fn behind_a_cut_link_misses_fail_after_the_timeout_and_a_kill_does_not_heal_it() {
    let events = "events: [{ at: 0s, cut: edge-0 }, { at: 300ms, kill: edge-0 }]\ntimeout: 400ms";
    let (runs, rows) = Scene::new(&format!("{TREE}{events}")).run(&["--set=workload.duration=1s"]);
    let (behind, others): (Vec<_>, Vec<_>) =
        rows.iter().filter(|row| number(row, "time_s") > 0.2).partition(|row| row["node"] == "edge-0");
    assert!(!behind.is_empty() && behind.iter().all(|row| row["outcome"] == "error"));
    assert!(!others.is_empty() && others.iter().all(|row| row["outcome"] != "error"));
    assert!(runs[0]["failures"].as_object().unwrap().keys().all(|cause| cause.contains("cut")));
}
