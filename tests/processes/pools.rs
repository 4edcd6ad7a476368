//! Live clusters with several parents, `direct`, a limited egress and a slow or dead origin.

use std::time::{Duration, Instant};

use cachetree::Cluster;
use serde_json::json;

use crate::origin::{Got, Origin, TREE, get, read, send};
use crate::support::{Scene, Up, is_alive, until};

const DOCUMENTS: usize = 24;
/// Two routers for edges, over three shields.
const POOL: &str = "topology: { tiers: [{ name: edge, count: 2, cache: none }, { name: shield, count: 3 }] }";
/// A primary and its backup.
const PAIR: &str = "topology: { nodes: [{ name: a }, { name: b }, { name: edge, parents: [a, b], select: first }] }";

/// The cache nearest to the origin that took part.
fn top(got: &Got) -> &str {
    assert_eq!(got.status, 200, "{}", got.body);
    got.header("cache-status").split(';').next().unwrap()
}

async fn timed(url: &str, path: &str) -> (Got, Duration) {
    let began = Instant::now();
    (get(url, path, &[]).await, began.elapsed())
}

/// Asks for each document at both edges. Returns who had it at the second.
async fn holders(up: &Up) -> Vec<String> {
    let mut holders = Vec::new();
    for document in 0..DOCUMENTS {
        let path = format!("/bytes/10/{document}");
        let (first, second) = (get(&up.urls[0], &path, &[]).await, get(&up.urls[1], &path, &[]).await);
        assert_eq!(second.header("cache-status"), format!("{}; hit", top(&first)));
        holders.push(top(&second).to_owned());
    }
    holders
}

fn node(up: &Up, name: &str) -> serde_json::Value {
    up.status()["nodes"].as_array().unwrap().iter().find(|node| node["name"] == name).unwrap().clone()
}

#[tokio::test]
async fn a_pool_stores_each_document_once_and_a_death_moves_only_the_dead_members() {
    // Without a time of avoidance, the member is asked again as soon as it is back.
    let up = Up::start(&format!("{POOL}\nretry: 0s\ntimeout: 60s"));
    let before = holders(&up).await;
    let share = |name| before.iter().filter(|&holder| holder == name).count();
    for name in ["shield-0", "shield-1", "shield-2"] {
        assert!(share(name) > 0 && node(&up, name)["stored_objects"] == share(name), "{before:?}");
    }
    assert_eq!(up.status()["origin_requests"], DOCUMENTS);
    assert_eq!(node(&up, "edge-1")["uplink_bytes"], 10 * DOCUMENTS);

    let pid = node(&up, "shield-1")["pid"].as_u64().unwrap() as u32;
    assert!(up.ctl(&["kill", "shield-1"]).status.success() && !is_alive(pid));
    let during = holders(&up).await;
    assert!(before.iter().zip(&during).all(|(before, during)| (before == during) == (before != "shield-1")));
    assert_eq!(up.status()["origin_requests"], DOCUMENTS + share("shield-1"));

    assert!(up.ctl(&["restart", "shield-1"]).status.success());
    assert_eq!(holders(&up).await, before);
}

#[test]
fn a_run_loses_no_request_to_a_members_death() {
    let workload = "workload: { documents: 200, size: 50kB, rate: 100/s, duration: 1500ms }";
    let events = "events: [{ at: 500ms, kill: shield-1, for: 500ms }]\nretry: 100ms\ntimeout: 60s";
    let (runs, rows) = Scene::new(&format!("{POOL}\n{workload}\n{events}")).run(&["--engine=emulate"]);
    assert_eq!((&runs[0]["errors"], &runs[0]["processes"]), (&0.into(), &6.into()));
    assert!(rows.iter().any(|row| row["served_by"] == "shield-1"));
}

