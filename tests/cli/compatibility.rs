//! Files of version 1, which every release opens. They are never regenerated.

use cachetree_experiment::results::Results;
use serde_json::Value;

use crate::support::{Ended, Sandbox, each, repository};

/// Whether all that `old` holds is in `new`, which may have more fields.
fn is_within(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, old)| new.get(key).is_some_and(|new| is_within(old, new))),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_within(old, new))
        }
        _ => old == new,
    }
}

#[test]
fn results_are_read_whole() {
    for folder in ["tests/fixtures/v1/results", "tests/fixtures/v1/plain-results"].map(repository) {
        let written = serde_json::from_slice(&std::fs::read(folder.join("results.json")).unwrap()).unwrap();
        assert!(is_within(&written, &serde_json::to_value(Results::read(&folder).unwrap()).unwrap()), "{folder:?}");
    }
}

#[test]
fn results_make_a_report() {
    let sandbox = Sandbox::with("");
    sandbox.write("o/results.json", include_str!("../fixtures/v1/results/results.json"));
    sandbox.cachetree("report o").exits(0);
    assert!(sandbox.read("o/report.html").contains("hybrid-2"));
}

#[test]
fn a_scenario_gives_the_same_runs_with_every_metric_that_it_had() {
    let run = Sandbox::with("");
    let output =
        run.command("run --engine simulate --json").arg(repository("tests/fixtures/v1/scenario.yaml")).output();
    let new = Ended::from(output.unwrap()).json();
    let old = Results::read(&repository("tests/fixtures/v1/results")).unwrap();
    let old: Vec<_> = old.summary.iter().filter(|it| it.engine == cachetree_experiment::Engine::Simulate).collect();
    assert_eq!(each(&new["summary"], "/scheme"), Value::from_iter(old.iter().map(|it| it.scheme.as_str())));
    for (old, new) in old.iter().zip(new["summary"].as_array().unwrap()) {
        assert_eq!(new["metrics"]["requests"]["mean"], old.metrics["requests"].mean);
        assert_eq!(old.metrics.keys().find(|&name| new["metrics"].get(name).is_none()), None);
    }
}
