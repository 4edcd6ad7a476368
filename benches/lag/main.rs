//! The emulator's lag beside a bare relay's and a bare timer's: `cargo bench --bench lag`.
#![allow(clippy::unwrap_used)]

mod relay;

use std::future::poll_fn;
use std::io::Write;
use std::process::{Command, Stdio};

use cachetree_node::os::{Alarm, monotonic};

const RATE: i64 = 2000;
const SECONDS: i64 = 4;
const DELAY_MS: i64 = 5;
const BODY_BYTES: usize = 10_000;
/// The machine is noisy, so the contenders take turns and the middle result counts.
const ROUNDS: usize = 3;

fn main() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    if let Ok(hops) = std::env::var(relay::HOPS_LEFT) {
        return runtime.block_on(relay::serve(hops.parse().unwrap()));
    }
    let timer = median((0..ROUNDS).map(|_| runtime.block_on(bare_timer())).collect());
    println!("A bare timer wakes {timer:.3} ms late at the median.\n");
    println!("| path | bare relay | cachetree | ratio |\n|---|---|---|---|");
    for (hops, sites) in [(4, 3), (17, 3), (17, 16)] {
        let rounds = (0..ROUNDS).map(|_| (median(runtime.block_on(relay::measure(hops))), emulated(hops, sites)));
        let (relay, ours): (Vec<_>, Vec<_>) = rounds.unzip();
        let (relay, ours) = (median(relay), median(ours));
        println!("| {hops} hops, {sites} caches | {relay:.3} ms | {ours:.3} ms | {:.2} |", ours / relay);
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

async fn bare_timer() -> f64 {
    let (mut alarm, start, mut lags) = (Alarm::new().unwrap(), monotonic(), Vec::new());
    for tick in 1..=RATE {
        let due = start + tick * 1_000_000_000 / RATE;
        alarm.set(due).unwrap();
        poll_fn(|cx| alarm.poll(cx)).await;
        lags.push((monotonic() - due) as f64 / 1e6);
    }
    median(lags)
}

/// The median lag of requests that all go to the origin, through a chain of `sites` caches.
fn emulated(hops: usize, sites: usize) -> f64 {
    let top = format!("{{ name: n0, uplink: {{ hops: {} }} }}", hops - sites);
    let below = (1..sites).map(|site| format!(", {{ name: n{site}, parent: n{} }}", site - 1)).collect::<String>();
    let scenario = format!(
        "topology: {{ link: {{ delay: {DELAY_MS}ms }}, nodes: [{top}{below}] }}\nconnections: persistent\n\
         workload: {{ documents: 1000, size: {BODY_BYTES}B, rate: {RATE}/s, uncacheable: 100%, duration: {SECONDS}s }}"
    );
    let mut command = Command::new(env!("CARGO_BIN_EXE_cachetree"));
    let mut child = command.args(["run", "-", "--json"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(scenario.as_bytes()).unwrap();
    let results: serde_json::Value = serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    results["runs"][0]["fidelity"]["lag_ms"]["p50"].as_f64().unwrap()
}
