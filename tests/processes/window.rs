//! `emulation.window`: which requests real processes measure, and what the result says of that.
//!
//! `agreement` holds each of them to the simulator. Workloads here last for days, so a run that waits for one never ends.

use serde_json::{Value, json};

use crate::programs::has;
use crate::support::{Row, Scene, number};

const CHAIN: &str = "topology: { degree: 1, link: { delay: 5ms }, tiers: [{ name: edge }, { name: shield }] }
emulation: { window: 1s }";
const SPARSE: &str = "workload: { documents: 50, size: 2kB, rate: 0.01/s, warmup: 1day, duration: 30day }";

/// The emulator's run and rows, once they have agreed with those of the simulation beside it.
fn run_beside_simulation(scene: &Scene) -> (Value, Vec<Row>) {
    let (mut runs, mut rows) = scene.run(&["--engine=emulate,simulate"]);
    let simulated = rows.split_off(rows.len() / 2);
    let story = |row: &Row| ["time_s", "document", "size", "outcome", "served_by"].map(|column| row[column].clone());
    assert_eq!(Vec::from_iter(rows.iter().map(story)), Vec::from_iter(simulated.iter().map(story)));
    for field in ["/window", "/duration_s", "/requests", "/errors", "/origin/requests", "/origin/bytes"] {
        assert_eq!(runs[0].pointer(field).expect(field), runs[1].pointer(field).unwrap(), "{field}");
    }
    (runs.remove(0), rows)
}

/// A log has a request's hour, document and size in each line.
fn replay(log: &[(u64, &str, u64)], rest: &str) -> Scene {
    let lines: String = log.iter().map(|(hour, id, size)| format!("{},{id},{size}\n", hour * 3600)).collect();
    Scene::new(&format!("{CHAIN}\nworkload: {{ trace: log.csv, warmup: 90min }}\n{rest}"))
        .with("log.csv", &format!("time,id,size\n{lines}"))
}

fn servers(rows: &[Row]) -> Vec<&str> {
    rows.iter().map(|row| row["served_by"].as_str()).collect()
}

#[test]
fn copies_and_connections_start_warm_and_age_through_skipped_silences() {
    let log = [(0, "a", 100_000), (1, "b", 10), (2, "a", 100_000), (3, "c", 10), (30, "a", 100_000)];
    let rest = "freshness: { ttl: 1day }\nconnections: persistent\ntransport: { idle_timeout: 3h }";
    let (run, rows) = run_beside_simulation(&replay(&log, rest));
    assert_eq!(servers(&rows), ["edge-0", "origin", "origin"]);
    assert_eq!([&run["origin"]["connections_reused"], &run["origin"]["connections_opened"]], [1, 1]);
    let window = json!({ "from_s": 5400.0, "to_s": 108_000.0, "workload_requests": 3, "unfinished": 0,
        "warm_up": "simulated", "warm_up_requests": 2 });
    assert_eq!(run["window"], window);
    assert!(rows.iter().all(|row| number(row, "connection_ms") < 60_000.0), "a jump counts as a wait");
}

#[test]
fn a_window_opens_where_it_is_told_to() {
    let log = [(0, "a", 10), (1, "a", 10), (2, "b", 10), (3, "b", 10)];
    let from = |time: &str| format!("--set=emulation.window_from={time}");
    let (scene, is_early) =
        (replay(&log, ""), |run: &Value| run["warnings"].to_string().contains("within the warm-up"));
    let (runs, rows) = scene.run(&["--engine=emulate", &from("30min")]);
    assert_eq!((servers(&rows), is_early(&runs[0])), (vec!["edge-0", "origin", "edge-0"], true));
    let (runs, rows) = scene.run(&["--engine=emulate", &from("150min")]);
    assert_eq!((servers(&rows), is_early(&runs[0])), (vec!["edge-0"], false));
    assert_eq!([&runs[0]["window"]["warm_up_requests"], &runs[0]["window"]["workload_requests"]], [3, 2]);

    let refusal = scene.start_run(&[&from("3h")]).finish();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("`window_from` must lie before the workload's end"));

    let (runs, rows) = scene.run(&["--engine=emulate", &from("150min"), "--set=events=[{ at: 140min, purge: all }]"]);
    assert_eq!(servers(&rows), ["origin"]);
    assert!(!runs[0]["warnings"].to_string().contains("leaves out"), "{}", runs[0]["warnings"]);
}

