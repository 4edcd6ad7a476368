//! Runs the shipped scenarios, and compares numbers.

use std::fmt::Display;
use std::path::Path;

use cachetree_experiment::results::Run;
use cachetree_experiment::{Engine, Launch, Point, Scheme};
use cachetree_scenario::{Document, Scenario};
use cachetree_workload::Traces;

pub(crate) fn seed() -> u64 {
    std::env::var("CACHETREE_TEST_SEED").map_or(1, |seed| seed.parse().expect("a seed is a whole number"))
}

/// A scenario with some keys changed.
#[derive(Clone)]
pub(crate) struct Case(Document);

impl Case {
    /// A file in `topologies/`.
    pub(crate) fn shipped(name: &str) -> Self {
        Self::seeded(Document::read(Path::new(&format!("topologies/{name}.yaml"))).expect("a shipped scenario"))
    }

    /// Paths in it are relative to `tests/fixtures/`.
    pub(crate) fn written(yaml: &str) -> Self {
        Self::seeded(Document::parse("test", yaml).expect("YAML").in_directory(Path::new("tests/fixtures")))
    }

    fn seeded(document: Document) -> Self {
        Self(document).with("seed", seed())
    }

    pub(crate) fn with(mut self, key: &str, value: impl Display) -> Self {
        self.0.set(&format!("{key}={value}")).expect("a key");
        self
    }

    pub(crate) fn scenario(&self) -> Scenario {
        self.0.scenario().expect("a valid scenario")
    }

    pub(crate) fn point(&self) -> Point {
        Point::prepare(self.scenario(), &Traces::default()).expect("a valid workload")
    }

    pub(crate) fn simulate(&self) -> Run {
        simulate(&self.point(), Scheme::Hierarchical)
    }
}

pub(crate) fn simulate(point: &Point, scheme: Scheme) -> Run {
    let run = point.simulate(scheme).expect("a simulation");
    assert_eq!(run.errors, Some(0));
    run
}

pub(crate) fn predict(point: &Point, scheme: Scheme) -> Run {
    point.run(scheme, Engine::Model, &Launch::default(), &mut ()).expect("a model that applies")
}

pub(crate) fn numbers(row: &str) -> Vec<f64> {
    row.split_whitespace().map(|number| number.parse().expect("a number")).collect()
}

/// Gathers every miss of a table, so that a failure shows them all.
#[derive(Default)]
pub(crate) struct Misses(Vec<String>);

impl Misses {
    pub(crate) fn near(&mut self, what: impl Display, value: impl Into<Option<f64>>, reference: f64, tolerance: f64) {
        let value = value.into();
        if !value.is_some_and(|value| (value - reference).abs() <= tolerance) {
            self.0.push(format!("{what}: {value:?} is not within {tolerance} of {reference}"));
        }
    }

    #[track_caller]
    pub(crate) fn assert_none(self) {
        assert!(self.0.is_empty(), "\n{}", self.0.join("\n"));
    }
}
