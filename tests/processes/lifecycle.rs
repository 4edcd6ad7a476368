//! However a run ends, it leaves nothing behind.

use std::fs;
use std::process::Command;

use rustix::process::Signal;

use crate::support::{PROGRAM, Scene, Up, is_alive, signal, wait_for};

const LONG_RUN: &str = "
topology: { tiers: [{ name: edge }, { name: shield }] }
workload: { documents: 100, rate: 20/s, duration: 10min }
";

fn assert_nothing_left(scene: &Scene, nodes: &[(String, u32)]) {
    wait_for("the nodes to end", || nodes.iter().all(|&(_, pid)| !is_alive(pid)).then_some(()));
    assert_eq!(fs::read_dir(scene.path("scratch")).unwrap().count(), 0);
    assert_eq!(fs::read_dir(scene.path("")).unwrap().count(), 2, "more than the scenario and the scratch folder");
}

#[test]
fn a_normal_end_leaves_nothing() {
    let scene = Scene::new(LONG_RUN);
    let running = scene.start(&["run", "s.yaml", "--set", "workload.duration=2s"]);
    let nodes = running.wait_for_nodes(4);
    assert!(running.finish().status.success());
    assert!(nodes.iter().all(|&(_, pid)| !is_alive(pid)));
    assert_nothing_left(&scene, &nodes);
}

#[test]
fn a_signal_to_the_controller_leaves_nothing_not_even_a_frozen_node() {
    for (sent, code) in
        [(Signal::INT, Some(130)), (Signal::TERM, Some(130)), (Signal::KILL, None), (Signal::ABORT, None)]
    {
        let scene = Scene::new(LONG_RUN);
        let running = scene.start_run(&[]);
        signal(running.running_node("edge-1"), Signal::STOP);
        let nodes = running.wait_for_nodes(4);
        signal(running.pid(), sent);
        assert_eq!(running.finish().status.code(), code);
        fs::remove_file(scene.path("core")).ok();
        assert_nothing_left(&scene, &nodes);
    }
}

#[test]
fn a_node_that_dies_ends_the_run_with_its_name() {
    let scene = Scene::new(LONG_RUN);
    let running = scene.start(&["run", "s.yaml"]);
    let nodes = running.wait_for_nodes(4);
    signal(running.running_node("shield-0"), Signal::KILL);
    let output = running.finish();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(3));
    assert!(message.contains("`shield-0` died") && message.contains("SIGKILL"), "{message}");
    assert_nothing_left(&scene, &nodes);
}

#[test]
fn a_start_that_fails_says_why_in_the_nodes_last_words() {
    // With no certificates to trust, the origin's process gives up after the others have started.
    let scene = Scene::new(&format!("{LONG_RUN}origin: {{ url: 'https://127.0.0.1:1' }}")).with("empty.pem", "");
    let mut command = scene.command(&["up", "s.yaml", "--", "echo", "started"]);
    let output = command.env("SSL_CERT_FILE", "empty.pem").env("SSL_CERT_DIR", "scratch").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(3), &b""[..]));
    assert!(message.contains("`origin` died") && message.contains("certificates"), "{message}");
}

#[test]
fn the_nodes_tell_of_each_request_under_vv_alone() {
    let scene = Scene::new(LONG_RUN);
    let said = |flag| {
        let output = scene.start(&["run", "s.yaml", "--set=workload.duration=500ms", flag]).finish();
        assert!(output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    let detailed = said("-vv");
    assert!(detailed.contains("DEBUG shield-0: arrives request=0 "), "{detailed}");
    let is_of_a_node = |line: &str| ["origin: ", "shield-0: ", "edge-"].iter().any(|name| line.starts_with(name));
    assert!(detailed.lines().filter_map(|line| line.strip_prefix("DEBUG ")).all(is_of_a_node), "{detailed}");
    assert!(!detailed.contains("frame=") && !said("-v").contains("DEBUG"), "{detailed}");
}

#[test]
fn the_secret_is_in_no_command_line_or_environment() {
    let up = Up::start(LONG_RUN);
    let secret = up.locator.split_once('/').unwrap().1;
    assert_eq!(secret.len(), 32);
    for (_, pid) in up.running.wait_for_nodes(4) {
        for file in ["cmdline", "environ"] {
            assert!(!String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/{file}")).unwrap()).contains(secret));
        }
    }
}

#[test]
fn a_run_that_would_not_fit_is_refused_before_it_starts() {
    let scene = Scene::new(LONG_RUN);
    let output = scene.start(&["run", "s.yaml", "--set", "workload.size=900GB"]).finish();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("of memory"));
}

#[test]
fn a_hard_limit_on_files_is_named_and_a_soft_one_is_raised() {
    let scene = Scene::new(LONG_RUN);
    let under = |limit: &str| {
        let script =
            format!("ulimit {limit} && exec \"$0\" run s.yaml --set topology.degree=20 --set workload.duration=50ms");
        Command::new("sh").args(["-c", &script, PROGRAM]).current_dir(scene.path("")).output().unwrap()
    };
    assert!(under("-Sn 40").status.success());
    let refused = under("-n 40");
    assert_eq!(refused.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("the hard limit is 40"));
}

#[test]
fn eight_clusters_at_once_do_not_disturb_each_other() {
    let scenes = [(); 8].map(|()| Scene::new(LONG_RUN));
    let start = |(seed, scene): (usize, &Scene)| {
        scene.start_run(&["--engine=emulate,simulate", "--set=workload.duration=1s", &format!("--set=seed={seed}")])
    };
    let all: Vec<_> = scenes.iter().enumerate().map(start).collect();
    for (scene, running) in scenes.iter().zip(all) {
        let (runs, _) = scene.finish_run(running);
        assert_eq!(runs[0]["errors"], 0);
        assert_eq!((&runs[0]["requests"], &runs[0]["origin"]), (&runs[1]["requests"], &runs[1]["origin"]));
    }
}
