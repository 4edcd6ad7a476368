//! A quick simulation of a workload's start.

use cachetree_core::{Observer, Scheme};
use cachetree_scenario::Scenario;
use cachetree_sim::Simulation;

use crate::point::asked;
use crate::{Error, Point};

/// The sample ends at the first of these.
const MOST_REQUESTS: usize = 20_000;
const MOST_BYTES: u64 = 4_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sampled {
    All,
    Start,
}

/// Makes the first requests of `point` in `scenario`, which is the point's own or a variant of it.
pub(crate) fn simulate(
    point: &Point,
    scenario: &Scenario,
    scheme: Scheme,
    observer: &mut impl Observer,
) -> Result<Sampled, Error> {
    let (plan, timeline) = point.plan(scenario, scheme)?;
    let (mut requests, mut bytes, mut sampled) = (0, 0, Sampled::All);
    let sample = point.workload.requests().take_while(|request| {
        (requests, bytes) = (requests + 1, bytes + request.size);
        if requests > MOST_REQUESTS || bytes > MOST_BYTES {
            sampled = Sampled::Start;
        }
        sampled == Sampled::All
    });
    Simulation::new(&scenario.tree, plan, &timeline)?.run(sample.map(asked), observer)?;
    Ok(sampled)
}
