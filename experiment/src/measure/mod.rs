//! Turns what a run counted into its result, in the same way for the emulator and the simulator.

mod network;
mod requests;
mod warnings;

use cachetree_core::{Counters, Scheme, Sums, Tally, Time};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::{Scenario, Tree};
use cachetree_workload::Outline;

pub(crate) use self::network::{levels, tier_caches};
pub(crate) use self::requests::times;
use crate::results::{OriginLoad, Run, TimedEvent};

pub(crate) struct Measurement<'a> {
    scenario: &'a Scenario,
    scheme: Scheme,
    /// From the end of the warm-up to the end of the workload.
    seconds: f64,
    pub(crate) tally: Tally,
}

/// `None` where there is nothing to take a share of.
fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}

impl<'a> Measurement<'a> {
    pub(crate) fn new(scenario: &'a Scenario, scheme: Scheme, outline: &Outline) -> Self {
        let (start, end) = (Time::START + outline.warmup, Time::START + outline.end);
        let tally = Tally::new(&scenario.tree, start, end, *scenario.timing == Timing::Network);
        Self { scenario, scheme, seconds: (end - start).secs(), tally }
    }

    pub(crate) fn into_run(self, counters: &Counters) -> Run {
        let mut all = Sums::default();
        self.tally.by_site.iter().for_each(|sums| all.add(sums));
        let origin = counters.vertices[Tree::ORIGIN as usize].cache;
        Run {
            requests: Some(all.requests),
            errors: Some(all.errors),
            failures: self.tally.failures.iter().map(|(failure, &count)| (failure.to_string(), count)).collect(),
            hit_ratio: ratio(all.hits as f64, all.requests),
            byte_hit_ratio: ratio(all.hit_bytes as f64, all.bytes),
            collapsed: Some(self.tally.collapsed),
            mean_hops: ratio(all.hops as f64, all.requests - all.errors),
            served_by: self.served_by(all.requests),
            connection_ms: times(&self.tally.connection),
            transmission_ms: times(&self.tally.transmission),
            total_ms: times(&self.tally.total),
            origin: Some(OriginLoad { requests: Some(origin.requests as f64), bytes: Some(origin.bytes as f64) }),
            tiers: self.tiers(counters),
            levels: self.levels(counters),
            discovery: self.discovery(counters),
            nodes: self.nodes(counters),
            // Rank 0 stands for one that is not known.
            by_popularity: self.bands(&self.tally.by_rank).into_iter().filter(|band| band.from > 0).collect(),
            by_size: self.bands(&self.tally.by_size),
            series: self.series(),
            events: self.events(),
            warnings: self.warnings(counters, all.requests),
            ..Run::default()
        }
    }

    fn has_times(&self) -> bool {
        *self.scenario.timing == Timing::Network
    }

    fn events(&self) -> Vec<TimedEvent> {
        let Scenario { events, flash_crowds, tree, .. } = self.scenario;
        let faults = events.iter().map(|event| (event.at, event.fault.describe(tree)));
        let crowds = flash_crowds.iter().map(|crowd| (crowd.at, format!("flash crowd for {}", crowd.duration)));
        let mut all: Vec<_> = faults.chain(crowds).collect();
        all.sort_by_key(|&(at, _)| at);
        all.into_iter().map(|(at, action)| TimedEvent { time_s: at.secs(), action }).collect()
    }
}
