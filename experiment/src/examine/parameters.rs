//! What each query parameter costs, from simulations in which it is no part of the key.

use cachetree_core::Scheme;
use cachetree_scenario::spec::Timing;
use cachetree_scenario::{Fault, Located, Scenario};
use cachetree_workload::{Parameter, Traces, Workload};

use super::origin_load;
use crate::measure::origin_cost;
use crate::results::{QueryParameter, Run, Saving};
use crate::{Engine, Error, Observer, Point};

/// Each parameter that is priced takes a simulation.
const MOST_PRICED: usize = 5;

/// The parameters that may be worth leaving out, from the likeliest.
pub(crate) fn droppable(workload: &Workload) -> Vec<&Parameter> {
    let mut found: Vec<_> =
        workload.parameters().iter().filter(|it| it.duplicates > 0 && !it.selects_content).collect();
    found.sort_by_key(|parameter| std::cmp::Reverse(parameter.duplicates));
    found.truncate(MOST_PRICED);
    found
}

/// `scenario` without times, nor the events that only change those.
pub(crate) fn untimed(mut scenario: Scenario) -> Scenario {
    let was_timed = *scenario.timing == Timing::Network;
    scenario.workload.iter_mut().for_each(|keys| keys.value.was_timed |= was_timed);
    scenario.events.retain(|event| !matches!(event.fault, Fault::Pause(_) | Fault::Resume(_) | Fault::Link(..)));
    Scenario {
        timing: Located::nowhere(Timing::Instant),
        transport: Located::nowhere(None),
        built_in_origin: Default::default(),
        ..scenario
    }
}

/// `run` is what `point` gave under `scheme`. From the costliest down, after those together that cost anything.
pub(super) fn priced(
    point: &Point,
    scheme: Scheme,
    run: &Run,
    traces: &Traces,
    observer: &mut impl Observer,
) -> Result<Vec<QueryParameter>, Error> {
    let listed = |parameter: &Parameter| QueryParameter {
        names: parameter.globs.clone(),
        requests: Some(parameter.requests),
        selects_content: parameter.selects_content,
        saving: (parameter.duplicates == 0).then(Saving::default),
    };
    // A sample has few of the documents that differ only in a parameter, and so cannot tell what that costs.
    // And a price for the whole log is no figure of a window.
    if point.workload.sampled().is_some() || point.window.get().is_some() {
        return Ok(Vec::new());
    }
    let (candidates, mut priced) = (droppable(&point.workload), Vec::new());
    let others = point.workload.parameters().iter().filter(|it| !candidates.contains(it)).map(listed);
    if candidates.is_empty() {
        return Ok(others.collect());
    }
    let mut load_without = |names: &[String]| {
        let mut scenario = untimed(point.scenario.clone());
        scenario.workload.iter_mut().for_each(|keys| keys.value.ignored_at_replay = names.to_vec());
        let other = Point::unconfined(Workload::prepare(&scenario, traces)?, scenario);
        origin_load(&other, &other.scenario, scheme, observer)
    };
    let is_alike = run.engine == Engine::Simulate && *point.scenario.timing == Timing::Instant;
    let known = run.origin.as_ref().filter(|_| is_alike).and_then(|it| Some((it.requests? as u64, it.bytes? as u64)));
    let all = known.map_or_else(|| load_without(&[]), Ok)?;
    let mut saving = |names: &[String]| {
        let left = load_without(names)?;
        let (requests, bytes) = (all.0.saturating_sub(left.0), all.1.saturating_sub(left.1));
        Ok::<_, Error>(Some(Saving {
            requests,
            bytes,
            cost: origin_cost(&point.scenario, point.workload.outline().logged, requests, bytes),
            share_of_requests: requests as f64 / all.0.max(1) as f64,
            share_of_bytes: bytes as f64 / all.1.max(1) as f64,
        }))
    };
    for parameter in &candidates {
        priced.push(QueryParameter { saving: saving(&parameter.globs)?, ..listed(parameter) });
    }
    let weight = |it: &QueryParameter| it.saving.map_or(0.0, |it| it.cost.unwrap_or(it.requests as f64));
    priced.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let costly = || priced.iter().filter(|it| it.saving.is_some_and(|saving| saving.requests > 0));
    if costly().count() > 1 {
        let mut names: Vec<_> = costly().flat_map(|it| it.names.clone()).collect();
        names.sort();
        let together = QueryParameter { saving: saving(&names)?, names, requests: None, selects_content: false };
        priced.insert(0, together);
    }
    Ok(priced.into_iter().chain(others).collect())
}
