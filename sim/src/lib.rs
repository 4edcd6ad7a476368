//! Drives the core in virtual time.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

mod error;
mod future;
mod instant;
mod timed;

use cachetree_core::{Asked, Counters, Disruption, Network, Observer, Plan, Walker};
use cachetree_scenario::{Invalid, Tree, VertexId};

pub use self::error::Error;
pub use self::future::{check_future, foretell, needs_future};

/// A whole tree in one process.
#[derive(Debug)]
pub struct Simulation {
    engine: Engine,
    /// By site.
    vertices: Vec<VertexId>,
    counters: Counters,
}

#[derive(Debug)]
enum Engine {
    Timed(Box<Network>),
    Instant(Box<Walker>),
}

impl Simulation {
    pub fn new(tree: &Tree, plan: Plan, timeline: &[Disruption]) -> Result<Self, Invalid> {
        let mut engine = match plan.rules.is_instant {
            true => Engine::Instant(Box::new(Walker::new(plan)?)),
            false => Engine::Timed(Box::new(Network::new(plan.rules, plan.vertices)?)),
        };
        for disruption in timeline {
            for &(vertex, control) in &disruption.controls {
                match &mut engine {
                    Engine::Timed(network) => network.control(vertex, disruption.at, control),
                    Engine::Instant(walker) => walker.control(vertex, disruption.at, control),
                }
            }
        }
        let vertices = tree.sites.iter().map(|site| site.vertex).collect();
        Ok(Self { engine, vertices, counters: Counters::new(tree.vertices.len()) })
    }

    /// Makes `requests`, which come in time order, and runs until nothing is left to happen.
    pub fn run(
        &mut self,
        requests: impl IntoIterator<Item = Asked>,
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        match &mut self.engine {
            Engine::Timed(network) => timed::run(network, &self.vertices, requests.into_iter(), observer),
            Engine::Instant(walker) => instant::run(walker, &self.vertices, requests.into_iter(), observer),
        }
    }

    /// All counts so far.
    pub fn counters(&mut self) -> &Counters {
        self.counters.add(match &mut self.engine {
            Engine::Timed(network) => network.report(),
            Engine::Instant(walker) => walker.report(),
        });
        &self.counters
    }

    /// The document of each copy at `vertex`, in order.
    pub fn copies_at(&self, vertex: VertexId) -> Vec<u64> {
        match &self.engine {
            Engine::Timed(network) => network.copies_at(vertex),
            Engine::Instant(walker) => walker.copies_at(vertex),
        }
    }
}