#[tokio::test]
async fn clients_see_no_error_through_a_failover_also_amid_a_transfer() {
    let cluster = Cluster::start(&format!("{POOL}\ntimeout: 60s")).await.unwrap();
    let whole = get(cluster.urls()[0], "/bytes/12000000/a", &[]).await;
    // Unread, the response stops at its window, well before its end.
    let begun = send(cluster.urls()[1].to_owned(), "GET", "/bytes/12000000/a", &[], "").await;
    let busy_client = async {
        for document in 0.. {
            let got = get(cluster.urls()[0], &format!("/bytes/1000/{document}"), &[]).await;
            assert_eq!((got.status, got.body.is_empty()), (200, false));
        }
    };
    tokio::select! {
        killed = cluster.kill(top(&whole)) => killed.unwrap(),
        () = busy_client => {}
    }
    assert!(read(begun).await.body == whole.body);
    let again = get(cluster.urls()[0], "/bytes/12000000/a", &[]).await;
    assert!(top(&again).starts_with("shield") && top(&again) != top(&whole) && again.body == whole.body);
}

#[tokio::test]
async fn a_refusing_parent_costs_a_round_trip_and_not_the_timeout() {
    let cluster = Cluster::start(&format!("{PAIR}\ntimeout: 10min\nretry: 10min")).await.unwrap();
    cluster.uplink("edge", "a").set_delay(Duration::from_millis(150)).await.unwrap();
    cluster.kill("a").await.unwrap();
    let (got, time) = timed(cluster.urls()[0], "/bytes/10/1").await;
    assert!(top(&got) == "b" && time >= Duration::from_millis(300), "{time:?}");
    // Now it is avoided: were it asked, the client would give up.
    cluster.uplink("edge", "a").set_delay(Duration::from_secs(300)).await.unwrap();
    assert_eq!(top(&get(cluster.urls()[0], "/bytes/10/2", &[]).await), "b");
}

#[tokio::test]
async fn a_silent_parent_costs_the_timeout_once() {
    let check = async |is_paused| {
        let cluster = Cluster::start(&format!("{PAIR}\ntimeout: 2s\nretry: 10min")).await.unwrap();
        if is_paused { cluster.pause("a").await } else { cluster.uplink("edge", "a").cut().await }.unwrap();
        let (got, time) = timed(cluster.urls()[0], "/bytes/10/1").await;
        assert!(top(&got) == "b" && time >= Duration::from_secs(2), "{time:?}");
        if is_paused { cluster.resume("a").await } else { cluster.uplink("edge", "a").heal().await }.unwrap();
        assert_eq!(top(&get(cluster.urls()[0], "/bytes/10/2", &[]).await), "b");
    };
    tokio::join!(check(true), check(false));
}

