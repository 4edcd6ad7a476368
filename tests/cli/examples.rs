//! The example scenarios make the points that their `expect` lines state.

use crate::support::{Sandbox, each};

const EXAMPLES: [&str; 6] =
    ["build-cache", "campus-mesh", "capacity-sweep", "cdn-shield", "flash-crowd", "parent-outage"];

fn all_hold(engine: &str) {
    let sandbox = Sandbox::with("");
    for name in EXAMPLES {
        sandbox.write("s.yaml", &sandbox.cachetree(&format!("new {name}")).exits(0).stdout);
        let results = sandbox.cachetree(&format!("run s.yaml --engine {engine} --json")).json();
        assert_eq!(each(&results["expectations"], "/status")[0], "passed", "{name}");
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