#[test]
fn a_window_is_set_beside_its_own_part_of_the_log() {
    // All miss in the first hour, and all hit later. A silence takes the window 10 ms, so it ends within that hour.
    let line =
        |n: u32| format!("{},/{}?utm_id={},10,{}\n", 10 * n, n % 360, n % 7, if n < 360 { "MISS" } else { "HIT" });
    let scene = Scene::new(&format!("{CHAIN}\nworkload: {{ trace: log.csv }}"))
        .with("log.csv", &format!("time,url,size,cache_status\n{}", (0..2000).map(line).collect::<String>()));
    let (runs, _) = scene.run(&["--engine=emulate", "--out=out"]);
    assert_eq!(runs[0]["logged"]["hit_ratio"], 0.0);
    let results = std::fs::read_to_string(scene.path("out/results.json")).unwrap();
    assert!(!results.contains("check the capacities") && !results.contains("out of the key"), "{results}");
}

#[test]
fn a_short_calm_at_the_end_of_a_window_is_no_recovery() {
    let log: Vec<_> =
        (0..).zip(["a", "b", "c", "d", "e", "f", "g", "h", "i", "j"]).map(|(hour, id)| (hour, id, 10)).collect();
    let scene = replay(&log, "events: [{ at: 100min, kill: origin, for: 6h }]");
    let lasts = |engine| scene.run(&[engine]).0[0]["effects"][0]["shifts"][0]["lasts"].clone();
    assert_eq!([lasts("--engine=emulate"), lasts("--engine=simulate")], [true, false]);
}

#[test]
fn faults_of_the_warm_up_last_and_those_in_silences_happen() {
    let log = [(0, "a", 10), (2, "a", 10), (4, "a", 10), (6, "a", 10), (8, "b", 10), (10, "a", 10)];
    let events = "timeout: 50ms\nevents: [{ at: 1h, kill: edge-0, for: 2h }, { at: 80min, cut: shield-0, for: 8h },
        { at: 7h, kill: shield-0 }, { at: 9.5h, purge: all }]";
    let (_, rows) = run_beside_simulation(&replay(&log, events));
    assert_eq!(servers(&rows), ["shield-0", "shield-0", "edge-0", "", "origin"]);
}

#[test]
fn a_request_that_would_outlast_the_run_is_not_counted() {
    let mut log = [(0, "a", 10), (2, "a", 10), (2, "huge", 1_000_000_000)];
    let slow = "events: [{ at: 0s, link: shield-0, bandwidth: 1Mbit/s }]";
    let (run, rows) = run_beside_simulation(&replay(&log, slow));
    assert_eq!((servers(&rows), &run["window"]["unfinished"]), (vec!["edge-0"], &json!(1)));

    log[1].0 = 1;
    let refusal = replay(&log, slow).start_run(&[]).finish();
    assert_eq!(refusal.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("no request would end within a window of 1s"));
}

#[test]
fn all_schemes_and_points_of_a_sweep_measure_the_same_requests() {
    let rest = "schemes: [hierarchical, edge-only]\nsweep: { topology.link.delay: [5ms, 20ms] }";
    let scene = Scene::new(&format!("{CHAIN}\n{SPARSE}\n{rest}"));
    let (runs, _) = scene.run(&["--engine=emulate"]);
    assert!(runs.iter().all(|run| run["window"] == runs[0]["window"] && run["requests"] == runs[0]["requests"]));
    // A hit at the edge takes 80 ms at the slower point, and a miss 240 ms.
    assert!((4..=13).contains(&runs[0]["requests"].as_u64().unwrap()), "{}", runs[0]["requests"]);

    let (alone, _) = scene.run(&["--engine=simulate"]);
    assert!(alone[0]["window"].is_null() && alone[0]["requests"].as_u64().unwrap() > 20_000);
}

