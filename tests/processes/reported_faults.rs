//! Faults that have been reported against real tiered caches.

use std::time::Duration;

use bytes::Bytes;
use cachetree::Cluster;
use http_body_util::BodyExt;

use crate::origin::{Origin, TREE, get, send};
use crate::support::{Up, resident_bytes, until};

const FRESH: &[(&str, &str)] = &[("cache-control", "max-age=600")];

async fn requests_reach(cluster: &Cluster, node: &str, count: u64) {
    until(node, async || cluster.counters(node).await.unwrap().requests == count).await;
}

#[tokio::test]
async fn two_peers_that_miss_at_once_do_not_wait_for_each_other() {
    for discovery in ["hints", "icp", "digest", "carp"] {
        let (mut origin, cluster) =
            Origin::behind(&format!("{TREE}\nschemes: [hybrid-2]\ndiscovery: {discovery}")).await;
        let both = [0, 1].map(|leaf| get(cluster.urls()[leaf], "/a", &[]));
        requests_reach(&cluster, "edge-0", 1).await;
        requests_reach(&cluster, "edge-1", 1).await;
        origin.next().await.reply(200, FRESH, "body");
        for response in both {
            assert_eq!(response.await.body, "body");
        }
    }
}

#[tokio::test]
async fn followers_outlive_a_leader_that_is_cancelled() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let leader = tokio::spawn(send(cluster.urls()[0].to_owned(), "GET", "/a", &[], ""));
    let sink = origin.next().await.begin(200, FRESH);
    sink.send("first ").await;
    let leader = leader.await.unwrap();
    let followers = [0, 1].map(|leaf| get(cluster.urls()[leaf], "/a", &[]));
    requests_reach(&cluster, "edge-0", 2).await;
    requests_reach(&cluster, "shield-0", 2).await;
    drop(leader);
    for _ in 0..20 {
        cluster.counters("edge-0").await.unwrap();
        assert!(sink.send(".").await);
    }
    drop(sink);
    for follower in followers {
        assert_eq!(follower.await.body, format!("first {}", ".".repeat(20)));
    }
}

#[tokio::test]
async fn a_private_response_never_reaches_a_follower() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let leader = get(cluster.urls()[0], "/me", &[("cookie", "a")]);
    let mut call = origin.next().await;
    let followers =
        [get(cluster.urls()[0], "/me", &[("cookie", "b")]), get(cluster.urls()[1], "/me", &[("cookie", "c")])];
    requests_reach(&cluster, "edge-0", 2).await;
    requests_reach(&cluster, "shield-0", 2).await;
    for more in [true, true, false] {
        let cookie = call.request.headers()["cookie"].to_str().unwrap().to_owned();
        call.reply(200, &[("cache-control", "private, max-age=600")], &cookie);
        call = if more { origin.next().await } else { break };
    }
    assert_eq!(leader.await.body, "a");
    for (follower, own) in followers.into_iter().zip(["b", "c"]) {
        assert_eq!(follower.await.body, own);
    }
}

#[tokio::test]
async fn a_truncated_body_is_an_error_and_is_not_stored() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    for length in [&[("content-length", "100")][..], &[]] {
        let response = tokio::spawn(send(cluster.urls()[0].to_owned(), "GET", "/a", &[], ""));
        let sink = origin.next().await.begin(200, &[FRESH, length].concat());
        sink.send("half").await;
        let response = response.await.unwrap();
        sink.break_off().await;
        assert!(response.into_body().collect().await.is_err());
        for node in ["edge-0", "shield-0"] {
            assert_eq!(cluster.counters(node).await.unwrap().stored_objects, 0);
        }
    }
}

#[tokio::test]
async fn failover_forms_no_loop() {
    let tree =
        "topology: { tiers: [{ name: edge }, { name: middle }, { name: top }] }\nschemes: [hybrid-2]\ndiscovery: carp";
    let cluster = Cluster::start(tree).await.unwrap();
    let mut asked = 0;
    for victim in ["edge-1", "middle-0", "middle-1", "top-0", "edge-0"] {
        cluster.kill(victim).await.unwrap();
        for _ in 0..8 {
            asked += 1;
            assert_eq!(cluster.fetch("edge-0", &format!("/bytes/10/{asked}")).await.unwrap().status, 200);
        }
        assert_eq!(cluster.counters("origin").await.unwrap().requests, asked);
    }
}

