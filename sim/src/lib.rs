//! Drives the core in virtual time.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

use std::ops::ControlFlow;

use cachetree_core::{Asked, Completion, Counters, Disruption, Ledger, Network, Output, Plan, Time};
use cachetree_scenario::{Invalid, Tree, VertexId};

/// How many requests the network is told of at a time, before they are made.
const BATCH: usize = 32;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the simulation was stopped")]
    Stopped,
    /// A fault of the core, never of the scenario.
    #[error("a request {0}; please report this, with the scenario")]
    Inconsistent(&'static str),
}

/// A whole tree in one network, whose time jumps from event to event.
#[derive(Debug)]
pub struct Simulation {
    network: Network,
    ledger: Ledger,
    /// By site.
    vertices: Vec<VertexId>,
    counters: Counters,
}

impl Simulation {
    pub fn new(tree: &Tree, plan: Plan, timeline: &[Disruption]) -> Result<Self, Invalid> {
        let mut network = Network::new(plan.rules, plan.vertices)?;
        for disruption in timeline {
            for &(vertex, control) in &disruption.controls {
                network.control(vertex, disruption.at, control);
            }
        }
        let vertices = tree.sites.iter().map(|site| site.vertex).collect();
        Ok(Self { network, ledger: Ledger::default(), vertices, counters: Counters::new(tree.vertices.len()) })
    }

    /// Makes `requests`, which come in time order, and runs until nothing is left to happen.
    ///
    /// `ended` gets each request with its end, in the order in which they started.
    pub fn run(
        &mut self,
        requests: impl IntoIterator<Item = Asked>,
        mut ended: impl FnMut(&Asked, &Completion) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (mut requests, mut batch) = (requests.into_iter().peekable(), Vec::with_capacity(BATCH));
        while requests.peek().is_some() {
            batch.extend(requests.by_ref().take(BATCH));
            self.network.foresee(batch.iter().map(|asked| (self.vertices[asked.site as usize], asked.document)));
            for asked in batch.drain(..) {
                self.network.run_until(asked.at);
                let ticket = self.ledger.open(asked);
                self.network.request_now(self.vertices[asked.site as usize], asked.at, ticket, asked.request());
            }
            self.hand_on(&mut ended)?;
        }
        self.network.run_until(Time::NEVER);
        self.hand_on(&mut ended)?;
        if self.ledger.is_empty() { Ok(()) } else { Err(Error::Inconsistent("never ended")) }
    }

    /// Hands on the requests that have ended, as far as all before them have too.
    #[inline]
    fn hand_on(&mut self, ended: &mut impl FnMut(&Asked, &Completion) -> ControlFlow<()>) -> Result<(), Error> {
        for output in self.network.outputs() {
            if let Output::Completed(completion) = output
                && !self.ledger.close(completion)
            {
                return Err(Error::Inconsistent("ended twice"));
            }
        }
        while let Some((asked, completion)) = self.ledger.take_oldest() {
            if ended(&asked, &completion).is_break() {
                return Err(Error::Stopped);
            }
        }
        Ok(())
    }

    /// All counts so far.
    pub fn counters(&mut self) -> &Counters {
        self.counters.add(self.network.report());
        &self.counters
    }

    pub fn network(&self) -> &Network {
        &self.network
    }
}
