//! Real connections that break while both ends live.

use std::fs;
use std::net::{Shutdown, TcpStream};

use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, PidfdGetfdFlags, pidfd_getfd, pidfd_open};

use crate::origin::{TREE, get, read, send};
use crate::programs::skip;
use crate::support::{Scene, Up, wait_for};

/// Copies of the TCP sockets of the process `pid`. `None` where a container forbids taking them.
fn sockets(pid: u32) -> Option<Vec<TcpStream>> {
    let process = pidfd_open(Pid::from_raw(pid as i32).unwrap(), PidfdFlags::empty()).unwrap();
    let mut sockets = Vec::new();
    for entry in fs::read_dir(format!("/proc/{pid}/fd")).unwrap() {
        let number = entry.unwrap().file_name().to_str().unwrap().parse().unwrap();
        match pidfd_getfd(&process, number, PidfdGetfdFlags::empty()) {
            Ok(descriptor) => sockets.push(TcpStream::from(descriptor)),
            Err(Errno::PERM | Errno::NOSYS) => {
                skip("a test of broken connections", "this system does not let it take its children's sockets");
                return None;
            }
            Err(_) => {}
        }
    }
    sockets.retain(|socket| socket.peer_addr().is_ok());
    Some(sockets)
}

/// Breaks the connection between two processes, once there is one.
fn sever(one: u32, other: u32) -> Option<()> {
    sockets(one)?;
    let socket = wait_for("a connection", || {
        let ends: Vec<_> = sockets(other)?.iter().filter_map(|socket| socket.local_addr().ok()).collect();
        sockets(one)?.into_iter().find(|socket| socket.peer_addr().is_ok_and(|peer| ends.contains(&peer)))
    });
    socket.shutdown(Shutdown::Both).unwrap();
    Some(())
}

const RUN: &str = "
topology:
  link: { delay: 5ms, bandwidth: 100Mbit/s }
  tiers: [{ name: edge, uplink: { hops: 2, degree: 2 } }, { name: top, uplink: { hops: 2 } }]
schemes: [hybrid-2]
workload: { documents: 1000, size: 150kB, rate: 10/s, duration: 4s }
";

#[test]
fn a_run_loses_no_request_and_no_byte_to_a_broken_connection() {
    // The faults come after the breaks, whose epochs must not outrank theirs.
    let events = "events: [{ at: 3s, kill: top-0, for: 200ms }, { at: 3500ms, cut: edge-3 }]\ntimeout: 100ms";
    let scene = Scene::new(&format!("{RUN}{events}"));
    let running = scene.start_run(&["-v", "--engine=emulate,simulate", "--set=workload.duration=6s"]);
    let [origin, edge] = ["origin", "edge-0"].map(|name| running.running_node(name));
    for _ in 0..3 {
        std::thread::sleep(std::time::Duration::from_millis(300));
        let Some(()) = sever(origin, edge) else { return };
    }
    let output = running.finish();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    assert_eq!(said.matches("between `origin` and `edge-0` was lost (").count(), 3, "{said}");
    let runs = &serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["runs"];
    assert_eq!(runs[0]["requests"], runs[1]["requests"]);
    // Clients check every byte, so no other failure means no wrong byte.
    let failures: Vec<_> = runs[0]["failures"].as_object().unwrap().keys().collect();
    assert!(matches!(failures[..], [cause] if cause.contains("cut")), "{failures:?}");
    assert!(runs[0]["warnings"].to_string().contains("one of 3 such losses"), "{}", runs[0]["warnings"]);
}

#[test]
fn a_broken_connection_to_the_controller_ends_the_run_by_name() {
    let scene = Scene::new(RUN);
    let running = scene.start(&["run", "s.yaml", "--set=workload.duration=1min"]);
    let Some(()) = sever(running.running_node("edge-1"), running.pid()) else { return };
    let output = running.finish();
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(3));
    assert!(said.contains("`edge-1` died") && said.contains("connection to the controller was lost"), "{said}");
}

#[tokio::test]
async fn a_download_survives_a_broken_connection_and_a_cut_link_stays_cut() {
    let up = Up::start(&format!("{TREE}\ntimeout: 300ms"));
    let [shield, first, second] = ["shield-0", "edge-0", "edge-1"].map(|name| up.running.running_node(name));
    let whole = get(&up.urls[0], "/bytes/12000000/a", &[]).await.body;
    assert!(up.ctl(&["cut", "edge-0"]).status.success());
    // Unread, the response stops at its window, well before its end.
    let begun = send(up.urls[1].clone(), "GET", "/bytes/12000000/a", &[], "").await;
    let Some(()) = sever(shield, first).and(sever(second, shield)) else { return };
    assert!(read(begun).await.body == whole);

    assert_eq!(get(&up.urls[0], "/bytes/10/b", &[]).await.status, 504);
    assert!(up.ctl(&["heal", "edge-0"]).status.success());
    assert_eq!(get(&up.urls[0], "/bytes/10/b", &[]).await.status, 200);
}