#[tokio::test]
async fn a_lifetime_does_not_restart_at_each_tier() {
    let (origin, cluster) = Origin::behind(TREE).await;
    let log = origin.serve(|_| (200, vec![("cache-control", "max-age=2".into())], String::new()));
    get(cluster.urls()[0], "/a", &[]).await;
    let expired = tokio::time::sleep(Duration::from_secs(2));
    until("the copy to age", async || get(cluster.urls()[0], "/a", &[]).await.header("age") != "0").await;
    get(cluster.urls()[1], "/a", &[]).await;
    expired.await;
    get(cluster.urls()[1], "/a", &[]).await;
    assert!(log.of("/a").len() >= 2);
}

#[tokio::test]
async fn a_purged_edge_refills_neither_from_its_parent_nor_from_a_fill_in_flight() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let old = tokio::spawn(send(cluster.urls()[0].to_owned(), "GET", "/a", &[], ""));
    let sink = origin.next().await.begin(200, FRESH);
    sink.send("old").await;
    let old = old.await.unwrap();
    cluster.purge("/a").await.unwrap();
    let new = get(cluster.urls()[0], "/a", &[]);
    origin.next().await.reply(200, FRESH, "new");
    assert_eq!(new.await.body, "new");
    drop(sink);
    assert_eq!(old.into_body().collect().await.unwrap().to_bytes(), "old");
    assert_eq!(get(cluster.urls()[1], "/a", &[]).await.body, "new");

    cluster.purge("/a").await.unwrap();
    let newer = get(cluster.urls()[1], "/a", &[]);
    origin.next().await.reply(200, FRESH, "newer");
    assert_eq!(newer.await.body, "newer");
}

#[tokio::test]
async fn a_parents_stale_copy_is_not_fresh_below() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let first = get(cluster.urls()[0], "/a", &[]);
    origin.next().await.reply(
        200,
        &[("cache-control", "max-age=100, stale-while-revalidate=600"), ("age", "200")],
        "old",
    );
    first.await;
    assert_eq!(get(cluster.urls()[1], "/a", &[]).await.body, "old");
    let refresh = origin.next().await;
    let again = get(cluster.urls()[1], "/a", &[]).await;
    assert!(again.header("cache-status").starts_with("edge-1; hit; ttl=-"), "{:?}", again.headers);
    // The edge's refresh joins the shield's, since the origin answers no other.
    requests_reach(&cluster, "shield-0", 3).await;
    refresh.reply(200, FRESH, "new");
    until("the refresh", async || get(cluster.urls()[1], "/a", &[]).await.body == "new").await;
}

#[tokio::test]
async fn a_slow_reader_holds_back_the_origin_and_no_other_request() {
    let mut origin = Origin::start().await;
    let up = Up::start(&format!("{TREE}\ntimeout: 60s\norigin: {{ url: 'http://127.0.0.1:{}' }}", origin.port));
    let unread = tokio::spawn(send(up.urls[0].clone(), "GET", "/endless", &[], ""));
    let (sink, megabyte, mut sent) = (origin.next().await.begin(200, FRESH), Bytes::from(vec![0; 1 << 20]), 0);
    while tokio::time::timeout(Duration::from_secs(1), sink.send(megabyte.clone())).await.is_ok() {
        sent += 1;
        assert!(sent < 100, "nothing held the origin back");
    }
    assert!(up.running.nodes().iter().all(|&(_, pid)| resident_bytes(pid) < 80 << 20));
    let other = get(&up.urls[0], "/other", &[]);
    origin.next().await.reply(200, FRESH, "other");
    assert_eq!(other.await.body, "other");

    drop(unread.await.unwrap());
    while tokio::time::timeout(crate::support::PATIENCE, sink.send(megabyte.clone())).await.expect("no cancel came") {}
}