#[test]
fn what_is_said_of_a_window_is_not_taken_for_the_whole_workload() {
    let scene = Scene::new(&format!("{CHAIN}\n{SPARSE}\nfreshness: {{ ttl: 20day }}\nexpect: [errors == 0]"));
    let (runs, _) = scene.run(&["--engine=emulate", "--out=out", "--junit=junit.xml"]);
    assert!(!runs[0]["warnings"].to_string().contains("TTL"), "{}", runs[0]["warnings"]);
    let read = |name| std::fs::read_to_string(scene.path(name)).unwrap();
    assert!(read("out/results.csv").contains(",window.from_s,window.to_s\n"));
    assert!(read("junit.xml").contains("name=\"window\" value=\"from 86400 s to "));
}

#[test]
fn real_software_is_warmed_by_requests_and_takes_the_busiest_stretch() {
    if !has("nginx", "a window with real software") {
        return;
    }
    let log = [(0, "a", 10), (1, "a", 10), (2, "b", 10), (5, "a", 10), (5, "b", 10), (5, "c", 10), (9, "a", 10)];
    let (run, rows) = run_beside_simulation(&replay(&log, "cache: { software: nginx }\ntimeout: 60s").unprivileged());
    assert_eq!(servers(&rows), ["edge-0", "edge-0", "origin"]);
    let window = json!({ "from_s": 18_000.0, "to_s": 18_001.0, "workload_requests": 5, "unfinished": 0,
        "warm_up": "requests", "warm_up_requests": 2 });
    assert_eq!(run["window"], window);
    assert_eq!(run["series"][0]["origin_requests"], 1);
}

#[test]
fn a_burst_in_the_window_is_not_scaled_to_a_month() {
    let lines: String =
        (0..4000).map(|it| format!("{},{it},10\n", f64::from(it / 200 * 3600) + f64::from(it % 200) / 50.0)).collect();
    let rest = "workload: { trace: log.csv, warmup: 1h }\nprices: { origin: { per_million_requests: 1000 } }";
    let scene = Scene::new(&format!("{CHAIN}\n{rest}")).with("log.csv", &format!("time,id,size\n{lines}"));
    let [part, whole] = ["--engine=emulate", "--engine=simulate"].map(|engine| scene.run(&[engine]).0.remove(0));
    let monthly = |run: &Value| run["cost"]["monthly"].as_f64().unwrap();
    assert!(part["requests"].as_u64() < Some(100) && (monthly(&part) / monthly(&whole) - 1.0).abs() < 1e-3);
}

#[test]
fn events_outside_of_the_window_are_not_judged() {
    let scene = Scene::new(&format!(
        "{CHAIN}\n{SPARSE}\nevents: [{{ at: 9day, kill: origin, for: 1h }}, {{ at: 10day, purge: all }}]"
    ));
    let (runs, _) = scene.run(&["--engine=emulate"]);
    let warning = runs[0]["findings"].as_array().unwrap().iter().find(|it| it["kind"] == "outside-window").unwrap();
    assert_eq!((&warning["action"], &warning["others"]), (&json!("kill origin"), &json!(1)));
    assert!(runs[0]["effects"].as_array().is_none_or(Vec::is_empty));

    let refusal = scene.start_run(&["--set=expect=[errors == 0]"]).finish();
    assert_eq!(refusal.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("`expect` cannot be judged"));
}

#[test]
fn sums_are_not_compared_between_windows_of_different_lengths() {
    let scene = Scene::new(&format!("{CHAIN}\n{SPARSE}\nsweep: {{ workload.rate: [0.001/s, 0.02/s] }}"));
    let output = scene.start_run(&["--engine=emulate", "--rank-by=origin-requests"]).finish();
    let findings = serde_json::from_slice::<Value>(&output.stdout).unwrap()["findings"].to_string();
    assert!(
        findings.contains("unequal-windows") && !findings.contains(r#""metric":"origin.requests","from""#),
        "{findings}"
    );
}
