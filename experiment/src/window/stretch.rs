//! The window of real software, which can neither be handed its state nor have its clock moved.

use std::collections::{HashMap, VecDeque};

use cachetree_core::{Asked, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Fault, Scenario};
use cachetree_workload::Workload;

use super::Opening;
use crate::Error;
use crate::point::asked;

/// The warming is chosen from this many requests before the stretch.
const RECENT_REQUESTS: usize = 500_000;
/// The warming's pace, unless the scenario's links or origin are slower.
const REQUESTS_A_SECOND: f64 = 500.0;
const BYTES_A_SECOND: f64 = 50e6;

/// A stretch of the workload, taken as it is.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    pub(super) end: Time,
    /// The requests that fill the caches just before it.
    pub(super) warming: Vec<Asked>,
    /// The `warming` requests are not the workload's own start, at its own pace.
    pub(super) is_hurried: bool,
}

pub(super) fn warming_time(window: Interval) -> Interval {
    Interval(window.0 / 3)
}

/// Opens the stretch of this `length` that has the most requests, among those from `after_warm_up` on.
pub(super) fn busiest(
    scenario: &Scenario,
    workload: &Workload,
    length: Interval,
    after_warm_up: Opening,
) -> Result<Opening, Error> {
    let (mut all, mut starts, mut best) = (workload.requests(), VecDeque::new(), (0, after_warm_up.first));
    for start in all.by_ref().skip(after_warm_up.earlier as usize).map(|it| Time::START + it.at) {
        starts.push_back(start);
        while starts.pop_front_if(|first| start - *first >= length).is_some() {}
        if starts.len() > best.0 {
            best = (starts.len(), starts[0]);
        }
    }
    all.finish()?;
    let is_all = Time::START + workload.outline().end < after_warm_up.from + length;
    let (from, first) = (if is_all { after_warm_up.from } else { best.1 }, best.1);

    let (mut all, mut recent, mut earlier) = (workload.requests(), VecDeque::new(), 0);
    for request in all.by_ref().map(asked).take_while(|asked| asked.at < from) {
        earlier += 1;
        recent.push_back(Asked { is_counted: false, ..request });
        recent.drain(..recent.len().saturating_sub(RECENT_REQUESTS));
    }
    all.finish()?;
    let time = warming_time(length);
    let is_hurried = from - Time::START > time;
    let warming = if is_hurried { hurried(scenario, recent, from, time) } else { recent.into() };
    Ok(Opening {
        from,
        first,
        earlier,
        stretch: Some(Stretch { end: from + length, warming, is_hurried }),
        ..after_warm_up
    })
}

/// The latest requests for each document at each site, in their order, as far as they fit in the `time` before `end`.
fn hurried(scenario: &Scenario, recent: VecDeque<Asked>, end: Time, time: Interval) -> Vec<Asked> {
    let (requests_a_second, bytes_a_second) = pace(scenario);
    let caches = scenario.tree.sites.iter().filter_map(|site| site.cache.as_ref());
    let uses = caches.map(|cache| cache.min_uses).max().unwrap_or(1);
    let purges = scenario.events.iter().filter(|event| matches!(event.fault, Fault::Purge(None)));
    let purged = purges.map(|event| Time::START + event.at).filter(|&at| at < end).max().unwrap_or(Time::START);
    // A copy that would have gone by the stretch must not be fresh in it.
    let is_of_use = |asked: &Asked| {
        let ttl = asked.treatment.ttl.or(scenario.ttl).or(asked.treatment.update_period).or(scenario.update_period);
        asked.is_cacheable && asked.at >= purged && ttl.is_none_or(|ttl| end - asked.at < ttl)
    };
    // The last quarter is for the last of them to end.
    let (mut before_end, mut seen, mut warming) = (Interval(time.0 / 4), HashMap::new(), Vec::new());
    for asked in recent.into_iter().rev().filter(is_of_use) {
        let count = seen.entry((asked.site, asked.document, asked.part)).or_insert(0);
        let takes = Interval::from_secs_f64((asked.size as f64 / bytes_a_second).max(1.0 / requests_a_second));
        if *count < uses && before_end + takes <= time {
            *count += 1;
            before_end += takes;
            warming.push(Asked { at: Time(end.0 - before_end.0), ..asked });
        }
    }
    warming.reverse();
    warming
}

/// The requests and bytes a second that leave no queue behind: half of what the slowest part can take.
fn pace(scenario: &Scenario) -> (f64, f64) {
    let (tree, origin) = (&scenario.tree, scenario.built_in_origin);
    let of_sites = tree.sites.iter().flat_map(|site| site.egress.into_iter().chain([site.access.bandwidth]));
    let limits = tree.hops().map(|hop| tree.hop(hop).link.bandwidth).chain(of_sites).chain(origin.egress);
    let answers = origin.concurrency.map_or(f64::INFINITY, |most| f64::from(most) / origin.response_time.secs());
    (REQUESTS_A_SECOND.min(answers / 2.0), limits.map(|it| it.bytes_per_sec() / 2.0).fold(BYTES_A_SECOND, f64::min))
}
