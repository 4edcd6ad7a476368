//! The simulator against the model of Rodriguez et al., and against the M/D/1 queue.

use cachetree_experiment::results::Run;

use crate::support::{Case, Misses, predict, simulate};

/// `exact` has the mean connection time of each scheme, in ms.
fn agrees_with_the_model(case: &Case, exact: &[f64]) {
    let (point, mut misses) = (case.point(), Misses::default());
    assert_eq!(point.schemes.len(), exact.len());
    for (&scheme, &exact) in point.schemes.iter().zip(exact) {
        let (measured, predicted) = (simulate(&point, scheme), predict(&point, scheme));
        for server in predicted.served_by.keys().chain(measured.served_by.keys()) {
            let share = |run: &Run| run.served_by.get(server).copied().unwrap_or(0.0);
            misses.near(format!("{scheme}, {server}"), share(&measured), share(&predicted), 0.01);
        }
        misses.near(format!("{scheme}, model"), predicted.connection_ms.map(|it| it.mean), exact, 0.001 * exact);
        misses.near(format!("{scheme}, simulator"), measured.connection_ms.map(|it| it.mean), exact, 0.015 * exact);
    }
    misses.assert_none();
}

#[test]
fn shares_and_connection_time_on_16_leaves() {
    let case = Case::shipped("papers/rodriguez-small")
        .with("topology.tiers.institutional.uplink.hops", 2)
        .with("topology.tiers.regional.uplink.hops", 2)
        .with("topology.tiers.national.uplink.hops", 4)
        .with("schemes", "[hierarchical, hybrid-2, hybrid-4, distributed]");
    agrees_with_the_model(&case, &[254.940, 254.940, 281.560, 308.958]);
}

#[test]
#[ignore = "long: run in release mode"]
fn shares_and_connection_time_on_64_leaves() {
    agrees_with_the_model(&Case::shipped("papers/rodriguez-small"), &[291.518, 278.882, 291.180, 324.072, 373.665]);
}

/// 10 kB take 1 ms on the one limited link.
fn is_an_md1_queue(load: f64, requests: f64) {
    let case = Case::written(
        "topology: { tiers: [{ name: edge, uplink: { delay: 5ms, bandwidth: 80Mbit/s } }] }
workload: { documents: 1000, size: 10kB, uncacheable: 100% }",
    );
    let rate = 1000.0 * load;
    let run =
        case.with("workload.rate", format!("{rate}/s")).with("workload.duration", format!("{}s", requests / rate));
    let (expected, mut misses) = ((1.0 - load / 2.0) / (1.0 - load), Misses::default());
    misses.near("transmission time", run.simulate().transmission_ms.map(|it| it.mean), expected, 0.05 * expected);
    misses.assert_none();
}

#[test]
fn one_bottleneck_at_30_percent_is_an_md1_queue() {
    is_an_md1_queue(0.3, 30_000.0);
}

#[test]
#[ignore = "long: run in release mode"]
fn one_bottleneck_at_80_percent_is_an_md1_queue() {
    is_an_md1_queue(0.8, 1_000_000.0);
}
