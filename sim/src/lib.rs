//! Drives the core in virtual time.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

use cachetree_core::{Asked, Counters, Disruption, Ledger, Network, Observer, Output, Plan, Time};
use cachetree_scenario::{Invalid, Tree, VertexId};

/// How many requests the network is told of at a time, before they are made.
const BATCH: usize = 32;
/// Steps, since one large document may take millions of them.
const STEPS_BETWEEN_STOP_CHECKS: u32 = 16_384;
/// Times saturate, so what is due after this has overflowed.
const LAST_MOMENT: Time = Time(Time::NEVER.0 - 1);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the simulation was stopped")]
    Stopped,
    #[error("the run would last longer than the 584 years that the clock holds")]
    OutOfTime,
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
    steps_to_stop_check: u32,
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
        Ok(Self {
            network,
            ledger: Ledger::default(),
            vertices,
            counters: Counters::new(tree.vertices.len()),
            steps_to_stop_check: STEPS_BETWEEN_STOP_CHECKS,
        })
    }

    /// Makes `requests`, which come in time order, and runs until nothing is left to happen.
    pub fn run(
        &mut self,
        requests: impl IntoIterator<Item = Asked>,
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        let (mut requests, mut batch) = (requests.into_iter().peekable(), Vec::with_capacity(BATCH));
        while requests.peek().is_some() {
            batch.extend(requests.by_ref().take(BATCH));
            self.network.foresee(batch.iter().map(|asked| (self.vertices[asked.site as usize], asked.document)));
            for asked in batch.drain(..) {
                self.run_until(asked.at, observer)?;
                let ticket = self.ledger.open(asked);
                self.network.request_now(self.vertices[asked.site as usize], asked.at, ticket, asked.request());
            }
            self.hand_on(observer)?;
        }
        self.run_until(LAST_MOMENT, observer)?;
        if self.network.next_due().is_some() {
            return Err(Error::OutOfTime);
        }
        self.hand_on(observer)?;
        if self.ledger.is_empty() { Ok(()) } else { Err(Error::Inconsistent("never ended")) }
    }

    #[inline]
    fn run_until(&mut self, time: Time, observer: &mut impl Observer) -> Result<(), Error> {
        loop {
            self.steps_to_stop_check -= self.network.run_until(time, self.steps_to_stop_check);
            if self.steps_to_stop_check > 0 {
                return Ok(());
            }
            self.steps_to_stop_check = STEPS_BETWEEN_STOP_CHECKS;
            self.hand_on(observer)?;
            if observer.wants_to_stop() {
                return Err(Error::Stopped);
            }
        }
    }

    /// Hands on the requests that have ended, as far as all before them have too.
    #[inline]
    fn hand_on(&mut self, observer: &mut impl Observer) -> Result<(), Error> {
        for output in self.network.outputs() {
            if let Output::Completed(completion) = output
                && !self.ledger.close(completion)
            {
                return Err(Error::Inconsistent("ended twice"));
            }
        }
        while let Some((asked, completion)) = self.ledger.take_oldest() {
            observer.ended(&asked, &completion);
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