#[test]
fn ctl_names_one_of_several_links() {
    let up = Up::start(POOL);
    let ctl = |line: &str| {
        let output = up.ctl(&line.split(' ').collect::<Vec<_>>());
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let cuts = || {
        let edge = node(&up, "edge-0");
        json!([edge["is_cut"], edge["cut_parents"]])
    };
    assert_eq!(node(&up, "edge-0")["parents"], json!(["shield-0", "shield-1", "shield-2"]));
    assert_eq!(ctl("cut edge-0 --parent shield-1").0, 0);
    assert_eq!(cuts(), json!([false, ["shield-1"]]));
    assert!(ctl("status").1.contains("cut from shield-1"));
    for (wrong, remedy) in [
        ("cut edge-0 --parent shield-1", "from that parent already"),
        ("heal edge-0 --parent shield-2", "not cut off from that parent"),
        ("link edge-0 --parent edge-1 --delay 1ms", "no parent of `edge-0`"),
    ] {
        assert!(matches!(ctl(wrong), (2, said) if said.contains(remedy)), "{wrong}");
    }
    assert_eq!(ctl("cut edge-0").0, 0);
    assert_eq!(cuts(), json!([true, ["shield-0", "shield-1", "shield-2"]]));
    assert_eq!(ctl("heal edge-0 --parent shield-0").0, 0);
    assert_eq!(cuts(), json!([false, ["shield-1", "shield-2"]]));
    assert_eq!(ctl("heal edge-0").0, 0);
    assert_eq!(cuts(), json!([false, []]));
}

#[tokio::test]
async fn a_purged_cache_does_not_refill_from_a_parent_that_the_purge_has_yet_to_reach() {
    let nodes = "[{ name: a }, { name: b }, { name: edge, parents: [a, b], select: first }]";
    let (mut origin, cluster) = Origin::behind(&format!("topology: {{ nodes: {nodes} }}")).await;
    let (url, lasting) = (cluster.urls()[0], [("cache-control", "max-age=600")]);
    let old = get(url, "/a", &[]);
    origin.next().await.reply(200, &lasting, "old");
    assert_eq!(top(&old.await), "a");

    // The purge comes down by `b` alone, while `a` keeps its copy.
    cluster.cut("a").await.unwrap();
    let client = async {
        until("the purge", async || cluster.counters("edge").await.unwrap().stored_objects == 0).await;
        assert_eq!(cluster.counters("a").await.unwrap().stored_objects, 1);
        let new = get(url, "/a", &[]);
        until("the request", async || cluster.counters("a").await.unwrap().requests == 2).await;
        cluster.heal("a").await.unwrap();
        origin.next().await.reply(200, &lasting, "new");
        new.await.body
    };
    let (purged, body) = tokio::join!(cluster.purge("/a"), client);
    purged.unwrap();
    assert_eq!(body, "new");
}

#[tokio::test]
async fn direct_goes_round_the_shield() {
    let tiers = "[{ name: edge, direct: { delay: 25ms } }, { name: shield }]";
    let up = Up::start(&format!("topology: {{ tiers: {tiers} }}\nschemes: [direct]\ntimeout: 60s"));
    assert!(up.ctl(&["pause", "shield-0"]).status.success());
    let (got, time) = timed(&up.urls[0], "/bytes/10/a").await;
    assert!(top(&got) == "edge-0" && time >= Duration::from_millis(100), "{time:?}");
    let edge = node(&up, "edge-0");
    assert_eq!((&edge["parents"], &edge["uplink_bytes"]), (&json!(["origin"]), &10.into()));

    for line in [&["resume", "shield-0"][..], &["purge", "all"], &["cut", "edge-0", "--parent", "origin"]] {
        assert!(up.ctl(line).status.success(), "{line:?}");
    }
    let edge = node(&up, "edge-0");
    assert_eq!((&edge["is_cut"], &edge["stored_objects"]), (&true.into(), &0.into()));
}

#[tokio::test]
async fn two_clients_share_an_egress_or_the_origins_one_worker() {
    let check = async |scenario: String| {
        let cluster = Cluster::start(&scenario).await.unwrap();
        let (urls, began) = (cluster.urls(), Instant::now());
        let both = tokio::join!(get(urls[0], "/bytes/200000/a", &[]), get(urls[1], "/bytes/200000/b", &[]));
        assert_eq!((both.0.status, both.1.status), (200, 200));
        assert!(began.elapsed() >= Duration::from_millis(400), "{scenario}: {:?}", began.elapsed());
    };
    tokio::join!(
        check(TREE.replace("shield", "shield, egress: 8Mbit/s")),
        check(format!("{TREE}\norigin: {{ egress: 8Mbit/s }}")),
        check(format!("{TREE}\norigin: {{ response_time: 200ms, concurrency: 1 }}")),
    );
}

#[tokio::test]
async fn a_killed_origin_refuses_until_its_restart_and_purges_go_on() {
    let up = Up::start(&format!("{}\ntimeout: 60s", POOL.replace(", cache: none", "")));
    let url = &up.urls[0];
    get(url, "/bytes/10/held", &[]).await;
    assert!(up.ctl(&["purge", "/bytes/10/other"]).status.success());
    assert!(up.ctl(&["kill", "origin"]).status.success());
    assert_eq!(up.status()["origin_is_killed"], true);
    assert_eq!(get(url, "/bytes/10/held", &[]).await.status, 200);
    let refused = get(url, "/bytes/10/a", &[]).await;
    assert_eq!((refused.status, refused.proxy_error()), (502, "connection_refused"));
    assert!(up.ctl(&["purge", "/bytes/10/held"]).status.success());
    assert_eq!(get(url, "/bytes/10/held", &[]).await.status, 502);
    assert!(up.ctl(&["restart", "origin"]).status.success());
    assert_eq!(get(url, "/bytes/10/a", &[]).await.status, 200);

    let (_origin, cluster) = Origin::behind(TREE).await;
    assert!(cluster.kill("origin").await.unwrap_err().to_string().contains("only the built-in origin"));
}
