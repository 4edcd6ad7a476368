//! `slice`, with a server that answers ranges.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use cachetree::Cluster;

use super::fields;
use crate::origin::{Log, Origin, TREE, get, read, send, whole_body};
use crate::support::{Up, until};

const SIZE: usize = 9500;

/// Every byte depends on its place and on the version.
fn video(version: u8) -> String {
    (0..SIZE).map(|place| char::from(b'A' + 32 * version + (place % 23) as u8)).collect()
}

/// Slices of 1,000 bytes before a server whose version, 0 or 1, the test sets.
async fn start() -> (Cluster, Log, Arc<AtomicU8>) {
    start_in(TREE).await
}

async fn start_in(topology: &str) -> (Cluster, Log, Arc<AtomicU8>) {
    let (origin, cluster) = Origin::behind(&format!("{topology}\ncache: {{ slice: 1kB }}\naccept_purge: true")).await;
    let version = Arc::new(AtomicU8::new(0));
    let (current, made) = (Arc::clone(&version), AtomicU8::new(0));
    let log = origin.serve(move |request| {
        let version = current.load(Ordering::Relaxed);
        let etag = format!("\"{version}\"");
        let mut headers = fields(&[("cache-control", "max-age=600"), ("etag", &etag), ("cache-tag", "videos")]);
        if request.uri().path() == "/dynamic" {
            let etag = format!("\"{}\"", made.fetch_add(1, Ordering::Relaxed));
            headers = fields(&[("cache-control", "no-store"), ("etag", &etag)]);
        }
        if request.uri().path() == "/checked" {
            headers = fields(&[("cache-control", "no-cache"), ("etag", &etag)]);
            if request.headers().get("if-none-match").is_some_and(|held| *held == etag) {
                return (304, headers, String::new());
            }
        }
        let Some(range) = request.headers().get("range").filter(|_| request.uri().path() != "/no-ranges") else {
            return (200, headers, video(version));
        };
        let (first, last) = range.to_str().unwrap().trim_start_matches("bytes=").split_once('-').unwrap();
        let (first, last) = (first.parse().unwrap(), last.parse::<usize>().unwrap().min(SIZE - 1));
        if first >= SIZE {
            return (416, fields(&[("content-range", &format!("bytes */{SIZE}"))]), String::new());
        }
        headers.push(("content-range", format!("bytes {first}-{last}/{SIZE}")));
        (206, headers, video(version)[first..=last].to_owned())
    });
    (cluster, log, version)
}

fn ranges(log: &Log, path: &str) -> Vec<String> {
    let range = |headers: &http::HeaderMap| headers.get("range").map_or("all", |it| it.to_str().unwrap()).to_owned();
    log.of(path).iter().map(|request| range(request.headers())).collect()
}

#[tokio::test]
async fn a_seek_fetches_only_its_slices() {
    let (cluster, log, _) = start().await;
    for url in cluster.urls() {
        let got = get(url, "/v", &[("range", "bytes=4500-6200")]).await;
        assert_eq!((got.status, got.header("content-range")), (206, "bytes 4500-6200/9500"));
        assert_eq!(got.body, video(0)[4500..=6200]);
        assert_eq!(ranges(&log, "/v"), ["bytes=4000-4999", "bytes=5000-5999", "bytes=6000-6999"]);
    }
    let whole = get(cluster.urls()[0], "/v", &[]).await;
    assert_eq!((whole.status, whole.header("content-length"), whole.header("content-range")), (200, "9500", ""));
    assert_eq!((whole.body, log.of("/v").len()), (video(0), 10));
}

#[tokio::test]
async fn other_ranges_and_heads_are_answered_as_without_slices() {
    let (cluster, log, _) = start().await;
    let url = cluster.urls()[0];
    assert_eq!(get(url, "/tail", &[("range", "bytes=-100")]).await.body, video(0)[9400..]);
    // Only a first slice can tell where the end is.
    assert_eq!(ranges(&log, "/tail"), ["bytes=0-999", "bytes=9000-9999"]);
    let head = read(send(url.to_owned(), "HEAD", "/head", &[], "").await).await;
    assert_eq!((head.status, head.header("content-length"), log.of("/head").len()), (200, "9500", 1));
    assert_eq!(get(url, "/beyond", &[("range", "bytes=20000-")]).await.status, 416);
    assert_eq!(get(url, "/other", &[("range", "bytes=5000-"), ("if-range", "\"7\"")]).await.body, video(0));
    assert_eq!(get(url, "/no-ranges", &[("range", "bytes=4500-6200")]).await.body, video(0)[4500..=6200]);
}

#[tokio::test]
async fn a_response_never_joins_slices_of_two_versions() {
    let (cluster, _, version) = start().await;
    let url = cluster.urls()[0];
    get(url, "/start", &[("range", "bytes=0-1999")]).await;
    get(url, "/middle", &[("range", "bytes=4000-5999")]).await;
    version.store(1, Ordering::Relaxed);
    for path in ["/start", "/middle"] {
        let attempt = async || whole_body(send(url.to_owned(), "GET", path, &[], "").await).await;
        // The one that meets both versions may break off, and must clear the way for the next.
        assert!(attempt().await.is_none_or(|body| body == video(1)), "{path}");
        assert!(attempt().await.is_some_and(|body| body == video(1)), "{path}");
    }
}

