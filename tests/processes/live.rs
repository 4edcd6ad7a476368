//! `up`, `ctl` and the Rust API, with the built-in origin.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;
use std::time::{Duration, Instant};

use cachetree::Cluster;
use serde_json::Value;

use crate::origin::{Origin, TREE, get, read, send};
use crate::support::{Scene, Up, is_alive, until};

#[test]
fn up_gives_a_command_its_variables_and_returns_its_exit_code() {
    let script = r#"echo "$CACHETREE_URL|$CACHETREE_URLS"; "$0" ctl kill shield-0 && exit 42"#;
    let output = Scene::new(TREE).start(&["up", "s.yaml", "--", "sh", "-c", script, crate::support::PROGRAM]).finish();
    assert_eq!(output.status.code(), Some(42));
    let printed = String::from_utf8(output.stdout).unwrap();
    let (first, all) = printed.trim_end().split_once('|').unwrap();
    assert!(
        first.starts_with("http://127.0.0.1:") && all.starts_with(first) && all.split(' ').count() == 2,
        "{printed}"
    );
}

#[tokio::test]
async fn a_harness_gets_one_line_and_a_fixed_port_and_stops_the_cluster_by_letting_go_of_it() {
    // Bound but not listening, so that no other test is given this port.
    let reserved = tokio::net::TcpSocket::new_v4().unwrap();
    reserved.bind(([127, 0, 0, 1], 0).into()).unwrap();
    reserved.set_reuseaddr(true).unwrap();
    let (scene, port) = (Scene::new(TREE), reserved.local_addr().unwrap().port().to_string());
    let mut command = scene.command(&["up", "s.yaml", "--json", "--watch-stdin", "--port", &port]);
    let mut up = command.stdin(Stdio::piped()).spawn().unwrap();
    let (mut stdout, mut line) = (BufReader::new(up.stdout.take().unwrap()), String::new());
    stdout.read_line(&mut line).unwrap();
    let ready: Value = serde_json::from_str(&line).unwrap();
    let url = format!("http://127.0.0.1:{port}");
    assert!(ready["url"] == url && ready["urls"][0] == url && ready["urls"][1] == ready["nodes"][2]["url"], "{line}");

    let kill =
        scene.command(&["ctl", "kill", "edge-0"]).env("CACHETREE_CLUSTER", ready["cluster"].as_str().unwrap()).status();
    assert!(kill.unwrap().success());
    assert_eq!(get(&url, "/bytes/10/a", &[]).await.status, 200);
    let second = scene.start(&["up", "s.yaml", "--port", &port]).finish();
    assert_eq!(second.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&second.stderr).contains(&format!("cannot listen on port {port}")));

    up.stdin = None;
    assert!(up.wait().unwrap().success());
    assert_eq!(stdout.read(&mut [0]).unwrap(), 0);
    assert!(ready["nodes"].as_array().unwrap().iter().all(|node| !is_alive(node["pid"].as_u64().unwrap() as u32)));
}

#[tokio::test]
async fn cache_status_names_a_peer_of_a_cache_above() {
    let tree =
        "topology: { tiers: [{ name: edge }, { name: middle }, { name: top }] }\nschemes: [hybrid-2]\ndiscovery: icp";
    let cluster = Cluster::start(tree).await.unwrap();
    cluster.fetch("edge-0", "/bytes/10/a").await.unwrap();
    let status = cluster.fetch("edge-3", "/bytes/10/a").await.unwrap().header("cache-status").unwrap();
    let names: Vec<_> = status.split(", ").map(|visit| visit.split(';').next().unwrap()).collect();
    assert_eq!(names, ["middle-0", "middle-1", "edge-3"]);
}

#[tokio::test]
async fn ctl_shows_breaks_and_stops_a_cluster() {
    let up = Up::start(&format!("{TREE}\ntimeout: 60s"));
    get(&up.urls[0], "/bytes/100/a", &[]).await;
    let before = up.status();
    assert_eq!((&before["origin_requests"], &before["nodes"][0]["stored_bytes"]), (&1.into(), &100.into()));
    let metrics = get(before["metrics_url"].as_str().unwrap().trim_end_matches("/metrics"), "/metrics", &[]).await;
    assert!(metrics.body.contains("cachetree_requests_total{node=\"edge-0\",tier=\"edge\"} 1\n"), "{}", metrics.body);

    assert!(up.ctl(&["kill", "edge-0"]).status.success());
    assert!(!is_alive(before["nodes"][1]["pid"].as_u64().unwrap() as u32));
    assert_eq!(get(&up.urls[0], "/bytes/100/a", &[]).await.header("cache-status"), "shield-0; hit");
    assert!(up.ctl(&["purge", &format!("{}/bytes/100/a", up.urls[1])]).status.success());
    assert_eq!(up.status()["nodes"][0]["stored_bytes"], 0);
    for (wrong, remedy) in
        [(&["kill", "edge-0"][..], "killed already"), (&["cut", "shield-1"], "choose from: shield-0")]
    {
        let refused = up.ctl(wrong);
        assert_eq!(refused.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&refused.stderr).contains(remedy));
    }

    let nodes = up.running.nodes();
    assert!(up.ctl(&["down"]).status.success());
    assert!(nodes.iter().all(|&(_, pid)| !is_alive(pid)));
    assert!(up.running.finish().status.success());
}

