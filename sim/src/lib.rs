//! Drives the core in virtual time.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

mod error;
mod future;
mod instant;
mod reach;
mod timed;
mod warm_up;

use cachetree_core::{Asked, BareRequest, Counters, Disruption, Hooks, Network, Observer, Plan, Walker};
use cachetree_scenario::{Invalid, Tree, VertexId};

pub use self::error::Error;
pub use self::future::{check_future, foretell, needs_future};
pub use self::reach::{Allowance, Reach};
pub use self::warm_up::WarmUp;

/// Enough requests to load ahead for, and few enough to stay in the processor's nearest caches.
const BATCH: usize = 256;

/// A whole tree in one process.
#[derive(Debug)]
pub struct Simulation {
    engine: Engine,
    /// By site.
    vertices: Vec<VertexId>,
    counters: Counters,
    hooks: Hooks,
}

#[derive(Debug)]
enum Engine {
    Timed(Box<Network>),
    Instant(Box<Walker>),
}

impl Simulation {
    pub fn new(tree: &Tree, plan: Plan, timeline: &[Disruption]) -> Result<Self, Invalid> {
        let hooks = plan.rules.hooks.clone();
        let mut engine = match plan.is_instant {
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
        hooks.settle()?;
        Ok(Self { engine, vertices, counters: Counters::new(tree.vertices.len()), hooks })
    }

    /// Makes `requests`, which come in time order, and runs until nothing is left to happen.
    pub fn run(
        &mut self,
        requests: impl IntoIterator<Item = Asked>,
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        let mut requests = requests.into_iter().fuse();
        self.run_batches(|batch| batch.extend(requests.by_ref().take(BATCH)), observer)
    }

    /// Like [`Self::run`], and quicker. `fill` adds some hundreds of requests to a batch, and none at the end.
    pub fn run_batches(
        &mut self,
        mut fill: impl FnMut(&mut Vec<Asked>),
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        let fill = |batch: &mut Vec<Asked>| {
            if !self.hooks.has_failed() {
                fill(batch);
            }
        };
        let outcome = match &mut self.engine {
            Engine::Timed(network) => timed::run(network, &self.vertices, fill, observer),
            Engine::Instant(walker) => instant::run(walker, &self.vertices, fill, observer),
        };
        self.hooks.settle()?;
        outcome
    }

    /// Whether [`Self::run_bare`] may be called.
    pub fn takes_bare_requests(&self) -> bool {
        matches!(&self.engine, Engine::Instant(walker) if walker.bare_batch().is_some())
    }

    /// Like [`Self::run_batches`], and quicker still. Requests count from the plan's `counting_from` on.
    ///
    /// `last_rank` is given where each document has a rank of its own. No other requests may come before or after.
    pub fn run_bare(
        &mut self,
        last_rank: Option<u32>,
        fill: impl FnMut(&mut Vec<BareRequest>),
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        if let Engine::Instant(walker) = &mut self.engine
            && let Some(length) = walker.bare_batch()
        {
            last_rank.inspect(|&last| walker.go_by_ranks(last));
            return instant::run_bare(walker, &self.vertices, length, fill, observer);
        }
        Err(Error::Inconsistent("is bare, in a run that cannot take it so"))
    }

    /// Has every request walk, where batches would climb. The results are the same, as tests show by this.
    pub fn walk_every_request(&mut self) {
        if let Engine::Instant(walker) = &mut self.engine {
            walker.walk_every_request();
        }
    }

    /// Like [`Self::run`], but only as far as real processes would get within `allowance`.
    pub fn reach(
        &mut self,
        requests: impl Iterator<Item = Asked>,
        allowance: Allowance,
        observer: &mut impl Observer,
    ) -> Result<Reach, Error> {
        let Engine::Timed(network) = &mut self.engine else {
            return Err(Error::Inconsistent("takes no time, and so fills no window"));
        };
        let reach =
            reach::run(network, &self.vertices, requests.take_while(|_| !self.hooks.has_failed()), allowance, observer);
        self.hooks.settle()?;
        reach
    }

    /// All counts so far.
    pub fn counters(&mut self) -> &Counters {
        self.counters.add(match &mut self.engine {
            Engine::Timed(network) => network.report_at(network.last_client_event()),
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
