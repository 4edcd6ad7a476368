//! A client gets the bytes of one body, under the fields that describe them, or else an error.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::fields;
use crate::origin::{Origin, TREE, cluster_before, get, send, whole_body};

const NOON: &str = "Mon, 01 Jan 2024 12:00:00 GMT";
const LATER: &str = "Mon, 01 Jan 2024 12:00:01 GMT";

#[tokio::test]
async fn parts_are_joined_only_under_a_strong_validator() {
    // Far more than the windows and the sockets hold, so an unread response stops well before its end.
    const SIZE: usize = 30_000_000;
    let cases: [(&[(&str, &str)], bool); 5] = [
        (&[("etag", "\"1\"")], true),
        (&[("last-modified", NOON), ("date", LATER)], true),
        (&[("etag", "W/\"1\"")], false),
        (&[("etag", "W/\"1\""), ("last-modified", NOON), ("date", LATER)], false),
        (&[("last-modified", NOON), ("date", NOON)], false),
    ];
    for (validators, is_strong) in cases {
        let (origin, cluster) = Origin::behind(TREE).await;
        let is_first = AtomicBool::new(true);
        origin.serve(move |_| {
            let letter = if is_first.swap(false, Ordering::Relaxed) || is_strong { "A" } else { "B" };
            (200, fields(&[validators, &[("cache-control", "max-age=600")]].concat()), letter.repeat(SIZE))
        });
        let ask = || send(cluster.urls()[0].to_owned(), "GET", "/a", &[], "");
        let begun = ask().await;
        cluster.kill("shield-0").await.unwrap();
        assert_eq!(whole_body(begun).await.map(|body| body.len()), is_strong.then_some(SIZE), "{validators:?}");
        let letter = if is_strong { "A" } else { "B" };
        assert!(whole_body(ask().await).await.unwrap() == letter.repeat(SIZE), "{validators:?}");
    }
}

#[tokio::test]
async fn a_304_about_another_body_leads_to_a_plain_request() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    for (path, old, new) in [
        ("/strong", ("etag", "\"1\""), ("etag", "\"2\"")),
        ("/weak", ("etag", "W/\"1\""), ("etag", "W/\"2\"")),
        ("/rolled-back", ("last-modified", LATER), ("last-modified", NOON)),
    ] {
        let first = get(cluster.urls()[0], path, &[]);
        origin.next().await.reply(200, &[("cache-control", "no-cache"), old], "old");
        first.await;
        let second = get(cluster.urls()[0], path, &[]);
        origin.next().await.begin(304, &[new]);
        let call = origin.next().await;
        assert!(call.request.headers().keys().all(|name| !name.as_str().starts_with("if-")));
        call.reply(200, &[new], "new");
        let second = second.await;
        assert_eq!((second.body.as_str(), second.header(new.0)), ("new", new.1));
    }
}

#[tokio::test]
async fn a_304_cannot_describe_the_stored_bytes_anew() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let first = get(cluster.urls()[0], "/a", &[]);
    origin.next().await.reply(200, &[("cache-control", "no-cache"), ("etag", "W/\"1\""), ("x-note", "old")], "plain");
    first.await;
    let second = get(cluster.urls()[0], "/a", &[]);
    let updates = [("etag", "\"1\""), ("content-encoding", "gzip"), ("content-digest", "a=:AA==:"), ("x-note", "new")];
    origin.next().await.begin(304, &updates);
    let second = second.await;
    assert_eq!(updates.map(|(name, _)| second.header(name)), ["W/\"1\"", "", "", "new"]);
    assert_eq!(second.body, "plain");
}

#[tokio::test]
async fn a_stalled_body_ends_but_an_event_stream_may_be_silent() {
    let mut origin = Origin::start().await;
    let cluster = cluster_before(origin.port, &format!("{TREE}\ntimeout: 2s")).await;
    let mut begin = async |path, headers| {
        let answer = async {
            let sink = origin.next().await.begin(200, headers);
            sink.send("0123456789").await;
            sink
        };
        tokio::join!(send(cluster.urls()[0].to_owned(), "GET", path, &[], ""), answer)
    };
    let (events, source) =
        begin("/events", &[("content-type", "text/event-stream"), ("cache-control", "no-cache")]).await;
    let began = Instant::now();
    let (stalled, _open) = begin("/a", &[("content-length", "100"), ("cache-control", "max-age=600")]).await;
    assert_eq!(whole_body(stalled).await, None);
    assert!(began.elapsed() >= Duration::from_secs(2));

    source.send("more").await;
    drop(source);
    assert_eq!(whole_body(events).await.unwrap(), "0123456789more");
    let next = get(cluster.urls()[1], "/a", &[]);
    origin.next().await.reply(200, &[], "whole");
    assert_eq!(next.await.body, "whole");
}