#[tokio::test]
async fn a_dead_origin_shows_as_errors_and_not_as_its_requests() {
    // Bound but not listening, so the port refuses connections and stays this test's.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    let up = Up::start(&format!("{TREE}\ntimeout: 60s\norigin: {{ url: '{url}' }}"));
    let failed = get(&up.urls[1], "/a", &[]).await;
    assert_eq!((failed.status, failed.header("cache-status")), (502, ""));
    assert!(failed.header("proxy-status").starts_with("edge-1; error="));

    let status = up.status();
    assert_eq!((&status["origin_url"], &status["origin_requests"]), (&url.as_str().into(), &0.into()));
    let table = String::from_utf8(up.ctl(&["status"]).stdout).unwrap();
    let row: Vec<_> = table.lines().find(|line| line.starts_with("edge-1")).unwrap().split_whitespace().collect();
    assert_eq!(row[3..7], ["1", "0", "0", "1"], "{table}");
    assert!(table.contains("peer hits  client errors") && table.contains(&format!("{url} (requests: 0,")), "{table}");
}

#[tokio::test]
async fn a_request_counts_at_the_origin_before_it_is_answered() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    for asked in 1..=2 {
        let response = get(cluster.urls()[0], "/a", &[]);
        let call = origin.next().await;
        assert_eq!(cluster.counters("origin").await.unwrap().requests, asked);
        call.reply(200, &[], "body");
        assert_eq!(response.await.body, "body");
    }
}

#[tokio::test]
async fn a_purge_names_the_host_where_that_is_part_of_the_key() {
    let origin = Origin::start().await;
    let scenario = format!("{TREE}\norigin: {{ url: 'http://127.0.0.1:{}', host: client }}", origin.port);
    origin.serve(|_| (200, vec![("cache-control", "max-age=600".into())], String::new()));
    let cluster = Cluster::start(&scenario).await.unwrap();
    cluster.fetch("edge-0", "/a").await.unwrap();
    assert!(cluster.purge("/a").await.unwrap_err().to_string().contains("name the host too"));
    for (url, left) in [("http://www.example.com", 1), (cluster.urls()[0], 0)] {
        cluster.purge(&format!("{url}/a")).await.unwrap();
        assert_eq!(cluster.counters("edge-0").await.unwrap().stored_objects, left);
    }
}

#[tokio::test]
async fn the_first_byte_takes_four_delays_for_each_hop() {
    let scenario = "topology: { link: { delay: 50ms }, tiers: [{ name: edge }, { name: top, uplink: { hops: 2 } }] }";
    let cluster = Cluster::start(scenario).await.unwrap();
    for (leaf, hops) in [("edge-0", 4), ("edge-1", 2), ("edge-1", 1)] {
        let began = Instant::now();
        assert_eq!(cluster.fetch(leaf, "/bytes/10/a").await.unwrap().body.len(), 10);
        let expected = Duration::from_millis(4 * 50 * hops);
        assert!((expected..expected + Duration::from_secs(2)).contains(&began.elapsed()), "{:?}", began.elapsed());
    }
}

#[tokio::test]
async fn links_change_break_and_heal() {
    let cluster = Cluster::start(&format!("{TREE}\ntimeout: 300ms")).await.unwrap();
    let timed = async |path| {
        let began = Instant::now();
        (cluster.fetch("edge-0", path).await.unwrap().status, began.elapsed())
    };
    timed("/bytes/10/held").await;
    cluster.cut("edge-0").await.unwrap();
    assert_eq!(timed("/bytes/10/held").await.0, 200);
    assert!(matches!(timed("/bytes/10/a").await, (504, time) if time >= Duration::from_millis(300)));
    cluster.heal("edge-0").await.unwrap();
    cluster.set_delay("edge-0", Duration::from_millis(50)).await.unwrap();
    cluster.set_bandwidth("shield-0", "8Mbit/s").await.unwrap();
    assert!(matches!(timed("/bytes/200000/a").await, (200, time) if time >= Duration::from_millis(400)));

    cluster.pause("shield-0").await.unwrap();
    let waiting = get(cluster.urls()[1], "/bytes/10/b", &[]);
    until("the request to reach its leaf", async || cluster.counters("edge-1").await.unwrap().requests == 1).await;
    assert_eq!(cluster.counters("shield-0").await.unwrap().requests, 2);
    cluster.resume("shield-0").await.unwrap();
    assert_eq!(waiting.await.status, 200);
}

#[tokio::test]
async fn a_download_survives_the_cache_that_was_serving_it() {
    let cluster = Cluster::start(TREE).await.unwrap();
    let whole = get(cluster.urls()[0], "/bytes/12000000/a", &[]).await.body;
    // Unread, the response stops at its window, well before its end.
    let begun = send(cluster.urls()[1].to_owned(), "GET", "/bytes/12000000/a", &[], "").await;
    cluster.kill("shield-0").await.unwrap();
    assert!(read(begun).await.body == whole);
}

#[tokio::test]
async fn dropping_a_cluster_closes_its_ports_and_errors_name_the_cause() {
    let cluster = Cluster::start(TREE).await.unwrap();
    assert!(cluster.url("edge-2").unwrap_err().to_string().contains("choose from: edge-0, edge-1"));
    let mut held = std::net::TcpStream::connect(cluster.urls()[0].trim_start_matches("http://")).unwrap();
    drop(cluster);
    assert!(matches!(std::io::Read::read(&mut held, &mut [0]), Ok(0) | Err(_)));
    let error = Cluster::start("topology: { teirs: [] }").await.unwrap_err();
    assert!(format!("{error:?}").contains("did you mean `tiers`"));
}