#[tokio::test]
async fn the_old_slices_go_from_every_parent_and_peer() {
    let pool = "topology: { tiers: [{ name: edge, count: 2, select: round-robin }, { name: shield, count: 2 }] }";
    for topology in [pool, &format!("{TREE}\nschemes: [distributed]\ndiscovery: icp")] {
        let (cluster, _, version) = start_in(topology).await;
        get(cluster.urls()[0], "/v", &[("range", "bytes=0-10")]).await;
        until("the slice to be stored", async || cluster.counters("edge-0").await.unwrap().stored_objects == 1).await;
        version.store(1, Ordering::Relaxed);
        let attempt = async || whole_body(send(cluster.urls()[1].to_owned(), "GET", "/v", &[], "").await).await;
        until("a whole response", async || attempt().await.inspect(|body| assert_eq!(*body, video(1))).is_some()).await;
    }
}

#[tokio::test]
async fn a_cache_that_sees_one_slice_change_serves_no_other_of_the_old_version() {
    let (cluster, _, version) = start().await;
    let url = cluster.urls()[0];
    get(url, "/v", &[]).await;
    version.store(1, Ordering::Relaxed);
    assert_eq!(get(url, "/v", &[("range", "bytes=0-9"), ("cache-control", "no-cache")]).await.body, video(1)[..10]);
    assert_eq!(get(url, "/v", &[("range", "bytes=1000-")]).await.body, video(1)[1000..]);
}

#[tokio::test]
async fn a_slice_that_is_confirmed_is_no_change() {
    let (cluster, log, _) = start().await;
    for _ in 0..3 {
        assert_eq!(get(cluster.urls()[0], "/checked", &[]).await.body, video(0));
    }
    let is_conditional = log.of("/checked").into_iter().map(|request| request.headers().contains_key("if-none-match"));
    assert_eq!(Vec::from_iter(is_conditional), [[false; 10], [true; 10], [true; 10]].concat());
}

#[tokio::test]
async fn what_is_not_cut_is_fetched_and_stored_once() {
    let (cluster, log, _) = start().await;
    let (url, held) = (cluster.urls()[0], async || cluster.counters("edge-0").await.unwrap().stored_bytes);
    let seeks =
        [(2000, &[("range", "bytes=2000-")]), (4000, &[("range", "bytes=4000-")]), (6000, &[("range", "bytes=6000-")])];
    for (start, seek) in seeks {
        assert_eq!(get(url, "/no-ranges", seek).await.body, video(0)[start..]);
    }
    assert_eq!(ranges(&log, "/no-ranges"), ["bytes=2000-2999", "bytes=0-999"]);
    assert_eq!(get(url, "/v", &[("range", "bytes=20000-")]).await.status, 416);
    assert_eq!(ranges(&log, "/v"), ["bytes=20000-20999", "bytes=0-999"]);
    until("the document and one slice", async || held().await == SIZE as u64 + 1000).await;
    assert_eq!(get(url, "/dynamic", &[]).await.body, video(0));
}

#[tokio::test]
async fn each_kind_of_purge_takes_all_slices() {
    let (cluster, ..) = start().await;
    let (url, held) = (cluster.urls()[0], async || cluster.counters("edge-0").await.unwrap().stored_objects);
    for kind in ["url", "tag", "method"] {
        get(url, "/v", &[]).await;
        until("all slices to be stored", async || held().await == 10).await;
        match kind {
            "url" => cluster.purge("/v").await.unwrap(),
            "tag" => cluster.purge_tag("videos").await.unwrap(),
            _ => assert_eq!(send(url.to_owned(), "PURGE", "/v", &[], "").await.status(), 200),
        }
        assert_eq!(held().await, 0, "{kind}");
    }
}

#[tokio::test]
async fn the_built_in_origin_sends_slices_and_a_download_survives_a_kill() {
    let up = Up::start(&format!("{TREE}\ncache: {{ slice: 1MB }}\ntimeout: 60s"));
    let seek = get(&up.urls[0], "/bytes/1000000000/v", &[("range", "bytes=500000000-500000009")]).await;
    assert_eq!(seek.header("content-range"), "bytes 500000000-500000009/1000000000");
    until("the slice", async || up.status()["nodes"][1]["stored_bytes"] == 1_000_000).await;
    assert_eq!(up.status()["origin_bytes"], 1_000_000);

    let whole = get(&up.urls[0], "/bytes/12000000/a", &[]).await.body;
    let begun = send(up.urls[1].clone(), "GET", "/bytes/12000000/a", &[], "").await;
    assert!(up.ctl(&["kill", "shield-0"]).status.success());
    assert!(read(begun).await.body == whole);
}
