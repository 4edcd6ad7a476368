//! The `Host` that the origin sees, and the URLs that it writes.

use cachetree::Cluster;

use super::fields;
use crate::origin::{Log, Origin, TREE, get, read, send};

/// An origin at `/app`. It answers with the `Host` that it saw, and with the `Location` in the request's `x-location`.
async fn echoing(settings: &str) -> (u16, Log, Cluster) {
    let origin = Origin::start().await;
    let port = origin.port;
    let scenario = format!("{TREE}\ntimeout: 60s\norigin: {{ url: 'http://127.0.0.1:{port}/app', {settings} }}");
    let log = origin.serve(|request| {
        let text = |name| request.headers().get(name).map(|value| value.to_str().unwrap());
        let headers = match text("x-location") {
            Some(location) => fields(&[("location", location), ("refresh", &format!("5; URL={location}"))]),
            None => fields(&[("cache-control", "max-age=600")]),
        };
        (if text("x-location").is_some() { 303 } else { 200 }, headers, text("host").unwrap().to_owned())
    });
    (port, log, Cluster::start(&scenario).await.unwrap())
}

#[tokio::test]
async fn a_redirect_to_the_origin_stays_in_the_tree() {
    let (port, _, cluster) = echoing("host: site.test").await;
    for leaf in cluster.urls() {
        for (location, expected) in [
            (format!("http://127.0.0.1:{port}/app/b?c#d"), format!("{leaf}/b?c#d")),
            (format!("http://site.test:{port}/app/b"), format!("{leaf}/b")),
            ("http://site.test/app/".into(), format!("{leaf}/")),
            ("/app/b".into(), "/b".into()),
            ("b".into(), "b".into()),
            ("https://site.test/app/b".into(), "https://site.test/app/b".into()),
            ("http://other.test/app/b".into(), "http://other.test/app/b".into()),
        ] {
            let got = read(send(leaf.to_owned(), "GET", "/a", &[("x-location", &location)], "").await).await;
            assert_eq!((got.header("location"), got.body.as_str()), (&*expected, "site.test"));
            assert_eq!(got.header("refresh"), format!("5; URL={expected}"));
        }
    }
}

#[tokio::test]
async fn a_write_purges_its_location_however_that_is_written() {
    let (port, log, cluster) = echoing("").await;
    let (url, absolute) = (cluster.urls()[0], format!("//127.0.0.1:{port}/app/list/1"));
    get(url, "/list/1", &[]).await;
    let mut fetches = 1;
    for (location, purges) in
        [("1", 1), ("../list/1#top", 1), ("/app/list/1", 1), (&absolute, 1), ("http://other.test/app/list/1", 0)]
    {
        read(send(url.to_owned(), "POST", "/list/new", &[("x-location", location)], "").await).await;
        get(url, "/list/1", &[]).await;
        fetches += purges;
        assert_eq!(log.of("/app/list/1").len(), fetches, "{location}");
    }
}

#[tokio::test]
async fn each_clients_host_has_its_own_documents() {
    let (_, log, cluster) = echoing("host: client").await;
    let url = cluster.urls()[0];
    assert_eq!(get(url, "/a", &[("host", "one.test"), ("connection", "host")]).await.body, "one.test");
    assert_eq!(get(url, "/a", &[("host", "two.test")]).await.body, "two.test");
    assert_eq!(get(cluster.urls()[1], "/a", &[("host", "ONE.test:80")]).await.body, "one.test");
    assert_eq!(log.of("/app/a").len(), 2);

    read(send(url.to_owned(), "PUT", "/a", &[("host", "one.test")], "").await).await;
    get(url, "/a", &[("host", "two.test")]).await;
    assert_eq!(log.of("/app/a").len(), 3);
    get(url, "/a", &[("host", "one.test")]).await;
    assert_eq!(log.of("/app/a").len(), 4);

    assert_eq!(get(url, "/a", &[("host", "one.test"), ("host", "two.test")]).await.status, 400);
    assert_eq!(get(url, "/a", &[("host", "one.test/b")]).await.status, 400);
}

#[tokio::test]
async fn a_host_that_is_no_name_is_refused() {
    for host in ["''", "'http://a.test'", "'a b'", "'me@a.test'", "'a.test:99999'"] {
        let scenario = format!("{TREE}\norigin: {{ url: 'http://127.0.0.1:1', host: {host} }}");
        let error = Cluster::start(&scenario).await.unwrap_err();
        assert!(error.to_string().contains("the origin's `host` must be a name"), "{host}: {error}");
    }
}
