//! The user's own configurations and commands.

use std::sync::atomic::{AtomicU32, Ordering};

use rustix::process::Signal;

use super::{chain, has_argument, is_cleared};
use crate::origin::{Origin, get};
use crate::programs::has;
use crate::support::{Scene, Up, children, family, number, signal, status, wait_for};

const PROXY: &str = include_str!("../../fixtures/proxy.py");
const COMMAND: &str = r#"{ software: { command: [python3, "my proxy;.py", "{{listen}}", "{{parent}}"] } }"#;
const NGINX: &str = "events {}
http {
    access_log off;
    client_body_temp_path {{dir}}/a; fastcgi_temp_path {{dir}}/b; proxy_temp_path {{dir}}/c;
    scgi_temp_path {{dir}}/d; uwsgi_temp_path {{dir}}/e;
    upstream parent { server {{parent}}; KEEP }
    server {
        listen {{listen}};
        location / { proxy_pass http://parent; proxy_http_version 1.1; proxy_set_header Connection \"\"; }
    }
}";

fn with_proxy(more: &str) -> Scene {
    Scene::new(&(chain("edge", COMMAND) + more)).with("my proxy;.py", PROXY)
}

#[test]
fn a_proxy_that_passes_on_no_header_still_gets_its_hits_counted() {
    if !has("python3", "the test of a `command` in a run") {
        return;
    }
    let scene = with_proxy("workload: { documents: 4, rate: 30/s, duration: 1s }");
    let (runs, rows) = scene.run(&["--trust", "--engine", "emulate"]);
    let served_by = |name: &str| rows.iter().filter(|row| row["served_by"] == name).count();
    assert_eq!((served_by("origin"), served_by("edge-0")), (4, rows.len() - 4));
    assert_eq!((&runs[0]["errors"], &runs[0]["tiers"]["edge"]["software"]), (&0.into(), &"python3".into()));
}

#[test]
fn a_proxy_that_adds_bytes_fails_its_requests() {
    if !has("python3", "the test of a faulty `command`") {
        return;
    }
    let scene = with_proxy("workload: { documents: 4, rate: 30/s, duration: 1s }");
    let scene = scene.with("my proxy;.py", &PROXY.replace(".read()", ".read() + b'!'"));
    let output = scene.start_run(&["--trust", "--engine", "emulate"]).finish();
    let run = &serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["runs"][0];
    assert!(run["errors"] == run["requests"] && run["errors"] != 0, "{run}");
}

#[tokio::test]
async fn a_purge_that_is_refused_fails_and_a_program_that_dies_ends_the_cluster() {
    if !has("python3", "the test of a `command` in a live cluster") {
        return;
    }
    let up = Up::in_scene(with_proxy(""), &["--trust"]);
    assert_eq!(get(&up.urls[0], "/bytes/10/a", &[]).await.status, 200);
    let refused = up.ctl(&["purge", "/bytes/10/a"]);
    let said = String::from_utf8_lossy(&refused.stderr);
    assert!(!refused.status.success() && said.contains("`PURGE /bytes/10/a` with 501"), "{said}");
    up.obey("purge /bytes/10/never-asked-for");

    let all = family(up.running.pid());
    signal(up.pid_of("edge-0"), Signal::KILL);
    let Up { running, scene, .. } = up;
    let ended = running.finish();
    let said = String::from_utf8_lossy(&ended.stderr);
    assert!(ended.status.code() == Some(3) && said.contains("the software of `edge-0` ended (signal: 9"), "{said}");
    assert!(is_cleared(&scene, &all, &[]));
}

#[test]
fn a_handshake_is_paid_when_the_proxy_opens_a_connection() {
    if !has("nginx", "the test of nginx's keep-alive") {
        return;
    }
    let scenario = chain("edge", "{ software: nginx, config: edge.conf }").replace("2ms", "20ms");
    for (keep, transport) in [("", "tcp"), ("keepalive 8;", "tcp"), ("", "ideal")] {
        // Recent versions keep connections unless they are told otherwise.
        let config = NGINX.replace("KEEP", keep).replace("\"\"", if keep.is_empty() { "close" } else { "\"\"" });
        let scene = Scene::new(&format!("{scenario}transport: {transport}\nworkload: {{ trace: t.csv }}"));
        let scene = scene.with("edge.conf", &config).with("t.csv", "time,id,size\n0,a,9\n1.5,a,9\n");
        let (runs, rows) = scene.unprivileged().run(&["--trust", "--engine", "emulate"]);
        let second = number(&rows[1], "connection_ms");
        assert!(rows[1]["served_by"] == "shield-0" && second >= if keep.is_empty() { 80.0 } else { 40.0 }, "{rows:?}");
        if transport == "tcp" {
            assert_eq!(runs[0]["tiers"]["shield"]["connections_opened"], if keep.is_empty() { 2 } else { 1 });
        }
    }
}

#[test]
fn a_bad_configuration_gets_the_programs_own_message() {
    for (software, program, name, text, words) in [
        ("nginx", "nginx", "my.conf", "wrong {{listen}} {{parent}};", "unknown directive \"wrong\" in my.conf:1"),
        ("varnish", "varnishd", "my.vcl", "vcl 4.1;\nwrong {{parent}}", "('my.vcl' Line 2 "),
        ("squid", "squid", "my.conf", "http_port {{listen}} wrong {{parent}}", "Bungled my.conf line 1"),
        ("trafficserver", "traffic_server", "remap.config", "wrong / http://{{parent}}/", "remap.config"),
    ] {
        if !has(program, &format!("the test of {software}'s messages")) {
            continue;
        }
        let scenario = chain("shield", &format!("{{ software: {software}, config: {name} }}"));
        let scene = Scene::new(&scenario).with(name, text).unprivileged();
        let ended = scene.start(&["up", "s.yaml", "--trust", "--", "true"]).finish();
        let said = String::from_utf8_lossy(&ended.stderr);
        assert!(ended.status.code() == Some(2) && said.contains(words) && said.contains("at `shield-0`"), "{said}");
        assert!(is_cleared(&scene, &[], &[]));
    }
}

#[tokio::test]
async fn a_purge_finds_a_copy_that_another_url_has_stored() {
    if !has("nginx", "the test of nginx's own cache key") {
        return;
    }
    let (origin, edition) = (Origin::start().await, AtomicU32::new(1));
    let scenario = chain("edge", "{ software: nginx, config: edge.conf }");
    let scene = Scene::new(&format!("{scenario}origin: {{ url: 'http://127.0.0.1:{}' }}", origin.port));
    origin.serve(move |_| {
        (200, vec![("cache-control", "max-age=600".to_owned())], edition.fetch_add(1, Ordering::Relaxed).to_string())
    });
    let caching = "proxy_cache_path {{dir}}/cache keys_zone=c:1m; proxy_cache c; proxy_cache_key $uri; upstream";
    let config = NGINX.replace("KEEP", "").replace("upstream", caching);
    let up = Up::in_scene(scene.with("edge.conf", &config).unprivileged(), &["--trust"]);
    let body = async |target| get(&up.urls[0], target, &[]).await.body;
    // The purged URL has been asked for, and then it has not.
    assert_eq!([body("/a.js?v=1").await, body("/a.js").await], ["1", "1"]);
    up.obey("purge /a.js");
    assert_eq!([body("/a.js?v=2").await, body("/a.js").await], ["2", "2"]);
    assert_eq!(body("/b.js?v=1").await, "3");
    up.obey("purge /b.js");
    assert_eq!([body("/b.js").await, body("/b.js").await], ["4", "4"]);
}

#[tokio::test]
async fn a_response_that_the_program_makes_up_is_no_hit() {
    if !has("varnishd", "the test of a synthetic response") {
        return;
    }
    let vcl = "vcl 4.1;\nbackend b { .host = \"{{parent}}\"; }
sub vcl_recv { if (req.url == \"/ping\" || req.http.ping) { return (synth(200)); } }
sub vcl_deliver { if (req.url ~ \"late\") { return (synth(200)); } }";
    let scene = Scene::new(&chain("edge", "{ software: varnish, config: my.vcl }")).with("my.vcl", vcl);
    let up = Up::in_scene(scene.unprivileged(), &["--trust"]);
    let status = async |target, headers| get(&up.urls[0], target, headers).await.header("cache-status").to_owned();
    assert_eq!(status("/ping", &[]).await, "");
    assert!(status("/bytes/9/late", &[]).await.ends_with("edge-0; fwd=miss"));
    assert_eq!(status("/bytes/9/late", &[]).await, "");
    assert!(status("/bytes/9/a", &[]).await.ends_with("edge-0; fwd=miss"));
    assert_eq!(status("/bytes/9/a", &[("ping", "1")]).await, "");
    assert!(status("/bytes/9/a", &[]).await.starts_with("edge-0; hit"));
}

#[test]
fn a_program_in_the_background_ends_with_a_killed_warden() {
    if !has("nginx", "the test of nginx as a daemon") {
        return;
    }
    let scene = Scene::new(&chain("edge", "{ software: nginx, config: edge.conf }"));
    let scene = scene.with("edge.conf", &format!("daemon on; {}", NGINX.replace("KEEP", "")));
    let up = Up::in_scene(scene.unprivileged(), &["--trust"]);
    let warden = family(up.running.pid()).into_iter().find(|&pid| has_argument(pid, "warden")).unwrap();
    // nginx listens before it forks. The warden has seen to the fork once it has reaped the parent, and sleeps again.
    wait_for("the warden to know of the daemon", || {
        let is_daemon = |&pid: &u32| status(pid, "NSsid") == status(pid, "NSpid");
        (children(warden).iter().all(is_daemon) && status(warden, "State")? == "S").then_some(())
    });
    let all = family(up.running.pid());
    signal(warden, Signal::KILL);
    wait_for("all to be cleared up", || is_cleared(&up.scene, &all, &[]).then_some(()));
}
