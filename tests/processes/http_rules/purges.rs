//! `PURGE`, and purges by tag.

use cachetree::Cluster;

use super::fields;
use crate::origin::{Got, Origin, TREE, get, read, send};
use crate::support::{Scene, Up, until};

const POOL: &str = "topology: { tiers: [{ name: edge, count: 2 }, { name: shield, count: 2 }] }";

async fn purge(url: &str, path: &str) -> Got {
    read(send(url.to_owned(), "PURGE", path, &[], "").await).await
}

#[tokio::test]
async fn purge_removes_all_variants_everywhere_and_spares_the_origin() {
    for topology in [TREE, POOL] {
        let (origin, cluster) = Origin::behind(&format!("{topology}\naccept_purge: true")).await;
        let log = origin.serve(|_| (200, fields(&[("cache-control", "max-age=600"), ("vary", "X-A")]), "body".into()));
        for url in cluster.urls() {
            get(url, "/a", &[("x-a", "1")]).await;
            get(url, "/a", &[("x-a", "2")]).await;
            get(url, "/b", &[]).await;
        }
        assert_eq!(purge(cluster.urls()[0], "/a").await.status, 200);
        assert_eq!((cluster.counters("edge-0").await.unwrap().stored_objects, log.of("/a").len()), (1, 2));
        until("the other leaf", async || cluster.counters("edge-1").await.unwrap().stored_objects == 1).await;
        get(cluster.urls()[1], "/a", &[("x-a", "1")]).await;
        assert_eq!((log.of("/a").len(), log.of("/b").len()), (3, 1));
        assert_eq!(purge(cluster.urls()[0], "/never-asked").await.status, 200);
    }
}

#[tokio::test]
async fn without_the_key_purge_goes_to_the_origin() {
    let (origin, cluster) = Origin::behind(TREE).await;
    let log = origin.serve(|_| (403, vec![], String::new()));
    assert_eq!(purge(cluster.urls()[0], "/a").await.status, 403);
    assert_eq!(log.of("/a")[0].method(), "PURGE");
}

#[tokio::test]
async fn over_the_built_in_origin_purge_needs_the_key_and_there_are_no_tags() {
    for (is_accepted, status, left) in [(true, 200, 0), (false, 405, 1)] {
        let cluster = Cluster::start(&format!("{TREE}\naccept_purge: {is_accepted}")).await.unwrap();
        cluster.fetch("edge-0", "/bytes/1000/a").await.unwrap();
        let answer = purge(cluster.urls()[0], "/bytes/1000/a").await;
        assert!(answer.status == status && answer.body.len() < 200, "{}", answer.body);
        assert_eq!(cluster.counters("edge-0").await.unwrap().stored_objects, left);
        assert!(cluster.purge_tag("a").await.unwrap_err().to_string().contains("no tags"));
    }
}

#[tokio::test]
async fn purge_works_while_the_origin_is_dead() {
    let cluster = Cluster::start(&format!("{TREE}\naccept_purge: true")).await.unwrap();
    cluster.fetch("edge-0", "/bytes/1000/a").await.unwrap();
    cluster.kill("origin").await.unwrap();
    assert_eq!(purge(cluster.urls()[0], "/bytes/1000/a").await.status, 200);
    assert_eq!(cluster.counters("edge-0").await.unwrap().stored_objects, 0);
}

#[test]
fn a_run_says_that_the_key_is_not_for_it() {
    let scene =
        Scene::new(&format!("{TREE}\naccept_purge: true\nworkload: {{ documents: 9, rate: 9/s, duration: 1s }}"));
    let said = scene.start(&["run", "s.yaml", "--engine=simulate"]).finish().stderr;
    assert!(String::from_utf8_lossy(&said).contains("`accept_purge` has no effect"));
}

#[tokio::test]
async fn a_tag_in_either_header_names_its_responses_and_no_others() {
    const TAGS: [(&str, &str); 5] = [
        ("surrogate-key", "red"),
        ("surrogate-key", "blue  red"),
        ("cache-tag", "blue, red,green"),
        ("cache-tag", "reddish,blue"),
        ("x-tag", "red"),
    ];
    let origin = Origin::start().await;
    let up = Up::start(&format!("{POOL}\ntimeout: 60s\norigin: {{ url: 'http://127.0.0.1:{}' }}", origin.port));
    let log = origin.serve(|request| {
        let tags = TAGS[request.uri().path()[1..].parse::<usize>().unwrap()];
        (200, fields(&[("cache-control", "max-age=600"), tags]), "body".into())
    });
    let ask_all = async || {
        for (url, index) in up.urls.iter().flat_map(|url| (0..TAGS.len()).map(move |index| (url, index))) {
            get(url, &format!("/{index}"), &[]).await;
        }
        [0, 1, 2, 3, 4].map(|index| log.of(&format!("/{index}")).len())
    };
    assert_eq!(ask_all().await, [1; 5]);
    assert!(up.ctl(&["purge", "--tag", "red"]).status.success());
    assert_eq!(ask_all().await, [2, 2, 2, 1, 1]);
    for wrong in [&["purge"][..], &["purge", "all", "--tag=red"], &["purge", "--tag="], &["purge", "--tag=red, blue"]] {
        assert_eq!(up.ctl(wrong).status.code(), Some(2), "{wrong:?}");
    }
    assert_eq!(ask_all().await, [2, 2, 2, 1, 1]);
}

#[tokio::test]
async fn a_response_that_is_on_its_way_at_a_purge_of_its_tag_is_not_kept() {
    let (mut origin, cluster) = Origin::behind(TREE).await;
    let headers = [("cache-control", "max-age=600"), ("surrogate-key", "red")];
    let old = get(cluster.urls()[0], "/a", &[]);
    let call = origin.next().await;
    cluster.purge_tag("red").await.unwrap();
    call.reply(200, &headers, "old");
    assert_eq!(old.await.body, "old");
    origin.serve(move |_| (200, fields(&headers), "new".into()));
    assert_eq!(get(cluster.urls()[0], "/a", &[]).await.body, "new");
}
