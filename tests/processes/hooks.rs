//! The user's own rules in Python, in real processes.

use std::fs;

use rustix::process::Signal;

use crate::origin::get;
use crate::programs::has;
use crate::support::{Scene, Up, family, is_alive, signal, wait_for};

const SCENARIO: &str = "
topology:
  tiers:
    - { name: edge, count: 1, select: { python: own.py, class: ByName } }
    - { name: shield, count: 2 }
cache: { capacity: 2 objects, eviction: { python: own.py, class: Lifo } }
placement: { python: own.py, class: Highest }
timeout: 60s
";
const RULES: &str = "
class Lifo:
    def __init__(self, capacity): self.keys = []
    def insert(self, key, size, now): self.keys.append(key)
    def touch(self, key, now): pass
    def remove(self, key): self.keys.remove(key)
    def evict(self, now): return self.keys.pop()

class Highest:
    def keep(self, key, caches, now): return [cache for cache in caches if cache.tier == 'shield']

class ByName:
    def choose(self, key, parents, now): return parents[int(key.name[-1]) % len(parents)]
";
/// The requests are far apart, so that none overlap.
const LOG: &str = "time,url,size\n0,/1,9\n0.2,/3,9\n0.4,/5,9\n0.6,/2,9\n0.8,/1,9\n1,/3,9\n1.2,/2,9\n";

fn scene(rules: &str, more: &str) -> Option<Scene> {
    let scene = has("python3", "rules in Python").then(|| Scene::new(&format!("{SCENARIO}{more}")))?;
    Some(scene.with("own.py", rules).with("log.csv", LOG))
}

#[test]
fn the_same_file_serves_the_same_requests_in_both_engines() {
    let Some(scene) = scene(RULES, "workload: { trace: log.csv }") else { return };
    for engine in ["--engine=simulate", "--engine=emulate"] {
        let servers: Vec<_> = scene.run(&[engine, "--trust"]).1.iter().map(|row| row["served_by"].clone()).collect();
        assert_eq!(servers.join(" "), "origin origin origin origin shield-1 origin shield-0", "{engine}");
    }
}

#[test]
fn what_a_rule_prints_in_a_node_is_passed_on() {
    let rules = RULES.replace("return self.keys.pop()", "print('evicts'); return self.keys.pop()");
    let Some(scene) = scene(&rules, "workload: { trace: log.csv }") else { return };
    let said = scene.start_run(&["--trust"]).finish().stderr;
    assert!(String::from_utf8_lossy(&said).contains("shield-1: evicts\n"));
}

#[test]
fn an_exception_in_a_node_ends_the_run_with_its_traceback() {
    let Some(scene) = scene(&RULES.replace("self.keys.pop()", "1 / 0"), "workload: { trace: log.csv }") else { return };
    let output = scene.start_run(&["--trust"]).finish();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains("line 7, in evict") && said.contains("ZeroDivision"), "{said}");
}

#[tokio::test]
async fn a_live_cluster_follows_them_and_a_killed_node_takes_its_interpreter_along() {
    let Some(scene) = scene(RULES, "") else { return };
    let up = Up::in_scene(scene, &["--trust"]);
    for _ in 0..2 {
        for (path, shield) in [("/bytes/10/1", "shield-1"), ("/bytes/10/2", "shield-0")] {
            get(&up.urls[0], path, &[]).await;
            assert!(get(&up.urls[0], path, &[]).await.header("cache-status").starts_with(&format!("{shield}; hit")));
        }
        let processes = family(up.running.running_node("shield-1"));
        assert!(processes.len() == 2 && up.ctl(&["kill", "shield-1"]).status.success());
        wait_for("the interpreter to end", || (!is_alive(processes[0])).then_some(()));
        assert!(up.ctl(&["restart", "shield-1"]).status.success());
    }
}

#[tokio::test]
async fn a_rule_above_a_leaf_without_any_sees_a_real_clients_url() {
    if !has("python3", "rules in Python") {
        return;
    }
    let scene = Scene::new(
        "topology:
  tiers:
    - { name: edge, count: 1 }
    - { name: mid, count: 1, select: { python: own.py, class: ByName } }
    - { name: top, count: 2 }",
    );
    let rule = RULES.replace("int(key.name[-1]) % len(parents)", "['/bytes/10/a', '/bytes/10/b'].index(key.name)");
    let up = Up::in_scene(scene.with("own.py", &rule), &["--trust"]);
    let answer = get(&up.urls[0], "/bytes/10/b", &[]).await;
    assert!(answer.header("cache-status").starts_with("top-1;"));
}

#[test]
fn a_rule_that_hangs_does_not_outlive_the_program() {
    let hang = "open('hangs', 'w').close(); __import__('time').sleep(600)";
    let rules = RULES.replace("return self.keys.pop()", hang);
    let Some(scene) = scene(&rules, "workload: { trace: log.csv }") else { return };
    let running = scene.start_run(&["--trust", "--engine=simulate"]);
    wait_for("the rule to hang", || fs::metadata(scene.path("hangs")).ok());
    let processes = family(running.pid());
    assert!(processes.len() > 1);
    signal(running.pid(), Signal::KILL);
    wait_for("all to end", || processes.iter().all(|&pid| !is_alive(pid)).then_some(()));
}
