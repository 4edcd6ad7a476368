//! The example scenarios make the points that their `expect` lines state.

use cachetree_experiment::results::{Results, Status, Unit, Verdict};

use crate::support::Sandbox;

const EXAMPLES: [&str; 6] =
    ["build-cache", "campus-mesh", "capacity-sweep", "cdn-shield", "flash-crowd", "parent-outage"];

fn all_hold(engine: &str) {
    let sandbox = Sandbox::with("");
    for name in EXAMPLES {
        sandbox.write("s.yaml", &sandbox.cachetree(&format!("new {name}")).exits(0).stdout);
        let ended = sandbox.cachetree(&format!("run s.yaml --engine {engine} --json"));
        let results: Results = serde_json::from_str(&ended.stdout).unwrap_or_else(|_| panic!("{}", ended.stderr));
        // Times from a machine that could not keep up prove nothing either way.
        let is_degraded = results.runs.iter().flat_map(|run| &run.fidelity).any(|it| it.verdict == Verdict::Degraded);
        assert!(!results.expectations.is_empty() && results.runs.iter().all(|run| run.errors == Some(0)), "{name}");
        for judged in results.expectations.iter().filter(|it| !is_degraded || it.unit != Unit::Milliseconds) {
            assert_eq!(judged.status, Status::Passed, "{name}: {judged:?}");
        }
    }
}

#[test]
fn in_the_simulator() {
    all_hold("simulate");
}

#[test]
#[ignore = "long: run in release mode"]
fn in_real_processes() {
    all_hold("emulate");
}
